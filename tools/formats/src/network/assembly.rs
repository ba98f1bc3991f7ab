//! Puts together a network whose roads name their ends.

use std::collections::BTreeMap;
use std::path::Path;

use silcdb::{Coordinates, Key, NetworkError};

use super::details::RoadDetails;
use super::imported::{Imported, Weights};
use crate::error::{FilePosition, InputError, Result};
use crate::geometry::{self, Line};
use crate::keys;

/// A line that ends further from its vertex than this share of its length is reported.
const TOLERATED_GAP: f64 = 0.01;

const ONE_SPELLING: &str = "export all keys as integers, without a decimal point";

/// The integer that a key like `12.0` stands for.
fn whole_number(key: &Key) -> Option<i64> {
    match key {
        Key::Text(text) => keys::whole_number(text),
        Key::Integer(_) => None,
    }
}

/// `12` for `12.0`, and the reverse.
fn respelled(key: &Key) -> Key {
    whole_number(key).map_or_else(|| Key::Text(format!("{key}.0")), Key::Integer)
}

/// A road as a file gives it.
pub struct Edge {
    pub ends: [Key; 2],
    pub weights: Weights,
    /// Its points with both ends, in either direction; or none.
    pub course: Line,
    pub details: RoadDetails,
    pub place: FilePosition,
}

/// Where the vertices come from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Vertices {
    /// They have all been added already.
    Listed,
    /// Each lies where the first course to reach it ends.
    AtCourseEnds,
    /// From the roads, without positions.
    Unplaced,
}

pub struct Assembly<'a> {
    path: &'a Path,
    pub imported: &'a mut Imported,
    vertices: Vertices,
    /// Roads without a course, until others have placed their ends.
    waiting: Vec<Edge>,
    /// Whole numbers that a key of text spells with a fraction of zeros, each with that key and its first place.
    fractional: BTreeMap<i64, (Key, FilePosition)>,
    edges: u64,
    closed: u64,
    astray: u64,
}

impl<'a> Assembly<'a> {
    pub fn new(path: &'a Path, imported: &'a mut Imported, vertices: Vertices) -> Self {
        Self {
            path,
            imported,
            vertices,
            waiting: Vec::new(),
            fractional: BTreeMap::new(),
            edges: 0,
            closed: 0,
            astray: 0,
        }
    }

    pub fn add(&mut self, mut edge: Edge) -> Result<()> {
        self.edges += 1;
        edge.ends = edge.ends.map(|end| self.imported.keys.end(end, self.path, edge.place));
        let must_wait = self.vertices == Vertices::AtCourseEnds && edge.course.is_empty();
        if !self.count(&edge, must_wait) {
            return Ok(());
        }
        for end in &edge.ends {
            if let Some(number) = whole_number(end) {
                self.fractional.entry(number).or_insert_with(|| (end.clone(), edge.place));
            }
        }
        if must_wait {
            self.waiting.push(edge);
            return Ok(());
        }
        self.insert(edge)
    }

    /// Charges an edge to the budget, and says whether it fits.
    fn count(&mut self, edge: &Edge, must_wait: bool) -> bool {
        let Imported { budget, network, .. } = &mut *self.imported;
        budget.count([0, 1, edge.course.len().saturating_sub(2) as u64]);
        budget.count_details(&edge.details);
        if must_wait {
            // It takes as much as its two ends will, which may never get a position.
            budget.count([2, 0, 0]);
            edge.ends.iter().for_each(|end| budget.count_text(end, 2));
        } else if self.vertices != Vertices::Listed {
            edge.ends.iter().for_each(|end| budget.count_vertex(end, network));
        }
        budget.has_room()
    }

    fn insert(&mut self, Edge { ends, weights, mut course, details, place }: Edge) -> Result<()> {
        self.closed += u64::from(weights == [None; 2]);
        course.iter_mut().for_each(|position| *position = self.imported.position(*position));
        self.orient(&ends, &mut course);
        let shape = if let [_, inner @ .., _] = &course[..] { inner } else { &[] };
        self.add_ends(&ends, &course)
            .and_then(|()| self.imported.add_road(ends, weights, shape, details, place))
            .map_err(|error| self.explain(place, error))
    }

    /// Turns a course round if it was drawn from the road's head to its tail.
    fn orient(&mut self, ends: &[Key; 2], course: &mut Line) {
        let [first, .., last] = course[..] else { return };
        let coordinates = self.imported.coordinates().unwrap_or(Coordinates::Planar);
        let known = ends.each_ref().map(|end| self.imported.network.position(end));
        let gap = |tips: [[f64; 2]; 2]| -> f64 {
            known.into_iter().zip(tips).filter_map(|(vertex, tip)| Some(coordinates.length(vertex?, tip))).sum()
        };
        let gap_as_drawn = gap([first, last]);
        if gap_as_drawn == 0.0 {
            return;
        }
        let gap_reversed = gap([last, first]);
        if gap_reversed < gap_as_drawn {
            course.reverse();
        }
        let least_gap = gap_as_drawn.min(gap_reversed);
        self.astray += u64::from(least_gap > TOLERATED_GAP * geometry::length(course, coordinates));
    }

    fn add_ends(&mut self, ends: &[Key; 2], course: &[[f64; 2]]) -> Result<(), NetworkError> {
        let network = &mut self.imported.network;
        match (self.vertices, course) {
            (Vertices::Unplaced, _) => ends.iter().try_for_each(|end| network.add_unplaced_vertex(end)),
            (Vertices::AtCourseEnds, &[first, .., last]) => {
                ends.iter().zip([first, last]).try_for_each(|(end, tip)| {
                    if network.contains(end) { Ok(()) } else { network.add_vertex(end, tip) }
                })
            }
            (Vertices::AtCourseEnds | Vertices::Listed, _) => Ok(()),
        }
    }

    pub fn finish(mut self) -> Result<()> {
        self.imported.budget.check(self.path)?;
        if self.edges == 0 {
            return Err(InputError::new(self.path, None, "the file holds no edges", "check that the export is whole"));
        }
        if self.vertices == Vertices::AtCourseEnds && self.imported.network.vertex_count() == 0 {
            self.vertices = Vertices::Unplaced;
        }
        for edge in std::mem::take(&mut self.waiting) {
            self.insert(edge)?;
        }
        // Where the list of vertices has both spellings, they are meant to differ.
        let twice = self.fractional.iter().find(|(number, _)| self.imported.network.contains(**number));
        if let Some((number, (key, place))) = twice.filter(|_| self.vertices != Vertices::Listed) {
            let problem = format!("the keys {key} and {number} would be two vertices");
            return Err(InputError::new(self.path, *place, problem, ONE_SPELLING));
        }
        self.imported.note_count("Keys such as `1.0`, kept as text and not as integers", self.fractional.len() as u64);
        self.imported.note_count("Edges skipped as closed both ways", self.closed);
        self.imported.note_count("Lines that ended away from their vertices, and were moved to them", self.astray);
        Ok(())
    }

    fn explain(&self, place: FilePosition, error: NetworkError) -> InputError {
        match error {
            NetworkError::UnknownVertex(key) if self.vertices == Vertices::AtCourseEnds => {
                let remedy = "give the road a geometry, or give a node table with --nodes";
                InputError::new(self.path, place, format!("vertex {key} has no position"), remedy)
            }
            NetworkError::UnknownVertex(key) if self.imported.network.contains(respelled(&key)) => {
                let problem = format!("vertex {key} is unknown, although {} is listed", respelled(&key));
                InputError::new(self.path, place, problem, ONE_SPELLING)
            }
            error => InputError::refused(self.path, place, error),
        }
    }
}
