//! Running queries under the cost flags, and adding up what they cost.
//!
//! A command reads one snapshot through one pool, and every searcher that reads it adds to the totals.
//! Only the library's work is timed: rows are read and printed between the measurements. Rows come out in the order of
//! the input, on any number of threads.

mod flags;
mod queries;
mod trace;

use std::time::{Duration, Instant};

pub use flags::{BatchArguments, CostArguments, MOST_THREADS, SHARDS_FOR_THREADS};
pub use queries::Queries;
use queries::{Groups, QueryRows};
use rayon::prelude::*;
use silcdb::{Cost, Database, Method, Searcher, Snapshot};
use silcdb_formats::queries::QueryRow;

use self::trace::Trace;
use crate::arguments::SnapArguments;
use crate::failure::{Failure, Result};
use crate::{quantities, results::Results, terminal::note};

/// On one thread, rows are fetched so many at a time.
const ROWS_PER_FETCH: usize = 256;
/// On one thread, so many queries are run before their rows are printed. Printing in between would push the code and
/// the data of a fast query out of the processor's caches.
const QUERIES_PER_TURN: usize = 64;
/// On several threads, queries are run in groups of at most so many, or fewer if they have many rows.
const LARGEST_GROUP: usize = 16_384;
const ROWS_PER_GROUP: usize = 200_000;
/// A group is cut into so many tasks for each thread, so that one slow query leaves the others work to take.
const TASKS_PER_THREAD: usize = 8;
/// Labels and the oracle sort so many pairs at a time.
const SORTED_GROUP: usize = 1 << 18;

/// An open database, and the totals of the queries run on it.
pub struct Batch<'a> {
    pub snapshot: Snapshot,
    pub database: Database,
    flags: &'a CostArguments,
    snap: SnapArguments,
    trace: Option<Trace>,
    /// Whether the uncounted pass of `--warm` has yet to end.
    is_warming: bool,
    totals: Totals,
}

#[derive(Default)]
struct Totals {
    queries: u64,
    cost: Cost,
    time: Duration,
}

impl Batch<'_> {
    /// A searcher of the snapshot. Its cost must be added to the totals.
    pub fn searcher(&self) -> Searcher {
        let searcher = self.snap.searcher(&self.snapshot);
        match self.trace.clone() {
            Some(trace) => searcher.with_trace(move |access| trace.record(access)),
            None => searcher,
        }
    }

    /// Counts a query, and empties the pool if that was asked for.
    pub fn start_query(&mut self) {
        self.totals.queries += 1;
        self.trace_as(self.totals.queries);
        // Before the first query the pool holds only what has been counted for it.
        if self.flags.cold && self.totals.queries > 1 {
            self.database.clear_cache();
        }
    }

    /// Gives the requests that follow the number of a query, unless they only warm the pool.
    fn trace_as(&self, query: u64) {
        if let Some(trace) = &self.trace
            && !self.is_warming
        {
            trace.set_query(query);
        }
    }

    /// Counts what follows, and forgets what warming the pool has cost.
    pub fn end_warming(&mut self) {
        self.is_warming = false;
        self.totals = Totals::default();
    }

    /// Leaves what follows out of the trace, until the next query starts.
    pub fn end_query(&self) {
        if let Some(trace) = &self.trace {
            trace.set_query(Trace::NO_QUERY);
        }
    }

    /// Counts the time of some of the library's work.
    pub fn timed<T>(&mut self, work: impl FnOnce() -> T) -> T {
        let start = Instant::now();
        let result = work();
        self.totals.time += start.elapsed();
        result
    }

    pub fn add_cost(&mut self, cost: Cost) {
        self.totals.cost += cost;
    }

    /// Prints the plan of the queries, if that was asked for.
    pub fn explain(&self, plan: impl FnOnce(&Searcher) -> silcdb::Result<silcdb::Plan>) -> Result<()> {
        if self.flags.explain {
            note!("method {}", plan(&self.snapshot.searcher())?);
        }
        Ok(())
    }

    /// Runs every query, and passes each of its rows to `emit` with its number from 1, in the order of the input.
    /// Then it finishes the results and the batch.
    pub fn run<const N: usize, T: Send, I: Iterator<Item = silcdb::Result<T>>>(
        self,
        queries: Queries<'_, N>,
        results: Results,
        query: impl Fn(&Searcher, &QueryRow<N>) -> silcdb::Result<I> + Sync,
        mut emit: impl FnMut(&mut Results, &QueryRow<N>, usize, T) -> Result<()>,
    ) -> Result<()> {
        self.run_passes(queries, results, |batch, queries, results| {
            batch.pass(queries, &query, &mut |row, number, found| {
                results.start_query(row.id.as_ref());
                emit(results, row, number, found)
            })
        })
    }

    /// Whether a file of pairs is to be [answered in groups](Self::run_sorted) by a method that is not `auto`.
    pub fn sorts_pairs(&self, method: Method) -> bool {
        // A trace by labels names the query of each request.
        method == Method::Oracle || (method == Method::Labels && self.trace.is_none() && !self.flags.cold)
    }

    /// The same for distances that are found for many pairs at a time, in the order of their pages.
    pub fn run_sorted(
        self,
        method: Method,
        queries: Queries<'_, 2>,
        results: Results,
        mut emit: impl FnMut(&mut Results, &QueryRow<2>, Option<f64>) -> Result<()>,
    ) -> Result<()> {
        self.run_passes(queries, results, |batch, queries, results| {
            batch.sorted_pass(method, queries, &mut |row, distance| {
                results.start_query(row.id.as_ref());
                emit(results, row, distance)
            })
        })
    }

    /// The same for one query that reads and writes its own rows. It times the library's work on the searcher given.
    pub fn run_one(
        self,
        results: Results,
        mut query: impl FnMut(&mut Self, &Searcher, &mut Results) -> Result<()>,
    ) -> Result<()> {
        self.run_passes(Queries::single(), results, |batch, _, results| {
            batch.start_query();
            let searcher = batch.searcher();
            query(batch, &searcher, results)?;
            batch.add_cost(searcher.cost());
            Ok(())
        })
    }

    /// Makes the uncounted pass if that was asked for, then the counted one, and writes the totals.
    fn run_passes<'q, const N: usize>(
        mut self,
        Queries { file, has_ids, mut rows }: Queries<'q, N>,
        mut results: Results,
        mut pass: impl FnMut(&mut Self, Queries<'q, N>, &mut Results) -> Result<()>,
    ) -> Result<()> {
        if self.is_warming {
            // The queries may come from a pipe, which cannot be read twice.
            let kept: Vec<_> = rows.collect();
            let rehearsal = Queries { file, has_ids, rows: Box::new(kept.clone().into_iter()) };
            results.rehearse(|results| pass(&mut self, rehearsal, results))?;
            self.end_warming();
            rows = Box::new(kept.into_iter());
        }
        pass(&mut self, Queries { file, has_ids, rows }, &mut results)?;
        self.totals.cost += results.cost();
        self.totals.time += results.time();
        results.finish()?;
        self.finish()
    }

    fn sorted_pass(
        &mut self,
        method: Method,
        Queries { file, rows, .. }: Queries<'_, 2>,
        emit: &mut dyn FnMut(&QueryRow<2>, Option<f64>) -> Result<()>,
    ) -> Result<()> {
        let threads = self.flags.thread_pool()?;
        // `--cold` empties the pool before each pair, so no two may be looked up together.
        let group_size = if self.flags.cold { 1 } else { SORTED_GROUP };
        let mut groups = Groups::new(rows, group_size);
        while let Some(group) = groups.next()? {
            self.start_query();
            let pairs: Vec<_> = group.iter().map(|row| row.locations.clone()).collect();
            let answer = |pairs| {
                let searcher = self.searcher();
                let start = Instant::now();
                (searcher.distances(pairs, method), searcher.cost(), start.elapsed())
            };
            let pairs_per_thread = pairs.len().div_ceil(self.flags.threads());
            let answers: Vec<_> = threads.install(|| pairs.par_chunks(pairs_per_thread).map(answer).collect());
            // The threads ran side by side, so the group took as long as the slowest.
            self.totals.time += answers.iter().map(|&(.., time)| time).max().unwrap_or_default();
            // `start_query` has counted one of them.
            self.totals.queries += group.len() as u64 - 1;
            let mut rows = group.iter();
            for (distances, cost, _) in answers {
                self.totals.cost += cost;
                for (distance, row) in distances?.into_iter().zip(&mut rows) {
                    if let Some(distance) = self.snap.accept(distance, file, row.place)? {
                        emit(row, distance)?;
                    }
                }
            }
        }
        Ok(())
    }

    fn pass<const N: usize, T: Send, I: Iterator<Item = silcdb::Result<T>>>(
        &mut self,
        Queries { file, rows, .. }: Queries<'_, N>,
        query: &(impl Fn(&Searcher, &QueryRow<N>) -> silcdb::Result<I> + Sync),
        emit: &mut dyn FnMut(&QueryRow<N>, usize, T) -> Result<()>,
    ) -> Result<()> {
        let snap = self.snap;
        let deliver = |row: &QueryRow<N>, number, result: silcdb::Result<T>| {
            snap.accept(result, file, row.place)?.map_or(Ok(()), |result| emit(row, number, result))
        };
        if self.flags.threads() > 1 && file.is_some() {
            self.in_parallel(rows, query, deliver)
        } else {
            self.in_turn(rows, query, deliver)
        }
    }

    fn in_turn<const N: usize, T, I: Iterator<Item = silcdb::Result<T>>>(
        &mut self,
        rows: QueryRows<N>,
        query: impl Fn(&Searcher, &QueryRow<N>) -> silcdb::Result<I>,
        mut deliver: impl FnMut(&QueryRow<N>, usize, silcdb::Result<T>) -> Result<()>,
    ) -> Result<()> {
        let searcher = self.searcher();
        // `--cold` empties the pool before each query, and a trace names the query of each request.
        let group_size = if self.flags.cold || self.trace.is_some() { 1 } else { QUERIES_PER_TURN };
        let mut groups = Groups::new(rows, group_size);
        let mut fetched = Vec::with_capacity(ROWS_PER_FETCH);
        while let Some(group) = groups.next()? {
            group.iter().for_each(|_| self.start_query());
            let mut start = Instant::now();
            // Fetching and printing take turns. The clock runs only for the fetch, and a query with very many rows
            // never holds more than a fetch of them.
            let mut print = |fetched: &mut Vec<(usize, usize, T)>, failure: Option<(usize, silcdb::Error)>| {
                self.totals.time += start.elapsed();
                fetched.drain(..).try_for_each(|(index, number, found)| deliver(&group[index], number, Ok(found)))?;
                failure.map_or(Ok(()), |(index, error)| deliver(&group[index], 1, Err(error)))?;
                start = Instant::now();
                Ok::<(), Failure>(())
            };
            for (index, row) in group.iter().enumerate() {
                let results = match query(&searcher, row) {
                    Ok(results) => results,
                    Err(error) => {
                        print(&mut fetched, Some((index, error)))?;
                        continue;
                    }
                };
                for (earlier, result) in results.enumerate() {
                    match result {
                        Ok(found) => fetched.push((index, earlier + 1, found)),
                        Err(error) => print(&mut fetched, Some((index, error)))?,
                    }
                    if fetched.len() == ROWS_PER_FETCH {
                        print(&mut fetched, None)?;
                    }
                }
            }
            print(&mut fetched, None)?;
        }
        self.totals.cost += searcher.cost();
        Ok(())
    }

    fn in_parallel<const N: usize, T: Send, I: Iterator<Item = silcdb::Result<T>>>(
        &mut self,
        mut rows: QueryRows<N>,
        query: impl Fn(&Searcher, &QueryRow<N>) -> silcdb::Result<I> + Sync,
        mut deliver: impl FnMut(&QueryRow<N>, usize, silcdb::Result<T>) -> Result<()>,
    ) -> Result<()> {
        let threads = self.flags.thread_pool()?;
        // A group's rows are held until all of it is done, and nothing tells in advance how many a query has. So
        // groups start small, and double for as long as their rows are few.
        let mut group_size = threads.current_num_threads();
        loop {
            let group = rows.by_ref().take(group_size).collect::<Result<Vec<_>, _>>()?;
            if group.is_empty() {
                return Ok(());
            }
            let start = Instant::now();
            let task_size = group.len().div_ceil(TASKS_PER_THREAD * threads.current_num_threads());
            let answer = |rows: &[QueryRow<N>]| {
                let searcher = self.searcher();
                let mut results = Vec::new();
                for (index, row) in rows.iter().enumerate() {
                    results.extend(
                        flatten(query(&searcher, row)).zip(1..).map(|(result, number)| (index, number, result)),
                    );
                }
                (results, searcher.cost())
            };
            // Collecting keeps the order of the tasks, whichever thread finishes first.
            let answers: Vec<_> = threads.install(|| group.par_chunks(task_size).map(answer).collect());
            self.totals.time += start.elapsed();
            self.totals.queries += group.len() as u64;
            let row_count: usize = answers.iter().map(|(results, _)| results.len()).sum();
            if row_count < ROWS_PER_GROUP {
                group_size = LARGEST_GROUP.min(2 * group_size);
            }
            for (rows, (results, cost)) in group.chunks(task_size).zip(answers) {
                self.totals.cost += cost;
                results.into_iter().try_for_each(|(index, number, result)| deliver(&rows[index], number, result))?;
            }
        }
    }

    /// Writes the totals to `--stats`, and in a line to a terminal.
    pub fn finish(self) -> Result<()> {
        self.trace.iter().try_for_each(Trace::finish)?;
        let Totals { queries, cost, time } = self.totals;
        if std::io::IsTerminal::is_terminal(&std::io::stderr()) {
            note!("{}: {}", quantities::counted(queries, "query", "queries"), describe(cost, time));
        }
        let Some(path) = &self.flags.stats else { return Ok(()) };
        let totals = serde_json::json!({
            "queries": queries,
            "page_requests": cost.page_requests,
            "page_faults": cost.page_faults,
            "io_seconds": cost.io_time.as_secs_f64(),
            "total_seconds": time.as_secs_f64(),
            "refinements": cost.refinements,
            "vertices_visited": cost.vertices_visited,
            "queue_operations": cost.queue_operations,
            "queue_peak": cost.queue_peak,
            "cache_pages": self.database.cache_pages(),
            "vertices_reached": cost.vertices_reached,
            "bound_operations": cost.bound_operations,
            "unranked_results": cost.unranked_results,
            "landmark_bounds": cost.landmark_bounds,
        });
        std::fs::write(path, format!("{totals:#}\n")).map_err(|error| Failure::writing(path, error))
    }
}

/// The rows of a query, or its refusal as its only row.
fn flatten<T>(
    rows: silcdb::Result<impl Iterator<Item = silcdb::Result<T>>>,
) -> impl Iterator<Item = silcdb::Result<T>> {
    let (rows, refusal) = match rows {
        Ok(rows) => (Some(rows), None),
        Err(error) => (None, Some(Err(error))),
    };
    rows.into_iter().flatten().chain(refusal)
}

pub fn describe(cost: Cost, time: Duration) -> String {
    let faults = quantities::counted(cost.page_faults, "page fault", "page faults");
    format!("{faults}, {:.2?} of I/O, {time:.2?} in all", cost.io_time)
}
