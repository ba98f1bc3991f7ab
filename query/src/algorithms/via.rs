//! Routes by way of stops.
//!
//! At a stop a route may turn round, and may use the destination-only roads around it. But a turn rule holds across a
//! stop, so the best way there depends on how the route goes on. The search therefore keeps the best way to each
//! *departure*: the stop as it is left after one way of coming to it. Away from the rules a stop has one departure, and
//! the route is just the shortest leg from each stop to the next.

use silcdb_engine::Result;
use silcdb_index::{Distance, End, Place, Portal, Spot, Vertex};

use super::Context;

/// The part of a route from one stop to the next.
#[derive(Clone)]
pub struct Leg {
    pub from: Place,
    /// The stored vertices that it passes. There are none if it stays on one road, or if only distances are wanted.
    pub vertices: Vec<Vertex>,
    /// Where it ends. If it may have come by one entry only, that is `entry`.
    pub to: Place,
    pub entry: Option<Portal>,
}

/// The best way to one departure.
struct Way {
    distance: Distance,
    departure: Place,
    /// Its last leg, and the index of the way to the stop before that it continues.
    last: Option<(Leg, usize)>,
}

/// The length and the legs of the shortest route through two or more `stops`, or `None` if there is none. `shortest`
/// finds the distance between two places, with the vertices passed.
pub fn route(
    context: &Context,
    stops: &[Place],
    mut shortest: impl FnMut(&Place, &Place) -> Result<Option<(Distance, Vec<Vertex>)>>,
) -> Result<Option<(Distance, Vec<Leg>)>> {
    let mut portals = context.network().portals(&context.reader);
    let mut ways_by_stop = vec![vec![Way { distance: Distance::ZERO, departure: stops[0].clone(), last: None }]];
    for (number, stop) in stops.iter().enumerate().skip(1) {
        let is_last = number + 1 == stops.len();
        let mut ways = Vec::new();
        for (index, earlier) in ways_by_stop[number - 1].iter().enumerate() {
            let from = &earlier.departure;
            let mut offer = |length: Distance, vertices, entry, departure| {
                let last = Some((Leg { from: from.clone(), vertices, to: stop.clone(), entry }, index));
                keep_if_best(&mut ways, Way { distance: earlier.distance + length, departure, last });
            };
            if is_last || !stop.is_split() {
                if let Some((length, vertices)) = shortest(from, stop)? {
                    offer(length, vertices, None, stop.clone());
                }
                continue;
            }
            if let Some(length) = from.direct(stop) {
                offer(length, Vec::new(), None, further_along_road(from, stop)?);
            }
            for entry in stop.entries() {
                if let Some((length, vertices)) = shortest(from, &Place::stored_vertex(entry.vertex))? {
                    offer(length + entry.offset, vertices, Some(entry), portals.after_stop(stop, entry)?);
                }
            }
        }
        if ways.is_empty() {
            return Ok(None);
        }
        ways_by_stop.push(ways);
    }

    // The last stop is not left, so it has one way.
    let distance = ways_by_stop[stops.len() - 1][0].distance;
    let mut legs = Vec::with_capacity(stops.len() - 1);
    let mut index = 0;
    for mut ways in ways_by_stop.into_iter().rev() {
        if let Some((leg, earlier)) = ways.swap_remove(index).last {
            legs.push(leg);
            index = earlier;
        }
    }
    legs.reverse();
    Ok(Some((distance, legs)))
}

fn keep_if_best(ways: &mut Vec<Way>, way: Way) {
    match ways.iter_mut().find(|other| other.departure == way.departure) {
        Some(other) if way.distance < other.distance => *other = way,
        Some(_) => {}
        None => ways.push(way),
    }
}

/// The departure from a stop that was reached along the road of the one before. To drive on is to do what the route
/// would have done without this stop.
fn further_along_road(from: &Place, stop: &Place) -> Result<Place> {
    let (Spot::Road(_, start), Spot::Road(_, end)) = (from.spot, stop.spot) else { return Ok(stop.clone()) };
    if start == end {
        return Ok(from.clone());
    }
    let came_from = if start < end { End::Tail } else { End::Head };
    let ahead = from.exits().find(|exit| exit.end == came_from.opposite());
    ahead.map_or_else(|| Ok(stop.clone()), |exit| stop.driving_on(came_from, exit.vertex))
}
