//! Work without the GIL, which takes it back now and then to report progress and to look for Ctrl-C.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::thread::{self, ThreadId};
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use pyo3::prelude::*;
use silcdb::{BuildOptions, Cancellation, Progress, Searcher};
use silcdb_host::Result;

use crate::failure::{Error, exception};

/// Taking the GIL may mean waiting for another thread's turn of 5 ms.
pub const POLL_INTERVAL: Duration = Duration::from_millis(100);
const PAUSE: Duration = Duration::from_millis(2);
/// A search looks at the clock once in so many steps, since that costs as much as a step.
const STEPS_PER_LOOK: u32 = 64;

/// Watches over one call.
pub struct Watch {
    cancellation: Cancellation,
    /// Python runs its signal handlers only on its main thread, so no other need ask.
    caller: ThreadId,
    steps: AtomicU32,
    last_poll: Mutex<Instant>,
    /// What a signal handler or a callback has raised.
    raised: Mutex<Option<PyErr>>,
}

/// Does the work of a call on the database at `path`, without the GIL.
pub fn watched<T: Send>(
    py: Python<'_>,
    path: &Path,
    work: impl FnOnce(&Arc<Watch>) -> Result<T> + Send,
) -> PyResult<T> {
    let watch = Arc::new(Watch {
        cancellation: Cancellation::new(),
        caller: thread::current().id(),
        steps: AtomicU32::new(0),
        last_poll: Mutex::new(Instant::now()),
        raised: Mutex::default(),
    });
    let outcome = py.detach(|| catch_unwind(AssertUnwindSafe(|| work(&watch))));
    if let Some(raised) = watch.raised.lock().take() {
        return Err(raised);
    }
    outcome
        .map_err(|panic| Error::new_err(silcdb_host::describe_panic(&*panic)))?
        .map_err(|error| exception(error, path))
}

impl Watch {
    fn in_python(&self, call: impl FnOnce(Python<'_>) -> PyResult<()>) {
        if let Some(Err(raised)) = Python::try_attach(call) {
            self.raised.lock().get_or_insert(raised);
            self.cancellation.cancel();
        }
    }

    /// Fails if the work is to stop.
    pub fn proceed(&self) -> Result<()> {
        if self.last_poll.lock().elapsed() >= POLL_INTERVAL && thread::current().id() == self.caller {
            self.in_python(|py| py.check_signals());
            *self.last_poll.lock() = Instant::now();
        }
        if self.cancellation.is_cancelled() { Err(silcdb::Error::Cancelled.into()) } else { Ok(()) }
    }

    /// The same for a caller that asks at every small step.
    pub fn step(&self) -> Result<()> {
        // Threads may lose each other's counts, which only delays a look.
        let steps = self.steps.load(Relaxed).wrapping_add(1);
        self.steps.store(steps, Relaxed);
        if steps.is_multiple_of(STEPS_PER_LOOK) { self.proceed() } else { Ok(()) }
    }

    /// Calls `attempt` again while others are in its way, for at most so long. The library's own waiting would not
    /// notice Ctrl-C.
    pub fn patiently<T>(&self, patience: Duration, mut attempt: impl FnMut() -> silcdb::Result<T>) -> Result<T> {
        use silcdb::StorageError::{Locked, ReadersRemain, SnapshotsOpen};
        let start = Instant::now();
        loop {
            match attempt() {
                Err(silcdb::Error::Storage(Locked | ReadersRemain | SnapshotsOpen)) if start.elapsed() < patience => {
                    self.proceed()?
                }
                outcome => return Ok(outcome?),
            }
            thread::sleep(PAUSE);
        }
    }

    /// Fails if Ctrl-C has been pressed, however lately.
    pub fn proceed_for_good(&self) -> Result<()> {
        self.in_python(|py| py.check_signals());
        self.proceed()
    }

    pub fn over_searcher(self: &Arc<Self>, searcher: Searcher) -> Searcher {
        let watch = self.clone();
        searcher.with_interrupt(move || watch.step().is_err())
    }

    /// `observer` is called with the stage, the steps done and the steps in all.
    pub fn over_build(self: &Arc<Self>, options: BuildOptions, observer: Option<Py<PyAny>>) -> BuildOptions {
        let watch = self.clone();
        let last_report: Mutex<Option<(&str, Instant)>> = Mutex::default();
        options.cancellation(self.cancellation.clone()).progress(move |Progress { stage, done, total, .. }| {
            let is_news = last_report.lock().is_none_or(|(last, at)| last != stage || at.elapsed() >= POLL_INTERVAL);
            if let Some(observer) = observer.as_ref().filter(|_| is_news || done == total) {
                watch.in_python(|py| observer.call1(py, (stage, done, total)).map(drop));
                *last_report.lock() = Some((stage, Instant::now()));
            }
            // The build learns of a failure from its cancellation.
            let _ = watch.proceed();
        })
    }
}
