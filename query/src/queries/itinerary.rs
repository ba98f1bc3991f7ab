//! A route on the map: the roads that it takes, and the line that they make.

use silcdb_engine::Result as StorageResult;
use silcdb_index::geometry::Coordinates;
use silcdb_index::network::Network;
use silcdb_index::network::{Course, Details, RoadReader};
use silcdb_index::{Distance, End, Portal, Road, Spot, Units, Vertex};

use crate::algorithms::{Context, via::Leg};
use crate::{Attributes, Key, Measure};

/// A shortest route with the roads that it takes. See [`Route::itinerary`](crate::Route::itinerary).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Itinerary {
    /// Its weight, with the costs of its turns.
    pub distance: f64,
    /// The vertices that it passes, as in a [`Path`](crate::Path).
    pub vertices: Vec<Key>,
    /// The roads that it takes, in order. Those in a row that share an id are one.
    pub roads: Vec<RoadTaken>,
    /// How long it is, if that is known of all its roads.
    pub length: Option<f64>,
    /// How long it takes, if that is known of all its roads. It does not include the costs of turns.
    pub time: Option<f64>,
}

/// A road of an [`Itinerary`], as far as the route runs along it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct RoadTaken {
    /// Its id.
    pub id: Key,
    /// Its attributes. If it stands for several roads, they are those of the first.
    pub attributes: Attributes,
    /// The weight of the part that is taken.
    pub weight: f64,
    /// The length of that part, if it is known.
    pub length: Option<f64>,
    /// The time of that part, if it is known.
    pub time: Option<f64>,
}

/// The part of a road that a route runs along.
pub(super) struct Stretch {
    road: Road,
    /// The end that the route comes from.
    from: End,
    /// Where it starts and ends, as shares of the road's length from its tail.
    fractions: [f64; 2],
}

impl Stretch {
    fn new(road: Road, start: f64, end: f64) -> Self {
        Self { road, from: if start < end { End::Tail } else { End::Head }, fractions: [start, end] }
    }

    /// Its part of what the whole road measures. It is rounded as the searches round the weights.
    fn part_of(&self, whole: Distance) -> Distance {
        let road = Road { weights: [Some(whole.get() as u64); 2], ..self.road };
        let [start, end] = self.fractions.map(|fraction| road.part_from(self.from, fraction).unwrap_or_default());
        end.saturating_sub(start)
    }
}

/// The share of its road at which the nearest portal on `vertex` lies. Only a loop has two there.
fn portal_fraction(portals: impl Iterator<Item = Portal>, vertex: Vertex) -> f64 {
    let nearest = portals.filter(|portal| portal.vertex == vertex).min_by_key(|portal| portal.offset);
    nearest.map_or(0.0, |portal| f64::from(portal.end as u8))
}

/// The stretches of a route, in order.
pub(super) fn stretches(roads: &mut RoadReader, legs: &[Leg]) -> StorageResult<Vec<Stretch>> {
    let mut stretches = Vec::new();
    for Leg { from, vertices, to, entry } in legs {
        if let Spot::Road(road, start) = from.spot {
            let end = match (vertices.first(), to.spot) {
                (Some(&first), _) => portal_fraction(from.exits(), first),
                // A leg that passes no vertex stays on this road.
                (None, Spot::Road(_, end)) => end,
                (None, Spot::Vertex(_)) => start,
            };
            stretches.extend((start != end).then(|| Stretch::new(road, start, end)));
        }
        for ends in vertices.windows(2) {
            let (road, from) = roads.lightest_between(ends[0], ends[1])?;
            stretches.push(Stretch::new(road, f64::from(from as u8), f64::from(from.opposite() as u8)));
        }
        if let Spot::Road(road, end) = to.spot
            && let Some(&last) = vertices.last()
        {
            let entries = to.entries().filter(|other| entry.is_none_or(|entry| entry == *other));
            stretches.push(Stretch::new(road, portal_fraction(entries, last), end));
        }
    }
    Ok(stretches)
}

/// The line of a route. It has at least two points.
pub(super) fn line(context: &Context, legs: &[Leg]) -> StorageResult<Vec<[f64; 2]>> {
    let mut roads = context.network().roads(&context.reader);
    let grid = &context.facts().grid;
    let mut points = Vec::new();
    for Stretch { road, fractions: [start, end], .. } in stretches(&mut roads, legs)? {
        points.extend(Course::new(grid, &roads.shape(road.id)?).part(start, end));
    }
    // Each stretch starts where the last one ended.
    points.dedup();
    if points.is_empty() {
        points.push(position(context, legs[0].from.spot)?);
    }
    // Formats such as GeoJSON have no line of one point.
    points.resize(points.len().max(2), points[0]);
    Ok(points)
}

/// The user's coordinates of a spot.
pub(super) fn position(context: &Context, spot: Spot) -> StorageResult<[f64; 2]> {
    let network = context.network();
    let reader = &context.reader;
    let grid = &network.facts.grid;
    Ok(match spot {
        Spot::Vertex(vertex) => grid.to_user(network.vertices(reader).position(vertex)?),
        Spot::Road(road, fraction) => Course::new(grid, &network.roads(reader).shape(road.id)?).at(fraction),
    })
}

/// The weight, the length and the time of some stretches, each in its stored units.
#[derive(Clone, Copy)]
struct Sums([Option<Distance>; 3]);

impl Sums {
    const ZERO: Self = Self([Some(Distance::ZERO); 3]);

    fn add(&mut self, other: Self) {
        self.0 = std::array::from_fn(|index| Some(self.0[index]? + other.0[index]?));
    }

    fn to_user(self, units: [Units; 3]) -> [Option<f64>; 3] {
        std::array::from_fn(|index| Some(units[index].to_user(self.0[index]?)))
    }
}

/// The itinerary of a route whose `distance` and `vertices` are known.
pub(super) fn describe(
    context: &Context,
    details: &Details,
    legs: &[Leg],
    distance: f64,
    vertices: Vec<Key>,
) -> StorageResult<Itinerary> {
    let facts = context.facts();
    let measures_shapes = !details.has(Measure::Length) && facts.grid.coordinates.is_some();
    let mut units =
        [facts.units, details.units(Measure::Length, facts.units), details.units(Measure::Time, facts.units)];
    if measures_shapes {
        units[1] = units_of_shapes(context.network());
    }
    let shape_scale = 10f64.powi(units[1].decimals.into());

    let mut roads = context.network().roads(&context.reader);
    let mut imported_roads = context.state.imported.roads(&context.reader);
    let mut reader = details.reader(&context.reader);
    let mut runs = Vec::<(Key, Attributes, Sums)>::new();
    let mut total = Sums::ZERO;
    for stretch in stretches(&mut roads, legs)? {
        let Stretch { road, from, .. } = &stretch;
        // A road that weighs its length at import is no longer for being slowed down.
        let mut length = reader.measure(&imported_roads.road(road.id)?, *from, Measure::Length)?;
        if measures_shapes {
            let of_shape = Course::new(&facts.grid, &roads.shape(road.id)?).length();
            length = Some(Distance::new((of_shape * shape_scale).round()));
        }
        let whole =
            [road.weights[*from as usize].map(Distance::whole), length, reader.measure(road, *from, Measure::Time)?];
        let sums = Sums(whole.map(|whole| Some(stretch.part_of(whole?))));
        total.add(sums);
        let id = reader.id(road, *from)?;
        match runs.last_mut() {
            Some((last_id, _, run)) if *last_id == id => run.add(sums),
            Some(_) | None => {
                runs.push((
                    id,
                    Attributes::from_stored(reader.attributes(road, *from)?, &details.attribute_names),
                    sums,
                ));
            }
        }
    }
    let taken = |(id, attributes, sums): (Key, Attributes, Sums)| {
        let [weight, length, time] = sums.to_user(units);
        RoadTaken { id, attributes, weight: weight.unwrap_or_default(), length, time }
    };
    let [_, length, time] = total.to_user(units);
    let length = length.filter(|_| measures_shapes || details.has(Measure::Length));
    let time = time.filter(|_| details.has(Measure::Time));
    Ok(Itinerary { distance, vertices, roads: runs.into_iter().map(taken).collect(), length, time })
}

/// The scale of lengths that are measured along shapes: centimetres on the globe, or else six digits of a typical road.
fn units_of_shapes(network: &Network) -> Units {
    if network.facts.grid.coordinates == Some(Coordinates::LonLat) {
        return Units { decimals: 2 };
    }
    Units { decimals: (5.0 - network.typical_road().log10().floor()) as u8 }
}
