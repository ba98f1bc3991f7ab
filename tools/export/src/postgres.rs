//! CSV files for PostgreSQL's `COPY`, and the script that loads them. No text of the user's enters the script.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;

use silcdb::{Info, Searcher};
use silcdb_formats::output::{self, Cell, Format};

use crate::tables::{self, Table, Type, Value};
use crate::{ExportError, Summary};

fn cell(value: &Value) -> Cell<'_> {
    match value {
        Value::Null => Cell::Empty,
        Value::Key(key) => key.into(),
        Value::Number(number) => Cell::Number(*number),
        Value::OracleKey(key) => Cell::Text(format!("x{key:032x}").into()),
    }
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
    let index = info
        .indexes
        .iter()
        .find(|index| index.epsilon.is_some() && written.iter().any(|(name, _)| name == index.index.name()))?
        .index;
    let key = if info.is_symmetric {
        "greatest(a.as_source | b.as_target, b.as_source | a.as_target)"
    } else {
        "(a.as_source | b.as_target)"
    };
    let vertex = type_name(Type::Vertex, info);
    Some(format!(
        "CREATE FUNCTION silc_distance_approx({vertex}, {vertex}) RETURNS double precision LANGUAGE sql STABLE AS $$
  SELECT (SELECT distance FROM silc_{index}
          WHERE first_key <= {key} AND a.component = b.component
          ORDER BY first_key DESC LIMIT 1)
  FROM silc_{index}_vertices a, silc_{index}_vertices b WHERE a.vertex = $1 AND b.vertex = $2
$$;
"
    ))
}

/// Writes the tables and `load.sql` into a folder that exists.
pub fn to_postgres(searcher: &Searcher, folder: &Path) -> Result<Summary, ExportError> {
    let (info, mut summary) = (searcher.snapshot().info()?, Summary::new());
    let mut script = "-- In this folder: psql -f load.sql\n\\set ON_ERROR_STOP on\nBEGIN;\n".to_owned();
    for Table { name, columns, rows } in tables::all(searcher)? {
        let (file, mut count) =
            (BufWriter::with_capacity(1 << 16, File::create(folder.join(format!("{name}.csv")))?), 0);
        let names: Vec<&str> = columns.iter().map(|&(name, _)| name).collect();
        let mut writer = output::writer(Format::Csv { spreadsheet_safe: false }, &names, file)?;
        for row in rows {
            writer.write(&Vec::from_iter(row?.iter().map(cell)))?;
            count += 1;
        }
        writer.finish()?;
        let declared: Vec<String> =
            columns.iter().map(|&(name, kind)| format!("{name} {}", type_name(kind, &info))).collect();
        script += &format!("CREATE TABLE silc_{name} ({});\n", declared.join(", "));
        script += &format!("\\copy silc_{name} FROM '{name}.csv' (FORMAT csv, HEADER, ENCODING 'UTF8')\n");
        script += &format!("ALTER TABLE silc_{name} ADD PRIMARY KEY ({});\nANALYZE silc_{name};\n", names[0]);
        summary.push((name, count));
    }
    script.extend(distance_function(&info, &summary));
    writeln!(File::create(folder.join("load.sql"))?, "{script}COMMIT;")?;
    Ok(summary)
}
