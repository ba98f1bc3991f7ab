//! The roads of an OpenStreetMap extract: one pass for the ways, and one for the nodes of those that are kept.

use std::collections::BTreeMap;
use std::ops::Range;

use rayon::prelude::*;
use silcdb::{Coordinates, Key, NetworkError, Weight};

use super::junctions::Junctions;
use super::{Files, Imported, Measure};
use crate::osm::nodes::Nodes;
use crate::osm::{Body, Extract, Wanted};
use crate::{FilePosition, InputError, Result, geometry, osm};

/// Takes the place of a node that the extract lacks.
const MISSING: usize = usize::MAX;
/// In km/h.
const METRE_A_SECOND: f64 = 3.6;

struct Way {
    id: i64,
    /// Its stretch of the list of all ways' nodes.
    nodes: Range<usize>,
    /// Forward and backward in km/h; zero where it is closed.
    speeds: [f32; 2],
}

impl Way {
    /// What is left of it between missing nodes.
    fn pieces<'a>(&self, nodes: &'a [usize]) -> impl Iterator<Item = &'a [usize]> + use<'a> {
        nodes[self.nodes.clone()].split(|&node| node == MISSING).filter(|piece| piece.len() > 1)
    }
}

pub(super) fn read(Files { roads, options, .. }: Files<'_>, imported: &mut Imported) -> Result<()> {
    let path = &roads.path;
    let extract = Extract { path, kind: roads.kind, encoding: options.table.encoding };
    let profile = options.profile.unwrap_or_default();
    let is_timed = options.weight == Some(Measure::Time);
    let mut ways = Vec::new();
    let mut ids = Vec::new();
    let mut skipped = BTreeMap::new();
    extract.scan(Wanted::Ways, |element| {
        let Body::Way(nodes) = element.body else { return };
        match profile.speeds(element.tags) {
            None => {}
            Some(Err(exclusion)) => *skipped.entry(exclusion).or_insert(0u64) += 1,
            Some(Ok(speeds)) => {
                // A way has up to two vertices and three roads on average, and this reader holds each of its nodes once more.
                imported.budget.count([2, 3, 2 * nodes.len() as u64]);
                if !imported.budget.has_room() {
                    return;
                }
                let [forward, backward] = speeds.map(|speed| speed.unwrap_or(0.0) as f32);
                let speeds = if options.undirected { [forward.max(backward); 2] } else { [forward, backward] };
                let start = ids.len();
                ids.extend(nodes.chunk_by(i64::eq).map(|repeats| repeats[0]));
                ways.push(Way { id: element.id, nodes: start..ids.len(), speeds });
            }
        }
    })?;
    imported.budget.check(path)?;
    // Extracts that were joined list the ways along their border twice.
    let listed = ways.len();
    ways.sort_by_key(|way| way.id);
    let differ = |a: &Way, b: &Way| a.speeds != b.speeds || ids[a.nodes.clone()] != ids[b.nodes.clone()];
    if let Some(pair) = ways.windows(2).find(|pair| pair[0].id == pair[1].id && differ(&pair[0], &pair[1])) {
        return Err(osm::two_versions(path, FilePosition::File, "way", pair[0].id));
    }
    ways.dedup_by_key(|way| way.id);

    let nodes = Nodes::fetch(&extract, ids.clone())?;
    let numbers: Vec<usize> = ids.into_par_iter().map(|id| nodes.find(id).unwrap_or(MISSING)).collect();

    add_roads(imported, &ways, &numbers, &nodes, is_timed).map_err(|e| InputError::refused(path, None, e))?;
    if imported.network.road_count() == 0 {
        let (problem, remedy) = match ways.len() {
            0 => (format!("no way is open to the {profile} profile"), "try another --profile, or another extract"),
            _ => ("the file lacks the nodes of its roads".to_owned(), "export the ways together with their nodes"),
        };
        return Err(InputError::new(path, None, problem, remedy));
    }

    let weight = if is_timed { "time" } else { "length" };
    imported.notes.push(format!("Read with --profile {profile} --weight {weight}; turn restrictions are ignored."));
    let count = |test: &dyn Fn(&Way) -> bool| ways.iter().filter(|way| test(way)).count() as u64;
    let is_kept = |way: &Way| way.pieces(&numbers).next().is_some();
    imported.note_count("Ways used", count(&is_kept));
    let cut = count(&|way| is_kept(way) && numbers[way.nodes.clone()].contains(&MISSING));
    imported.note_count("Ways cut where the extract lacks their nodes", cut);
    imported.note_count("Ways skipped for lack of nodes", count(&|way| !is_kept(way)));
    imported.note_count("Ways skipped as repeats", (listed - ways.len()) as u64);
    for (exclusion, count) in skipped {
        imported.note_count(&format!("Ways skipped as {}", exclusion.reason()), count);
    }
    Ok(())
}

fn add_roads(
    imported: &mut Imported,
    ways: &[Way],
    numbers: &[usize],
    nodes: &Nodes,
    is_timed: bool,
) -> Result<(), NetworkError> {
    let network = &mut imported.network;
    network.coordinates(Coordinates::LonLat);
    // OpenStreetMap's positions are whole centimetres, so further places would enlarge every index and say nothing.
    network.decimals(2);
    if is_timed {
        network.unit_name("seconds");
    }
    let junctions = Junctions::new(nodes.len(), ways.iter().flat_map(|way| way.pieces(numbers)));
    junctions.vertices().try_for_each(|node| network.add_vertex(nodes.id(node), nodes.position(node)))?;
    for way in ways {
        for stretch in way.pieces(numbers).flat_map(|piece| junctions.split(piece)) {
            let course: Vec<_> = stretch.iter().map(|&node| nodes.position(node)).collect();
            let metres = is_timed.then(|| geometry::length(&course, Coordinates::LonLat));
            let weights = way.speeds.map(f64::from).map(|speed| {
                (speed > 0.0).then(|| metres.map_or(Weight::Length, |metres| (metres * METRE_A_SECOND / speed).into()))
            });
            let last = stretch.len() - 1;
            let ends = [0, last].map(|end| Key::Integer(nodes.id(stretch[end])));
            imported.add_road(ends, weights, &course[1..last], FilePosition::File)?;
        }
    }
    Ok(())
}
