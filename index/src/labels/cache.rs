//! Labels for builders, which measure the same few thousand vertices over and over. No query uses this.

use silcdb_engine::{Error, Result, Snapshot};

use super::{Hub, LabelReader, Labels};
use crate::network::{COST_LIMIT, Facts};
use crate::{Direction, Vertex, scramble::scramble};

/// What the labels in one thread's cache should come to, and the most entries that it has.
const CACHE_BYTES: u64 = 6 << 20;
const MOST_ENTRIES: u64 = 1 << 14;

/// Stored labels, from which each thread of a builder reads through the pool.
#[derive(Clone, Copy)]
pub struct LabelSource<'a> {
    /// Their layout.
    pub labels: &'a Labels,
    /// The commit that holds them.
    pub snapshot: &'a Snapshot,
}

/// Which label is meant. In a symmetric network it is always the forward one.
type Owner = (Vertex, Direction);

#[derive(Clone, Copy)]
#[repr(Rust, packed(4))]
struct HubCost {
    hub: Hub,
    cost: u64,
}

#[derive(Clone, Default)]
struct CachedLabel {
    owner: Option<Owner>,
    hubs: Vec<HubCost>,
}

/// One label, spread over an array with a place for every hub.
struct SpreadLabel {
    label: CachedLabel,
    /// By hub: the cost with its bits inverted. A hub that the label lacks has zero, which reads back as `u64::MAX`,
    /// so the array can start as zeroed memory.
    inverted_costs: Vec<u64>,
}

impl SpreadLabel {
    fn replace(&mut self, label: &CachedLabel) {
        let inverted_costs = &mut self.inverted_costs[..];
        let mut set = |hub: Hub, value: u64| inverted_costs.get_mut(hub.0 as usize).map(|place| *place = value);
        self.label.hubs.iter().for_each(|old| _ = set(old.hub, 0));
        label.hubs.iter().for_each(|new| _ = set(new.hub, !new.cost));
        self.label.owner = label.owner;
        self.label.hubs.clone_from(&label.hubs);
    }

    /// The least sum of costs over the hubs that it shares with another label.
    #[inline]
    fn least_cost_with(&self, other: &CachedLabel) -> u64 {
        let through = |&HubCost { hub, cost }: &HubCost| {
            cost.saturating_add(!self.inverted_costs.get(hub.0 as usize).unwrap_or(&0))
        };
        other.hubs.iter().map(through).fold(u64::MAX, u64::min)
    }
}

/// The labels that one thread has read last, decoded. A hash of the vertex picks the one entry that may hold its label.
pub(crate) struct LabelCache {
    reader: LabelReader,
    is_symmetric: bool,
    /// Their number is a power of two.
    entries: Vec<CachedLabel>,
    /// Calls in a row mostly share an end, and a look-up for each hub of the other end is much faster than a merge.
    spread: SpreadLabel,
    last_target: Vertex,
}

impl LabelSource<'_> {
    fn mean_bytes(&self) -> u64 {
        (self.labels.hubs / self.labels.directory.rows().max(1) + 1) * size_of::<HubCost>() as u64
    }

    fn cache_entries(&self) -> usize {
        let wanted = (CACHE_BYTES / self.mean_bytes()).min(2 * self.labels.directory.rows());
        1 << wanted.clamp(2, MOST_ENTRIES).ilog2()
    }

    /// What the labels in one thread's cache come to. An entry keeps the room of the longest that it has held.
    pub(crate) fn cache_bytes(&self) -> usize {
        2 * self.mean_bytes() as usize * self.cache_entries()
    }
}

impl LabelCache {
    pub fn new(source: LabelSource<'_>, facts: &Facts) -> Self {
        let hub_count = (Hub::TOP + facts.vertices) as usize;
        Self {
            reader: source.labels.reader_of(facts.costs, &source.snapshot.reader()),
            is_symmetric: facts.is_symmetric,
            entries: vec![CachedLabel::default(); source.cache_entries()],
            spread: SpreadLabel { label: CachedLabel::default(), inverted_costs: vec![0; hub_count] },
            last_target: Vertex(0),
        }
    }

    #[inline(always)]
    fn owner(&self, vertex: Vertex, direction: Direction) -> Owner {
        (vertex, if self.is_symmetric { Direction::Forward } else { direction })
    }

    /// Brings a label into the cache, and returns the index of its entry.
    #[inline(always)]
    fn load(&mut self, owner: Owner) -> Result<usize> {
        let (vertex, direction) = owner;
        let index = (scramble(vertex) >> (u32::BITS - self.entries.len().ilog2())) as usize ^ direction as usize;
        let entry = &mut self.entries[index];
        if entry.owner != Some(owner) {
            entry.owner = None;
            entry.hubs.clear();
            self.reader.append(vertex, direction, &mut entry.hubs, |hub, cost| HubCost { hub, cost })?;
            entry.owner = Some(owner);
        }
        Ok(index)
    }

    /// The cost between two vertices of one strong component.
    pub fn cost(&mut self, from: Vertex, to: Vertex) -> Result<u64> {
        // A target that comes twice is likely to come again.
        let is_target_repeated = std::mem::replace(&mut self.last_target, to) == to;
        self.cost_keeping(from, to, if is_target_repeated { Direction::Backward } else { Direction::Forward })
    }

    /// The same for a caller that knows which label it will ask for again: the forward one of `from`, or the other.
    pub fn cost_keeping(&mut self, from: Vertex, to: Vertex, kept: Direction) -> Result<u64> {
        if from == to {
            return Ok(0);
        }
        let ends = [self.owner(from, Direction::Forward), self.owner(to, Direction::Backward)];
        // An end that is spread out already stays so.
        let spread_end = match ends.iter().position(|&end| self.spread.label.owner == Some(end)) {
            Some(end) => end,
            None => {
                let index = self.load(ends[kept as usize])?;
                self.spread.replace(&self.entries[index]);
                kept as usize
            }
        };
        let index = self.load(ends[1 - spread_end])?;
        // Between two different vertices of one strong component there is a path, and every path costs something.
        match self.spread.least_cost_with(&self.entries[index]) {
            cost @ 1..COST_LIMIT => Ok(cost),
            _ => Err(Error::corrupt("the labels do not fit the network")),
        }
    }

    /// Calls `visit` with each hub of a vertex, in order, and the cost to it or from it.
    #[cfg(feature = "pcp")]
    #[inline(always)]
    pub fn for_each(&mut self, vertex: Vertex, direction: Direction, mut visit: impl FnMut(Hub, u64)) -> Result<()> {
        let index = self.load(self.owner(vertex, direction))?;
        self.entries[index].hubs.iter().for_each(|&HubCost { hub, cost }| visit(hub, cost));
        Ok(())
    }
}
