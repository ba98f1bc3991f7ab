//! Collecting the ids, attributes and measures of roads, and writing them in the stored order.
//!
//! Everything here goes by a road's *origin*: its number in the input. A column stays empty for as long as no road has
//! given it a value, so a bare list of edges takes no memory for any of this.

use std::{hash::BuildHasher, rc::Rc};

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;
use silcdb_engine::codec::Encode;
use silcdb_engine::{Result, Table, Transaction};

use super::new_road::RoadDetails;
use super::pending_road::{CLOSED, PendingRoad, Step};
use super::{MAX_WEIGHT, NetworkError, scale};
use crate::network::details::{self, Details, FIELDS, Measure, MeasureSource, RuleCounts};
use crate::{End, Key, Units};

/// The most attribute names that the roads may have together.
pub(super) const MAX_ATTRIBUTE_NAMES: usize = 256;
/// The most bytes that the attribute values of one road may have together.
pub(super) const MAX_ATTRIBUTE_BYTES: usize = 1 << 16;
/// What a table of distinct strings takes for each, besides its bytes.
const BYTES_PER_STRING: usize = 32;
/// Stands for a measure that a road was not given.
const UNMEASURED: f64 = -1.0;

/// Distinct byte strings, numbered in the order in which they first came.
#[derive(Default)]
struct Strings {
    bytes: Vec<u8>,
    ends: Vec<usize>,
    numbers: HashTable<u32>,
}

fn string<'a>(bytes: &'a [u8], ends: &[usize], number: u32) -> &'a [u8] {
    let start = number.checked_sub(1).map_or(0, |before| ends[before as usize]);
    &bytes[start..ends[number as usize]]
}

impl Strings {
    fn get(&self, number: u32) -> &[u8] {
        string(&self.bytes, &self.ends, number)
    }

    fn find(&self, wanted: &[u8]) -> Option<u32> {
        self.numbers.find(FxBuildHasher.hash_one(wanted), |&number| self.get(number) == wanted).copied()
    }

    fn number(&mut self, new: &[u8]) -> u32 {
        self.find(new).unwrap_or_else(|| {
            let number = self.ends.len() as u32;
            self.bytes.extend_from_slice(new);
            self.ends.push(self.bytes.len());
            let rehash = |&number: &u32| FxBuildHasher.hash_one(string(&self.bytes, &self.ends, number));
            self.numbers.insert_unique(FxBuildHasher.hash_one(new), number, rehash);
            number
        })
    }

    fn all(&self) -> impl Iterator<Item = &[u8]> {
        (0..self.ends.len() as u32).map(|number| self.get(number))
    }

    fn memory(&self) -> usize {
        self.bytes.len() + BYTES_PER_STRING * self.ends.len()
    }
}

/// The id of a road, in a form that owns no memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Id {
    Integer(i64),
    /// The number of its encoded key among the texts.
    Text(u32),
}

impl Id {
    /// That of a road which was given none.
    fn by_default(origin: usize) -> Self {
        Self::Integer(origin as i64 + 1)
    }
}

/// The details of all roads so far.
#[derive(Default)]
pub(super) struct PendingDetails {
    ids: Vec<Id>,
    id_texts: Strings,
    attribute_names: Vec<String>,
    /// The number of a road's encoded attributes among `attribute_lists`.
    attributes: Vec<Option<u32>>,
    attribute_lists: Strings,
    /// By measure and then by origin: the value in each direction of the input.
    measures: [Vec<[f64; 2]>; 2],
    /// The origins of the destination-only roads, in order.
    pub destination_roads: Vec<u32>,
    /// Likewise, of the roads on which no position lands.
    unsnappable_roads: Vec<u32>,
    /// Likewise, of those that were added from their head to their tail.
    backward_roads: Vec<u32>,
}

/// Gives the road `origin` a value in a column, and the roads before it that have none the default.
fn set<T>(column: &mut Vec<T>, origin: usize, value: T, default: impl Fn(usize) -> T) {
    column.extend((column.len()..origin).map(default));
    column.push(value);
}

impl PendingDetails {
    /// Refuses details that cannot be stored.
    pub fn check(&self, road: &RoadDetails) -> Result<(), NetworkError> {
        if let Some(id) = road.id.as_ref().filter(|id| !crate::is_valid_key(id)) {
            return Err(NetworkError::InvalidKey(id.clone()));
        }
        let mut values = road.measures.iter().flatten().flatten();
        if let Some(&value) = values.find(|&value| !(0.0..=MAX_WEIGHT).contains(value)) {
            return Err(NetworkError::InvalidWeight(value));
        }
        let new_names = || road.attributes.iter().filter(|(name, _)| !self.attribute_names.contains(name));
        if let Some(name) = new_names().map(|(name, _)| Key::from(name)).find(|name| !crate::is_valid_key(name)) {
            return Err(NetworkError::InvalidKey(name));
        }
        let bytes: usize = road.attributes.iter().map(|(_, value)| value.len()).sum();
        if bytes > MAX_ATTRIBUTE_BYTES || self.attribute_names.len() + new_names().count() > MAX_ATTRIBUTE_NAMES {
            return Err(NetworkError::TooManyAttributes);
        }
        Ok(())
    }

    /// Takes the checked details of the next road.
    pub fn push(&mut self, origin: usize, road: RoadDetails) {
        if let Some(key) = road.id {
            let id = key.as_integer().map_or_else(|| Id::Text(self.id_texts.number(&key.encode())), Id::Integer);
            if id != Id::by_default(origin) {
                set(&mut self.ids, origin, id, Id::by_default);
            }
        }
        if !road.attributes.is_empty() {
            let list = self.encode_attributes(road.attributes);
            set(&mut self.attributes, origin, Some(self.attribute_lists.number(&list)), |_| None);
        }
        for (column, [forward, backward]) in self.measures.iter_mut().zip(road.measures) {
            if forward.or(backward).is_some() {
                let values = [forward, backward.or(forward)].map(|value| value.unwrap_or(UNMEASURED));
                set(column, origin, values, |_| [UNMEASURED; 2]);
            }
        }
        if road.is_destination_only {
            self.destination_roads.push(origin as u32);
        }
        if road.is_unsnappable {
            self.unsnappable_roads.push(origin as u32);
        }
        if road.is_drawn_backward {
            self.backward_roads.push(origin as u32);
        }
    }

    fn encode_attributes(&mut self, attributes: Vec<(String, String)>) -> Vec<u8> {
        let mut list = Vec::new();
        list.put_varint(attributes.len() as u64);
        for (name, value) in attributes {
            let names = &mut self.attribute_names;
            let index = names.iter().position(|known| *known == name).unwrap_or(names.len());
            if index == names.len() {
                names.push(name);
            }
            list.put_varint(index as u64);
            list.put_bytes(value.as_bytes());
        }
        list
    }

    /// The memory that they take.
    pub fn memory(&self) -> u64 {
        let columns = size_of_val(&self.ids[..])
            + size_of_val(&self.attributes[..])
            + self.measures.iter().map(|column| size_of_val(&column[..])).sum::<usize>();
        (columns + self.id_texts.memory() + self.attribute_lists.memory()) as u64
    }

    pub fn id(&self, origin: usize) -> Id {
        self.ids.get(origin).copied().unwrap_or(Id::by_default(origin))
    }

    /// The id that a key stands for, unless it is a text that no road has.
    pub fn id_of(&self, key: &Key) -> Option<Id> {
        key.as_integer().map(Id::Integer).or_else(|| self.id_texts.find(&key.encode()).map(Id::Text))
    }

    pub fn is_destination_only(&self, input: Step) -> bool {
        self.destination_roads.binary_search(&(input.road() as u32)).is_ok()
    }

    pub fn is_snappable(&self, input: Step) -> bool {
        self.unsnappable_roads.binary_search(&(input.road() as u32)).is_err()
    }

    fn measure(&self, measure: Measure, input: Step) -> Option<f64> {
        let values = self.measures[measure as usize].get(input.road())?;
        Some(values[input.end() as usize]).filter(|&value| value != UNMEASURED)
    }
}

/// The details of a network whose roads are in their stored order.
pub(super) struct PreparedDetails {
    pub pending: PendingDetails,
    /// By road and then by end: the direction of the input that it stands for. A closed direction has its opposite's.
    pub inputs: Vec<[Step; 2]>,
    pub rule_counts: RuleCounts,
    pub is_reversible: bool,
    /// Whether every road is weighed by its shape.
    pub are_weights_lengths: bool,
}

impl PreparedDetails {
    fn source_of(&self, measure: Measure, roads: &[PendingRoad], weight_units: Units) -> MeasureSource {
        let given = &self.pending.measures[measure as usize];
        if given.is_empty() {
            let is_weight = measure == Measure::Length && self.are_weights_lengths;
            return if is_weight { MeasureSource::Weights } else { MeasureSource::Nowhere };
        }
        let mut directions =
            roads.iter().zip(&self.inputs).flat_map(|(road, &inputs)| road.weights.into_iter().zip(inputs));
        let is_weight = |(weight, input)| {
            weight == CLOSED
                || self.pending.measure(measure, input).map(|value| scale::whole(value, weight_units)) == Some(weight)
        };
        if directions.all(is_weight) {
            return MeasureSource::Weights;
        }
        MeasureSource::Column(scale::for_measures(given.as_flattened().iter().copied().filter(|&value| value > 0.0)))
    }

    /// A row for each road of the input, in the order of their ids: the stored road, the end from which it runs
    /// forward, and a bit for each end from which it is open.
    fn by_id(&self, roads: &[PendingRoad]) -> impl Iterator<Item = [u64; 3]> + Clone {
        const UNSTORED: u32 = u32::MAX;
        let pending = &self.pending;
        let count = self.inputs.as_flattened().iter().map(|input| input.road() + 1).max().unwrap_or(0);
        let mut stored_roads = vec![UNSTORED; count];
        for (inputs, number) in self.inputs.iter().zip(0..) {
            inputs.iter().for_each(|input| stored_roads[input.road()] = number);
        }
        let mut origins: Vec<u32> =
            (0..count as u32).filter(|&origin| stored_roads[origin as usize] != UNSTORED).collect();
        // This is the order of encoded keys, in which integers come first.
        origins.sort_unstable_by_key(|&origin| match pending.id(origin as usize) {
            Id::Integer(number) => (None, number, origin),
            Id::Text(text) => (Some(pending.id_texts.get(text)), 0, origin),
        });
        // The table passes over the rows twice, and must not copy the lists for that.
        let lists = Rc::new((origins, stored_roads));
        (0..lists.0.len()).map(move |index| {
            let origin = lists.0[index];
            let number = lists.1[origin as usize] as usize;
            let inputs = self.inputs[number];
            let is_own = |end: End| roads[number].is_open(end) && inputs[end as usize].road() == origin as usize;
            let end = if is_own(End::Tail) { End::Tail } else { End::Head };
            let is_turned = pending.backward_roads.binary_search(&origin).is_ok();
            let forward = if (inputs[end as usize].end() == End::Tail) != is_turned { end } else { end.opposite() };
            [number as u64, forward as u64, u64::from(is_own(End::Tail)) | u64::from(is_own(End::Head)) << 1]
        })
    }

    /// Adds the details to a transaction, in the order in which [`Details::open`] reads them.
    pub fn write(&self, transaction: &mut Transaction<'_>, roads: &[PendingRoad], weight_units: Units) -> Result<()> {
        let pending = &self.pending;
        let mut segment = transaction.segment_writer();
        let list_addresses =
            pending.attribute_lists.all().map(|list| segment.append_record(list)).collect::<Result<Vec<_>>>()?;

        let mut ids = self.inputs.as_flattened().iter().map(|input| pending.id(input.road()));
        let has_text_ids = ids.clone().any(|id| matches!(id, Id::Text(_)));
        let mut least_id = i64::MAX;
        // Where any id is text, all are stored as records, each once.
        let mut id_addresses = std::collections::BTreeMap::new();
        ids.try_for_each(|id| -> Result<()> {
            match id {
                Id::Integer(number) if !has_text_ids => least_id = least_id.min(number),
                _ if id_addresses.contains_key(&id) => {}
                Id::Integer(number) => _ = id_addresses.insert(id, segment.append_record(&Key::from(number).encode())?),
                Id::Text(text) => _ = id_addresses.insert(id, segment.append_record(pending.id_texts.get(text))?),
            }
            Ok(())
        })?;

        let sources = Measure::BOTH.map(|measure| self.source_of(measure, roads, weight_units));
        let mut meta = Vec::new();
        self.rule_counts.encode(&mut meta);
        meta.push(self.is_reversible.into());
        meta.put_varint(pending.attribute_names.len() as u64);
        pending.attribute_names.iter().for_each(|name| meta.put_bytes(name.as_bytes()));
        meta.push(has_text_ids.into());
        meta.put_signed(least_id);
        meta.extend(sources.map(MeasureSource::encode));

        let fields = |input: Step| -> [u64; FIELDS] {
            let id = match pending.id(input.road()) {
                Id::Integer(number) if !has_text_ids => number.abs_diff(least_id),
                id => id_addresses[&id],
            };
            let list = pending.attributes.get(input.road()).copied().flatten();
            let [length, time] = Measure::BOTH.map(|measure| match sources[measure as usize] {
                MeasureSource::Column(units) => {
                    pending.measure(measure, input).map_or(0, |value| scale::whole(value, units) as u64 + 1)
                }
                MeasureSource::Nowhere | MeasureSource::Weights => 0,
            });
            [
                id,
                list.map_or(0, |list| list_addresses[list as usize] + 1),
                length,
                time,
                (!pending.is_snappable(input)).into(),
            ]
        };
        let rows = self.inputs.iter().map(|inputs| details::to_row(End::BOTH.map(|end| fields(inputs[end as usize]))));
        Table::write(&mut segment, &mut meta, rows)?;
        Table::write(&mut segment, &mut meta, self.by_id(roads))?;
        segment.finish(Details::NAME, details::VERSION, meta)
    }
}
