//! A seeded town with turn rules, barriers and destination-only roads, all awkward on purpose.

use rand::Rng;
use rand::seq::IndexedRandom;
use silcdb::{Coordinates, Database, Index, Measure, MemoryBackend, NetworkBuilder, NewRoad, Options, TurnRule};

use crate::Random;

const SIDE: usize = 6;
const BLOCK: f64 = 100.0;

/// A road of a town. Its id is its index.
#[derive(Clone, Copy, Debug)]
pub struct Street {
    /// Its tail and its head.
    pub ends: [usize; 2],
    /// From each end, if it is open from there.
    pub weights: [Option<u32>; 2],
    /// Whether routes may only start or end on it.
    pub is_destination_only: bool,
}

/// What a rule does.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Effect {
    /// No route may hold the sequence.
    Forbidden,
    /// A route that holds it pays this.
    Costs(f64),
    /// A route that has begun it must go on with it.
    Mandatory,
}

/// One direction of a street: its index, and the index of the end that it is entered from.
pub type Step = (usize, usize);

/// Which kinds of rule a town has.
#[derive(Clone, Copy, Debug)]
pub struct Kinds {
    /// The number of turn rules.
    pub turn_rules: usize,
    /// The number of barriers.
    pub barriers: usize,
    /// The number of destination-only areas.
    pub areas: usize,
    /// Whether every street is open both ways at one weight.
    pub is_symmetric: bool,
}

/// The vertices are keyed by their indexes.
pub struct Town {
    /// By vertex.
    pub positions: Vec<[f64; 2]>,
    /// The roads.
    pub streets: Vec<Street>,
    /// The turn rules.
    pub rules: Vec<(Vec<Step>, Effect)>,
    /// The vertices that cannot be passed.
    pub barriers: Vec<usize>,
}

impl Town {
    /// A grid with gaps, ties, chains, dead ends, loops, and one-way, parallel and weightless roads.
    pub fn new(kinds: Kinds, random: &mut Random) -> Self {
        let grid = (0..SIDE * SIDE).map(|vertex| [vertex % SIDE, vertex / SIDE].map(|index| index as f64 * BLOCK));
        let mut town = Self { positions: grid.collect(), streets: Vec::new(), rules: Vec::new(), barriers: Vec::new() };
        for tail in 0..SIDE * SIDE {
            let heads =
                [(tail % SIDE + 1 < SIDE).then_some(tail + 1), (tail + SIDE < SIDE * SIDE).then_some(tail + SIDE)];
            heads.into_iter().flatten().for_each(|head| town.add_block_side([tail, head], kinds.is_symmetric, random));
        }
        for _ in 0..6 {
            let junction = random.random_range(0..SIDE * SIDE);
            let end = town.add_vertex_near(junction, random);
            town.add_street([junction, end], [Some(7); 2]);
            if random.random_bool(0.4) {
                town.add_street([end, end], [Some(9); 2]);
            }
        }
        (0..kinds.areas).for_each(|_| town.add_area(random));
        town.barriers = (0..kinds.barriers).map(|_| random.random_range(0..town.positions.len())).collect();
        while town.rules.len() < kinds.turn_rules {
            town.add_rule(random);
        }
        town
    }

    fn add_vertex_near(&mut self, vertex: usize, random: &mut Random) -> usize {
        self.positions.push(self.positions[vertex].map(|value| value + f64::from(random.random_range(-40..=40))));
        self.positions.len() - 1
    }

    fn add_street(&mut self, ends: [usize; 2], weights: [Option<u32>; 2]) {
        self.streets.push(Street { ends, weights, is_destination_only: false });
    }

    fn add_block_side(&mut self, [tail, head]: [usize; 2], is_symmetric: bool, random: &mut Random) {
        let weight = *[100, 100, 100, 100, 30, 250, 0].choose(random).unwrap();
        let weights = match random.random_range(0..8) {
            0 if !is_symmetric => [Some(weight), None],
            1 if !is_symmetric => [None, Some(weight)],
            2 if !is_symmetric => [Some(weight), Some(2 * weight + 1)],
            _ => [Some(weight); 2],
        };
        // The streets along the south edge and those that run north are always there, so that the town is in one piece.
        let is_needed = head < SIDE || head == tail + SIDE;
        let mut last = tail;
        match random.random_range(0..10) {
            0 | 1 if !is_needed => return,
            2..=4 => {
                for _ in 0..random.random_range(1..=2) {
                    let next = self.add_vertex_near(tail, random);
                    self.add_street([last, next], weights);
                    last = next;
                }
            }
            5 => self.add_street([head, tail], [Some(weight + 20); 2]),
            _ => {}
        }
        self.add_street([last, head], weights);
    }

    fn add_area(&mut self, random: &mut Random) {
        let mut step = self.any_step(random);
        for _ in 0..random.random_range(1..=4) {
            self.streets[step.0].is_destination_only = true;
            step = self.leaving(self.head(step)).choose(random).copied().unwrap_or(step);
        }
    }

    fn any_step(&self, random: &mut Random) -> Step {
        let street = random.random_range(0..self.streets.len());
        let end = random.random_range(0..2);
        (street, if self.streets[street].weights[end].is_some() { end } else { 1 - end })
    }

    /// Adds a rule of two to four streets, which often overlaps an earlier one, unless it runs into a dead end.
    fn add_rule(&mut self, random: &mut Random) {
        let mut steps = match self.rules.choose(random).filter(|_| random.random_bool(0.4)) {
            Some((earlier, _)) => earlier[random.random_range(0..earlier.len())..].iter().copied().take(2).collect(),
            None => vec![self.any_step(random)],
        };
        let length = random.random_range(2..=4);
        while steps.len() < length {
            let Some(&next) = self.leaving(self.head(steps[steps.len() - 1])).choose(random) else { return };
            steps.push(next);
        }
        // An id stands for both directions of a loop.
        if steps.iter().all(|&step| self.tail(step) != self.head(step)) {
            let effects =
                [Effect::Forbidden, Effect::Forbidden, Effect::Mandatory, Effect::Costs(2.5), Effect::Costs(150.0)];
            self.rules.push((steps, *effects.choose(random).unwrap()));
        }
    }

    /// The vertex that a step leaves.
    pub fn tail(&self, (street, end): Step) -> usize {
        self.streets[street].ends[end]
    }

    /// The vertex that it comes to.
    pub fn head(&self, (street, end): Step) -> usize {
        self.streets[street].ends[1 - end]
    }

    /// Its weight, unless it is closed.
    pub fn weight(&self, (street, end): Step) -> Option<f64> {
        self.streets[street].weights[end].map(f64::from)
    }

    /// The open steps from a vertex.
    pub fn leaving(&self, vertex: usize) -> Vec<Step> {
        let all = (0..self.streets.len()).flat_map(|street| [(street, 0), (street, 1)]);
        all.filter(|&step| self.tail(step) == vertex && self.weight(step).is_some()).collect()
    }

    /// The town as input for the library. A street's time is three times its weight.
    pub fn builder(&self) -> NetworkBuilder {
        let mut builder = NetworkBuilder::new();
        builder.coordinates(Coordinates::Planar);
        for (position, key) in self.positions.iter().zip(0..) {
            builder.add_vertex(key, *position).unwrap();
        }
        for (index, street) in self.streets.iter().enumerate() {
            let step = (index, usize::from(street.weights[0].is_none()));
            let weight = self.weight(step).unwrap();
            let mut road = NewRoad::one_way(self.tail(step) as i64, self.head(step) as i64, weight).id(index as i64);
            road = road.measure(Measure::Time, 3.0 * weight).attribute("name", format!("street {index}"));
            if let Some(weight) = self.weight((index, 1 - step.1)) {
                road = road.backward(weight).backward_measure(Measure::Time, 3.0 * weight);
            }
            builder.add_road(if street.is_destination_only { road.destination_only() } else { road }).unwrap();
        }
        self.barriers.iter().for_each(|&vertex| builder.add_barrier(vertex as i64).unwrap());
        for (steps, effect) in &self.rules {
            let ids = steps.iter().map(|&(street, _)| street as i64);
            let rule = match *effect {
                Effect::Forbidden => TurnRule::forbidden(ids),
                Effect::Costs(cost) => TurnRule::costed(ids, cost),
                Effect::Mandatory => TurnRule::mandatory(ids),
            };
            assert!(builder.add_turn_rule(rule.at(steps[1..].iter().map(|&step| self.tail(step) as i64))).unwrap());
        }
        builder
    }

    /// A database in memory, with the smallest pages.
    pub fn database(&self, indexes: &[Index]) -> Database {
        let database = Options::new().page_size(1024).create_backend(MemoryBackend::new(), self.builder()).unwrap();
        for &index in indexes {
            database.build(index).unwrap();
        }
        database
    }
}
