//! The reference that every method is compared with. It shares no code with the library.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};
use std::sync::{Arc, OnceLock};

use rand::Rng;
use silcdb::{
    Coordinates, Database, Index, Key, Location, MemoryBackend, NetworkBuilder, NewRoad, Object, Options, RoadInfo,
    Snapshot,
};

use crate::Random;

/// A road between two vertices, which are numbered from 0 and keyed by their numbers.
#[derive(Clone, Copy, Debug)]
pub struct ModelRoad {
    /// Its tail and its head.
    pub ends: [usize; 2],
    /// The weight from its tail.
    pub forward: u64,
    /// The weight from its head, if it is open that way.
    pub backward: Option<u64>,
}

impl ModelRoad {
    /// Its open directions, each with its tail, its head and its weight.
    pub fn arcs(&self) -> impl Iterator<Item = ([usize; 2], u64)> + use<> {
        let [tail, head] = self.ends;
        [([tail, head], self.forward)].into_iter().chain(self.backward.map(|weight| ([head, tail], weight)))
    }
}

/// A network with all its distances.
pub struct Model {
    /// By vertex; empty if the network has no positions.
    pub positions: Vec<[f64; 2]>,
    /// The roads, as they are imported.
    pub roads: Vec<ModelRoad>,
    changes: Changes,
    arcs: Vec<Vec<(usize, u64)>>,
    distances: Vec<Vec<Option<u64>>>,
    /// Says on which road a point lands. That it is the right one has a test of its own.
    snapper: Arc<OnceLock<(Snapshot, Vec<RoadInfo>)>>,
}

/// By tail and head: the weight that all arcs between them have been given, or `None` if they have been closed.
pub type Changes = BTreeMap<[usize; 2], Option<u64>>;

/// A location, with the ways in and out of it.
#[derive(Clone, Debug)]
pub struct Spot {
    /// How the library is told of it.
    pub location: Location,
    /// Each vertex that it is left by, with the distance to that vertex.
    pub exits: Vec<(usize, f64)>,
    /// Each vertex that it is entered from, with the distance from that vertex.
    pub entries: Vec<(usize, f64)>,
    /// Where it lies, unless that is on a vertex.
    along: Option<AlongRoad>,
}

#[derive(Clone, Copy, Debug)]
struct AlongRoad {
    road: u64,
    /// The weights of the whole road, from its tail and from its head.
    weights: [Option<f64>; 2],
    fraction: f64,
}

impl AlongRoad {
    /// The distance to another point without passing a vertex, if there is such a way.
    fn directly_to(self, other: Self) -> Option<f64> {
        if self.road != other.road {
            return None;
        }
        if self.fraction == other.fraction {
            return Some(0.0);
        }
        let weight = self.weights[usize::from(self.fraction > other.fraction)]?;
        Some(weight * (other.fraction - self.fraction).abs())
    }
}

impl Spot {
    /// On a vertex.
    pub fn vertex(vertex: usize) -> Self {
        Self { location: (vertex as i64).into(), exits: vec![(vertex, 0.0)], entries: vec![(vertex, 0.0)], along: None }
    }

    /// Whether both are points along one road, so that a route between them may pass no vertex.
    pub fn shares_road_with(&self, other: &Self) -> bool {
        self.along.zip(other.along).is_some_and(|(here, there)| here.road == there.road)
    }
}

fn dijkstra(arcs: &[Vec<(usize, u64)>], source: usize) -> Vec<Option<u64>> {
    let mut distances = vec![None; arcs.len()];
    let mut queue = BinaryHeap::from([Reverse((0, source))]);
    while let Some(Reverse((distance, vertex))) = queue.pop() {
        if distances[vertex].is_none() {
            distances[vertex] = Some(distance);
            queue.extend(arcs[vertex].iter().map(|&(head, weight)| Reverse((distance + weight, head))));
        }
    }
    distances
}

impl Model {
    /// Works out all distances.
    pub fn new(vertices: usize, positions: Vec<[f64; 2]>, roads: Vec<ModelRoad>) -> Self {
        Self::with_changes(vertices, positions, roads, Changes::new())
    }

    fn with_changes(vertices: usize, positions: Vec<[f64; 2]>, roads: Vec<ModelRoad>, changes: Changes) -> Self {
        let mut arcs = vec![Vec::new(); vertices];
        for ([tail, head], imported) in roads.iter().flat_map(ModelRoad::arcs) {
            let weight = changes.get(&[tail, head]).copied().unwrap_or(Some(imported));
            arcs[tail].extend(weight.map(|weight| (head, weight)));
        }
        let distances = (0..vertices).map(|source| dijkstra(&arcs, source)).collect();
        Self { positions, roads, changes, arcs, distances, snapper: Arc::default() }
    }

    /// The same network with these changes to its imported weights.
    pub fn changed(&self, changes: &Changes) -> Self {
        let changed = Self::with_changes(self.vertices(), self.positions.clone(), self.roads.clone(), changes.clone());
        Self { snapper: self.snapper.clone(), ..changed }
    }

    /// The spot of a location.
    pub fn spot(&self, location: &Location) -> Spot {
        match location {
            Location::Vertex(key) => Spot::vertex(Self::number(key)),
            Location::Point(position) => self.point(*position),
            _ => unreachable!("the model has only vertices and points"),
        }
    }

    /// The number of vertices.
    pub fn vertices(&self) -> usize {
        self.arcs.len()
    }

    /// The distance between two vertices.
    pub fn between(&self, from: usize, to: usize) -> Option<f64> {
        self.distances[from][to].map(|distance| distance as f64)
    }

    /// The distance between two spots.
    pub fn distance(&self, from: &Spot, to: &Spot) -> Option<f64> {
        let ways = from.exits.iter().flat_map(|exit| to.entries.iter().map(move |entry| (exit, entry)));
        let direct = from.along.zip(to.along).and_then(|(here, there)| here.directly_to(there));
        ways.filter_map(|(exit, entry)| Some(exit.1 + self.between(exit.0, entry.0)? + entry.1))
            .chain(direct)
            .reduce(f64::min)
    }

    /// The weight of a path, if it is one.
    pub fn weigh(&self, path: &[usize]) -> Option<f64> {
        let lightest = |pair: &[usize]| self.arcs[pair[0]].iter().filter(|arc| arc.0 == pair[1]).map(|arc| arc.1).min();
        path.windows(2).map(lightest).sum::<Option<u64>>().map(|weight| weight as f64)
    }

    /// The number of the vertex or object that has this key.
    pub fn number(key: &Key) -> usize {
        key.as_integer().expect("the model's keys are integers") as usize
    }

    /// The network as input for the library.
    pub fn builder(&self) -> NetworkBuilder {
        let mut builder = NetworkBuilder::new();
        builder.coordinates(Coordinates::Planar);
        for vertex in 0..self.vertices() {
            match self.positions.get(vertex) {
                Some(&position) => builder.add_vertex(vertex as i64, position).unwrap(),
                None => builder.add_unplaced_vertex(vertex as i64).unwrap(),
            }
        }
        for road in &self.roads {
            let one_way = NewRoad::one_way(road.ends[0] as i64, road.ends[1] as i64, road.forward as f64);
            let new = match road.backward {
                Some(weight) => one_way.backward(weight as f64),
                None => one_way,
            };
            builder.add_road(new).unwrap();
        }
        builder
    }

    /// A database in memory, with the smallest pages so that trees and records span several.
    pub fn database(&self, indexes: &[Index]) -> Database {
        let database = Options::new().page_size(1024).create_backend(MemoryBackend::new(), self.builder()).unwrap();
        for &index in indexes {
            database.build(index).unwrap();
        }
        database
    }

    /// The spot on which a position lands.
    pub fn point(&self, position: [f64; 2]) -> Spot {
        let (snapshot, roads) = self.snapper.get_or_init(|| {
            let snapshot = self.database(&[]).snapshot();
            let roads = snapshot.searcher().roads().map(Result::unwrap).collect();
            (snapshot, roads)
        });
        let snap = snapshot.searcher().snap(position).unwrap();
        let location = position.into();
        let ends = snap.ends.each_ref().map(Self::number);
        let Some(road) = snap.road else { return Spot { location, ..Spot::vertex(ends[0]) } };
        let weights = [0, 1].map(|from| {
            let imported = roads[road as usize].weights[from]?;
            let changed = self.changes.get(&[ends[from], ends[1 - from]]);
            changed.map_or(Some(imported), |weight| weight.map(|weight| weight as f64))
        });
        let shares = [snap.fraction, 1.0 - snap.fraction];
        let open = || (0..2).filter_map(|from| Some((from, weights[from]?)));
        Spot {
            location,
            exits: open().map(|(from, weight)| (ends[1 - from], weight * shares[1 - from])).collect(),
            entries: open().map(|(from, weight)| (ends[from], weight * shares[from])).collect(),
            along: Some(AlongRoad { road, weights, fraction: snap.fraction }),
        }
    }

    /// Locations at random: half are vertices, and the others are points, many of which share a road.
    pub fn spots(&self, count: usize, random: &mut Random) -> Vec<Spot> {
        let spot = |_| {
            if self.positions.is_empty() || random.random_bool(0.5) {
                return Spot::vertex(random.random_range(0..self.vertices()));
            }
            let choices = if random.random_bool(0.4) { 5 } else { self.roads.len() };
            let [tail, head] = self.roads[random.random_range(0..choices)].ends.map(|end| self.positions[end]);
            let share = f64::from(random.random_range(1..16)) / 16.0;
            self.point([0, 1].map(|axis| tail[axis] + share * (head[axis] - tail[axis])))
        };
        (0..count).map(spot).collect()
    }

    /// Adds a set of objects at random, each keyed by its index and with the attribute `parity`.
    pub fn add_objects(&self, database: &Database, set: &str, count: usize, random: &mut Random) -> Vec<Spot> {
        let spots = self.spots(count, random);
        let mut edit = database.edit().unwrap();
        edit.create_set(set).unwrap();
        for (spot, key) in spots.iter().zip(0..) {
            edit.add(set, Object::new(key, &spot.location).with("parity", ["even", "odd"][key as usize % 2])).unwrap();
        }
        edit.commit().unwrap();
        spots
    }
}
