//! Where to cut the globe open, for a network that lies on both sides of the 180th meridian.

use super::NetworkBuilder;
use crate::geometry::{Coordinates, Grid};

/// Which degrees of longitude hold any part of the network, from 180° west on.
struct Longitudes {
    is_used: [bool; 360],
    /// Whether a road crosses the 180th meridian.
    has_crossing: bool,
}

impl Longitudes {
    fn add_segment(&mut self, from: f64, to: f64) {
        let [west, east] = [from.min(to), from.max(to)].map(|longitude| ((longitude + 180.0) as usize).min(359));
        // A segment takes the shorter way round.
        if (to - from).abs() > 180.0 {
            self.has_crossing = true;
            self.is_used[east..].fill(true);
            self.is_used[..=west].fill(true);
        } else {
            self.is_used[west..=east].fill(true);
        }
    }

    /// The middle of the widest unused stretch that has the network on both sides.
    fn widest_gap(&self) -> Option<f64> {
        let used: Vec<usize> = (0..self.is_used.len()).filter(|&degree| self.is_used[degree]).collect();
        let gaps = used.windows(2).map(|pair| pair[0] + 1..pair[1]);
        let widest = gaps.filter(|gap| !gap.is_empty()).max_by_key(ExactSizeIterator::len)?;
        Some((widest.start + widest.end) as f64 / 2.0 - 180.0)
    }
}

impl NetworkBuilder {
    /// The grid for the network. It has a seam of its own only where that gains something, since the first release
    /// cannot read such a grid.
    pub(super) fn fit_grid(&self, coordinates: Option<Coordinates>) -> Grid {
        let points = self.positions.iter().chain(&self.shapes).copied();
        let plain = Grid::fit(coordinates, None, points.clone());
        let is_in_both_hemispheres = || points.clone().any(|[x, _]| x < 0.0) && points.clone().any(|[x, _]| x > 0.0);
        if coordinates != Some(Coordinates::LonLat) || !is_in_both_hemispheres() {
            return plain;
        }

        let mut longitudes = Longitudes { is_used: [false; 360], has_crossing: false };
        for &[longitude, _] in &self.positions {
            longitudes.add_segment(longitude, longitude);
        }
        for road in &self.roads {
            for (from, to) in road.segments(&self.positions, &self.shapes) {
                longitudes.add_segment(from[0], to[0]);
            }
        }
        // A network that goes all round the globe crosses any seam.
        let Some(seam) = longitudes.widest_gap() else { return plain };
        let turned = Grid::fit(coordinates, Some(seam), points);
        if longitudes.has_crossing || turned.scale() > plain.scale() { turned } else { plain }
    }
}
