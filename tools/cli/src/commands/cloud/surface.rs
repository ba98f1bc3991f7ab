//! `cloud normals`, `cloud denoise` and `cloud resample`.

use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum};
use silcdb_cloud::Operation;
use silcdb_formats::cloud::write::PlyWriter;

use super::cost::CostArguments;
use super::output::{has_ending, write_file};
use crate::failure::{Failure, Result};
use crate::{Run, arguments::output_path, terminal::note};

/// Give every point a normal, all facing one side of the surface
#[derive(Args)]
pub struct Normals {
    #[command(flatten)]
    surface: Surface,
}

/// Take noise out of the positions, or out of the normals
#[derive(Args)]
pub struct Denoise {
    /// Which of them to smooth
    #[arg(long, default_value = "bilateral")]
    filter: Filter,
    #[command(flatten)]
    surface: Surface,
}

#[derive(Clone, Copy, ValueEnum)]
enum Filter {
    /// Move each point towards the surface
    Bilateral,
    /// Leave the points in place, and average their normals
    Mollify,
}

/// Thin the points out evenly, or add more on the surface
#[derive(Args)]
pub struct Resample {
    /// How many times the points there will be, up to 64
    #[arg(long, allow_negative_numbers = true)]
    factor: f64,
    #[command(flatten)]
    surface: Surface,
}

#[derive(Args)]
struct Surface {
    /// The database
    db: PathBuf,
    /// The neighbours to which the surface is fitted at each point
    #[arg(short, default_value_t = 16)]
    k: usize,
    /// The PLY file to write, with the points' properties and in their order
    #[arg(long, short, value_name = "FILE", value_parser = output_path())]
    out: PathBuf,
    #[command(flatten)]
    cost: CostArguments,
}

impl Surface {
    fn run(&self, operation: Operation) -> Result<()> {
        if !has_ending(&self.out, "ply") {
            return Err(Failure::Usage("points are written as PLY; name a .ply file".to_owned()));
        }
        self.cost.check_apart_from(&self.out)?;
        write_file(&self.out, &self.db, |file, scratch| {
            self.cost.measure(&self.db, Some(scratch), |cloud| {
                let info = cloud.info();
                let mut writer =
                    PlyWriter::new(file, operation.count(info.points), operation.gives_normals(), &info.properties)?;
                cloud.apply(operation, self.k, |vertex| writer.write(vertex).map_err(Failure::from))?;
                let cost = cloud.cost();
                let percent = 100 * cost.repeated_points / cost.neighbourhoods.max(1);
                if percent > 0 {
                    note!("warning: {percent}% of the points have an equal one, which takes a neighbour's place; remove those, or raise -k");
                }
                Ok(())
            })
        })
    }
}

impl Run for Normals {
    fn database(&self) -> Option<&Path> {
        Some(&self.surface.db)
    }

    fn run(&self) -> Result<()> {
        self.surface.run(Operation::Normals)
    }
}

impl Run for Denoise {
    fn database(&self) -> Option<&Path> {
        Some(&self.surface.db)
    }

    fn run(&self) -> Result<()> {
        self.surface.run(match self.filter {
            Filter::Bilateral => Operation::Bilateral,
            Filter::Mollify => Operation::Mollify,
        })
    }
}

impl Run for Resample {
    fn database(&self) -> Option<&Path> {
        Some(&self.surface.db)
    }

    fn run(&self) -> Result<()> {
        self.surface.run(Operation::Resample(self.factor))
    }
}
