//! CSV files for PostgreSQL's `COPY`, and the script that loads them. No text of the user's enters the script.
//!
//! `psql` and the server take a line that holds only `\.` for the end of the data, even inside a quoted field, and CSV
//! has no other way to spell it. On Windows `psql` also changes line ends and stops at Ctrl-Z. So if a key could be
//! misread, each table is written in `COPY`'s own text format too, which escapes all of these, and is loaded from that.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;

use silcdb::{Index, Info, Key, Searcher};
use silcdb_formats::output::{self, Cell, Format};

use crate::tables::{self, Table, Type, Value};
use crate::{ExportError, Summary};

const BUFFER_BYTES: usize = 1 << 16;

fn cell(value: &Value) -> Cell<'_> {
    match value {
        Value::Null => Cell::Empty,
        Value::Key(key) => key.into(),
        Value::Number(number) => Cell::Number(*number),
        Value::OracleKey(key) => Cell::Text(format!("x{key:032x}").into()),
    }
}

/// Whether `psql` or the server could misread any key in CSV. All the user's text in an export is keys of vertices.
fn has_awkward_key(searcher: &Searcher, info: &Info) -> silcdb::Result<bool> {
    if !info.has_text_keys {
        return Ok(false);
    }
    let is_awkward = |text: &str| text.contains("\\.") || text.contains(|c: char| c.is_ascii_control());
    for vertex in searcher.vertices() {
        if matches!(vertex?.key, Key::Text(text) if is_awkward(&text)) {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Writes a row in the text format of `COPY`.
fn write_text_row(out: &mut impl Write, cells: &[Cell<'_>]) -> io::Result<()> {
    for (column, cell) in cells.iter().enumerate() {
        if column > 0 {
            out.write_all(b"\t")?;
        }
        if *cell == Cell::Empty {
            out.write_all(br"\N")?;
        }
        for byte in cell.to_string().bytes() {
            if byte == b'\\' || byte.is_ascii_control() {
                write!(out, "\\{byte:03o}")?;
            } else {
                out.write_all(&[byte])?;
            }
        }
    }
    out.write_all(b"\n")
}

fn create(path: &Path) -> io::Result<BufWriter<File>> {
    Ok(BufWriter::with_capacity(BUFFER_BYTES, File::create(path)?))
}

fn type_name(kind: Type, info: &Info) -> &'static str {
    match kind {
        Type::Vertex if info.has_text_keys => "text",
        Type::Vertex | Type::Integer => "bigint",
        Type::Number => "double precision",
        Type::Text => "text",
        Type::OracleKey => "bit(128)",
    }
}

/// The function that looks up a distance, if an index has distances.
fn distance_function(info: &Info, written: &Summary) -> Option<String> {
    let is_written = |name: &str| written.iter().any(|(table, _)| table == name);
    let index =
        info.indexes.iter().find(|index| index.epsilon.is_some() && is_written(&tables::name_of(index.index)))?.index;
    // A B+-tree holds each pair of a symmetric network once, under the greater of its two keys.
    let key = if info.is_symmetric && matches!(index, Index::Oracle | Index::Pcp) {
        "greatest(a.as_source | b.as_target, b.as_source | a.as_target)"
    } else {
        "(a.as_source | b.as_target)"
    };
    let index = tables::name_of(index);
    let vertex = type_name(Type::Vertex, info);
    let mut script = String::new();
    let mut least = "";
    let mut shares = format!("silc_{index}_vertices");
    // Under rules of the road, the distance is the least over the approaches of both vertices.
    if is_written(&format!("{index}_approaches")) {
        let columns = "vertex, component, as_source, as_target";
        script = format!(
            "CREATE INDEX ON silc_{index}_approaches (vertex);
CREATE VIEW silc_{index}_shares AS
  SELECT {columns} FROM {shares} WHERE as_source IS NOT NULL
  UNION ALL SELECT {columns} FROM silc_{index}_approaches;
"
        );
        least = "min";
        shares = format!("silc_{index}_shares");
    }
    Some(format!(
        "{script}CREATE FUNCTION silc_distance_approx({vertex}, {vertex}) RETURNS double precision LANGUAGE sql STABLE AS $$
  SELECT {least}((SELECT distance FROM silc_{index}
          WHERE first_key <= {key} AND a.component = b.component
          ORDER BY first_key DESC LIMIT 1))
  FROM {shares} a, {shares} b WHERE a.vertex = $1 AND b.vertex = $2
$$;
"
    ))
}

/// Writes the tables and `load.sql` into a folder that exists.
///
/// # Errors
///
/// If the database cannot be read, or a file cannot be written.
pub fn to_postgres(searcher: &Searcher, folder: &Path) -> Result<Summary, ExportError> {
    let info = searcher.snapshot().info()?;
    let mut summary = Summary::new();
    let mut script = "-- In this folder: psql -f load.sql\n\\set ON_ERROR_STOP on\nBEGIN;\n".to_owned();
    let loads_text = has_awkward_key(searcher, &info)?;
    for Table { name, columns, rows } in tables::all(searcher)? {
        let file = create(&folder.join(format!("{name}.csv")))?;
        let mut text_file = loads_text.then(|| create(&folder.join(format!("{name}.txt")))).transpose()?;
        let mut count = 0;
        let names: Vec<&str> = columns.iter().map(|&(name, _)| name).collect();
        let mut writer = output::writer(Format::Csv { spreadsheet_safe: false }, &names, file)?;
        for row in rows {
            let row = row?;
            let cells = Vec::from_iter(row.iter().map(cell));
            writer.write(&cells)?;
            text_file.iter_mut().try_for_each(|file| write_text_row(file, &cells))?;
            count += 1;
        }
        writer.finish()?;
        text_file.iter_mut().try_for_each(Write::flush)?;
        let declared: Vec<String> =
            columns.iter().map(|&(name, kind)| format!("{name} {}", type_name(kind, &info))).collect();
        script += &format!("CREATE TABLE silc_{name} ({});\n", declared.join(", "));
        let (ending, format) = if loads_text { ("txt", "text") } else { ("csv", "csv, HEADER") };
        script += &format!("\\copy silc_{name} FROM '{name}.{ending}' (FORMAT {format}, ENCODING 'UTF8')\n");
        script += &format!("ALTER TABLE silc_{name} ADD PRIMARY KEY ({});\nANALYZE silc_{name};\n", names[0]);
        summary.push((name, count));
    }
    script.extend(distance_function(&info, &summary));
    writeln!(File::create(folder.join("load.sql"))?, "{script}COMMIT;")?;
    Ok(summary)
}
