//! The streaming reader of tables, as people really save them: text, workbooks, Parquet and the layers of maps.
//!
//! The header, the delimiter and each column's decimal mark are worked out from the first thousand rows. A table
//! then reads as its clean form would, or fails with a message that names what is ambiguous.

mod columns;
mod header;
mod number;
mod record;
mod row;
mod text;
mod total;

use std::collections::VecDeque;
use std::path::Path;

pub(crate) use columns::{Columns, fold};
use header::Candidate;
pub(crate) use header::Expected;
pub use number::DecimalMark;
use number::{Convention, Notation};
pub(crate) use record::{Record, Split};
pub use row::Row;
pub(crate) use row::geometry_in;
use text::DelimitedText;
use total::RunningTotal;

use crate::decoders::{self, Decoder, Layer};
use crate::error::{FilePosition, InputError, Result, quoted_list};
use crate::geometry::Crs;
use crate::input::{Content, Input};
use crate::keys;
use crate::source::{Encoding, Lines};

/// The rows that detection looks at, unless they reach `SAMPLE_BYTES` first.
const SAMPLE_ROWS: usize = 1_000;
const SAMPLE_BYTES: usize = 1 << 20;

/// What the user states about a table. The rest is detected.
#[derive(Clone, Debug, Default)]
pub struct TableOptions {
    /// `--encoding`: needed unless the text is UTF-8 or UTF-16.
    pub encoding: Option<&'static Encoding>,
    /// `--delimiter`: needed unless it is a comma, semicolon, tab or pipe. A run of spaces counts as one.
    pub delimiter: Option<char>,
    /// `--decimal`: needed when a column does not show whether `1.234` is a fraction or over a thousand.
    pub decimal: Option<DecimalMark>,
    /// `--layer`: the layer of a GeoPackage, sheet of a workbook or member of an archive, where several could be meant.
    pub layer: Option<String>,
}

enum Source {
    Text(DelimitedText),
    Decoded(Decoder),
}

/// A table with named columns, read a row at a time.
///
/// ```
/// use silcdb_formats::FilePosition;
/// use silcdb_formats::table::{Table, TableOptions};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("shops.csv");
/// std::fs::write(&path, "Shops in 2024\n\nName;Floor area\nBakery;1.204,5\n")?;
///
/// let mut table = Table::open(&path, &TableOptions::default(), &["id", "name"])?;
/// let name = table.require(&["id", "name"])?;
/// let area = table.require(&["floor_area"])?;
/// while let Some(row) = table.next_row()? {
///     assert_eq!((row.place(), row.text(name), row.number(area)?), (FilePosition::Line(4), "Bakery", 1204.5));
/// }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Table {
    // Declared before the input, so that it closes its files before their folder is removed.
    source: Source,
    input: Input,
    /// Rows that have been read for detection and not yet given out, and the error that ended them.
    sample: VecDeque<Record>,
    failure_after_sample: Option<InputError>,
    current: Record,
    /// `FilePosition::File` unless the header is a row, as where people type the table.
    header_place: FilePosition,
    columns: Columns,
    notations: Vec<Notation>,
    /// Empty unless the header is a row.
    totals: Vec<RunningTotal>,
}

impl Table {
    /// Opens a table in any format, compressed or not, and reads up to its first row.
    ///
    /// In a text or a sheet, the header is the row that holds most of the `expected` names, and at least one. Rows
    /// above it are skipped. With no names expected it is the first row that is not a `#` comment.
    ///
    /// # Errors
    ///
    /// If the file cannot be read, has no such header, or names two columns alike.
    pub fn open(path: &Path, options: &TableOptions, expected: &[&str]) -> Result<Self> {
        let input = Input::open_once(path, Content::Locations, options.layer.as_deref())?;
        Self::of(&input, options, &Expected::new(expected))
    }

    pub(crate) fn of(input: &Input, options: &TableOptions, expected: &Expected) -> Result<Self> {
        if let Some(decoder) = decoders::start(input, options.encoding)? {
            return Self::with_decoder(input, decoder, options, expected);
        }
        let text = Lines::open(&input.path, options.encoding)
            .and_then(|lines| DelimitedText::open(lines, options.delimiter, expected))
            .map_err(|error| input.blame(error))?;
        let convention = Convention::of_delimiter(text.delimiter);
        let mut table = Self::unread(input, Source::Text(text));
        table.read_header()?;
        table.take_sample();
        table.settle_notations(options, convention);
        Ok(table)
    }

    /// The table of a decoder that names its columns itself.
    pub(crate) fn decoded(input: &Input, decoder: Decoder, options: &TableOptions) -> Result<Self> {
        Self::with_decoder(input, decoder, options, &Expected::new::<&str>(&[]))
    }

    fn with_decoder(input: &Input, decoder: Decoder, options: &TableOptions, expected: &Expected) -> Result<Self> {
        let names = decoder.layout().columns.clone();
        let mut table = Self::unread(input, Source::Decoded(decoder));
        table.take_sample();
        match names {
            Some(names) => table.columns = Columns::new(names),
            None => table.find_header_in_sample(expected)?,
        }
        table.settle_notations(options, Convention::Point);
        Ok(table)
    }

    fn unread(input: &Input, source: Source) -> Self {
        Self {
            source,
            input: input.clone(),
            sample: VecDeque::new(),
            failure_after_sample: None,
            current: Record::default(),
            header_place: FilePosition::File,
            columns: Columns::default(),
            notations: Vec::new(),
            totals: Vec::new(),
        }
    }

    /// Reads ahead. An error is kept until its turn, since the rows before it are still good.
    fn take_sample(&mut self) {
        let mut bytes = 0;
        while self.sample.len() < SAMPLE_ROWS && bytes < SAMPLE_BYTES {
            match self.read_from_source() {
                Ok(true) => {
                    bytes += self.current.bytes();
                    self.sample.push_back(std::mem::take(&mut self.current));
                }
                ended => return self.failure_after_sample = ended.err(),
            }
        }
    }

    fn find_header_in_sample(&mut self, expected: &Expected) -> Result<()> {
        let filled = || self.sample.iter().filter(|record| record.width() > 0);
        let Some(header) = header::choose(filled().map(|record| Candidate::new(record, None, expected)), expected)
        else {
            let first = filled().find_map(|record| Some((record.place, record.cells().find(|cell| !cell.is_empty())?)));
            return Err(self.failure_after_sample.clone().unwrap_or_else(|| expected.missing(self.path(), first, "")));
        };
        self.sample.retain(|record| record.place.number() >= header.place.number());
        self.read_header()
    }

    /// Takes the next record for the names of the columns.
    fn read_header(&mut self) -> Result<()> {
        self.read()?;
        self.header_place = self.current.place;
        self.columns = Columns::new(header::names(&self.current).map(str::to_owned).collect());
        self.totals = vec![RunningTotal::default(); self.columns().len()];
        let Some([first, second]) = self.columns.repeated() else { return Ok(()) };
        let problem =
            format!("columns {} and {} are both named {}", first + 1, second + 1, self.columns.quoted(second));
        Err(InputError::new(self.path(), self.header_place, problem, "rename or remove one"))
    }

    fn settle_notations(&mut self, options: &TableOptions, convention: Convention) {
        self.notations = number::notations(self.sample.iter(), self.columns().len(), options.decimal, convention);
    }

    /// Makes the next record the current one, and tells whether there was one.
    fn read(&mut self) -> Result<bool> {
        if let Some(record) = self.sample.pop_front() {
            self.current = record;
            return Ok(true);
        }
        self.failure_after_sample.take().map_or_else(|| self.read_from_source(), Err)
    }

    fn read_from_source(&mut self) -> Result<bool> {
        let read = match &mut self.source {
            Source::Text(text) => text.read(&mut self.current),
            Source::Decoded(decoder) => decoder.read(&mut self.current),
        };
        read.map_err(|error| self.input.blame(error))
    }

    /// The file being read.
    #[allow(clippy::misnamed_getters, reason = "messages name the file that was given, and never a temporary copy")]
    pub fn path(&self) -> &Path {
        &self.input.name
    }

    /// The names of the columns as spelled, trimmed. A column without a name, if a named one follows, has `""`.
    pub fn columns(&self) -> &[String] {
        self.columns.names()
    }

    pub(crate) fn names(&self) -> &Columns {
        &self.columns
    }

    /// The column of the first alias present, ignoring letter case, spaces, underscores and hyphens.
    pub fn column(&self, aliases: &[&str]) -> Option<usize> {
        self.columns.find(aliases)
    }

    /// As [`Table::column`], for a column that must be there.
    ///
    /// # Errors
    ///
    /// If it is not. The message lists those that are.
    pub fn require(&self, aliases: &[&str]) -> Result<usize> {
        let problem = || format!("no column is named {}", quoted_list(aliases, " or "));
        self.column(aliases).ok_or_else(|| self.header_error(&problem(), "add the column or rename one"))
    }

    /// An error at the header, which lists the columns found.
    pub fn header_error(&self, problem: &str, remedy: &str) -> InputError {
        let problem = format!("{problem} (found {})", quoted_list(self.columns(), ", "));
        InputError::new(self.path(), self.header_place, problem, remedy)
    }

    fn decoder(&self) -> Option<&Decoder> {
        match &self.source {
            Source::Text(_) => None,
            Source::Decoded(decoder) => Some(decoder),
        }
    }

    /// What is known of the map that the rows are the features of, if they are.
    pub(crate) fn layer(&self) -> Option<&Layer> {
        self.decoder()?.layout().layer.as_ref()
    }

    /// What the decoder chose or missed, a sentence each.
    pub(crate) fn notes(&self) -> &[String] {
        self.decoder().map_or(&[], |decoder| &decoder.layout().notes)
    }

    /// The most memory that the decoder has held beside its rows.
    pub(crate) fn held_bytes(&self) -> u64 {
        self.decoder().map_or(0, Decoder::held_bytes)
    }

    /// The first rows, until reading begins.
    pub(crate) fn sample(&self) -> impl Iterator<Item = Row<'_>> + Clone {
        self.sample.iter().filter(|record| self.is_data(record)).map(|record| Row { table: self, record })
    }

    /// The system that the first geometry in a column names.
    pub(crate) fn crs_in_column(&self, column: usize) -> Option<Crs> {
        Crs::of_cell(self.sample().map(|row| row.text(column)).find(|text| !keys::is_missing(text))?)
    }

    /// Whether a point in this column's numbers may part thousands, although none of its first values shows that.
    pub(crate) fn may_hide_thousands(&self, column: usize) -> bool {
        let may_have_comma =
            matches!(self.notations.get(column), Some(Notation::Unknown | Notation::Known(DecimalMark::Comma)));
        may_have_comma && self.sample().all(|row| DecimalMark::shown_by(row.text(column)).is_none())
    }

    /// Whether a record is neither empty nor left by joining or pasting, as repeated headers and Markdown fences are.
    fn is_data(&self, record: &Record) -> bool {
        if self.header_place == FilePosition::File {
            return self.layer().is_some() || record.width() > 0;
        }
        let names = self.columns();
        // In a single column, a repeat of the name may well be a value.
        let repeats_header = names.len() > 1 && record.cells().take(names.len()).eq(names);
        let is_fence = record.width() == 1 && record.raw(0) == "```";
        record.width() > 0 && !repeats_header && !is_fence
    }

    /// The next row that holds data. The cells missing from a short row are empty.
    ///
    /// # Errors
    ///
    /// If the row is malformed, passes a limit, or has a value beyond the last column.
    pub fn next_row(&mut self) -> Result<Option<Row<'_>>> {
        while self.read()? {
            let cells = self.current.width();
            if cells > self.columns().len() {
                let problem = format!("the row has {cells} cells but the header names {}", self.columns().len());
                let remedy = "put double quotes around cells that hold the delimiter, or name every column";
                return Err(InputError::new(self.path(), self.current.place, problem, remedy));
            }
            if self.is_data(&self.current) {
                return Ok(Some(Row { table: self, record: &self.current }));
            }
        }
        Ok(None)
    }
}
