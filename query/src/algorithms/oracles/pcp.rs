//! Paths and exact distances from path-coherent pairs.

use silcdb_engine::Result;
use silcdb_index::{
    Distance, Vertex,
    network::ArcReader,
    pairs::{Filing, PairReader},
};

use super::path_by_hierarchy;
use crate::Index;
use crate::algorithms::Context;

pub struct PcpReader {
    pairs: PairReader,
    arcs: ArcReader,
}

impl PcpReader {
    pub fn new(context: &Context, filing: Filing) -> Result<Self> {
        let network = context.network();
        let pairs = context.state.pairs(Index::pcp(filing))?.reader(network, &context.reader);
        Ok(Self { pairs, arcs: network.arcs(&context.reader) })
    }

    /// Calls `visit` with the head and the weight of each arc of the path. False if the vertices lie in different
    /// strong components, which the pairs do not cover.
    fn unfold(&mut self, context: &Context, ends: [Vertex; 2], visit: impl FnMut(Vertex, u64)) -> Result<bool> {
        self.pairs.unfold(context.facts(), &mut self.arcs, ends, &context.work, visit)
    }

    /// The vertices of the shortest path, or `None` if there is none.
    pub fn path(&mut self, context: &Context, from: Vertex, to: Vertex) -> Result<Option<Vec<Vertex>>> {
        let mut path = vec![from];
        let is_covered = self.unfold(context, [from, to], |head, _| path.push(head))?;
        if is_covered { Ok(Some(path)) } else { path_by_hierarchy(context, from, to) }
    }

    /// The length of the shortest path, or `None` if the pairs do not cover it.
    pub(super) fn covered_distance(&mut self, context: &Context, from: Vertex, to: Vertex) -> Result<Option<Distance>> {
        let mut sum = Distance::ZERO;
        let is_covered = self.unfold(context, [from, to], |_, weight| sum = sum + Distance::whole(weight))?;
        Ok(is_covered.then_some(sum))
    }
}
