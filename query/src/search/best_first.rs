//! Best-first search for neighbours on distance intervals: chapter 3 of Sankaranarayanan, "Scalable Query
//! Processing on Spatial Networks", 2008.
//!
//! Blocks and objects wait in one queue by their lower bounds. A block at the front is opened. An object at the
//! front is reported if its upper bound is no more than the next lower bound, and is refined otherwise. The four
//! algorithms of the chapter are this loop with four [`Pruning`] rules.

use rustc_hash::FxHashSet;
use silcdb_engine::Result;
use silcdb_index::objects::{IndexedObject, ObjectBlock, ObjectId};
use silcdb_index::{Distance, DistanceInterval, MinHeap, Place, Site};

use super::gauge::{Estimate, Gauge};
use super::{Context, Found, Goal, Selection, SelectionReader, Source, kth::KthBound, slab::Slab};
use crate::Key;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pruning {
    /// INN: none.
    None,
    /// kNN: by D_k, which follows every refinement.
    Updated,
    /// kNN-I: by D_k of the first intervals.
    Initial,
    /// kNN-M: as kNN-I; and all blocks are opened first, so that objects within KMINDIST need no ranking.
    Kmindist,
}

struct Candidate {
    id: ObjectId,
    key: Key,
    place: Place,
    estimate: Estimate,
    /// Its guarantee in the list behind D_k.
    listed: u64,
}

enum Element {
    Block(ObjectBlock),
    Object(Box<Candidate>),
}

pub struct BestFirst {
    gauge: Gauge,
    objects: SelectionReader,
    from: Site,
    goal: Goal,
    pruning: Pruning,
    queue: MinHeap<Distance, u32>,
    elements: Slab<Element>,
    kth: KthBound<ObjectId>,
    /// A lower bound on the k-th distance: an object that is surely nearer is surely a result.
    kmindist: Distance,
    /// Objects on roads, which may be met again under their other entry.
    seen: FxHashSet<ObjectId>,
    batch: Vec<IndexedObject>,
}

impl BestFirst {
    pub fn new(
        context: &Context,
        gauge: Gauge,
        selection: &Selection,
        from: Site,
        goal: Goal,
        pruning: Pruning,
    ) -> Result<Self> {
        let mut search = Self {
            gauge,
            objects: selection.reader(context),
            from,
            goal,
            pruning,
            queue: MinHeap::default(),
            elements: Slab::default(),
            kth: KthBound::new(goal.k.filter(|_| pruning != Pruning::None)),
            kmindist: Distance::ZERO,
            seen: FxHashSet::default(),
            batch: Vec::new(),
        };
        if let Some(root) = search.objects.places.root()? {
            search.enqueue(context, DistanceInterval::UNBOUNDED, Element::Block(root));
        }
        if pruning == Pruning::Kmindist {
            search.gather_candidates(context)?;
        }
        Ok(search)
    }

    #[inline]
    fn is_hopeless(&self, interval: DistanceInterval) -> bool {
        !self.goal.limits.overlaps(interval) || self.kth.excludes(interval.lower.to_bits())
    }

    #[inline]
    fn enqueue(&mut self, context: &Context, interval: DistanceInterval, element: Element) {
        if !self.is_hopeless(interval) {
            self.queue.push_counted(interval.lower, self.elements.insert(element), &context.work);
        }
    }

    #[inline]
    fn dequeue(&mut self, context: &Context) -> Option<(Distance, Element)> {
        let (lower, number) = self.queue.pop_counted(&context.work)?;
        (!self.kth.excludes(lower.to_bits())).then(|| (lower, self.elements.remove(number)))
    }

    #[inline]
    fn list(&mut self, candidate: &mut Candidate) {
        if candidate.estimate.is_within(self.goal.limits) {
            self.kth.improve(candidate.id, &mut candidate.listed, candidate.estimate.interval.upper.to_bits());
        }
    }

    /// Queues the contents of a block that left the queue at `lower`, which bounds all that has not been seen.
    fn open(&mut self, context: &Context, lower: Distance, block: &ObjectBlock) -> Result<()> {
        let unseen = DistanceInterval { lower, upper: Distance::INFINITE };
        if !block.is_leaf {
            for child in self.objects.places.children(block)? {
                if let Some(interval) = self.gauge.block(context, &self.from, &child, &self.objects.set.facts)? {
                    self.enqueue(
                        context,
                        DistanceInterval { lower: interval.lower.max(lower), ..interval },
                        Element::Block(child),
                    );
                }
            }
            return Ok(());
        }
        let mut batch = std::mem::take(&mut self.batch);
        self.objects.indexed_under(block.vertices, &mut batch)?;
        for object in batch.drain(..) {
            if object.site.place.entries().count() > 1 && !self.seen.insert(object.id) {
                continue;
            }
            let Some(mut estimate) = self.gauge.estimate(&self.from, &object.site)? else { continue };
            // An object that is nearer than the least distance allowed may lie in a block that was never queued.
            if self.goal.limits.lower == Distance::ZERO {
                estimate.interval = estimate.interval.intersection(unseen);
            }
            if !self.is_hopeless(estimate.interval) && self.objects.admits(&object.key)? {
                let mut candidate = Box::new(Candidate {
                    id: object.id,
                    key: object.key,
                    place: object.site.place,
                    estimate,
                    listed: u64::MAX,
                });
                self.list(&mut candidate);
                self.enqueue(context, candidate.estimate.interval, Element::Object(candidate));
            }
        }
        self.batch = batch;
        Ok(())
    }

    /// The first phase of kNN-M: opens every block within D_k, and takes KMINDIST from the k-th object to come out.
    fn gather_candidates(&mut self, context: &Context) -> Result<()> {
        let mut candidates = Vec::new();
        while let Some((lower, element)) = self.dequeue(context) {
            context.check_cancelled()?;
            match element {
                Element::Block(block) => self.open(context, lower, &block)?,
                Element::Object(_) => candidates.push((lower, element)),
            }
        }
        candidates.sort_by_key(|&(lower, _)| lower);
        let kth = self.goal.k.and_then(|k| candidates.get(k.saturating_sub(1)));
        self.kmindist = kth.map_or(Distance::INFINITE, |&(lower, _)| lower);
        if self.objects.has_piles() {
            // One head may stand for more than k objects, so only ranking shows which are among the first k.
            self.kmindist = Distance::ZERO;
        }
        self.queue.clear();
        for (lower, element) in candidates {
            self.queue.push_counted(lower, self.elements.insert(element), &context.work);
        }
        Ok(())
    }

    /// Refines an object for as long as it stays at the front. Returns it if it is the next result.
    #[inline]
    fn examine(&mut self, context: &Context, mut candidate: Box<Candidate>) -> Result<Option<Box<Candidate>>> {
        let rival = self.queue.least().unwrap_or(Distance::INFINITE);
        let is_result = loop {
            let (estimate, interval) = (&candidate.estimate, candidate.estimate.interval);
            if estimate.is_unreachable() || self.is_hopeless(interval) {
                return Ok(None);
            }
            if estimate.is_within(self.goal.limits) && (interval.upper <= rival || interval.upper < self.kmindist) {
                break true;
            }
            if interval.lower > rival {
                break false;
            }
            if !self.gauge.refine(context, &mut candidate.estimate)? {
                return Ok(None);
            }
        };
        if self.pruning == Pruning::Updated {
            self.list(&mut candidate);
        }
        if is_result {
            return Ok(Some(candidate));
        }
        self.enqueue(context, candidate.estimate.interval, Element::Object(candidate));
        Ok(None)
    }
}

impl Source<Found> for BestFirst {
    fn next(&mut self, context: &Context) -> Result<Option<Found>> {
        while let Some((lower, element)) = self.dequeue(context) {
            context.check_cancelled()?;
            match element {
                Element::Block(block) => self.open(context, lower, &block)?,
                Element::Object(candidate) => {
                    let Some(mut result) = self.examine(context, candidate)? else { continue };
                    if self.goal.is_exact {
                        self.gauge.finish(context, &mut result.estimate)?;
                    }
                    return Ok(Some(Found {
                        id: result.id,
                        key: result.key,
                        place: result.place,
                        interval: result.estimate.interval,
                    }));
                }
            }
        }
        Ok(None)
    }
}
