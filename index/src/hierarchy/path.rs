//! Paths from the stored hierarchy: finding their links, and turning those into vertices.
//!
//! With hub labels the links need no search in the order of cost. The labels name the peak. And some shortest way up to
//! it passes only hubs of its start, each at the cost that the label says, so all other links can be passed over.

use silcdb_engine::{Error, Result};

use super::search::{HierarchyReader, HierarchySlot};
use super::stored::tiers_above;
use super::unpacked;
use crate::labels::{Hub, LabelReader};
use crate::{Direction, Vertex, WorkCounters};

/// Room that is made at once for the vertices of a path.
const EXPECTED_VERTICES: usize = 512;

/// A link as a path travels it.
#[derive(Clone, Copy)]
struct Step {
    ends: [HierarchySlot; 2],
    /// Whether it is kept at its tail.
    goes_up: bool,
    middle: Option<HierarchySlot>,
    unpacked_at: Option<u64>,
}

impl Step {
    /// The step of a row that is kept at `lower`, in the list for searches in this direction.
    #[inline]
    fn new(lower: HierarchySlot, direction: Direction, [higher, _, middle, address]: [u64; 4]) -> Self {
        let goes_up = direction == Direction::Forward;
        let higher = higher as HierarchySlot;
        Self {
            ends: if goes_up { [lower, higher] } else { [higher, lower] },
            goes_up,
            middle: middle.checked_sub(1).map(|middle| middle as HierarchySlot),
            unpacked_at: address.checked_sub(1),
        }
    }
}

/// A hub that a way up has come to.
#[derive(Clone, Copy)]
struct Reached {
    slot: HierarchySlot,
    cost: u64,
    /// The index of the one before it, and the link from there.
    by: Option<(usize, Step)>,
}

/// A set of costs that may take others for its own, as a Bloom filter does.
struct CostFilter([u64; Self::WORDS]);

impl CostFilter {
    const WORDS: usize = 32;

    fn of(costs: impl Iterator<Item = u64>) -> Self {
        let mut filter = Self([0; Self::WORDS]);
        for (word, bit) in costs.map(Self::place) {
            filter.0[word] |= bit;
        }
        filter
    }

    /// By Fibonacci hashing, since the low bits of costs may all be alike.
    #[inline]
    fn place(cost: u64) -> (usize, u64) {
        let hash = cost.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (u64::BITS - (64 * Self::WORDS).ilog2());
        (hash as usize / 64, 1 << (hash % 64))
    }

    #[inline]
    fn may_hold(&self, cost: u64) -> bool {
        let (word, bit) = Self::place(cost);
        self.0[word] & bit != 0
    }
}

/// The least sum of costs over the hubs that two labels share, and the indexes of that hub in each.
fn peak([forward, backward]: &[Vec<(Hub, u64)>; 2]) -> Option<(u64, [usize; 2])> {
    let mut best = (u64::MAX, [0; 2]);
    let mut indexes = [0; 2];
    while let (Some(&(own, to_hub)), Some(&(other, from_hub))) = (forward.get(indexes[0]), backward.get(indexes[1])) {
        let cost = if own == other { to_hub + from_hub } else { u64::MAX };
        if cost < best.0 {
            best = (cost, indexes);
        }
        indexes = [indexes[0] + usize::from(own <= other), indexes[1] + usize::from(other <= own)];
    }
    (best.0 < u64::MAX).then_some(best)
}

impl HierarchyReader {
    /// The weight and the vertices of a shortest path.
    pub fn path(&mut self, from: Vertex, to: Vertex, work: &WorkCounters) -> Result<Option<(u64, Vec<Vertex>)>> {
        let Some((cost, slots)) = self.slots_of_path(from, to, work)? else { return Ok(None) };
        let steps = slots.windows(2).rev().map(|ends| self.step_between(ends[0], ends[1])).collect::<Result<_>>()?;
        Ok(Some((self.costs.weight(cost), self.unpack(from, steps)?)))
    }

    /// The same with the help of labels. If those were built on another order of the vertices, it may have to search.
    pub fn path_by_labels(
        &mut self,
        labels: &mut LabelReader,
        from: Vertex,
        to: Vertex,
        work: &WorkCounters,
    ) -> Result<Option<(u64, Vec<Vertex>)>> {
        let mut labels = [labels.of_vertex(from, Direction::Forward)?, labels.of_vertex(to, Direction::Backward)?];
        let Some((cost, peaks)) = peak(&labels) else { return Ok(None) };
        let up = self.climb(from, Direction::Forward, &mut labels[0], peaks[0], work)?;
        let down = self.climb(to, Direction::Backward, &mut labels[1], peaks[1], work)?;
        let Some((up, mut steps)) = up.zip(down) else { return self.path(from, to, work) };
        steps.reverse();
        steps.extend(up);
        Ok(Some((self.costs.weight(cost), self.unpack(from, steps)?)))
    }

    fn vertex(&mut self, slot: HierarchySlot) -> Result<Vertex> {
        Ok(Vertex(self.vertices.row(slot.into())?[0] as u32))
    }

    /// The links between a vertex and one of its hubs, from the hub down. The label loses the costs of the hubs passed.
    fn climb(
        &mut self,
        start: Vertex,
        direction: Direction,
        label: &mut [(Hub, u64)],
        peak: usize,
        work: &WorkCounters,
    ) -> Result<Option<Vec<Step>>> {
        let (peak, peak_cost) = label[peak];
        let peak_slot = match peak.vertex() {
            Some(vertex) => self.slots.row(vertex.row())?[0] as HierarchySlot,
            None => peak.0,
        };
        let peak_tier = tiers_above(peak_slot as usize);
        let start = self.slots.row(start.row())?[0] as HierarchySlot;
        let mut reached = Vec::with_capacity(label.len());
        reached.push(Reached { slot: start, cost: 0, by: None });
        let mut pending = vec![0];
        let mut rows = Vec::new();
        // Most links lead to no hub at its cost. That shows in the cost alone, without finding out where they lead.
        let wanted = CostFilter::of(label.iter().map(|&(_, cost)| cost).filter(|&cost| cost <= peak_cost));
        while reached[reached.len() - 1].slot != peak_slot {
            let Some(index) = pending.pop() else { return Ok(None) };
            let Reached { slot, cost, .. } = reached[index];
            work.vertices_visited.add(1);
            rows.clear();
            self.link_cursor(direction).read(slot.into(), |links| {
                for row @ [_, link_cost, ..] in links {
                    if wanted.may_hold(cost.wrapping_add(link_cost)) && link_cost <= peak_cost - cost {
                        rows.push(row);
                    }
                }
                Ok(())
            })?;
            let first_new = pending.len();
            for &row @ [higher, link_cost, ..] in &rows {
                let higher = higher as HierarchySlot;
                if tiers_above(higher as usize) < peak_tier {
                    continue;
                }
                let hub = Hub::of_slot(higher, || self.vertex(higher))?;
                let Ok(position) = label.binary_search_by_key(&hub, |&(hub, _)| hub) else { continue };
                if label[position].1 == cost + link_cost {
                    label[position].1 = u64::MAX;
                    pending.push(reached.len());
                    let by = Some((index, Step::new(slot, direction, row)));
                    reached.push(Reached { slot: higher, cost: cost + link_cost, by });
                    if higher == peak_slot {
                        break;
                    }
                }
            }
            // The peak is mostly far away, so the longest link is tried first.
            pending[first_new..].sort_unstable_by_key(|&index| reached[index].cost);
        }
        let last = reached[reached.len() - 1];
        let steps = std::iter::successors(last.by, |&(before, _)| reached[before].by).map(|(_, step)| step);
        Ok((last.cost == peak_cost).then(|| steps.collect()))
    }

    /// The link that is kept at `lower` and leads to `higher`, if there is one.
    #[inline]
    fn step_at(&mut self, lower: HierarchySlot, direction: Direction, higher: HierarchySlot) -> Result<Option<Step>> {
        let leads_to_higher = |&[other, ..]: &[u64; 4]| other == u64::from(higher);
        let row = self.link_cursor(direction).read(lower.into(), |mut rows| Ok(rows.find(leads_to_higher)))?;
        Ok(row.map(|row| Step::new(lower, direction, row)))
    }

    fn step_between(&mut self, tail: HierarchySlot, head: HierarchySlot) -> Result<Step> {
        // The link is kept at its lower end. That more often has the later slot, so it is tried first; but within a
        // tier, slots say nothing of rank.
        let mut guesses = [(Direction::Forward, tail, head), (Direction::Backward, head, tail)];
        guesses.sort_unstable_by_key(|&(_, _, higher)| higher);
        for (direction, lower, higher) in guesses {
            if let Some(step) = self.step_at(lower, direction, higher)? {
                return Ok(step);
            }
        }
        Err(missing_link())
    }

    /// The vertices of a path, given a stack of its links with the first on top.
    fn unpack(&mut self, from: Vertex, mut ahead: Vec<Step>) -> Result<Vec<Vertex>> {
        let mut path = Vec::with_capacity(EXPECTED_VERTICES);
        path.push(from);
        while let Some(Step { ends: [tail, head], goes_up, middle, unpacked_at }) = ahead.pop() {
            // A shortest path repeats no vertex.
            if path.len() + ahead.len() >= self.vertex_count as usize {
                return Err(Error::corrupt("the hierarchy's shortcuts run in a circle"));
            }
            if let Some(address) = unpacked_at {
                let first = path.len();
                self.unpacked.record(address, |record| unpacked::decode(record, &mut path))?;
                if !goes_up {
                    path[first..].reverse();
                }
            } else if let Some(middle) = middle {
                for (direction, end) in [(Direction::Forward, head), (Direction::Backward, tail)] {
                    ahead.push(self.step_at(middle, direction, end)?.ok_or_else(missing_link)?);
                }
                continue;
            }
            path.push(self.vertex(head)?);
        }
        Ok(path)
    }
}

fn missing_link() -> Error {
    Error::corrupt("a shortcut of the hierarchy lacks one of its halves")
}
