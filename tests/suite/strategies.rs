//! The method and the settings that a query is given are the ones that run.
//!
//! All of them give the same answer, so only the cost counters can tell them apart. Those are deterministic: if a
//! setting were ignored, two runs that differ in it alone would count exactly the same work.

use std::collections::HashSet;
use std::sync::LazyLock;

use rand::Rng;
use silcdb::{
    Cost, Database, Index, Join, MemoryBackend, Method, Object, Options, Order, Query, Searcher, Splitting, Ties,
};
use silcdb_tests::{INDEXES, Model, ModelRoad, SEARCH_INDEXES, assert_distances, exact_methods, ranked, seeded};

const VERTICES: u32 = 1500;
const SPLITTINGS: [Splitting; 2] = [Splitting::Simultaneous, Splitting::Even];
const TIES: [Ties; 2] = [Ties::DepthFirst, Ties::BreadthFirst];
/// The methods whose joins open pairs of blocks. The others take one left object at a time.
const BLOCK_METHODS: [Method; 2] = [Method::Silc, Method::SilcLabels];
/// In seconds. Each left object has a few partners so near.
const NEAR: f64 = 30.0;

/// The sets `few`, `left` and `right`. The last two are large enough for quadtrees of several levels.
fn with_indexes(indexes: &[Index]) -> Database {
    let network = silcdb_generate::generate(VERTICES as usize, 3).to_builder().unwrap();
    let database = Options::new().page_size(1024).create_backend(MemoryBackend::new(), network).unwrap();
    for &index in indexes {
        database.build(index).unwrap();
    }
    let mut random = seeded(3);
    let mut edit = database.edit().unwrap();
    for (set, size) in [("few", 25), ("left", 300), ("right", 400)] {
        for key in 0..size {
            edit.add(set, Object::new(key, random.random_range(1..=VERTICES))).unwrap();
        }
    }
    edit.commit().unwrap();
    database
}

static DATABASE: LazyLock<Database> = LazyLock::new(|| with_indexes(SEARCH_INDEXES));

/// The counters that depend neither on the clock nor on what the pool holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Work {
    page_requests: u64,
    refinements: u64,
    vertices_visited: u64,
    queue_operations: u64,
    queue_peak: u64,
}

/// What a query found, in ascending order, and the work that it took.
#[derive(Debug)]
struct Run {
    distances: Vec<f64>,
    work: Work,
}

fn run(database: &Database, query: impl FnOnce(&Searcher) -> Vec<f64>) -> Run {
    let searcher = database.searcher();
    let distances = ranked(query(&searcher), Order::Nearest, None);
    assert!(!distances.is_empty());
    let Cost { page_requests, refinements, vertices_visited, queue_operations, queue_peak, .. } = searcher.cost();
    Run { distances, work: Work { page_requests, refinements, vertices_visited, queue_operations, queue_peak } }
}

fn run_join(database: &Database, join: impl FnOnce(&Searcher) -> Join<'_>) -> Run {
    run(database, |searcher| join(searcher).run().unwrap().map(|pair| pair.unwrap().distance).collect())
}

/// Asserts that the runs agree in their answers, and that no two of them did the same work.
#[track_caller]
fn assert_distinct_work<Setting: std::fmt::Debug>(runs: &[(Setting, Run)]) {
    assert!(runs.len() > 1);
    for (position, (setting, run)) in runs.iter().enumerate() {
        for (other_setting, other) in &runs[..position] {
            let what = format!("{setting:?} and {other_setting:?}");
            assert_distances(&run.distances, &other.distances, &what);
            assert_ne!(run.work, other.work, "{what} did the same work");
        }
    }
}

fn closest_pairs(searcher: &Searcher) -> Join<'_> {
    searcher.join("left", "right").k(200)
}

fn near_pairs(searcher: &Searcher) -> Join<'_> {
    searcher.join("left", "right").max(NEAR).order(Order::Unordered)
}

fn nearest_partners(searcher: &Searcher) -> Join<'_> {
    searcher.join("left", "few").semi(true).k(40)
}

type Question = fn(&Searcher) -> Join<'_>;

/// One join of each kind, since each kind has algorithms of its own. The semi-join is the last.
const QUESTIONS: [Question; 3] = [closest_pairs, near_pairs, nearest_partners];

#[test]
fn the_suite_leaves_out_no_method_but_the_oracles() {
    for &query in Query::ALL {
        let tested: Vec<Method> = exact_methods(query).collect();
        for method in query.methods() {
            let is_left_out = !method.is_exact()
                || (matches!(method, Method::Pcp | Method::HashPcp) && !INDEXES.contains(&Index::Pcp));
            assert_eq!(tested.contains(method), !is_left_out, "{query} by {method}");
        }
    }
}

#[test]
fn each_method_of_joining_does_its_own_work() {
    for (question, is_top_k) in QUESTIONS.into_iter().zip([true, false, false]) {
        let mut runs = Vec::new();
        for method in exact_methods(Query::Join).filter(|&method| method != Method::Auto) {
            assert_eq!(question(&DATABASE.searcher()).method(method).explain().unwrap().method, method);
            let run = run_join(&DATABASE, |searcher| question(searcher).method(method));
            assert_eq!(run.work.refinements > 0, BLOCK_METHODS.contains(&method), "{method}: {:?}", run.work);
            // Without a greatest distance, JNE can only be INE from each left object.
            if !is_top_k || method != Method::Jne {
                runs.push((method, run));
            }
        }
        assert_distinct_work(&runs);
    }
}

#[test]
fn each_method_of_finding_neighbours_does_its_own_work() {
    // With a k, `silc` is another name for `knn`.
    let methods = exact_methods(Query::Knn).filter(|method| !matches!(method, Method::Auto | Method::Silc));
    let search = |searcher: &Searcher, method| {
        let sources = (1..VERTICES).step_by(50);
        let rows = sources.flat_map(|from| searcher.nearest("left", from).k(8).method(method).run().unwrap());
        rows.map(|found| found.unwrap().distance).collect()
    };
    let runs: Vec<_> = methods.map(|method| (method, run(&DATABASE, |searcher| search(searcher, method)))).collect();
    assert_distinct_work(&runs);
}

#[test]
fn auto_joins_by_the_method_that_it_explains() {
    let mut chosen = Vec::new();
    for database in [&with_indexes(&[]), &with_indexes(&[Index::Silc]), &DATABASE] {
        for question in QUESTIONS {
            let method = question(&database.searcher()).explain().unwrap().method;
            let automatic = run_join(database, question);
            let named = run_join(database, |searcher| question(searcher).method(method));
            assert_eq!(automatic.work, named.work, "{method}");
            chosen.push(method);
        }
    }
    assert!(chosen.contains(&Method::Ine) && chosen.contains(&Method::Labels), "{chosen:?}");
}

#[test]
fn every_splitting_and_every_rule_for_ties_changes_the_work_of_an_ordered_join() {
    for method in BLOCK_METHODS {
        let mut runs = Vec::new();
        for splitting in SPLITTINGS {
            for ties in TIES {
                let run = run_join(&DATABASE, |searcher| {
                    closest_pairs(searcher).method(method).splitting(splitting).ties(ties)
                });
                runs.push(((method, splitting, ties), run));
            }
        }
        assert_distinct_work(&runs);
    }
}

/// A square grid with an object of the set `all` on each vertex, so that their quadtree has no shallow leaf.
fn full_grid() -> Database {
    const SIDE: usize = 32;
    let vertices = 0..SIDE * SIDE;
    let positions = vertices.clone().map(|vertex| [(vertex % SIDE) as f64, (vertex / SIDE) as f64]).collect();
    let eastwards = vertices.clone().filter(|vertex| vertex % SIDE > 0).map(|vertex| [vertex - 1, vertex]);
    let northwards = vertices.clone().skip(SIDE).map(|vertex| [vertex - SIDE, vertex]);
    let roads = eastwards.chain(northwards).map(|ends| ModelRoad { ends, forward: 1, backward: Some(1) }).collect();
    let database = Model::new(vertices.len(), positions, roads).database(&[Index::Silc]);
    let mut edit = database.edit().unwrap();
    for vertex in vertices {
        edit.add("all", Object::new(vertex as i64, vertex as i64)).unwrap();
    }
    edit.commit().unwrap();
    database
}

/// In a join of a set with itself, every block lies at distance zero from itself, so ties decide the whole search for
/// the first pair. This tells each setting from its opposite, where the test above only shows that they differ.
#[test]
fn depth_first_and_even_splitting_reach_the_first_pair_with_the_shorter_queue() {
    let database = full_grid();
    let first_pair = |splitting, ties| {
        let run = run_join(&database, |searcher| {
            searcher.join("all", "all").k(1).method(Method::Silc).splitting(splitting).ties(ties)
        });
        run.work.queue_peak
    };
    // Depth first goes straight down to one pair of leaves. Breadth first opens all tied pairs of each level.
    for splitting in SPLITTINGS {
        assert!(first_pair(splitting, Ties::DepthFirst) < first_pair(splitting, Ties::BreadthFirst), "{splitting:?}");
    }
    // On the way down a level, splitting both blocks queues up to 4 × 4 pairs, and one after the other 4 + 4.
    assert!(first_pair(Splitting::Even, Ties::DepthFirst) < first_pair(Splitting::Simultaneous, Ties::DepthFirst));
}

#[test]
fn an_unordered_join_heeds_the_splitting_and_the_rule_for_ties() {
    for method in BLOCK_METHODS {
        let runs = SPLITTINGS.map(|splitting| {
            let [depth_first, breadth_first] = TIES.map(|ties| {
                run_join(&DATABASE, |searcher| near_pairs(searcher).method(method).splitting(splitting).ties(ties))
            });
            assert!(2 * depth_first.work.queue_peak < breadth_first.work.queue_peak, "{method} {splitting:?}");
            ((method, splitting), depth_first)
        });
        assert_distinct_work(&runs);
    }
}

#[test]
fn the_nearest_pairs_in_no_order_need_fewer_refinements() {
    let [ordered, unordered] = [Order::Nearest, Order::Unordered].map(|order| {
        let searcher = DATABASE.searcher();
        let join = closest_pairs(&searcher).k(200).order(order).intervals(true).method(Method::Silc);
        let pairs: HashSet<_> = join.run().unwrap().map(Result::unwrap).map(|pair| (pair.left, pair.right)).collect();
        (pairs.len(), searcher.cost())
    });
    assert_eq!([ordered.0, unordered.0], [200; 2]);
    assert!(ordered.1.unranked_results == 0 && unordered.1.unranked_results > 50, "{unordered:?}");
    assert!(unordered.1.refinements < ordered.1.refinements, "{unordered:?} {ordered:?}");
}

#[test]
fn a_join_that_asks_only_for_intervals_refines_less() {
    let [exact, by_intervals] = [false, true].map(|intervals| {
        run_join(&DATABASE, |searcher| near_pairs(searcher).method(Method::Silc).intervals(intervals))
    });
    assert_eq!(by_intervals.distances.len(), exact.distances.len());
    assert!(by_intervals.work.refinements < exact.work.refinements, "{:?} {:?}", by_intervals.work, exact.work);
}

#[test]
fn knn_m_refines_no_object_that_lies_within_kmindist() {
    let refinements = |method, k| {
        let search = |searcher: &Searcher| {
            let nearest = |from| searcher.nearest("few", from).k(k).method(method).intervals(true).run().unwrap();
            (1..VERTICES).step_by(50).flat_map(nearest).map(|found| found.unwrap().distance).collect()
        };
        run(&DATABASE, search).work.refinements
    };
    // The two differ in KMINDIST alone.
    let [with_kmindist, without] = [Method::KnnM, Method::KnnI].map(|method| refinements(method, 20));
    assert!(10 * with_kmindist < 9 * without, "{with_kmindist} {without}");
    // If k exceeds the set, KMINDIST is infinite and no object needs a rank.
    assert_eq!(refinements(Method::KnnM, 30), 0);
}

#[test]
fn a_semi_join_drops_the_pairs_of_a_left_object_that_has_a_better_partner() {
    let work = run_join(&DATABASE, |searcher| searcher.join("right", "few").semi(true).method(Method::Silc)).work;
    // Without that rule, about 9 entries wait for each of the 400 left objects.
    assert!(work.queue_peak < 6 * 400, "{work:?}");
}
