//! Looking into shortest-path quadtrees: the first edge and the distance interval to a vertex or a block.

use std::sync::Arc;

use silcdb_engine::btree::{LeafCursor, Root, Tree};
use silcdb_engine::{Error, Reader, Result, TableCursor};

use super::leaf::{BEYOND, Leaf, UNREACHABLE};
use super::ratio::{RatioTable, SOFTENING};
use super::{Colour, MortonBlock, Silc};
use crate::geometry::{Metric, Point, Rectangle};
use crate::{Distance, DistanceInterval, Vertex, network::Network};

/// How a shortest path goes on from a source.
#[derive(Clone, Copy, Debug)]
pub enum FirstEdge {
    /// By the arc at this index among the source's, and perhaps with no choice as far as a vertex at some weight.
    Known(u32, Option<(Vertex, u64)>),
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
    metric: Metric,
    least_ratio: f64,
    /// Holds the distances beyond the radius.
    beyond: DistanceInterval,
}

impl Silc {
    /// A reader that has yet to ask for a page.
    pub fn reader(&self, network: &Network, reader: &Reader) -> SilcReader {
        SilcReader {
            directory: self.directory.cursor(reader),
            leaves: LeafCursor::new(reader, Tree { space: self.space, root: None }),
            ratios: self.ratios.clone(),
            metric: network.facts.grid.metric,
            least_ratio: network.facts.least_ratio,
            beyond: DistanceInterval::UNBOUNDED + Distance::whole(self.radius.map_or(0, |radius| radius + 1)),
        }
    }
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

    /// Distances are whole and the ratios lie strictly outside the true ones, so the bounds can be rounded inward.
    #[inline(always)]
    fn interval(&self, [lower, upper]: [u8; 2], least_squared: f64, greatest_squared: f64) -> DistanceInterval {
        let lower = self.ratios.lower(lower) * (least_squared + f64::from(SOFTENING)).sqrt();
        let upper = self.ratios.upper(upper) * (greatest_squared + f64::from(SOFTENING)).sqrt();
        let whole = |value: f64| if value < 1e18 { value as i64 as f64 } else { value };
        DistanceInterval {
            lower: Distance::new(whole(lower) + f64::from(lower > 0.0)),
            upper: Distance::new(whole(upper)),
        }
    }

    /// Looks up a `target` at position `at` in the quadtree of another vertex of its weak component.
    #[inline]
    pub fn look_up(&mut self, source: Vertex, target: Vertex, at: Point) -> Result<Option<Lookup>> {
        if !self.seek(source, target)? {
            return Ok(None);
        }
        self.leaves.read(|bytes| {
            let leaf = Leaf::parse(bytes)?;
            let (_, block) = leaf.find(target)?;
            let squared = self.metric.squared(leaf.position(), at);
            let first_edge = match block.colour() {
                Colour::FirstEdge(edge) => edge,
                Colour::Unreachable => return Ok(None),
                Colour::Beyond => {
                    let by_line = DistanceInterval::UNBOUNDED + Distance::new(self.least_ratio * squared.sqrt());
                    return Ok(Some(Lookup {
                        interval: self.beyond.intersection(by_line),
                        first_edge: FirstEdge::Beyond,
                    }));
                }
            };

            let hop = leaf.hop(source, block.edge)?.filter(|hop| !hop.passed.contains(&target.0));
            let first_edge = FirstEdge::Known(first_edge, hop.map(|hop| (hop.end, hop.weight)));
            Ok(Some(Lookup { interval: self.interval(block.ratios, squared, squared), first_edge }))
        })
    }

    /// Bounds on the distance to each reachable vertex from `first` to `last`, all of which lie in `region`.
    /// `None` means that none of them can be reached.
    pub fn block_interval(
        &mut self,
        source: Vertex,
        [first, last]: [Vertex; 2],
        region: Rectangle,
    ) -> Result<Option<DistanceInterval>> {
        let (mut codes, mut position, mut goes_beyond) = (UNREACHABLE, Point::default(), false);
        let mut is_on_leaf = self.seek(source, first)?;
        while is_on_leaf {
            let runs_on = self.leaves.read(|bytes| {
                let leaf = Leaf::parse(bytes)?;
                let blocks = leaf.overlapping(first, last)?;
                position = leaf.position();
                for ratios in &leaf.ratios[blocks.clone()] {
                    codes = [codes[0].min(ratios[0]), codes[1].max(ratios[1])];
                    goes_beyond |= ratios[0] == BEYOND[0];
                }
                Ok(blocks.end == leaf.ratios.len() && first != last)
            })?;
            is_on_leaf = runs_on && self.leaves.next_leaf()? && self.leaves.first_key()? <= &last.0.to_be_bytes()[..];
        }
        let others = (codes[0] < BEYOND[0]).then(|| {
            let least = self.metric.least_squared(position.into(), region);
            self.interval(codes, least, self.metric.greatest_squared(position, region))
        });
        let itself = (first..=last).contains(&source).then_some(DistanceInterval::exact(Distance::ZERO));
        Ok(others.into_iter().chain(itself).chain(goes_beyond.then_some(self.beyond)).reduce(DistanceInterval::hull))
    }

    /// All blocks of a quadtree, in Morton order.
    pub fn blocks(&mut self, source: Vertex) -> Result<Vec<MortonBlock>> {
        let mut blocks = Vec::new();
        let mut is_on_leaf = self.seek(source, Vertex(0))?;
        while is_on_leaf {
            let checked = blocks.len().saturating_sub(1);
            self.leaves.read(|bytes| {
                Leaf::parse(bytes)?.blocks(&mut blocks)?;
                let is_ordered = blocks[checked..].is_sorted_by(|a, b| a.first < b.first);
                if is_ordered { Ok(()) } else { Err(Error::corrupt("the blocks of a quadtree are out of order")) }
            })?;
            is_on_leaf = self.leaves.next_leaf()?;
        }
        Ok(blocks)
    }
}
