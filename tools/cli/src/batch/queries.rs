//! Where the queries of a batch come from: a file, or the command line.

use std::fmt::Display;
use std::path::Path;

use silcdb::{Location, Searcher};
use silcdb_formats::FilePosition;
use silcdb_formats::locations::LocationSyntax;
use silcdb_formats::queries::{QueryFile, QueryRow};

use super::Batch;
use crate::arguments::TableArguments;
use crate::failure::{Failure, Result};
use crate::{quantities, terminal::note};

/// The queries of a command.
pub struct Queries<'a, const N: usize> {
    pub file: Option<&'a Path>,
    /// Whether that file has a column `id`, which the results then repeat.
    pub has_ids: bool,
    pub rows: QueryRows<N>,
}

pub type QueryRows<const N: usize> = Box<dyn Iterator<Item = silcdb_formats::Result<QueryRow<N>>>>;

impl<const N: usize> Queries<'_, N> {
    fn only(row: QueryRow<N>) -> Self {
        Self { file: None, has_ids: false, rows: Box::new([Ok(row)].into_iter()) }
    }
}

impl Queries<'_, 0> {
    /// One query that has no location.
    pub fn single() -> Self {
        Self::only(QueryRow { place: FilePosition::File, locations: [], labels: [], id: None })
    }
}

impl Batch<'_> {
    pub fn syntax(&self) -> Result<LocationSyntax> {
        Ok(LocationSyntax::new(&self.snapshot.info()?))
    }

    /// The queries in `file`, or else the one whose locations were typed.
    pub fn queries<'q, const N: usize>(
        &mut self,
        file: Option<&'q Path>,
        typed: [&Option<String>; N],
        table: &TableArguments,
    ) -> Result<Queries<'q, N>> {
        match file {
            Some(path) => Ok(self.queries_of(path, QueryFile::open(path, &table.options(), self.syntax()?)?)),
            None => self.typed(typed.map(|text| text.as_deref().unwrap_or_default())).map(Queries::only),
        }
    }

    /// The queries of a file that has been opened, without those that have no position and may be skipped.
    pub fn queries_of<'q, const N: usize>(&self, path: &'q Path, rows: QueryFile<N>) -> Queries<'q, N> {
        rows.notes().iter().for_each(|sentence| note!("{sentence}"));
        let snap = self.snap;
        let has_ids = rows.has_ids();
        Queries {
            file: Some(path),
            has_ids,
            rows: Box::new(rows.filter_map(move |row| snap.accept_row(row).transpose())),
        }
    }

    /// Reads locations from the command line.
    fn typed<const N: usize>(&mut self, texts: [&str; N]) -> Result<QueryRow<N>> {
        let row = QueryRow::typed(texts, self.syntax()?);
        for (location, label) in row.locations.iter().zip(&row.labels) {
            if matches!(location, Location::Point(_)) {
                self.note_snap(location, label)?;
            }
        }
        Ok(row)
    }

    /// Reads a stop that all queries share. It is looked up at once, so that no row of a file is blamed for it.
    pub fn stop(&mut self, text: &str) -> Result<Location> {
        let QueryRow { locations: [stop], .. } = self.typed([text])?;
        if matches!(stop, Location::Vertex(_)) {
            self.before_queries(|searcher| searcher.distance(&stop, &stop))?;
        }
        Ok(stop)
    }

    /// Does some work that counts as the first of the first query.
    fn before_queries<T>(&mut self, work: impl FnOnce(&Searcher) -> silcdb::Result<T>) -> Result<T> {
        let searcher = self.searcher();
        self.trace_as(1);
        let outcome = self.timed(|| work(&searcher));
        self.add_cost(searcher.cost());
        Ok(outcome?)
    }

    /// Says how far a typed point is from the road.
    fn note_snap(&mut self, location: &Location, label: &impl Display) -> Result<()> {
        let distance = self.before_queries(|searcher| searcher.snap(location))?.distance;
        note!("{label} is {} from the road", quantities::snap_distance(distance, &self.snapshot.info()?));
        Ok(())
    }
}

/// Queries, so many at a time.
pub(super) struct Groups<const N: usize> {
    rows: QueryRows<N>,
    size: usize,
    group: Vec<QueryRow<N>>,
    /// The error of a row that cannot be read. It waits until those before it have been answered.
    unread: Option<Failure>,
}

impl<const N: usize> Groups<N> {
    pub fn new(rows: QueryRows<N>, size: usize) -> Self {
        Self { rows, size, group: Vec::new(), unread: None }
    }

    /// The next group, unless no query is left.
    pub fn next(&mut self) -> Result<Option<&[QueryRow<N>]>> {
        self.group.clear();
        if self.unread.is_none() {
            let readable = |row: Result<_, _>| row.map_err(|error| self.unread = Some(Failure::from(error))).ok();
            self.group.extend(self.rows.by_ref().take(self.size).map_while(readable));
        }
        if self.group.is_empty() { self.unread.take().map_or(Ok(None), Err) } else { Ok(Some(&self.group)) }
    }
}
