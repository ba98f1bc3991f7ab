//! Positions for a network that came without any.
//!
//! Answers are exact with any positions, but pages and quadtrees are small only if near vertices lie near each
//! other. Each axis is therefore the projection on the line between two far vertices, computed from network
//! distances alone (Faloutsos and Lin, "FastMap", 1995). Components are laid side by side.

use super::pending_road::{CLOSED, PendingRoad};
use crate::{Distance, MinHeap, Vertex, adjacency::Adjacency};

/// The greatest coordinate of the result, whatever the scale of the weights. The grid holds it exactly.
const EXTENT: f64 = 1e7;

/// A number for each vertex of one component, in the order of the vertices.
type ByVertex = Vec<(Vertex, f64)>;

/// Finds the axes of one component after another.
struct FastMap {
    /// Every road, in both directions.
    neighbours: Adjacency<(Vertex, f64)>,
    /// By vertex. All are infinite between searches.
    distances: Vec<f64>,
}

impl FastMap {
    /// The distances from `source` to its component, by Dijkstra's algorithm.
    fn distances_from(&mut self, source: Vertex) -> ByVertex {
        let mut queue = MinHeap::default();
        let mut reached = Vec::new();
        self.distances[source.index()] = 0.0;
        queue.push(Distance::ZERO, source);
        while let Some((distance, vertex)) = queue.pop() {
            if distance.get() > self.distances[vertex.index()] {
                continue;
            }
            reached.push((vertex, distance.get()));
            for &(next, weight) in &self.neighbours[vertex] {
                let through_vertex = distance.get() + weight;
                if through_vertex < self.distances[next.index()] {
                    self.distances[next.index()] = through_vertex;
                    queue.push(Distance::new(through_vertex), next);
                }
            }
        }
        for (vertex, _) in &reached {
            self.distances[vertex.index()] = f64::INFINITY;
        }
        reached.sort_unstable_by_key(|&(vertex, _)| vertex);
        reached
    }

    /// The squares of the distances from `source`, less what the x coordinates so far account for.
    fn residual_squares(&mut self, source: Vertex, positions: &[[f64; 2]]) -> ByVertex {
        let mut squares = self.distances_from(source);
        for (vertex, value) in &mut squares {
            let along_x = positions[vertex.index()][0] - positions[source.index()][0];
            *value = (value.powi(2) - along_x.powi(2)).max(0.0);
        }
        squares
    }

    /// The coordinates of the component of `start` on its next axis. For the first, all its x must be zero.
    fn axis(&mut self, start: Vertex, positions: &[[f64; 2]]) -> ByVertex {
        let farthest = |squares: &ByVertex| {
            squares.iter().copied().max_by(|a, b| a.1.total_cmp(&b.1)).expect("a search reaches its own source")
        };
        let (first_pivot, _) = farthest(&self.residual_squares(start, positions));
        let from_first = self.residual_squares(first_pivot, positions);
        let (second_pivot, span_squared) = farthest(&from_first);
        let from_second = self.residual_squares(second_pivot, positions);
        // The law of cosines, in the triangle of a vertex and the two pivots.
        let project = |first_squared: f64, second_squared: f64| {
            if span_squared > 0.0 {
                (first_squared + span_squared - second_squared) / (2.0 * span_squared.sqrt())
            } else {
                0.0
            }
        };
        let both = from_first.into_iter().zip(from_second);
        both.map(|((vertex, first), (_, second))| (vertex, project(first, second))).collect()
    }
}

/// A position for each vertex.
pub(super) fn positions(vertices: usize, roads: &[PendingRoad]) -> Vec<[f64; 2]> {
    let both_ways = roads.iter().flat_map(|road| {
        let weight = road.weights.into_iter().filter(|&weight| weight != CLOSED).fold(f64::MAX, f64::min);
        let [tail, head] = road.ends.map(Vertex);
        [(tail, (head, weight)), (head, (tail, weight))]
    });
    let neighbours = Adjacency::group(vertices, both_ways);
    let mut fast_map = FastMap { neighbours, distances: vec![f64::INFINITY; vertices] };
    let mut positions = vec![[0.0; 2]; vertices];
    let mut is_placed = vec![false; vertices];
    // Where the components so far end.
    let mut east = 0.0;
    for start in fast_map.neighbours.vertices() {
        if is_placed[start.index()] {
            continue;
        }
        let first_axis = fast_map.axis(start, &positions);
        for &(vertex, x) in &first_axis {
            positions[vertex.index()][0] = east + x;
            is_placed[vertex.index()] = true;
        }
        for (vertex, y) in fast_map.axis(start, &positions) {
            positions[vertex.index()][1] = y;
        }
        east += first_axis.iter().map(|&(_, x)| x).fold(0.0, f64::max);
    }
    let greatest = positions.iter().flatten().map(|value| value.abs()).fold(f64::MIN_POSITIVE, f64::max);
    for value in positions.iter_mut().flatten() {
        *value = (*value / greatest * EXTENT).round();
    }
    positions
}
