//! Builds that are cut short, cut into shards, or cut off at a radius.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use rand::Rng;
use silcdb::{
    Backend, BuildOptions, Cancellation, Database, Error, Index, MemoryBackend, Method, NetworkBuilder, NewRoad,
    Options, ShardProblem,
};
use silcdb_tests::{INDEXES, Model, Trap, assert_distances, seeded};

fn create(backend: impl Backend, vertices: usize, seed: u64) -> Database {
    Options::new()
        .page_size(1024)
        .create_backend(backend, silcdb_generate::generate(vertices, seed).to_builder().unwrap())
        .unwrap()
}

fn checksum(database: &Database, index: Index) -> Option<u32> {
    database.snapshot().info().unwrap().indexes.iter().find(|info| info.index == index).map(|info| info.checksum)
}

/// The indexes that are made of pieces, with settings.
fn recipes() -> impl Iterator<Item = (Index, BuildOptions)> {
    let plain = BuildOptions::new;
    let all = [
        (Index::Silc, plain()),
        (Index::Silc, plain().radius(900.0)),
        (Index::Oracle, plain().epsilon(0.6)),
        (Index::Pcp, plain()),
        (Index::Silc, plain().spread(1.2)),
        (Index::HashOracle, plain().epsilon(0.6)),
        (Index::HashPcp, plain()),
    ];
    all.into_iter().filter(|(index, _)| INDEXES.contains(index))
}

/// Options that make a checkpoint at every chance, and cancel the work on an index after a few of those.
fn stopping_soon(options: &BuildOptions, index: Index) -> BuildOptions {
    let switch = Cancellation::new();
    let shares = Mutex::new(std::collections::HashSet::new());
    options.clone().checkpoint_interval(Duration::ZERO).cancellation(switch.clone()).progress(move |progress| {
        let mut shares = shares.lock().unwrap();
        if progress.stage == index.name() && shares.insert(progress.done) && shares.len() > 3 {
            switch.cancel();
        }
    })
}

#[test]
fn a_build_that_is_stopped_again_and_again_ends_with_the_same_contents() {
    let without_settings = [Index::Hierarchy, Index::Labels];
    for (index, options) in recipes().chain(without_settings.map(|index| (index, BuildOptions::new()))) {
        // A task of labels has more vertices.
        let vertices = if index == Index::Labels { 2500 } else { 900 };
        let whole = create(MemoryBackend::new(), vertices, 1);
        let backend = MemoryBackend::new();
        whole.build_with(index, &options).unwrap();
        drop(create(backend.clone(), vertices, 1));
        let mut shares = Vec::new();
        let database = loop {
            let database = Options::new().open_backend(backend.clone()).unwrap();
            let stopping = stopping_soon(&options, index);
            match database.build_with(index, &stopping) {
                Ok(built) => {
                    assert!(built);
                    break database;
                }
                Err(error) => assert!(matches!(error, Error::Cancelled) && checksum(&database, index).is_none()),
            }
            let unfinished = database.snapshot().info().unwrap().unfinished;
            shares.push(unfinished[0].done);
            // The settings that it states are those with which it goes on.
            let mut stated = BuildOptions::new();
            if let Some(epsilon) = unfinished[0].epsilon {
                stated = stated.epsilon(epsilon);
            }
            if let Some(radius) = unfinished[0].radius {
                stated = stated.radius(radius);
            }
            if let Some(spread) = unfinished[0].spread {
                stated = stated.spread(spread);
            }
            assert_eq!(database.check_builds(&[index], &stated).unwrap(), []);
            assert_eq!(database.check_builds(&[index], &stated.clone().force(true)).unwrap(), unfinished);
            let discarded = database.check_builds(&[index], &stated.epsilon(0.77).radius(77.0)).unwrap();
            assert_eq!(discarded.is_empty(), without_settings.contains(&index));
            if shares.len() == 2 {
                let mut database = database;
                database.compact().and_then(|()| database.verify()).unwrap();
            }
        };
        assert!(shares.len() > 1 && shares.is_sorted_by(|a, b| a < b), "{index} {shares:?}");
        assert_eq!(checksum(&database, index), checksum(&whole, index), "{index}");
        assert_eq!(database.verify().map(|_| database.snapshot().info().unwrap().unfinished).unwrap(), []);
    }
}

#[test]
fn a_forced_build_that_was_stopped_goes_on_unforced() {
    let database = create(MemoryBackend::new(), 300, 1);
    let switch = Cancellation::new();
    database.build(Index::Silc).unwrap();
    let options = BuildOptions::new().force(true).checkpoint_interval(Duration::ZERO).cancellation(switch.clone());
    let stopping = options.progress(move |at| {
        if at.done > 100 {
            switch.cancel();
        }
    });
    assert!(matches!(database.build_with(Index::Silc, &stopping), Err(Error::Cancelled)));
    assert_eq!([(); 2].map(|()| database.build(Index::Silc).unwrap()), [true, false]);
    assert_eq!(database.snapshot().info().unwrap().unfinished, []);
}

#[test]
fn shards_merge_to_the_contents_of_one_build() {
    for ((index, options), count) in recipes().zip([3, 40, 2, 5].into_iter().cycle()) {
        let [whole, merged] = [(); 2].map(|()| create(MemoryBackend::new(), 700, 2));
        let folder = tempfile::tempdir().unwrap();
        whole.build_with(index, &options.clone().threads(1)).unwrap();
        for number in 0..count {
            // One is built where the foundations are missing.
            let builder = if number == 0 { &merged } else { &whole };
            builder.snapshot().build_shard(index, number, count, &folder, &options).unwrap();
        }
        assert_eq!(merged.merge(&folder, &BuildOptions::new()).unwrap(), [index]);
        assert_eq!(checksum(&merged, index), checksum(&whole, index), "{index}");
        assert!(merged.verify().unwrap().answers > 0 && !merged.build_with(index, &options).unwrap());
    }
}

#[test]
fn a_merge_that_is_stopped_again_and_again_ends_with_the_same_contents() {
    for (index, options) in recipes() {
        let [whole, merged] = [(); 2].map(|()| create(MemoryBackend::new(), 900, 1));
        let folder = tempfile::tempdir().unwrap();
        whole.build_with(index, &options).unwrap();
        for number in 0..3 {
            whole.snapshot().build_shard(index, number, 3, &folder, &options).unwrap();
        }
        let mut shares = Vec::new();
        while let Err(error) = merged.merge(&folder, &stopping_soon(&BuildOptions::new(), index)) {
            assert!(matches!(error, Error::Cancelled) && checksum(&merged, index).is_none(), "{error}");
            shares.push(merged.snapshot().info().unwrap().unfinished[0].done);
            assert!(shares.is_sorted_by(|a, b| a < b), "{index} {shares:?}");
        }
        assert!(!shares.is_empty(), "{index}");
        assert_eq!(checksum(&merged, index), checksum(&whole, index), "{index}");
        assert_eq!(merged.verify().map(|_| merged.snapshot().info().unwrap().unfinished).unwrap(), []);
    }
}

#[test]
fn shards_that_are_missing_damaged_or_foreign_are_refused() {
    let [database, other] = [1, 2].map(|seed| create(MemoryBackend::new(), 300, seed));
    let folder = tempfile::tempdir().unwrap();
    let shard = |database: &Database, number, options| {
        database.snapshot().build_shard(Index::Silc, number, 2, &folder, &options).unwrap()
    };
    let problem = || match database.merge(&folder, &BuildOptions::new()) {
        Err(Error::Shard { problem, .. }) if checksum(&database, Index::Silc).is_none() => problem,
        outcome => panic!("{outcome:?}"),
    };
    assert!(matches!(problem(), ShardProblem::NoneFound));
    shard(&database, 0, BuildOptions::new());
    assert!(matches!(problem(), ShardProblem::Missing { numbers, .. } if numbers == [1]));
    shard(&other, 1, BuildOptions::new());
    assert!(matches!(problem(), ShardProblem::OtherNetwork));
    shard(&database, 1, BuildOptions::new().radius(5.0));
    assert!(matches!(problem(), ShardProblem::OtherSettings(_)));
    let path = shard(&database, 1, BuildOptions::new());
    let sound = std::fs::read(&path).unwrap();
    for position in (0..70).chain((70..sound.len()).step_by(997)).chain([sound.len() - 1]) {
        let mut flipped = sound.clone();
        flipped[position] ^= 4;
        for bytes in [&flipped, &sound[..position]] {
            std::fs::write(&path, bytes).unwrap();
            assert!(matches!(problem(), ShardProblem::Damaged), "{position}");
        }
    }
    std::fs::write(&path, [&sound[..], b"\n"].concat()).unwrap();
    assert!(matches!(problem(), ShardProblem::Damaged));
    std::fs::write(&path, sound).unwrap();
    std::fs::write(folder.path().join("._silc-0-of-2.shard"), "what macOS adds").unwrap();
    assert_eq!(database.merge(&folder, &BuildOptions::new()).unwrap(), [Index::Silc]);
    database.verify().unwrap();
}

#[test]
fn a_radius_changes_no_answer() {
    for ((case, model, mut random), share) in Trap::cases(2).zip([0.0, 0.2, 0.5, 1.0, 0.05].into_iter().cycle()) {
        let database = model.database(if share < 0.3 { &[] } else { &[Index::Labels] });
        let radius = share * (0..model.vertices()).filter_map(|to| model.between(3, to)).fold(0.0, f64::max);
        database.build_with(Index::Silc, &BuildOptions::new().radius(radius)).unwrap();
        assert!(matches!(database.drop_index(Index::Hierarchy), Err(Error::IndexInUse { user: Index::Silc, .. })));
        let [left, right] =
            [("left", 10), ("right", 25)].map(|(set, size)| model.add_objects(&database, set, size, &mut random));
        let searcher = database.searcher();
        let mut all = Vec::new();
        for from in &left {
            let mut want: Vec<f64> = right.iter().filter_map(|to| model.distance(from, to)).collect();
            let routes = || right.iter().map(|to| searcher.route(&from.location, &to.location).method(Method::Silc));
            assert_distances(&Vec::from_iter(routes().filter_map(|route| route.distance().unwrap())), &want, &case);
            assert_distances(
                &Vec::from_iter(routes().filter_map(|route| Some(route.path().unwrap()?.distance))),
                &want,
                &case,
            );
            let refined = right.iter().filter_map(|to| searcher.refinement(&from.location, &to.location).unwrap());
            assert_distances(&Vec::from_iter(refined.map(|refinement| refinement.finish().unwrap())), &want, &case);
            want.sort_by(f64::total_cmp);
            for (method, k) in [Method::Inn, Method::Knn, Method::KnnI, Method::KnnM]
                .into_iter()
                .flat_map(|method| [4, 30].map(|k| (method, k)))
            {
                let found = searcher.nearest("right", &from.location).k(k).method(method).run().unwrap();
                let mut got: Vec<f64> = found.map(|found| found.unwrap().distance).collect();
                got.sort_by(f64::total_cmp);
                assert_distances(&got, &want[..k.min(want.len())], &format!("{case} {method} k={k}"));
            }
            all.extend(want);
        }
        all.sort_by(f64::total_cmp);
        let pairs = searcher.join("left", "right").method(Method::Silc).run().unwrap();
        assert_distances(&Vec::from_iter(pairs.map(|pair| pair.unwrap().distance)), &all, &case);
        for to in 0..model.vertices() {
            let next = searcher.next_vertex(3, to as i64).unwrap().as_ref().map(Model::number);
            let through = next.and_then(|next| Some(model.weigh(&[3, next])? + model.between(next, to)?));
            assert_eq!(through, model.between(3, to).filter(|_| to != 3), "{case}");
        }
    }
}

/// Storage on a disk with so many bytes free.
struct SmallDisk(MemoryBackend, u64);

impl Backend for SmallDisk {
    fn size(&self) -> std::io::Result<u64> {
        self.0.size()
    }
    fn read(&self, offset: u64, buffer: &mut [u8]) -> std::io::Result<()> {
        self.0.read(offset, buffer)
    }
    fn write(&self, offset: u64, bytes: &[u8]) -> std::io::Result<()> {
        self.0.write(offset, bytes)
    }
    fn truncate(&self, size: u64) -> std::io::Result<()> {
        self.0.truncate(size)
    }
    fn sync(&self) -> std::io::Result<()> {
        self.0.sync()
    }
    fn available(&self) -> Option<u64> {
        Some(self.1)
    }
}

#[test]
fn a_build_is_estimated_first_and_refused_if_the_disk_or_the_memory_cannot_hold_it() {
    let database = create(MemoryBackend::new(), 6000, 1);
    let estimates = Arc::new(Mutex::new(Vec::new()));
    let refusal = database.build_with(Index::Silc, &BuildOptions::new().memory(1 << 20));
    let Err(Error::TooLittleMemory { needed, .. }) = refusal else { panic!("{refusal:?}") };
    assert_eq!(database.snapshot().info().unwrap().indexes, []);
    let seen = estimates.clone();
    let options =
        BuildOptions::new().memory(needed).on_estimate(move |estimate| seen.lock().unwrap().push(estimate.bytes));
    database.build_with(Index::Silc, &options).unwrap();
    let estimated = estimates.lock().unwrap()[0];
    let size = database.snapshot().info().unwrap().indexes[1].bytes;
    assert!((size / 2..size * 2).contains(&estimated), "{estimated} {size}");
    let refusal = create(SmallDisk(MemoryBackend::new(), size / 3), 6000, 1).build(Index::Silc);
    assert!(matches!(refusal, Err(Error::NoSpace { index: Index::Silc, needed, .. }) if needed == estimated));
}

#[test]
fn a_graph_that_is_nothing_like_roads_is_refused_when_it_outgrows_the_memory() {
    // Each vertex has roads to many on the other side, so its removal joins thousands of pairs.
    const SIDE: i64 = 900;
    let mut network = NetworkBuilder::new();
    let mut random = seeded(1);
    (0..2 * SIDE).for_each(|key| network.add_vertex(key, [(key % 40) as f64, (key / 40) as f64]).map(drop).unwrap());
    for (from, _) in (0..SIDE).flat_map(|from| (0..120).map(move |turn| (from, turn))) {
        let weight = f64::from(random.random_range(1000..1100));
        network.add_road(NewRoad::two_way(from, SIDE + random.random_range(0..SIDE), weight)).unwrap();
    }
    let database = Options::new().create_backend(MemoryBackend::new(), network).unwrap();
    let distance = || database.searcher().route(0, 1).distance().unwrap();
    let before = distance();
    let within = |bytes| database.build_with(Index::Labels, &BuildOptions::new().threads(1).memory(bytes));
    let Err(Error::TooLittleMemory { needed: for_roads, is_outgrown: false, .. }) = within(1) else { panic!() };

    let refusal = within(for_roads);
    let Err(Error::TooLittleMemory { needed, budget, is_outgrown: true, .. }) = refusal else { panic!("{refusal:?}") };
    assert!(budget == for_roads && needed > budget);
    assert_eq!(database.verify().map(|_| distance()).unwrap(), before);
}
