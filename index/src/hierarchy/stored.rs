//! The hierarchy on disk.
//!
//! Every search ends among the few highest vertices, so vertices are stored in *slots*: in tiers from the top down,
//! and in Morton order within a tier. A search then touches a few pages of each tier.

use silcdb_engine::codec::Encode;
use silcdb_engine::{Entry, Error, Lists, Reader, Result, SegmentWriter, Table};

use smallvec::SmallVec;

use super::{Hierarchy, Link};
use crate::network::{COST_LIMIT, Graph};
use crate::{Job, Vertex, adjacency::Adjacency};

/// The name of the hierarchy's segment.
pub const NAME: &str = "hierarchy";
const VERSION: u32 = 1;

/// The size of the top tier. Each further tier ends eight times as far down.
pub(crate) const TOP_TIER: usize = 256;

/// The layout of a stored hierarchy.
#[derive(Clone, Debug)]
pub struct StoredHierarchy {
    /// By vertex.
    pub(super) slots: Table<1>,
    /// By slot.
    pub(super) vertices: Table<1>,
    /// One direction if the network is symmetric, and two otherwise. By slot, for each link: the slot of its higher
    /// end, its cost, and the slot that it passes plus one, or 0 for an arc.
    pub(super) directions: Vec<Lists<3>>,
}

impl StoredHierarchy {
    /// Contracts a network and writes the hierarchy.
    pub fn build(graph: &Graph, mut segment: SegmentWriter<'_, '_>, job: Job<'_>) -> Result<()> {
        let (hierarchy, mut by_slot) = Hierarchy::contract(graph, job)?;
        by_slot.reverse();
        let (mut start, mut end) = (0, TOP_TIER);
        while start < by_slot.len() {
            by_slot[start..end.min(graph.len())].sort_unstable();
            (start, end) = (end, end * 8);
        }
        let mut slots = vec![0u32; by_slot.len()];
        by_slot.iter().zip(0..).for_each(|(vertex, slot)| slots[vertex.index()] = slot);
        let slot = |vertex: Vertex| u64::from(slots[vertex.index()]);

        let mut meta = Vec::new();
        Table::write(&mut segment, &mut meta, graph.arcs.vertices().map(|vertex| [slot(vertex)]))?;
        Table::write(&mut segment, &mut meta, by_slot.iter().map(|vertex| [vertex.row()]))?;
        meta.put_varint(hierarchy.links.len() as u64);
        for lists in &hierarchy.links {
            let row = |link: &Link| {
                [slot(link.other), link.cost, if link.middle == Link::ARC { 0 } else { slot(link.middle) + 1 }]
            };
            Lists::write(&mut segment, &mut meta, graph.len() as u64, |slot| {
                lists[by_slot[slot as usize]].iter().map(row)
            })?;
        }
        segment.finish(NAME, VERSION, meta)
    }

    /// Reads the layout from the catalogue.
    pub fn open(entry: &Entry) -> Result<Self> {
        let meta = &mut entry.meta(VERSION)?;
        let (slots, vertices) = (Table::decode(entry, meta)?, Table::decode(entry, meta)?);
        let directions = meta.list(|meta| Lists::decode(entry, meta))?;
        if !(1..=2).contains(&directions.len()) {
            return Err(Error::corrupt("the hierarchy has neither one direction nor two"));
        }
        Ok(Self { slots, vertices, directions })
    }

    /// The number of arcs and shortcuts stored.
    pub fn links(&self) -> u64 {
        self.directions.iter().map(Lists::rows).sum()
    }

    /// The vertices of the top tier, in Morton order.
    pub(crate) fn top(&self, reader: &Reader) -> Result<Vec<Vertex>> {
        let mut vertices = self.vertices.cursor(reader);
        (0..self.vertices.rows().min(TOP_TIER as u64)).map(|slot| Ok(Vertex(vertices.row(slot)?[0] as u32))).collect()
    }

    /// Reads the whole hierarchy of `graph` into memory.
    pub fn load(&self, graph: &Graph, reader: &Reader) -> Result<Hierarchy> {
        let malformed = || Error::corrupt("the hierarchy does not fit the network");
        let mut vertices = self.vertices.cursor(reader);
        let by_slot = graph.arcs.vertices().map(|slot| match vertices.row(slot.row())? {
            [vertex] if vertex < graph.len() as u64 => Ok(Vertex(vertex as u32)),
            _ => Err(malformed()),
        });
        let by_slot = by_slot.collect::<Result<Vec<_>>>()?;
        let vertex_at = |slot: u64| by_slot.get(slot as usize).copied().ok_or_else(malformed);
        let link = |[other, cost, middle]: [u64; 3]| {
            let middle = middle.checked_sub(1).map_or(Ok(Link::ARC), vertex_at)?;
            Ok(Link { other: vertex_at(other)?, middle, cost: cost.clamp(1, COST_LIMIT) })
        };
        let load = |stored: &Lists<3>| {
            let (mut slots, mut links, mut lists) =
                (self.slots.cursor(reader), stored.cursor(reader), Adjacency::default());
            for vertex in graph.arcs.vertices() {
                let [slot] = slots.row(vertex.row())?;
                lists.push(links.read(slot, |rows| rows.map(link).collect::<Result<SmallVec<[Link; 8]>>>())?);
                if vertex_at(slot)? != vertex || lists.items().len() as u64 > stored.rows() {
                    return Err(malformed());
                }
            }
            lists.shrink_to_fit();
            Ok(lists)
        };
        Ok(Hierarchy { links: self.directions.iter().map(load).collect::<Result<_>>()? })
    }
}
