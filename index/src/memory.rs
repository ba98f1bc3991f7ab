//! Keeping a build within its memory.
//!
//! Much of what a builder holds follows from the numbers of vertices and arcs. The rest depends on the shape of the
//! graph: shortcuts, hubs, blocks and pairs. A builder *claims* that memory before it fills it, or in small steps as it
//! goes, and the claim fails if the budget has no room for it.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use silcdb_engine::{Error, Result};

/// A claim grows by at least so many bytes, so that threads seldom meet at the counter.
const LEAST_STEP: u64 = 64 << 10;

/// A budget of memory, which its clones share.
#[derive(Clone)]
pub struct Memory {
    budget: u64,
    claimed: Arc<AtomicU64>,
}

impl Memory {
    /// So many bytes, or any number.
    pub fn new(budget: Option<u64>) -> Self {
        Self { budget: budget.unwrap_or(u64::MAX), claimed: Arc::default() }
    }

    /// Takes bytes from the budget until the claim is dropped.
    pub fn claim(&self, bytes: usize) -> Result<Claim> {
        let mut claim = Claim { memory: self.clone(), bytes: 0 };
        claim.resize(bytes)?;
        Ok(claim)
    }
}

/// A part of a budget.
pub struct Claim {
    memory: Memory,
    bytes: u64,
}

impl Claim {
    /// Makes it so many bytes. If the budget has no room for that, it stays as it was.
    pub fn resize(&mut self, bytes: usize) -> Result<()> {
        let Memory { budget, claimed } = &self.memory;
        let with_this = |all: u64| (all - self.bytes).saturating_add(bytes as u64);
        let allowed = |all: u64| Some(with_this(all)).filter(|needed| needed <= budget);
        if let Err(all) = claimed.fetch_update(Relaxed, Relaxed, allowed) {
            return Error::check_budget(with_this(all), *budget);
        }
        self.bytes = bytes as u64;
        Ok(())
    }

    /// Makes it at least so many bytes. This is cheap enough for an inner loop.
    #[inline]
    pub fn cover(&mut self, bytes: usize) -> Result<()> {
        if bytes as u64 <= self.bytes { Ok(()) } else { self.resize(bytes.max((self.bytes + LEAST_STEP) as usize)) }
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        self.memory.claimed.fetch_sub(self.bytes, Relaxed);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn claims_share_a_budget_and_give_it_back() {
        let memory = Memory::new(Some(100));
        let mut first = memory.claim(60).unwrap();
        assert!(matches!(memory.claim(41), Err(Error::OverBudget { needed: 101, budget: 100, .. })));
        let second = memory.claim(40).unwrap();
        assert!(first.resize(61).is_err());
        drop(second);
        first.resize(100).unwrap();
        first.resize(10).unwrap();
        assert!(memory.claim(90).is_ok());
    }
}
