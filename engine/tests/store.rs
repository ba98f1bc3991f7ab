//! Commits, page reuse, compaction, locks and the header.

use silcdb_engine::{Access, Backend, Error, FileBackend, MemoryBackend, PageCursor, PoolOptions, Result, Store};

const PAGE_SIZE: usize = 1024;
/// The bytes of a page less its checksum.
const PAYLOAD: usize = 1020;
/// The pages that the two header slots take.
const HEADER_PAGES: u64 = 8;
/// One for the catalogue and one for the free list.
const CHAIN_PAGES: u64 = 2;
/// Offsets in the file and in a slot.
const SECOND_SLOT: usize = 4096;
const MAGIC: usize = 0;
const COMMIT_NUMBER: usize = 20;

fn create(backend: impl Backend) -> Store {
    Store::create(Box::new(backend), PAGE_SIZE, PoolOptions::default()).unwrap()
}

fn open(backend: impl Backend) -> Result<Store> {
    Store::open(Box::new(backend), Access::Write, PoolOptions::default())
}

fn put(store: &Store, name: &str, pages: usize, fill: u8) {
    let mut transaction = store.begin().unwrap();
    let mut segment = transaction.segment_writer();
    segment.append(&vec![fill; pages * PAYLOAD]).unwrap();
    segment.finish(name, 1, vec![fill]).unwrap();
    transaction.commit().unwrap();
}

fn first_byte(store: &Store, name: &str) -> Result<u8> {
    let snapshot = store.snapshot().unwrap();
    Ok(PageCursor::new(&snapshot.reader(), snapshot.entry(name).unwrap().space()?).page(0)?[0])
}

#[test]
fn a_dropped_transaction_leaves_no_trace() {
    let memory = MemoryBackend::new();
    let store = create(memory.clone());
    put(&store, "a", 3, 1);
    let before = memory.to_vec();
    let mut transaction = store.begin().unwrap();
    transaction.remove("a").unwrap();
    transaction.segment_writer().append(&vec![2; 3 << 20]).unwrap();
    drop(transaction);
    assert!(memory.to_vec() == before);
    assert_eq!(first_byte(&store, "a").unwrap(), 1);
}

#[test]
fn freed_pages_are_reused_also_after_reopening() {
    let memory = MemoryBackend::new();
    put(&create(memory.clone()), "a", 50, 0);
    for fill in 1..40 {
        let store = open(memory.clone()).unwrap();
        put(&store, "a", 50, fill);
        assert_eq!(first_byte(&store, "a").unwrap(), fill);
        store.snapshot().unwrap().verify().unwrap();
        assert!(memory.size().unwrap() < 180 * PAGE_SIZE as u64);
    }
}

#[test]
fn a_transaction_reuses_the_pages_that_it_wrote_and_gave_up() {
    let store = create(MemoryBackend::new());
    let mut transaction = store.begin().unwrap();
    for fill in 0..20 {
        let mut segment = transaction.segment_writer();
        segment.append(&[fill; 50 * PAYLOAD]).unwrap();
        segment.finish("a", 1, Vec::new()).unwrap();
    }
    // Each version is written before the last is given up, so two exist at a time.
    assert!(transaction.commit().unwrap().page_count() <= HEADER_PAGES + 2 * 50 + CHAIN_PAGES);
    assert_eq!(first_byte(&store, "a").unwrap(), 19);
}

#[test]
fn free_pages_at_the_end_are_cut_off_only_when_they_are_many() {
    for (pages, is_cut_off) in [(50, false), (80, true)] {
        let store = create(MemoryBackend::new());
        // These commits leave free pages near the start, so that later catalogues do not land at the end.
        for name in ["a", "b", "a", "b"] {
            put(&store, name, 6, 1);
        }
        put(&store, "last", pages, 2);
        let longest = store.snapshot().unwrap().page_count();
        let mut transaction = store.begin().unwrap();
        transaction.remove("last").unwrap();
        transaction.commit().unwrap();
        let page_count = store.begin().unwrap().commit().unwrap().page_count();
        assert_eq!(page_count < longest, is_cut_off, "{pages} pages freed: {longest} became {page_count}");
    }
}

#[test]
fn compaction_shrinks_the_file_and_keeps_contents() {
    let memory = MemoryBackend::new();
    let store = create(memory.clone());
    for (name, pages) in [("a", 300), ("b", 100), ("c", 40), ("d", 200)] {
        put(&store, name, pages, name.as_bytes()[0]);
    }
    let mut transaction = store.begin().unwrap();
    transaction.remove("a").unwrap();
    transaction.remove("c").unwrap();
    transaction.create_tree("t", 1, vec![7]).unwrap();
    (0..500u32).for_each(|key| transaction.insert("t", key.to_be_bytes().to_vec(), vec![1; 12]).unwrap());
    let held = transaction.commit().unwrap();
    let checksum = held.entry("d").unwrap().checksum().unwrap();
    assert!(matches!(store.compact(&|_, _| Ok(())), Err(Error::SnapshotsOpen)));
    drop(held);

    store.compact(&|_, _| Ok(())).unwrap();
    let report = store.snapshot().unwrap().verify().unwrap();
    assert_eq!(report.used_pages, HEADER_PAGES + 100 + 200 + 11 + CHAIN_PAGES);
    assert_eq!(report.free_pages, 0);
    assert_eq!(memory.size().unwrap(), (report.used_pages + report.free_pages) * PAGE_SIZE as u64);
    assert_eq!(store.snapshot().unwrap().entry("d").unwrap().checksum().unwrap(), checksum);
    assert_eq!(first_byte(&store, "d").unwrap(), b'd');
}

#[test]
fn either_header_slot_holds_the_last_commit() {
    let memory = MemoryBackend::new();
    let store = create(memory.clone());
    put(&store, "a", 1, 1);
    put(&store, "a", 1, 2);
    let damaged = |offsets: &[usize]| {
        let mut bytes = memory.to_vec();
        offsets.iter().for_each(|&offset| bytes[offset] ^= 1);
        open(MemoryBackend::from(bytes))
    };
    for offset in [MAGIC, COMMIT_NUMBER, SECOND_SLOT + MAGIC, SECOND_SLOT + COMMIT_NUMBER] {
        let store = damaged(&[offset]).unwrap();
        assert_eq!(first_byte(&store, "a").unwrap(), 2);
        assert!(store.snapshot().unwrap().verify().unwrap().has_stale_header);
        drop(store.begin().unwrap());
        assert!(!store.snapshot().unwrap().verify().unwrap().has_stale_header);
    }
    assert!(matches!(
        damaged(&[COMMIT_NUMBER, SECOND_SLOT + COMMIT_NUMBER]),
        Err(Error::Corrupt { page: Some(0), .. })
    ));
}

#[test]
fn foreign_short_and_damaged_files_are_told_apart() {
    let memory = MemoryBackend::new();
    put(&create(memory.clone()), "a", 20, 1);
    let mut bytes = memory.to_vec();
    assert!(matches!(open(MemoryBackend::new()), Err(Error::NotADatabase)));
    assert!(matches!(open(MemoryBackend::from(b"id,vertex\n".to_vec())), Err(Error::NotADatabase)));
    assert!(matches!(open(MemoryBackend::from(bytes[..9000].to_vec())), Err(Error::Corrupt { .. })));
    assert!(matches!(Store::create(Box::new(memory), PAGE_SIZE, PoolOptions::default()), Err(Error::NotEmpty)));
    bytes[HEADER_PAGES as usize * PAGE_SIZE + 5] ^= 1;
    let store = open(MemoryBackend::from(bytes)).unwrap();
    assert!(matches!(first_byte(&store, "a"), Err(Error::Corrupt { page: Some(HEADER_PAGES), .. })));
    assert!(matches!(store.snapshot().unwrap().verify(), Err(Error::Corrupt { page: Some(HEADER_PAGES), .. })));
    assert!(matches!(store.snapshot().unwrap().entry("a").unwrap().meta(0), Err(Error::NewerFormat { found: 1, .. })));
}

#[test]
fn a_sound_page_in_the_wrong_place_is_damage() {
    let memory = MemoryBackend::new();
    put(&create(memory.clone()), "a", 2, 1);
    let mut bytes = memory.to_vec();
    let first = HEADER_PAGES as usize * PAGE_SIZE;
    bytes.copy_within(first + PAGE_SIZE..first + 2 * PAGE_SIZE, first);
    let store = open(MemoryBackend::from(bytes)).unwrap();
    assert!(matches!(first_byte(&store, "a"), Err(Error::Corrupt { page: Some(HEADER_PAGES), .. })));
}

#[test]
fn a_file_whose_first_commit_was_torn_is_no_database_and_can_be_made_again() {
    let memory = MemoryBackend::new();
    put(&create(memory.clone()), "a", 2, 1);
    let mut bytes = memory.to_vec();
    bytes[COMMIT_NUMBER] ^= 1;
    bytes[SECOND_SLOT..2 * SECOND_SLOT].fill(0);
    let torn = MemoryBackend::from(bytes);
    assert!(matches!(open(torn.clone()), Err(Error::NotADatabase)));
    put(&create(torn.clone()), "a", 2, 7);
    assert_eq!(first_byte(&open(torn).unwrap(), "a").unwrap(), 7);
}

#[test]
fn a_writer_excludes_other_writers_until_it_is_dropped() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let lock = || FileBackend::open(file.path(), Access::Write);
    let writer = lock().unwrap();
    assert!(matches!(lock(), Err(Error::Locked)));
    drop(writer);
    lock().unwrap();
}

#[test]
#[cfg(target_os = "linux")]
fn direct_reads_see_the_same_pages() {
    let file = tempfile::NamedTempFile::new_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
    put(&create(FileBackend::open(file.path(), Access::Write).unwrap()), "a", 21, 9);
    let direct = FileBackend::open(file.path(), Access::Write).unwrap().with_direct_reads(file.path()).unwrap();
    let store = open(direct).unwrap();
    assert_eq!(first_byte(&store, "a").unwrap(), 9);
    assert_eq!(store.snapshot().unwrap().verify().unwrap().used_pages, HEADER_PAGES + 21 + CHAIN_PAGES);
}
