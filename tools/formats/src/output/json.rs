//! A JSON array with one object a row.

use std::io::{self, Write};

use super::{Cell, RowWriter};

pub(super) struct JsonWriter<W> {
    out: W,
    /// The names of the columns, quoted.
    names: Vec<String>,
    has_rows: bool,
}

fn write_value(out: &mut impl Write, cell: &Cell<'_>) -> io::Result<()> {
    match cell {
        Cell::Empty => out.write_all(b"null"),
        Cell::Integer(_) | Cell::Number(_) => write!(out, "{cell}"),
        Cell::Text(text) => Ok(serde_json::to_writer(out, text)?),
        Cell::Keys(keys) => {
            out.write_all(b"[")?;
            for (index, key) in keys.iter().enumerate() {
                out.write_all(if index == 0 { b"" } else { b"," })?;
                write_value(out, &key.into())?;
            }
            out.write_all(b"]")
        }
    }
}

impl<W: Write> JsonWriter<W> {
    pub fn new(header: &[Cell<'_>], out: W) -> Self {
        let names = header.iter().map(|name| serde_json::Value::from(name.to_string()).to_string()).collect();
        Self { out, names, has_rows: false }
    }
}

impl<W: Write> RowWriter for JsonWriter<W> {
    fn write(&mut self, row: &[Cell<'_>]) -> io::Result<()> {
        self.out.write_all(if std::mem::replace(&mut self.has_rows, true) { b",\n{" } else { b"[\n{" })?;
        for (index, (name, cell)) in self.names.iter().zip(row).enumerate() {
            write!(self.out, "{}{name}:", if index == 0 { "" } else { "," })?;
            write_value(&mut self.out, cell)?;
        }
        self.out.write_all(b"}")
    }

    fn finish(&mut self) -> io::Result<()> {
        self.out.write_all(if self.has_rows { b"\n]\n" } else { b"[]\n" })?;
        self.out.flush()
    }
}
