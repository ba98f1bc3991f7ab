//! The key of every vertex in every lane: a climb from the sources' neighbours, then one pass down the hierarchy.
//!
//! The least key wins, so of two shortest paths the one with the lower first edge is taken.

use std::collections::BinaryHeap;

use super::lanes::{Lane, Row};
use super::{Batch, LANES, Sweep};
use crate::{Vertex, hierarchy::Direction};

impl Batch {
    #[inline(always)]
    fn key<T: Lane>(&self, cost: u64) -> T {
        T::from_u64(cost.min(u64::MAX >> self.edge_bits) << self.edge_bits)
    }
}

#[inline(always)]
fn relax<T: Lane>(best: &mut Row<T>, from: &Row<T>, step: T) {
    for lane in 0..LANES {
        best.0[lane] = best.0[lane].min(from.0[lane] + step);
    }
}

impl Sweep<'_> {
    #[inline(always)]
    pub(super) fn find_keys<T: Lane>(&self, batch: &Batch, keys: &mut Vec<Row<T>>, climbed: &mut Vec<bool>) {
        keys.resize(self.order.len(), Row::splat(T::INFINITE));
        climbed.resize(self.order.len(), false);
        self.climb(batch, keys, climbed);
        for (turn, (&vertex, climbed)) in self.descents.vertices().zip(self.order.iter().zip(climbed)) {
            // Rows that the climb did not reach still hold the last batch.
            let mut best = if std::mem::take(climbed) { keys[vertex.index()] } else { Row::splat(T::INFINITE) };
            for &(higher, cost) in &self.descents[turn] {
                relax(&mut best, &keys[higher.index()], batch.key(cost));
            }
            keys[vertex.index()] = best;
        }
    }

    /// Visits all that lies above the sources' neighbours, from the bottom up, and marks its turns as climbed.
    #[inline(always)]
    fn climb<T: Lane>(&self, batch: &Batch, keys: &mut [Row<T>], climbed: &mut [bool]) {
        let mut waiting = BinaryHeap::new();
        let mut reach = |vertex: Vertex, keys: &mut [Row<T>], waiting: &mut BinaryHeap<u32>| {
            let turn = self.turns[vertex.index()];
            if !std::mem::replace(&mut climbed[turn as usize], true) {
                keys[vertex.index()] = Row::splat(T::INFINITE);
                waiting.push(turn);
            }
        };
        for (lane, source) in batch.sources.clone().enumerate() {
            for (arc, edge) in self.graph.arcs[Vertex(source)].iter().zip(0..) {
                reach(arc.head, keys, &mut waiting);
                keys[arc.head.index()].0[lane] =
                    batch.key::<T>(self.graph.facts.costs.of_arc(arc.weight)) | T::from_u64(edge);
            }
        }
        while let Some(turn) = waiting.pop() {
            let vertex = self.order[turn as usize];
            let from = keys[vertex.index()];
            for link in &self.hierarchy.upward(Direction::Forward)[vertex] {
                reach(link.other, keys, &mut waiting);
                relax(&mut keys[link.other.index()], &from, batch.key(link.cost));
            }
        }
    }
}
