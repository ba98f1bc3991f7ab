//! The one recursion behind both oracles: a pair of blocks becomes a record if it passes the tests, and otherwise
//! one of its blocks is halved. Going depth first yields the records in the order of their keys.
//!
//! A task is a range of keys. Its piece is a zero byte and the rows of its records; the last tasks instead give a
//! one and the codes of vertices. A symmetric network has only the pairs whose source has the greater code.

use std::ops::RangeInclusive;

use silcdb_engine::codec::Encode;
use silcdb_engine::{Error, Result};

use super::blocks::{Block, Blocks};
#[cfg(feature = "pcp")]
use super::coherence::Coherence;
use super::leaf::Row;
use super::separation::{Spread, Tolerance};
use super::{Contents, LEVELS};
use crate::job::Scratch;
use crate::labels::{LabelCache, LabelSource};
use crate::{Job, Producer, Vertex, network::Graph};

const CODES_PER_TASK: usize = 1 << 16;
/// One-way streets make radii loose bounds. So there a pair is opened until it is within this share of ε, and its
/// parts are then joined as far as ε allows.
const DIRECTED_SHARE: f64 = 0.8;

/// Two blocks, and the keys of their pairs of vertices.
#[derive(Clone, Copy)]
pub(super) struct BlockPair {
    pub from: Block,
    pub to: Block,
    /// The least key, and the greatest that could lie inside.
    keys: [u128; 2],
}

impl BlockPair {
    pub fn of_component(component: u32, root: Block) -> Self {
        let first = u128::from(component) << (2 * LEVELS);
        Self { from: root, to: root, keys: [first, first | ((1 << (2 * LEVELS)) - 1)] }
    }

    /// Whether both blocks are single vertices.
    #[inline]
    pub fn is_final(&self) -> bool {
        self.from.len() == 1 && self.to.len() == 1
    }

    /// Its two parts, or on the diagonal of a symmetric network perhaps one, in the order of their keys.
    #[inline]
    pub fn parts(self, blocks: &Blocks, is_symmetric: bool) -> impl DoubleEndedIterator<Item = Self> + use<> {
        let position = (2 * blocks.level(self.from)).min(2 * blocks.level(self.to) + 1);
        let bit = 1 << (2 * LEVELS - 1 - position);
        let part = |side: usize| {
            let (first, mut part) = (self.keys[0] | if side == 1 { bit } else { 0 }, self);
            let block = if position.is_multiple_of(2) { &mut part.from } else { &mut part.to };
            (*block, part.keys) = (blocks.halves(*block)[side], [first, first | (bit - 1)]);
            part
        };
        [0, 1].map(part).into_iter().filter(move |part| !is_symmetric || part.from.end > part.to.start)
    }
}

/// Works out the records of an oracle.
pub struct PairProducer<'a> {
    graph: &'a Graph,
    labels: LabelSource<'a>,
    blocks: Blocks,
    contents: Contents,
    tolerance: Option<Tolerance>,
    #[cfg(feature = "pcp")]
    coherence: Option<Coherence<'a>>,
    /// The first key of each task.
    starts: Vec<u128>,
    caches: Scratch<LabelCache>,
}

impl<'a> PairProducer<'a> {
    /// Measures the blocks, for an oracle of distances.
    pub fn new(graph: &'a Graph, labels: LabelSource<'a>, epsilon: Option<f64>, job: Job<'_>) -> Result<Self> {
        let mut producer = Self {
            graph,
            labels,
            blocks: Blocks::new(graph, labels, job)?,
            contents: Contents { epsilon, has_passages: false },
            tolerance: epsilon.map(Tolerance::new),
            #[cfg(feature = "pcp")]
            coherence: None,
            starts: Vec::new(),
            caches: job.scratch(),
        };
        producer.starts = producer.plan()?;
        Ok(producer)
    }

    /// Makes it one of path-coherent pairs.
    #[cfg(feature = "pcp")]
    pub fn with_passages(mut self, stored: &crate::hierarchy::StoredHierarchy, job: Job<'_>) -> Result<Self> {
        self.coherence = Some(Coherence::new(self.graph, &self.blocks, stored, &self.labels.snapshot.reader(), job)?);
        self.contents.has_passages = true;
        Ok(self)
    }

    fn cache(&self) -> impl std::ops::DerefMut<Target = LabelCache> {
        self.caches.get_or(|| LabelCache::new(self.labels, &self.graph.facts))
    }

    #[inline]
    fn measure(&self, pair: &BlockPair, labels: &mut LabelCache) -> Result<Spread> {
        let (from, to) = (self.blocks.ball(pair.from), self.blocks.ball(pair.to));
        let between = self.graph.facts.costs.weight(labels.cost(from.centre, to.centre)?);
        Ok(Spread::new(from, between, to, pair.from.len() * pair.to.len()))
    }

    /// Cuts the keys into tasks of similar work, which lies where blocks are near each other.
    fn plan(&self) -> Result<Vec<u128>> {
        let (size, mut labels) = ((self.graph.len() / 2048).max(128), self.cache());
        let (mut starts, mut gathered, mut stack) = (Vec::new(), size, Vec::new());
        for (component, root) in self.blocks.roots() {
            stack.push(BlockPair::of_component(component, root));
            while let Some(pair) = stack.pop() {
                let vertices = pair.from.len() + pair.to.len();
                if vertices > size
                    && self.measure(&pair, &mut labels).map(|spread| 3 * spread.least < spread.greatest)?
                {
                    stack.extend(pair.parts(&self.blocks, self.graph.facts.is_symmetric).rev());
                    continue;
                }
                if gathered >= size {
                    starts.push(pair.keys[0]);
                    gathered = 0;
                }
                gathered += if pair.from.overlaps(pair.to) { vertices } else { vertices.min(size) / 8 };
            }
        }
        Ok(starts)
    }

    /// The record of a pair, if it passes every test.
    #[inline]
    fn accept(&self, pair: &BlockPair, labels: &mut LabelCache) -> Result<Option<(Row, Spread)>> {
        let (mut row, mut spread) = ([pair.keys[0].trailing_zeros().into(), 0, 0, 0], Spread::default());
        if pair.from.overlaps(pair.to) {
            return Ok(pair.is_final().then_some((row, spread)));
        }
        if let Some(tolerance) = self.tolerance {
            spread = self.measure(pair, labels)?;
            let share = if self.graph.facts.is_symmetric || self.contents.has_passages { 1.0 } else { DIRECTED_SHARE };
            let Some(code) = tolerance.share(share).accept(spread) else { return Ok(None) };
            row[1] = code;
        }
        #[cfg(feature = "pcp")]
        if let Some(coherence) = &self.coherence {
            let Some(passage) = coherence.passage(&self.blocks, [pair.from, pair.to], labels)? else { return Ok(None) };
            [row[2], row[3]] = super::leaf::encode_passage(passage);
        }
        Ok(Some((row, spread)))
    }

    /// Appends the records of a pair that start among `keys`. If that is one for all of it, returns its distances.
    fn decompose(
        &self,
        pair: BlockPair,
        keys: &RangeInclusive<u128>,
        labels: &mut LabelCache,
        rows: &mut Vec<Row>,
    ) -> Result<Option<Spread>> {
        if pair.keys[1] < *keys.start() || *keys.end() < pair.keys[0] {
            return Ok(None);
        }
        if let Some((row, spread)) = self.accept(&pair, labels)? {
            return Ok(keys.contains(&pair.keys[0]).then(|| {
                rows.push(row);
                spread
            }));
        } else if pair.is_final() {
            return Err(Error::corrupt("the labels do not fit the network"));
        }
        let mut spreads = [None; 2];
        for (part, spread) in pair.parts(&self.blocks, self.graph.facts.is_symmetric).zip(&mut spreads) {
            *spread = self.decompose(part, keys, labels, rows)?;
        }
        // The parts bound the distances more tightly than the radii of the whole did, so it may pass after all.
        if let ([Some(first), Some(second)], Some(tolerance), false) =
            (spreads, self.tolerance, self.contents.has_passages)
            && let (Some(code), [.., row, _]) = (tolerance.accept(first.join(second)), &mut rows[..])
        {
            row[1] = code;
            rows.pop();
            return Ok(Some(first.join(second)));
        }
        Ok(None)
    }

    fn records(&self, keys: RangeInclusive<u128>, piece: &mut Vec<u8>) -> Result<()> {
        let (mut labels, mut rows) = (self.cache(), Vec::new());
        let [first, last] = [keys.start(), keys.end()].map(|key| (key >> (2 * LEVELS)) as u32);
        for component in first..=last.min(self.graph.facts.vertices) {
            if let Some(root) = self.blocks.root(component) {
                self.decompose(BlockPair::of_component(component, root), &keys, &mut labels, &mut rows)?;
            }
        }
        rows.iter().flat_map(|row| &row[..self.contents.columns()]).for_each(|&cell| piece.put_varint(cell));
        Ok(())
    }
}

impl Producer for PairProducer<'_> {
    fn tasks(&self) -> usize {
        self.starts.len() + self.graph.len().div_ceil(CODES_PER_TASK)
    }

    fn produce(&self, task: usize) -> Result<Vec<u8>> {
        let mut piece = vec![u8::from(task >= self.starts.len())];
        if let Some(&start) = self.starts.get(task) {
            self.records(start..=self.starts.get(task + 1).map_or(u128::MAX, |next| next - 1), &mut piece)?;
            return Ok(piece);
        }
        for vertex in ((task - self.starts.len()) * CODES_PER_TASK..self.graph.len()).take(CODES_PER_TASK) {
            let code = self.blocks.code(self.graph, Vertex(vertex as u32));
            piece.put_varint(code.component.into());
            piece.put_varint(code.bits);
        }
        Ok(piece)
    }
}
