//! The four orders in which a guided search may settle vertices.

use silcdb_engine::{Error, Result};
use silcdb_index::{Distance, MinHeap, Vertex};

use super::ground::{Ground, Reach};
use super::guide::Guide;
use crate::search::Context;

/// LBC's queues may hold so many entries together, which take 512 MiB.
const MOST_ENTRIES: u64 = 1 << 25;

/// The vertices that have been reached and not settled.
pub trait Frontier<G: Guide>: Default + Send + 'static {
    /// Takes in a vertex that has been reached by a better way.
    fn push(&mut self, context: &Context, ground: &mut Ground<G>, vertex: Vertex, reach: Reach) -> Result<()>;

    /// Takes note of a target that the search has fetched.
    fn aim(&mut self, _: &Context, _: &mut Ground<G>, _target: u32) -> Result<()> {
        Ok(())
    }

    /// Takes note that the vertex at the front has been settled.
    fn settled(&mut self, _: &Context) {}

    /// The vertex to settle next, with a lower bound on the distance of every live target.
    fn front(&mut self, context: &Context, ground: &mut Ground<G>) -> Result<Option<(Distance, Vertex)>>;
}

/// The first entry of a queue whose vertex is not settled.
#[inline]
fn first_open<G: Guide>(
    queue: &mut MinHeap<Distance, Vertex>,
    context: &Context,
    ground: &Ground<G>,
) -> Option<(Distance, Vertex)> {
    loop {
        let (key, &vertex) = queue.peek()?;
        if !ground.reaches.get(vertex).is_settled {
            return Some((key, vertex));
        }
        queue.pop_counted(&context.work);
    }
}

/// Dijkstra's order, for as long as there is a target.
#[derive(Default)]
pub struct Blind(MinHeap<Distance, Vertex>);

impl<G: Guide> Frontier<G> for Blind {
    #[inline]
    fn settled(&mut self, context: &Context) {
        self.0.pop_counted(&context.work);
    }

    #[inline]
    fn push(&mut self, context: &Context, _: &mut Ground<G>, vertex: Vertex, reach: Reach) -> Result<()> {
        self.0.push_counted(reach.distance, vertex, &context.work);
        Ok(())
    }

    #[inline]
    fn front(&mut self, context: &Context, ground: &mut Ground<G>) -> Result<Option<(Distance, Vertex)>> {
        Ok(first_open(&mut self.0, context, ground).filter(|_| !ground.live.is_empty()))
    }
}

/// LBC: one A* queue for each live target, all holding the same vertices.
pub struct QueueEach<G: Guide> {
    /// Every vertex of the frontier, among some that have left it.
    open: Vec<(Vertex, G::Mark)>,
    queues: Vec<(u32, MinHeap<Distance, Vertex>)>,
}

impl<G: Guide> Default for QueueEach<G> {
    fn default() -> Self {
        Self { open: Vec::new(), queues: Vec::new() }
    }
}

impl<G: Guide> Frontier<G> for QueueEach<G> {
    #[inline]
    fn push(&mut self, context: &Context, ground: &mut Ground<G>, vertex: Vertex, reach: Reach) -> Result<()> {
        let mark = ground.guide.mark(vertex)?;
        self.open.push((vertex, mark));
        for (target, queue) in &mut self.queues {
            queue.push(reach.distance + ground.estimate(context, &mark, *target), vertex);
        }
        context.work.queue_operations.add(self.queues.len() as u64);
        Ok(())
    }

    fn aim(&mut self, context: &Context, ground: &mut Ground<G>, target: u32) -> Result<()> {
        self.open.retain(|&(vertex, _)| !ground.reaches.get(vertex).is_settled);
        let entry = |(vertex, mark): &_| {
            (ground.reaches.get(*vertex).distance + ground.estimate(context, mark, target), *vertex)
        };
        self.queues.push((target, self.open.iter().map(entry).collect()));
        context.work.count_queue(self.open.len());
        Ok(())
    }

    #[inline]
    fn front(&mut self, context: &Context, ground: &mut Ground<G>) -> Result<Option<(Distance, Vertex)>> {
        if self.queues.len() > ground.live.len() {
            self.queues.retain(|(target, _)| ground.targets[*target as usize].is_live);
        }
        let entries = self.queues.iter().map(|(_, queue)| queue.size() as u64).sum();
        context.work.queue_peak.raise_to(entries);
        Error::check_limit("the entries in the queues of LBC", entries, MOST_ENTRIES, "use another method")?;
        Ok(self.queues.iter_mut().filter_map(|(_, queue)| first_open(queue, context, ground)).min())
    }
}

/// IER: A* to one target at a time, each going on from where the last stopped.
pub struct OneByOne<G: Guide>(QueueEach<G>);

impl<G: Guide> Default for OneByOne<G> {
    fn default() -> Self {
        Self(QueueEach::default())
    }
}

impl<G: Guide> Frontier<G> for OneByOne<G> {
    #[inline]
    fn push(&mut self, context: &Context, ground: &mut Ground<G>, vertex: Vertex, reach: Reach) -> Result<()> {
        self.0.push(context, ground, vertex, reach)
    }

    fn aim(&mut self, context: &Context, ground: &mut Ground<G>, target: u32) -> Result<()> {
        self.0.aim(context, ground, target)
    }

    /// A bound of zero lets nothing else happen until the target is found or given up.
    #[inline]
    fn front(&mut self, context: &Context, ground: &mut Ground<G>) -> Result<Option<(Distance, Vertex)>> {
        let front = self.0.front(context, ground)?.filter(|&(key, _)| key <= ground.limits.upper);
        if let (None, Some(&target)) = (front, ground.live.first()) {
            ground.retire(target);
        }
        Ok(front.map(|(_, vertex)| (Distance::ZERO, vertex)))
    }
}

/// SWH: one queue, by the estimate to the nearest live target. Each entry remembers which that was.
#[derive(Default)]
pub struct SingleQueue(MinHeap<Distance, (Vertex, u32)>);

impl<G: Guide> Frontier<G> for SingleQueue {
    #[inline]
    fn settled(&mut self, context: &Context) {
        self.0.pop_counted(&context.work);
    }

    /// Algorithm 1 of the paper.
    #[inline]
    fn push(&mut self, context: &Context, ground: &mut Ground<G>, vertex: Vertex, reach: Reach) -> Result<()> {
        let (mark, origin) = (ground.guide.mark(vertex)?, &ground.origins[reach.origin as usize]);
        // By the triangle inequality, a target is at least its own bound less this from the vertex.
        let slack = origin.offset + ground.guide.bound(context, &origin.mark, &mark);
        let nearer = |a: (Distance, u32), b: (Distance, u32)| if b.0 < a.0 { b } else { a };
        let mut nearest = (Distance::INFINITE, 0);
        for &target in &ground.live {
            if nearest.0 + slack <= ground.targets[target as usize].bound {
                break;
            }
            nearest = nearer(nearest, (ground.estimate(context, &mark, target), target));
        }
        while nearest.0 + slack > ground.radius() {
            if let Some(target) = ground.fetch(context)? {
                nearest = nearer(nearest, (ground.estimate(context, &mark, target), target));
            }
        }
        if nearest.0 < Distance::INFINITE {
            self.0.push_counted(reach.distance + nearest.0, (vertex, nearest.1), &context.work);
        }
        Ok(())
    }

    #[inline]
    fn front(&mut self, context: &Context, ground: &mut Ground<G>) -> Result<Option<(Distance, Vertex)>> {
        while let Some((key, &(vertex, target))) = self.0.peek() {
            let reach = ground.reaches.get(vertex);
            if !reach.is_settled && ground.targets[target as usize].is_live {
                return Ok(Some((key, vertex)));
            }
            self.0.pop_counted(&context.work);
            if !reach.is_settled {
                self.push(context, ground, vertex, reach)?;
            }
        }
        Ok(None)
    }
}
