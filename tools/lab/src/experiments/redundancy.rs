//! Figure 5.8b of "Scalable Query Processing on Spatial Networks".
//!
//! The *redundancy* δ of two vertices is the length of the shortest path that shares no other vertex with their
//! shortest path, over the length of that. The proof that path-coherent pairs are linear needs it to stay well above 1.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap, HashSet};

use silcdb::{Database, Key};

use crate::claim::claim;
use crate::sheet::{Findings, Sheet};
use crate::{Lab, Result, subnetwork};

const BOUNDS: [f64; 7] = [1.0, 1.01, 1.05, 1.1, 1.25, 1.5, 2.0];

/// By vertex: the head and the weight of each arc.
type Arcs = HashMap<Key, Vec<(Key, f64)>>;

fn arcs_of(database: &Database) -> Result<Arcs> {
    let mut arcs = Arcs::new();
    for road in database.searcher().roads() {
        let road = road?;
        for (start, weight) in road.weights.into_iter().enumerate() {
            let arc = weight.map(|weight| (road.ends[1 - start].clone(), weight));
            arcs.entry(road.ends[start].clone()).or_default().extend(arc);
        }
    }
    Ok(arcs)
}

/// The length of the shortest way between the ends of a path that passes none of its other vertices and none of its
/// arcs.
fn detour(arcs: &Arcs, path: &[Key]) -> f64 {
    let [from, inner @ .., to] = path else { return f64::INFINITY };
    let mut settled: HashSet<&Key> = inner.iter().collect();
    // The bits of floats that are not negative sort as those do.
    let mut queue = BinaryHeap::from([Reverse((0, from))]);
    while let Some(Reverse((bits, vertex))) = queue.pop() {
        let distance = f64::from_bits(bits);
        if vertex == to {
            return distance;
        }
        if settled.insert(vertex) {
            let is_the_path = |head: &Key| inner.is_empty() && vertex == from && head == to;
            let onward = arcs.get(vertex).into_iter().flatten().filter(|(head, _)| !is_the_path(head));
            queue.extend(onward.map(|(head, weight)| Reverse(((distance + weight).to_bits(), head))));
        }
    }
    f64::INFINITY
}

pub fn measure(lab: &Lab<'_>) -> Result<Findings> {
    let vertices = lab.part_size(32_000, 4000);
    let (_, database) = subnetwork::create(lab, vertices, lab.info.page_size)?;
    let arcs = arcs_of(&database)?;
    let searcher = database.searcher();
    let mut redundancies = Vec::new();
    for (from, to) in lab.pairs(&database, 4 * lab.settings.queries)? {
        let path = searcher.path(from, to)?.filter(|path| path.distance > 0.0);
        // A sum of floats may come out a little below an equal one.
        redundancies.extend(path.map(|path| (detour(&arcs, &path.vertices) / path.distance).max(1.0)));
    }
    let title = format!("The redundancy δ of random pairs in a part with {vertices} vertices (Figure 5.8b)");
    let sheet = Sheet::histogram("redundancy".to_owned(), title, &BOUNDS, &redundancies);
    let least = redundancies.iter().copied().fold(f64::NAN, f64::min);
    let claim = claim(["Dissertation, Assumption 2", "The least redundancy δ", "Above 1"], 1.01..=f64::INFINITY, least);
    let note = "The last bar includes the pairs that have no such path, as where one end lies in a dead end.";
    Ok(Findings::new(vec![sheet], [note.to_owned()]).claiming([claim]))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_detour_shares_nothing_with_the_path_but_its_ends() {
        let lists = [(1, vec![(2, 1.0), (4, 1.0)]), (2, vec![(3, 1.0)]), (4, vec![(2, 0.5), (3, 4.0)])];
        let keyed = |list: Vec<(i64, f64)>| list.into_iter().map(|(head, weight)| (head.into(), weight)).collect();
        let arcs: Arcs = lists.into_iter().map(|(tail, list): (i64, _)| (tail.into(), keyed(list))).collect();
        let detour = |path: &[i64]| detour(&arcs, &Vec::from_iter(path.iter().map(|&key| Key::from(key))));
        assert_eq!([detour(&[1, 2, 3]), detour(&[1, 2]), detour(&[2, 3])], [5.0, 1.5, f64::INFINITY]);
    }
}
