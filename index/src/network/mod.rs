//! The road network: directed, not necessarily connected, and fixed once imported but for its `weights`.
//!
//! Vertices are numbered in Morton order, so neighbours share pages. *Roads* are the input as it was given, with
//! parallel roads and loops. *Arcs* are what routing needs of them: the lightest way from each vertex to each other.
//!
//! Where turn rules, barriers or destination-only areas make a route's future depend on its past, import stores several
//! *copies* of a vertex. Arcs and indexes know only those, and [`PortalReader`] tells which serve a place.
//!
//! [`NetworkBuilder`] collects the input, and [`PreparedNetwork`] puts it in order and writes it. [`Network`] is the
//! stored layout, from which queries get their readers. [`Graph`] is a copy in memory for the builders of indexes.

mod copies;
mod costs;
mod course;
mod details;
mod facts;
mod graph;
mod import;
mod keys;
mod line_bound;
mod loose_quadtree;
mod probe;
mod reader;
mod shape;
mod snap;
mod weights;

pub(crate) use copies::PortalLayout;
pub use copies::{Crossing, PortalReader, VertexCounts};
pub(crate) use costs::COST_LIMIT;
pub use costs::Costs;
pub use course::Course;
pub use details::{Details, DetailsReader, Measure, NamedRoad, RuleCounts};
pub use facts::Facts;
pub use graph::Graph;
pub use import::{NetworkBuilder, NetworkError, NewRoad, PreparedNetwork, TurnRule, Weight};
pub use keys::KeyReader;
pub use line_bound::LineBound;
pub use reader::{ArcReader, RoadReader, VertexReader};
use silcdb_engine::{Entry, Error, Lists, Result, Space, Table};
pub use snap::Snapping;
pub use weights::{Baseline, ChangeEditor, ChangeFacts, Changes, RoadWeights};

use crate::Vertex;

/// The name of the network's segment.
pub const NAME: &str = "network";
/// Version 2 adds the seam of a grid, and version 3 the copies of vertices and the expansion of cells. Version 4 says
/// that other weights lie over it. A network is written in the earliest version that can describe it.
const VERSION: u32 = 4;
const VERSION_AS_IMPORTED: u32 = 3;
const VERSION_WITHOUT_COPIES: u32 = 2;
const VERSION_WITHOUT_SEAM: u32 = 1;

/// The most vertices that a network may have.
pub const MAX_VERTICES: usize = 500_000_000;
/// The most roads that a network may have.
pub const MAX_ROADS: usize = 1_000_000_000;
/// The most neighbours that a vertex may have arcs to.
pub const MAX_DEGREE: usize = 4096;

/// The lightest way from one vertex to a neighbour.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct NetworkArc {
    /// The neighbour.
    pub head: Vertex,
    /// The weight.
    pub weight: u64,
}

/// The layout of a stored network, as one view of its weights has it.
#[derive(Clone, Debug)]
pub struct Network {
    /// What is known without reading a page.
    pub facts: Facts,
    space: Space,
    /// By vertex: the head and the weight of each arc.
    arcs: Lists<2>,
    /// The same for the arcs that enter each vertex, unless the network is symmetric.
    incoming: Option<Lists<2>>,
    /// By vertex: x, y, weak component, strong component. Components are numbered from the largest down.
    vertices: Table<4>,
    /// By vertex, and one more: the first road that has it as its tail.
    first_roads: Table<1>,
    /// By road: tail, head, the weight from each plus one (0 if closed), the address of its shape plus one.
    roads: Table<5>,
    keys: keys::VertexKeys,
    road_index: loose_quadtree::LooseQuadtree,
    /// If any vertex has more than one.
    copies: Option<copies::Copies>,
    /// The weights of the last refresh, if the view has those.
    pub baseline: Option<Baseline>,
    /// The changes since, if the view has those.
    pub changes: Option<Changes>,
    overlay: weights::Overlay,
}

impl Network {
    /// Reads the layout of the imported network from the catalogue.
    pub fn open(entry: &Entry) -> Result<Self> {
        let meta = &mut entry.meta(VERSION)?;
        let facts = Facts::decode(meta)?;
        let mut network = Self {
            space: entry.space()?,
            arcs: Lists::decode(entry, meta)?,
            incoming: (!facts.is_symmetric).then(|| Lists::decode(entry, meta)).transpose()?,
            vertices: Table::decode(entry, meta)?,
            first_roads: Table::decode(entry, meta)?,
            roads: Table::decode(entry, meta)?,
            keys: keys::VertexKeys::decode(entry, meta, facts.has_text_keys)?,
            road_index: loose_quadtree::LooseQuadtree::decode(entry, meta)?,
            copies: None,
            baseline: None,
            changes: None,
            overlay: weights::Overlay::default(),
            facts,
        };
        // The description that the first release wrote ends here.
        if !meta.rest().is_empty() {
            network.facts.line.decode_usual(meta)?;
            network.road_index.expansion = loose_quadtree::Expansion::decode(meta)?;
            network.copies = (!meta.rest().is_empty()).then(|| copies::Copies::decode(entry, meta)).transpose()?;
        }
        let Facts { vertices, roads, costs, .. } = network.facts;
        let is_sound = network.vertices.rows() == vertices.into()
            && network.roads.rows() == roads.into()
            && (1..=MAX_VERTICES).contains(&(vertices as usize))
            && costs.zero_bits <= u32::BITS;
        if !is_sound {
            return Err(Error::corrupt("the network's counts disagree"));
        }
        Ok(network)
    }
}
