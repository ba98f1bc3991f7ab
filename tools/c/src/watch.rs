//! Progress and cancellation.

use std::ffi::{CString, c_char, c_void};
use std::mem::MaybeUninit;

use silcdb::{BuildOptions, Cancellation, Progress, Searcher};

use crate::handles::Handles;
use crate::status::{Result, Status, serve};

/// A switch that any thread can throw, to stop the work that watches it. It cannot be turned back.
pub struct Switch(Cancellation);

static SWITCHES: Handles<Switch> = Handles::new("cancellation");

/// How a host follows long work, and stops it. Any member may be NULL. The callbacks are called on the thread that has
/// called silcdb, unless a matrix was given several. They must return, and may not throw or jump.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct Watch {
    /// The first argument of the callbacks.
    context: *mut c_void,
    /// Whether to stop. A query asks at every step, so the answer must be quick. Other work asks as it reports
    /// progress.
    should_stop: Option<unsafe extern "C" fn(context: *mut c_void) -> bool>,
    /// Is told how far a build, a verification or a compaction has come.
    progress: Option<unsafe extern "C" fn(context: *mut c_void, stage: *const c_char, done: u64, total: u64)>,
    /// Stops the work once it is thrown.
    cancellation: *const Switch,
}

// SAFETY: the header tells the host on which threads its callbacks are called.
unsafe impl Send for Watch {}
// SAFETY: as for `Send`.
unsafe impl Sync for Watch {}

impl Watch {
    fn should_stop(&self) -> bool {
        // SAFETY: the host keeps its callback and its context valid for as long as the work lasts.
        self.should_stop.is_some_and(|should_stop| unsafe { should_stop(self.context) })
    }

    fn report(&self, progress: Progress) {
        let Some(report) = self.progress else { return };
        let stage = CString::new(progress.stage).unwrap_or_default();
        // SAFETY: as in `should_stop`.
        unsafe { report(self.context, stage.as_ptr(), progress.done, progress.total) }
    }

    fn switch(&self) -> Result<Cancellation> {
        if self.cancellation.is_null() {
            Ok(Cancellation::new())
        } else {
            Ok(SWITCHES.get(self.cancellation)?.0.clone())
        }
    }

    pub fn over_build(watch: Option<&Self>, options: BuildOptions) -> Result<BuildOptions> {
        let Some(&watch) = watch else { return Ok(options) };
        let hosts = watch.switch()?;
        // The host's switch may stop other work too, so the callback throws one that is only this work's.
        let own = Cancellation::new();
        Ok(options.cancellation(own.clone()).progress(move |progress| {
            watch.report(progress);
            if hosts.is_cancelled() || watch.should_stop() {
                own.cancel();
            }
        }))
    }

    pub fn over_searcher(watch: Option<&Self>, searcher: Searcher) -> Result<Searcher> {
        let Some(&watch) = watch else { return Ok(searcher) };
        Ok(searcher.with_cancellation(watch.switch()?).with_interrupt(move || watch.should_stop()))
    }
}

/// Makes a switch that has not been thrown.
#[unsafe(no_mangle)]
pub extern "C" fn silcdb_cancellation_new(cancellation: Option<&mut MaybeUninit<*mut Switch>>) -> Status {
    SWITCHES.open(cancellation, || Ok(Switch(Cancellation::new())))
}

/// Throws the switch. This takes a lock, so a signal handler must set a flag for `should_stop` instead.
#[unsafe(no_mangle)]
pub extern "C" fn silcdb_cancel(cancellation: *mut Switch) -> Status {
    serve(|| SWITCHES.get(cancellation).map(|switch| switch.0.cancel()))
}

/// Frees the switch, or does nothing for NULL.
#[unsafe(no_mangle)]
pub extern "C" fn silcdb_cancellation_free(cancellation: *mut Switch) -> Status {
    SWITCHES.close(cancellation)
}
