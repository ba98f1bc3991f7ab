//! SILC: a shortest-path quadtree for every vertex (Sankaranarayanan, Alborzi and Samet, "Efficient query
//! processing on spatial networks", 2005).
//!
//! The quadtree of a source divides the other vertices into Morton blocks whose shortest paths all start with the
//! same arc. Each block also holds λ⁻ and λ⁺, the least and greatest ratio of network distance to straight line
//! among its vertices. The source itself and the vertices of other weak components have no colour, and may lie in
//! any block or in none.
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
pub use reader::{FirstEdge, Lookup, SilcReader};
use silcdb_engine::{Entry, Result, Space, Table};

/// The name of the index's segment.
pub const NAME: &str = "silc";
const VERSION: u32 = 1;

/// The layout of a stored SILC index.
#[derive(Clone, Debug)]
pub struct Silc {
    /// The number of Morton blocks in all quadtrees.
    pub blocks: u64,
    /// The weight up to which the quadtrees reach, unless they cover the network.
    pub radius: Option<u64>,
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
        })
    }
}
