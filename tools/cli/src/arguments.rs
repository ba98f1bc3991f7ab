//! Arguments that several commands share.

use std::io::{self, BufWriter, IsTerminal};
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::builder::{PathBufValueParser, PossibleValuesParser, TypedValueParser};
use clap::{Args, ValueEnum};
use silcdb::{Bounds, Database, Error, Method, Options, Query, Searcher, Snapshot};
use silcdb_formats::output::{self, Cell, Format, RowWriter};
use silcdb_formats::source::Encoding;
use silcdb_formats::table::{DecimalMark, TableOptions};
use silcdb_formats::{FilePosition, InputError};

use crate::failure::{Failure, OR_SKIP, Result};
use crate::quantities::parse_distance;
use crate::terminal::note;

const OUTPUT_BUFFER_BYTES: usize = 1 << 16;

/// Accepts the methods that answer a kind of query, and lists them in the help.
pub fn method_of(query: Query) -> impl TypedValueParser<Value = Method> {
    let methods = query.methods().iter().copied().chain((query == Query::Knn).then_some(Method::Lists));
    PossibleValuesParser::new(methods.map(|method| method.name())).try_map(|name| name.parse::<Method>())
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum FormatName {
    Table,
    Csv,
    Json,
    Geojson,
}

#[derive(Args)]
#[command(next_help_heading = "Output")]
pub struct OutputArguments {
    /// How to write the results [default: table on a terminal, csv otherwise]
    #[arg(long, ignore_case = true)]
    format: Option<FormatName>,
    /// In CSV, put an apostrophe before text that a spreadsheet would run as a formula
    #[arg(long)]
    spreadsheet_safe: bool,
}

impl OutputArguments {
    pub fn format(&self) -> Format {
        let default = if io::stdout().is_terminal() { FormatName::Table } else { FormatName::Csv };
        match self.format.unwrap_or(default) {
            FormatName::Table => Format::Table,
            FormatName::Csv => Format::Csv { spreadsheet_safe: self.spreadsheet_safe },
            FormatName::Json => Format::Json,
            FormatName::Geojson => Format::GeoJson,
        }
    }

    /// A writer to standard output.
    pub fn writer(&self, columns: &[impl AsRef<str>]) -> Result<Box<dyn RowWriter>> {
        Ok(output::writer(self.format(), columns, BufWriter::with_capacity(OUTPUT_BUFFER_BYTES, io::stdout().lock()))?)
    }
}

#[derive(Args, Default)]
#[command(next_help_heading = "Reading tables")]
pub struct TableArguments {
    /// The encoding of text that is neither UTF-8 nor UTF-16, such as windows-1252
    #[arg(long, value_name = "NAME", value_parser = parse_encoding)]
    encoding: Option<&'static Encoding>,
    /// The character between cells, or `tab` or `space` [default: detected]
    #[arg(long, value_name = "CHARACTER", value_parser = parse_delimiter)]
    delimiter: Option<char>,
    /// The decimal mark, `.` or `,` [default: detected]
    #[arg(long, value_name = "MARK")]
    pub decimal: Option<DecimalMark>,
    /// The layer of a GeoPackage, sheet of a workbook or file in a zip archive [default: the only one that fits]
    #[arg(long, visible_alias = "sheet", value_name = "NAME")]
    layer: Option<String>,
}

impl TableArguments {
    pub fn options(&self) -> TableOptions {
        TableOptions {
            encoding: self.encoding,
            delimiter: self.delimiter,
            decimal: self.decimal,
            layer: self.layer.clone(),
        }
    }
}

fn parse_encoding(name: &str) -> Result<&'static Encoding, &'static str> {
    Encoding::for_label_no_replacement(name.as_bytes()).ok_or("name an encoding such as windows-1252 or shift_jis")
}

fn parse_delimiter(text: &str) -> Result<char, &'static str> {
    match text {
        "tab" | "\\t" => Ok('\t'),
        "space" => Ok(' '),
        _ => text.parse().map_err(|_| "give one character, or `tab` or `space`"),
    }
}

#[derive(Args)]
#[command(next_help_heading = "Other processes")]
pub struct WaitArguments {
    /// Wait so long for another process that is changing the database
    #[arg(long, value_name = "SECONDS", default_value = "0", value_parser = parse_seconds)]
    wait: Duration,
}

impl WaitArguments {
    pub fn options(&self) -> Options {
        Options::new().wait(self.wait)
    }

    /// Opens a database as its one writer.
    pub fn open(&self, path: &Path) -> Result<Database> {
        Ok(self.options().open(path)?)
    }
}

fn parse_seconds(text: &str) -> Result<Duration, String> {
    Ok(Duration::try_from_secs_f64(parse_distance(text)?).unwrap_or(Duration::MAX))
}

/// Accepts the name of a file or folder to write, where `-` cannot stand for standard output.
pub fn output_path() -> impl TypedValueParser<Value = PathBuf> {
    let refusal = "this cannot go to standard output; give a name";
    PathBufValueParser::new().try_map(move |path| if path == Path::new("-") { Err(refusal) } else { Ok(path) })
}

/// Refuses to write a result over one of the command's own inputs.
pub fn check_distinct<'a>(output: &Path, inputs: impl IntoIterator<Item = &'a Path>) -> Result<()> {
    // Only ordinary files are compared: opening a pipe to find out could block.
    let is_same =
        |input: &Path| output.is_file() && input.is_file() && same_file::is_same_file(output, input).unwrap_or(false);
    if inputs.into_iter().any(is_same) {
        return Err(Failure::Usage(format!("{} is an input of this command; write to another file", output.display())));
    }
    Ok(())
}

#[derive(Args)]
pub struct SourceArguments {
    /// Where to start: a vertex key, or x,y with longitude first
    #[arg(long, value_name = "LOCATION", allow_hyphen_values = true, required_unless_present = "queries")]
    pub from: Option<String>,
    /// A table with the column `from` or with coordinates, or - for standard input
    #[arg(long, value_name = "FILE", conflicts_with = "from")]
    pub queries: Option<PathBuf>,
}

/// The name that the user means by `typed`, in whatever letter case.
pub fn find_name<'a>(known: &'a [String], typed: &str) -> Option<&'a String> {
    let exact = known.iter().find(|name| *name == typed);
    exact.or_else(|| known.iter().find(|name| name.eq_ignore_ascii_case(typed)))
}

/// The remedy for a name that is not known, unless none is.
pub fn choose_from(known: &[String]) -> Option<String> {
    const MOST_SUGGESTED: usize = 30;
    (!known.is_empty()).then(|| format!("choose from {}", known[..known.len().min(MOST_SUGGESTED)].join(", ")))
}

#[derive(Args)]
pub struct LimitArguments {
    /// Leave out what is nearer than this
    #[arg(long, value_name = "DISTANCE", allow_negative_numbers = true, value_parser = parse_distance)]
    min: Option<f64>,
    /// Leave out what is further than this
    #[arg(long, value_name = "DISTANCE", allow_negative_numbers = true, value_parser = parse_distance)]
    max: Option<f64>,
}

/// The least and the greatest distance that a query reports.
#[derive(Clone, Copy)]
pub struct Limits {
    pub min: f64,
    pub max: f64,
}

impl LimitArguments {
    /// The limits, unless no distance lies within them.
    pub fn checked(&self) -> Result<Limits> {
        let min = self.min.unwrap_or(0.0);
        let max = self.max.unwrap_or(f64::INFINITY);
        if min <= max && min.is_finite() {
            Ok(Limits { min, max })
        } else {
            Err(Failure::Usage(format!("no distance lies from {min} to {max}; lower --min or raise --max")))
        }
    }
}

#[derive(Args)]
pub struct DistanceColumns {
    /// Let SILC stop refining once the order is certain, and print `lower,upper` instead of the distance
    #[arg(long)]
    pub intervals: bool,
}

impl DistanceColumns {
    pub fn names(&self) -> &'static [&'static str] {
        if self.intervals { &["lower", "upper"] } else { &["distance"] }
    }

    pub fn cells(&self, distance: f64, bounds: Bounds) -> impl Iterator<Item = Cell<'_>> {
        let values = if self.intervals { [bounds.lower, bounds.upper] } else { [distance; 2] };
        values.into_iter().take(self.names().len()).map(Cell::from)
    }
}

#[derive(Args, Clone, Copy, Default)]
#[command(next_help_heading = "Positions")]
pub struct SnapArguments {
    /// How far from a road a position may be [default: 500 m, or any distance in the plane]
    #[arg(long, value_name = "DISTANCE", allow_negative_numbers = true, value_parser = parse_distance)]
    pub max_snap: Option<f64>,
    /// List the rows that are further or have no position, and go on with the rest
    #[arg(long)]
    skip_unsnapped: bool,
    /// Put positions only on roads of the largest strong component, within which every route exists
    #[arg(long)]
    pub largest_component: bool,
}

impl SnapArguments {
    /// For a command that has no rows to skip.
    pub fn without_skipping(max_snap: Option<f64>, largest_component: bool) -> Self {
        Self { max_snap, skip_unsnapped: false, largest_component }
    }

    pub fn searcher(&self, snapshot: &Snapshot) -> Searcher {
        let searcher = snapshot.searcher().with_largest_component(self.largest_component);
        match self.max_snap {
            Some(distance) => searcher.with_max_snap(distance),
            None => searcher,
        }
    }

    /// A row of a file as it was read, or `None` if it has no position and may be skipped.
    pub fn accept_row<T>(&self, row: Result<T, InputError>) -> Result<Option<T>, InputError> {
        match row {
            Err(error) if error.lacks_position() && self.skip_unsnapped => {
                note!("skipped: {error}");
                Ok(None)
            }
            Err(error) if error.lacks_position() => {
                Err(InputError::new(error.path(), error.place(), error.problem(), error.remedy().to_owned() + OR_SKIP))
            }
            row => row.map(Some),
        }
    }

    /// The outcome for a row of a file, or `None` if it lies too far from the roads and may be skipped.
    pub fn accept<T>(&self, outcome: silcdb::Result<T>, file: Option<&Path>, place: FilePosition) -> Result<Option<T>> {
        let may_skip = self.skip_unsnapped && matches!(outcome, Err(Error::TooFarFromRoads { .. }));
        match outcome.map_err(|error| Failure::at(error, file, place)) {
            Err(Failure::Message(message)) if may_skip => {
                note!("skipped: {}", message.replace(OR_SKIP, ""));
                Ok(None)
            }
            outcome => outcome.map(Some),
        }
    }
}
