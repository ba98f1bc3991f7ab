//! Puts together a network whose roads name their ends.

use std::collections::BTreeMap;
use std::path::Path;

use silcdb::{Coordinates, Key, NetworkError};

use super::{Imported, Weights, road};
use crate::{InputError, Result, feature};

/// A line that ends further from its vertex than this share of its length is reported.
const TOLERATED_GAP: f64 = 0.01;

const ONE_SPELLING: &str = "export all keys as integers, without a decimal point";

/// The integer that a key like `12.0` stands for, as data frames write a column of keys that has a gap.
fn whole_number(key: &Key) -> Option<i64> {
    let Key::Text(text) = key else { return None };
    Key::parse(text.trim_end_matches('0').strip_suffix(['.', ','])?).as_integer()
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
    pub course: Vec<[f64; 2]>,
    pub line: u64,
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
    imported: Imported,
    vertices: Vertices,
    /// Roads without a course, until others have placed their ends.
    waiting: Vec<Edge>,
    /// Whole numbers that a key spells with a fraction of zeros, each with that key and its first line.
    fractional: BTreeMap<i64, (Key, u64)>,
    edges: u64,
    closed: u64,
    astray: u64,
}

/// Adds a vertex from a list of them.
pub fn add_vertex(imported: &mut Imported, key: Key, position: Option<[f64; 2]>) -> Result<(), NetworkError> {
    imported.budget.count_vertex(&key, &imported.network);
    match position {
        _ if !imported.budget.has_room() => Ok(()),
        Some(position) => imported.network.add_vertex(key, position),
        None => imported.network.add_unplaced_vertex(key),
    }
}

impl<'a> Assembly<'a> {
    pub fn new(path: &'a Path, imported: Imported, vertices: Vertices) -> Self {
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

    pub fn add(&mut self, edge: Edge) -> Result<()> {
        self.edges += 1;
        let must_wait = self.vertices == Vertices::AtCourseEnds && edge.course.is_empty();
        if !self.count(&edge, must_wait) {
            return Ok(());
        }
        for end in &edge.ends {
            if let Some(number) = whole_number(end) {
                self.fractional.entry(number).or_insert_with(|| (end.clone(), edge.line));
            }
        }
        if must_wait {
            self.waiting.push(edge);
            return Ok(());
        }
        let line = edge.line;
        self.insert(edge).map_err(|error| self.explain(line, error))
    }

    /// Charges an edge to the budget, and says whether it fits.
    fn count(&mut self, edge: &Edge, must_wait: bool) -> bool {
        let Imported { budget, network, .. } = &mut self.imported;
        budget.count([0, 1, edge.course.len().saturating_sub(2) as u64]);
        if must_wait {
            // It takes as much as its two ends will, which may never get a position.
            budget.count([2, 0, 0]);
            edge.ends.iter().for_each(|end| budget.count_text(end, 2));
        } else if self.vertices != Vertices::Listed {
            edge.ends.iter().for_each(|end| budget.count_vertex(end, network));
        }
        budget.has_room()
    }

    fn insert(&mut self, Edge { ends, weights, mut course, .. }: Edge) -> Result<(), NetworkError> {
        let network = &mut self.imported.network;
        if self.vertices == Vertices::Unplaced {
            ends.iter().try_for_each(|end| network.add_unplaced_vertex(end))?;
        }
        let mut shape = &[][..];
        if let [first, _, ..] = course[..] {
            let known = ends.each_ref().map(|end| network.position(end));
            let gap = |tips: [[f64; 2]; 2]| -> f64 {
                (0..2).filter_map(|end| Some(Coordinates::Planar.length(known[end]?, tips[end]))).sum()
            };
            let mut tips = [first, course[course.len() - 1]];
            if gap([tips[1], tips[0]]) < gap(tips) {
                tips.reverse();
                course.reverse();
            }
            self.astray += u64::from(gap(tips) > TOLERATED_GAP * feature::length(&course, Coordinates::Planar));
            for (end, tip) in ends.iter().zip(tips) {
                if self.vertices == Vertices::AtCourseEnds && !network.contains(end) {
                    network.add_vertex(end, tip)?;
                }
            }
            shape = &course[1..course.len() - 1];
        }
        match road(ends, weights, shape) {
            Some(road) => network.add_road(road)?,
            None => self.closed += 1,
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<Imported> {
        self.imported.budget.check(self.path)?;
        if self.edges == 0 {
            return Err(InputError::new(self.path, None, "the file holds no edges", "check that the export is whole"));
        }
        if self.vertices == Vertices::AtCourseEnds && self.imported.network.vertex_count() == 0 {
            self.vertices = Vertices::Unplaced;
        }
        for edge in std::mem::take(&mut self.waiting) {
            let line = edge.line;
            self.insert(edge).map_err(|error| self.explain(line, error))?;
        }
        // Where the list of vertices has both spellings, they are meant to differ.
        let twice = self.fractional.iter().find(|(number, _)| self.imported.network.contains(**number));
        if let Some((number, (key, line))) = twice.filter(|_| self.vertices != Vertices::Listed) {
            let problem = format!("the keys {key} and {number} would be two vertices");
            return Err(InputError::new(self.path, Some(*line), problem, ONE_SPELLING));
        }
        self.imported.note_count("Keys such as `1.0`, kept as text and not as integers", self.fractional.len() as u64);
        self.imported.note_count("Edges skipped as closed both ways", self.closed);
        self.imported.note_count("Lines that ended away from their vertices, and were moved to them", self.astray);
        Ok(self.imported)
    }

    fn explain(&self, line: u64, error: NetworkError) -> InputError {
        match error {
            NetworkError::UnknownVertex(key) if self.vertices == Vertices::AtCourseEnds => {
                let remedy = "give the road a geometry, or give a node table with --nodes";
                InputError::new(self.path, Some(line), format!("vertex {key} has no position"), remedy)
            }
            NetworkError::UnknownVertex(key) if self.imported.network.contains(respelled(&key)) => {
                let problem = format!("vertex {key} is unknown, although {} is listed", respelled(&key));
                InputError::new(self.path, Some(line), problem, ONE_SPELLING)
            }
            error => InputError::refused(self.path, Some(line), error),
        }
    }
}
