//! Readers of network files.
//!
//! Tables, GraphML and GeoJSON all describe roads by named fields, and share one reading of those names. OpenStreetMap
//! and lines without vertex keys share one way to find junctions.

mod assembly;
mod budget;
mod cedge;
mod dimacs;
mod fields;
mod geojson;
mod graphml;
mod junctions;
mod linework;
mod osm;
mod table;
mod weights;

use std::path::{Path, PathBuf};

use silcdb::{Coordinates, Key, NetworkBuilder, NewRoad, Weight};

use self::budget::Budget;
pub use crate::osm::Profile;
use crate::table::TableOptions;
use crate::{FileKind, InputError, Result, detect, source};

/// What the user states about a network. The rest is detected.
#[derive(Clone, Debug, Default)]
pub struct ImportOptions {
    /// `--nodes`: a second file with the positions of the vertices.
    pub nodes: Option<PathBuf>,
    /// `--undirected`: every road is open both ways, at the lesser of its weights.
    pub undirected: bool,
    /// `--coordinates`: what the positions mean.
    pub coordinates: Option<Coordinates>,
    /// `--profile`: who travels an OpenStreetMap network; a car by default.
    pub profile: Option<Profile>,
    /// `--weight`: what roads are weighed by.
    pub weight: Option<Measure>,
    /// `--memory`: the most bytes that the import may need.
    pub memory: Option<u64>,
    /// The fields that do not have one of the usual names.
    pub columns: ColumnNames,
    /// How text is read.
    pub table: TableOptions,
}

/// What roads are weighed by.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Measure {
    /// A field of lengths if there is one, and else the length of the road's shape.
    Length,
    /// A field of travel times; in OpenStreetMap, seconds at the profile's speed.
    Time,
}

/// The names of columns of a table, attributes in GraphML or properties in GeoJSON.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct ColumnNames {
    /// `--source-column`: the vertex at which a road starts.
    pub source: Option<String>,
    /// `--target-column`: the vertex at which it ends.
    pub target: Option<String>,
    /// `--weight-column`: its weight from source to target.
    pub weight: Option<String>,
    /// `--reverse-weight-column`: its weight from target to source.
    pub reverse_weight: Option<String>,
    /// `--id-column`: the key of a vertex in the node table.
    pub id: Option<String>,
    /// `--x-column`: the longitude or x of a vertex.
    pub x: Option<String>,
    /// `--y-column`: the latitude or y of a vertex.
    pub y: Option<String>,
}

/// A network that has been read.
pub struct Imported {
    /// Its vertices and roads.
    pub network: NetworkBuilder,
    /// The name of the format.
    pub format: &'static str,
    /// What the reader chose or skipped, a sentence each.
    pub notes: Vec<String>,
    budget: Budget,
}

impl Imported {
    fn new(kind: FileKind, options: &ImportOptions) -> Self {
        let mut network = NetworkBuilder::new();
        if let Some(coordinates) = options.coordinates {
            network.coordinates(coordinates);
        }
        if let Some(bytes) = options.memory {
            network.memory(bytes);
        }
        Self { network, format: kind.name(), notes: Vec::new(), budget: Budget::new(options.memory) }
    }

    /// Reports how often something happened, if it did.
    fn note_count(&mut self, what: &str, count: u64) {
        self.notes.extend((count > 0).then(|| format!("{what}: {count}.")));
    }
}

/// What it takes to travel a road forward and backward; `None` where it is closed.
type Weights = [Option<Weight>; 2];

/// The road between two vertices through the points of `shape`, unless it is closed both ways.
fn road([tail, head]: [Key; 2], weights: Weights, shape: &[[f64; 2]]) -> Option<NewRoad> {
    let shape = shape.iter().copied();
    match weights {
        [Some(forward), Some(backward)] => Some(NewRoad::one_way(tail, head, forward).backward(backward).shape(shape)),
        [Some(forward), None] => Some(NewRoad::one_way(tail, head, forward).shape(shape)),
        [None, Some(backward)] => Some(NewRoad::one_way(head, tail, backward).shape(shape.rev())),
        [None, None] => None,
    }
}

/// Reads a network in any format that [`detect`] tells. An option that means nothing for that format is an error.
///
/// ```
/// use silcdb_formats::network::{self, ImportOptions};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("roads.csv");
/// std::fs::write(&path, "source,target,cost,reverse_cost\n1,2,40,40\n2,3,25,-1\n")?;
///
/// let imported = network::read(&path, &ImportOptions::default())?;
/// assert_eq!((imported.network.vertex_count(), imported.network.road_count()), (3, 2));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn read(path: &Path, options: &ImportOptions) -> Result<Imported> {
    source::rereadable(path, |path| {
        let kind = detect(path)?;
        if let Some(flag) = options.stray_flag(kind) {
            let problem = format!("{flag} does not apply to this file ({})", kind.name());
            return Err(InputError::new(path, None, problem, "leave it out"));
        }
        match kind {
            FileKind::Dimacs => dimacs::read(path, options),
            FileKind::OsmPbf | FileKind::OsmXml => osm::read(path, kind, options),
            FileKind::GraphMl => graphml::read(path, options),
            FileKind::GeoJson => geojson::read(path, options),
            FileKind::Cedge => cedge::read(path, options),
            FileKind::Table => table::read(path, options),
        }
    })
}

impl ImportOptions {
    /// An option that is set although a file of this kind has no use for it.
    fn stray_flag(&self, kind: FileKind) -> Option<&'static str> {
        use FileKind::{Cedge, Dimacs, GeoJson, GraphMl, OsmPbf, OsmXml, Table};
        let (is_osm, has_fields) = (matches!(kind, OsmPbf | OsmXml), matches!(kind, Table | GraphMl | GeoJson));
        let has_node_table = kind == Table && self.nodes.is_some();
        let names = &self.columns;
        let flags = [
            ("--nodes", self.nodes.is_some(), matches!(kind, Dimacs | Cedge | Table)),
            ("--coordinates planar", self.coordinates == Some(Coordinates::Planar), !is_osm),
            ("--profile", self.profile.is_some(), is_osm),
            ("--weight", self.weight.is_some(), is_osm || has_fields),
            ("--source-column", names.source.is_some(), matches!(kind, Table | GeoJson)),
            ("--target-column", names.target.is_some(), matches!(kind, Table | GeoJson)),
            ("--weight-column", names.weight.is_some(), has_fields),
            ("--reverse-weight-column", names.reverse_weight.is_some(), has_fields),
            ("--id-column without a node table", names.id.is_some(), has_node_table),
            ("--x-column without a node table", names.x.is_some(), has_node_table || kind == GraphMl),
            ("--y-column without a node table", names.y.is_some(), has_node_table || kind == GraphMl),
        ];
        flags.into_iter().find(|&(_, is_set, applies)| is_set && !applies).map(|(flag, ..)| flag)
    }
}
