//! Candidates: objects in the order of a lower bound on their distance, for searches that then find the true one.

use std::sync::Arc;

use silcdb_engine::Result;
use silcdb_index::objects::{IndexedObject, ObjectBlock};
use silcdb_index::{Direction, Distance, MinHeap, Portal, Site, geometry::Rectangle};

use crate::algorithms::Context;
use crate::algorithms::containers::SlabQueue;
use crate::algorithms::objects::{Selection, SelectionReader};
use crate::algorithms::portals::oriented;

/// An object with one of its portals. It may come again, with the same portal or with another.
pub struct Candidate {
    pub object: Arc<IndexedObject>,
    pub portal: Portal,
    /// The length of a way to it that passes no vertex, and the number of the source that this starts at.
    pub along_road: Option<(Distance, u32)>,
}

impl Candidate {
    /// An object by one of its portals, for a search that has the one source `from`.
    pub fn new(object: Arc<IndexedObject>, portal: Portal, from: &Site, direction: Direction) -> Self {
        let (start, end) = oriented(direction, &from.place, &object.site.place);
        Self { portal, along_road: start.direct(end).map(|distance| (distance, 0)), object }
    }
}

/// The portals by which a search in one direction reaches an object that it has found under one of its entries. Over
/// all its entries, each portal comes once. One that is closed comes too, since the way along its road needs none.
pub fn portals_of(object: &IndexedObject, direction: Direction) -> impl Iterator<Item = Portal> {
    let place = &object.site.place;
    let entry = (direction == Direction::Forward).then_some(object.entry);
    let exits =
        (direction == Direction::Backward && object.is_first()).then(|| place.imported_portals(Direction::Forward));
    entry.into_iter().chain(exits.into_iter().flatten())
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
    Object(Arc<IndexedObject>, Portal),
}

/// Incremental nearest neighbours by the straight line (Hjaltason and Samet, "Distance Browsing in Spatial
/// Databases", 1999). Its queue is not counted: the papers count the work on the network.
pub struct EuclideanCandidates {
    objects: SelectionReader,
    from: Site,
    direction: Direction,
    queue: SlabQueue<Distance, Element>,
    /// The objects of a leaf. It is kept for its capacity.
    leaf_objects: Vec<IndexedObject>,
}

impl EuclideanCandidates {
    pub fn new(context: &Context, selection: &Selection, from: Site, direction: Direction) -> Result<Self> {
        let mut objects = selection.reader(context);
        let mut queue = SlabQueue::default();
        // Bounds are taken by way of the exits, so they may be too great for an object on the source's own road.
        for (distance, object) in objects.on_road_of(&from.place, direction)? {
            let object = Arc::new(object);
            if let Some(portal) = portals_of(&object, direction).next() {
                queue.push(distance, Element::Object(object.clone(), portal));
            }
        }
        if let Some(root) = objects.places.root()? {
            queue.push(Distance::ZERO, Element::Block(root));
        }
        Ok(Self { objects, from, direction, queue, leaf_objects: Vec::new() })
    }

    /// A lower bound on the distance to any vertex in a region, or against the arcs from it.
    fn bound_to(&self, context: &Context, region: Rectangle) -> Distance {
        let by_portal = |portal: Portal| {
            let position = self.from.positions[portal.end as usize];
            portal.offset + context.facts().straight_line(position, region)
        };
        self.from.place.portals(self.direction).map(by_portal).min().unwrap_or_default()
    }

    /// The same for the objects that are indexed in a block.
    fn bound_to_block(&self, context: &Context, block: &ObjectBlock) -> Distance {
        let to_vertices = self.bound_to(context, block.region());
        match self.direction {
            Direction::Forward => to_vertices,
            // An object lies past its entry, and so may be nearer than that by its offset.
            Direction::Backward => to_vertices.saturating_sub(self.objects.set.facts.greatest_offset),
        }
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
            Element::Object(object, portal) => {
                let is_admitted = self.objects.admits(&object.key)?;
                return Ok(is_admitted.then(|| Candidate::new(object, portal, &self.from, self.direction)));
            }
            Element::Block(leaf) if leaf.is_leaf => {
                self.objects.indexed_under(leaf.vertices, &mut self.leaf_objects)?;
                while let Some(object) = self.leaf_objects.pop() {
                    // A search would go through its whole component in vain for an object in another.
                    if object.site.component != self.from.component {
                        continue;
                    }
                    let object = Arc::new(object);
                    for portal in portals_of(&object, self.direction) {
                        let position = object.site.positions[portal.end as usize];
                        let bound = self.bound_to(context, position.into()) + portal.offset;
                        self.queue.push(bound, Element::Object(object.clone(), portal));
                    }
                }
            }
            Element::Block(block) => {
                for child in self.objects.places.children(&block)? {
                    self.queue.push(self.bound_to_block(context, &child), Element::Block(child));
                }
            }
        }
        Ok(None)
    }
}
