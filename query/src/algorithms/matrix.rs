//! The distances from places to every object of a set, by each family of algorithms.

use rustc_hash::FxHashMap;
use silcdb_engine::Result;
use silcdb_index::objects::ObjectId;
use silcdb_index::{Distance, Place};

use super::labels::HubReaders;
use super::objects::Selection;
use super::oracles::{self, DistanceReader};
use super::{Context, Goal, neighbours, route};
use crate::method::Algorithm;

/// The distance to each column, which is infinite where there is no route.
type Row = Vec<Distance>;

/// The objects that a matrix has a column for.
pub struct Columns {
    /// Their whole set.
    selection: Selection,
    places: Vec<Place>,
    column_of: FxHashMap<ObjectId, usize>,
}

impl Columns {
    /// `objects` are those that have passed the selection's filter.
    pub fn new(selection: &Selection, objects: &[(ObjectId, Place)]) -> Self {
        Self {
            // An object that the filter rejects has no column, so the searches need not ask the filter again.
            selection: Selection::new(selection.set.clone(), None),
            places: objects.iter().map(|&(_, place)| place).collect(),
            column_of: objects.iter().map(|&(id, _)| id).zip(0..).collect(),
        }
    }

    /// One row for each source.
    pub fn rows(&self, context: &Context, algorithm: Algorithm, sources: &[Place]) -> Result<Vec<Row>> {
        if algorithm != Algorithm::Oracle || self.places.is_empty() {
            return sources.iter().map(|&from| self.row(context, algorithm, from)).collect();
        }
        // The more look-ups are sorted together, the fewer times each page of the oracle is read.
        let pairs = sources.iter().flat_map(|&from| self.places.iter().map(move |&to| [from, to]));
        let cells = oracles::distances_in_key_order(context, pairs)?;
        Ok(cells.chunks(self.places.len()).map(<[_]>::to_vec).collect())
    }

    fn row(&self, context: &Context, algorithm: Algorithm, from: Place) -> Result<Row> {
        context.check_cancelled()?;
        let mut row = vec![Distance::INFINITE; self.places.len()];
        match algorithm {
            Algorithm::Labels => {
                let mut readers = HubReaders::new(context, &self.selection)?;
                readers.for_each_route(&from, |id, distance| self.improve(&mut row, id, distance))?;
            }
            Algorithm::Expansion => {
                let goal = Goal::all_within(Distance::INFINITE);
                let mut search = neighbours::search_heads(context, algorithm, &self.selection, from, goal)?;
                while let Some(found) = search.next(context)? {
                    self.improve(&mut row, found.id, found.interval.upper);
                }
            }
            Algorithm::Silc { .. } => {
                self.fill(context, &mut row, |to| route::distance(context, algorithm, &from, to))?
            }
            Algorithm::Hierarchy => {
                let mut reader = DistanceReader::hierarchy(context)?;
                self.fill(context, &mut row, |to| reader.between(context, &from, to))?;
            }
            // Only a row without columns comes this far.
            Algorithm::Oracle => {}
            Algorithm::Pcp | Algorithm::ExpansionFromEachLeft | Algorithm::Guided { .. } => {
                algorithm.does_not_serve("matrices")
            }
        }
        Ok(row)
    }

    /// Takes note of one route to an object, which may not be the shortest.
    #[inline]
    fn improve(&self, row: &mut [Distance], id: ObjectId, distance: Distance) {
        if let Some(&column) = self.column_of.get(&id) {
            row[column] = row[column].min(distance);
        }
    }

    /// Measures each cell on its own.
    fn fill(
        &self,
        context: &Context,
        row: &mut [Distance],
        mut distance_to: impl FnMut(&Place) -> Result<Option<Distance>>,
    ) -> Result<()> {
        for (cell, to) in row.iter_mut().zip(&self.places) {
            context.check_cancelled()?;
            *cell = distance_to(to)?.unwrap_or(Distance::INFINITE);
        }
        Ok(())
    }
}
