//! What every builder is given: threads, and a way to report progress and learn of cancellation.

use std::ops::{Deref, DerefMut};

use parking_lot::Mutex;
use rayon::prelude::*;
use silcdb_engine::Result;

use crate::{Memory, Producer, Workers};

/// Pieces are made in batches of so many a thread. At most two batches are in memory.
const PIECES_PER_THREAD: usize = 16;

/// How far a long operation has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// The part of the work in hand, in a word or two for display.
    pub stage: &'static str,
    /// The steps of this stage that are done.
    pub done: u64,
    /// The steps of this stage in all.
    pub total: u64,
}

impl Progress {
    #[doc(hidden)]
    pub fn new(stage: &'static str, done: u64, total: u64) -> Self {
        Self { stage, done, total }
    }
}

/// The means of one build.
#[derive(Clone, Copy)]
pub struct Job<'a> {
    /// The threads that do the work.
    pub threads: &'a Workers,
    /// The widest instructions that they may use.
    pub kernel: crate::Kernel,
    /// What they may keep in memory.
    pub memory: &'a Memory,
    /// Called on the thread that started the build. An error ends the build.
    pub observer: &'a dyn Fn(Progress) -> Result<()>,
}

impl Job<'_> {
    /// Tells the observer.
    pub fn report(&self, stage: &'static str, done: usize, total: usize) -> Result<()> {
        (self.observer)(Progress { stage, done: done as u64, total: total as u64 })
    }

    /// Room for one scratch value a thread.
    pub(crate) fn scratch<T>(&self) -> Scratch<T> {
        Scratch((0..self.threads.count()).map(|_| ThreadValue(Mutex::new(None))).collect())
    }

    /// Has all threads produce the pieces of some tasks, and gives those to `consume` on this one, in order.
    pub fn pieces(
        &self,
        producer: &dyn Producer,
        tasks: impl IntoIterator<Item = usize>,
        mut consume: impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        let memory = self.memory;
        let produce = |task| {
            let piece = producer.produce(task)?;
            Ok((memory.claim(piece.len())?, piece))
        };
        self.in_order(tasks, PIECES_PER_THREAD, produce, |(_claim, piece)| consume(&piece))
    }

    /// Runs `produce` for every task on all threads, and `consume` on this one in the order of the tasks.
    /// At most twice `tasks_per_thread` results a thread exist at a time.
    pub fn in_order<I: Send, T: Send>(
        &self,
        tasks: impl IntoIterator<Item = I>,
        tasks_per_thread: usize,
        produce: impl Fn(I) -> Result<T> + Sync,
        mut consume: impl FnMut(T) -> Result<()>,
    ) -> Result<()> {
        let mut tasks = tasks.into_iter().fuse();
        let mut ready = Vec::new();
        // While the pool produces one window of results, this thread consumes the one before. So the last pass has no
        // tasks, and only consumes.
        loop {
            let window: Vec<I> = tasks.by_ref().take(tasks_per_thread * self.threads.count()).collect();
            let is_last = window.is_empty();
            let mut next = Vec::new();
            self.threads.run_beside(
                || next = window.into_par_iter().with_max_len(1).map(&produce).collect(),
                || ready.into_iter().try_for_each(|result: Result<T>| consume(result?)),
            )?;
            if is_last {
                return Ok(());
            }
            ready = next;
        }
    }
}

/// Where one thread keeps its scratch value. It is aligned so that no two threads' values share a cache line.
#[repr(align(128))]
struct ThreadValue<T>(Mutex<Option<Box<T>>>);

/// One value for each thread of a job, made when the thread first asks for it.
pub(crate) struct Scratch<T>(Box<[ThreadValue<T>]>);

impl<T> Scratch<T> {
    /// Takes the value out of its place, so that no lock is held while it is used: reading a page or reporting
    /// progress runs the host's code, during which the thread may come to another task that wants one.
    pub fn get_or(&self, make: impl FnOnce() -> T) -> Borrowed<'_, T> {
        let home = &self.0[rayon::current_thread_index().unwrap_or(0) % self.0.len()];
        let kept = home.0.lock().take();
        Borrowed { home, value: kept.or_else(|| Some(Box::new(make()))) }
    }
}

/// A scratch value, which goes back to its thread's place when this is dropped.
pub(crate) struct Borrowed<'a, T> {
    home: &'a ThreadValue<T>,
    value: Option<Box<T>>,
}

impl<T> Deref for Borrowed<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        self.value.as_ref().expect("the value is there until the drop")
    }
}

impl<T> DerefMut for Borrowed<'_, T> {
    fn deref_mut(&mut self) -> &mut T {
        self.value.as_mut().expect("the value is there until the drop")
    }
}

impl<T> Drop for Borrowed<'_, T> {
    fn drop(&mut self) {
        *self.home.0.lock() = self.value.take();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_scratch_value_is_reused_and_can_be_asked_for_while_it_is_in_use() {
        let scratch = Scratch(Box::new([ThreadValue(Mutex::new(None))]));
        let outer = scratch.get_or(|| 1);
        assert_eq!(*scratch.get_or(|| 2), 2);
        drop(outer);
        assert_eq!(*scratch.get_or(|| 3), 1);
    }
}
