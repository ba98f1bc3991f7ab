//! A database kept in storage of the host's own: here, blocks in a map, with a count of the bytes read.

use std::collections::HashMap;
use std::io;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use silcdb::{Backend, CacheSize, Index, NetworkBuilder, NewRoad, Options};

const BLOCK_BYTES: usize = 512;
const RING_VERTICES: i64 = 1000;

#[derive(Default)]
struct Blocks {
    blocks: HashMap<u64, [u8; BLOCK_BYTES]>,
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
        let block = self.blocks.entry(position / BLOCK_BYTES as u64).or_insert([0; BLOCK_BYTES]);
        &mut block[position as usize % BLOCK_BYTES]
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
        for (byte, position) in buffer.iter_mut().zip(offset..) {
            *byte = *store.byte(position);
        }
        Ok(())
    }

    fn write(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        let mut store = self.lock();
        for (&byte, position) in bytes.iter().zip(offset..) {
            *store.byte(position) = byte;
        }
        store.size = store.size.max(offset + bytes.len() as u64);
        Ok(())
    }

    fn truncate(&self, size: u64) -> io::Result<()> {
        let mut store = self.lock();
        for position in size..store.size {
            *store.byte(position) = 0;
        }
        store.size = store.size.min(size);
        Ok(())
    }

    /// Real storage must make all earlier writes durable here.
    fn sync(&self) -> io::Result<()> {
        Ok(())
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // Any iterator of the host's will do, such as the rows of its own tables. This network is a ring.
    let mut network = NetworkBuilder::new();
    for key in 0..RING_VERTICES {
        network.add_unplaced_vertex(key)?;
    }
    for key in 0..RING_VERTICES {
        network.add_road(NewRoad::two_way(key, (key + 1) % RING_VERTICES, 1.5))?;
    }

    let store = BlockStore::default();
    Options::new().create_backend(store.clone(), network)?.build(Index::Labels)?;

    let database = Options::new().read_only(true).cache(CacheSize::Bytes(32 << 10)).open_backend(store.clone())?;
    let searcher = database.searcher();
    let read_before = store.lock().bytes_read;
    println!("from 10 to 900: {:?}", searcher.distance(10, 900)?);
    println!("{} page faults, {} bytes read", searcher.cost().page_faults, store.lock().bytes_read - read_before);
    Ok(())
}
