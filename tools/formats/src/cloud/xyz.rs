//! Points as lines of numbers with no header: XYZ, PTS and their like.

use std::path::Path;

use silcdb_cloud::Property;

use super::{ALIASES, AXES, PointFile, Source, miscounted, places_in_row};
use crate::error::{FilePosition, Result, excerpt};
use crate::source::Lines;
use crate::table::TableOptions;

/// The columns that the ending of a file's name stands for.
const CONVENTIONS: [(&str, &[&str]); 4] = [
    ("pts", &["x", "y", "z", "intensity"]),
    ("pts", &["x", "y", "z", "intensity", "red", "green", "blue"]),
    ("xyzn", &["x", "y", "z", "nx", "ny", "nz"]),
    ("xyzrgb", &["x", "y", "z", "red", "green", "blue"]),
];

const MOST_COMMENTS: usize = 100;

fn comment(line: &str) -> Option<&str> {
    line.strip_prefix('#').or_else(|| line.strip_prefix("//"))
}

/// A space stands for any run of white space. Among three or more words, a comma within one is a decimal mark.
fn delimiter_of(line: &str) -> char {
    let words = || line.split_whitespace();
    let is_spaced = words().count() >= AXES.len() && words().all(|word| !word.starts_with(',') && !word.ends_with(','));
    [';', '|'].into_iter().find(|&mark| line.contains(mark)).unwrap_or(if is_spaced { ' ' } else { ',' })
}

fn cells(line: &str, delimiter: char) -> impl Iterator<Item = &str> {
    let is_spaced = delimiter == ' ';
    let parts = line
        .trim_end_matches(delimiter)
        .split(move |mark: char| mark == delimiter || is_spaced && mark.is_whitespace());
    parts.filter(move |cell| !is_spaced || !cell.is_empty()).map(|cell| cell.trim().trim_matches('"'))
}

/// The names of so many columns, as a comment would give them. Surplus words belong to the last.
fn names_in(comment: &str, count: usize) -> Vec<String> {
    let axis =
        |name: &str| ALIASES.iter().position(|aliases| aliases.iter().any(|alias| alias.eq_ignore_ascii_case(name)));
    let words = Vec::from_iter(cells(comment, delimiter_of(comment)).skip_while(|word| word.ends_with(':')));
    let (first, last) = words.split_at(words.len().min(count - 1));
    let last = (!last.is_empty()).then(|| last.join(" "));
    let names = first.iter().map(|&word| word.to_owned()).chain(last);
    // In a sentence such as "points as x y z in metres", the words say nothing of the columns.
    let is_sentence = words.len() > count && words.iter().take(AXES.len()).any(|word| axis(word).is_none());
    names.filter(|_| !is_sentence).map(|name| axis(&name).map_or(name, |axis| AXES[axis].to_owned())).collect()
}

fn number(cell: &str) -> Option<f64> {
    cell.parse().or_else(|_| cell.replace(',', ".").parse()).ok()
}

/// Whether the first line of a text that is no comment has only numbers.
pub fn recognises(start: &str) -> bool {
    let first = start.split(['\r', '\n']).map(str::trim).find(|line| !line.is_empty() && comment(line).is_none());
    first.is_some_and(|line| {
        line.split(|mark: char| mark.is_whitespace() || ",;|\"".contains(mark))
            .all(|cell| cell.is_empty() || number(cell).is_some())
    })
}

struct Xyz {
    lines: Lines,
    delimiter: char,
    /// For each column, its place in the row.
    places: Vec<usize>,
    /// Whether the current line is a point that has not been given out.
    is_ahead: bool,
    /// The first comments, of which one may name the columns.
    comments: Vec<String>,
    /// In PTS each scan starts with the number of its points. These are still to come.
    remaining: Option<u64>,
}

impl Xyz {
    /// Goes to the next line that is a point.
    fn advance(&mut self) -> Result<bool> {
        while let Some(bytes) = self.lines.next_bytes()? {
            let line = String::from_utf8_lossy(bytes.trim_ascii());
            let may_be_count = self.remaining == Some(0) || (self.remaining.is_none() && self.places.is_empty());
            if let Some(comment) = comment(&line) {
                self.comments.extend((self.comments.len() < MOST_COMMENTS).then(|| comment.trim().to_owned()));
            } else if may_be_count && let Ok(count) = line.parse() {
                self.remaining = Some(count);
            } else if line.chars().any(|mark| mark != self.delimiter) {
                if self.remaining == Some(0) {
                    return Err(miscounted(
                        self.lines.path(),
                        self.place(),
                        "there are more points than were counted above them",
                    ));
                }
                self.remaining = self.remaining.map(|count| count - 1);
                return Ok(true);
            }
        }
        match self.remaining {
            Some(count @ 1..) => Err(miscounted(
                self.lines.path(),
                self.place(),
                &format!("the file ends {count} points short of its count"),
            )),
            _ => Ok(false),
        }
    }
}

impl Source for Xyz {
    fn read(&mut self, row: &mut [f64]) -> Result<bool> {
        if !std::mem::take(&mut self.is_ahead) && !self.advance()? {
            return Ok(false);
        }
        let mut count = 0;
        for cell in cells(self.lines.text()?.trim(), self.delimiter) {
            let value = number(cell).ok_or_else(|| {
                self.lines.error(format!("{} is no number", excerpt(cell)), "correct it, or remove the line")
            })?;
            self.places.get(count).into_iter().for_each(|&place| row[place] = value);
            count += 1;
        }
        if count != self.places.len() {
            let problem = format!("the line has {count} values, and the first point has {}", self.places.len());
            return Err(self.lines.error(problem, "if the file is cut short, copy or export it again"));
        }
        Ok(true)
    }

    fn place(&self) -> FilePosition {
        FilePosition::Line(self.lines.line())
    }
}

pub fn open(path: &Path, options: &TableOptions) -> Result<PointFile> {
    let lines = Lines::open(path, options.encoding)?;
    let mut xyz =
        Xyz { lines, delimiter: ' ', places: Vec::new(), is_ahead: true, comments: Vec::new(), remaining: None };
    xyz.advance()?;
    let first = xyz.lines.text()?.trim();
    xyz.delimiter = options.delimiter.unwrap_or_else(|| delimiter_of(first));
    let count = cells(first, xyz.delimiter).count();
    if count < AXES.len() {
        return Err(xyz
            .lines
            .error("a point needs three numbers, x, y and z", "add what is missing, with 0 for the z of flat data"));
    }
    let owned = |names: &[&str]| Vec::from_iter(names.iter().map(|&name| name.to_owned()));
    let by_comment = xyz.comments.iter().rev().map(|comment| names_in(comment, count));
    let has_ending = |ending: &str| path.extension().is_some_and(|own| own.eq_ignore_ascii_case(ending));
    let by_ending = CONVENTIONS.iter().filter(|(ending, _)| has_ending(ending)).map(|(_, names)| owned(names));
    let named = by_comment.chain(by_ending).find(|names| names.len() == count && places_in_row(names).is_some());
    let note = (named.is_none() && count > AXES.len())
        .then(|| "The first three columns are x, y and z; a header line names them otherwise.".to_owned());
    let names = named.unwrap_or_else(|| {
        owned(&AXES).into_iter().chain((AXES.len() + 1..=count).map(|number| format!("column_{number}"))).collect()
    });
    xyz.places = places_in_row(&names).unwrap_or_default();
    let others = names.into_iter().zip(&xyz.places).filter(|&(_, &place)| place >= AXES.len());
    let properties = others.map(|(name, _)| Property { name, scalar: None }).collect();
    Ok(PointFile::new(xyz, properties, note))
}
