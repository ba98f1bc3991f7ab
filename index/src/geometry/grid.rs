//! The tie between the grid and the user's coordinates.
//!
//! On the globe the grid is a plain chart of longitude and latitude, which must be cut open along some meridian: its
//! *seam*. That is the 180th, unless the network lies across it. No answer depends on the seam, since a road may cross
//! it; but one that does spans the whole grid, which makes the grid coarse and straight-line bounds weak.

use silcdb_engine::codec::{Decoder, Encode};
use silcdb_engine::{Error, Result};

use super::coordinates::MAX_COORDINATE;
use super::{Coordinates, EARTH_RADIUS, GRID_SIZE, Metric, Point};

/// The scale and the origin by which the user's coordinates become a [`Point`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Grid {
    /// `None` if the input had no positions, and import laid the network out by itself.
    pub coordinates: Option<Coordinates>,
    /// Grid units in one of the user's: a power of ten.
    scale: f64,
    /// The grid's corner, in grid units from the user's origin.
    origin: [f64; 2],
    /// The longitude of the seam, if that is not 180. Lesser longitudes lie on the grid a full turn further east.
    seam: Option<f64>,
    /// Distances on the grid.
    pub metric: Metric,
}

/// The range of a grid's scale, as powers of ten. A step of 10^-7 degrees is about a centimetre.
const COARSEST_POWER: i32 = -7;
const FINEST_POWER_OF_DEGREES: i32 = 7;
const FINEST_POWER_IN_PLANE: i32 = 9;
/// Near a pole, a step east still counts as this share of a step north.
const LEAST_ASPECT: f64 = 0.01;
/// Rounding to the grid moves a position by up to √2/2 steps. On the finest grid of degrees that is less than this.
const ROUNDING_DEGREES: f64 = 0.75e-7;
/// It is also less than this share of the network's extent, if the grid is the finest that spans the network: that
/// extent is then over a tenth of [`GRID_SIZE`] steps.
const ROUNDING_SHARE_OF_EXTENT: f64 = 5e-9;

/// The stored codes of the kinds of grid.
const NO_POSITIONS: u8 = 0;
const LON_LAT: u8 = 1;
const PLANAR: u8 = 2;
const LON_LAT_WITH_SEAM: u8 = 3;

/// What is added to a longitude to bring it east of the seam.
fn turn(seam: Option<f64>, longitude: f64) -> f64 {
    if seam.is_some_and(|seam| longitude < seam) { 360.0 } else { 0.0 }
}

impl Grid {
    /// The coarsest decimal grid that holds `positions` exactly, or else the finest that spans them.
    pub(crate) fn fit(
        coordinates: Option<Coordinates>,
        seam: Option<f64>,
        positions: impl Iterator<Item = [f64; 2]> + Clone,
    ) -> Self {
        let bounds = |axis: usize| {
            let values = positions.clone().map(|[x, y]| [x + turn(seam, x), y][axis]);
            values.fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)))
        };
        let (west, east) = bounds(0);
        let (south, north) = bounds(1);
        let span = (east - west).max(north - south);
        let magnitude = [west, east, south, north].map(f64::abs).into_iter().fold(0.0, f64::max);
        let is_lonlat = coordinates == Some(Coordinates::LonLat);

        // Two steps are left for the rounding of the two edges.
        let fits = |scale: f64| span * scale < f64::from(GRID_SIZE - 2) && magnitude * scale <= MAX_COORDINATE;
        let powers = COARSEST_POWER..=if is_lonlat { FINEST_POWER_OF_DEGREES } else { FINEST_POWER_IN_PLANE };
        let finest_power = powers.rev().find(|&power| fits(10f64.powi(power))).unwrap_or(COARSEST_POWER);
        let is_exact = |scale: f64| positions.clone().flatten().all(|value| (value * scale).round() / scale == value);
        let power = (0..finest_power).find(|&power| is_exact(10f64.powi(power))).unwrap_or(finest_power);
        let scale = 10f64.powi(power);

        // A degree of longitude is taken to be everywhere as long as it is at the middle latitude.
        let aspect = if is_lonlat { south.midpoint(north).to_radians().cos().max(LEAST_ASPECT) as f32 } else { 1.0 };
        let origin = [west, south].map(|value| (value * scale).round());
        Self { coordinates, scale, origin, seam, metric: Metric { aspect } }
    }

    /// Whether the globe is cut open elsewhere than at the 180th meridian.
    pub(crate) fn has_seam(&self) -> bool {
        self.seam.is_some()
    }

    /// Grid units in one of the user's.
    pub(crate) fn scale(&self) -> f64 {
        self.scale
    }

    /// A position in grid units, neither rounded nor confined to the grid.
    pub fn project(&self, [x, y]: [f64; 2]) -> [f64; 2] {
        [x * self.scale - (self.origin[0] - turn(self.seam, x) * self.scale), y * self.scale - self.origin[1]]
    }

    /// The nearest point of the grid.
    pub fn to_grid(&self, position: [f64; 2]) -> Point {
        let [x, y] = self.project(position).map(|value| (value.round() as u32).min(GRID_SIZE - 1));
        Point { x, y }
    }

    /// The reverse of [`Grid::project`], except that longitudes grow with x all the way, past 180 if need be.
    pub fn unproject(&self, [x, y]: [f64; 2]) -> [f64; 2] {
        [(x + self.origin[0]) / self.scale, (y + self.origin[1]) / self.scale]
    }

    /// The user's coordinates of a point.
    pub fn to_user(&self, point: Point) -> [f64; 2] {
        let [mut x, y] = point.into();
        // The turn is taken off in whole grid units, so that a decimal longitude comes back unchanged.
        if self.has_seam() && x + self.origin[0] > 180.0 * self.scale {
            x -= 360.0 * self.scale;
        }
        self.unproject([x, y])
    }

    /// The length of a grid step north: metres, or the plane's units.
    pub fn step(&self) -> f64 {
        match self.coordinates {
            Some(Coordinates::LonLat) => EARTH_RADIUS.to_radians() / self.scale,
            Some(Coordinates::Planar) | None => 1.0 / self.scale,
        }
    }

    /// The length of the segment between two points: metres, or the plane's units.
    pub(crate) fn length(&self, from: Point, to: Point) -> f64 {
        match self.coordinates {
            Some(Coordinates::LonLat) => Coordinates::LonLat.length(self.to_user(from), self.to_user(to)),
            // Differences on the grid are exact, however far the user's origin is.
            Some(Coordinates::Planar) | None => {
                let [dx, dy] = [from.x.abs_diff(to.x), from.y.abs_diff(to.y)].map(f64::from);
                (dx * self.step()).hypot(dy * self.step())
            }
        }
    }

    /// The user's coordinates of the position at a share of that segment.
    pub(crate) fn between(&self, from: Point, to: Point, share: f64) -> [f64; 2] {
        match self.coordinates {
            Some(Coordinates::LonLat) => Coordinates::LonLat.between(self.to_user(from), self.to_user(to), share),
            Some(Coordinates::Planar) | None => {
                self.unproject(Coordinates::Planar.between(from.into(), to.into(), share))
            }
        }
    }

    /// How far the finest grid for a network of this extent may have moved a position: metres, or the plane's units.
    pub(crate) fn tolerance(&self, corner: Point) -> f64 {
        let steps_by_degrees = match self.coordinates {
            Some(Coordinates::LonLat) => ROUNDING_DEGREES * self.scale,
            Some(Coordinates::Planar) | None => 0.0,
        };
        let steps_by_extent = ROUNDING_SHARE_OF_EXTENT * f64::from(corner.x.max(corner.y));
        steps_by_degrees.max(steps_by_extent) * self.step()
    }

    pub(crate) fn encode(&self, out: &mut Vec<u8>) {
        out.push(match self.coordinates {
            None => NO_POSITIONS,
            Some(Coordinates::LonLat) if self.has_seam() => LON_LAT_WITH_SEAM,
            Some(Coordinates::LonLat) => LON_LAT,
            Some(Coordinates::Planar) => PLANAR,
        });
        for value in [self.scale, self.origin[0], self.origin[1], self.metric.aspect.into()] {
            out.put_f64(value);
        }
        if let Some(seam) = self.seam {
            out.put_f64(seam);
        }
    }

    pub(crate) fn decode(decoder: &mut Decoder<'_>) -> Result<Self> {
        let malformed = || Error::corrupt("the network's coordinates are described wrongly");
        let kind = decoder.byte()?;
        let coordinates = match kind {
            NO_POSITIONS => None,
            LON_LAT | LON_LAT_WITH_SEAM => Some(Coordinates::LonLat),
            PLANAR => Some(Coordinates::Planar),
            _ => return Err(malformed()),
        };
        let scale = decoder.f64()?;
        let origin = [decoder.f64()?, decoder.f64()?];
        let aspect = decoder.f64()? as f32;
        let seam = (kind == LON_LAT_WITH_SEAM).then(|| decoder.f64()).transpose()?;
        // These ranges are a little wider than those of `fit`.
        let is_sound = (1e-8..1e10).contains(&scale)
            && origin.iter().all(|value| value.is_finite())
            && (0.001..=1.0).contains(&aspect)
            && seam.is_none_or(|seam| seam.abs() <= 180.0);
        if !is_sound {
            return Err(malformed());
        }
        Ok(Self { coordinates, scale, origin, seam, metric: Metric { aspect } })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_grid_returns_decimal_positions_unchanged() {
        for (seam, positions) in [
            (None, [[-75.716571, 38.99812], [-75.0000001, 39.5]]),
            (Some(0.5), [[179.9999999, -16.8], [-179.1234567, -16.0000001]]),
        ] {
            let grid = Grid::fit(Some(Coordinates::LonLat), seam, positions.into_iter());
            assert_eq!(positions.map(|position| grid.to_user(grid.to_grid(position))), positions);
        }
    }
}
