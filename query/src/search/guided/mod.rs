//! Searches of the network that a lower bound steers towards objects: IER and JER (Papadias and others, "Query
//! Processing in Spatial Network Databases", 2003), and LBC and SWH as in Nutanong and Samet, "Memory-Efficient
//! Algorithms for Spatial Network Queries" (2013).
//!
//! All are one loop, which does whichever has the least bound: report an object that has been reached, fetch
//! another candidate, or settle a vertex. They differ in their [`Frontier`].

mod frontier;
mod ground;
mod guide;

use std::sync::Arc;

use frontier::{Blind, Frontier, OneByOne, QueueEach, SingleQueue};
use ground::{Ground, Origin, Reach};
use guide::Guide;
use silcdb_engine::Result;
use silcdb_index::network::{ArcReader, NetworkArc};
use silcdb_index::{Direction, Distance, DistanceInterval, MinHeap, Place, Vertex};

use super::leads::{ByLine, Lead, Leads};
use super::{Context, Found, Selection, Source};
use crate::Method;

/// A search from any number of places at once.
pub struct Start<'a> {
    pub sources: &'a [Place],
    pub direction: Direction,
    pub leads: Box<dyn Leads>,
    pub limits: DistanceInterval,
}

/// Gives each object with the index of the source that is nearest to it.
pub trait Guided: Send {
    fn next_with_source(&mut self, context: &Context) -> Result<Option<(Found, u32)>>;
}

struct Search<G: Guide, F> {
    ground: Ground<G>,
    frontier: F,
    arcs: ArcReader,
    batch: Vec<NetworkArc>,
}

impl<G: Guide, F: Frontier<G>> Search<G, F> {
    fn start(context: &Context, guide: G, start: Start<'_>) -> Result<Box<dyn Guided>> {
        let (ground, arcs) = (
            Ground::new(guide, start.leads, start.limits),
            context.network().arcs_towards(start.direction, &context.reader),
        );
        let mut search = Self { ground, frontier: F::default(), arcs, batch: Vec::new() };
        for (place, source) in start.sources.iter().zip(0..) {
            for portal in place.portals(start.direction) {
                let (mark, origin) = (search.ground.guide.mark(portal.vertex)?, search.ground.origins.len() as u32);
                search.ground.origins.push(Origin { mark, offset: portal.offset, source });
                search.offer(context, portal.vertex, portal.offset, origin)?;
            }
        }
        Ok(Box::new(search))
    }

    #[inline(always)]
    fn offer(&mut self, context: &Context, vertex: Vertex, distance: Distance, origin: u32) -> Result<()> {
        let known = self.ground.reaches.get_mut(vertex);
        if known.is_settled || known.distance <= distance {
            return Ok(());
        }
        let reach = Reach { distance, origin, ..*known };
        *known = reach;
        self.frontier.push(context, &mut self.ground, vertex, reach)
    }

    #[inline]
    fn settle(&mut self, context: &Context, vertex: Vertex) -> Result<()> {
        let Reach { distance, origin, .. } = self.ground.settle(vertex);
        context.work.vertices_visited.add(1);
        self.frontier.settled(context);
        self.arcs.for_each(vertex, |arc| self.batch.push(arc))?;
        while let Some(arc) = self.batch.pop() {
            self.offer(context, arc.head, distance + Distance::whole(arc.weight), origin)?;
        }
        Ok(())
    }
}

impl<G: Guide, F: Frontier<G>> Guided for Search<G, F> {
    fn next_with_source(&mut self, context: &Context) -> Result<Option<(Found, u32)>> {
        loop {
            context.check_cancelled()?;
            let front =
                self.frontier.front(context, &mut self.ground)?.filter(|&(key, _)| key <= self.ground.limits.upper);
            let (key, radius) = (front.map_or(Distance::INFINITE, |(key, _)| key), self.ground.radius());
            if self.ground.reached.least().is_some_and(|nearest| nearest <= key.min(radius))
                && let Some((distance, (object, source))) = self.ground.reached.pop()
            {
                if self.ground.finish(object.id) && self.ground.limits.covers(DistanceInterval::exact(distance)) {
                    return Ok(Some((Found::exact(Arc::unwrap_or_clone(object), distance), source)));
                }
            } else if radius < key {
                if let Some(target) = self.ground.fetch(context)? {
                    self.frontier.aim(context, &mut self.ground, target)?;
                }
            } else if let Some((_, vertex)) = front {
                self.settle(context, vertex)?;
            } else {
                return Ok(None);
            }
        }
    }
}

impl Source<Found> for Box<dyn Guided> {
    fn next(&mut self, context: &Context) -> Result<Option<Found>> {
        Ok(self.next_with_source(context)?.map(|(found, _)| found))
    }
}

/// Starts a search that the straight line guides, or nothing does.
pub fn start(context: &Context, method: Method, start: Start<'_>) -> Result<Box<dyn Guided>> {
    let line = context.network().vertices(&context.reader);
    match method {
        Method::Ier => Search::<_, OneByOne<_>>::start(context, line, start),
        Method::Lbc => Search::<_, QueueEach<_>>::start(context, line, start),
        Method::Swh => Search::<_, SingleQueue>::start(context, line, start),
        _ => Search::<_, Blind>::start(context, (), start),
    }
}

/// Starts a search for the objects around one place.
pub fn around(
    context: &Context,
    method: Method,
    selection: &Selection,
    from: Place,
    limits: DistanceInterval,
) -> Result<Box<dyn Guided>> {
    let (site, sources, direction) = (context.site(from)?, &[from], Direction::Forward);
    if method != Method::SwhLandmarks {
        let leads = Box::new(ByLine::new(context, selection, site)?);
        return start(context, method, Start { sources, direction, leads, limits });
    }
    // No tree orders the objects by this bound, so the paper works it out for all of them first.
    let (mut landmarks, mut objects, mut leads) =
        (context.state.landmarks()?.reader(&context.reader), selection.reader(context), Vec::new());
    let exits =
        from.exits().map(|exit| Ok((exit.offset, landmarks.distances(exit.vertex)?))).collect::<Result<Vec<_>>>()?;
    objects.rewind()?;
    while let Some(object) = objects.next_indexed(context)? {
        if object.site.component == site.component && objects.admits(&object.key)? {
            let (to, lead) = (landmarks.distances(object.entry.vertex)?, Lead::new(object, &site));
            let bounds = exits.iter().map(|(offset, exit)| *offset + landmarks.bound(exit, &to) + lead.portal.offset);
            leads.push((bounds.chain(lead.direct.map(|(distance, _)| distance)).min().unwrap_or_default(), lead));
        }
    }
    Search::<_, SingleQueue>::start(
        context,
        landmarks,
        Start { sources, direction, leads: Box::new(MinHeap::from_iter(leads)), limits },
    )
}
