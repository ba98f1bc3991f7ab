//! The representative and the radii of every block, from the bottom up.
//!
//! Algorithm 1 of "Distance Oracles for Spatial Networks" picks a representative at random. A central one has smaller
//! radii, so pairs are well separated sooner and the oracle is smaller. Any choice is correct, as long as the invariant
//! holds: no vertex of a block is farther from its representative, in either direction, than the radius.

use silcdb_engine::Result;
use smallvec::SmallVec;

use super::block::{Ball, BlockNode, VertexBlock};
use crate::labels::{LabelCache, LabelSource};
use crate::network::{Facts, Graph};
use crate::{Direction, Job, Vertex};

/// Blocks up to this size are measured with all their parts by one thread.
const TASK_VERTICES: usize = 2048;
const TASKS_PER_THREAD: usize = 16;
/// The most vertices that are considered as the representative of a block.
const CANDIDATES: usize = 24;
/// The most of those whose radii are measured.
const MEASURED_CANDIDATES: usize = 4;

/// Fills in the balls of `nodes`, whose middles are known. `vertices` are in the order of their ranks.
pub(super) fn choose_all(
    graph: &Graph,
    labels: LabelSource<'_>,
    vertices: &[Vertex],
    roots: &[VertexBlock],
    nodes: &mut [BlockNode],
    job: Job<'_>,
) -> Result<()> {
    // Both lists come out in preorder, which is the order of the nodes.
    let mut small_blocks = Vec::new();
    let mut large_blocks = Vec::new();
    let mut waiting: Vec<VertexBlock> = roots.iter().rev().copied().collect();
    while let Some(block) = waiting.pop() {
        if block.len() > TASK_VERTICES {
            large_blocks.push(block);
            waiting.extend(block.split_at(nodes[block.node as usize].middle).into_iter().rev());
        } else if !block.is_single() {
            small_blocks.push(block);
        }
    }

    let facts = &graph.facts;
    let caches = job.scratch();
    let cache = || caches.get_or(|| LabelCache::new(labels, facts));

    // The nodes of a block are adjacent, so each task can be lent a slice of its own.
    let mut rest = &mut *nodes;
    let mut rest_start = 0;
    let tasks = small_blocks.into_iter().map(|block| {
        let wanted = block.nodes();
        let (own, after) = std::mem::take(&mut rest)[wanted.start - rest_start..].split_at_mut(wanted.len());
        rest = after;
        rest_start = wanted.end;
        (block, own)
    });
    job.in_order(
        tasks,
        TASKS_PER_THREAD,
        |(block, nodes)| {
            let mut finder = BallFinder { facts, vertices, nodes, first_node: block.node, labels: &mut cache() };
            finder.choose_in_subtree(block)?;
            Ok(block)
        },
        |block| job.report("blocks", block.end as usize, vertices.len()),
    )?;

    // Preorder backwards meets every block after its halves.
    let mut finder = BallFinder { facts, vertices, nodes, first_node: 0, labels: &mut cache() };
    for (&block, done) in large_blocks.iter().rev().zip(1..) {
        finder.choose(block)?;
        job.report("large blocks", done, large_blocks.len())?;
    }
    Ok(())
}

/// The least `f32` that is no less than a weight.
fn rounded_up(weight: u64) -> f32 {
    let nearest = weight as f32;
    if nearest as u64 >= weight { nearest } else { nearest.next_up() }
}

/// A vertex that may become the representative of a block.
struct Candidate {
    vertex: Vertex,
    /// By direction: a lower bound on its radius.
    least_radii: [u64; 2],
}

impl Candidate {
    fn least_sum(&self) -> u64 {
        self.least_radii[0] + self.least_radii[1]
    }
}

/// The farthest vertex that a search has met.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Farthest {
    weight: u64,
    vertex: Vertex,
}

/// Finds the balls of the blocks that a range of nodes belongs to.
struct BallFinder<'a> {
    facts: &'a Facts,
    vertices: &'a [Vertex],
    nodes: &'a mut [BlockNode],
    /// The index in the whole tree of the first of `nodes`.
    first_node: u32,
    labels: &'a mut LabelCache,
}

impl BallFinder<'_> {
    fn index_of(&self, block: VertexBlock) -> usize {
        (block.node - self.first_node) as usize
    }

    fn halves(&self, block: VertexBlock) -> [VertexBlock; 2] {
        block.split_at(self.nodes[self.index_of(block)].middle)
    }

    fn ball(&self, block: VertexBlock) -> Ball {
        if block.is_single() {
            Ball::of_vertex(self.vertices[block.start as usize])
        } else {
            self.nodes[self.index_of(block)].ball
        }
    }

    /// The weight from `origin` to `other`, or backward from `other` to `origin`.
    fn weight(&mut self, origin: Vertex, other: Vertex, direction: Direction) -> Result<u64> {
        let cost = match direction {
            Direction::Forward => self.labels.cost(origin, other)?,
            Direction::Backward => self.labels.cost(other, origin)?,
        };
        Ok(self.facts.costs.weight(cost))
    }

    /// Finds the balls of a block and of all blocks inside it.
    fn choose_in_subtree(&mut self, block: VertexBlock) -> Result<()> {
        if block.is_single() {
            return Ok(());
        }
        for half in self.halves(block) {
            self.choose_in_subtree(half)?;
        }
        self.choose(block)
    }

    /// Finds the ball of a block, given those of all blocks inside it.
    fn choose(&mut self, block: VertexBlock) -> Result<()> {
        let mut candidates = self.candidates(block);
        let directions = self.facts.distinct_directions();
        let mut best_ball = Ball::default();
        let mut best_sum = u64::MAX;
        for _ in 0..MEASURED_CANDIDATES {
            let most_hopeful = candidates.iter().map(|candidate| (candidate.least_sum(), candidate.vertex)).min();
            let Some((least_sum, representative)) = most_hopeful else { break };
            if least_sum >= best_sum {
                break;
            }
            let mut radii = [0; 2];
            for &direction in directions {
                let mut farthest = Farthest { weight: 0, vertex: representative };
                self.find_farthest(representative, block, direction, &mut farthest)?;
                radii[direction as usize] = farthest.weight;
                // That vertex lies on the rim of the block, so it gives a good bound on every candidate's radius.
                for candidate in &mut candidates {
                    let weight = self.weight(candidate.vertex, farthest.vertex, direction)?;
                    let least_radius = &mut candidate.least_radii[direction as usize];
                    *least_radius = weight.max(*least_radius);
                }
            }
            let [outward, inward] = radii;
            if outward + inward < best_sum {
                best_sum = outward + inward;
                let inward = if self.facts.is_symmetric { outward } else { inward };
                best_ball = Ball { representative, radii: [outward, inward].map(rounded_up) };
            }
        }
        self.nodes[self.index_of(block)].ball = best_ball;
        Ok(())
    }

    /// Cuts a block into parts by always halving the largest, and returns the representatives of those.
    fn candidates(&self, block: VertexBlock) -> SmallVec<[Candidate; CANDIDATES]> {
        let mut parts = SmallVec::<[VertexBlock; CANDIDATES]>::from_slice(&self.halves(block));
        while parts.len() < CANDIDATES
            && let Some(largest) = parts.iter_mut().filter(|part| !part.is_single()).max_by_key(|part| part.len())
        {
            let [first, second] = self.halves(*largest);
            *largest = first;
            parts.push(second);
        }
        parts.iter().map(|&part| Candidate { vertex: self.ball(part).representative, least_radii: [0; 2] }).collect()
    }

    /// Raises `farthest` to the vertex of the block that is farthest from `origin`, by branch and bound.
    fn find_farthest(
        &mut self,
        origin: Vertex,
        block: VertexBlock,
        direction: Direction,
        farthest: &mut Farthest,
    ) -> Result<()> {
        let mut halves = self.halves(block).map(|half| (0, half));
        for (bound, half) in &mut halves {
            let ball = self.ball(*half);
            let weight = self.weight(origin, ball.representative, direction)?;
            *farthest = (*farthest).max(Farthest { weight, vertex: ball.representative });
            // By the triangle inequality, nothing in the half is farther than this.
            *bound = weight + ball.radii[direction as usize] as u64;
        }
        halves.sort_by_key(|&(bound, _)| std::cmp::Reverse(bound));
        for (bound, half) in halves {
            // A single vertex never passes: its bound is its own weight, which has just been counted.
            if bound > farthest.weight {
                self.find_farthest(origin, half, direction, farthest)?;
            }
        }
        Ok(())
    }
}
