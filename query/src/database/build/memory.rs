//! What builds keep in memory, which is known before they start.
//!
//! The figures are upper estimates for road networks. They follow from the counts of vertices, arcs and threads alone,
//! so a build that cannot fit is refused before any work. `Database::build_with` quotes the greatest of them.

use silcdb_index::network::Facts;

use super::recipe::Recipe;
use crate::{BuildOptions, Error, Index, Result, snapshot::State, threads::Threads};

const MEBIBYTE: u64 = 1 << 20;
/// What a build or a merge takes however small the network is.
const FIXED_BYTES: u64 = 24 * MEBIBYTE;
const BYTES_PER_THREAD: u64 = 20 * MEBIBYTE;
/// The sample of paths by which the top of the hierarchy is ranked.
const SAMPLE_BYTES_PER_VERTEX: u64 = 200;
const MOST_SAMPLE_BYTES: u64 = 448 * MEBIBYTE;
/// An assembler holds a number or two for each vertex.
const MERGE_BYTES_PER_VERTEX: u64 = 32;

/// The bytes that grow with the network.
struct Rates {
    per_vertex: u64,
    /// Counted twice in a network that is not symmetric.
    per_arc: u64,
    per_vertex_and_thread: u64,
}

fn rates(recipe: &Recipe) -> Rates {
    match recipe.index {
        Index::Hierarchy => Rates { per_vertex: 140, per_arc: 64, per_vertex_and_thread: 8 },
        Index::Labels => Rates { per_vertex: 90, per_arc: 52, per_vertex_and_thread: 0 },
        Index::Landmarks => Rates { per_vertex: 120, per_arc: 16, per_vertex_and_thread: 0 },
        Index::Silc if recipe.radius.is_some() => Rates { per_vertex: 70, per_arc: 16, per_vertex_and_thread: 0 },
        Index::Silc => Rates { per_vertex: 150, per_arc: 80, per_vertex_and_thread: 8 },
        Index::Oracle => Rates { per_vertex: 140, per_arc: 20, per_vertex_and_thread: 8 },
        Index::Pcp => Rates { per_vertex: 220, per_arc: 64, per_vertex_and_thread: 16 },
    }
}

fn bytes_needed(facts: &Facts, recipe: &Recipe, threads: u64) -> u64 {
    let rates = rates(recipe);
    let arc_copies = if facts.is_symmetric { 1 } else { 2 };
    let for_vertices = (rates.per_vertex + rates.per_vertex_and_thread * threads) * u64::from(facts.vertices);
    let for_arcs = rates.per_arc * arc_copies * u64::from(facts.directions);
    let for_sample = (SAMPLE_BYTES_PER_VERTEX * u64::from(facts.vertices)).min(MOST_SAMPLE_BYTES);
    let for_order = if recipe.index == Index::Hierarchy { for_sample } else { 0 };
    FIXED_BYTES + BYTES_PER_THREAD * threads + for_vertices + for_arcs + for_order
}

/// The options with as many threads as fit the budget, if their number was left open. Refuses builds that cannot fit.
pub(super) fn fit(state: &State, steps: &[Recipe], options: &BuildOptions) -> Result<BuildOptions> {
    let Some(budget) = options.memory else { return Ok(options.clone()) };
    // Steps run one after another, so only the largest counts.
    let check = |threads: usize| {
        let needs = steps.iter().map(|step| (step.index, bytes_needed(&state.network.facts, step, threads as u64)));
        match needs.max_by_key(|&(_, needed)| needed) {
            Some((index, needed)) if needed > budget => Err(Error::TooLittleMemory { index, needed, budget }),
            Some(_) | None => Ok(()),
        }
    };
    let most_threads = options.threads.count();
    let is_number_open = matches!(options.threads, Threads::Own(0));
    if !is_number_open {
        check(most_threads)?;
        return Ok(options.clone());
    }
    // If none fits, the refusal says what one thread would need.
    let threads = (1..=most_threads).rev().find(|&threads| check(threads).is_ok()).unwrap_or(1);
    check(threads)?;
    Ok(options.clone().threads(threads))
}

/// Refuses a merge that cannot fit.
pub(super) fn check_merge(facts: &Facts, index: Index, options: &BuildOptions) -> Result<()> {
    let needed = FIXED_BYTES + MERGE_BYTES_PER_VERTEX * u64::from(facts.vertices);
    match options.memory {
        Some(budget) if budget < needed => Err(Error::TooLittleMemory { index, needed, budget }),
        Some(_) | None => Ok(()),
    }
}
