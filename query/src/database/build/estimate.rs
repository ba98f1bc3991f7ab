//! The size and the time of a build, from a sample of its tasks.
//!
//! The sample is made of *runs* of neighbouring tasks. Their pieces are assembled in memory and thrown away, so taking
//! it changes nothing in the database.

use std::cell::Cell;
use std::time::{Duration, Instant};

use silcdb_engine::codec::Decoder;
use silcdb_engine::{MemoryBackend, PoolOptions, Store};
use silcdb_index::{Job, Producer, network::Facts};

use super::recipe::Recipe;
use crate::{Index, Result};

/// One task in so many is sampled.
const TASKS_PER_SAMPLED_TASK: usize = 32;
/// A build with fewer tasks is not sampled.
const MIN_TASKS: usize = 2 * TASKS_PER_SAMPLED_TASK;
const TASKS_PER_RUN: usize = 4;
/// The sample is cut short after this if its mean is steady.
const TIME_LIMIT_IF_STEADY: Duration = Duration::from_secs(3);
/// The sample is cut short after this in any case.
const TIME_LIMIT: Duration = Duration::from_secs(60);
/// The standard error of a steady mean, as a share of it.
const STEADY_ERROR: f64 = 0.1;
const MAX_SAMPLE_BYTES: u64 = 16 << 20;
const INVERSE_GOLDEN_RATIO: f64 = 0.618_033_988_749_895;
/// What a sample misses: the table by vertex, which an assembler writes when it finishes.
const TABLE_BYTES_PER_VERTEX: u64 = 5;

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

/// The seconds that the sampled runs took.
#[derive(Clone, Copy, Default)]
struct RunTimes {
    count: f64,
    sum: f64,
    sum_of_squares: f64,
}

impl RunTimes {
    fn with(self, seconds: f64) -> Self {
        Self { count: self.count + 1.0, sum: self.sum + seconds, sum_of_squares: self.sum_of_squares + seconds.powi(2) }
    }

    /// Whether the mean can be trusted. SILC's tasks are all alike, but a few of PCP's hold most of its work.
    fn is_steady(self) -> bool {
        if self.count <= 1.0 {
            return false;
        }
        // The sum has the same relative error as the mean, and its variance is `count` times that of one run.
        let variance_of_sum = (self.count * self.sum_of_squares - self.sum.powi(2)) / (self.count - 1.0);
        variance_of_sum < (STEADY_ERROR * self.sum).powi(2)
    }
}

/// Estimates a build of which `share_done` is done already, unless it has too few tasks to sample.
pub(super) fn sample(
    facts: &Facts,
    recipe: &Recipe,
    producer: &dyn Producer,
    share_done: f64,
    page_size: usize,
    job: Job<'_>,
) -> Result<Option<BuildEstimate>> {
    let tasks = producer.tasks();
    if tasks < MIN_TASKS {
        return Ok(None);
    }
    let start = Instant::now();
    let store = Store::create(Box::new(MemoryBackend::new()), page_size, PoolOptions::default())?;
    let mut transaction = store.begin()?;
    let mut assembler = recipe.assembler(facts);
    let mut segment = transaction.segment_writer();
    let sample_bytes = Cell::new(0);
    let times = Cell::new(RunTimes::default());

    let planned_runs = tasks.div_ceil(TASKS_PER_SAMPLED_TASK * TASKS_PER_RUN);
    let planned_tasks = planned_runs * TASKS_PER_RUN;
    let may_go_on = || {
        let time_limit = if times.get().is_steady() { TIME_LIMIT_IF_STEADY } else { TIME_LIMIT };
        start.elapsed() < time_limit && sample_bytes.get() < MAX_SAMPLE_BYTES
    };
    let runs = (1..=planned_runs).take_while(|&run| run == 1 || may_go_on());
    let produce_run = |run: usize| {
        // The fractions of the multiples of the golden ratio are spread evenly, however early they are cut short.
        let position = (run as f64 * INVERSE_GOLDEN_RATIO).fract();
        let first_task = (position * (tasks - TASKS_PER_RUN) as f64) as usize;
        let run_start = Instant::now();
        let pieces = (first_task..first_task + TASKS_PER_RUN).map(|task| producer.produce(task));
        let pieces = pieces.collect::<Result<Vec<_>, _>>()?;
        Ok((pieces, run_start.elapsed()))
    };
    let mut sampled_tasks = 0;
    job.in_order(runs, 1, produce_run, |(pieces, time)| {
        for piece in &pieces {
            assembler.add(&mut segment, Decoder::new(piece))?;
        }
        sample_bytes.set(segment.address());
        times.set(times.get().with(time.as_secs_f64()));
        sampled_tasks += TASKS_PER_RUN;
        // The sample ends with its tasks or with its time, so its progress is that of whichever is further on.
        let share_of_time = start.elapsed().div_duration_f64(TIME_LIMIT).min(1.0);
        let progress = sampled_tasks.max((share_of_time * planned_tasks as f64) as usize);
        job.report("estimate", progress, planned_tasks)
    })?;

    let scale = tasks as f64 / sampled_tasks as f64;
    let thread_seconds_left = times.get().sum * scale * (1.0 - share_done);
    Ok(Some(BuildEstimate {
        index: recipe.index,
        bytes: (sample_bytes.get() as f64 * scale) as u64 + TABLE_BYTES_PER_VERTEX * u64::from(facts.vertices),
        time: Duration::from_secs_f64(thread_seconds_left / job.threads.count() as f64),
        done: share_done,
    }))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sample_is_steady_only_if_its_runs_are_alike_or_many() {
        let is_steady = |times: &[f64]| times.iter().copied().fold(RunTimes::default(), RunTimes::with).is_steady();
        assert!(is_steady(&[1.0, 1.1, 0.9]));
        assert!(is_steady(&[0.1, 0.2, 3.0].repeat(100)));
        assert!(!is_steady(&[]));
        assert!(!is_steady(&[1.0]));
        assert!(!is_steady(&[0.1, 0.2, 3.0]));
    }
}
