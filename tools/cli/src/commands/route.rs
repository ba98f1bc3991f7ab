//! `distance` and `path`.

use std::iter::once;
use std::path::{Path, PathBuf};

use clap::Args;
use silcdb::{Method, Query, Searcher};
use silcdb_formats::{output::Cell, queries::QueryRow};

use crate::arguments::{OutputArguments, SnapArguments, TableArguments, method_of};
use crate::results::{Results, line};
use crate::{Run, batch::CostArguments, failure::Result};

#[derive(Args)]
pub struct Route<const IS_PATH: bool> {
    /// The database
    db: PathBuf,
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
    /// A table with the columns `from` and `to`, or - for standard input
    #[arg(long, value_name = "FILE", conflicts_with_all = ["from", "to"])]
    pairs: Option<PathBuf>,
    /// The algorithm
    #[arg(long, default_value = "auto", value_parser = method_of(if IS_PATH { Query::Path } else { Query::Distance }))]
    method: Method,
    /// Print SILC's first interval as `lower,upper` instead of the distance
    #[arg(long, hide = IS_PATH)]
    intervals: bool,
    #[command(flatten)]
    output: OutputArguments,
    #[command(flatten)]
    snap: SnapArguments,
    #[command(flatten)]
    cost: CostArguments,
    #[command(flatten)]
    table: TableArguments,
}

impl<const IS_PATH: bool> Route<IS_PATH> {
    /// Runs a query that has one row, which `cells` turns into the columns after `from` and `to`.
    fn answer<T: Send>(
        &self,
        columns: &[&str],
        query: impl Fn(silcdb::Route<'_>) -> silcdb::Result<Option<T>> + Sync,
        cells: impl for<'a> Fn(&'a T) -> [Cell<'a>; 2],
    ) -> Result<()> {
        let mut batch = self.cost.open(&self.db, self.pairs.as_deref(), self.snap)?;
        let queries = batch.queries(self.pairs.as_deref(), [&self.from, &self.to], &self.table)?;
        batch.explain(|searcher| {
            searcher.route(0, 0).method(self.method).explain(if IS_PATH { Query::Path } else { Query::Distance })
        })?;
        let mut results = Results::open(&self.db, &self.output, &self.snap, &[&["from", "to"], columns].concat(), &[])?;
        let query = |searcher: &Searcher, QueryRow { locations: [from, to], .. }: &QueryRow<2>| {
            Ok(once(query(searcher.route(from, to).method(self.method))))
        };
        batch.run(queries, query, |QueryRow { locations, labels: [from, to], .. }, _, found| {
            let [first, second] = found.as_ref().map_or([Cell::Empty, Cell::Empty], &cells);
            let geometry =
                |searcher: &Searcher| line(searcher, locations, if IS_PATH { self.method } else { Method::Auto });
            results.write(&[from.into(), to.into(), first, second][..2 + columns.len()], &[], geometry)
        })?;
        results.finish()?;
        batch.finish()
    }
}

impl<const IS_PATH: bool> Run for Route<IS_PATH> {
    fn database(&self) -> Option<&Path> {
        Some(&self.db)
    }

    fn run(&self) -> Result<()> {
        if IS_PATH {
            self.answer(
                &["distance", "vertices"],
                |route| route.path(),
                |path| [path.distance.into(), Cell::Keys(&path.vertices)],
            )
        } else if self.intervals {
            self.answer(
                &["lower", "upper"],
                |route| route.bounds(),
                |bounds| [bounds.lower.into(), bounds.upper.into()],
            )
        } else {
            self.answer(&["distance"], |route| route.distance(), |&distance| [distance.into(), Cell::Empty])
        }
    }
}
