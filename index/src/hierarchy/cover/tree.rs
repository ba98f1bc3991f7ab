//! A tree of the shortest paths from one root that no ranked vertex covers yet.

use super::Core;
use crate::{MinHeap, Vertex};

/// A search gives up once it has settled so many covered vertices for each one that is not, and the slack besides. One
/// long link, such as a ferry, would otherwise keep it going through the whole core.
const COVERED_PER_NODE: usize = 3;
const COVERED_SLACK: usize = 64;
const NO_PARENT: u32 = u32::MAX;

#[derive(Clone, Copy)]
pub(super) struct Node {
    pub vertex: Vertex,
    parent: u32,
    /// The index after the last node of its subtree.
    end: u32,
    /// The weight of the vertices in its subtree that are still uncovered. It is zero just if this one is covered.
    pub weight: u32,
}

/// The nodes are in preorder, so a subtree is a run of them.
pub(super) struct PathTree {
    pub nodes: Vec<Node>,
}

impl PathTree {
    /// Marks a node and all below it as covered, and returns how many of them were not.
    pub fn cover(&mut self, index: usize) -> usize {
        let Node { parent, end, weight, .. } = self.nodes[index];
        if weight == 0 {
            return 0;
        }
        let mut ancestor = parent;
        while let Some(node) = self.nodes.get_mut(ancestor as usize) {
            node.weight -= weight;
            ancestor = node.parent;
        }
        let mut covered = 0;
        let mut next = index;
        while next < end as usize {
            let node = &mut self.nodes[next];
            covered += usize::from(node.weight > 0);
            next = if std::mem::take(&mut node.weight) > 0 { next + 1 } else { node.end as usize };
        }
        covered
    }

    /// Drops the covered nodes.
    pub fn shrink(&mut self) {
        let mut kept_before = Vec::with_capacity(self.nodes.len() + 1);
        kept_before.push(0);
        for node in &self.nodes {
            kept_before.push(kept_before[kept_before.len() - 1] + u32::from(node.weight > 0));
        }
        self.nodes.retain(|node| node.weight > 0);
        self.nodes.shrink_to_fit();
        for node in &mut self.nodes {
            node.parent = kept_before.get(node.parent as usize).copied().unwrap_or(NO_PARENT);
            node.end = kept_before[node.end as usize];
        }
    }
}

/// Dijkstra's algorithm, which tells the paths that pass a ranked vertex from those that do not.
pub(super) struct TreeSearch {
    /// By vertex: twice the least cost so far, plus one if no path of that cost is covered. So a covered path wins a
    /// tie, as it does in a label. Between searches, all are `u64::MAX`.
    keys: Vec<u64>,
    /// By vertex: the index of the vertex before it among those in `settled`.
    parents: Vec<u32>,
    touched: Vec<Vertex>,
    queue: MinHeap<u64, Vertex>,
    /// The uncovered vertices in the order of their costs, with `end` as the size of the subtree.
    settled: Vec<Node>,
}

impl TreeSearch {
    pub fn new(vertices: usize) -> Self {
        Self {
            keys: vec![u64::MAX; vertices],
            parents: vec![NO_PARENT; vertices],
            touched: Vec::new(),
            queue: MinHeap::default(),
            settled: Vec::new(),
        }
    }

    pub fn grow(&mut self, core: &Core, is_ranked: &[bool], root: Vertex) -> PathTree {
        self.search(core, is_ranked, root);
        self.queue.clear();
        self.touched.drain(..).for_each(|vertex| self.keys[vertex.index()] = u64::MAX);
        PathTree { nodes: self.take_in_preorder() }
    }

    fn search(&mut self, core: &Core, is_ranked: &[bool], root: Vertex) {
        self.keys[root.index()] = 1;
        self.parents[root.index()] = NO_PARENT;
        self.touched.push(root);
        self.queue.push(1, root);
        let mut uncovered_entries = 1;
        let mut covered = 0;
        while uncovered_entries > 0
            && covered <= COVERED_PER_NODE * self.settled.len() + COVERED_SLACK
            && let Some((key, vertex)) = self.queue.pop()
        {
            if key > self.keys[vertex.index()] {
                continue;
            }
            uncovered_entries -= key & 1;
            let key = if is_ranked[vertex.index()] { key & !1 } else { key };
            let index = self.settled.len() as u32;
            if key & 1 == 1 {
                let weight = core.weights[vertex.index()];
                self.settled.push(Node { vertex, parent: self.parents[vertex.index()], end: 1, weight });
            } else {
                covered += 1;
            }
            for &(head, cost) in &core.links[vertex] {
                let next_key = key.saturating_add(2 * cost);
                let known = &mut self.keys[head.index()];
                if next_key < *known {
                    if *known == u64::MAX {
                        self.touched.push(head);
                    } else {
                        uncovered_entries -= *known & 1;
                    }
                    uncovered_entries += next_key & 1;
                    *known = next_key;
                    self.parents[head.index()] = index;
                    self.queue.push(next_key, head);
                }
            }
        }
    }

    fn take_in_preorder(&mut self) -> Vec<Node> {
        let settled = &mut self.settled;
        // A parent is settled before its children, so one pass backwards sums each subtree.
        for index in (1..settled.len()).rev() {
            let Node { parent, end: size, weight, .. } = settled[index];
            settled[parent as usize].end += size;
            settled[parent as usize].weight += weight;
        }
        let mut nodes = settled.clone();
        // By index in `settled`: where the node goes, and where its next child does.
        let mut places: Vec<[u32; 2]> = Vec::with_capacity(settled.len());
        for node in settled.drain(..) {
            let [parent, place] = places.get(node.parent as usize).copied().unwrap_or([NO_PARENT, 0]);
            if let Some([_, next_child]) = places.get_mut(node.parent as usize) {
                *next_child += node.end;
            }
            nodes[place as usize] = Node { parent, end: place + node.end, ..node };
            places.push([place, place + 1]);
        }
        nodes
    }
}
