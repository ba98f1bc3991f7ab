//! `build` and `merge`.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use indicatif::HumanDuration;
use silcdb::{BuildEstimate, BuildOptions, CacheSize, Database, Error, Index};

use super::info::{arguments_of, describe_index};
use crate::arguments::WaitArguments;
use crate::batch::{MOST_THREADS, SHARDS_FOR_THREADS};
use crate::failure::{Failure, Result};
use crate::quantities::{bytes, parse_bytes, parse_distance};
use crate::terminal::{note, progress_bar};
use crate::{Run, arguments::output_path};

/// A shorter build is over before its estimate could be read.
const WORTH_AN_ESTIMATE: Duration = Duration::from_secs(2);
/// A longer build of SILC is told of `--radius`.
const WORTH_A_RADIUS: Duration = Duration::from_secs(3600);
const MEBIBYTE: u64 = 1 << 20;
/// The buffer pool without `--memory`.
const DEFAULT_POOL_BYTES: u64 = 64 * MEBIBYTE;
/// One part in so many of `--memory` is set aside for the buffer pool, within the bounds below.
const POOL_SHARE: u64 = 8;
const LEAST_POOL_BYTES: u64 = 2 * MEBIBYTE;
const MOST_POOL_BYTES: u64 = 512 * MEBIBYTE;

/// Add indexes to a database, with any that they need
#[derive(Args)]
pub struct Build {
    /// The database
    db: PathBuf,
    /// The indexes to build
    #[arg(required_unless_present = "refresh", value_name = "KIND", value_parser = index_names())]
    kinds: Vec<Index>,
    /// The relative error of oracle or hash-oracle [default: 0.25]; it gives pcp and hash-pcp distances too
    #[arg(long, value_name = "E", allow_negative_numbers = true)]
    epsilon: Option<f64>,
    /// Let each quadtree of silc reach only this far, so that it grows linearly; answers stay exact
    #[arg(long, value_name = "DISTANCE", allow_negative_numbers = true, value_parser = parse_distance)]
    radius: Option<f64>,
    /// Split a block of silc whose ratios differ by more than this factor; inf gives the papers' blocks [default: 2]
    #[arg(long, value_name = "FACTOR", allow_negative_numbers = true)]
    spread: Option<f64>,
    #[command(flatten)]
    means: Means,
    /// Build from the start, even if the index is there with the same settings or has a checkpoint
    #[arg(long)]
    force: bool,
    /// Build only shard I, from 0, of N, and leave the database as it is; `merge` adds them all
    #[arg(long, value_name = "I/N", requires = "out", value_parser = crate::quantities::parse_shard)]
    shard: Option<[u32; 2]>,
    /// The folder for the shard
    #[arg(long, value_name = "DIR", requires = "shard", value_parser = output_path())]
    out: Option<PathBuf>,
    /// Remove the indexes and their checkpoints instead
    #[arg(long, conflicts_with_all = ["threads", "force", "epsilon", "radius", "spread", "shard"])]
    drop: bool,
    /// Bring every index up to date with the changed roads, each with its own settings
    #[arg(long, conflicts_with_all = ["kinds", "epsilon", "radius", "spread", "shard", "drop"])]
    refresh: bool,
}

/// Add the indexes that were built in shards
#[derive(Args)]
pub struct Merge {
    /// The database
    db: PathBuf,
    /// The folder that holds all the shards
    dir: PathBuf,
    #[command(flatten)]
    means: Means,
}

#[derive(Args)]
struct Means {
    /// Threads to work on [default: one a core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=i64::from(MOST_THREADS)))]
    threads: Option<u16>,
    /// The most memory to use; a build that needs more is refused, and keeps its checkpoint
    #[arg(long, value_name = "SIZE", value_parser = parse_bytes)]
    memory: Option<u64>,
    #[command(flatten)]
    wait: WaitArguments,
}

fn index_names() -> impl TypedValueParser<Value = Index> {
    PossibleValuesParser::new(Index::ALL.iter().map(|index| index.name())).try_map(|name| name.parse::<Index>())
}

/// The part of `--memory` that the build itself does not get.
fn set_aside_for_pool(memory: u64) -> u64 {
    (memory / POOL_SHARE).clamp(LEAST_POOL_BYTES, MOST_POOL_BYTES)
}

/// A `--memory` in MiB that leaves a build so many bytes once the pool's part is set aside.
fn mebibytes_to_leave(needed: u64) -> u64 {
    // If the pool takes one part in n of the whole, it takes one part in n - 1 of the rest.
    let pool = (needed / (POOL_SHARE - 1)).clamp(LEAST_POOL_BYTES, MOST_POOL_BYTES);
    (needed + pool) / MEBIBYTE + 1
}

impl Means {
    fn open(&self, path: &Path, read_only: bool) -> Result<Database> {
        // The pool gets half of its part, since the allocator keeps pages that one thread has freed from the others.
        let pool = self.memory.map_or(DEFAULT_POOL_BYTES, |memory| set_aside_for_pool(memory) / 2);
        let options = self.wait.options().read_only(read_only).cache(CacheSize::Bytes(pool));
        Ok(options.cache_shards(SHARDS_FOR_THREADS).open(path)?)
    }

    /// Runs a build with what the pool leaves of the memory, and states a refusal in terms of the whole.
    fn run<T>(&self, work: impl FnOnce(BuildOptions) -> Result<T>) -> Result<T> {
        let options = BuildOptions::new().threads(self.threads.map_or(0, usize::from));
        let Some(memory) = self.memory else { return work(options) };
        match work(options.memory(memory.saturating_sub(set_aside_for_pool(memory)))) {
            Err(Failure::Database(Error::TooLittleMemory { index, is_outgrown: true, .. })) => {
                Err(Failure::Message(format!(
                    "the {index} index has outgrown --memory {}, since this graph needs more than roads do. Nothing is \
                     lost: pass a much larger --memory to go on, or query with landmarks or without an index",
                    bytes(memory)
                )))
            }
            Err(Failure::Database(Error::TooLittleMemory { index, needed, .. })) => {
                let whole = mebibytes_to_leave(needed);
                Err(Failure::Message(format!(
                    "the {index} index of this network needs {whole} MiB of memory; pass --memory {whole}MiB or more{}",
                    if self.threads > Some(1) { ", or fewer --threads" } else { "" }
                )))
            }
            outcome => outcome,
        }
    }
}

fn announce(estimate: BuildEstimate, has_radius: bool) {
    let BuildEstimate { index, time, done, .. } = estimate;
    if done > 0.0 {
        note!("Resuming {index} from its checkpoint at {:.0}%", 100.0 * done);
    }
    if time >= WORTH_AN_ESTIMATE {
        note!("By a sample, {index} will take about {} and {}", HumanDuration(time), bytes(estimate.bytes));
    }
    if time >= WORTH_A_RADIUS && index == Index::Silc && !has_radius {
        note!("With --radius it would grow only linearly, and its answers would stay exact");
    }
}

fn summary(database: &Database, verb: &str, index: Index, start: Instant) -> Result<String> {
    let info = database.snapshot().info()?;
    let description = info.indexes.iter().find(|other| other.index == index).map(describe_index).unwrap_or_default();
    Ok(format!("{verb} {index} in {:.2} s: {description}", start.elapsed().as_secs_f64()))
}

/// Builds one index under a progress bar, and says what came of it.
pub fn build(database: &Database, index: Index, options: BuildOptions) -> Result<String> {
    let start = Instant::now();
    let info = database.snapshot().info()?;
    if info.stale_arcs > 0 && info.indexes.iter().any(|other| other.index != index) {
        note!("Roads have changed, so the other indexes are refreshed with it");
    }
    if !database.build_with(index, &options.progress(progress_bar()))? {
        return Ok(format!("The {index} index is already there; --force builds it again"));
    }
    summary(database, "Built", index, start)
}

fn refresh(database: &Database, options: BuildOptions) -> Result<()> {
    let start = Instant::now();
    // Its radius is whatever it was, so there is no use in proposing one.
    let options = options.on_estimate(|estimate| announce(estimate, true)).progress(progress_bar());
    if !database.refresh(&options)? {
        note!("No road has changed since the indexes were built");
        return Ok(());
    }
    note!("Refreshed in {:.2} s", start.elapsed().as_secs_f64());
    let info = database.snapshot().info()?;
    for index in &info.indexes {
        note!("  {:12} {}", index.index, describe_index(index));
    }
    for set in info.sets.iter().filter(|set| set.nearest_k.is_some()) {
        note!("  nearest lists of {}", set.name);
    }
    Ok(())
}

impl Build {
    fn check_usage(&self) -> Result<()> {
        let builds = |kinds: &[Index]| kinds.iter().any(|kind| self.kinds.contains(kind));
        let problem = if self.epsilon.is_some() && !builds(Index::ORACLES) {
            "--epsilon is a setting of oracle, pcp, hash-oracle and hash-pcp; name one of them, or leave it out"
        } else if self.radius.is_some() && !builds(&[Index::Silc]) {
            "--radius is a setting of silc; name that, or leave it out"
        } else if self.spread.is_some() && !builds(&[Index::Silc]) {
            "--spread is a setting of silc; name that, or leave it out"
        } else if self.shard.is_some() && !self.kinds.iter().all(|kind| kind.has_shards()) {
            "only silc and the oracles are built in shards; build the others first, without --shard"
        } else {
            return Ok(());
        };
        Err(Failure::Usage(problem.to_owned()))
    }

    fn remove(&self, database: &Database) -> Result<()> {
        // Others fall back on the hierarchy, so it goes last.
        let mut kinds = self.kinds.clone();
        kinds.sort_by_key(|&kind| kind == Index::Hierarchy);
        for index in kinds {
            note!("{} {index} index", if database.drop_index(index)? { "Dropped the" } else { "There is no" });
        }
        Ok(())
    }

    fn add(&self, database: &Database, mut options: BuildOptions) -> Result<()> {
        if let Some(epsilon) = self.epsilon {
            options = options.epsilon(epsilon);
        }
        if let Some(radius) = self.radius {
            options = options.radius(radius);
        }
        if let Some(spread) = self.spread {
            options = options.spread(spread);
        }
        // A shard is built whatever the database holds.
        let options = options.force(self.force || self.shard.is_some());
        let has_radius = self.radius.is_some();
        let options = options.on_estimate(move |estimate| announce(estimate, has_radius));
        let discarded = database.check_builds(&self.kinds, &options)?;
        for &index in &self.kinds {
            if let Some(([number, count], out)) = self.shard.zip(self.out.as_ref()) {
                let options = options.clone().progress(progress_bar());
                note!("Wrote {}", database.snapshot().build_shard(index, number, count, out, &options)?.display());
                continue;
            }
            if let Some(lost) = discarded.iter().find(|lost| lost.index == index) {
                note!("Discarding the checkpoint of `{}`, which is {:.0}% done", arguments_of(lost), 100.0 * lost.done);
            }
            note!("{}", build(database, index, options.clone())?);
        }
        Ok(())
    }
}

impl Run for Build {
    fn database(&self) -> Option<&Path> {
        Some(&self.db)
    }

    fn run(&self) -> Result<()> {
        self.check_usage()?;
        let database = self.means.open(&self.db, self.shard.is_some())?;
        if self.drop {
            self.remove(&database)
        } else if self.refresh {
            self.means.run(|options| refresh(&database, options.force(self.force)))
        } else {
            self.means.run(|options| self.add(&database, options))
        }
    }
}

impl Run for Merge {
    fn database(&self) -> Option<&Path> {
        Some(&self.db)
    }

    fn run(&self) -> Result<()> {
        let database = self.means.open(&self.db, false)?;
        let start = Instant::now();
        let merged = self.means.run(|options| Ok(database.merge(&self.dir, &options.progress(progress_bar()))?))?;
        for index in merged {
            note!("{}", summary(&database, "Merged", index, start)?);
        }
        Ok(())
    }
}
