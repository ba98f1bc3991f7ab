//! A label in memory, to be compared with many stored ones.

use rustc_hash::FxHashMap;

use super::Hub;
use crate::Distance;

/// Distances by hub. Those that were never set are infinite.
pub struct HubTable {
    top: Box<[Distance; Hub::TOP as usize]>,
    others: FxHashMap<Hub, Distance>,
}

impl Default for HubTable {
    fn default() -> Self {
        Self { top: Box::new([Distance::INFINITE; Hub::TOP as usize]), others: FxHashMap::default() }
    }
}

impl HubTable {
    /// Lowers the distance of a hub to this one, unless it is less already.
    #[inline]
    pub fn lower(&mut self, hub: Hub, distance: Distance) {
        let known = match self.top.get_mut(hub.0 as usize) {
            Some(known) => known,
            None => self.others.entry(hub).or_insert(Distance::INFINITE),
        };
        *known = distance.min(*known);
    }

    #[inline(always)]
    pub(super) fn get(&self, hub: Hub) -> Distance {
        match self.top.get(hub.0 as usize) {
            Some(&distance) => distance,
            None => self.others.get(&hub).copied().unwrap_or(Distance::INFINITE),
        }
    }

    /// The hubs that have a distance, in order.
    pub fn to_label(&self) -> Vec<(Hub, Distance)> {
        let top = (0..).map(Hub).zip(self.top.iter().copied()).filter(|&(_, distance)| distance < Distance::INFINITE);
        let mut hubs: Vec<_> = top.chain(self.others.iter().map(|(&hub, &distance)| (hub, distance))).collect();
        hubs.sort_unstable();
        hubs
    }
}
