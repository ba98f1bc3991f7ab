//! Hub labels (Abraham, Delling, Goldberg and Werneck, "Hierarchical Hub Labelings for Shortest Paths", 2012).
//!
//! Each vertex has its distances to a few *hubs*, and unless the network is symmetric a second label with distances
//! from them. Between any two vertices, some hub that both labels hold lies on a shortest path.
//!
//! `search_space` finds the hubs with the help of `summit`, `label` is the stored form, and `build` writes the index.
//! Queries read it through `reader`, and the builders of the oracles through `cache`.

mod batch;
mod build;
mod cache;
mod label;
mod reader;
mod search_space;
mod summit;
mod table;

pub use build::{LabelAssembler, LabelProducer};
pub(crate) use cache::LabelCache;
pub use cache::LabelSource;
pub use reader::LabelReader;
use silcdb_engine::{Entry, Error, Result, Space, Table};
pub use table::HubTable;

use crate::{Direction, Vertex, hierarchy::TOP_TIER};

/// The name of the index's segment.
pub const NAME: &str = "labels";
const VERSION: u32 = 1;
/// A label is read from both ends, so all of it is fetched at once. A hub takes about four bytes.
const BYTES_PREFETCHED_PER_HUB: usize = 5;
const MOST_HUBS_PREFETCHED: u64 = 200;

/// A hub's number. The highest vertices of the hierarchy, which all labels draw on, come first. Any other vertex
/// follows at its own number, so the rest of a label lies in a short range.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Hub(pub(crate) u32);

impl Hub {
    /// How many numbers are kept for the highest vertices.
    pub(crate) const TOP: u32 = TOP_TIER as u32;

    /// The hub that a vertex is. `top` has the highest vertices, in Morton order.
    fn of(vertex: Vertex, top: &[Vertex]) -> Self {
        Self(top.binary_search(&vertex).map_or(Self::TOP + vertex.0, |index| index as u32))
    }

    /// The hub that a slot of the hierarchy is, given a way to find the `vertex` of one below the top tier.
    #[inline]
    pub(crate) fn of_slot(slot: u32, vertex: impl FnOnce() -> Result<Vertex>) -> Result<Self> {
        Ok(Self(if slot < Self::TOP { slot } else { Self::TOP.wrapping_add(vertex()?.0) }))
    }

    /// Its vertex, unless it is one of the highest.
    pub(crate) fn vertex(self) -> Option<Vertex> {
        self.0.checked_sub(Self::TOP).map(Vertex)
    }

    /// Its vertex, or the first vertex if it is one of the highest.
    pub(crate) fn anchor(self) -> Vertex {
        Vertex(self.0.saturating_sub(Self::TOP))
    }
}

/// The layout of stored labels.
#[derive(Clone, Debug)]
pub struct Labels {
    /// The number of hubs in all labels.
    pub hubs: u64,
    /// The pages that they take.
    pub pages: u64,
    /// One if the network is symmetric, and two otherwise.
    directions: u64,
    space: Space,
    /// By vertex and then direction: the address of a label.
    directory: Table<1>,
    /// Most labels are no longer.
    typical_bytes: usize,
}

impl Labels {
    /// Reads the layout from the catalogue.
    pub fn open(entry: &Entry) -> Result<Self> {
        let meta = &mut entry.meta(VERSION)?;
        let hubs = meta.varint()?;
        let directions = meta.varint()?;
        if !(1..=2).contains(&directions) {
            return Err(Error::corrupt("the labels have neither one direction nor two"));
        }
        let directory = Table::decode(entry, meta)?;
        let mean_hubs = hubs / directory.rows().max(1);
        let typical_bytes =
            (mean_hubs.min(MOST_HUBS_PREFETCHED) as usize + 1) * BYTES_PREFETCHED_PER_HUB + label::BITMAP_BYTES;
        Ok(Self { hubs, pages: entry.pages(), directions, space: entry.space()?, directory, typical_bytes })
    }

    /// The row of a label in the directory. In a symmetric network, the one label serves both directions.
    #[inline(always)]
    fn row(&self, vertex: Vertex, direction: Direction) -> u64 {
        row(vertex, direction, self.directions)
    }
}

#[inline(always)]
fn row(vertex: Vertex, direction: Direction, directions: u64) -> u64 {
    vertex.row() * directions + (direction as u64).min(directions - 1)
}
