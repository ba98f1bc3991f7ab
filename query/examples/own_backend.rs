//! A database kept in storage of the host's own: here, blocks in a map, with a count of the bytes read.

use std::collections::HashMap;
use std::io;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use silcdb::{Backend, CacheSize, Index, NetworkBuilder, NewRoad, Options};

const BLOCK: usize = 512;

#[derive(Default)]
struct Blocks {
    blocks: HashMap<u64, [u8; BLOCK]>,
    size: u64,
    bytes_read: usize,
}

#[derive(Clone, Default)]
struct BlockStore(Arc<Mutex<Blocks>>);

impl BlockStore {
    fn lock(&self) -> MutexGuard<'_, Blocks> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Blocks {
    fn byte(&mut self, position: u64) -> &mut u8 {
        &mut self.blocks.entry(position / BLOCK as u64).or_insert([0; BLOCK])[position as usize % BLOCK]
    }
}

impl Backend for BlockStore {
    fn size(&self) -> io::Result<u64> {
        Ok(self.lock().size)
    }

    fn read(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        let mut store = self.lock();
        if offset + buffer.len() as u64 > store.size {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        store.bytes_read += buffer.len();
        buffer.iter_mut().zip(offset..).for_each(|(byte, position)| *byte = *store.byte(position));
        Ok(())
    }

    fn write(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        let mut store = self.lock();
        bytes.iter().zip(offset..).for_each(|(&byte, position)| *store.byte(position) = byte);
        store.size = store.size.max(offset + bytes.len() as u64);
        Ok(())
    }

    fn truncate(&self, size: u64) -> io::Result<()> {
        let mut store = self.lock();
        (size..store.size).for_each(|position| *store.byte(position) = 0);
        store.size = store.size.min(size);
        Ok(())
    }

    /// Real storage must make all earlier writes durable here.
    fn sync(&self) -> io::Result<()> {
        Ok(())
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // Any iterator of the host's will do, such as the rows of its own tables. These are 1,000 vertices in a ring.
    let mut network = NetworkBuilder::new();
    (0..1000).try_for_each(|key| network.add_unplaced_vertex(key))?;
    (0..1000).try_for_each(|key| network.add_road(NewRoad::two_way(key, (key + 1) % 1000, 1.5)))?;

    let store = BlockStore::default();
    Options::new().create_backend(store.clone(), network)?.build(Index::Labels)?;

    let database = Options::new().read_only(true).cache(CacheSize::Bytes(32 << 10)).open_backend(store.clone())?;
    let (searcher, before) = (database.searcher(), store.lock().bytes_read);
    println!("from 10 to 900: {:?}", searcher.distance(10, 900)?);
    println!("{} page faults, {} bytes read", searcher.cost().page_faults, store.lock().bytes_read - before);
    Ok(())
}
