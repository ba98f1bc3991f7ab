//! A road as it is held from when it is added until the network is written.

use std::iter::once;

/// In place of a weight: the road may not be entered from this end.
pub(super) const CLOSED: f64 = -1.0;
/// In place of a weight: the road's length, which has yet to be measured.
pub(super) const BY_LENGTH: f64 = -2.0;

/// Millions are held at once, so it owns no memory and marks special weights by negative numbers.
#[derive(Clone, Copy)]
pub(super) struct PendingRoad {
    /// The numbers of its tail and its head: those of the input at first, and later those of Morton order.
    pub ends: [u32; 2],
    /// From each end: a weight, `CLOSED` or `BY_LENGTH`.
    pub weights: [f64; 2],
    /// Which of those were `BY_LENGTH` before the road was measured.
    pub is_measured: [bool; 2],
    /// Where the points between its ends start and end in the list of all shapes.
    pub shape: [u32; 2],
    /// Whether those points run from its head to its tail.
    pub is_reversed: bool,
}

impl PendingRoad {
    /// The points between its ends, from its tail on.
    pub fn points<'a, T: Copy>(&self, shapes: &'a [T]) -> impl Iterator<Item = T> + Clone + use<'a, T> {
        let [start, end] = self.shape;
        let points = &shapes[start as usize..end as usize];
        let is_reversed = self.is_reversed;
        (0..points.len()).map(move |index| points[if is_reversed { points.len() - 1 - index } else { index }])
    }

    /// The two ends of each of its straight segments, from its tail to its head. `positions` is by vertex.
    pub fn segments<'a, T: Copy>(&self, positions: &[T], shapes: &'a [T]) -> impl Iterator<Item = (T, T)> + use<'a, T> {
        let [tail, head] = self.ends.map(|end| positions[end as usize]);
        let course = once(tail).chain(self.points(shapes)).chain(once(head));
        course.clone().zip(course.skip(1))
    }

    /// The same road with its tail and its head exchanged.
    pub fn reversed(mut self) -> Self {
        self.ends.reverse();
        self.weights.reverse();
        self.is_measured.reverse();
        self.is_reversed = !self.is_reversed;
        self
    }
}
