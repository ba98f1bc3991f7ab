//! Readers and writers of network, object and result files.
//!
//! Readers stream, and hold no more of a file than the [`limits`] allow. Input that could mean two things is refused
//! with an [`InputError`] that names the remedy.
//!
//! Every format that has rows and columns is read as a [`table::Table`]. So the meaning of columns is settled once, in
//! [`network`], [`objects`], [`queries`] and [`road_changes`], and a new format of that sort needs only a file in
//! `decoders`.
//!
//! The cargo features `geopackage`, `parquet`, `shapefile` and `xlsx` add those formats, and `cloud` those of point
//! clouds.

#[cfg(feature = "zip")]
mod archive;
#[cfg(feature = "cloud")]
pub mod cloud;
mod decoders;
pub mod error;
mod geojson;
pub mod geometry;
mod input;
mod json;
pub mod keys;
mod kind;
pub mod limits;
pub mod locations;
pub mod network;
pub mod objects;
pub mod osm;
pub mod output;
mod producer;
pub mod queries;
pub mod road_changes;
pub mod source;
pub mod table;
mod threads;
mod xml;

pub use error::{FilePosition, InputError, Result};
pub use kind::{FileKind, detect};
