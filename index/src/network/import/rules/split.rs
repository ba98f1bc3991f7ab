//! Numbers the states of a network as the copies of its vertices, and finds the crossings and arcs between them.

use super::areas::Areas;
use super::history::{History, Traffic};
use super::matching::PendingRules;
use super::states::{Excess, State, States};
use crate::network::copies::VertexCopy;
use crate::network::import::NetworkError;
use crate::network::import::pending_road::{PendingRoad, Step};
use crate::network::{Crossing, NetworkArc};
use crate::{End, Key, Units, Vertex, adjacency::Adjacency};

/// In place of a stored vertex: the state has none.
const DROPPED: u32 = u32::MAX;

/// A network with the copies that its rules need.
pub struct Split {
    /// By vertex, and one more: its first copy.
    pub first_copies: Vec<u32>,
    /// By stored vertex. Their components have yet to be filled in.
    pub copies: Vec<VertexCopy>,
    /// By road. One has none if neither end has copies.
    pub crossings: Adjacency<Crossing>,
}

impl Split {
    /// Splits a network whose roads are in their stored order, unless no vertex needs a copy. `keys` is by vertex, and
    /// `destination_only` by road and end, or empty if no road is.
    pub fn new(
        keys: &[Key],
        roads: &[PendingRoad],
        destination_only: &[[bool; 2]],
        rules: &PendingRules,
        units: Units,
    ) -> Result<Option<Self>, NetworkError> {
        let leaving = Adjacency::group(keys.len(), Step::all_open(roads).map(|step| (Vertex(step.tail(roads)), step)));
        let patterns = rules.patterns(units, |step| &leaving[Vertex(step.head(roads))])?;
        let traffic = Traffic::new(roads, &leaving, destination_only, &patterns, &rules.barriers);
        drop(patterns);
        let explain = |excess| match excess {
            Excess::CopiesOf(vertex) => NetworkError::TooManyRulesAt(keys[vertex.index()].clone()),
            Excess::Arcs => NetworkError::TooManyTurnRules,
        };
        let without_stages = States::explore(&traffic, None).map_err(explain)?;
        if destination_only.is_empty() {
            return Ok(Self::of_states(&without_stages));
        }
        let areas = Areas::new(&without_stages);
        Ok(Self::of_states(&States::explore(&traffic, Some(&areas)).map_err(explain)?))
    }

    fn of_states(states: &States<'_>) -> Option<Self> {
        let vertex_count = states.vertex_count();
        if states.len() == vertex_count {
            return None;
        }
        let mut with_history: Vec<State> = states.all().skip(vertex_count).collect();
        with_history.sort_unstable_by_key(|&state| states.get(state));
        let with_history =
            Adjacency::group(vertex_count, with_history.iter().map(|&state| (Vertex(states.get(state).0), state)));
        let is_entered = states.entered();

        let mut first_copies = Vec::with_capacity(vertex_count + 1);
        let mut copies = Vec::with_capacity(states.len());
        // By stored vertex, and the reverse.
        let mut kept: Vec<State> = Vec::with_capacity(states.len());
        let mut stored = vec![DROPPED; states.len()];
        for vertex in with_history.vertices() {
            let first = kept.len();
            first_copies.push(first as u32);
            let others = &with_history[vertex];
            // The empty history needs no copy if no move leads to it, and other copies offer all its moves.
            let stand_ins = if is_entered[vertex.index()] { None } else { stand_ins(states, vertex.0, others) };
            kept.extend(stand_ins.is_none().then_some(vertex.0));
            kept.extend(others);
            for (&state, number) in kept[first..].iter().zip(first as u32..) {
                stored[state as usize] = number;
            }
            for (&state, rank) in kept[first..].iter().zip(0..) {
                let stopped = states.traffic.after_stop(vertex.0, states.get(state).1);
                let rank_of = |history| stored[states.number(vertex.0, history) as usize] - first as u32;
                copies.push(VertexCopy {
                    rank,
                    count: (kept.len() - first) as u32,
                    is_exit: stand_ins.as_ref().map_or(state == vertex.0, |exits| exits.contains(&state)),
                    after_stop: (stopped != History::default()).then(|| rank_of(stopped)),
                    component: 0,
                });
            }
        }
        first_copies.push(kept.len() as u32);
        let crossings = crossings(states, &first_copies, &kept, &stored);
        Some(Self { first_copies, copies, crossings })
    }

    /// The stored vertices of one of the user's.
    pub fn copies_of(&self, vertex: usize) -> std::ops::Range<usize> {
        self.first_copies[vertex] as usize..self.first_copies[vertex + 1] as usize
    }

    /// Repeats the value of each vertex for all its copies.
    pub fn for_copies<T: Clone>(&self, by_vertex: Vec<T>) -> Vec<T> {
        let mut by_copy = Vec::with_capacity(self.copies.len());
        for (vertex, value) in by_vertex.into_iter().enumerate() {
            by_copy.extend(std::iter::repeat_n(value, self.copies_of(vertex).len()));
        }
        by_copy
    }

    /// Every lawful way along one road, whose ends are first copies.
    pub fn crossings_of(&self, number: usize, road: &PendingRoad) -> impl Iterator<Item = Crossing> + Clone {
        let listed = &self.crossings[Vertex(number as u32)];
        let unlisted = End::BOTH.into_iter().filter(move |&end| listed.is_empty() && road.is_open(end)).map(|end| {
            let [tail, head] = [end, end.opposite()].map(|end| Vertex(road.ends[end as usize]));
            Crossing { end, tail, head, head_after_stop: head, penalty: 0, is_fresh: true }
        });
        listed.iter().copied().chain(unlisted)
    }

    /// The lightest crossing from each stored vertex to each other, in the order of the heads.
    pub fn lightest_arcs(&self, roads: &[PendingRoad]) -> Adjacency<NetworkArc> {
        let all = roads.iter().enumerate().flat_map(|(number, road)| {
            self.crossings_of(number, road).filter(|crossing| crossing.tail != crossing.head).map(|crossing| {
                let weight = (road.weights[crossing.end as usize] as u64).saturating_add(crossing.penalty);
                (crossing.tail, NetworkArc { head: crossing.head, weight })
            })
        });
        let with_parallels = Adjacency::group(self.copies.len(), all);
        let mut arcs = Adjacency::default();
        let mut list = Vec::new();
        for vertex in with_parallels.vertices() {
            list.extend_from_slice(&with_parallels[vertex]);
            list.sort_unstable();
            list.dedup_by_key(|arc| arc.head);
            arcs.push(list.drain(..));
        }
        arcs.shrink_to_fit();
        arcs
    }
}

/// Some of a vertex's `others` that together offer every move of its empty history, if there are such.
fn stand_ins(states: &States<'_>, vertex: u32, others: &[State]) -> Option<Vec<State>> {
    let mut chosen = Vec::new();
    for fresh in states.moves(vertex) {
        let offers_it = |&state: &State| {
            let same_step = states.move_by(states.get(state).1, fresh.step);
            same_step.is_some_and(|taken| taken.head == fresh.head && taken.penalty == 0)
        };
        if !chosen.iter().any(offers_it) {
            chosen.push(others.iter().copied().find(offers_it)?);
        }
    }
    // A vertex that cannot be left still needs an exit, for the route to itself.
    if chosen.is_empty() {
        chosen.push(*others.first()?);
    }
    Some(chosen)
}

/// By road, in the order of their ends and tails. `kept` is the state of each stored vertex, and `stored` the reverse.
fn crossings(states: &States<'_>, first_copies: &[u32], kept: &[State], stored: &[u32]) -> Adjacency<Crossing> {
    let roads = states.traffic.roads;
    let copies_of = |vertex: u32| first_copies[vertex as usize]..first_copies[vertex as usize + 1];
    let mut crossings = Adjacency::default();
    let mut list = Vec::new();
    for (number, road) in roads.iter().enumerate() {
        let has_copies = road.ends.iter().any(|&end| copies_of(end).len() > 1);
        for end in End::BOTH.into_iter().filter(|&end| has_copies && road.is_open(end)) {
            let step = Step::new(number, end);
            let mut fresh_head = states.move_by(History::default(), step).map(|fresh| fresh.head);
            for tail in copies_of(step.tail(roads)) {
                let Some(taken) = states.move_by(states.get(kept[tail as usize]).1, step) else { continue };
                list.push(Crossing {
                    end,
                    tail: Vertex(tail),
                    head: Vertex(stored[taken.head as usize]),
                    head_after_stop: Vertex(stored[taken.head_after_stop as usize]),
                    penalty: taken.penalty,
                    is_fresh: fresh_head.take_if(|&mut head| head == taken.head).is_some(),
                });
            }
        }
        crossings.push(list.drain(..));
    }
    crossings
}
