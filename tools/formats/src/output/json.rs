//! A JSON array with one object a row, or a GeoJSON collection with one feature a row.

use std::io::{self, Write};

use super::{Cell, Geometry, RowWriter};

pub(super) struct JsonWriter<W> {
    out: W,
    /// The names of the columns, quoted.
    names: Vec<String>,
    is_geojson: bool,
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
    pub fn new(header: &[Cell<'_>], is_geojson: bool, out: W) -> Self {
        let names = header.iter().map(|name| serde_json::Value::from(name.to_string()).to_string()).collect();
        Self { out, names, is_geojson, has_rows: false }
    }

    fn opening(&self) -> &'static str {
        if self.is_geojson { r#"{"type":"FeatureCollection","features":["# } else { "[" }
    }
}

impl<W: Write> RowWriter for JsonWriter<W> {
    fn write(&mut self, row: &[Cell<'_>]) -> io::Result<()> {
        self.write_feature(row, &Geometry::None)
    }

    fn write_feature(&mut self, row: &[Cell<'_>], geometry: &Geometry) -> io::Result<()> {
        let before = if std::mem::replace(&mut self.has_rows, true) { "," } else { self.opening() };
        write!(self.out, "{before}\n{}{{", if self.is_geojson { r#"{"type":"Feature","properties":"# } else { "" })?;
        for (index, (name, cell)) in self.names.iter().zip(row).enumerate() {
            write!(self.out, "{}{name}:", if index == 0 { "" } else { "," })?;
            write_value(&mut self.out, cell)?;
        }
        if self.is_geojson {
            let geometry = match geometry {
                Geometry::None => serde_json::Value::Null,
                Geometry::Point(point) => serde_json::json!({ "type": "Point", "coordinates": point }),
                Geometry::Line(points) => serde_json::json!({ "type": "LineString", "coordinates": points }),
                Geometry::Lines(lines) => serde_json::json!({ "type": "MultiLineString", "coordinates": lines }),
                Geometry::Polygons(areas) => serde_json::json!({ "type": "MultiPolygon", "coordinates": areas }),
            };
            write!(self.out, r#"}},"geometry":{geometry}"#)?;
        }
        self.out.write_all(b"}")
    }

    fn finish(&mut self) -> io::Result<()> {
        let before = if self.has_rows { "\n" } else { self.opening() };
        writeln!(self.out, "{before}]{}", if self.is_geojson { "}" } else { "" })?;
        self.out.flush()
    }
}
