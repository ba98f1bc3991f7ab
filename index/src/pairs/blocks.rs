//! The tree of blocks of each strong component: its quadtree, with each cell cut along one axis at a time.
//!
//! A pair of blocks is opened by halving the one whose *level* comes first. Levels follow the blocks' radii in the
//! network, so that is nearly always the larger, and yet the order of the steps is one that a key can spell out.

use std::ops::Range;

use silcdb_engine::Result;
use silcdb_engine::codec::bit_width;

use super::{Code, LEVELS, centres};
use crate::{Job, Vertex, adjacency::Adjacency, labels::LabelSource, network::Graph};

/// Some vertices of one component, as a range of *ranks*: places in the order of component and Morton code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Block {
    pub start: u32,
    pub end: u32,
    /// Its node, if it has two vertices or more. The nodes inside it follow that one.
    pub node: u32,
}

impl Block {
    #[inline]
    pub fn ranks(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }

    #[inline]
    pub fn len(self) -> usize {
        self.ranks().len()
    }

    /// The blocks before a rank and from it on.
    #[inline]
    pub fn cut(self, middle: u32) -> [Self; 2] {
        [
            Self { end: middle, node: self.node + 1, ..self },
            Self { start: middle, node: self.node + (middle - self.start), ..self },
        ]
    }

    #[inline]
    pub fn overlaps(self, other: Self) -> bool {
        self.start < other.end && other.start < self.end
    }
}

/// A vertex of a block, and bounds on the weight from it to the others and from the others to it.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Ball {
    pub centre: Vertex,
    /// By direction.
    pub radii: [f32; 2],
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Node {
    /// The first rank of the second half.
    pub middle: u32,
    pub ball: Ball,
    level: u8,
    /// The most halvings down to a vertex.
    height: u8,
}

pub(super) struct Blocks {
    /// The vertices of each component. Together they are in the order of ranks.
    components: Adjacency<Vertex>,
    nodes: Vec<Node>,
}

impl Blocks {
    pub fn new(graph: &Graph, labels: LabelSource<'_>, job: Job<'_>) -> Result<Self> {
        let count = graph.strong_components.iter().max().map_or(0, |&last| last as usize + 1);
        let members = graph
            .strong_components
            .iter()
            .zip(graph.arcs.vertices())
            .map(|(&component, vertex)| (Vertex(component), vertex));
        let mut blocks =
            Self { components: Adjacency::group(count, members), nodes: vec![Node::default(); graph.len()] };
        let roots: Vec<Block> = blocks.roots().map(|(_, root)| root).collect();
        for &root in &roots {
            blocks.divide(graph, root, LEVELS);
        }
        centres::measure(graph, labels, blocks.components.items(), &roots, &mut blocks.nodes, job)?;
        roots.iter().filter(|root| root.len() > 1).for_each(|&root| blocks.assign_levels(root));
        Ok(blocks)
    }

    /// Each component with the block of all its vertices.
    pub fn roots(&self) -> impl Iterator<Item = (u32, Block)> {
        (0..self.components.len() as u32).filter_map(|component| Some((component, self.root(component)?)))
    }

    pub fn root(&self, component: u32) -> Option<Block> {
        let &[start, end] = self.components.starts().get(component as usize..)?.first_chunk()?;
        (start < end).then_some(Block { start, end, node: start })
    }

    /// By rank.
    pub fn vertices(&self) -> &[Vertex] {
        self.components.items()
    }

    #[inline]
    pub fn halves(&self, block: Block) -> [Block; 2] {
        block.cut(self.nodes[block.node as usize].middle)
    }

    #[inline]
    pub fn ball(&self, block: Block) -> Ball {
        match block.len() {
            1 => Ball { centre: self.vertices()[block.start as usize], radii: [0.0; 2] },
            _ => self.nodes[block.node as usize].ball,
        }
    }

    /// The level at which a block is halved, which for one vertex never comes.
    #[inline]
    pub fn level(&self, block: Block) -> u32 {
        if block.len() == 1 { LEVELS } else { self.nodes[block.node as usize].level.into() }
    }

    pub fn code(&self, graph: &Graph, vertex: Vertex) -> Code {
        let (component, mut bits) = (graph.strong_components[vertex.index()], 0);
        let mut block = self.root(component);
        while let Some(whole) = block.filter(|block| block.len() > 1) {
            let halves = self.halves(whole);
            let is_second = vertex >= self.vertices()[halves[1].start as usize];
            bits |= u64::from(is_second) << (LEVELS - 1 - self.level(whole));
            block = Some(halves[usize::from(is_second)]);
        }
        Code { component, bits }
    }

    /// Halves a block at the first bit in which its Morton codes differ, and returns its height. Where they do not
    /// differ, or the levels would run out, it is halved by count.
    fn divide(&mut self, graph: &Graph, block: Block, levels: u32) -> u8 {
        let vertices = &self.vertices()[block.ranks()];
        let [first, .., last] = vertices else { return 0 };
        let code = |vertex: &Vertex| graph.positions[vertex.index()].morton();
        let count = match (code(first) ^ code(last)).checked_ilog2().filter(|_| bit_width(block.len() as u64) < levels)
        {
            Some(bit) => vertices.partition_point(|vertex| code(vertex) >> bit & 1 == 0),
            None => block.len() / 2,
        };
        let middle = block.start + count as u32;
        let [first, second] = block.cut(middle).map(|half| self.divide(graph, half, levels - 1));
        self.nodes[block.node as usize] = Node { middle, height: 1 + first.max(second), ..Node::default() };
        1 + first.max(second)
    }

    /// Spreads the logarithms of the radii, from the root's to a small block's, over most of the levels.
    fn assign_levels(&mut self, root: Block) {
        // The bits of a float are a logarithm that is the same on every machine.
        let size = |node: &Node| u64::from((node.ball.radii[0] + node.ball.radii[1]).to_bits());
        let nodes = &self.nodes[root.node as usize..][..root.len() - 1];
        let mut sizes: Vec<u64> =
            nodes.iter().step_by(nodes.len() / 4096 + 1).map(size).filter(|&size| size > 0).collect();
        sizes.sort_unstable();
        let (greatest, small) = (size(&nodes[0]), sizes.get(sizes.len() / 8).copied().unwrap_or(0));
        let step = (greatest.saturating_sub(small) / u64::from(LEVELS - 6)).max(1);
        let mut waiting = vec![(root, 0)];
        while let Some((block, earliest)) = waiting.pop() {
            if block.len() > 1 {
                let node = &mut self.nodes[block.node as usize];
                let (wanted, latest) = (greatest.saturating_sub(size(node)) / step, LEVELS as u8 - node.height);
                node.level = (wanted.min(latest.into()) as u8).max(earliest);
                waiting.extend(block.cut(node.middle).map(|half| (half, node.level + 1)));
            }
        }
    }
}
