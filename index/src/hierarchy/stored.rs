//! The hierarchy on disk.
//!
//! Every search ends among the few highest vertices, so vertices are stored in *slots*: in tiers from the top down,
//! and in Morton order within a tier. A search then touches a few pages of each tier.

use silcdb_engine::codec::Encode;
use silcdb_engine::{Entry, Error, Reader, Result, Table, Transaction};

use super::{Hierarchy, Link};
use crate::network::{COST_LIMIT, Graph};
use crate::{Job, Vertex, adjacency::Adjacency};

/// The name of the hierarchy's segment.
pub const NAME: &str = "hierarchy";
const VERSION: u32 = 1;

/// The size of the top tier. Each further tier ends eight times as far down.
const TOP_TIER: usize = 256;

/// The links of one direction.
#[derive(Clone, Debug)]
pub(super) struct LinkTables {
    /// By slot, and one more: its first link.
    pub firsts: Table<1>,
    /// By link: the slot of its higher end, its cost.
    pub links: Table<2>,
    /// By link: the slot of the vertex that it passes plus one, or 0 for an arc.
    pub middles: Table<1>,
}

/// The layout of a stored hierarchy.
#[derive(Clone, Debug)]
pub struct StoredHierarchy {
    /// By vertex.
    pub(super) slots: Table<1>,
    /// By slot.
    pub(super) vertices: Table<1>,
    /// One direction if the network is symmetric, and two otherwise.
    pub(super) directions: Vec<LinkTables>,
}

impl StoredHierarchy {
    /// Contracts a network and adds the hierarchy to a transaction.
    pub fn build(graph: &Graph, transaction: &mut Transaction<'_>, job: Job<'_>) -> Result<()> {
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

        let (mut segment, mut meta) = (transaction.segment_writer(), Vec::new());
        Table::write(&mut segment, &mut meta, graph.arcs.vertices().map(|vertex| [slot(vertex)]))?;
        Table::write(&mut segment, &mut meta, by_slot.iter().map(|vertex| [vertex.row()]))?;
        meta.put_varint(hierarchy.links.len() as u64);
        for lists in &hierarchy.links {
            let ends = by_slot.iter().scan(0, |end, &vertex| {
                *end += lists[vertex].len() as u64;
                Some([*end])
            });
            Table::write(&mut segment, &mut meta, [[0]].into_iter().chain(ends))?;
            let links = by_slot.iter().flat_map(|&vertex| &lists[vertex]);
            Table::write(&mut segment, &mut meta, links.clone().map(|link| [slot(link.other), link.cost]))?;
            let middles = links.map(|link| [if link.middle == Link::ARC { 0 } else { slot(link.middle) + 1 }]);
            Table::write(&mut segment, &mut meta, middles)?;
        }
        segment.finish(NAME, VERSION, meta)
    }

    /// Reads the layout from the catalogue.
    pub fn open(entry: &Entry) -> Result<Self> {
        let meta = &mut entry.meta(VERSION)?;
        let (slots, vertices) = (Table::decode(entry, meta)?, Table::decode(entry, meta)?);
        let directions = meta.list(|meta| {
            let firsts = Table::decode(entry, meta)?;
            Ok(LinkTables { firsts, links: Table::decode(entry, meta)?, middles: Table::decode(entry, meta)? })
        })?;
        if !(1..=2).contains(&directions.len()) {
            return Err(Error::corrupt("the hierarchy has neither one direction nor two"));
        }
        Ok(Self { slots, vertices, directions })
    }

    /// The number of arcs and shortcuts stored.
    pub fn links(&self) -> u64 {
        self.directions.iter().map(|tables| tables.links.rows()).sum()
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
        let load = |tables: &LinkTables| {
            let (mut slots, mut firsts) = (self.slots.cursor(reader), tables.firsts.cursor(reader));
            let (mut links, mut middles) = (tables.links.cursor(reader), tables.middles.cursor(reader));
            let (mut lists, mut list) = (Adjacency::default(), Vec::new());
            for vertex in graph.arcs.vertices() {
                let [slot] = slots.row(vertex.row())?;
                for row in firsts.row(slot)?[0]..firsts.row(slot + 1)?[0] {
                    let ([other, cost], [middle]) = (links.row(row)?, middles.row(row)?);
                    let middle = middle.checked_sub(1).map_or(Ok(Link::ARC), vertex_at)?;
                    list.push(Link { other: vertex_at(other)?, middle, cost: cost.clamp(1, COST_LIMIT) });
                }
                lists.push(list.drain(..));
                if vertex_at(slot)? != vertex || lists.items().len() as u64 > tables.links.rows() {
                    return Err(malformed());
                }
            }
            lists.shrink_to_fit();
            Ok(lists)
        };
        Ok(Hierarchy { links: self.directions.iter().map(load).collect::<Result<_>>()? })
    }
}
