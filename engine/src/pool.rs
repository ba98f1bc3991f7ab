//! The buffer pool: the only cache between a query and the back end.
//!
//! With one shard it is an exact LRU, so fault counts repeat from run to run. A page that a cursor holds is pinned
//! and passed over for eviction; only when every page is pinned does the pool run over its capacity.

use std::sync::Arc;

use lru::LruCache;
use parking_lot::Mutex;
use rustc_hash::FxBuildHasher;

use crate::page::{Page, PageSize};

/// The capacity of the buffer pool, which is never less than one page.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum CacheSize {
    /// So many bytes of pages.
    Bytes(u64),
    /// A share, from 0 to 1, of the pages that the file has when it is opened.
    Share(f64),
}

/// How to set up the buffer pool.
#[derive(Clone, Copy, Debug)]
pub struct PoolOptions {
    /// The capacity of all shards together.
    pub size: CacheSize,
    /// The number of independent LRU lists, rounded up to a power of two.
    pub shards: usize,
}

impl Default for PoolOptions {
    fn default() -> Self {
        Self { size: CacheSize::Bytes(64 << 20), shards: 1 }
    }
}

/// Aligned so that threads working on different shards share no cache line.
#[repr(align(128))]
struct Shard(Mutex<LruCache<u64, Page, FxBuildHasher>>);

pub(crate) struct Pool {
    shards: Box<[Shard]>,
    pages_per_shard: usize,
}

impl Pool {
    const MAX_SHARDS: usize = 1024;

    pub fn new(options: PoolOptions, page_size: PageSize, file_pages: u64) -> Self {
        let pages = match options.size {
            CacheSize::Bytes(bytes) => usize::try_from(bytes / page_size.bytes() as u64).unwrap_or(usize::MAX),
            CacheSize::Share(share) => (file_pages as f64 * share).round() as usize,
        };
        let pages = pages.max(1);
        let shards = options.shards.clamp(1, Self::MAX_SHARDS).next_power_of_two().min(1 << pages.ilog2());
        let empty = |_| Shard(Mutex::new(LruCache::unbounded_with_hasher(FxBuildHasher)));
        Self { shards: (0..shards).map(empty).collect(), pages_per_shard: pages / shards }
    }

    pub fn capacity(&self) -> usize {
        self.pages_per_shard * self.shards.len()
    }

    fn shard(&self, number: u64) -> &Shard {
        &self.shards[number as usize & (self.shards.len() - 1)]
    }

    #[inline]
    pub fn get(&self, number: u64) -> Option<Page> {
        self.shard(number).0.lock().get(&number).cloned()
    }

    pub fn insert(&self, number: u64, page: &Page) {
        let mut pages = self.shard(number).0.lock();
        pages.put(number, page.clone());
        while pages.len() > self.pages_per_shard {
            let Some((&victim, _)) = pages.iter().rev().find(|(_, page)| Arc::strong_count(page) == 1) else { break };
            pages.pop(&victim);
        }
    }

    /// Drops a page that is about to be overwritten.
    pub fn forget(&self, number: u64) {
        self.shard(number).0.lock().pop(&number);
    }

    pub fn clear(&self) {
        self.shards.iter().for_each(|shard| shard.0.lock().clear());
    }
}
