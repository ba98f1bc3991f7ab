//! The table or the layer that places the vertices.

use silcdb::Coordinates;

use super::fields::{AXES, Fields, GEOMETRY, Header};
use super::imported::Imported;
use super::{ImportOptions, edge_list, tntp};
use crate::FileKind;
use crate::error::{InputError, Result, excerpt};
use crate::input::Input;
use crate::table::{Expected, Row, Table};

const ID: &[&str] = &["node_id", "vertex_id", "id", "osmid", "node", "vertex", "no", "key", "osm_id", "name"];

#[derive(Clone, Copy)]
enum Positions {
    Axes([usize; 2]),
    /// A column of points, or without one the features of a map.
    Points(Option<usize>),
}

fn open(input: &Input, options: &ImportOptions) -> Result<Table> {
    if input.kind == FileKind::Tntp {
        return tntp::open_nodes(input, options);
    }
    if let Some(table) = edge_list::open_nodes(input, options)? {
        return Ok(table);
    }
    let names: Vec<_> = options.columns.of_vertices().chain([ID, AXES.as_flattened(), GEOMETRY].concat()).collect();
    let advice = "a header such as `id,x,y`, or describe its own with --id-column, --x-column and --y-column";
    Table::of(input, &options.table, &Expected::new(&names).with_advice(advice))
}

/// Adds the vertices. `is_measured` is whether roads will be weighed by their lengths.
pub fn read(input: &Input, options: &ImportOptions, is_measured: bool, imported: &mut Imported) -> Result<()> {
    let names = &options.columns;
    let mut table = open(input, options)?;
    let header = Header::new(table.path(), table.names().clone());
    let id = header.named(&names.id)?.or_else(|| header.find(ID));
    let id = id.ok_or_else(|| header.lacks("holds the keys of the vertices", "name it with --id-column"))?;
    let takes_features = table.layer().is_some() && names.x.is_none() && names.y.is_none();
    let positions = match (header.axes(names)?, header.find(GEOMETRY)) {
        _ if takes_features => Positions::Points(None),
        (Some(axes), _) => Positions::Axes(axes),
        (None, Some(field)) => Positions::Points(Some(field)),
        (None, None) => return Err(header.lacks("holds positions", "name them with --x-column and --y-column")),
    };
    let (crs, placed_by) = match positions {
        Positions::Axes(axes) => {
            if header.is_latitude(axes[1]) {
                imported.declare(Coordinates::LonLat);
            }
            (None, header.quoted_all(&axes))
        }
        Positions::Points(Some(field)) => (table.crs_in_column(field), header.quoted(field)),
        Positions::Points(None) => (table.layer().and_then(|layer| layer.crs), "their points".to_owned()),
    };
    if let Some(crs) = crs {
        imported.declare_crs(crs, is_measured);
    }
    let mut may_be_pacific = true;
    let mut is_past_meridian = false;
    while let Some(row) = table.next_row()? {
        let position = position(&row, positions)?;
        let [x, y] = position.map(f64::abs);
        may_be_pacific &= (90.0..=360.0).contains(&x) && y <= 90.0;
        is_past_meridian |= x > 180.0;
        let added = imported.add_vertex(row.key(&header, id)?, Some(position));
        added.map_err(|error| InputError::refused(&input.name, row.place(), error))?;
        imported.budget.set_reader_bytes(table.held_bytes());
    }
    if may_be_pacific && is_past_meridian && imported.coordinates().is_none() {
        imported.warn("the positions were taken for a plane; if they are degrees past 180, pass --coordinates lonlat.");
    }
    imported.notes.extend(input.notes.iter().chain(table.notes()).cloned());
    imported.note(format!("Vertices are named by {} and placed by {placed_by}.", header.quoted(id)));
    Ok(())
}

fn position(row: &Row<'_>, positions: Positions) -> Result<[f64; 2]> {
    let field = match positions {
        Positions::Axes([x, y]) => return Ok([row.number(x)?, row.number(y)?]),
        Positions::Points(field) => field,
    };
    if let [point] = row.geometry(field)?.points[..] {
        return Ok(point);
    }
    let geometry = field.map_or("the geometry".to_owned(), |field| excerpt(row.text(field)));
    Err(row.error(format!("{geometry} is not a point"), "give each vertex one, such as `POINT (x y)`"))
}
