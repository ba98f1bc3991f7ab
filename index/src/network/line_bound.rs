//! What the straight line says of a distance.
//!
//! No arc weighs less than the *least ratio* times its line, so no path does. But one short arc with a rounded weight
//! sets that ratio for the whole map. So there is a second bound, with the *usual ratio* that all but a few arcs
//! reach. Each of those few falls short of it by some weight. A shortest path takes no arc twice, so it falls short by
//! no more than their sum, the *shortfall*.
//!
//! The first bound is the better for short lines, and the second for long ones. The second does not obey the triangle
//! inequality, so A* may find a better way to a vertex that it has settled.

use silcdb_engine::Result;
use silcdb_engine::codec::{Decoder, Encode};

use super::NetworkArc;
use crate::geometry::{Metric, Point};
use crate::{Vertex, adjacency::Adjacency};

/// The share by which ratios are lowered, so that the rounding of lines and of their sums cannot break a bound.
const RATIO_MARGIN: f64 = 1e-9;
/// The usual ratio is chosen to give the best bound for a line as long as so many arcs.
const ARCS_IN_TYPICAL_LINE: f64 = 32.0;
/// It is chosen among so many arcs of the lowest ratios.
const LOWEST_ARCS: usize = 1 << 14;

/// Lower bounds on the weights of paths.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct LineBound {
    /// No arc weighs less than this times its straight line. It may be zero.
    pub least_ratio: f64,
    usual_ratio: f64,
    shortfall: f64,
}

/// The length of an arc's straight line, and a little less than the ratio of its weight to that, unless it has none.
fn line_and_ratio(weight: u64, [tail, head]: [Point; 2], metric: Metric) -> Option<(f64, f64)> {
    let line = metric.squared(tail, head).sqrt();
    (line > 0.0).then(|| (line, weight as f64 / line * (1.0 - RATIO_MARGIN)))
}

/// The ratio that gives a typical line its best bound.
///
/// A rise of the ratio adds in proportion to that line, and takes away in proportion to the lines of the arcs that fall
/// short. So it pays until those add up to the typical line.
fn usual_ratio(arcs: impl Iterator<Item = (f64, f64)>) -> f64 {
    let mut lowest: Vec<(f64, f64)> = Vec::new();
    let keep_lowest = |lowest: &mut Vec<(f64, f64)>| {
        lowest.sort_by(|(_, a), (_, b)| a.total_cmp(b));
        lowest.truncate(LOWEST_ARCS);
    };
    let mut cutoff = f64::INFINITY;
    let mut sum_of_lines = 0.0;
    let mut count = 0.0;
    for (line, ratio) in arcs {
        sum_of_lines += line;
        count += 1.0;
        lowest.extend((ratio < cutoff).then_some((line, ratio)));
        if lowest.len() == 2 * LOWEST_ARCS {
            keep_lowest(&mut lowest);
            cutoff = lowest[LOWEST_ARCS - 1].1;
        }
    }
    keep_lowest(&mut lowest);
    // In a small network, a line is short beside all the roads together.
    let mut line_left = (ARCS_IN_TYPICAL_LINE * sum_of_lines / count).min(sum_of_lines / ARCS_IN_TYPICAL_LINE);
    let mut usual = 0.0;
    for (line, ratio) in lowest {
        usual = ratio;
        line_left -= line;
        if line_left <= 0.0 {
            break;
        }
    }
    usual
}

impl LineBound {
    /// The bounds of a network. They are zero if no arc has a length.
    pub(super) fn of(arcs: &Adjacency<NetworkArc>, positions: &[Point], metric: Metric) -> Self {
        let measure = |(tail, arc): (Vertex, &NetworkArc)| {
            line_and_ratio(arc.weight, [tail, arc.head].map(|end| positions[end.index()]), metric)
        };
        let measured = || arcs.pairs().filter_map(measure);
        let least_ratio = measured().map(|(_, ratio)| ratio).reduce(f64::min).unwrap_or(0.0);
        let mut bound = Self { least_ratio, usual_ratio: usual_ratio(measured()), shortfall: 0.0 };
        measured().for_each(|arc| bound.take_in(arc));
        bound
    }

    /// The same ratios, for changes that have yet to lower an arc.
    pub(super) fn without_arcs(self) -> Self {
        Self { shortfall: 0.0, ..self }
    }

    /// Makes the bounds hold for one more arc.
    pub(super) fn add_arc(&mut self, weight: u64, ends: [Point; 2], metric: Metric) {
        line_and_ratio(weight, ends, metric).into_iter().for_each(|arc| self.take_in(arc));
    }

    fn take_in(&mut self, (line, ratio): (f64, f64)) {
        self.least_ratio = self.least_ratio.min(ratio);
        if ratio < self.usual_ratio {
            self.shortfall = (self.shortfall + (self.usual_ratio - ratio) * line).next_up();
        }
    }

    /// The bounds for the arcs of both.
    pub(super) fn and(self, other: Self) -> Self {
        Self {
            least_ratio: self.least_ratio.min(other.least_ratio),
            // An arc falls short of a lower ratio by no more.
            usual_ratio: self.usual_ratio.min(other.usual_ratio),
            shortfall: (self.shortfall + other.shortfall).next_up(),
        }
    }

    /// A lower bound on the distance between two vertices that are so far apart.
    #[inline]
    pub fn least_weight(self, line: f64) -> f64 {
        (self.least_ratio * line).max(self.usual_ratio * line - self.shortfall)
    }

    /// The most by which that bound falls if one end moves so far.
    #[inline]
    pub fn greatest_fall(self, line: f64) -> f64 {
        self.least_ratio.max(self.usual_ratio) * line
    }

    /// Appends all but the least ratio, which the first release stored by itself.
    pub(super) fn encode_usual(self, out: &mut Vec<u8>) {
        out.put_f64(self.usual_ratio);
        out.put_f64(self.shortfall);
    }

    pub(super) fn decode_usual(&mut self, meta: &mut Decoder<'_>) -> Result<()> {
        self.usual_ratio = meta.f64()?;
        self.shortfall = meta.f64()?;
        Ok(())
    }

    pub(super) fn encode(self, out: &mut Vec<u8>) {
        out.put_f64(self.least_ratio);
        self.encode_usual(out);
    }

    pub(super) fn decode_least(meta: &mut Decoder<'_>) -> Result<Self> {
        Ok(Self { least_ratio: meta.f64()?, ..Self::default() })
    }

    pub(super) fn decode(meta: &mut Decoder<'_>) -> Result<Self> {
        let mut bound = Self::decode_least(meta)?;
        bound.decode_usual(meta).map(|()| bound)
    }
}
