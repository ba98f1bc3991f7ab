//! Readers of network files.
//!
//! Tables, the layers of maps and GraphML all describe roads by named fields, and share one reading of those names
//! (`weights`, `directions`, `details`). Roads that name their ends go through an `Assembly`. OpenStreetMap and lines
//! without vertex keys share one way to find junctions.

mod assembly;
mod budget;
mod cedge;
pub(crate) mod details;
mod dimacs;
mod directions;
mod edge_list;
mod edges;
pub(crate) mod fields;
mod graphml;
mod imported;
mod junctions;
mod linework;
mod nodes;
mod opposites;
mod options;
mod origins;
mod osm;
mod python;
mod shapes;
mod spelling;
mod tntp;
mod turns;
pub(crate) mod weights;

use std::path::Path;

pub use self::directions::DirectionValues;
pub use self::imported::Imported;
pub use self::options::{ColumnNames, ImportOptions, Measure};
pub use self::origins::Origins;
use self::spelling::KeySpelling;
use crate::input::{Content, Input};
pub use crate::osm::Profile;
use crate::{FileKind, Result};

/// Reads a network in any format that [`crate::detect`] tells.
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
///
/// # Errors
///
/// If a file is malformed, ambiguous or past a limit, or an option means nothing for its format.
pub fn read(path: &Path, options: &ImportOptions) -> Result<Imported> {
    let open = |path: &Path, content, layer: &Option<String>| {
        let mut input = Input::open(path, content, layer.as_deref())?;
        input.memory = options.memory;
        Ok(input)
    };
    let roads = open(path, Content::Roads, &options.table.layer)?;
    if let Some(flag) = options.stray_flag(roads.kind) {
        return Err(roads.error(format!("{flag} does not apply to this file ({})", roads.kind.name()), "leave it out"));
    }
    let nodes = options.nodes.as_ref().map(|path| open(path, Content::Vertices, &options.nodes_layer)).transpose()?;
    let files = Files { roads: &roads, nodes: nodes.as_ref(), options };

    let mut imported = Imported::new(&roads, options, KeySpelling::as_integers());
    let mut outcome = files.read(&mut imported);
    // Whether `12.0` is 12 depends on all the other keys, so it may turn out late that it was not.
    if imported.keys.must_stay_as_written() {
        imported = Imported::new(&roads, options, KeySpelling::as_written());
        outcome = files.read(&mut imported);
    }
    outcome?;
    if let Some(turns) = &options.turns {
        turns::read(turns, options, &mut imported)?;
    }
    imported.finish()
}

/// The files of one network, and what the user has said of them.
#[derive(Clone, Copy)]
struct Files<'a> {
    roads: &'a Input,
    nodes: Option<&'a Input>,
    options: &'a ImportOptions,
}

impl Files<'_> {
    fn read(self, imported: &mut Imported) -> Result<()> {
        let outcome = match self.roads.kind {
            FileKind::Dimacs => dimacs::read(self, imported),
            FileKind::OsmPbf | FileKind::OsmXml | FileKind::OsmJson => osm::read(self, imported),
            FileKind::GraphMl => graphml::read(self, imported),
            FileKind::Cedge => cedge::read(self, imported),
            FileKind::Tntp => tntp::read(self, imported),
            FileKind::Table
            | FileKind::GeoJson
            | FileKind::Shapefile
            | FileKind::GeoPackage
            | FileKind::Parquet
            | FileKind::Xlsx
            | FileKind::Zip => edges::read(self, imported),
        };
        outcome.map_err(|error| self.nodes.into_iter().fold(self.roads.blame(error), |error, nodes| nodes.blame(error)))
    }
}
