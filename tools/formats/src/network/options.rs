//! What the user states about a network.

use std::path::PathBuf;

use silcdb::Coordinates;

use super::{DirectionValues, Profile};
use crate::kind::{FileKind, Structure};
use crate::table::TableOptions;

/// What the user states about a network. The rest is detected.
#[derive(Clone, Debug, Default)]
pub struct ImportOptions {
    /// `--nodes`: a second file with the positions of the vertices.
    pub nodes: Option<PathBuf>,
    /// `--nodes-layer`: the layer, sheet or member of that file.
    pub nodes_layer: Option<String>,
    /// `--undirected`: every road is open both ways, at the lesser of its weights.
    pub undirected: bool,
    /// `--directed`: each line or row is one direction.
    pub directed: bool,
    /// `--direction-values`: how the column of directions spells them.
    pub direction_values: Option<DirectionValues>,
    /// `--coordinates`: what the positions mean.
    pub coordinates: Option<Coordinates>,
    /// `--profile`: who travels an OpenStreetMap network; a car by default.
    pub profile: Option<Profile>,
    /// `--weight`: what roads are weighed by.
    pub weight: Option<Measure>,
    /// `--plain`: OpenStreetMap has no turn rules, barriers, ferries or destination rules, and speeds are at the limit.
    pub plain: bool,
    /// `--overrides`: a table of the user's own speeds and access for OpenStreetMap.
    pub overrides: Option<PathBuf>,
    /// `--turns`: a table of turn rules.
    pub turns: Option<PathBuf>,
    /// `--road-attributes`: the columns or tags that roads keep, or just `all`. By default they keep names and classes.
    pub road_attributes: Option<Vec<String>>,
    /// `--memory`: the most bytes that the import may need.
    pub memory: Option<u64>,
    /// The fields that do not have one of the usual names.
    pub columns: ColumnNames,
    /// How tables are read.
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

/// The names of columns of a table, attributes in GraphML or properties of a map.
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
    /// `--direction-column`: which ways it is open.
    pub direction: Option<String>,
    /// `--road-id-column`: its id.
    pub road_id: Option<String>,
    /// `--id-column`: the key of a vertex in the node table.
    pub id: Option<String>,
    /// `--x-column`: the longitude or x of a vertex.
    pub x: Option<String>,
    /// `--y-column`: the latitude or y of a vertex.
    pub y: Option<String>,
}

impl ColumnNames {
    /// Those that have been given for the roads.
    pub(super) fn of_roads(&self) -> impl Iterator<Item = &str> {
        [&self.source, &self.target, &self.weight, &self.reverse_weight, &self.direction, &self.road_id]
            .into_iter()
            .flat_map(Option::as_deref)
    }

    /// Those that have been given for the vertices.
    pub(super) fn of_vertices(&self) -> impl Iterator<Item = &str> {
        [&self.id, &self.x, &self.y].into_iter().flat_map(Option::as_deref)
    }
}

impl ImportOptions {
    /// How the tables of turns and of overrides are read. The layer that the user has named is that of the roads.
    pub(super) fn side_table(&self) -> TableOptions {
        TableOptions { layer: None, ..self.table.clone() }
    }

    /// An option that is set although a file of this kind has no use for it.
    pub(super) fn stray_flag(&self, kind: FileKind) -> Option<&'static str> {
        let is_osm = kind.is_osm();
        let is_graphml = kind.structure() == Structure::Graph;
        let is_table = kind.structure() == Structure::Rows;
        let has_fields = is_table || is_graphml;
        let has_node_table = is_table && self.nodes.is_some();
        let names = &self.columns;
        let flags = [
            ("--nodes", self.nodes.is_some(), !is_osm && !is_graphml),
            ("--coordinates planar", self.coordinates == Some(Coordinates::Planar), !is_osm),
            ("--directed", self.directed, !is_osm),
            ("--profile", self.profile.is_some(), is_osm),
            ("--plain", self.plain, is_osm),
            ("--overrides", self.overrides.is_some(), is_osm),
            ("--road-attributes", self.road_attributes.is_some(), is_osm || has_fields),
            ("--road-id-column", names.road_id.is_some(), has_fields),
            ("--weight", self.weight.is_some(), is_osm || has_fields),
            ("--source-column", names.source.is_some(), is_table),
            ("--target-column", names.target.is_some(), is_table),
            ("--weight-column", names.weight.is_some(), has_fields),
            ("--reverse-weight-column", names.reverse_weight.is_some(), has_fields),
            ("--direction-column", names.direction.is_some(), has_fields),
            ("--id-column without a node table", names.id.is_some(), has_node_table),
            ("--x-column without a node table", names.x.is_some(), has_node_table || is_graphml),
            ("--y-column without a node table", names.y.is_some(), has_node_table || is_graphml),
        ];
        flags.into_iter().find(|&(_, is_set, applies)| is_set && !applies).map(|(flag, ..)| flag)
    }
}
