//! The structures that silcdb stores: the road network, its indexes and its object sets.
//!
//! Each has a folder with its layout, its builder and its reader. A layout is a small value decoded from the
//! catalogue; a reader is a layout with cursors, and sees pages only through the buffer pool. Builders work on the
//! network in memory and stream their output into the file.
//!
//! | Module | Holds |
//! |---|---|
//! | [`network`] | Vertices, roads and arcs, with their import and with snapping |
//! | [`objects`] | Sets of objects that are placed on the network |
//! | [`hierarchy`] | The contraction hierarchy |
//! | [`silc`] | A shortest-path quadtree for each vertex |
//! | [`labels`] | Hub labels |
//! | [`landmarks`] | Distances between each vertex and a few landmarks |
//! | [`pairs`] | The distance oracle and the path-coherent pairs |
//! | [`geometry`] | The grid of positions, its Morton order, and straight lines |
//!
//! The root has what they share, such as [`Vertex`], [`Place`] and [`Distance`].
//!
//! This crate is an implementation detail of the `silcdb` crate and makes no promise of a stable interface beyond
//! what that crate re-exports.

mod adjacency;
mod distance;
pub mod geometry;
pub mod hierarchy;
mod job;
mod key;
pub mod labels;
pub mod landmarks;
mod lanes;
mod memory;
mod min_heap;
pub mod network;
pub mod objects;
pub mod pairs;
mod pieces;
mod place;
mod quadtree;
mod scramble;
pub mod silc;
mod units;
mod vertex_map;
mod work_counters;
mod workers;

pub use distance::{Distance, DistanceInterval};
pub use job::{Job, Progress};
pub use key::{Key, KeyType, MAX_KEY_BYTES, is_valid_key};
pub use memory::{Claim, Memory};
pub use min_heap::MinHeap;
pub use pieces::{Assembler, Producer};
pub use place::{Direction, End, Place, Portal, PortalId, Portals, Road, RoadId, Site, Spot, Vertex};
pub use silcdb_engine::Kernel;
pub use units::Units;
pub use vertex_map::{VertexMap, VertexSlot};
pub use work_counters::WorkCounters;
pub use workers::Workers;
