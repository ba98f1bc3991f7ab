//! Candidates: objects in the order of a lower bound on their distance, for searches that then find the true one.

use std::sync::Arc;

use silcdb_engine::Result;
use silcdb_index::objects::{IndexedObject, ObjectBlock};
use silcdb_index::{Distance, MinHeap, Portal, Site, geometry::Rectangle};

use crate::algorithms::Context;
use crate::algorithms::containers::SlabQueue;
use crate::algorithms::objects::{Selection, SelectionReader};

/// An object with one of its portals. It may come again, with the same portal or with its other one.
pub struct Candidate {
    pub object: Arc<IndexedObject>,
    pub portal: Portal,
    /// The length of a way to it that passes no vertex, and the number of the source that this starts at.
    pub along_road: Option<(Distance, u32)>,
}

impl Candidate {
    /// An object by the entry that it is indexed under, for a search that has the one source `from`.
    pub fn new(object: IndexedObject, from: &Site) -> Self {
        let along_road = from.place.direct(&object.site.place).map(|distance| (distance, 0));
        Self { portal: object.entry, along_road, object: Arc::new(object) }
    }
}

pub trait CandidateSource: Send {
    /// No candidate still to come is nearer than this. It is infinite after the last.
    fn lower_bound(&self) -> Distance;

    /// Does one step, which may or may not produce a candidate.
    fn step(&mut self, context: &Context) -> Result<Option<Candidate>>;
}

/// Candidates whose bounds have all been worked out beforehand.
impl CandidateSource for MinHeap<Distance, Candidate> {
    fn lower_bound(&self) -> Distance {
        self.least().unwrap_or(Distance::INFINITE)
    }

    fn step(&mut self, _: &Context) -> Result<Option<Candidate>> {
        Ok(self.pop().map(|(_, candidate)| candidate))
    }
}

enum Element {
    Block(ObjectBlock),
    Object(IndexedObject),
}

/// Incremental nearest neighbours by the straight line (Hjaltason and Samet, "Distance Browsing in Spatial
/// Databases", 1999). Its queue is not counted: the papers count the work on the network.
pub struct EuclideanCandidates {
    objects: SelectionReader,
    from: Site,
    queue: SlabQueue<Distance, Element>,
    /// The objects of a leaf. It is kept for its capacity.
    leaf_objects: Vec<IndexedObject>,
}

impl EuclideanCandidates {
    pub fn new(context: &Context, selection: &Selection, from: Site) -> Result<Self> {
        let mut objects = selection.reader(context);
        let mut queue = SlabQueue::default();
        // Bounds are taken by way of the exits, so they may be too great for an object on the source's own road.
        for (distance, object) in objects.on_road_of(&from.place)? {
            queue.push(distance, Element::Object(object));
        }
        if let Some(root) = objects.places.root()? {
            queue.push(Distance::ZERO, Element::Block(root));
        }
        Ok(Self { objects, from, queue, leaf_objects: Vec::new() })
    }

    /// A lower bound on the distance to any vertex in a region.
    fn bound_to(&self, context: &Context, region: Rectangle) -> Distance {
        let by_exit = |exit: Portal| {
            let position = self.from.positions[exit.end as usize];
            exit.offset + context.facts().straight_line(position, region)
        };
        self.from.place.exits().map(by_exit).min().unwrap_or_default()
    }
}

impl CandidateSource for EuclideanCandidates {
    #[inline]
    fn lower_bound(&self) -> Distance {
        self.queue.least().unwrap_or(Distance::INFINITE)
    }

    fn step(&mut self, context: &Context) -> Result<Option<Candidate>> {
        let Some((_, element)) = self.queue.pop() else { return Ok(None) };
        match element {
            Element::Object(object) => {
                return Ok(self.objects.admits(&object.key)?.then(|| Candidate::new(object, &self.from)));
            }
            Element::Block(leaf) if leaf.is_leaf => {
                self.objects.indexed_under(leaf.vertices, &mut self.leaf_objects)?;
                while let Some(object) = self.leaf_objects.pop() {
                    // A search would go through its whole component in vain for an object in another.
                    if object.site.component == self.from.component {
                        let bound = self.bound_to(context, object.position().into()) + object.entry.offset;
                        self.queue.push(bound, Element::Object(object));
                    }
                }
            }
            Element::Block(block) => {
                for child in self.objects.places.children(&block)? {
                    self.queue.push(self.bound_to(context, child.region()), Element::Block(child));
                }
            }
        }
        Ok(None)
    }
}
