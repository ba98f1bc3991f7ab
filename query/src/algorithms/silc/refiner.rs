//! Distance intervals to places and to blocks of objects, and their progressive refinement.
//!
//! One look-up in the quadtree of a vertex gives the first edge towards a target, and an interval that holds the
//! distance (Algorithm 4, Lemma 2.2). A refinement follows that edge and looks again from its end (Algorithm 5). The
//! interval holds the distance after every step (Lemma 2.4), and is exact at the target at the latest (Lemma 2.3).

use silcdb_engine::Result;
use silcdb_index::network::ArcReader;
use silcdb_index::objects::{ObjectBlock, SetFacts};
use silcdb_index::silc::{FirstEdge, Junction, SilcReader};
use silcdb_index::{Distance, DistanceInterval, Place, Portal, Site};
use smallvec::SmallVec;

use super::estimate::{DistanceEstimate, PartialPath};
use crate::StorageError;
use crate::algorithms::Context;
use crate::algorithms::oracles::ExactFallback;
use crate::algorithms::portals::exits_with_entries;
use crate::method::RefinementStep;

/// The cursors with which one search estimates and refines distances.
pub struct Refiner {
    pub(super) silc: SilcReader,
    pub(super) arcs: ArcReader,
    step: RefinementStep,
    /// Measures the rest of a path in one step, where the quadtree ends at its radius or `step` says so.
    fallback: ExactFallback,
}

impl Refiner {
    pub fn new(context: &Context, step: RefinementStep) -> Result<Self> {
        let network = context.network();
        Ok(Self {
            silc: context.state.silc()?.reader(network, &context.reader),
            arcs: network.arcs(&context.reader),
            step,
            fallback: ExactFallback::default(),
        })
    }

    /// The first estimate between two sites, unless it is plain that there is no route.
    pub fn estimate(&mut self, from: &Site, to: &Site) -> Result<Option<DistanceEstimate>> {
        // A quadtree says nothing of the vertices in other weak components.
        if from.component != to.component {
            return Ok(None);
        }
        let start_path = |at, known, entry: Portal| PartialPath {
            interval: DistanceInterval::UNBOUNDED,
            known,
            at,
            first_edge: FirstEdge::Beyond,
            target: entry.vertex,
            target_position: to.positions[entry.end as usize],
            entry: entry.end,
            steps: 0,
        };
        // The way along a shared road is given as a path that has already come to its target.
        let along_road = from.place.direct(&to.place).map(|distance| {
            let entry = to.place.first_entry();
            start_path(entry.vertex, distance, entry)
        });
        let by_vertices = exits_with_entries(&from.place, &to.place)
            .map(|(exit, entry)| start_path(exit.vertex, exit.offset + entry.offset, entry));

        let mut estimate = DistanceEstimate { paths: SmallVec::new(), interval: DistanceInterval::UNBOUNDED };
        for mut path in along_road.into_iter().chain(by_vertices) {
            if self.look_ahead(&mut path)? {
                estimate.paths.push(path);
            }
        }
        estimate.update();
        Ok((!estimate.is_unreachable()).then_some(estimate))
    }

    /// Narrows a path's interval by the quadtree of the vertex that it has come to. False if its target cannot be
    /// reached.
    #[inline(always)]
    fn look_ahead(&mut self, path: &mut PartialPath) -> Result<bool> {
        if path.at == path.target {
            path.interval = DistanceInterval::exact(path.known);
            return Ok(true);
        }
        let Some(lookup) = self.silc.look_up(path.at, path.target, path.target_position)? else { return Ok(false) };
        // `at` lies on the shortest path, so the known part and the rest add up (Lemma 2.1). The new bounds may be
        // looser than the old ones, and both hold.
        path.interval = path.interval.intersection(lookup.interval + path.known);
        path.first_edge = lookup.first_edge;
        Ok(true)
    }

    /// Takes one route one step further. False if every route is exact.
    #[inline]
    pub fn refine(&mut self, context: &Context, estimate: &mut DistanceEstimate) -> Result<bool> {
        // The route with the least lower bound is the one that holds the whole estimate's lower bound down.
        let inexact = estimate.paths.iter_mut().enumerate().filter(|(_, path)| !path.interval.is_exact());
        let Some((index, path)) = inexact.min_by_key(|(_, path)| path.interval.lower) else { return Ok(false) };
        context.work.refinements.add(1);

        if let Some(Junction { vertex, weight, arcs }) = self.next_junction(path)? {
            path.at = vertex;
            path.known = path.known + Distance::whole(weight);
            path.steps += 1;
            context.work.vertices_visited.add(arcs.into());
            // A shortest path passes no vertex twice, and its target stays within reach. Only damage says otherwise.
            if path.steps > context.facts().vertices || !self.look_ahead(path)? {
                return Err(lost_path());
            }
        } else if let Some(rest) = self.fallback.between(context, path.at, path.target)? {
            path.interval = DistanceInterval::exact(path.known + rest);
        } else {
            estimate.paths.remove(index);
        }
        estimate.update();
        Ok(true)
    }

    /// The vertex at which a path goes on, unless the rest is to be measured at once.
    #[inline(always)]
    fn next_junction(&mut self, path: &PartialPath) -> Result<Option<Junction>> {
        Ok(match (self.step, path.first_edge) {
            (RefinementStep::ToTarget, _) | (_, FirstEdge::Beyond) => None,
            // The index has stored where the path next has a choice, which saves a look-up for each vertex on the way.
            (RefinementStep::NextJunction, FirstEdge::Known { junction: Some(junction), .. }) => Some(junction),
            (RefinementStep::NextJunction, FirstEdge::Known { edge, junction: None }) => {
                let arc = self.arcs.nth(path.at, edge)?;
                Some(Junction { vertex: arc.head, weight: arc.weight, arcs: 1 })
            }
        })
    }

    /// Refines until the distance is exact.
    pub fn finish(&mut self, context: &Context, estimate: &mut DistanceEstimate) -> Result<()> {
        while !estimate.interval.is_exact() && self.refine(context, estimate)? {}
        Ok(())
    }

    /// The estimate between two places, refined until its interval `is_enough`. `None` if there is no route.
    pub fn estimate_until(
        &mut self,
        context: &Context,
        from: &Site,
        to: &Site,
        is_enough: fn(DistanceInterval) -> bool,
    ) -> Result<Option<DistanceEstimate>> {
        let Some(mut estimate) = self.estimate(from, to)? else { return Ok(None) };
        while !is_enough(estimate.interval) && self.refine(context, &mut estimate)? {}
        Ok((!estimate.is_unreachable()).then_some(estimate))
    }

    /// The interval of that estimate.
    pub fn interval(
        &mut self,
        context: &Context,
        from: &Place,
        to: &Place,
        is_enough: fn(DistanceInterval) -> bool,
    ) -> Result<Option<DistanceInterval>> {
        let estimate = self.estimate_until(context, &context.site(from)?, &context.site(to)?, is_enough)?;
        Ok(estimate.map(|estimate| estimate.interval))
    }

    /// Bounds on the distance to each object of a block, by way of the vertex that it is indexed under there
    /// (Algorithm 6). `None` means that none of them can be reached that way.
    pub fn block_interval(
        &mut self,
        context: &Context,
        from: &Site,
        block: &ObjectBlock,
        set: &SetFacts,
    ) -> Result<Option<DistanceInterval>> {
        let region = block.region();
        // An object may be reached by any one of the ways below, so the bounds must hold all of them.
        let mut hull = None;
        let mut include = |interval: DistanceInterval| hull = Some(hull.map_or(interval, |hull| interval.hull(hull)));
        for exit in from.place.exits() {
            if let Some(interval) = self.silc.region_interval(exit.vertex, block.vertices, region)? {
                let straight_line = context.facts().straight_line(from.positions[exit.end as usize], region);
                include(DistanceInterval { lower: interval.lower.max(straight_line), ..interval } + exit.offset);
            }
        }
        // Objects further along the same road are indexed under a vertex that the way to them does not pass.
        if from.place.is_on_road() && block.spans(from.place.first_entry().vertex) {
            let to_end_of_road = from.place.exits().map(|exit| exit.offset).max().unwrap_or_default();
            include(DistanceInterval { lower: Distance::ZERO, upper: to_end_of_road });
        }
        // So far these are bounds to vertices, and an object may lie some way past its vertex.
        Ok(hull.map(|hull| DistanceInterval { upper: hull.upper + set.greatest_offset, ..hull }))
    }
}

#[cold]
pub(super) fn lost_path() -> StorageError {
    StorageError::corrupt("the first edges of the SILC index do not lead to their target")
}
