//! Handles on the pool's pages that each thread keeps for itself.
//!
//! Threads that locked the same shard and counted references on the same page would spend their time passing cache
//! lines back and forth. So a thread takes a *lease* on a page once, and from then on writes only to its own lane.
//! Leases hold no page in memory: the pool takes them back before it evicts.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use parking_lot::Mutex;
use rustc_hash::FxHashMap;

use crate::page::Page;

/// A page that is pinned for as long as this lives.
pub(crate) enum Pinned {
    Direct(Page),
    Leased(Arc<Page>),
}

impl Pinned {
    #[inline]
    pub fn bytes(&self) -> &[u8] {
        match self {
            Self::Direct(page) => page,
            Self::Leased(lease) => lease,
        }
    }
}

/// By page number: the lease, and whether it has been used since the pool last asked.
#[derive(Default)]
#[repr(align(128))]
struct Lane(Mutex<FxHashMap<u64, (Arc<Page>, bool)>>);

/// One bit for each lane that has a lease on a page.
pub(super) type Lessees = u64;

pub(super) struct Lanes(Box<[Lane]>);

impl Lanes {
    /// Enough for all cores, or none.
    pub fn new(is_shared: bool) -> Self {
        let cores = || std::thread::available_parallelism().map_or(1, usize::from);
        let count = if is_shared { (2 * cores()).next_power_of_two().min(Lessees::BITS as usize) } else { 0 };
        Self((0..count).map(|_| Lane::default()).collect())
    }

    /// The number of this thread's lane, if there are any.
    #[inline]
    pub fn own(&self) -> Option<usize> {
        static THREADS: AtomicUsize = AtomicUsize::new(0);
        thread_local!(static NUMBER: usize = THREADS.fetch_add(1, Relaxed));
        self.0.len().checked_sub(1).map(|mask| NUMBER.with(|number| number & mask))
    }

    #[inline]
    pub fn get(&self, lane: usize, number: u64) -> Option<Pinned> {
        let mut leases = self.0[lane].0.lock();
        let (lease, is_used) = leases.get_mut(&number)?;
        *is_used = true;
        Some(Pinned::Leased(lease.clone()))
    }

    pub fn lease(&self, lane: usize, number: u64, page: &Page, lessees: &mut Lessees) -> Pinned {
        *lessees |= 1 << lane;
        Pinned::Leased(self.0[lane].0.lock().entry(number).or_insert_with(|| (Arc::new(page.clone()), false)).0.clone())
    }

    fn among(&self, lessees: Lessees) -> impl Iterator<Item = &Lane> {
        self.0.iter().zip(0..).filter(move |(_, bit)| lessees >> bit & 1 == 1).map(|(lane, _)| lane)
    }

    /// Whether any lane has used a page since the last call.
    pub fn take_use(&self, number: u64, lessees: Lessees) -> bool {
        let take = |lane: &Lane| lane.0.lock().get_mut(&number).is_some_and(|(_, is_used)| std::mem::take(is_used));
        self.among(lessees).filter(|lane| take(lane)).count() > 0
    }

    /// Takes back the leases on a page. A cursor that holds one still pins the page.
    pub fn revoke(&self, number: u64, lessees: Lessees) {
        self.among(lessees).for_each(|lane| drop(lane.0.lock().remove(&number)));
    }
}
