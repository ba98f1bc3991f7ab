//! Finds the header of a text or a sheet among the titles and comments above it.

use std::path::Path;

use super::columns::fold;
use super::record::{Record, trim};
use crate::error::{FilePosition, InputError, excerpt, quoted_list};

/// How many filled rows are considered for the header.
const SEARCHED_ROWS: usize = 100;

/// What a reader hopes to find in a header.
pub struct Expected {
    /// Folded. One that starts with `*` stands for any name that ends so.
    names: Vec<String>,
    /// What a user is told to write if there is no header.
    advice: String,
}

impl Expected {
    pub fn new<S: AsRef<str>>(names: &[S]) -> Self {
        const SUGGESTED: usize = 8;
        let advice = match names {
            [] => "a header that names the columns".to_owned(),
            _ => format!("a header with columns such as {}", quoted_list(&names[..names.len().min(SUGGESTED)], ", ")),
        };
        let mut names: Vec<_> = names.iter().map(|name| fold(name.as_ref())).collect();
        names.sort_unstable();
        names.dedup();
        Self { names, advice }
    }

    pub fn with_advice(self, advice: &str) -> Self {
        Self { advice: advice.to_owned(), ..self }
    }

    /// A score that grows with the number of the names among these folded ones, and is 0 for none.
    ///
    /// Data ends like a name by chance, as `salon` does. So endings together count for one, and only where no whole
    /// name is found.
    fn matches(&self, found: &[String]) -> usize {
        let whole_names = self.names.iter().filter(|name| found.contains(name)).count();
        let mut endings = self.names.iter().filter_map(|name| name.strip_prefix('*'));
        let has_ending = endings.any(|ending| found.iter().any(|found| found.ends_with(ending)));
        if whole_names > 0 { 1 + whole_names } else { usize::from(has_ending) }
    }

    /// The error for a table without a header, given its first filled row.
    pub fn missing(&self, path: &Path, first: Option<(FilePosition, &str)>, other_remedy: &str) -> InputError {
        let remedy = format!("start it with {}", self.advice);
        let Some((place, text)) = first else { return InputError::new(path, None, "the file is empty", remedy) };
        let problem = format!("no header was found (the table starts with {})", excerpt(text));
        InputError::new(path, place, problem, remedy + other_remedy)
    }
}

/// The names in a header, less the `#` that some tools put before it.
pub fn names(record: &Record) -> impl Iterator<Item = &str> {
    record.cells().take(record.width()).enumerate().map(|(index, name)| match name.strip_prefix("# ") {
        Some(uncommented) if index == 0 => trim(uncommented),
        _ => name,
    })
}

/// One way to read one row as the header.
pub struct Candidate {
    pub place: FilePosition,
    pub delimiter: Option<char>,
    pub cells: usize,
    /// Its score for the expected names.
    pub matches: usize,
    named: usize,
    is_comment: bool,
}

impl Candidate {
    pub fn new(record: &Record, delimiter: Option<char>, expected: &Expected) -> Self {
        let names: Vec<_> = names(record).filter(|name| !name.is_empty()).map(fold).collect();
        Self {
            place: record.place,
            delimiter,
            cells: record.cells().len(),
            matches: expected.matches(&names),
            named: names.len(),
            is_comment: record.cells().next().is_some_and(|first| first.starts_with('#')),
        }
    }

    /// Whether this later row shows `earlier` to be a title or a comment. Data never does so by a mere tie.
    fn displaces(&self, earlier: &Self) -> bool {
        if earlier.is_comment && !self.is_comment {
            self.matches >= earlier.matches
        } else {
            self.matches > earlier.matches && self.named >= earlier.named
        }
    }
}

/// The header among the readings of the first filled rows.
pub fn choose(candidates: impl Iterator<Item = Candidate>, expected: &Expected) -> Option<Candidate> {
    let may_be_header =
        |candidate: &Candidate| candidate.matches > 0 || (expected.names.is_empty() && candidate.named > 0);
    let candidates = candidates.take(SEARCHED_ROWS).filter(may_be_header);
    candidates.reduce(|earlier, later| if later.displaces(&earlier) { later } else { earlier })
}
