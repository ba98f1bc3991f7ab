//! The distance join on intervals: Algorithm 1 of Sankaranarayanan, Alborzi and Samet, "Distance Join Queries on
//! Spatial Networks" (2006).
//!
//! It is best-first search on pairs. The invariant is that every pair of objects that may still be a result lies inside
//! a waiting [`Element`], whose interval holds its distance. Elements wait in a queue if the join is ordered, and on a
//! stack, which stays shallow, if it is not. Each kind is bounded as tightly as an index allows:
//!
//! - two blocks, by the straight line;
//! - an object and a block, by the shortest-path quadtree of the object;
//! - two objects, by an interval that is refined until their rank is certain.
//!
//! A block on the left is never paired with an object, since a quadtree bounds only the distances from its own vertex.
//!
//! A right object along a two-way road is indexed under both ends, and one beside a turn rule under several copies of a
//! vertex. A block's interval then bounds only the routes that come in by an entry in that block, so the pair is
//! reported from the block of the entry that its shortest route uses.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use silcdb_engine::Result;
use silcdb_index::objects::{IndexedObject, ObjectBlock, ObjectId};
use silcdb_index::{Distance, DistanceInterval, geometry::Rectangle};
use smallvec::{SmallVec, smallvec};

use super::{JoinPlan, Order, Splitting, Ties};
use crate::algorithms::containers::{KthBound, Rank, SlabQueue, WORST_RANK};
use crate::algorithms::objects::{SelectionReader, weightless};
use crate::algorithms::silc::{DistanceEstimate, Refiner};
use crate::algorithms::{Context, FoundPair, Search};

/// Two leaves are paired object by object if that makes at most so many pairs. A leaf has more than a few objects only
/// where they are indexed at one position.
const MOST_PAIRS_AT_ONCE: usize = 256;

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
    stack: Vec<(Element, Depth)>,
    kth: KthBound<[ObjectId; 2]>,
    partners: FxHashMap<ObjectId, NearestPartner>,
}

/// Bounds on the distance from left objects to vertices in the region `to`.
///
/// `from` holds the vertices that the objects are indexed under, which are at most `offset` before them. An object
/// cannot be nearer to anything than such a vertex is, less that offset.
fn by_straight_line(
    context: &Context,
    from: impl Into<Rectangle>,
    offset: Distance,
    to: impl Into<Rectangle>,
) -> DistanceInterval {
    let lower = context.facts().straight_line(from, to).saturating_sub(offset);
    DistanceInterval { lower, upper: Distance::INFINITE }
}

/// The objects of a leaf that pass the filter, among those that the caller wants to `keep`.
fn objects_of(
    reader: &mut SelectionReader,
    leaf: &ObjectBlock,
    keep: fn(&IndexedObject) -> bool,
) -> Result<SmallVec<[Arc<IndexedObject>; 8]>> {
    let mut all = Vec::new();
    reader.indexed_under(leaf.vertices, &mut all)?;
    let mut kept = SmallVec::new();
    for object in all {
        if keep(&object) && reader.admits(&object.key)? {
            kept.push(Arc::new(object));
        }
    }
    Ok(kept)
}

impl IntervalJoin {
    /// A semi-join must be nearest first.
    pub fn new(context: &Context, refiner: Refiner, plan: JoinPlan) -> Result<Self> {
        let mut join = Self {
            refiner,
            left: plan.left.reader(context),
            right: plan.right.reader(context),
            queue: SlabQueue::default(),
            stack: Vec::new(),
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
        if self.plan.order == Order::Unordered {
            self.stack.push((element, depth));
            context.work.count_push(self.stack.len());
            return;
        }
        // Among equals, pairs of objects come first: they can be reported, and they tighten D_k.
        let among_equals = match self.plan.ties {
            _ if matches!(element, Element::Objects(_)) => 0,
            Ties::DepthFirst => Depth::MAX - depth,
            Ties::BreadthFirst => 1 + depth,
        };
        self.queue.push_counted((self.plan.order.earliest(interval), among_equals), (element, depth), &context.work);
    }

    fn pop(&mut self, context: &Context) -> Option<(Element, Depth)> {
        if let Some(top) = self.stack.pop() {
            context.work.queue_operations.add(1);
            return Some(top);
        }
        while let Some(((earliest, _), (element, depth))) = self.queue.pop_counted(&context.work) {
            // The bounds may have tightened since it was queued.
            if !self.is_too_late(element.left_object(), earliest) {
                return Some((element, depth));
            }
        }
        None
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
                    let pair = ObjectPair { left: left.clone(), right: right.clone(), estimate, listed: WORST_RANK };
                    self.push_objects(context, Box::new(pair), depth);
                }
            }
        }
        Ok(())
    }

    /// Lets a pair that is sure to qualify tighten the bounds on the others.
    fn tighten_bounds(&mut self, ObjectPair { left, right, estimate, listed }: &mut ObjectPair) {
        if !estimate.is_within(self.plan.goal.limits) {
            return;
        }
        let latest = self.plan.order.latest(estimate.interval);
        if self.plan.is_semi {
            // Each left object gives one row, so D_k counts it once, by its best partner.
            let partner = self.partners.entry(left.id).or_insert(NearestPartner::UNKNOWN);
            partner.guarantee = partner.guarantee.min(latest);
            self.kth.improve([left.id; 2], &mut partner.listed, latest);
        } else if right.is_first() {
            // The same pair may wait under the right object's other entry too, and must count once.
            self.kth.improve([left.id, right.id], listed, latest);
        }
    }

    fn push_objects(&mut self, context: &Context, mut pair: Box<ObjectPair>, depth: Depth) {
        self.tighten_bounds(&mut pair);
        self.push(context, pair.estimate.interval, Element::Objects(pair), depth);
    }

    /// Refines a pair for as long as it stays at the front. Returns it if it is the next result.
    fn examine(&mut self, context: &Context, mut pair: Box<ObjectPair>, depth: Depth) -> Result<Option<FoundPair>> {
        // An unordered join has an empty queue, so a pair is refined only until it is known to be within the limits.
        let next_rank = self.queue.least().map_or(WORST_RANK, |(earliest, _)| earliest);
        let order = self.plan.order;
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
            if comes_first && uses_this_entry == Some(true) && estimate.is_within(self.plan.goal.limits) {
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
        self.tighten_bounds(&mut pair);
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
