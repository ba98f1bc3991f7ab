//! A* between one place, the *origin*, and any number of others.
//!
//! Each search runs from the other place back towards the origin. So all of them use the same lower bounds, and each is
//! looked up once. The vertices on a shortest path that has been found have a known distance, and a later search stops
//! where it meets one.

use silcdb_engine::Result;
use silcdb_index::network::{ArcReader, NetworkArc};
use silcdb_index::{Direction, Distance, MinHeap, Place, Vertex, VertexMap};

use super::bounds::LowerBounds;
use crate::algorithms::Context;
use crate::algorithms::expansion::dijkstra::{self, OneToMany};
use crate::algorithms::portals::oriented;

/// Once A* has settled so many vertices for one target, a plain search from the origin runs beside it.
const PATIENCE: u32 = 4096;
/// That one then settles so many for each of A*'s, which takes it about a third as long.
const PLAIN_STEPS: usize = 3;

/// What is known of one vertex.
#[derive(Clone, Copy)]
struct Known {
    /// A lower bound on its distance from the origin, once that has been looked up.
    bound: Option<Distance>,
    /// Whether the bound is known to be the distance.
    is_exact: bool,
    /// The number of the last search that has reached it. The other fields are that search's.
    search: u32,
    /// The length of its best way to the target so far, and the next vertex on that unless it is the last.
    to_target: Distance,
    next: Option<Vertex>,
}

/// A vertex's first visit ends at the first arc that leads on without any detour. The others are looked at only if that
/// way turns out to have changed, which saves looking up their bounds.
#[derive(Clone, Copy, PartialEq)]
enum Visit {
    First,
    Second,
}

/// What a search with a limit has found out.
pub enum Finding {
    /// The distance, which is infinite if there is no route.
    Exactly(Distance),
    /// A lower bound that is greater than the limit.
    AtLeast(Distance),
}

pub struct LabelGuided {
    origin: Place,
    direction: Direction,
    pub(super) bounds: LowerBounds,
    /// Those that lead towards the origin.
    arcs: ArcReader,
    vertices: VertexMap<Known>,
    searches: u32,
    /// By the least length of a route through the vertex. Of equals the one nearest the origin comes first, so that the
    /// search follows one shortest path to its end.
    queue: MinHeap<(Distance, Distance), (Vertex, Visit)>,
    /// The length of the best route of this search so far, and its first vertex unless it passes none.
    best: (Distance, Option<Vertex>),
    /// If closures shut the origin in, the bounds say nothing of it and A* would search the whole network in vain. This
    /// search then ends at once. It also keeps weak bounds from costing much more than no bounds.
    plain: Option<OneToMany>,
}

impl LabelGuided {
    /// Measures from the origin, or against the arcs to it.
    pub fn new(context: &Context, origin: &Place, direction: Direction) -> Result<Self> {
        let unknown = Known { bound: None, is_exact: false, search: 0, to_target: Distance::INFINITE, next: None };
        Ok(Self {
            origin: origin.clone(),
            direction,
            bounds: LowerBounds::new(context, origin, direction)?,
            arcs: context.network().arcs_towards(direction.opposite(), &context.reader),
            vertices: VertexMap::new(unknown),
            searches: 0,
            queue: MinHeap::default(),
            best: (Distance::INFINITE, None),
            plain: None,
        })
    }

    /// The distance and the vertices passed, or `None` if there is no route.
    pub fn path(context: &Context, from: &Place, to: &Place) -> Result<Option<(Distance, Vec<Vertex>)>> {
        let mut search = Self::new(context, from, Direction::Forward)?;
        let Some(distance) = search.distance(context, to)? else { return Ok(None) };
        match search.best {
            (length, first) if length == distance => Ok(Some((distance, search.path_from(first).collect()))),
            // The plain search got there first, and it keeps no paths.
            _ => dijkstra::path(context, from, to),
        }
    }

    /// The distance, or `None` if there is no route.
    pub fn distance(&mut self, context: &Context, target: &Place) -> Result<Option<Distance>> {
        let (Finding::Exactly(distance) | Finding::AtLeast(distance)) =
            self.measure(context, target, Distance::INFINITE)?;
        Ok((distance < Distance::INFINITE).then_some(distance))
    }

    /// A lower bound on the distance, without a search.
    pub fn bound(&mut self, target: &Place) -> Result<Distance> {
        let mut least = self.along_road(target);
        for portal in target.portals(self.direction.opposite()) {
            least = least.min(self.bounds.of_vertex(portal.vertex)? + portal.offset);
        }
        Ok(least)
    }

    fn along_road(&self, target: &Place) -> Distance {
        let (start, end) = oriented(self.direction, &self.origin, target);
        start.direct(end).unwrap_or(Distance::INFINITE)
    }

    /// Searches until the distance is known, or known to be more than `limit`.
    pub fn measure(&mut self, context: &Context, target: &Place, limit: Distance) -> Result<Finding> {
        self.searches += 1;
        self.queue.clear();
        self.best = (self.along_road(target), None);
        for portal in target.portals(self.direction.opposite()) {
            self.reach(context, portal.vertex, portal.offset, None)?;
        }
        let mut arcs = Vec::<NetworkArc>::new();
        let mut settled = 0;
        while let Some(((least, bound), (vertex, visit))) = self.queue.pop_counted(&context.work)
            && least < self.best.0
        {
            context.check_cancelled()?;
            if let Some(distance) = self.ask_plain_search(context, target, settled)? {
                return Ok(Finding::Exactly(distance));
            }
            if least > limit {
                return Ok(Finding::AtLeast(least));
            }
            let to_target = self.vertices.get_mut(vertex).to_target;
            // A vertex is queued again for each better way, and the entries of the worse ways stay behind.
            if to_target + bound < least {
                continue;
            }
            settled += u32::from(visit == Visit::First);
            context.work.vertices_visited.add((visit == Visit::First).into());
            arcs.clear();
            self.arcs.for_each(vertex, |arc| arcs.push(arc))?;
            let last_hope = self.last_hope(vertex, bound, &arcs)?.filter(|_| visit == Visit::First);
            for (index, arc) in arcs.iter().enumerate() {
                let weight = Distance::whole(arc.weight);
                if last_hope == Some(index) {
                    self.vertices.get_mut(arc.head).bound = Some(bound.saturating_sub(weight));
                }
                let through = self.reach(context, arc.head, to_target + weight, Some(vertex))?;
                if visit == Visit::First && through == Some(least) && index + 1 < arcs.len() {
                    self.queue.push_counted((least, bound), (vertex, Visit::Second), &context.work);
                    break;
                }
            }
        }
        self.learn_from_best_route();
        Ok(Finding::Exactly(self.best.0))
    }

    /// The index of the last arc whose head has no bound yet, if that arc must lead on without a detour once the others
    /// have failed to. Its bound then needs no look-up.
    ///
    /// A bound is the length of a path, which leaves by one of the arcs unless those have changed or it has no arc.
    #[inline]
    fn last_hope(&mut self, vertex: Vertex, bound: Distance, arcs: &[NetworkArc]) -> Result<Option<usize>> {
        if self.arcs.has_changes(vertex)? || self.origin.portals(self.direction).any(|exit| exit.vertex == vertex) {
            return Ok(None);
        }
        let mut last = None;
        for (index, arc) in arcs.iter().enumerate() {
            let known = self.vertices.get_mut(arc.head);
            match known.bound {
                None => last = Some(index),
                Some(further) if known.is_exact || further + Distance::whole(arc.weight) <= bound => return Ok(None),
                Some(_) => {}
            }
        }
        Ok(last)
    }

    /// Takes note of a way from a vertex to the target. If it is the best so far, returns the least length of a route
    /// that ends with it.
    #[inline]
    fn reach(
        &mut self,
        context: &Context,
        vertex: Vertex,
        to_target: Distance,
        next: Option<Vertex>,
    ) -> Result<Option<Distance>> {
        let known = self.vertices.get_mut(vertex);
        if known.search == self.searches && known.to_target <= to_target {
            return Ok(None);
        }
        let bound = known.bound.map_or_else(|| self.bounds.of_vertex(vertex), Ok)?;
        *known = Known { bound: Some(bound), search: self.searches, to_target, next, ..*known };
        let exits = self.origin.portals(self.direction).filter(|exit| exit.vertex == vertex);
        let from_origin = exits.map(|exit| exit.offset).chain(known.is_exact.then_some(bound)).min();
        if let Some(length) = from_origin.map(|distance| distance + to_target).filter(|&length| length < self.best.0) {
            self.best = (length, Some(vertex));
        }
        // No route through a vertex whose distance is known can beat the one just tried.
        if !known.is_exact && bound + to_target < self.best.0 {
            self.queue.push_counted((bound + to_target, bound), (vertex, Visit::First), &context.work);
        }
        Ok(Some(bound + to_target))
    }

    fn ask_plain_search(&mut self, context: &Context, target: &Place, settled: u32) -> Result<Option<Distance>> {
        if settled >= PATIENCE {
            let plain = self.plain.get_or_insert_with(|| OneToMany::new(context, &self.origin, self.direction));
            (0..PLAIN_STEPS).try_for_each(|_| plain.advance(context))?;
        }
        Ok(self.plain.as_ref().and_then(|plain| plain.known_distance(target)))
    }

    fn path_from(&self, first: Option<Vertex>) -> impl Iterator<Item = Vertex> {
        std::iter::successors(first, |&vertex| self.vertices.get(vertex).next)
    }

    /// Every part of a shortest path is one, so each vertex on it is as far from the origin as the rest leaves.
    fn learn_from_best_route(&mut self) {
        let (length, mut next) = self.best;
        while let Some(vertex) = next {
            let known = self.vertices.get_mut(vertex);
            known.bound = Some(length.saturating_sub(known.to_target));
            known.is_exact = true;
            next = known.next;
        }
    }
}
