//! The vertices that rules of the road cut off from the traffic around them.
//!
//! Behind a gate, or where a route can only start, lies a vertex that nearly no source reaches. As one more colour it
//! would split the cell around it all the way down, in every quadtree. On Malta that nearly doubles the blocks.
//!
//! A *stray* is a vertex that the largest strong component does not reach, in the same weak component. Only another
//! stray can reach it. So for every other source the strays are left without a colour at first, and each run of them is
//! then cut out of the block that it lies in. That takes two more blocks, which are runs of vertices but no whole
//! cells.
//!
//! A network without copies has no strays, so its quadtrees are exactly those of the dissertation.

use std::borrow::Cow;
use std::ops::Range;

use crate::network::Graph;
use crate::{Vertex, silc::MortonBlock};

/// The region of the strays. No weak component has this number.
pub(super) const STRAY: u32 = u32::MAX - 1;

pub(super) struct Strays<'a> {
    /// By vertex: [`STRAY`], or else its weak component.
    pub regions: Cow<'a, [u32]>,
    /// The region of the sources that reach no stray, but share their weak component.
    main_region: u32,
    /// In order. A run may also hold vertices of other weak components.
    runs: Vec<Range<u32>>,
}

impl<'a> Strays<'a> {
    pub fn find(graph: &'a Graph) -> Self {
        let mut strays = Self { regions: Cow::Borrowed(&graph.weak_components), main_region: STRAY, runs: Vec::new() };
        let in_largest = graph.strong_components.iter().position(|&component| component == 0);
        let Some(start) = in_largest.filter(|_| graph.has_copies) else { return strays };
        strays.main_region = graph.weak_components[start];
        let is_reached = graph.reached_from(Vertex(start as u32));
        let mut is_in_run = false;
        for vertex in (0..graph.len()).filter(|&vertex| graph.weak_components[vertex] == strays.main_region) {
            if !is_reached[vertex] {
                strays.regions.to_mut()[vertex] = STRAY;
                let start = strays.runs.pop_if(|_| is_in_run).map_or(vertex as u32, |run| run.start);
                strays.runs.push(start..vertex as u32 + 1);
            }
            is_in_run = !is_reached[vertex];
        }
        strays
    }

    /// Gives the strays their blocks in the quadtree of a source, if they were left out of it.
    pub fn cut_out(&self, source: u32, blocks: Vec<MortonBlock>) -> Vec<MortonBlock> {
        if self.runs.is_empty() || self.regions[source as usize] != self.main_region {
            return blocks;
        }
        let mut cut = Vec::with_capacity(blocks.len() + 2 * self.runs.len());
        let mut rest = &blocks[..];
        // The last of the given blocks to have started. It covers every vertex up to the first of `rest`.
        let mut current = None;
        for run in &self.runs {
            let (started, later) = rest.split_at(rest.iter().take_while(|block| block.first.0 <= run.end).count());
            cut.extend(started.iter().take_while(|block| block.first.0 < run.start));
            cut.push(MortonBlock::unreachable(Vertex(run.start)));
            current = started.last().copied().or(current);
            let goes_on = (run.end as usize) < self.regions.len();
            cut.extend(current.filter(|_| goes_on).map(|block| MortonBlock { first: Vertex(run.end), ..block }));
            rest = later;
        }
        cut.extend(rest);
        cut
    }
}
