//! The buffer pool: the only cache between a query and the back end.
//!
//! With one shard it is an exact LRU, so fault counts repeat from run to run. A page that a cursor holds is pinned
//! and passed over for eviction; only when every page is pinned does the pool run over its capacity.
//!
//! A hit only notes the time on its page. The queue of victims learns of that when the page reaches its front, which
//! gives the same order as a linked list would, and touches less memory on the path that matters. With several
//! shards, hits go through [`lanes`], and a page that was used there gets a second chance.

mod lanes;

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::Arc;

pub(crate) use lanes::Pinned;
use lanes::{Lanes, Lessees};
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

struct Frame {
    page: Page,
    /// The time of its last use.
    used: u64,
    lessees: Lessees,
}

#[derive(Default)]
struct Lru {
    frames: FxHashMap<u64, Frame>,
    /// Every page by a time at which it was used, among some that have been forgotten.
    victims: BinaryHeap<Reverse<(u64, u64)>>,
    clock: u64,
}

impl Lru {
    /// Drops the least recently used pages that are not pinned, down to `capacity`.
    fn evict(&mut self, capacity: usize, lanes: &Lanes) {
        let (mut pinned, mut chances) = (Vec::new(), self.frames.len());
        while self.frames.len() > capacity
            && let Some(victim @ Reverse((queued, number))) = self.victims.pop()
        {
            let Some(frame) = self.frames.get_mut(&number) else { continue };
            if frame.used == queued && chances > 0 && lanes.take_use(number, frame.lessees) {
                (self.clock, frame.used, chances) = (self.clock + 1, self.clock + 1, chances - 1);
            }
            if frame.used != queued {
                self.victims.push(Reverse((frame.used, number)));
                continue;
            }
            lanes.revoke(number, std::mem::take(&mut frame.lessees));
            if Arc::strong_count(&frame.page) > 1 {
                pinned.push(victim);
            } else {
                self.frames.remove(&number);
            }
        }
        self.victims.extend(pinned);
        if self.victims.len() > 2 * self.frames.len() + 64 {
            self.victims = self.frames.iter().map(|(&number, frame)| Reverse((frame.used, number))).collect();
        }
    }
}

/// A shard's lock is always taken before a lane's.
pub(crate) struct Pool {
    shards: Box<[Shard]>,
    pages_per_shard: usize,
    lanes: Lanes,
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

        Self {
            shards: (0..shards).map(|_| Shard::default()).collect(),
            pages_per_shard: pages / shards,
            lanes: Lanes::new(shards > 1),
        }
    }

    pub fn capacity(&self) -> usize {
        self.pages_per_shard * self.shards.len()
    }

    fn shard(&self, number: u64) -> &Shard {
        &self.shards[number as usize & (self.shards.len() - 1)]
    }

    #[inline]
    pub fn get(&self, number: u64) -> Option<Pinned> {
        let lane = self.lanes.own();
        if let Some(leased) = lane.and_then(|lane| self.lanes.get(lane, number)) {
            return Some(leased);
        }
        let lru = &mut *self.shard(number).0.lock();
        let frame = lru.frames.get_mut(&number)?;
        lru.clock += 1;
        frame.used = lru.clock;
        Some(match lane {
            Some(lane) => self.lanes.lease(lane, number, &frame.page, &mut frame.lessees),
            None => Pinned::Direct(frame.page.clone()),
        })
    }

    /// Takes in a page, unless another thread has just done so.
    pub fn insert(&self, number: u64, page: &Page) {
        let lru = &mut *self.shard(number).0.lock();
        lru.clock += 1;
        lru.frames.entry(number).or_insert_with(|| Frame { page: page.clone(), used: lru.clock, lessees: 0 });
        lru.victims.push(Reverse((lru.clock, number)));
        lru.evict(self.pages_per_shard, &self.lanes);
    }

    /// Drops a page that is about to be overwritten.
    pub fn forget(&self, number: u64) {
        let mut lru = self.shard(number).0.lock();
        lru.frames.remove(&number).into_iter().for_each(|frame| self.lanes.revoke(number, frame.lessees));
    }

    pub fn clear(&self) {
        for shard in &self.shards {
            let mut lru = shard.0.lock();
            lru.frames.drain().for_each(|(number, frame)| self.lanes.revoke(number, frame.lessees));
            lru.victims.clear();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn leases_keep_no_page_past_its_eviction_or_its_overwriting() {
        let pool =
            Pool::new(PoolOptions { size: CacheSize::Bytes(8 << 10), shards: 2 }, PageSize::new(1024).unwrap(), 0);
        let mut pages = Vec::new();
        for number in 0..100 {
            let page = Page::from([number as u8]);
            pool.insert(number, &page);
            pages.push(Arc::downgrade(&page));
            assert_eq!([number, 0, 0].map(|number| pool.get(number).unwrap().bytes()[0]), [number as u8, 0, 0]);
            assert!(pages.iter().filter(|page| page.strong_count() > 0).count() <= 8);
        }
        pool.forget(0);
        assert!(pool.get(0).is_none() && pages[0].strong_count() == 0);
        pool.clear();
        assert!(pages.iter().all(|page| page.strong_count() == 0));
    }
}
