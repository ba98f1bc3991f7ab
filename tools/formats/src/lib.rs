//! Readers and writers of network, object and result files.
//!
//! Readers stream. Input that could mean two things is refused with an [`InputError`] that names the remedy.

pub mod error;
pub mod feature;
pub mod geojson;
mod kind;
pub mod locations;
pub mod network;
pub mod objects;
pub mod osm;
pub mod output;
pub mod queries;
pub mod source;
pub mod table;
pub mod wkt;
mod xml;

pub use error::{InputError, Result};
pub use kind::{FileKind, detect};
