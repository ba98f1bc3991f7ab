//! The one recursion behind both oracles: a pair of blocks becomes a record if it passes the tests, and is otherwise
//! split in two.
//!
//! With the separation test this is Algorithm 1 of "Distance Oracles for Spatial Networks", and with the coherence test
//! Algorithm 11 of "Scalable Query Processing on Spatial Networks". Those split both blocks into quadrants at once;
//! here one block is halved at a time.
//!
//! A split shares out the vertex pairs of the whole among its parts, so each ends in exactly one record. The recursion
//! ends because two single vertices pass every test. It goes depth first, and so yields the records in the order of
//! their keys, with no sort.
//!
//! A task is a range of keys. It starts from the roots and skips the pairs outside its range, so tasks share nothing.
//! Its piece is a byte that names the kind, and the cells of its rows as varints. The last tasks give the codes of the
//! vertices instead.

use std::ops::RangeInclusive;

use silcdb_engine::{Error, Result};

use super::RecordFields;
use super::assemble::{CODES_PIECE, ROWS_PIECE, put_code, put_row};
use super::block_pair::BlockPair;
use super::block_tree::BlockTree;
#[cfg(feature = "pcp")]
use super::coherence::CoherenceTest;
use super::key::PAIR_BITS;
use super::leaf::{self, Row, WEIGHT_COLUMN};
use super::separation::{SeparationTest, WeightBounds};
use crate::job::Scratch;
use crate::labels::{LabelCache, LabelSource};
use crate::{Claim, Job, Memory, Producer, Vertex, network::Graph};

const CODES_PER_TASK: usize = 1 << 16;
/// The work of a task is counted in vertices. It is those of the network divided by this, but no less than the least.
const TASKS_PER_NETWORK: usize = 2048;
const LEAST_TASK_WORK: usize = 128;
/// Two blocks are near each other if the bounds on their weights differ by more than this factor.
const NEAR_RATIO: u64 = 3;
/// Blocks that do not overlap are taken to need this many times less work for each vertex than those that do.
const DISJOINT_DISCOUNT: usize = 8;
/// One-way streets make radii loose bounds. So there a pair is split until it is within this share of ε, and its
/// parts are then merged as far as ε allows.
const DIRECTED_SHARE: f64 = 0.8;

/// Works out the records of an oracle.
pub struct PairProducer<'a> {
    pub(super) graph: &'a Graph,
    labels: LabelSource<'a>,
    pub(super) tree: BlockTree,
    pub(super) fields: RecordFields,
    separation: Option<SeparationTest>,
    #[cfg(feature = "pcp")]
    coherence: Option<CoherenceTest<'a>>,
    /// The first key of each task that gives records.
    task_starts: Vec<u128>,
    caches: Scratch<LabelCache>,
    pub(super) memory: Memory,
    _for_caches: Claim,
}

/// The rows of one task.
struct Rows {
    rows: Vec<Row>,
    claim: Claim,
}

impl Rows {
    #[inline]
    fn push(&mut self, row: Row) -> Result<()> {
        self.rows.push(row);
        // The piece that is made of them is shorter than they are.
        self.claim.cover(2 * size_of_val(&self.rows[..]))
    }
}

impl<'a> PairProducer<'a> {
    /// Measures the blocks and plans the tasks. The records have weights if there is an `epsilon`.
    pub fn new(graph: &'a Graph, labels: LabelSource<'a>, epsilon: Option<f64>, job: Job<'_>) -> Result<Self> {
        let mut producer = Self {
            _for_caches: job.memory.claim(job.threads.count() * labels.cache_bytes())?,
            memory: job.memory.clone(),
            graph,
            labels,
            tree: BlockTree::new(graph, labels, job)?,
            fields: RecordFields { epsilon, has_stem_cuts: false },
            separation: epsilon.map(SeparationTest::new),
            #[cfg(feature = "pcp")]
            coherence: None,
            task_starts: Vec::new(),
            caches: job.scratch(),
        };
        producer.task_starts = producer.plan_tasks()?;
        Ok(producer)
    }

    /// Makes its records path-coherent pairs.
    #[cfg(feature = "pcp")]
    pub fn with_stem_cuts(mut self, hierarchy: &crate::hierarchy::StoredHierarchy, job: Job<'_>) -> Result<Self> {
        let reader = self.labels.snapshot.reader();
        self.coherence = Some(CoherenceTest::new(self.graph, &self.tree, hierarchy, &reader, job)?);
        self.fields.has_stem_cuts = true;
        Ok(self)
    }

    pub(super) fn cache(&self) -> impl std::ops::DerefMut<Target = LabelCache> {
        self.caches.get_or(|| LabelCache::new(self.labels, &self.graph.facts))
    }

    #[inline]
    fn weight_bounds(&self, pair: &BlockPair, labels: &mut LabelCache) -> Result<WeightBounds> {
        let sources = self.tree.ball(pair.sources);
        let targets = self.tree.ball(pair.targets);
        let between = self.graph.facts.costs.weight(labels.cost(sources.representative, targets.representative)?);
        Ok(WeightBounds::new(sources, between, targets, pair.sources.len() * pair.targets.len()))
    }

    /// Cuts the keys into ranges of similar work, and returns the first key of each.
    fn plan_tasks(&self) -> Result<Vec<u128>> {
        let task_work = (self.graph.len() / TASKS_PER_NETWORK).max(LEAST_TASK_WORK);
        let mut labels = self.cache();
        let mut task_starts = Vec::new();
        // As if a task had just been filled, so that the first pair starts one.
        let mut work_in_task = task_work;
        let mut waiting = Vec::new();
        for (component, root) in self.tree.roots() {
            waiting.push(BlockPair::of_component(component, root));
            while let Some(pair) = waiting.pop() {
                let vertices = pair.sources.len() + pair.targets.len();
                // Most records lie between blocks that are near each other, so large pairs of those are shared out.
                if vertices > task_work {
                    let bounds = self.weight_bounds(&pair, &mut labels)?;
                    if NEAR_RATIO * bounds.least < bounds.greatest {
                        waiting.extend(pair.split(&self.tree, self.graph.facts.is_symmetric).rev());
                        continue;
                    }
                }
                if work_in_task >= task_work {
                    task_starts.push(pair.first_key);
                    work_in_task = 0;
                }
                work_in_task += if pair.overlaps() { vertices } else { vertices.min(task_work) / DISJOINT_DISCOUNT };
            }
        }
        Ok(task_starts)
    }

    /// The row of a pair and the bounds on its weights, if it passes every test. Two single vertices do.
    #[inline]
    pub(super) fn test(&self, pair: &BlockPair, labels: &mut LabelCache) -> Result<Option<(Row, WeightBounds)>> {
        match self.try_tests(pair, labels)? {
            None if pair.is_vertex_pair() => Err(Error::corrupt("the labels do not fit the network")),
            outcome => Ok(outcome),
        }
    }

    #[inline]
    fn try_tests(&self, pair: &BlockPair, labels: &mut LabelCache) -> Result<Option<(Row, WeightBounds)>> {
        let mut row = leaf::row_of_key(pair.first_key);
        let mut bounds = WeightBounds::default();
        // Blocks that overlap are split without a test (lines 4 to 7 of Algorithm 1), down to a vertex with itself.
        // The paper drops that pair. Here it has a record of weight zero, so that every key has a true one.
        if pair.overlaps() {
            return Ok(pair.is_vertex_pair().then_some((row, bounds)));
        }
        // The cheaper test comes first.
        if let Some(separation) = self.separation {
            bounds = self.weight_bounds(pair, labels)?;
            let leaves_room_to_merge = !self.graph.facts.is_symmetric && !self.fields.has_stem_cuts;
            let share = if leaves_room_to_merge { DIRECTED_SHARE } else { 1.0 };
            let Some(code) = separation.tightened(share).weight_code(bounds) else { return Ok(None) };
            row[WEIGHT_COLUMN] = code;
        }
        #[cfg(feature = "pcp")]
        if let Some(coherence) = &self.coherence {
            let Some(stem_cut) = coherence.stem_cut(&self.tree, pair, labels)? else { return Ok(None) };
            leaf::set_stem_cut(&mut row, stem_cut);
        }
        Ok(Some((row, bounds)))
    }

    /// Appends the rows of those records of a pair that start among `keys`. If it appends one row that covers all of
    /// the pair, it returns the bounds on that row's weights.
    fn decompose(
        &self,
        pair: BlockPair,
        keys: &RangeInclusive<u128>,
        labels: &mut LabelCache,
        rows: &mut Rows,
    ) -> Result<Option<WeightBounds>> {
        if pair.last_key < *keys.start() || *keys.end() < pair.first_key {
            return Ok(None);
        }
        if let Some((row, bounds)) = self.test(&pair, labels)? {
            // A record that reaches over several tasks belongs to the one in which it starts.
            if !keys.contains(&pair.first_key) {
                return Ok(None);
            }
            rows.push(row)?;
            return Ok(Some(bounds));
        }
        let mut bounds_of_parts = [None; 2];
        for (part, bounds) in pair.split(&self.tree, self.graph.facts.is_symmetric).zip(&mut bounds_of_parts) {
            *bounds = self.decompose(part, keys, labels, rows)?;
        }
        let Some((code, bounds)) = self.merged(bounds_of_parts) else { return Ok(None) };
        // The first part starts at the same key as the whole, so its row needs only the new weight.
        rows.rows.pop();
        if let Some(whole) = rows.rows.last_mut() {
            whole[WEIGHT_COLUMN] = code;
        }
        Ok(Some(bounds))
    }

    /// The weight code and the bounds of a pair whose parts have one row each, if one weight can stand for both.
    ///
    /// The parts bound the weights more tightly than the radii of the whole did, so the whole may pass after all.
    #[inline]
    pub(super) fn merged(&self, [first, second]: [Option<WeightBounds>; 2]) -> Option<(u64, WeightBounds)> {
        // Bounds say nothing of whether the two share a stem-cut.
        if self.fields.has_stem_cuts {
            return None;
        }
        let bounds = first?.union(second?);
        Some((self.separation?.weight_code(bounds)?, bounds))
    }

    /// The piece with the records that start among `keys`.
    fn rows_piece(&self, keys: RangeInclusive<u128>) -> Result<Vec<u8>> {
        let mut labels = self.cache();
        let mut rows = Rows { rows: Vec::new(), claim: self.memory.claim(0)? };
        let [first_component, last_component] = [keys.start(), keys.end()].map(|key| (key >> PAIR_BITS) as u32);
        // The last task's keys have no end, but there are no more components than vertices.
        for component in first_component..=last_component.min(self.graph.facts.vertices) {
            if let Some(root) = self.tree.root(component) {
                self.decompose(BlockPair::of_component(component, root), &keys, &mut labels, &mut rows)?;
            }
        }
        let mut piece = vec![ROWS_PIECE];
        for row in &rows.rows {
            put_row(&mut piece, row, self.fields);
        }
        Ok(piece)
    }

    /// The piece with the codes of the vertices from `first_vertex` on.
    fn codes_piece(&self, first_vertex: usize) -> Vec<u8> {
        let mut piece = vec![CODES_PIECE];
        for vertex in (first_vertex..self.graph.len()).take(CODES_PER_TASK) {
            put_code(&mut piece, self.tree.code(self.graph, Vertex(vertex as u32)));
        }
        piece
    }
}

impl Producer for PairProducer<'_> {
    fn tasks(&self) -> usize {
        self.task_starts.len() + self.graph.len().div_ceil(CODES_PER_TASK)
    }

    fn produce(&self, task: usize) -> Result<Vec<u8>> {
        let Some(&first_key) = self.task_starts.get(task) else {
            return Ok(self.codes_piece((task - self.task_starts.len()) * CODES_PER_TASK));
        };
        let last_key = self.task_starts.get(task + 1).map_or(u128::MAX, |next_start| next_start - 1);
        self.rows_piece(first_key..=last_key)
    }
}
