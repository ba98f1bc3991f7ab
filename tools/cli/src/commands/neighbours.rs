//! `knn` and `range`.

use std::path::{Path, PathBuf};

use clap::Args;
use silcdb::{Method, Nearest, Query, Searcher};
use silcdb_formats::{locations::QueryRow, output::Cell};

use crate::arguments::{DistanceColumns, LimitArguments, OutputArguments, TableArguments, method_of};
use crate::{Run, batch::CostArguments, failure::Result};

/// Find the k objects nearest to a location
#[derive(Args)]
pub struct Knn {
    /// How many objects to find
    #[arg(short, value_parser = clap::value_parser!(u32).range(1..))]
    k: u32,
    /// The algorithm
    #[arg(long, default_value = "auto", value_parser = method_of(Query::Knn))]
    method: Method,
    #[command(flatten)]
    search: Search,
}

/// Find the objects within a distance of a location
#[derive(Args)]
#[command(mut_arg("max", |max| max.required(true)))]
pub struct Range {
    /// The algorithm
    #[arg(long, default_value = "auto", value_parser = method_of(Query::Range))]
    method: Method,
    #[command(flatten)]
    search: Search,
}

#[derive(Args)]
struct Search {
    /// The database
    db: PathBuf,
    /// The object set
    set: String,
    /// Where to start
    #[arg(long, value_name = "LOCATION", allow_hyphen_values = true, required_unless_present = "queries")]
    from: Option<String>,
    /// A table with the column `from`, or - for standard input
    #[arg(long, value_name = "FILE", conflicts_with = "from")]
    queries: Option<PathBuf>,
    #[command(flatten)]
    limits: LimitArguments,
    #[command(flatten)]
    distances: DistanceColumns,
    #[command(flatten)]
    output: OutputArguments,
    #[command(flatten)]
    cost: CostArguments,
    #[command(flatten)]
    table: TableArguments,
}

impl Search {
    fn run(&self, k: Option<u32>, method: Method) -> Result<()> {
        let (min, max) = self.limits.get()?;
        let mut batch = self.cost.open(&self.db, self.queries.as_deref())?;
        batch.snapshot.set_info(&self.set)?;
        let queries = batch.queries(self.queries.as_deref(), [&self.from], &self.table)?;
        let mut writer = self.output.writer(&[&["from", "rank", "object"], self.distances.names()].concat())?;
        let query = |searcher: &Searcher, QueryRow { locations: [from], .. }: &QueryRow<1>| {
            let search =
                searcher.nearest(&self.set, from).min(min).max(max).method(method).intervals(self.distances.intervals);
            k.into_iter().fold(search, |search, k| Nearest::k(search, k as usize)).run()
        };
        batch.run(queries, query, |QueryRow { locations: [from], .. }, rank, found| {
            let mut row = vec![from.into(), Cell::Integer(rank as i64), (&found.object).into()];
            row.extend(self.distances.cells(found.distance, found.bounds));
            Ok(writer.write(&row)?)
        })?;
        writer.finish()?;
        batch.finish()
    }
}

impl Run for Knn {
    fn database(&self) -> Option<&Path> {
        Some(&self.search.db)
    }

    fn run(&self) -> Result<()> {
        self.search.run(Some(self.k), self.method)
    }
}

impl Run for Range {
    fn database(&self) -> Option<&Path> {
        Some(&self.search.db)
    }

    fn run(&self) -> Result<()> {
        self.search.run(None, self.method)
    }
}
