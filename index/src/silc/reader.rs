//! Looking into shortest-path quadtrees: the first edge and the distance interval to a vertex or a region.
//!
//! Every interval holds the true distance (Lemma 2.2 of the dissertation). Refinement, which is Algorithm 5, is a
//! series of these look-ups and belongs to the queries.

use std::sync::Arc;

use silcdb_engine::btree::{LeafCursor, Root, Tree};
use silcdb_engine::{Error, Reader, Result, TableCursor};

use super::leaf::Leaf;
use super::ratio::{RatioCodes, RatioTable, SQUARED_LINE_PADDING};
use super::{Colour, MortonBlock, Silc};
use crate::geometry::{Metric, Point, Rectangle};
use crate::network::{LineBound, Network};
use crate::{Distance, DistanceInterval, Vertex};

/// The vertex as far as which a path has no choice.
#[derive(Clone, Copy, Debug)]
pub struct Junction {
    /// The vertex.
    pub vertex: Vertex,
    /// The weight of the way to it.
    pub weight: u64,
    /// The arcs on that way.
    pub arcs: u8,
}

/// How a shortest path goes on from a source.
#[derive(Clone, Copy, Debug)]
pub enum FirstEdge {
    /// By one of the source's arcs.
    Known {
        /// The index of that arc among them.
        edge: u32,
        /// Where the path next has a choice, if the index has stored that.
        junction: Option<Junction>,
    },
    /// The quadtree does not say, nor whether there is a path: the target lies beyond the radius.
    Beyond,
}

/// What one quadtree says of a target that it does not rule out.
#[derive(Clone, Copy, Debug)]
pub struct Lookup {
    /// Bounds on the distance.
    pub interval: DistanceInterval,
    /// The way to it.
    pub first_edge: FirstEdge,
}

/// Reads a SILC index.
pub struct SilcReader {
    directory: TableCursor<2>,
    leaves: LeafCursor,
    ratios: Arc<RatioTable>,
    has_hops: bool,
    metric: Metric,
    line: LineBound,
    /// Holds every distance beyond the radius.
    beyond_radius: DistanceInterval,
}

impl Silc {
    /// A reader that has yet to ask for a page.
    pub fn reader(&self, network: &Network, reader: &Reader) -> SilcReader {
        let least_beyond_radius = Distance::whole(self.radius.map_or(0, |radius| radius + 1));
        SilcReader {
            directory: self.directory.cursor(reader),
            leaves: LeafCursor::new(reader, Tree { space: self.space, root: None }),
            ratios: self.ratios.clone(),
            has_hops: self.has_hops,
            metric: network.facts.grid.metric,
            line: network.facts.line,
            beyond_radius: DistanceInterval::UNBOUNDED + least_beyond_radius,
        }
    }
}

/// Rounds down a number that is not negative. The casts are faster than `floor`, which is a call on some targets.
#[inline(always)]
fn round_down(value: f64) -> f64 {
    /// Numbers below this fit an `i64`, and the others are whole already or infinite.
    const CAST_LIMIT: f64 = 1e18;
    if value < CAST_LIMIT { value as i64 as f64 } else { value }
}

impl SilcReader {
    /// Moves to the leaf of `source` that covers `target`. False if the source has no blocks.
    #[inline(always)]
    fn seek(&mut self, source: Vertex, target: Vertex) -> Result<bool> {
        let [address, levels] = self.directory.row(source.row())?;
        let Some(height) = (levels as u8).checked_sub(1) else { return Ok(false) };
        self.leaves.set_root(Root { address, height });
        self.leaves.seek(|key| key <= &target.0.to_be_bytes()[..])
    }

    /// Bounds on the distance to a vertex with a ratio within `codes`, and a squared straight line within the other
    /// two.
    #[inline(always)]
    fn interval(&self, codes: RatioCodes, least_squared: f64, greatest_squared: f64) -> DistanceInterval {
        let padding = f64::from(SQUARED_LINE_PADDING);
        let lower = self.ratios.lower(codes) * (least_squared + padding).sqrt();
        let upper = self.ratios.upper(codes) * (greatest_squared + padding).sqrt();
        // Distances between vertices are whole, so both bounds can be rounded inward, which often makes a short one
        // exact. A lower bound other than zero is strict, so the next whole number above it is a bound too.
        DistanceInterval {
            lower: Distance::new(round_down(lower) + f64::from(lower > 0.0)),
            upper: Distance::new(round_down(upper)),
        }
    }

    /// Looks up a `target` at position `at` in the quadtree of another vertex of its weak component: Algorithms 3 and 4
    /// in one. `None` means that there is no path.
    ///
    /// The source itself and the vertices of other components have no colour, so the answer for them means nothing.
    #[inline]
    pub fn look_up(&mut self, source: Vertex, target: Vertex, at: Point) -> Result<Option<Lookup>> {
        if !self.seek(source, target)? {
            return Ok(None);
        }
        self.leaves.read(|bytes| {
            let leaf = Leaf::parse(bytes)?;
            let (_, block) = leaf.find(target)?;
            let squared_line = self.metric.squared(leaf.source_position(), at);
            match block.colour() {
                Colour::FirstEdge(edge) => {
                    let hop = if self.has_hops { leaf.hop(source, block.edge)? } else { None };
                    // A hop would overshoot a target that lies on its way.
                    let hop = hop.filter(|hop| !hop.passed.contains(&target.0));
                    let junction = hop.map(|hop| Junction { vertex: hop.end, weight: hop.weight, arcs: hop.arcs });
                    let first_edge = FirstEdge::Known { edge, junction };
                    Ok(Some(Lookup { interval: self.interval(block.ratios, squared_line, squared_line), first_edge }))
                }
                Colour::Unreachable => Ok(None),
                Colour::Beyond => {
                    let by_line =
                        DistanceInterval::UNBOUNDED + Distance::new(self.line.least_weight(squared_line.sqrt()));
                    let interval = self.beyond_radius.intersection(by_line);
                    Ok(Some(Lookup { interval, first_edge: FirstEdge::Beyond }))
                }
            }
        })
    }

    /// Bounds on the distance to each reachable vertex from `first` to `last`, all of which lie in `region`.
    /// `None` means that none of them can be reached.
    ///
    /// This is Algorithm 6 with a coarser union. That bounds each block's part of the region by itself. Here the
    /// extreme ratios of all those blocks are applied to the whole region, which needs no block's geometry and can only
    /// widen the interval.
    pub fn region_interval(
        &mut self,
        source: Vertex,
        [first, last]: [Vertex; 2],
        region: Rectangle,
    ) -> Result<Option<DistanceInterval>> {
        let mut codes = RatioCodes::UNREACHABLE;
        let mut source_position = Point::default();
        let mut goes_beyond_radius = false;
        let mut is_on_leaf = self.seek(source, first)?;
        while is_on_leaf {
            let may_go_on = self.leaves.read(|bytes| {
                let leaf = Leaf::parse(bytes)?;
                let blocks = leaf.overlapping(first, last)?;
                source_position = leaf.source_position();
                for &ratios in &leaf.ratios[blocks.clone()] {
                    codes = codes.hull(ratios);
                    goes_beyond_radius |= ratios.mark_beyond();
                }
                Ok(blocks.end == leaf.ratios.len() && first != last)
            })?;
            is_on_leaf = may_go_on && self.leaves.next_leaf()? && self.leaves.first_key()? <= &last.0.to_be_bytes()[..];
        }
        let to_coloured = codes.are_ratios().then(|| {
            let least_squared = self.metric.least_squared(source_position.into(), region);
            let greatest_squared = self.metric.greatest_squared(source_position, region);
            self.interval(codes, least_squared, greatest_squared)
        });
        // No block's ratios speak for the source, nor for what lies beyond the radius.
        let to_source = (first..=last).contains(&source).then_some(DistanceInterval::exact(Distance::ZERO));
        let to_beyond = goes_beyond_radius.then_some(self.beyond_radius);
        Ok(to_coloured.into_iter().chain(to_source).chain(to_beyond).reduce(DistanceInterval::hull))
    }

    /// All blocks of a quadtree, in Morton order.
    pub fn blocks(&mut self, source: Vertex) -> Result<Vec<MortonBlock>> {
        let mut blocks = Vec::new();
        let mut is_on_leaf = self.seek(source, Vertex(0))?;
        while is_on_leaf {
            // The check starts one block back, to cover the boundary between two leaves.
            let checked = blocks.len().saturating_sub(1);
            self.leaves.read(|bytes| {
                Leaf::parse(bytes)?.append_blocks_to(&mut blocks)?;
                let is_ordered = blocks[checked..].is_sorted_by(|a, b| a.first < b.first);
                if is_ordered { Ok(()) } else { Err(Error::corrupt("the blocks of a quadtree are out of order")) }
            })?;
            is_on_leaf = self.leaves.next_leaf()?;
        }
        Ok(blocks)
    }
}
