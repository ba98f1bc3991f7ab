//! `import`.

use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum};
use silcdb::{Coordinates, Error, Options};
use silcdb_formats::network::{self, ColumnNames, DirectionValues, ImportOptions, Measure, Profile};

use super::info::describe_network;
use crate::arguments::{TableArguments, check_distinct, output_path};
use crate::failure::{Failure, Result};
use crate::{Run, quantities, terminal::note};

/// Make a database from a network file
#[derive(Args)]
pub struct Import {
    /// The database to make
    #[arg(value_parser = output_path())]
    db: PathBuf,
    /// The network: OpenStreetMap (PBF, XML or Overpass JSON), a table of edges (CSV, xlsx, Parquet or a bare list), a
    /// map of lines (GeoJSON, Shapefile, GeoPackage or GeoParquet), GraphML, TNTP, a DIMACS .gr or a .cedge file,
    /// plain or compressed; `-` for standard input
    file: PathBuf,
    /// The positions of the vertices: a table or a map of nodes, a TNTP node file, a DIMACS .co or a .cnode file
    #[arg(long, value_name = "FILE")]
    nodes: Option<PathBuf>,
    /// The layer, sheet or archived file that holds them [default: the only one that fits]
    #[arg(long, value_name = "NAME", requires = "nodes")]
    nodes_layer: Option<String>,
    /// Open every road in both directions
    #[arg(long, conflicts_with = "direction_column")]
    undirected: bool,
    /// Take each line or row for one direction
    #[arg(long, conflicts_with_all = ["undirected", "reverse_weight_column"])]
    directed: bool,
    /// Who travels an OpenStreetMap network [default: car]
    #[arg(long, value_name = "WHO")]
    profile: Option<ProfileName>,
    /// What roads are weighed by [default: the file's weights, or else length]
    #[arg(long, value_name = "MEASURE", conflicts_with = "weight_column")]
    weight: Option<MeasureName>,
    /// Read OpenStreetMap without turn rules, barriers, ferries or destination rules, and with speeds at the limit
    #[arg(long)]
    plain: bool,
    /// A table of your own speeds and access for OpenStreetMap, with the columns `tag`, `speed`, `access` and `delay`
    #[arg(long, value_name = "FILE")]
    overrides: Option<PathBuf>,
    /// A table of turn rules: each `path` of road ids is forbidden, or adds its `cost`
    #[arg(long, value_name = "FILE")]
    turns: Option<PathBuf>,
    /// The columns or tags that roads keep, or `all` [default: their names and classes]
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    road_attributes: Option<Vec<String>>,
    /// What the positions mean [default: detected]
    #[arg(long, value_name = "KIND")]
    coordinates: Option<CoordinatesName>,
    /// The decimal places to keep of each weight [default: as needed]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(0..=15))]
    decimals: Option<u8>,
    /// The size of a page: a power of two from 1KiB to 64KiB
    #[arg(long, value_name = "BYTES", default_value = "4096", value_parser = parse_page_size)]
    page_size: usize,
    /// The most memory to use; a network that needs more is refused
    #[arg(long, value_name = "SIZE", value_parser = quantities::parse_bytes)]
    memory: Option<u64>,
    /// Replace the database if it exists
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    table: TableArguments,
    #[command(flatten)]
    columns: ColumnArguments,
}

#[derive(Args)]
#[command(next_help_heading = "Columns, attributes or properties with unusual names")]
struct ColumnArguments {
    /// The vertex at which an edge starts
    #[arg(long, value_name = "NAME")]
    source_column: Option<String>,
    /// The vertex at which an edge ends
    #[arg(long, value_name = "NAME")]
    target_column: Option<String>,
    /// The weight from source to target
    #[arg(long, value_name = "NAME")]
    weight_column: Option<String>,
    /// The weight from target to source; negative or empty where that way is closed
    #[arg(long, value_name = "NAME")]
    reverse_weight_column: Option<String>,
    /// Which ways an edge is open, spelled as `oneway` is or as --direction-values says
    #[arg(long, value_name = "NAME")]
    direction_column: Option<String>,
    /// Its values for forward, backward, both ways and optionally closed, such as W,A,T; join alternatives by `|`
    #[arg(long, value_name = "VALUES", allow_hyphen_values = true, requires = "direction_column")]
    direction_values: Option<DirectionValues>,
    /// The id of a road
    #[arg(long, value_name = "NAME")]
    road_id_column: Option<String>,
    /// The key of a node
    #[arg(long, value_name = "NAME")]
    id_column: Option<String>,
    /// The longitude or x of a node
    #[arg(long, value_name = "NAME")]
    x_column: Option<String>,
    /// The latitude or y of a node
    #[arg(long, value_name = "NAME")]
    y_column: Option<String>,
}

impl ColumnArguments {
    fn names(&self) -> ColumnNames {
        ColumnNames {
            source: self.source_column.clone(),
            target: self.target_column.clone(),
            weight: self.weight_column.clone(),
            reverse_weight: self.reverse_weight_column.clone(),
            direction: self.direction_column.clone(),
            road_id: self.road_id_column.clone(),
            id: self.id_column.clone(),
            x: self.x_column.clone(),
            y: self.y_column.clone(),
        }
    }
}

#[derive(Clone, Copy, ValueEnum)]
enum ProfileName {
    Car,
    #[value(alias = "bicycle")]
    Bike,
    #[value(alias = "walk")]
    Foot,
}

#[derive(Clone, Copy, ValueEnum)]
enum MeasureName {
    Length,
    Time,
}

#[derive(Clone, Copy, ValueEnum)]
enum CoordinatesName {
    Lonlat,
    Planar,
}

fn parse_page_size(text: &str) -> Result<usize, String> {
    let bytes = quantities::parse_bytes(text)?;
    if bytes.is_power_of_two() && (1024..=65536).contains(&bytes) {
        Ok(bytes as usize)
    } else {
        Err("choose a power of two from 1024 to 65536".to_owned())
    }
}

impl Run for Import {
    fn database(&self) -> Option<&Path> {
        Some(&self.db)
    }

    fn run(&self) -> Result<()> {
        let other_files = [&self.nodes, &self.turns, &self.overrides].into_iter().flat_map(Option::as_deref);
        check_distinct(&self.db, other_files.chain([&*self.file]))?;
        let destination = Options::new().page_size(self.page_size).overwrite(self.force).destination(&self.db)?;
        let options = ImportOptions {
            nodes: self.nodes.clone(),
            nodes_layer: self.nodes_layer.clone(),
            undirected: self.undirected,
            directed: self.directed,
            direction_values: self.columns.direction_values.clone(),
            coordinates: self.coordinates.map(|name| match name {
                CoordinatesName::Lonlat => Coordinates::LonLat,
                CoordinatesName::Planar => Coordinates::Planar,
            }),
            profile: self.profile.map(|name| match name {
                ProfileName::Car => Profile::Car,
                ProfileName::Bike => Profile::Bike,
                ProfileName::Foot => Profile::Foot,
            }),
            weight: self.weight.map(|name| match name {
                MeasureName::Length => Measure::Length,
                MeasureName::Time => Measure::Time,
            }),
            plain: self.plain,
            overrides: self.overrides.clone(),
            turns: self.turns.clone(),
            road_attributes: self.road_attributes.clone(),
            memory: self.memory,
            columns: self.columns.names(),
            table: self.table.options(),
        };
        let mut imported = network::read(&self.file, &options)?;
        if let Some(decimals) = self.decimals {
            imported.network.decimals(decimals);
        }
        let created = destination.create(imported.network);
        let database = created.map_err(|error| match error {
            Error::Network(reason) => imported.origins.explain(&reason).into(),
            other => Failure::from(other),
        })?;
        note!("Imported {} ({}) into {}", self.file.display(), imported.format, self.db.display());
        for (name, value) in describe_network(&database.snapshot().info()?) {
            note!("  {name:12} {value}");
        }
        imported.notes.iter().for_each(|line| note!("{line}"));
        Ok(())
    }
}
