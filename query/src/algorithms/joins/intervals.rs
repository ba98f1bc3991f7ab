//! The distance join on intervals: Algorithm 1 of Sankaranarayanan, Alborzi and Samet, "Distance Join Queries on
//! Spatial Networks" (2006).
//!
//! It is best-first search on pairs. The invariant is that every pair of objects that may still be a result lies inside
//! a waiting [`Element`], whose interval holds its distance. Elements wait in a queue if the join is ordered, and in a
//! list if it is not. Each kind is bounded as tightly as an index allows:
//!
//! - two blocks, by the straight line;
//! - an object and a block, by the shortest-path quadtree of the object;
//! - two objects, by an interval that is refined until their rank is certain.
//!
//! The unordered join for the k nearest pairs takes two phases. It first empties the list, pruning by D_k, and keeps
//! the pairs of objects in the queue. It then refines those only until they are certain to be among the first k.
//!
//! A block on the left is never paired with an object, since a quadtree bounds only the distances from its own vertex.
//!
//! A right object along a two-way road is indexed under both ends, and one beside a turn rule under several copies of a
//! vertex. A block's interval then bounds only the routes that come in by an entry in that block, so the pair is
//! reported from the block of the entry that its shortest route uses.

use std::collections::{BinaryHeap, VecDeque};
use std::sync::Arc;

use rustc_hash::FxHashMap;
use silcdb_engine::Result;
use silcdb_index::DistanceInterval;
use silcdb_index::objects::{IndexedObject, ObjectBlock, ObjectId};
use smallvec::smallvec;

use super::blocks::{by_straight_line, objects_of};
use super::{JoinPlan, Order, Splitting, Ties};
use crate::algorithms::containers::{KthBound, Rank, SlabQueue, WORST_RANK};
use crate::algorithms::objects::{SelectionReader, weightless};
use crate::algorithms::silc::{DistanceEstimate, Refiner};
use crate::algorithms::{Context, FoundPair, Search};

/// Two leaves are paired object by object if that makes at most so many pairs. A leaf has more than a few objects only
/// where they are indexed at one position.
const MOST_PAIRS_AT_ONCE: usize = 256;

/// A list that is longer than this is taken depth first whatever the rule for ties, which bounds its memory.
const LONGEST_LIST: usize = 1 << 15;

/// How many elements were opened on the way from the roots to one.
type Depth = u32;

struct ObjectPair {
    left: Arc<IndexedObject>,
    right: Arc<IndexedObject>,
    estimate: DistanceEstimate,
    /// The guarantee that D_k knows it by.
    listed: Rank,
}

enum Element {
    /// The left objects that have yet to be taken in Morton order, and the root on the right.
    RemainingLefts(ObjectBlock),
    Blocks(ObjectBlock, ObjectBlock),
    ObjectAndBlock(Arc<IndexedObject>, ObjectBlock),
    Objects(Box<ObjectPair>),
}

impl Element {
    #[inline]
    fn left_object(&self) -> Option<&IndexedObject> {
        match self {
            Self::RemainingLefts(_) | Self::Blocks(..) => None,
            Self::ObjectAndBlock(left, _) => Some(left),
            Self::Objects(pair) => Some(&pair.left),
        }
    }
}

/// How a stretch of the search ended.
pub enum Outcome {
    Found(FoundPair),
    Finished,
    /// The queue is longer than it was allowed to become.
    Overflowed,
}

/// What a semi-join knows of the nearest partner of one left object.
struct NearestPartner {
    /// It ranks no later than this.
    guarantee: Rank,
    /// The guarantee that D_k knows it by.
    listed: Rank,
    is_reported: bool,
}

impl NearestPartner {
    const UNKNOWN: Self = Self { guarantee: WORST_RANK, listed: WORST_RANK, is_reported: false };
}

pub struct IntervalJoin {
    plan: JoinPlan,
    refiner: Refiner,
    left: SelectionReader,
    right: SelectionReader,
    /// By earliest rank, then by the rule for ties.
    queue: SlabQueue<(Rank, u32), (Element, Depth)>,
    /// Takes the place of the queue in an unordered join.
    list: VecDeque<(Rank, Element, Depth)>,
    /// If the k nearest need no order: the k earliest ranks at which pairs have been queued from the list.
    earliest_pairs: BinaryHeap<Rank>,
    kth: KthBound<[ObjectId; 2]>,
    partners: FxHashMap<ObjectId, NearestPartner>,
}

impl IntervalJoin {
    /// A semi-join must be nearest first.
    pub fn new(context: &Context, refiner: Refiner, plan: JoinPlan) -> Result<Self> {
        let mut join = Self {
            refiner,
            left: plan.left.reader(context),
            right: plan.right.reader(context),
            queue: SlabQueue::default(),
            list: VecDeque::new(),
            earliest_pairs: BinaryHeap::new(),
            kth: KthBound::new(plan.goal.k),
            partners: FxHashMap::default(),
            plan,
        };
        let Some((left, right)) = join.left.places.root()?.zip(join.right.places.root()?) else { return Ok(join) };
        // The line is no upper bound, and one weightless arc makes it no lower bound. Every pair of blocks would then
        // tie, and all would be opened. So the search starts from the left objects, whose quadtrees give both bounds.
        let is_line_useless = join.plan.order == Order::Farthest || weightless::has_weightless_arcs(context);
        let first = if is_line_useless {
            join.left.rewind()?;
            Element::RemainingLefts(right)
        } else {
            Element::Blocks(left, right)
        };
        join.push(context, DistanceInterval::UNBOUNDED, first, 0);
        Ok(join)
    }

    /// Whether pairs that rank no earlier than `earliest` can be dropped: k others come before them, or in a semi-join
    /// their left object has a better partner.
    #[inline]
    fn is_too_late(&self, left: Option<&IndexedObject>, earliest: Rank) -> bool {
        let partner = left.filter(|_| self.plan.is_semi).and_then(|left| self.partners.get(&left.id));
        self.kth.excludes(earliest)
            || partner.is_some_and(|partner| partner.is_reported || earliest > partner.guarantee)
    }

    #[inline]
    fn is_pruned(&self, left: Option<&IndexedObject>, interval: DistanceInterval) -> bool {
        !self.plan.goal.limits.overlaps(interval) || self.is_too_late(left, self.plan.order.earliest(interval))
    }

    fn push(&mut self, context: &Context, interval: DistanceInterval, element: Element, depth: Depth) {
        if self.is_pruned(element.left_object(), interval) {
            return;
        }
        let earliest = self.plan.order.earliest(interval);
        let is_pair = matches!(element, Element::Objects(_));
        if self.plan.order == Order::Unordered || (self.plan.needs_no_order && !is_pair) {
            self.list.push_back((earliest, element, depth));
            context.work.count_push(self.list.len() + self.queue.size());
            return;
        }
        // Among equals, pairs of objects come first: they can be reported, and they tighten D_k.
        let among_equals = match self.plan.ties {
            _ if is_pair => 0,
            Ties::DepthFirst => Depth::MAX - depth,
            Ties::BreadthFirst => 1 + depth,
        };
        self.queue.push_counted((earliest, among_equals), (element, depth), &context.work);
    }

    fn pop(&mut self, context: &Context) -> Option<(Element, Depth)> {
        loop {
            let is_breadth_first = self.plan.ties == Ties::BreadthFirst && self.list.len() <= LONGEST_LIST;
            let listed = if is_breadth_first { self.list.pop_front() } else { self.list.pop_back() };
            context.work.queue_operations.add(listed.is_some().into());
            let (earliest, element, depth) = listed.or_else(|| {
                let ((earliest, _), (element, depth)) = self.queue.pop_counted(&context.work)?;
                Some((earliest, element, depth))
            })?;
            // The bounds may have tightened since it was queued.
            if !self.is_too_late(element.left_object(), earliest) {
                return Some((element, depth));
            }
        }
    }

    /// Takes note of a pair's first interval, for KMINDIST.
    fn note_first_interval(&mut self, interval: DistanceInterval) {
        if let Some(k) = self.plan.goal.k.filter(|_| self.plan.needs_no_order) {
            self.earliest_pairs.push(self.plan.order.earliest(interval));
            if self.earliest_pairs.len() > k {
                self.earliest_pairs.pop();
            }
        }
    }

    /// KMINDIST, once the list is empty: fewer than k pairs can come before this rank, so any that surely does is a
    /// result.
    fn kmindist(&self) -> Rank {
        // In a semi-join a pair must also beat the others of its left object. And one head may stand for more than k.
        if !self.plan.needs_no_order || self.plan.is_semi || self.left.has_piles() || self.right.has_piles() {
            return 0;
        }
        let kth = self.earliest_pairs.peek().filter(|_| Some(self.earliest_pairs.len()) == self.plan.goal.k);
        kth.copied().unwrap_or(WORST_RANK)
    }

    fn take_next_left(&mut self, context: &Context, right_root: ObjectBlock) -> Result<()> {
        let Some(left) = self.left.next_object(context)? else { return Ok(()) };
        self.push(context, DistanceInterval::UNBOUNDED, Element::RemainingLefts(right_root), 0);
        self.pair_with_blocks(context, &Arc::new(left), &[right_root], 1)
    }

    /// Replaces a pair of blocks by the pairs of their parts.
    fn split(&mut self, context: &Context, left: ObjectBlock, right: ObjectBlock, depth: Depth) -> Result<()> {
        let (splits_left, splits_right) = match self.plan.splitting {
            Splitting::Simultaneous => (true, !right.is_leaf),
            Splitting::Even => {
                let splits_right = !right.is_leaf && right.region().side() > left.region().side();
                (!splits_right, splits_right)
            }
        };
        let rights = if splits_right { self.right.places.children(&right)? } else { smallvec![right] };

        if splits_left && left.is_leaf {
            // An estimate covers both exits of a left object, so one of its two appearances is enough.
            let left_objects = objects_of(&mut self.left, &left, IndexedObject::is_first)?;
            if right.is_leaf {
                let right_objects = objects_of(&mut self.right, &right, |_| true)?;
                if left_objects.len() * right_objects.len() <= MOST_PAIRS_AT_ONCE {
                    return self.pair_objects(context, &left_objects, &right_objects, depth);
                }
            }
            return left_objects.iter().try_for_each(|object| self.pair_with_blocks(context, object, &rights, depth));
        }

        let lefts = if splits_left { self.left.places.children(&left)? } else { smallvec![left] };
        let greatest_offset = self.left.set.facts.greatest_offset;
        for left in &lefts {
            for right in &rights {
                let interval = by_straight_line(context, left.region(), greatest_offset, right.region());
                self.push(context, interval, Element::Blocks(*left, *right), depth);
            }
        }
        Ok(())
    }

    fn pair_with_blocks(
        &mut self,
        context: &Context,
        left: &Arc<IndexedObject>,
        blocks: &[ObjectBlock],
        depth: Depth,
    ) -> Result<()> {
        for block in blocks {
            // The straight line reads no page, so it is tried first.
            let line = by_straight_line(context, left.position(), left.entry.offset, block.region());
            if !self.is_pruned(Some(left), line)
                && let Some(interval) =
                    self.refiner.block_interval(context, &left.site, block, &self.right.set.facts)?
            {
                self.push(context, interval, Element::ObjectAndBlock(left.clone(), *block), depth);
            }
        }
        Ok(())
    }

    fn pair_objects(
        &mut self,
        context: &Context,
        lefts: &[Arc<IndexedObject>],
        rights: &[Arc<IndexedObject>],
        depth: Depth,
    ) -> Result<()> {
        for left in lefts {
            for right in rights {
                let line = by_straight_line(context, left.position(), left.entry.offset, right.position());
                if !self.is_pruned(Some(left), line)
                    && let Some(estimate) = self.refiner.estimate(&left.site, &right.site)?
                {
                    self.note_first_interval(estimate.interval);
                    let pair = ObjectPair { left: left.clone(), right: right.clone(), estimate, listed: WORST_RANK };
                    self.push_objects(context, Box::new(pair), depth);
                }
            }
        }
        Ok(())
    }

    /// Lets a pair that is sure to qualify tighten the bounds on the others.
    fn tighten_bounds(&mut self, context: &Context, ObjectPair { left, right, estimate, listed }: &mut ObjectPair) {
        if !estimate.is_within(self.plan.goal.limits) {
            return;
        }
        let latest = self.plan.order.latest(estimate.interval);
        if self.plan.is_semi {
            // Each left object gives one row, so D_k counts it once, by its best partner.
            let partner = self.partners.entry(left.id).or_insert(NearestPartner::UNKNOWN);
            partner.guarantee = partner.guarantee.min(latest);
            self.kth.improve([left.id; 2], &mut partner.listed, latest, &context.work);
        } else if right.is_first() {
            // The same pair may wait under the right object's other entry too, and must count once.
            self.kth.improve([left.id, right.id], listed, latest, &context.work);
        }
    }

    fn push_objects(&mut self, context: &Context, mut pair: Box<ObjectPair>, depth: Depth) {
        self.tighten_bounds(context, &mut pair);
        self.push(context, pair.estimate.interval, Element::Objects(pair), depth);
    }

    /// Refines a pair for as long as it stays at the front. Returns it if it is the next result.
    fn examine(&mut self, context: &Context, mut pair: Box<ObjectPair>, depth: Depth) -> Result<Option<FoundPair>> {
        // An unordered join has an empty queue, so a pair is refined only until it is known to be within the limits.
        let next_rank = self.queue.least().map_or(WORST_RANK, |(earliest, _)| earliest);
        let order = self.plan.order;
        let kmindist = self.kmindist();
        loop {
            let ObjectPair { left, right, estimate, .. } = &mut *pair;
            let uses_this_entry = estimate.comes_in_by(right.entry.id());
            if estimate.is_unreachable()
                || uses_this_entry == Some(false)
                || self.is_pruned(Some(left), estimate.interval)
            {
                return Ok(None);
            }
            let comes_first = order.latest(estimate.interval) <= next_rank;
            let is_within_kmindist = order.latest(estimate.interval) < kmindist;
            if (comes_first || is_within_kmindist)
                && uses_this_entry == Some(true)
                && estimate.is_within(self.plan.goal.limits)
            {
                context.work.unranked_results.add(is_within_kmindist.into());
                break;
            }
            if order.earliest(estimate.interval) > next_rank {
                self.push_objects(context, pair, depth);
                return Ok(None);
            }
            if !self.refiner.refine(context, estimate)? {
                return Ok(None);
            }
        }
        if self.plan.goal.is_exact {
            self.refiner.finish(context, &mut pair.estimate)?;
        }
        self.tighten_bounds(context, &mut pair);
        let ObjectPair { left, right, estimate, .. } = *pair;
        if let Some(partner) = self.partners.get_mut(&left.id) {
            partner.is_reported = true;
        }
        let keys = [left.key.clone(), right.key.clone()];
        Ok(Some(FoundPair { ids: [left.id, right.id], keys, interval: estimate.interval }))
    }

    /// Works until it has the next result, or its queue holds more than `most_entries`.
    pub fn advance(&mut self, context: &Context, most_entries: u64) -> Result<Outcome> {
        while self.queue.size() as u64 <= most_entries {
            context.check_cancelled()?;
            let Some((element, depth)) = self.pop(context) else { return Ok(Outcome::Finished) };
            match element {
                Element::RemainingLefts(root) => self.take_next_left(context, root)?,
                Element::Blocks(left, right) => self.split(context, left, right, depth + 1)?,
                Element::ObjectAndBlock(left, right) if right.is_leaf => {
                    let rights = objects_of(&mut self.right, &right, |_| true)?;
                    self.pair_objects(context, &[left], &rights, depth + 1)?;
                }
                Element::ObjectAndBlock(left, right) => {
                    let children = self.right.places.children(&right)?;
                    self.pair_with_blocks(context, &left, &children, depth + 1)?;
                }
                Element::Objects(pair) => {
                    if let Some(found) = self.examine(context, pair, depth)? {
                        return Ok(Outcome::Found(found));
                    }
                }
            }
        }
        Ok(Outcome::Overflowed)
    }
}

impl Search<FoundPair> for IntervalJoin {
    fn next(&mut self, context: &Context) -> Result<Option<FoundPair>> {
        Ok(match self.advance(context, u64::MAX)? {
            Outcome::Found(pair) => Some(pair),
            Outcome::Finished | Outcome::Overflowed => None,
        })
    }
}
