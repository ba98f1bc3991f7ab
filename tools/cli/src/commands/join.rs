//! `join`.

use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum};
use silcdb::{Method, Order, Query, Searcher, Splitting, Ties};
use silcdb_formats::table::DecimalMark;

use crate::arguments::{DistanceColumns, LimitArguments, Limits, OutputArguments, SnapArguments, method_of};
use crate::batch::{CostArguments, Queries};
use crate::sets::{TwoSets, filtered};
use crate::{Run, failure::Result};

/// Find pairs of objects from two sets by their distance, nearest first
#[derive(Args)]
pub struct Join {
    /// The database
    db: PathBuf,
    #[command(flatten)]
    sets: TwoSets,
    /// The decimal mark of the numbers that conditions compare, `.` or `,` [default: detected]
    #[arg(long, value_name = "MARK")]
    decimal: Option<DecimalMark>,
    /// How many pairs to find in all
    #[arg(short, value_parser = clap::value_parser!(u32).range(1..))]
    k: Option<u32>,
    #[command(flatten)]
    limits: LimitArguments,
    /// Pair each left object only with its nearest right object within the limits
    #[arg(long)]
    semi: bool,
    /// Give the pairs in any order, which needs little memory
    #[arg(long, conflicts_with = "farthest")]
    unordered: bool,
    /// Give the farthest pairs first
    #[arg(long)]
    farthest: bool,
    /// The algorithm
    #[arg(long, default_value = "auto", value_parser = method_of(Query::Join))]
    method: Method,
    /// Open both blocks of a pair at once, or only the larger
    #[arg(long, default_value = "simultaneous")]
    splitting: SplittingName,
    /// Among equally near pairs of blocks, open the deeper or the shallower first
    #[arg(long, default_value = "depth-first")]
    ties: TiesName,
    #[command(flatten)]
    distances: DistanceColumns,
    #[command(flatten)]
    output: OutputArguments,
    #[command(flatten)]
    cost: CostArguments,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum SplittingName {
    Simultaneous,
    Even,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum TiesName {
    DepthFirst,
    BreadthFirst,
}

impl Join {
    fn join<'a>(&'a self, searcher: &'a Searcher, limits: Limits) -> silcdb::Join<'a> {
        let splitting = match self.splitting {
            SplittingName::Simultaneous => Splitting::Simultaneous,
            SplittingName::Even => Splitting::Even,
        };
        let ties = match self.ties {
            TiesName::DepthFirst => Ties::DepthFirst,
            TiesName::BreadthFirst => Ties::BreadthFirst,
        };
        let join = searcher
            .join(&self.sets.left, &self.sets.right)
            .min(limits.min)
            .max(limits.max)
            .order(self.order())
            .semi(self.semi)
            .method(self.method)
            .intervals(self.distances.intervals)
            .splitting(splitting)
            .ties(ties);
        match self.k {
            Some(k) => join.k(k as usize),
            None => join,
        }
    }

    fn order(&self) -> Order {
        match (self.unordered, self.farthest) {
            (true, _) => Order::Unordered,
            (_, true) => Order::Farthest,
            _ => Order::Nearest,
        }
    }
}

impl Run for Join {
    fn database(&self) -> Option<&Path> {
        Some(&self.db)
    }

    fn run(&self) -> Result<()> {
        let limits = self.limits.checked()?;
        let batch = self.cost.open(&self.db, None, SnapArguments::default())?;
        let filters = self.sets.filters(&batch, self.decimal)?;
        let results = self.sets.results(batch.searcher(), &self.output, self.distances.names())?.chosen_by(&filters);
        batch.explain(|searcher| self.join(searcher, limits).explain())?;
        let query = |searcher: &Searcher, _: &_| filtered!(self.join(searcher, limits), filters).run();
        batch.run(Queries::single(), results, query, |results, _, _, pair| {
            self.sets.write(results, [&pair.left, &pair.right], self.distances.cells(pair.distance, pair.bounds), None)
        })
    }
}
