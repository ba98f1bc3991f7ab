//! Labels for builders, which measure the same few thousand vertices over and over. No query uses this.

use silcdb_engine::codec::Decoder;
use silcdb_engine::{Error, Result, Snapshot};

use super::{Hub, LabelReader, Labels, label::Label};
use crate::network::{COST_LIMIT, Facts};
use crate::{Direction, Kernel, Vertex, scramble::scramble};

/// The cache has two to this power entries for each direction.
const INDEX_BITS: u32 = 13;

/// Stored labels, from which each thread of a builder reads through the pool.
#[derive(Clone, Copy)]
pub struct LabelSource<'a> {
    /// Their layout.
    pub labels: &'a Labels,
    /// The commit that holds them.
    pub snapshot: &'a Snapshot,
}

#[derive(Clone, Default)]
struct CachedLabel {
    vertex: Option<Vertex>,
    bytes: Vec<u8>,
}

/// One label, unpacked into an array with a place for every hub.
struct UnpackedLabel {
    owner: Option<(Vertex, Direction)>,
    /// By hub: the cost with its bits inverted. A hub that the label lacks has zero, which reads back as `u64::MAX`,
    /// so the array can start as zeroed memory.
    inverted_costs: Vec<u64>,
    /// The hubs that must be cleared before the next label.
    hubs: Vec<u32>,
}

/// The labels that one thread has read last. A hash of the vertex picks the one entry that may hold its label.
pub(crate) struct LabelCache {
    reader: LabelReader,
    /// By direction.
    entries: [Vec<CachedLabel>; 2],
    /// Calls in a row mostly share an end, and a look-up for each hub of the other end is much faster than a merge.
    unpacked: UnpackedLabel,
    last_target: Vertex,
}

/// Between two different vertices of one strong component there is a path, and every path costs something.
fn checked(cost: u64) -> Result<u64> {
    if (1..COST_LIMIT).contains(&cost) { Ok(cost) } else { Err(Error::corrupt("the labels do not fit the network")) }
}

impl LabelSource<'_> {
    /// What the labels in one thread's cache come to. An entry keeps the room of the longest that it has held.
    pub(crate) fn cache_bytes(&self) -> usize {
        let label_count = self.labels.directory.rows().max(1);
        let mean_bytes = self.labels.pages * self.snapshot.page_size() as u64 / label_count;
        let entries = (1 << INDEX_BITS).min(label_count) * Direction::BOTH.len() as u64;
        (2 * mean_bytes * entries) as usize
    }
}

impl LabelCache {
    pub fn new(source: LabelSource<'_>, facts: &Facts) -> Self {
        let hub_count = (Hub::TOP + facts.vertices) as usize;
        Self {
            reader: source.labels.reader_of(facts.costs, &source.snapshot.reader()),
            entries: Direction::BOTH.map(|_| vec![CachedLabel::default(); 1 << INDEX_BITS]),
            unpacked: UnpackedLabel { owner: None, inverted_costs: vec![0; hub_count], hubs: Vec::new() },
            last_target: Vertex(0),
        }
    }

    /// Brings a label into the cache, and returns the index of its entry.
    #[inline(always)]
    fn load(&mut self, vertex: Vertex, direction: Direction) -> Result<usize> {
        let index = (scramble(vertex) >> (u32::BITS - INDEX_BITS)) as usize;
        let entry = &mut self.entries[direction as usize][index];
        if entry.vertex != Some(vertex) {
            self.reader.copy(vertex, direction, &mut entry.bytes)?;
            entry.vertex = Some(vertex);
        }
        Ok(index)
    }

    /// The cost between two vertices of one strong component.
    pub fn cost(&mut self, from: Vertex, to: Vertex) -> Result<u64> {
        if from == to {
            return Ok(0);
        }
        let source = (from, Direction::Forward);
        let target = (to, Direction::Backward);
        // An end that is unpacked already stays so. Failing that, a target that comes twice is likely to come again.
        let is_target_repeated = std::mem::replace(&mut self.last_target, to) == to;
        let owner = self.unpacked.owner;
        let unpacks_target = owner == Some(target) || (owner != Some(source) && is_target_repeated);
        let [unpacked_end, (other_end, direction)] = if unpacks_target { [target, source] } else { [source, target] };
        if owner != Some(unpacked_end) {
            self.unpack(unpacked_end)?;
        }

        let index = self.load(other_end, direction)?;
        let bytes = &self.entries[direction as usize][index].bytes;
        let inverted_costs = &self.unpacked.inverted_costs[..];
        let mut least = u64::MAX;
        let try_hub = |hub: Hub, cost: u64| {
            let rest = !inverted_costs.get(hub.0 as usize).unwrap_or(&0);
            least = least.min(cost.saturating_add(rest));
        };
        Kernel::Avx2.run(
            #[inline(always)]
            || Label::parse(Decoder::new(bytes)).map(|label| label.for_each(try_hub)),
        )?;
        checked(least)
    }

    /// As [`LabelCache::cost`], for a caller whose ends change from call to call.
    #[cfg(feature = "pcp")]
    pub fn cost_by_merge(&mut self, from: Vertex, to: Vertex) -> Result<u64> {
        if from == to {
            return Ok(0);
        }
        let source_index = self.load(from, Direction::Forward)?;
        let target_index = self.load(to, Direction::Backward)?;
        let [forward, backward] = &self.entries;
        let source = Decoder::new(&forward[source_index].bytes);
        let target = Decoder::new(&backward[target_index].bytes);
        Kernel::Avx2.run(
            #[inline(always)]
            || checked(Label::parse(source)?.least_cost_with(&Label::parse(target)?).unwrap_or(0)),
        )
    }

    fn unpack(&mut self, (vertex, direction): (Vertex, Direction)) -> Result<()> {
        let index = self.load(vertex, direction)?;
        let bytes = &self.entries[direction as usize][index].bytes;
        self.unpacked.owner = Some((vertex, direction));
        let inverted_costs = &mut self.unpacked.inverted_costs[..];
        let hubs = &mut self.unpacked.hubs;
        hubs.drain(..).for_each(|hub| inverted_costs[hub as usize] = 0);
        let put = |hub: Hub, cost: u64| {
            if let Some(inverted_cost) = inverted_costs.get_mut(hub.0 as usize) {
                *inverted_cost = !cost;
                hubs.push(hub.0);
            }
        };
        Kernel::Avx2.run(
            #[inline(always)]
            || Label::parse(Decoder::new(bytes)).map(|label| label.for_each(put)),
        )
    }

    /// Calls `visit` with each hub of a vertex, in order, and the cost to it or from it.
    #[cfg(feature = "pcp")]
    #[inline(always)]
    pub fn for_each(&mut self, vertex: Vertex, direction: Direction, visit: impl FnMut(Hub, u64)) -> Result<()> {
        let index = self.load(vertex, direction)?;
        Label::parse(Decoder::new(&self.entries[direction as usize][index].bytes)).map(|label| label.for_each(visit))
    }
}
