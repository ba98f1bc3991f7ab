//! The size and the time of a build, from a sample of its tasks.

use std::time::{Duration, Instant};

use silcdb_engine::codec::Decoder;
use silcdb_engine::{MemoryBackend, PoolOptions, Store};
use silcdb_index::{Job, Producer, network::Facts};

use super::recipe::Recipe;
use crate::{Index, Result};

/// One task in so many is sampled, in runs of neighbours, for no longer than the time below.
const SHARE: usize = 32;
const RUN: usize = 4;
const LONGEST: Duration = Duration::from_secs(3);
const MOST_BYTES: u64 = 16 << 20;
const GOLDEN_RATIO: f64 = 0.618_033_988_749_895;
/// What a sample misses: the table by vertex.
const BYTES_PER_VERTEX: u64 = 5;

/// What a build is likely to take. See [`BuildOptions::on_estimate`](crate::BuildOptions::on_estimate).
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct BuildEstimate {
    /// The index in question.
    pub index: Index,
    /// Its size when it is finished.
    pub bytes: u64,
    /// The time that is left.
    pub time: Duration,
    /// The share of it that an earlier build has done, from 0 to 1.
    pub done: f64,
}

pub(super) fn sample(
    facts: &Facts,
    recipe: &Recipe,
    producer: &dyn Producer,
    done: f64,
    page_size: usize,
    job: Job<'_>,
) -> Result<Option<BuildEstimate>> {
    let (tasks, start) = (producer.tasks(), Instant::now());
    if tasks < 2 * SHARE {
        return Ok(None);
    }
    let store = Store::create(Box::new(MemoryBackend::new()), page_size, PoolOptions::default())?;
    let (mut transaction, mut assembler) = (store.begin()?, recipe.assembler(facts));
    let (mut segment, bytes) = (transaction.segment_writer(), std::cell::Cell::new(0));
    // However early it is cut short, this order is spread evenly.
    let runs = (1..=tasks.div_ceil(SHARE * RUN))
        .map(|turn| ((turn as f64 * GOLDEN_RATIO).fract() * (tasks - RUN) as f64) as usize);
    let runs =
        runs.enumerate().take_while(|&(turn, _)| turn == 0 || (start.elapsed() < LONGEST && bytes.get() < MOST_BYTES));
    let timed = |(_, first): (usize, usize)| {
        let start = Instant::now();
        Ok(((first..first + RUN).map(|task| producer.produce(task)).collect::<Result<Vec<_>, _>>()?, start.elapsed()))
    };
    let (mut sampled, mut work) = (0, Duration::ZERO);
    job.in_order(runs, 1, timed, |(pieces, time)| {
        pieces.iter().try_for_each(|piece| assembler.add(&mut segment, Decoder::new(piece)))?;
        bytes.set(segment.address());
        (sampled, work) = (sampled + RUN, work + time);
        job.report("estimate", sampled, tasks.div_ceil(SHARE * RUN) * RUN)
    })?;
    let scale = tasks as f64 / sampled as f64;
    Ok(Some(BuildEstimate {
        index: recipe.index,
        bytes: (bytes.get() as f64 * scale) as u64 + BYTES_PER_VERTEX * u64::from(facts.vertices),
        time: work.mul_f64(scale * (1.0 - done) / job.threads.current_num_threads() as f64),
        done,
    }))
}
