//! The four orders in which a guided search may settle vertices.
//!
//! No queue here has a way to change or remove an entry. One that is out of date stays, and is dropped at the front.

use silcdb_engine::{Error, Result};
use silcdb_index::{Distance, MinHeap, Vertex};

use super::heuristic::Heuristic;
use super::state::{SearchState, TargetId, VertexState};
use crate::algorithms::Context;

/// LBC's queues may hold so many entries together, which take 512 MiB.
const MOST_ENTRIES: u64 = 1 << 25;

/// The vertices that have been reached and not settled.
pub trait Frontier<H: Heuristic>: Default + Send + 'static {
    /// Takes in a vertex that has been reached by a better way.
    fn push(&mut self, context: &Context, state: &mut SearchState<H>, vertex: Vertex, way: VertexState) -> Result<()>;

    /// Takes note of a target that the search has fetched.
    fn add_target(&mut self, _: &Context, _: &mut SearchState<H>, _: TargetId) -> Result<()> {
        Ok(())
    }

    /// Takes note that the vertex at the front has been settled.
    fn pop_settled(&mut self, _: &Context) {}

    /// The vertex to settle next, with a lower bound on the distance of every live target.
    fn front(&mut self, context: &Context, state: &mut SearchState<H>) -> Result<Option<(Distance, Vertex)>>;
}

/// The first entry of a queue whose vertex is not settled.
#[inline]
fn first_unsettled<H: Heuristic>(
    queue: &mut MinHeap<Distance, Vertex>,
    context: &Context,
    state: &SearchState<H>,
) -> Option<(Distance, Vertex)> {
    loop {
        let (key, &vertex) = queue.peek()?;
        if !state.vertices.get(vertex).is_settled {
            return Some((key, vertex));
        }
        queue.pop_counted(&context.work);
    }
}

/// Dijkstra's order, for as long as there is a target.
#[derive(Default)]
pub struct DijkstraOrder(MinHeap<Distance, Vertex>);

impl<H: Heuristic> Frontier<H> for DijkstraOrder {
    #[inline]
    fn push(&mut self, context: &Context, _: &mut SearchState<H>, vertex: Vertex, way: VertexState) -> Result<()> {
        self.0.push_counted(way.distance, vertex, &context.work);
        Ok(())
    }

    #[inline]
    fn pop_settled(&mut self, context: &Context) {
        self.0.pop_counted(&context.work);
    }

    #[inline]
    fn front(&mut self, context: &Context, state: &mut SearchState<H>) -> Result<Option<(Distance, Vertex)>> {
        let front = first_unsettled(&mut self.0, context, state);
        Ok(if state.live.is_empty() { None } else { front })
    }
}

/// LBC: one A* queue for each live target, all holding the same vertices.
pub struct QueueForEach<H: Heuristic> {
    /// Every vertex of the frontier, among some that have left it. A new target's queue starts from these.
    vertices: Vec<(Vertex, H::Position)>,
    queues: Vec<(TargetId, MinHeap<Distance, Vertex>)>,
}

impl<H: Heuristic> Default for QueueForEach<H> {
    fn default() -> Self {
        Self { vertices: Vec::new(), queues: Vec::new() }
    }
}

impl<H: Heuristic> Frontier<H> for QueueForEach<H> {
    #[inline]
    fn push(&mut self, context: &Context, state: &mut SearchState<H>, vertex: Vertex, way: VertexState) -> Result<()> {
        let position = state.heuristic.read_position(vertex)?;
        self.vertices.push((vertex, position));
        for (target, queue) in &mut self.queues {
            queue.push(way.distance + state.estimate(context, &position, *target), vertex);
        }
        context.work.queue_operations.add(self.queues.len() as u64);
        Ok(())
    }

    fn add_target(&mut self, context: &Context, state: &mut SearchState<H>, target: TargetId) -> Result<()> {
        self.vertices.retain(|&(vertex, _)| !state.vertices.get(vertex).is_settled);
        let entries = self.vertices.iter().map(|(vertex, position)| {
            let key = state.vertices.get(*vertex).distance + state.estimate(context, position, target);
            (key, *vertex)
        });
        self.queues.push((target, entries.collect()));
        context.work.count_queue(self.vertices.len());
        Ok(())
    }

    #[inline]
    fn front(&mut self, context: &Context, state: &mut SearchState<H>) -> Result<Option<(Distance, Vertex)>> {
        if self.queues.len() > state.live.len() {
            self.queues.retain(|(target, _)| state.targets[*target as usize].is_live);
        }
        let entries = self.queues.iter().map(|(_, queue)| queue.size() as u64).sum();
        context.work.queue_peak.raise_to(entries);
        Error::check_limit("the entries in the queues of LBC", entries, MOST_ENTRIES, "use another method")?;
        // The front of each queue bounds its own target, so the least of them bounds all.
        Ok(self.queues.iter_mut().filter_map(|(_, queue)| first_unsettled(queue, context, state)).min())
    }
}

/// IER: A* to one target at a time, each going on from where the last stopped.
pub struct OneAtATime<H: Heuristic>(QueueForEach<H>);

impl<H: Heuristic> Default for OneAtATime<H> {
    fn default() -> Self {
        Self(QueueForEach::default())
    }
}

impl<H: Heuristic> Frontier<H> for OneAtATime<H> {
    #[inline]
    fn push(&mut self, context: &Context, state: &mut SearchState<H>, vertex: Vertex, way: VertexState) -> Result<()> {
        self.0.push(context, state, vertex, way)
    }

    fn add_target(&mut self, context: &Context, state: &mut SearchState<H>, target: TargetId) -> Result<()> {
        self.0.add_target(context, state, target)
    }

    #[inline]
    fn front(&mut self, context: &Context, state: &mut SearchState<H>) -> Result<Option<(Distance, Vertex)>> {
        if let Some((key, vertex)) = self.0.front(context, state)?
            && key <= state.limits.upper
            && state.live.iter().any(|&target| key < state.best_way_by(target))
        {
            // A bound of zero keeps the search from fetching another candidate until this one is found or given up.
            return Ok(Some((Distance::ZERO, vertex)));
        }
        // The target has been found, is too far, or cannot be reached.
        if let Some(&target) = state.live.first() {
            state.retire(target);
        }
        Ok(None)
    }
}

/// SWH: one queue, by the estimate to the nearest live target. Each entry remembers which that was.
///
/// The least of several lower bounds is one for the nearest target (Lemma 1 of the paper), so this is one A* search.
#[derive(Default)]
pub struct SingleQueue(MinHeap<Distance, (Vertex, TargetId)>);

impl<H: Heuristic> Frontier<H> for SingleQueue {
    /// Finds the nearest target by Algorithm 1 of the paper, which looks at as few as it can.
    #[inline]
    fn push(&mut self, context: &Context, state: &mut SearchState<H>, vertex: Vertex, way: VertexState) -> Result<()> {
        let position = state.heuristic.read_position(vertex)?;
        let origin = &state.origins[way.origin as usize];
        // By the triangle inequality, a target is at least its own bound less this from the vertex.
        let fall = state.heuristic.greatest_fall(context, &origin.position, &position);
        let from_source = fall.map_or(way.distance, |fall| origin.offset + fall);

        let mut nearest = (Distance::INFINITE, 0);
        let nearer_of = |nearest: (Distance, TargetId), state: &SearchState<H>, target| {
            let estimate = state.estimate_below(context, &position, target, nearest.0);
            if estimate < nearest.0 { (estimate, target) } else { nearest }
        };
        for &target in &state.live {
            // Targets come in the order of their bounds, so none after this one can be nearer either.
            if nearest.0 + from_source <= state.targets[target as usize].bound {
                break;
            }
            nearest = nearer_of(nearest, state, target);
        }
        // By the same test, an object that has not been fetched may be nearer.
        while nearest.0 + from_source > state.radius() {
            if let Some(target) = state.fetch(context)? {
                nearest = nearer_of(nearest, state, target);
            }
        }

        let (estimate, target) = nearest;
        if estimate < Distance::INFINITE {
            self.0.push_counted(way.distance + estimate, (vertex, target), &context.work);
        }
        Ok(())
    }

    #[inline]
    fn pop_settled(&mut self, context: &Context) {
        self.0.pop_counted(&context.work);
    }

    #[inline]
    fn front(&mut self, context: &Context, state: &mut SearchState<H>) -> Result<Option<(Distance, Vertex)>> {
        while let Some((key, &(vertex, target))) = self.0.peek() {
            let way = state.vertices.get(vertex);
            if !way.is_settled && state.targets[target as usize].is_live {
                return Ok(Some((key, vertex)));
            }
            self.0.pop_counted(&context.work);
            // Its target has gone. The old key was too low, which did no harm while it waited (Lemma 2), so it gets
            // its new one only now.
            if !way.is_settled {
                self.push(context, state, vertex, way)?;
            }
        }
        Ok(None)
    }
}
