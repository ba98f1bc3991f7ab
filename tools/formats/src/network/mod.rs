//! Readers of network files.

mod dimacs;

use std::path::{Path, PathBuf};

use silcdb::{Coordinates, NetworkBuilder};

use crate::{Result, table::TableOptions};

/// What the user states about a network. The rest is detected.
#[derive(Clone, Debug, Default)]
pub struct ImportOptions {
    /// `--nodes`: a second file with the positions of the vertices.
    pub nodes: Option<PathBuf>,
    /// `--undirected`: every road is open both ways.
    pub undirected: bool,
    /// `--coordinates`: what the positions mean.
    pub coordinates: Option<Coordinates>,
    /// How text is read.
    pub table: TableOptions,
}

/// A network that has been read.
pub struct Imported {
    /// Its vertices and roads.
    pub network: NetworkBuilder,
    /// The name of the format.
    pub format: &'static str,
    /// What the reader chose or skipped, a sentence each.
    pub notes: Vec<String>,
}

/// Reads a network.
pub fn read(path: &Path, options: &ImportOptions) -> Result<Imported> {
    dimacs::read(path, options)
}
