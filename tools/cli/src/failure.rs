//! How a command fails: a message with the cause and the remedy, and an exit status.

use std::{io, path::Path, process::ExitCode};

use silcdb::{Error, Index, StorageError};
use silcdb_formats::{FilePosition, InputError};

use crate::terminal::note;

pub type Result<T, E = Failure> = std::result::Result<T, E>;

/// Ends the remedy for a row that lies too far from the roads.
pub const OR_SKIP: &str = ", or pass --skip-unsnapped";

const STATUS_FAILED: u8 = 1;
/// The status with which clap, too, refuses arguments.
const STATUS_USAGE: u8 = 2;

#[derive(Debug)]
pub enum Failure {
    /// The library refused or failed.
    Database(Error),
    /// Standard output could not be written.
    Output(io::Error),
    /// A message that names its own place.
    Message(String),
    /// The arguments do not go together.
    Usage(String),
}

impl Failure {
    /// A file other than the database that could not be written.
    pub fn writing(path: &Path, error: io::Error) -> Self {
        Self::Message(format!("{}: cannot be written: {error}; check the folder and its free space", path.display()))
    }

    /// Blames a place in a file for what the library refused, unless the fault is not the input's.
    pub fn at(error: Error, path: Option<&Path>, place: FilePosition) -> Self {
        let is_about_input = matches!(
            error,
            Error::UnknownVertex(_)
                | Error::UnknownObject { .. }
                | Error::DuplicateObject { .. }
                | Error::InvalidArgument { .. }
                | Error::TooFarFromRoads { .. }
                | Error::DegreesInPlane { .. }
                | Error::NoPositions
                | Error::UnknownRoad(_)
                | Error::NoRoadBetween { .. }
                | Error::AgainstOneWay { .. }
        );
        let skip = if matches!(error, Error::TooFarFromRoads { .. }) { OR_SKIP } else { "" };
        match path {
            Some(path) if is_about_input => {
                InputError::refused(path, place, explain(&error, Path::new("DB")) + skip).into()
            }
            _ => error.into(),
        }
    }

    /// Prints the message, and returns the exit status.
    pub fn report(self, database: Option<&Path>) -> ExitCode {
        let status = if matches!(self, Self::Usage(_)) { STATUS_USAGE } else { STATUS_FAILED };
        let message = match self {
            // The reader has all that it wants, as with `| head`.
            Self::Output(error) if error.kind() == io::ErrorKind::BrokenPipe => return ExitCode::SUCCESS,
            Self::Output(error) => format!("the results cannot be written: {error}; check where they are sent"),
            Self::Database(error @ Error::Shard { .. }) => error.to_string(),
            Self::Database(error) => match database {
                Some(path) => format!("{}: {}", path.display(), explain(&error, path)),
                None => error.to_string(),
            },
            Self::Message(message) | Self::Usage(message) => message,
        };
        note!("error: {message}");
        ExitCode::from(status)
    }
}

/// The library's message, with a remedy in the words of the command line where that differs.
fn explain(error: &Error, database: &Path) -> String {
    let message = silcdb_host::describe_error(error, database);
    let database = database.display();
    let problem = message.rsplit_once("; ").map_or(&*message, |(problem, _)| problem);
    let remedy = match error {
        Error::MissingIndex { index, .. } => format!("run `silcdb build {database} {index}`"),
        Error::StaleIndex(_) | Error::ShardsOfChangedRoads => format!("run `silcdb build {database} --refresh` first"),
        Error::NoRoadBetween { id: Some(_), .. } => {
            "name the two ends of one road, and remove the column of ids unless they are those of roads".to_owned()
        }
        Error::ObjectsDoNotFit(_) => "move or remove them, raise --max-snap, or pass --skip-unsnapped".to_owned(),
        Error::NotTowards(_) => "use --towards with labels, ine or auto".to_owned(),
        Error::NoLabelsTowards(_) => {
            format!("for --towards run `silcdb build {database} labels --force`, or leave out --method")
        }
        Error::NoSpace { index: Index::Silc, .. } => "free some space, or pass a smaller --radius".to_owned(),
        Error::NoSpace { index: Index::Oracle | Index::HashOracle, .. } => {
            "free some space, or pass a greater --epsilon".to_owned()
        }
        Error::AlreadyExists(_) => {
            return "the file already exists; choose another name, or pass --force to replace it".to_owned();
        }
        Error::DuplicateObject { .. } => "give each object its own id, or pass --replace or --number-rows".to_owned(),
        Error::TooFarFromRoads { fits_if_swapped: false, .. } => "check the position, or raise --max-snap".to_owned(),
        Error::DegreesInPlane { .. } => "project it as the network is, or pass --max-snap if it is meant".to_owned(),
        Error::Storage(StorageError::Locked) => "wait for that one to finish, as --wait does for a change".to_owned(),
        Error::Storage(StorageError::ReadersRemain) => "compact again later, or pass a longer --wait".to_owned(),
        Error::Storage(StorageError::Io(cause)) if error.may_have_committed() => return cause.to_string(),
        Error::Storage(StorageError::Io(cause)) => {
            let remedy = match cause.kind() {
                io::ErrorKind::NotFound => "check the path; `silcdb import` makes a database",
                io::ErrorKind::PermissionDenied | io::ErrorKind::ReadOnlyFilesystem => "check its permissions",
                io::ErrorKind::IsADirectory => "name a file",
                io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded => {
                    "free some space and run the command again"
                }
                _ => "check the file and the device that holds it",
            };
            return format!("{cause}; {remedy}");
        }
        _ => return message,
    };
    format!("{problem}; {remedy}")
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Database(error)
    }
}

#[cfg(feature = "cloud")]
impl From<silcdb_cloud::Error> for Failure {
    fn from(error: silcdb_cloud::Error) -> Self {
        match error {
            silcdb_cloud::Error::Storage(error) => Error::Storage(error).into(),
            error => Self::Message(error.to_string()),
        }
    }
}

impl From<InputError> for Failure {
    fn from(error: InputError) -> Self {
        Self::Message(error.to_string())
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        Self::Output(error)
    }
}
