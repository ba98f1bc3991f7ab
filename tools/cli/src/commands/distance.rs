//! `distance`.

use std::{iter::once, path::Path};

use clap::Args;
use silcdb::{Method, Query};

use crate::routes::{RouteArguments, Routes};
use crate::{Run, arguments::method_of, batch::BatchArguments, failure::Result};

/// Find the length of the shortest path between locations
#[derive(Args)]
pub struct Distance {
    #[command(flatten)]
    route: RouteArguments,
    /// The algorithm
    #[arg(long, default_value = "auto", value_parser = method_of(Query::Distance))]
    method: Method,
    /// Print SILC's first interval, or the oracle's bounds, as `lower,upper` instead of the distance
    #[arg(long)]
    intervals: bool,
    #[command(flatten)]
    batch: BatchArguments,
}

impl Run for Distance {
    fn database(&self) -> Option<&Path> {
        Some(&self.route.db)
    }

    fn run(&self) -> Result<()> {
        let routes = self.route.open(&self.batch, Query::Distance, self.method)?;
        let results = routes.results(&self.batch, if self.intervals { &["lower", "upper"] } else { &["distance"] })?;
        let Routes { batch, queries, request } = routes;
        let method =
            batch.snapshot.searcher().route(0, 0).method(self.method).explain(Query::Distance).map(|plan| plan.method);
        let sorted = method
            .ok()
            .filter(|&method| batch.sorts_pairs(method) && queries.file.is_some() && request.stops.is_empty());
        if self.intervals {
            batch.run(
                queries,
                results,
                |searcher, row| Ok(once(request.route(searcher, row).bounds())),
                |results, row, _, bounds| {
                    let cells = [bounds.map(|bounds| bounds.lower).into(), bounds.map(|bounds| bounds.upper).into()];
                    request.write(results, row, &cells)
                },
            )
        } else if let Some(method) = sorted {
            batch.run_sorted(method, queries, results, |results, row, distance| {
                request.write(results, row, &[distance.into()])
            })
        } else {
            batch.run(
                queries,
                results,
                |searcher, row| Ok(once(request.route(searcher, row).distance())),
                |results, row, _, distance| request.write(results, row, &[distance.into()]),
            )
        }
    }
}
