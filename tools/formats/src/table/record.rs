//! Splits lines into cells by RFC 4180, and keeps the first lines of a table in view for detection.
//!
//! General CSV parsers let a quote left open swallow the rows after it. Here it is an error at the row that opens it.

use std::collections::VecDeque;
use std::path::Path;

use crate::error::{InputError, Result};
use crate::source::{Lines, MAX_LINE_BYTES};

const SAMPLE_LINES: usize = 1_000;
const SAMPLE_BYTES: usize = 1 << 20;

/// Removes surrounding space, including the invisible kinds that pasting leaves.
pub fn trim(text: &str) -> &str {
    text.trim_matches(|character: char| character.is_whitespace() || matches!(character, '\u{200B}' | '\u{FEFF}'))
}

/// The cells of one row, end to end in a reused buffer.
#[derive(Default)]
pub struct Record {
    line: u64,
    text: String,
    ends: Vec<usize>,
}

/// Where a line leaves its record.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Split {
    Complete,
    InsideQuotes,
    TextAfterQuote,
}

impl Record {
    pub fn line(&self) -> u64 {
        self.line
    }

    pub fn raw(&self, column: usize) -> &str {
        let Some(&end) = self.ends.get(column) else { return "" };
        &self.text[column.checked_sub(1).map_or(0, |previous| self.ends[previous])..end]
    }

    /// The cells, trimmed.
    pub fn cells(&self) -> impl DoubleEndedIterator<Item = &str> + ExactSizeIterator {
        (0..self.ends.len()).map(|column| trim(self.raw(column)))
    }

    /// The number of cells up to the last that holds something.
    pub fn width(&self) -> usize {
        self.cells().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
    }

    /// Adds the cells of `text`, continuing a quoted cell if the line `before` left one open and starting afresh
    /// otherwise. Without a delimiter the line is one cell.
    pub fn split(&mut self, line: u64, text: &str, delimiter: Option<char>, before: Split) -> Split {
        let is_padding = |character| character == ' ' || (character == '\t' && delimiter != Some('\t'));
        let mut quoted = before == Split::InsideQuotes;
        let mut rest = text;
        if quoted {
            self.text.push('\n');
        } else {
            self.line = line;
            self.text.clear();
            self.ends.clear();
            // Joining files leaves their byte-order marks at the start of lines.
            rest = rest.trim_start_matches('\u{FEFF}');
        }
        loop {
            if !quoted {
                let unpadded = rest.trim_start_matches(is_padding);
                if let Some(inside) = unpadded.strip_prefix('"') {
                    (quoted, rest) = (true, inside);
                } else if delimiter == Some(' ') {
                    rest = unpadded;
                }
            }
            if quoted {
                let Some(after) = self.push_quoted(rest) else { return Split::InsideQuotes };
                rest = after;
            }
            let (cell, next) = match delimiter.and_then(|delimiter| rest.split_once(delimiter)) {
                Some((cell, next)) => (cell, Some(next)),
                None => (rest, None),
            };
            if !quoted {
                self.text.push_str(cell);
            } else if !trim(cell).is_empty() {
                return Split::TextAfterQuote;
            }
            self.ends.push(self.text.len());
            let Some(next) = next else { return Split::Complete };
            (quoted, rest) = (false, next);
        }
    }

    /// Copies a quoted cell, and returns what follows its closing quote if that is on this line.
    fn push_quoted<'a>(&mut self, mut rest: &'a str) -> Option<&'a str> {
        while let Some((inside, after)) = rest.split_once('"') {
            self.text.push_str(inside);
            let Some(after_doubled) = after.strip_prefix('"') else { return Some(after) };
            self.text.push('"');
            rest = after_doubled;
        }
        self.text.push_str(rest);
        None
    }
}

/// The records of a file, whose first lines can be studied before they are read.
pub struct Records {
    lines: Lines,
    /// Lines read ahead, with their numbers.
    pub sample: VecDeque<(u64, String)>,
    /// `None` for a table of one column.
    pub delimiter: Option<char>,
}

impl Records {
    pub fn open(mut lines: Lines) -> Result<Self> {
        let (mut sample, mut bytes) = (VecDeque::new(), 0);
        while sample.len() < SAMPLE_LINES && bytes < SAMPLE_BYTES {
            let Some(text) = lines.next_line()?.map(str::to_owned) else { break };
            bytes += text.len();
            sample.push_back((lines.line(), text));
        }
        Ok(Self { lines, sample, delimiter: None })
    }

    pub fn path(&self) -> &Path {
        self.lines.path()
    }

    /// Shows `visit` each well-formed record of the sample, without consuming any.
    pub fn preview(&self, mut visit: impl FnMut(&Record)) {
        let (mut record, mut split) = (Record::default(), Split::Complete);
        for (line, text) in &self.sample {
            split = record.split(*line, text, self.delimiter, split);
            if split == Split::Complete {
                visit(&record);
            }
        }
    }

    /// Reads the next record, and tells whether there was one.
    pub fn read(&mut self, record: &mut Record) -> Result<bool> {
        let mut split = Split::Complete;
        let problem = loop {
            split = if let Some((line, text)) = self.sample.pop_front() {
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
                Split::TextAfterQuote => break "a quote is not closed at the end of its cell",
                Split::InsideQuotes if record.text.len() + record.ends.len() > MAX_LINE_BYTES => {
                    break "a quote is still open after the longest row allowed";
                }
                Split::InsideQuotes => {}
            }
        };
        let remedy = "close it there, and write a quote inside a quoted cell twice";
        Err(InputError::new(self.path(), Some(record.line), problem, remedy))
    }
}
