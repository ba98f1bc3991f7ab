//! A system that fails a sync may drop the writes, and still show them from its cache.

use std::io;
use std::sync::{Arc, Mutex};

use silcdb_engine::{Access, Backend, MemoryBackend, PoolOptions, Store};

const FIRST_SLOT: u64 = 0;
const SECOND_SLOT: u64 = 4096;

#[derive(Default)]
struct Faults {
    unsynced: Vec<(u64, Vec<u8>)>,
    /// The sync after the next write to this offset fails.
    failing_offset: Option<u64>,
}

#[derive(Clone, Default)]
struct CachedDisk {
    cache: MemoryBackend,
    disk: MemoryBackend,
    faults: Arc<Mutex<Faults>>,
}

impl Backend for CachedDisk {
    fn size(&self) -> io::Result<u64> {
        self.cache.size()
    }

    fn read(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        self.cache.read(offset, buffer)
    }

    fn write(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        self.faults.lock().unwrap().unsynced.push((offset, bytes.to_vec()));
        self.cache.write(offset, bytes)
    }

    fn truncate(&self, size: u64) -> io::Result<()> {
        self.cache.truncate(size)
    }

    fn sync(&self) -> io::Result<()> {
        let mut faults = self.faults.lock().unwrap();
        let writes = std::mem::take(&mut faults.unsynced);
        if writes.iter().any(|&(offset, _)| Some(offset) == faults.failing_offset) {
            faults.failing_offset = None;
            return Err(io::Error::other("the device failed"));
        }
        writes.iter().try_for_each(|(offset, bytes)| self.disk.write(*offset, bytes))
    }
}

fn put(store: &Store, fill: u8) -> silcdb_engine::Result<()> {
    let mut transaction = store.begin()?;
    let mut segment = transaction.segment_writer();
    segment.append(&[fill; 100])?;
    segment.finish("data", 1, vec![fill])?;
    transaction.commit().map(drop)
}

#[test]
fn a_torn_header_after_a_lost_one_falls_back_on_the_last_commit() {
    let backend = CachedDisk::default();
    let store = Store::create(Box::new(backend.clone()), 1024, PoolOptions::default()).unwrap();
    put(&store, 1).unwrap();
    backend.faults.lock().unwrap().failing_offset = Some(SECOND_SLOT);
    assert!(put(&store, 2).unwrap_err().may_have_committed());
    drop(store);

    // The next process reuses the pages of the first commit, and the power fails as it writes the first slot.
    let store = Store::open(Box::new(backend.clone()), Access::Write, PoolOptions::default()).unwrap();
    backend.faults.lock().unwrap().failing_offset = Some(FIRST_SLOT);
    assert!(put(&store, 3).is_err());
    backend.disk.write(FIRST_SLOT + 20, &[0xFF; 8]).unwrap();

    let store = Store::open(Box::new(backend.disk), Access::Write, PoolOptions::default()).unwrap();
    assert_eq!(store.snapshot().unwrap().entry("data").unwrap().meta(1).unwrap().byte().unwrap(), 2);
}
