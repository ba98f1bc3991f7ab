//! The cells of one row, and how a line of text is split into them by RFC 4180.

use std::fmt::{Display, Write};

use crate::error::FilePosition;
use crate::geometry::Geometry;
use crate::keys::EXACT_FLOATS;
use crate::limits::MAX_COLUMNS;

/// Removes surrounding space, including the invisible kinds that pasting leaves.
pub fn trim(text: &str) -> &str {
    text.trim_matches(|character: char| character.is_whitespace() || matches!(character, '\u{200B}' | '\u{FEFF}'))
}

/// The cells of one row, end to end in one buffer.
#[derive(Default)]
pub struct Record {
    pub place: FilePosition,
    /// That of a map's feature. In any other table it is empty, and geometries are cells.
    pub geometry: Geometry,
    text: String,
    ends: Vec<usize>,
    /// The cells that the file stores as numbers, in order. They have a decimal point whatever the others have.
    numbers: Vec<usize>,
}

/// Where a line leaves its record.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Split {
    Complete,
    InsideQuotes,
    TextAfterQuote,
    TooManyCells,
}

impl Record {
    pub fn at(place: FilePosition) -> Self {
        Self { place, ..Self::default() }
    }

    pub fn push_text(&mut self, text: &str) {
        self.text.push_str(text);
        self.ends.push(self.text.len());
    }

    #[cfg_attr(not(any(feature = "geopackage", feature = "parquet", feature = "shapefile")), allow(unused))]
    pub fn push_number(&mut self, number: impl Display) {
        self.numbers.push(self.ends.len());
        // Writing to a string cannot fail.
        let _ = write!(self.text, "{number}");
        self.ends.push(self.text.len());
    }

    /// A whole float is written as an integer, unless it is too large to be sure of its digits.
    #[cfg_attr(not(any(feature = "geopackage", feature = "parquet", feature = "xlsx")), allow(unused))]
    pub fn push_float(&mut self, number: f64) {
        if number.is_finite() && number.abs() >= EXACT_FLOATS {
            self.push_number(format_args!("{number:.1}"));
        } else {
            self.push_number(number);
        }
    }

    pub fn is_number(&self, column: usize) -> bool {
        self.numbers.binary_search(&column).is_ok()
    }

    pub fn raw(&self, column: usize) -> &str {
        let Some(&end) = self.ends.get(column) else { return "" };
        let start = column.checked_sub(1).map_or(0, |previous| self.ends[previous]);
        &self.text[start..end]
    }

    /// The cells, trimmed.
    pub fn cells(&self) -> impl DoubleEndedIterator<Item = &str> + ExactSizeIterator {
        (0..self.ends.len()).map(|column| trim(self.raw(column)))
    }

    /// The number of cells up to the last that holds something.
    pub fn width(&self) -> usize {
        self.cells().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
    }

    pub fn text_bytes(&self) -> usize {
        self.text.len()
    }

    /// About the memory that it owns.
    pub fn bytes(&self) -> usize {
        self.text.len() + (self.ends.len() + self.numbers.len()) * size_of::<usize>() + self.geometry.bytes()
    }

    /// Adds the cells of `text`, continuing a quoted cell if the line `before` left one open and starting afresh
    /// otherwise. Without a delimiter the line is one cell. A space as the delimiter stands for any run of spaces and
    /// tabs.
    pub fn split(&mut self, line: u64, text: &str, delimiter: Option<char>, before: Split) -> Split {
        let is_padding = |character| character == ' ' || (character == '\t' && delimiter != Some('\t'));
        let mut is_quoted = before == Split::InsideQuotes;
        let mut rest = text;
        if is_quoted {
            self.text.push('\n');
        } else {
            self.place = FilePosition::Line(line);
            self.text.clear();
            self.ends.clear();
            // Joining files leaves their byte-order marks at the start of lines.
            rest = rest.trim_start_matches('\u{FEFF}');
        }
        while self.ends.len() < MAX_COLUMNS {
            if !is_quoted {
                let unpadded = rest.trim_start_matches(is_padding);
                if let Some(inside) = unpadded.strip_prefix('"') {
                    is_quoted = true;
                    rest = inside;
                } else if delimiter == Some(' ') {
                    rest = unpadded;
                }
            }
            if is_quoted {
                let Some(after) = self.push_quoted(rest) else { return Split::InsideQuotes };
                rest = after;
            }
            let parted = match delimiter {
                Some(' ') => rest.split_once(is_padding),
                Some(delimiter) => rest.split_once(delimiter),
                None => None,
            };
            let cell = parted.map_or(rest, |(cell, _)| cell);
            if !is_quoted {
                self.text.push_str(cell);
            } else if !trim(cell).is_empty() {
                return Split::TextAfterQuote;
            }
            self.ends.push(self.text.len());
            let Some((_, next)) = parted else { return Split::Complete };
            is_quoted = false;
            rest = next;
        }
        Split::TooManyCells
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
