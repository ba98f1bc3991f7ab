//! One sheet of an Excel workbook, cell by cell.

mod merged;
mod parts;

use std::io::BufReader;

use calamine::{DataRef, ExcelDateTime, Reader, SheetType, SheetVisible, Xlsx};

use self::merged::MergedCells;
use self::parts::Parts;
use super::choice::{self, Candidate};
use super::{Layout, Sink};
use crate::error::{FilePosition, InputError, Result};
use crate::input::Input;
use crate::table::Record;

type Workbook = Xlsx<BufReader<std::fs::File>>;

pub fn decode(input: &Input, sink: &mut Sink<'_>) -> Result<()> {
    let parts = Parts::check(input)?;
    let damaged = |error| InputError::damaged(&input.name, FilePosition::File, error);
    let mut workbook: Workbook = calamine::open_workbook(&input.path).map_err(damaged)?;
    let sheets = filled_sheets(&mut workbook, input.layer.is_some()).map_err(damaged)?;
    let chosen = choice::choose(input, "sheet", &sheets)?;
    let sheet = &sheets[chosen].name;
    sink.layout(Layout { columns: None, layer: None, notes: vec![choice::report(input, "sheet", &sheets, chosen)] })?;
    sink.holds(parts.held_bytes)?;

    // The ranges are listed after the cells, so finding them takes a pass of its own.
    let ranges = if parts.has_merged_cells { workbook.merge_cells_by_sheet_name(sheet) } else { Ok(Vec::new()) };
    let ranges = ranges.map_err(damaged)?;
    let mut cells = workbook.worksheet_cells_reader(sheet).map_err(damaged)?;
    let mut merged = MergedCells::new(ranges);
    let mut record = Record::default();
    loop {
        let cell = cells.next_cell_with_formula_metadata();
        let Some(cell) = cell.map_err(|error| InputError::damaged(&input.name, record.place, error))? else { break };
        let (row, column) = cell.pos;
        let place = FilePosition::Row(u64::from(row) + 1);
        // A program that cannot calculate leaves the result out, or writes 0. Either would pass for a weight.
        let is_placeholder = parts.awaits_calculation && cell.value == DataRef::Float(0.0);
        if cell.formula.is_some() && (cell.value == DataRef::Empty || is_placeholder) {
            let problem = format!("the formula in column {} has not been calculated", column_letters(column));
            let remedy = "recalculate the workbook in Excel or LibreOffice and save it, or write values instead";
            return Err(InputError::new(&input.name, place, problem, remedy));
        }
        if cell.value == DataRef::Empty {
            continue;
        }
        if place != record.place {
            finish_row(std::mem::replace(&mut record, Record::at(place)), &merged, sink)?;
            merged.start_row(row);
        }
        if record.cells().len() > column as usize {
            return Err(InputError::damaged(&input.name, place, "the cells of the row are out of order"));
        }
        fill_up_to(column, &mut record, &merged, sink)?;
        push(&mut record, &cell.value);
        sink.check(&record)?;
        merged.meet(cell.pos, &cell.value);
    }
    finish_row(record, &merged, sink)
}

/// Adds the cells before a column, which are not stored since they are empty or merged.
fn fill_up_to(column: u32, record: &mut Record, merged: &MergedCells<'_>, sink: &Sink<'_>) -> Result<()> {
    let first = record.cells().len() as u32;
    for column in first..column {
        push(record, merged.value(column));
        sink.check(record)?;
    }
    Ok(())
}

fn finish_row(mut record: Record, merged: &MergedCells<'_>, sink: &mut Sink<'_>) -> Result<()> {
    fill_up_to(merged.end(), &mut record, merged, sink)?;
    sink.record(record)
}

/// `A` for the column 0, and `AA` for 26.
fn column_letters(column: u32) -> String {
    let before = if column < 26 { String::new() } else { column_letters(column / 26 - 1) };
    format!("{before}{}", char::from(b'A' + (column % 26) as u8))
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
