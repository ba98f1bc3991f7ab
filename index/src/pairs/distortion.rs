//! The distortion spectrum: the extreme ratios of network distance to straight line, by the length of that line
//! (section III of "Distance Oracles for Spatial Networks").
//!
//! It is a branch and bound over pairs of blocks. The representatives of a pair give a ratio that is *attained*. Its
//! balls and its bounding boxes give *bounds* on all its ratios. A pair is split until those bounds lie within a small
//! factor of the extremes attained. Every two vertices end in some such pair, so the bounds hold for all.

use std::ops::Range;

use silcdb_engine::Result;

use super::block::VertexBlock;
use super::block_pair::BlockPair;
use super::block_tree::BlockTree;
use super::separation::WeightBounds;
use crate::geometry::{Point, Rectangle};
use crate::labels::{LabelCache, LabelSource};
use crate::{Job, Vertex, network::Graph};

/// The factor by which a bound may lie beyond the extreme attained, in each pass. The first pass finds good extremes
/// quickly, which spares the second most of its splits.
const TOLERANCES: [f64; 2] = [2.0, 1.02];
/// The power of the first band, and the number of bands.
const LEAST_POWER: i32 = -48;
const BANDS: usize = 128;
/// The least and the greatest of no ratios.
const NO_RATIOS: [f64; 2] = [f64::INFINITY, 0.0];

/// The pairs of vertices, each within one strong component, whose straight lines have similar lengths.
#[derive(Clone, Copy, Debug)]
pub struct Band {
    /// The lines are from 2 to this power to twice that, in the caller's units.
    pub power: i32,
    /// The least and the greatest ratio of weight to line that some pair was found to have.
    pub attained: [f64; 2],
    /// No pair has a ratio outside these.
    pub bounds: [f64; 2],
}

/// The bands that hold any pair, where a step of the grid is `step` long. Vertices that share a position are left out.
pub fn spectrum(graph: &Graph, labels: LabelSource<'_>, step: f64, job: Job<'_>) -> Result<Vec<Band>> {
    let tree = BlockTree::new(graph, labels, job)?;
    let mut search = SpectrumSearch::new(graph, &tree, labels, step);
    for tolerance in TOLERANCES {
        search.pass(tolerance, job)?;
    }
    let mut bands = search.bands;
    bands.retain(|band| band.attained != NO_RATIOS);
    for band in &mut bands {
        widen(&mut band.bounds, band.attained);
    }
    Ok(bands)
}

fn widen(range: &mut [f64; 2], [least, greatest]: [f64; 2]) {
    *range = [range[0].min(least), range[1].max(greatest)];
}

/// The index of the band that holds lines of this length.
fn band_of(line: f64) -> usize {
    const FRACTION_BITS: u32 = f64::MANTISSA_DIGITS - 1;
    const EXPONENT_BIAS: i32 = f64::MAX_EXP - 1;
    let power = (line.to_bits() >> FRACTION_BITS) as i32 - EXPONENT_BIAS;
    (power - LEAST_POWER).clamp(0, BANDS as i32 - 1) as usize
}

struct SpectrumSearch<'a> {
    graph: &'a Graph,
    tree: &'a BlockTree,
    labels: LabelCache,
    /// The length of a step of the grid.
    step: f64,
    /// No two different positions are nearer than this.
    shortest_line: f64,
    /// The least ratio of all: γL.
    least_ratio: f64,
    /// By node: the bounding box of its block.
    boxes: Vec<Rectangle>,
    bands: Vec<Band>,
}

impl<'a> SpectrumSearch<'a> {
    fn new(graph: &'a Graph, tree: &'a BlockTree, labels: LabelSource<'_>, step: f64) -> Self {
        let empty_band = |power| Band { power, attained: NO_RATIOS, bounds: NO_RATIOS };
        let mut search = Self {
            graph,
            tree,
            labels: LabelCache::new(labels, &graph.facts),
            step,
            shortest_line: f64::from(graph.facts.grid.metric.aspect) * step,
            least_ratio: f64::INFINITY,
            boxes: vec![Point::default().into(); graph.len()],
            bands: (LEAST_POWER..).take(BANDS).map(empty_band).collect(),
        };
        for (_, root) in tree.roots() {
            search.find_boxes(root);
        }
        search.find_least_ratio();
        search
    }

    fn length(&self, squared_steps: f64) -> f64 {
        squared_steps.sqrt() * self.step
    }

    /// The length of the straight line between two vertices.
    fn line(&self, from: Vertex, to: Vertex) -> f64 {
        let positions = &self.graph.positions;
        self.length(self.graph.facts.grid.metric.squared(positions[from.index()], positions[to.index()]))
    }

    fn bounding_box(&self, block: VertexBlock) -> Rectangle {
        if block.is_single() {
            self.graph.positions[self.tree.ball(block).representative.index()].into()
        } else {
            self.boxes[block.node as usize]
        }
    }

    /// Fills in the bounding boxes of a block and of all blocks inside it, and returns its own.
    fn find_boxes(&mut self, block: VertexBlock) -> Rectangle {
        if !block.is_single() {
            let [first, second] = self.tree.halves(block).map(|half| self.find_boxes(half));
            self.boxes[block.node as usize] = first.hull(second);
        }
        self.bounding_box(block)
    }

    /// The least ratio of all is that of an arc (Lemma 3.1): no path has a lower ratio than all its arcs. For the same
    /// reason that arc is a shortest path, so its ratio is attained.
    fn find_least_ratio(&mut self) {
        let graph = self.graph;
        let mut line_of_least = None;
        for (tail, arc) in graph.arcs.pairs() {
            let is_in_component = graph.strong_components[tail.index()] == graph.strong_components[arc.head.index()];
            let line = self.line(tail, arc.head);
            let ratio = arc.weight as f64 / line;
            if is_in_component && ratio < self.least_ratio {
                self.least_ratio = ratio;
                line_of_least = Some(line);
            }
        }
        if let Some(line) = line_of_least {
            widen(&mut self.bands[band_of(line)].attained, [self.least_ratio; 2]);
        }
    }

    /// Works out the bounds afresh, starting from the extremes that earlier passes attained.
    fn pass(&mut self, tolerance: f64, job: Job<'_>) -> Result<()> {
        for band in &mut self.bands {
            band.bounds = NO_RATIOS;
        }
        let mut waiting: Vec<_> =
            self.tree.roots().map(|(component, root)| BlockPair::of_component(component, root)).collect();
        // Each vertex is met once as a pair with itself, which serves to count progress.
        let mut vertices_done = 0;
        while let Some(pair) = waiting.pop() {
            if pair.overlaps() {
                vertices_done += usize::from(pair.is_vertex_pair());
                job.report("distortion", vertices_done, self.graph.len())?;
            } else if self.settle(&pair, tolerance)? {
                continue;
            }
            if !pair.is_vertex_pair() {
                waiting.extend(pair.split(self.tree, self.graph.facts.is_symmetric));
            }
        }
        Ok(())
    }

    /// Notes the ratio that the representatives of two disjoint blocks attain. If the bounds of the pair are within the
    /// tolerance in every band that it reaches into, notes those too and returns true.
    fn settle(&mut self, pair: &BlockPair, tolerance: f64) -> Result<bool> {
        let sources = self.tree.ball(pair.sources);
        let targets = self.tree.ball(pair.targets);
        let between = self.graph.facts.costs.weight(self.labels.cost(sources.representative, targets.representative)?);
        let line = self.line(sources.representative, targets.representative);
        if line > 0.0 {
            widen(&mut self.bands[band_of(line)].attained, [between as f64 / line; 2]);
        }

        let weights = WeightBounds::new(sources, between, targets, 1);
        let lines = self.line_bounds(pair);
        let least_ratio = self.least_ratio;
        // The least weight over the longest line, and the greatest over the shortest, of the lines that the band takes.
        let ratio_bounds = |band: &Band| {
            let band_start = 2f64.powi(band.power);
            let least = weights.least as f64 / lines.end.min(2.0 * band_start);
            let greatest = weights.greatest as f64 / lines.start.max(band_start);
            [least.max(least_ratio), greatest]
        };
        let is_within_tolerance = |band: &Band| {
            let [least, greatest] = ratio_bounds(band);
            least * tolerance >= band.attained[0] && greatest <= tolerance * band.attained[1]
        };
        // Where all vertices of both blocks share one position, the pair reaches into no band.
        let first_band = band_of(lines.start);
        let reached = &mut self.bands[first_band..(band_of(lines.end) + 1).max(first_band)];
        if !reached.iter().all(is_within_tolerance) {
            return Ok(false);
        }
        for band in reached {
            let bounds = ratio_bounds(band);
            widen(&mut band.bounds, bounds);
        }
        Ok(true)
    }

    /// Bounds on the length of any straight line between two different positions, one in each block.
    fn line_bounds(&self, pair: &BlockPair) -> Range<f64> {
        let metric = self.graph.facts.grid.metric;
        let sources = self.bounding_box(pair.sources);
        let targets = self.bounding_box(pair.targets);
        let hull = sources.hull(targets);
        let shortest = self.length(metric.least_squared(sources, targets)).max(self.shortest_line);
        shortest..self.length(metric.squared(hull.low, hull.high))
    }
}
