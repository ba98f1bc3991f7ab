//! Puts together a network from lines that do not name their ends. They join wherever they share a position.

use std::ops::Range;
use std::path::Path;

use rustc_hash::FxHashMap;
use silcdb::{Coordinates, Key, Weight};

use super::junctions::Junctions;
use super::{Imported, Weights, road};
use crate::{InputError, Result, feature};

/// The lines of one feature, which share its weights in proportion to their lengths.
struct Group {
    parts: Range<usize>,
    weights: Weights,
    line: u64,
}

pub struct Linework {
    imported: Imported,
    /// From the bits of a position to its place in `positions`.
    numbers: FxHashMap<[u64; 2], usize>,
    positions: Vec<[f64; 2]>,
    parts: Vec<Vec<usize>>,
    groups: Vec<Group>,
    closed: u64,
    too_short: u64,
}

impl Linework {
    pub fn new(imported: Imported) -> Self {
        let (numbers, positions, parts, groups) = Default::default();
        Self { imported, numbers, positions, parts, groups, closed: 0, too_short: 0 }
    }

    pub fn add(&mut self, parts: &[Vec<[f64; 2]>], weights: Weights, line: u64) {
        if weights == [None; 2] {
            self.closed += 1;
            return;
        }
        // Any point may be a junction, which takes as much as three points of a shape, and is held here besides.
        parts.iter().for_each(|part| self.imported.budget.count([0, 2, 4 * part.len() as u64]));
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
        self.groups.push(Group { parts: first..self.parts.len(), weights, line });
    }

    fn number(&mut self, position: [f64; 2]) -> usize {
        // Adding zero gives both zeros the same bits.
        *self.numbers.entry(position.map(|value| (value + 0.0).to_bits())).or_insert_with(|| {
            self.positions.push(position);
            self.positions.len() - 1
        })
    }

    /// Adds the roads, with their vertices numbered from 1 in the order in which the file reaches them.
    pub fn finish(mut self, path: &Path, coordinates: Coordinates) -> Result<Imported> {
        let mut imported = self.imported;
        imported.budget.check(path)?;
        self.numbers = FxHashMap::default();
        let junctions = Junctions::new(self.positions.len(), self.parts.iter().map(Vec::as_slice));
        let vertices: Vec<_> = junctions.vertices().collect();
        let key = |point: usize| Key::Integer(vertices.partition_point(|&vertex| vertex <= point) as i64);
        let course = |points: &[usize]| points.iter().map(|&point| self.positions[point]).collect::<Vec<_>>();
        for Group { parts, weights, line } in &self.groups {
            let refused = |error| InputError::refused(path, Some(*line), error);
            let parts = &self.parts[parts.clone()];
            let whole: f64 = parts.iter().map(|part| feature::length(&course(part), coordinates)).sum();
            for stretch in parts.iter().flat_map(|part| junctions.split(part)) {
                let (ends, course) = ([stretch[0], stretch[stretch.len() - 1]], course(stretch));
                for end in ends {
                    imported.network.add_vertex(key(end), self.positions[end]).map_err(refused)?;
                }
                let share = if whole > 0.0 { feature::length(&course, coordinates) / whole } else { 1.0 };
                let weights = weights.map(|weight| match weight {
                    Some(Weight::Given(weight)) => Some(Weight::Given(weight * share)),
                    other => other,
                });
                if let Some(road) = road(ends.map(key), weights, &course[1..course.len() - 1]) {
                    imported.network.add_road(road).map_err(refused)?;
                }
            }
        }
        imported.notes.push("Lines were joined where they share a position, and vertices numbered from 1.".to_owned());
        imported.note_count("Lines skipped as closed both ways", self.closed);
        imported.note_count("Lines skipped for having no length", self.too_short);
        Ok(imported)
    }
}
