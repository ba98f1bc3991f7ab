//! The distortion spectrum: the extreme ratios of network distance to straight line, by the length of that line
//! (section III of "Distance Oracles for Spatial Networks").
//!
//! Pairs of blocks are opened until none could hold a ratio much beyond the extremes that have been met.

use silcdb_engine::Result;

use super::blocks::{Block, Blocks};
use super::decompose::BlockPair;
use super::separation::Spread;
use crate::geometry::Rectangle;
use crate::labels::{LabelCache, LabelSource};
use crate::{Job, network::Graph};

/// How far beyond the extremes met a bound may lie, in each pass. The first finds good extremes quickly.
const SLACKS: [f64; 2] = [2.0, 1.02];

/// The pairs of one strong component whose straight lines have similar lengths.
#[derive(Clone, Copy, Debug)]
pub struct Band {
    /// The lines are from 2 to this power to twice that, in the caller's units.
    pub power: i32,
    /// The least and the greatest ratio of weight to line that some pair was found to have.
    pub attained: [f64; 2],
    /// No pair has a ratio outside these.
    pub bounds: [f64; 2],
}

const LEAST_POWER: i32 = -48;
const NOTHING: [f64; 2] = [f64::INFINITY, 0.0];

fn widen(range: &mut [f64; 2], [least, greatest]: [f64; 2]) {
    *range = [range[0].min(least), range[1].max(greatest)];
}

/// Fills in the bounding boxes of a block and its parts, by node.
fn enclose(graph: &Graph, blocks: &Blocks, block: Block, boxes: &mut [Rectangle]) -> Rectangle {
    if block.len() == 1 {
        return graph.positions[blocks.ball(block).centre.index()].into();
    }
    let [first, second] = blocks.halves(block).map(|half| enclose(graph, blocks, half, boxes));
    boxes[block.node as usize] = first.hull(second);
    first.hull(second)
}

/// The bands that hold any pair, where a step of the grid is `step` long. Vertices that share a position are left out.
pub fn spectrum(graph: &Graph, labels: LabelSource<'_>, step: f64, job: Job<'_>) -> Result<Vec<Band>> {
    let (blocks, facts, metric) = (Blocks::new(graph, labels, job)?, &graph.facts, graph.facts.grid.metric);
    let (mut labels, mut boxes) =
        (LabelCache::new(labels, facts), vec![Rectangle::from(graph.positions[0]); graph.len()]);
    for (_, root) in blocks.roots() {
        enclose(graph, &blocks, root, &mut boxes);
    }
    let region = |block: Block| {
        if block.len() == 1 {
            graph.positions[blocks.ball(block).centre.index()].into()
        } else {
            boxes[block.node as usize]
        }
    };
    let length = |squared: f64| squared.sqrt() * step;
    let band_of = |line: f64| ((line.to_bits() >> 52) as i32 - 1023 - LEAST_POWER).clamp(0, 127) as usize;
    let (shortest, mut floor) = (length(f64::from(metric.aspect).powi(2)), f64::INFINITY);
    let mut bands: Vec<Band> =
        (LEAST_POWER..).take(128).map(|power| Band { power, attained: NOTHING, bounds: NOTHING }).collect();
    // No path has a lower ratio than all its arcs (lemma 3.1), and the least of those is a shortest path.
    let mut lightest = None;
    for (tail, arc) in graph.arcs.pairs() {
        let line = length(metric.squared(graph.positions[tail.index()], graph.positions[arc.head.index()]));
        if graph.strong_components[tail.index()] == graph.strong_components[arc.head.index()]
            && arc.weight as f64 / line < floor
        {
            (floor, lightest) = (arc.weight as f64 / line, Some(line));
        }
    }
    lightest.into_iter().for_each(|line| widen(&mut bands[band_of(line)].attained, [floor; 2]));
    let mut stack = Vec::new();
    for slack in SLACKS {
        bands.iter_mut().for_each(|band| band.bounds = NOTHING);
        stack.extend(blocks.roots().map(|(component, root)| BlockPair::of_component(component, root)));
        let mut done = 0;
        while let Some(pair) = stack.pop() {
            if pair.from.overlaps(pair.to) {
                done += usize::from(pair.is_final());
                job.report("distortion", done, graph.len())?;
            } else {
                let (from, to) = (blocks.ball(pair.from), blocks.ball(pair.to));
                let between = facts.costs.weight(labels.cost(from.centre, to.centre)?);
                let line =
                    length(metric.squared(graph.positions[from.centre.index()], graph.positions[to.centre.index()]));
                if line > 0.0 {
                    widen(&mut bands[band_of(line)].attained, [between as f64 / line; 2]);
                }
                let (a, b, Spread { least, greatest, .. }) =
                    (region(pair.from), region(pair.to), Spread::new(from, between, to, 1));
                let (near, far) = (
                    length(metric.least_squared(a, b)).max(shortest),
                    length(metric.squared(a.hull(b).low, a.hull(b).high)),
                );
                let bounds = |band: &Band| {
                    let start = 2f64.powi(band.power);
                    [(least as f64 / far.min(2.0 * start)).max(floor), greatest as f64 / near.max(start)]
                };
                let met = &mut bands[band_of(near)..(band_of(far) + 1).max(band_of(near))];
                if met.iter().all(|band| {
                    bounds(band)[0] * slack >= band.attained[0] && bounds(band)[1] <= slack * band.attained[1]
                }) {
                    met.iter_mut().for_each(|band| {
                        let found = bounds(band);
                        widen(&mut band.bounds, found)
                    });
                    continue;
                }
            }
            if !pair.is_final() {
                stack.extend(pair.parts(&blocks, facts.is_symmetric));
            }
        }
    }
    bands.retain(|band| band.attained != NOTHING);
    bands.iter_mut().for_each(|band| widen(&mut band.bounds, band.attained));
    Ok(bands)
}
