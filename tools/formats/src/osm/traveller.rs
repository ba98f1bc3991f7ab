//! How one traveller gets along each way and past each node: the model behind the weights.
//!
//! A car drives at a share of the limit, or else at a speed typical of the road's class, and no faster than the surface
//! allows. Signals and junctions each add a little. No cost depends on the angle of a turn, since that would need a
//! copy of every junction for each way into it.

use super::overrides::{Grant, Override, Overrides};
use super::profile::{CYCLING, Exclusion, SUFFIXES, admits, class};
use super::speed::{self, WALKING};
use super::{Profile, Tags, barrier, ferry};

/// Bends, side streets and other traffic keep a car's mean speed below the limit.
const SHARE_OF_LIMIT: f64 = 0.8;
/// The mean loss at a signal, over green and red, and at a junction of three or more roads.
const SIGNAL_SECONDS: f64 = 2.0;
const JUNCTION_SECONDS: f64 = 0.5;
/// In km/h.
const CLIMBING_STEPS: f64 = 2.5;

/// How a way is travelled.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Passage {
    /// Along the way and against it in km/h; zero where it is closed.
    pub speeds: [f64; 2],
    /// Likewise, whether routes may only start or end on it.
    pub is_destination_only: [bool; 2],
    pub is_ferry: bool,
    /// The seconds that the whole way takes, if that is mapped.
    pub duration: Option<f64>,
}

/// What a node does to those who pass.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Hindrance {
    pub is_barrier: bool,
    /// Whether only routes that start or end nearby may pass.
    pub is_destination_only: bool,
    pub seconds: f64,
}

pub struct Traveller {
    pub profile: Profile,
    /// Whether to ignore all but the ways' access, direction and limits, as `--plain` does.
    pub is_plain: bool,
    pub overrides: Overrides,
}

/// The fastest that a car and a bicycle go on a surface, if it slows them.
fn surface_speeds(surface: &str) -> Option<[f64; 2]> {
    Some(match surface {
        "compacted" | "paving_stones" => [60.0, CYCLING],
        "unpaved" | "fine_gravel" | "gravel" | "sett" | "wood" => [40.0, 12.0],
        "cobblestone" | "unhewn_cobblestone" | "pebblestone" | "ground" | "dirt" | "earth" => [30.0, 10.0],
        "grass" | "grass_paver" | "rock" | "sand" | "mud" => [15.0, 6.0],
        _ => return None,
    })
}

/// The class of a way. Piers and platforms are walked like footways.
fn highway_of(tags: Tags<'_>) -> Option<&str> {
    let is_platform = tags.get("railway") == Some("platform") || tags.get("public_transport") == Some("platform");
    tags.get("highway").or((is_platform || tags.get("man_made") == Some("pier")).then_some("footway"))
}

impl Traveller {
    /// How a way is travelled, or why it is not. `None` if it is no route for anyone.
    pub fn on_way(&self, tags: Tags<'_>) -> Option<Result<Passage, Exclusion>> {
        if self.is_plain {
            let passage = |speeds: [Option<f64>; 2]| Passage {
                speeds: speeds.map(Option::unwrap_or_default),
                ..Passage::default()
            };
            return Some(self.profile.speeds_at_limit(tags)?.map(passage));
        }
        if ferry::is_ferry(tags) {
            return Some(self.on_ferry(tags, self.overrides.of_way(tags)));
        }
        let highway = highway_of(tags)?;
        Some(self.on_highway(highway, tags, self.overrides.of_way(tags)))
    }

    /// The same for the edge of an area that a relation draws, which only those who walk or cycle follow.
    pub fn around_square(&self, tags: Tags<'_>) -> Option<Passage> {
        let is_square = tags.get("type") == Some("multipolygon") && !self.is_plain && self.profile != Profile::Car;
        is_square.then(|| self.on_way(tags)?.ok())?.filter(|passage| !passage.is_ferry)
    }

    fn on_ferry(&self, tags: Tags<'_>, user: Override) -> Result<Passage, Exclusion> {
        if user.access.is_closed() {
            return Err(Exclusion::Overridden);
        }
        if !user.access.overrides_tags() {
            ferry::carries(self.profile, tags, user.access.opens_kind())?;
        }
        let is_open = tags.get("oneway").and_then(super::profile::open_directions).filter(|open| open.contains(&true));
        let speed = user.speed.unwrap_or(ferry::SPEED);
        Ok(Passage {
            speeds: is_open.unwrap_or([true; 2]).map(|is_open| if is_open { speed } else { 0.0 }),
            is_destination_only: [user.access.is_destination_only(); 2],
            is_ferry: true,
            duration: tags.get("duration").and_then(ferry::duration).filter(|_| user.speed.is_none()),
        })
    }

    fn on_highway(&self, highway: &str, tags: Tags<'_>, user: Override) -> Result<Passage, Exclusion> {
        let profile = self.profile;
        if user.access.is_closed() {
            return Err(Exclusion::Overridden);
        }
        if class(highway).is_none() && !user.access.opens_kind() {
            return Err(Exclusion::NoRoad);
        }
        // People cross a square, and its edge is the way across that needs no guessing. A car park has its own aisles.
        if tags.get("area") == Some("yes") && profile == Profile::Car {
            return Err(Exclusion::Area);
        }
        if tags.get("smoothness") == Some("impassable") && profile != Profile::Foot && !user.access.overrides_tags() {
            return Err(Exclusion::Access);
        }
        let mut is_pushed = false;
        let mut is_open = profile.open_ways(highway, tags, user.access);
        if is_open.is_err() && profile == Profile::Bike && tags.get("bicycle").and_then(admits) != Some(false) {
            is_pushed = true;
            is_open = Profile::Foot.open_ways(highway, tags, Grant::default()).or(is_open);
        }
        let is_open = is_open?;
        let speed = |way: usize| user.speed.unwrap_or_else(|| self.speed(highway, tags, SUFFIXES[way], is_pushed));
        Ok(Passage {
            speeds: [0, 1].map(|way| if is_open[way] { speed(way) } else { 0.0 }),
            is_destination_only: SUFFIXES.map(|suffix| self.is_destination_only(tags, suffix, user.access)),
            ..Passage::default()
        })
    }

    fn is_destination_only(&self, tags: Tags<'_>, suffix: &str, grant: Grant) -> bool {
        grant.is_destination_only() || (!grant.overrides_tags() && self.profile.is_destination_only(tags, suffix))
    }

    fn speed(&self, highway: &str, tags: Tags<'_>, suffix: &str, is_pushed: bool) -> f64 {
        let limit = speed::limit_of(tags, suffix);
        let [by_car, by_bicycle] = tags.get("surface").and_then(surface_speeds).unwrap_or([f64::INFINITY; 2]);
        match self.profile {
            Profile::Car => {
                let typical = class(highway).map_or(WALKING, |class| class.typical_speed);
                limit.map_or(typical, |limit| limit * SHARE_OF_LIMIT).min(by_car)
            }
            Profile::Bike | Profile::Foot if highway == "steps" => CLIMBING_STEPS,
            Profile::Bike if is_pushed || tags.get("bicycle") == Some("dismount") => WALKING,
            Profile::Bike => limit.unwrap_or(CYCLING).min(CYCLING).min(by_bicycle),
            Profile::Foot => WALKING,
        }
    }

    /// What a node of a way does to the traveller.
    pub fn at_node(&self, tags: Tags<'_>) -> Hindrance {
        if self.is_plain || tags.0.is_empty() {
            return Hindrance::default();
        }
        let user = self.overrides.of_node(tags);
        let has_signal = self.profile != Profile::Foot && tags.get("highway") == Some("traffic_signals");
        // The access tags of a crossing or a shop's door are not about the road that it lies on.
        let is_about_road = tags.get("barrier").is_some()
            || user.access != Grant::default()
            || !tags.has_any_key(&["highway", "amenity", "entrance", "railway", "crossing"]);
        Hindrance {
            is_barrier: is_about_road && barrier::stops(self.profile, tags, user.access),
            is_destination_only: is_about_road && self.is_destination_only(tags, "", user.access),
            seconds: user.delay.unwrap_or(if has_signal { SIGNAL_SECONDS } else { 0.0 }),
        }
    }

    /// The seconds that passing a junction takes.
    pub fn junction_seconds(&self) -> f64 {
        if self.is_plain || self.profile == Profile::Foot { 0.0 } else { JUNCTION_SECONDS }
    }
}
