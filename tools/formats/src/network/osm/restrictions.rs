//! From the members of a restriction to turn rules.
//!
//! A restriction names ways, and leaves it to their shapes to say in which direction each is driven. One that could
//! mean two turns is skipped as broken, since to forbid a lawful turn is as wrong as to allow a forbidden one.

use silcdb::{NetworkBuilder, NetworkError, TurnRule};

use super::ways::Way;
use super::{MISSING, Map};
use crate::osm::restriction::{Restriction, Skipped, Via};

/// The library takes no longer rule, so there is no use in putting more ways in order.
const MAX_VIA_WAYS: usize = 62;

/// The ways between the first and the last of a rule, and the nodes at which each way meets the next.
struct Chain {
    ways: Vec<i64>,
    joints: Vec<usize>,
}

impl Map {
    fn way(&self, id: i64) -> Result<&Way, Skipped> {
        let is_excluded = || self.ways.excluded_ids.binary_search(&id).is_ok();
        self.ways.find(id).ok_or_else(|| if is_excluded() { Skipped::Undrivable } else { Skipped::Broken })
    }

    /// The number of ways to come to a node along a way, and the number of ways to leave it so.
    fn ways_in_and_out(&self, way: &Way, node: usize) -> [usize; 2] {
        let mut counts = [0; 2];
        for segment in self.numbers[way.nodes.clone()].windows(2).filter(|segment| !segment.contains(&MISSING)) {
            for direction in (0..2).filter(|&direction| way.passage.speeds[direction] > 0.0) {
                counts[0] += usize::from(segment[1 - direction] == node);
                counts[1] += usize::from(segment[direction] == node);
            }
        }
        counts
    }

    /// Puts ways end to end from a node, if they all fit.
    fn chain_from(&self, start: usize, ways: &[&Way]) -> Option<Chain> {
        let mut unused = ways.to_vec();
        let mut chain = Chain { ways: Vec::new(), joints: vec![start] };
        while !unused.is_empty() {
            let here = chain.joints[chain.joints.len() - 1];
            let way = unused.remove(unused.iter().position(|way| self.ends(way).contains(&here))?);
            let [first, last] = self.ends(way);
            chain.ways.push(way.id);
            chain.joints.push(if first == here { last } else { first });
        }
        Some(chain).filter(|chain| !chain.joints.contains(&MISSING))
    }

    fn ends(&self, way: &Way) -> [usize; 2] {
        let nodes = &self.numbers[way.nodes.clone()];
        [nodes.first(), nodes.last()].map(|node| node.copied().unwrap_or(MISSING))
    }

    /// The one way of driving from one way to another as a restriction says.
    fn chain(&self, from: &Way, via: &Via, to: &Way) -> Result<Chain, Skipped> {
        let mut chains = match via {
            Via::Node(id) => {
                Vec::from_iter(self.nodes.find(*id).map(|node| Chain { ways: Vec::new(), joints: vec![node] }))
            }
            Via::Ways(ids) if ids.len() > MAX_VIA_WAYS => return Err(Skipped::TooLong),
            Via::Ways(ids) => {
                let ways = ids.iter().map(|&id| self.way(id)).collect::<Result<Vec<_>, _>>()?;
                let mut starts: Vec<_> = ways.iter().flat_map(|way| self.ends(way)).collect();
                starts.sort_unstable();
                starts.dedup();
                starts.into_iter().filter_map(|start| self.chain_from(start, &ways)).collect()
            }
        };
        let ends_of = |chain: &Chain| [(from, chain.joints[0]), (to, chain.joints[chain.joints.len() - 1])];
        chains.retain(|chain| ends_of(chain).iter().all(|&(way, node)| self.ways_in_and_out(way, node) != [0; 2]));
        if chains.is_empty() {
            return Err(Skipped::Broken);
        }
        let turns = |chain: &Chain| {
            let [(from, first), (to, last)] = ends_of(chain);
            self.ways_in_and_out(from, first)[0] * self.ways_in_and_out(to, last)[1]
        };
        match chains.iter().map(turns).sum() {
            0 => Err(Skipped::Undrivable),
            1 => chains.into_iter().find(|chain| turns(chain) == 1).ok_or(Skipped::Broken),
            _ => Err(Skipped::Broken),
        }
    }

    fn rule(&self, restriction: &Restriction, from: i64, to: i64) -> Result<TurnRule, Skipped> {
        let Chain { ways, joints } = self.chain(self.way(from)?, &restriction.via, self.way(to)?)?;
        let ids = [from].into_iter().chain(ways).chain([to]);
        let rule = if restriction.is_mandatory { TurnRule::mandatory(ids) } else { TurnRule::forbidden_manoeuvre(ids) };
        Ok(rule.at(joints.into_iter().map(|node| self.nodes.id(node))))
    }

    /// Adds the rules of a restriction, or says why none could be. It fails only if the whole import must.
    pub(super) fn apply(
        &self,
        restriction: &Restriction,
        network: &mut NetworkBuilder,
    ) -> Result<Result<(), Skipped>, NetworkError> {
        let mut outcome = Err(Skipped::Undrivable);
        for (&from, &to) in restriction.from.iter().flat_map(|from| restriction.to.iter().map(move |to| (from, to))) {
            let added = match self.rule(restriction, from, to).map(|rule| network.add_turn_rule(rule)) {
                Ok(Ok(true)) => Ok(()),
                Ok(Ok(false)) => Err(Skipped::Undrivable),
                Ok(Err(NetworkError::TurnRuleTooLong)) => Err(Skipped::TooLong),
                Ok(Err(
                    NetworkError::UnknownRoad(_) | NetworkError::UnknownVertex(_) | NetworkError::RoadsDoNotMeet(..),
                )) => Err(Skipped::Broken),
                Ok(Err(error)) => return Err(error),
                Err(skipped) => Err(skipped),
            };
            // `Ok` comes first in this order, and then the gravest reason.
            outcome = outcome.min(added);
        }
        Ok(outcome)
    }
}
