//! `snap`.

use std::iter::once;
use std::path::{Path, PathBuf};

use clap::Args;
use silcdb::Searcher;
use silcdb_formats::{output::Geometry, queries::QueryRow};

use crate::arguments::SourceArguments;
use crate::results::{Columns, Results};
use crate::{Run, batch::BatchArguments, failure::Result};

/// Show where positions land on the network, and how far away that is
#[derive(Args)]
pub struct Snap {
    /// The database
    db: PathBuf,
    #[command(flatten)]
    sources: SourceArguments,
    #[command(flatten)]
    batch: BatchArguments,
}

impl Run for Snap {
    fn database(&self) -> Option<&Path> {
        Some(&self.db)
    }

    fn run(&self) -> Result<()> {
        let mut batch = self.batch.open(&self.db, self.sources.queries.as_deref())?;
        let queries = batch.queries(self.sources.queries.as_deref(), [&self.sources.from], &self.batch.table)?;
        let own = &["from", "x", "y", "snap_distance", "tail", "head", "fraction"];
        let columns = Columns { own, shown: &[], has_query_ids: queries.has_ids };
        let results = Results::open(batch.searcher(), &self.batch.output, columns)?;
        let query = |searcher: &Searcher, row: &QueryRow<1>| Ok(once(searcher.snap(&row.locations[0])));
        batch.run(queries, results, query, |results, QueryRow { labels: [label], .. }, _, snap| {
            let [x, y] = snap.position.map(Into::into);
            let [tail, head] = snap.ends.each_ref().map(Into::into);
            let row = [label.into(), x, y, snap.distance.into(), tail, head, snap.fraction.into()];
            results.write(&row, &[], |_| Ok(Geometry::Point(snap.position)))
        })
    }
}
