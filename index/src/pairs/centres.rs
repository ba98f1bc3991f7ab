//! The centre and the radii of every block, from the bottom up.
//!
//! The farthest vertex of a block is found without measuring most of them, since the balls of its parts bound their
//! distances. The centre is the candidate that is nearest to the farthest vertices of the candidates before it.

use silcdb_engine::Result;
use smallvec::SmallVec;

use super::blocks::{Ball, Block, Node};
use crate::labels::{LabelCache, LabelSource};
use crate::network::{Facts, Graph};
use crate::{Direction, Job, Vertex};

/// Blocks up to this size are measured with all their parts by one thread.
const TASK_VERTICES: usize = 2048;
const CANDIDATES: usize = 24;
const ROUNDS: usize = 4;

/// The nodes of some blocks, with the means to measure them.
struct Survey<'a> {
    facts: &'a Facts,
    vertices: &'a [Vertex],
    nodes: &'a mut [Node],
    /// The number of the first of `nodes`.
    base: u32,
    labels: &'a mut LabelCache,
}

/// Fills in the balls of `nodes`, whose middles are known.
pub(super) fn measure(
    graph: &Graph,
    labels: LabelSource<'_>,
    vertices: &[Vertex],
    roots: &[Block],
    nodes: &mut [Node],
    job: Job<'_>,
) -> Result<()> {
    let (mut small, mut large, mut waiting) = (Vec::new(), Vec::new(), Vec::from_iter(roots.iter().rev().copied()));
    while let Some(block) = waiting.pop() {
        if block.len() > TASK_VERTICES {
            large.push(block);
            waiting.extend(block.cut(nodes[block.node as usize].middle).into_iter().rev());
        } else if block.len() > 1 {
            small.push(block);
        }
    }
    let (facts, caches) = (&graph.facts, job.scratch());
    let cache = || caches.get_or(|| LabelCache::new(labels, facts));
    let (mut rest, mut passed) = (&mut *nodes, 0);
    let tasks = small.into_iter().map(|block| {
        let own;
        (own, rest) = std::mem::take(&mut rest)[block.node as usize - passed..].split_at_mut(block.len() - 1);
        passed = block.node as usize + own.len();
        (block, own)
    });
    job.in_order(
        tasks,
        16,
        |(block, nodes)| {
            Survey { facts, vertices, nodes, base: block.node, labels: &mut cache() }.all(block).map(|()| block)
        },
        |block| job.report("blocks", block.end as usize, vertices.len()),
    )?;
    let mut survey = Survey { facts, vertices, nodes, base: 0, labels: &mut cache() };
    large.iter().rev().zip(1..).try_for_each(|(&block, done)| {
        survey.one(block)?;
        job.report("large blocks", done, large.len())
    })
}

/// The least `f32` that is no less.
fn rounded_up(weight: u64) -> f32 {
    Some(weight as f32).filter(|&rounded| rounded as u64 >= weight).unwrap_or((weight as f32).next_up())
}

impl Survey<'_> {
    fn halves(&self, block: Block) -> [Block; 2] {
        block.cut(self.nodes[(block.node - self.base) as usize].middle)
    }

    fn ball(&self, block: Block) -> Ball {
        match block.len() {
            1 => Ball { centre: self.vertices[block.start as usize], radii: [0.0; 2] },
            _ => self.nodes[(block.node - self.base) as usize].ball,
        }
    }

    fn weight(&mut self, centre: Vertex, other: Vertex, direction: Direction) -> Result<u64> {
        let (from, to) = if direction == Direction::Forward { (centre, other) } else { (other, centre) };
        Ok(self.facts.costs.weight(self.labels.cost(from, to)?))
    }

    /// Measures a block and all its parts.
    fn all(&mut self, block: Block) -> Result<()> {
        if block.len() == 1 {
            return Ok(());
        }
        self.halves(block).into_iter().try_for_each(|half| self.all(half))?;
        self.one(block)
    }

    /// Raises `best` to the weight and the vertex of any in the block that is farther.
    fn farthest(&mut self, centre: Vertex, block: Block, direction: Direction, best: &mut (u64, Vertex)) -> Result<()> {
        let mut parts = self.halves(block).map(|half| (0, half));
        for (bound, half) in &mut parts {
            let ball = self.ball(*half);
            let weight = self.weight(centre, ball.centre, direction)?;
            (*best, *bound) = ((*best).max((weight, ball.centre)), weight + ball.radii[direction as usize] as u64);
        }
        parts.sort_by_key(|&(bound, _)| !bound);
        parts.into_iter().try_for_each(|(bound, half)| {
            if bound > best.0 { self.farthest(centre, half, direction, best) } else { Ok(()) }
        })
    }

    /// Measures a block whose parts have been measured.
    fn one(&mut self, block: Block) -> Result<()> {
        let mut parts = SmallVec::<[Block; CANDIDATES]>::from_slice(&self.halves(block));
        while parts.len() < CANDIDATES
            && let Some(largest) = parts.iter_mut().filter(|part| part.len() > 1).max_by_key(|part| part.len())
        {
            let [first, second] = self.halves(*largest);
            *largest = first;
            parts.push(second);
        }
        // Each with lower bounds on its radii.
        let mut candidates: SmallVec<[_; CANDIDATES]> =
            parts.iter().map(|&part| (self.ball(part).centre, [0u64; 2])).collect();
        let directions = &Direction::BOTH[..if self.facts.is_symmetric { 1 } else { 2 }];
        let mut best = (u64::MAX, Ball::default());
        for _ in 0..ROUNDS {
            let hopeful = candidates.iter().map(|&(centre, [out, back])| (out + back, centre)).min();
            let Some((_, centre)) = hopeful.filter(|&(least, _)| least < best.0) else { break };
            let mut radii = [0; 2];
            for &direction in directions {
                let mut farthest = (0, centre);
                self.farthest(centre, block, direction, &mut farthest)?;
                radii[direction as usize] = farthest.0;
                for (other, known) in &mut candidates {
                    known[direction as usize] =
                        known[direction as usize].max(self.weight(*other, farthest.1, direction)?);
                }
            }
            if radii[0] + radii[1] < best.0 {
                best = (
                    radii[0] + radii[1],
                    Ball { centre, radii: [radii[0], radii[directions.len() - 1]].map(rounded_up) },
                );
            }
        }
        self.nodes[(block.node - self.base) as usize].ball = best.1;
        Ok(())
    }
}
