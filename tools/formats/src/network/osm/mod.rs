//! The roads of an OpenStreetMap extract: one pass for the ways and relations, and one for the nodes of the ways that
//! are kept.

mod restrictions;
mod ways;

use std::collections::BTreeMap;

use rayon::prelude::*;
use rustc_hash::FxHashMap;
use silcdb::{Coordinates, Key, NetworkError, Weight};

use self::ways::{Way, Ways};
use super::details::RoadDetails;
use super::junctions::Junctions;
use super::{Files, Imported, Measure};
use crate::osm::Extract;
use crate::osm::nodes::Nodes;
use crate::osm::overrides::Overrides;
use crate::osm::traveller::{Hindrance, Traveller};
use crate::threads::Threads;
use crate::{FilePosition, InputError, Result, geometry};

/// Takes the place of a node that the extract lacks.
const MISSING: usize = usize::MAX;
/// In km/h.
const METRE_A_SECOND: f64 = 3.6;
/// OpenStreetMap's positions are whole centimetres, so further places would enlarge every index and say nothing.
const DECIMALS: u8 = 2;
/// The tags that roads keep unless the user names others.
const USUAL_ATTRIBUTES: [&str; 4] = ["name", "ref", "highway", "route"];

/// The ways of an extract with their nodes.
struct Map {
    ways: Ways,
    nodes: Nodes,
    /// The number of each node of each way, or [`MISSING`].
    numbers: Vec<usize>,
    /// By the number of a node, for those that limit who passes or take time to pass.
    hindrances: FxHashMap<usize, Hindrance>,
}

pub(super) fn read(Files { roads, options, .. }: Files<'_>, imported: &mut Imported) -> Result<()> {
    let path = &roads.path;
    let extract = Extract { path, kind: roads.kind, encoding: options.table.encoding };
    let profile = options.profile.unwrap_or_default();
    if options.plain && options.overrides.is_some() {
        return Err(roads.error("--overrides does not apply to the reading of --plain", "leave out one of them"));
    }
    let overrides = options.overrides.as_ref().map(|path| Overrides::read(path, &options.side_table()));
    let traveller =
        Traveller { profile, is_plain: options.plain, overrides: overrides.transpose()?.unwrap_or_default() };
    let keys = options.road_attributes.clone().unwrap_or_else(|| USUAL_ATTRIBUTES.map(str::to_owned).into());
    if keys == ["all"] {
        return Err(
            roads.error("ways have too many tags to keep all", "name their keys, as in --road-attributes name,surface")
        );
    }

    let mut ways = Ways::collect(&extract, &traveller, options.undirected, &keys, &mut imported.budget)?;
    let mut hindrances = FxHashMap::default();
    let nodes = Nodes::fetch(&extract, ways.node_ids.clone(), |node, tags| {
        let hindrance = traveller.at_node(tags);
        hindrances.extend((hindrance != Hindrance::default()).then_some((node, hindrance)));
    })?;
    let node_ids = std::mem::take(&mut ways.node_ids);
    let numbers =
        Threads::start().run(|| node_ids.into_par_iter().map(|id| nodes.find(id).unwrap_or(MISSING)).collect());
    let map = Map { ways, nodes, numbers, hindrances };

    let is_timed = options.weight == Some(Measure::Time);
    let refused = |error| InputError::refused(path, None, error);
    map.add_roads(imported, &traveller, is_timed).map_err(refused)?;
    if imported.network.road_count() == 0 {
        let (problem, remedy) = match map.ways.kept.len() {
            0 => (format!("no way is open to the {profile} profile"), "try another --profile, or another extract"),
            _ => ("the file lacks the nodes of its roads".to_owned(), "export the ways together with their nodes"),
        };
        return Err(InputError::new(path, None, problem, remedy));
    }

    let weight = if is_timed { "time" } else { "length" };
    let plain = if options.plain { " --plain; turn restrictions, barriers and ferries are ignored" } else { "" };
    imported.note(format!("Read with --profile {profile} --weight {weight}{plain}."));
    map.report_ways(imported);
    map.add_restrictions(imported).map_err(refused)?;
    traveller.overrides.warnings().into_iter().for_each(|warning| imported.warn(warning));
    Ok(())
}

impl Map {
    /// What is left of a way between missing nodes.
    fn pieces(&self, way: &Way) -> impl Iterator<Item = &[usize]> + Clone {
        self.numbers[way.nodes.clone()].split(|&node| node == MISSING).filter(|piece| piece.len() > 1)
    }

    fn course(&self, nodes: &[usize]) -> Vec<[f64; 2]> {
        nodes.iter().map(|&node| self.nodes.position(node)).collect()
    }

    /// Along a way and against it in km/h, or zero where it is closed.
    fn speeds(&self, way: &Way) -> [f64; 2] {
        // The first release kept speeds in single precision, and `--plain` gives the same weights to the last digit.
        let speeds = way.passage.speeds.map(|speed| f64::from(speed as f32));
        let nodes = &self.numbers[way.nodes.clone()];
        // The duration is that of the whole way, so it says nothing of one that the extract cuts.
        let Some(seconds) = way.passage.duration.filter(|_| !nodes.contains(&MISSING)) else { return speeds };
        let metres = geometry::length(&self.course(nodes), Coordinates::LonLat);
        speeds.map(|speed| if speed > 0.0 && metres > 0.0 { metres * METRE_A_SECOND / seconds } else { speed })
    }

    /// The seconds that the nodes of a road take. Each end counts half, so that a route pays for a vertex once.
    fn delay(&self, stretch: &[usize], junctions: &Junctions, junction_seconds: f64) -> f64 {
        let seconds = |node: usize| {
            let at_junction = if junctions.is_crossing(node) { junction_seconds } else { 0.0 };
            at_junction + self.hindrances.get(&node).map_or(0.0, |hindrance| hindrance.seconds)
        };
        stretch.windows(2).map(|segment| seconds(segment[0]).midpoint(seconds(segment[1]))).sum()
    }

    /// Whether a node of a road lets only those pass who have business there. No route can then go through by that
    /// road.
    fn has_destination_gate(&self, stretch: &[usize]) -> bool {
        let mut hindrances = stretch.iter().filter_map(|node| self.hindrances.get(node));
        hindrances.any(|hindrance| hindrance.is_destination_only && !hindrance.is_barrier)
    }

    fn add_roads(&self, imported: &mut Imported, traveller: &Traveller, is_timed: bool) -> Result<(), NetworkError> {
        let network = &mut imported.network;
        network.coordinates(Coordinates::LonLat).decimals(DECIMALS);
        if is_timed {
            network.unit_name("seconds");
        }
        let mut junctions = Junctions::new(self.nodes.len(), self.ways.kept.iter().flat_map(|way| self.pieces(way)));
        let barriers = self.hindrances.iter().filter(|(_, hindrance)| hindrance.is_barrier).map(|(&node, _)| node);
        let barriers: Vec<usize> = barriers.filter(|&node| junctions.cut_at(node)).collect();
        junctions.vertices().try_for_each(|node| network.add_vertex(self.nodes.id(node), self.nodes.position(node)))?;
        barriers.into_iter().try_for_each(|node| network.add_barrier(self.nodes.id(node)))?;

        for way in &self.ways.kept {
            let speeds = self.speeds(way);
            for stretch in self.pieces(way).flat_map(|piece| junctions.split(piece)) {
                let course = self.course(stretch);
                let metres = geometry::length(&course, Coordinates::LonLat);
                let delay = self.delay(stretch, &junctions, traveller.junction_seconds());
                let times = speeds.map(|speed| (speed > 0.0).then(|| metres * METRE_A_SECOND / speed + delay));
                let weights = times.map(|time| time.map(|time| if is_timed { time.into() } else { Weight::Length }));
                let has_destination_gate = self.has_destination_gate(stretch);
                let details = RoadDetails {
                    id: Some(way.id.into()),
                    attributes: self.ways.attributes[way.attributes as usize].clone(),
                    lengths: [None; 2],
                    times: if is_timed { times } else { times.map(|time| time.map(rounded)) },
                    is_destination_only: way.passage.is_destination_only.map(|by_way| by_way || has_destination_gate),
                    is_ferry: way.passage.is_ferry,
                };
                let last = stretch.len() - 1;
                let ends = [0, last].map(|end| Key::Integer(self.nodes.id(stretch[end])));
                imported.add_road(ends, weights, &course[1..last], details, FilePosition::File)?;
            }
        }
        Ok(())
    }

    fn add_restrictions(&self, imported: &mut Imported) -> Result<(), NetworkError> {
        let mut outcomes = BTreeMap::new();
        for restriction in self.ways.restrictions.values() {
            let outcome = match restriction {
                Ok(restriction) => self.apply(restriction, &mut imported.network)?,
                Err(skipped) => Err(*skipped),
            };
            *outcomes.entry(outcome).or_insert(0) += 1;
        }
        for (outcome, count) in outcomes {
            let what =
                outcome.map_or_else(|skipped| format!("skipped as {}", skipped.reason()), |()| "obeyed".to_owned());
            imported.note_count(&format!("Turn restrictions {what}"), count);
        }
        Ok(())
    }

    fn report_ways(&self, imported: &mut Imported) {
        let count = |test: &dyn Fn(&Way) -> bool| self.ways.kept.iter().filter(|way| test(way)).count() as u64;
        let is_kept = |way: &Way| self.pieces(way).next().is_some();
        imported.note_count("Ways used", count(&is_kept));
        imported.note_count("Ferry routes among them", count(&|way| is_kept(way) && way.passage.is_ferry));
        let is_untimed = |way: &Way| is_kept(way) && way.passage.is_ferry && way.passage.duration.is_none();
        imported.note_count("Ferry routes that are timed by a speed, for want of a duration", count(&is_untimed));
        let cut = count(&|way| is_kept(way) && self.numbers[way.nodes.clone()].contains(&MISSING));
        imported.note_count("Ways cut where the extract lacks their nodes", cut);
        imported.note_count("Ways skipped for lack of nodes", count(&|way| !is_kept(way)));
        imported.note_count("Ways skipped as repeats", self.ways.repeats);
        for (exclusion, &count) in &self.ways.excluded {
            imported.note_count(&format!("Ways skipped as {}", exclusion.reason()), count);
        }
    }
}

/// A time as the library would round it if it were a weight.
fn rounded(seconds: f64) -> f64 {
    let scale = 10f64.powi(DECIMALS.into());
    if seconds > 0.0 { (seconds * scale).round().max(1.0) / scale } else { 0.0 }
}
