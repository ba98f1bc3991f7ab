//! Distances and paths from the stored hierarchy: two searches that climb until they meet.

use rustc_hash::FxHashMap;
use silcdb_engine::{Error, ListCursor, Reader, Result, TableCursor};
use smallvec::SmallVec;

use super::StoredHierarchy;
use crate::network::{Costs, Network};
use crate::{Direction, MinHeap, Vertex, WorkCounters};

type Slot = u32;

/// One of the two searches.
#[derive(Default)]
struct Climb {
    /// The cost of each slot reached, and the slot before it.
    reached: FxHashMap<Slot, (u64, Slot)>,
    queue: MinHeap<u64, Slot>,
}

/// Answers from a stored hierarchy.
pub struct HierarchyReader {
    slots: TableCursor<1>,
    vertices: TableCursor<1>,
    directions: SmallVec<[ListCursor<3>; 2]>,
    climbs: [Climb; 2],
    costs: Costs,
    vertex_count: u32,
}

impl StoredHierarchy {
    /// A reader that has yet to ask for a page.
    pub fn reader(&self, network: &Network, reader: &Reader) -> HierarchyReader {
        HierarchyReader {
            slots: self.slots.cursor(reader),
            vertices: self.vertices.cursor(reader),
            directions: self.directions.iter().map(|links| links.cursor(reader)).collect(),
            climbs: Default::default(),
            costs: network.facts.costs,
            vertex_count: network.facts.vertices,
        }
    }
}

impl HierarchyReader {
    /// The weight of a shortest path.
    pub fn distance(&mut self, from: Vertex, to: Vertex, work: &WorkCounters) -> Result<Option<u64>> {
        Ok(self.meet(from, to, work)?.map(|(cost, _)| self.costs.weight(cost)))
    }

    /// The vertices of a shortest path.
    pub fn path(&mut self, from: Vertex, to: Vertex, work: &WorkCounters) -> Result<Option<Vec<Vertex>>> {
        let Some((_, top)) = self.meet(from, to, work)? else { return Ok(None) };
        let [up, down] = self.climbs.each_ref().map(|climb| {
            std::iter::successors(Some(top), |slot| Some(climb.reached[slot].1).filter(|before| before != slot))
        });
        // The slots still to pass, last first. A shortcut is replaced by putting its middle on top.
        let mut ahead: Vec<Slot> = down.collect();
        ahead.reverse();
        ahead.extend(up.skip(1));
        let (mut path, mut here) = (vec![from], ahead.pop().unwrap_or(top));
        while let Some(&next) = ahead.last() {
            if path.len() + ahead.len() > self.vertex_count as usize {
                return Err(Error::corrupt("the hierarchy's shortcuts run in a circle"));
            }
            match self.middle(here, next)? {
                Some(middle) => ahead.push(middle),
                None => {
                    path.push(Vertex(self.vertices.row(next.into())?[0] as u32));
                    here = ahead.pop().unwrap_or(next);
                }
            }
        }
        Ok(Some(path))
    }

    fn cursors(&mut self, direction: Direction) -> &mut ListCursor<3> {
        let index = (direction as usize).min(self.directions.len() - 1);
        &mut self.directions[index]
    }

    /// The slot that the link from `tail` to `head` passes, if it is a shortcut.
    fn middle(&mut self, tail: Slot, head: Slot) -> Result<Option<Slot>> {
        let mut ends = [(Direction::Forward, tail, head), (Direction::Backward, head, tail)];
        // The link is kept at its lower end, which more often has the later slot.
        ends.sort_unstable_by_key(|&(_, _, higher)| higher);
        for (direction, lower, higher) in ends {
            let link =
                self.cursors(direction).read(lower.into(), |mut rows| Ok(rows.find(|row| row[0] == higher.into())))?;
            if let Some([_, _, middle]) = link {
                return Ok(middle.checked_sub(1).map(|middle| middle as Slot));
            }
        }
        Err(Error::corrupt("a shortcut of the hierarchy lacks one of its halves"))
    }

    fn links(&mut self, direction: Direction, slot: Slot, out: &mut Vec<(Slot, u64)>) -> Result<()> {
        out.clear();
        self.cursors(direction).read(slot.into(), |rows| {
            out.extend(rows.map(|[other, cost, _]| (other as Slot, cost)));
            Ok(())
        })
    }

    /// The cost of a shortest path, and its highest slot.
    fn meet(&mut self, from: Vertex, to: Vertex, work: &WorkCounters) -> Result<Option<(u64, Slot)>> {
        for (climb, vertex) in self.climbs.iter_mut().zip([from, to]) {
            let slot = self.slots.row(vertex.row())?[0] as Slot;
            climb.reached.clear();
            climb.reached.insert(slot, (0, slot));
            climb.queue.clear();
            climb.queue.push_counted(0, slot, work);
        }
        let (mut best, mut links) = (None::<(u64, Slot)>, Vec::new());
        loop {
            let fronts =
                Direction::BOTH.into_iter().filter_map(|way| Some((self.climbs[way as usize].queue.least()?, way)));
            let next =
                fronts.min_by_key(|&(cost, _)| cost).filter(|&(cost, _)| best.is_none_or(|(least, _)| cost < least));
            let Some((_, direction)) = next else { return Ok(best) };
            let [this, other] = [direction, direction.opposite()].map(|way| way as usize);
            let Some((cost, slot)) = self.climbs[this].queue.pop_counted(work) else { continue };
            if self.climbs[this].reached[&slot].0 < cost {
                continue;
            }
            work.vertices_visited.add(1);
            if let Some(&(rest, _)) = self.climbs[other].reached.get(&slot) {
                best = best.into_iter().chain([(cost.saturating_add(rest), slot)]).min();
            }
            // A vertex that is reached more cheaply from above lies on no shortest climb.
            self.links(direction.opposite(), slot, &mut links)?;
            let reached = &self.climbs[this].reached;
            if links
                .iter()
                .any(|(higher, link)| reached.get(higher).is_some_and(|known| known.0.saturating_add(*link) < cost))
            {
                continue;
            }
            if self.directions.len() > 1 {
                self.links(direction, slot, &mut links)?;
            }
            let Climb { reached, queue } = &mut self.climbs[this];
            for &(higher, link) in &links {
                let (cost, known) = (cost.saturating_add(link), reached.entry(higher).or_insert((u64::MAX, slot)));
                if cost < known.0 {
                    *known = (cost, slot);
                    queue.push_counted(cost, higher, work);
                }
            }
        }
    }
}
