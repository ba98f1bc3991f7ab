//! The distance join on intervals (Sankaranarayanan, Alborzi and Samet, "Distance Join Queries on Spatial
//! Networks", 2006).
//!
//! Pairs wait in a queue if the join is ordered, and on a stack, which stays shallow, if it is not. A pair of
//! blocks is bounded by the straight line, an object and a block by the object's quadtree, and two objects by an
//! interval that is refined until their rank is certain. A block on the left is never paired with an object, since
//! no quadtree bounds that. Where the straight line says nothing, the search starts from the left objects.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use silcdb_engine::Result;
use silcdb_index::objects::{IndexedObject, ObjectBlock, ObjectId};
use silcdb_index::{Distance, DistanceInterval, MinHeap, geometry::Rectangle};
use smallvec::{SmallVec, smallvec};

use super::{FoundPair, JoinPlan};
use crate::search::gauge::{Estimate, Gauge};
use crate::search::{Context, SelectionReader, Source, kth::KthBound, slab::Slab, weightless};
use crate::{Order, Splitting, Ties};

/// Two leaves are paired object by object if that makes at most so many pairs. A leaf has more than a few objects only
/// where they are indexed at one position.
const MOST_PAIRS_AT_ONCE: usize = 256;

struct Candidate {
    left: Arc<IndexedObject>,
    right: Arc<IndexedObject>,
    estimate: Estimate,
    /// Its guarantee in the list behind D_k.
    listed: u64,
}

enum Pair {
    /// The left objects that have yet to be taken in Morton order, and the root on the right.
    RemainingLefts(ObjectBlock),
    Blocks(ObjectBlock, ObjectBlock),
    ObjectAndBlock(Arc<IndexedObject>, ObjectBlock),
    Objects(Box<Candidate>),
}

/// How a stretch of the search ended.
pub enum Progress {
    Found(FoundPair),
    Finished,
    /// The queue is longer than it was allowed to become.
    Overflowed,
}

/// What a semi-join knows of one left object.
struct Partner {
    /// Its partner ranks no later than this.
    guarantee: u64,
    listed: u64,
    is_reported: bool,
}

pub struct PairSearch {
    plan: JoinPlan,
    gauge: Gauge,
    left: SelectionReader,
    right: SelectionReader,
    /// By earliest rank, then by the rule for ties.
    queue: MinHeap<(u64, u32), u32>,
    stack: Vec<u32>,
    /// Each with its depth.
    pairs: Slab<(Pair, u32)>,
    kth: KthBound<[ObjectId; 2]>,
    partners: FxHashMap<ObjectId, Partner>,
}

impl PairSearch {
    /// A semi-join must be nearest first.
    pub fn new(context: &Context, gauge: Gauge, plan: JoinPlan) -> Result<Self> {
        let mut search = Self {
            gauge,
            left: plan.left.reader(context),
            right: plan.right.reader(context),
            queue: MinHeap::default(),
            stack: Vec::new(),
            pairs: Slab::default(),
            kth: KthBound::new(plan.goal.k),
            partners: FxHashMap::default(),
            plan,
        };
        if let Some((left, right)) = search.left.places.root()?.zip(search.right.places.root()?) {
            // The line is no upper bound, and one weightless arc makes it no lower bound. Every pair of blocks would
            // then tie, and all would be opened.
            let is_line_useless = search.plan.order == Order::Farthest || weightless::has_weightless_arcs(context);
            let first = if is_line_useless {
                search.left.rewind()?;
                Pair::RemainingLefts(right)
            } else {
                Pair::Blocks(left, right)
            };
            search.push(context, DistanceInterval::UNBOUNDED, first, 0);
        }
        Ok(search)
    }

    /// Whether a pair whose earliest rank is this can be dropped.
    #[inline]
    fn is_too_late(&self, left: Option<&IndexedObject>, earliest: u64) -> bool {
        let partner = left.filter(|_| self.plan.is_semi).and_then(|left| self.partners.get(&left.id));
        self.kth.excludes(earliest)
            || partner.is_some_and(|partner| partner.is_reported || earliest > partner.guarantee)
    }

    #[inline]
    fn is_hopeless(&self, left: Option<&IndexedObject>, interval: DistanceInterval) -> bool {
        !self.plan.goal.limits.overlaps(interval) || self.is_too_late(left, self.plan.order.ranks(interval).0)
    }

    fn push(&mut self, context: &Context, interval: DistanceInterval, pair: Pair, depth: u32) {
        if self.is_hopeless(pair.left(), interval) {
            return;
        }
        // Among equals, objects come first: they can be reported, and they tighten D_k.
        let tie = match (&pair, self.plan.ties) {
            (Pair::Objects(_), _) => 0,
            (_, Ties::DepthFirst) => u32::MAX - depth,
            (_, Ties::BreadthFirst) => 1 + depth,
        };
        let number = self.pairs.insert((pair, depth));
        if self.plan.order == Order::Unordered {
            self.stack.push(number);
            context.work.count_push(self.stack.len());
        } else {
            self.queue.push_counted((self.plan.order.ranks(interval).0, tie), number, &context.work);
        }
    }

    fn pop(&mut self, context: &Context) -> Option<(Pair, u32)> {
        if let Some(number) = self.stack.pop() {
            context.work.queue_operations.add(1);
            return Some(self.pairs.remove(number));
        }
        while let Some(((earliest, _), number)) = self.queue.pop_counted(&context.work) {
            let (pair, depth) = self.pairs.remove(number);
            if !self.is_too_late(pair.left(), earliest) {
                return Some((pair, depth));
            }
        }
        None
    }

    /// The straight line from where left objects are indexed, less the way from there to the objects themselves.
    fn by_line(
        context: &Context,
        from: impl Into<Rectangle>,
        offset: Distance,
        to: impl Into<Rectangle>,
    ) -> DistanceInterval {
        DistanceInterval {
            lower: context.facts().straight_line(from, to).saturating_sub(offset),
            upper: Distance::INFINITE,
        }
    }

    fn take_left(&mut self, context: &Context, root: ObjectBlock) -> Result<()> {
        let Some(left) = self.left.next_object(context)? else { return Ok(()) };
        self.push(context, DistanceInterval::UNBOUNDED, Pair::RemainingLefts(root), 0);
        self.pair_with_blocks(context, &Arc::new(left), &[root], 1)
    }

    fn split_blocks(&mut self, context: &Context, left: ObjectBlock, right: ObjectBlock, depth: u32) -> Result<()> {
        let is_even = self.plan.splitting == Splitting::Even;
        let splits_right = !right.is_leaf && (!is_even || right.region().side() > left.region().side());
        let rights = if splits_right { self.right.places.children(&right)? } else { smallvec![right] };
        let keeps_left = is_even && splits_right;
        if left.is_leaf && !keeps_left {
            let lefts = objects_of(&mut self.left, &left, IndexedObject::is_first)?;
            if right.is_leaf {
                let objects = objects_of(&mut self.right, &right, |_| true)?;
                if lefts.len() * objects.len() <= MOST_PAIRS_AT_ONCE {
                    return self.pair_objects(context, &lefts, &objects, depth);
                }
            }
            return lefts.iter().try_for_each(|object| self.pair_with_blocks(context, object, &rights, depth));
        }
        let lefts = if keeps_left { smallvec![left] } else { self.left.places.children(&left)? };
        for (left, right) in lefts.iter().flat_map(|left| rights.iter().map(move |right| (*left, *right))) {
            let interval = Self::by_line(context, left.region(), self.left.set.facts.greatest_offset, right.region());
            self.push(context, interval, Pair::Blocks(left, right), depth);
        }
        Ok(())
    }

    fn pair_with_blocks(
        &mut self,
        context: &Context,
        left: &Arc<IndexedObject>,
        blocks: &[ObjectBlock],
        depth: u32,
    ) -> Result<()> {
        for block in blocks {
            let line = Self::by_line(context, left.position(), left.entry.offset, block.region());
            if !self.is_hopeless(Some(left), line)
                && let Some(interval) = self.gauge.block(context, &left.site, block, &self.right.set.facts)?
            {
                self.push(context, interval, Pair::ObjectAndBlock(left.clone(), *block), depth);
            }
        }
        Ok(())
    }

    fn pair_objects(
        &mut self,
        context: &Context,
        lefts: &[Arc<IndexedObject>],
        rights: &[Arc<IndexedObject>],
        depth: u32,
    ) -> Result<()> {
        for (left, right) in lefts.iter().flat_map(|left| rights.iter().map(move |right| (left, right))) {
            let line = Self::by_line(context, left.position(), left.entry.offset, right.position());
            if !self.is_hopeless(Some(left), line)
                && let Some(estimate) = self.gauge.estimate(&left.site, &right.site)?
            {
                let candidate = Candidate { left: left.clone(), right: right.clone(), estimate, listed: u64::MAX };
                self.requeue(context, Box::new(candidate), depth);
            }
        }
        Ok(())
    }

    /// Lets a pair that is sure to qualify tighten the bounds on the others.
    fn list(&mut self, Candidate { left, right, estimate, listed }: &mut Candidate) {
        if !estimate.is_within(self.plan.goal.limits) {
            return;
        }
        let (_, latest) = self.plan.order.ranks(estimate.interval);
        if self.plan.is_semi {
            let new = Partner { guarantee: u64::MAX, listed: u64::MAX, is_reported: false };
            let partner = self.partners.entry(left.id).or_insert(new);
            partner.guarantee = partner.guarantee.min(latest);
            self.kth.improve([left.id; 2], &mut partner.listed, latest);
        } else if right.is_first() {
            self.kth.improve([left.id, right.id], listed, latest);
        }
    }

    fn requeue(&mut self, context: &Context, mut candidate: Box<Candidate>, depth: u32) {
        self.list(&mut candidate);
        self.push(context, candidate.estimate.interval, Pair::Objects(candidate), depth);
    }

    /// Refines a pair for as long as it stays at the front. Returns it if it is the next result.
    fn examine(&mut self, context: &Context, mut candidate: Box<Candidate>, depth: u32) -> Result<Option<FoundPair>> {
        let rival = self.queue.least().map_or(u64::MAX, |(earliest, _)| earliest);
        loop {
            let Candidate { left, right, estimate, .. } = &mut *candidate;
            let is_this_entry = estimate.comes_in_by(right.entry.end, right.is_first());
            if estimate.is_unreachable()
                || is_this_entry == Some(false)
                || self.is_hopeless(Some(left), estimate.interval)
            {
                return Ok(None);
            }
            let (earliest, latest) = self.plan.order.ranks(estimate.interval);
            if latest <= rival && is_this_entry == Some(true) && estimate.is_within(self.plan.goal.limits) {
                break;
            }
            if earliest > rival {
                self.requeue(context, candidate, depth);
                return Ok(None);
            }
            if !self.gauge.refine(context, estimate)? {
                return Ok(None);
            }
        }
        if self.plan.goal.is_exact {
            self.gauge.finish(context, &mut candidate.estimate)?;
        }
        self.list(&mut candidate);
        let Candidate { left, right, estimate, .. } = *candidate;
        self.partners.entry(left.id).and_modify(|partner| partner.is_reported = true);
        Ok(Some(FoundPair {
            ids: [left.id, right.id],
            keys: [left.key.clone(), right.key.clone()],
            interval: estimate.interval,
        }))
    }

    /// Works until it has the next result, or its queue holds more than `most_entries`.
    pub fn advance(&mut self, context: &Context, most_entries: u64) -> Result<Progress> {
        while self.queue.size() as u64 <= most_entries {
            context.check_cancelled()?;
            let Some((pair, depth)) = self.pop(context) else { return Ok(Progress::Finished) };
            match pair {
                Pair::RemainingLefts(root) => self.take_left(context, root)?,
                Pair::Blocks(left, right) => self.split_blocks(context, left, right, depth + 1)?,
                Pair::ObjectAndBlock(left, right) if right.is_leaf => {
                    let rights = objects_of(&mut self.right, &right, |_| true)?;
                    self.pair_objects(context, &[left], &rights, depth + 1)?;
                }
                Pair::ObjectAndBlock(left, right) => {
                    let children = self.right.places.children(&right)?;
                    self.pair_with_blocks(context, &left, &children, depth + 1)?;
                }
                Pair::Objects(candidate) => {
                    if let Some(found) = self.examine(context, candidate, depth)? {
                        return Ok(Progress::Found(found));
                    }
                }
            }
        }
        Ok(Progress::Overflowed)
    }
}

impl Pair {
    #[inline]
    fn left(&self) -> Option<&IndexedObject> {
        match self {
            Self::RemainingLefts(_) | Self::Blocks(..) => None,
            Self::ObjectAndBlock(left, _) => Some(left),
            Self::Objects(candidate) => Some(&candidate.left),
        }
    }
}

fn objects_of(
    objects: &mut SelectionReader,
    leaf: &ObjectBlock,
    keep: fn(&IndexedObject) -> bool,
) -> Result<SmallVec<[Arc<IndexedObject>; 8]>> {
    let (mut indexed, mut kept) = (Vec::new(), SmallVec::new());
    objects.indexed_under(leaf.vertices, &mut indexed)?;
    for object in indexed {
        if keep(&object) && objects.admits(&object.key)? {
            kept.push(Arc::new(object));
        }
    }
    Ok(kept)
}

impl Source<FoundPair> for PairSearch {
    fn next(&mut self, context: &Context) -> Result<Option<FoundPair>> {
        Ok(match self.advance(context, u64::MAX)? {
            Progress::Found(pair) => Some(pair),
            Progress::Finished | Progress::Overflowed => None,
        })
    }
}
