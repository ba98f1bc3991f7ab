//! `matrix`.

use std::{path::Path, sync::Arc};

use clap::Args;
use silcdb::{MatrixRow, Method, Query, Searcher};

use crate::arguments::{OutputArguments, SnapArguments, method_of};
use crate::batch::{CostArguments, Queries};
use crate::sets::{TwoSets, filtered};
use crate::{Run, failure::Result};

/// Find the distance from every object of one set to every object of another
#[derive(Args)]
pub struct Matrix {
    #[command(flatten)]
    sets: TwoSets,
    /// The algorithm
    #[arg(long, default_value = "auto", value_parser = method_of(Query::Matrix))]
    method: Method,
    #[command(flatten)]
    output: OutputArguments,
    #[command(flatten)]
    cost: CostArguments,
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

impl Run for Matrix {
    fn database(&self) -> Option<&Path> {
        Some(&self.sets.db)
    }

    fn run(&self) -> Result<()> {
        let cost = self.cost.on_all_cores();
        let batch = cost.open(&self.sets.db, None, SnapArguments::default())?;
        let filters = self.sets.filters(&batch)?;
        batch.explain(|searcher| searcher.matrix(&self.sets.left, &self.sets.right).method(self.method).explain())?;
        let results = self.sets.results(batch.searcher(), &self.output, &["distance"])?.chosen_by(&filters);
        let query = |searcher: &Searcher, _: &_| {
            let matrix = searcher.matrix(&self.sets.left, &self.sets.right).method(self.method).threads(cost.threads());
            Ok(filtered!(matrix, filters).run()?.flat_map(pieces))
        };
        batch.run(Queries::single(), results, query, |results, _, _, (row, mut columns)| {
            columns.try_for_each(|column| {
                self.sets.write(results, [row.left(), &row.rights()[column]], [row.distance(column).into()], None)
            })
        })
    }
}
