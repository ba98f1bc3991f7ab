//! What a route must remember of its past, and which road that lets it take next.
//!
//! A route may turn round only at a junction or where no other road leads on. To enforce that at every vertex between
//! two roads would double the network, and is not needed. Turning round there leads back to the junction that the route
//! came from. If that junction has one history only, the detour is a cycle, which no shortest path has. So the
//! direction of travel is remembered only along the roads from a vertex at which a turn rule is under way, as far as
//! the next junction.

use super::automaton::{Automaton, Pattern, Prefix};
use crate::network::import::pending_road::{PendingRoad, Step};
use crate::{Vertex, adjacency::Adjacency};

/// How far a route has come with respect to destination-only roads. See [`areas`](super::areas).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Stage {
    /// It has yet to come out of the area that it started in, or is where that makes no difference.
    #[default]
    Leaving,
    /// It is on the public roads.
    Passing,
    /// It has entered an area, and must end there.
    Arriving,
}

/// The part of a route's past that bears on its future. The default is that of a route which has just started.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct History {
    pub stage: Stage,
    /// The turn rules that it has begun.
    pub begun: Prefix,
    /// Its last step: at a barrier, which it can only take back, and where it may not turn round.
    pub came_by: Option<Step>,
}

/// The roads of a network, with its turn rules and barriers.
pub struct Traffic<'a> {
    pub roads: &'a [PendingRoad],
    /// By vertex.
    pub leaving: &'a Adjacency<Step>,
    /// By road and then by end.
    destination_only: &'a [[bool; 2]],
    automaton: Automaton,
    /// By vertex. One with a single road is none, since there is nothing beyond it.
    is_barrier: Vec<bool>,
    /// By vertex: whether it lies between two roads, where turning round could dodge a rule.
    is_guarded: Vec<bool>,
}

impl<'a> Traffic<'a> {
    pub fn new(
        roads: &'a [PendingRoad],
        leaving: &'a Adjacency<Step>,
        destination_only: &'a [[bool; 2]],
        patterns: &[Pattern],
        barriers: &[u32],
    ) -> Self {
        let mut road_ends = vec![0u8; leaving.len()];
        for vertex in roads.iter().flat_map(|road| road.ends) {
            road_ends[vertex as usize] = road_ends[vertex as usize].saturating_add(1);
        }
        let mut is_barrier = vec![false; leaving.len()];
        for &vertex in barriers {
            is_barrier[vertex as usize] = road_ends[vertex as usize] > 1;
        }
        let automaton = Automaton::new(patterns);
        let is_guarded = vec![false; leaving.len()];
        let mut traffic = Self { roads, leaving, destination_only, automaton, is_barrier, is_guarded };
        let under_way = patterns.iter().flat_map(|pattern| &pattern.steps[..pattern.steps.len() - 1]);
        traffic.guard_around(under_way.map(|step| step.head(roads)).collect(), &road_ends);
        traffic
    }

    /// Guards the vertices between two roads that can be reached from `pending`, and back, without passing a junction.
    fn guard_around(&mut self, mut pending: Vec<u32>, road_ends: &[u8]) {
        pending.sort_unstable();
        pending.dedup();
        for &vertex in &pending {
            self.is_guarded[vertex as usize] = road_ends[vertex as usize] == 2;
        }
        while let Some(vertex) = pending.pop() {
            for step in self.leaving[Vertex(vertex)].iter().filter(|step| step.reversed().is_open(self.roads)) {
                let next = step.head(self.roads) as usize;
                if road_ends[next] == 2 && !self.is_guarded[next] && !self.is_barrier[next] {
                    self.is_guarded[next] = true;
                    pending.push(next as u32);
                }
            }
        }
    }

    pub fn is_destination_only(&self, step: Step) -> bool {
        self.destination_only.get(step.road()).is_some_and(|ends| ends[step.end() as usize])
    }

    /// Whether a route must remember that it has come by a step.
    fn must_remember(&self, step: Step) -> bool {
        let head = step.head(self.roads);
        if self.is_barrier[head as usize] {
            return true;
        }
        // For through traffic a public road ends where a destination-only one continues it.
        let is_way_on = |&next: &Step| {
            next != step.reversed() && (self.is_destination_only(step) || !self.is_destination_only(next))
        };
        self.is_guarded[head as usize]
            && step.reversed().is_open(self.roads)
            && self.leaving[Vertex(head)].iter().any(is_way_on)
    }

    /// The history after one more step and what the turn rules add to its weight, unless it is not allowed. The stage
    /// is left to the areas.
    pub fn advance(&self, history: History, step: Step) -> Option<(History, u64)> {
        if let Some(came_by) = history.came_by {
            let turns_round = step == came_by.reversed();
            if turns_round != self.is_barrier[step.tail(self.roads) as usize] {
                return None;
            }
        }
        let (begun, penalty) = self.automaton.advance(history.begun, step)?;
        Some((History { stage: Stage::Leaving, begun, came_by: self.must_remember(step).then_some(step) }, penalty))
    }

    /// The history of a route that has stopped at a vertex. It may turn round, and leave the area that it is in.
    pub fn after_stop(&self, vertex: u32, history: History) -> History {
        let came_by = history.came_by.filter(|_| self.is_barrier[vertex as usize]);
        History { stage: Stage::Leaving, begun: history.begun, came_by }
    }
}
