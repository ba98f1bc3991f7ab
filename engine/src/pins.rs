//! Which commits of one file are being read, in this process and in others.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use parking_lot::Mutex;

use crate::backend::LockedFile;
use crate::error::Result;

/// The readers of one file.
#[derive(Default)]
pub(crate) struct Pins {
    /// By commit, the pins that were taken here.
    counts: Mutex<BTreeMap<u64, usize>>,
    /// The file, if others can have it open.
    pub file: Option<Arc<LockedFile>>,
    /// Whether others may write, and so must be told of the pins.
    announces: bool,
    /// Once this is set it stays true, since the first release refuses a file that this one has committed to.
    has_first_release_left: AtomicBool,
}

/// Keeps the pages of one commit from being reused.
pub(crate) struct Pin {
    pins: Arc<Pins>,
    commit: u64,
}

impl Pins {
    pub fn of_shared_file(file: Arc<LockedFile>, announces: bool) -> Self {
        Self { file: Some(file), announces, ..Self::default() }
    }

    fn announcing_file(&self) -> Option<&LockedFile> {
        self.file.as_deref().filter(|_| self.announces)
    }

    /// The pin counts only if the commit was still the last at some time after this call.
    pub fn pin(self: &Arc<Self>, commit: u64) -> Result<Pin> {
        let mut counts = self.counts.lock();
        if let Some(file) = self.announcing_file().filter(|_| !counts.contains_key(&commit)) {
            file.announce_reader(commit)?;
        }
        *counts.entry(commit).or_default() += 1;
        Ok(Pin { pins: self.clone(), commit })
    }

    /// The number of pins that were taken here.
    pub fn own_count(&self) -> usize {
        self.counts.lock().values().sum()
    }

    /// Whether any of these commits is pinned, here or elsewhere.
    pub fn is_any_pinned(&self, commits: Range<u64>) -> Result<bool> {
        if commits.is_empty() {
            return Ok(false);
        }
        if self.counts.lock().range(commits.clone()).next().is_some() {
            return Ok(true);
        }
        self.file.as_ref().map_or(Ok(false), |file| file.has_announced_reader(commits))
    }

    /// Whether anyone may be reading a commit before this one. Only the writer may ask, and only once the file has the
    /// present format.
    pub fn is_any_read_before(&self, commit: u64) -> Result<bool> {
        if let Some(file) = self.file.as_ref().filter(|_| !self.has_first_release_left.load(Relaxed)) {
            if file.has_unannounced_reader()? {
                return Ok(true);
            }
            self.has_first_release_left.store(true, Relaxed);
        }
        self.is_any_pinned(0..commit)
    }
}

impl Drop for Pin {
    fn drop(&mut self) {
        // In a forked child the pin is its parent's, and a thread that the child lacks may hold the mutex.
        if self.pins.announcing_file().is_some_and(|file| !file.is_ours()) {
            return;
        }
        let mut counts = self.pins.counts.lock();
        let count = counts.entry(self.commit).or_insert(1);
        *count -= 1;
        if *count == 0 {
            counts.remove(&self.commit);
            if let Some(file) = self.pins.announcing_file() {
                file.withdraw_reader(self.commit);
            }
        }
    }
}
