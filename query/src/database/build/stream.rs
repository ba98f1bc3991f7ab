//! Streaming the pieces of an index into the file, with a commit now and then from which the build can go on.

use std::time::Instant;

use silcdb_engine::Snapshot;
use silcdb_engine::codec::{Decoder, Encode};
use silcdb_index::{Distance, Job, Producer, network::Facts};

use super::recipe::{Recipe, Signature};
use super::{estimate, label_objects};
use crate::{BuildOptions, Database, Error, Index, Result, UnfinishedBuild};

pub(super) const TASKS_PER_THREAD: usize = 16;

/// How far an unfinished build has come.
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

impl Database {
    pub(super) fn stream(
        &self,
        facts: &Facts,
        recipe: &Recipe,
        producer: &dyn Producer,
        options: &BuildOptions,
        job: Job<'_>,
    ) -> Result<()> {
        let (index, name, tasks) = (recipe.index, recipe.index.name(), producer.tasks());
        let mut transaction = self.store.begin()?;
        let signature = recipe.signature(transaction.base(), tasks)?;
        let found =
            Checkpoint::of(index, transaction.base()).filter(|found| found.signature == signature && !options.force);
        let mut progress = found.unwrap_or(Checkpoint { signature, done: 0 });
        if progress.done == 0 && transaction.abandon(name)? {
            self.commit(transaction)?;
            transaction = self.store.begin()?;
        }
        if let Some(estimate) =
            estimate::sample(facts, recipe, producer, progress.share(), transaction.base().page_size(), job)?
        {
            options.estimate_observer.iter().for_each(|observer| observer(estimate));
            let needed = (estimate.bytes as f64 * (1.0 - estimate.done)) as u64;
            if let Some(available) = transaction.available().filter(|&available| available < needed) {
                return Err(Error::NoSpace { index, needed, available });
            }
        }
        let (mut assembler, mut interval) = (recipe.assembler(facts), options.checkpoint_interval);
        loop {
            let (start, first) = (Instant::now(), progress.done);
            // Each stretch starts from what the last one saved, so a build that was killed takes no path of its own.
            let mut segment = match first {
                0 => transaction.segment_writer(),
                _ => transaction
                    .resume(name)
                    .and_then(|(segment, state)| assembler.restore(Decoder::new(&state)).map(|()| segment))?,
            };
            let stretch = (first..tasks).take_while(|&task| task == first || start.elapsed() < interval);
            job.in_order(
                stretch,
                TASKS_PER_THREAD,
                |task| producer.produce(task),
                |piece| {
                    assembler.add(&mut segment, Decoder::new(&piece))?;
                    progress.done += 1;
                    report(job, index, progress.done, tasks, facts.vertices as usize)
                },
            )?;
            if progress.done == tasks {
                assembler.finish(segment)?;
                if index == Index::Labels {
                    label_objects(&mut transaction)?;
                }
                return self.commit(transaction);
            }
            let (pause, mut state) = (Instant::now(), Vec::new());
            assembler.save(&mut state);
            segment.suspend(name, progress.encode(), &state)?;
            self.commit(transaction)?;
            // On a slow disk, checkpoints are spaced out so as not to be most of the work.
            interval = (20 * pause.elapsed())
                .clamp(options.checkpoint_interval, options.checkpoint_interval.saturating_mul(12));
            transaction = self.store.begin()?;
        }
    }
}
