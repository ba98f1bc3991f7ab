//! What builds keep in memory, which is known before they start.

use silcdb_index::{Job, network::Facts};

use super::recipe::Recipe;
use crate::{BuildOptions, Error, Index, Result, snapshot::State};

const MEBIBYTE: u64 = 1 << 20;

/// An upper estimate for road networks: bytes a vertex, an arc and direction, and a vertex and thread.
fn rates(recipe: &Recipe) -> [u64; 3] {
    match (recipe.index, recipe.radius) {
        (Index::Hierarchy, _) => [140, 64, 8],
        (Index::Labels, _) => [90, 52, 0],
        (Index::Landmarks, _) => [120, 16, 0],
        (Index::Silc, Some(_)) => [70, 16, 0],
        (Index::Silc, None) => [150, 80, 8],
        (Index::Oracle, _) => [110, 16, 8],
        (Index::Pcp, _) => [190, 60, 16],
    }
}

fn needed(facts: &Facts, recipe: &Recipe, threads: u64) -> u64 {
    let ([per_vertex, per_arc, per_thread], directions) = (rates(recipe), if facts.is_symmetric { 1 } else { 2 });
    let fixed = (24 + 20 * threads) * MEBIBYTE;
    fixed
        + (per_vertex + per_thread * threads) * u64::from(facts.vertices)
        + per_arc * directions * u64::from(facts.directions)
}

/// Refuses builds of which one would not fit the budget.
pub(super) fn check(state: &State, steps: &[Recipe], options: &BuildOptions, job: Job<'_>) -> Result<()> {
    let threads = job.threads.current_num_threads() as u64;
    let greatest =
        steps.iter().map(|step| (needed(&state.network.facts, step, threads), step.index)).max_by_key(|step| step.0);
    match greatest.zip(options.memory) {
        Some(((needed, index), budget)) if needed > budget => Err(Error::TooLittleMemory { index, needed, budget }),
        _ => Ok(()),
    }
}
