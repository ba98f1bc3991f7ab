//! The commands.

pub mod bench;
pub mod build;
#[cfg(feature = "cloud")]
pub mod cloud;
pub mod compact;
pub mod completions;
pub mod demo;
pub mod distance;
pub mod export;
pub mod generate;
pub mod import;
pub mod info;
pub mod join;
pub mod matrix;
mod nearest_lists;
pub mod neighbours;
pub mod objects;
pub mod path;
pub mod reach;
pub mod render;
pub mod roads;
pub mod snap;
pub mod sql;
pub mod trip;
pub mod verify;
