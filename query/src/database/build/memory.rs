//! What builds keep in memory.
//!
//! What a road network needs follows from the counts of vertices, arcs and threads, so a build that cannot fit is
//! refused before any work. `Database::build_with` quotes the greatest of these figures.
//!
//! Other graphs may need far more. So a build first claims the part that is *certain*, being the same for every graph
//! of its size, and its builder then claims the rest as it comes. See [`silcdb_index::Memory`].

use silcdb_index::{Job, network::Facts, pairs::Filing};

use super::recipe::Recipe;
use crate::{BuildOptions, Error, Index, Result, StorageError, snapshot::State, threads::Threads};

const MEBIBYTE: u64 = 1 << 20;
/// What a build or a merge takes however small the network is.
const FIXED_BYTES: u64 = 24 * MEBIBYTE;
const BYTES_PER_THREAD: u64 = 20 * MEBIBYTE;
/// The part of that which no builder claims: a thread's stack, and what the allocator keeps for it.
const CERTAIN_BYTES_PER_THREAD: u64 = 4 * MEBIBYTE;
/// The sample of paths by which the top of the hierarchy is ranked.
const SAMPLE_BYTES_PER_VERTEX: u64 = 200;
const MOST_SAMPLE_BYTES: u64 = 448 * MEBIBYTE;
/// An assembler holds a number or two for each vertex, and that of an oracle by hash holds four.
const MERGE_BYTES_PER_VERTEX: u64 = 32;

/// The bytes that grow with the network.
struct Rates {
    per_vertex: u64,
    /// Counted twice in a network that is not symmetric.
    per_arc: u64,
    per_vertex_and_thread: u64,
}

impl Rates {
    fn bytes(&self, facts: &Facts, threads: u64) -> u64 {
        let arc_copies = if facts.is_symmetric { 1 } else { 2 };
        let for_vertices = (self.per_vertex + self.per_vertex_and_thread * threads) * u64::from(facts.vertices);
        for_vertices + self.per_arc * arc_copies * u64::from(facts.directions)
    }
}

/// All that a road network needs.
fn rates(recipe: &Recipe) -> Rates {
    match recipe.index {
        Index::Hierarchy => Rates { per_vertex: 140, per_arc: 64, per_vertex_and_thread: 8 },
        Index::Labels => Rates { per_vertex: 90, per_arc: 52, per_vertex_and_thread: 0 },
        Index::Landmarks => Rates { per_vertex: 120, per_arc: 16, per_vertex_and_thread: 0 },
        Index::Silc if recipe.radius.is_some() => Rates { per_vertex: 70, per_arc: 16, per_vertex_and_thread: 0 },
        Index::Silc => Rates { per_vertex: 150, per_arc: 80, per_vertex_and_thread: 8 },
        Index::Oracle => Rates { per_vertex: 140, per_arc: 20, per_vertex_and_thread: 8 },
        Index::Pcp => Rates { per_vertex: 220, per_arc: 64, per_vertex_and_thread: 16 },
        Index::HashOracle => Rates { per_vertex: 220, per_arc: 20, per_vertex_and_thread: 8 },
        Index::HashPcp => Rates { per_vertex: 300, per_arc: 64, per_vertex_and_thread: 16 },
    }
}

/// The part of [`rates`] that the builder does not claim: the network, and its arrays by vertex.
fn certain_rates(recipe: &Recipe) -> Rates {
    let all = rates(recipe);
    match recipe.index {
        Index::Hierarchy => Rates { per_vertex: 104, per_arc: 16, ..all },
        Index::Labels => Rates { per_vertex: 80, per_arc: 16, ..all },
        Index::Silc | Index::Pcp | Index::HashPcp => Rates { per_arc: 16, ..all },
        Index::Landmarks | Index::Oracle | Index::HashOracle => all,
    }
}

/// Runs the builder of `recipe` within the memory of `job`.
pub(super) fn within_budget<T>(
    facts: &Facts,
    recipe: &Recipe,
    job: Job<'_>,
    build: impl FnOnce() -> Result<T>,
) -> Result<T> {
    let threads = job.threads.count() as u64;
    let certain = FIXED_BYTES + CERTAIN_BYTES_PER_THREAD * threads + certain_rates(recipe).bytes(facts, threads);
    let claim = job.memory.claim(usize::try_from(certain).unwrap_or(usize::MAX));
    match claim.map_err(Error::from).and_then(|_claim| build()) {
        Err(Error::Storage(StorageError::OverBudget { needed, budget, .. })) => {
            Err(Error::TooLittleMemory { index: recipe.index, needed, budget, is_outgrown: true })
        }
        outcome => outcome,
    }
}

fn bytes_needed(facts: &Facts, recipe: &Recipe, threads: u64) -> u64 {
    let for_sample = (SAMPLE_BYTES_PER_VERTEX * u64::from(facts.vertices)).min(MOST_SAMPLE_BYTES);
    let for_order = if recipe.index == Index::Hierarchy { for_sample } else { 0 };
    FIXED_BYTES + BYTES_PER_THREAD * threads + rates(recipe).bytes(facts, threads) + for_order
}

/// The options with as many threads as fit the budget, if their number was left open. Refuses builds that cannot fit.
pub(super) fn fit(state: &State, steps: &[Recipe], options: &BuildOptions) -> Result<BuildOptions> {
    let Some(budget) = options.memory else { return Ok(options.clone()) };
    // Steps run one after another, so only the largest counts.
    let check = |threads: usize| {
        let needs = steps.iter().map(|step| (step.index, bytes_needed(&state.network.facts, step, threads as u64)));
        match needs.max_by_key(|&(_, needed)| needed) {
            Some((index, needed)) if needed > budget => {
                Err(Error::TooLittleMemory { index, needed, budget, is_outgrown: false })
            }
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
    let needed = FIXED_BYTES
        + MERGE_BYTES_PER_VERTEX * (1 + u64::from(index.filing() == Filing::Hash)) * u64::from(facts.vertices);
    match options.memory {
        Some(budget) if budget < needed => Err(Error::TooLittleMemory { index, needed, budget, is_outgrown: false }),
        Some(_) | None => Ok(()),
    }
}
