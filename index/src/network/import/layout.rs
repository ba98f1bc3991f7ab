//! Positions for a network that came without any.
//!
//! Answers are exact with any positions, but pages and quadtrees are small only if near vertices lie near each
//! other. Each axis is therefore the projection on the line between two far vertices, computed from network
//! distances alone (Faloutsos and Lin, "FastMap", 1995). Components are laid side by side.

use super::{CLOSED, Draft};
use crate::{Distance, MinHeap, Vertex, adjacency::Adjacency};

struct Survey {
    /// Every road, in both directions.
    neighbours: Adjacency<(Vertex, f64)>,
    distances: Vec<f64>,
}

impl Survey {
    /// The vertices of the component of `source`, each with its distance, in the order of their numbers.
    fn from(&mut self, source: Vertex) -> Vec<(Vertex, f64)> {
        let (mut queue, mut reached) = (MinHeap::default(), Vec::new());
        self.distances[source.index()] = 0.0;
        queue.push(Distance::ZERO, source);
        while let Some((distance, vertex)) = queue.pop() {
            if distance.get() > self.distances[vertex.index()] {
                continue;
            }
            reached.push((vertex, distance.get()));
            for &(next, weight) in &self.neighbours[vertex] {
                if distance.get() + weight < self.distances[next.index()] {
                    self.distances[next.index()] = distance.get() + weight;
                    queue.push(Distance::new(distance.get() + weight), next);
                }
            }
        }
        reached.iter().for_each(|(vertex, _)| self.distances[vertex.index()] = f64::INFINITY);
        reached.sort_unstable_by_key(|&(vertex, _)| vertex);
        reached
    }

    /// The next axis for the component of `start`, given the coordinates that its vertices have on the last.
    fn axis(&mut self, start: Vertex, positions: &[[f64; 2]]) -> Vec<(Vertex, f64)> {
        let mut unexplained_squares = |source: Vertex| {
            let mut squares = self.from(source);
            for (vertex, value) in &mut squares {
                *value =
                    (value.powi(2) - (positions[vertex.index()][0] - positions[source.index()][0]).powi(2)).max(0.0);
            }
            let farthest = squares.iter().copied().max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or((source, 0.0));
            (squares, farthest)
        };
        let (_, (first_pivot, _)) = unexplained_squares(start);
        let (from_first, (second_pivot, span)) = unexplained_squares(first_pivot);
        let (from_second, _) = unexplained_squares(second_pivot);
        let project = |a: f64, b: f64| if span > 0.0 { (a + span - b) / (2.0 * span.sqrt()) } else { 0.0 };
        from_first.into_iter().zip(from_second).map(|((vertex, a), (_, b))| (vertex, project(a, b))).collect()
    }
}

pub(super) fn positions(vertices: usize, roads: &[Draft]) -> Vec<[f64; 2]> {
    let both_ways = roads.iter().flat_map(|road| {
        let weight = road.weights.into_iter().filter(|&weight| weight != CLOSED).fold(f64::MAX, f64::min);
        let [tail, head] = road.ends.map(Vertex);
        [(tail, (head, weight)), (head, (tail, weight))]
    });
    let mut survey =
        Survey { neighbours: Adjacency::group(vertices, both_ways), distances: vec![f64::INFINITY; vertices] };
    let (mut positions, mut is_placed, mut east) = (vec![[0.0; 2]; vertices], vec![false; vertices], 0.0);
    for start in survey.neighbours.vertices() {
        if is_placed[start.index()] {
            continue;
        }
        let first_axis = survey.axis(start, &positions);
        for &(vertex, x) in &first_axis {
            (positions[vertex.index()][0], is_placed[vertex.index()]) = (east + x, true);
        }
        for (vertex, y) in survey.axis(start, &positions) {
            positions[vertex.index()][1] = y;
        }
        east += first_axis.iter().map(|&(_, x)| x).fold(0.0, f64::max);
    }
    // Bring any weights to one scale, which the grid can hold.
    let reach = positions.iter().flatten().map(|value| value.abs()).fold(f64::MIN_POSITIVE, f64::max);
    positions.iter_mut().flatten().for_each(|value| *value = (*value / reach * 1e7).round());
    positions
}
