//! The test of path-coherent pairs: whether one vertex or arc, the *stem-cut*, lies on a shortest path from every
//! source of a pair of blocks to every target (section 5.2 of "Scalable Query Processing on Spatial Networks").
//!
//! Write d for the cost of a shortest path, and let a cut run from u to v, which for a vertex are the same. The test
//! returns a cut only if d(s, t) = d(s, u) + d(u, v) + d(v, t) for every source s and target t. Since that speaks of
//! costs and not of particular paths, ties between shortest paths do no harm. The test may miss a cut that exists,
//! which only makes the oracle larger.
//!
//! Section 5.2.2 finds a cut with SILC. This module needs only hub labels and the hierarchy:
//!
//! 1. **Only borders matter.** A shortest path from s to t first leaves the sources at some border vertex x, and last
//!    enters the targets at some border vertex y. If a shortest path from x to y takes the cut, it can replace that
//!    part of the path at no cost.
//! 2. **Bisection finds a candidate.** The representatives are a source and a target, so the cut lies on a shortest
//!    path between them: the *stem*. Each x *joins* the stem somewhere, in that from there on the stem is a shortest
//!    way from x to the targets' representative. Each y likewise leaves it somewhere. The cut must come after the last
//!    has joined and before the first leaves.
//! 3. **Labels prove it.** That candidate serves each x with one target, and each y with one source. One pass over the
//!    labels of both borders shows whether it serves every x with every y.

mod borders;
mod hub_costs;
mod memo;
mod stem;

use silcdb_engine::{Reader, Result};
use smallvec::SmallVec;

use self::borders::Borders;
use self::hub_costs::HubCosts;
use self::memo::Memo;
use self::stem::{StemBisector, StemVertex, labels_misfit};
use super::StemCut;
use super::block::VertexBlock;
use super::block_pair::BlockPair;
use super::block_tree::BlockTree;
use crate::hierarchy::StoredHierarchy;
use crate::job::Scratch;
use crate::labels::LabelCache;
use crate::{Claim, Direction, Job, Vertex, network::Graph};

/// Finds the stem-cuts of pairs of blocks.
pub(super) struct CoherenceTest<'a> {
    graph: &'a Graph,
    bisector: StemBisector<'a>,
    /// Where paths leave each block and, unless the network is symmetric, where they enter it.
    borders: Vec<Borders>,
    notes: Scratch<Notes>,
    _for_memos: Claim,
}

/// What one thread keeps from pair to pair.
struct Notes {
    hub_costs: HubCosts,
    costs: Memo<u64>,
    /// Where bisection cuts a path, with the cost from the start of that.
    middles: Memo<Option<StemVertex>>,
}

/// The labels, behind the notes.
struct Measurer<'a> {
    labels: &'a mut LabelCache,
    notes: &'a mut Notes,
}

impl Measurer<'_> {
    /// See [`LabelCache::cost_keeping`].
    #[inline]
    fn cost(&mut self, from: Vertex, to: Vertex, kept: Direction) -> Result<u64> {
        self.notes.costs.get_or(from, to, || self.labels.cost_keeping(from, to, kept))
    }

    #[inline]
    fn middle(&mut self, bisector: &StemBisector<'_>, low: StemVertex, high: StemVertex) -> Result<Option<StemVertex>> {
        let Notes { hub_costs, middles, .. } = self.notes;
        let ends = [low, high].map(|end| StemVertex { cost: end.cost - low.cost, ..end });
        let middle =
            middles.get_or(low.vertex, high.vertex, || bisector.between(ends[0], ends[1], self.labels, hub_costs))?;
        match middle {
            // Only if the labels disagree with themselves can the same two vertices have come with another cost.
            Some(middle) if middle.cost >= ends[1].cost => Err(labels_misfit()),
            middle => Ok(middle.map(|middle| StemVertex { cost: low.cost + middle.cost, ..middle })),
        }
    }
}

impl<'a> CoherenceTest<'a> {
    pub fn new(
        graph: &'a Graph,
        tree: &BlockTree,
        hierarchy: &StoredHierarchy,
        reader: &Reader,
        job: Job<'_>,
    ) -> Result<Self> {
        let directions = graph.facts.distinct_directions();
        let borders_in = |&direction: &Direction| Borders::new(graph, tree, direction, job.memory);
        let borders = directions.iter().map(borders_in).collect::<Result<_>>()?;
        let bisector = StemBisector::new(graph, hierarchy, reader, job.memory)?;
        let _for_memos =
            job.memory.claim(job.threads.count() * (Memo::<u64>::BYTES + Memo::<Option<StemVertex>>::BYTES))?;
        Ok(Self { graph, bisector, borders, notes: job.scratch(), _for_memos })
    }

    /// A stem-cut of two blocks that share no vertex, if one is found.
    pub fn stem_cut(&self, tree: &BlockTree, pair: &BlockPair, labels: &mut LabelCache) -> Result<Option<StemCut>> {
        let new_notes =
            || Notes { hub_costs: HubCosts::new(self.graph.len()), costs: Memo::new(), middles: Memo::new() };
        let measurer = &mut Measurer { labels, notes: &mut self.notes.get_or(new_notes) };
        let mut sources = self.stem_end(tree, pair.sources, pair.targets, Direction::Forward);
        let mut targets = self.stem_end(tree, pair.targets, pair.sources, Direction::Backward);
        let Some(cut) = self.find_candidate(&mut sources, &mut targets, measurer)? else { return Ok(None) };

        // A single vertex is its block's representative, so bisection has tried it with all of the other border.
        let is_proved = pair.sources.is_single() || pair.targets.is_single();
        if !is_proved && !serves_all(cut, sources.border, targets.border, measurer)? {
            return Ok(None);
        }

        // Line 26 of Algorithm 11 refuses an arc that starts at a target or ends at a source. No such arc gets here:
        // every arc costs something, so no shortest path goes on from its own target or comes back to its own source.
        let [tail, head] = cut.map(|end| end.vertex);
        if tail == head {
            return Ok(Some(StemCut { vertex: tail, arc: None }));
        }
        let arc = self.graph.arcs[tail].iter().position(|arc| arc.head == head).ok_or_else(labels_misfit)?;
        Ok(Some(StemCut { vertex: tail, arc: Some(arc as u32) }))
    }

    fn stem_end<'t>(
        &'t self,
        tree: &'t BlockTree,
        block: VertexBlock,
        other_block: VertexBlock,
        direction: Direction,
    ) -> StemEnd<'t> {
        StemEnd {
            direction,
            vertices: &tree.vertices()[block.ranks()],
            border: direction.of(&self.borders).of(tree, block),
            far_end: tree.ball(other_block).representative,
            costs_to_far_end: SmallVec::new(),
            // The stem starts at the only vertex of such a block.
            joined: usize::from(block.is_single()),
        }
    }

    /// The tail and the head of a cut at which both borders have joined the stem. They are the same for a vertex.
    fn find_candidate(
        &self,
        sources: &mut StemEnd<'_>,
        targets: &mut StemEnd<'_>,
        measurer: &mut Measurer<'_>,
    ) -> Result<Option<[StemVertex; 2]>> {
        let stem_cost = measurer.cost(targets.far_end, sources.far_end, Direction::Backward)?;
        // The invariant: the cut is sought from `low` to `high`. The first `sources.joined` border vertices have joined
        // the stem by `low`, and the first `targets.joined` stay on it until `high`, so none of those is tried again.
        let mut low = StemVertex { vertex: targets.far_end, cost: 0 };
        let mut high = StemVertex { vertex: sources.far_end, cost: stem_cost };
        loop {
            let middle = measurer.middle(&self.bisector, low, high)?;
            let [tail, head] = middle.map_or([low, high], |middle| [middle; 2]);
            let missing_source = sources.first_to_miss(tail.vertex, stem_cost - tail.cost, measurer)?;
            let missing_target = targets.first_to_miss(head.vertex, head.cost, measurer)?;
            let Some(middle) = middle else {
                // One arc is all that is left.
                let is_candidate = missing_source.is_none() && missing_target.is_none();
                return Ok(is_candidate.then_some([low, high]));
            };
            match (missing_source, missing_target) {
                // The cut would have to lie both after the middle and before it.
                (Some(_), Some(_)) => return Ok(None),
                (Some(index), None) => {
                    low = middle;
                    sources.joined = index;
                }
                (None, Some(index)) => {
                    high = middle;
                    targets.joined = index;
                }
                // A vertex inside either block is no cut (lines 8 to 20 of Algorithm 11): a look-up from it or to it
                // would be sent to its own end, and never finish. The search goes on towards the other block.
                (None, None) if sources.contains(middle.vertex) => {
                    low = middle;
                    sources.joined = sources.border.len();
                }
                (None, None) if targets.contains(middle.vertex) => {
                    high = middle;
                    targets.joined = targets.border.len();
                }
                (None, None) => return Ok(Some([middle; 2])),
            }
        }
    }
}

/// One block of a pair, looking along the stem from its own end. The targets look against the arcs, so that for them
/// to join the stem is to leave it.
struct StemEnd<'a> {
    direction: Direction,
    /// All vertices of the block, in order.
    vertices: &'a [Vertex],
    border: &'a [Vertex],
    /// The representative of the other block.
    far_end: Vertex,
    /// Those of the first border vertices, as far as they have been needed.
    costs_to_far_end: SmallVec<[u64; 16]>,
    /// So many border vertices are known to join the stem before the stretch that is still in question.
    joined: usize,
}

impl StemEnd<'_> {
    /// Whether the block holds a vertex of its own component.
    fn contains(&self, vertex: Vertex) -> bool {
        (self.vertices[0]..=self.vertices[self.vertices.len() - 1]).contains(&vertex)
    }

    fn cost(&self, border_vertex: Vertex, other: Vertex, measurer: &mut Measurer<'_>) -> Result<u64> {
        match self.direction {
            Direction::Forward => measurer.cost(border_vertex, other, Direction::Backward),
            Direction::Backward => measurer.cost(other, border_vertex, Direction::Forward),
        }
    }

    /// The index of the first border vertex that has no shortest path to the far end through `via`, a vertex of the
    /// stem from which the rest of it costs `rest`.
    fn first_to_miss(&mut self, via: Vertex, rest: u64, measurer: &mut Measurer<'_>) -> Result<Option<usize>> {
        for (index, &border_vertex) in self.border.iter().enumerate().skip(self.joined) {
            if index == self.costs_to_far_end.len() {
                self.costs_to_far_end.push(self.cost(border_vertex, self.far_end, measurer)?);
            }
            if self.cost(border_vertex, via, measurer)? + rest != self.costs_to_far_end[index] {
                return Ok(Some(index));
            }
        }
        Ok(None)
    }
}

/// Whether a cut from u to v lies on a shortest path from every x of the one border to every y of the other.
///
/// d(x, y) is the least d(x, h) + d(h, y) over the hubs h that both labels hold. So the cut serves all if no x, y and h
/// have d(x, h) + d(h, y) < d(x, u) + d(u, v) + d(v, y). That is, if always
///
/// ```text
/// d(x, h) − d(x, u) − d(u, v)  +  d(h, y)  ≥  d(v, y)
/// ```
///
/// The first three terms do not depend on y, and only their least value over all x matters. With that kept for each
/// hub, every label is read once, and the time is that of the sum of the borders instead of their product.
fn serves_all(
    [tail, head]: [StemVertex; 2],
    source_border: &[Vertex],
    target_border: &[Vertex],
    measurer: &mut Measurer<'_>,
) -> Result<bool> {
    for &source in source_border {
        let through_cut = (measurer.cost(source, tail.vertex, Direction::Backward)? + head.cost - tail.cost) as i64;
        let hub_costs = &mut measurer.notes.hub_costs;
        measurer
            .labels
            .for_each(source, Direction::Forward, |hub, to_hub| hub_costs.lower(hub, to_hub as i64 - through_cut))?;
    }
    let mut holds = true;
    for &target in target_border {
        let from_cut = measurer.cost(head.vertex, target, Direction::Forward)? as i64;
        let hub_costs = &measurer.notes.hub_costs;
        measurer.labels.for_each(target, Direction::Backward, |hub, from_hub| {
            holds &= hub_costs.get(hub) + from_hub as i64 >= from_cut;
        })?;
        if !holds {
            break;
        }
    }
    measurer.notes.hub_costs.clear();
    Ok(holds)
}
