//! The course of one road, along which fractions of its length are measured.

use crate::geometry::{Grid, Point};

/// The points of a road, joined by straight lines in the plane and by great circles on the globe.
pub struct Course<'a> {
    grid: &'a Grid,
    points: &'a [Point],
    /// By point.
    lengths_from_tail: Vec<f64>,
}

impl<'a> Course<'a> {
    /// Takes every point of a road, from its tail to its head.
    pub fn new(grid: &'a Grid, points: &'a [Point]) -> Self {
        let mut lengths_from_tail = Vec::with_capacity(points.len());
        let mut length = 0.0;
        lengths_from_tail.push(length);
        for segment in points.windows(2) {
            length += grid.length(segment[0], segment[1]);
            lengths_from_tail.push(length);
        }
        Self { grid, points, lengths_from_tail }
    }

    /// From its tail to its head: metres, or the plane's units.
    pub fn length(&self) -> f64 {
        self.lengths_from_tail[self.points.len() - 1]
    }

    /// The share of the course that lies before one of its points.
    fn fraction_of(&self, point: usize) -> f64 {
        self.lengths_from_tail[point] / self.length().max(f64::MIN_POSITIVE)
    }

    /// The share of the course that lies before a share of one segment. A position within `tolerance` of an end is
    /// that end: a hair's breadth into a one-way street would mean driving round the block.
    pub(super) fn fraction(&self, segment: usize, share: f64, tolerance: f64) -> f64 {
        let last = self.points.len() - 1;
        let [start, end] = [segment, segment + 1].map(|point| self.lengths_from_tail[point]);
        let from_tail = start + share * (end - start);
        if from_tail <= tolerance {
            return 0.0;
        }
        if self.lengths_from_tail[last] - from_tail <= tolerance {
            return 1.0;
        }
        let [start, end] = [segment, segment + 1].map(|point| self.fraction_of(point));
        start + share * (end - start)
    }

    /// The user's coordinates of the position at a share of the course.
    pub fn at(&self, fraction: f64) -> [f64; 2] {
        let last = self.points.len() - 1;
        let Some(next) = (1..=last).find(|&point| fraction < self.fraction_of(point)) else {
            return self.grid.to_user(self.points[last]);
        };
        let [start, end] = [next - 1, next].map(|point| self.fraction_of(point));
        self.grid.between(self.points[next - 1], self.points[next], (fraction - start) / (end - start))
    }

    /// The user's coordinates of the points from one share of the course to another, in either direction.
    pub fn part(&self, from: f64, to: f64) -> Vec<[f64; 2]> {
        let low = from.min(to);
        let high = from.max(to);
        let is_passed = |&point: &usize| low < self.fraction_of(point) && self.fraction_of(point) < high;
        let bends = (0..self.points.len()).filter(is_passed).map(|point| self.grid.to_user(self.points[point]));
        let mut points: Vec<_> = [self.at(low)].into_iter().chain(bends).chain([self.at(high)]).collect();
        if from > to {
            points.reverse();
        }
        points
    }
}
