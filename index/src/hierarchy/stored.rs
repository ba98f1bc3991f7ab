//! The hierarchy on disk.
//!
//! Every search ends among the few highest vertices, so vertices are stored in *slots*: in tiers from the top down,
//! and in Morton order within a tier. A search then touches a few pages of each tier.

use silcdb_engine::codec::Encode;
use silcdb_engine::{Entry, Error, Lists, Reader, Result, SegmentWriter, Table};
use smallvec::SmallVec;

use super::{Hierarchy, Link, indexes_in};
use crate::network::{COST_LIMIT, Graph};
use crate::{Job, Vertex, adjacency::Adjacency};

/// The name of the hierarchy's segment.
pub const NAME: &str = "hierarchy";
const VERSION: u32 = 1;

/// The number of vertices in the top tier.
pub(crate) const TOP_TIER: usize = 256;
/// Each further tier ends so many times as far down as the one before.
const TIER_GROWTH: usize = 8;

/// The layout of a stored hierarchy.
#[derive(Clone, Debug)]
pub struct StoredHierarchy {
    /// By vertex: its slot.
    pub(super) slots: Table<1>,
    /// By slot: its vertex.
    pub(super) vertices: Table<1>,
    /// One direction if the network is symmetric, and two otherwise. By slot, for each link: the slot of its higher
    /// end, its cost, and the slot that it passes plus one, or 0 for an arc.
    pub(super) directions: Vec<Lists<3>>,
}

impl StoredHierarchy {
    /// Contracts a network and writes the hierarchy.
    pub fn build(graph: &Graph, mut segment: SegmentWriter<'_, '_>, job: Job<'_>) -> Result<()> {
        let (hierarchy, lowest_first) = Hierarchy::contract(graph, job)?;
        let by_slot = arrange_in_tiers(lowest_first);
        let slots = indexes_in(&by_slot);
        let slot = |vertex: Vertex| u64::from(slots[vertex.index()]);

        let mut meta = Vec::new();
        Table::write(&mut segment, &mut meta, graph.arcs.vertices().map(|vertex| [slot(vertex)]))?;
        Table::write(&mut segment, &mut meta, by_slot.iter().map(|vertex| [vertex.row()]))?;
        meta.put_varint(hierarchy.links.len() as u64);
        for lists in &hierarchy.links {
            let row = |link: &Link| {
                let middle_plus_one = if link.middle == Link::ARC { 0 } else { slot(link.middle) + 1 };
                [slot(link.other), link.cost, middle_plus_one]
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
        let slots = Table::decode(entry, meta)?;
        let vertices = Table::decode(entry, meta)?;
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
        let link = |[other, cost, middle_plus_one]: [u64; 3]| {
            let middle = middle_plus_one.checked_sub(1).map_or(Ok(Link::ARC), vertex_at)?;
            // Whatever the file says, the builders' sums must not overflow, and every link must cost something.
            Ok(Link { other: vertex_at(other)?, middle, cost: cost.clamp(1, COST_LIMIT) })
        };
        let load = |stored: &Lists<3>| {
            let mut slots = self.slots.cursor(reader);
            let mut links = stored.cursor(reader);
            let mut lists = Adjacency::default();
            for vertex in graph.arcs.vertices() {
                let [slot] = slots.row(vertex.row())?;
                lists.push(links.read(slot, |rows| rows.map(link).collect::<Result<SmallVec<[Link; 8]>>>())?);
                // The two tables must be each other's inverse, and lists that overlap must not multiply the links.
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

/// Turns the order of contraction into the order of slots.
fn arrange_in_tiers(mut vertices: Vec<Vertex>) -> Vec<Vertex> {
    vertices.reverse();
    let mut start = 0;
    let mut size_so_far = TOP_TIER;
    while start < vertices.len() {
        let end = size_so_far.min(vertices.len());
        vertices[start..end].sort_unstable();
        start = end;
        size_so_far *= TIER_GROWTH;
    }
    vertices
}
