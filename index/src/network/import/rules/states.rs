//! Finds every history with which a route can be at each vertex.

use rustc_hash::FxHashMap;

use super::MAX_ADDED_ARCS;
use super::areas::Areas;
use super::history::{History, Traffic};
use crate::Vertex;
use crate::network::copies::MAX_COPIES;
use crate::network::import::pending_road::Step;

/// A vertex with a history. The empty history has the number of its vertex, and the others follow the last of those.
pub type State = u32;

/// One lawful step from a state.
#[derive(Clone, Copy)]
pub struct Move {
    pub step: Step,
    pub head: State,
    /// Where it leads a route that stops on the way.
    pub head_after_stop: State,
    pub penalty: u64,
}

/// The limit that the states would pass.
pub enum Excess {
    CopiesOf(Vertex),
    Arcs,
}

/// The states of a network, which are closed under its moves and under stopping.
pub struct States<'a> {
    pub traffic: &'a Traffic<'a>,
    /// Without them, destination-only roads are like any other.
    areas: Option<&'a Areas<'a>>,
    /// The states that have a history, in the order of their numbers.
    with_history: Vec<(u32, History)>,
    numbers: FxHashMap<(u32, History), State>,
}

impl<'a> States<'a> {
    /// Follows every move from the empty history of every vertex.
    pub fn explore(traffic: &'a Traffic<'a>, areas: Option<&'a Areas<'a>>) -> Result<Self, Excess> {
        let mut states = Self { traffic, areas, with_history: Vec::new(), numbers: FxHashMap::default() };
        let mut copies = FxHashMap::<u32, usize>::default();
        let mut added_arcs = 0;
        let mut state = 0;
        while (state as usize) < states.len() {
            let (vertex, history) = states.get(state);
            let reached = traffic.leaving[Vertex(vertex)].iter().filter_map(|&step| {
                let ([driving, stopped], _) = follow(traffic, areas, history, step)?;
                Some([driving, stopped].map(|history| (step.head(traffic.roads), history)))
            });
            for (vertex, history) in reached.flatten().chain([(vertex, traffic.after_stop(vertex, history))]) {
                if history == History::default() || states.numbers.contains_key(&(vertex, history)) {
                    continue;
                }
                states.numbers.insert((vertex, history), states.len() as State);
                states.with_history.push((vertex, history));
                let count = copies.entry(vertex).or_insert(1);
                *count += 1;
                added_arcs += 1 + traffic.leaving[Vertex(vertex)].len();
                if *count > MAX_COPIES {
                    return Err(Excess::CopiesOf(Vertex(vertex)));
                }
                if added_arcs > MAX_ADDED_ARCS {
                    return Err(Excess::Arcs);
                }
            }
            state += 1;
        }
        Ok(states)
    }

    pub fn len(&self) -> usize {
        self.vertex_count() + self.with_history.len()
    }

    pub fn vertex_count(&self) -> usize {
        self.traffic.leaving.len()
    }

    pub fn all(&self) -> std::ops::Range<State> {
        0..self.len() as State
    }

    /// The vertex and the history of a state.
    pub fn get(&self, state: State) -> (u32, History) {
        let index = (state as usize).checked_sub(self.vertex_count());
        index.map_or((state, History::default()), |index| self.with_history[index])
    }

    /// The reverse, for a history that occurs at the vertex.
    pub fn number(&self, vertex: u32, history: History) -> State {
        if history == History::default() { vertex } else { self.numbers[&(vertex, history)] }
    }

    /// The lawful steps from a state.
    pub fn moves(&self, state: State) -> impl Iterator<Item = Move> + Clone {
        let (vertex, history) = self.get(state);
        self.traffic.leaving[Vertex(vertex)].iter().filter_map(move |&step| self.move_by(history, step))
    }

    /// One step from its tail with a history, if that is lawful.
    pub fn move_by(&self, history: History, step: Step) -> Option<Move> {
        let (histories, penalty) = follow(self.traffic, self.areas, history, step)?;
        let [head, head_after_stop] = histories.map(|history| self.number(step.head(self.traffic.roads), history));
        Some(Move { step, head, head_after_stop, penalty })
    }

    /// Every move, with the state that it leaves.
    pub fn all_moves(&self) -> impl Iterator<Item = (State, Move)> + Clone {
        self.all().flat_map(|tail| self.moves(tail).map(move |taken| (tail, taken)))
    }

    /// By state: whether any move leads to it.
    pub fn entered(&self) -> Vec<bool> {
        let mut is_entered = vec![false; self.len()];
        self.all_moves().for_each(|(_, taken)| is_entered[taken.head as usize] = true);
        is_entered
    }
}

/// The histories after a step, without and with a stop on the way, and the penalty of that step.
fn follow(
    traffic: &Traffic<'_>,
    areas: Option<&Areas<'_>>,
    history: History,
    step: Step,
) -> Option<([History; 2], u64)> {
    let (next, penalty) = traffic.advance(history, step)?;
    let Some(areas) = areas else { return Some(([next; 2], penalty)) };
    let driving = areas.advance(history.stage, step, next)?;
    let stopped = areas.advance(History::default().stage, step, next)?;
    Some(([driving, stopped].map(|stage| History { stage, ..next }), penalty))
}
