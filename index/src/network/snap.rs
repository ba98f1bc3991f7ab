//! From a position to the nearest point on a road.

use silcdb_engine::{Reader, Result};

use super::probe::{Area, Foot, GlobeProbe, PlaneProbe, Probe};
use super::{Course, Network, RoadReader};
use crate::geometry::{Coordinates, Point};
use crate::{Place, Road, RoadId};

/// A road of the largest strong component wins if it is at most this many times as far, and the slack further.
const PREFERENCE: f64 = 1.5;
const SLACK_METRES: f64 = 30.0;
/// In the plane, whose units are unknown, the slack is this share of a typical road.
const SLACK_OF_ROAD: f64 = 0.25;
/// Each round of a search looks so many times as far as the one before.
const WIDENING: f64 = 3.0;

/// A road, and where it comes nearest.
#[derive(Clone)]
struct Candidate {
    road: Road,
    points: Vec<Point>,
    segment: usize,
    foot: Foot,
}

impl Candidate {
    /// Of roads that are equally near, as parallel ones are, the lightest wins.
    fn rank(&self) -> (f64, Option<u64>, RoadId) {
        (self.foot.distance, self.road.weights.into_iter().flatten().min(), self.road.id)
    }

    fn beats(&self, best: Option<&Self>) -> bool {
        best.is_none_or(|best| self.rank() < best.rank())
    }
}

struct Search<'a, P> {
    probe: &'a P,
    roads: RoadReader,
    slack: f64,
    limit: f64,
    nearest: Option<Candidate>,
    /// The nearest in the largest strong component.
    nearest_main: Option<Candidate>,
}

impl<P: Probe> Search<'_, P> {
    /// No road further than this can be the answer.
    fn reach(&self) -> f64 {
        let preferred = self.nearest.as_ref().map(|nearest| PREFERENCE * nearest.foot.distance + self.slack);
        let main = self.nearest_main.as_ref().map(|main| main.foot.distance);
        preferred.into_iter().chain(main).fold(self.limit, f64::min)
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
            let candidate = Candidate { road: self.roads.road(id)?, points, segment, foot };
            if self.roads.is_in_largest_component(&candidate.road)? && candidate.beats(self.nearest_main.as_ref()) {
                self.nearest_main = Some(candidate.clone());
            }
            if candidate.beats(self.nearest.as_ref()) {
                self.nearest = Some(candidate);
            }
        }
        Ok(())
    }
}

impl Network {
    /// The place on a road within `limit` that is nearest to a position in the user's coordinates, preferring the
    /// largest strong component where that is about as near.
    pub fn snap(&self, reader: &Reader, position: [f64; 2], limit: f64) -> Result<Option<Place>> {
        let grid = &self.facts.grid;
        let corner = self.facts.corner;
        let found = match grid.coordinates.filter(|kind| kind.allows(position)) {
            None => None,
            Some(Coordinates::LonLat) => {
                self.nearest_road(reader, &GlobeProbe::new(grid, corner, position), SLACK_METRES, limit)?
            }
            Some(Coordinates::Planar) => {
                let slack = SLACK_OF_ROAD * self.typical_road();
                self.nearest_road(reader, &PlaneProbe::new(grid, corner, position), slack, limit)?
            }
        };
        Ok(found.map(|Candidate { road, points, segment, foot }| {
            Place::along(road, Course::new(grid, &points).fraction(segment, foot.share, grid.tolerance(corner)))
        }))
    }

    /// The extent of the median road, in the units of snap distances.
    fn typical_road(&self) -> f64 {
        f64::from(self.road_index.typical_side) * self.facts.grid.step()
    }

    /// Searches ever wider circles, until one holds all that could be the answer.
    fn nearest_road(&self, reader: &Reader, probe: &impl Probe, slack: f64, limit: f64) -> Result<Option<Candidate>> {
        let mut search = Search { probe, roads: self.roads(reader), slack, limit, nearest: None, nearest_main: None };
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
        let reach = search.reach();
        Ok(search.nearest_main.filter(|main| main.foot.distance <= reach).or(search.nearest))
    }
}
