//! Updates of roads, edits of objects, builds and refreshes in a random order, with every query in between.

use std::collections::BTreeMap;

use rand::Rng;
use rand::seq::IndexedRandom;
use silcdb::{BuildOptions, Database, Edit, Error, Index, Key, Location, Method, Object, Order, Query, RoadChange};
use silcdb::{Searcher, Snapshot};
use silcdb_tests::{Changes, INDEXES, Model, Random, Spot, Trap};
use silcdb_tests::{assert_distances, exact_methods, ranked, usable_methods};

const SET: &str = "set";
const ROUNDS: usize = 8;

/// A database, and what it should hold.
struct World<'a> {
    imported: &'a Model,
    database: &'a Database,
    changes: Changes,
    objects: BTreeMap<i64, Location>,
}

/// The right answers at one commit.
struct Moment {
    name: String,
    snapshot: Snapshot,
    model: Model,
    objects: BTreeMap<i64, Spot>,
    is_stale: bool,
}

impl World<'_> {
    fn update_roads(&mut self, edit: &mut Edit<'_>, random: &mut Random) {
        let spots = self.objects.values().map(|location| self.imported.spot(location));
        let occupied: Vec<usize> = spots.flat_map(|spot| spot.entries).map(|(vertex, _)| vertex).collect();
        let arcs: Vec<_> = self.imported.roads.iter().flat_map(|road| road.arcs()).collect();
        let under_objects: Vec<_> =
            arcs.iter().filter(|(ends, _)| ends.iter().all(|end| occupied.contains(end))).collect();
        let only_rises = random.random_bool(0.4);
        for _ in 0..*[1, 6, 40].choose(random).unwrap() {
            let any = arcs.choose(random).unwrap();
            let &(ends, old) = under_objects.choose(random).copied().filter(|_| random.random_bool(0.4)).unwrap_or(any);
            let weights = [None, Some(old + 1), Some(4 * old), Some(old), Some(old / 3), Some(0)];
            let weight = *weights[..if only_rises { 4 } else { 6 }].choose(random).unwrap();
            let change = RoadChange::between(ends[0] as i64, ends[1] as i64, weight.map(|weight| weight as f64));
            edit.update_road(change).unwrap();
            self.changes.insert(ends, weight);
        }
    }

    fn move_objects(&mut self, edit: &mut Edit<'_>, random: &mut Random) {
        for spot in self.imported.spots(random.random_range(4..16), random) {
            let key = random.random_range(0..16);
            if random.random_bool(0.2) && self.objects.remove(&key).is_some() {
                edit.remove(SET, key).unwrap();
            } else {
                edit.replace(SET, Object::new(key, &spot.location).with("parity", (key % 2).to_string())).unwrap();
                self.objects.insert(key, spot.location);
            }
        }
    }

    fn take_step(&mut self, round: usize, random: &mut Random) {
        let database = self.database;
        match if round == 0 { 0 } else { random.random_range(0..10) } {
            kind @ 0..=6 => {
                let mut edit = database.edit().unwrap();
                if round > 0 && random.random_bool(0.4) {
                    edit.build_nearest_lists(SET, random.random_range(3..6)).unwrap();
                }
                if kind <= 2 {
                    self.move_objects(&mut edit, random);
                }
                if kind == 6 {
                    edit.reset_roads().unwrap();
                    self.changes.clear();
                }
                if kind != 2 && (kind != 6 || random.random_bool(0.5)) {
                    self.update_roads(&mut edit, random);
                }
                edit.commit().unwrap();
            }
            7 | 8 => {
                let was_stale = is_stale(&database.snapshot());
                assert_eq!(database.refresh(&BuildOptions::new()).unwrap(), was_stale);
                assert!(!is_stale(&database.snapshot()));
            }
            _ => {
                let index = *[Index::Labels, Index::Silc, Index::Landmarks].choose(random).unwrap();
                database.drop_index(index).and_then(|_| database.build(index)).unwrap();
                assert!(!is_stale(&database.snapshot()));
            }
        }
    }

    fn moment(&self, name: String) -> Moment {
        let model = self.imported.changed(&self.changes);
        let objects = self.objects.iter().map(|(&key, location)| (key, model.spot(location))).collect();
        let snapshot = self.database.snapshot();
        Moment { name, is_stale: is_stale(&snapshot), snapshot, model, objects }
    }
}

fn is_stale(snapshot: &Snapshot) -> bool {
    snapshot.info().unwrap().stale_arcs > 0
}

impl Moment {
    fn object(&self, key: &Key) -> &Spot {
        &self.objects[&key.as_integer().unwrap()]
    }

    fn methods(&self, query: Query) -> impl Iterator<Item = Method> + use<> {
        usable_methods(query, self.is_stale)
    }

    fn check(&self, random: &mut Random) {
        let searcher = self.snapshot.searcher();
        let mut spots = self.model.spots(4, random);
        spots.extend(self.objects.values().take(3).cloned());
        self.check_routes(&searcher, &spots);
        spots.iter().for_each(|spot| self.check_neighbours(&searcher, spot));
        self.check_pairs(&searcher, &spots[0]);
        if self.is_stale {
            self.check_refusals(&searcher);
        }
    }

    fn check_routes(&self, searcher: &Searcher, spots: &[Spot]) {
        for (from, to) in spots.iter().flat_map(|from| spots.iter().map(move |to| (from, to))) {
            let want = self.model.distance(from, to);
            let route = |method| searcher.route(&from.location, &to.location).method(method);
            let what = |method| format!("{}: {method} from {from:?} to {to:?}", self.name);
            for method in self.methods(Query::Distance) {
                assert_distances(route(method).distance().unwrap().as_slice(), want.as_slice(), &what(method));
            }
            for method in self.methods(Query::Path) {
                let path = route(method).path().unwrap();
                assert_distances(path.as_ref().map(|path| path.distance).as_slice(), want.as_slice(), &what(method));
                if let (Some(path), Location::Vertex(_), Location::Vertex(_)) = (path, &from.location, &to.location) {
                    let vertices: Vec<_> = path.vertices.iter().map(Model::number).collect();
                    assert_eq!(self.model.weigh(&vertices), want, "{}", what(method));
                }
            }
            for method in [Method::Oracle, Method::Silc].into_iter().filter(|_| !self.is_stale) {
                let bounds = route(method).bounds().unwrap();
                assert_eq!(bounds.is_some(), want.is_some(), "{}", what(method));
                if let Some((bounds, want)) = bounds.zip(want) {
                    assert!(bounds.lower - 1e-4 <= want && want <= bounds.upper + 1e-4, "{}", what(method));
                }
            }
        }
    }

    fn check_neighbours(&self, searcher: &Searcher, spot: &Spot) {
        for (method, towards) in self.methods(Query::Knn).flat_map(|method| [(method, false), (method, true)]) {
            let between =
                |object| if towards { self.model.distance(object, spot) } else { self.model.distance(spot, object) };
            for k in [3, 100] {
                let what = format!("{}: {method}, towards {towards}, k = {k} at {spot:?}", self.name);
                let found = searcher.nearest(SET, &spot.location).k(k).towards(towards).method(method).run();
                if matches!(found, Err(Error::NotTowards(_))) && method.indexes().contains(&Index::Silc) {
                    continue;
                }
                let found: Vec<_> = found.expect(&what).map(Result::unwrap).collect();
                let reported: Vec<_> = found.iter().map(|found| found.distance).collect();
                let actual: Vec<_> = found.iter().filter_map(|found| between(self.object(&found.object))).collect();
                assert_distances(&reported, &actual, &what);
                let want = ranked(self.objects.values().filter_map(between).collect(), Order::Nearest, Some(k));
                assert_distances(&ranked(reported, Order::Nearest, None), &want, &what);
            }
        }
    }

    fn check_pairs(&self, searcher: &Searcher, home: &Spot) {
        let model = &self.model;
        let pairs = || self.objects.values().flat_map(|left| self.objects.values().map(move |right| (left, right)));
        let all: Vec<f64> = pairs().filter_map(|(left, right)| model.distance(left, right)).collect();
        for method in self.methods(Query::Join) {
            for (order, k) in [(Order::Nearest, 25), (Order::Nearest, 1000), (Order::Farthest, 7)] {
                let what = format!("{}: join by {method}, {order:?} {k}", self.name);
                let found = searcher.join(SET, SET).order(order).k(k).method(method).run().unwrap();
                let got: Vec<_> = found.map(|pair| pair.expect(&what).distance).collect();
                assert_distances(&got, &ranked(all.clone(), order, Some(k)), &what);
            }
        }
        self.methods(Query::Join).for_each(|method| self.check_other_joins(searcher, method));
        for method in self.methods(Query::Matrix) {
            for row in searcher.matrix(SET, SET).method(method).threads(1).run().unwrap().map(Result::unwrap) {
                for (column, right) in row.rights().iter().enumerate() {
                    let want = model.distance(self.object(row.left()), self.object(right));
                    let what = format!("{}: matrix by {method}", self.name);
                    assert_distances(row.distance(column).as_slice(), want.as_slice(), &what);
                }
            }
        }
        let round_trip = |(first, second)| {
            Some(model.distance(home, first)? + model.distance(first, second)? + model.distance(second, home)?)
        };
        let want = ranked(pairs().filter_map(round_trip).collect(), Order::Nearest, Some(12));
        for method in self.methods(Query::Trip) {
            let trips = searcher.trip(SET, SET, &home.location).k(12).method(method).run().unwrap();
            let got: Vec<_> = trips.map(|trip| trip.unwrap().distance).collect();
            assert_distances(&got, &want, &format!("{}: trip by {method}", self.name));
        }
    }

    /// Joins the odd keys with the even ones, so that no object is its own partner.
    fn check_other_joins(&self, searcher: &Searcher, method: Method) {
        let side = |parity| self.objects.iter().filter(move |(key, _)| *key % 2 == parity).map(|(_, spot)| spot);
        for (order, is_semi, min) in [Order::Nearest, Order::Unordered]
            .into_iter()
            .flat_map(|order| [(order, true, 0.0), (order, true, 90.25), (order, false, 0.0), (order, false, 90.25)])
        {
            let what = format!("{}: join by {method}, {order:?}, semi {is_semi}, from {min}", self.name);
            let of_left = |left| {
                let all = side(0).filter_map(|right| self.model.distance(left, right));
                ranked(all.filter(|&distance| distance >= min).collect(), Order::Nearest, is_semi.then_some(1))
            };
            let want = ranked(side(1).flat_map(of_left).collect(), Order::Nearest, None);
            let join = searcher.join(SET, SET).order(order).semi(is_semi).min(min).method(method);
            let join =
                join.filter_left(|it| it.get("parity") == Some("1")).filter_right(|it| it.get("parity") == Some("0"));
            let got = join.run().unwrap().map(|pair| pair.expect(&what).distance).collect();
            assert_distances(&ranked(got, Order::Nearest, None), &want, &what);
        }
    }

    fn check_refusals(&self, searcher: &Searcher) {
        let refused = |query| {
            let usable: Vec<_> = self.methods(query).collect();
            exact_methods(query).filter(move |method| !usable.contains(method)).chain([Method::Oracle])
        };
        let assert_refused = |outcome: Result<(), Error>, method: Method| {
            assert!(matches!(outcome, Err(Error::StaleIndex(_))), "{}: {method} gave {outcome:?}", self.name);
        };
        refused(Query::Distance)
            .for_each(|by| assert_refused(searcher.route(0, 1).method(by).distance().map(drop), by));
        refused(Query::Knn).for_each(|by| assert_refused(searcher.nearest(SET, 0).k(1).method(by).run().map(drop), by));
        refused(Query::Join).for_each(|by| assert_refused(searcher.join(SET, SET).method(by).run().map(drop), by));
        refused(Query::Matrix).for_each(|by| assert_refused(searcher.matrix(SET, SET).method(by).run().map(drop), by));
        refused(Query::Trip).for_each(|by| assert_refused(searcher.trip(SET, SET, 0).method(by).run().map(drop), by));
        assert_refused(searcher.next_vertex(0, 1).map(drop), Method::Silc);
        assert_refused(searcher.quadtree(0).map(drop), Method::Silc);
        assert_refused(searcher.relation(Index::Oracle).map(drop), Method::Oracle);
    }
}

/// `SILCDB_SEEDS` asks for more seeds.
#[test]
fn every_query_follows_random_updates_edits_and_refreshes_and_old_snapshots_do_not() {
    let seeds = std::env::var("SILCDB_SEEDS").map_or(1, |count| count.parse().unwrap());
    for (case, (name, imported, _)) in Trap::cases(seeds).enumerate() {
        let mut random = silcdb_tests::seeded(case as u64);
        let database = &imported.database(INDEXES);
        let mut world = World { imported: &imported, database, changes: Changes::new(), objects: BTreeMap::new() };
        let mut earlier = None;
        for round in 0..ROUNDS {
            world.take_step(round, &mut random);
            world.database.verify().unwrap();
            let moment = world.moment(format!("{name}, round {round}"));
            moment.check(&mut random);
            if round % 3 == 0 {
                earlier.replace(moment).inspect(|earlier| earlier.check(&mut random));
            }
        }
    }
}
