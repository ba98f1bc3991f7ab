//! What builds keep in memory, which is known before they start.

use silcdb_index::network::Facts;

use super::recipe::Recipe;
use crate::{BuildOptions, Error, Index, Result, snapshot::State, threads::Threads};

const MEBIBYTE: u64 = 1 << 20;

/// An upper estimate for road networks: bytes a vertex, an arc and direction, and a vertex and thread.
fn rates(recipe: &Recipe) -> [u64; 3] {
    match (recipe.index, recipe.radius) {
        (Index::Hierarchy, _) => [140, 64, 8],
        (Index::Labels, _) => [90, 52, 0],
        (Index::Landmarks, _) => [120, 16, 0],
        (Index::Silc, Some(_)) => [70, 16, 0],
        (Index::Silc, None) => [150, 80, 8],
        (Index::Oracle, _) => [140, 20, 8],
        (Index::Pcp, _) => [220, 64, 16],
    }
}

fn needed(facts: &Facts, recipe: &Recipe, threads: u64) -> u64 {
    let ([per_vertex, per_arc, per_thread], directions) = (rates(recipe), if facts.is_symmetric { 1 } else { 2 });
    let fixed = (24 + 20 * threads) * MEBIBYTE;
    fixed
        + (per_vertex + per_thread * threads) * u64::from(facts.vertices)
        + per_arc * directions * u64::from(facts.directions)
}

/// The options with as many threads as fit the budget, if their number was left open. Refuses builds that cannot fit.
pub(super) fn fit(state: &State, steps: &[Recipe], options: &BuildOptions) -> Result<BuildOptions> {
    let Some(budget) = options.memory else { return Ok(options.clone()) };
    let greatest = |threads: usize| {
        steps
            .iter()
            .map(|step| (needed(&state.network.facts, step, threads as u64), step.index))
            .max_by_key(|step| step.0)
    };
    let (most, is_open) = (options.threads.count(), matches!(options.threads, Threads::Own(0)));
    let threads = (1..=most)
        .rev()
        .find(|&threads| !is_open || greatest(threads).is_none_or(|(needed, _)| needed <= budget))
        .unwrap_or(1);
    match greatest(threads) {
        Some((needed, index)) if needed > budget => Err(Error::TooLittleMemory { index, needed, budget }),
        _ => Ok(if is_open { options.clone().threads(threads) } else { options.clone() }),
    }
}

/// Refuses a merge that cannot fit: it holds a number or two for each vertex.
pub(super) fn check_merge(facts: &Facts, index: Index, options: &BuildOptions) -> Result<()> {
    let needed = 24 * MEBIBYTE + 32 * u64::from(facts.vertices);
    options
        .memory
        .filter(|&budget| budget < needed)
        .map_or(Ok(()), |budget| Err(Error::TooLittleMemory { index, needed, budget }))
}
