//! The oracle of unit size: bounds on the ratio of network distance to straight line.
//!
//! That ratio is the *distortion* of a pair of vertices, and γL and γH are its least and greatest values. Section III
//! of "Distance Oracles for Spatial Networks" makes an oracle of these two numbers (Theorem 3.3), and a better one of
//! the *spectrum*, which has them for each band of lengths of the line. Nothing here is stored.

use silcdb_index::geometry::Grid;
use silcdb_index::labels::{LabelSource, Labels};
use silcdb_index::{Distance, pairs};

use crate::{
    Bounds, BuildOptions, Error, Index, Result, Snapshot, StorageError,
    database::{load_graph, with_foundations},
};

/// Two ratios that differ by no more than this share count as equal.
const EQUAL_WITHIN: f64 = 1e-8;
/// Bounds are widened by this share, so that rounding cannot put a distance outside them.
const ROUNDING_MARGIN: f64 = 1e-12;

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
        (self.attained - self.bound).abs() <= EQUAL_WITHIN * self.attained
    }
}

/// The extreme ratios among the pairs whose straight lines have similar lengths.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct DistortionBand {
    /// Its lines are at least the first of these long, and shorter than the second.
    pub lines: [f64; 2],
    /// The least ratio in the band, γL.
    pub least: Extreme,
    /// The greatest ratio in the band, γH.
    pub greatest: Extreme,
}

/// How network distances compare with straight lines. See [`Snapshot::distortion`].
///
/// It covers the pairs of vertices that lie in one strong component and at two positions. Lines are in metres for
/// longitude and latitude, with degrees of longitude as long as in the middle of the network.
///
/// ```
/// # let database = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/doc_database.rs"));
/// let distortion = database.snapshot().distortion(&silcdb::BuildOptions::new())?;
/// // Only vertices 1 and 2 reach each other, by a straight road of 400.
/// let overall = distortion.overall().unwrap();
/// assert_eq!(distortion.spectrum(), [overall]);
/// assert!(overall.greatest.is_exact());
///
/// let [from, to] = [[0.0, 0.0], [400.0, 0.0]];
/// assert_eq!(distortion.line(from, to).round(), 400.0);
/// let bounds = distortion.bounds(from, to).unwrap();
/// assert!(bounds.lower <= 400.0 && 400.0 <= bounds.upper);
/// let (distance, epsilon) = distortion.estimate(from, to).unwrap();
/// assert!(distance.round() == 400.0 && epsilon < 0.01);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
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
        let combine = |a: Extreme, b: Extreme, more_extreme: fn(f64, f64) -> f64| Extreme {
            attained: more_extreme(a.attained, b.attained),
            bound: more_extreme(a.bound, b.bound),
        };
        self.bands.iter().copied().reduce(|shorter, longer| DistortionBand {
            lines: [shorter.lines[0], longer.lines[1]],
            least: combine(shorter.least, longer.least, f64::min),
            greatest: combine(shorter.greatest, longer.greatest, f64::max),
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
            lower: line * band.least.bound * (1.0 - ROUNDING_MARGIN),
            upper: line * band.greatest.bound * (1.0 + ROUNDING_MARGIN),
        })
    }

    /// The middle S of those bounds, and its ε, which is (γH − γL)/(γH + γL).
    pub fn estimate(&self, from: [f64; 2], to: [f64; 2]) -> Option<(f64, f64)> {
        let Bounds { lower, upper } = self.bounds(from, to)?;
        let epsilon = if upper > 0.0 { (upper - lower) / (upper + lower) } else { 0.0 };
        Some((lower.midpoint(upper), epsilon))
    }
}

impl Snapshot {
    /// Works out the distortion. See [`Distortion`] for an example.
    ///
    /// Like a build it holds the network in memory, and takes its threads, progress and cancellation from `options`. It
    /// does not keep to their limit of memory. Unless the database has both the hierarchy and the labels up to date, it
    /// builds them in a temporary file.
    ///
    /// # Errors
    ///
    /// - [`Error::NoPositions`] if the network has none.
    /// - [`Error::InvalidArgument`] if the number of threads is out of range.
    /// - [`Error::Cancelled`] if its [cancellation](BuildOptions::cancellation) is thrown.
    /// - [`Error::Storage`] if the database cannot be read, or the temporary file cannot be written.
    pub fn distortion(&self, options: &BuildOptions) -> Result<Distortion> {
        let state = &*self.0;
        let facts = &state.network.facts;
        if facts.grid.coordinates.is_none() {
            return Err(Error::NoPositions);
        }
        let graph = load_graph(state)?;
        let bands = options.without_memory_limit().with_job(|job| {
            // The spectrum pairs blocks as the oracle does, so it stands on the same indexes.
            with_foundations(Index::Oracle, state, &graph, job, |snapshot| {
                let entry = snapshot
                    .entry(Index::Labels.name())
                    .ok_or_else(|| StorageError::corrupt("the labels are missing"))?;
                let labels = LabelSource { labels: &Labels::open(entry)?, snapshot };
                Ok(pairs::spectrum(&graph, labels, facts.grid.step(), job)?)
            })
        })?;
        // The ratios come in weight units, and are given out in the caller's.
        let unit = facts.units.to_user(Distance::whole(1));
        let bands = bands.iter().map(|band| {
            let [least, greatest] =
                [0, 1].map(|end| Extreme { attained: band.attained[end] * unit, bound: band.bounds[end] * unit });
            let shortest_line = 2f64.powi(band.power);
            DistortionBand { lines: [shortest_line, 2.0 * shortest_line], least, greatest }
        });
        Ok(Distortion { grid: facts.grid, bands: bands.collect() })
    }
}
