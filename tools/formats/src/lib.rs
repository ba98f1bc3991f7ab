//! Readers and writers of network, object and result files.
//!
//! Readers stream. Input that could mean two things is refused with an [`InputError`] that names the remedy.

pub mod error;
pub mod locations;
pub mod network;
pub mod objects;
pub mod output;
pub mod source;
pub mod table;

pub use error::{InputError, Result};
