//! Geometries as any format gives them, in two dimensions and sorted into points, lines and areas.

mod crs;
mod middle;
mod well_known;

pub use crs::Crs;
use silcdb::Coordinates;

/// The positions along a line or around an area, longitude or x first.
pub type Line = Vec<[f64; 2]>;

/// The parts of one geometry, whatever collections they were in. Heights and measures are left out.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Geometry {
    /// Its points.
    pub points: Vec<[f64; 2]>,
    /// Its lines.
    pub lines: Vec<Line>,
    /// The outer and inner rings of all its polygons.
    pub rings: Vec<Line>,
}

impl Geometry {
    /// Whether it has no position at all.
    pub fn is_empty(&self) -> bool {
        self.positions().next().is_none()
    }

    pub(crate) fn positions(&self) -> impl Iterator<Item = [f64; 2]> {
        self.points.iter().chain(self.lines.iter().flatten()).chain(self.rings.iter().flatten()).copied()
    }

    /// About the memory that it takes.
    pub(crate) fn bytes(&self) -> usize {
        let parts = self.lines.len() + self.rings.len();
        self.positions().count() * size_of::<[f64; 2]>() + parts * size_of::<Line>()
    }

    /// Leaves out the parts that hold nothing, or says that a position is no pair of numbers.
    pub(crate) fn checked(mut self) -> Result<Self, String> {
        // Binary formats write an empty point as two NaNs.
        self.points.retain(|point| !point.iter().all(|value| value.is_nan()));
        self.lines.retain(|line| !line.is_empty());
        self.rings.retain(|ring| !ring.is_empty());
        let is_finite = self.positions().flatten().all(f64::is_finite);
        if is_finite { Ok(self) } else { Err("a coordinate is not a finite number".to_owned()) }
    }
}

pub(crate) fn segments(line: &[[f64; 2]]) -> impl Iterator<Item = ([f64; 2], [f64; 2])> {
    line.windows(2).map(|pair| (pair[0], pair[1]))
}

pub(crate) fn length(line: &[[f64; 2]], coordinates: Coordinates) -> f64 {
    segments(line).map(|(from, to)| coordinates.length(from, to)).sum()
}

/// Brings a longitude within 180 degrees of Greenwich. Maps of the Pacific count on past 180, or back past -180.
pub(crate) fn wrap_longitude([longitude, latitude]: [f64; 2]) -> [f64; 2] {
    let is_past_meridian = longitude.abs() > 180.0 && longitude.abs() <= 360.0;
    [if is_past_meridian { longitude - 360f64.copysign(longitude) } else { longitude }, latitude]
}
