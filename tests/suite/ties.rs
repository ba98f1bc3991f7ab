//! Many objects at one distance: the answers are right, and the work does not grow with the number of tied pairs.

use std::collections::HashSet;

use rand::Rng;
use silcdb::{
    Attributes, Cost, Database, Index, Location, Method, Object, Order, Pair, Query, Searcher, Splitting, Ties,
};
use silcdb_tests::{Model, ModelRoad, SEARCH_INDEXES, Spot, Trap, assert_distances, exact_methods, is_close, ranked};

const ORDERS: [Order; 3] = [Order::Nearest, Order::Farthest, Order::Unordered];
const K: usize = 10;

/// Two sets, `left` and `right`, whose objects are keyed by their indexes.
struct Scene {
    model: Model,
    database: Database,
    sets: [Vec<Spot>; 2],
}

fn is_odd(attributes: &Attributes) -> bool {
    attributes.get("parity") == Some("odd")
}

/// What a join is asked.
#[derive(Clone, Copy, Debug)]
struct Question {
    order: Order,
    is_semi: bool,
    k: Option<usize>,
    min: f64,
    only_odd: bool,
}

impl Question {
    const NEAREST: Self = Self { order: Order::Nearest, is_semi: false, k: None, min: 0.0, only_odd: false };

    /// Every order, as a join and as a semi-join.
    fn kinds() -> impl Iterator<Item = Self> {
        ORDERS.into_iter().flat_map(|order| [false, true].map(|is_semi| Self { order, is_semi, ..Self::NEAREST }))
    }

    fn ask(self, searcher: &Searcher, method: Method) -> silcdb::Join<'_> {
        let join = searcher.join("left", "right").method(method).order(self.order).semi(self.is_semi).min(self.min);
        let join = if self.only_odd { join.filter_left(is_odd).filter_right(is_odd) } else { join };
        match self.k {
            Some(k) => join.k(k),
            None => join,
        }
    }
}

impl Scene {
    fn new(model: Model, sets: [Vec<Spot>; 2], indexes: &[Index]) -> Self {
        let database = model.database(indexes);
        let mut edit = database.edit().unwrap();
        for (set, spots) in ["left", "right"].into_iter().zip(&sets) {
            for (key, spot) in spots.iter().enumerate() {
                let object = Object::new(key as i64, &spot.location).with("parity", ["even", "odd"][key % 2]);
                edit.add(set, object).unwrap();
            }
        }
        edit.commit().unwrap();
        Self { model, database, sets }
    }

    fn spots(&self, side: usize, only_odd: bool) -> impl Iterator<Item = &Spot> {
        self.sets[side].iter().skip(usize::from(only_odd)).step_by(1 + usize::from(only_odd))
    }

    fn expected(&self, question: Question) -> Vec<f64> {
        let mut all = Vec::new();
        for left in self.spots(0, question.only_odd) {
            let row = self.spots(1, question.only_odd).filter_map(|right| self.model.distance(left, right));
            let row = row.filter(|&distance| distance >= question.min - 1e-6);
            if question.is_semi { all.extend(row.reduce(f64::min)) } else { all.extend(row) }
        }
        ranked(all, question.order, question.k)
    }

    /// The true distances of the rows of a join, none of which may come twice or be wrong.
    fn distances(&self, question: Question, rows: impl Iterator<Item = silcdb::Result<Pair>>, what: &str) -> Vec<f64> {
        let mut seen = HashSet::new();
        let check = |pair: Pair| {
            let [left, right] = [&pair.left, &pair.right].map(Model::number);
            let truth = self.model.distance(&self.sets[0][left], &self.sets[1][right]).unwrap();
            assert!(seen.insert((left, if question.is_semi { 0 } else { right })), "{what}: {pair:?} again");
            assert!((pair.bounds.lower - 1e-4..=pair.bounds.upper + 1e-4).contains(&truth), "{what}: {pair:?}");
            assert!(!question.only_odd || left % 2 + right % 2 == 2, "{what}: {pair:?}");
            truth
        };
        let mut distances: Vec<f64> = rows.map(Result::unwrap).map(check).collect();
        if question.order == Order::Unordered {
            distances.sort_by(f64::total_cmp);
        }
        distances
    }

    fn trip_length(&self, home: &Spot, left: &Spot, right: &Spot) -> Option<f64> {
        [(home, left), (left, right), (right, home)].into_iter().map(|(from, to)| self.model.distance(from, to)).sum()
    }

    fn cost(&self, query: impl FnOnce(&Searcher)) -> Cost {
        let searcher = self.database.searcher();
        query(&searcher);
        searcher.cost()
    }
}

/// Piles of several sizes among loose objects, in the order of chance.
fn piled_scene(trap: Trap, seed: u64) -> Scene {
    let mut random = silcdb_tests::seeded(seed);
    let original = trap.model(seed);
    // A few roads become weightless in every other scene, and objects are strewn over their ends.
    let mut roads = original.roads.clone();
    let mut cluster = vec![roads[7].ends[0]];
    for _ in 0..3 {
        for road in roads.iter_mut().filter(|road| seed % 2 == 1 && road.ends.iter().any(|end| cluster.contains(end))) {
            *road = ModelRoad { forward: 0, backward: Some(0), ..*road };
        }
        let weightless =
            roads.iter().filter(|road| road.forward == 0 && road.ends.iter().any(|end| cluster.contains(end)));
        cluster = weightless.flat_map(|road| road.ends).chain([cluster[0]]).take(8).collect();
    }
    let model = Model::new(original.vertices(), original.positions.clone(), roads);
    let shared = model.spots(4, &mut random);
    let sets = [0, 1].map(|_| {
        let mut spots = model.spots(8, &mut random);
        spots.extend(cluster.iter().cycle().take(36).map(|&vertex| Spot::vertex(vertex)));
        for spot in &shared {
            spots.extend(vec![spot.clone(); [3, 16, 17, 24][random.random_range(0..4)]]);
        }
        rand::seq::SliceRandom::shuffle(&mut spots[..], &mut random);
        spots
    });
    Scene::new(model, sets, SEARCH_INDEXES)
}

fn piled_scenes() -> impl Iterator<Item = (String, Scene)> {
    let traps = [Trap::RoadLike, Trap::Everything].into_iter().flat_map(|trap| (0..4).map(move |seed| (trap, seed)));
    traps.map(|(trap, seed)| (format!("{trap:?} {seed}"), piled_scene(trap, seed)))
}

#[test]
fn joins_of_piles_give_the_pairs_of_the_model() {
    for (case, scene) in piled_scenes() {
        let searcher = scene.database.searcher();
        let all = scene.expected(Question::NEAREST);
        let middle = all[all.len() / 2].floor();
        let variants = [(None, 0.0, false), (None, middle, true), (Some(700), 1.0, false), (Some(5), 0.0, true)];
        for (kind, (k, min, only_odd)) in Question::kinds().flat_map(|kind| variants.map(|variant| (kind, variant))) {
            let question = Question { k, min, only_odd, ..kind };
            let expected = scene.expected(question);
            for method in exact_methods(Query::Join) {
                let what = format!("{case} {method} {question:?}");
                let got = scene.distances(question, question.ask(&searcher, method).run().unwrap(), &what);
                assert_distances(&got, &expected, &what);
            }
        }
    }
}

#[test]
fn neighbours_and_trips_among_piles_are_those_of_the_model() {
    for (case, scene) in piled_scenes() {
        let searcher = scene.database.searcher();
        for (turn, from) in scene.sets[0].iter().take(6).enumerate() {
            let only_odd = turn % 2 == 1;
            let k = [1, 20, 45][turn % 3];
            let mut nearest: Vec<f64> =
                scene.spots(1, only_odd).filter_map(|to| scene.model.distance(from, to)).collect();
            nearest.sort_by(f64::total_cmp);
            nearest.truncate(k);
            for method in exact_methods(Query::Knn) {
                let search = searcher.nearest("right", &from.location).k(k).method(method);
                let search = if only_odd { search.filter(is_odd) } else { search };
                let mut seen = HashSet::new();
                let mut got = Vec::new();
                for found in search.run().unwrap().map(Result::unwrap) {
                    let number = Model::number(&found.object);
                    let truth = scene.model.distance(from, &scene.sets[1][number]).unwrap();
                    assert!(seen.insert(number) && is_close(found.distance, truth), "{case} {method}: {found:?}");
                    assert!(!only_odd || number % 2 == 1, "{case} {method}: {found:?}");
                    got.push(truth);
                }
                if method == Method::KnnM {
                    got.sort_by(f64::total_cmp);
                }
                assert_distances(&got, &nearest, &format!("{case} {method} from {from:?}"));
            }

            let pairs =
                scene.spots(0, only_odd).flat_map(|left| scene.spots(1, only_odd).map(move |right| (left, right)));
            let mut trips: Vec<f64> = pairs.filter_map(|(left, right)| scene.trip_length(from, left, right)).collect();
            trips.sort_by(f64::total_cmp);
            trips.truncate(k * k);
            for method in exact_methods(Query::Trip) {
                let search = searcher.trip("left", "right", &from.location).k(k * k).method(method);
                let search = if only_odd { search.filter_left(is_odd).filter_right(is_odd) } else { search };
                let mut seen = HashSet::new();
                let mut got = Vec::new();
                for trip in search.run().unwrap().map(Result::unwrap) {
                    let [left, right] = [&trip.left, &trip.right].map(Model::number);
                    assert!(seen.insert((left, right)), "{case} {method}: {trip:?} again");
                    got.push(scene.trip_length(from, &scene.sets[0][left], &scene.sets[1][right]).unwrap());
                }
                assert_distances(&got, &trips, &format!("{case} trip by {method} from {from:?}"));
            }
        }
    }
}

/// The vertices of a street, along which the scenes below lie.
const STREET: usize = 12;

/// A street, and at its vertices 2 and 9 a branch of `size` vertices each.
///
/// `parent` gives the earlier vertex of its branch that each but the first hangs from, and `offset` its position.
fn street(size: usize, weight: u64, parent: fn(usize) -> usize, offset: fn(usize) -> [f64; 2]) -> Model {
    let two_way = |ends, weight| ModelRoad { ends, forward: weight, backward: Some(weight) };
    let mut positions: Vec<_> = (0..STREET).map(|vertex| [100.0 * vertex as f64, 0.0]).collect();
    let mut roads: Vec<_> = (1..STREET).map(|vertex| two_way([vertex - 1, vertex], 100)).collect();
    for root in [2, 9] {
        let first = positions.len();
        for index in 0..size {
            let [x, y] = offset(index);
            positions.push([positions[root][0] + x, 50.0 + y]);
            roads.push(match index {
                0 => two_way([root, first], 70),
                _ => two_way([first + parent(index), first + index], weight),
            });
        }
    }
    Model::new(positions.len(), positions, roads)
}

fn bare_street() -> Model {
    street(0, 0, |_| 0, |_| [0.0; 2])
}

/// One object on each vertex of a branch from its `skip`th on.
fn branch(model: &Model, number: usize, skip: usize) -> Vec<Spot> {
    let size = (model.vertices() - STREET) / 2;
    (skip..size).map(|index| Spot::vertex(STREET + number * size + index)).collect()
}

fn spread(index: usize) -> [f64; 2] {
    [(index % 25) as f64, (index / 25) as f64]
}

/// Asserts that no query does more than some steps for each object, where all tied pairs would be hundreds.
fn assert_linear_work(scene: &Scene, steps_per_object: u64) {
    let objects = scene.sets.iter().map(Vec::len).sum::<usize>() as u64;
    let check = |what: &str, cost: Cost| {
        let steps = cost.queue_operations + cost.refinements + cost.vertices_visited + cost.page_requests;
        assert!(cost.queue_peak <= 2 * objects && steps <= steps_per_object * objects, "{what}: {cost:?}");
    };
    // LBC is defined to keep a copy of the frontier for each place that it may be making for.
    let has_many_places = scene.model.vertices() > STREET;
    let is_linear = move |method: &Method| method.is_exact() && !(has_many_places && *method == Method::Lbc);
    let searchers = |query: Query| query.methods().iter().copied().filter(is_linear);
    for question in Question::kinds().flat_map(|kind| [None, Some(K)].map(|k| Question { k, ..kind })) {
        // A semi-join has few enough rows to be read whole.
        let wanted = question.k.unwrap_or(if question.is_semi { scene.sets[0].len() } else { K });
        for method in searchers(Query::Join) {
            for (splitting, ties) in
                [(Splitting::Simultaneous, Ties::DepthFirst), (Splitting::Even, Ties::BreadthFirst)]
            {
                let what = format!("{method} {question:?} {ties:?}");
                let cost = scene.cost(|searcher| {
                    let rows = question.ask(searcher, method).splitting(splitting).ties(ties).run().unwrap();
                    assert_eq!(scene.distances(question, rows.take(wanted), &what).len(), wanted, "{what}");
                });
                check(&what, cost);
            }
        }
    }
    let from = Location::from(0);
    for method in searchers(Query::Knn) {
        let count = |searcher: &Searcher| searcher.nearest("right", &from).k(K).method(method).run().unwrap().count();
        check(&format!("knn by {method}"), scene.cost(|searcher| assert_eq!(count(searcher), K)));
    }
    for method in searchers(Query::Range) {
        let count =
            |searcher: &Searcher| searcher.nearest("right", &from).max(1e6).method(method).run().unwrap().count();
        check(&format!("range by {method}"), scene.cost(|searcher| assert_eq!(count(searcher), scene.sets[1].len())));
    }
    for method in searchers(Query::Trip) {
        let count =
            |searcher: &Searcher| searcher.trip("left", "right", &from).k(K).method(method).run().unwrap().count();
        check(&format!("trip by {method}"), scene.cost(|searcher| assert_eq!(count(searcher), K)));
    }
}

const PILE: usize = 3000;

#[test]
fn a_pile_on_a_vertex_joined_with_itself_takes_linear_work() {
    let pile = vec![Spot::vertex(5); PILE];
    assert_linear_work(&Scene::new(bare_street(), [pile.clone(), pile], SEARCH_INDEXES), 30);
}

#[test]
fn piles_at_points_along_roads_take_linear_work() {
    let model = bare_street();
    let [near, far] = [230.0, 870.0].map(|x| vec![model.point([x, 0.0]); PILE]);
    assert_linear_work(&Scene::new(bare_street(), [near.clone(), near.clone()], SEARCH_INDEXES), 60);
    assert_linear_work(&Scene::new(model, [near, far], SEARCH_INDEXES), 60);
}

#[test]
fn two_piles_at_one_distance_take_linear_work() {
    let either_side = [3, 7].into_iter().cycle().take(PILE).map(Spot::vertex).collect();
    assert_linear_work(&Scene::new(bare_street(), [vec![Spot::vertex(5); PILE], either_side], SEARCH_INDEXES), 30);
}

#[test]
fn objects_across_weightless_roads_take_linear_work() {
    for offset in [|_| [0.0; 2], spread] {
        for right in [0, 1] {
            let model = street(600, 0, |index| (index - 1) / 2, offset);
            let sets = [branch(&model, 0, 0), branch(&model, right, 0)];
            assert_linear_work(&Scene::new(model, sets, SEARCH_INDEXES), 200);
        }
    }
}

/// The leaves of two stars are all at one distance from each other, and no two of them are at one place.
#[test]
fn a_join_on_intervals_hands_over_before_its_queue_holds_all_tied_pairs() {
    const LEAVES: usize = 500;
    let offsets: [fn(usize) -> [f64; 2]; 2] = [|_| [0.0; 2], spread];
    for offset in offsets {
        let model = street(LEAVES + 1, 40, |_| 0, offset);
        // The pairs of these come before the tie and after it, so the search has reported some when it overflows.
        let [left, right] = [(0, [4, 4, 3]), (1, [5, 6, 6])]
            .map(|(number, others)| [branch(&model, number, 1), others.map(Spot::vertex).to_vec()].concat());
        let scene = Scene::new(model, [left, right], &[Index::Silc]);
        for (order, k) in [(Order::Nearest, Some(4000)), (Order::Nearest, None), (Order::Farthest, Some(K))] {
            let question = Question { order, k, ..Question::NEAREST };
            let wanted = k.unwrap_or(4000);
            let what = format!("{question:?}");
            let cost = scene.cost(|searcher| {
                let rows = question.ask(searcher, Method::Silc).intervals(k.is_none()).run().unwrap();
                let expected = scene.expected(Question { k: Some(wanted), ..question });
                assert_distances(&scene.distances(question, rows.take(wanted), &what), &expected, &what);
            });
            assert!(cost.queue_peak < (LEAVES * LEAVES) as u64 * 6 / 10, "{what}: {cost:?}");
        }
    }
}
