//! Streaming the pieces of an index into the file, with a commit now and then from which the build can go on.
//!
//! The work between two commits is a *stretch*. Each starts from the checkpoint in the file, and is committed only if
//! that checkpoint is still there. So going on after a crash is the same code as going on after any commit, and builds
//! and merges with the same settings go on from each other's work.

use std::time::{Duration, Instant};

use silcdb_engine::codec::Decoder;
use silcdb_engine::{Result as StorageResult, Staging, Transaction};
use silcdb_index::{Job, Producer, network::Facts};

use super::checkpoint::{Checkpoint, next_interval};
use super::estimate;
use super::signature::Signature;
use super::step::{Outcome, Step};
use crate::generation::Generation;
use crate::{Database, Error, Index, Result};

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

/// Where the pieces of an index come from.
pub(super) trait PieceSource {
    /// Gives `consume` the pieces of some consecutive tasks, in order.
    fn pieces(
        &mut self,
        tasks: impl Iterator<Item = usize>,
        job: Job<'_>,
        consume: impl FnMut(&[u8]) -> StorageResult<()>,
    ) -> Result<()>;
}

impl PieceSource for &dyn Producer {
    fn pieces(
        &mut self,
        tasks: impl Iterator<Item = usize>,
        job: Job<'_>,
        consume: impl FnMut(&[u8]) -> StorageResult<()>,
    ) -> Result<()> {
        Ok(job.pieces(*self, tasks, consume)?)
    }
}

/// One index on its way into the file.
pub(super) struct Stream<'a> {
    pub database: &'a Database,
    pub facts: &'a Facts,
    pub signature: Signature,
    pub generation: Generation,
    /// The time between checkpoints that was asked for.
    pub interval: Duration,
}

/// Pieces that have been written, and wait for a commit.
pub(super) struct Stretch<'a> {
    staging: Staging<'a>,
    /// The checkpoint of this index that the file had at the start, whatever its settings.
    at_start: Option<Checkpoint>,
    /// When the work on the pieces ended, if some are left for the next stretch.
    suspended_at: Option<Instant>,
}

impl<'a> Stream<'a> {
    /// Commits every stretch but the last, each in a transaction from `begin`, and returns the last. It gives up if
    /// `begin` does.
    pub fn last_stretch(
        &self,
        source: &mut impl PieceSource,
        job: Job<'_>,
        begin: impl Fn() -> Result<Option<Transaction<'a>>>,
    ) -> Result<Option<Stretch<'a>>> {
        let mut interval = self.interval;
        loop {
            let stretch = self.stretch(source, interval, job)?;
            let Some(suspended_at) = stretch.suspended_at else { return Ok(Some(stretch)) };
            let Some(mut transaction) = begin()? else { return Ok(None) };
            // If another change has moved or removed the checkpoint, the next stretch starts from what that left.
            if self.adopt(&mut transaction, stretch)? {
                transaction.commit()?;
                interval = next_interval(self.interval, suspended_at.elapsed());
            }
        }
    }

    /// Enters a stretch in the catalogue. Returns false if the checkpoint that it started from is no longer there.
    pub fn adopt(&self, transaction: &mut Transaction<'_>, stretch: Stretch<'_>) -> Result<bool> {
        let Stretch { mut staging, at_start, suspended_at } = stretch;
        let index = self.signature.recipe.index;
        let is_own = |checkpoint: &Checkpoint| checkpoint.signature == self.signature;
        let at_end = Checkpoint::of(index, transaction.base(), self.generation);
        // A stretch that made the whole index depends on no checkpoint, and leaves none.
        let is_whole = suspended_at.is_none() && !at_start.as_ref().is_some_and(is_own);
        // An assembler finishes its segment under the live name.
        staging.rename(index.name(), &self.entry_name());
        if !(is_whole || at_end == at_start) || !transaction.adopt(staging)? {
            return Ok(false);
        }
        // Another build with these settings may have left a checkpoint, which would make the finished index count as
        // unfinished.
        if suspended_at.is_none() && at_end.as_ref().is_some_and(is_own) {
            transaction.abandon(&self.entry_name())?;
        }
        Ok(true)
    }

    /// The share of the tasks that the checkpoint in the file holds.
    pub fn share_done(&self) -> Result<f64> {
        let checkpoint = Checkpoint::signed(&self.signature, &self.database.store.snapshot()?, self.generation);
        Ok(checkpoint.as_ref().map_or(0.0, Checkpoint::share_done))
    }

    fn entry_name(&self) -> String {
        self.generation.name(self.signature.recipe.index.name())
    }

    /// Writes pieces from the latest checkpoint on, for about `interval`.
    fn stretch(&self, source: &mut impl PieceSource, mut interval: Duration, job: Job<'_>) -> Result<Stretch<'a>> {
        let Self { signature, facts, .. } = self;
        let index = signature.recipe.index;
        let snapshot = self.database.store.snapshot()?;
        let at_start = Checkpoint::of(index, &snapshot, self.generation);
        let mut staging = self.database.store.stage();
        let mut assembler = signature.recipe.assembler(facts);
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
        source.pieces(tasks, job, |piece| {
            assembler.add(&mut segment, Decoder::new(piece))?;
            done += 1;
            report(job, index, done, signature.tasks, facts.vertices as usize)
        })?;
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

impl Step<'_> {
    pub(super) fn stream(&self, facts: &Facts, mut producer: &dyn Producer, job: Job<'_>) -> Result<Outcome> {
        let Some(signature) = self.start(producer.tasks())? else { return Ok(Outcome::Overtaken) };
        let interval = self.options.checkpoint_interval;
        let stream = Stream { database: self.database, facts, signature, generation: self.generation, interval };
        self.estimate(facts, producer, stream.share_done()?, job)?;
        loop {
            let Some(last) = stream.last_stretch(&mut producer, job, || self.begin())? else {
                return Ok(Outcome::Overtaken);
            };
            let Some(mut transaction) = self.begin()? else { return Ok(Outcome::Overtaken) };
            if stream.adopt(&mut transaction, last)? {
                return self.finish(transaction);
            }
        }
    }

    /// Tells the host what the rest of the build is likely to take, and refuses it if the disk has less.
    fn estimate(&self, facts: &Facts, producer: &dyn Producer, share_done: f64, job: Job<'_>) -> Result<()> {
        let page_size = self.database.store.snapshot()?.page_size();
        let Some(estimate) = estimate::sample(facts, &self.recipe, producer, share_done, page_size, job)? else {
            return Ok(());
        };
        if let Some(observer) = &self.options.estimate_observer {
            observer(estimate);
        }
        let bytes_left = (estimate.bytes as f64 * (1.0 - estimate.done)) as u64;
        check_space(self.database, estimate.index, bytes_left)
    }
}
