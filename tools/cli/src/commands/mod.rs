//! The commands.

pub mod build;
pub mod compact;
pub mod demo;
pub mod generate;
pub mod import;
pub mod info;
pub mod join;
pub mod matrix;
pub mod neighbours;
pub mod objects;
pub mod render;
pub mod route;
pub mod snap;
pub mod trip;
pub mod verify;
