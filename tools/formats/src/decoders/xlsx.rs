//! One sheet of an Excel workbook, cell by cell.
//!
//! The `calamine` crate holds a workbook's strings and styles whole, and any one text, whatever their size. So every
//! part is first walked through here, within the limits, and only then handed to it.

use std::io::{BufRead, BufReader};
use std::ops::ControlFlow;

use calamine::{DataRef, ExcelDateTime, Reader, SheetType, SheetVisible, Xlsx};

use super::choice::{self, Candidate};
use super::{Layout, Sink, check_held};
use crate::archive::Archive;
use crate::error::{InputError, Place, Result, excerpt};
use crate::input::Input;
use crate::limits::{Limit, MAX_TEXT_BYTES};
use crate::table::Record;
use crate::xml::{self, Step};

/// What holding a shared string takes beside its text.
const BYTES_A_STRING: u64 = 32;
/// An allowance for each element of the parts that describe the workbook, such as a style.
const BYTES_AN_ELEMENT: u64 = 256;

type Workbook = Xlsx<BufReader<std::fs::File>>;

pub fn decode(input: &Input, sink: &mut Sink<'_>) -> Result<()> {
    let held_bytes = check_parts(input)?;
    let damaged = |error| InputError::damaged(&input.name, Place::File, error);
    let mut workbook: Workbook = calamine::open_workbook(&input.path).map_err(damaged)?;
    let sheets = filled_sheets(&mut workbook, input.layer.is_some()).map_err(damaged)?;
    let sheet = &sheets[choice::choose(input, "sheet", &sheets)?].name;
    sink.layout(Layout { columns: None, layer: None, notes: vec![format!("The sheet {} was read.", excerpt(sheet))] })?;
    sink.holds(held_bytes)?;

    let mut cells = workbook.worksheet_cells_reader(sheet).map_err(damaged)?;
    let mut record = Record::at(Place::Row(1));
    while let Some(cell) = cells.next_cell().map_err(|error| InputError::damaged(&input.name, record.place, error))? {
        let (row, column) = cell.get_position();
        let place = Place::Row(u64::from(row) + 1);
        if place != record.place {
            sink.record(std::mem::replace(&mut record, Record::at(place)))?;
        }
        if *cell.get_value() == DataRef::Empty {
            continue;
        }
        if record.cells().len() > column as usize {
            return Err(InputError::damaged(&input.name, place, "the cells of the row are out of order"));
        }
        // Empty cells are not stored.
        while record.cells().len() < column as usize {
            record.push_text("");
            sink.check(&record)?;
        }
        push(&mut record, cell.get_value());
        sink.check(&record)?;
    }
    sink.record(record)
}

/// The worksheets that hold a value. A hidden one counts only if the user names the sheet.
fn filled_sheets(workbook: &mut Workbook, takes_hidden: bool) -> Result<Vec<Candidate>, calamine::XlsxError> {
    let mut filled = Vec::new();
    for sheet in workbook.sheets_metadata().to_vec() {
        if sheet.typ != SheetType::WorkSheet || (sheet.visible != SheetVisible::Visible && !takes_hidden) {
            continue;
        }
        let mut cells = workbook.worksheet_cells_reader(&sheet.name)?;
        while let Some(cell) = cells.next_cell()? {
            if *cell.get_value() != DataRef::Empty {
                filled.push(Candidate { name: sheet.name.clone(), has_lines: None });
                break;
            }
        }
    }
    Ok(filled)
}

fn push(record: &mut Record, value: &DataRef<'_>) {
    match value {
        DataRef::Empty => record.push_text(""),
        DataRef::Int(number) => record.push_number(number),
        DataRef::Float(number) => record.push_float(*number),
        DataRef::Bool(truth) => record.push_text(&truth.to_string()),
        DataRef::SharedString(text) => record.push_text(text),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => record.push_text(text),
        DataRef::DateTime(moment) => record.push_text(&date_or_time(moment)),
        DataRef::Error(error) => record.push_text(&error.to_string()),
    }
}

/// As ISO 8601 writes it. Excel stores a count of days, which must not pass for a weight.
fn date_or_time(moment: &ExcelDateTime) -> String {
    const SECONDS_A_DAY: f64 = 86_400.0;
    if moment.is_duration() || moment.as_f64() < 1.0 {
        let seconds = (moment.as_f64() * SECONDS_A_DAY).round() as i64;
        return format!("{:02}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60);
    }
    let (year, month, day, hour, minute, second, _) = moment.to_ymd_hms_milli();
    let date = format!("{year:04}-{month:02}-{day:02}");
    if [hour, minute, second] == [0; 3] { date } else { format!("{date} {hour:02}:{minute:02}:{second:02}") }
}

/// Checks every part that is XML against the limits, and returns about how many bytes will be held.
fn check_parts(input: &Input) -> Result<u64> {
    let mut archive = Archive::open(input)?;
    let mut held_bytes = 0;
    for index in 0..archive.member_count() {
        let (contents, _) = archive.read(index)?;
        let mut contents = BufReader::new(contents);
        let failed = |error| InputError::from_io(&input.name, None, error);
        let start = contents.fill_buf().map_err(failed)?;
        let start = start.strip_prefix("\u{FEFF}".as_bytes()).unwrap_or(start).trim_ascii_start();
        // Pictures are not read, and neither are the drawings of comments, which Excel writes as loose HTML.
        if start.first().is_some_and(|&first| first != b'<') || start.starts_with(b"<xml") {
            continue;
        }
        let checked = check_part(input, &mut contents, &mut held_bytes);
        // A line inside a part would mean nothing to the user.
        checked.map_err(|error| input.error(error.problem(), error.remedy()))?;
        if contents.get_ref().limit() == 0 {
            return Err(InputError::damaged(&input.name, Place::File, "a part is longer than the archive says"));
        }
    }
    Ok(held_bytes)
}

fn check_part(input: &Input, contents: impl BufRead, held_bytes: &mut u64) -> Result<()> {
    let mut root = None;
    // The text of one cell or shared string may come in many runs.
    let mut text_bytes = 0;
    xml::walk_text(&input.name, contents, |step| {
        if let Step::Open(tag) = &step {
            root.get_or_insert_with(|| tag.name().to_owned());
        }
        let is_strings = root.as_deref() == Some("sst");
        let is_held = matches!(root.as_deref(), Some("sst" | "styleSheet" | "workbook" | "Relationships" | "theme"));
        match step {
            Step::Open(tag) if ["c", "si"].contains(&tag.name()) => {
                text_bytes = 0;
                *held_bytes += if is_held { BYTES_A_STRING } else { 0 };
            }
            Step::Open(tag) if is_held && !is_strings => *held_bytes += BYTES_AN_ELEMENT + tag.bytes() as u64,
            Step::Text(text) if is_held || root.as_deref() == Some("worksheet") => {
                text_bytes += text.len();
                *held_bytes += if is_held { text.len() as u64 } else { 0 };
            }
            Step::Open(_) | Step::Text(_) | Step::Close(_) => {}
        }
        if text_bytes > MAX_TEXT_BYTES {
            return Err(Limit::Text.error(&input.name, Place::File));
        }
        check_held(input, *held_bytes, "the workbook's strings and styles")?;
        Ok(ControlFlow::Continue(()))
    })
}
