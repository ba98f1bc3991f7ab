//! Damage whose checksums have been made to fit, and a run through everything that reads pages.
//!
//! The tests and the fuzzer share this. Answers may be wrong here; what may not happen is a panic, a hang or an
//! allocation without bound.

use std::hint::black_box;
use std::sync::{Arc, LazyLock};
use std::time::Duration;

use silcdb::{
    BuildOptions, Cancellation, Database, Error, Index, Location, MemoryBackend, Object, Options, Query, Result,
    Searcher, StorageError, ThreadPool,
};

use crate::{INDEXES, Trap, seeded};

/// The page size of [`SAMPLES`].
pub const PAGE: usize = 1024;
/// The bytes before the first page, which hold the two copies of the header.
pub const HEADERS: usize = 8192;
/// The bytes of a header that its checksum covers. The checksum follows them.
pub const HEADER_FIELDS: usize = 48;
/// The size of a checksum. That of a page is at its end.
pub const CHECKSUM: usize = 4;
/// The number of objects in the set of each sample.
pub const OBJECTS: i64 = 30;
/// Both samples have at least so many vertices.
const VERTICES: i64 = 100;

/// Two small files with every index: one directed, and one symmetric with a radius and an unfinished build.
pub static SAMPLES: LazyLock<[Vec<u8>; 2]> = LazyLock::new(|| [Trap::Everything, Trap::Ties].map(sample));
static THREADS: LazyLock<Arc<ThreadPool>> =
    LazyLock::new(|| Arc::new(rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap()));

fn sample(trap: Trap) -> Vec<u8> {
    let model = trap.model(1);
    let backend = MemoryBackend::new();
    let mut database = Options::new().page_size(PAGE).create_backend(backend.clone(), model.builder()).unwrap();
    let options = BuildOptions::new().epsilon(0.9);
    let options = if trap == Trap::Ties { options.radius(model.between(0, 22).unwrap()) } else { options };
    for &index in INDEXES {
        database.build_with(index, &options).unwrap();
    }
    model.add_objects(&database, "set", OBJECTS as usize, &mut seeded(1));
    if trap == Trap::Ties {
        let switch = Cancellation::new();
        let options = BuildOptions::new().checkpoint_interval(Duration::ZERO);
        let stop = options.cancellation(switch.clone()).progress(move |at| {
            if at.stage == "oracle" && at.done * 2 > at.total {
                switch.cancel()
            }
        });
        assert!(matches!(database.build_with(Index::Oracle, &stop), Err(Error::Cancelled)));
        assert_eq!(database.snapshot().info().unwrap().unfinished.len(), 1);
    }
    database.compact().unwrap();
    backend.to_vec()
}

/// Sets the byte at a position, counted round the file, and makes the checksum of its page or header fit.
pub fn forge(file: &mut [u8], position: usize, value: u8) {
    let position = position % file.len();
    if position < HEADERS {
        // Both copies are forged, or the sound one would be used.
        for slot in file[..HEADERS].chunks_mut(HEADERS / 2) {
            slot[position % HEADER_FIELDS] = value;
            let sum = crc32fast::hash(&slot[..HEADER_FIELDS]);
            slot[HEADER_FIELDS..][..CHECKSUM].copy_from_slice(&sum.to_le_bytes());
        }
        return;
    }
    file[position] = value;
    let page = position / PAGE;
    let (payload, sum) = file[page * PAGE..][..PAGE].split_at_mut(PAGE - CHECKSUM);
    let mut hasher = crc32fast::Hasher::new_with_initial(page as u32);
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
    let from = Location::from(turn * 7 % VERTICES);
    let to = Location::object("set", turn % OBJECTS);
    let mut outcomes = vec![
        one(searcher.snapshot().info()),
        all(searcher.objects("set")),
        one(searcher.snap([turn as f64 * 3.3, 21.0])),
        one(searcher.quadtree(turn % VERTICES)),
        one(searcher.route(&from, &to).geometry()),
        one(searcher.block_bounds(3, [[0.0; 2], [30.0; 2]])),
    ];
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
                Query::Trip => all(searcher.trip("set", "set", &from).k(2).method(method).run()),
                _ => panic!("no {query} query is asked of damaged files"),
            }
        }));
    }
    outcomes
}

fn change(database: &mut Database, turn: i64) -> Result<()> {
    let mut edit = database.edit()?;
    edit.relocate("set", turn % OBJECTS, turn % VERTICES)?;
    edit.add("set", Object::new("new", [12.0, 7.0]))?;
    edit.commit()?;
    let options = BuildOptions::new().thread_pool(THREADS.clone());
    match INDEXES.get(turn as usize % 16) {
        Some(&index) => database.build_with(index, &options.force(index != Index::Oracle)).map(drop),
        None if turn % 2 == 0 => database.compact(),
        None => database.drop_index(Index::Labels).map(drop),
    }
}

/// What noticed that a file is damaged.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Detection {
    /// The file could not be opened, so nothing else was tried.
    pub on_opening: bool,
    /// The checksum of a page did not match, so that page was not decoded.
    pub by_checksum: bool,
    /// `verify` failed.
    pub by_verify: bool,
    /// A query called the file corrupt.
    pub by_query: bool,
}

/// What is wrong with the file, if the error says that it is corrupt.
fn corruption(error: &Error) -> Option<&str> {
    if let Error::Storage(StorageError::Corrupt { problem, .. }) = error { Some(problem) } else { None }
}

fn blames_page_checksum(error: &Error) -> bool {
    corruption(error) == Some("its checksum does not match")
}

/// Opens a file, verifies it, queries it and changes it, and goes on whatever fails.
pub fn exercise(file: Vec<u8>, turn: u8) -> Detection {
    let mut database = match Options::new().open_backend(MemoryBackend::from(file)) {
        Ok(database) => database,
        Err(error) => {
            return Detection { on_opening: true, by_checksum: blames_page_checksum(&error), ..Detection::default() };
        }
    };
    let verify_error = database.verify().err();
    let outcomes = ask_everything(&database.searcher(), turn.into());
    let query_errors: Vec<Error> = outcomes.into_iter().filter_map(Result::err).collect();
    if let Ok(relation) = database.searcher().relation(INDEXES[INDEXES.len() - 1]) {
        black_box((relation.records().count(), relation.vertices().count()));
    }
    black_box(change(&mut database, turn.into()).is_ok());
    Detection {
        on_opening: false,
        by_checksum: verify_error.iter().chain(&query_errors).any(blames_page_checksum),
        by_verify: verify_error.is_some(),
        by_query: query_errors.iter().any(|error| corruption(error).is_some()),
    }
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
