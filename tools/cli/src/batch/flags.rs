//! The cost flags of every query, and the flags of the commands that take a file of queries.

use std::path::{Path, PathBuf};

use clap::Args;
use silcdb::{CacheSize, Options};

use super::{Batch, Totals, Trace};
use crate::arguments::{OutputArguments, SnapArguments, TableArguments, check_distinct, output_path};
use crate::failure::{Failure, Result};
use crate::quantities;

/// Threads share a pool of so many shards, so that they seldom wait for each other. One thread gets one shard, whose
/// order is exactly LRU.
pub const SHARDS_FOR_THREADS: usize = 64;
/// The most that `--threads` takes.
pub const MOST_THREADS: u16 = 1024;

// The groups of flags that end the help of such a command. A doc comment here would become part of that help.
#[derive(Args)]
pub struct BatchArguments {
    #[command(flatten)]
    pub output: OutputArguments,
    #[command(flatten)]
    snap: SnapArguments,
    #[command(flatten)]
    pub cost: CostArguments,
    #[command(flatten)]
    pub table: TableArguments,
}

impl BatchArguments {
    /// See [`CostArguments::open`].
    pub fn open(&self, path: &Path, queries: Option<&Path>) -> Result<Batch<'_>> {
        self.cost.open(path, queries, self.snap)
    }
}

#[derive(Args, Clone)]
#[command(next_help_heading = "Cost")]
pub struct CostArguments {
    /// The buffer pool: bytes, or a share of the file's pages such as 5%
    #[arg(long, value_name = "SIZE", default_value = "64MiB", value_parser = quantities::parse_cache)]
    cache: CacheSize,
    /// Empty the pool before each query
    #[arg(long, conflicts_with = "warm")]
    pub(super) cold: bool,
    /// Run the batch once uncounted first
    #[arg(long)]
    pub(super) warm: bool,
    /// Bypass the operating system's cache
    #[arg(long)]
    direct: bool,
    /// Threads for a batch [default: 1, and for a matrix one a core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=i64::from(MOST_THREADS)))]
    threads: Option<u16>,
    /// Write the totals of page faults, time and work to a file as JSON
    #[arg(long, value_name = "FILE", value_parser = output_path())]
    pub(super) stats: Option<PathBuf>,
    /// Write every request to the pool to a file as CSV: query, page, part, fault
    #[arg(long, value_name = "FILE", value_parser = output_path())]
    trace: Option<PathBuf>,
    /// Say which method runs, and why
    #[arg(long)]
    pub explain: bool,
}

impl CostArguments {
    /// The same flags, with one thread a core unless they say otherwise.
    pub fn on_all_cores(&self) -> Self {
        let cores = std::thread::available_parallelism().map_or(1, |cores| cores.get().min(MOST_THREADS.into()) as u16);
        let needs_one_thread = self.cold || self.trace.is_some();
        let default = if needs_one_thread { None } else { Some(cores) };
        Self { threads: self.threads.or(default), ..self.clone() }
    }

    pub fn is_warm(&self) -> bool {
        self.warm
    }

    pub fn threads(&self) -> usize {
        self.threads.map_or(1, usize::from)
    }

    pub(super) fn thread_pool(&self) -> Result<rayon::ThreadPool> {
        let threads = rayon::ThreadPoolBuilder::new().num_threads(self.threads()).build();
        threads.map_err(|error| Failure::Message(format!("threads cannot be started: {error}; ask for fewer")))
    }

    /// Opens the database for reading. `inputs` are the other files that the command reads.
    pub fn open<'p>(
        &self,
        path: &'p Path,
        inputs: impl IntoIterator<Item = &'p Path> + Clone,
        snap: SnapArguments,
    ) -> Result<Batch<'_>> {
        self.open_with(Options::new().read_only(true), path, inputs, snap)
    }

    /// The same with options that may allow changes.
    pub fn open_with<'p>(
        &self,
        options: Options,
        path: &'p Path,
        inputs: impl IntoIterator<Item = &'p Path> + Clone,
        snap: SnapArguments,
    ) -> Result<Batch<'_>> {
        if self.cold && self.threads() > 1 {
            return Err(Failure::Usage(
                "--cold empties the pool that all threads share; use it without --threads".to_owned(),
            ));
        }
        if self.trace.is_some() && (self.threads() > 1 || self.trace == self.stats) {
            return Err(Failure::Usage(
                "--trace needs one thread and a file of its own; leave out --threads, or rename --stats".to_owned(),
            ));
        }
        for output in self.stats.iter().chain(&self.trace) {
            check_distinct(output, inputs.clone().into_iter().chain([path]))?;
        }
        let shards = if self.threads() > 1 { SHARDS_FOR_THREADS } else { 1 };
        let database = options.cache(self.cache).cache_shards(shards).direct(self.direct).open(path)?;
        if self.cold {
            // This tells `auto` that the first query too gets nothing from the pool.
            database.clear_cache();
        }
        let trace = self.trace.as_deref().map(Trace::create).transpose()?;
        Ok(Batch {
            snapshot: database.try_snapshot()?,
            database,
            flags: self,
            snap,
            trace,
            is_warming: self.warm,
            totals: Totals::default(),
        })
    }
}
