//! The reference for routes under rules: a plain search over states that hold a route's last three steps.
//!
//! It splits no vertex and has no automaton. Each step is checked against the rules as the manual words them.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap, HashSet};

use rand::Rng;
use silcdb::{Location, Searcher};

use crate::town::{Effect, Step, Town};
use crate::{Model, Random};

/// No rule has more than one step besides these.
const STEPS_REMEMBERED: usize = 3;

type History = Vec<Step>;

/// A vertex, with the end of a history that limits the way on from it.
type Outlook = (usize, History);

/// Where a route is with respect to the destination-only areas.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Stage {
    Leaving,
    Passing,
    Arriving,
}

/// Where a route may start, stop or end.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Site {
    /// On a vertex.
    Vertex(usize),
    /// Along a street, at a share of its length from its tail, which is at this position.
    Street(usize, f64, [f64; 2]),
}

impl From<&Site> for Location {
    fn from(site: &Site) -> Self {
        match *site {
            Site::Vertex(vertex) => (vertex as i64).into(),
            Site::Street(_, _, position) => position.into(),
        }
    }
}

impl Site {
    /// The share of a step that lies before the site, if it lies on that street.
    fn share_of(&self, (street, end): Step) -> Option<f64> {
        match *self {
            Self::Street(own, fraction, _) if own == street => Some(if end == 0 { fraction } else { 1.0 - fraction }),
            Self::Street(..) | Self::Vertex(_) => None,
        }
    }
}

/// A route so far. It is at `vertex`, or if `is_at_stop` at its last stop, part-way along its last step.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct State {
    /// The stops that it has made, with its start.
    stops: usize,
    vertex: usize,
    history: History,
    stage: Stage,
    may_turn_round: bool,
    is_at_stop: bool,
}

/// The lawful routes of a town.
pub struct Lawful<'a> {
    town: &'a Town,
    leaving: Vec<Vec<Step>>,
    /// The weights that have changed. Where routes may turn round, and what belongs to an area, stay as they were.
    pub changes: HashMap<Step, Option<f64>>,
    /// The outlooks that public roads lead to from the core of the town, and the histories from which they lead there.
    is_reached: HashSet<Outlook>,
    reaches_core: HashSet<History>,
    /// The share of all vertices that lie in the core.
    pub core_share: f64,
}

fn closure(start: &History, arcs: &HashMap<History, Vec<History>>) -> HashSet<History> {
    let mut found = HashSet::from([start.clone()]);
    let mut pending = vec![start];
    while let Some(history) = pending.pop() {
        pending.extend(arcs.get(history).into_iter().flatten().filter(|&next| found.insert(next.clone())));
    }
    found
}

impl<'a> Lawful<'a> {
    /// Finds the core of the town.
    pub fn new(town: &'a Town) -> Self {
        let leaving: Vec<_> = (0..town.positions.len()).map(|vertex| town.leaving(vertex)).collect();
        let mut pending: Vec<History> = leaving.iter().flatten().map(|&step| vec![step]).collect();
        let mut lawful = Self {
            town,
            leaving,
            changes: HashMap::new(),
            is_reached: HashSet::new(),
            reaches_core: HashSet::new(),
            core_share: 0.0,
        };
        let mut forward = HashMap::<History, Vec<History>>::new();
        let mut backward = forward.clone();
        let mut histories = Vec::new();
        while let Some(history) = pending.pop() {
            if forward.contains_key(&history) {
                continue;
            }
            let mut public = Vec::new();
            for &step in &lawful.leaving[town.head(history[history.len() - 1])] {
                let Some((next, _)) = lawful.extend(&history, step, false) else { continue };
                if !town.streets[step.0].is_destination_only {
                    backward.entry(next.clone()).or_default().push(history.clone());
                    public.push(next.clone());
                }
                pending.push(next);
            }
            histories.push(history.clone());
            forward.insert(history, public);
        }
        let around = histories
            .iter()
            .step_by(histories.len() / 12)
            .map(|seed| (closure(seed, &forward), closure(seed, &backward)));
        let (from_core, to_core) = around.max_by_key(|(from, to)| from.intersection(to).count()).unwrap();
        lawful.is_reached = from_core.iter().map(|history| lawful.outlook(history)).collect();
        let core: HashSet<_> =
            from_core.intersection(&to_core).map(|history| town.head(history[history.len() - 1])).collect();
        lawful.core_share = core.len() as f64 / town.positions.len() as f64;
        lawful.reaches_core = to_core;
        lawful
    }

    /// The weight of a step now, unless it is closed.
    pub fn weight(&self, step: Step) -> Option<f64> {
        self.changes.get(&step).copied().unwrap_or(self.town.weight(step))
    }

    fn outlook(&self, history: &History) -> Outlook {
        let last = history[history.len() - 1];
        let vertex = self.town.head(last);
        let begins_rule = |end: &&[Step]| {
            let limits_it = |&step: &Step| {
                let [with_first, without] =
                    [end, &end[1..]].map(|end| self.extend(end, step, true).map(|(_, cost)| cost));
                with_first != without
            };
            let goes_on =
                self.town.rules.iter().any(|(steps, _)| steps.len() > end.len() + 1 && steps.starts_with(end));
            goes_on || self.leaving[vertex].iter().any(limits_it)
        };
        let must_go_on = self.leaving[vertex].iter().any(|&step| !self.allows_turn(last, step, false));
        let end = (0..history.len()).map(|start| &history[start..]).find(begins_rule);
        (vertex, end.unwrap_or(&history[history.len() - usize::from(must_go_on)..]).to_vec())
    }

    fn allows_turn(&self, last: Step, step: Step, may_turn_round: bool) -> bool {
        let town = self.town;
        let vertex = town.head(last);
        let turns_round = |step: Step| step == (last.0, 1 - last.1);
        if town.barriers.contains(&vertex) {
            return turns_round(step);
        }
        let road_ends = town.streets.iter().flat_map(|street| street.ends).filter(|&end| end == vertex).count();
        let is_public = |step: Step| !town.streets[step.0].is_destination_only;
        let can_go_on =
            self.leaving[vertex].iter().any(|&next| !turns_round(next) && (is_public(next) || !is_public(last)));
        !turns_round(step) || may_turn_round || road_ends != 2 || !can_go_on
    }

    /// The history after a step and the cost of the turn, unless the turn rules or a barrier forbid it.
    fn extend(&self, history: &[Step], step: Step, may_turn_round: bool) -> Option<(History, f64)> {
        if history.last().is_some_and(|&last| !self.allows_turn(last, step, may_turn_round)) {
            return None;
        }
        let longer = [history, &[step]].concat();
        let mut cost = 0.0;
        let mandatory =
            || self.town.rules.iter().filter(|(_, effect)| *effect == Effect::Mandatory).map(|(steps, _)| steps);
        for start in 0..history.len() {
            let has_begun =
                mandatory().any(|steps| steps.len() > history.len() - start && steps.starts_with(&history[start..]));
            if has_begun && !mandatory().any(|steps| steps.starts_with(&longer[start..])) {
                return None;
            }
        }
        for (_, effect) in self.town.rules.iter().filter(|(steps, _)| longer.ends_with(steps)) {
            match effect {
                Effect::Forbidden => return None,
                Effect::Costs(price) => cost += price,
                Effect::Mandatory => {}
            }
        }
        Some((longer[longer.len().saturating_sub(STEPS_REMEMBERED)..].to_vec(), cost))
    }

    /// The stage once the last step of a history has been taken, unless the areas forbid that step.
    fn next_stage(&self, stage: Stage, history: &History) -> Option<Stage> {
        let is_public = !self.town.streets[history[history.len() - 1].0].is_destination_only;
        let last = &history[history.len() - 1..].to_vec();
        let is_reached = |history| self.is_reached.contains(&self.outlook(history));
        match stage {
            Stage::Leaving if is_public && self.reaches_core.contains(last) => Some(Stage::Passing),
            Stage::Leaving => Some(Stage::Leaving),
            Stage::Passing if is_public => Some(Stage::Passing),
            Stage::Arriving if is_public && [history, last].into_iter().any(is_reached) => None,
            Stage::Passing | Stage::Arriving => Some(Stage::Arriving),
        }
    }

    /// The states of a route that sets out along a street from its last stop, in either direction.
    fn setting_out(&self, stops: usize, street: usize) -> impl Iterator<Item = State> {
        let open = [(street, 0), (street, 1)].into_iter().filter(|&step| self.town.weight(step).is_some());
        open.map(move |step| self.at_stop(stops, vec![step]))
    }

    fn at_stop(&self, stops: usize, history: History) -> State {
        let vertex = self.town.head(history[history.len() - 1]);
        let stage = self.next_stage(Stage::Leaving, &history).unwrap();
        State { stops, vertex, history, stage, may_turn_round: false, is_at_stop: true }
    }

    /// The states that follow one, with the distances to them.
    fn successors(&self, state: &State, stops: &[Site]) -> Vec<(State, f64)> {
        let next_stop = stops[state.stops];
        let mut found = Vec::new();
        // Travel along a step from a share of it, to its end or to the next stop.
        let mut travel = |history: History, stage, start: f64, cost: f64| {
            let step = history[history.len() - 1];
            let Some(weight) = self.weight(step) else { return };
            if let Some(share) = next_stop.share_of(step).filter(|&share| share >= start) {
                let to_stop = cost + weight * (share - start);
                found.push((self.at_stop(state.stops + 1, history.clone()), to_stop));
                let turned = self.setting_out(state.stops + 1, step.0).filter(|turned| turned.history != [step]);
                found.extend(turned.map(|turned| (turned, to_stop)));
            }
            let vertex = self.town.head(step);
            let state = State { stops: state.stops, vertex, history, stage, may_turn_round: false, is_at_stop: false };
            found.push((state, cost + weight * (1.0 - start)));
        };
        if state.is_at_stop {
            let start = stops[state.stops - 1].share_of(state.history[state.history.len() - 1]).unwrap();
            travel(state.history.clone(), state.stage, start, 0.0);
            return found;
        }
        for &step in &self.leaving[state.vertex] {
            if let Some((history, cost)) = self.extend(&state.history, step, state.may_turn_round)
                && let Some(stage) = self.next_stage(state.stage, &history)
            {
                travel(history, stage, 0.0, cost);
            }
        }
        if next_stop == Site::Vertex(state.vertex) {
            found.push((
                State { stops: state.stops + 1, stage: Stage::Leaving, may_turn_round: true, ..state.clone() },
                0.0,
            ));
        }
        found
    }

    /// The length of the shortest lawful route through two or more stops. If `streets` are given, it takes no others.
    pub fn shortest(&self, stops: &[Site], streets: Option<&[usize]>) -> Option<f64> {
        // To stop twice in one place is to stop once.
        let mut stops = stops.to_vec();
        stops.dedup();
        if stops.len() == 1 {
            return Some(0.0);
        }
        let stops = &stops[..];
        let starts: Vec<State> = match stops[0] {
            Site::Vertex(vertex) => {
                vec![State {
                    stops: 1,
                    vertex,
                    history: Vec::new(),
                    stage: Stage::Leaving,
                    may_turn_round: true,
                    is_at_stop: false,
                }]
            }
            Site::Street(street, ..) => self.setting_out(1, street).collect(),
        };
        // The bits of numbers that are not negative sort as the numbers do.
        let mut queue: BinaryHeap<_> = starts.into_iter().map(|state| Reverse((0u64, state))).collect();
        let mut settled = HashSet::new();
        while let Some(Reverse((bits, state))) = queue.pop() {
            if state.stops == stops.len() {
                return Some(f64::from_bits(bits));
            }
            if !settled.insert(state.clone()) {
                continue;
            }
            for (next, length) in self.successors(&state, stops) {
                let street = next.history.last().map(|step| step.0);
                if length == 0.0 || streets.zip(street).is_none_or(|(streets, street)| streets.contains(&street)) {
                    queue.push(Reverse(((f64::from_bits(bits) + length).to_bits(), next)));
                }
            }
        }
        None
    }

    /// The distance between two sites.
    pub fn distance(&self, from: &Site, to: &Site) -> Option<f64> {
        self.shortest(&[*from, *to], None)
    }

    /// Sites at random, most of them at a rule. `searcher` says where a position lands.
    pub fn sites(&self, count: usize, searcher: &Searcher, random: &mut Random) -> Vec<Site> {
        let town = self.town;
        let mut chosen: Vec<usize> = town.rules.iter().flat_map(|(steps, _)| steps).map(|step| step.0).collect();
        let is_special = |&street: &usize| {
            town.streets[street].is_destination_only
                || town.streets[street].ends.iter().any(|end| town.barriers.contains(end))
        };
        chosen.extend((0..town.streets.len()).filter(is_special));
        let roads: Vec<_> = searcher.roads().map(Result::unwrap).collect();
        let site = |_| {
            let any = random.random_range(0..town.streets.len());
            let street = if random.random_bool(0.7) { chosen[any % chosen.len()] } else { any };
            let [tail, head] = town.streets[street].ends.map(|end| town.positions[end]);
            if random.random_bool(0.5) {
                return Site::Vertex(town.streets[street].ends[random.random_range(0..2)]);
            }
            let share = f64::from(random.random_range(1..8)) / 8.0;
            let position = [0, 1].map(|axis| tail[axis] + share * (head[axis] - tail[axis]));
            let snap = searcher.snap(position).unwrap();
            let Some(road) = snap.road else { return Site::Vertex(Model::number(&snap.ends[0])) };
            let street = Model::number(roads[road as usize].ids.iter().flatten().next().unwrap());
            let is_as_stored = town.streets[street].ends[0] == Model::number(&snap.ends[0]);
            Site::Street(street, if is_as_stored { snap.fraction } else { 1.0 - snap.fraction }, position)
        };
        (0..count).map(site).collect()
    }
}
