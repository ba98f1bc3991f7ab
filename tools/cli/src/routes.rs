//! The arguments and the rows that `distance` and `path` share.

use std::path::PathBuf;

use clap::Args;
use silcdb::{Location, Method, Query, Searcher};
use silcdb_formats::output::{Cell, Geometry};
use silcdb_formats::queries::QueryRow;

use crate::batch::{Batch, BatchArguments, Queries};
use crate::failure::Result;
use crate::results::{Columns, Results};

#[derive(Args)]
pub struct RouteArguments {
    /// The database
    pub db: PathBuf,
    /// Where to start: a vertex key, or x,y with longitude first
    #[arg(
        long,
        value_name = "LOCATION",
        allow_hyphen_values = true,
        required_unless_present = "pairs",
        requires = "to"
    )]
    from: Option<String>,
    /// Where to end
    #[arg(long, value_name = "LOCATION", allow_hyphen_values = true, requires = "from")]
    to: Option<String>,
    /// A stop on the way; may be repeated, and the stops are made in that order
    #[arg(long, value_name = "LOCATION", allow_hyphen_values = true)]
    via: Vec<String>,
    /// A table with the columns `from` and `to`, or - for standard input
    #[arg(long, value_name = "FILE", conflicts_with_all = ["from", "to"])]
    pairs: Option<PathBuf>,
}

/// A batch of routes that is ready to run.
pub struct Routes<'a> {
    pub batch: Batch<'a>,
    pub queries: Queries<'a, 2>,
    pub request: Request,
}

/// All that the routes of a batch have in common.
pub struct Request {
    pub stops: Vec<Location>,
    method: Method,
    /// The method that finds their lines for a map.
    drawn_by: Method,
}

impl RouteArguments {
    pub fn open<'a>(&'a self, flags: &'a BatchArguments, query: Query, method: Method) -> Result<Routes<'a>> {
        let mut batch = flags.open(&self.db, self.pairs.as_deref())?;
        let queries = batch.queries(self.pairs.as_deref(), [&self.from, &self.to], &flags.table)?;
        let stops = self.via.iter().map(|via| batch.stop(via)).collect::<Result<_>>()?;
        batch.explain(|searcher| searcher.route(0, 0).method(method).explain(query))?;
        let drawn_by = if query == Query::Path { method } else { Method::Auto };
        Ok(Routes { batch, queries, request: Request { stops, method, drawn_by } })
    }
}

impl Routes<'_> {
    /// Starts rows of `from`, `to` and these columns.
    pub fn results(&self, flags: &BatchArguments, columns: &[&str]) -> Result<Results> {
        let own = &[&["from", "to"], columns].concat();
        let columns = Columns { own, shown: &[], has_query_ids: self.queries.has_ids };
        Results::open(self.batch.searcher(), &flags.output, columns)
    }
}

impl Request {
    pub fn route<'a>(&self, searcher: &'a Searcher, query: &QueryRow<2>) -> silcdb::Route<'a> {
        let [from, to] = &query.locations;
        self.stops.iter().fold(searcher.route(from, to).method(self.method), silcdb::Route::via)
    }

    /// Writes the row of a route. `cells` are those after `from` and `to`.
    pub fn write(&self, results: &mut Results, query: &QueryRow<2>, cells: &[Cell<'_>]) -> Result<()> {
        let ends = query.labels.each_ref().map(Cell::from);
        results.write(&[&ends, cells].concat(), &[], |searcher| {
            let line = self.route(searcher, query).method(self.drawn_by).geometry()?;
            Ok(line.map_or(Geometry::None, Geometry::Line))
        })
    }
}
