//! `import`.

use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum};
use silcdb::{Coordinates, Destination, Error, Info, KeepObjects, Misfit};
use silcdb_formats::network::{self, ColumnNames, DirectionValues, ImportOptions, Measure, Profile};

use super::info::describe_network;
use crate::arguments::{TableArguments, WaitArguments, check_distinct, output_path};
use crate::failure::{Failure, Result};
use crate::quantities::{self, count, counted};
use crate::{Run, terminal::note};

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
    /// How far the cells of the quadtree for snapping are expanded; 0 is the MX-CIF quadtree [default: 1]
    #[arg(long, value_name = "P", allow_negative_numbers = true, value_parser = parse_expansion)]
    cell_expansion: Option<f64>,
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
    kept: KeptObjects,
    #[command(flatten)]
    table: TableArguments,
    #[command(flatten)]
    columns: ColumnArguments,
    #[command(flatten)]
    wait: WaitArguments,
}

#[derive(Args)]
struct KeptObjects {
    /// Carry the object sets of the database that is replaced over to the new network, all or none
    #[arg(long, requires = "force")]
    keep_objects: bool,
    /// How far from a road a kept object may be [default: 500 m or as far as before, or any distance in the plane]
    #[arg(long, value_name = "DISTANCE", requires = "keep_objects", value_parser = quantities::parse_distance)]
    max_snap: Option<f64>,
    /// List the kept objects that are further or whose vertex is gone, and leave them out
    #[arg(long, requires = "keep_objects")]
    skip_unsnapped: bool,
    /// Put kept objects only on roads of the largest strong component
    #[arg(long, requires = "keep_objects")]
    largest_component: bool,
}

impl KeptObjects {
    /// Tells a destination to keep the objects, if that was asked for, and describes the database that is there.
    fn apply(&self, destination: Destination) -> Result<(Destination, Option<Info>)> {
        if !self.keep_objects {
            return Ok((destination, None));
        }
        let before = destination.replaced()?.map(|old| old.snapshot().info()).transpose()?;
        let verb = if self.skip_unsnapped { "skipped" } else { "does not fit" };
        let list = move |Misfit { set, key, cause, .. }| {
            let message = cause.to_string();
            let problem = message.rsplit_once("; ").map_or(&*message, |(problem, _)| problem);
            note!("{verb}: object {key} of {set}: {problem}");
        };
        let how = KeepObjects::new().skip_misfits(self.skip_unsnapped).largest_component(self.largest_component);
        let how = self.max_snap.into_iter().fold(how, KeepObjects::max_snap);
        Ok((destination.keep_objects(how.on_misfit(list))?, before))
    }

    fn report(&self, before: Option<Info>, now: &Info) {
        let Some(before) = before else {
            if self.keep_objects {
                note!("warning: there was no database here, and so no object to keep; check the path.");
            }
            return;
        };
        for (old, new) in before.sets.iter().zip(&now.sets) {
            note!("Kept {} of {} in {}", count(new.objects), counted(old.objects, "object", "objects"), new.name);
        }
        if before.has_changed_roads {
            note!("warning: the changes of roads were those of the old network, and are gone; apply them again.");
        }
        if !before.indexes.is_empty() {
            let names: Vec<_> = before.indexes.iter().map(|built| built.index.name()).collect();
            note!("Build the indexes again: {}", names.join(" "));
        }
    }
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

/// A wrong factor is refused before the network is read.
fn parse_expansion(text: &str) -> Result<f64, String> {
    let factor = text.parse().map_err(|_| "write a number, such as 0.5")?;
    silcdb::NetworkBuilder::new().cell_expansion(factor).map(|_| factor).map_err(|error| error.to_string())
}

impl Run for Import {
    fn database(&self) -> Option<&Path> {
        Some(&self.db)
    }

    fn run(&self) -> Result<()> {
        let other_files = [&self.nodes, &self.turns, &self.overrides].into_iter().flat_map(Option::as_deref);
        check_distinct(&self.db, other_files.chain([&*self.file]))?;
        let destination = self.wait.options().page_size(self.page_size).overwrite(self.force).destination(&self.db)?;
        let (destination, before) = self.kept.apply(destination)?;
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
        if let Some(factor) = self.cell_expansion {
            imported.network.cell_expansion(factor).map_err(silcdb::Error::from)?;
        }
        if let Some(decimals) = self.decimals {
            imported.network.decimals(decimals);
        }
        let created = destination.create(imported.network);
        let database = created.map_err(|error| match error {
            Error::Network(reason) => imported.origins.explain(&reason).into(),
            other => Failure::from(other),
        })?;
        note!("Imported {} ({}) into {}", self.file.display(), imported.format, self.db.display());
        let info = database.snapshot().info()?;
        for (name, value) in describe_network(&info) {
            note!("  {name:12} {value}");
        }
        imported.notes.iter().for_each(|line| note!("{line}"));
        self.kept.report(before, &info);
        Ok(())
    }
}
