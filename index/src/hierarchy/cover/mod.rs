//! Ranking the highest vertices by the shortest paths that they cover.
//!
//! Contraction judges a vertex by its neighbourhood, which does well for the low ranks. But the size of the labels is
//! settled at the top, where what counts is how many shortest paths of the whole network pass a vertex. So the last few
//! percent, the *core*, are ranked from the top down: next is the vertex that covers the most new paths for each label
//! that it joins (Delling, Goldberg, Pajor and Werneck, "Robust Distance Queries on Massive Networks", 2014).
//!
//! The paths are a sample, kept as trees. As ranked vertices cut the trees down, more are grown, so the sample stays
//! about the same size and gets more exact. The roots come in a fixed order, so the result does not depend on threads.

mod tree;

use rayon::prelude::*;
use silcdb_engine::Result;

use self::tree::{Node, PathTree, TreeSearch};
use crate::job::Scratch;
use crate::{Job, MinHeap, Vertex, adjacency::Adjacency, scramble::scramble};

/// The sample has so many nodes for each vertex of the core. Twice as many gain less than 1% in the size of labels.
const NODES_PER_VERTEX: usize = 64;
/// This bounds its memory.
const MOST_NODES: usize = 1 << 24;
/// New trees are grown when this percentage of the sample is left.
const PERCENT_KEPT: usize = 60;
/// A node is in its tree, and in the list of its vertex.
const BYTES_PER_NODE: usize = size_of::<Node>() + size_of::<[u32; 2]>();
const LEAST_TREES_AT_ONCE: usize = 8;

/// The vertices that contraction has left, numbered from 0, with the distances of the network between them.
pub(super) struct Core {
    /// The head and the cost of each link.
    pub links: Adjacency<(Vertex, u64)>,
    /// By vertex: how many of the network's it stands for, which is at least itself.
    pub weights: Vec<u32>,
}

struct Cover<'a> {
    core: &'a Core,
    trees: Vec<PathTree>,
    /// The uncovered nodes in all trees.
    nodes: usize,
    /// The vertices that have had no tree, the next one last.
    roots: Vec<Vertex>,
    is_ranked: Vec<bool>,
    highest_first: Vec<Vertex>,
    searches: Scratch<TreeSearch>,
}

impl Core {
    /// All its vertices, from the highest to the lowest.
    pub fn rank(&self, job: Job<'_>, report: impl Fn() -> Result<()>) -> Result<Vec<Vertex>> {
        let count = self.weights.len();
        let mut roots: Vec<Vertex> = self.links.vertices().collect();
        roots.sort_unstable_by_key(|&vertex| scramble(vertex));
        let mut cover = Cover {
            core: self,
            trees: Vec::new(),
            nodes: 0,
            roots,
            is_ranked: vec![false; count],
            highest_first: Vec::with_capacity(count),
            searches: job.scratch(),
        };
        let budget = (NODES_PER_VERTEX * count).min(MOST_NODES);
        let mut claim = job.memory.claim(0)?;
        while cover.highest_first.len() < count {
            while cover.nodes < budget && !cover.roots.is_empty() {
                report()?;
                job.threads.run(|| cover.grow_trees(budget))?;
                claim.cover(cover.nodes * BYTES_PER_NODE)?;
            }
            report()?;
            cover.rank_until(cover.nodes * PERCENT_KEPT / 100);
        }
        Ok(cover.highest_first)
    }
}

impl Cover<'_> {
    /// Adds about as many trees as fill the sample up to `budget` nodes, or at most doubles their number.
    fn grow_trees(&mut self, budget: usize) {
        let typical_size = self.nodes / self.trees.len().max(1) + 1;
        let wanted = ((budget - self.nodes) / typical_size).min(self.trees.len()).max(LEAST_TREES_AT_ONCE);
        let roots = self.roots.split_off(self.roots.len().saturating_sub(wanted));
        let grow = |&root: &Vertex| {
            self.searches.get_or(|| TreeSearch::new(self.is_ranked.len())).grow(self.core, &self.is_ranked, root)
        };
        let trees: Vec<_> = roots.par_iter().map(grow).collect();
        self.nodes += trees.iter().map(|tree| tree.nodes.len()).sum::<usize>();
        self.trees.extend(trees);
    }

    /// The paths that a vertex would cover for each label that it would join. `nodes` are its own, as indexes of a tree
    /// and in that tree.
    fn score(&self, nodes: &[[u32; 2]]) -> f64 {
        let weights = nodes.iter().map(|&[tree, index]| self.trees[tree as usize].nodes[index as usize].weight);
        let mut paths = 0;
        let mut labels = 0;
        let mut greatest = [0; 2];
        for weight in weights.map(u64::from) {
            paths += weight;
            labels += u64::from(weight > 0);
            greatest = [greatest[0].max(weight), greatest[1].max(weight.min(greatest[0]))];
        }
        // Any vertex near a root has most of that tree below it. In a sample that is luck, so it is left out.
        if !self.roots.is_empty() {
            paths -= greatest[0] + greatest[1];
        }
        paths as f64 / (labels + 1) as f64
    }

    /// Ranks vertices until no more than so many nodes are uncovered.
    fn rank_until(&mut self, nodes_left: usize) {
        let all_nodes = self.trees.iter().zip(0..).flat_map(|(tree, number)| {
            tree.nodes.iter().zip(0..).map(move |(node, index)| (node.vertex, [number, index]))
        });
        let nodes = Adjacency::<[u32; 2]>::group(self.is_ranked.len(), all_nodes);
        // Scores are not negative, so the greatest has the least of these keys.
        let key = |cover: &Self, vertex: Vertex| (!cover.score(&nodes[vertex]).to_bits(), scramble(vertex));
        let unranked = nodes.vertices().filter(|vertex| !self.is_ranked[vertex.index()]);
        let mut queue: MinHeap<_, _> = unranked.map(|vertex| (key(self, vertex), vertex)).collect();
        while let Some((_, vertex)) = queue.pop() {
            // Scores seldom rise as paths are covered, so only the vertex at the front is brought up to date.
            let current = key(self, vertex);
            if queue.least().is_some_and(|next| next < current) {
                queue.push(current, vertex);
                continue;
            }
            self.is_ranked[vertex.index()] = true;
            self.highest_first.push(vertex);
            for &[tree, index] in &nodes[vertex] {
                self.nodes -= self.trees[tree as usize].cover(index as usize);
            }
            if self.nodes <= nodes_left {
                break;
            }
        }
        self.trees.iter_mut().for_each(PathTree::shrink);
        self.trees.retain(|tree| !tree.nodes.is_empty());
    }
}
