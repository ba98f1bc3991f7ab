//! `generate`.

use std::fs::File;
use std::path::{Path, PathBuf};

use clap::Args;

use crate::failure::{Failure, Result};
use crate::{Run, quantities::count, terminal::note};

/// Make up a road network, and write it as DIMACS files
#[derive(Args)]
pub struct Generate {
    /// The files are this with .gr and .co added
    out_prefix: PathBuf,
    /// The number of vertices
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=50_000_000))]
    vertices: u32,
    /// The same seed gives the same network
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// Replace the files if they exist
    #[arg(long)]
    force: bool,
}

impl Run for Generate {
    fn database(&self) -> Option<&Path> {
        None
    }

    fn run(&self) -> Result<()> {
        let [arcs, positions] = [".gr", ".co"].map(|ending| {
            let mut name = self.out_prefix.clone().into_os_string();
            name.push(ending);
            PathBuf::from(name)
        });
        if let Some(path) = [&arcs, &positions].into_iter().find(|path| !self.force && path.exists()) {
            return Err(Failure::Message(format!(
                "{} already exists; choose another name, or pass --force",
                path.display()
            )));
        }
        let network = silcdb_generate::generate(self.vertices as usize, self.seed);
        File::create(&arcs)
            .and_then(|file| network.write_arcs(file))
            .map_err(|error| Failure::writing(&arcs, error))?;
        let written = File::create(&positions).and_then(|file| network.write_positions(file));
        written.map_err(|error| Failure::writing(&positions, error))?;
        let [vertex_count, arc_count] =
            [network.positions.len(), network.arcs.len()].map(|length| count(length as u64));
        note!("Wrote {arc_count} arcs to {} and {vertex_count} vertices to {}", arcs.display(), positions.display());
        Ok(())
    }
}
