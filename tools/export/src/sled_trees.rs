//! The tables as trees of a sled database.

use std::{io, path::Path};

use serde_json::json;
use silcdb::{Key, Searcher};

use crate::tables::{self, Table, Type, Value};
use crate::{ExportError, Summary};

const CACHE_BYTES: u64 = 64 << 20;

fn to_json(value: Value) -> serde_json::Value {
    match value {
        Value::Null => json!(null),
        Value::Key(Key::Integer(number)) => json!(number),
        Value::Key(Key::Text(text)) => json!(text),
        Value::Number(number) => json!(number),
        Value::OracleKey(key) => json!(format!("{key:032x}")),
    }
}

fn to_key(value: &Value, kind: Type) -> Vec<u8> {
    match value {
        Value::OracleKey(key) => key.to_be_bytes().to_vec(),
        Value::Key(Key::Integer(number)) if kind == Type::Integer => number.to_be_bytes().to_vec(),
        Value::Key(key) => key.to_string().into_bytes(),
        Value::Null | Value::Number(_) => Vec::new(),
    }
}

/// Makes a sled database in an empty folder.
///
/// # Errors
///
/// If the database cannot be read, or sled cannot write to the folder.
pub fn to_sled(searcher: &Searcher, folder: &Path) -> Result<Summary, ExportError> {
    let config = sled::Config::new().path(folder).cache_capacity(CACHE_BYTES).flush_every_ms(None);
    let database = config.open().map_err(io::Error::from)?;
    let mut summary = Summary::new();
    for Table { name, columns, rows } in tables::all(searcher)? {
        let tree = database.open_tree(&name).map_err(io::Error::from)?;
        let mut count = 0;
        for row in rows {
            let row = row?;
            let key = to_key(&row[0], columns[0].1);
            // Each record of an oracle ends where the next begins, so a predecessor search needs no last key.
            let others = row.into_iter().zip(columns).skip(1).filter(|(_, (name, _))| *name != "last_key");
            let value: serde_json::Value = others.map(|(value, _)| to_json(value)).collect();
            tree.insert(key, value.to_string().into_bytes()).map_err(io::Error::from)?;
            count += 1;
        }
        summary.push((name, count));
    }
    database.flush().map_err(io::Error::from)?;
    Ok(summary)
}
