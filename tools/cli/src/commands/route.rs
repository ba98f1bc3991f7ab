//! `distance` and `path`.

use std::iter::once;
use std::path::{Path, PathBuf};

use clap::Args;
use silcdb::{Method, Query, Searcher};
use silcdb_formats::{output::Cell, queries::QueryRow};

use crate::arguments::method_of;
use crate::results::{Results, line};
use crate::{Run, batch::BatchArguments, failure::Result};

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
    /// Print SILC's first interval, or the oracle's bounds, as `lower,upper` instead of the distance
    #[arg(long, hide = IS_PATH)]
    intervals: bool,
    #[command(flatten)]
    batch: BatchArguments,
}

impl<const IS_PATH: bool> Run for Route<IS_PATH> {
    fn database(&self) -> Option<&Path> {
        Some(&self.db)
    }

    fn run(&self) -> Result<()> {
        let mut batch = self.batch.open(&self.db, self.pairs.as_deref())?;
        let queries = batch.queries(self.pairs.as_deref(), [&self.from, &self.to], &self.batch.table)?;
        batch.explain(|searcher| {
            searcher.route(0, 0).method(self.method).explain(if IS_PATH { Query::Path } else { Query::Distance })
        })?;
        let columns: &[&str] = match (IS_PATH, self.intervals) {
            (true, _) => &["from", "to", "distance", "vertices"],
            (_, true) => &["from", "to", "lower", "upper"],
            _ => &["from", "to", "distance"],
        };
        let results = Results::open(batch.searcher(), &self.batch.output, columns, &[])?;
        let write = |results: &mut Results, row: &QueryRow<2>, cells: Option<[Cell<'_>; 2]>| {
            let QueryRow { locations, labels: [from, to], .. } = row;
            let [first, second] = cells.unwrap_or([Cell::Empty, Cell::Empty]);
            let geometry =
                |searcher: &Searcher| line(searcher, locations, if IS_PATH { self.method } else { Method::Auto });
            results.write(&[from.into(), to.into(), first, second][..columns.len()], &[], geometry)
        };
        if IS_PATH {
            batch.run(
                queries,
                results,
                |searcher, row| Ok(once(self.route(searcher, row).path())),
                |results, row, _, path| {
                    write(results, row, path.as_ref().map(|path| [path.distance.into(), Cell::Keys(&path.vertices)]))
                },
            )
        } else if self.intervals {
            batch.run(
                queries,
                results,
                |searcher, row| Ok(once(self.route(searcher, row).bounds())),
                |results, row, _, bounds| {
                    write(results, row, bounds.map(|bounds| [bounds.lower.into(), bounds.upper.into()]))
                },
            )
        } else if self.method == Method::Oracle && self.pairs.is_some() {
            batch.run_sorted(queries, results, |results, row, distance| {
                write(results, row, Some([distance.into(), Cell::Empty]))
            })
        } else {
            batch.run(
                queries,
                results,
                |searcher, row| Ok(once(self.route(searcher, row).distance())),
                |results, row, _, distance| write(results, row, Some([distance.into(), Cell::Empty])),
            )
        }
    }
}

impl<const IS_PATH: bool> Route<IS_PATH> {
    fn route<'a>(
        &self,
        searcher: &'a Searcher,
        QueryRow { locations: [from, to], .. }: &QueryRow<2>,
    ) -> silcdb::Route<'a> {
        searcher.route(from, to).method(self.method)
    }
}
