//! The error of every reader: where the input is wrong, how, and what to do about it.

use std::path::{Path, PathBuf};
use std::{fmt, io};

/// The result of reading input.
pub type Result<T, E = InputError> = std::result::Result<T, E>;

/// Where in a file something is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum FilePosition {
    /// The file as a whole, or a place that is not known.
    #[default]
    File,
    /// A line of a text, counted from 1.
    Line(u64),
    /// A row of a binary table or of a sheet, counted from 1.
    Row(u64),
}

impl FilePosition {
    /// The number of the line or the row.
    pub fn number(self) -> Option<u64> {
        match self {
            Self::File => None,
            Self::Line(number) | Self::Row(number) => Some(number),
        }
    }
}

impl From<Option<u64>> for FilePosition {
    fn from(line: Option<u64>) -> Self {
        line.map_or(Self::File, Self::Line)
    }
}

impl fmt::Display for FilePosition {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::File => write!(formatter, "the file"),
            Self::Line(number) => write!(formatter, "line {number}"),
            Self::Row(number) => write!(formatter, "row {number}"),
        }
    }
}

/// The remedy for a file that ends early or fails a check of its format.
pub(crate) const COPY_AGAIN: &str = "it is cut short or damaged, so copy or download it again";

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
    place: FilePosition,
    problem: String,
    remedy: String,
    lacks_position: bool,
}

impl InputError {
    /// An error at a place in `path`.
    pub fn new(
        path: &Path,
        place: impl Into<FilePosition>,
        problem: impl Into<String>,
        remedy: impl Into<String>,
    ) -> Self {
        Self {
            path: path.to_owned(),
            place: place.into(),
            problem: problem.into(),
            remedy: remedy.into(),
            lacks_position: false,
        }
    }

    /// A row or a feature that does not say where it is. Reading can go on after this error, and after no other.
    pub(crate) fn without_position(path: &Path, place: FilePosition, what: &str) -> Self {
        let problem = format!("the {what} has no position");
        Self { lacks_position: true, ..Self::new(path, place, problem, "fill it in, or remove it") }
    }

    /// A file that the decoder of its format gave up on.
    pub(crate) fn damaged(path: &Path, place: FilePosition, cause: impl fmt::Display) -> Self {
        Self::new(path, place, format!("cannot be read: {}", shortened(cause)), COPY_AGAIN)
    }

    /// The same error, in a file of another name.
    pub(crate) fn in_file(self, path: &Path) -> Self {
        Self { path: path.to_owned(), ..self }
    }

    /// Explains a failure to open or read `path`. An `InputError` carried inside `error` is returned as it is.
    pub fn from_io(path: &Path, place: impl Into<FilePosition>, error: io::Error) -> Self {
        let error = match error.downcast::<Self>() {
            Ok(explained) => return explained,
            Err(error) => error,
        };
        let remedy = match error.kind() {
            io::ErrorKind::NotFound => "check the path",
            io::ErrorKind::PermissionDenied => "check its permissions",
            io::ErrorKind::IsADirectory => "name one file; if the data is split among several, merge them first",
            io::ErrorKind::UnexpectedEof | io::ErrorKind::InvalidData | io::ErrorKind::InvalidInput => COPY_AGAIN,
            _ => "check the file and the device that holds it",
        };
        Self::new(path, place, format!("cannot be read: {error}"), remedy)
    }

    /// Places a message of the library, which has the form `PROBLEM; REMEDY`, in a file.
    pub fn refused(path: &Path, place: impl Into<FilePosition>, reason: impl fmt::Display) -> Self {
        let message = reason.to_string();
        let (problem, remedy) = message.rsplit_once("; ").unwrap_or((&message, "correct it"));
        Self::new(path, place, problem, remedy)
    }

    /// The file, or `-` for standard input.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Where the fault is.
    pub fn place(&self) -> FilePosition {
        self.place
    }

    /// The number of the line or the row at fault.
    pub fn line(&self) -> Option<u64> {
        self.place.number()
    }

    /// Whether the fault is only that one row or feature has no position, so that the rest can still be read.
    pub fn lacks_position(&self) -> bool {
        self.lacks_position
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
        if self.place != FilePosition::File {
            write!(formatter, ", {}", self.place)?;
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

/// Quotes names for a message, and leaves out all but the first few.
pub(crate) fn quoted_list(names: &[impl AsRef<str>], separator: &str) -> String {
    const MOST_NAMES: usize = 20;
    let mut shown: Vec<_> = names.iter().take(MOST_NAMES).map(|name| excerpt(name.as_ref())).collect();
    if names.len() > MOST_NAMES {
        shown.push("...".to_owned());
    }
    shown.join(separator)
}

/// The message of another crate, cut short since it may quote any amount of the input.
pub(crate) fn shortened(cause: impl fmt::Display) -> String {
    const LONGEST: usize = 200;
    cause.to_string().chars().filter(|character| !character.is_control()).take(LONGEST).collect()
}
