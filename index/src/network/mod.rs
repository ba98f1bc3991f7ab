//! The road network: directed, not necessarily connected, and fixed once imported.
//!
//! Vertices are numbered in Morton order, so neighbours share pages. *Roads* are the input as it was given, with
//! parallel roads and loops. *Arcs* are what routing needs of them: the lightest way from each vertex to each other.

mod course;
mod graph;
mod import;
mod keys;
mod loose_quadtree;
mod probe;
mod reader;
mod shape;
mod snap;

pub use course::Course;
pub use graph::Graph;
pub use import::{NetworkBuilder, NetworkError, NewRoad, PreparedNetwork, Weight};
pub use keys::KeyReader;
pub use reader::{ArcReader, RoadReader, VertexReader};
use silcdb_engine::codec::{Decoder, Encode};
use silcdb_engine::{Entry, Error, Lists, Result, Space, Table};

use crate::geometry::{Grid, Point, Rectangle};
use crate::{Distance, Units, Vertex};

/// The name of the network's segment.
pub const NAME: &str = "network";
/// Version 2 adds the seam of a grid. A network that has none is written as version 1.
const VERSION: u32 = 2;

/// The most vertices that a network may have.
pub const MAX_VERTICES: usize = 500_000_000;
/// The most roads that a network may have.
pub const MAX_ROADS: usize = 1_000_000_000;
/// The most neighbours that a vertex may have arcs to.
pub const MAX_DEGREE: usize = 4096;
/// No cost of a shortest path reaches this, even with a first edge in the bits below it.
pub(crate) const COST_LIMIT: u64 = 1 << 61;

/// The lightest way from one vertex to a neighbour.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct NetworkArc {
    /// The neighbour.
    pub head: Vertex,
    /// The weight.
    pub weight: u64,
}

/// Orders paths by their weight and then by their number of weightless arcs, in one integer: their *cost*.
///
/// Every arc costs something, so following first edges always makes progress, even round a cycle of weight zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Costs {
    /// The low bits that count weightless arcs; none if the network has no such arc.
    pub zero_bits: u32,
}

impl Costs {
    /// The cost of an arc.
    #[inline]
    pub fn of_arc(self, weight: u64) -> u64 {
        (weight << self.zero_bits).clamp(1, COST_LIMIT)
    }

    /// The weight of a shortest path of this cost.
    #[inline]
    pub fn weight(self, cost: u64) -> u64 {
        cost >> self.zero_bits
    }
}

/// The facts about a network that are kept in the catalogue.
#[derive(Clone, Debug, PartialEq)]
pub struct Facts {
    /// The number of vertices.
    pub vertices: u32,
    /// The number of roads.
    pub roads: u32,
    /// The number of directions in which roads are open, counting parallel roads and loops.
    pub directions: u32,
    /// The number of weakly connected components.
    pub weak_components: u32,
    /// The number of strongly connected components.
    pub strong_components: u32,
    /// The number of vertices in the largest strong component.
    pub largest_component: u32,
    /// Whether every arc has an opposite of the same weight.
    pub is_symmetric: bool,
    /// Whether any vertex has a key that is not an integer.
    pub has_text_keys: bool,
    /// The scale of the weights.
    pub units: Units,
    /// What the weights measure, if the input said.
    pub unit_name: String,
    /// The order of paths.
    pub costs: Costs,
    /// The tie to the user's coordinates.
    pub grid: Grid,
    /// The north-east corner of the roads; the south-west one is the grid's.
    pub corner: Point,
    /// No arc weighs less than this times its straight line. It may be zero.
    pub least_ratio: f64,
}

impl Facts {
    /// A lower bound on the distance from any vertex in one rectangle to any in another.
    #[inline]
    pub fn straight_line(&self, from: impl Into<Rectangle>, to: impl Into<Rectangle>) -> Distance {
        Distance::new(self.least_ratio * self.grid.metric.least_squared(from.into(), to.into()).sqrt())
    }

    /// The earliest version of the entry that can describe the network.
    fn version(&self) -> u32 {
        if self.grid.has_seam() { VERSION } else { 1 }
    }

    fn encode(&self, out: &mut Vec<u8>) {
        let components = [self.weak_components, self.strong_components, self.largest_component];
        for count in [[self.vertices, self.roads, self.directions], components].into_iter().flatten() {
            out.put_varint(count.into());
        }
        out.extend([
            self.is_symmetric.into(),
            self.has_text_keys.into(),
            self.units.decimals,
            self.costs.zero_bits as u8,
        ]);
        out.put_bytes(self.unit_name.as_bytes());
        self.grid.encode(out);
        out.put_varint(self.corner.morton());
        out.put_f64(self.least_ratio);
    }

    fn decode(meta: &mut Decoder<'_>) -> Result<Self> {
        Ok(Self {
            vertices: meta.narrow()?,
            roads: meta.narrow()?,
            directions: meta.narrow()?,
            weak_components: meta.narrow()?,
            strong_components: meta.narrow()?,
            largest_component: meta.narrow()?,
            is_symmetric: meta.byte()? != 0,
            has_text_keys: meta.byte()? != 0,
            units: Units { decimals: meta.byte()? },
            costs: Costs { zero_bits: meta.byte()?.into() },
            unit_name: meta.text()?.to_owned(),
            grid: Grid::decode(meta)?,
            corner: Point::from_morton(meta.varint()?),
            least_ratio: meta.f64()?,
        })
    }
}

/// The layout of a stored network.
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
    keys: keys::Keys,
    road_index: loose_quadtree::LooseQuadtree,
}

impl Network {
    /// Reads the layout from the catalogue.
    pub fn open(entry: &Entry) -> Result<Self> {
        let meta = &mut entry.meta(VERSION)?;
        let facts = Facts::decode(meta)?;
        let network = Self {
            space: entry.space()?,
            arcs: Lists::decode(entry, meta)?,
            incoming: (!facts.is_symmetric).then(|| Lists::decode(entry, meta)).transpose()?,
            vertices: Table::decode(entry, meta)?,
            first_roads: Table::decode(entry, meta)?,
            roads: Table::decode(entry, meta)?,
            keys: keys::Keys::decode(entry, meta, facts.has_text_keys)?,
            road_index: loose_quadtree::LooseQuadtree::decode(entry, meta)?,
            facts,
        };
        let Facts { vertices, roads, costs, .. } = network.facts;
        if network.vertices.rows() != vertices.into()
            || network.roads.rows() != roads.into()
            || !(1..=MAX_VERTICES).contains(&(vertices as usize))
            || costs.zero_bits > 32
        {
            return Err(Error::corrupt("the network's counts disagree"));
        }
        Ok(network)
    }
}
