//! Finds the sequences of roads that the ids of a turn rule stand for, and keeps them with the barriers.

use rustc_hash::{FxHashMap, FxHashSet};

use super::automaton::{FORBIDDEN, Pattern};
use super::turn_rule::Effect;
use super::{MAX_RULE_IDS, MAX_RULE_ROADS, MAX_SEQUENCE_ROADS, TurnRule};
use crate::network::import::details::{Id, PendingDetails};
use crate::network::import::pending_road::{PendingRoad, Step};
use crate::network::import::{MAX_WEIGHT, NetworkBuilder, NetworkError, scale};
use crate::{Key, Units};

/// All rules together may look at so many roads to find their sequences. Only ids that very many roads share come near.
const MAX_ROADS_TRIED: usize = 10 * MAX_RULE_ROADS;
/// What the automaton, the copies and their arcs take for each road of a sequence.
const BYTES_PER_RULE_ROAD: u64 = 400;
/// What splitting a network takes for each of its roads, on top of the rest of an import.
const SPLIT_BYTES_PER_ROAD: u64 = 64;

/// The rules of a network that is being collected. Steps and vertices have the numbers of the input.
#[derive(Default)]
pub struct PendingRules {
    /// Every open direction of every road, in the order of ids and then of tails. The first rule makes it.
    steps_by_id: Vec<Step>,
    sequences: Vec<(Vec<Step>, Effect)>,
    /// What counts against [`MAX_RULE_ROADS`].
    size: usize,
    roads_tried: usize,
    /// The number of rules that have a sequence.
    pub count: u64,
    /// The vertices that cannot be passed. One may be here twice.
    pub barriers: Vec<u32>,
}

/// The roads of a network by their ids.
#[derive(Clone, Copy)]
struct Directory<'a> {
    steps_by_id: &'a [Step],
    roads: &'a [PendingRoad],
    details: &'a PendingDetails,
}

impl<'a> Directory<'a> {
    fn with_id(self, id: Id) -> &'a [Step] {
        let start = self.steps_by_id.partition_point(|step| self.details.id(step.road()) < id);
        let rest = &self.steps_by_id[start..];
        &rest[..rest.partition_point(|step| self.details.id(step.road()) == id)]
    }

    /// Those of the steps of one id that leave a vertex.
    fn leaving(self, steps: &'a [Step], vertex: u32) -> &'a [Step] {
        let rest = &steps[steps.partition_point(|step| step.tail(self.roads) < vertex)..];
        &rest[..rest.partition_point(|step| step.tail(self.roads) == vertex)]
    }

    fn share_a_vertex(self, first: &[Step], second: &[Step]) -> bool {
        let ends: FxHashSet<u32> = first.iter().flat_map(|step| self.roads[step.road()].ends).collect();
        second.iter().flat_map(|step| self.roads[step.road()].ends).any(|end| ends.contains(&end))
    }
}

/// A depth-first search for the sequences of one rule.
struct Matcher<'a> {
    directory: Directory<'a>,
    /// For each id of the rule, its steps.
    steps: Vec<&'a [Step]>,
    /// Where each id meets the next, if the rule says.
    junctions: Vec<u32>,
    /// How many more roads may be tried, and may be in the sequences.
    tries_left: usize,
    room: usize,
    found: Vec<Vec<Step>>,
}

/// A step that may extend a sequence.
struct Extension {
    step: Step,
    /// The length of the sequence before it.
    depth: usize,
    /// The index of its id in the rule.
    position: usize,
    /// Where in the sequence the run of roads with that id starts.
    run_start: usize,
}

impl Matcher<'_> {
    fn spend(&mut self, tries: usize) -> Result<(), NetworkError> {
        self.tries_left = self.tries_left.checked_sub(tries).ok_or(NetworkError::TooManyTurnRules)?;
        Ok(())
    }

    fn run(&mut self, effect: Effect) -> Result<(), NetworkError> {
        let first = |&step| Extension { step, depth: 0, position: 0, run_start: 0 };
        let mut waiting: Vec<_> = self.steps[0].iter().map(first).collect();
        let mut sequence = Vec::new();
        while let Some(Extension { step, depth, position, run_start }) = waiting.pop() {
            sequence.truncate(depth);
            sequence.push(step);
            if sequence.len() > MAX_SEQUENCE_ROADS {
                return Err(NetworkError::TurnRuleTooLong);
            }
            let before = waiting.len();
            if position + 1 == self.steps.len() {
                self.room =
                    self.room.checked_sub(size_of_sequence(&sequence, effect)).ok_or(NetworkError::TooManyTurnRules)?;
                self.found.push(sequence.clone());
            } else {
                self.extend(&sequence, position, run_start, &mut waiting);
            }
            self.spend((1 + waiting.len() - before) * (sequence.len() - run_start))?;
        }
        Ok(())
    }

    fn extend(&self, sequence: &[Step], position: usize, run_start: usize, waiting: &mut Vec<Extension>) {
        let roads = self.directory.roads;
        let depth = sequence.len();
        let last = sequence[depth - 1];
        let here = last.head(roads);
        if self.junctions.get(position).is_none_or(|&junction| junction == here) {
            // A run of one id is written once, so without its junction a repeated id can only mean turning round.
            let must_turn_round = self.junctions.is_empty() && self.steps[position] == self.steps[position + 1];
            let turns_round = |step: Step| step != last && step.head(roads) == last.tail(roads);
            for &step in self.directory.leaving(self.steps[position + 1], here) {
                if !must_turn_round || turns_round(step) {
                    waiting.push(Extension { step, depth, position: position + 1, run_start: depth });
                }
            }
        }
        // Only the last road of the first id matters, and only the first of the last. An id between them may run on,
        // but not to where its run has been.
        if position > 0 {
            let run = &sequence[run_start..];
            for &step in self.directory.leaving(self.steps[position], here) {
                let head = step.head(roads);
                if head != here && run.iter().all(|earlier| earlier.tail(roads) != head) {
                    waiting.push(Extension { step, depth, position, run_start });
                }
            }
        }
    }
}

/// A mandatory sequence or a manoeuvre forbids something after each of its beginnings, so those all count.
fn size_of_sequence(sequence: &[Step], effect: Effect) -> usize {
    match effect {
        Effect::Mandatory | Effect::ForbiddenManoeuvre => sequence.len() * (sequence.len() + 1) / 2,
        Effect::Forbidden | Effect::Costs(_) => sequence.len(),
    }
}

impl NetworkBuilder {
    /// Adds a turn rule, after all roads. Returns false if one-way roads already keep every route from meeting it.
    ///
    /// Every query obeys the rules. Where there are any, a route turns round only at a junction of three or more roads,
    /// and where no other road leads on. It may start and end in any direction.
    ///
    /// ```
    /// # use silcdb_index::network::{NetworkBuilder, NewRoad, TurnRule};
    /// let mut network = NetworkBuilder::new();
    /// for vertex in ["south", "cross", "west"] {
    ///     network.add_unplaced_vertex(vertex)?;
    /// }
    /// network.add_road(NewRoad::two_way("south", "cross", 100.0).id(4))?;
    /// network.add_road(NewRoad::one_way("cross", "west", 80.0).id(7))?;
    /// assert!(network.add_turn_rule(TurnRule::forbidden([4, 7]))?);
    /// assert!(!network.add_turn_rule(TurnRule::forbidden([7, 4]))?);
    /// # Ok::<(), silcdb_index::network::NetworkError>(())
    /// ```
    ///
    /// # Errors
    ///
    /// - [`NetworkError::InvalidTurnRule`] if it has fewer than two roads, or not one junction between each two.
    /// - [`NetworkError::UnknownRoad`] or [`NetworkError::UnknownVertex`] if it names one that has not been added.
    /// - [`NetworkError::RoadsDoNotMeet`] if two roads that follow each other share no vertex.
    /// - [`NetworkError::InvalidWeight`] if its cost is negative, not finite or above 10^15.
    /// - [`NetworkError::TurnRuleTooLong`], [`NetworkError::TooManyTurnRules`] or [`NetworkError::TooLittleMemory`]
    ///   past a limit.
    pub fn add_turn_rule(&mut self, rule: TurnRule) -> Result<bool, NetworkError> {
        check_form(&rule)?;
        self.check_memory()?;
        if self.rules.steps_by_id.is_empty() {
            let steps = Step::all_open(&self.roads);
            self.rules.steps_by_id.extend(steps);
            self.rules.steps_by_id.sort_unstable_by_key(|step| (self.details.id(step.road()), step.tail(&self.roads)));
        }
        let directory = Directory { steps_by_id: &self.rules.steps_by_id, roads: &self.roads, details: &self.details };
        let steps_of = |key: &Key| {
            let steps = self.details.id_of(key).map(|id| directory.with_id(id));
            steps.filter(|steps| !steps.is_empty()).ok_or_else(|| NetworkError::UnknownRoad(key.clone()))
        };
        let mut matcher = Matcher {
            directory,
            steps: rule.roads.iter().map(steps_of).collect::<Result<_, _>>()?,
            junctions: rule.junctions.into_iter().map(|key| self.known_vertex(key)).collect::<Result<_, _>>()?,
            tries_left: MAX_ROADS_TRIED - self.rules.roads_tried,
            room: MAX_RULE_ROADS - self.rules.size,
            found: Vec::new(),
        };
        matcher.spend(matcher.steps.iter().map(|steps| steps.len()).sum())?;
        matcher.run(rule.effect)?;
        let Matcher { steps, tries_left, room, found, .. } = matcher;
        let is_drivable = !found.is_empty();
        if !is_drivable && let Some(gap) = steps.windows(2).position(|pair| !directory.share_a_vertex(pair[0], pair[1]))
        {
            return Err(NetworkError::RoadsDoNotMeet(rule.roads[gap].clone(), rule.roads[gap + 1].clone()));
        }
        self.rules.roads_tried = MAX_ROADS_TRIED - tries_left;
        self.rules.size = MAX_RULE_ROADS - room;
        self.rules.count += u64::from(is_drivable);
        self.rules.sequences.extend(found.into_iter().map(|sequence| (sequence, rule.effect)));
        Ok(is_drivable)
    }

    /// Makes a vertex a barrier, such as a bollard. A route may start or end there, on any side, but cannot pass.
    ///
    /// ```
    /// # use silcdb_index::network::NetworkBuilder;
    /// let mut network = NetworkBuilder::new();
    /// network.add_vertex("bollard", [4.8932, 52.3731])?;
    /// network.add_barrier("bollard")?;
    /// # Ok::<(), silcdb_index::network::NetworkError>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`NetworkError::UnknownVertex`] if it has not been added.
    pub fn add_barrier(&mut self, vertex: impl Into<Key>) -> Result<(), NetworkError> {
        let vertex = self.known_vertex(vertex.into())?;
        self.rules.barriers.push(vertex);
        Ok(())
    }

    /// The memory that turn rules, barriers and destination-only roads need on top of [`NetworkBuilder::memory_for`],
    /// in a network of so many roads. `rule_roads` is the number of roads in all turn rules together.
    pub fn memory_for_rules(roads: u64, rule_roads: u64) -> u64 {
        roads.saturating_mul(SPLIT_BYTES_PER_ROAD).saturating_add(rule_roads.saturating_mul(BYTES_PER_RULE_ROAD))
    }
}

fn check_form(rule: &TurnRule) -> Result<(), NetworkError> {
    if rule.roads.len() > MAX_RULE_IDS {
        return Err(NetworkError::TurnRuleTooLong);
    }
    if rule.roads.len() < 2 || ![0, rule.roads.len() - 1].contains(&rule.junctions.len()) {
        return Err(NetworkError::InvalidTurnRule);
    }
    match rule.effect {
        Effect::Costs(cost) if !(0.0..=MAX_WEIGHT).contains(&cost) => Err(NetworkError::InvalidWeight(cost)),
        Effect::Costs(_) | Effect::Forbidden | Effect::ForbiddenManoeuvre | Effect::Mandatory => Ok(()),
    }
}

impl PendingRules {
    /// Whether a rule has been matched, so that further roads would escape it.
    pub fn has_begun(&self) -> bool {
        self.roads_tried > 0
    }

    /// Forgets what a refused rule has found out about the roads so far.
    pub fn forget_roads(&mut self) {
        self.steps_by_id = Vec::new();
    }

    /// The roads in all sequences, if there is any rule or barrier.
    pub fn size(&self) -> Option<u64> {
        (self.has_begun() || !self.barriers.is_empty()).then_some(self.size as u64)
    }

    /// The cost of each sequence that has one.
    pub fn costs(&self) -> impl Iterator<Item = f64> {
        self.sequences.iter().filter_map(|&(_, effect)| match effect {
            Effect::Costs(cost) => Some(cost),
            Effect::Forbidden | Effect::ForbiddenManoeuvre | Effect::Mandatory => None,
        })
    }

    /// Gives the steps of the sequences their stored numbers. `inputs` is by stored road and then by end.
    pub fn renumber(&mut self, roads: &[PendingRoad], inputs: &[[Step; 2]]) {
        let named = self.sequences.iter().flat_map(|(steps, _)| steps);
        let mut stored: FxHashMap<Step, Step> = named.map(|&step| (step, step)).collect();
        if stored.is_empty() {
            return;
        }
        for step in Step::all_open(roads) {
            stored.entry(inputs[step.road()][step.end() as usize]).and_modify(|number| *number = step);
        }
        for step in self.sequences.iter_mut().flat_map(|(steps, _)| steps) {
            *step = stored[step];
        }
    }

    /// The sequences that are forbidden or costed, in order. A mandatory one forbids every way of leaving it, and
    /// `leaving` gives the steps that may follow one.
    pub(super) fn patterns<'a>(
        &self,
        units: Units,
        leaving: impl Fn(Step) -> &'a [Step],
    ) -> Result<Vec<Pattern>, NetworkError> {
        let mut patterns = Vec::new();
        let mut allowed_after = FxHashMap::<&[Step], Vec<Step>>::default();
        for (steps, effect) in &self.sequences {
            match *effect {
                Effect::Forbidden => patterns.push(Pattern { steps: steps.clone(), cost: FORBIDDEN }),
                Effect::ForbiddenManoeuvre => {
                    patterns.push(Pattern { steps: steps.clone(), cost: FORBIDDEN });
                    for beginning in (2..steps.len()).map(|length| &steps[..length]) {
                        let last = beginning[beginning.len() - 1];
                        if leaving(last).contains(&last.reversed()) {
                            patterns.push(Pattern { steps: [beginning, &[last.reversed()]].concat(), cost: FORBIDDEN });
                        }
                    }
                }
                Effect::Costs(cost) => {
                    patterns.push(Pattern { steps: steps.clone(), cost: scale::checked(cost, units)? as u64 })
                }
                Effect::Mandatory => {
                    for length in 1..steps.len() {
                        allowed_after.entry(&steps[..length]).or_default().push(steps[length]);
                    }
                }
            }
        }
        let mut room = MAX_RULE_ROADS;
        for (beginning, allowed) in allowed_after {
            for other in leaving(beginning[beginning.len() - 1]).iter().filter(|step| !allowed.contains(step)) {
                room = room.checked_sub(beginning.len() + 1).ok_or(NetworkError::TooManyTurnRules)?;
                patterns.push(Pattern { steps: [beginning, &[*other]].concat(), cost: FORBIDDEN });
            }
        }
        // A rule that costs nothing would split vertices in vain.
        patterns.retain(|pattern| pattern.cost > 0);
        // The copies are numbered by the order of the patterns, which must not depend on that of the input.
        patterns.sort_unstable();
        Ok(patterns)
    }
}
