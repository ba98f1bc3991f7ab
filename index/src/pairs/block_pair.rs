//! A pair of blocks, and how it is split in two.
//!
//! The invariant: the key of any source and target of a pair lies between its `first_key` and its `last_key`. A split
//! settles one more bit of the key. Levels rise from a block to its halves, so the bits are settled from the highest
//! down, and a bit that is passed over is zero in all keys of the pair.

use super::block::VertexBlock;
use super::block_tree::BlockTree;
use super::key::PAIR_BITS;
use crate::Vertex;

/// Two blocks of one component, and the keys from the vertices of the one to those of the other.
#[derive(Clone, Copy)]
pub(super) struct BlockPair {
    pub sources: VertexBlock,
    pub targets: VertexBlock,
    /// The bits that are settled, followed by zeros.
    pub first_key: u128,
    /// The same, followed by ones.
    pub last_key: u128,
}

impl BlockPair {
    /// A whole component, paired with itself.
    pub fn of_component(component: u32, root: VertexBlock) -> Self {
        let first_key = u128::from(component) << PAIR_BITS;
        Self { sources: root, targets: root, first_key, last_key: first_key | ((1 << PAIR_BITS) - 1) }
    }

    /// One vertex, paired with all of its component. The keys of such a pair mean nothing.
    pub fn of_source(tree: &BlockTree, component: u32, source: Vertex) -> Self {
        let root = tree.root(component).expect("the component has this vertex");
        let rank = root.start + tree.vertices()[root.ranks()].partition_point(|&other| other < source) as u32;
        Self { sources: VertexBlock { start: rank, end: rank + 1, node: 0 }, ..Self::of_component(component, root) }
    }

    /// Whether both blocks are single vertices, so that it cannot be split.
    #[inline]
    pub fn is_vertex_pair(&self) -> bool {
        self.sources.is_single() && self.targets.is_single()
    }

    /// Whether some vertex is both a source and a target.
    #[inline]
    pub fn overlaps(&self) -> bool {
        self.sources.overlaps(self.targets)
    }

    /// Halves the block whose level comes first, and returns the two pairs in the order of their keys.
    ///
    /// A symmetric network stores each pair of vertices once, with the later vertex as the source. There a part is left
    /// out if all its sources come before all its targets. Only a second part can be such.
    #[inline]
    pub fn split(self, tree: &BlockTree, is_symmetric: bool) -> impl DoubleEndedIterator<Item = Self> + use<> {
        // Positions count the bits of the key down from the component: sources have the even ones, targets the odd.
        let source_position = 2 * tree.level(self.sources);
        let target_position = 2 * tree.level(self.targets) + 1;
        let bit = 1 << (PAIR_BITS - 1 - source_position.min(target_position));
        let part = |half: usize| {
            let first_key = if half == 0 { self.first_key } else { self.first_key | bit };
            let mut part = Self { first_key, last_key: first_key | (bit - 1), ..self };
            let halved = if source_position < target_position { &mut part.sources } else { &mut part.targets };
            *halved = tree.halves(*halved)[half];
            part
        };
        [0, 1].map(part).into_iter().filter(move |part| !is_symmetric || part.sources.end > part.targets.start)
    }
}
