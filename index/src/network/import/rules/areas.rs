//! Destination-only areas: a route may start in one and end in one, but not pass through.
//!
//! So a route has up to three [stages](Stage). It leaves an area, passes along public roads, and arrives in an area.
//!
//! Some public roads can be reached, or left, only by a destination-only one. They belong to its area, or nobody could
//! get there. To tell which, take the *core* of each weak component: the largest part within which public roads lead
//! from everywhere to everywhere. A route is leaving until it is where public roads lead to the core, and once it is
//! arriving, it keeps to where no public road leads from the core. Thus no two places lose their only route,
//! unless a turn rule of three or more roads takes part.
//!
//! All of this is worked out on the states of the turn rules and barriers, since those decide what leads where. Only
//! the end of leaving is judged for a route without a history. Otherwise a route that a rule has trapped would be
//! allowed more than one that has just started, which must never be.

use super::history::{History, Stage};
use super::states::{Move, State, States};
use crate::network::NetworkArc;
use crate::network::import::components;
use crate::network::import::pending_road::Step;
use crate::{Vertex, adjacency::Adjacency};

/// Each list is by state, with the stages left out.
pub struct Areas<'a> {
    states: &'a States<'a>,
    /// Whether public roads lead to it from the core.
    is_reached: Vec<bool>,
    /// Whether they lead from it to the core.
    reaches_core: Vec<bool>,
    /// Whether it lies in an area that has only one way in and out. No route gains by passing through that, so its
    /// roads count as public, and its vertices need no copies.
    is_in_pocket: Vec<bool>,
    /// Whether a route that is still leaving can do anything from here that a passing one cannot.
    does_stage_matter: Vec<bool>,
}

/// Moves as the arcs of a graph on the states, turned round if they are `(head, tail)`.
fn graph(states: &States<'_>, ends: impl Iterator<Item = (State, State)> + Clone) -> Adjacency<NetworkArc> {
    Adjacency::group(states.len(), ends.map(|(from, to)| (Vertex(from), NetworkArc { head: Vertex(to), weight: 0 })))
}

impl<'a> Areas<'a> {
    pub fn new(states: &'a States<'a>) -> Self {
        let is_public = |taken: &Move| !states.traffic.is_destination_only(taken.step);
        let public = states.all_moves().filter(|(_, taken)| is_public(taken)).map(|(tail, taken)| (tail, taken.head));
        let (is_core, is_reached) = {
            let arcs = graph(states, public.clone());
            let is_core = cores(states, &components::strong(&arcs));
            (is_core.clone(), components::spread(&arcs, is_core))
        };
        let reaches_core = components::spread(&graph(states, public.map(|(tail, head)| (head, tail))), is_core);
        let mut areas =
            Self { states, is_reached, reaches_core, is_in_pocket: Vec::new(), does_stage_matter: Vec::new() };
        areas.is_in_pocket = areas.find_pockets();
        areas.does_stage_matter = areas.find_where_stage_matters();
        areas
    }

    fn find_pockets(&self) -> Vec<bool> {
        let states = self.states;
        let is_entered = states.entered();
        let belongs_to_area = |taken: &Move| {
            let head = taken.head as usize;
            states.traffic.is_destination_only(taken.step)
                || !self.is_reached[head]
                || !self.reaches_core[self.fresh_head(taken.step)]
        };
        // A state that no move enters is on no way through, although it may touch both sides of a barrier.
        let inner = states.all_moves().filter(|(tail, taken)| is_entered[*tail as usize] && belongs_to_area(taken));
        let area_of = components::joined(states.len(), inner.map(|(tail, taken)| [tail, taken.head].map(Vertex)));
        let mut gates = vec![0u8; states.len()];
        for state in (0..states.len()).filter(|&state| self.is_reached[state] || self.reaches_core[state]) {
            let count = &mut gates[area_of[state] as usize];
            *count = count.saturating_add(1);
        }
        area_of.into_iter().map(|area| gates[area as usize] <= 1).collect()
    }

    fn find_where_stage_matters(&self) -> Vec<bool> {
        let states = self.states;
        let mut enters_area = vec![false; states.len()];
        for (tail, taken) in states.all_moves() {
            enters_area[tail as usize] |= self.is_restricted(taken.step);
        }
        let still_leaving = states.all_moves().filter(|(_, taken)| !self.reaches_core[self.fresh_head(taken.step)]);
        components::spread(&graph(states, still_leaving.map(|(tail, taken)| (taken.head, tail))), enters_area)
    }

    /// The state that a step leads to if the route starts with it.
    fn fresh_head(&self, step: Step) -> usize {
        let fresh = self.states.move_by(History::default(), step).expect("no rule binds the first step of a route");
        fresh.head as usize
    }

    fn is_restricted(&self, step: Step) -> bool {
        self.states.traffic.is_destination_only(step) && !self.is_in_pocket[self.fresh_head(step)]
    }

    /// The stage after a step, unless the step is not allowed. `next` is the rest of the history after it.
    pub fn advance(&self, stage: Stage, step: Step, next: History) -> Option<Stage> {
        let head = self.states.number(step.head(self.states.traffic.roads), next) as usize;
        let is_restricted = self.is_restricted(step);
        match stage {
            Stage::Leaving if is_restricted || !self.reaches_core[self.fresh_head(step)] => Some(Stage::Leaving),
            Stage::Passing | Stage::Arriving if is_restricted => Some(Stage::Arriving),
            // A long rule that began in the area makes a state that no public road leads to, even on a public street.
            Stage::Arriving if self.is_reached[head] || self.is_reached[self.fresh_head(step)] => None,
            Stage::Arriving => Some(Stage::Arriving),
            Stage::Leaving | Stage::Passing if self.does_stage_matter[head] => Some(Stage::Passing),
            // Both stages have the same future here, so they share a state.
            Stage::Leaving | Stage::Passing => Some(Stage::Leaving),
        }
    }
}

/// By state: whether it lies in the largest of the `public` strong components of its weak component.
fn cores(states: &States<'_>, public: &[u32]) -> Vec<bool> {
    let weak = components::joined(states.len(), states.all_moves().map(|(tail, taken)| [tail, taken.head].map(Vertex)));
    // Components are numbered from the largest down.
    let mut largest = vec![u32::MAX; states.len()];
    for (&weak, &strong) in weak.iter().zip(public) {
        largest[weak as usize] = largest[weak as usize].min(strong);
    }
    weak.iter().zip(public).map(|(&weak, &strong)| largest[weak as usize] == strong).collect()
}
