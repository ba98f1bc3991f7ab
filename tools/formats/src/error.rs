//! The error of every reader: where the input is wrong, how, and what to do about it.

use std::path::{Path, PathBuf};
use std::{fmt, io};

/// The result of reading input.
pub type Result<T, E = InputError> = std::result::Result<T, E>;

/// Input that cannot be read, shown as `FILE, line N: PROBLEM; REMEDY`.
///
/// ```
/// use silcdb_formats::InputError;
///
/// let error = InputError::new("roads.csv".as_ref(), Some(7), "the length is negative", "correct it");
/// assert_eq!(error.to_string(), "roads.csv, line 7: the length is negative; correct it");
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct InputError {
    path: PathBuf,
    line: Option<u64>,
    problem: String,
    remedy: String,
}

impl InputError {
    /// An error in `path`, at a line counted from 1 or in the file as a whole.
    pub fn new(path: &Path, line: Option<u64>, problem: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self { path: path.to_owned(), line, problem: problem.into(), remedy: remedy.into() }
    }

    /// Explains a failure to open or read `path`. An `InputError` carried inside `error` is returned as it is.
    pub fn from_io(path: &Path, line: Option<u64>, error: io::Error) -> Self {
        let error = match error.downcast::<Self>() {
            Ok(explained) => return explained,
            Err(error) => error,
        };
        let remedy = match error.kind() {
            io::ErrorKind::NotFound => "check the path",
            io::ErrorKind::PermissionDenied => "check its permissions",
            io::ErrorKind::IsADirectory => "name a file inside it",
            io::ErrorKind::UnexpectedEof | io::ErrorKind::InvalidData | io::ErrorKind::InvalidInput => {
                "it is cut short or damaged, so copy or download it again"
            }
            _ => "check the file and the device that holds it",
        };
        Self::new(path, line, format!("cannot be read: {error}"), remedy)
    }

    /// Places a message of the library, which has the form `PROBLEM; REMEDY`, in a file.
    pub fn refused(path: &Path, line: Option<u64>, reason: impl fmt::Display) -> Self {
        let message = reason.to_string();
        let (problem, remedy) = message.rsplit_once("; ").unwrap_or((&message, "correct it"));
        Self::new(path, line, problem, remedy)
    }

    /// The file, or `-` for standard input.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The line at fault, counted from 1.
    pub fn line(&self) -> Option<u64> {
        self.line
    }

    /// What is wrong.
    pub fn problem(&self) -> &str {
        &self.problem
    }

    /// What the user can do about it.
    pub fn remedy(&self) -> &str {
        &self.remedy
    }
}

impl fmt::Display for InputError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.path == Path::new("-") {
            write!(formatter, "standard input")?;
        } else {
            write!(formatter, "{}", self.path.display())?;
        }
        if let Some(line) = self.line {
            write!(formatter, ", line {line}")?;
        }
        write!(formatter, ": {}; {}", self.problem, self.remedy)
    }
}

impl std::error::Error for InputError {}

/// Quotes a piece of input for a message: cut short, and with control characters escaped.
pub fn excerpt(text: &str) -> String {
    const LONGEST: usize = 60;
    let mut quoted = String::from("`");
    for (index, character) in text.chars().enumerate() {
        match character {
            _ if index == LONGEST => return quoted + "...`",
            _ if character.is_control() => quoted.extend(character.escape_default()),
            _ => quoted.push(character),
        }
    }
    quoted + "`"
}
