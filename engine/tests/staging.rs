//! Segments that are written between other commits.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use rand::{Rng, SeedableRng};
use silcdb_engine::{Access, Backend, MemoryBackend, PageCursor, PoolOptions, Staging, Store};

const PAGE_SIZE: usize = 1024;
/// The bytes of a page less its checksum.
const PAYLOAD: usize = 1020;

fn create(backend: impl Backend) -> Store {
    let store = Store::create(Box::new(backend), PAGE_SIZE, PoolOptions::default()).unwrap();
    store.begin().unwrap().commit().unwrap();
    store
}

fn stage<'s>(store: &'s Store, name: &str, pages: usize, fill: u8) -> Staging<'s> {
    let mut staging = store.stage();
    let mut segment = staging.segment_writer();
    segment.append(&vec![fill; pages * PAYLOAD]).unwrap();
    segment.finish(name, 1, vec![fill]).unwrap();
    staging
}

fn commit(store: &Store, staging: Staging<'_>) -> bool {
    let mut transaction = store.begin().unwrap();
    let is_adopted = transaction.adopt(staging).unwrap();
    transaction.commit().unwrap();
    is_adopted
}

#[test]
fn the_file_is_sound_after_any_mixture_of_stagings_and_commits() {
    for seed in 0..20 {
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(seed);
        let memory = MemoryBackend::new();
        let store = create(memory.clone());
        let mut open = Vec::new();
        for fill in 0..80 {
            let name = ["a", "b", "c"][random.random_range(0..3)];
            let chosen = random.random_range(0..open.len().max(1));
            match random.random_range(0..7) {
                0 if !open.is_empty() => drop(open.swap_remove(chosen)),
                1 if !open.is_empty() => assert!(store.begin().unwrap().adopt(open.swap_remove(chosen)).unwrap()),
                2 | 3 if !open.is_empty() => assert!(commit(&store, open.swap_remove(chosen))),
                4 => {
                    let mut transaction = store.begin().unwrap();
                    transaction.remove(name).unwrap();
                    open.truncate(2);
                    transaction.commit().unwrap();
                }
                _ => open.push(stage(&store, name, random.random_range(1..90), fill)),
            }
            // This is what the next process would find if this one were killed.
            let copy = Box::new(MemoryBackend::from(memory.to_vec()));
            Store::open(copy, Access::Read, PoolOptions::default()).unwrap().snapshot().unwrap().verify().unwrap();
        }
        drop(open);
        assert_eq!(memory.size().unwrap(), store.snapshot().unwrap().page_count() * PAGE_SIZE as u64);
    }
}

#[test]
fn of_two_stagings_that_resume_one_segment_only_the_first_is_adopted() {
    let store = create(MemoryBackend::new());
    let mut staging = store.stage();
    let mut segment = staging.segment_writer();
    segment.append(&[1; 2 * PAYLOAD + 5]).unwrap();
    segment.suspend("a", Vec::new(), b"state").unwrap();
    assert!(commit(&store, staging));

    let resumed = [2, 3].map(|fill| {
        let mut staging = store.stage();
        let (mut segment, state) = staging.resume(&store.snapshot().unwrap(), "a").unwrap();
        assert_eq!(state, b"state");
        segment.append(&[fill]).unwrap();
        segment.finish("a", 1, Vec::new()).unwrap();
        staging
    });
    assert_eq!(resumed.map(|staging| commit(&store, staging)), [true, false]);
    let snapshot = store.snapshot().unwrap();
    snapshot.verify().unwrap();
    let [entry] = snapshot.entries() else { panic!("the checkpoint is left") };
    let mut pages = PageCursor::new(&snapshot.reader(), entry.space().unwrap());
    assert_eq!(pages.page(2).unwrap()[..7], [1, 1, 1, 1, 1, 2, 0]);
}

#[test]
fn suspended_segments_keep_apart() {
    let store = create(MemoryBackend::new());
    for name in ["a", "b"] {
        let mut staging = store.stage();
        let mut segment = staging.segment_writer();
        segment.append(&[1; PAYLOAD + 5]).unwrap();
        segment.suspend(name, Vec::new(), name.as_bytes()).unwrap();
        assert!(commit(&store, staging));
    }
    for name in ["a", "b"] {
        assert_eq!(store.stage().resume(&store.snapshot().unwrap(), name).unwrap().1, name.as_bytes());
    }
    let mut transaction = store.begin().unwrap();
    assert!(transaction.abandon("a").unwrap());
    let snapshot = transaction.commit().unwrap();
    assert_eq!(["a", "b", "c"].map(|name| snapshot.suspended(name).is_some()), [false, true, false]);
}

/// Fails the next sync once its switch is set. It always has [`ROOM`] to grow.
struct Unreliable(MemoryBackend, Arc<AtomicBool>);

impl Backend for Unreliable {
    fn size(&self) -> io::Result<u64> {
        self.0.size()
    }
    fn read(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        self.0.read(offset, buffer)
    }
    fn write(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        self.0.write(offset, bytes)
    }
    fn truncate(&self, size: u64) -> io::Result<()> {
        self.0.truncate(size)
    }
    fn sync(&self) -> io::Result<()> {
        if self.1.swap(false, Relaxed) { Err(io::Error::other("the device failed")) } else { Ok(()) }
    }
    fn available(&self) -> Option<u64> {
        Some(ROOM)
    }
}

const ROOM: u64 = 5000;

#[test]
fn free_pages_count_as_available() {
    let store = create(Unreliable(MemoryBackend::new(), Arc::default()));
    for fill in [1, 2] {
        assert!(commit(&store, stage(&store, "a", 20, fill)));
    }
    let free_pages = store.snapshot().unwrap().verify().unwrap().free_pages;
    assert!(free_pages >= 20);
    assert_eq!(store.begin().unwrap().available(), Some(ROOM + free_pages * PAGE_SIZE as u64));
}

#[test]
fn pages_that_were_staged_before_a_failed_sync_are_never_committed() {
    let fails = Arc::new(AtomicBool::new(false));
    let store = create(Unreliable(MemoryBackend::new(), fails.clone()));
    let staging = stage(&store, "a", 3, 1);
    fails.store(true, Relaxed);
    assert!(store.begin().unwrap().commit().is_err());
    assert!(store.begin().unwrap().adopt(staging).is_err());
    assert!(commit(&store, stage(&store, "a", 3, 2)));
    store.snapshot().unwrap().verify().unwrap();
}
