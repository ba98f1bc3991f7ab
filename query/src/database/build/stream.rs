//! Streaming the pieces of an index into the file, with a commit now and then from which the build can go on.
//!
//! The work between two commits is a *stretch*. Each starts from the checkpoint in the file, and is committed only if
//! that checkpoint is still there. So going on after a crash is the same code as going on after any commit, and builds
//! with the same settings go on from each other's work.

use std::time::{Duration, Instant};

use silcdb_engine::codec::Decoder;
use silcdb_engine::{Result as StorageResult, Staging};
use silcdb_index::{Job, Producer, network::Facts};

use super::signature::Signature;
use super::step::{Outcome, Step};
use super::{Checkpoint, estimate};
use crate::{Database, Error, Index, Result};

/// Tasks are handed out in batches of so many a thread. At most two batches of pieces are in memory.
pub(super) const TASKS_PER_THREAD: usize = 16;
/// On a slow disk, a stretch lasts so many times as long as the last checkpoint took, so those are not most of the
/// work.
const STRETCH_PER_PAUSE: u32 = 20;
/// A stretch is lengthened to no more than so many of the intervals that were asked for.
const MAX_INTERVALS_PER_STRETCH: u32 = 12;

/// Reports tasks as the share of the vertices that they amount to, which is a rate that people can compare.
pub(super) fn report(job: Job<'_>, index: Index, done: usize, tasks: usize, vertices: usize) -> StorageResult<()> {
    let vertices_done = done as u64 * vertices as u64 / tasks.max(1) as u64;
    job.report(index.name(), vertices_done as usize, vertices)
}

/// Refuses to write `needed` more bytes of an index if the back end is known to have less room.
pub(super) fn check_space(database: &Database, index: Index, needed: u64) -> Result<()> {
    match database.store.begin()?.available() {
        Some(available) if available < needed => Err(Error::NoSpace { index, needed, available }),
        Some(_) | None => Ok(()),
    }
}

/// Pieces that have been written, and wait for a commit.
struct Stretch<'s> {
    staging: Staging<'s>,
    /// The checkpoint of this index that the file had at the start, whatever its settings.
    at_start: Option<Checkpoint>,
    /// When the work on the pieces ended, if some are left for the next stretch.
    suspended_at: Option<Instant>,
}

impl<'a> Step<'a> {
    pub(super) fn stream(&self, facts: &Facts, producer: &dyn Producer, job: Job<'_>) -> Result<Outcome> {
        let index = self.recipe.index;
        let Some(mut transaction) = self.begin()? else { return Ok(Outcome::Overtaken) };
        let signature = Signature::new(self.recipe, transaction.base(), self.generation, producer.tasks())?;
        let is_own = |checkpoint: &Checkpoint| checkpoint.signature == signature;

        // A checkpoint that this build cannot or may not go on from is discarded, to make room for its own.
        let resumed = Checkpoint::of(index, transaction.base(), self.generation)
            .filter(|found| is_own(found) && !self.options.force);
        if resumed.is_none() && transaction.abandon(&self.entry_name())? {
            self.database.commit(transaction)?;
        } else {
            drop(transaction);
        }
        self.estimate(facts, producer, resumed.as_ref().map_or(0.0, Checkpoint::share_done), job)?;

        let asked_interval = self.options.checkpoint_interval;
        let longest_interval = asked_interval.saturating_mul(MAX_INTERVALS_PER_STRETCH);
        let mut interval = asked_interval;
        loop {
            let Stretch { staging, at_start, suspended_at } =
                self.stretch(facts, producer, &signature, interval, job)?;
            let Some(mut transaction) = self.begin()? else { return Ok(Outcome::Overtaken) };
            let at_end = Checkpoint::of(index, transaction.base(), self.generation);
            // A stretch that made the whole index depends on no checkpoint, and leaves none.
            let is_whole = suspended_at.is_none() && !at_start.as_ref().is_some_and(is_own);
            let still_fits = is_whole || at_end == at_start;
            if !still_fits || !self.adopt(&mut transaction, staging)? {
                // Another change has moved or removed the checkpoint. Start again from what it left.
                continue;
            }
            let Some(suspended_at) = suspended_at else {
                // Another build with these settings may have left a checkpoint, which would make the finished index
                // count as unfinished.
                if at_end.as_ref().is_some_and(is_own) {
                    transaction.abandon(&self.entry_name())?;
                }
                return self.finish(transaction);
            };
            self.database.commit(transaction)?;
            let pause = suspended_at.elapsed();
            interval = (STRETCH_PER_PAUSE * pause).clamp(asked_interval, longest_interval);
        }
    }

    /// Tells the host what the rest of the build is likely to take, and refuses it if the disk has less.
    fn estimate(&self, facts: &Facts, producer: &dyn Producer, share_done: f64, job: Job<'_>) -> Result<()> {
        let page_size = self.database.store.snapshot().page_size();
        let Some(estimate) = estimate::sample(facts, &self.recipe, producer, share_done, page_size, job)? else {
            return Ok(());
        };
        if let Some(observer) = &self.options.estimate_observer {
            observer(estimate);
        }
        let bytes_left = (estimate.bytes as f64 * (1.0 - estimate.done)) as u64;
        check_space(self.database, estimate.index, bytes_left)
    }

    /// Writes pieces from the latest checkpoint on, for about `interval`.
    fn stretch(
        &self,
        facts: &Facts,
        producer: &dyn Producer,
        signature: &Signature,
        mut interval: Duration,
        job: Job<'_>,
    ) -> Result<Stretch<'a>> {
        let index = self.recipe.index;
        let snapshot = self.database.store.snapshot();
        let at_start = Checkpoint::of(index, &snapshot, self.generation);
        let mut staging = self.database.store.stage();
        let mut assembler = self.recipe.assembler(facts);
        let (mut segment, first_task) = match &at_start {
            Some(own) if own.signature == *signature => {
                let (segment, assembler_state) = staging.resume(&snapshot, &self.entry_name())?;
                assembler.restore(Decoder::new(&assembler_state))?;
                (segment, own.done)
            }
            Some(_) => {
                // A build with other settings is using the one checkpoint that an index has. Were the two to take it
                // from each other in turn, neither would end, so this one does without.
                interval = Duration::MAX;
                (staging.segment_writer(), 0)
            }
            None => (staging.segment_writer(), 0),
        };
        drop(snapshot);

        let start = Instant::now();
        // The first task is always taken, so that the build advances however short the interval is.
        let tasks = (first_task..signature.tasks).take_while(|&task| task == first_task || start.elapsed() < interval);
        let mut done = first_task;
        job.in_order(
            tasks,
            TASKS_PER_THREAD,
            |task| producer.produce(task),
            |piece| {
                assembler.add(&mut segment, Decoder::new(&piece))?;
                done += 1;
                report(job, index, done, signature.tasks, facts.vertices as usize)
            },
        )?;
        let suspended_at = (done < signature.tasks).then(Instant::now);
        if suspended_at.is_some() {
            let mut assembler_state = Vec::new();
            assembler.save(&mut assembler_state);
            let checkpoint = Checkpoint { signature: signature.clone(), done };
            segment.suspend(&self.entry_name(), checkpoint.encode(), &assembler_state)?;
        } else {
            assembler.finish(segment)?;
        }
        Ok(Stretch { staging, at_start, suspended_at })
    }
}
