//! Puts together a network from lines that do not name their ends. They join wherever they share a position.

use std::ops::Range;
use std::path::Path;

use rustc_hash::FxHashMap;
use silcdb::{Coordinates, Key, NetworkError, Weight};

use super::details::RoadDetails;
use super::imported::{Imported, Weights};
use super::junctions::Junctions;
use crate::error::{FilePosition, InputError, Result};
use crate::geometry::{self, Line};

/// Positions that could be degrees are taken for planar if most segments span more than this.
const LONGEST_TYPICAL_DEGREES: f64 = 0.25;
/// The shares of a weight are cut at this digit of the whole. A sliver of a line would otherwise get a tiny weight,
/// whose own six digits every other weight would have to make room for.
const DIGITS_OF_SHARED_WEIGHT: i32 = 8;

/// The lines of one feature, which share its weights and measures in proportion to their lengths.
struct Group {
    parts: Range<usize>,
    weights: Weights,
    id: Option<Key>,
    /// Its other details, unless it has none.
    details: Option<Box<RoadDetails>>,
    place: FilePosition,
}

pub struct Linework<'a> {
    pub imported: &'a mut Imported,
    /// From the bits of a position to its place in `positions`.
    numbers: FxHashMap<[u64; 2], usize>,
    positions: Vec<[f64; 2]>,
    parts: Vec<Vec<usize>>,
    groups: Vec<Group>,
    closed: u64,
    too_short: u64,
}

fn bits(position: [f64; 2]) -> [u64; 2] {
    // Adding zero gives both zeros the same bits.
    position.map(|value| (value + 0.0).to_bits())
}

/// The part of a weight that lies between two fractions of its line. The parts of one line add up to the whole.
fn share(weight: f64, fractions: Range<f64>) -> f64 {
    if weight == 0.0 || fractions == (0.0..1.0) {
        return weight;
    }
    let scale = 10f64.powi(DIGITS_OF_SHARED_WEIGHT - 1 - weight.log10().floor() as i32);
    let steps = |fraction: f64| (weight * fraction * scale).round();
    if scale.is_finite() { (steps(fractions.end) - steps(fractions.start)) / scale } else { 0.0 }
}

impl<'a> Linework<'a> {
    pub fn new(imported: &'a mut Imported) -> Self {
        Self {
            imported,
            numbers: FxHashMap::default(),
            positions: Vec::new(),
            parts: Vec::new(),
            groups: Vec::new(),
            closed: 0,
            too_short: 0,
        }
    }

    pub fn add(&mut self, parts: &[Line], weights: Weights, mut details: RoadDetails, place: FilePosition) {
        if weights == [None; 2] {
            self.closed += 1;
            self.imported.skip_closed(details);
            return;
        }
        // Any point may be a junction, which takes as much as three points of a shape, and is held here besides.
        parts.iter().for_each(|part| self.imported.budget.count([0, 2, 4 * part.len() as u64]));
        self.imported.budget.count_details(&details);
        self.imported.budget.count_attributes(&details.attributes, 1);
        let id = details.id.take();
        let details = (details != RoadDetails::default()).then(|| Box::new(details));
        self.imported.budget.count_bytes(details.as_deref().map_or(0, size_of_val) as u64);
        if !self.imported.budget.has_room() {
            return;
        }
        let first = self.parts.len();
        for part in parts {
            let mut points: Vec<_> = part.iter().map(|&position| self.number(position)).collect();
            points.dedup();
            if points.len() > 1 {
                self.parts.push(points);
            } else {
                self.too_short += 1;
            }
        }
        self.too_short += u64::from(parts.is_empty());
        self.groups.push(Group { parts: first..self.parts.len(), weights, id, details, place });
    }

    fn number(&mut self, position: [f64; 2]) -> usize {
        let position = self.imported.position(position);
        *self.numbers.entry(bits(position)).or_insert_with(|| {
            self.positions.push(position);
            self.positions.len() - 1
        })
    }

    /// What the positions seem to mean, where nobody has said.
    fn likely_coordinates(&self) -> Coordinates {
        let segments = || self.parts.iter().flat_map(|part| part.windows(2));
        let is_short = |ends: &&[usize]| {
            let [[x1, y1], [x2, y2]] = [self.positions[ends[0]], self.positions[ends[1]]];
            let east = (x2 - x1).abs();
            east.min(360.0 - east).hypot(y2 - y1) < LONGEST_TYPICAL_DEGREES
        };
        let are_on_globe = self.positions.iter().all(|&position| Coordinates::LonLat.allows(position));
        let are_short = 2 * segments().filter(is_short).count() > segments().count();
        if are_on_globe && are_short { Coordinates::LonLat } else { Coordinates::Planar }
    }

    /// Gives one number to the spellings of one place on the globe. GeoJSON asks that a line be cut at the 180th
    /// meridian, into a part that ends at 180 and one that starts at -180. At a pole, every longitude is the same.
    fn join_on_globe(&mut self) {
        let mut first_there = FxHashMap::default();
        for point in self.parts.iter_mut().flatten() {
            let place = match self.positions[*point] {
                [_, latitude] if latitude.abs() == 90.0 => [0.0, latitude],
                [longitude, latitude] if longitude.abs() == 180.0 => [180.0, latitude],
                _ => continue,
            };
            *point = *first_there.entry(bits(place)).or_insert(*point);
        }
        // A line within one such place keeps both its ends, and becomes a loop of no length.
        self.parts.iter_mut().filter(|part| part.iter().any(|&point| point != part[0])).for_each(Vec::dedup);
    }

    /// Adds the roads, with their vertices numbered from 1 in the order in which the file reaches them.
    pub fn finish(mut self, path: &Path) -> Result<()> {
        self.imported.budget.check(path)?;
        self.numbers = FxHashMap::default();
        let coordinates = self.imported.coordinates().unwrap_or_else(|| self.likely_coordinates());
        if coordinates == Coordinates::LonLat {
            self.join_on_globe();
        }
        let junctions = Junctions::new(self.positions.len(), self.parts.iter().map(Vec::as_slice));
        let vertices: Vec<_> = junctions.vertices().collect();
        for group in std::mem::take(&mut self.groups) {
            let added = self.add_roads(&group, &junctions, &vertices, coordinates);
            added.map_err(|error| InputError::refused(path, group.place, error))?;
        }
        self.imported.note("Lines were joined where they share a position, and vertices numbered from 1.");
        self.imported.note_count("Lines skipped as closed both ways", self.closed);
        self.imported.note_count("Lines skipped for having no length", self.too_short);
        Ok(())
    }

    /// Adds a road for each stretch of a feature from one vertex to the next.
    fn add_roads(
        &mut self,
        group: &Group,
        junctions: &Junctions,
        vertices: &[usize],
        coordinates: Coordinates,
    ) -> Result<(), NetworkError> {
        let key = |point: usize| Key::Integer(vertices.partition_point(|&vertex| vertex <= point) as i64);
        let course = |points: &[usize]| -> Line { points.iter().map(|&point| self.positions[point]).collect() };
        let stretches: Vec<_> = self.parts[group.parts.clone()].iter().flat_map(|part| junctions.split(part)).collect();
        let lengths: Vec<_> = stretches.iter().map(|stretch| geometry::length(&course(stretch), coordinates)).collect();
        let whole: f64 = lengths.iter().sum();
        let mut travelled = 0.0;
        for (stretch, length) in stretches.into_iter().zip(lengths) {
            let fractions = if whole > 0.0 { travelled / whole..(travelled + length) / whole } else { 0.0..1.0 };
            travelled += length;
            let weights = group.weights.map(|weight| match weight {
                Some(Weight::Given(weight)) => Some(Weight::Given(share(weight, fractions.clone()))),
                other => other,
            });
            let of_whole = group.details.as_deref().cloned().unwrap_or_default();
            let [lengths, times] = [of_whole.lengths, of_whole.times]
                .map(|values| values.map(|value| Some(share(value?, fractions.clone()))));
            let details = RoadDetails { id: group.id.clone(), lengths, times, ..of_whole };
            let last = stretch.len() - 1;
            let ends = [stretch[0], stretch[last]];
            for end in ends {
                self.imported.network.add_vertex(key(end), self.positions[end])?;
            }
            self.imported.add_road(ends.map(key), weights, &course(&stretch[1..last]), details, group.place)?;
        }
        Ok(())
    }
}
