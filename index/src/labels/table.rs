//! A label in memory, to be compared with many stored ones.

use rustc_hash::FxHashMap;

use super::Hub;
use super::label::Bitmap;
use crate::Distance;

/// Distances by hub. Those that were never set are infinite.
pub struct HubTable {
    pub(super) top: Box<[Distance; Hub::TOP as usize]>,
    /// The top hubs that have a distance.
    pub(super) bitmap: Bitmap,
    pub(super) tail: FxHashMap<Hub, Distance>,
    /// The least and the greatest hub of the tail.
    pub(super) tail_range: [Hub; 2],
}

impl Default for HubTable {
    fn default() -> Self {
        Self {
            top: Box::new([Distance::INFINITE; Hub::TOP as usize]),
            bitmap: Bitmap::default(),
            tail: FxHashMap::with_capacity_and_hasher(Hub::TOP as usize, Default::default()),
            tail_range: [Hub(u32::MAX), Hub(0)],
        }
    }
}

impl HubTable {
    /// Lowers the distance of a hub to this one, unless it is less already.
    #[inline]
    pub fn lower(&mut self, hub: Hub, distance: Distance) {
        let known = match self.top.get_mut(hub.0 as usize) {
            Some(known) => {
                self.bitmap[(hub.0 / u64::BITS) as usize] |= 1 << (hub.0 % u64::BITS);
                known
            }
            None => {
                self.tail_range = [self.tail_range[0].min(hub), self.tail_range[1].max(hub)];
                self.tail.entry(hub).or_insert(Distance::INFINITE)
            }
        };
        *known = distance.min(*known);
    }

    /// The hubs that have a distance, in order.
    pub fn to_label(&self) -> Vec<(Hub, Distance)> {
        let top = (0..).map(Hub).zip(self.top.iter().copied()).filter(|&(_, distance)| distance < Distance::INFINITE);
        let mut hubs: Vec<_> = top.chain(self.tail.iter().map(|(&hub, &distance)| (hub, distance))).collect();
        hubs.sort_unstable();
        hubs
    }
}
