//! The binary tree of blocks of each strong component: its quadtree, with each cell cut along one axis at a time.
//!
//! A pair of blocks is best split by halving the block that is larger in the network. But a key can spell out only an
//! order of halvings that is fixed beforehand. So each block is given a *level* that follows its radii, and a pair
//! halves the block whose level comes first, which is nearly always the larger.
//!
//! The invariant: levels rise strictly from a block to its halves, and all are below [`LEVELS`].

use silcdb_engine::Result;
use silcdb_engine::codec::bit_width;

use super::block::{Ball, BlockNode, VertexBlock};
use super::key::{LEVELS, VertexCode, code_bit};
use super::representatives;
use crate::{Job, Vertex, adjacency::Adjacency, labels::LabelSource, network::Graph};

/// The size of a small block is taken from a sample of at most this many.
const SAMPLED_BLOCKS: usize = 4096;
/// A block counts as small if one in this many is smaller.
const SMALL_BLOCK_QUANTILE: usize = 8;
/// The levels that are left for blocks that are smaller still.
const SPARE_LEVELS: u32 = 6;

/// The blocks of all strong components.
pub(super) struct BlockTree {
    /// The vertices of each component. Together they are in the order of ranks.
    components: Adjacency<Vertex>,
    /// Those of a component start at the index of its first rank.
    nodes: Vec<BlockNode>,
}

impl BlockTree {
    /// Halves every component down to single vertices, measures the blocks and gives them their levels.
    pub fn new(graph: &Graph, labels: LabelSource<'_>, job: Job<'_>) -> Result<Self> {
        let component_count = graph.strong_components.iter().max().map_or(0, |&last| last as usize + 1);
        // An adjacency groups by vertex, so the number of a component poses as one.
        let members = graph.arcs.vertices().map(|vertex| (Vertex(graph.strong_components[vertex.index()]), vertex));
        let components = Adjacency::group(component_count, members);
        let mut tree = Self { components, nodes: vec![BlockNode::default(); graph.len()] };

        let roots: Vec<VertexBlock> = tree.roots().map(|(_, root)| root).collect();
        for &root in &roots {
            tree.divide(graph, root, LEVELS);
        }
        representatives::choose_all(graph, labels, tree.components.items(), &roots, &mut tree.nodes, job)?;
        for &root in roots.iter().filter(|root| !root.is_single()) {
            tree.assign_levels(root);
        }
        Ok(tree)
    }

    /// Each component with the block of all its vertices.
    pub fn roots(&self) -> impl Iterator<Item = (u32, VertexBlock)> {
        (0..self.components.len() as u32).filter_map(|component| Some((component, self.root(component)?)))
    }

    /// The block of all vertices of a component, if it has any.
    pub fn root(&self, component: u32) -> Option<VertexBlock> {
        let &[start, end] = self.components.starts().get(component as usize..)?.first_chunk()?;
        (start < end).then_some(VertexBlock { start, end, node: start })
    }

    /// All vertices, by rank.
    pub fn vertices(&self) -> &[Vertex] {
        self.components.items()
    }

    /// The halves of a block that is not a single vertex.
    #[inline]
    pub fn halves(&self, block: VertexBlock) -> [VertexBlock; 2] {
        block.split_at(self.nodes[block.node as usize].middle)
    }

    #[inline]
    pub fn ball(&self, block: VertexBlock) -> Ball {
        if block.is_single() {
            Ball::of_vertex(self.vertices()[block.start as usize])
        } else {
            self.nodes[block.node as usize].ball
        }
    }

    /// The level at which a block is halved. For a single vertex it is past the last.
    #[inline]
    pub fn level(&self, block: VertexBlock) -> u32 {
        if block.is_single() { LEVELS } else { self.nodes[block.node as usize].level.into() }
    }

    /// The way from the root of its component down to a vertex.
    pub fn code(&self, graph: &Graph, vertex: Vertex) -> VertexCode {
        let component = graph.strong_components[vertex.index()];
        let mut block = self.root(component).expect("the component has this vertex");
        let mut bits = 0;
        while !block.is_single() {
            let halves = self.halves(block);
            // Within a component, ranks are in the order of vertex numbers.
            let is_in_second = vertex >= self.vertices()[halves[1].start as usize];
            bits |= u64::from(is_in_second) << code_bit(self.level(block));
            block = halves[usize::from(is_in_second)];
        }
        VertexCode { component, bits }
    }

    /// Halves a block again and again, and returns its height, which is at most `levels_left`.
    fn divide(&mut self, graph: &Graph, block: VertexBlock, levels_left: u32) -> u8 {
        let vertices = &self.vertices()[block.ranks()];
        let [first, .., last] = vertices else { return 0 };
        let morton = |vertex: &Vertex| graph.positions[vertex.index()].morton();
        // A cut along the quadtree may take off as little as one vertex. It is made only while there would still be
        // levels enough to halve the rest by count.
        let has_level_to_spare = bit_width(block.len() as u64) < levels_left;
        let first_half_len = match (morton(first) ^ morton(last)).checked_ilog2() {
            Some(differing_bit) if has_level_to_spare => {
                vertices.partition_point(|vertex| morton(vertex) >> differing_bit & 1 == 0)
            }
            Some(_) | None => block.len() / 2,
        };
        let middle = block.start + first_half_len as u32;
        let heights = block.split_at(middle).map(|half| self.divide(graph, half, levels_left - 1));
        let height = 1 + heights[0].max(heights[1]);
        self.nodes[block.node as usize] = BlockNode { middle, height, ..BlockNode::default() };
        height
    }

    /// Spreads the logarithms of the radii, from the root's down to a small block's, evenly over the levels.
    fn assign_levels(&mut self, root: VertexBlock) {
        let nodes = &self.nodes[root.nodes()];
        let sample = nodes.iter().step_by(nodes.len() / SAMPLED_BLOCKS + 1);
        let mut sizes: Vec<u64> = sample.map(log_size).filter(|&size| size > 0).collect();
        sizes.sort_unstable();
        let small_size = sizes.get(sizes.len() / SMALL_BLOCK_QUANTILE).copied().unwrap_or(0);
        let root_size = log_size(&nodes[0]);
        let size_per_level = (root_size.saturating_sub(small_size) / u64::from(LEVELS - SPARE_LEVELS)).max(1);

        let mut waiting = vec![(root, 0)];
        while let Some((block, earliest)) = waiting.pop() {
            if block.is_single() {
                continue;
            }
            let node = &mut self.nodes[block.node as usize];
            let wanted = root_size.saturating_sub(log_size(node)) / size_per_level;
            // This leaves a level for each halving below. It is never before `earliest`, since the parent left as much.
            let latest = LEVELS as u8 - node.height;
            node.level = (wanted.min(latest.into()) as u8).max(earliest);
            waiting.extend(block.split_at(node.middle).map(|half| (half, node.level + 1)));
        }
    }
}

/// Roughly a logarithm of a block's size in the network. The bits of a float are one, and unlike `ln` they are the same
/// on every machine.
fn log_size(node: &BlockNode) -> u64 {
    let [outward, inward] = node.ball.radii;
    (outward + inward).to_bits().into()
}
