//! The distance join with each combination of its options.

use std::collections::HashSet;

use rand::{Rng, seq::IndexedRandom};
use silcdb::{Index, Method, Order, Query, Searcher, Splitting, Ties};
use silcdb_tests::{INDEXES, Model, Random, Spot, Trap, assert_distances, exact_methods, is_close, ranked};

#[derive(Clone, Copy, Debug)]
struct Question {
    order: Order,
    is_semi: bool,
    k: Option<usize>,
    limits: (f64, f64),
    only_odd: bool,
}

struct Scene {
    /// By left object and right object.
    distances: Vec<Vec<Option<f64>>>,
    searcher: Searcher,
}

impl Scene {
    fn new(model: &Model, indexes: &[Index], random: &mut Random) -> Self {
        let database = model.database(indexes);
        let [left, right] =
            [("left", 21), ("right", 34)].map(|(set, size)| model.add_objects(&database, set, size, random));
        let row = |from: &Spot| right.iter().map(|to| model.distance(from, to)).collect();
        Self { distances: left.iter().map(row).collect(), searcher: database.searcher() }
    }

    fn expected(&self, question: Question) -> Vec<f64> {
        let (skip, step) = if question.only_odd { (1, 2) } else { (0, 1) };
        let mut all = Vec::new();
        for row in self.distances.iter().skip(skip).step_by(step) {
            let row = row.iter().skip(skip).step_by(step).flatten().copied();
            let row = row.filter(|distance| (question.limits.0 - 1e-6..=question.limits.1 + 1e-6).contains(distance));
            if question.is_semi { all.extend(row.reduce(f64::min)) } else { all.extend(row) }
        }
        ranked(all, question.order, question.k)
    }

    fn questions(&self) -> Vec<Question> {
        let open =
            Question { order: Order::Nearest, is_semi: false, k: None, limits: (0.0, f64::INFINITY), only_odd: false };
        let all = self.expected(open);
        let [low, high] = [20, 3].map(|share| all[all.len() / share].round());
        let mut questions = Vec::new();
        for (order, is_semi) in [Order::Nearest, Order::Farthest, Order::Unordered]
            .into_iter()
            .flat_map(|order| [(order, false), (order, true)])
        {
            for (k, limits) in [None, Some(1), Some(15)]
                .into_iter()
                .flat_map(|k| [open.limits, (0.0, low), (low, high)].map(|limits| (k, limits)))
            {
                questions.push(Question { order, is_semi, k, limits, only_odd: questions.len() % 5 == 0 });
            }
        }
        questions
    }

    fn check(&self, question: Question, method: Method, random: &mut Random, case: &str) {
        let splitting = *[Splitting::Simultaneous, Splitting::Even].choose(random).unwrap();
        let ties = *[Ties::DepthFirst, Ties::BreadthFirst].choose(random).unwrap();
        let intervals = random.random_bool(0.3);
        let what = format!("{case} {method} {question:?} {splitting:?} {ties:?} intervals={intervals}");
        let mut join = self.searcher.join("left", "right").method(method).order(question.order).semi(question.is_semi);
        join = join.min(question.limits.0).max(question.limits.1).splitting(splitting).ties(ties).intervals(intervals);
        if let Some(k) = question.k {
            join = join.k(k);
        }
        if question.only_odd {
            let is_odd = |attributes: &silcdb::Attributes| attributes.get("parity") == Some("odd");
            join = join.filter_left(is_odd).filter_right(is_odd);
        }
        let planned = join.explain().unwrap().method;
        assert!(planned != Method::Auto && [planned, Method::Auto].contains(&method), "{what}: {planned} is planned");
        let mut seen = HashSet::new();
        let mut got = Vec::new();
        for pair in join.run().unwrap().map(Result::unwrap) {
            let left = Model::number(&pair.left);
            let right = Model::number(&pair.right);
            let truth = self.distances[left][right].unwrap();
            assert!(seen.insert((left, if question.is_semi { 0 } else { right })), "{what}: {pair:?} again");
            assert!((pair.bounds.lower - 1e-4..=pair.bounds.upper + 1e-4).contains(&truth), "{what}: {pair:?}");
            assert!(intervals || is_close(pair.distance, truth), "{what}: {pair:?}");
            got.push(truth);
        }
        if question.order == Order::Unordered {
            got.sort_by(f64::total_cmp);
        }
        assert_distances(&got, &self.expected(question), &what);
    }
}

#[test]
fn every_method_and_option_gives_the_pairs_of_the_model() {
    for (case, model, mut random) in Trap::cases(2) {
        let scene = Scene::new(&model, INDEXES, &mut random);
        for question in scene.questions() {
            for method in exact_methods(Query::Join) {
                scene.check(question, method, &mut random, &case);
            }
        }
    }
}

#[test]
fn auto_joins_with_any_one_index_or_none() {
    let model = Trap::Everything.model(5);
    let mut random = silcdb_tests::seeded(5);
    for indexes in INDEXES.chunks(1).chain([&[][..]]) {
        let scene = Scene::new(&model, indexes, &mut random);
        for question in scene.questions() {
            scene.check(question, Method::Auto, &mut random, &format!("{indexes:?}"));
        }
    }
}

#[test]
fn the_first_pairs_of_a_join_cost_a_small_part_of_the_whole() {
    let model = Trap::RoadLike.model(4);
    let mut random = silcdb_tests::seeded(4);
    let searcher = Scene::new(&model, &[Index::Silc], &mut random).searcher;
    let mut rows = searcher.join("left", "right").method(Method::Silc).run().unwrap();
    assert_eq!(rows.by_ref().take(3).count(), 3);
    let early = searcher.cost().refinements;
    assert_eq!(rows.count(), 21 * 34 - 3);
    assert!(early * 50 < searcher.cost().refinements);
}
