//! What is known of roads beyond their weights: the user's ids, their attributes, and their lengths and times.
//!
//! No search reads any of it, so it is a segment of its own. A file of the first release has none.

use silcdb_engine::codec::{Decoder, Encode};
use silcdb_engine::{Entry, Error, PageCursor, Reader, Result, Space, Table, TableCursor};

use crate::{Distance, End, Key, Road, RoadId, Units};

pub(super) const VERSION: u32 = 1;

/// What a route can be measured by, whatever its weights are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Measure {
    /// How long it is.
    Length = 0,
    /// How long it takes.
    Time = 1,
}

impl Measure {
    pub(super) const BOTH: [Self; 2] = [Self::Length, Self::Time];
}

impl std::fmt::Display for Measure {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(match self {
            Self::Length => "length",
            Self::Time => "time",
        })
    }
}

/// Where the values of a measure are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum MeasureSource {
    Nowhere,
    /// The weights are this measure.
    Weights,
    /// In a column of its own, as whole numbers of these units.
    Column(Units),
}

impl MeasureSource {
    const FIRST_COLUMN_CODE: u8 = 2;

    pub fn encode(self) -> u8 {
        match self {
            Self::Nowhere => 0,
            Self::Weights => 1,
            Self::Column(units) => Self::FIRST_COLUMN_CODE + units.decimals,
        }
    }

    fn decode(code: u8) -> Self {
        match code {
            0 => Self::Nowhere,
            1 => Self::Weights,
            _ => Self::Column(Units { decimals: code - Self::FIRST_COLUMN_CODE }),
        }
    }
}

/// How many rules a network was imported with.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct RuleCounts {
    /// The turn rules that some route could meet.
    pub turn_rules: u64,
    /// The vertices that cannot be passed.
    pub barriers: u64,
    /// The roads on which a route may only start or end.
    pub destination_roads: u64,
}

impl RuleCounts {
    pub(super) fn encode(self, out: &mut Vec<u8>) {
        for count in [self.turn_rules, self.barriers, self.destination_roads] {
            out.put_varint(count);
        }
    }
}

/// The values of one direction of a road, in the order of the table.
pub(super) const FIELDS: usize = 5;
const ID: usize = 0;
const ATTRIBUTES: usize = 1;
const FIRST_MEASURE: usize = 2;
const IS_UNSNAPPABLE: usize = 4;

/// A row of the table: the values from the tail, and then the zigzag codes of what those from the head add to them.
/// Both directions mostly have the same values, and columns of zeros take no room.
pub(super) fn to_row([from_tail, from_head]: [[u64; FIELDS]; 2]) -> [u64; 2 * FIELDS] {
    std::array::from_fn(|column| {
        let Some(field) = column.checked_sub(FIELDS) else { return from_tail[column] };
        let difference = from_head[field].wrapping_sub(from_tail[field]) as i64;
        ((difference << 1) ^ (difference >> 63)) as u64
    })
}

/// The layout of the stored details.
#[derive(Clone, Debug)]
pub struct Details {
    /// The rules that the network obeys.
    pub rule_counts: RuleCounts,
    /// Whether every place is as far from each vertex as that is from it.
    pub is_reversible: bool,
    /// The names of the attributes.
    pub attribute_names: Vec<String>,
    /// Whether any id is no integer.
    pub has_text_ids: bool,
    /// The least id, if all are integers.
    least_id: i64,
    measures: [MeasureSource; 2],
    space: Space,
    /// By road. An id is held less `least_id`, or as the address of its text. The address of the attributes and each
    /// measure are held plus one, so that zero can stand for none.
    roads: Table<{ 2 * FIELDS }>,
    /// For each road of the input, in the order of their ids: a [`NamedRoad`].
    by_id: Table<3>,
}

impl Details {
    /// The name of the segment.
    pub const NAME: &str = "road-details";

    /// Reads the layout from the catalogue.
    pub fn open(entry: &Entry) -> Result<Self> {
        let meta = &mut entry.meta(VERSION)?;
        Ok(Self {
            rule_counts: RuleCounts {
                turn_rules: meta.varint()?,
                barriers: meta.varint()?,
                destination_roads: meta.varint()?,
            },
            is_reversible: meta.byte()? != 0,
            attribute_names: meta.list(|meta| Ok(meta.text()?.to_owned()))?,
            has_text_ids: meta.byte()? != 0,
            least_id: meta.signed()?,
            measures: meta.array()?.map(MeasureSource::decode),
            space: entry.space()?,
            roads: Table::decode(entry, meta)?,
            by_id: Table::decode(entry, meta)?,
        })
    }

    /// Whether the roads were given a measure.
    pub fn has(&self, measure: Measure) -> bool {
        self.measures[measure as usize] != MeasureSource::Nowhere
    }

    /// The scale of a measure, where `weights` is that of the weights.
    pub fn units(&self, measure: Measure, weights: Units) -> Units {
        match self.measures[measure as usize] {
            MeasureSource::Column(units) => units,
            MeasureSource::Nowhere | MeasureSource::Weights => weights,
        }
    }

    /// A reader that has yet to ask for a page.
    pub fn reader(&self, reader: &Reader) -> DetailsReader {
        DetailsReader {
            least_id: (!self.has_text_ids).then_some(self.least_id),
            attribute_count: self.attribute_names.len(),
            measures: self.measures,
            roads: self.roads.cursor(reader),
            by_id: self.by_id.cursor(reader),
            input_roads: self.by_id.rows(),
            records: PageCursor::new(reader, self.space),
        }
    }

    /// Decodes the details of a road, and so checks them.
    pub fn verify(&self, reader: &Reader, road: &Road) -> Result<()> {
        let mut details = self.reader(reader);
        End::BOTH.into_iter().try_for_each(|end| details.id(road, end).and(details.attributes(road, end)).map(drop))
    }
}

/// Reads the details of roads. Each call names the end that the road is entered from, since a road that was merged
/// from two one-way ones keeps the details of both.
pub struct DetailsReader {
    /// Unless the ids are stored as text.
    least_id: Option<i64>,
    attribute_count: usize,
    measures: [MeasureSource; 2],
    roads: TableCursor<{ 2 * FIELDS }>,
    by_id: TableCursor<3>,
    input_roads: u64,
    records: PageCursor,
}

/// One of the roads that have an id.
#[derive(Clone, Copy, Debug)]
pub struct NamedRoad {
    /// Its number.
    pub road: RoadId,
    /// The end from which the input runs forward.
    pub forward: End,
    /// By end: whether travel from there is open and has that id.
    pub is_named: [bool; 2],
}

impl DetailsReader {
    fn field(&mut self, road: RoadId, end: End, field: usize) -> Result<u64> {
        let row = self.roads.row(road.0.into())?;
        let zigzag = if end == End::Tail { 0 } else { row[FIELDS + field] };
        Ok(row[field].wrapping_add((zigzag >> 1) ^ (zigzag & 1).wrapping_neg()))
    }

    /// The user's id of a road.
    pub fn id(&mut self, road: &Road, end: End) -> Result<Key> {
        self.id_of(road.id, end)
    }

    /// The road at an index in the order of the ids, and its id as an encoded key.
    fn nth_by_id(&mut self, index: u64) -> Result<(NamedRoad, Vec<u8>)> {
        let [road, forward, ends] = self.by_id.row(index)?;
        let forward = if forward == 0 { End::Tail } else { End::Head };
        let named = NamedRoad { road: RoadId(road as u32), forward, is_named: [ends & 1 != 0, ends & 2 != 0] };
        let id = self.id_of(named.road, if named.is_named[0] { End::Tail } else { End::Head })?;
        Ok((named, id.encode()))
    }

    /// The roads that have an id, in the order of the input.
    pub fn find(&mut self, id: &Key) -> Result<Vec<NamedRoad>> {
        let wanted = id.encode();
        let mut candidates = 0..self.input_roads;
        while !candidates.is_empty() {
            let middle = candidates.start.midpoint(candidates.end);
            if self.nth_by_id(middle)?.1 < wanted {
                candidates.start = middle + 1;
            } else {
                candidates.end = middle;
            }
        }
        let mut found = Vec::new();
        for index in candidates.start..self.input_roads {
            let (road, id) = self.nth_by_id(index)?;
            if id != wanted {
                break;
            }
            found.push(road);
        }
        Ok(found)
    }

    fn id_of(&mut self, road: RoadId, end: End) -> Result<Key> {
        let value = self.field(road, end, ID)?;
        match self.least_id {
            Some(least) => Ok(Key::Integer(least.wrapping_add_unsigned(value))),
            None => self.records.record(value, |bytes| Key::decode(bytes.rest(), true)),
        }
    }

    /// The attributes of a road, each with the index of its name.
    pub fn attributes(&mut self, road: &Road, end: End) -> Result<Vec<(usize, String)>> {
        let Some(address) = self.field(road.id, end, ATTRIBUTES)?.checked_sub(1) else { return Ok(Vec::new()) };
        let names = self.attribute_count;
        let attribute = |bytes: &mut Decoder<'_>| match bytes.narrow()? {
            name if name < names => Ok((name, bytes.text()?.to_owned())),
            _ => Err(Error::corrupt("an attribute of a road has no name")),
        };
        self.records.record(address, |mut bytes| bytes.list(attribute))
    }

    /// Whether a route can start or end part-way along a road. On a ferry it cannot.
    pub fn is_snappable(&mut self, road: &Road) -> Result<bool> {
        Ok(self.field(road.id, End::Tail, IS_UNSNAPPABLE)? == 0)
    }

    /// A measure of the whole road in its [units](Details::units), if the road has one.
    pub fn measure(&mut self, road: &Road, end: End, measure: Measure) -> Result<Option<Distance>> {
        let value = match self.measures[measure as usize] {
            MeasureSource::Nowhere => None,
            MeasureSource::Weights => road.weights[end as usize],
            MeasureSource::Column(_) => self.field(road.id, end, FIRST_MEASURE + measure as usize)?.checked_sub(1),
        };
        Ok(value.map(Distance::whole))
    }
}
