//! `trip`.

use std::path::{Path, PathBuf};

use clap::Args;
use silcdb::{Method, Query, Searcher};
use silcdb_formats::queries::QueryRow;
use silcdb_formats::table::DecimalMark;

use crate::arguments::{OutputArguments, SnapArguments, TableArguments, method_of};
use crate::sets::{TwoSets, filtered};
use crate::{Run, batch::CostArguments, failure::Result};

/// Find the shortest round trips from a location through one object of each of two sets
#[derive(Args)]
pub struct Trip {
    /// The database
    db: PathBuf,
    #[command(flatten)]
    sets: TwoSets,
    /// The decimal mark of the numbers that conditions compare, `.` or `,` [default: detected]
    #[arg(long, value_name = "MARK")]
    decimal: Option<DecimalMark>,
    /// Where to start and end: a vertex key, or x,y with longitude first
    #[arg(long, value_name = "LOCATION", allow_hyphen_values = true, required = true)]
    from: Option<String>,
    /// How many trips to find
    #[arg(short, default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..))]
    k: u32,
    /// The algorithm
    #[arg(long, default_value = "auto", value_parser = method_of(Query::Trip))]
    method: Method,
    #[command(flatten)]
    output: OutputArguments,
    #[command(flatten)]
    snap: SnapArguments,
    #[command(flatten)]
    cost: CostArguments,
}

impl Run for Trip {
    fn database(&self) -> Option<&Path> {
        Some(&self.db)
    }

    fn run(&self) -> Result<()> {
        let mut batch = self.cost.open(&self.db, None, self.snap)?;
        let filters = self.sets.filters(&batch, self.decimal)?;
        let queries = batch.queries(None, [&self.from], &TableArguments::default())?;
        batch.explain(|searcher| searcher.trip(&self.sets.left, &self.sets.right, 0).method(self.method).explain())?;
        let results = self.sets.results(batch.searcher(), &self.output, &["distance"])?.chosen_by(&filters);
        let query = |searcher: &Searcher, row: &QueryRow<1>| {
            let trip = searcher
                .trip(&self.sets.left, &self.sets.right, &row.locations[0])
                .k(self.k as usize)
                .method(self.method);
            filtered!(trip, filters).run()
        };
        batch.run(queries, results, query, |results, row, _, trip| {
            self.sets.write(results, [&trip.left, &trip.right], [trip.distance.into()], Some(&row.locations[0]))
        })
    }
}
