//! `cloud knn`, `cloud range` and `cloud merge`.

use std::io::Write;
use std::path::{Path, PathBuf};

use clap::{Args, builder::RangedU64ValueParser};
use silcdb_cloud::{Cloud, Method, Neighbourhood, Reorder, Shards, Wanted};
use silcdb_formats::cloud::write::npy_header;
use silcdb_formats::output::{self, Cell, Format, RowWriter};

use super::cost::CostArguments;
use super::output::{has_ending, write_file};
use crate::arguments::{OutputArguments, output_path};
use crate::failure::{Failure, Result};
use crate::quantities::{count, parse_distance, parse_shard};
use crate::{Run, terminal::note};

/// Find the k nearest neighbours of every point
#[derive(Args)]
pub struct Knn {
    /// How many; a point is not its own neighbour
    #[arg(short, value_parser = RangedU64ValueParser::<usize>::from(1..))]
    k: usize,
    #[command(flatten)]
    search: Search,
}

/// Find all neighbours within a distance of every point
#[derive(Args)]
pub struct Range {
    /// The greatest distance, in the units of the coordinates
    #[arg(long, value_name = "DISTANCE", allow_negative_numbers = true, value_parser = parse_distance)]
    max: f64,
    #[command(flatten)]
    search: Search,
}

/// Put together the neighbours that were found in shards
#[derive(Args)]
pub struct Merge {
    #[command(flatten)]
    target: Target,
    /// The folder that holds all the shards
    dir: PathBuf,
}

#[derive(Args)]
struct Search {
    /// Search only shard I, from 0, of N, into the folder --out; `cloud merge` puts them together
    #[arg(long, value_name = "I/N", requires = "out", value_parser = parse_shard)]
    shard: Option<[u32; 2]>,
    #[command(flatten)]
    target: Target,
    #[command(flatten)]
    cost: CostArguments,
}

#[derive(Args)]
struct Target {
    /// The database
    db: PathBuf,
    /// Write to a file: .npy for an n × k array of the nearest, or .csv for the rows
    #[arg(long, short, value_name = "FILE", conflicts_with = "format", value_parser = output_path())]
    out: Option<PathBuf>,
    #[command(flatten)]
    rows: OutputArguments,
}

/// Where neighbourhoods come from.
enum Source<'a> {
    Search(&'a Cloud, Wanted),
    Shards(Shards<'a>),
}

impl Source<'_> {
    /// The length of every neighbourhood, if the nearest were wanted.
    fn k(&self) -> Option<usize> {
        match self {
            Self::Search(cloud, Wanted::Nearest(k)) => Some((cloud.info().points as usize - 1).min(*k)),
            Self::Search(..) => None,
            Self::Shards(shards) => shards.k,
        }
    }

    fn columns(&self) -> &'static [&'static str] {
        if self.k().is_some() {
            &["point", "rank", "neighbour", "distance"]
        } else {
            &["point", "neighbour", "distance"]
        }
    }

    fn for_each(&self, visit: impl FnMut(Neighbourhood<'_>) -> Result<()>) -> Result<()> {
        match self {
            Self::Search(cloud, wanted) => cloud.neighbours(*wanted, visit),
            Self::Shards(shards) => shards.neighbours(visit),
        }
    }

    fn write_rows(&self, writer: &mut dyn RowWriter) -> Result<()> {
        let has_ranks = self.k().is_some();
        self.for_each(|found| {
            for ((&neighbour, distance), rank) in found.neighbours.iter().zip(found.distances()).zip(1..) {
                let [point, rank, neighbour] =
                    [found.point, rank, neighbour].map(|number| Cell::Integer(number.into()));
                if has_ranks {
                    writer.write(&[point, rank, neighbour, distance.into()])
                } else {
                    writer.write(&[point, neighbour, distance.into()])
                }?;
            }
            Ok(())
        })?;
        Ok(writer.finish()?)
    }

    fn write_array(&self, points: u32, k: usize, out: &mut impl Write, scratch: &Path) -> Result<()> {
        let mut row = vec![[0; size_of::<u32>()]; k];
        let mut rows = Reorder::new(points, size_of_val(&row[..]), scratch);
        self.for_each(|found| {
            row.iter_mut().zip(found.neighbours).for_each(|(bytes, neighbour)| *bytes = neighbour.to_le_bytes());
            Ok(rows.push(found.point, row.as_flattened())?)
        })?;
        out.write_all(&npy_header(points, k))?;
        rows.drain(|rows| Ok(out.write_all(rows)?))
    }
}

impl Target {
    fn write(&self, cloud: &Cloud, source: &Source<'_>) -> Result<()> {
        let usage = |message: &str| Err(Failure::Usage(message.to_owned()));
        match (&self.out, source.k()) {
            (None, _) if self.rows.format() == Format::GeoJson => {
                usage("neighbourhoods are no map; choose table, csv or json")
            }
            (None, _) => source.write_rows(&mut *self.rows.writer(source.columns())?),
            (Some(out), _) if has_ending(out, "csv") => write_file(out, &self.db, |file, _| {
                source.write_rows(&mut *output::writer(
                    Format::Csv { spreadsheet_safe: false },
                    source.columns(),
                    file,
                )?)
            }),
            (Some(out), Some(k)) if has_ending(out, "npy") => {
                write_file(out, &self.db, |file, scratch| source.write_array(cloud.info().points, k, file, scratch))
            }
            (Some(_), Some(_)) => usage("the ending of --out tells its format; name a .npy or a .csv file"),
            (Some(_), None) => usage(
                "neighbourhoods within a distance differ in length, so they are written as rows; name a .csv file",
            ),
        }
    }
}

impl Search {
    fn run(&self, wanted: Wanted) -> Result<()> {
        if self.shard.is_some() && !matches!(self.cost.method(), Method::Auto | Method::MapReduce) {
            return Err(Failure::Usage("a shard is searched by map-reduce; leave out --method".to_owned()));
        }
        self.target.out.iter().try_for_each(|out| self.cost.check_apart_from(out))?;
        self.cost.measure(&self.target.db, None, |cloud| match self.shard.zip(self.target.out.as_ref()) {
            Some(([number, count], folder)) => Ok(cloud.write_shard(wanted, number, count, folder)?),
            None => self.target.write(cloud, &Source::Search(cloud, wanted)),
        })
    }
}

impl Run for Knn {
    fn database(&self) -> Option<&Path> {
        Some(&self.search.target.db)
    }

    fn run(&self) -> Result<()> {
        self.search.run(Wanted::Nearest(self.k))
    }
}

impl Run for Range {
    fn database(&self) -> Option<&Path> {
        Some(&self.search.target.db)
    }

    fn run(&self) -> Result<()> {
        self.search.run(Wanted::Within(self.max))
    }
}

impl Run for Merge {
    fn database(&self) -> Option<&Path> {
        Some(&self.target.db)
    }

    fn run(&self) -> Result<()> {
        let cloud = super::open(&self.target.db)?;
        let shards = Shards::open(&cloud, &self.dir)?;
        let completions = count(shards.completions);
        note!(
            "Replication factor {:.3}; {completions} neighbourhoods were completed from the octree",
            shards.replication_factor
        );
        self.target.write(&cloud, &Source::Shards(shards))
    }
}
