//! The distance and the path between two places, by each method.

use silcdb_engine::Result;
use silcdb_index::{Distance, DistanceInterval, Place, Portal, Vertex};

use super::{Context, gauge::Gauge, ruler::Ruler, wavefront::Wavefront};
use crate::{Method, StorageError};

/// A shortest route.
#[derive(Clone, Copy)]
pub struct Best {
    pub distance: Distance,
    /// Its exit and its entry, unless it stays on one road.
    portals: Option<[Portal; 2]>,
}

/// The best of the road that two places may share, and of every exit with every entry.
#[inline]
pub fn best_route(
    from: &Place,
    to: &Place,
    mut between: impl FnMut(Vertex, Vertex) -> Result<Option<Distance>>,
) -> Result<Option<Best>> {
    let mut best = from.direct(to).map(|distance| Best { distance, portals: None });
    for (exit, entry) in from.exits().flat_map(|exit| to.entries().map(move |entry| (exit, entry))) {
        let improves = |distance| best.is_none_or(|best| distance < best.distance);
        if improves(exit.offset + entry.offset)
            && let Some(distance) =
                between(exit.vertex, entry.vertex)?.map(|middle| exit.offset + middle + entry.offset)
            && improves(distance)
        {
            best = Some(Best { distance, portals: Some([exit, entry]) });
        }
    }
    Ok(best)
}

/// The distance by a method other than `auto`.
pub fn distance(context: &Context, method: Method, from: &Place, to: &Place) -> Result<Option<Distance>> {
    context.check_cancelled()?;
    match method {
        Method::Silc | Method::SilcLabels => {
            Ok(by_silc(context, method, from, to, DistanceInterval::is_exact)?.map(|interval| interval.upper))
        }
        Method::Dijkstra => {
            Ok(dijkstra(context, &mut Wavefront::new(context, from), from, to)?.map(|(distance, _)| distance))
        }
        _ => Ruler::new(context, method)?.between(context, from, to),
    }
}

/// The interval of SILC, refined until it `is_enough`.
pub fn by_silc(
    context: &Context,
    method: Method,
    from: &Place,
    to: &Place,
    is_enough: fn(DistanceInterval) -> bool,
) -> Result<Option<DistanceInterval>> {
    let mut gauge = Gauge::new(context, method)?;
    let Some(mut estimate) = gauge.estimate(&context.site(*from)?, &context.site(*to)?)? else { return Ok(None) };
    while !is_enough(estimate.interval) && gauge.refine(context, &mut estimate)? {}
    Ok((!estimate.is_unreachable()).then_some(estimate.interval))
}

/// The distance, and the last vertex of the route if it has any.
fn dijkstra(
    context: &Context,
    wavefront: &mut Wavefront,
    from: &Place,
    to: &Place,
) -> Result<Option<(Distance, Option<Vertex>)>> {
    let (mut best, mut last, ends) = (from.direct(to).unwrap_or(Distance::INFINITE), None, to.ends());
    while wavefront.radius() < best
        && let Some(settled) = wavefront.settle(&context.work)?
    {
        context.check_cancelled()?;
        if ends.contains(&settled.vertex) {
            for entry in to.entries().filter(|entry| entry.vertex == settled.vertex) {
                if settled.distance + entry.offset < best {
                    (best, last) = (settled.distance + entry.offset, Some(settled.vertex));
                }
            }
        }
    }
    Ok((best < Distance::INFINITE).then_some((best, last)))
}

/// The distance and the vertices passed, by a method other than `auto`.
pub fn path(context: &Context, method: Method, from: &Place, to: &Place) -> Result<Option<(Distance, Vec<Vertex>)>> {
    context.check_cancelled()?;
    match method {
        Method::Silc => {
            let mut gauge = Gauge::new(context, method)?;
            if context.site(*from)?.component != context.site(*to)?.component {
                return Ok(None);
            }
            best_path(context, from, to, |from, to| gauge.path(context, from, to))
        }
        Method::Hierarchy => {
            let mut hierarchy = context.state.hierarchy()?.reader(context.network(), &context.reader);
            best_path(context, from, to, |from, to| hierarchy.path(from, to, &context.work))
        }
        #[cfg(feature = "pcp")]
        Method::Pcp => {
            let (state, network, reader) = (&context.state, context.network(), &context.reader);
            let (mut pairs, mut arcs) = (state.pairs(crate::Index::Pcp)?.reader(network, reader), network.arcs(reader));
            best_path(context, from, to, |from, to| {
                let mut path = vec![from];
                match pairs
                    .unfold(context.facts(), &mut arcs, [from, to], &context.work, |vertex, _| path.push(vertex))?
                {
                    true => Ok(Some(path)),
                    false => by_hierarchy(context, from, to),
                }
            })
        }
        _ => {
            let mut wavefront = Wavefront::new(context, from).with_paths();
            let found = dijkstra(context, &mut wavefront, from, to)?;
            Ok(found.map(|(distance, last)| (distance, last.map_or(Vec::new(), |last| wavefront.path_to(last)))))
        }
    }
}

/// The path between two vertices that another index does not cover.
pub fn by_hierarchy(context: &Context, from: Vertex, to: Vertex) -> Result<Option<Vec<Vertex>>> {
    context.state.hierarchy()?.reader(context.network(), &context.reader).path(from, to, &context.work)
}

/// The best route, given a way to find the path between two vertices. Each path is weighed on the network.
fn best_path(
    context: &Context,
    from: &Place,
    to: &Place,
    mut between: impl FnMut(Vertex, Vertex) -> Result<Option<Vec<Vertex>>>,
) -> Result<Option<(Distance, Vec<Vertex>)>> {
    let (mut arcs, mut paths) = (context.network().arcs(&context.reader), Vec::new());
    let best = best_route(from, to, |from, to| {
        let Some(path) = between(from, to)? else { return Ok(None) };
        let add = |sum, pair: &[Vertex]| Ok::<_, StorageError>(sum + Distance::whole(arcs.weight(pair[0], pair[1])?));
        let distance = path.windows(2).try_fold(Distance::ZERO, add)?;
        paths.push(([from, to], path));
        Ok(Some(distance))
    })?;
    Ok(best.map(|Best { distance, portals }| {
        let ends = portals.map(|portals| portals.map(|portal| portal.vertex));
        (distance, paths.into_iter().find(|(pair, _)| Some(*pair) == ends).map_or(Vec::new(), |(_, path)| path))
    }))
}
