//! The distances from places to many others, by each family of algorithms.

use rustc_hash::FxHashMap;
use silcdb_engine::Result;
use silcdb_index::objects::ObjectId;
use silcdb_index::{Direction, Distance, Place};

use super::expansion::dijkstra;
use super::label_guided::LabelGuided;
use super::labels::{Buckets, HubReaders};
use super::objects::Selection;
use super::oracles::{self, DistanceReader};
use super::{Context, Goal, neighbours, route};
use crate::method::Algorithm;

/// For fewer rows, a set's lists by hub are cheaper than reading the label of each of its objects.
const LEAST_ROWS_FOR_BUCKETS: u64 = 16;

/// The distance to each column, which is infinite where there is no route.
type Row = Vec<Distance>;

/// The places that a matrix has a column for.
pub struct Columns {
    places: Vec<Place>,
    /// How a search from one source finds them all.
    lookup: Lookup,
}

enum Lookup {
    /// They are objects of a set, whose trees serve.
    Set { selection: Selection, column_of: FxHashMap<ObjectId, usize> },
    /// Their labels have been inverted in memory.
    Buckets(Buckets),
    /// They are stored nowhere, and nothing has been prepared.
    Nothing,
}

impl Columns {
    /// `objects` are those that have passed the selection's filter.
    pub fn of_set(
        context: &Context,
        algorithm: Algorithm,
        selection: &Selection,
        objects: Vec<(ObjectId, Place)>,
        rows: u64,
    ) -> Result<Self> {
        let (ids, places): (Vec<_>, Vec<_>) = objects.into_iter().unzip();
        if algorithm == Algorithm::Labels
            && rows >= LEAST_ROWS_FOR_BUCKETS
            && let Some(buckets) = Buckets::new(context, &places)?
        {
            return Ok(Self { places, lookup: Lookup::Buckets(buckets) });
        }
        // An object that the filter rejects has no column, so the searches need not ask the filter again.
        let selection = Selection::new(selection.set.clone(), None);
        Ok(Self { places, lookup: Lookup::Set { selection, column_of: ids.into_iter().zip(0..).collect() } })
    }

    /// Columns that are in no set.
    pub fn of_places(context: &Context, algorithm: Algorithm, places: Vec<Place>) -> Result<Self> {
        let buckets = if algorithm == Algorithm::Labels { Buckets::new(context, &places)? } else { None };
        Ok(Self { places, lookup: buckets.map_or(Lookup::Nothing, Lookup::Buckets) })
    }

    /// One row for each source.
    pub fn rows(&self, context: &Context, algorithm: Algorithm, sources: &[&Place]) -> Result<Vec<Row>> {
        let (Algorithm::Oracle(filing), [_, ..]) = (algorithm, &self.places[..]) else {
            return sources.iter().map(|from| self.row(context, algorithm, from)).collect();
        };
        // The more look-ups are sorted together, the fewer times each page of the oracle is read.
        let pairs = sources.iter().flat_map(|&from| self.places.iter().map(move |to| [from, to]));
        let cells = oracles::distances_in_key_order(context, filing, pairs)?;
        Ok(cells.chunks(self.places.len()).map(<[_]>::to_vec).collect())
    }

    fn row(&self, context: &Context, algorithm: Algorithm, from: &Place) -> Result<Row> {
        context.check_cancelled()?;
        let mut row = vec![Distance::INFINITE; self.places.len()];
        match (algorithm, &self.lookup) {
            (Algorithm::Labels, Lookup::Set { selection, column_of }) => {
                let mut readers = HubReaders::new(context, selection, Direction::Forward)?;
                readers.for_each_route(from, |id, distance| improve(&mut row, column_of.get(&id), distance))?;
            }
            (Algorithm::Labels, Lookup::Buckets(buckets)) => buckets.fill(context, from, &self.places, &mut row)?,
            (Algorithm::Expansion, Lookup::Set { selection, column_of }) => {
                let goal = Goal::all_within(Distance::INFINITE);
                let mut search = neighbours::search_heads(context, algorithm, selection, from, goal)?;
                while let Some(found) = search.next(context)? {
                    improve(&mut row, column_of.get(&found.id), found.interval.upper);
                }
            }
            (Algorithm::Expansion, Lookup::Buckets(_) | Lookup::Nothing) => {
                let mut search = dijkstra::OneToMany::new(context, from, Direction::Forward);
                self.fill(context, &mut row, |to| search.distance(context, to, Distance::INFINITE))?;
            }
            (Algorithm::Silc { .. }, _) | (Algorithm::Labels, Lookup::Nothing) => {
                self.fill(context, &mut row, |to| route::distance(context, algorithm, from, to))?
            }
            (Algorithm::LabelGuided, _) => {
                let mut search = LabelGuided::new(context, from, Direction::Forward)?;
                self.fill(context, &mut row, |to| search.distance(context, to))?;
            }
            (Algorithm::Hierarchy, _) => {
                let mut reader = DistanceReader::hierarchy(context)?;
                self.fill(context, &mut row, |to| reader.between(context, from, to))?;
            }
            // Only a row without columns comes this far.
            (Algorithm::Oracle(_), _) => {}
            (
                Algorithm::Pcp(_)
                | Algorithm::HierarchyLabels
                | Algorithm::Lists
                | Algorithm::RivalJoin(_)
                | Algorithm::Guided { .. },
                _,
            ) => algorithm.does_not_serve("matrices"),
        }
        Ok(row)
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

/// Takes note of one route to an object, which may not be the shortest. The object may have no column.
#[inline]
fn improve(row: &mut [Distance], column: Option<&usize>, distance: Distance) {
    if let Some(&column) = column {
        row[column] = row[column].min(distance);
    }
}
