//! Who may use a way, in which direction and how fast. The most specific tag decides.

use std::fmt;

use super::Tags;
use super::speed::{self, WALKING};

const CYCLING: f64 = 15.0;

/// The traveller for whom a network is taken from OpenStreetMap.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Profile {
    /// A private car, at the speed limit or else at a speed typical of the road.
    #[default]
    Car,
    /// A bicycle at 15 km/h.
    Bike,
    /// A pedestrian at 5 km/h, whom one-way streets do not bind.
    Foot,
}

impl fmt::Display for Profile {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Car => "car",
            Self::Bike => "bike",
            Self::Foot => "foot",
        })
    }
}

/// Why a way is left out.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Exclusion {
    OtherTraffic,
    Access,
    NoRoad,
    Area,
    Reversible,
    Ferry,
}

impl Exclusion {
    pub fn reason(self) -> &'static str {
        match self {
            Self::OtherTraffic => "meant for other traffic",
            Self::Access => "closed by access tags",
            Self::NoRoad => "unbuilt, disused or no kind of road",
            Self::Area => "areas",
            Self::Reversible => "one-way by the time of day",
            Self::Ferry => "ferry routes",
        }
    }
}

/// For a value of `highway`: the speed of a car where no limit is mapped, and who may use it unless tags differ.
fn class(highway: &str) -> Option<(f64, &'static [Profile])> {
    use Profile::{Bike, Car, Foot};
    const ALL: &[Profile] = &[Car, Bike, Foot];
    Some(match highway {
        "motorway" => (110.0, &[Car]),
        "motorway_link" => (60.0, &[Car]),
        "trunk" => (90.0, ALL),
        "primary" => (70.0, ALL),
        "secondary" => (60.0, ALL),
        "tertiary" | "trunk_link" => (50.0, ALL),
        "primary_link" | "secondary_link" | "tertiary_link" | "unclassified" => (40.0, ALL),
        "residential" | "road" => (30.0, ALL),
        "service" => (20.0, ALL),
        "living_street" => (10.0, ALL),
        "track" | "path" | "cycleway" => (15.0, &[Bike, Foot]),
        "footway" | "pedestrian" | "steps" | "corridor" | "platform" => (WALKING, &[Foot]),
        "bridleway" | "busway" => (15.0, &[]),
        _ => return None,
    })
}

/// Whether the value of an access tag admits the public, if it says.
fn admits(value: &str) -> Option<bool> {
    let verdicts = value.split(';').filter_map(|part| match part.trim() {
        "yes" | "designated" | "official" | "permissive" | "destination" | "customers" | "discouraged" | "dismount" => {
            Some(true)
        }
        "no" | "private" | "permit" | "restricted" | "residents" | "delivery" | "agricultural" | "forestry"
        | "emergency" | "military" | "psv" | "bus" | "taxi" | "use_sidepath" => Some(false),
        _ => None,
    });
    verdicts.max()
}

/// The directions that a value of `oneway` leaves open at all times, forward first, if it says.
pub fn open_directions(value: &str) -> Option<[bool; 2]> {
    match value.to_ascii_lowercase().as_str() {
        "yes" | "true" | "1" => Some([true, false]),
        "-1" | "reverse" => Some([false, true]),
        "no" | "false" | "0" | "alternating" => Some([true, true]),
        "reversible" => Some([false, false]),
        _ => None,
    }
}

/// Whether a way with these values of `highway` and `junction` is one-way without being tagged so.
pub fn is_oneway_by_default(highway: Option<&str>, junction: Option<&str>) -> bool {
    highway == Some("motorway") || matches!(junction, Some("roundabout" | "circular"))
}

impl Profile {
    /// Its access keys, most specific first: those that can open a way meant for others, and those that cannot.
    fn keys(self) -> [&'static [&'static str]; 2] {
        match self {
            Self::Car => [&["motorcar", "motor_vehicle"], &["vehicle", "access"]],
            Self::Bike => [&["bicycle"], &["vehicle", "access"]],
            Self::Foot => [&["foot"], &["access"]],
        }
    }

    /// The speeds along and against a way in km/h, `None` where it is closed. `None` in all if it is no route.
    pub(crate) fn speeds(self, tags: Tags<'_>) -> Option<Result<[Option<f64>; 2], Exclusion>> {
        match tags.get("highway") {
            Some(highway) => Some(self.on_highway(highway, tags)),
            None => (tags.get("route") == Some("ferry")).then_some(Err(Exclusion::Ferry)),
        }
    }

    fn on_highway(self, highway: &str, tags: Tags<'_>) -> Result<[Option<f64>; 2], Exclusion> {
        const SUFFIXES: [&str; 2] = [":forward", ":backward"];
        let (typical, users) = class(highway).ok_or(Exclusion::NoRoad)?;
        if tags.get("area") == Some("yes") {
            return Err(Exclusion::Area);
        }
        let is_meant = users.contains(&self) && (self == Self::Car || tags.get("motorroad") != Some("yes"));
        let access = SUFFIXES.map(|suffix| self.access(tags, suffix, is_meant));
        access[0].or(access[1])?;
        let directions = self.directions(highway, tags);
        if directions == [false; 2] {
            return Err(Exclusion::Reversible);
        }
        let speeds = [0, 1].map(|way| {
            let is_excepted = tags.get_with(self.keys()[0][0], SUFFIXES[way]).and_then(admits) == Some(true);
            let is_open = access[way].is_ok() && (directions[way] || is_excepted);
            is_open.then(|| self.speed(tags, SUFFIXES[way], typical))
        });
        if speeds == [None; 2] { Err(Exclusion::Access) } else { Ok(speeds) }
    }

    fn access(self, tags: Tags<'_>, direction: &str, is_meant: bool) -> Result<(), Exclusion> {
        let verdict = |key: &&str| [direction, ""].iter().find_map(|suffix| admits(tags.get_with(key, suffix)?));
        match self.keys().map(|keys| keys.iter().find_map(verdict)) {
            [Some(true), _] => Ok(()),
            _ if !is_meant => Err(Exclusion::OtherTraffic),
            [Some(false), _] | [_, Some(false)] => Err(Exclusion::Access),
            _ => Ok(()),
        }
    }

    fn directions(self, highway: &str, tags: Tags<'_>) -> [bool; 2] {
        let stated = |mode: &&str| open_directions(tags.get_with("oneway:", mode)?);
        let has_contraflow = || {
            let lanes = ["", ":left", ":right", ":both"].iter().filter_map(|side| tags.get_with("cycleway", side));
            let mut sides = [":left:oneway", ":right:oneway"].iter().filter_map(|side| tags.get_with("cycleway", side));
            lanes.into_iter().any(|lane| lane.starts_with("opposite")) || sides.any(|way| matches!(way, "-1" | "no"))
        };
        let own = self.keys()[0].iter().find_map(stated);
        let exempt = (self == Self::Foot || (self == Self::Bike && has_contraflow())).then_some([true; 2]);
        let is_implied = is_oneway_by_default(Some(highway), tags.get("junction"));
        let general = || stated(&"vehicle").or_else(|| open_directions(tags.get("oneway")?));
        own.or(exempt).or_else(general).unwrap_or([true, !is_implied])
    }

    fn speed(self, tags: Tags<'_>, direction: &str, typical: f64) -> f64 {
        let limit =
            || [direction, "", ":type"].iter().find_map(|suffix| speed::limit(tags.get_with("maxspeed", suffix)?));
        match self {
            Self::Car => limit().unwrap_or(typical),
            Self::Bike if tags.get("bicycle") == Some("dismount") || tags.get("highway") == Some("steps") => WALKING,
            Self::Bike => limit().map_or(CYCLING, |limit| limit.min(CYCLING)),
            Self::Foot => WALKING,
        }
    }
}
