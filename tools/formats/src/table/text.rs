//! The rows of CSV, TSV and other delimited text.
//!
//! General CSV parsers let a quote left open swallow the rows after it. Here it is an error at the row that opens it.

use std::collections::VecDeque;

use super::header::{self, Candidate, Expected};
use super::record::{Record, Split, trim};
use super::{SAMPLE_BYTES, SAMPLE_ROWS};
use crate::error::{FilePosition, InputError, Result};
use crate::limits::{Limit, MAX_TEXT_BYTES};
use crate::source::Lines;

/// In order of preference.
const DELIMITERS: [char; 4] = [',', ';', '\t', '|'];

pub struct DelimitedText {
    lines: Lines,
    /// Lines that were read in search of the header, with their numbers.
    read_ahead: VecDeque<(u64, String)>,
    /// `None` for a table of one column.
    pub delimiter: Option<char>,
}

impl DelimitedText {
    /// Opens a table so that its first record is the header.
    ///
    /// The header and the delimiter are found together: the right delimiter makes the expected names appear.
    pub fn open(mut lines: Lines, stated: Option<char>, expected: &Expected) -> Result<Self> {
        let mut read_ahead = VecDeque::new();
        let mut bytes = 0;
        while read_ahead.len() < SAMPLE_ROWS && bytes < SAMPLE_BYTES {
            let Some(text) = lines.next_line()?.map(str::to_owned) else { break };
            bytes += text.len();
            read_ahead.push_back((lines.line(), text));
        }
        let declared = read_ahead.front().and_then(|(_, text)| declared_delimiter(text));
        if declared.is_some() {
            read_ahead.pop_front();
        }
        let mut table = Self { lines, read_ahead, delimiter: None };
        let header = table.find_header(stated.or(declared), expected)?;
        table.read_ahead.retain(|&(line, _)| Some(line) >= header.place.number());
        // A lone column is not split, so that `x,y` is one cell with or without quotes.
        table.delimiter = header.delimiter.filter(|_| header.cells > 1);
        Ok(table)
    }

    fn find_header(&self, stated: Option<char>, expected: &Expected) -> Result<Candidate> {
        let delimiters = if stated.is_some() { stated.as_slice() } else { &DELIMITERS };
        let filled = || self.read_ahead.iter().filter(|(_, text)| !is_blank(text));
        let best_reading = |(line, text): &(u64, String)| {
            let reading = |&delimiter: &char| {
                let mut record = Record::default();
                record.split(*line, text, Some(delimiter), Split::Complete);
                Candidate::new(&record, Some(delimiter), expected)
            };
            // Reversed, because the last of equals wins.
            delimiters.iter().rev().map(reading).max_by_key(|reading| (reading.matches, reading.cells))
        };
        header::choose(filled().filter_map(best_reading), expected).ok_or_else(|| {
            let first = filled().next().map(|(line, text)| (FilePosition::Line(*line), text.as_str()));
            expected.missing(self.lines.path(), first, ", or pass `--delimiter` if it has one")
        })
    }

    /// Reads the next record, and tells whether there was one.
    pub fn read(&mut self, record: &mut Record) -> Result<bool> {
        let mut split = Split::Complete;
        let problem = loop {
            split = if let Some((line, text)) = self.read_ahead.pop_front() {
                record.split(line, &text, self.delimiter, split)
            } else if self.lines.next_bytes()?.is_some() {
                record.split(self.lines.line(), self.lines.text()?, self.delimiter, split)
            } else if split == Split::Complete {
                return Ok(false);
            } else {
                break "a quote is never closed";
            };
            match split {
                Split::Complete => return Ok(true),
                Split::TooManyCells => return Err(Limit::Columns.error(self.lines.path(), record.place)),
                Split::TextAfterQuote => break "a quote is not closed at the end of its cell",
                Split::InsideQuotes if record.bytes() > MAX_TEXT_BYTES => {
                    break "a quote is still open after the longest row allowed";
                }
                Split::InsideQuotes => {}
            }
        };
        let remedy = "close it there, and write a quote inside a quoted cell twice";
        Err(InputError::new(self.lines.path(), record.place, problem, remedy))
    }
}

/// The delimiter that Excel's `sep=;` line declares.
fn declared_delimiter(text: &str) -> Option<char> {
    let (key, value) = text.trim_start_matches('"').split_once('=')?;
    value.chars().next().filter(|_| key.eq_ignore_ascii_case("sep"))
}

fn is_blank(text: &str) -> bool {
    text.split(DELIMITERS).all(|cell| trim(cell).is_empty())
}
