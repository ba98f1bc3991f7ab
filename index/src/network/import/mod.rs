//! From the user's vertices and roads to a stored network.

mod components;
mod layout;
mod prepare;
mod scale;
mod seam;
mod write;

use std::hash::BuildHasher;

use hashbrown::HashTable;
pub use prepare::PreparedNetwork;
use rustc_hash::FxBuildHasher;

use super::{MAX_DEGREE, MAX_ROADS, MAX_VERTICES};
use crate::{Key, MAX_KEY_BYTES, geometry::Coordinates};

/// No weight may be greater, so that whole numbers up to it are exact.
const MAX_WEIGHT: f64 = 1e15;
/// What an import needs at its peak: a fixed part, and the bytes for a vertex, a road as it is given, and a point of a shape.
const FIXED_BYTES: u64 = 24 << 20;
const BYTES_EACH: [u64; 3] = [96, 48, 32];

/// Why some input cannot be part of a network. The builder is as it was before the call.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum NetworkError {
    /// A key is empty, too long or holds a NUL.
    #[error("the key {:?} is not allowed; use 1 to {MAX_KEY_BYTES} bytes without NUL", abridged(.0))]
    InvalidKey(Key),
    /// A road names a vertex that has not been added.
    #[error("vertex {0} is unknown; add it to the vertices or remove the road")]
    UnknownVertex(Key),
    /// A vertex was added twice, with different positions.
    #[error("vertex {0} is given two different positions; keep one of them")]
    TwoPositions(Key),
    /// Some vertices have a position and some have none.
    #[error("vertex {0} differs from the others in having a position or not; give one to every vertex or to none")]
    MixedPositions(Key),
    /// A position is not finite, or not a longitude and a latitude where those were promised.
    #[error("the position {x},{y} is out of range; put longitude first, or declare the coordinates planar")]
    InvalidPosition {
        /// The first coordinate.
        x: f64,
        /// The second coordinate.
        y: f64,
    },
    /// A weight is negative, not finite or above 10^15.
    #[error("the weight {0} is not allowed; use a number from 0 to {MAX_WEIGHT:e}")]
    InvalidWeight(f64),
    /// A road is to be weighed by its length, or has a shape, but the vertices have no positions.
    #[error("a road's length or shape needs the positions of its ends; give positions, or a weight and no shape")]
    NoPositions,
    /// The weights along one path could add up to more than can be stored exactly.
    #[error("the weights are too large to add up exactly; divide them all by a power of ten")]
    WeightsTooLarge,
    /// One weight needs more decimal places for its six significant digits than the large ones leave room for.
    ///
    /// Roads are counted from 0 in the order in which [`NetworkBuilder::add_road`] accepted them.
    #[error(
        "the weight {small_weight:e} of road {small_road} cannot keep six significant digits in sums with weights up \
         to the {large_weight:e} of road {large_road}; correct one of them, or round all to {decimals} decimal places"
    )]
    #[non_exhaustive]
    WeightsTooFarApart {
        /// The road whose weight needs the most places.
        small_road: usize,
        /// That weight.
        small_weight: f64,
        /// The heaviest road.
        large_road: usize,
        /// Its weight.
        large_weight: f64,
        /// The most places that there is room for. [`NetworkBuilder::decimals`] rounds to them.
        decimals: u8,
    },
    /// A vertex has arcs to more than 4,096 others.
    #[error("vertex {0} has arcs to more than {MAX_DEGREE} others; split it into several vertices")]
    DegreeTooHigh(Key),
    /// There are more than 500 million vertices or 1,000 million roads.
    #[error("the network is over the limit of {MAX_VERTICES} vertices or {MAX_ROADS} roads; import a part of it")]
    TooLarge,
    /// The network would not fit the memory that [`NetworkBuilder::memory`] allows. See [`NetworkBuilder::memory_for`].
    #[error("the network needs more than the {} MiB of memory that it may have; allow more", budget >> 20)]
    #[non_exhaustive]
    TooLittleMemory {
        /// The bytes that were allowed.
        budget: u64,
    },

    /// No vertex was added.
    #[error("the network has no vertices; check that the input holds any")]
    Empty,
}

fn abridged(key: &Key) -> String {
    key.to_string().chars().take(40).collect()
}

/// What it takes to travel a road in one direction.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Weight {
    /// A number in the user's units, zero or more.
    Given(f64),
    /// The length of its shape: in metres for longitude and latitude.
    Length,
}

impl From<f64> for Weight {
    fn from(weight: f64) -> Self {
        Self::Given(weight)
    }
}

/// A road to add to a network.
#[derive(Clone, Debug)]
pub struct NewRoad {
    ends: [Key; 2],
    forward: Weight,
    backward: Option<Weight>,
    shape: Vec<[f64; 2]>,
}

impl NewRoad {
    /// A road that is open from `from` to `to` only.
    pub fn one_way(from: impl Into<Key>, to: impl Into<Key>, weight: impl Into<Weight>) -> Self {
        Self { ends: [from.into(), to.into()], forward: weight.into(), backward: None, shape: Vec::new() }
    }

    /// A road that weighs the same in both directions.
    pub fn two_way(from: impl Into<Key>, to: impl Into<Key>, weight: impl Into<Weight>) -> Self {
        let weight = weight.into();
        Self::one_way(from, to, weight).backward(weight)
    }

    /// Opens the road in the other direction too, at this weight.
    #[must_use]
    pub fn backward(mut self, weight: impl Into<Weight>) -> Self {
        self.backward = Some(weight.into());
        self
    }

    /// Gives the points between its ends, in order. From each point to the next a road runs straight, which on the
    /// globe is the shorter way along their great circle.
    #[must_use]
    pub fn shape(mut self, points: impl IntoIterator<Item = [f64; 2]>) -> Self {
        self.shape = points.into_iter().collect();
        self
    }
}

/// A road as it is held until the network is complete.
#[derive(Clone, Copy)]
struct Draft {
    ends: [u32; 2],
    /// From each end: a weight, `CLOSED` or `BY_LENGTH`.
    weights: [f64; 2],
    /// Which of those were `BY_LENGTH` before the road was measured.
    is_measured: [bool; 2],
    /// Where its points start and end in the builder's list.
    shape: [u32; 2],
    /// Whether those points run from its head to its tail.
    is_reversed: bool,
}

const CLOSED: f64 = -1.0;
const BY_LENGTH: f64 = -2.0;

/// Collects the vertices and roads of a new database, in any order that adds a vertex before its roads.
///
/// Two one-way roads that have the same course in opposite directions become one two-way road, so a point placed
/// on it can be left either way.
#[derive(Default)]
pub struct NetworkBuilder {
    keys: Vec<Key>,
    /// Indexes into `keys`.
    index: HashTable<u32>,
    /// One for each key, or none at all.
    positions: Vec<[f64; 2]>,
    roads: Vec<Draft>,
    shapes: Vec<[f64; 2]>,
    coordinates: Option<Coordinates>,
    decimals: Option<u8>,
    memory: Option<u64>,
    /// The bytes of all keys that are text.
    text_bytes: u64,
    unit_name: String,
}

impl NetworkBuilder {
    /// A builder with no vertices.
    pub fn new() -> Self {
        Self::default()
    }

    /// Says what the positions mean. By default they are longitude and latitude if they all can be and the typical
    /// road is shorter than a quarter of a degree.
    pub fn coordinates(&mut self, coordinates: Coordinates) -> &mut Self {
        self.coordinates = Some(coordinates);
        self
    }

    /// Rounds weights to so many decimal places, at most 15. A weight that is not zero stays at least one unit.
    ///
    /// By default weights are kept exactly if nine significant digits do that for the typical road. Otherwise each
    /// keeps six significant digits, or the network is refused with [`NetworkError::WeightsTooFarApart`]. There are
    /// two exceptions:
    ///
    /// - A residue of floating-point arithmetic counts as zero. That is a weight below 10^-12 and below a millionth of
    ///   the typical one. It is also one below 10^-7 and below 10^-10 of the typical one, if it has over twelve digits
    ///   or the ends of its road lie at one position.
    /// - A [`Weight::Length`] keeps no digit that its positions leave uncertain (on the globe, none past the seventh
    ///   place), and no more places than the lengths of the whole network can be added up to.
    ///
    /// Each place makes indexes larger, so it pays to round away digits that mean nothing.
    pub fn decimals(&mut self, decimals: u8) -> &mut Self {
        self.decimals = Some(decimals.min(scale::MAX_DECIMALS));
        self
    }

    /// Names what the weights measure, such as `"seconds"`, for reports.
    pub fn unit_name(&mut self, name: impl Into<String>) -> &mut Self {
        self.unit_name = name.into();
        self
    }

    /// Refuses input past what can be held, and then stored, in so many bytes of memory.
    pub fn memory(&mut self, bytes: u64) -> &mut Self {
        self.memory = Some(bytes);
        self
    }

    /// The memory that so many vertices, roads and points of shapes need. A key that is text takes its bytes and up to 32
    /// more on top of that.
    pub fn memory_for(vertices: u64, roads: u64, points: u64) -> u64 {
        let sizes =
            [vertices, roads, points].into_iter().zip(BYTES_EACH).map(|(count, bytes)| count.saturating_mul(bytes));
        sizes.fold(FIXED_BYTES, u64::saturating_add)
    }

    fn check_growth(&self) -> Result<(), NetworkError> {
        let held = Self::memory_for(self.keys.len() as u64, self.roads.len() as u64, self.shapes.len() as u64);
        let exceeded = self.memory.filter(|&budget| budget < held + self.text_bytes);
        exceeded.map_or(Ok(()), |budget| Err(NetworkError::TooLittleMemory { budget }))
    }

    /// The number of vertices added.
    pub fn vertex_count(&self) -> usize {
        self.keys.len()
    }

    /// The number of roads added.
    pub fn road_count(&self) -> usize {
        self.roads.len()
    }

    fn find(&self, key: &Key) -> Option<u32> {
        self.index.find(FxBuildHasher.hash_one(key), |&vertex| self.keys[vertex as usize] == *key).copied()
    }

    /// Whether a vertex of this key has been added.
    pub fn contains(&self, key: impl Into<Key>) -> bool {
        self.find(&key.into().normalised()).is_some()
    }

    /// The position that a vertex was added with.
    pub fn position(&self, key: impl Into<Key>) -> Option<[f64; 2]> {
        self.positions.get(self.find(&key.into().normalised())? as usize).copied()
    }

    /// Adds a vertex at `[x, y]`, longitude first. Adding it again at the same position does nothing.
    pub fn add_vertex(&mut self, key: impl Into<Key>, position: [f64; 2]) -> Result<(), NetworkError> {
        self.check_position(position)?;
        self.insert(key.into().normalised(), Some(position))
    }

    /// Adds a vertex to a network that has no positions. Such a network answers every query on its vertices.
    pub fn add_unplaced_vertex(&mut self, key: impl Into<Key>) -> Result<(), NetworkError> {
        self.insert(key.into().normalised(), None)
    }

    fn check_position(&self, [x, y]: [f64; 2]) -> Result<(), NetworkError> {
        let allowed = self.coordinates.unwrap_or(Coordinates::Planar).allows([x, y]);
        if allowed { Ok(()) } else { Err(NetworkError::InvalidPosition { x, y }) }
    }

    fn insert(&mut self, key: Key, position: Option<[f64; 2]>) -> Result<(), NetworkError> {
        if !crate::is_valid_key(&key) {
            return Err(NetworkError::InvalidKey(key));
        }
        if !self.keys.is_empty() && position.is_none() != self.positions.is_empty() {
            return Err(NetworkError::MixedPositions(key));
        }
        if let Some(vertex) = self.find(&key) {
            let is_same = self.positions.get(vertex as usize) == position.as_ref();
            return if is_same { Ok(()) } else { Err(NetworkError::TwoPositions(key)) };
        }
        if self.keys.len() == MAX_VERTICES {
            return Err(NetworkError::TooLarge);
        }
        self.check_growth()?;
        if let Key::Text(text) = &key {
            self.text_bytes += text.len().next_multiple_of(16) as u64 + 16;
        }
        let rehash = |&vertex: &u32| FxBuildHasher.hash_one(&self.keys[vertex as usize]);
        self.index.insert_unique(FxBuildHasher.hash_one(&key), self.keys.len() as u32, rehash);
        self.keys.push(key);
        self.positions.extend(position);
        Ok(())
    }

    /// Adds a road between two vertices that have been added. Parallel roads and loops are allowed.
    pub fn add_road(&mut self, road: NewRoad) -> Result<(), NetworkError> {
        let [tail, head] =
            road.ends.map(Key::normalised).map(|key| self.find(&key).ok_or(NetworkError::UnknownVertex(key)));
        let [forward, backward] = [Some(road.forward), road.backward].map(|weight| match weight {
            None => Ok(CLOSED),
            Some(Weight::Length) => Ok(BY_LENGTH),
            Some(Weight::Given(weight)) if (0.0..=MAX_WEIGHT).contains(&weight) => Ok(weight.abs()),
            Some(Weight::Given(weight)) => Err(NetworkError::InvalidWeight(weight)),
        });
        let (ends, weights) = ([tail?, head?], [forward?, backward?]);
        if self.positions.is_empty() && (weights.contains(&BY_LENGTH) || !road.shape.is_empty()) {
            return Err(NetworkError::NoPositions);
        }
        road.shape.iter().try_for_each(|&point| self.check_position(point))?;
        self.check_growth()?;
        let shape_end = u32::try_from(self.shapes.len() + road.shape.len()).ok();
        let shape_end = shape_end.filter(|_| self.roads.len() < MAX_ROADS).ok_or(NetworkError::TooLarge)?;
        let shape = [self.shapes.len() as u32, shape_end];
        self.roads.push(Draft { ends, weights, is_measured: [false; 2], shape, is_reversed: false });
        self.shapes.extend(road.shape);
        Ok(())
    }
}

impl Draft {
    /// The points between its ends, from its tail on.
    fn points<'a, T: Copy>(&self, shapes: &'a [T]) -> impl Iterator<Item = T> + Clone + use<'a, T> {
        let (points, is_reversed) = (&shapes[self.shape[0] as usize..self.shape[1] as usize], self.is_reversed);
        (0..points.len()).map(move |index| points[if is_reversed { points.len() - 1 - index } else { index }])
    }

    fn reverse(&mut self) {
        self.ends.reverse();
        self.weights.reverse();
        self.is_measured.reverse();
        self.is_reversed = !self.is_reversed;
    }
}
