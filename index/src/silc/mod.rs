//! SILC: a shortest-path quadtree for every vertex (Sankaranarayanan, Alborzi and Samet, "Efficient query
//! processing on spatial networks", 2005).
//!
//! The quadtree of a source divides the other vertices into Morton blocks whose shortest paths all start with the
//! same arc. Each block also holds λ⁻ and λ⁺, the least and greatest ratio of network distance to straight line
//! among its vertices. The source itself and the vertices of other weak components have no colour, and may lie in
//! any block or in none.
//!
//! One vertex with a long detour would widen the intervals of its whole block. So a block is also split if λ⁺ exceeds
//! λ⁻ by more than a factor, the *spread*.
//!
//! Each quadtree is a B+-tree keyed by the first vertex of each block; most are a single leaf that shares its page.
//!
//! Algorithms and lemmas are cited by their numbers in the dissertation: Sankaranarayanan, "Scalable Query Processing
//! on Spatial Networks", 2008.
//!
//! | Module | Job | In the dissertation |
//! |---|---|---|
//! | `sweep` | Colours the whole map and finds the blocks, for 32 sources at once | Algorithms 1 and 2 |
//! | `bounded` | The same within a radius, for one source at a time | Section 2.10 |
//! | `hop` | Finds how far each arc goes on without a choice | |
//! | `ratio`, `leaf` | The stored form of λ⁻ and λ⁺, and of a run of blocks | |
//! | `build` | Puts those together and writes the trees | |
//! | `reader` | First edges and distance intervals | Algorithms 3, 4 and 6 |

mod block;
mod bounded;
mod build;
mod hop;
mod leaf;
mod ratio;
mod reader;
mod sweep;

use std::sync::Arc;

pub use block::{Colour, MortonBlock};
pub use build::{Coverage, SilcAssembler, SilcProducer};
use hop::Hop;
pub use reader::{FirstEdge, Junction, Lookup, SilcReader};
use silcdb_engine::codec::{Decoder, Encode};
use silcdb_engine::{Entry, Error, Result, Space, Table};

/// The name of the index's segment.
pub const NAME: &str = "silc";
/// Version 2 adds the spread, and counts the arcs of each hop.
const VERSION: u32 = 2;
/// The spreads that an index can be built for. An infinite one leaves the blocks as the papers have them.
pub const SPREADS: std::ops::RangeInclusive<f64> = 1.1..=f64::INFINITY;

/// Appends a spread. Stored numbers are finite, so zero stands for an infinite one.
pub fn encode_spread(spread: f64, out: &mut Vec<u8>) {
    out.put_f64(if spread.is_finite() { spread } else { 0.0 });
}

/// Reads back what [`encode_spread`] wrote.
pub fn decode_spread(bytes: &mut Decoder<'_>) -> Result<f64> {
    match bytes.f64()? {
        0.0 => Ok(f64::INFINITY),
        spread if SPREADS.contains(&spread) => Ok(spread),
        _ => Err(Error::corrupt("the quadtrees have an impossible spread")),
    }
}

/// The layout of a stored SILC index.
#[derive(Clone, Debug)]
pub struct Silc {
    /// The number of Morton blocks in all quadtrees.
    pub blocks: u64,
    /// The weight up to which the quadtrees reach, unless they cover the network.
    pub radius: Option<u64>,
    /// The greatest λ⁺/λ⁻ that a block may have before its ratios are rounded.
    pub spread: f64,
    /// Those of version 1 are passed over, since the vertices on their way could not be counted.
    has_hops: bool,
    ratios: Arc<ratio::RatioTable>,
    space: Space,
    /// By source: the address of its tree's root, and the number of the tree's levels (0 if it has no block).
    directory: Table<2>,
}

impl Silc {
    /// Reads the layout from the catalogue.
    pub fn open(entry: &Entry) -> Result<Self> {
        let meta = &mut entry.meta(VERSION)?;
        Ok(Self {
            blocks: meta.varint()?,
            ratios: Arc::new(ratio::RatioTable::new(meta.narrow()?)),
            radius: meta.varint()?.checked_sub(1),
            space: entry.space()?,
            directory: Table::decode(entry, meta)?,
            spread: if entry.version() > 1 { decode_spread(meta)? } else { f64::INFINITY },
            has_hops: entry.version() > 1,
        })
    }
}
