//! Damaged pages, with checksums that tell and with checksums that do not.

use rand::Rng;
use silcdb::{Error, MemoryBackend, Options, StorageError};
use silcdb_tests::forgery::{PAGE, SAMPLES, ask_everything, exercise, exercise_input, forge};
use silcdb_tests::seeded;

fn named_page(error: &Error) -> Option<u64> {
    if let Error::Storage(StorageError::Corrupt { page, .. }) = error { *page } else { None }
}

#[test]
fn a_flipped_bit_in_any_page_changes_no_answer_and_is_named() {
    let (sound, mut random) = (&SAMPLES[0], seeded(1));
    let open = |bytes: Vec<u8>| Options::new().open_backend(MemoryBackend::from(bytes));
    let reference = open(sound.clone()).unwrap();
    let (answers, mut unnoticed) = (ask_everything(&reference.searcher(), 1), 0);
    for page in 8192 / PAGE..sound.len() / PAGE {
        let mut bytes = sound.clone();
        bytes[page * PAGE + random.random_range(0..PAGE)] ^= 1 << random.random_range(0..8);
        let verified = open(bytes).and_then(|database| {
            for (got, want) in ask_everything(&database.searcher(), 1).iter().zip(&answers) {
                let is_named = got.as_ref().is_err_and(|error| named_page(error) == Some(page as u64));
                assert!(is_named || got.as_ref().ok() == want.as_ref().ok(), "page {page}: {got:?}");
            }
            database.verify()
        });
        match verified {
            Ok(_) => unnoticed += 1,
            Err(error) => assert_eq!(named_page(&error), Some(page as u64), "{error}"),
        }
    }
    assert_eq!(unnoticed, reference.verify().unwrap().free_pages);
}

#[test]
fn either_header_is_enough_and_a_short_file_is_refused() {
    for position in (0..52).flat_map(|offset| [offset, 4096 + offset]) {
        let mut bytes = SAMPLES[0].clone();
        bytes[position] ^= 1;
        let database = Options::new().open_backend(MemoryBackend::from(bytes)).unwrap();
        assert_eq!(database.snapshot().set_info("set").unwrap().objects, 30);
    }
    for length in [0, 51, 8192, SAMPLES[0].len() - 1] {
        assert!(Options::new().open_backend(MemoryBackend::from(SAMPLES[0][..length].to_vec())).is_err());
    }
}

/// Forges some bytes of one page, most often near its start, where counts and widths are.
fn forged(seed: u64) -> (Vec<u8>, u8) {
    let (mut file, mut random) = (SAMPLES[seed as usize % 2].clone(), seeded(seed));
    let catalogue = usize::from(u16::from_le_bytes([file[32], file[33]]));
    let page = if random.random_ratio(1, 4) { catalogue } else { random.random_range(7..file.len() / PAGE) };
    for _ in 0..random.random_range(1..4) {
        let reach = if random.random() { PAGE - 16 } else { 40 };
        let (position, value) = (
            page * PAGE + random.random_range(0..reach),
            [0, 1, 0x7f, 0xff, random.random()][random.random_range(0..5)],
        );
        (position..position + if random.random_ratio(1, 5) { 9 } else { 1 })
            .for_each(|position| forge(&mut file, position, value));
    }
    (file, random.random())
}

#[test]
fn forged_pages_cause_no_panic() {
    let seeds = std::env::var("SILCDB_FORGERIES").map_or(300, |count| count.parse().unwrap());
    let failures = (0..seeds).filter(|&seed| {
        std::panic::catch_unwind(|| {
            let (file, turn) = forged(seed);
            exercise(file, turn)
        })
        .is_err()
    });
    assert_eq!(Vec::from_iter(failures), [0u64; 0]);
}

/// With the vertices of a group's passages all made one, a look-up from that vertex is sent to itself.
#[test]
#[cfg(feature = "pcp")]
fn a_passage_that_leads_nowhere_is_an_error() {
    let open = |bytes: Vec<u8>| Options::new().open_backend(MemoryBackend::from(bytes)).unwrap().searcher();
    let pages = std::sync::Arc::new(std::sync::Mutex::new(Vec::new()));
    let seen = pages.clone();
    let traced = open(SAMPLES[1].clone()).with_trace(move |access| seen.lock().unwrap().push(access.page as usize));
    traced.relation(silcdb::Index::Pcp).unwrap().distance(0).unwrap();
    let leaf = pages.lock().unwrap().pop().unwrap() * PAGE;
    // The first group follows the directory. Past its header, zeros make every passage the least vertex.
    let (mut file, group) = (SAMPLES[1].clone(), leaf + 2 + 18 * usize::from(SAMPLES[1][leaf]));
    let bits = |column: usize| 8 * usize::from(SAMPLES[1][group + 2 + 2 * column]);
    let vertices = group + 9 + bits(0) + bits(1);
    (vertices..vertices + bits(2)).for_each(|position| forge(&mut file, position, 0));
    let searcher = open(file);
    let outcomes = (0..100)
        .flat_map(|from| (0..from).map(move |to| (from, to)))
        .map(|(from, to)| searcher.route(from, to).method(silcdb::Method::Pcp).distance());
    assert!(outcomes.filter_map(Result::err).any(|error| error.to_string().contains("do not lead to their target")));
}

#[test]
fn what_the_fuzzer_found_ends_without_a_panic() {
    let input = [
        0x4f, 0x2a, 0x00, 0x7a, 0x01, 0x0a, 0x0a, 0x7a, 0x2a, 0xb5, 0x00, 0x20, 0xc4, 0x00, 0x00, 0x00, 0x01, 0x4f,
        0x43, 0xfc, 0x06, 0x00,
    ];
    assert!(std::panic::catch_unwind(|| exercise_input(&input)).is_ok());
}
