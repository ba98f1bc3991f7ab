//! Putting a collected network into its stored order and units.

use std::iter::once;

use super::scale::{self, Lengths};
use super::{BY_LENGTH, CLOSED, Draft, NetworkBuilder, NetworkError, components, layout};
use crate::geometry::{Coordinates, EARTH_RADIUS, Point, Rectangle, sphere::longitudes_apart};
use crate::network::{Costs, Facts, Graph, MAX_DEGREE, NetworkArc, graph};
use crate::{Key, Units, Vertex, adjacency::Adjacency};

/// Positions that could be degrees are taken for planar if the typical road spans more than this.
const LONGEST_TYPICAL_DEGREES: f64 = 0.25;
/// Medians are taken over at most this many roads.
const SAMPLE: usize = 10_000;

/// A checked network, ready to be written.
pub struct PreparedNetwork {
    pub(super) graph: Graph,
    /// By vertex.
    pub(super) keys: Vec<Key>,
    /// In stored order, with whole weights.
    pub(super) roads: Vec<Draft>,
    pub(super) shapes: Vec<Point>,
}

impl PreparedNetwork {
    /// Numbers the vertices, scales the weights, pairs the roads and finds the components.
    pub fn new(mut input: NetworkBuilder) -> Result<Self, NetworkError> {
        if input.keys.is_empty() {
            return Err(NetworkError::Empty);
        }
        input.index = Default::default();
        let coordinates = input.settle_coordinates()?;
        let lengths = input.measure_lengths(coordinates);
        let units = match input.decimals {
            Some(decimals) => Units { decimals },
            None => {
                let positions = &input.positions;
                let span = |[tail, head]: [u32; 2]| {
                    Some(coordinates?.length(positions[tail as usize], positions[head as usize]))
                };
                scale::choose(&mut input.roads, input.keys.len(), lengths, span)?
            }
        };
        if coordinates.is_none() {
            input.positions = layout::positions(input.keys.len(), &input.roads);
        }
        let grid = input.fit_frame(coordinates);
        let NetworkBuilder { keys, positions, mut roads, shapes, mut unit_name, .. } = input;
        let to_grid = |points: Vec<[f64; 2]>| points.iter().map(|&point| grid.to_grid(point)).collect::<Vec<_>>();
        let (positions, shapes) = (to_grid(positions), to_grid(shapes));
        let (keys, positions) = renumber(keys, positions, &mut roads);
        pair_up(&mut roads, &shapes);
        if lengths.are_all_metres && unit_name.is_empty() {
            unit_name = "metres".to_owned();
        }
        scale::apply(&mut roads, units)?;

        let arcs = lightest_arcs(keys.len(), &roads);
        if let Some(hub) = arcs.vertices().find(|&vertex| arcs[vertex].len() > MAX_DEGREE) {
            return Err(NetworkError::DegreeTooHigh(keys[hub.index()].clone()));
        }
        let (weak_components, strong_components) = (components::weak(&arcs), components::strong(&arcs));
        let ratios = arcs.pairs().filter_map(|(tail, arc)| {
            let squared = grid.metric.squared(positions[tail.index()], positions[arc.head.index()]);
            (squared > 0.0).then(|| arc.weight as f64 / squared.sqrt())
        });
        let count = |components: &[u32]| components.iter().max().map_or(0, |last| last + 1);
        let all_points = positions.iter().chain(&shapes).map(|&point| Rectangle::from(point));
        let facts = Facts {
            vertices: keys.len() as u32,
            roads: roads.len() as u32,
            directions: open_weights(&roads).count() as u32,
            weak_components: count(&weak_components),
            strong_components: count(&strong_components),
            largest_component: strong_components.iter().filter(|&&component| component == 0).count() as u32,
            is_symmetric: graph::is_symmetric(&arcs),
            has_text_keys: keys.iter().any(|key| matches!(key, Key::Text(_))),
            units,
            unit_name,
            costs: Costs { zero_bits: graph::zero_bits(&arcs) },
            grid,
            corner: all_points.reduce(Rectangle::hull).map(|bounds| bounds.high).unwrap_or_default(),
            // The margin keeps the bound below the truth through the rounding of later products.
            least_ratio: ratios.reduce(f64::min).unwrap_or(0.0) * (1.0 - 1e-9),
        };
        let graph = Graph { facts, arcs, positions, weak_components, strong_components };
        if !graph.has_room_for_costs() {
            return Err(NetworkError::WeightsTooLarge);
        }
        Ok(Self { graph, keys, roads, shapes })
    }
}

/// The two middle values of a sample, which are one if their number is odd.
pub(super) fn medians(values: impl Iterator<Item = f64> + Clone) -> Option<[f64; 2]> {
    let mut sample: Vec<f64> = values.clone().step_by(values.count() / SAMPLE + 1).collect();
    sample.sort_unstable_by(f64::total_cmp);
    let last = sample.len().checked_sub(1)?;
    Some([sample[last / 2], sample[last.div_ceil(2)]])
}

impl NetworkBuilder {
    fn settle_coordinates(&self) -> Result<Option<Coordinates>, NetworkError> {
        if self.positions.is_empty() {
            return Ok(None);
        }
        let off_globe = self.positions.iter().chain(&self.shapes).find(|&&point| !Coordinates::LonLat.allows(point));
        let spans = self.roads.iter().map(|road| {
            let [tail, head] = road.ends.map(|end| self.positions[end as usize]);
            longitudes_apart(tail[0], head[0]).hypot(head[1] - tail[1])
        });
        Ok(Some(match (self.coordinates, off_globe) {
            (Some(Coordinates::LonLat), Some(&[x, y])) => return Err(NetworkError::InvalidPosition { x, y }),
            (Some(coordinates), _) => coordinates,
            (None, None) if medians(spans).is_none_or(|[_, span]| span < LONGEST_TYPICAL_DEGREES) => {
                Coordinates::LonLat
            }
            (None, _) => Coordinates::Planar,
        }))
    }

    /// Gives roads their lengths where they asked for them.
    fn measure_lengths(&mut self, coordinates: Option<Coordinates>) -> Lengths {
        let Some(coordinates) = coordinates else { return Lengths { are_all_metres: false, magnitude: 0.0 } };
        let all_by_length = !self.roads.is_empty() && open_weights(&self.roads).all(|weight| weight == BY_LENGTH);
        for road in self.roads.iter_mut().filter(|road| road.weights.contains(&BY_LENGTH)) {
            let [tail, head] = road.ends.map(|end| self.positions[end as usize]);
            let points = once(tail).chain(road.points(&self.shapes)).chain(once(head));
            let length = points.clone().zip(points.skip(1)).map(|(from, to)| coordinates.length(from, to)).sum();
            road.is_measured = road.weights.map(|weight| weight == BY_LENGTH);
            road.weights = road.weights.map(|weight| if weight == BY_LENGTH { length } else { weight });
        }
        match coordinates {
            Coordinates::LonLat => Lengths { are_all_metres: all_by_length, magnitude: EARTH_RADIUS },
            Coordinates::Planar => {
                let magnitude = self.positions.iter().flatten().map(|value| value.abs()).fold(0.0, f64::max);
                Lengths { are_all_metres: false, magnitude }
            }
        }
    }
}

fn open_weights(roads: &[Draft]) -> impl Iterator<Item = f64> + Clone {
    roads.iter().flat_map(|road| road.weights).filter(|&weight| weight != CLOSED)
}

/// Sorts the vertices by Morton code, and those that share one by key, so the order of the input does not matter.
fn renumber(mut keys: Vec<Key>, positions: Vec<Point>, roads: &mut [Draft]) -> (Vec<Key>, Vec<Point>) {
    let mut order: Vec<(u64, u32)> = positions.into_iter().map(Point::morton).zip(0..).collect();
    order.sort_unstable_by_key(|&(code, old)| (code, &keys[old as usize]));
    let mut numbers = vec![0; order.len()];
    order.iter().zip(0..).for_each(|(&(_, old), new)| numbers[old as usize] = new);
    roads.iter_mut().for_each(|road| road.ends = road.ends.map(|old| numbers[old as usize]));
    let mut take = |old: u32| std::mem::replace(&mut keys[old as usize], Key::Integer(0));
    order.into_iter().map(|(code, old)| (take(old), Point::from_morton(code))).unzip()
}

/// Sorts the roads, each turned to start at its lower vertex, and joins opposite one-way roads of the same course.
/// The lightest in one direction is joined with the lightest in the other, and so on.
fn pair_up(roads: &mut Vec<Draft>, shapes: &[Point]) {
    for road in roads.iter_mut() {
        let mut turned = *road;
        turned.reverse();
        if turned.ends.cmp(&road.ends).then_with(|| turned.points(shapes).cmp(road.points(shapes))).is_lt() {
            *road = turned;
        }
    }
    let by_course = |a: &Draft, b: &Draft| a.ends.cmp(&b.ends).then_with(|| a.points(shapes).cmp(b.points(shapes)));
    // Within a course: those open forward only, those open both ways, those open backward only.
    let kind = |road: &Draft| i8::from(road.weights[0] == CLOSED) - i8::from(road.weights[1] == CLOSED);
    let rank = |road: &Draft| (kind(road), road.weights.map(f64::to_bits));
    roads.sort_unstable_by(|a, b| by_course(a, b).then_with(|| rank(a).cmp(&rank(b))));
    for course in roads.chunk_by_mut(|a, b| by_course(a, b).is_eq()) {
        let (others, backward) = course.split_at_mut(course.partition_point(|road| kind(road) < 1));
        for (forward, backward) in others.iter_mut().take_while(|road| kind(road) < 0).zip(backward) {
            forward.weights[1] = std::mem::replace(&mut backward.weights[1], CLOSED);
        }
    }
    roads.retain(|road| road.weights != [CLOSED; 2]);
    roads.shrink_to_fit();
}

/// Roads are sorted by their ends, lower first, so each vertex meets its neighbours in order.
fn lightest_arcs(vertices: usize, roads: &[Draft]) -> Adjacency<NetworkArc> {
    let bundles = roads.chunk_by(|a, b| a.ends == b.ends).filter(|bundle| bundle[0].ends[0] != bundle[0].ends[1]);
    let arcs = bundles.flat_map(|bundle| {
        (0..2).filter_map(|from| {
            let weights = bundle.iter().map(|road| road.weights[from]).filter(|&weight| weight != CLOSED);
            let [tail, head] = [from, 1 - from].map(|end| Vertex(bundle[0].ends[end]));
            Some((tail, NetworkArc { head, weight: weights.reduce(f64::min)? as u64 }))
        })
    });
    Adjacency::group(vertices, arcs)
}
