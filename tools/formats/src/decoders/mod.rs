//! Decoders of the formats that have rows and columns but are no delimited text.
//!
//! A decoder is a function that gives a [`Sink`] the layout of its table and then each record. It knows nothing of
//! what the columns mean. [`start`] chooses one by the [`FileKind`].

#[cfg(any(feature = "geopackage", feature = "zip"))]
pub mod choice;
mod geojson;
#[cfg(feature = "geopackage")]
mod geopackage;
#[cfg(feature = "parquet")]
mod parquet;
#[cfg(feature = "shapefile")]
mod shapefile;
mod survey;
#[cfg(feature = "xlsx")]
mod xlsx;

pub use survey::Survey;

use crate::FileKind;
use crate::error::{FilePosition, InputError, Result};
use crate::geometry::Crs;
use crate::input::Input;
use crate::limits::{self, Limit, MAX_COLUMNS, MAX_RECORD_BYTES, MAX_TEXT_BYTES, MAX_UNPACKING_RATIO};
use crate::producer::{Output, Producer};
use crate::source::Encoding;
use crate::table::Record;

/// So many bytes of each row do not count towards what a file unpacks to, since short rows compress without end.
const UNCOUNTED_BYTES_A_ROW: usize = 256;

/// What a decoder knows before the first row.
#[derive(Default)]
pub struct Layout {
    /// `None` if they stand in one of the rows, as in a sheet.
    pub columns: Option<Vec<String>>,
    pub layer: Option<Layer>,
    /// What was chosen or missed, a sentence each.
    pub notes: Vec<String>,
}

/// A table whose rows are the features of a map, each with a geometry.
#[derive(Default)]
pub struct Layer {
    /// The system that the file declares.
    pub crs: Option<Crs>,
    /// Present if the decoder had to read the whole file anyway, to find its columns.
    pub survey: Option<Survey>,
}

enum Message {
    Layout(Layout),
    Record(Record),
    #[cfg(any(feature = "parquet", feature = "xlsx"))]
    HeldBytes(u64),
}

/// Where a decoder puts its table.
pub struct Sink<'a> {
    input: &'a Input,
    output: &'a mut Output<Message>,
    /// What the rows may still come to, with a byte for each cell. In a binary format a few bytes can stand for any
    /// number of rows, and any number of rows for one long value, which would take hours to read.
    allowance: u64,
}

impl Sink<'_> {
    pub fn layout(&mut self, layout: Layout) -> Result<()> {
        if layout.columns.as_ref().is_some_and(|columns| columns.len() > MAX_COLUMNS) {
            return Err(Limit::Columns.error(&self.input.name, FilePosition::File));
        }
        self.output.send(Message::Layout(layout), 0)
    }

    /// Refuses a record that has passed a limit. A decoder calls it as the record grows.
    pub fn check(&self, record: &Record) -> Result<()> {
        let last_cell = record.raw(record.cells().len().saturating_sub(1));
        let limit = match record.text_bytes() {
            _ if last_cell.len() > MAX_TEXT_BYTES => Limit::Text,
            bytes if bytes > MAX_RECORD_BYTES => Limit::Record,
            _ if record.cells().len() > MAX_COLUMNS => Limit::Columns,
            _ => return Ok(()),
        };
        Err(limit.error(&self.input.name, record.place))
    }

    pub fn record(&mut self, record: Record) -> Result<()> {
        self.check(&record)?;
        let long_part = (record.text_bytes() + record.geometry.bytes()).saturating_sub(UNCOUNTED_BYTES_A_ROW);
        let counted = (record.cells().len() + long_part) as u64;
        self.check_allowance(counted, record.place)?;
        self.allowance -= counted;
        let bytes = record.bytes();
        self.output.send(Message::Record(record), bytes)
    }

    /// Refuses a file whose further rows come to so much.
    fn check_allowance(&self, counted: u64, place: FilePosition) -> Result<()> {
        if counted <= self.allowance {
            return Ok(());
        }
        let problem = format!("its rows come to more than the limit of {MAX_UNPACKING_RATIO} times its size");
        let remedy = "check that it is the right file, and if so save the table as CSV";
        Err(InputError::new(&self.input.name, place, problem, remedy))
    }

    /// Says that the decoder has come to hold so many bytes beside its rows.
    #[cfg(any(feature = "parquet", feature = "xlsx"))]
    pub fn holds(&mut self, bytes: u64) -> Result<()> {
        self.output.send(Message::HeldBytes(bytes), 0)
    }
}

/// Refuses to hold so many bytes of `what` if they pass the limit, or alone the user's budget.
#[cfg(any(feature = "parquet", feature = "xlsx"))]
fn check_held(input: &Input, bytes: u64, what: &str) -> Result<()> {
    use crate::limits::MAX_HELD_BYTES;

    if bytes > MAX_HELD_BYTES {
        let problem = format!("{what} take more than the limit of {} MiB", MAX_HELD_BYTES >> 20);
        return Err(input.error(problem, "export only the columns that are needed, or save the table as CSV"));
    }
    let needed = silcdb::NetworkBuilder::memory_for(0, 0, 0) + bytes;
    if input.memory.is_some_and(|memory| bytes > memory) {
        let mebibytes = needed.div_ceil(1 << 20);
        let problem = format!("{what} alone take the import to {mebibytes} MiB of memory");
        return Err(input.error(problem, format!("pass --memory with more than {mebibytes}MiB")));
    }
    Ok(())
}

/// A decoder at work.
pub struct Decoder {
    messages: Producer<Message>,
    layout: Layout,
    held_bytes: u64,
}

impl Decoder {
    /// Starts `decode`, and waits for its layout.
    pub fn spawn(
        input: &Input,
        decode: impl FnOnce(&Input, &mut Sink<'_>) -> Result<()> + Send + 'static,
    ) -> Result<Self> {
        let own_input = input.clone();
        let binary_file = input.path.metadata().ok().filter(|_| input.kind.is_container());
        let allowance = binary_file.map_or(u64::MAX, |file| limits::most_unpacked(file.len()));
        let run =
            move |output: &mut Output<Message>| decode(&own_input, &mut Sink { input: &own_input, output, allowance });
        let mut messages = Producer::spawn(&input.name, run)?;
        match messages.next().transpose().map_err(|error| input.blame(error))? {
            Some(Message::Layout(layout)) => Ok(Self { messages, layout, held_bytes: 0 }),
            _ => Err(InputError::damaged(&input.name, FilePosition::File, "it holds no table")),
        }
    }

    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    pub fn held_bytes(&self) -> u64 {
        self.held_bytes
    }

    /// Reads the next record, and tells whether there was one.
    pub fn read(&mut self, record: &mut Record) -> Result<bool> {
        for message in &mut self.messages {
            match message? {
                Message::Record(next) => {
                    *record = next;
                    return Ok(true);
                }
                #[cfg(any(feature = "parquet", feature = "xlsx"))]
                Message::HeldBytes(bytes) => self.held_bytes = self.held_bytes.max(bytes),
                Message::Layout(layout) => self.layout = layout,
            }
        }
        Ok(false)
    }
}

/// Starts the decoder of a file's format, or gives `None` for text, which needs none.
pub fn start(input: &Input, encoding: Option<&'static Encoding>) -> Result<Option<Decoder>> {
    let decoder = match input.kind {
        FileKind::Table | FileKind::Dimacs | FileKind::Cedge | FileKind::Tntp => return Ok(None),
        FileKind::GeoJson => Decoder::spawn(input, move |input, sink| geojson::decode(input, encoding, sink)),
        #[cfg(feature = "shapefile")]
        FileKind::Shapefile => Decoder::spawn(input, move |input, sink| shapefile::decode(input, encoding, sink)),
        #[cfg(feature = "geopackage")]
        FileKind::GeoPackage => Decoder::spawn(input, geopackage::decode),
        #[cfg(feature = "parquet")]
        FileKind::Parquet => Decoder::spawn(input, parquet::decode),
        #[cfg(feature = "xlsx")]
        FileKind::Xlsx => Decoder::spawn(input, xlsx::decode),
        #[cfg(not(feature = "shapefile"))]
        FileKind::Shapefile => Err(input.lacks_feature("`shapefile`")),
        #[cfg(not(feature = "geopackage"))]
        FileKind::GeoPackage => Err(input.lacks_feature("`geopackage`")),
        #[cfg(not(feature = "parquet"))]
        FileKind::Parquet => Err(input.lacks_feature("`parquet`")),
        #[cfg(not(feature = "xlsx"))]
        FileKind::Xlsx => Err(input.lacks_feature("`xlsx`")),
        FileKind::OsmPbf | FileKind::OsmXml | FileKind::OsmJson | FileKind::GraphMl | FileKind::Zip => {
            Err(input.error(format!("a table is needed here, and the file is {}", input.kind.name()), "give a table"))
        }
    };
    decoder.map(Some)
}
