//! An OGC GeoPackage: an SQLite database that lists its layers in `gpkg_contents`.

use std::path::Path;

use rusqlite::config::DbConfig;
use rusqlite::limits::Limit as SqliteLimit;
use rusqlite::types::ValueRef;
use rusqlite::{Connection, ErrorCode, OpenFlags, Row};

use super::choice::{self, Candidate};
use super::{Layer, Layout, Sink};
use crate::error::{FilePosition, InputError, Result, quoted_list};
use crate::geometry::{Crs, Geometry};
use crate::input::Input;
use crate::limits::{Limit, MAX_RECORD_BYTES};
use crate::table::Record;

/// Every table of features or of attributes, with its geometry column and that column's reference system.
const LAYERS: &str = "
    SELECT contents.table_name, geometry.column_name, geometry.geometry_type_name, geometry.srs_id, system.definition
    FROM gpkg_contents AS contents
    LEFT JOIN gpkg_geometry_columns AS geometry ON geometry.table_name = contents.table_name COLLATE NOCASE
    LEFT JOIN gpkg_spatial_ref_sys AS system ON system.srs_id = geometry.srs_id
    WHERE contents.data_type IN ('features', 'attributes') AND contents.table_name <> 'layer_styles'
    LIMIT 10000";
/// The same for a file without features, which need not have the other tables.
const ATTRIBUTE_TABLES: &str =
    "SELECT table_name, NULL, NULL, NULL, NULL FROM gpkg_contents WHERE data_type = 'attributes' LIMIT 10000";

/// A layer as the file lists it.
struct Listed {
    table: String,
    geometry_column: Option<String>,
    has_lines: Option<bool>,
    crs: Option<Crs>,
}

struct Column {
    name: String,
    /// Whether it is declared to hold true and false, which SQLite stores as 1 and 0.
    holds_truth: bool,
    /// Whether its values are not stored, but given by an expression.
    is_computed: bool,
}

pub fn decode(input: &Input, sink: &mut Sink<'_>) -> Result<()> {
    let failed = |error| explain(input, FilePosition::File, error);
    let connection = open(&input.path).map_err(failed)?;
    if !connection.table_exists(None, "gpkg_contents").map_err(failed)? {
        return Err(input.error("the file is an SQLite database but no GeoPackage", "export its table as CSV"));
    }
    let mut layers = list(&connection).map_err(failed)?;
    let candidate = |layer: &Listed| Candidate {
        name: layer.table.clone(),
        has_lines: layer.has_lines.or_else(|| starts_with_lines(&connection, layer)),
    };
    let candidates: Vec<_> = layers.iter().map(candidate).collect();
    let chosen = choice::choose(input, "layer", &candidates)?;
    let layer = layers.swap_remove(chosen);

    if is_view(&connection, &layer.table).map_err(failed)? {
        return Err(input.error("the layer is a view, and views are not run", "export it as a layer of its own"));
    }
    let mut notes = vec![choice::report(input, "layer", &candidates, chosen)];
    let mut columns = columns(&connection, &layer.table).map_err(failed)?;
    // An expression may need the functions of a GIS, or take any amount of memory.
    let computed: Vec<_> = columns.extract_if(.., |column| column.is_computed).map(|column| column.name).collect();
    if !computed.is_empty() {
        let names = quoted_list(&computed, ", ");
        notes
            .push(format!("warning: computed columns are not read ({names}); export the layer to store their values."));
    }
    if columns.is_empty() {
        return Err(InputError::damaged(&input.name, FilePosition::File, "the table of the layer is missing"));
    }
    let mut statement = connection.prepare(&select(&layer.table, &columns)).map_err(failed)?;
    let mut names: Vec<String> = columns.iter().map(|column| column.name.clone()).collect();
    let is_geometry = |name: &String| layer.geometry_column.as_ref().is_some_and(|own| own.eq_ignore_ascii_case(name));
    let geometry_column = names.iter().position(is_geometry);
    if let Some(column) = geometry_column {
        names.remove(column);
    }
    let layer = geometry_column.map(|_| Layer { crs: layer.crs, survey: None });
    sink.layout(Layout { columns: Some(names), layer, notes })?;

    let mut rows = statement.query([]).map_err(failed)?;
    for place in (1..).map(FilePosition::Row) {
        let Some(row) = rows.next().map_err(|error| explain(input, place, error))? else { break };
        let mut record = Record::at(place);
        for (column, &Column { holds_truth, .. }) in columns.iter().enumerate() {
            let value = row.get_ref(column).map_err(|error| explain(input, place, error))?;
            if Some(column) == geometry_column {
                let remedy = "correct it, or export the layer again with straight lines instead of curves";
                let unread =
                    |cause| InputError::new(&input.name, place, format!("the geometry is not read: {cause}"), remedy);
                record.geometry = geometry(value).map_err(unread)?;
            } else {
                let remedy = "export the layer again, and name the encoding of its source to that tool";
                let misencoded = |_| InputError::new(&input.name, place, "a text is not UTF-8", remedy);
                push(&mut record, value, holds_truth).map_err(misencoded)?;
                sink.check(&record)?;
            }
        }
        sink.record(record)?;
    }
    Ok(())
}

/// Opens the file so that nothing is written beside it, and no SQL of its own is run.
fn open(path: &Path) -> rusqlite::Result<Connection> {
    let flags = OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_URI;
    let has_beside = |suffix: &str| {
        let mut name = path.as_os_str().to_owned();
        name.push(suffix);
        Path::new(&name).exists()
    };
    // Even a reader creates the log of a file in WAL mode, unless it is told that the file does not change. But where
    // there is a log already, as while a GIS has the file open, that holds the latest rows.
    let is_at_rest = !has_beside("-wal") && !has_beside("-journal");
    let escaped: String = path.as_os_str().as_encoded_bytes().iter().map(|byte| format!("%{byte:02X}")).collect();
    let connection = Connection::open_with_flags(format!("file:{escaped}?immutable={}", u8::from(is_at_rest)), flags)?;
    // A view could compute rows without end.
    connection.set_db_config(DbConfig::SQLITE_DBCONFIG_ENABLE_VIEW, false)?;
    connection.set_db_config(DbConfig::SQLITE_DBCONFIG_TRUSTED_SCHEMA, false)?;
    connection.set_limit(SqliteLimit::SQLITE_LIMIT_LENGTH, MAX_RECORD_BYTES as i32)?;
    Ok(connection)
}

fn list(connection: &Connection) -> rusqlite::Result<Vec<Listed>> {
    let has_features = connection.table_exists(None, "gpkg_geometry_columns")?;
    let mut statement = connection.prepare(if has_features { LAYERS } else { ATTRIBUTE_TABLES })?;
    let layers = statement.query_map([], |row| {
        let geometry_type = row.get::<_, Option<String>>(2)?.map(|name| name.to_uppercase());
        let definition = row.get::<_, Option<String>>(4)?.unwrap_or_default();
        // The standard reserves these for systems that are not known, and tools write them whatever the positions are.
        let is_undefined = matches!(row.get::<_, Option<i64>>(3)?, None | Some(-1 | 0 | 99_999));
        Ok(Listed {
            table: row.get(0)?,
            geometry_column: row.get(1)?,
            has_lines: geometry_type
                .filter(|name| !name.starts_with("GEOMETRY"))
                .map(|name| name.ends_with("STRING") || name.ends_with("CURVE")),
            crs: Crs::of_definition(&definition).filter(|_| !is_undefined),
        })
    })?;
    layers.collect()
}

fn identifier(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}

/// Whether the first geometry of a layer has lines. One that mixes single and multiple lines declares no type.
fn starts_with_lines(connection: &Connection, layer: &Listed) -> Option<bool> {
    let column = identifier(layer.geometry_column.as_ref()?);
    let mut statement =
        connection.prepare(&format!("SELECT {column} FROM {} LIMIT 100", identifier(&layer.table))).ok()?;
    let geometries = statement.query_map([], |row| Ok(geometry(row.get_ref(0)?).unwrap_or_default())).ok()?;
    let first = geometries.map_while(Result::ok).find(|geometry| !geometry.is_empty())?;
    Some(!first.lines.is_empty())
}

fn is_view(connection: &Connection, table: &str) -> rusqlite::Result<bool> {
    connection.prepare("SELECT 1 FROM sqlite_schema WHERE type = 'view' AND name = ? COLLATE NOCASE")?.exists([table])
}

fn columns(connection: &Connection, table: &str) -> rusqlite::Result<Vec<Column>> {
    // `hidden` is 1 for the arguments of a virtual table, and 2 for a generated column that is not stored.
    let sql = "SELECT name, type LIKE 'BOOLEAN', hidden = 2 FROM pragma_table_xinfo(?) WHERE hidden <> 1";
    let mut statement = connection.prepare(sql)?;
    let column = |row: &Row<'_>| Ok(Column { name: row.get(0)?, holds_truth: row.get(1)?, is_computed: row.get(2)? });
    statement.query_map([table], column)?.collect()
}

/// The query for all rows. SQLite limits each value and loads a whole row, so the query first asks for a blob as large
/// as the row. Neither that nor `octet_length` takes memory, and past the limit it fails.
fn select(table: &str, columns: &[Column]) -> String {
    /// A long sum is bracketed, since SQLite limits the depth of an expression.
    const TERMS_A_BRACKET: usize = 100;
    let names: Vec<_> = columns.iter().map(|column| identifier(&column.name)).collect();
    let sizes: Vec<_> = names.iter().map(|name| format!("ifnull(octet_length({name}), 0)")).collect();
    let brackets: Vec<_> = sizes.chunks(TERMS_A_BRACKET).map(|terms| format!("({})", terms.join(" + "))).collect();
    format!("SELECT {} FROM {} WHERE zeroblob({}) NOTNULL", names.join(", "), identifier(table), brackets.join(" + "))
}

fn push(record: &mut Record, value: ValueRef<'_>, holds_truth: bool) -> Result<(), std::str::Utf8Error> {
    match value {
        ValueRef::Null => record.push_text(""),
        ValueRef::Integer(0) if holds_truth => record.push_text("false"),
        ValueRef::Integer(1) if holds_truth => record.push_text("true"),
        ValueRef::Integer(number) => record.push_number(number),
        ValueRef::Real(number) => record.push_float(number),
        ValueRef::Text(bytes) => record.push_text(str::from_utf8(bytes)?),
        ValueRef::Blob(bytes) => record.push_text(&hex::encode(bytes)),
    }
    Ok(())
}

/// Reads GeoPackageBinary: `GP`, a version, flags, the id of a system, an envelope, and then well-known binary.
fn geometry(value: ValueRef<'_>) -> Result<Geometry, String> {
    /// By the code in bits 1 to 3 of the flags.
    const ENVELOPE_BYTES: [usize; 5] = [0, 32, 48, 48, 64];
    let binary = match value {
        ValueRef::Null => return Ok(Geometry::default()),
        ValueRef::Blob([b'G', b'P', _, flags, _, _, _, _, rest @ ..]) => {
            ENVELOPE_BYTES.get(usize::from(flags >> 1 & 7)).and_then(|&envelope| rest.get(envelope..))
        }
        _ => None,
    };
    Geometry::from_binary(binary.ok_or("its header is malformed")?)
}

fn explain(input: &Input, place: FilePosition, error: rusqlite::Error) -> InputError {
    if error.sqlite_error_code() == Some(ErrorCode::TooBig) {
        return Limit::Record.error(&input.name, place);
    }
    InputError::damaged(&input.name, place, error)
}
