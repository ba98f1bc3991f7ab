//! `join`.

use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum};
use silcdb::{Method, Order, Query, Searcher, Splitting, Ties};

use crate::arguments::{DistanceColumns, LimitArguments, OutputArguments, method_of};
use crate::batch::{CostArguments, Queries};
use crate::{Run, failure::Result};

/// Find pairs of objects from two sets by their distance, nearest first
#[derive(Args)]
pub struct Join {
    /// The database
    db: PathBuf,
    /// The set that distances run from
    left: String,
    /// The set that they run to
    right: String,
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
        let (min, max) = self.limits.get()?;
        let mut batch = self.cost.open(&self.db, None)?;
        let mut writer = self.output.writer(&[&["left", "right"], self.distances.names()].concat())?;
        let query = |searcher: &Searcher, _: &_| {
            let join = searcher.join(&self.left, &self.right).min(min).max(max).order(self.order()).semi(self.semi);
            let join = join
                .method(self.method)
                .intervals(self.distances.intervals)
                .splitting(if self.splitting == SplittingName::Even {
                    Splitting::Even
                } else {
                    Splitting::Simultaneous
                })
                .ties(if self.ties == TiesName::BreadthFirst { Ties::BreadthFirst } else { Ties::DepthFirst });
            self.k.into_iter().fold(join, |join, k| join.k(k as usize)).run()
        };
        batch.run(Queries::single(), query, |_, _, pair| {
            let mut row = vec![(&pair.left).into(), (&pair.right).into()];
            row.extend(self.distances.cells(pair.distance, pair.bounds));
            Ok(writer.write(&row)?)
        })?;
        writer.finish()?;
        batch.finish()
    }
}
