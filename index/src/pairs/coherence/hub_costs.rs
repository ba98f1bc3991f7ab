//! A table of costs by hub, which is cleared in the time of the few that were set.

use crate::labels::Hub;

/// What a hub has that was not set. It is above every cost, and adding one to it does not overflow.
const UNSET: i64 = i64::MAX / 2;

/// The least cost that each hub has been given. Costs are signed, since they may be differences.
pub(super) struct HubCosts {
    by_hub: Vec<i64>,
    /// The indexes of those that are not `UNSET`.
    set_hubs: Vec<usize>,
}

impl HubCosts {
    pub fn new(vertices: usize) -> Self {
        Self { by_hub: vec![UNSET; Hub::TOP as usize + vertices], set_hubs: Vec::new() }
    }

    #[inline(always)]
    pub fn get(&self, hub: Hub) -> i64 {
        self.by_hub.get(hub.0 as usize).copied().unwrap_or(UNSET)
    }

    /// Gives a hub this cost, unless it has a lower one.
    #[inline(always)]
    pub fn lower(&mut self, hub: Hub, cost: i64) {
        let Some(known) = self.by_hub.get_mut(hub.0 as usize) else { return };
        if *known == UNSET {
            self.set_hubs.push(hub.0 as usize);
        }
        *known = cost.min(*known);
    }

    pub fn clear(&mut self) {
        for hub in self.set_hubs.drain(..) {
            self.by_hub[hub] = UNSET;
        }
    }
}
