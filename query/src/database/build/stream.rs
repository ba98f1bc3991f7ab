//! Streaming the pieces of an index into the file, with a commit now and then from which the build can go on.
//!
//! The work between two commits is a *stretch*. Each starts from the checkpoint in the file, and is committed only if
//! that checkpoint is still there. So a build that was killed takes no path of its own, and builds with the same
//! settings go on from each other's work.

use std::time::{Duration, Instant};

use silcdb_engine::codec::{Decoder, Encode};
use silcdb_engine::{Snapshot, Staging};
use silcdb_index::{Distance, Job, Producer, network::Facts};

use super::estimate;
use super::recipe::{Recipe, Signature};
use super::step::{Outcome, Step};
use crate::{Error, Index, Result, UnfinishedBuild};

pub(super) const TASKS_PER_THREAD: usize = 16;
/// On a slow disk, a stretch lasts so many times as long as the last checkpoint took, so those are not most of the work.
const STRETCH_PER_PAUSE: u32 = 20;
/// It lasts no more than so many of the intervals that were asked for.
const LONGEST_STRETCH: u32 = 12;

/// How far an unfinished build has come.
#[derive(Clone, PartialEq)]
pub(crate) struct Checkpoint {
    signature: Signature,
    done: usize,
}

impl Checkpoint {
    pub fn of(index: Index, snapshot: &Snapshot) -> Option<Self> {
        let mut label = snapshot.suspended(index.name())?;
        let (signature, done) = (Signature::decode(&mut label)?, label.narrow().ok()?);
        (done < signature.tasks).then_some(Self { signature, done })
    }

    pub(super) fn recipe(&self) -> Recipe {
        self.signature.recipe
    }

    /// The share of the tasks that are done.
    fn share(&self) -> f64 {
        self.done as f64 / self.signature.tasks as f64
    }

    pub fn describe(&self, facts: &Facts) -> UnfinishedBuild {
        let Recipe { index, epsilon, radius } = self.recipe();
        let radius = radius.map(|weight| facts.units.to_user(Distance::whole(weight)));
        UnfinishedBuild { index, done: self.share(), epsilon, radius }
    }

    fn encode(&self) -> Vec<u8> {
        let mut label = Vec::new();
        self.signature.encode(&mut label);
        label.put_varint(self.done as u64);
        label
    }
}

/// Reports tasks as the share of the vertices that they amount to, which is a rate that people can compare.
pub(super) fn report(
    job: Job<'_>,
    index: Index,
    done: usize,
    tasks: usize,
    vertices: usize,
) -> silcdb_engine::Result<()> {
    job.report(index.name(), (done as u64 * vertices as u64 / tasks.max(1) as u64) as usize, vertices)
}

/// Pieces that have been written, and wait for a commit.
struct Stretch<'s> {
    staging: Staging<'s>,
    /// The checkpoint of this index that the file had at the start, whatever its settings.
    found: Option<Checkpoint>,
    /// When the work on the pieces ended, if some are left for the next stretch.
    suspended_at: Option<Instant>,
}

impl<'a> Step<'a> {
    pub(super) fn stream(&self, facts: &Facts, producer: &dyn Producer, job: Job<'_>) -> Result<Outcome> {
        let index = self.recipe.index;
        let Some(mut transaction) = self.begin()? else { return Ok(Outcome::Overtaken) };
        let signature = self.recipe.signature(transaction.base(), producer.tasks())?;
        let is_own = |checkpoint: &Checkpoint| checkpoint.signature == signature;
        let resumed = Checkpoint::of(index, transaction.base()).filter(|found| is_own(found) && !self.options.force);
        if resumed.is_none() && transaction.abandon(index.name())? {
            self.database.commit(transaction)?;
        } else {
            drop(transaction);
        }
        self.check_space(facts, producer, resumed.as_ref().map_or(0.0, Checkpoint::share), job)?;

        let asked = self.options.checkpoint_interval;
        let mut interval = asked;
        loop {
            let Stretch { staging, found, suspended_at } = self.stretch(facts, producer, &signature, interval, job)?;
            let Some(mut transaction) = self.begin()? else { return Ok(Outcome::Overtaken) };
            let stored = Checkpoint::of(index, transaction.base());
            // A stretch that made the whole index depends on no checkpoint, and leaves none.
            let is_whole = suspended_at.is_none() && !found.as_ref().is_some_and(is_own);
            if !((is_whole || stored == found) && transaction.adopt(staging)?) {
                continue;
            }
            let Some(suspended_at) = suspended_at else {
                if stored.as_ref().is_some_and(is_own) {
                    transaction.abandon(index.name())?;
                }
                return self.finish(transaction);
            };
            self.database.commit(transaction)?;
            interval = (STRETCH_PER_PAUSE * suspended_at.elapsed()).clamp(asked, asked.saturating_mul(LONGEST_STRETCH));
        }
    }

    /// Tells the host what the rest of the build is likely to take, and refuses it if the disk has less.
    fn check_space(&self, facts: &Facts, producer: &dyn Producer, done: f64, job: Job<'_>) -> Result<()> {
        let store = &self.database.store;
        let page_size = store.snapshot().page_size();
        let Some(estimate) = estimate::sample(facts, &self.recipe, producer, done, page_size, job)? else {
            return Ok(());
        };
        self.options.estimate_observer.iter().for_each(|observer| observer(estimate));
        let needed = (estimate.bytes as f64 * (1.0 - estimate.done)) as u64;
        match store.begin()?.available() {
            Some(available) if available < needed => Err(Error::NoSpace { index: estimate.index, needed, available }),
            _ => Ok(()),
        }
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
        let found = Checkpoint::of(index, &snapshot);
        let mut staging = self.database.store.stage();
        let mut assembler = self.recipe.assembler(facts);
        let (mut segment, first) = match &found {
            Some(own) if own.signature == *signature => {
                let (segment, state) = staging.resume(&snapshot, index.name())?;
                assembler.restore(Decoder::new(&state))?;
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
        let mut done = first;
        job.in_order(
            (first..signature.tasks).take_while(|&task| task == first || start.elapsed() < interval),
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
            let mut state = Vec::new();
            assembler.save(&mut state);
            segment.suspend(index.name(), Checkpoint { signature: signature.clone(), done }.encode(), &state)?;
        } else {
            assembler.finish(segment)?;
        }
        Ok(Stretch { staging, found, suspended_at })
    }
}
