//! Building the hierarchy, with a checkpoint now and then between two rounds of its contraction.
//!
//! A checkpoint holds the whole contraction, and takes the place of the one before. It depends on nothing else in the
//! file, so two builds may overwrite each other's.

use std::time::Instant;

use silcdb_index::hierarchy::{Contraction, StoredHierarchy};
use silcdb_index::{Job, network::Graph};

use super::checkpoint::{Checkpoint, next_interval};
use super::signature::Signature;
use super::step::{Outcome, Step};
use crate::generation::Generation;
use crate::{Index, Result, snapshot::State};

impl Step<'_> {
    pub(super) fn contract(&self, graph: &Graph, state: State, job: Job<'_>) -> Result<Outcome> {
        let Some(signature) = self.start(graph.facts.vertices as usize)? else { return Ok(Outcome::Overtaken) };
        let mut contraction = self.contraction(graph, &state, &signature, job)?;
        // An old snapshot would keep the pages of each checkpoint from being used again.
        drop(state);

        let mut interval = self.options.checkpoint_interval;
        loop {
            let start = Instant::now();
            contraction.advance(job, || start.elapsed() >= interval)?;
            let paused_at = Instant::now();
            let mut staging = self.database.store.stage();
            let mut segment = staging.segment_writer();
            if contraction.done() == contraction.total() {
                contraction.finish(graph, segment, job.memory)?;
                return self.finish_with(staging);
            }
            contraction.save(&mut segment)?;
            let checkpoint = Checkpoint { signature: signature.clone(), done: contraction.done() };
            segment.suspend(&self.entry_name(), checkpoint.encode(), &[])?;
            let Some(mut transaction) = self.begin()? else { return Ok(Outcome::Overtaken) };
            transaction.adopt(staging)?;
            transaction.commit()?;
            interval = next_interval(self.options.checkpoint_interval, paused_at.elapsed());
        }
    }

    /// The one in the checkpoint, or else a new one. A refresh keeps the order of the live hierarchy, unless forced.
    fn contraction(&self, graph: &Graph, state: &State, signature: &Signature, job: Job<'_>) -> Result<Contraction> {
        if self.is_forced {
            return Ok(Contraction::new(graph, job.memory)?);
        }
        let store = &state.store;
        if Checkpoint::signed(signature, store, self.generation).is_some() {
            return Ok(Contraction::restore(graph, store.suspended_pages(&self.entry_name())?, job.memory)?);
        }
        Ok(match store.entry(Index::Hierarchy.name()).filter(|_| self.generation == Generation::Next) {
            Some(live) => Contraction::in_order_of(&StoredHierarchy::open(live)?, graph, &store.reader(), job.memory)?,
            None => Contraction::new(graph, job.memory)?,
        })
    }
}
