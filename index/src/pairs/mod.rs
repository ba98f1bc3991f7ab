//! The oracles: pairs of blocks that cover all pairs of vertices, in one B+-tree under 4-D Morton keys
//! (Sankaranarayanan and Samet, "Distance Oracles for Spatial Networks", 2009; chapter 5 of "Scalable Query
//! Processing on Spatial Networks", 2008).
//!
//! Each strong component is halved again and again along the Morton curve. A vertex's *code* has one bit a level,
//! set where it lies in the second half. The key of two vertices is their component and their codes interleaved, so
//! a pair of blocks is a range of keys, and its record is the predecessor of any key in it. A record holds a
//! distance within ε of all its pairs', or a [`Passage`] that all their shortest paths may take, or both.

mod assemble;
mod blocks;
mod centres;
#[cfg(feature = "pcp")]
mod coherence;
mod decompose;
mod distortion;
mod leaf;
mod reader;
mod separation;
#[cfg(feature = "pcp")]
mod unfold;

pub use assemble::PairAssembler;
pub use decompose::PairProducer;
pub use distortion::{Band, spectrum};
pub use reader::PairReader;
use silcdb_engine::btree::{Root, Tree};
use silcdb_engine::{Entry, Error, Result, Table};

use self::separation::Tolerance;
use crate::{Vertex, geometry::spread};

const VERSION: u32 = 1;
/// The bits of a code. Two codes and a component make a key of 128.
const LEVELS: u32 = 48;
/// The errors that an oracle can be built for.
pub const EPSILONS: std::ops::RangeInclusive<f64> = 0.001..=0.99;

/// What the records of an oracle hold.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Contents {
    /// A distance within this error.
    pub epsilon: Option<f64>,
    /// A passage.
    pub has_passages: bool,
}

impl Contents {
    /// The columns of a stored [`leaf::Row`].
    fn columns(self) -> usize {
        if self.has_passages { 4 } else { 2 }
    }
}

/// What all pairs of a record have on a shortest path.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Passage {
    /// A vertex in neither block, or the tail of the arc.
    pub vertex: Vertex,
    /// The index among that vertex's arcs, if it is an arc.
    pub arc: Option<u32>,
}

/// One pair of blocks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Record {
    /// Its least key. It reaches up to the next record's.
    pub key: u128,
    /// The weight that stands for all its distances, if the oracle has distances.
    pub weight: Option<u64>,
    /// If the oracle has passages, and the pair is not that of a vertex with itself.
    pub passage: Option<Passage>,
}

/// Where a vertex lies among the blocks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Code {
    /// Its strong component.
    pub component: u32,
    bits: u64,
}

impl Code {
    /// Its share of a key as the source, and as the target.
    #[inline]
    pub fn shares(self) -> [u128; 2] {
        let spread = u128::from(spread((self.bits >> 32) as u16 as u32)) << 64 | u128::from(spread(self.bits as u32));
        [1, 0].map(|shift| u128::from(self.component) << (2 * LEVELS) | spread << shift)
    }
}

/// The layout of a stored oracle of either kind.
#[derive(Clone, Debug)]
pub struct Pairs {
    /// The number of records.
    pub records: u64,
    /// What they hold.
    pub contents: Contents,
    tree: Tree,
    /// By vertex: its component and the bits of its code.
    codes: Table<2>,
}

impl Pairs {
    /// Reads the layout from the catalogue.
    pub fn open(entry: &Entry) -> Result<Self> {
        let meta = &mut entry.meta(VERSION)?;
        let (records, epsilon) = (meta.varint()?, Some(meta.f64()?).filter(|&epsilon| epsilon != 0.0));
        let contents = Contents { epsilon, has_passages: meta.byte()? != 0 };
        if epsilon.map_or(!contents.has_passages, |epsilon| !EPSILONS.contains(&epsilon)) {
            return Err(Error::corrupt("an oracle is described wrongly"));
        }
        let tree = Tree { space: entry.space()?, root: Root::decode(meta)? };
        Ok(Self { records, contents, tree, codes: Table::decode(entry, meta)? })
    }
}
