//! From a position to the nearest point on a road.
//!
//! From a road outside the largest strong component, most of the network cannot be reached, or cannot reach it. So a
//! road of that component is preferred where it is about as near. The search looks in ever wider circles, and ends when
//! a circle holds every road that could still be the answer.

use silcdb_engine::{Reader, Result};

use super::probe::{Area, Foot, GlobeProbe, PlaneProbe, Probe};
use super::{Course, Network, RoadReader};
use crate::geometry::{Coordinates, Point};
use crate::{Distance, Road, RoadId, Spot};

/// A road of the largest strong component wins if it is at most this many times as far, and the slack further.
const PREFERENCE: f64 = 1.5;
const SLACK_METRES: f64 = 30.0;
/// In the plane, whose units are unknown, the slack is this share of a typical road.
const SLACK_OF_ROAD: f64 = 0.25;
/// Each round of a search looks so many times as far as the one before.
const WIDENING: f64 = 3.0;

/// Which roads a position may land on.
#[derive(Clone, Copy, Debug)]
pub struct Snapping {
    /// The greatest distance to the road.
    pub limit: f64,
    /// Whether only the roads of the largest strong component will do.
    pub needs_largest_component: bool,
}

/// A road, and where it comes nearest.
#[derive(Clone)]
struct Candidate {
    road: Road,
    points: Vec<Point>,
    segment: usize,
    foot: Foot,
}

impl Candidate {
    /// Of roads that are equally near, as parallel ones are, the one that was imported as the lightest wins.
    fn rank(&self) -> (f64, Option<u64>, RoadId) {
        (self.foot.distance, self.road.weights.into_iter().flatten().min(), self.road.id)
    }

    fn beats(&self, best: Option<&Self>) -> bool {
        best.is_none_or(|best| self.rank() < best.rank())
    }
}

/// The best roads that one search has met.
struct SnapSearch<'a, P> {
    probe: &'a P,
    roads: RoadReader,
    /// How much further a preferred road may be, on top of [`PREFERENCE`].
    slack: f64,
    snapping: Snapping,
    nearest: Option<Candidate>,
    /// The nearest in the largest strong component.
    nearest_preferred: Option<Candidate>,
}

impl<P: Probe> SnapSearch<'_, P> {
    /// No road further than this can be the answer.
    fn reach(&self) -> f64 {
        let mut reach = self.snapping.limit;
        if let Some(nearest) = &self.nearest {
            reach = reach.min(PREFERENCE * nearest.foot.distance + self.slack);
        }
        if let Some(preferred) = &self.nearest_preferred {
            reach = reach.min(preferred.foot.distance);
        }
        reach
    }

    /// The first of the nearest segments of a road, if it is within reach.
    fn nearest_segment(&self, points: &[Point]) -> Option<(usize, Foot)> {
        let mut reach = self.reach();
        let mut nearest = None;
        for (segment, ends) in points.windows(2).enumerate() {
            if let Some(foot) = self.probe.foot(ends[0], ends[1], reach)
                && (foot.distance < reach || (foot.distance == reach && nearest.is_none()))
            {
                reach = foot.distance;
                nearest = Some((segment, foot));
            }
        }
        nearest
    }

    fn consider(&mut self, cell: Area, roads: &[RoadId]) -> Result<()> {
        if self.probe.is_beyond(cell, self.reach()) {
            return Ok(());
        }
        for &id in roads {
            let points = self.roads.shape(id)?;
            let Some((segment, foot)) = self.nearest_segment(&points) else { continue };
            // Changed weights must not move a position to another road, or it would part from the objects there.
            let candidate = Candidate { road: self.roads.imported_road(id)?, points, segment, foot };
            if self.roads.is_in_largest_component(&candidate.road)? && candidate.beats(self.nearest_preferred.as_ref())
            {
                self.nearest_preferred = Some(candidate.clone());
            }
            if !self.snapping.needs_largest_component && candidate.beats(self.nearest.as_ref()) {
                self.nearest = Some(candidate);
            }
        }
        Ok(())
    }
}

impl Network {
    /// The spot on a road that is nearest to a position in the user's coordinates, preferring the largest strong
    /// component where that is about as near.
    pub fn snap(&self, reader: &Reader, position: [f64; 2], snapping: Snapping) -> Result<Option<Spot>> {
        let grid = &self.facts.grid;
        let corner = self.facts.corner;
        let Some(coordinates) = grid.coordinates else { return Ok(None) };
        if !coordinates.allows(position) {
            return Ok(None);
        }
        let found = match coordinates {
            Coordinates::LonLat => {
                self.nearest_road(reader, &GlobeProbe::new(grid, corner, position), SLACK_METRES, snapping)?
            }
            Coordinates::Planar => {
                let slack = SLACK_OF_ROAD * self.typical_road();
                self.nearest_road(reader, &PlaneProbe::new(grid, corner, position), slack, snapping)?
            }
        };
        let Some(Candidate { road, points, segment, foot }) = found else { return Ok(None) };
        let fraction = Course::new(grid, &points).fraction(segment, foot.share, grid.tolerance(corner));
        Ok(Some(Spot::along(self.portals(reader).reweigh(road)?, fraction)))
    }

    /// The extent of the median road, in the units of snap distances.
    pub fn typical_road(&self) -> f64 {
        f64::from(self.road_index.typical_side) * self.facts.grid.step()
    }

    /// About the least that a road of median extent weighs. It is zero where the positions say nothing of the weights.
    pub fn typical_weight(&self) -> Distance {
        Distance::new(self.facts.line.least_ratio * f64::from(self.road_index.typical_side))
    }

    /// Searches ever wider circles, until one holds all that could be the answer.
    fn nearest_road(
        &self,
        reader: &Reader,
        probe: &impl Probe,
        slack: f64,
        snapping: Snapping,
    ) -> Result<Option<Candidate>> {
        let mut search =
            SnapSearch { probe, roads: self.roads(reader), slack, snapping, nearest: None, nearest_preferred: None };
        let mut radius = self.typical_road() / 2.0;
        loop {
            radius = radius.min(search.reach());
            let windows = |width: f64| probe.windows(radius, width);
            self.road_index.search(reader, windows, |cell, roads| search.consider(cell, roads))?;
            if search.reach() <= radius || probe.covers_all(radius) {
                break;
            }
            radius *= WIDENING;
        }
        // A nearer road that was met later may have put the preferred one out of reach.
        let reach = search.reach();
        match search.nearest_preferred {
            Some(preferred) if preferred.foot.distance <= reach => Ok(Some(preferred)),
            Some(_) | None => Ok(search.nearest),
        }
    }
}
