//! The distance and the path between two places, by each family of algorithms.

use silcdb_engine::Result;
use silcdb_index::{Direction, Distance, DistanceInterval, Place, Vertex};

use super::label_guided::LabelGuided;
use super::oracles::{self, DistanceReader};
use super::portals::best_route;
use super::silc::Refiner;
use super::{Context, expansion};
use crate::method::Algorithm;

/// The distance, or `None` if there is no route.
pub fn distance(context: &Context, algorithm: Algorithm, from: &Place, to: &Place) -> Result<Option<Distance>> {
    context.check_cancelled()?;
    let mut reader = match algorithm {
        Algorithm::Silc { step, .. } => {
            let interval = Refiner::new(context, step)?.interval(context, from, to, DistanceInterval::is_exact)?;
            return Ok(interval.map(|interval| interval.upper));
        }
        Algorithm::Expansion => return expansion::dijkstra::distance(context, from, to),
        Algorithm::LabelGuided => return LabelGuided::new(context, from, Direction::Forward)?.distance(context, to),
        Algorithm::Labels | Algorithm::HierarchyLabels => DistanceReader::labels(context)?,
        Algorithm::Hierarchy => DistanceReader::hierarchy(context)?,
        Algorithm::Oracle(filing) => DistanceReader::oracle(context, filing)?,
        #[cfg(feature = "pcp")]
        Algorithm::Pcp(filing) => DistanceReader::pcp(context, filing)?,
        #[cfg(not(feature = "pcp"))]
        Algorithm::Pcp(_) => algorithm.does_not_serve("distances"),
        Algorithm::Lists | Algorithm::RivalJoin(_) | Algorithm::Guided { .. } => algorithm.does_not_serve("distances"),
    };
    reader.between(context, from, to)
}

/// The distance and the vertices passed, or `None` if there is no route.
pub fn path(
    context: &Context,
    algorithm: Algorithm,
    from: &Place,
    to: &Place,
) -> Result<Option<(Distance, Vec<Vertex>)>> {
    context.check_cancelled()?;
    match algorithm {
        Algorithm::Silc { step, .. } => {
            let mut refiner = Refiner::new(context, step)?;
            // A quadtree says nothing of the vertices in other weak components.
            if context.site(from)?.component != context.site(to)?.component {
                return Ok(None);
            }
            best_path(from, to, |from, to| weighed(context, refiner.path(context, from, to)?))
        }
        Algorithm::Hierarchy => {
            let mut hierarchy = oracles::hierarchy_reader(context)?;
            best_path(from, to, |from, to| hierarchy.path(from, to, &context.work))
        }
        Algorithm::HierarchyLabels => {
            let mut hierarchy = oracles::hierarchy_reader(context)?;
            let mut labels = context.state.labels()?.reader(context.network(), &context.reader);
            best_path(from, to, |from, to| hierarchy.path_by_labels(&mut labels, from, to, &context.work))
        }
        Algorithm::Expansion => expansion::dijkstra::path(context, from, to),
        Algorithm::LabelGuided => LabelGuided::path(context, from, to),
        #[cfg(feature = "pcp")]
        Algorithm::Pcp(filing) => {
            let mut pairs = oracles::PcpReader::new(context, filing)?;
            best_path(from, to, |from, to| weighed(context, pairs.path(context, from, to)?))
        }
        #[cfg(not(feature = "pcp"))]
        Algorithm::Pcp(_) => algorithm.does_not_serve("paths"),
        Algorithm::Labels
        | Algorithm::Lists
        | Algorithm::Oracle(_)
        | Algorithm::RivalJoin(_)
        | Algorithm::Guided { .. } => algorithm.does_not_serve("paths"),
    }
}

/// A path with its weight on the network.
fn weighed(context: &Context, path: Option<Vec<Vertex>>) -> Result<Option<(u64, Vec<Vertex>)>> {
    let Some(path) = path else { return Ok(None) };
    let mut arcs = context.network().arcs(&context.reader);
    let mut weight = 0u64;
    for ends in path.windows(2) {
        weight = weight.saturating_add(arcs.weight(ends[0], ends[1])?);
    }
    Ok(Some((weight, path)))
}

/// The best route, given a way to find the weight and the vertices of the path `between` two vertices.
fn best_path(
    from: &Place,
    to: &Place,
    mut between: impl FnMut(Vertex, Vertex) -> Result<Option<(u64, Vec<Vertex>)>>,
) -> Result<Option<(Distance, Vec<Vertex>)>> {
    let mut paths = Vec::new();
    let best = best_route(from, to, |exit, entry| {
        let Some((weight, path)) = between(exit, entry)? else { return Ok(None) };
        paths.push(([exit, entry], path));
        Ok(Some(Distance::whole(weight)))
    })?;
    let Some(best) = best else { return Ok(None) };
    // A route that stays on one road has no portals, and passes no vertex.
    let best_ends = best.portals.map(|portals| portals.map(|portal| portal.vertex));
    let path = paths.into_iter().find(|(ends, _)| Some(*ends) == best_ends).map(|(_, path)| path);
    Ok(Some((best.distance, path.unwrap_or_default())))
}
