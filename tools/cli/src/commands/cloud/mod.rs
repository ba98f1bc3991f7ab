//! `cloud`: the commands for point clouds.

mod cost;
mod import;
mod neighbours;
mod output;
mod surface;

use std::path::Path;

use clap::Subcommand;
use serde_json::{Value, json};
use silcdb_cloud::{Cloud, Info, Options};

use crate::quantities::{bytes, count};
use crate::{Run, failure::Result};

/// Find the neighbours of every point of a scan, and use them
#[derive(Subcommand)]
pub enum CloudCommand {
    Import(import::Import),
    Knn(neighbours::Knn),
    Range(neighbours::Range),
    Merge(neighbours::Merge),
    Normals(surface::Normals),
    Denoise(surface::Denoise),
    Resample(surface::Resample),
}

impl CloudCommand {
    pub fn as_run(&self) -> &dyn Run {
        match self {
            Self::Import(command) => command,
            Self::Knn(command) => command,
            Self::Range(command) => command,
            Self::Merge(command) => command,
            Self::Normals(command) => command,
            Self::Denoise(command) => command,
            Self::Resample(command) => command,
        }
    }
}

/// For a command that has no cost flags.
pub fn open(path: &Path) -> Result<Cloud> {
    Ok(Cloud::open(path, &Options::default())?)
}

/// As named lines, and as JSON.
pub fn describe(info: &Info) -> (Vec<(String, String)>, Value) {
    let [low, high] = info.bounds.map(|[x, y, z]| format!("{x},{y},{z}"));
    let properties = Vec::from_iter(info.properties.iter().map(|property| property.name.as_str()));
    let lines = [
        ("points", count(info.points.into())),
        ("coordinates", format!("from {low} to {high}")),
        ("properties", if properties.is_empty() { "none".to_owned() } else { properties.join(", ") }),
        ("octree", format!("{} leaves of up to {} points", count(info.leaves), info.bucket)),
        ("file", format!("{} in pages of {} bytes", bytes(info.file_bytes), count(info.page_size as u64))),
    ];
    let json = json!({
        "points": info.points,
        "bounds": info.bounds,
        "properties": properties,
        "bucket": info.bucket,
        "leaves": info.leaves,
        "page_size": info.page_size,
        "file_bytes": info.file_bytes,
    });
    (lines.into_iter().map(|(name, value)| (name.to_owned(), value)).collect(), json)
}
