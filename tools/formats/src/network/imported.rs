//! A network as it is being read, with the report on it.

use rustc_hash::FxHashSet;
use silcdb::{Coordinates, Key, NetworkBuilder, NetworkError, NewRoad, Weight};

use super::budget::Budget;
use super::details::RoadDetails;
use super::spelling::KeySpelling;
use super::{ImportOptions, Origins};
use crate::error::{FilePosition, Result};
use crate::geometry::{Crs, wrap_longitude};
use crate::input::Input;

const WARNING: &str = "warning: ";

/// What it takes to travel a road forward and backward; `None` where it is closed.
pub(super) type Weights = [Option<Weight>; 2];

/// A network that has been read.
pub struct Imported {
    /// Its vertices and roads.
    pub network: NetworkBuilder,
    /// The name of the format.
    pub format: &'static str,
    /// What the reader chose or skipped, a sentence each. Those that warn of wrong answers come last.
    pub notes: Vec<String>,
    /// Where in the file each road came from.
    pub origins: Origins,
    pub(super) budget: Budget,
    pub(super) keys: KeySpelling,
    /// What the positions mean, if the user or a file has said.
    coordinates: Option<Coordinates>,
    /// The ids of the roads that are closed both ways, if there are turn rules, which may name them.
    closed_ids: Option<FxHashSet<Key>>,
}

impl Imported {
    pub(super) fn new(input: &Input, options: &ImportOptions, keys: KeySpelling) -> Self {
        let mut imported = Self {
            network: NetworkBuilder::new(),
            format: input.kind.name(),
            notes: input.notes.clone(),
            origins: Origins::new(&input.name),
            budget: Budget::new(options.memory),
            keys,
            coordinates: None,
            closed_ids: options.turns.is_some().then(FxHashSet::default),
        };
        if let Some(coordinates) = options.coordinates {
            imported.declare(coordinates);
        }
        if let Some(bytes) = options.memory {
            imported.network.memory(bytes);
        }
        imported
    }

    pub(super) fn finish(mut self) -> Result<Self> {
        self.keys.check_none_is_missing()?;
        self.note_count("Keys such as `1.0`, read as integers", self.keys.respelled());
        self.notes.sort_by_key(|note| note.starts_with(WARNING));
        Ok(self)
    }

    pub(super) fn note(&mut self, sentence: impl Into<String>) {
        self.notes.push(sentence.into());
    }

    /// Reports something that makes answers wrong unless the user knows better.
    pub(super) fn warn(&mut self, sentence: impl std::fmt::Display) {
        self.notes.push(format!("{WARNING}{sentence}"));
    }

    /// Reports how often something happened, if it did.
    pub(super) fn note_count(&mut self, what: &str, count: u64) {
        if count > 0 {
            self.note(format!("{what}: {count}."));
        }
    }

    /// Says what the positions mean. The first to say so decides, and the user is first.
    pub(super) fn declare(&mut self, coordinates: Coordinates) {
        self.network.coordinates(*self.coordinates.get_or_insert(coordinates));
    }

    /// The same for the system that a file names. `is_measured` is whether roads are weighed by their shapes.
    pub(super) fn declare_crs(&mut self, crs: Crs, is_measured: bool) {
        if crs == Crs::Mercator && is_measured && self.coordinates.is_none() {
            self.warn("the positions are in Mercator's projection, where lengths are too long (by half at 48 degrees north); export the file in longitude and latitude.");
        }
        self.declare(crs.coordinates());
    }

    pub(super) fn coordinates(&self) -> Option<Coordinates> {
        self.coordinates
    }

    /// A position as the library takes it.
    pub(super) fn position(&self, position: [f64; 2]) -> [f64; 2] {
        if self.coordinates == Some(Coordinates::LonLat) { wrap_longitude(position) } else { position }
    }

    /// Adds a vertex from a list of them.
    pub(super) fn add_vertex(&mut self, key: Key, position: Option<[f64; 2]>) -> Result<(), NetworkError> {
        let key = self.keys.listed(key);
        self.budget.count_vertex(&key, &self.network);
        match position {
            _ if !self.budget.has_room() => Ok(()),
            Some(position) => self.network.add_vertex(key, self.position(position)),
            None => self.network.add_unplaced_vertex(key),
        }
    }

    /// Takes note of a road that is left out for being closed both ways.
    pub(super) fn skip_closed(&mut self, details: RoadDetails) {
        self.closed_ids.iter_mut().zip(details.id).for_each(|(ids, id)| _ = ids.insert(id));
    }

    pub(super) fn was_closed(&self, id: &Key) -> bool {
        self.closed_ids.as_ref().is_some_and(|ids| ids.contains(id))
    }

    /// Adds the road between two vertices through the points of `shape`, unless it is closed both ways.
    pub(super) fn add_road(
        &mut self,
        ends: [Key; 2],
        weights: Weights,
        shape: &[[f64; 2]],
        details: RoadDetails,
        place: FilePosition,
    ) -> Result<(), NetworkError> {
        if let [Some(_), Some(_)] = weights
            && details.is_destination_only[0] != details.is_destination_only[1]
        {
            // A whole road is destination-only or is not. The library makes one road of these two again.
            self.add_road(ends.clone(), [weights[0], None], shape, details.clone(), place)?;
            return self.add_road(ends, [None, weights[1]], shape, details, place);
        }
        let [tail, head] = ends;
        let shape = shape.iter().copied();
        let road = match weights {
            [Some(forward), Some(backward)] => NewRoad::one_way(tail, head, forward).backward(backward).shape(shape),
            [Some(forward), None] => NewRoad::one_way(tail, head, forward).shape(shape),
            [None, Some(backward)] => NewRoad::one_way(head, tail, backward).shape(shape.rev()),
            [None, None] => {
                self.skip_closed(details);
                return Ok(());
            }
        };
        self.origins.record(self.network.road_count(), place);
        self.network.add_road(details.describe(road, usize::from(weights[0].is_none())))
    }
}
