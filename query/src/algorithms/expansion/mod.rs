//! Dijkstra's algorithm on the stored network, towards one place or towards the objects of a set. It needs no index.

pub mod dijkstra;
mod ine;
mod wavefront;

pub(super) use self::ine::NetworkExpansion;
pub use self::wavefront::Wavefront;
