//! Putting a collected network into its stored order and units.
//!
//! Vertices and roads are sorted by what they are, so their numbers do not follow the order in which they were added.

use super::details::PreparedDetails;
use super::median::medians;
use super::pending_road::{BY_LENGTH, CLOSED, PendingRoad, Step};
use super::rules::{Connectivity, PendingRules, Split};
use super::scale::{self, Lengths};
use super::{NetworkBuilder, NetworkError, components, layout};
use crate::geometry::{Coordinates, EARTH_RADIUS, Point, Rectangle, sphere::longitudes_apart};
use crate::network::loose_quadtree::Expansion;
use crate::network::{Costs, Facts, Graph, LineBound, MAX_DEGREE, MAX_VERTICES, NetworkArc, RuleCounts, graph};
use crate::{End, Key, Units, Vertex, adjacency::Adjacency};

/// Positions that could be degrees are taken for planar if the typical road spans more than this.
const LONGEST_TYPICAL_DEGREES: f64 = 0.25;

/// A checked network, ready to be written.
pub struct PreparedNetwork {
    pub(super) graph: Graph,
    /// By vertex.
    pub(super) keys: Vec<Key>,
    /// In stored order, with whole weights.
    pub(super) roads: Vec<PendingRoad>,
    pub(super) shapes: Vec<Point>,
    pub(super) details: PreparedDetails,
    pub(super) expansion: Expansion,
    /// If any vertex has copies.
    pub(super) split: Option<(Split, Connectivity)>,
}

impl PreparedNetwork {
    /// Numbers the vertices, scales the weights, merges opposite roads, applies the rules and finds the components.
    pub fn new(mut input: NetworkBuilder) -> Result<Self, NetworkError> {
        if input.keys.is_empty() {
            return Err(NetworkError::Empty);
        }
        // No key is looked up again, and the steps to come need the memory.
        input.vertex_by_key = Default::default();
        input.rules.forget_roads();
        let are_weights_lengths = input.are_weights_lengths();
        let coordinates = input.settle_coordinates()?;
        let lengths = input.measure_lengths(coordinates);
        let units = match input.decimals {
            Some(decimals) => Units { decimals },
            None => {
                let positions = &input.positions;
                let span = |[tail, head]: [u32; 2]| {
                    Some(coordinates?.length(positions[tail as usize], positions[head as usize]))
                };
                let choose = |roads: &mut [PendingRoad]| scale::choose(roads, input.keys.len(), lengths, span);
                scale::choose_with_costs(&mut input.roads, input.rules.costs().collect(), choose)?
            }
        };
        if coordinates.is_none() {
            input.positions = layout::positions(input.keys.len(), &input.roads);
        }
        let grid = input.fit_grid(coordinates);
        let expansion = input.expansion;
        let NetworkBuilder { keys, positions, mut roads, shapes, details, mut rules, mut unit_name, .. } = input;
        let to_grid = |points: Vec<[f64; 2]>| points.iter().map(|&point| grid.to_grid(point)).collect::<Vec<_>>();
        let positions = to_grid(positions);
        let shapes = to_grid(shapes);
        let (keys, positions) = renumber(keys, positions, &mut roads, &mut rules.barriers);
        let inputs = merge_opposite_roads(&mut roads, &shapes);
        rules.renumber(&roads, &inputs);
        if lengths.are_all_metres && unit_name.is_empty() {
            unit_name = "metres".to_owned();
        }
        scale::apply(&mut roads, units)?;

        let rule_counts = RuleCounts {
            turn_rules: rules.count,
            barriers: rules.barriers.len() as u64,
            destination_roads: details.destination_roads.len() as u64,
        };
        let mut details =
            PreparedDetails { pending: details, inputs, rule_counts, is_reversible: false, are_weights_lengths };
        let split = split(&keys, &roads, &details, rules, units)?;

        let arcs = lightest_arcs(keys.len(), &roads);
        // The copies of a vertex share its weak component, even where a barrier parts them.
        let weak_components = components::weak(&arcs);
        let (keys, positions, weak_components, arcs) = match &split {
            None => (keys, positions, weak_components, arcs),
            Some(split) => {
                drop(arcs);
                for end in roads.iter_mut().flat_map(|road| &mut road.ends) {
                    *end = split.first_copies[*end as usize];
                }
                let arcs = split.lightest_arcs(&roads);
                (split.for_copies(keys), split.for_copies(positions), split.for_copies(weak_components), arcs)
            }
        };
        if let Some(crowded) = arcs.vertices().find(|&vertex| arcs[vertex].len() > MAX_DEGREE) {
            return Err(NetworkError::DegreeTooHigh(keys[crowded.index()].clone()));
        }
        let strong_components = components::strong(&arcs);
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
            line: LineBound::of(&arcs, &positions, grid.metric),
        };
        let graph = Graph { facts, arcs, positions, weak_components, strong_components, has_copies: split.is_some() };
        if !graph.has_room_for_costs() {
            return Err(NetworkError::WeightsTooLarge);
        }
        let has_directed_rules = rule_counts.turn_rules > 0 || rule_counts.destination_roads > 0;
        details.is_reversible = graph.facts.is_symmetric && !has_directed_rules && roads.iter().all(is_reversible);
        let split = split.map(|mut split| {
            let connectivity = Connectivity::new(&mut split, &graph, &roads);
            (split, connectivity)
        });
        Ok(Self { graph, keys, roads, shapes, details, expansion, split })
    }
}

/// Whether every point along a road is as far from each end as that is from it. A loop without a shape has no points.
fn is_reversible(road: &PendingRoad) -> bool {
    road.weights[0] == road.weights[1] || (road.ends[0] == road.ends[1] && road.shape[0] == road.shape[1])
}

/// The copies of vertices that the rules need, if any.
fn split(
    keys: &[Key],
    roads: &[PendingRoad],
    details: &PreparedDetails,
    rules: PendingRules,
    units: Units,
) -> Result<Option<Split>, NetworkError> {
    if details.rule_counts == RuleCounts::default() {
        return Ok(None);
    }
    let mut destination_only = Vec::new();
    if details.rule_counts.destination_roads > 0 {
        let by_end = |inputs: &[Step; 2]| inputs.map(|input| details.pending.is_destination_only(input));
        destination_only.extend(details.inputs.iter().map(by_end));
    }
    let split = Split::new(keys, roads, &destination_only, &rules, units)?;
    if split.as_ref().is_some_and(|split| split.copies.len() > MAX_VERTICES) {
        return Err(NetworkError::TooLarge);
    }
    Ok(split)
}

impl NetworkBuilder {
    /// What the positions mean, as the user said or as they suggest. `None` if there are none.
    fn settle_coordinates(&self) -> Result<Option<Coordinates>, NetworkError> {
        if self.positions.is_empty() {
            return Ok(None);
        }
        let off_globe = self.positions.iter().chain(&self.shapes).find(|&&point| !Coordinates::LonLat.allows(point));
        let spans = self.roads.iter().map(|road| {
            let [tail, head] = road.ends.map(|end| self.positions[end as usize]);
            longitudes_apart(tail[0], head[0]).hypot(head[1] - tail[1])
        });
        let are_roads_short = || medians(spans.clone()).is_none_or(|[_, span]| span < LONGEST_TYPICAL_DEGREES);
        let coordinates = match self.coordinates {
            Some(declared) => declared,
            None if off_globe.is_none() && are_roads_short() => Coordinates::LonLat,
            None => Coordinates::Planar,
        };
        // Positions that were added before the coordinates were declared have not been checked against them.
        if let (Coordinates::LonLat, Some(&[x, y])) = (coordinates, off_globe) {
            return Err(NetworkError::InvalidPosition { x, y });
        }
        Ok(Some(coordinates))
    }

    /// Whether every road has asked to be weighed by its length.
    fn are_weights_lengths(&self) -> bool {
        !self.roads.is_empty() && open_weights(&self.roads).all(|weight| weight == BY_LENGTH)
    }

    /// Gives roads their lengths where they asked for them.
    fn measure_lengths(&mut self, coordinates: Option<Coordinates>) -> Lengths {
        let Some(coordinates) = coordinates else { return Lengths { are_all_metres: false, magnitude: 0.0 } };
        let all_by_length = self.are_weights_lengths();
        for road in self.roads.iter_mut().filter(|road| road.weights.contains(&BY_LENGTH)) {
            let segments = road.segments(&self.positions, &self.shapes);
            let length = segments.map(|(from, to)| coordinates.length(from, to)).sum();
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

fn open_weights(roads: &[PendingRoad]) -> impl Iterator<Item = f64> + Clone {
    roads.iter().flat_map(|road| road.weights).filter(|&weight| weight != CLOSED)
}

/// Sorts the vertices by Morton code, and those that share one by key, so the order of the input does not matter.
fn renumber(
    mut keys: Vec<Key>,
    positions: Vec<Point>,
    roads: &mut [PendingRoad],
    barriers: &mut Vec<u32>,
) -> (Vec<Key>, Vec<Point>) {
    let mut order: Vec<(u64, u32)> = positions.into_iter().map(Point::morton).zip(0..).collect();
    order.sort_unstable_by_key(|&(code, old)| (code, &keys[old as usize]));
    let mut numbers = vec![0; order.len()];
    for (&(_, old), new) in order.iter().zip(0..) {
        numbers[old as usize] = new;
    }
    for vertex in roads.iter_mut().flat_map(|road| &mut road.ends).chain(barriers.iter_mut()) {
        *vertex = numbers[*vertex as usize];
    }
    barriers.sort_unstable();
    barriers.dedup();
    let mut take = |old: u32| std::mem::replace(&mut keys[old as usize], Key::Integer(0));
    order.into_iter().map(|(code, old)| (take(old), Point::from_morton(code))).unzip()
}

/// The directions in which a road is open, in the order in which the roads of one course are sorted.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Open {
    ForwardOnly,
    BothWays,
    BackwardOnly,
}

impl Open {
    fn of(road: &PendingRoad) -> Self {
        match road.weights.map(|weight| weight != CLOSED) {
            [true, false] => Self::ForwardOnly,
            [false, true] => Self::BackwardOnly,
            _ => Self::BothWays,
        }
    }
}

/// Sorts the roads, each turned to start at its lower vertex, and merges opposite one-way roads of the same course.
/// The lightest in one direction is merged with the lightest in the other, and so on.
///
/// Returns, by road and then by end, the direction of the input that each stands for.
fn merge_opposite_roads(roads: &mut Vec<PendingRoad>, shapes: &[Point]) -> Vec<[Step; 2]> {
    let by_course =
        |a: &PendingRoad, b: &PendingRoad| a.ends.cmp(&b.ends).then_with(|| a.points(shapes).cmp(b.points(shapes)));
    // Of its two orientations each road takes the lesser, so that opposite roads come to have equal courses.
    for road in roads.iter_mut() {
        let reversed = road.reversed();
        if by_course(&reversed, road).is_lt() {
            *road = reversed;
        }
    }
    // The bits of weights that are not negative sort as the weights do.
    let within_course = |road: &PendingRoad| (Open::of(road), road.weights.map(f64::to_bits), road.origin);
    roads.sort_unstable_by(|a, b| by_course(a, b).then_with(|| within_course(a).cmp(&within_course(b))));
    let mut inputs = Vec::new();
    for course in roads.chunk_by_mut(|a, b| by_course(a, b).is_eq()) {
        let first_backward = course.partition_point(|road| Open::of(road) < Open::BackwardOnly);
        let (others, backward_roads) = course.split_at_mut(first_backward);
        let mut backward_roads = backward_roads.iter_mut();
        for road in others {
            let from_head = match Open::of(road) {
                Open::BothWays => road.input(End::Head),
                Open::ForwardOnly | Open::BackwardOnly => {
                    backward_roads.next().map_or(road.input(End::Tail), |backward| {
                        road.weights[1] = std::mem::replace(&mut backward.weights[1], CLOSED);
                        backward.input(End::Head)
                    })
                }
            };
            inputs.push([road.input(End::Tail), from_head]);
        }
        inputs.extend(backward_roads.map(|road| [road.input(End::Head); 2]));
    }
    roads.retain(|road| road.weights != [CLOSED; 2]);
    roads.shrink_to_fit();
    inputs.shrink_to_fit();
    inputs
}

/// One arc for each direction in which any road joins two different vertices.
///
/// Roads are sorted by their ends, lower first, so the arcs of each vertex come out in the order of their heads.
fn lightest_arcs(vertices: usize, roads: &[PendingRoad]) -> Adjacency<NetworkArc> {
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
