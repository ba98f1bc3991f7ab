//! Collecting the input. Each call checks all that it can before it changes anything, so a caller may skip a bad vertex
//! or road and go on.

use std::hash::BuildHasher;

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

use super::details::PendingDetails;
use super::pending_road::{BY_LENGTH, CLOSED, PendingRoad};
use super::rules::PendingRules;
use super::{MAX_WEIGHT, NetworkError, NewRoad, Weight, scale};
use crate::network::loose_quadtree::Expansion;
use crate::network::{MAX_ROADS, MAX_VERTICES};
use crate::{Key, geometry::Coordinates};

/// The memory that an import needs at its peak has a fixed part, and a part for each thing that it is given.
const FIXED_BYTES: u64 = 24 << 20;
const BYTES_PER_VERTEX: u64 = 96;
const BYTES_PER_ROAD: u64 = 48;
const BYTES_PER_SHAPE_POINT: u64 = 32;
/// The allocator is taken to round a text up to a multiple of this, and to add as much again.
const ALLOCATION_UNIT: usize = 16;

/// Collects the vertices and roads of a new database, in any order that adds a vertex before its roads. Any
/// [turn rules](NetworkBuilder::add_turn_rule) come last.
///
/// Two one-way roads that have the same course in opposite directions become one two-way road, so a point placed
/// on it can be left either way.
///
/// ```
/// # use silcdb_index::geometry::Coordinates;
/// # use silcdb_index::network::{NetworkBuilder, NewRoad};
/// let mut network = NetworkBuilder::new();
/// network.coordinates(Coordinates::LonLat).unit_name("seconds").decimals(1);
/// network.add_vertex("station", [4.9003, 52.3789])?;
/// network.add_vertex("market", [4.8932, 52.3731])?;
/// network.add_road(NewRoad::two_way("station", "market", 95.5))?;
///
/// assert_eq!(network.vertex_count(), 2);
/// assert_eq!(network.road_count(), 1);
/// assert!(network.contains("market"));
/// assert_eq!(network.position("station"), Some([4.9003, 52.3789]));
/// # Ok::<(), silcdb_index::network::NetworkError>(())
/// ```
#[derive(Default)]
pub struct NetworkBuilder {
    /// Normalised, in the order in which they were added.
    pub(super) keys: Vec<Key>,
    /// Indexes into `keys`.
    pub(super) vertex_by_key: HashTable<u32>,
    /// One for each key, or none at all.
    pub(super) positions: Vec<[f64; 2]>,
    pub(super) roads: Vec<PendingRoad>,
    /// The points between the ends of all roads.
    pub(super) shapes: Vec<[f64; 2]>,
    pub(super) details: PendingDetails,
    pub(super) rules: PendingRules,
    pub(super) coordinates: Option<Coordinates>,
    pub(super) decimals: Option<u8>,
    pub(super) unit_name: String,
    pub(super) expansion: Expansion,
    memory: Option<u64>,
    /// The memory of all keys that are text.
    text_bytes: u64,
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

    /// Sets the factor p by which each cell of the quadtree of roads is expanded, to 1 + p times its width. It changes
    /// the cost of snapping a position and not the result. The default is 1, and 0 gives the MX-CIF quadtree.
    ///
    /// # Errors
    ///
    /// [`NetworkError::InvalidExpansion`] unless it is 0, or from 0.01 to 8.
    pub fn cell_expansion(&mut self, factor: f64) -> Result<&mut Self, NetworkError> {
        self.expansion = Expansion::new(factor).ok_or(NetworkError::InvalidExpansion(factor))?;
        Ok(self)
    }

    /// Names what the weights measure, such as `"seconds"`, for reports.
    pub fn unit_name(&mut self, name: impl Into<String>) -> &mut Self {
        self.unit_name = name.into();
        self
    }

    /// Refuses input past what can be held, and then stored, in so many bytes of memory.
    ///
    /// ```
    /// # use silcdb_index::network::{NetworkBuilder, NetworkError};
    /// let mut network = NetworkBuilder::new();
    /// network.memory(NetworkBuilder::memory_for(100, 0, 0));
    /// let added = (0..1000).try_for_each(|key| network.add_unplaced_vertex(key));
    /// assert!(matches!(added, Err(NetworkError::TooLittleMemory { .. })));
    /// ```
    pub fn memory(&mut self, bytes: u64) -> &mut Self {
        self.memory = Some(bytes);
        self
    }

    /// The memory that so many vertices, roads and points of shapes need. A key that is text takes its bytes and up to
    /// 32 more on top of that. The ids, attributes and measures of roads take more too: 16 bytes a road for ids and for
    /// each measure, 8 for attributes, and each distinct text with 32 more.
    pub fn memory_for(vertices: u64, roads: u64, points: u64) -> u64 {
        FIXED_BYTES
            .saturating_add(vertices.saturating_mul(BYTES_PER_VERTEX))
            .saturating_add(roads.saturating_mul(BYTES_PER_ROAD))
            .saturating_add(points.saturating_mul(BYTES_PER_SHAPE_POINT))
    }

    /// Fails if what is held already needs more memory than is allowed.
    pub(super) fn check_memory(&self) -> Result<(), NetworkError> {
        let Some(budget) = self.memory else { return Ok(()) };
        let held = Self::memory_for(self.keys.len() as u64, self.roads.len() as u64, self.shapes.len() as u64);
        let rule_roads = self.rules.size().or((!self.details.destination_roads.is_empty()).then_some(0));
        let for_rules = rule_roads.map_or(0, |size| Self::memory_for_rules(self.roads.len() as u64, size));
        let needed = held + self.text_bytes + self.details.memory() + for_rules;
        if needed > budget { Err(NetworkError::TooLittleMemory { budget }) } else { Ok(()) }
    }

    /// The number of vertices added.
    pub fn vertex_count(&self) -> usize {
        self.keys.len()
    }

    /// The number of roads added.
    pub fn road_count(&self) -> usize {
        self.roads.len()
    }

    /// The index of the vertex that has a normalised key.
    fn find(&self, key: &Key) -> Option<u32> {
        self.vertex_by_key.find(FxBuildHasher.hash_one(key), |&vertex| self.keys[vertex as usize] == *key).copied()
    }

    pub(super) fn known_vertex(&self, key: Key) -> Result<u32, NetworkError> {
        let key = key.normalised();
        self.find(&key).ok_or(NetworkError::UnknownVertex(key))
    }

    /// Whether a vertex of this key has been added.
    pub fn contains(&self, key: impl Into<Key>) -> bool {
        self.find(&key.into().normalised()).is_some()
    }

    /// The position that a vertex was added with.
    pub fn position(&self, key: impl Into<Key>) -> Option<[f64; 2]> {
        let vertex = self.find(&key.into().normalised())?;
        self.positions.get(vertex as usize).copied()
    }

    /// Adds a vertex at `[x, y]`, longitude first. Adding it again at the same position does nothing.
    ///
    /// ```
    /// # use silcdb_index::network::NetworkBuilder;
    /// let mut network = NetworkBuilder::new();
    /// network.add_vertex(7, [4.9003, 52.3789])?;
    /// network.add_vertex("7", [4.9003, 52.3789])?;
    /// assert_eq!(network.vertex_count(), 1);
    /// # Ok::<(), silcdb_index::network::NetworkError>(())
    /// ```
    ///
    /// # Errors
    ///
    /// - [`NetworkError::InvalidPosition`] if the [coordinates](Self::coordinates) do not allow the position.
    /// - [`NetworkError::InvalidKey`] if the key is empty, is over 200 bytes long or holds a NUL.
    /// - [`NetworkError::MixedPositions`] if the vertices so far have no positions.
    /// - [`NetworkError::TwoPositions`] if the key was added at another position.
    /// - [`NetworkError::TooLarge`] or [`NetworkError::TooLittleMemory`] if the network can grow no further.
    pub fn add_vertex(&mut self, key: impl Into<Key>, position: [f64; 2]) -> Result<(), NetworkError> {
        self.check_position(position)?;
        self.insert_vertex(key.into().normalised(), Some(position))
    }

    /// Adds a vertex to a network that has no positions. Such a network answers every query on its vertices.
    ///
    /// ```
    /// # use silcdb_index::network::{NetworkBuilder, NewRoad};
    /// let mut network = NetworkBuilder::new();
    /// network.add_unplaced_vertex("depot")?;
    /// network.add_unplaced_vertex("harbour")?;
    /// network.add_road(NewRoad::two_way("depot", "harbour", 12.0))?;
    /// assert_eq!(network.position("depot"), None);
    /// # Ok::<(), silcdb_index::network::NetworkError>(())
    /// ```
    ///
    /// # Errors
    ///
    /// - [`NetworkError::InvalidKey`] if the key is empty, is over 200 bytes long or holds a NUL.
    /// - [`NetworkError::MixedPositions`] if the vertices so far have positions.
    /// - [`NetworkError::TooLarge`] or [`NetworkError::TooLittleMemory`] if the network can grow no further.
    pub fn add_unplaced_vertex(&mut self, key: impl Into<Key>) -> Result<(), NetworkError> {
        self.insert_vertex(key.into().normalised(), None)
    }

    fn check_position(&self, [x, y]: [f64; 2]) -> Result<(), NetworkError> {
        let allowed = self.coordinates.unwrap_or(Coordinates::Planar).allows([x, y]);
        if allowed { Ok(()) } else { Err(NetworkError::InvalidPosition { x, y }) }
    }

    fn insert_vertex(&mut self, key: Key, position: Option<[f64; 2]>) -> Result<(), NetworkError> {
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
        self.check_memory()?;
        if let Key::Text(text) = &key {
            self.text_bytes += (text.len().next_multiple_of(ALLOCATION_UNIT) + ALLOCATION_UNIT) as u64;
        }
        let rehash = |&vertex: &u32| FxBuildHasher.hash_one(&self.keys[vertex as usize]);
        self.vertex_by_key.insert_unique(FxBuildHasher.hash_one(&key), self.keys.len() as u32, rehash);
        self.keys.push(key);
        self.positions.extend(position);
        Ok(())
    }

    /// Adds a road between two vertices that have been added. Parallel roads and loops are allowed.
    ///
    /// ```
    /// # use silcdb_index::network::{NetworkBuilder, NewRoad, Weight};
    /// let mut network = NetworkBuilder::new();
    /// network.add_vertex(1, [0.0, 0.0])?;
    /// network.add_vertex(2, [300.0, 400.0])?;
    /// network.add_road(NewRoad::one_way(1, 2, Weight::Length))?;
    /// assert_eq!(network.road_count(), 1);
    /// # Ok::<(), silcdb_index::network::NetworkError>(())
    /// ```
    ///
    /// # Errors
    ///
    /// - [`NetworkError::UnknownVertex`] if an end has not been added.
    /// - [`NetworkError::InvalidWeight`] if a weight or a measure is negative, not finite or above 10^15.
    /// - [`NetworkError::InvalidKey`] or [`NetworkError::TooManyAttributes`] if its id or attributes cannot be stored.
    /// - [`NetworkError::RoadAfterTurnRule`] if a turn rule has been added.
    /// - [`NetworkError::NoPositions`] if the road has a shape or a [`Weight::Length`], but the vertices have no
    ///   positions.
    /// - [`NetworkError::InvalidPosition`] if the [coordinates](Self::coordinates) do not allow a point of its shape.
    /// - [`NetworkError::TooLarge`] or [`NetworkError::TooLittleMemory`] if the network can grow no further.
    pub fn add_road(&mut self, road: NewRoad) -> Result<(), NetworkError> {
        let [tail, head] = road.ends;
        let tail = self.known_vertex(tail)?;
        let head = self.known_vertex(head)?;
        if self.rules.has_begun() {
            return Err(NetworkError::RoadAfterTurnRule);
        }
        self.details.check(&road.details)?;
        let weights = [pending_weight(Some(road.forward))?, pending_weight(road.backward)?];
        if self.positions.is_empty() && (weights.contains(&BY_LENGTH) || !road.shape.is_empty()) {
            return Err(NetworkError::NoPositions);
        }
        road.shape.iter().try_for_each(|&point| self.check_position(point))?;
        self.check_memory()?;
        if self.roads.len() >= MAX_ROADS {
            return Err(NetworkError::TooLarge);
        }
        let shape_end = u32::try_from(self.shapes.len() + road.shape.len()).map_err(|_| NetworkError::TooLarge)?;
        let shape = [self.shapes.len() as u32, shape_end];
        let origin = self.roads.len();
        self.rules.forget_roads();
        self.details.push(origin, road.details);
        self.roads.push(PendingRoad {
            ends: [tail, head],
            weights,
            is_measured: [false; 2],
            shape,
            is_reversed: false,
            origin: origin as u32,
        });
        self.shapes.extend(road.shape);
        Ok(())
    }
}

/// The weight of one direction of a road, as a [`PendingRoad`] holds it.
fn pending_weight(weight: Option<Weight>) -> Result<f64, NetworkError> {
    match weight {
        None => Ok(CLOSED),
        Some(Weight::Length) => Ok(BY_LENGTH),
        // The range holds a negative zero, which would sort apart from the plain one.
        Some(Weight::Given(weight)) if (0.0..=MAX_WEIGHT).contains(&weight) => Ok(weight.abs()),
        Some(Weight::Given(weight)) => Err(NetworkError::InvalidWeight(weight)),
    }
}
