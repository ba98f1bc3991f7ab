//! `matrix`.

mod files;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use clap::{Arg, Args};
use silcdb::{MatrixRow, Method, Query, Searcher};

use crate::Run;
use crate::arguments::{OutputArguments, SnapArguments, TableArguments, method_of};
use crate::batch::{CostArguments, Queries};
use crate::failure::{Failure, Result};
use crate::sets::{TwoSets, filtered};

/// Find the distance from every object of one set to every object of another, or between the rows of two files
#[derive(Args)]
#[command(mut_args(sets_unless_files))]
pub struct Matrix {
    /// The database
    db: PathBuf,
    #[command(flatten)]
    sets: Option<TwoSets>,
    /// In place of the sets: a table of the locations that distances run from, as for --queries
    #[arg(long, value_name = "FILE", conflicts_with = "TwoSets")]
    sources: Option<PathBuf>,
    /// A table of those that they run to [default: the sources]
    #[arg(long, value_name = "FILE", requires = "sources")]
    targets: Option<PathBuf>,
    /// The algorithm
    #[arg(long, default_value = "auto", value_parser = method_of(Query::Matrix))]
    method: Method,
    #[command(flatten)]
    output: OutputArguments,
    #[command(flatten)]
    snap: SnapArguments,
    #[command(flatten)]
    cost: CostArguments,
    #[command(flatten)]
    table: TableArguments,
}

/// Lets `--sources` stand in for the two sets.
fn sets_unless_files(argument: Arg) -> Arg {
    let is_set = ["left", "right"].contains(&argument.get_id().as_str());
    if is_set { argument.required(false).required_unless_present("sources") } else { argument }
}

/// A row in pieces of a fixed number of columns, so that a fetch of many holds few long rows.
fn pieces(row: silcdb::Result<MatrixRow>) -> Vec<silcdb::Result<(Arc<MatrixRow>, std::ops::Range<usize>)>> {
    const COLUMNS: usize = 512;
    match row.map(Arc::new) {
        Ok(row) => (0..row.rights().len())
            .step_by(COLUMNS)
            .map(|first| Ok((row.clone(), first..row.rights().len().min(first + COLUMNS))))
            .collect(),
        Err(error) => vec![Err(error)],
    }
}

impl Matrix {
    fn of_sets(&self, sets: &TwoSets, cost: &CostArguments) -> Result<()> {
        let batch = cost.open(&self.db, None, self.snap)?;
        let filters = sets.filters(&batch, self.table.decimal)?;
        batch.explain(|searcher| searcher.matrix(&sets.left, &sets.right).method(self.method).explain())?;
        let results = sets.results(batch.searcher(), &self.output, &["distance"])?.chosen_by(&filters);
        let query = |searcher: &Searcher, _: &_| {
            let matrix = searcher.matrix(&sets.left, &sets.right).method(self.method).threads(cost.threads());
            Ok(filtered!(matrix, filters).run()?.flat_map(pieces))
        };
        batch.run(Queries::single(), results, query, |results, _, _, (row, mut columns)| {
            columns.try_for_each(|column| {
                sets.write(results, [row.left(), &row.rights()[column]], [row.distance(column).into()], None)
            })
        })
    }
}

impl Run for Matrix {
    fn database(&self) -> Option<&Path> {
        Some(&self.db)
    }

    fn run(&self) -> Result<()> {
        let cost = self.cost.on_all_cores();
        match (&self.sources, &self.sets) {
            (Some(sources), _) => self.of_files(sources, &cost),
            (None, Some(sets)) => self.of_sets(sets, &cost),
            (None, None) => Err(Failure::Usage("name two sets, or pass --sources".to_owned())),
        }
    }
}
