//! Changing weights inside a transaction.
//!
//! New weights wait in memory and are then written in the order of their roads, so that each page is read once and the
//! arc of several parallel roads is worked out once.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;
use silcdb_engine::{Reader, Result, Transaction};

use super::RoadWeights;
use super::changes::{self, ChangeFacts, Changes, VERSION};
use crate::network::costs::WEIGHT_LIMIT;
use crate::network::{ArcReader, Network, RoadReader, VertexReader};
use crate::{Direction, End, Road, RoadId, Vertex};

/// So many directions take about 32 MiB while they wait.
const MOST_WAITING: usize = 1 << 19;

/// Keeps the tree of changes equal to the difference between the current weights and those of one baseline.
pub struct ChangeEditor {
    /// The view that the changes lie over, and readers of it.
    indexed: Network,
    roads: RoadReader,
    arcs: ArcReader,
    vertices: VertexReader,
    facts: ChangeFacts,
    waiting: FxHashMap<(RoadId, End), Option<u64>>,
}

/// Whether a route could be shorter by `weight` than it is by `baseline`.
pub(super) fn is_lowered(baseline: Option<u64>, weight: Option<u64>) -> bool {
    weight.is_some_and(|weight| baseline.is_none_or(|baseline| weight < baseline))
}

fn put(transaction: &mut Transaction<'_>, key: &[u8], value: Option<Vec<u8>>) -> Result<()> {
    match value {
        Some(value) => transaction.insert(Changes::NAME, key.to_vec(), value),
        None => transaction.delete(Changes::NAME, key.to_vec()),
    }
}

impl ChangeEditor {
    /// No weight may be as great as this, nor all changed ones together. Distances then stay exact.
    pub const WEIGHT_LIMIT: u64 = WEIGHT_LIMIT;

    /// An editor of the transaction's changes, which lie over the view `indexed`.
    pub fn open(transaction: &mut Transaction<'_>, indexed: &Network, reader: &Reader) -> Result<Self> {
        let mut editor = Self {
            indexed: indexed.clone(),
            roads: indexed.roads(reader),
            arcs: indexed.arcs(reader),
            vertices: indexed.vertices(reader),
            facts: ChangeFacts::none(indexed),
            waiting: FxHashMap::default(),
        };
        match transaction.entry(Changes::NAME) {
            Some(entry) => editor.facts = ChangeFacts::decode(entry)?,
            None => editor.clear(transaction)?,
        }
        Ok(editor)
    }

    fn clear(&mut self, transaction: &mut Transaction<'_>) -> Result<()> {
        self.facts = ChangeFacts::none(&self.indexed);
        self.waiting.clear();
        transaction.create_tree(Changes::NAME, VERSION, self.facts.encode())
    }

    /// Gives a direction that import opened a weight below the limit, or closes it.
    pub fn set(
        &mut self,
        transaction: &mut Transaction<'_>,
        road: RoadId,
        end: End,
        weight: Option<u64>,
    ) -> Result<()> {
        self.waiting.insert((road, end), weight);
        if self.waiting.len() == MOST_WAITING { self.write(transaction) } else { Ok(()) }
    }

    /// Gives every road the weights that it has in another view.
    pub fn adopt(&mut self, transaction: &mut Transaction<'_>, view: &Network, reader: &Reader) -> Result<()> {
        self.clear(transaction)?;
        if !view.is_reweighed() && !self.indexed.is_reweighed() {
            return Ok(());
        }
        let mut roads = view.roads(reader);
        for id in (0..view.facts.roads).map(RoadId) {
            let wanted = roads.road(id)?.weights;
            let indexed = self.roads.road(id)?.weights;
            for end in End::BOTH.into_iter().filter(|&end| wanted[end as usize] != indexed[end as usize]) {
                self.set(transaction, id, end, wanted[end as usize])?;
            }
        }
        Ok(())
    }

    /// Writes what is waiting, and removes the tree if no weight differs. Returns false if the changed weights together
    /// have reached the limit, and the transaction must then be dropped.
    pub fn save(&mut self, transaction: &mut Transaction<'_>) -> Result<bool> {
        self.write(transaction)?;
        if self.facts.directions == 0 {
            transaction.remove(Changes::NAME)?;
        } else {
            self.facts.stamp = transaction.base().commit();
            transaction.set_meta(Changes::NAME, self.facts.encode())?;
        }
        self.indexed.mark_layers(transaction)?;
        Ok(self.facts.total_weight < WEIGHT_LIMIT)
    }

    /// The weights of a road of the baseline as changed so far.
    fn stored_weights(transaction: &mut Transaction<'_>, road: &Road) -> Result<RoadWeights> {
        let value = transaction.get(Changes::NAME, &changes::road_key(road.id))?;
        value.map_or(Ok(road.weights), |value| changes::decode_road(&value))
    }

    fn write(&mut self, transaction: &mut Transaction<'_>) -> Result<()> {
        let mut waiting = Vec::from_iter(self.waiting.drain());
        waiting.sort_unstable();
        // Roads between the same two vertices have consecutive numbers.
        let mut bundles = Vec::new();
        for of_road in waiting.chunk_by(|((a, _), _), ((b, _), _)| a == b) {
            let ((id, _), _) = of_road[0];
            let road = self.roads.road(id)?;
            let before = Self::stored_weights(transaction, &road)?;
            let mut after = before;
            of_road.iter().for_each(|&((_, end), weight)| after[end as usize] = weight);
            if after != before {
                self.write_road(transaction, &road, before, after)?;
                bundles.extend((bundles.last() != Some(&road.ends)).then_some(road.ends));
            }
        }
        bundles.into_iter().try_for_each(|ends| self.write_arcs(transaction, ends))
    }

    /// `road` is that of the baseline.
    fn write_road(
        &mut self,
        transaction: &mut Transaction<'_>,
        road: &Road,
        before: RoadWeights,
        after: RoadWeights,
    ) -> Result<()> {
        put(
            transaction,
            &changes::road_key(road.id),
            (after != road.weights).then(|| changes::encode_weights(&after)),
        )?;
        for end in End::BOTH {
            let [baseline, before, after] = [road.weights, before, after].map(|weights| weights[end as usize]);
            let facts = &mut self.facts;
            let recount = |count: &mut u64, of: &dyn Fn(Option<u64>) -> u64| {
                // A sum that has run over must stay over, so that the commit is refused.
                if *count < u64::MAX {
                    *count = count.saturating_sub(of(before)).saturating_add(of(after));
                }
            };
            recount(&mut facts.directions, &|weight| (weight != baseline).into());
            recount(&mut facts.lowered, &|weight| is_lowered(baseline, weight).into());
            recount(&mut facts.total_weight, &|weight| weight.filter(|_| weight != baseline).unwrap_or(0));
            facts.greatest_rise = after.unwrap_or(0).saturating_sub(baseline.unwrap_or(0)).max(facts.greatest_rise);
            if is_lowered(baseline, before) != is_lowered(baseline, after) {
                put(transaction, &changes::lowered_key(road.id, end), is_lowered(baseline, after).then(Vec::new))?;
            }
        }
        Ok(())
    }

    /// Works out again the arcs between the copies of two vertices.
    fn write_arcs(&mut self, transaction: &mut Transaction<'_>, ends: [Vertex; 2]) -> Result<()> {
        let mut lightest = BTreeMap::<(Vertex, Vertex), Option<u64>>::new();
        for road in self.roads.between(ends)? {
            let weights = Self::stored_weights(transaction, &road)?;
            for crossing in self.roads.portals.imported_crossings(&road)? {
                let weight = weights[crossing.end as usize].map(|weight| weight.saturating_add(crossing.penalty));
                let least = lightest.entry((crossing.tail, crossing.head)).or_default();
                *least = weight.into_iter().chain(*least).min();
            }
        }
        for ((tail, head), weight) in lightest.into_iter().filter(|((tail, head), _)| tail != head) {
            let mut baseline = None;
            self.arcs.for_each(tail, |arc| baseline = baseline.or((arc.head == head).then_some(arc.weight)))?;
            let value = (weight != baseline).then(|| changes::encode_weights(&[weight]));
            put(transaction, &changes::arc_key(Direction::Forward, tail, head), value.clone())?;
            put(transaction, &changes::arc_key(Direction::Backward, head, tail), value)?;
            if let Some(weight) = weight.filter(|_| is_lowered(baseline, weight)) {
                let positions = [self.vertices.position(tail)?, self.vertices.position(head)?];
                self.facts.line.add_arc(weight, positions, self.indexed.facts.grid.metric);
            }
        }
        Ok(())
    }
}
