//! The progress of long work on pages.

use std::cell::Cell;

use crate::error::Result;

/// Is told the pages done and the pages in all. An error ends the work.
pub type PageObserver<'a> = &'a dyn Fn(u64, u64) -> Result<()>;

pub(crate) struct Meter<'a> {
    done: Cell<u64>,
    total: u64,
    observer: PageObserver<'a>,
}

impl<'a> Meter<'a> {
    pub fn new(total: u64, observer: PageObserver<'a>) -> Self {
        Self { done: Cell::new(0), total, observer }
    }

    pub fn advance(&self, pages: u64) -> Result<()> {
        // The total comes from the file, and may be too low if that is damaged.
        self.done.set(self.total.min(self.done.get().saturating_add(pages)));
        (self.observer)(self.done.get(), self.total)
    }
}
