//! Writers of result rows. Rows stream, and users' text stays text in every format.

mod aligned;
mod globe;
mod json;
pub mod svg;

use std::borrow::Cow;
use std::fmt::{self, Write as _};
use std::io::{self, Write};

use aligned::AlignedWriter;
pub use globe::Extent;
use json::JsonWriter;
use silcdb::Key;

/// How rows are written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    /// Aligned columns, for people.
    Table,
    /// RFC 4180, with LF line ends.
    Csv {
        /// Puts an apostrophe before text that a spreadsheet would run as a formula.
        spreadsheet_safe: bool,
    },
    /// An array of objects, one a line.
    Json,
    /// A GeoJSON feature collection, with the columns as properties.
    GeoJson,
}

/// What a row stands for on a map.
#[derive(Clone, Debug, Default, PartialEq)]
pub enum Geometry {
    /// Nothing, as when there is no route.
    #[default]
    None,
    /// A position.
    Point([f64; 2]),
    /// A line of two positions or more.
    Line(Vec<[f64; 2]>),
    /// A line in several such parts.
    Lines(Vec<Vec<[f64; 2]>>),
    /// Areas, each as its outer ring and then its holes.
    Polygons(Vec<Vec<Vec<[f64; 2]>>>),
}

impl Geometry {
    /// Cuts a line of longitudes and latitudes where it crosses the 180th meridian, as RFC 7946 asks. Otherwise a
    /// viewer would draw it the long way round the globe.
    #[must_use]
    pub fn cut_at_antimeridian(self) -> Self {
        let parts = match self {
            Self::None | Self::Point(_) | Self::Polygons(_) => return self,
            Self::Line(line) => globe::cut_at_antimeridian(line),
            Self::Lines(lines) => lines.into_iter().flat_map(globe::cut_at_antimeridian).collect(),
        };
        <[_; 1]>::try_from(parts).map_or_else(Self::Lines, |[line]| Self::Line(line))
    }
}

/// One value of a row.
#[derive(Clone, Debug, PartialEq)]
pub enum Cell<'a> {
    /// No value: an empty cell, or `null`.
    Empty,
    /// A whole number.
    Integer(i64),
    /// A finite number, in the shortest digits that read back as it.
    Number(f64),
    /// Text.
    Text(Cow<'a, str>),
    /// Keys with spaces between, or an array. A key that is empty or holds a space or a quote is written as a JSON
    /// string.
    Keys(&'a [Key]),
}

impl<'a> From<&'a Key> for Cell<'a> {
    fn from(key: &'a Key) -> Self {
        match key {
            Key::Integer(number) => Self::Integer(*number),
            Key::Text(text) => Self::Text(text.into()),
        }
    }
}

impl<'a> From<&'a str> for Cell<'a> {
    fn from(text: &'a str) -> Self {
        Self::Text(text.into())
    }
}

impl From<f64> for Cell<'_> {
    fn from(number: f64) -> Self {
        if number.is_finite() { Self::Number(number) } else { Self::Empty }
    }
}

impl<'a, T: Into<Cell<'a>>> From<Option<T>> for Cell<'a> {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Empty, Into::into)
    }
}

impl fmt::Display for Cell<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Empty => Ok(()),
            Self::Integer(number) => number.fmt(f),
            Self::Number(number) => number.fmt(f),
            Self::Text(text) => text.fmt(f),
            Self::Keys(keys) => keys.iter().enumerate().try_for_each(|(index, key)| {
                f.write_str(if index == 0 { "" } else { " " })?;
                match key {
                    Key::Text(text)
                        if text.is_empty() || text.contains(|c: char| c.is_whitespace() || c == '"' || c == '\'') =>
                    {
                        serde_json::Value::from(text.as_str()).fmt(f)
                    }
                    _ => key.fmt(f),
                }
            }),
        }
    }
}

impl Cell<'_> {
    /// Whether it may hold what a user wrote.
    fn is_text(&self) -> bool {
        match self {
            Self::Text(_) => true,
            Self::Keys(keys) => keys.len() > 1 || matches!(keys, [Key::Text(_)]),
            Self::Empty | Self::Integer(_) | Self::Number(_) => false,
        }
    }
}

/// Takes rows that have one cell for each of its columns.
pub trait RowWriter {
    /// Writes a row.
    fn write(&mut self, row: &[Cell<'_>]) -> io::Result<()>;

    /// Writes a row with its geometry, which only GeoJSON shows.
    fn write_feature(&mut self, row: &[Cell<'_>], _geometry: &Geometry) -> io::Result<()> {
        self.write(row)
    }

    /// Ends the output, and flushes it.
    fn finish(&mut self) -> io::Result<()>;
}

/// A writer of rows with these columns.
///
/// # Errors
///
/// If the header cannot be written.
pub fn writer<'a>(
    format: Format,
    columns: &[impl AsRef<str>],
    out: impl Write + 'a,
) -> io::Result<Box<dyn RowWriter + 'a>> {
    let header: Vec<Cell<'_>> = columns.iter().map(|name| name.as_ref().into()).collect();
    let mut writer: Box<dyn RowWriter> = match format {
        Format::Json | Format::GeoJson => {
            return Ok(Box::new(JsonWriter::new(&header, format == Format::GeoJson, out)));
        }
        Format::Table => Box::new(AlignedWriter::new(out)),
        Format::Csv { spreadsheet_safe } => {
            Box::new(CsvWriter { out: csv::Writer::from_writer(out), spreadsheet_safe, text: String::new() })
        }
    };
    writer.write(&header)?;
    Ok(writer)
}

struct CsvWriter<W: Write> {
    out: csv::Writer<W>,
    spreadsheet_safe: bool,
    text: String,
}

/// Keeps the kind of an I/O error, by which a closed pipe is known.
fn io_error(error: csv::Error) -> io::Error {
    match error.into_kind() {
        csv::ErrorKind::Io(error) => error,
        other => io::Error::other(format!("{other:?}")),
    }
}

impl<W: Write> RowWriter for CsvWriter<W> {
    fn write(&mut self, row: &[Cell<'_>]) -> io::Result<()> {
        for cell in row {
            self.text.clear();
            write!(self.text, "{cell}").map_err(io::Error::other)?;
            let is_formula =
                || self.text.starts_with(['\t', '\r']) || self.text.trim_start().starts_with(['=', '+', '-', '@']);
            if self.spreadsheet_safe && cell.is_text() && is_formula() {
                self.text.insert(0, '\'');
            }
            self.out.write_field(&self.text).map_err(io_error)?;
        }
        self.out.write_record(None::<&[u8]>).map_err(io_error)
    }

    fn finish(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}
