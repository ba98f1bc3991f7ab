//! Objects in the order of a lower bound on their distance, for searches that then find the true one.

use std::sync::Arc;

use silcdb_engine::Result;
use silcdb_index::objects::{IndexedObject, ObjectBlock};
use silcdb_index::{Distance, MinHeap, Portal, Site, geometry::Rectangle};

use super::{Context, Selection, SelectionReader, slab::Slab};

/// One way to an object. The same may come twice.
pub struct Lead {
    pub object: Arc<IndexedObject>,
    pub portal: Portal,
    /// The length of a way that passes no vertex, and the number of the source that it starts at.
    pub direct: Option<(Distance, u32)>,
}

impl Lead {
    /// By the entry that it is indexed under, from a search's only source.
    pub fn new(object: IndexedObject, from: &Site) -> Self {
        let direct = from.place.direct(&object.site.place).map(|distance| (distance, 0));
        Self { portal: object.entry, direct, object: Arc::new(object) }
    }
}

pub trait Leads: Send {
    /// No lead still to come is shorter. It is infinite after the last.
    fn least(&self) -> Distance;

    /// Does one step, which may or may not produce a lead.
    fn step(&mut self, context: &Context) -> Result<Option<Lead>>;
}

/// Leads that have all been worked out beforehand.
impl Leads for MinHeap<Distance, Lead> {
    fn least(&self) -> Distance {
        MinHeap::least(self).unwrap_or(Distance::INFINITE)
    }

    fn step(&mut self, _: &Context) -> Result<Option<Lead>> {
        Ok(self.pop().map(|(_, lead)| lead))
    }
}

enum Element {
    Block(ObjectBlock),
    Object(IndexedObject),
}

/// Incremental nearest neighbours by the straight line (Hjaltason and Samet, "Distance Browsing in Spatial
/// Databases", 1999). Its queue is not counted: the papers count the work on the network.
pub struct ByLine {
    objects: SelectionReader,
    from: Site,
    queue: MinHeap<Distance, u32>,
    elements: Slab<Element>,
    batch: Vec<IndexedObject>,
}

impl ByLine {
    pub fn new(context: &Context, selection: &Selection, from: Site) -> Result<Self> {
        let (objects, queue, elements) = (selection.reader(context), MinHeap::default(), Slab::default());
        let mut leads = Self { objects, from, queue, elements, batch: Vec::new() };
        for (distance, object) in leads.objects.on_road_of(&from.place)? {
            leads.queue.push(distance, leads.elements.insert(Element::Object(object)));
        }
        if let Some(root) = leads.objects.places.root()? {
            leads.queue.push(Distance::ZERO, leads.elements.insert(Element::Block(root)));
        }
        Ok(leads)
    }

    fn line_to(&self, context: &Context, region: Rectangle) -> Distance {
        let by =
            |exit: Portal| exit.offset + context.facts().straight_line(self.from.positions[exit.end as usize], region);
        self.from.place.exits().map(by).min().unwrap_or_default()
    }
}

impl Leads for ByLine {
    #[inline]
    fn least(&self) -> Distance {
        self.queue.least().unwrap_or(Distance::INFINITE)
    }

    fn step(&mut self, context: &Context) -> Result<Option<Lead>> {
        let Some((_, number)) = self.queue.pop() else { return Ok(None) };
        match self.elements.remove(number) {
            Element::Object(object) => {
                return Ok(self.objects.admits(&object.key)?.then(|| Lead::new(object, &self.from)));
            }
            Element::Block(block) if block.is_leaf => {
                self.objects.indexed_under(block.vertices, &mut self.batch)?;
                while let Some(object) = self.batch.pop() {
                    if object.site.component == self.from.component {
                        let bound = self.line_to(context, object.position().into()) + object.entry.offset;
                        self.queue.push(bound, self.elements.insert(Element::Object(object)));
                    }
                }
            }
            Element::Block(block) => {
                for child in self.objects.places.children(&block)? {
                    self.queue.push(self.line_to(context, child.region()), self.elements.insert(Element::Block(child)));
                }
            }
        }
        Ok(None)
    }
}
