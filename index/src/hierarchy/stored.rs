//! The hierarchy on disk.
//!
//! Every search ends among the few highest vertices, so vertices are stored in *slots*: in tiers from the top down,
//! and in Morton order within a tier. A search then touches a few pages of each tier.

use std::cmp::Reverse;
use std::ops::Range;

use silcdb_engine::codec::Encode;
use silcdb_engine::{Entry, Error, Lists, Reader, Result, SegmentWriter, Space, Table};

use super::{Contraction, Hierarchy, Link, indexes_in, unpacked};
use crate::network::{COST_LIMIT, Graph};
use crate::{Job, Memory, Vertex, adjacency::Adjacency, scramble::scramble};

/// The name of the hierarchy's segment.
pub const NAME: &str = "hierarchy";
const VERSION: u32 = 2;
/// The links of version 1 lack the last column.
const COLUMNS_OF_VERSION_1: usize = 3;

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
    /// end, its cost, the slot that it passes plus one or 0 for an arc, and the address of its [`unpacked`] form plus
    /// one or 0 for none.
    pub(super) directions: Vec<Lists<4>>,
    pub(super) space: Space,
}

impl Contraction {
    /// One that contracts a network with other weights in the order of its `old` hierarchy.
    ///
    /// The order itself is not stored. But all that matters of it is which end of each link is the higher, and the
    /// length of the longest chain of links up to a vertex keeps that. The tier comes first, so that a vertex whose
    /// roads were all closed for one refresh is still high at the next.
    pub fn in_order_of(old: &StoredHierarchy, graph: &Graph, reader: &Reader, memory: &Memory) -> Result<Self> {
        let hierarchy = old.load(graph, reader, memory)?;
        let levels = hierarchy.levels(&hierarchy.top_down()?);
        drop(hierarchy);
        let mut lowest_first = old.by_slot(graph, reader)?;
        for tier in tiers(graph.len()) {
            lowest_first[tier].sort_by_cached_key(|&vertex| Reverse((levels[vertex.index()], scramble(vertex))));
        }
        lowest_first.reverse();
        let mut contraction = Self::new(graph, memory)?;
        contraction.order.fix(&contraction.graph, &lowest_first);
        Ok(contraction)
    }

    /// Writes the hierarchy, once no vertex is left.
    pub fn finish(self, graph: &Graph, segment: SegmentWriter<'_, '_>, memory: &Memory) -> Result<()> {
        let (hierarchy, lowest_first) = self.into_hierarchy()?;
        StoredHierarchy::write(graph, &hierarchy, lowest_first, segment, memory)
    }
}

impl StoredHierarchy {
    /// Contracts a network and writes the hierarchy.
    pub fn build(graph: &Graph, segment: SegmentWriter<'_, '_>, job: Job<'_>) -> Result<()> {
        let mut contraction = Contraction::new(graph, job.memory)?;
        contraction.advance(job, || false)?;
        contraction.finish(graph, segment, job.memory)
    }

    fn write(
        graph: &Graph,
        hierarchy: &Hierarchy,
        lowest_first: Vec<Vertex>,
        mut segment: SegmentWriter<'_, '_>,
        memory: &Memory,
    ) -> Result<()> {
        let _claim = memory.claim(hierarchy.link_count() * unpacked::BYTES_PER_LINK)?;
        let mut by_slot = lowest_first;
        by_slot.reverse();
        tiers(by_slot.len()).for_each(|tier| by_slot[tier].sort_unstable());
        let by_slot = &by_slot;
        let slots = indexes_in(by_slot);
        let slot = |vertex: Vertex| u64::from(slots[vertex.index()]);

        let mut meta = Vec::new();
        Table::write(&mut segment, &mut meta, graph.arcs.vertices().map(|vertex| [slot(vertex)]))?;
        Table::write(&mut segment, &mut meta, by_slot.iter().map(|vertex| [vertex.row()]))?;
        meta.put_varint(hierarchy.links.len() as u64);
        let addresses = unpacked::write(hierarchy, by_slot, &mut segment)?;
        let (forward, backward) = addresses.split_at(hierarchy.links[0].items().len());
        for (lists, addresses) in hierarchy.links.iter().zip([forward, backward]) {
            let row = |(link, &address): (&Link, &u64)| {
                let middle_plus_one = if link.middle == Link::ARC { 0 } else { slot(link.middle) + 1 };
                [slot(link.other), link.cost, middle_plus_one, address]
            };
            Lists::write(&mut segment, &mut meta, graph.len() as u64, |slot| {
                let vertex = by_slot[slot as usize];
                lists[vertex].iter().zip(&addresses[lists.starts()[vertex.index()] as usize..]).map(row)
            })?;
        }
        segment.finish(NAME, VERSION, meta)
    }

    /// Reads the layout from the catalogue.
    pub fn open(entry: &Entry) -> Result<Self> {
        let meta = &mut entry.meta(VERSION)?;
        let slots = Table::decode(entry, meta)?;
        let vertices = Table::decode(entry, meta)?;
        let columns = COLUMNS_OF_VERSION_1 + usize::from(entry.version() > 1);
        let directions = meta.list(|meta| Lists::decode_narrower(entry, meta, columns))?;
        if !(1..=2).contains(&directions.len()) {
            return Err(Error::corrupt("the hierarchy has neither one direction nor two"));
        }
        Ok(Self { slots, vertices, directions, space: entry.space()? })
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

    fn by_slot(&self, graph: &Graph, reader: &Reader) -> Result<Vec<Vertex>> {
        let mut vertices = self.vertices.cursor(reader);
        let by_slot = graph.arcs.vertices().map(|slot| match vertices.row(slot.row())? {
            [vertex] if vertex < graph.len() as u64 => Ok(Vertex(vertex as u32)),
            _ => Err(malformed()),
        });
        by_slot.collect()
    }

    /// Reads the whole hierarchy of `graph` into memory.
    pub fn load(&self, graph: &Graph, reader: &Reader, memory: &Memory) -> Result<Hierarchy> {
        let claim = memory.claim((self.links() as usize).saturating_mul(size_of::<Link>()))?;
        let by_slot = self.by_slot(graph, reader)?;
        let vertex_at = |slot: u64| by_slot.get(slot as usize).copied().ok_or_else(malformed);
        let link = |[other, cost, middle_plus_one, _]: [u64; 4]| {
            let middle = middle_plus_one.checked_sub(1).map_or(Ok(Link::ARC), vertex_at)?;
            // Whatever the file says, the builders' sums must not overflow, and every link must cost something.
            Ok(Link { other: vertex_at(other)?, middle, cost: cost.clamp(1, COST_LIMIT) })
        };
        let load = |stored: &Lists<4>| {
            let mut slots = self.slots.cursor(reader);
            let mut links = stored.cursor(reader);
            let mut lists = Adjacency::default();
            let mut list = Vec::new();
            for vertex in graph.arcs.vertices() {
                let [slot] = slots.row(vertex.row())?;
                links.read(slot, |mut rows| rows.try_for_each(|row| link(row).map(|link| list.push(link))))?;
                lists.push(list.drain(..));
                // The two tables must be each other's inverse, and lists that overlap must not multiply the links.
                if vertex_at(slot)? != vertex || lists.items().len() as u64 > stored.rows() {
                    return Err(malformed());
                }
            }
            lists.shrink_to_fit();
            Ok(lists)
        };
        Ok(Hierarchy { links: self.directions.iter().map(load).collect::<Result<_>>()?, _claim: claim })
    }
}

fn malformed() -> Error {
    Error::corrupt("the hierarchy does not fit the network")
}

pub(super) fn tiers_above(slot: usize) -> u32 {
    (slot / TOP_TIER).checked_ilog(TIER_GROWTH).map_or(0, |tiers| tiers + 1)
}

/// The slots of each tier, from the top down.
fn tiers(vertices: usize) -> impl Iterator<Item = Range<usize>> {
    let next = move |tier: &Range<usize>| (tier.end < vertices).then(|| tier.end..vertices.min(tier.end * TIER_GROWTH));
    std::iter::successors(Some(0..TOP_TIER.min(vertices)), next)
}
