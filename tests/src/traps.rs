//! Small networks, each with one of the things that real data has and the papers assume away.

use rand::Rng;

use crate::{Model, ModelRoad, Random, seeded};

const SIDE: usize = 10;
const GRID: usize = SIDE * SIDE;

/// What is wrong with a network.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Trap {
    /// Nothing: a small network from the generator, with one-way streets, chains and dead ends.
    RoadLike,
    /// Every road weighs the same, so most distances tie.
    Ties,
    /// Weights have nothing to do with the straight line.
    Wormholes,
    /// Many vertices share a position.
    SharedPositions,
    /// Many roads weigh nothing, and form cycles.
    ZeroWeights,
    /// There are islands, lone vertices, and spurs that can only be entered or only be left.
    Islands,
    /// Many roads are one-way, or differ by direction.
    OneWay,
    /// There are loops and parallel roads.
    Parallels,
    /// One vertex has very many neighbours.
    Hub,
    /// Distances pass 2^32.
    HugeWeights,
    /// The input has no positions.
    NoPositions,
    /// All of the above that go together.
    Everything,
}

impl Trap {
    /// Every trap.
    pub const ALL: [Self; 12] = [
        Self::RoadLike,
        Self::Ties,
        Self::Wormholes,
        Self::SharedPositions,
        Self::ZeroWeights,
        Self::Islands,
        Self::OneWay,
        Self::Parallels,
        Self::Hub,
        Self::HugeWeights,
        Self::NoPositions,
        Self::Everything,
    ];

    /// Every trap with each of so many seeds: a label for messages, the network, and a generator for the test.
    pub fn cases(seeds: u64) -> impl Iterator<Item = (String, Model, Random)> {
        let cases = Self::ALL.into_iter().flat_map(move |trap| (0..seeds).map(move |seed| (trap, seed)));
        cases.map(|(trap, seed)| (format!("{trap:?} {seed}"), trap.model(seed), seeded(seed)))
    }

    /// A network of one or two hundred vertices.
    pub fn model(self, seed: u64) -> Model {
        if self == Self::RoadLike {
            let network = silcdb_generate::generate(200, seed);
            let road = |arc: &silcdb_generate::RoadArc| ModelRoad {
                ends: [arc.tail as usize, arc.head as usize],
                forward: arc.weight.into(),
                backward: None,
            };
            let positions = network.positions.iter().map(|&(x, y)| [x.into(), y.into()]).collect();
            return Model::new(200, positions, network.arcs.iter().map(road).collect());
        }
        let mut draft = Draft { trap: self, random: seeded(seed), positions: Vec::new(), roads: Vec::new() };
        draft.lay_grid();
        draft.add_oddities();
        let vertices = draft.positions.len();
        Model::new(vertices, if self == Self::NoPositions { Vec::new() } else { draft.positions }, draft.roads)
    }
}

struct Draft {
    trap: Trap,
    random: Random,
    positions: Vec<[f64; 2]>,
    roads: Vec<ModelRoad>,
}

impl Draft {
    fn has(&self, trap: Trap) -> bool {
        self.trap == trap || self.trap == Trap::Everything
    }

    fn sometimes(&mut self, trap: Trap, chance: f64) -> bool {
        self.has(trap) && self.random.random_bool(chance)
    }

    fn any(&mut self) -> usize {
        self.random.random_range(0..GRID)
    }

    fn near(&mut self, vertex: usize, reach: i32) -> usize {
        let position = self.positions[vertex].map(|value| value + f64::from(self.random.random_range(-reach..=reach)));
        self.positions.push(position);
        self.positions.len() - 1
    }

    fn road(&mut self, tail: usize, head: usize, weight: u64, is_two_way: bool) {
        self.roads.push(ModelRoad { ends: [tail, head], forward: weight, backward: is_two_way.then_some(weight) });
    }

    fn lay_grid(&mut self) {
        self.positions =
            (0..GRID).map(|vertex| [vertex % SIDE, vertex / SIDE].map(|step| step as f64 * 1000.0)).collect();
        let east = (0..GRID).filter(|vertex| vertex % SIDE > 0).map(|vertex| [vertex - 1, vertex]);
        for mut ends in east.chain((SIDE..GRID).map(|vertex| [vertex - SIDE, vertex])) {
            let mut forward = if self.has(Trap::Ties) { 1000 } else { self.random.random_range(1000..1500) };
            if self.sometimes(Trap::Wormholes, 0.15) {
                forward = self.random.random_range(1..20);
            }
            if self.sometimes(Trap::ZeroWeights, 0.25) {
                forward = 0;
            }
            let mut backward = Some(forward);
            if self.sometimes(Trap::OneWay, 0.5) {
                ends.rotate_left(self.random.random_range(0..2));
                backward = self.random.random_bool(0.3).then_some(3 * forward);
            }
            if self.has(Trap::Ties) || self.random.random_bool(0.85) {
                self.roads.push(ModelRoad { ends, forward, backward });
            }
        }
    }

    fn add_oddities(&mut self) {
        for round in 0..6 {
            let vertex = self.any();
            let other = self.any();
            let lane = self.near(vertex, 300);
            let end = self.near(vertex, 400);
            self.road(vertex, lane, 500, true);
            self.road(lane, end, 500, true);
            if self.has(Trap::SharedPositions) {
                for _ in 0..1 + 2 * round {
                    let twin = self.near(vertex, 0);
                    let neighbour = self.any();
                    self.road(twin, neighbour, 9000, true);
                }
            }
            if self.has(Trap::Islands) {
                let [island, shore, sink, source, _] = [(); 5].map(|()| self.near(vertex, 400));
                self.road(island, shore, 200, true);
                self.road(vertex, sink, 300, false);
                self.road(source, other, 300, false);
            }
            if self.has(Trap::Parallels) {
                let ModelRoad { ends: [tail, head], forward, .. } = self.roads[other];
                self.road(vertex, vertex, 400 * round, round % 2 == 0);
                self.road(head, tail, forward / 2, false);
                self.road(tail, head, forward + 1, true);
            }
            if self.has(Trap::HugeWeights) && round < 3 {
                let [far, farther] = [(); 2].map(|()| self.near(vertex, 400));
                self.road(vertex, far, 3_000_000_000, true);
                self.road(far, farther, 5_000_000_000, true);
            }
        }
        if self.has(Trap::Hub) {
            let hub = self.near(GRID / 2, 400);
            (0..GRID).step_by(2).for_each(|vertex| self.road(hub, vertex, 4000, true));
        }
    }
}
