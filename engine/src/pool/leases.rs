//! Handles on the pool's pages that each thread keeps for itself.
//!
//! Threads that locked the same shard and counted references on the same page would spend their time passing cache
//! lines back and forth. So a thread takes a *lease* on a page once, and from then on writes only to its own table of
//! leases. Leases hold no page in memory: the pool revokes them before it evicts or forgets a page.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::{mem, thread};

use parking_lot::Mutex;
use rustc_hash::FxHashMap;

use crate::page::Page;

/// A page that is pinned for as long as this lives.
pub(crate) enum PinnedPage {
    /// Raises the page's own reference count.
    Direct(Page),
    /// Raises that of a lease, which keeps the page's count raised even after it is revoked.
    Leased(Arc<Page>),
}

impl PinnedPage {
    #[inline]
    pub fn bytes(&self) -> &[u8] {
        match self {
            Self::Direct(page) => page,
            Self::Leased(lease) => lease,
        }
    }
}

struct Lease {
    /// The outer `Arc` gives the lease a reference count of its own, apart from that of the page.
    page: Arc<Page>,
    /// Whether it has served a hit since the pool last asked.
    was_used: bool,
}

/// One thread's leases by page number. Aligned so that two tables share no cache line.
#[derive(Default)]
#[repr(align(128))]
struct LeaseTable(Mutex<FxHashMap<u64, Lease>>);

/// One bit for each table that has a lease on a page.
pub(super) type LeaseHolders = u64;

/// The tables of all threads. Their number is zero or a power of two.
pub(super) struct Leases(Box<[LeaseTable]>);

impl Leases {
    /// No tables, so that every request goes to its shard.
    pub fn none() -> Self {
        Self(Box::default())
    }

    /// Enough tables that threads which run at the same time seldom share one.
    pub fn for_all_cores() -> Self {
        let cores = thread::available_parallelism().map_or(1, usize::from);
        let count = (2 * cores).next_power_of_two().min(LeaseHolders::BITS as usize);
        Self((0..count).map(|_| LeaseTable::default()).collect())
    }

    /// The number of this thread's table, if there are any. Two threads may get the same, which costs only time.
    #[inline]
    pub fn table_of_this_thread(&self) -> Option<usize> {
        static THREADS_SEEN: AtomicUsize = AtomicUsize::new(0);
        thread_local!(static THREAD_NUMBER: usize = THREADS_SEEN.fetch_add(1, Relaxed));
        let mask = self.0.len().checked_sub(1)?;
        Some(THREAD_NUMBER.with(|number| number & mask))
    }

    /// Pins page `number`, if `table` has a lease on it.
    #[inline]
    pub fn get(&self, table: usize, number: u64) -> Option<PinnedPage> {
        let mut leases = self.0[table].0.lock();
        let lease = leases.get_mut(&number)?;
        lease.was_used = true;
        Some(PinnedPage::Leased(lease.page.clone()))
    }

    /// Gives `table` a lease on a page, notes that in `holders`, and pins the page.
    pub fn grant(&self, table: usize, number: u64, page: &Page, holders: &mut LeaseHolders) -> PinnedPage {
        *holders |= 1 << table;
        let mut leases = self.0[table].0.lock();
        let lease = leases.entry(number).or_insert_with(|| Lease { page: Arc::new(page.clone()), was_used: false });
        PinnedPage::Leased(lease.page.clone())
    }

    fn tables_of(&self, holders: LeaseHolders) -> impl Iterator<Item = &LeaseTable> {
        self.0.iter().enumerate().filter(move |(bit, _)| holders & (1 << bit) != 0).map(|(_, table)| table)
    }

    /// Whether any lease on a page has served a hit since the last call.
    pub fn take_was_used(&self, number: u64, holders: LeaseHolders) -> bool {
        let mut was_used = false;
        // Every table is visited, since each has a mark to clear.
        for table in self.tables_of(holders) {
            if let Some(lease) = table.0.lock().get_mut(&number) {
                was_used |= mem::take(&mut lease.was_used);
            }
        }
        was_used
    }

    /// Takes back the leases on a page. A cursor that holds one still pins the page.
    pub fn revoke(&self, number: u64, holders: LeaseHolders) {
        for table in self.tables_of(holders) {
            table.0.lock().remove(&number);
        }
    }
}
