//! The iterator that every query with many results returns.

use std::{fmt, iter::FusedIterator, sync::Arc};

use crate::Result;
use crate::algorithms::{Context, Search};

/// The results of a query, each found only when it is asked for.
///
/// It keeps its snapshot, so later commits do not affect it. After an error it ends.
///
/// ```
/// # let searcher = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/doc_database.rs")).searcher();
/// let mut cafes = searcher.nearest("cafes", 1).run()?;
/// assert_eq!(cafes.next().transpose()?.map(|cafe| cafe.distance), Some(400.0));
/// // The other café is never measured.
/// drop(cafes);
/// # Ok::<(), silcdb::Error>(())
/// ```
#[must_use = "a query does its work only as its rows are read"]
pub struct Rows<T> {
    next: Option<Box<dyn FnMut() -> silcdb_engine::Result<Option<T>> + Send>>,
    remaining: usize,
}

impl<T> Rows<T> {
    /// The first `limit` results of `search`, converted for the caller.
    pub(super) fn new<Inner: 'static>(
        context: &Arc<Context>,
        mut search: Box<dyn Search<Inner>>,
        limit: Option<usize>,
        mut convert: impl FnMut(Inner) -> T + Send + 'static,
    ) -> Self {
        let context = context.clone();
        Self::from_fn(limit, move || Ok(search.next(&context)?.map(&mut convert)))
    }

    pub(super) fn from_fn(
        limit: Option<usize>,
        next: impl FnMut() -> silcdb_engine::Result<Option<T>> + Send + 'static,
    ) -> Self {
        Self { next: Some(Box::new(next)), remaining: limit.unwrap_or(usize::MAX) }
    }

    /// Rows of which the first is an error.
    pub(super) fn failed(error: silcdb_engine::Error) -> Self {
        let mut error = Some(error);
        Self::from_fn(None, move || error.take().map_or(Ok(None), Err))
    }
}

impl<T> Iterator for Rows<T> {
    type Item = Result<T>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        self.remaining = self.remaining.checked_sub(1)?;
        match self.next.as_mut()?() {
            Ok(Some(row)) if self.remaining > 0 => Some(Ok(row)),
            last => {
                // Unpins its pages and lets go of its snapshot.
                self.next = None;
                last.map_err(Into::into).transpose()
            }
        }
    }
}

impl<T> FusedIterator for Rows<T> {}

impl<T> fmt::Debug for Rows<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Rows").field("is_finished", &self.next.is_none()).finish_non_exhaustive()
    }
}
