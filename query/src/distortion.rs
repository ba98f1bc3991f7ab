//! The oracle of unit size: bounds on the ratio of network distance to straight line.

use silcdb_index::geometry::Grid;
use silcdb_index::labels::{LabelSource, Labels};
use silcdb_index::{Distance, network::Graph, pairs};

use crate::{Bounds, BuildOptions, Error, Index, Result, Snapshot, StorageError, database::with_foundations};

/// A least or a greatest ratio, which lies between the two numbers here.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Extreme {
    /// The most extreme ratio that a pair of vertices was found to have.
    pub attained: f64,
    /// No pair goes beyond this. It is within 2% of the other.
    pub bound: f64,
}

impl Extreme {
    /// Whether the two agree, rounding aside.
    pub fn is_exact(&self) -> bool {
        (self.attained - self.bound).abs() <= 1e-8 * self.attained
    }
}

/// The extreme ratios among the pairs whose straight lines have similar lengths.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct DistortionBand {
    /// Its lines are at least the first of these long, and shorter than the second.
    pub lines: [f64; 2],
    /// γL of the band.
    pub least: Extreme,
    /// γH of the band.
    pub greatest: Extreme,
}

/// How network distances compare with straight lines. See [`Snapshot::distortion`].
///
/// It covers the pairs of vertices that lie in one strong component and at two positions. Lines are in metres for
/// longitude and latitude, with degrees of longitude as long as in the middle of the network.
#[derive(Clone, Debug, PartialEq)]
pub struct Distortion {
    grid: Grid,
    bands: Vec<DistortionBand>,
}

impl Distortion {
    /// The distortion spectrum: the bands that hold any pair, each of lines twice as long as the one before.
    pub fn spectrum(&self) -> &[DistortionBand] {
        &self.bands
    }

    /// All bands as one, with γL and γH, unless there is no pair.
    pub fn overall(&self) -> Option<DistortionBand> {
        let pick = |a: Extreme, b: Extreme, pick: fn(f64, f64) -> f64| Extreme {
            attained: pick(a.attained, b.attained),
            bound: pick(a.bound, b.bound),
        };
        self.bands.iter().copied().reduce(|a, b| DistortionBand {
            lines: [a.lines[0], b.lines[1]],
            least: pick(a.least, b.least, f64::min),
            greatest: pick(a.greatest, b.greatest, f64::max),
        })
    }

    /// The straight line between two positions, as it is measured here.
    pub fn line(&self, from: [f64; 2], to: [f64; 2]) -> f64 {
        self.grid.metric.squared(self.grid.to_grid(from), self.grid.to_grid(to)).sqrt() * self.grid.step()
    }

    /// Bounds on the distance between two vertices of one strong component, from their positions alone. `None` if
    /// no such pair is about as far apart.
    pub fn bounds(&self, from: [f64; 2], to: [f64; 2]) -> Option<Bounds> {
        let line = self.line(from, to);
        let band = self.bands.iter().find(|band| (band.lines[0]..band.lines[1]).contains(&line))?;
        Some(Bounds {
            lower: line * band.least.bound * (1.0 - 1e-12),
            upper: line * band.greatest.bound * (1.0 + 1e-12),
        })
    }

    /// The middle S of those bounds, and its ε, which is (γH − γL)/(γH + γL).
    pub fn estimate(&self, from: [f64; 2], to: [f64; 2]) -> Option<(f64, f64)> {
        let Bounds { lower, upper } = self.bounds(from, to)?;
        Some((lower.midpoint(upper), if upper > 0.0 { (upper - lower) / (upper + lower) } else { 0.0 }))
    }
}

impl Snapshot {
    /// Works out the distortion. Like a build it holds the network in memory, and takes its threads, progress and
    /// cancellation from `options`. If there are no labels, it makes some in a temporary file.
    pub fn distortion(&self, options: &BuildOptions) -> Result<Distortion> {
        let (state, facts) = (&*self.0, &self.0.network.facts);
        facts.grid.coordinates.ok_or(Error::NoPositions)?;
        let graph = Graph::load(&state.network, &state.store.reader())?;
        let bands = options.with_job(|job| {
            with_foundations(Index::Oracle, state, &graph, job, |snapshot| {
                let entry = snapshot
                    .entry(Index::Labels.name())
                    .ok_or_else(|| StorageError::corrupt("the labels are missing"))?;
                Ok(pairs::spectrum(
                    &graph,
                    LabelSource { labels: &Labels::open(entry)?, snapshot },
                    facts.grid.step(),
                    job,
                )?)
            })
        })?;
        let unit = facts.units.to_user(Distance::whole(1));
        let bands = bands.iter().map(|band| {
            let [least, greatest] =
                [0, 1].map(|end| Extreme { attained: band.attained[end] * unit, bound: band.bounds[end] * unit });
            DistortionBand { lines: [0, 1].map(|more| 2f64.powi(band.power + more)), least, greatest }
        });
        Ok(Distortion { grid: facts.grid, bands: bands.collect() })
    }
}
