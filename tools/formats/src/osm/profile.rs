//! Who may use a way, in which direction, and how fast if nothing but the limit slows them. The most specific tag
//! decides.

use std::fmt;

use super::Tags;
use super::overrides::Grant;
use super::speed::{self, WALKING};

/// In km/h.
pub const CYCLING: f64 = 15.0;
/// The endings of the keys that hold along a way, and against it.
pub const SUFFIXES: [&str; 2] = [":forward", ":backward"];

/// The traveller for whom a network is taken from OpenStreetMap.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Profile {
    /// A private car.
    #[default]
    Car,
    /// A bicycle at up to 15 km/h, which is pushed where only walking is allowed.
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
    Overridden,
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
            Self::Overridden => "closed by the overrides",
        }
    }
}

/// What a value of `highway` says.
#[derive(Clone, Copy)]
pub struct Class {
    /// The limit that is assumed where none is mapped.
    usual_limit: f64,
    /// The mean speed of a car there.
    pub typical_speed: f64,
    /// Who may use it unless tags differ.
    users: &'static [Profile],
}

pub fn class(highway: &str) -> Option<Class> {
    use Profile::{Bike, Car, Foot};
    const ALL: &[Profile] = &[Car, Bike, Foot];
    let (usual_limit, typical_speed, users): (f64, f64, &[Profile]) = match highway {
        "motorway" => (110.0, 90.0, &[Car]),
        "motorway_link" => (60.0, 45.0, &[Car]),
        "trunk" => (90.0, 80.0, ALL),
        "trunk_link" => (50.0, 40.0, ALL),
        "primary" => (70.0, 65.0, ALL),
        "secondary" => (60.0, 55.0, ALL),
        "tertiary" => (50.0, 40.0, ALL),
        "primary_link" => (40.0, 30.0, ALL),
        "secondary_link" | "tertiary_link" | "unclassified" => (40.0, 25.0, ALL),
        "residential" | "road" => (30.0, 25.0, ALL),
        "service" => (20.0, 15.0, ALL),
        "living_street" => (10.0, 10.0, ALL),
        "track" | "path" | "cycleway" => (15.0, 10.0, &[Bike, Foot]),
        "footway" | "pedestrian" | "steps" | "corridor" | "platform" => (WALKING, WALKING, &[Foot]),
        "bridleway" | "busway" => (15.0, 10.0, &[]),
        _ => return None,
    };
    Some(Class { usual_limit, typical_speed, users })
}

/// Whether the value of an access tag admits the public, if it says.
pub fn admits(value: &str) -> Option<bool> {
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
    pub(super) fn keys(self) -> [&'static [&'static str]; 2] {
        match self {
            Self::Car => [&["motorcar", "motor_vehicle"], &["vehicle", "access"]],
            Self::Bike => [&["bicycle"], &["vehicle", "access"]],
            Self::Foot => [&["foot"], &["access"]],
        }
    }

    /// The speeds along and against a way in km/h as `--plain` takes them, `None` where it is closed. `None` in all if
    /// it is no route.
    pub(super) fn speeds_at_limit(self, tags: Tags<'_>) -> Option<Result<[Option<f64>; 2], Exclusion>> {
        let Some(highway) = tags.get("highway") else {
            return (tags.get("route") == Some("ferry")).then_some(Err(Exclusion::Ferry));
        };
        Some(match class(highway) {
            None => Err(Exclusion::NoRoad),
            Some(_) if tags.get("area") == Some("yes") => Err(Exclusion::Area),
            Some(class) => self.open_ways(highway, tags, Grant::default()).map(|is_open| {
                [0, 1].map(|way| is_open[way].then(|| self.speed_at_limit(tags, SUFFIXES[way], class.usual_limit)))
            }),
        })
    }

    /// Whether it may go along a way, and against it, unless it may do neither.
    pub(super) fn open_ways(self, highway: &str, tags: Tags<'_>, grant: Grant) -> Result<[bool; 2], Exclusion> {
        let is_among_users = class(highway).is_some_and(|class| class.users.contains(&self));
        let is_meant =
            grant.opens_kind() || (is_among_users && (self == Self::Car || tags.get("motorroad") != Some("yes")));
        // To open private roads is not to send cars along private footpaths.
        let is_granted = is_meant && grant.overrides_tags();
        let access = SUFFIXES.map(|suffix| if is_granted { Ok(()) } else { self.access(tags, suffix, is_meant) });
        access[0].or(access[1])?;
        let directions = self.directions(highway, tags);
        if directions == [false; 2] {
            return Err(Exclusion::Reversible);
        }
        let is_open = [0, 1].map(|way| {
            let is_excepted = tags.get_with(self.keys()[0][0], SUFFIXES[way]).and_then(admits) == Some(true);
            access[way].is_ok() && (directions[way] || is_excepted)
        });
        if is_open == [false; 2] { Err(Exclusion::Access) } else { Ok(is_open) }
    }

    /// Whether the tag that decides its access admits only those who have business there. The general keys are nearly
    /// always put up against motor traffic, so they bind no one else in this.
    pub(super) fn is_destination_only(self, tags: Tags<'_>, direction: &str) -> bool {
        let [own, general] = self.keys();
        let keys = own.iter().chain(general.iter().filter(|_| self == Self::Car));
        let mut values = keys.flat_map(|key| [direction, ""].map(|suffix| tags.get_with(key, suffix))).flatten();
        let is_for_all = |part: &str| admits(part) == Some(true) && !matches!(part.trim(), "destination" | "customers");
        values.find(|value| admits(value).is_some()).is_some_and(|value| !value.split(';').any(is_for_all))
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

    fn speed_at_limit(self, tags: Tags<'_>, direction: &str, usual_limit: f64) -> f64 {
        let limit = || speed::limit_of(tags, direction);
        match self {
            Self::Car => limit().unwrap_or(usual_limit),
            Self::Bike if tags.get("bicycle") == Some("dismount") || tags.get("highway") == Some("steps") => WALKING,
            Self::Bike => limit().map_or(CYCLING, |limit| limit.min(CYCLING)),
            Self::Foot => WALKING,
        }
    }
}
