//! The distances from a position that is being snapped to segments and to areas of the grid.
//!
//! The loose quadtree knows a road by the box around its points. In the plane a road stays within that box. On the
//! globe it bulges towards the pole, and one whose box is half a turn wide may run anywhere. Every bound here allows
//! for both, so the quadtree needs to know of neither.

use std::f64::consts::{FRAC_PI_2, PI};

use smallvec::{SmallVec, smallvec};

use crate::geometry::sphere::{GreatArc, Vector, greatest_bulge};
use crate::geometry::{Coordinates, EARTH_RADIUS, Grid, Point, Rectangle};

/// The south-west and north-east corners of an area, in grid units. It may reach past the grid.
pub(super) type Area = [[f64; 2]; 2];

/// The areas to search. There are two where a circle lies across the seam.
pub(super) type Windows = SmallVec<[Area; 2]>;

/// The point of a segment that is nearest to a position.
#[derive(Clone, Copy, Debug)]
pub(super) struct Foot {
    /// From the position, in the units of snap distances.
    pub distance: f64,
    /// From the segment's start, as a share of its length.
    pub share: f64,
}

/// A position that is being snapped. Distances are metres, or the plane's units.
pub(super) trait Probe {
    /// Whether every segment whose ends lie in an area is certainly further than `reach`.
    fn is_beyond(&self, area: Area, reach: f64) -> bool;

    /// The nearest point of a segment. It may be `None` if that is further than `reach`.
    fn foot(&self, from: Point, to: Point, reach: f64) -> Option<Foot>;

    /// Areas of which one is met by the box of each road within `radius`, if that box is at most `width` wide.
    fn windows(&self, radius: f64, width: f64) -> Windows;

    /// Whether the windows of this radius hold the whole network.
    fn covers_all(&self, radius: f64) -> bool;
}

/// How far a value lies outside a range.
fn outside(value: f64, low: f64, high: f64) -> f64 {
    (low - value).max(value - high).max(0.0)
}

/// A position in the plane.
pub(super) struct PlaneProbe {
    /// In grid units.
    at: [f64; 2],
    /// The length of a grid step.
    step: f64,
    /// The north-east corner of the roads.
    corner: Point,
}

impl PlaneProbe {
    pub fn new(grid: &Grid, corner: Point, position: [f64; 2]) -> Self {
        Self { at: grid.project(position), step: grid.step(), corner }
    }

    fn window(&self, radius: f64) -> Area {
        [-radius, radius].map(|reach| self.at.map(|value| value + reach / self.step))
    }
}

impl Probe for PlaneProbe {
    fn is_beyond(&self, [low, high]: Area, reach: f64) -> bool {
        let [dx, dy] = [0, 1].map(|axis| outside(self.at[axis], low[axis], high[axis]) * self.step);
        dx.hypot(dy) > reach
    }

    fn foot(&self, from: Point, to: Point, _reach: f64) -> Option<Foot> {
        let [from, to]: [[f64; 2]; 2] = [from, to].map(Into::into);
        let offset = |start: [f64; 2], end: [f64; 2]| [0, 1].map(|axis| (end[axis] - start[axis]) * self.step);
        let dot = |a: [f64; 2], b: [f64; 2]| a[0] * b[0] + a[1] * b[1];
        let along = offset(from, to);
        let squared = dot(along, along);
        let share = if squared > 0.0 { (dot(along, offset(from, self.at)) / squared).clamp(0.0, 1.0) } else { 0.0 };
        // Measured from the foot itself, so that roads which meet there tie exactly.
        let gap = offset(self.at, Coordinates::Planar.between(from, to, share));
        Some(Foot { distance: dot(gap, gap).sqrt(), share })
    }

    fn windows(&self, radius: f64, _width: f64) -> Windows {
        smallvec![self.window(radius)]
    }

    fn covers_all(&self, radius: f64) -> bool {
        let [low, high] = self.window(radius);
        let corner: [f64; 2] = self.corner.into();
        (0..2).all(|axis| low[axis] <= 0.0 && high[axis] >= corner[axis])
    }
}

/// What rounding may add to or take from a distance on the globe, in metres.
const ROUNDING_METRES: f64 = 1e-7;
/// Up to this distance the bound that needs no sines is within a percent of the truth, except near a pole.
const NEAR_METRES: f64 = 50_000.0;

/// A position on the globe.
pub(super) struct GlobeProbe<'a> {
    grid: &'a Grid,
    corner: Point,
    /// In degrees.
    position: [f64; 2],
    /// In grid units.
    at: [f64; 2],
    /// From the centre of the globe.
    direction: Vector,
    cos_latitude: f64,
    /// The angle of a grid step in radians.
    step: f64,
    /// The grid units in 360 degrees.
    turn: f64,
}

impl<'a> GlobeProbe<'a> {
    pub fn new(grid: &'a Grid, corner: Point, position: [f64; 2]) -> Self {
        Self {
            grid,
            corner,
            position,
            at: grid.project(position),
            direction: Vector::from_degrees(position),
            cos_latitude: position[1].to_radians().cos(),
            step: grid.step() / EARTH_RADIUS,
            turn: 360.0 * grid.scale(),
        }
    }

    /// The area that holds every segment whose ends lie in this one, unless they may run anywhere.
    fn with_bulge(&self, [[west, south], [east, north]]: Area) -> Option<Area> {
        let bulge = greatest_bulge((east - west) * self.step)? / self.step;
        Some([[west, south - bulge], [east, north + bulge]])
    }

    /// The grid units from the position to the nearest meridian of an area, either way round.
    fn longitudes_to(&self, [[west, _], [east, _]]: Area) -> f64 {
        let direct = outside(self.at[0], west, east);
        direct.min(self.turn - (east - west) - direct).max(0.0)
    }

    /// A lower bound on the distance to an area that takes no sines, and so suits every segment of every road.
    ///
    /// No arc is shorter than its chord c, and (c/2)² = sin²(Δφ/2) + cos φ₁ · cos φ₂ · sin²(Δλ/2). Each factor is
    /// bounded from below: sin x by x − x³/6, and cos φ₂ by cos φ₁ − |Δφ|.
    fn quick_bound(&self, area: Area) -> f64 {
        let [[_, south], [_, north]] = area;
        let half_sine = |steps: f64| {
            let half = steps * self.step / 2.0;
            half - half.powi(3) / 6.0
        };
        let furthest_latitude = (self.at[1] - south).max(north - self.at[1]) * self.step;
        let cosines = self.cos_latitude * (self.cos_latitude - furthest_latitude).max(0.0);
        let northward = half_sine(outside(self.at[1], south, north));
        let eastward = half_sine(self.longitudes_to(area));
        2.0 * EARTH_RADIUS * (northward.powi(2) + cosines * eastward.powi(2)).sqrt() - ROUNDING_METRES
    }

    /// The distance to an area, whose nearest point lies on its nearest meridian.
    fn exact_bound(&self, area: Area) -> f64 {
        let longitudes = self.longitudes_to(area) * self.step;
        let [south, north] = area.map(|corner| self.grid.unproject(corner)[1].clamp(-90.0, 90.0));
        // Round the meridian's whole circle the distance has one minimum. If that is not in the area, an end is
        // nearest.
        let latitude = self.position[1].to_radians();
        let lowest = latitude.sin().atan2(self.cos_latitude * longitudes.cos()).to_degrees();
        let longitude = self.position[0] + longitudes.to_degrees();
        let angles = [south, north, lowest.max(south).min(north)]
            .map(|latitude| self.direction.angle_to(Vector::from_degrees([longitude, latitude])));
        EARTH_RADIUS * angles.into_iter().fold(PI, f64::min) - ROUNDING_METRES
    }
}

impl Probe for GlobeProbe<'_> {
    fn is_beyond(&self, area: Area, reach: f64) -> bool {
        self.with_bulge(area).is_some_and(|area| {
            self.quick_bound(area) > reach || (reach > NEAR_METRES && self.exact_bound(area) > reach)
        })
    }

    fn foot(&self, from: Point, to: Point, reach: f64) -> Option<Foot> {
        let Rectangle { low, high } = Rectangle::from(from).hull(to.into());
        if self.with_bulge([low.into(), high.into()]).is_some_and(|area| self.quick_bound(area) > reach) {
            return None;
        }
        let (share, angle) = GreatArc::new(self.grid.to_user(from), self.grid.to_user(to)).nearest(self.direction);
        let distance = angle * EARTH_RADIUS;
        Some(Foot { distance: if distance < ROUNDING_METRES { 0.0 } else { distance }, share })
    }

    fn windows(&self, radius: f64, width: f64) -> Windows {
        let [east_edge, north_edge] = self.corner.into();
        let Some(bulge) = greatest_bulge(width * self.step) else {
            return smallvec![[[0.0, 0.0], [east_edge, north_edge]]];
        };
        let angle = (radius + ROUNDING_METRES) / EARTH_RADIUS;
        let [south, north] = [-1.0, 1.0].map(|side| self.at[1] + side * (angle + bulge) / self.step);
        let holds_pole = self.position[1].to_radians().abs() + angle >= FRAC_PI_2;
        if holds_pole {
            return smallvec![[[0.0, south], [east_edge, north]]];
        }
        // The meridians that touch a circle on the sphere are this far from its centre.
        let half_width = (angle.sin() / self.cos_latitude).min(1.0).asin() / self.step;
        // A circle that reaches past one edge of the grid comes back in at the other.
        let centres = [-self.turn, 0.0, self.turn].map(|shift| self.at[0] + shift);
        let windows = centres.into_iter().map(|centre| [[centre - half_width, south], [centre + half_width, north]]);
        windows.filter(|[[west, _], [east, _]]| *west <= east_edge && *east >= 0.0).collect()
    }

    fn covers_all(&self, radius: f64) -> bool {
        radius >= PI * EARTH_RADIUS
    }
}
