//! `knn` and `range`.

use std::path::{Path, PathBuf};
use std::{iter::once, sync::Arc};

use clap::Args;
use silcdb::{Location, Method, Nearest, Neighbour, Query, Searcher};
use silcdb_formats::output::{Cell, Geometry};
use silcdb_formats::queries::QueryRow;

use crate::arguments::{DistanceColumns, LimitArguments, Limits, SourceArguments, method_of};
use crate::filter::{Condition, Filter};
use crate::results::{Columns, Results, line};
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
    /// Print only how many there are, as `from,count`
    #[arg(long, conflicts_with_all = ["attributes", "intervals"])]
    count: bool,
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
    /// Measure from the objects to the location instead
    #[arg(long)]
    towards: bool,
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

/// What a command asks about the objects around each location.
#[derive(Clone, Copy)]
enum Question {
    Nearest(u32),
    Within,
    Count,
}

impl Search {
    fn run(&self, question: Question, method: Method) -> Result<()> {
        let limits = self.limits.checked()?;
        let BatchArguments { output, table, .. } = &self.batch;
        let file = self.sources.queries.as_deref();
        let mut batch = self.batch.open(&self.db, file)?;
        let filter = Filter::new(batch.searcher(), &self.set, &self.conditions, table.decimal)?;
        let queries = batch.queries(file, [&self.sources.from], table)?;
        let request = Request { search: self, question, limits, method, filter: filter.clone() };
        let own = &match question {
            Question::Nearest(_) | Question::Within => [&["from", "rank", "object"], self.distances.names()].concat(),
            Question::Count => vec!["from", "count"],
        };
        let columns = Columns { own, shown: &[(&self.set, "", &self.attributes)], has_query_ids: queries.has_ids };
        let results = Results::open(batch.searcher(), output, columns)?.chosen_by(&[filter]);
        // The plan does not depend on where the search starts.
        batch.explain(|searcher| request.unfiltered(searcher, &0.into()).explain())?;
        match question {
            Question::Nearest(_) | Question::Within => batch.run(
                queries,
                results,
                |searcher, row| request.around(searcher, &row.locations[0]).run(),
                |results, query, rank, found| self.write_neighbour(results, query, rank, &found),
            ),
            Question::Count => batch.run(
                queries,
                results,
                |searcher, row| Ok(once(request.around(searcher, &row.locations[0]).count())),
                |results, query, _, count| write_count(results, query, count),
            ),
        }
    }

    fn write_neighbour(
        &self,
        results: &mut Results,
        query: &QueryRow<1>,
        rank: usize,
        found: &Neighbour,
    ) -> Result<()> {
        let QueryRow { locations: [from], labels: [label], .. } = query;
        let mut row = vec![label.into(), Cell::Integer(rank as i64), (&found.object).into()];
        row.extend(self.distances.cells(found.distance, found.bounds));
        results.write(&row, &[&found.object], |searcher| {
            let mut stops = [from.clone(), Location::object(&self.set, &found.object)];
            if self.towards {
                stops.reverse();
            }
            line(searcher, &stops)
        })
    }
}

fn write_count(results: &mut Results, query: &QueryRow<1>, count: u64) -> Result<()> {
    let QueryRow { locations: [from], labels: [label], .. } = query;
    let row = [label.into(), Cell::Integer(count as i64)];
    results.write(&row, &[], |searcher| Ok(Geometry::Point(searcher.snap(from)?.position)))
}

/// All that the searches of a batch have in common.
struct Request<'a> {
    search: &'a Search,
    question: Question,
    limits: Limits,
    method: Method,
    filter: Option<Arc<Filter>>,
}

impl Request<'_> {
    fn unfiltered<'a>(&'a self, searcher: &'a Searcher, from: &Location) -> Nearest<'a> {
        let Search { set, towards, distances, .. } = self.search;
        let within = searcher.nearest(set, from).min(self.limits.min).max(self.limits.max);
        let nearest = within.towards(*towards).intervals(distances.intervals).method(self.method);
        match self.question {
            Question::Nearest(k) => nearest.k(k as usize),
            Question::Within | Question::Count => nearest,
        }
    }

    fn around<'a>(&'a self, searcher: &'a Searcher, from: &Location) -> Nearest<'a> {
        match Filter::for_query(&self.filter) {
            Some(accepts) => self.unfiltered(searcher, from).filter(accepts),
            None => self.unfiltered(searcher, from),
        }
    }
}

impl Run for Knn {
    fn database(&self) -> Option<&Path> {
        Some(&self.search.db)
    }

    fn run(&self) -> Result<()> {
        self.search.run(Question::Nearest(self.k), self.method)
    }
}

impl Run for Range {
    fn database(&self) -> Option<&Path> {
        Some(&self.search.db)
    }

    fn run(&self) -> Result<()> {
        self.search.run(if self.count { Question::Count } else { Question::Within }, self.method)
    }
}
