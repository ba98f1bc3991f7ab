//! Distances from the stored hierarchy.
//!
//! Some shortest path goes only up and then only down. So two runs of Dijkstra's algorithm over upward links, one
//! forward from the source and one backward from the target, both reach its highest vertex, its *peak*.

use rustc_hash::FxHashMap;
use silcdb_engine::{ListCursor, PageCursor, Reader, Result, TableCursor};
use smallvec::SmallVec;

use super::StoredHierarchy;
use crate::network::{Costs, Network};
use crate::{Direction, MinHeap, Vertex, WorkCounters};

/// The number under which the hierarchy stores a vertex.
pub(super) type HierarchySlot = u32;

/// The best path to a slot so far.
#[derive(Clone, Copy)]
struct BestPath {
    cost: u64,
    /// The slot before it. The start of the search is its own parent.
    parent: HierarchySlot,
}

/// A path on which the two searches have met. Cheaper ones order first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Meeting {
    cost: u64,
    peak: HierarchySlot,
}

/// One of the two searches.
#[derive(Default)]
struct UpwardSearch {
    paths: FxHashMap<HierarchySlot, BestPath>,
    queue: MinHeap<u64, HierarchySlot>,
}

impl UpwardSearch {
    fn restart(&mut self, start: HierarchySlot, work: &WorkCounters) {
        self.paths.clear();
        self.paths.insert(start, BestPath { cost: 0, parent: start });
        self.queue.clear();
        self.queue.push_counted(0, start, work);
    }

    /// Whether one of the links that come down to a slot reaches it for less than `cost`.
    #[inline]
    fn is_cheaper_from_above(&self, links_down: &[(HierarchySlot, u64)], cost: u64) -> bool {
        links_down.iter().any(|&(higher, link_cost)| {
            self.paths.get(&higher).is_some_and(|path| path.cost.saturating_add(link_cost) < cost)
        })
    }

    #[inline]
    fn relax(&mut self, slot: HierarchySlot, cost: u64, links_up: &[(HierarchySlot, u64)], work: &WorkCounters) {
        for &(higher, link_cost) in links_up {
            let cost = cost.saturating_add(link_cost);
            let known = self.paths.entry(higher).or_insert(BestPath { cost: u64::MAX, parent: slot });
            if cost < known.cost {
                *known = BestPath { cost, parent: slot };
                self.queue.push_counted(cost, higher, work);
            }
        }
    }

    /// The slots from one that has been reached back to the start.
    fn back_from(&self, slot: HierarchySlot) -> impl Iterator<Item = HierarchySlot> {
        std::iter::successors(Some(slot), |slot| {
            let parent = self.paths[slot].parent;
            (parent != *slot).then_some(parent)
        })
    }
}

/// Answers from a stored hierarchy.
pub struct HierarchyReader {
    pub(super) slots: TableCursor<1>,
    pub(super) vertices: TableCursor<1>,
    /// By direction, of which a symmetric network has one.
    links: SmallVec<[ListCursor<4>; 2]>,
    pub(super) unpacked: PageCursor,
    /// By direction.
    searches: [UpwardSearch; 2],
    pub(super) costs: Costs,
    pub(super) vertex_count: u32,
}

impl StoredHierarchy {
    /// A reader that has yet to ask for a page.
    pub fn reader(&self, network: &Network, reader: &Reader) -> HierarchyReader {
        HierarchyReader {
            slots: self.slots.cursor(reader),
            vertices: self.vertices.cursor(reader),
            links: self.directions.iter().map(|links| links.cursor(reader)).collect(),
            unpacked: PageCursor::new(reader, self.space),
            searches: Default::default(),
            costs: network.facts.costs,
            vertex_count: network.facts.vertices,
        }
    }
}

impl HierarchyReader {
    /// The weight of a shortest path.
    pub fn distance(&mut self, from: Vertex, to: Vertex, work: &WorkCounters) -> Result<Option<u64>> {
        Ok(self.meet(from, to, work)?.map(|meeting| self.costs.weight(meeting.cost)))
    }

    /// The cost of a shortest path, and the slots at which its links meet.
    pub(super) fn slots_of_path(
        &mut self,
        from: Vertex,
        to: Vertex,
        work: &WorkCounters,
    ) -> Result<Option<(u64, Vec<HierarchySlot>)>> {
        let Some(Meeting { cost, peak }) = self.meet(from, to, work)? else { return Ok(None) };
        let [forward, backward] = &self.searches;
        let mut slots: Vec<HierarchySlot> = forward.back_from(peak).collect();
        slots.reverse();
        slots.extend(backward.back_from(peak).skip(1));
        Ok(Some((cost, slots)))
    }

    #[inline]
    pub(super) fn link_cursor(&mut self, direction: Direction) -> &mut ListCursor<4> {
        let index = (direction as usize).min(self.links.len() - 1);
        &mut self.links[index]
    }

    /// Replaces `out` by the higher end and the cost of each link of a slot.
    fn read_links(
        &mut self,
        direction: Direction,
        slot: HierarchySlot,
        out: &mut Vec<(HierarchySlot, u64)>,
    ) -> Result<()> {
        out.clear();
        self.link_cursor(direction).read(slot.into(), |rows| {
            out.extend(rows.map(|[other, cost, ..]| (other as HierarchySlot, cost)));
            Ok(())
        })
    }

    /// The search whose next slot is cheaper, unless neither can still improve on `best`.
    #[inline]
    fn next_direction(&self, best: Option<Meeting>) -> Option<Direction> {
        let next_of = |direction| Some((self.searches[direction as usize].queue.least()?, direction));
        let (cost, direction) = Direction::BOTH.into_iter().filter_map(next_of).min_by_key(|&(cost, _)| cost)?;
        // The first meeting need not be the best. But no path through a later slot costs less than the way to it.
        best.is_none_or(|best| cost < best.cost).then_some(direction)
    }

    /// Runs both searches, and returns a shortest path.
    fn meet(&mut self, from: Vertex, to: Vertex, work: &WorkCounters) -> Result<Option<Meeting>> {
        for (search, vertex) in self.searches.iter_mut().zip([from, to]) {
            let [slot] = self.slots.row(vertex.row())?;
            search.restart(slot as HierarchySlot, work);
        }
        let mut best: Option<Meeting> = None;
        let mut links = Vec::new();
        while let Some(direction) = self.next_direction(best) {
            let this = direction as usize;
            let other = direction.opposite() as usize;
            let Some((cost, slot)) = self.searches[this].queue.pop_counted(work) else { continue };
            if self.searches[this].paths[&slot].cost < cost {
                // A cheaper path was found after this entry was queued.
                continue;
            }
            work.vertices_visited.add(1);
            if let Some(rest) = self.searches[other].paths.get(&slot) {
                let meeting = Meeting { cost: cost.saturating_add(rest.cost), peak: slot };
                best = Some(best.map_or(meeting, |best| best.min(meeting)));
            }
            // Stall-on-demand: if the way up to this slot is no shortest path, then no extension of it is one.
            self.read_links(direction.opposite(), slot, &mut links)?;
            if self.searches[this].is_cheaper_from_above(&links, cost) {
                continue;
            }
            // In a symmetric network, the links up are those just read.
            if self.links.len() > 1 {
                self.read_links(direction, slot, &mut links)?;
            }
            self.searches[this].relax(slot, cost, &links, work);
        }
        Ok(best)
    }
}
