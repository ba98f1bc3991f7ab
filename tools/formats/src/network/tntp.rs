//! The files of the Transportation Networks for Research: links in `_net.tntp`, positions in `_node.tntp`.
//!
//! Metadata stands in lines of `<NAME> value`, comments start with `~`, and a row is values parted by blanks and ended
//! by a semicolon. Collections name the columns in many ways but keep their order, so the order is what counts.

use super::edges::{self, Conventions};
use super::imported::Imported;
use super::{Files, ImportOptions};
use crate::decoders::{Decoder, Layout, Sink};
use crate::error::{FilePosition, Result, excerpt};
use crate::input::Input;
use crate::source::{Encoding, Lines};
use crate::table::{Record, Table};

const LINK_COLUMNS: [&str; 10] =
    ["init_node", "term_node", "capacity", "length", "free_flow_time", "b", "power", "speed", "toll", "link_type"];
/// A link must reach as far as its free-flow time.
const NEEDED_LINK_COLUMNS: usize = 5;
const NODE_COLUMNS: [&str; 3] = ["node", "x", "y"];

#[derive(Default)]
struct Metadata {
    links: Option<u64>,
    /// The nodes before it are the centroids of zones, at which a trip may start or end.
    first_thru_node: Option<u64>,
}

/// The rows of a file, after its metadata.
struct Rows {
    lines: Lines,
    metadata: Metadata,
    /// The last comment, in lower case. Before the first row it usually names the columns.
    comment: String,
}

impl Rows {
    fn open(input: &Input, encoding: Option<&'static Encoding>) -> Result<Self> {
        Ok(Self { lines: Lines::open(&input.path, encoding)?, metadata: Metadata::default(), comment: String::new() })
    }

    /// Up to `columns` cells of the next row.
    fn next(&mut self, columns: usize) -> Result<Option<Record>> {
        while let Some(bytes) = self.lines.next_bytes()? {
            // A comment may be in any encoding.
            match bytes.trim_ascii_start() {
                [] => continue,
                [b'~', comment @ ..] => {
                    self.comment = String::from_utf8_lossy(comment).to_lowercase();
                    continue;
                }
                _ => {}
            }
            let text = self.lines.text()?.trim();
            if let Some((name, value)) = text.strip_prefix('<').and_then(|text| text.split_once('>')) {
                let number = value.split_whitespace().next().and_then(|number| number.parse().ok());
                match name.trim().to_ascii_uppercase().as_str() {
                    "NUMBER OF LINKS" => self.metadata.links = number,
                    "FIRST THRU NODE" => self.metadata.first_thru_node = number,
                    _ => {}
                }
                continue;
            }
            let mut record = Record::at(FilePosition::Line(self.lines.line()));
            let cells = text.split(|character: char| character.is_whitespace() || character == ';');
            cells.filter(|cell| !cell.is_empty()).take(columns).for_each(|cell| record.push_text(cell));
            if record.width() > 0 {
                return Ok(Some(record));
            }
        }
        Ok(None)
    }

    fn check_width(&self, record: &Record, needed: &[&str]) -> Result<()> {
        if record.width() >= needed.len() {
            return Ok(());
        }
        let remedy = format!(
            "write it as `{} ;`, and give the _net file first and the _node file with --nodes",
            needed.join(" ")
        );
        Err(self.lines.error(format!("{} is malformed", excerpt(self.lines.text()?)), remedy))
    }
}

fn is_header(record: &Record) -> bool {
    record.cells().all(|cell| cell.parse::<f64>().is_err())
}

fn names_time_before_length(header: &str) -> bool {
    let time = header.find("free").or(header.find("fftt"));
    header.contains("capacity") && time.zip(header.find("length")).is_some_and(|(time, length)| time < length)
}

fn layout(columns: &[&str], notes: Vec<String>) -> Layout {
    Layout { columns: Some(columns.iter().map(|&name| name.to_owned()).collect()), layer: None, notes }
}

fn decode_links(input: &Input, encoding: Option<&'static Encoding>, sink: &mut Sink<'_>) -> Result<()> {
    let mut rows = Rows::open(input, encoding)?;
    let mut next = rows.next(LINK_COLUMNS.len())?;
    let mut header = rows.comment.clone();
    if let Some(names) = next.as_ref().filter(|record| is_header(record)) {
        header = names.cells().collect::<Vec<_>>().join(" ").to_lowercase();
        next = rows.next(LINK_COLUMNS.len())?;
    }
    if names_time_before_length(&header) {
        let problem = "the header has the free-flow time before the length, and TNTP has them the other way round";
        return Err(input.error(problem, "correct whichever is wrong, or save the links as CSV with a header"));
    }
    let zones = rows.metadata.first_thru_node.filter(|&first| first > 1).map(|first| {
        format!("warning: FIRST THRU NODE forbids routes through the nodes below {first}, and is not obeyed; a route may cut through a zone.")
    });
    sink.layout(layout(&LINK_COLUMNS, zones.into_iter().collect()))?;
    let mut links = 0;
    while let Some(record) = next {
        rows.check_width(&record, &LINK_COLUMNS[..NEEDED_LINK_COLUMNS])?;
        sink.record(record)?;
        links += 1;
        next = rows.next(LINK_COLUMNS.len())?;
    }
    match rows.metadata.links {
        Some(declared) if declared != links => {
            let problem = format!("the file has {links} links and declares {declared}");
            Err(input.error(problem, "copy it again if it was cut short, or correct its NUMBER OF LINKS"))
        }
        _ => Ok(()),
    }
}

fn decode_nodes(input: &Input, encoding: Option<&'static Encoding>, sink: &mut Sink<'_>) -> Result<()> {
    let mut rows = Rows::open(input, encoding)?;
    let mut next = rows.next(NODE_COLUMNS.len())?;
    let mut columns = NODE_COLUMNS;
    if let Some(header) = next.as_ref().filter(|record| is_header(record)) {
        // A few collections have degrees, and say so.
        let is_latitude = |column: usize| header.raw(column).to_lowercase().starts_with("lat");
        if is_latitude(1) {
            columns = ["node", "lat", "lon"];
        } else if is_latitude(2) {
            columns = ["node", "lon", "lat"];
        }
        next = rows.next(NODE_COLUMNS.len())?;
    }
    sink.layout(layout(&columns, Vec::new()))?;
    while let Some(record) = next {
        rows.check_width(&record, &NODE_COLUMNS)?;
        sink.record(record)?;
        next = rows.next(NODE_COLUMNS.len())?;
    }
    Ok(())
}

type Decode = fn(&Input, Option<&'static Encoding>, &mut Sink<'_>) -> Result<()>;

fn open(input: &Input, options: &ImportOptions, decode: Decode) -> Result<Table> {
    let encoding = options.table.encoding;
    let decoder = Decoder::spawn(input, move |input, sink| decode(input, encoding, sink))?;
    Table::decoded(input, decoder, &options.table)
}

pub(super) fn open_nodes(input: &Input, options: &ImportOptions) -> Result<Table> {
    open(input, options, decode_nodes)
}

pub(super) fn read(files: Files<'_>, imported: &mut Imported) -> Result<()> {
    edges::read_table(open(files.roads, files.options, decode_links)?, Conventions::default(), files, imported)
}
