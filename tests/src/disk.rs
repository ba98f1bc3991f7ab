//! Storage that fails on cue, and forgets what was never synced.

use std::io;
use std::sync::{Arc, Mutex};

use rand::Rng;
use rand::seq::SliceRandom;
use silcdb::{Backend, MemoryBackend};

use crate::Random;

/// What goes wrong at the chosen call.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    /// That call fails, and later ones work.
    Once,
    /// That call and all later ones fail, as when the power does.
    Fatal,
    /// From that call on the storage cannot grow.
    Full,
}

#[derive(Clone)]
enum Change {
    Write(u64, Vec<u8>),
    Truncate(u64),
}

#[derive(Default)]
struct State {
    current: MemoryBackend,
    durable: Vec<u8>,
    unsynced: Vec<Change>,
    calls: u64,
    plan: Option<(u64, Fault)>,
}

/// A disk under test. Clones share it.
#[derive(Clone)]
pub struct Disk(Arc<Mutex<State>>);

impl State {
    fn call(&mut self, grows: bool) -> io::Result<()> {
        self.calls += 1;
        match self.plan {
            Some((at, Fault::Once)) if self.calls == at => Err(io::Error::other("the device failed once")),
            Some((at, Fault::Fatal)) if self.calls >= at => Err(io::Error::other("the device is gone")),
            Some((at, Fault::Full)) if self.calls >= at && grows => Err(io::ErrorKind::StorageFull.into()),
            _ => Ok(()),
        }
    }
}

impl Disk {
    /// Holds these bytes durably, and has a fault at the call of this number, from 1.
    pub fn new(bytes: &[u8], plan: Option<(u64, Fault)>) -> Self {
        Self(Arc::new(Mutex::new(State {
            current: bytes.to_vec().into(),
            durable: bytes.to_vec(),
            plan,
            ..State::default()
        })))
    }

    /// The number of calls so far.
    pub fn calls(&self) -> u64 {
        self.0.lock().unwrap().calls
    }

    /// Ends the faults.
    pub fn mend(&self) {
        self.0.lock().unwrap().plan = None;
    }

    /// The bytes as the running process sees them.
    pub fn bytes(&self) -> Vec<u8> {
        self.0.lock().unwrap().current.to_vec()
    }

    /// What a crash might leave: each change since the last sync is lost, torn or kept, in any order.
    pub fn after_crash(&self, random: &mut Random) -> Vec<u8> {
        let state = self.0.lock().unwrap();
        let image = MemoryBackend::from(state.durable.clone());
        let mut changes = state.unsynced.clone();
        changes.shuffle(random);
        for change in changes {
            match (change, random.random_range(0..3)) {
                (_, 0) => {}
                (Change::Truncate(size), _) => image.truncate(size).unwrap(),
                (Change::Write(offset, bytes), 1) => image.write(offset, &bytes).unwrap(),
                (Change::Write(offset, bytes), _) => {
                    let start = if random.random() { 0 } else { random.random_range(0..bytes.len()) };
                    image
                        .write(offset + start as u64, &bytes[start..random.random_range(start..=bytes.len())])
                        .unwrap();
                }
            }
        }
        image.to_vec()
    }
}

impl Backend for Disk {
    fn size(&self) -> io::Result<u64> {
        let mut state = self.0.lock().unwrap();
        state.call(false).and_then(|()| state.current.size())
    }

    fn read(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        let mut state = self.0.lock().unwrap();
        state.call(false).and_then(|()| state.current.read(offset, buffer))
    }

    /// A write that fails has done half its work, unless the disk is full.
    fn write(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        let mut state = self.0.lock().unwrap();
        let grows = offset + bytes.len() as u64 > state.current.size()?;
        let outcome = state.call(grows);
        let is_first_failure = state.plan.is_some_and(|(at, fault)| at == state.calls && fault != Fault::Full);
        let done = if outcome.is_ok() { bytes } else { &bytes[..usize::from(is_first_failure) * bytes.len() / 2] };
        if !done.is_empty() {
            state.current.write(offset, done)?;
            state.unsynced.push(Change::Write(offset, done.to_vec()));
        }
        outcome
    }

    fn truncate(&self, size: u64) -> io::Result<()> {
        let mut state = self.0.lock().unwrap();
        state.call(false)?;
        state.unsynced.push(Change::Truncate(size));
        state.current.truncate(size)
    }

    fn sync(&self) -> io::Result<()> {
        let mut state = self.0.lock().unwrap();
        state.call(false)?;
        state.durable = state.current.to_vec();
        state.unsynced = Vec::new();
        Ok(())
    }
}
