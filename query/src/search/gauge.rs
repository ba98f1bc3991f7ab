//! Distance intervals between places, and their progressive refinement.
//!
//! The distance between two places is the least over up to five *legs*: each exit with each entry, and the road
//! that they may share. Each leg has an interval of its own, and refinement works on the most promising one.

use silcdb_engine::Result;
use silcdb_index::network::ArcReader;
use silcdb_index::objects::{ObjectBlock, SetFacts};
use silcdb_index::silc::{FirstEdge, SilcReader};
use silcdb_index::{Distance, DistanceInterval, End, Place, Site, Vertex, geometry::Point};
use smallvec::SmallVec;

use super::{Context, route::by_hierarchy, ruler::Fallback};
use crate::{Method, StorageError};

/// One way between two places, followed as far as `at`.
#[derive(Clone, Copy, Debug)]
struct Leg {
    interval: DistanceInterval,
    /// The parts of roads at both ends, and the path as far as `at`.
    known: Distance,
    at: Vertex,
    first_edge: FirstEdge,
    target: Vertex,
    target_position: Point,
    entry: End,
    steps: u32,
}

/// What is known of the distance between two places.
#[derive(Clone, Debug)]
pub struct Estimate {
    /// Those that may yet be the shortest. None is left if there is no route.
    legs: SmallVec<[Leg; 1]>,
    pub interval: DistanceInterval,
}

fn least_of<'a>(legs: impl Iterator<Item = &'a Leg>) -> DistanceInterval {
    legs.fold(DistanceInterval::exact(Distance::INFINITE), |least, leg| DistanceInterval {
        lower: least.lower.min(leg.interval.lower),
        upper: least.upper.min(leg.interval.upper),
    })
}

impl Estimate {
    #[inline]
    fn update(&mut self) {
        self.interval = self.interval.intersection(least_of(self.legs.iter()));
        if self.legs.len() > 1 {
            self.legs.retain(|leg| leg.interval.lower <= self.interval.upper);
        }
    }

    /// Whether it has turned out that there is no route.
    #[inline]
    pub fn is_unreachable(&self) -> bool {
        self.legs.is_empty()
    }

    /// Whether there surely is a route, with a length within `limits`.
    #[inline]
    pub fn is_within(&self, limits: DistanceInterval) -> bool {
        self.interval.upper < Distance::INFINITE && limits.covers(self.interval)
    }

    /// Whether the shortest route comes in by `entry`, if that is known yet. Exactly one entry is ever given this
    /// answer, so an object that is indexed twice can be reported once without remembering it.
    pub fn comes_in_by(&self, entry: End, wins_ties: bool) -> Option<bool> {
        let [own, other] =
            [true, false].map(|is_own| least_of(self.legs.iter().filter(|leg| (leg.entry == entry) == is_own)));
        let beats = |a: Distance, b: Distance, on_tie: bool| a < b || (on_tie && a == b && a < Distance::INFINITE);
        match (beats(own.upper, other.lower, wins_ties), beats(other.upper, own.lower, !wins_ties)) {
            (false, false) => None,
            (wins, _) => Some(wins),
        }
    }
}

/// Measures and refines distances by SILC.
pub struct Gauge {
    silc: SilcReader,
    arcs: ArcReader,
    /// Makes a leg exact in one step: beyond the radius of the index, or if it `prefers_ruler` always.
    ruler: Fallback,
    prefers_ruler: bool,
}

impl Gauge {
    pub fn new(context: &Context, method: Method) -> Result<Self> {
        let (ruler, prefers_ruler) = (Fallback::default(), method == Method::SilcLabels);
        let (network, reader) = (context.network(), &context.reader);
        Ok(Self {
            silc: context.state.silc()?.reader(network, reader),
            arcs: network.arcs(reader),
            ruler,
            prefers_ruler,
        })
    }

    /// The first interval between two sites, unless it is plain that there is no route.
    pub fn estimate(&mut self, from: &Site, to: &Site) -> Result<Option<Estimate>> {
        if from.component != to.component {
            return Ok(None);
        }
        let mut estimate = Estimate { legs: SmallVec::new(), interval: DistanceInterval::UNBOUNDED };
        let leg = |at, known, entry: End| Leg {
            interval: DistanceInterval::UNBOUNDED,
            known,
            at,
            first_edge: FirstEdge::Beyond,
            target: to.place.ends()[entry as usize],
            target_position: to.positions[entry as usize],
            entry,
            steps: 0,
        };
        let direct = from.place.direct(&to.place).map(|distance| {
            let entry = to.place.first_entry();
            leg(entry.vertex, distance, entry.end)
        });
        let by_vertices = from.place.exits().flat_map(|exit| {
            to.place.entries().map(move |entry| leg(exit.vertex, exit.offset + entry.offset, entry.end))
        });
        for mut leg in direct.into_iter().chain(by_vertices) {
            if self.look_ahead(&mut leg)? {
                estimate.legs.push(leg);
            }
        }
        estimate.update();
        Ok(Some(estimate).filter(|estimate| !estimate.is_unreachable()))
    }

    /// Tightens a leg by the quadtree of the vertex that it has come to. False if its target cannot be reached.
    #[inline(always)]
    fn look_ahead(&mut self, leg: &mut Leg) -> Result<bool> {
        if leg.at == leg.target {
            leg.interval = DistanceInterval::exact(leg.known);
            return Ok(true);
        }
        let Some(lookup) = self.silc.look_up(leg.at, leg.target, leg.target_position)? else { return Ok(false) };
        leg.interval = leg.interval.intersection(lookup.interval + leg.known);
        leg.first_edge = lookup.first_edge;
        Ok(true)
    }

    /// Takes the most promising leg one step further. False if every leg is exact.
    #[inline]
    pub fn refine(&mut self, context: &Context, estimate: &mut Estimate) -> Result<bool> {
        let open = estimate.legs.iter_mut().enumerate().filter(|(_, leg)| !leg.interval.is_exact());
        let Some((index, leg)) = open.min_by_key(|(_, leg)| leg.interval.lower) else { return Ok(false) };
        context.work.refinements.add(1);
        let (next, weight) = match leg.first_edge {
            FirstEdge::Known(_, Some(hop)) if !self.prefers_ruler => hop,
            FirstEdge::Known(edge, None) if !self.prefers_ruler => {
                self.arcs.nth(leg.at, edge).map(|arc| (arc.head, arc.weight))?
            }
            _ => {
                match self.ruler.between(context, leg.at, leg.target)? {
                    Some(rest) => leg.interval = DistanceInterval::exact(leg.known + rest),
                    None => {
                        estimate.legs.remove(index);
                    }
                }
                estimate.update();
                return Ok(true);
            }
        };
        (leg.at, leg.known, leg.steps) = (next, leg.known + Distance::whole(weight), leg.steps + 1);
        context.work.vertices_visited.add(1);
        if leg.steps > context.facts().vertices || !self.look_ahead(leg)? {
            return Err(lost_path());
        }
        estimate.update();
        Ok(true)
    }

    /// Refines until the distance is exact.
    pub fn finish(&mut self, context: &Context, estimate: &mut Estimate) -> Result<()> {
        while !estimate.interval.is_exact() && self.refine(context, estimate)? {}
        Ok(())
    }

    /// Bounds on the distance to each object of a block by way of the vertex that it is indexed under there.
    /// `None` means that none of them can be reached that way.
    pub fn block(
        &mut self,
        context: &Context,
        from: &Site,
        block: &ObjectBlock,
        set: &SetFacts,
    ) -> Result<Option<DistanceInterval>> {
        let (region, mut bounds) = (block.region(), None);
        let mut include =
            |interval: DistanceInterval| bounds = Some(bounds.map_or(interval, |bounds| interval.hull(bounds)));
        for exit in from.place.exits() {
            if let Some(interval) = self.silc.block_interval(exit.vertex, block.vertices, region)? {
                let line = context.facts().straight_line(from.positions[exit.end as usize], region);
                include(DistanceInterval { lower: interval.lower.max(line), upper: interval.upper } + exit.offset);
            }
        }
        // Objects further along the same road are indexed under a vertex that the way to them does not pass.
        if matches!(from.place, Place::Road(..)) && block.spans(from.place.first_entry().vertex) {
            include(DistanceInterval { lower: Distance::ZERO, upper: longest_direct(&from.place) });
        }
        Ok(bounds.map(|bounds| DistanceInterval { lower: bounds.lower, upper: bounds.upper + set.greatest_offset }))
    }

    /// The vertices of the shortest path between two vertices of one weak component.
    pub fn path(&mut self, context: &Context, from: Vertex, to: Vertex) -> Result<Option<Vec<Vertex>>> {
        let mut path = vec![from];
        while let Some(&at) = path.last().filter(|&&at| at != to) {
            match self.silc.look_up(at, to, Point::default())?.map(|lookup| lookup.first_edge) {
                Some(FirstEdge::Known(edge, _)) => path.push(self.arcs.nth(at, edge)?.head),
                Some(FirstEdge::Beyond) if at == from => return by_hierarchy(context, from, to),
                None if at == from => return Ok(None),
                _ => return Err(lost_path()),
            }
            // Along a chain there is one way on, and no quadtree need be read.
            while let [.., before, at] = path[..]
                && at != to
                && path.len() <= context.facts().vertices as usize
            {
                let (mut ways, mut way) = (0, at);
                self.arcs.for_each(at, |arc| {
                    (ways, way) = if arc.head == before { (ways, way) } else { (ways + 1, arc.head) }
                })?;
                if ways != 1 {
                    break;
                }
                path.push(way);
            }
            if path.len() > context.facts().vertices as usize {
                return Err(lost_path());
            }
        }
        context.work.vertices_visited.add(path.len() as u64);
        Ok(Some(path))
    }

    /// The vertex after `from` on the shortest path to another vertex of its weak component.
    pub fn next_vertex(&mut self, context: &Context, from: Vertex, to: Vertex) -> Result<Option<Vertex>> {
        Ok(match self.silc.look_up(from, to, Point::default())?.map(|lookup| lookup.first_edge) {
            Some(FirstEdge::Known(edge, _)) => Some(self.arcs.nth(from, edge)?.head),
            Some(FirstEdge::Beyond) => by_hierarchy(context, from, to)?.and_then(|path| path.get(1).copied()),
            None => None,
        })
    }
}

/// The furthest that one can go from a place without passing a vertex.
fn longest_direct(place: &Place) -> Distance {
    place.exits().map(|exit| exit.offset).max().unwrap_or_default()
}

#[cold]
fn lost_path() -> StorageError {
    StorageError::corrupt("the first edges of the SILC index do not lead to their target")
}
