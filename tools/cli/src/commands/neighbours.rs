//! `knn` and `range`.

use std::path::{Path, PathBuf};

use clap::Args;
use silcdb::{Location, Method, Nearest, Query, Searcher};
use silcdb_formats::{output::Cell, queries::QueryRow};

use crate::arguments::{DistanceColumns, LimitArguments, Limits, SourceArguments, method_of};
use crate::filter::{Condition, Filter};
use crate::results::{Results, line};
use crate::{Run, batch::BatchArguments, failure::Result};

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
    batch: BatchArguments,
}

impl Search {
    fn search<'a>(&'a self, searcher: &'a Searcher, from: &Location, k: Option<u32>, limits: Limits) -> Nearest<'a> {
        let search =
            searcher.nearest(&self.set, from).min(limits.min).max(limits.max).intervals(self.distances.intervals);
        match k {
            Some(k) => search.k(k as usize),
            None => search,
        }
    }

    fn run(&self, k: Option<u32>, method: Method) -> Result<()> {
        let limits = self.limits.checked()?;
        let BatchArguments { output, table, .. } = &self.batch;
        let file = self.sources.queries.as_deref();
        let mut batch = self.batch.open(&self.db, file)?;
        let filter = Filter::new(batch.searcher(), &self.set, &self.conditions, table.decimal)?;
        let queries = batch.queries(file, [&self.sources.from], table)?;
        let columns = [&["from", "rank", "object"], self.distances.names()].concat();
        let results = Results::open(batch.searcher(), output, &columns, &[(&self.set, "", &self.attributes)])?;
        let results = results.chosen_by(std::slice::from_ref(&filter));
        // The plan does not depend on where the search starts.
        batch.explain(|searcher| self.search(searcher, &0.into(), k, limits).method(method).explain())?;
        let query = |searcher: &Searcher, row: &QueryRow<1>| {
            let search = self.search(searcher, &row.locations[0], k, limits).method(method);
            match Filter::for_query(&filter) {
                Some(accepts) => search.filter(accepts).run(),
                None => search.run(),
            }
        };
        batch.run(queries, results, query, |results, query, rank, found| {
            let QueryRow { locations: [from], labels: [label], .. } = query;
            let mut row = vec![label.into(), Cell::Integer(rank as i64), (&found.object).into()];
            row.extend(self.distances.cells(found.distance, found.bounds));
            let stops = || [from.clone(), Location::object(&self.set, &found.object)];
            results.write(&row, &[&found.object], |searcher| line(searcher, &stops(), Method::Auto))
        })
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
