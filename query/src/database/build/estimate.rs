//! The size and the time of a build, from a sample of its tasks.

use std::cell::Cell;
use std::time::{Duration, Instant};

use silcdb_engine::codec::Decoder;
use silcdb_engine::{MemoryBackend, PoolOptions, Store};
use silcdb_index::{Job, Producer, network::Facts};

use super::recipe::Recipe;
use crate::{Index, Result};

/// One task in so many is sampled, in runs of neighbours.
const SHARE: usize = 32;
const RUN: usize = 4;
/// The sample is cut short after the first time if its mean is steady, and after the second if not.
const LONGEST: [Duration; 2] = [Duration::from_secs(3), Duration::from_secs(60)];
/// The standard error of a steady mean, as a share of it.
const STEADY: f64 = 0.1;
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

/// The seconds that the sampled runs took.
#[derive(Clone, Copy, Default)]
struct Times {
    count: f64,
    sum: f64,
    squares: f64,
}

impl Times {
    fn with(self, seconds: f64) -> Self {
        Self { count: self.count + 1.0, sum: self.sum + seconds, squares: self.squares + seconds * seconds }
    }

    /// SILC's tasks are all alike, but a few of PCP's hold most of its work.
    fn is_steady(self) -> bool {
        self.count > 1.0
            && (self.count * self.squares - self.sum.powi(2)) / (self.count - 1.0) < (STEADY * self.sum).powi(2)
    }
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
    let (mut segment, bytes, times) = (transaction.segment_writer(), Cell::new(0), Cell::new(Times::default()));
    // However early it is cut short, this order is spread evenly.
    let planned = tasks.div_ceil(SHARE * RUN);
    let runs = (1..=planned).map(|turn| ((turn as f64 * GOLDEN_RATIO).fract() * (tasks - RUN) as f64) as usize);
    let goes_on = || start.elapsed() < LONGEST[usize::from(!times.get().is_steady())] && bytes.get() < MOST_BYTES;
    let runs = runs.enumerate().take_while(|&(turn, _)| turn == 0 || goes_on());
    let timed = |(_, first): (usize, usize)| {
        let start = Instant::now();
        Ok(((first..first + RUN).map(|task| producer.produce(task)).collect::<Result<Vec<_>, _>>()?, start.elapsed()))
    };
    let mut sampled = 0;
    job.in_order(runs, 1, timed, |(pieces, time)| {
        pieces.iter().try_for_each(|piece| assembler.add(&mut segment, Decoder::new(piece)))?;
        bytes.set(segment.address());
        times.set(times.get().with(time.as_secs_f64()));
        sampled += RUN;
        // It ends with its tasks or with its time, whichever is first.
        let by_time = start.elapsed().div_duration_f64(LONGEST[1]).min(1.0) * (planned * RUN) as f64;
        job.report("estimate", sampled.max(by_time as usize), planned * RUN)
    })?;
    let scale = tasks as f64 / sampled as f64;
    Ok(Some(BuildEstimate {
        index: recipe.index,
        bytes: (bytes.get() as f64 * scale) as u64 + BYTES_PER_VERTEX * u64::from(facts.vertices),
        time: Duration::from_secs_f64(times.get().sum * scale * (1.0 - done) / job.threads.count() as f64),
        done,
    }))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sample_is_steady_only_if_its_runs_are_alike_or_many() {
        let is_steady = |times: &[f64]| times.iter().copied().fold(Times::default(), Times::with).is_steady();
        assert!(is_steady(&[1.0, 1.1, 0.9]) && is_steady(&[0.1, 0.2, 3.0].repeat(100)));
        assert!(!is_steady(&[]) && !is_steady(&[1.0]) && !is_steady(&[0.1, 0.2, 3.0]));
    }
}
