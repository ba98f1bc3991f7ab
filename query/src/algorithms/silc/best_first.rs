//! Best-first search for neighbours on distance intervals: INN (Algorithm 7), kNN (section 3.3), kNN-I (Algorithm 8)
//! and kNN-M (Algorithm 9). They are one loop with four [`Pruning`] rules.
//!
//! Blocks and objects wait in one queue by their lower bounds. The invariant is that every object that may still be a
//! result is in the queue, itself or inside a block, under a priority that is no more than its distance. So the least
//! priority bounds all of them from below.
//!
//! - A block at the front is opened.
//! - An object at the front is reported if its upper bound is no more than the next priority, since nothing else can
//!   then be nearer (Theorem 3.2). Its distance need not be exact for that.
//! - Otherwise its interval is refined, until it can be reported or has fallen behind.
//!
//! Pruning rests on D_k, the k-th least upper bound among the objects met so far. Since k objects lie within D_k,
//! whatever has a greater lower bound is not among the k nearest. It is not queued, and if it was queued before D_k
//! fell, it is not looked at again.

use rustc_hash::FxHashSet;
use silcdb_engine::Result;
use silcdb_index::objects::{IndexedObject, ObjectBlock, ObjectId};
use silcdb_index::{Distance, DistanceInterval, Place, Site};

use super::{DistanceEstimate, Refiner};
use crate::Key;
use crate::algorithms::containers::{KthBound, Rank, SlabQueue, WORST_RANK};
use crate::algorithms::objects::{Selection, SelectionReader};
use crate::algorithms::{Context, FoundObject, Goal, Search};
use crate::method::Pruning;

struct QueuedObject {
    id: ObjectId,
    key: Key,
    place: Place,
    estimate: DistanceEstimate,
    /// The upper bound that D_k knows it by.
    listed: Rank,
}

enum Element {
    Block(ObjectBlock),
    Object(Box<QueuedObject>),
}

pub struct BestFirst {
    refiner: Refiner,
    objects: SelectionReader,
    from: Site,
    goal: Goal,
    pruning: Pruning,
    queue: SlabQueue<Distance, Element>,
    /// D_k, an upper bound on the k-th distance: what is surely further is no result.
    kth: KthBound<ObjectId>,
    /// KMINDIST, a lower bound on the k-th distance: what is surely nearer is a result. Only kNN-M raises it from zero.
    kmindist: Distance,
    /// The objects that are indexed under several entries, and so may be met again.
    seen: FxHashSet<ObjectId>,
    /// The objects of a leaf. It is kept for its capacity.
    leaf_objects: Vec<IndexedObject>,
}

impl BestFirst {
    pub fn new(
        context: &Context,
        refiner: Refiner,
        selection: &Selection,
        from: Site,
        goal: Goal,
        pruning: Pruning,
    ) -> Result<Self> {
        let pruning_k = match pruning {
            Pruning::None => None,
            Pruning::Updated | Pruning::Initial | Pruning::Kmindist => goal.k,
        };
        let mut search = Self {
            refiner,
            objects: selection.reader(context),
            from,
            goal,
            pruning,
            queue: SlabQueue::default(),
            kth: KthBound::new(pruning_k),
            kmindist: Distance::ZERO,
            seen: FxHashSet::default(),
            leaf_objects: Vec::new(),
        };
        if let Some(root) = search.objects.places.root()? {
            search.enqueue(context, DistanceInterval::UNBOUNDED, Element::Block(root));
        }
        match pruning {
            Pruning::Kmindist => search.find_kmindist(context)?,
            Pruning::None | Pruning::Updated | Pruning::Initial => {}
        }
        Ok(search)
    }

    /// Whether nothing within this interval can be a result: it lies outside the limits, or beyond D_k.
    #[inline]
    fn is_pruned(&self, interval: DistanceInterval) -> bool {
        !self.goal.limits.overlaps(interval) || self.kth.excludes(interval.lower.to_bits())
    }

    #[inline]
    fn enqueue(&mut self, context: &Context, interval: DistanceInterval, element: Element) {
        if !self.is_pruned(interval) {
            self.queue.push_counted(interval.lower, element, &context.work);
        }
    }

    #[inline]
    fn dequeue(&mut self, context: &Context) -> Option<(Distance, Element)> {
        let (lower, element) = self.queue.pop_counted(&context.work)?;
        // D_k may have fallen since this was queued. If the front is beyond it, so is the rest, and the search is over.
        (!self.kth.excludes(lower.to_bits())).then_some((lower, element))
    }

    /// Lets an object's upper bound lower D_k.
    #[inline]
    fn offer_to_kth(&mut self, context: &Context, object: &mut QueuedObject) {
        // One that may yet prove unreachable or outside the limits is not sure to take one of the k places.
        if object.estimate.is_within(self.goal.limits) {
            self.kth.improve(object.id, &mut object.listed, object.estimate.interval.upper.to_bits(), &context.work);
        }
    }

    /// Queues the contents of a block that left the queue at the priority `lower`.
    fn open(&mut self, context: &Context, lower: Distance, block: &ObjectBlock) -> Result<()> {
        if block.is_leaf {
            return self.open_leaf(context, lower, block);
        }
        for child in self.objects.places.children(block)? {
            let Some(interval) = self.refiner.block_interval(context, &self.from, &child, &self.objects.set.facts)?
            else {
                continue;
            };
            // The parent's bound holds for the child too, and may be the better one.
            let interval = DistanceInterval { lower: interval.lower.max(lower), ..interval };
            self.enqueue(context, interval, Element::Block(child));
        }
        Ok(())
    }

    fn open_leaf(&mut self, context: &Context, lower: Distance, leaf: &ObjectBlock) -> Result<()> {
        let mut objects = std::mem::take(&mut self.leaf_objects);
        self.objects.indexed_under(leaf.vertices, &mut objects)?;
        for object in objects.drain(..) {
            // An estimate covers all entries of an object, so one of its appearances is enough.
            let is_indexed_twice = object.site.place.filed_entries().count() > 1;
            if is_indexed_twice && !self.seen.insert(object.id) {
                continue;
            }
            let Some(mut estimate) = self.refiner.estimate(&self.from, &object.site)? else { continue };
            // Were the object nearer than `lower`, the block of its other entry would have come out before this one.
            // That fails under a least distance, since such a block may never have been queued.
            if self.goal.limits.lower == Distance::ZERO {
                estimate.interval =
                    estimate.interval.intersection(DistanceInterval { lower, upper: Distance::INFINITE });
            }
            // The filter reads a page, so it is asked last.
            if self.is_pruned(estimate.interval) || !self.objects.admits(&object.key)? {
                continue;
            }
            let place = object.site.place;
            let mut queued =
                Box::new(QueuedObject { id: object.id, key: object.key, place, estimate, listed: WORST_RANK });
            self.offer_to_kth(context, &mut queued);
            self.enqueue(context, queued.estimate.interval, Element::Object(queued));
        }
        self.leaf_objects = objects;
        Ok(())
    }

    /// The first phase of kNN-M: opens every block within D_k, and takes the k-th least lower bound for KMINDIST.
    ///
    /// Fewer than k objects have a lower bound below KMINDIST. So an object that is surely nearer than that has fewer
    /// than k others before it, and is a result whatever its rank among them.
    fn find_kmindist(&mut self, context: &Context) -> Result<()> {
        let mut objects = Vec::new();
        while let Some((lower, element)) = self.dequeue(context) {
            context.check_cancelled()?;
            match element {
                Element::Block(block) => self.open(context, lower, &block)?,
                Element::Object(_) => objects.push((lower, element)),
            }
        }
        objects.sort_by_key(|&(lower, _)| lower);
        let kth = self.goal.k.and_then(|k| objects.get(k.saturating_sub(1)));
        self.kmindist = match kth {
            // One head may stand for more than k objects, so only ranking shows which are among the first k.
            _ if self.objects.has_piles() => Distance::ZERO,
            Some(&(lower, _)) => lower,
            None => Distance::INFINITE,
        };
        // What is left in the queue lies beyond D_k.
        self.queue.clear();
        for (lower, element) in objects {
            self.queue.push_counted(lower, element, &context.work);
        }
        Ok(())
    }

    /// Refines an object for as long as it stays at the front. Returns it if it is the next result.
    ///
    /// The papers queue it again after every refinement. That would take it straight out again, to the same effect.
    #[inline]
    fn examine(&mut self, context: &Context, mut object: Box<QueuedObject>) -> Result<Option<Box<QueuedObject>>> {
        let next_lower = self.queue.least().unwrap_or(Distance::INFINITE);
        let is_result = loop {
            let interval = object.estimate.interval;
            if object.estimate.is_unreachable() || self.is_pruned(interval) {
                return Ok(None);
            }
            let is_nearest = interval.upper <= next_lower;
            let is_within_kmindist = interval.upper < self.kmindist;
            if object.estimate.is_within(self.goal.limits) && (is_nearest || is_within_kmindist) {
                context.work.unranked_results.add(is_within_kmindist.into());
                break true;
            }
            if interval.lower > next_lower {
                break false;
            }
            // The intervals collide, or this one straddles a limit.
            if !self.refiner.refine(context, &mut object.estimate)? {
                return Ok(None);
            }
        };
        match self.pruning {
            Pruning::Updated => self.offer_to_kth(context, &mut object),
            Pruning::None | Pruning::Initial | Pruning::Kmindist => {}
        }
        if is_result {
            return Ok(Some(object));
        }
        self.enqueue(context, object.estimate.interval, Element::Object(object));
        Ok(None)
    }
}

impl Search<FoundObject> for BestFirst {
    fn next(&mut self, context: &Context) -> Result<Option<FoundObject>> {
        while let Some((lower, element)) = self.dequeue(context) {
            context.check_cancelled()?;
            match element {
                Element::Block(block) => self.open(context, lower, &block)?,
                Element::Object(object) => {
                    let Some(mut result) = self.examine(context, object)? else { continue };
                    if self.goal.is_exact {
                        self.refiner.finish(context, &mut result.estimate)?;
                    }
                    let QueuedObject { id, key, place, estimate, .. } = *result;
                    return Ok(Some(FoundObject { id, key, place, interval: estimate.interval }));
                }
            }
        }
        Ok(None)
    }
}
