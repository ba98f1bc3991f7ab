//! OpenStreetMap extracts, in PBF, XML or the JSON of Overpass.
//!
//! All formats give the same stream of elements, with positions in whole units of 10⁻⁷ degrees, so nothing built on
//! it can tell them apart. No order of elements is assumed: a reader makes one pass to learn which nodes it needs and
//! another to fetch them.

mod barrier;
mod ferry;
mod json;
pub(crate) mod nodes;
pub(crate) mod overrides;
mod pbf;
mod places;
pub(crate) mod profile;
pub(crate) mod restriction;
mod speed;
pub(crate) mod traveller;
mod xml;

use std::path::Path;

pub(crate) use places::places_in;
pub use places::{TaggedPlace, places};
pub use profile::Profile;

use crate::error::excerpt;
use crate::source::Encoding;
use crate::{FileKind, FilePosition, InputError, Result};

const UNITS_PER_DEGREE: f64 = 1e7;

/// Longitude and latitude in units of 10⁻⁷ degrees.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Position([i32; 2]);

impl Position {
    /// `None` if it is off the globe.
    fn new(degrees: [f64; 2]) -> Option<Self> {
        let units = degrees.map(|value| (value * UNITS_PER_DEGREE).round() as i32);
        silcdb::Coordinates::LonLat.allows(degrees).then_some(Self(units))
    }

    fn degrees(self) -> [f64; 2] {
        self.0.map(|units| f64::from(units) / UNITS_PER_DEGREE)
    }
}

/// The keys and values of an element.
#[derive(Clone, Copy)]
pub(crate) struct Tags<'a>(&'a [(&'a str, &'a str)]);

impl<'a> Tags<'a> {
    pub fn get(self, key: &str) -> Option<&'a str> {
        self.get_with(key, "")
    }

    /// Whether it has a key with this value, or with any. A value also matches one of a list such as `cafe;bar`.
    fn has(self, key: &str, value: Option<&str>) -> bool {
        match (self.get(key), value) {
            (Some(found), Some(value)) => found == value || found.split(';').any(|part| part.trim() == value),
            (found, _) => found.is_some(),
        }
    }

    fn has_any_key(self, keys: &[&str]) -> bool {
        self.0.iter().any(|(key, _)| keys.contains(key))
    }

    /// The value of the key that is `stem` and then `suffix`.
    fn get_with(self, stem: &str, suffix: &str) -> Option<&'a str> {
        self.0.iter().find(|(key, _)| key.strip_prefix(stem) == Some(suffix)).map(|(_, value)| value.trim())
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum MemberKind {
    Node,
    Way,
    Other,
}

/// The roles that turn restrictions give their members.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    From,
    Via,
    To,
    Other,
}

/// A part of a relation.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Member {
    pub id: i64,
    pub kind: MemberKind,
    pub role: Role,
}

impl Member {
    fn new(id: i64, kind: MemberKind, role: &str) -> Self {
        let role = match role.trim() {
            "from" => Role::From,
            "via" => Role::Via,
            "to" => Role::To,
            _ => Role::Other,
        };
        Self { id, kind, role }
    }
}

pub(crate) enum Body<'a> {
    Node(Position),
    /// Its nodes.
    Way(&'a [i64]),
    Relation(&'a [Member]),
}

pub(crate) struct Element<'a> {
    pub id: i64,
    pub tags: Tags<'a>,
    pub body: Body<'a>,
    /// The middle of a way or a relation, which Overpass gives in place of their nodes when asked to.
    pub centre: Option<Position>,
}

impl<'a> Element<'a> {
    fn new(id: i64, tags: &'a [(&'a str, &'a str)], body: Body<'a>) -> Self {
        Self { id, tags: Tags(tags), body, centre: None }
    }
}

/// The refusal of a file that has an element twice, and not the same both times.
pub(crate) fn two_versions(path: &Path, place: FilePosition, kind: &str, id: i64) -> InputError {
    let problem = format!("there are two versions of {kind} {id}, so the file holds the history of the map");
    InputError::new(path, place, problem, "take one moment of it with `osmium time-filter`")
}

/// Overpass reports a query that ran out of time or memory only in a remark after the part that it has written.
fn check_remark(path: &Path, place: FilePosition, remark: &str) -> Result<()> {
    if !remark.contains("error") {
        return Ok(());
    }
    let problem = format!("the answer of Overpass is incomplete: {}", excerpt(remark.trim()));
    Err(InputError::new(path, place, problem, "ask again with a longer timeout or a smaller area"))
}

/// Notices the versions of one element, which a history file lists one after another.
#[derive(Default)]
struct Versions {
    /// The kind, the id and the version of the last element.
    last: Option<(&'static str, i64, u64)>,
}

impl Versions {
    fn check(
        &mut self,
        path: &Path,
        place: FilePosition,
        kind: &'static str,
        id: i64,
        version: Option<u64>,
    ) -> Result<()> {
        let last = std::mem::replace(&mut self.last, version.map(|version| (kind, id, version)));
        match (last, version) {
            (Some((last_kind, last_id, last_version)), Some(version))
                if (last_kind, last_id) == (kind, id) && last_version != version =>
            {
                Err(two_versions(path, place, kind, id))
            }
            _ => Ok(()),
        }
    }
}

/// What a pass is after. It may be shown more.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Wanted {
    /// Those whose positions are written into ways count too, and come without tags.
    Nodes,
    Ways,
    WaysAndRelations,
    Everything,
}

/// A file that can be read any number of times.
pub(crate) struct Extract<'a> {
    pub path: &'a Path,
    pub kind: FileKind,
    pub encoding: Option<&'static Encoding>,
}

impl Extract<'_> {
    /// Makes one pass, in the order of the file. Deleted elements are left out.
    pub fn scan(&self, wanted: Wanted, mut visit: impl FnMut(Element<'_>)) -> Result<()> {
        match self.kind {
            FileKind::OsmPbf => pbf::scan(self.path, wanted, &mut visit),
            FileKind::OsmXml => xml::scan(self.path, self.encoding, wanted, &mut visit),
            FileKind::OsmJson => json::scan(self.path, self.encoding, wanted, &mut visit),
            _ => Err(InputError::new(self.path, None, "the file is not from OpenStreetMap", "give an extract")),
        }
    }
}
