//! Finds the header among titles and comments, and with it the delimiter.
//!
//! The two are found together: the right delimiter is the one that makes the expected names appear.

use std::collections::HashMap;

use super::record::{Record, Records, Split, trim};
use crate::error::{InputError, Result, excerpt};

/// In order of preference.
const DELIMITERS: [char; 4] = [',', ';', '\t', '|'];
/// How many lines with text are considered for the header.
const SEARCHED_LINES: usize = 100;

/// The form in which names are compared.
pub fn fold(name: &str) -> String {
    name.chars()
        .filter(|&letter| !letter.is_whitespace() && !"_-".contains(letter))
        .flat_map(char::to_lowercase)
        .collect()
}

/// Quotes names for a message.
pub fn list(names: &[impl AsRef<str>], separator: &str) -> String {
    const LONGEST: usize = 30;
    let shown = names.iter().take(LONGEST).map(|name| excerpt(name.as_ref()));
    shown.chain((names.len() > LONGEST).then(|| "...".to_owned())).collect::<Vec<_>>().join(separator)
}

/// Consumes everything up to the header, sets the delimiter, and returns the header's line and names.
pub fn read(records: &mut Records, stated: Option<char>, expected: &[&str]) -> Result<(u64, Vec<String>)> {
    let declared = records.sample.front().and_then(|(_, text)| declared_delimiter(text));
    if declared.is_some() {
        records.sample.pop_front();
    }
    let header = find(records, stated.or(declared), expected).ok_or_else(|| missing(records, expected))?;
    records.sample.retain(|&(line, _)| line >= header.line);
    // A lone column is not split, so that `x,y` is one cell with or without quotes.
    records.delimiter = (header.cells > 1).then_some(header.delimiter);

    let mut record = Record::default();
    records.read(&mut record)?;
    let columns: Vec<_> = names(&record).map(str::to_owned).collect();
    let mut seen = HashMap::new();
    for (index, name) in columns.iter().enumerate().filter(|(_, name)| !fold(name).is_empty()) {
        if let Some(first) = seen.insert(fold(name), index) {
            let problem = format!("columns {} and {} are both named {}", first + 1, index + 1, excerpt(name));
            return Err(InputError::new(records.path(), Some(header.line), problem, "rename or remove one"));
        }
    }
    Ok((header.line, columns))
}

/// The delimiter that Excel's `sep=;` line declares.
fn declared_delimiter(text: &str) -> Option<char> {
    let (key, value) = text.trim_start_matches('"').split_once('=')?;
    value.chars().next().filter(|_| key.eq_ignore_ascii_case("sep"))
}

/// The names in a header, less the `#` that some tools put before it.
fn names(record: &Record) -> impl Iterator<Item = &str> {
    record.cells().take(record.width()).enumerate().map(|(index, name)| match name.strip_prefix("# ") {
        Some(uncommented) if index == 0 => trim(uncommented),
        _ => name,
    })
}

/// One way to read one line as the header.
struct Candidate {
    line: u64,
    delimiter: char,
    cells: usize,
    named: usize,
    matches: usize,
    comment: bool,
}

impl Candidate {
    /// Whether this later line shows `earlier` to be a title or a comment. Data never does so by a mere tie.
    fn displaces(&self, earlier: &Self) -> bool {
        if earlier.comment && !self.comment {
            self.matches >= earlier.matches
        } else {
            self.matches > earlier.matches && self.named >= earlier.named
        }
    }
}

fn find(records: &Records, delimiter: Option<char>, expected: &[&str]) -> Option<Candidate> {
    let expected: Vec<_> = expected.iter().map(|name| fold(name)).collect();
    let delimiters = if delimiter.is_some() { delimiter.as_slice() } else { &DELIMITERS };
    let candidate = |line, text: &str, delimiter| {
        let mut record = Record::default();
        record.split(line, text, Some(delimiter), Split::Complete);
        let names: Vec<_> = names(&record).filter(|name| !name.is_empty()).map(fold).collect();
        Candidate {
            line,
            delimiter,
            cells: record.cells().len(),
            named: names.len(),
            matches: expected.iter().filter(|name| names.contains(name)).count(),
            comment: trim(text).starts_with('#'),
        }
    };
    let best_reading = |(line, text): &(u64, String)| {
        // Reversed, because the last of equals wins.
        let readings = delimiters.iter().rev().map(|&delimiter| candidate(*line, text, delimiter));
        readings.max_by_key(|reading| (reading.matches, reading.cells))
    };
    (records.sample.iter().filter(|(_, text)| !is_blank(text)).take(SEARCHED_LINES).filter_map(best_reading))
        .filter(|reading| reading.matches > 0 || (expected.is_empty() && reading.named > 0))
        .reduce(|earlier, later| if later.displaces(&earlier) { later } else { earlier })
}

fn is_blank(text: &str) -> bool {
    text.split(DELIMITERS).all(|cell| trim(cell).is_empty())
}

fn missing(records: &Records, expected: &[&str]) -> InputError {
    let header = match expected {
        [] => "a header that names the columns".to_owned(),
        _ => format!("a header with columns such as {}", list(&expected[..expected.len().min(8)], ", ")),
    };
    match records.sample.iter().find(|(_, text)| !is_blank(text)) {
        None => InputError::new(records.path(), None, "the file is empty", format!("start it with {header}")),
        Some((line, text)) => InputError::new(
            records.path(),
            Some(*line),
            format!("no header was found (the table starts with {})", excerpt(text)),
            format!("start it with {header}, or pass `--delimiter` if it has one"),
        ),
    }
}
