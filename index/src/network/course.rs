//! The course of one road, measured as it is near some position.

use crate::geometry::{Frame, Point};

/// A polyline in grid units, with the lengths of a step east and a step north.
pub struct Course {
    points: Vec<[f64; 2]>,
    steps: [f64; 2],
}

/// The point of a course that is nearest to a position.
#[derive(Clone, Copy, Debug)]
pub(super) struct Foot {
    /// From the position, in the units of snap distances.
    pub distance: f64,
    /// From the tail, as a share of the whole course.
    pub fraction: f64,
}

fn between(a: [f64; 2], b: [f64; 2], share: f64) -> [f64; 2] {
    [0, 1].map(|axis| a[axis] + share * (b[axis] - a[axis]))
}

impl Course {
    /// Takes every point of a road. It is measured as at its tail, so a fraction means one point whoever asks.
    pub fn new(frame: &Frame, points: &[Point]) -> Self {
        let steps = frame.steps_at(frame.to_user(points[0]));
        Self { points: points.iter().map(|point| [point.x.into(), point.y.into()]).collect(), steps }
    }

    /// Each segment's ends, and the shares of the course at which they lie.
    fn segments(&self) -> impl Iterator<Item = ([[f64; 2]; 2], [f64; 2])> {
        let length = |pair: &[[f64; 2]]| {
            ((pair[1][0] - pair[0][0]) * self.steps[0]).hypot((pair[1][1] - pair[0][1]) * self.steps[1])
        };
        let total = self.points.windows(2).map(length).sum::<f64>().max(f64::MIN_POSITIVE);
        self.points.windows(2).scan(0.0, move |done, pair| {
            let start = std::mem::replace(done, *done + length(pair));
            Some(([pair[0], pair[1]], [start / total, *done / total]))
        })
    }

    /// The nearest point to `at`, where a step is as long as `steps` say. One within `tolerance` grid units of an end
    /// is that end: a hair's breadth into a one-way street would mean driving round the block.
    pub(super) fn foot(&self, at: [f64; 2], steps: [f64; 2], tolerance: f64) -> Foot {
        let mut best = (f64::INFINITY, 0, 0.0);
        for (index, pair) in self.points.windows(2).enumerate() {
            let [along, to] = [pair[1], at].map(|point| [0, 1].map(|axis| (point[axis] - pair[0][axis]) * steps[axis]));
            let squared = along[0].powi(2) + along[1].powi(2);
            let share =
                if squared > 0.0 { ((along[0] * to[0] + along[1] * to[1]) / squared).clamp(0.0, 1.0) } else { 0.0 };
            // Measured from the foot itself, so that roads which meet there tie exactly.
            let foot = between(pair[0], pair[1], share);
            let gap = ((foot[0] - at[0]) * steps[0]).powi(2) + ((foot[1] - at[1]) * steps[1]).powi(2);
            if gap < best.0 {
                best = (gap, index, share);
            }
        }
        let (gap, index, share) = best;
        let Some(([from, to], [start, end])) = self.segments().nth(index) else {
            return Foot { distance: f64::INFINITY, fraction: 0.0 };
        };
        let is_at = |end: [f64; 2]| (0..2).all(|axis| (between(from, to, share)[axis] - end[axis]).abs() <= tolerance);
        let fraction = match [self.points[0], self.points[self.points.len() - 1]].map(is_at) {
            [true, _] => 0.0,
            [_, true] => 1.0,
            _ => start + share * (end - start),
        };
        Foot { distance: gap.sqrt(), fraction }
    }

    /// The point at a share of the course.
    pub fn at(&self, fraction: f64) -> [f64; 2] {
        match self.segments().find(|(_, [_, end])| fraction < *end) {
            Some(([from, to], [start, end])) => between(from, to, (fraction - start) / (end - start)),
            None => self.points[self.points.len() - 1],
        }
    }

    /// The points from one share of the course to another, in either direction.
    pub fn part(&self, from: f64, to: f64) -> Vec<[f64; 2]> {
        let (low, high) = (from.min(to), from.max(to));
        let bends = self.segments().filter(|(_, [_, end])| low < *end && *end < high).map(|([_, bend], _)| bend);
        let mut points: Vec<_> = [self.at(low)].into_iter().chain(bends).chain([self.at(high)]).collect();
        if from > to {
            points.reverse();
        }
        points
    }
}
