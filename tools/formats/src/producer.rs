//! Runs a decoder on a thread of its own, and hands over its items one at a time.
//!
//! Decoders of other crates call back or borrow from themselves, and the thread lets either be read as an iterator.
//! It also contains their panics: some panic on a damaged file, which the user should meet as an ordinary error.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::path::{Path, PathBuf};
use std::sync::Once;
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::thread::{self, JoinHandle};

use crate::error::{FilePosition, InputError, Result};

/// Items are handed over in batches of about this size, and the decoder waits until its batch is taken.
const BATCH_BYTES: usize = 256 << 10;
/// Enough for the recursion of any decoder on input within the limits.
const STACK_BYTES: usize = 16 << 20;

thread_local! {
    static IS_DECODING: Cell<bool> = const { Cell::new(false) };
}

/// Where a decoder puts its items.
pub struct Output<T> {
    path: PathBuf,
    sender: SyncSender<Vec<Result<T>>>,
    batch: Vec<Result<T>>,
    batch_bytes: usize,
}

impl<T> Output<T> {
    /// Adds an item that owns so many bytes. It fails when nobody reads any more, which ends the decoder.
    pub fn send(&mut self, item: T, bytes: usize) -> Result<()> {
        self.batch.push(Ok(item));
        self.batch_bytes += bytes + size_of::<T>();
        if self.batch_bytes >= BATCH_BYTES { self.flush() } else { Ok(()) }
    }

    fn flush(&mut self) -> Result<()> {
        self.batch_bytes = 0;
        let sent = self.sender.send(std::mem::take(&mut self.batch));
        sent.map_err(|_| InputError::new(&self.path, None, "reading was stopped", "read it again"))
    }
}

/// The items of a decoder, and last its error if it has one.
pub struct Producer<T> {
    batch: std::vec::IntoIter<Result<T>>,
    receiver: Option<Receiver<Vec<Result<T>>>>,
    thread: Option<JoinHandle<()>>,
}

impl<T: Send + 'static> Producer<T> {
    pub fn spawn(path: &Path, decode: impl FnOnce(&mut Output<T>) -> Result<()> + Send + 'static) -> Result<Self> {
        let (sender, receiver) = mpsc::sync_channel(0);
        let mut output = Output { path: path.to_owned(), sender, batch: Vec::new(), batch_bytes: 0 };
        let run = move || {
            let path = output.path.clone();
            let outcome = contain_panics(&path, || decode(&mut output));
            output.batch.extend(outcome.err().map(Err));
            // If this fails, the reader has lost interest.
            let _ = output.flush();
        };
        let thread = thread::Builder::new().stack_size(STACK_BYTES).spawn(run).map_err(|error| {
            InputError::new(path, None, format!("no thread can be started to read it: {error}"), "free some memory")
        })?;
        Ok(Self { batch: Vec::new().into_iter(), receiver: Some(receiver), thread: Some(thread) })
    }
}

impl<T> Iterator for Producer<T> {
    type Item = Result<T>;

    fn next(&mut self) -> Option<Result<T>> {
        loop {
            if let Some(item) = self.batch.next() {
                return Some(item);
            }
            self.batch = self.receiver.as_ref()?.recv().ok()?.into_iter();
        }
    }
}

impl<T> Drop for Producer<T> {
    /// Stops the decoder and waits for it, so that its files are closed before any temporary copy is removed.
    fn drop(&mut self) {
        drop(self.receiver.take());
        if let Some(thread) = self.thread.take() {
            let _ = thread.join();
        }
    }
}

/// Runs a decoder of another crate, and reports its panic as damage to the file instead of printing it.
pub fn contain_panics<T>(path: &Path, decode: impl FnOnce() -> Result<T>) -> Result<T> {
    static QUIET_HOOK: Once = Once::new();
    QUIET_HOOK.call_once(|| {
        let usual_hook = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            if !IS_DECODING.get() {
                usual_hook(panic);
            }
        }));
    });
    let was_decoding = IS_DECODING.replace(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(decode));
    IS_DECODING.set(was_decoding);
    outcome.unwrap_or_else(|payload| {
        let message = payload.downcast_ref::<String>().map(String::as_str);
        let message = message.or(payload.downcast_ref::<&str>().copied()).unwrap_or_default();
        Err(InputError::damaged(path, FilePosition::File, format!("its decoder gave up ({message})")))
    })
}
