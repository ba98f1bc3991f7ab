//! How far an unfinished build has come, as the catalogue records it.
//!
//! The file has at most one checkpoint for each index. The engine keeps it as the label of a suspended segment, which
//! holds the pieces of all tasks before [`Checkpoint::done`]. For the hierarchy a task is the removal of a vertex, and
//! the segment holds the whole contraction.

use std::time::Duration;

use silcdb_engine::Snapshot;
use silcdb_engine::codec::Encode;
use silcdb_index::{Distance, network::Facts};

use super::recipe::Recipe;
use super::signature::Signature;
use crate::generation::Generation;
use crate::{Index, UnfinishedBuild};

/// On a slow disk, work goes on so many times as long as the last checkpoint took, so those are not most of the work.
const WORK_PER_PAUSE: u32 = 20;
/// But it goes on for no more than so many of the intervals that were asked for.
const MAX_INTERVALS: u32 = 12;

/// How long to work until the next checkpoint, when the last one took `pause`.
pub(super) fn next_interval(asked: Duration, pause: Duration) -> Duration {
    (WORK_PER_PAUSE * pause).clamp(asked, asked.saturating_mul(MAX_INTERVALS))
}

#[derive(Clone, PartialEq)]
pub(crate) struct Checkpoint {
    pub(super) signature: Signature,
    /// The number of tasks that are done, which is less than that of all.
    pub(super) done: usize,
}

impl Checkpoint {
    /// One that cannot be decoded counts as none, so the next build starts afresh.
    pub fn of(index: Index, snapshot: &Snapshot, generation: Generation) -> Option<Self> {
        let mut label = snapshot.suspended(&generation.name(index.name()))?;
        let signature = Signature::decode(&mut label)?;
        let done = label.narrow().ok()?;
        (done < signature.tasks).then_some(Self { signature, done })
    }

    /// The one that work with this signature can go on from.
    pub(super) fn signed(signature: &Signature, snapshot: &Snapshot, generation: Generation) -> Option<Self> {
        Self::of(signature.recipe.index, snapshot, generation).filter(|found| found.signature == *signature)
    }

    pub(super) fn encode(&self) -> Vec<u8> {
        let mut label = Vec::new();
        self.signature.encode(&mut label);
        label.put_varint(self.done as u64);
        label
    }

    pub(super) fn recipe(&self) -> Recipe {
        self.signature.recipe
    }

    pub(super) fn share_done(&self) -> f64 {
        self.done as f64 / self.signature.tasks as f64
    }

    pub fn describe(&self, facts: &Facts) -> UnfinishedBuild {
        let Recipe { index, epsilon, radius, spread } = self.recipe();
        let radius = radius.map(|weight| facts.units.to_user(Distance::whole(weight)));
        UnfinishedBuild {
            index,
            done: self.share_done(),
            epsilon,
            radius,
            spread: (index == Index::Silc).then_some(spread),
        }
    }
}
