//! The buffer pool: the only cache between a query and the back end.
//!
//! With one shard it is an exact LRU, so fault counts repeat from run to run. A page that a cursor holds is pinned
//! and passed over for eviction; only when every page is pinned does the pool run over its capacity.
//!
//! A hit only notes the time on its page. The queue of victims learns of that when the page reaches its front, which
//! gives the same order as a linked list would, and touches less memory on the path that matters.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::Arc;

use parking_lot::Mutex;
use rustc_hash::FxHashMap;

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
#[derive(Default)]
struct Shard(Mutex<Lru>);

#[derive(Default)]
struct Lru {
    /// By number: each page with the time of its last use.
    pages: FxHashMap<u64, (Page, u64)>,
    /// Every page by a time at which it was used, among some that have been forgotten.
    victims: BinaryHeap<Reverse<(u64, u64)>>,
    clock: u64,
}

impl Lru {
    /// Drops the least recently used pages that are not pinned, down to `capacity`.
    fn evict(&mut self, capacity: usize) {
        let mut pinned = Vec::new();
        while self.pages.len() > capacity
            && let Some(victim @ Reverse((queued, number))) = self.victims.pop()
        {
            match self.pages.get(&number) {
                Some(&(_, used)) if used != queued => self.victims.push(Reverse((used, number))),
                Some((page, _)) if Arc::strong_count(page) > 1 => pinned.push(victim),
                _ => drop(self.pages.remove(&number)),
            }
        }
        self.victims.extend(pinned);
        if self.victims.len() > 2 * self.pages.len() + 64 {
            self.victims = self.pages.iter().map(|(&number, &(_, used))| Reverse((used, number))).collect();
        }
    }
}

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

        Self { shards: (0..shards).map(|_| Shard::default()).collect(), pages_per_shard: pages / shards }
    }

    pub fn capacity(&self) -> usize {
        self.pages_per_shard * self.shards.len()
    }

    fn shard(&self, number: u64) -> &Shard {
        &self.shards[number as usize & (self.shards.len() - 1)]
    }

    #[inline]
    pub fn get(&self, number: u64) -> Option<Page> {
        let lru = &mut *self.shard(number).0.lock();
        let (page, used) = lru.pages.get_mut(&number)?;
        lru.clock += 1;
        *used = lru.clock;
        Some(page.clone())
    }

    pub fn insert(&self, number: u64, page: &Page) {
        let lru = &mut *self.shard(number).0.lock();
        lru.clock += 1;
        lru.pages.insert(number, (page.clone(), lru.clock));
        lru.victims.push(Reverse((lru.clock, number)));
        lru.evict(self.pages_per_shard);
    }

    /// Drops a page that is about to be overwritten.
    pub fn forget(&self, number: u64) {
        self.shard(number).0.lock().pages.remove(&number);
    }

    pub fn clear(&self) {
        self.shards.iter().for_each(|shard| *shard.0.lock() = Lru::default());
    }
}
