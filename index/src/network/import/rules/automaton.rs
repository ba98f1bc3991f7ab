//! Recognises all forbidden and costed sequences of roads at once (Aho and Corasick, "Efficient String Matching: An Aid
//! to Bibliographic Search", 1975).
//!
//! A state is the longest end of the route so far that begins some sequence. Every shorter end that does is a suffix of
//! that one, so the state holds all that the rules can ask of the past.

use rustc_hash::FxHashMap;

use crate::network::import::pending_road::Step;

/// The cost of a sequence that no route may hold.
pub const FORBIDDEN: u64 = u64::MAX;

/// The cost of two patterns that end together. No sum of costs becomes a ban: import refuses one that is so large.
fn joint_cost(a: u64, b: u64) -> u64 {
    if a == FORBIDDEN || b == FORBIDDEN { FORBIDDEN } else { a.saturating_add(b).min(FORBIDDEN - 1) }
}

/// A sequence of two or more steps, and what a route pays for holding it.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub struct Pattern {
    pub steps: Vec<Step>,
    pub cost: u64,
}

/// The beginning of a pattern, by its number in the trie. The default is the empty one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Prefix(u32);

#[derive(Clone, Copy, Default)]
struct Node {
    /// The longest proper suffix that is a prefix too.
    suffix: Prefix,
    /// Of the patterns that end here, those among its suffixes included.
    cost: u64,
    has_children: bool,
}

pub struct Automaton {
    nodes: Vec<Node>,
    children: FxHashMap<(Prefix, Step), Prefix>,
}

impl Automaton {
    pub fn new(patterns: &[Pattern]) -> Self {
        let mut automaton = Self { nodes: vec![Node::default()], children: FxHashMap::default() };
        // The trie grows level by level, so that the suffixes of a new node, which are shorter, are already there.
        let mut unfinished: Vec<_> = patterns.iter().map(|pattern| (pattern, Prefix::default())).collect();
        let mut depth = 0;
        while !unfinished.is_empty() {
            for (pattern, prefix) in &mut unfinished {
                *prefix = automaton.child(*prefix, pattern.steps[depth]);
                if pattern.steps.len() == depth + 1 {
                    let node = &mut automaton.nodes[prefix.0 as usize];
                    node.cost = joint_cost(node.cost, pattern.cost);
                }
            }
            depth += 1;
            unfinished.retain(|(pattern, _)| pattern.steps.len() > depth);
        }
        automaton
    }

    fn node(&self, prefix: Prefix) -> Node {
        self.nodes[prefix.0 as usize]
    }

    /// The child of a node, which is added if need be.
    fn child(&mut self, parent: Prefix, step: Step) -> Prefix {
        if let Some(&child) = self.children.get(&(parent, step)) {
            return child;
        }
        let suffix =
            if parent == Prefix::default() { parent } else { self.longest_after(self.node(parent).suffix, step) };
        let child = Prefix(self.nodes.len() as u32);
        self.nodes.push(Node { suffix, cost: self.node(suffix).cost, has_children: false });
        self.nodes[parent.0 as usize].has_children = true;
        self.children.insert((parent, step), child);
        child
    }

    /// The longest prefix that ends `prefix` followed by `step`.
    fn longest_after(&self, mut prefix: Prefix, step: Step) -> Prefix {
        loop {
            match self.children.get(&(prefix, step)) {
                Some(&child) => return child,
                None if prefix == Prefix::default() => return prefix,
                None => prefix = self.node(prefix).suffix,
            }
        }
    }

    /// The state after one more step and what that step costs, unless it completes a forbidden sequence.
    pub fn advance(&self, prefix: Prefix, step: Step) -> Option<(Prefix, u64)> {
        let mut next = self.longest_after(prefix, step);
        let cost = self.node(next).cost;
        // A whole pattern that begins no longer one has no more to say, and keeping it would take a copy of a vertex.
        while next != Prefix::default() && !self.node(next).has_children {
            next = self.node(next).suffix;
        }
        (cost != FORBIDDEN).then_some((next, cost))
    }
}
