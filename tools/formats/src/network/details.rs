//! Which fields give the ids, the attributes, the lengths and the times of roads.
//!
//! None of them changes a distance. So a value that cannot be kept is left out and counted, and refuses no file.

use std::cell::Cell;

use silcdb::{Key, Measure, NewRoad};

use super::ImportOptions;
use super::fields::{Fields, Header};
use super::imported::Imported;
use super::weights::{LENGTHS, OTHER_TIMES, TIMES, reverse_of};
use crate::error::Result;
use crate::keys;

/// The names of a column of ids, in order of preference.
pub const IDS: &[&str] =
    &["id", "edge_id", "road_id", "link_id", "gid", "edge", "osmid", "osm_id", "way_id", "fid", "ogc_fid", "objectid"];
/// The columns that roads keep unless the user names others.
const USUAL_ATTRIBUTES: &[&str] =
    &["name", "osm_name", "street", "street_name", "ref", "highway", "class", "fclass", "road_class", "type"];
const MAX_ID_BYTES: usize = 200;
/// With at most 256 attributes, this keeps those of a road within what the library takes.
pub const MAX_VALUE_BYTES: usize = 255;

pub type Attributes = Vec<(String, String)>;

/// What a file says of a road besides its ends, its weights and its shape. Pairs are forward and backward.
#[derive(Clone, Default, PartialEq)]
pub struct RoadDetails {
    pub id: Option<Key>,
    pub attributes: Attributes,
    pub lengths: [Option<f64>; 2],
    pub times: [Option<f64>; 2],
    pub is_destination_only: [bool; 2],
    pub is_ferry: bool,
}

impl RoadDetails {
    pub fn with_id(id: Key) -> Self {
        Self { id: Some(id), ..Self::default() }
    }

    /// Gives them to a road whose forward direction is `direction` here.
    pub fn describe(self, mut road: NewRoad, direction: usize) -> NewRoad {
        if let Some(id) = self.id {
            road = road.id(id);
        }
        for (name, value) in self.attributes {
            road = road.attribute(name, value);
        }
        for (measure, values) in [(Measure::Length, self.lengths), (Measure::Time, self.times)] {
            if let Some(value) = values[direction].or(values[1 - direction]) {
                road = road.measure(measure, value).backward_measure(measure, values[1 - direction].unwrap_or(value));
            }
        }
        if direction == 1 {
            road = road.drawn_backward();
        }
        if self.is_destination_only[direction] {
            road = road.destination_only();
        }
        if self.is_ferry { road.without_snapping() } else { road }
    }
}

/// The fields of one file that hold details.
pub struct DetailFields {
    id: Option<usize>,
    attributes: Vec<usize>,
    /// Forward, and backward if that has a field of its own.
    lengths: [Option<usize>; 2],
    times: [Option<usize>; 2],
    roads_read: Cell<i64>,
    unusable_ids: Cell<u64>,
    long_values: Cell<u64>,
}

impl DetailFields {
    /// `taken` are the fields of the roads' ends and shapes, and `weight` that of their weights.
    pub fn new(header: &Header, options: &ImportOptions, taken: &[usize], weight: Option<usize>) -> Result<Self> {
        let is_free = |field: &usize| !taken.contains(field);
        let usual_id = || IDS.iter().filter_map(|name| header.find(&[name])).find(is_free);
        let id = header.named(&options.columns.road_id)?.or_else(usual_id);
        let attributes = match options.road_attributes.as_deref() {
            None => USUAL_ATTRIBUTES.iter().filter_map(|name| header.find(&[name])).filter(is_free).collect(),
            Some([all]) if all == "all" => {
                let is_other =
                    |field: &usize| is_free(field) && Some(*field) != id && !header.names()[*field].is_empty();
                (0..header.names().len()).filter(is_other).collect()
            }
            Some(names) => {
                names.iter().flat_map(|name| header.named(&Some(name.clone())).transpose()).collect::<Result<_>>()?
            }
        };
        // Of several lengths or times, the one that the weights are is the one that a route should add up to.
        let measure = |names: &[&str]| {
            let is_named = |field: &usize| names.iter().any(|name| header.find(&[name]) == Some(*field));
            let field = weight.filter(is_named).or_else(|| header.find(names));
            [field, field.and_then(|field| reverse_of(header, field))]
        };
        Ok(Self {
            id,
            attributes,
            lengths: measure(LENGTHS),
            times: measure(&[TIMES, OTHER_TIMES].concat()),
            roads_read: Cell::new(0),
            unusable_ids: Cell::new(0),
            long_values: Cell::new(0),
        })
    }

    /// Takes note of a row that is no road, but has a number like the others.
    pub fn skip(&self) {
        self.roads_read.update(|count| count + 1);
    }

    /// The details of the next row.
    pub fn read(&self, header: &Header, fields: &impl Fields) -> RoadDetails {
        self.skip();
        let number = self.roads_read.get();
        let id = match self.id.map(|field| fields.text(field)) {
            None => Key::Integer(number),
            Some(text) if keys::is_missing(text) || text.len() > MAX_ID_BYTES || text.contains('\0') => {
                self.unusable_ids.update(|count| count + 1);
                // The bare number might be the id of another road.
                Key::Text(format!("row-{number}"))
            }
            Some(text) => keys::among_integers(text),
        };
        let mut attributes = Attributes::new();
        for &field in self.attributes.iter().filter(|&&field| !fields.text(field).is_empty()) {
            let value = fields.text(field);
            let kept =
                (0..=MAX_VALUE_BYTES.min(value.len())).rev().find_map(|length| value.get(..length)).unwrap_or_default();
            self.long_values.update(|count| count + u64::from(kept != value));
            attributes.push((header.names()[field].clone(), kept.to_owned()));
        }
        let value =
            |field: Option<usize>| fields.optional_number(field?).ok()?.filter(|value| (0.0..=1e15).contains(value));
        RoadDetails {
            attributes,
            lengths: self.lengths.map(value),
            times: self.times.map(value),
            ..RoadDetails::with_id(id)
        }
    }

    /// Notes what was chosen, once all roads have been read.
    pub fn report(&self, header: &Header, imported: &mut Imported) {
        if let Some(field) = self.id {
            imported
                .note(format!("Roads have their ids from {}; --road-id-column names another.", header.quoted(field)));
        }
        imported
            .note_count("Roads without a usable id, which are called `row-` and their number", self.unusable_ids.get());
        imported.note_count(
            &format!("Attributes of roads that were cut to {MAX_VALUE_BYTES} bytes"),
            self.long_values.get(),
        );
    }
}
