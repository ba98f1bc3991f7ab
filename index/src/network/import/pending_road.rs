//! A road as it is held from when it is added until the network is written.

use std::iter::once;

use crate::End;

/// In place of a weight: the road may not be entered from this end.
pub(super) const CLOSED: f64 = -1.0;
/// In place of a weight: the road's length, which has yet to be measured.
pub(super) const BY_LENGTH: f64 = -2.0;

/// Millions are held at once, so it owns no memory and marks special weights by negative numbers.
#[derive(Clone, Copy)]
pub struct PendingRoad {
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
    /// Its number in the input.
    pub origin: u32,
}

/// One direction of a road: its number, and the end that it is entered from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Step(u32);

impl Step {
    pub fn new(road: usize, end: End) -> Self {
        Self(2 * road as u32 + end as u32)
    }

    /// Every direction in which a road is open.
    pub fn all_open(roads: &[PendingRoad]) -> impl Iterator<Item = Self> + Clone {
        (0..2 * roads.len() as u32).map(Self).filter(|step| step.is_open(roads))
    }

    pub fn road(self) -> usize {
        self.0 as usize / 2
    }

    pub fn end(self) -> End {
        End::BOTH[self.0 as usize % 2]
    }

    /// The other direction of the same road.
    pub fn reversed(self) -> Self {
        Self(self.0 ^ 1)
    }

    pub fn is_open(self, roads: &[PendingRoad]) -> bool {
        roads[self.road()].is_open(self.end())
    }

    /// The vertex that it leaves.
    pub fn tail(self, roads: &[PendingRoad]) -> u32 {
        roads[self.road()].ends[self.end() as usize]
    }

    /// The vertex that it comes to.
    pub fn head(self, roads: &[PendingRoad]) -> u32 {
        self.reversed().tail(roads)
    }
}

impl PendingRoad {
    /// Whether it may be entered from this end.
    pub fn is_open(&self, end: End) -> bool {
        self.weights[end as usize] != CLOSED
    }

    /// The direction of the input that entering it from this end is.
    pub fn input(&self, end: End) -> Step {
        Step::new(self.origin as usize, if self.is_reversed { end.opposite() } else { end })
    }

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
