//! A table of edges, with or without a table of nodes.

use std::path::Path;

use silcdb::Coordinates;

use super::assembly::{Assembly, Edge, Vertices, add_vertex};
use super::fields::{AXES, ENDS, Fields, Header, LOOSE_ENDS};
use super::linework::Linework;
use super::weights::{COSTS, LENGTHS, TIMES, Weighing, lists_osmnx_arcs};
use super::{ImportOptions, Imported};
use crate::error::{InputError, Result, excerpt};
use crate::table::{Row, Table};
use crate::{FileKind, wkt};

pub const GEOMETRY: &[&str] = &["geometry", "geom", "the_geom", "wkt", "wkb_geometry", "geom_way"];
const ID: &[&str] = &["node_id", "vertex_id", "id", "osmid", "node", "vertex", "no", "key", "osm_id", "name"];
/// The positions of a road's two ends.
const TIPS: &[[&str; 4]] = &[
    ["x1", "y1", "x2", "y2"],
    ["source_x", "source_y", "target_x", "target_y"],
    ["from_x", "from_y", "to_x", "to_y"],
    ["start_x", "start_y", "end_x", "end_y"],
    ["lon1", "lat1", "lon2", "lat2"],
    ["source_lon", "source_lat", "target_lon", "target_lat"],
    ["from_lon", "from_lat", "to_lon", "to_lat"],
    ["start_lon", "start_lat", "end_lon", "end_lat"],
];

/// The points of the line in a field, or none if it is empty.
pub fn line_in(fields: &impl Fields, field: Option<usize>) -> Result<Vec<[f64; 2]>> {
    let Some(text) = field.map(|field| fields.text(field)).filter(|text| !text.is_empty()) else {
        return Ok(Vec::new());
    };
    let remedy = "write it as `LINESTRING (x y, x y)`, in double quotes in a table";
    wkt::line(text).ok_or_else(|| fields.error(format!("{} is not one line", excerpt(text)), remedy))
}

/// Opens a table whose header has some of the `usual` or `named` columns. `advice` is the remedy if it has none.
fn open(
    path: &Path,
    options: &ImportOptions,
    usual: &[&[&str]],
    named: [&Option<String>; 3],
    advice: &str,
) -> Result<Table> {
    let mut expected: Vec<&str> = named.into_iter().flatten().map(String::as_str).collect();
    for name in usual.concat() {
        if !expected.contains(&name) {
            expected.push(name);
        }
    }
    Table::open(path, &options.table, &expected).map_err(|error| {
        // The table's own remedy would list every name expected.
        if !error.remedy().starts_with("start it with") {
            return error;
        }
        let remedy = format!("start it with a header such as {advice}, and with --delimiter if that is unusual");
        InputError::new(path, error.line(), error.problem(), remedy)
    })
}

pub(super) fn read(path: &Path, options: &ImportOptions) -> Result<Imported> {
    let (names, pairs) = (&options.columns, [ENDS, LOOSE_ENDS].concat());
    // A node table's names are among them so that one given by mistake gets the right advice.
    let usual = [pairs.as_flattened(), COSTS, LENGTHS, TIMES, GEOMETRY, TIPS.as_flattened(), AXES.as_flattened()];
    let advice = "`source,target,cost`, or describe its own with --source-column and --target-column";
    let mut table = open(path, options, &usual, [&names.source, &names.target, &names.weight], advice)?;
    let header = Header::new(path, table.columns());
    let (geometry, tips) = (header.find(GEOMETRY), header.find_group(TIPS));
    let has_courses = geometry.is_some() || tips.is_some();
    let ends = header.pair([&names.source, &names.target], &pairs)?;
    if ends.is_none() && (!has_courses || options.nodes.is_some()) {
        let remedy = "name them with --source-column and --target-column, and give a table of nodes with --nodes";
        return Err(header.lacks("names are recognised as the ends of the edges", remedy));
    }
    let weighing = Weighing::new(&header, options, lists_osmnx_arcs(&header))?;
    let mut imported = Imported::new(FileKind::Table, options);
    if tips.is_some_and(|tips| header.folded(tips[1]).contains("lat")) && options.coordinates.is_none() {
        imported.network.coordinates(Coordinates::LonLat);
    }
    let course = |row: &Row<'_>| -> Result<Vec<[f64; 2]>> {
        let line = line_in(row, geometry)?;
        let Some(tips) = tips.filter(|tips| line.is_empty() && tips.iter().any(|&tip| !row.text(tip).is_empty()))
        else {
            return Ok(line);
        };
        tips.chunks(2).map(|tip| Ok([row.number(tip[0])?, row.number(tip[1])?])).collect()
    };

    let Some([source, target]) = ends else {
        weighing.report(&header, true, &mut imported);
        let mut linework = Linework::new(imported);
        while let Some(row) = table.next_row()? {
            linework.add(&[course(&row)?], weighing.read(&header, &row, true)?, row.line());
        }
        return linework.finish(path, options.coordinates.unwrap_or(Coordinates::Planar));
    };
    imported.notes.push(format!("Edges lead from {} to {}.", header.name(source), header.name(target)));
    weighing.report(&header, false, &mut imported);
    let vertices = match &options.nodes {
        Some(nodes) => read_nodes(nodes, options, &mut imported).map(|()| Vertices::Listed)?,
        None if has_courses => Vertices::AtCourseEnds,
        None if weighing.needs_positions() => {
            let remedy = "name one with --weight-column, or give positions with --nodes to weigh by length";
            return Err(header.lacks("holds weights", remedy));
        }
        None => {
            imported.notes.push("There are no positions; give a node table with --nodes to have them.".to_owned());
            Vertices::Unplaced
        }
    };
    let mut assembly = Assembly::new(path, imported, vertices);
    while let Some(row) = table.next_row()? {
        let weights = weighing.read(&header, &row, false)?;
        let ends = [row.key(&header, source)?, row.key(&header, target)?];
        assembly.add(Edge { ends, weights, course: course(&row)?, line: row.line() })?;
    }
    assembly.finish()
}

fn read_nodes(path: &Path, options: &ImportOptions, imported: &mut Imported) -> Result<()> {
    let names = &options.columns;
    let usual = [ID, AXES.as_flattened(), GEOMETRY];
    let advice = "`id,x,y`, or describe its own with --id-column, --x-column and --y-column";
    let mut table = open(path, options, &usual, [&names.id, &names.x, &names.y], advice)?;
    let header = Header::new(path, table.columns());
    let id = header.named(names.id.as_ref())?.or_else(|| header.find(ID));
    let id = id.ok_or_else(|| header.lacks("holds the keys of the vertices", "name it with --id-column"))?;
    let axes = header.axes(names)?;
    let columns = axes.map(|(axes, _)| axes.to_vec()).or_else(|| header.find(GEOMETRY).map(|column| vec![column]));
    let columns = columns.ok_or_else(|| header.lacks("holds positions", "name them with --x-column and --y-column"))?;
    if axes.is_some_and(|(_, are_degrees)| are_degrees) && options.coordinates.is_none() {
        imported.network.coordinates(Coordinates::LonLat);
    }
    while let Some(row) = table.next_row()? {
        let position = match columns[..] {
            [x, y] => [row.number(x)?, row.number(y)?],
            _ => wkt::point(row.text(columns[0])).ok_or_else(|| {
                row.error(format!("{} is not a point", excerpt(row.text(columns[0]))), "write it as `POINT (x y)`")
            })?,
        };
        add_vertex(imported, row.key(&header, id)?, Some(position)).map_err(|error| row.refused(error))?;
    }
    let columns: Vec<_> = columns.iter().map(|&column| header.name(column)).collect();
    imported.notes.push(format!("Vertices are named by {} and placed by {}.", header.name(id), columns.join(", ")));
    Ok(())
}
