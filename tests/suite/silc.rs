//! The primitives of SILC, and its builder.

use rand::Rng;
use silcdb::{BuildOptions, Index, Kernel};
use silcdb_tests::{Model, Trap};

#[test]
fn every_interval_holds_the_distance_and_only_shrinks() {
    for (case, model, mut random) in Trap::cases(1) {
        let searcher = model.database(&[Index::Silc]).searcher();
        let sources = model.spots(30, &mut random);
        let targets = model.spots(60, &mut random);
        for (from, to) in sources.iter().flat_map(|from| targets.iter().map(move |to| (from, to))) {
            let refinement = searcher.refinement(&from.location, &to.location).unwrap();
            let want = model.distance(from, to);
            assert_eq!(refinement.is_some(), want.is_some(), "{case} {from:?} {to:?}");
            let Some((mut refinement, want)) = refinement.zip(want) else { continue };
            let mut before = refinement.bounds();
            let slack = 1e-4;
            loop {
                let goes_on = refinement.refine().unwrap();
                let now = refinement.bounds();
                let nested = [before.lower, now.lower, want + slack].is_sorted()
                    && [want - slack, now.upper, before.upper].is_sorted();
                assert!(nested, "{case} {from:?} {to:?}: {before:?}, then {now:?}, truly {want}");
                before = now;
                if !goes_on {
                    break;
                }
            }
            assert_eq!(before.lower, before.upper);
        }
    }
}

#[test]
fn the_next_vertex_of_every_pair_lies_on_a_shortest_path() {
    for (case, model, _) in Trap::cases(1) {
        let searcher = model.database(&[Index::Silc]).searcher();
        for (from, to) in (0..model.vertices()).flat_map(|from| (0..model.vertices()).map(move |to| (from, to))) {
            let next = searcher.next_vertex(from as i64, to as i64).unwrap().as_ref().map(Model::number);
            let through = next.map(|next| model.weigh(&[from, next]).unwrap() + model.between(next, to).unwrap());
            assert_eq!(through, model.between(from, to).filter(|_| from != to), "{case} {from} {to}");
        }
    }
}

fn contains([low, high]: [[f64; 2]; 2], position: [f64; 2]) -> bool {
    (0..2).all(|axis| (low[axis]..=high[axis]).contains(&position[axis]))
}

#[test]
fn the_interval_of_a_block_holds_the_distance_of_each_vertex_in_it() {
    for (case, model, mut random) in Trap::cases(2).filter(|(_, model, _)| !model.positions.is_empty()) {
        let searcher = model.database(&[Index::Silc]).searcher();
        for _ in 0..300 {
            let from = random.random_range(0..model.vertices());
            let centre = random.random_range(0..model.vertices());
            let reach = [0.0, 300.0, 3000.0][random.random_range(0..3)];
            let corners = [model.positions[centre], model.positions[centre].map(|value| value + reach)];
            let bounds = searcher.block_bounds(from as i64, corners).unwrap();
            let inside = (0..model.vertices()).filter(|&vertex| contains(corners, model.positions[vertex]));
            for distance in inside.filter_map(|vertex| model.between(from, vertex)) {
                assert!(
                    bounds.is_some_and(|bounds| (bounds.lower..=bounds.upper).contains(&distance)),
                    "{case} {from} {corners:?}"
                );
            }
        }
    }
}

#[test]
fn a_quadtree_gives_each_vertex_the_colour_of_its_first_edge() {
    let model = Trap::RoadLike.model(3);
    let searcher = model.database(&[Index::Silc]).searcher();
    for source in 0..model.vertices() as i64 {
        let blocks = searcher.quadtree(source).unwrap();
        for target in (0..model.vertices()).filter(|&target| target as i64 != source) {
            let holding: Vec<_> =
                blocks.iter().filter(|block| contains(block.corners, model.positions[target])).collect();
            assert_eq!(holding.len(), 1);
            assert_eq!(holding[0].next_vertex, searcher.next_vertex(source, target as i64).unwrap());
        }
    }
}

#[test]
fn every_kernel_and_any_number_of_threads_give_the_same_bytes() {
    let larger = silcdb_generate::generate(1500, 1).to_builder().unwrap();
    let larger = silcdb::Options::new().create_backend(silcdb::MemoryBackend::new(), larger).unwrap();
    for database in Trap::cases(1).map(|(_, model, _)| model.database(&[])).chain([larger]) {
        let built = [(Kernel::Portable, 1), (Kernel::Avx2, 2), (Kernel::Avx512, 3)].map(|(kernel, threads)| {
            let options = BuildOptions::new().kernel(kernel).threads(threads).force(true);
            for index in [Index::Hierarchy, Index::Silc] {
                assert!(database.build_with(index, &options).unwrap());
            }
            database.snapshot().info().unwrap().indexes
        });
        assert!(built.iter().all(|indexes| indexes.len() == 2 && *indexes == built[0]), "{built:?}");
    }
}

#[test]
fn a_lesser_spread_gives_more_blocks_and_narrower_intervals() {
    for radius in [None, Some(2000.0)] {
        let network = silcdb_generate::generate(1500, 3).to_builder().unwrap();
        let database = silcdb::Options::new().create_backend(silcdb::MemoryBackend::new(), network).unwrap();
        let blocks = [f64::INFINITY, 2.0, 1.2].map(|spread| {
            let options = radius.into_iter().fold(BuildOptions::new().spread(spread), BuildOptions::radius);
            assert!(database.build_with(Index::Silc, &options).unwrap());
            let searcher = database.searcher();
            let bounds = (2..1500).filter_map(|from| {
                searcher.route(from, 1 + from * from % 1499).method(silcdb::Method::Silc).bounds().unwrap()
            });
            let mut widths: Vec<f64> =
                bounds.map(|bounds| bounds.upper / bounds.lower).filter(|width| width.is_finite()).collect();
            widths.sort_by(f64::total_cmp);
            // Each ratio is rounded outward to its code, and the few that are very high have coarse codes.
            let usual = widths[widths.len() * 95 / 100];
            assert!(usual <= 1.1 * spread && (spread.is_finite() || usual > 1.5), "{usual} with {spread}");
            let info = database.snapshot().info().unwrap().indexes.pop().unwrap();
            assert_eq!(info.spread, Some(spread));
            info.entries
        });
        assert!(blocks.is_sorted_by(|a, b| a < b), "{blocks:?}");
    }
}
