//! `matrix --sources --targets`.

use std::collections::HashSet;
use std::path::Path;

use silcdb::{Key, MatrixRow};
use silcdb_formats::InputError;
use silcdb_formats::output::Cell;
use silcdb_formats::queries::{QueryFile, QueryRow};

use super::Matrix;
use crate::batch::{CostArguments, Queries};
use crate::failure::Result;
use crate::results::{Columns, Results, line};

/// Both files are held in memory, so neither may have more rows.
const MOST_LOCATIONS: usize = 1_000_000;

/// The sources or the targets.
#[derive(Clone)]
struct Side<'a> {
    file: &'a Path,
    has_ids: bool,
    rows: Vec<QueryRow<1>>,
}

impl<'a> Side<'a> {
    fn read(file: &'a Path, queries: Queries<'_, 1>) -> Result<Self> {
        let rows = queries.rows.take(MOST_LOCATIONS + 1).collect::<Result<Vec<_>, _>>()?;
        if let Some(surplus) = rows.get(MOST_LOCATIONS) {
            let problem = format!("a side of a matrix has at most {MOST_LOCATIONS} locations");
            return Err(InputError::new(file, surplus.place, problem, "split the file, or add it as a set").into());
        }
        Ok(Self { file, has_ids: queries.has_ids, rows })
    }

    /// The row that has this name in the matrix: its index.
    fn row(&self, name: &Key) -> &QueryRow<1> {
        &self.rows[name.as_integer().unwrap_or_default() as usize]
    }
}

fn write_row(results: &mut Results, [sources, targets]: [&Side<'_>; 2], row: &MatrixRow) -> Result<()> {
    let source = sources.row(row.left());
    let mut cells = Vec::new();
    for (column, name) in row.rights().iter().enumerate() {
        let target = targets.row(name);
        cells.clear();
        cells.extend([Cell::from(&source.labels[0]), (&target.labels[0]).into(), row.distance(column).into()]);
        cells.extend(sources.has_ids.then(|| source.id.as_ref().into()));
        cells.extend(targets.has_ids.then(|| target.id.as_ref().into()));
        results.write(&cells, &[], |searcher| line(searcher, &[source, target].map(|end| end.locations[0].clone())))?;
    }
    Ok(())
}

impl Matrix {
    pub(super) fn of_files(&self, sources: &Path, cost: &CostArguments) -> Result<()> {
        let batch = cost.open(&self.db, self.targets.as_deref().into_iter().chain([sources]), self.snap)?;
        let options = self.table.options();
        let syntax = batch.syntax()?;
        let sources = Side::read(sources, batch.queries_of(sources, QueryFile::open(sources, &options, syntax)?))?;
        let targets = match &self.targets {
            Some(file) => Side::read(file, batch.queries_of(file, QueryFile::open_targets(file, &options, syntax)?))?,
            None => sources.clone(),
        };
        let mut own = vec!["left", "right", "distance"];
        own.extend(sources.has_ids.then_some("left_id"));
        own.extend(targets.has_ids.then_some("right_id"));
        let results = Results::open(batch.searcher(), &self.output, Columns { own: &own, ..Columns::default() })?;

        let mut is_first_pass = true;
        batch.run_one(results, |batch, searcher, results| {
            let mut matrix = searcher.location_matrix().method(self.method).threads(cost.threads());
            let mut skipped_sources = HashSet::new();
            for (row, index) in sources.rows.iter().zip(0i64..) {
                let added = batch.timed(|| matrix.add_source(index, &row.locations[0]));
                if self.snap.accept(added, Some(sources.file), row.place)?.is_none() {
                    skipped_sources.insert(index);
                }
            }
            for (row, index) in targets.rows.iter().zip(0i64..) {
                // Where one file gives both sides, a row that is skipped has been named already.
                if self.targets.is_none() && skipped_sources.contains(&index) {
                    continue;
                }
                let added = batch.timed(|| matrix.add_target(index, &row.locations[0]));
                self.snap.accept(added, Some(targets.file), row.place)?;
            }
            if std::mem::take(&mut is_first_pass) {
                batch.explain(|_| matrix.explain())?;
            }
            let mut rows = batch.timed(|| matrix.run())?;
            while let Some(row) = batch.timed(|| rows.next()) {
                write_row(results, [&sources, &targets], &row?)?;
            }
            Ok(())
        })
    }
}
