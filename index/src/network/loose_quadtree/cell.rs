//! The cell of a road: the smallest that holds the centre of its bounding box and, once expanded, all of it.
//!
//! A cell of width w is expanded to the width (1 + p)·w about its centre. For a box of width b, relation 8.7 of the
//! dissertation has 1/(1 + p) ≤ w/b < 2/p. So only a few widths can qualify, whatever the box and the depth of the
//! tree, and the choice takes constant time. With p = 0 this is the MX-CIF quadtree, where a small box across a long
//! line of the grid gets a large cell.

use silcdb_engine::codec::{Decoder, Encode, bit_width};
use silcdb_engine::{Error, Result};

use crate::geometry::{GRID_SIZE, Point, Rectangle};
use crate::network::probe::Area;

/// That of the cell which is the whole grid.
const ROOT_LEVEL: u8 = GRID_SIZE.ilog2() as u8;

/// The cell expansion factor p.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Expansion(f64);

impl Default for Expansion {
    fn default() -> Self {
        Self(1.0)
    }
}

impl Expansion {
    /// The least factor other than zero, which bounds the widths to be tried, and the greatest.
    pub const RANGE: std::ops::RangeInclusive<f64> = 0.01..=8.0;

    pub fn new(factor: f64) -> Option<Self> {
        (factor == 0.0 || Self::RANGE.contains(&factor)).then_some(Self(factor))
    }

    /// How far an expanded cell of a level reaches beyond itself on each side.
    pub fn margin(self, level: u8) -> f64 {
        self.0 / 2.0 * width(level)
    }

    /// The width of an expanded cell of a level.
    pub fn width(self, level: u8) -> f64 {
        (1.0 + self.0) * width(level)
    }

    pub fn encode(self, meta: &mut Vec<u8>) {
        meta.put_f64(self.0);
    }

    pub fn decode(meta: &mut Decoder<'_>) -> Result<Self> {
        Self::new(meta.f64()?).ok_or_else(|| Error::corrupt("the cells of the roads have an impossible expansion"))
    }
}

fn width(level: u8) -> f64 {
    (1u64 << level) as f64
}

/// A cell whose side is 2 to the power `level`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Cell {
    pub level: u8,
    /// The Morton code of its south-west corner.
    pub morton: u64,
}

impl Cell {
    /// The cell of a level that holds a point.
    pub fn at(level: u8, point: Point) -> Self {
        let bits_within_cell = 2 * level;
        Self { level, morton: point.morton() >> bits_within_cell << bits_within_cell }
    }

    /// The corners of the expanded cell.
    pub fn expanded(self, expansion: Expansion) -> Area {
        let corner = Point::from_morton(self.morton);
        let margin = expansion.margin(self.level);
        [-margin, width(self.level) + margin].map(|shift| [corner.x, corner.y].map(|start| f64::from(start) + shift))
    }

    fn holds(self, bounds: Rectangle, expansion: Expansion) -> bool {
        let [low, high] = self.expanded(expansion);
        let holds =
            |point: Point| (low[0]..=high[0]).contains(&point.x.into()) && (low[1]..=high[1]).contains(&point.y.into());
        holds(bounds.low) && holds(bounds.high)
    }

    /// The cell for a road with this bounding box, at the level `finest` or above.
    pub fn of_road(bounds: Rectangle, expansion: Expansion, finest: u8) -> Self {
        let Rectangle { low, high } = bounds;
        let centre = Point { x: low.x.midpoint(high.x), y: low.y.midpoint(high.y) };
        let lowest = if expansion.0 == 0.0 {
            // The corners part at the highest bit in which they differ.
            bit_width(((low.x ^ high.x) | (low.y ^ high.y)).into())
        } else {
            let least_width = (f64::from(bounds.side()) / (1.0 + expansion.0)).ceil() as u64;
            bit_width(least_width.saturating_sub(1))
        };
        let mut candidates = ((lowest as u8).max(finest)..ROOT_LEVEL).map(|level| Self::at(level, centre));
        candidates.find(|cell| cell.holds(bounds, expansion)).unwrap_or(Self::at(ROOT_LEVEL, centre))
    }

    pub fn key(self) -> Vec<u8> {
        [&[self.level][..], &self.morton.to_be_bytes()].concat()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Vertex, scramble::scramble};

    /// Boxes of all sizes from 64 up, scattered by a fixed permutation.
    fn boxes() -> impl Iterator<Item = Rectangle> {
        (0..20_000).map(|number| {
            let [x, y, across, along] = [1, 2, 3, 4].map(|part| scramble(Vertex(4 * number + part)) >> 2);
            let [across, along] = [across, along].map(|side| 64 + (side >> (4 + number % 24)));
            Rectangle { low: Point { x, y }, high: Point { x: x + across, y: y + along } }
        })
    }

    #[test]
    fn a_cell_is_the_smallest_that_holds_its_box_and_within_the_bounds_on_its_width() {
        for (bounds, p) in boxes().zip([0.01, 0.25, 0.5, 0.999, 1.0, 3.0, 8.0].into_iter().cycle()) {
            let cell = Cell::of_road(bounds, Expansion(p), 0);
            let centre = Point { x: bounds.low.x.midpoint(bounds.high.x), y: bounds.low.y.midpoint(bounds.high.y) };
            let mut by_descent = (0..=ROOT_LEVEL).map(|level| Cell::at(level, centre));
            assert_eq!(by_descent.find(|cell| cell.holds(bounds, Expansion(p))), Some(cell));
            let ratio = width(cell.level) / f64::from(bounds.side());
            assert!((1.0 / (1.0 + p)..2.0 / p).contains(&ratio), "{bounds:?} with p = {p}");
        }
    }

    #[test]
    fn without_expansion_a_small_box_across_the_middle_gets_the_root() {
        assert!(boxes().all(|bounds| Cell::of_road(bounds, Expansion(0.0), 0).holds(bounds, Expansion(0.0))));
        let middle = GRID_SIZE / 2;
        let bounds = Rectangle { low: Point { x: middle - 2, y: 0 }, high: Point { x: middle + 2, y: 1 } };
        assert_eq!([0.0, 1.0].map(|p| Cell::of_road(bounds, Expansion(p), 0).level), [ROOT_LEVEL, 2]);
    }
}
