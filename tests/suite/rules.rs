//! Every method against a plain search over (road, history) states, on towns with rules.

use std::collections::HashSet;

use rand::Rng;
use rand::seq::IndexedRandom;
use silcdb::{BuildOptions, Database, Index, Key, Method, Object, Order, Query, RoadChange, Searcher};
use silcdb_tests::lawful::{Lawful, Site};
use silcdb_tests::town::{Kinds, Town};
use silcdb_tests::{INDEXES, Model, Random, assert_distances, is_close, ranked, seeded, usable_methods};

const KINDS: [Kinds; 5] = [
    Kinds { turn_rules: 25, barriers: 0, areas: 0, is_symmetric: false },
    Kinds { turn_rules: 4, barriers: 0, areas: 0, is_symmetric: true },
    Kinds { turn_rules: 0, barriers: 7, areas: 0, is_symmetric: true },
    Kinds { turn_rules: 0, barriers: 0, areas: 7, is_symmetric: false },
    Kinds { turn_rules: 15, barriers: 4, areas: 5, is_symmetric: false },
];
const SITES: usize = 16;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Stage {
    Imported,
    /// Streets have been closed, slowed and sped up since the indexes were built.
    Changed,
    Refreshed,
}

/// A town whose sites are the objects of the set `sites`, keyed by their indexes.
struct Case<'a> {
    name: String,
    town: &'a Town,
    lawful: Lawful<'a>,
    database: Database,
    stage: Stage,
    sites: Vec<Site>,
    /// By source and then by target.
    distances: Vec<Vec<Option<f64>>>,
}

fn on_towns(first_seed: u64, indexes: &[Index], check: impl Fn(&Case<'_>, &Searcher)) {
    at_stages(first_seed, indexes, &[Stage::Imported], check);
}

fn on_changing_towns(first_seed: u64, indexes: &[Index], check: impl Fn(&Case<'_>, &Searcher)) {
    at_stages(first_seed, indexes, &[Stage::Imported, Stage::Changed, Stage::Refreshed], check);
}

/// Runs a check on each kind of town, with as many seeds as `SILCDB_TOWNS` says.
fn at_stages(first_seed: u64, indexes: &[Index], stages: &[Stage], check: impl Fn(&Case<'_>, &Searcher)) {
    let seeds = std::env::var("SILCDB_TOWNS").map_or(2, |count| count.parse().unwrap());
    for (seed, kinds) in (first_seed..).zip((0..seeds).flat_map(|_| KINDS)) {
        let mut random = seeded(seed);
        // Where no part of a town is clearly its core, it is open which public roads belong to an area.
        let has_clear_core = |town: &Town| kinds.areas == 0 || Lawful::new(town).core_share > 0.6;
        let town = std::iter::repeat_with(|| Town::new(kinds, &mut random)).find(has_clear_core).unwrap();
        let lawful = Lawful::new(&town);
        let database = town.database(indexes);
        let sites = lawful.sites(SITES, &database.searcher(), &mut random);
        let mut edit = database.edit().unwrap();
        for (site, key) in sites.iter().zip(0..) {
            edit.add("sites", Object::new(key, site)).unwrap();
        }
        edit.build_nearest_lists("sites", 5).unwrap();
        edit.commit().unwrap();
        let stage = Stage::Imported;
        let mut case = Case { name: String::new(), town: &town, lawful, database, stage, sites, distances: Vec::new() };
        for &stage in stages {
            case.name = format!("seed {seed}, {stage:?}, {kinds:?}");
            case.enter(stage, &mut random);
            check(&case, &case.database.searcher());
        }
    }
}

impl Case<'_> {
    fn enter(&mut self, stage: Stage, random: &mut Random) {
        match stage {
            Stage::Imported => {}
            Stage::Changed => self.change_streets(random),
            Stage::Refreshed => assert!(self.database.refresh(&BuildOptions::new()).unwrap()),
        }
        self.stage = stage;
        let from_each = |from| self.sites.iter().map(|to| self.lawful.distance(from, to)).collect();
        self.distances = self.sites.iter().map(from_each).collect();
    }

    /// Changes half of the streets that have a site, and a few others.
    fn change_streets(&mut self, random: &mut Random) {
        let mut edit = self.database.edit().unwrap();
        for (index, street) in self.town.streets.iter().enumerate() {
            let has_site = self.sites.iter().any(|site| matches!(site, Site::Street(own, ..) if *own == index));
            for end in 0..2 {
                let is_loop = street.ends[0] == street.ends[1];
                if is_loop || street.weights[end].is_none() || !random.random_bool(if has_site { 0.5 } else { 0.1 }) {
                    continue;
                }
                let weight = *[None, None, Some(0.0), Some(11.0), Some(170.0), Some(600.0)].choose(random).unwrap();
                let [from, to] = [end, 1 - end].map(|end| street.ends[end] as i64);
                edit.update_road(RoadChange::between_by_id(from, to, index as i64, weight)).unwrap();
                self.lawful.changes.insert((index, end), weight);
            }
        }
        edit.commit().unwrap();
    }

    fn methods(&self, query: Query) -> impl Iterator<Item = Method> + use<> {
        usable_methods(query, self.stage == Stage::Changed)
    }

    fn pairs(&self) -> impl Iterator<Item = (&Site, &Site, Option<f64>)> {
        let from_each = self.sites.iter().zip(&self.distances);
        from_each.flat_map(|(from, row)| self.sites.iter().zip(row).map(move |(to, &distance)| (from, to, distance)))
    }

    fn between(&self, from: &Key, to: &Key) -> Option<f64> {
        self.distances[Model::number(from)][Model::number(to)]
    }

    /// Checks the length of a route, and that its roads alone allow a lawful route of that length.
    fn check_route(&self, searcher: &Searcher, stops: &[Site], method: Method, want: Option<f64>) {
        let what = format!("{}: {method} through {stops:?}", self.name);
        let route = || {
            let direct = searcher.route(&stops[0], &stops[stops.len() - 1]).method(method);
            stops[1..stops.len() - 1].iter().fold(direct, |route, stop| route.via(stop))
        };
        let itinerary = route().itinerary().unwrap();
        assert_same(itinerary.as_ref().map(|itinerary| itinerary.distance), want, &what);
        assert_same(route().distance().unwrap(), want, &what);
        let Some(itinerary) = itinerary else { return };
        let streets: Vec<_> = itinerary.roads.iter().map(|road| Model::number(&road.id)).collect();
        assert_same(self.lawful.shortest(stops, Some(&streets)), want, &what);
        assert_eq!(route().path().unwrap().unwrap().vertices, itinerary.vertices, "{what}");
        for pair in itinerary.vertices.windows(2) {
            let ends = [&pair[0], &pair[1]].map(Model::number);
            let is_on_one = |&street: &usize| ends.iter().all(|end| self.town.streets[street].ends.contains(end));
            assert!(streets.iter().any(is_on_one), "{what}: no road from {} to {}", ends[0], ends[1]);
        }
        let weight: f64 = itinerary.roads.iter().map(|road| road.weight).sum();
        assert!(weight < itinerary.distance + 1e-3, "{what}");
        assert!(self.stage != Stage::Imported || (itinerary.time.unwrap() - 3.0 * weight).abs() < 1e-3, "{what}");
        for road in &itinerary.roads {
            assert_eq!(road.attributes.get("name"), Some(&*format!("street {}", road.id)));
        }
    }
}

#[track_caller]
fn assert_same(got: Option<f64>, want: Option<f64>, what: &str) {
    assert_distances(got.as_slice(), want.as_slice(), what);
}

#[test]
fn distances_and_paths_obey_the_rules() {
    on_changing_towns(0, INDEXES, |case, searcher| {
        for (from, to, want) in case.pairs() {
            for method in case.methods(Query::Distance) {
                let got = searcher.route(from, to).method(method).distance().unwrap();
                assert_same(got, want, &format!("{}: {method} from {from:?} to {to:?}", case.name));
            }
            case.methods(Query::Path).for_each(|method| case.check_route(searcher, &[*from, *to], method, want));
            for method in [Method::Oracle, Method::Silc].into_iter().filter(|_| case.stage != Stage::Changed) {
                let bounds = searcher.route(from, to).method(method).bounds().unwrap();
                assert_eq!(bounds.is_some(), want.is_some());
                let holds =
                    |(bounds, want): (silcdb::Bounds, f64)| bounds.lower - 1e-4 <= want && want <= bounds.upper + 1e-4;
                assert!(bounds.zip(want).is_none_or(holds), "{}: {method} gives {bounds:?} for {want:?}", case.name);
            }
        }
        let pairs: Vec<_> = case.pairs().map(|(from, to, _)| [from.into(), to.into()]).collect();
        for (got, (.., want)) in searcher.distances(&pairs, Method::Auto).unwrap().into_iter().zip(case.pairs()) {
            assert_same(got.unwrap(), want, &format!("{}: a batch", case.name));
        }
        case.database.verify().unwrap();
    });
}

#[test]
fn quadtrees_cover_every_vertex_although_some_are_cut_off() {
    on_towns(500, &[Index::Silc], |case, searcher| {
        let vertices: Vec<_> = searcher.vertices().map(Result::unwrap).collect();
        for source in vertices.iter().step_by(3) {
            let blocks = searcher.quadtree(&source.key);
            for target in vertices.iter().filter(|target| target.key != source.key) {
                let [by_silc, by_search] = [Method::Silc, Method::Dijkstra]
                    .map(|method| searcher.route(&source.key, &target.key).method(method).distance().unwrap());
                assert_eq!(by_silc, by_search, "{}: from {} to {}", case.name, source.key, target.key);
                let (Ok(blocks), Some(_)) = (&blocks, by_search) else { continue };
                let at = target.position.unwrap();
                let holds =
                    |[low, high]: [[f64; 2]; 2]| (0..2).all(|axis| (low[axis]..=high[axis]).contains(&at[axis]));
                let is_coloured = blocks.iter().any(|block| holds(block.corners) && block.next_vertex.is_some());
                assert!(is_coloured, "{}: from {} to {}", case.name, source.key, target.key);
            }
        }
    });
}

#[test]
fn rules_hold_across_stops() {
    on_changing_towns(1000, &[Index::Silc, Index::Labels], |case, searcher| {
        let mut random = seeded(1);
        for count in [3, 3, 4, 5].into_iter().cycle().take(40) {
            let stops: Vec<Site> = (0..count).map(|_| *case.sites.choose(&mut random).unwrap()).collect();
            let want = case.lawful.shortest(&stops, None);
            let by_index = if case.stage == Stage::Changed { Method::AstarLabels } else { Method::Silc };
            for method in [Method::Auto, by_index, Method::Dijkstra] {
                case.check_route(searcher, &stops, method, want);
            }
        }
    });
}

#[test]
fn neighbours_obey_the_rules_in_both_directions() {
    on_changing_towns(2000, INDEXES, |case, searcher| {
        for (index, site) in case.sites.iter().enumerate() {
            let key = Key::from(index as i64);
            for (method, towards) in case.methods(Query::Knn).flat_map(|method| [(method, false), (method, true)]) {
                let between =
                    |object: &Key| if towards { case.between(object, &key) } else { case.between(&key, object) };
                for (k, min, max) in [(1, 0.0, f64::INFINITY), (5, 0.0, f64::INFINITY), (SITES, 120.25, 480.25)] {
                    let what = format!("{}: {method}, towards {towards}, k = {k} at {site:?}", case.name);
                    let found =
                        searcher.nearest("sites", site).k(k).min(min).max(max).towards(towards).method(method).run();
                    if matches!(found, Err(silcdb::Error::NotTowards(_))) {
                        assert!(towards && method.indexes().contains(&Index::Silc));
                        continue;
                    }
                    let found: Vec<_> = found.unwrap().map(Result::unwrap).collect();
                    found.iter().for_each(|found| assert_same(Some(found.distance), between(&found.object), &what));
                    assert_eq!(
                        found.iter().map(|found| &found.object).collect::<HashSet<_>>().len(),
                        found.len(),
                        "{what}"
                    );
                    let all = (0..SITES as i64).filter_map(|object| between(&object.into()));
                    let want = ranked(
                        all.filter(|distance| (min..=max).contains(distance)).collect(),
                        Order::Nearest,
                        Some(k),
                    );
                    let got = ranked(found.iter().map(|found| found.distance).collect(), Order::Nearest, None);
                    assert_distances(&got, &want, &what);
                }
            }
        }
    });
}

#[test]
fn joins_obey_the_rules() {
    on_changing_towns(3000, INDEXES, |case, searcher| {
        let min = 0.25;
        let beyond_min = |row: &Vec<Option<f64>>| {
            row.iter().flatten().copied().filter(|&distance| distance >= min).collect::<Vec<_>>()
        };
        let all: Vec<f64> = case.distances.iter().flatten().flatten().copied().collect();
        let nearest: Vec<f64> =
            case.distances.iter().filter_map(|row| beyond_min(row).into_iter().reduce(f64::min)).collect();
        for method in case.methods(Query::Join) {
            let join = || searcher.join("sites", "sites").method(method);
            let cases = [
                (join(), ranked(all.clone(), Order::Nearest, None)),
                (join().k(40), ranked(all.clone(), Order::Nearest, Some(40))),
                (join().order(Order::Farthest).k(9), ranked(all.clone(), Order::Farthest, Some(9))),
                (join().semi(true).min(min), ranked(nearest.clone(), Order::Nearest, None)),
                (join().semi(true), vec![0.0; SITES]),
            ];
            for (join, want) in cases {
                let what = format!("{}: {method}", case.name);
                let pairs: Vec<_> = join.run().unwrap().map(Result::unwrap).collect();
                pairs
                    .iter()
                    .for_each(|pair| assert_same(Some(pair.distance), case.between(&pair.left, &pair.right), &what));
                assert_distances(&pairs.iter().map(|pair| pair.distance).collect::<Vec<_>>(), &want, &what);
            }
        }
    });
}

#[test]
fn matrices_and_trips_obey_the_rules() {
    on_changing_towns(4000, INDEXES, |case, searcher| {
        for method in case.methods(Query::Matrix) {
            let mut of_locations = searcher.location_matrix().method(method).threads(1);
            for (site, key) in case.sites.iter().zip(0..) {
                of_locations.add_source(key, site).unwrap();
                of_locations.add_target(key, site).unwrap();
            }
            for rows in [searcher.matrix("sites", "sites").method(method).threads(1).run(), of_locations.run()] {
                let rows: Vec<_> = rows.unwrap().map(Result::unwrap).collect();
                assert_eq!(rows.len(), SITES);
                for (row, column) in rows.iter().flat_map(|row| (0..SITES).map(move |column| (row, column))) {
                    let want = case.between(row.left(), &row.rights()[column]);
                    assert_same(row.distance(column), want, &format!("{}: {method}", case.name));
                }
            }
        }
        for (home, method) in (0..4).flat_map(|home| case.methods(Query::Trip).map(move |method| (home, method))) {
            let distances = &case.distances;
            let length = |pair: usize| {
                Some(
                    distances[home][pair / SITES]?
                        + distances[pair / SITES][pair % SITES]?
                        + distances[pair % SITES][home]?,
                )
            };
            let trips = searcher.trip("sites", "sites", &case.sites[home]).k(30).method(method).run().unwrap();
            let want = ranked((0..SITES * SITES).filter_map(length).collect(), Order::Nearest, Some(30));
            assert_distances(&trips.map(|trip| trip.unwrap().distance).collect::<Vec<_>>(), &want, &case.name);
        }
    });
}

#[test]
fn reach_obeys_the_rules() {
    on_changing_towns(5000, &[], |case, searcher| {
        let max = 310.25;
        for (site, towards) in case.sites.iter().take(2).flat_map(|site| [(site, false), (site, true)]) {
            let what = format!("{}: towards {towards} at {site:?}", case.name);
            let within = |other: &Site| {
                let distance =
                    if towards { case.lawful.distance(other, site) } else { case.lawful.distance(site, other) };
                distance.filter(|&distance| distance <= max)
            };
            let reach = || searcher.reach(site, max).towards(towards);
            let mut got: Vec<_> = reach().vertices().unwrap().map(Result::unwrap).collect();
            assert!(got.is_sorted_by(|a, b| a.distance <= b.distance), "{what}");
            got.sort_by_key(|reached| reached.vertex.clone());
            let want: Vec<_> = (0..case.town.positions.len())
                .filter_map(|vertex| Some((vertex, within(&Site::Vertex(vertex))?)))
                .collect();
            assert_eq!(got.len(), want.len(), "{what}");
            for (got, (vertex, distance)) in got.iter().zip(want) {
                assert!(Model::number(&got.vertex) == vertex && is_close(got.distance, distance), "{what}");
            }

            let roads: Vec<_> = reach().roads().unwrap().map(Result::unwrap).collect();
            for (index, street) in
                case.town.streets.iter().enumerate().filter(|(_, street)| street.ends[0] != street.ends[1])
            {
                let fraction = [0.13, 0.51, 0.87][index % 3];
                let is_covered = roads.iter().filter(|road| road.id == Some((index as i64).into())).any(|road| {
                    let fraction =
                        if Model::number(&road.ends[0]) == street.ends[0] { fraction } else { 1.0 - fraction };
                    (road.fractions[0]..=road.fractions[1]).contains(&fraction)
                });
                assert_eq!(
                    is_covered,
                    within(&Site::Street(index, fraction, [0.0; 2])).is_some(),
                    "{what}: street {index}"
                );
            }
        }
    });
}

#[test]
fn no_copy_of_a_vertex_shows() {
    on_towns(6000, &[Index::Silc, Index::Oracle], |case, searcher| {
        let count = case.town.positions.len();
        let info = searcher.snapshot().info().unwrap();
        assert!(info.stored_vertices > info.vertices, "{}", case.name);
        assert_eq!((info.vertices, info.roads), (count as u64, case.town.streets.len() as u64));
        let vertices: Vec<_> = searcher.vertices().map(Result::unwrap).collect();
        assert_eq!(vertices.iter().map(|vertex| &vertex.key).collect::<HashSet<_>>().len(), count);
        assert_eq!(vertices.len(), count);
        assert_eq!(vertices.iter().filter(|vertex| vertex.component == 0).count() as u64, info.largest_component);

        let mut relation = searcher.relation(Index::Oracle).unwrap();
        let shares: Vec<_> = relation.vertices().map(Result::unwrap).collect();
        assert_eq!(shares.len(), count);
        let epsilon = info.indexes.iter().find_map(|index| index.epsilon).unwrap();
        for (from, to) in (0..count).flat_map(|from| (0..count).map(move |to| (from, to))) {
            let [source, target] = [from, to].map(|index| &vertices[index]);
            let distance = searcher.distance(&source.key, &target.key).unwrap();
            assert!(source.component != target.component || distance.is_some(), "{}", case.name);
            let is_near = |estimate: f64| (estimate - distance.unwrap()).abs() <= epsilon * estimate + 1e-9;
            if let Some(key) = relation.key(&source.key, &target.key).unwrap() {
                assert!(is_near(relation.distance(key).unwrap().unwrap()), "{}", case.name);
            }
            // This is how a database that holds the exported relation answers.
            let [sources, targets] = [from, to].map(|index| {
                shares[index].approaches.clone().unwrap_or(vec![[shares[index].as_source, shares[index].as_target]])
            });
            let key = |a: &[u128; 2], b: &[u128; 2]| {
                if info.is_symmetric { (a[0] | b[1]).max(b[0] | a[1]) } else { a[0] | b[1] }
            };
            let keys = sources.iter().flat_map(|source| targets.iter().map(move |target| key(source, target)));
            let keys = keys.filter(|_| shares[from].component == shares[to].component);
            let least = keys.map(|key| relation.distance(key).unwrap().unwrap()).reduce(f64::min);
            assert!(least.is_none_or(is_near), "{}", case.name);

            if from % 8 == 0 {
                let path = searcher.route(&source.key, &target.key).method(Method::Silc).path().unwrap();
                let next = searcher.next_vertex(&source.key, &target.key).unwrap();
                assert_eq!(next, path.and_then(|path| path.vertices.get(1).cloned()), "{}", case.name);
            }
        }
    });
}

#[test]
fn all_points_that_snap_to_the_largest_component_reach_each_other() {
    on_towns(7000, &[Index::Hierarchy], |case, _| {
        let searcher = case.database.searcher().with_largest_component(true);
        let points: Vec<_> = case.town.positions.iter().step_by(3).map(|&[x, y]| [x + 3.0, y + 5.0]).collect();
        for (from, to) in points.iter().flat_map(|from| points.iter().map(move |to| (from, to))) {
            assert!(searcher.distance(*from, *to).unwrap().is_some(), "{}: from {from:?} to {to:?}", case.name);
        }
    });
}
