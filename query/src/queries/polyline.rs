//! The line that a route makes on a map.

use silcdb_engine::Result;
use silcdb_index::network::Course;
use silcdb_index::{Place, Portal, RoadId, Vertex};

use crate::algorithms::Context;

/// The part of a road between two shares of its length. It runs backwards if `end` is the less.
struct Stretch {
    road: RoadId,
    start: f64,
    end: f64,
}

/// The share of its road at which the nearer portal on `vertex` lies. Only a loop has two there.
fn portal_fraction(portals: impl Iterator<Item = Portal>, vertex: Vertex) -> f64 {
    let nearer = portals.filter(|portal| portal.vertex == vertex).min_by_key(|portal| portal.offset);
    nearer.map_or(0.0, |portal| f64::from(portal.end as u8))
}

/// The line of a route that passes `vertices`. It has at least two points.
pub(super) fn of_route(context: &Context, from: &Place, vertices: &[Vertex], to: &Place) -> Result<Vec<[f64; 2]>> {
    let mut roads = context.network().roads(&context.reader);
    let mut stretches = Vec::new();
    if let Place::Road(road, start) = *from {
        let end = match (vertices.first(), *to) {
            (Some(&first), _) => portal_fraction(from.exits(), first),
            // A route that passes no vertex stays on this road.
            (None, Place::Road(_, end)) => end,
            (None, Place::Vertex(_)) => start,
        };
        stretches.push(Stretch { road: road.id, start, end });
    }
    for ends in vertices.windows(2) {
        // A road is stored from its lesser vertex to its greater.
        let start = f64::from(ends[0] > ends[1]);
        stretches.push(Stretch { road: roads.lightest_between(ends[0], ends[1])?.id, start, end: 1.0 - start });
    }
    if let Place::Road(road, end) = *to
        && let Some(&last) = vertices.last()
    {
        stretches.push(Stretch { road: road.id, start: portal_fraction(to.entries(), last), end });
    }

    let grid = &context.facts().grid;
    let mut points = Vec::new();
    for Stretch { road, start, end } in stretches {
        points.extend(Course::new(grid, &roads.shape(road)?).part(start, end));
    }
    // Each stretch starts where the last one ended.
    points.dedup();
    if points.is_empty() {
        points.push(grid.to_user(context.site(*from)?.positions[0]));
    }
    // Formats such as GeoJSON have no line of one point.
    points.resize(points.len().max(2), points[0]);
    Ok(points)
}
