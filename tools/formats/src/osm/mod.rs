//! OpenStreetMap extracts, in PBF or XML.
//!
//! Both formats give the same stream of elements, with positions in whole units of 10⁻⁷ degrees, so nothing built on
//! it can tell them apart. No order of elements is assumed: a reader makes one pass to learn which nodes it needs and
//! another to fetch them.

pub(crate) mod nodes;
mod pbf;
mod places;
pub(crate) mod profile;
mod speed;
mod xml;

use std::path::Path;

pub use places::places;
pub use profile::Profile;

use crate::source::Encoding;
use crate::{FileKind, InputError, Result};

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

    /// The value of the key that is `stem` and then `suffix`.
    fn get_with(self, stem: &str, suffix: &str) -> Option<&'a str> {
        self.0.iter().find(|(key, _)| key.strip_prefix(stem) == Some(suffix)).map(|(_, value)| value.trim())
    }
}

pub(crate) enum Body<'a> {
    Node(Position),
    /// Its nodes.
    Way(&'a [i64]),
    /// The ways among its members.
    Relation(&'a [i64]),
}

pub(crate) struct Element<'a> {
    pub id: i64,
    pub tags: Tags<'a>,
    pub body: Body<'a>,
}

/// What a pass is after. It may be shown more.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Wanted {
    /// Nodes, with or without their tags. Those whose positions are written into ways count too.
    Positions,
    Ways,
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
            _ => {
                Err(InputError::new(self.path, None, "the file is not from OpenStreetMap", "give a PBF or XML extract"))
            }
        }
    }
}
