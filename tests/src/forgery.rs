//! Damage whose checksums have been made to fit, and a run through everything that reads pages.
//!
//! The tests and the fuzzer share this. Answers may be wrong here; what may not happen is a panic, a hang or an
//! allocation without bound.

use std::hint::black_box;
use std::sync::{Arc, LazyLock};
use std::time::Duration;

use silcdb::{
    BuildOptions, Cancellation, Database, Index, Location, MemoryBackend, Object, Options, Query, Result, Searcher,
    ThreadPool,
};

use crate::{INDEXES, Trap, seeded};

/// The page size of [`SAMPLES`].
pub const PAGE: usize = 1024;
const HEADER: usize = 8192;

/// Two small files with every index: one directed, and one symmetric with a radius and an unfinished build.
pub static SAMPLES: LazyLock<[Vec<u8>; 2]> = LazyLock::new(|| [Trap::Everything, Trap::Ties].map(sample));
static THREADS: LazyLock<Arc<ThreadPool>> =
    LazyLock::new(|| Arc::new(rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap()));

fn sample(trap: Trap) -> Vec<u8> {
    let (model, backend) = (trap.model(1), MemoryBackend::new());
    let mut database = Options::new().page_size(PAGE).create_backend(backend.clone(), model.builder()).unwrap();
    let options = BuildOptions::new().epsilon(0.9);
    let options = if trap == Trap::Ties { options.radius(model.between(0, 22).unwrap()) } else { options };
    for &index in INDEXES {
        database.build_with(index, &options).unwrap();
    }
    model.add_objects(&database, "set", 30, &mut seeded(1));
    if trap == Trap::Ties {
        let (switch, options) = (Cancellation::new(), BuildOptions::new().checkpoint_interval(Duration::ZERO));
        let stop = options.cancellation(switch.clone()).progress(move |at| {
            if at.stage == "oracle" && at.done * 2 > at.total {
                switch.cancel()
            }
        });
        assert!(
            database.build_with(Index::Oracle, &stop).is_err()
                && database.snapshot().info().unwrap().unfinished.len() == 1
        );
    }
    database.compact().unwrap();
    backend.to_vec()
}

/// Sets the byte at a position, counted round the file, and makes the checksum of its page or header fit.
pub fn forge(file: &mut [u8], position: usize, value: u8) {
    let position = position % file.len();
    if position < HEADER {
        for slot in file[..HEADER].chunks_mut(HEADER / 2) {
            slot[position % 48] = value;
            let sum = crc32fast::hash(&slot[..48]);
            slot[48..52].copy_from_slice(&sum.to_le_bytes());
        }
        return;
    }
    file[position] = value;
    let (payload, sum) = file[position / PAGE * PAGE..][..PAGE].split_at_mut(PAGE - 4);
    let mut hasher = crc32fast::Hasher::new_with_initial((position / PAGE) as u32);
    hasher.update(payload);
    sum.copy_from_slice(&hasher.finalize().to_le_bytes());
}

/// What a query gave, as text.
type Outcome = Result<String>;

fn one<T: std::fmt::Debug>(result: Result<T>) -> Outcome {
    result.map(|value| format!("{value:?}"))
}

fn all<T: std::fmt::Debug>(rows: Result<impl Iterator<Item = Result<T>>>) -> Outcome {
    one(rows.and_then(Iterator::collect::<Result<Vec<T>>>))
}

/// Asks every kind of query by every method, between locations that follow from `turn`.
pub fn ask_everything(searcher: &Searcher, turn: i64) -> Vec<Outcome> {
    let (from, to) = (Location::from(turn * 7 % 100), Location::object("set", turn % 30));
    let mut outcomes = vec![
        one(searcher.snapshot().info()),
        all(searcher.objects("set")),
        one(searcher.snap([turn as f64 * 3.3, 21.0])),
    ];
    outcomes.extend([
        one(searcher.quadtree(turn % 100)),
        one(searcher.route(&from, &to).geometry()),
        one(searcher.block_bounds(3, [[0.0; 2], [30.0; 2]])),
    ]);
    for &query in Query::ALL {
        // The queries on two sets are many queries each, so they take turns.
        let methods = query
            .methods()
            .iter()
            .zip(turn..)
            .filter(|(_, turn)| !matches!(query, Query::Join | Query::Matrix | Query::Trip) || turn % 6 == 0);
        outcomes.extend(methods.map(|(&method, _)| {
            match query {
                Query::Distance => one(searcher.route(&from, &to).method(method).distance()),
                Query::Path => one(searcher.route(&to, &from).method(method).path()),
                Query::Knn => all(searcher
                    .nearest("set", &from)
                    .k(12)
                    .filter(|found| found.get("parity").is_some())
                    .method(method)
                    .run()),
                Query::Range => all(searcher.nearest("set", &to).max(60.0).method(method).run()),
                Query::Join => all(searcher.join("set", "set").k(40).semi(turn % 5 == 0).method(method).run()),
                Query::Matrix => all(searcher
                    .matrix("set", "set")
                    .thread_pool(THREADS.clone())
                    .method(method)
                    .run()
                    .map(|rows| rows.take(1))),
                _ => all(searcher.trip("set", "set", &from).k(2).method(method).run()),
            }
        }));
    }
    outcomes
}

fn change(database: &mut Database, turn: i64) -> Result<()> {
    let mut edit = database.edit()?;
    edit.relocate("set", turn % 30, turn % 100).and_then(|_| edit.add("set", Object::new("new", [12.0, 7.0])))?;
    edit.commit()?;
    let options = BuildOptions::new().thread_pool(THREADS.clone());
    match INDEXES.get(turn as usize % 16) {
        Some(&index) => database.build_with(index, &options.force(index != Index::Oracle)).map(drop),
        None if turn % 2 == 0 => database.compact(),
        None => database.drop_index(Index::Labels).map(drop),
    }
}

/// Opens a file, verifies it, queries it and changes it, and ignores the errors.
pub fn exercise(file: Vec<u8>, turn: u8) {
    let Ok(mut database) = Options::new().open_backend(MemoryBackend::from(file)) else { return };
    black_box((database.verify().is_ok(), ask_everything(&database.searcher(), turn.into())));
    if let Ok(relation) = database.searcher().relation(INDEXES[INDEXES.len() - 1]) {
        black_box((relation.records().count(), relation.vertices().count()));
    }
    black_box(change(&mut database, turn.into()).is_ok());
}

/// The fuzzer's case: an input picks a sample and the queries, and then forges a byte with every four of its own.
pub fn exercise_input(input: &[u8]) {
    let [sample, turn, edits @ ..] = input else { return };
    let mut file = SAMPLES[usize::from(sample % 2)].clone();
    for &[low, middle, high, value] in edits.as_chunks().0 {
        forge(&mut file, u32::from_le_bytes([low, middle, high, 0]) as usize, value);
    }
    exercise(file, *turn);
}
