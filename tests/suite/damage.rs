//! Damaged pages, with checksums that tell and with checksums that do not.

use rand::Rng;
use silcdb::{Error, MemoryBackend, Options, StorageError};
use silcdb_tests::forgery::{
    CHECKSUM, Detection, HEADER_FIELDS, HEADERS, OBJECTS, PAGE, SAMPLES, ask_everything, exercise, exercise_input,
    forge,
};
use silcdb_tests::seeded;

fn named_page(error: &Error) -> Option<u64> {
    if let Error::Storage(StorageError::Corrupt { page, .. }) = error { *page } else { None }
}

#[test]
fn a_flipped_bit_in_any_page_changes_no_answer_and_is_named() {
    let sound = &SAMPLES[0];
    let mut random = seeded(1);
    let open = |bytes: Vec<u8>| Options::new().open_backend(MemoryBackend::from(bytes));
    let reference = open(sound.clone()).unwrap();
    let answers = ask_everything(&reference.searcher(), 1);
    let mut unnoticed = 0;
    // Equal refusals would count as equal answers below.
    assert!(answers.iter().all(Result::is_ok), "{answers:?}");
    let mut refused_queries = 0;
    for page in HEADERS / PAGE..sound.len() / PAGE {
        let mut bytes = sound.clone();
        bytes[page * PAGE + random.random_range(0..PAGE)] ^= 1 << random.random_range(0..8);
        let verified = open(bytes).and_then(|database| {
            for (got, want) in ask_everything(&database.searcher(), 1).iter().zip(&answers) {
                let is_named = got.as_ref().is_err_and(|error| named_page(error) == Some(page as u64));
                assert!(is_named || got.as_ref().ok() == want.as_ref().ok(), "page {page}: {got:?}");
                refused_queries += usize::from(is_named);
            }
            database.verify()
        });
        match verified {
            Ok(_) => unnoticed += 1,
            Err(error) => assert_eq!(named_page(&error), Some(page as u64), "{error}"),
        }
    }
    assert_eq!(unnoticed, reference.verify().unwrap().free_pages);
    assert!(refused_queries >= answers.len(), "only {refused_queries} queries met a damaged page");
}

#[test]
fn either_header_is_enough_and_a_short_file_is_refused() {
    for position in (0..HEADER_FIELDS + CHECKSUM).flat_map(|offset| [offset, HEADERS / 2 + offset]) {
        let mut bytes = SAMPLES[0].clone();
        bytes[position] ^= 1;
        let database = Options::new().open_backend(MemoryBackend::from(bytes)).unwrap();
        assert_eq!(database.snapshot().set_info("set").unwrap().objects, OBJECTS as u64);
    }
    for length in [0, HEADER_FIELDS + CHECKSUM - 1, HEADERS, SAMPLES[0].len() - 1] {
        assert!(Options::new().open_backend(MemoryBackend::from(SAMPLES[0][..length].to_vec())).is_err());
    }
}

/// Forges some bytes of one page, most often near its start, where counts and widths are.
fn forged(seed: u64) -> (Vec<u8>, u8) {
    let mut file = SAMPLES[seed as usize % 2].clone();
    let mut random = seeded(seed);
    let catalogue = usize::from(u16::from_le_bytes([file[32], file[33]]));
    // The range starts one page early, so that the header is forged too.
    let pages = HEADERS / PAGE - 1..file.len() / PAGE;
    let page = if random.random_ratio(1, 4) { catalogue } else { random.random_range(pages) };
    for _ in 0..random.random_range(1..4) {
        let reach = if random.random() { PAGE - 16 } else { 40 };
        let position = page * PAGE + random.random_range(0..reach);
        let value = [0, 1, 0x7f, 0xff, random.random()][random.random_range(0..5)];
        // A run of one value makes a whole number extreme.
        let length = if random.random_ratio(1, 5) { 9 } else { 1 };
        for position in position..position + length {
            forge(&mut file, position, value);
        }
    }
    (file, random.random())
}

/// The control for the test of forgeries: what that counts as detection must come from the forgery.
#[test]
fn a_sound_file_raises_no_alarm_and_a_stale_checksum_is_told_apart() {
    for sample in &*SAMPLES {
        for turn in 0..6 {
            assert_eq!(exercise(sample.clone(), turn), Detection::default(), "turn {turn}");
        }
        let mut damaged = sample.clone();
        damaged[HEADERS] ^= 1;
        assert!(exercise(damaged, 0).by_checksum);
    }
}

#[test]
fn forged_pages_reach_the_decoders_and_cause_no_panic() {
    const USUAL_FORGERIES: u64 = 300;
    let seeds = std::env::var("SILCDB_FORGERIES").map_or(USUAL_FORGERIES, |count| count.parse().unwrap());
    let mut panicked = Vec::new();
    let mut detections = Vec::new();
    for seed in 0..seeds.max(USUAL_FORGERIES) {
        let (file, turn) = forged(seed);
        match std::panic::catch_unwind(|| exercise(file, turn)) {
            Ok(detection) => detections.push(detection),
            Err(_) => panicked.push(seed),
        }
    }
    assert!(panicked.is_empty(), "these seeds caused a panic: {panicked:?}");

    let percent = |counts: fn(&Detection) -> bool| {
        100 * detections.iter().filter(|detection| counts(detection)).count() / detections.len()
    };
    let opened = percent(|detection| !detection.on_opening);
    let by_checksum = percent(|detection| detection.by_checksum);
    let by_verify = percent(|detection| detection.by_verify);
    let by_query = percent(|detection| detection.by_query && !detection.by_checksum);
    let shares =
        format!("{opened}% opened; caught by checksum {by_checksum}%, verify {by_verify}%, a query {by_query}%");
    // A forgery that is stopped at the door, or by a page's checksum, tests no decoder.
    assert!(opened >= 70 && by_checksum <= 1, "{shares}");
    // Not all can be caught: a forgery may hit unused bytes, or write the value that was there.
    assert!(opened < 100 && by_verify >= 50 && by_query >= 5, "{shares}");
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
    let mut file = SAMPLES[1].clone();
    let group = leaf + 2 + 18 * usize::from(SAMPLES[1][leaf]);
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
