//! The buffer pool: the only cache between a query and the back end.
//!
//! With one shard it is an exact LRU, so fault counts repeat from run to run. A page that a cursor holds is *pinned*
//! and passed over for eviction; only when every page is pinned does the pool run over its capacity. A pin is just a
//! reference to the page, so dropping it takes no lock. No page is ever dirty, and eviction writes nothing.
//!
//! A hit only notes the time in its frame. The eviction queue learns of that when the page reaches its front. This
//! gives the same order as a linked list, such as the `lru` crate's, but a hit does not touch the neighbouring nodes,
//! which in a large pool are cache misses. With several shards, hits go through [`leases`] and note no time, so a page
//! that was used there gets a second chance instead.

mod leases;

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::mem;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

pub(crate) use leases::PinnedPage;
use leases::{LeaseHolders, Leases};
use parking_lot::Mutex;
use rustc_hash::FxHashMap;

use crate::page::{Page, PageSize};

const DEFAULT_CACHE_BYTES: u64 = 64 << 20;
const MAX_SHARDS: usize = 1024;
/// The eviction queue is rebuilt once it has this many entries more than two a frame.
const QUEUE_SLACK: usize = 64;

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
        Self { size: CacheSize::Bytes(DEFAULT_CACHE_BYTES), shards: 1 }
    }
}

/// Aligned so that threads working on different shards share no cache line.
#[repr(align(128))]
#[derive(Default)]
struct Shard(Mutex<Lru>);

/// A page in the pool.
struct Frame {
    page: Page,
    /// The shard's clock at its last use.
    last_used: u64,
    lease_holders: LeaseHolders,
}

impl Frame {
    /// Whether anything but the frame refers to the page. Leases do, so they must have been revoked.
    fn is_pinned(&self) -> bool {
        Arc::strong_count(&self.page) > 1
    }
}

/// The frames of one shard, and their order.
#[derive(Default)]
struct Lru {
    /// By page number.
    frames: FxHashMap<u64, Frame>,
    /// Pairs of a time and a page number, earliest first. Every frame has one whose time is no later than its last
    /// use. Others are left over from pages that were forgotten or read twice.
    eviction_queue: BinaryHeap<Reverse<(u64, u64)>>,
    /// Goes up with every use, so no two frames have the same time.
    clock: u64,
}

impl Lru {
    /// Drops the least recently used pages that are not pinned, down to `capacity`.
    fn evict(&mut self, capacity: usize, leases: &Leases) {
        let mut passed_over = Vec::new();
        // Other threads go on using their leases meanwhile, so without a limit this loop might never end.
        let mut second_chances = self.frames.len();
        while self.frames.len() > capacity
            && let Some(candidate @ Reverse((queued_at, number))) = self.eviction_queue.pop()
        {
            let Some(frame) = self.frames.get_mut(&number) else { continue };
            // A hit through a lease left no time, so it counts as a use now.
            if frame.last_used == queued_at && second_chances > 0 && leases.take_was_used(number, frame.lease_holders) {
                second_chances -= 1;
                self.clock += 1;
                frame.last_used = self.clock;
            }
            if frame.last_used != queued_at {
                self.eviction_queue.push(Reverse((frame.last_used, number)));
                continue;
            }
            // Its time is up to date, and every frame still in the queue was used no earlier than its own time there.
            // So of all those, this is the least recently used.
            leases.revoke(number, mem::take(&mut frame.lease_holders));
            if frame.is_pinned() {
                passed_over.push(candidate);
            } else {
                self.frames.remove(&number);
            }
        }
        // Being pinned does not count as a use, so these keep their places.
        self.eviction_queue.extend(passed_over);

        // In a pool that never fills, nothing else would remove the entries that are left over.
        if self.eviction_queue.len() > 2 * self.frames.len() + QUEUE_SLACK {
            self.eviction_queue =
                self.frames.iter().map(|(&number, frame)| Reverse((frame.last_used, number))).collect();
        }
    }
}

/// Pages by their number in the file. A shard's lock is always taken before that of a lease table.
pub(crate) struct Pool {
    /// Their number is a power of two.
    shards: Box<[Shard]>,
    pages_per_shard: usize,
    leases: Leases,
    /// Whether it has been cleared, and has taken in no page since.
    is_cleared: AtomicBool,
}

impl Pool {
    pub fn new(options: PoolOptions, page_size: PageSize, file_pages: u64) -> Self {
        let pages = match options.size {
            CacheSize::Bytes(bytes) => usize::try_from(bytes / page_size.bytes() as u64).unwrap_or(usize::MAX),
            CacheSize::Share(share) => (file_pages as f64 * share).round() as usize,
        };
        let pages = pages.max(1);
        let wanted_shards = options.shards.clamp(1, MAX_SHARDS).next_power_of_two();
        // Each shard needs room for a page.
        let most_shards = 1 << pages.ilog2();
        let shards = wanted_shards.min(most_shards);
        Self {
            shards: (0..shards).map(|_| Shard::default()).collect(),
            pages_per_shard: pages / shards,
            leases: if shards > 1 { Leases::for_all_cores() } else { Leases::none() },
            is_cleared: AtomicBool::new(false),
        }
    }

    pub fn capacity(&self) -> usize {
        self.pages_per_shard * self.shards.len()
    }

    pub fn is_cleared(&self) -> bool {
        self.is_cleared.load(Relaxed)
    }

    fn shard(&self, number: u64) -> &Shard {
        &self.shards[number as usize & (self.shards.len() - 1)]
    }

    /// Pins a page and counts that as a use, if the pool has it.
    #[inline]
    pub fn get(&self, number: u64) -> Option<PinnedPage> {
        let lease_table = self.leases.table_of_this_thread();
        if let Some(table) = lease_table
            && let Some(leased) = self.leases.get(table, number)
        {
            return Some(leased);
        }
        let lru = &mut *self.shard(number).0.lock();
        let frame = lru.frames.get_mut(&number)?;
        lru.clock += 1;
        frame.last_used = lru.clock;
        Some(match lease_table {
            Some(table) => self.leases.grant(table, number, &frame.page, &mut frame.lease_holders),
            None => PinnedPage::Direct(frame.page.clone()),
        })
    }

    /// Takes in a page, unless another thread has just done so. The caller's reference keeps it from being evicted.
    pub fn insert(&self, number: u64, page: &Page) {
        // Writing it every time would make threads contend for its cache line.
        if self.is_cleared() {
            self.is_cleared.store(false, Relaxed);
        }
        let lru = &mut *self.shard(number).0.lock();
        lru.clock += 1;
        let frame = || Frame { page: page.clone(), last_used: lru.clock, lease_holders: 0 };
        lru.frames.entry(number).or_insert_with(frame);
        lru.eviction_queue.push(Reverse((lru.clock, number)));
        lru.evict(self.pages_per_shard, &self.leases);
    }

    /// Drops a page that is about to be overwritten.
    pub fn forget(&self, number: u64) {
        let mut lru = self.shard(number).0.lock();
        if let Some(frame) = lru.frames.remove(&number) {
            self.leases.revoke(number, frame.lease_holders);
        }
    }

    /// Drops all pages but those that `is_kept`.
    pub fn retain(&self, is_kept: impl Fn(u64) -> bool) {
        for shard in &self.shards {
            let mut lru = shard.0.lock();
            for (number, frame) in lru.frames.extract_if(|&number, _| !is_kept(number)) {
                self.leases.revoke(number, frame.lease_holders);
            }
            if lru.frames.is_empty() {
                lru.eviction_queue.clear();
            }
        }
    }

    pub fn clear(&self) {
        self.is_cleared.store(true, Relaxed);
        self.retain(|_| false);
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

    #[test]
    fn a_hit_through_a_lease_makes_a_page_the_most_recently_used() {
        let pool =
            Pool::new(PoolOptions { size: CacheSize::Bytes(6 << 10), shards: 2 }, PageSize::new(1024).unwrap(), 0);
        // The even pages share a shard, which has room for three.
        let insert = |number| pool.insert(number, &Page::from([0]));
        insert(0);
        let _ = pool.get(0);
        insert(2);
        insert(4);
        assert!(matches!(pool.get(0), Some(PinnedPage::Leased(_))));
        insert(6);
        insert(8);
        assert_eq!([0, 2, 4, 6, 8].map(|number| pool.get(number).is_some()), [true, false, false, true, true]);
    }
}
