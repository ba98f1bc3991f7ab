//! `knn` and `range`.

use std::path::{Path, PathBuf};

use clap::Args;
use silcdb::{Location, Method, Nearest, Query, Searcher};
use silcdb_formats::{output::Cell, queries::QueryRow};

use crate::arguments::{
    DistanceColumns, LimitArguments, OutputArguments, SnapArguments, SourceArguments, TableArguments, method_of,
};
use crate::filter::{Condition, Filter};
use crate::results::{Results, line};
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
    #[command(flatten)]
    sources: SourceArguments,
    #[command(flatten)]
    limits: LimitArguments,
    /// Consider only objects whose attribute compares so, by =, !=, <, <=, > or >=; may be repeated
    #[arg(long = "where", value_name = "NAME=VALUE")]
    conditions: Vec<Condition>,
    /// Show these attributes of each object, or `all`
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    attributes: Vec<String>,
    #[command(flatten)]
    distances: DistanceColumns,
    #[command(flatten)]
    output: OutputArguments,
    #[command(flatten)]
    snap: SnapArguments,
    #[command(flatten)]
    cost: CostArguments,
    #[command(flatten)]
    table: TableArguments,
}

impl Search {
    fn search<'a>(
        &'a self,
        searcher: &'a Searcher,
        from: &Location,
        k: Option<u32>,
        (min, max): (f64, f64),
    ) -> Nearest<'a> {
        let search = searcher.nearest(&self.set, from).min(min).max(max).intervals(self.distances.intervals);
        k.into_iter().fold(search, |search, k| search.k(k as usize))
    }

    fn run(&self, k: Option<u32>, method: Method) -> Result<()> {
        let (min, max) = self.limits.get()?;
        let mut batch = self.cost.open(&self.db, self.sources.queries.as_deref(), self.snap)?;
        let filter = Filter::new(batch.searcher(), &self.set, &self.conditions, self.table.decimal)?;
        let queries = batch.queries(self.sources.queries.as_deref(), [&self.sources.from], &self.table)?;
        let columns = [&["from", "rank", "object"], self.distances.names()].concat();
        let results = Results::open(batch.searcher(), &self.output, &columns, &[(&self.set, "", &self.attributes)])?;
        let results = results.chosen_by(std::slice::from_ref(&filter));
        batch.explain(|searcher| self.search(searcher, &0.into(), k, (min, max)).method(method).explain())?;
        let query = |searcher: &Searcher, row: &QueryRow<1>| {
            let search = self.search(searcher, &row.locations[0], k, (min, max)).method(method);
            Filter::for_query(&filter).into_iter().fold(search, Nearest::filter).run()
        };
        batch.run(
            queries,
            results,
            query,
            |results, QueryRow { locations: [from], labels: [label], .. }, rank, found| {
                let mut row = vec![label.into(), Cell::Integer(rank as i64), (&found.object).into()];
                row.extend(self.distances.cells(found.distance, found.bounds));
                let stops = || [from.clone(), Location::object(&self.set, &found.object)];
                results.write(&row, &[&found.object], |searcher| line(searcher, &stops(), Method::Auto))
            },
        )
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
