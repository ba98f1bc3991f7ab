//! From a position to the nearest point on a road.

use silcdb_engine::{Reader, Result};

use super::course::{Course, Foot};
use super::{Network, RoadReader};
use crate::geometry::Coordinates;
use crate::{Place, Road, RoadId};

/// A road of the largest strong component wins if it is at most this many times as far, and the slack further.
const PREFERENCE: f64 = 1.5;
const SLACK_METRES: f64 = 30.0;
/// In the plane, whose units are unknown, the slack is this share of a typical road.
const SLACK_OF_ROAD: f64 = 0.25;

#[derive(Clone, Copy)]
struct Candidate {
    foot: Foot,
    road: Road,
}

impl Candidate {
    /// Of roads that are equally near, as parallel ones are, the lightest wins.
    fn rank(&self) -> (f64, Option<u64>, RoadId) {
        (self.foot.distance, self.road.weights.into_iter().flatten().min(), self.road.id)
    }
}

struct Search<'a> {
    network: &'a Network,
    roads: RoadReader,
    /// In grid units.
    at: [f64; 2],
    steps: [f64; 2],
    tolerance: f64,
    slack: f64,
    limit: f64,
    nearest: Option<Candidate>,
    /// The nearest in the largest strong component.
    nearest_main: Option<Candidate>,
}

impl Search<'_> {
    /// No road further than this can be the answer.
    fn reach(&self) -> f64 {
        let preferred = self.nearest.map(|nearest| PREFERENCE * nearest.foot.distance + self.slack);
        preferred.into_iter().chain(self.nearest_main.map(|main| main.foot.distance)).fold(self.limit, f64::min)
    }

    fn consider(&mut self, [low, high]: [[f64; 2]; 2], roads: &[RoadId]) -> Result<()> {
        let [dx, dy] =
            [0, 1].map(|axis| (low[axis] - self.at[axis]).max(self.at[axis] - high[axis]).max(0.0) * self.steps[axis]);
        if dx.hypot(dy) > self.reach() {
            return Ok(());
        }
        for &id in roads {
            let foot = Course::new(&self.network.facts.frame, &self.roads.shape(id)?).foot(
                self.at,
                self.steps,
                self.tolerance,
            );
            if foot.distance <= self.reach() {
                let candidate = Candidate { foot, road: self.roads.road(id)? };
                let is_main = self.roads.is_in_largest_component(&candidate.road)?;
                for best in [&mut self.nearest].into_iter().chain(is_main.then_some(&mut self.nearest_main)) {
                    *best = best.filter(|best| best.rank() <= candidate.rank()).or(Some(candidate));
                }
            }
        }
        Ok(())
    }
}

impl Network {
    /// The place on a road within `limit` that is nearest to a position in the user's coordinates, preferring the
    /// largest strong component where that is about as near.
    pub fn snap(&self, reader: &Reader, position: [f64; 2], limit: f64) -> Result<Option<Place>> {
        let (frame, corner) = (&self.facts.frame, self.facts.corner);
        let Some(coordinates) = frame.coordinates.filter(|kind| kind.allows(position)) else { return Ok(None) };
        let (at, steps) = (frame.project(position), frame.steps_at(position));
        let typical = f64::from(self.road_index.typical_side) * steps[1];
        let mut search = Search {
            network: self,
            roads: self.roads(reader),
            at,
            steps,
            tolerance: frame.tolerance(corner),
            slack: if coordinates == Coordinates::LonLat { SLACK_METRES } else { SLACK_OF_ROAD * typical },
            limit,
            nearest: None,
            nearest_main: None,
        };
        let mut radius = typical / 2.0;
        loop {
            radius = radius.min(search.reach());
            let window = [-radius, radius].map(|reach| [0, 1].map(|axis| at[axis] + reach / steps[axis]));
            self.road_index.search(reader, window, |cell, roads| search.consider(cell, roads))?;
            let holds_all = window[0].iter().all(|&low| low <= 0.0)
                && window[1][0] >= corner.x.into()
                && window[1][1] >= corner.y.into();
            if search.reach() <= radius || holds_all {
                break;
            }
            radius *= 3.0;
        }
        let main = search.nearest_main.filter(|main| main.foot.distance <= search.reach());
        Ok(main.or(search.nearest).map(|Candidate { foot, road }| Place::along(road, foot.fraction)))
    }
}
