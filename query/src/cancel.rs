//! Stopping work from another thread.
//!
//! Work polls the switch and ends with an error. The switch guards no data, so it needs no ordering of memory.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// A switch that ends the builds and queries that were given it, with [`Error::Cancelled`](crate::Error::Cancelled).
///
/// Clones are the same switch. It cannot be turned back.
///
/// ```
/// # let database = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/doc_database.rs"));
/// use silcdb::{BuildOptions, Cancellation, Error, Index};
///
/// let cancellation = Cancellation::new();
/// let options = BuildOptions::new().cancellation(cancellation.clone());
/// // Any thread can throw it, at any time.
/// cancellation.cancel();
/// assert!(cancellation.is_cancelled());
/// assert!(matches!(database.build_with(Index::Labels, &options), Err(Error::Cancelled)));
/// assert!(!database.snapshot().has_index(Index::Labels));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Cancellation(Arc<AtomicBool>);

impl Cancellation {
    /// A switch that has not been thrown.
    pub fn new() -> Self {
        Self::default()
    }

    /// Throws the switch.
    pub fn cancel(&self) {
        self.0.store(true, Relaxed);
    }

    /// Whether it has been thrown.
    #[inline]
    pub fn is_cancelled(&self) -> bool {
        self.0.load(Relaxed)
    }
}

#[inline]
pub(crate) fn check(cancellation: &Option<Cancellation>) -> silcdb_engine::Result<()> {
    match cancellation {
        Some(cancellation) if cancellation.is_cancelled() => Err(silcdb_engine::Error::Cancelled),
        _ => Ok(()),
    }
}
