//! The two oracles, which answer for any two vertices by finding one record in a B+-tree.
//!
//! Both cover all pairs of vertices with pairs of *blocks*, which are sets of vertices that lie close together, and
//! store one record for each pair of blocks. They differ in what that record says of the vertices in it:
//!
//! - The *distance oracle* stores a weight that is within ε of all their distances (Sankaranarayanan and Samet,
//!   "Distance Oracles for Spatial Networks", 2009).
//! - A *path-coherent pair* stores a [`StemCut`] that lies on a shortest path between any two of them, and may store
//!   such a weight too (chapter 5 of Sankaranarayanan, "Scalable Query Processing on Spatial Networks", 2008).
//!
//! The invariant: any two vertices of one strong component have a key, and the last record at or before that key is
//! true of them. Vertices of different strong components have no key.
//!
//! | Step | Modules |
//! |---|---|
//! | Halve each component into a tree of blocks, and measure them | `block`, `block_tree`, `representatives` |
//! | Give each pair of blocks a range of keys | `key`, `block_pair` |
//! | Split pairs until they pass a test | `decompose`, with `separation` and `coherence` |
//! | Store the records | `assemble`, `leaf`, `weight_codec` |
//! | Look up a record, or a whole path | `reader`, `tree_reader`, `unfold` |
//!
//! `hashed` has both oracles in another form, which takes more room and answers in constant time.
//!
//! `distortion` stores nothing. It uses the same blocks to compare network distances with straight lines.

mod assemble;
mod block;
mod block_pair;
mod block_tree;
#[cfg(feature = "pcp")]
mod coherence;
mod decompose;
mod distortion;
mod hashed;
mod key;
mod leaf;
mod reader;
mod representatives;
mod separation;
mod tree_reader;
#[cfg(feature = "pcp")]
mod unfold;
mod weight_codec;

pub use assemble::PairAssembler;
pub use decompose::PairProducer;
pub use distortion::{Band, spectrum};
pub use hashed::{HashAssembler, HashProducer};
pub use key::VertexCode;
pub use reader::PairReader;
use silcdb_engine::btree::{Root, Tree};
use silcdb_engine::codec::{Decoder, Encode};
use silcdb_engine::{Entry, Error, Result, Space, Table};

use crate::Vertex;

const VERSION: u32 = 1;
/// The errors that an oracle can be built for.
pub const EPSILONS: std::ops::RangeInclusive<f64> = 0.001..=0.99;
/// What the catalogue gives as ε for an oracle that has no distances.
const NO_EPSILON: f64 = 0.0;

/// Which fields the records of an oracle have. They have at least one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct RecordFields {
    /// The error of their weights, if they have weights.
    pub epsilon: Option<f64>,
    /// Whether they have stem-cuts.
    pub has_stem_cuts: bool,
}

impl RecordFields {
    fn encode(self, meta: &mut Vec<u8>) {
        meta.put_f64(self.epsilon.unwrap_or(NO_EPSILON));
        meta.push(self.has_stem_cuts.into());
    }

    fn decode(meta: &mut Decoder<'_>) -> Result<Self> {
        let epsilon = Some(meta.f64()?).filter(|&epsilon| epsilon != NO_EPSILON);
        let has_stem_cuts = meta.byte()? != 0;
        let is_sound = match epsilon {
            Some(epsilon) => EPSILONS.contains(&epsilon),
            None => has_stem_cuts,
        };
        if is_sound {
            Ok(Self { epsilon, has_stem_cuts })
        } else {
            Err(Error::corrupt("an oracle is described wrongly"))
        }
    }
}

/// How the records of an oracle are found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Filing {
    /// They are pairs of blocks in a B+-tree.
    Tree,
    /// They are pairs of a vertex and a block, by distance class.
    Hash,
}

/// A vertex or an arc that lies on a shortest path from every source of a pair of blocks to every target (section 5.2
/// of "Scalable Query Processing on Spatial Networks").
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct StemCut {
    /// A vertex in neither block, or the tail of the arc.
    pub vertex: Vertex,
    /// The index among that vertex's arcs, if it is an arc.
    pub arc: Option<u32>,
}

/// What an oracle stores of one pair of blocks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PairRecord {
    /// Its least key. It holds all keys from there up to the next record's.
    pub key: u128,
    /// The weight that stands for all its distances, if the oracle has distances.
    pub weight: Option<u64>,
    /// Its stem-cut, if the oracle has those and the pair is not that of a vertex with itself.
    pub stem_cut: Option<StemCut>,
}

/// The layout of a stored oracle of either kind.
#[derive(Clone, Debug)]
pub struct Pairs {
    /// The number of records.
    pub records: u64,
    /// What they hold.
    pub fields: RecordFields,
    layout: Layout,
}

#[derive(Clone, Debug)]
enum Layout {
    Tree {
        tree: Tree,
        /// By vertex: the two parts of its [`VertexCode`].
        codes: Table<2>,
    },
    Hash {
        space: Space,
        vertices: Table<4>,
    },
}

impl Pairs {
    /// Reads the layout from the catalogue.
    pub fn open(entry: &Entry, filing: Filing) -> Result<Self> {
        let meta = &mut entry.meta(VERSION)?;
        let records = meta.varint()?;
        let fields = RecordFields::decode(meta)?;
        let space = entry.space()?;
        let layout = match filing {
            Filing::Tree => {
                Layout::Tree { tree: Tree { space, root: Root::decode(meta)? }, codes: Table::decode(entry, meta)? }
            }
            Filing::Hash => Layout::Hash { space, vertices: Table::decode(entry, meta)? },
        };
        Ok(Self { records, fields, layout })
    }
}
