//! Everything that the library can refuse or fail at.
//!
//! A variant carries the evidence that a program needs, and its message tells a person what to do next.

use std::{fmt::Display, path::PathBuf};

use crate::{Index, Key, Method, NetworkError, Query, StorageError};

/// A message lists at most so many sets.
const MAX_SETS_LISTED: usize = 20;
/// A message lists at most so many missing shards.
const MAX_SHARDS_LISTED: usize = 50;
/// An argument is quoted up to so many characters.
const MAX_QUOTED_CHARS: usize = 80;
const MEBIBYTE: u64 = 1 << 20;

/// The result of a library call.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a call failed. Each message names the cause and the remedy.
///
/// The last commit stands, unless [`Error::may_have_committed`] says that there may be a later one.
///
/// ```
/// # let database = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/doc_database.rs"));
/// use silcdb::Error;
///
/// let error = database.snapshot().set_info("bars").unwrap_err();
/// assert!(error.to_string().ends_with("choose from cafes, hotels"));
/// assert!(matches!(error, Error::UnknownSet { known, .. } if known == ["cafes", "hotels"]));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The file could not be read, written or trusted.
    #[error(transparent)]
    Storage(StorageError),

    /// The input does not make a network.
    #[error(transparent)]
    Network(#[from] NetworkError),

    /// A new database would replace a file.
    #[error("{} already exists; choose another name, or ask for it to be overwritten", .0.display())]
    AlreadyExists(PathBuf),

    /// The network has no vertex of this key.
    #[error("the network has no vertex {0}; use a key of the imported network")]
    UnknownVertex(Key),

    /// No road is near enough to a position.
    #[error("no road lies within {limit}{} of {},{}; {}", if *in_metres { " m" } else { "" }, position[0], position[1], snap_remedy(*fits_if_swapped))]
    #[non_exhaustive]
    TooFarFromRoads {
        /// The position.
        position: [f64; 2],
        /// The greatest snap distance allowed.
        limit: f64,
        /// Whether that is in metres, as it is for longitude and latitude.
        in_metres: bool,
        /// Whether a road is near enough to the position with its coordinates swapped.
        fits_if_swapped: bool,
    },

    /// A position could be a longitude and a latitude, and the network lies far from it in a projected plane.
    #[error(
        "the position {},{} looks like longitude and latitude, and the network is in a projected plane; project it as \
         the network is, or set a greatest snap distance if it is meant",
        position[0], position[1]
    )]
    #[non_exhaustive]
    DegreesInPlane {
        /// The position.
        position: [f64; 2],
    },

    /// Positions were given or asked for, and the network has none.
    #[error("the network has no positions; use vertex keys, or import it again with positions")]
    NoPositions,

    /// There is no object set of this name.
    #[error("there is no object set named {name:?}; {}", unknown_set_remedy(known))]
    UnknownSet {
        /// The name asked for.
        name: String,
        /// The sets that there are.
        known: Vec<String>,
    },

    /// The set has no object of this key.
    #[error("set {set:?} has no object {key}; list the set to see its keys")]
    UnknownObject {
        /// The set.
        set: String,
        /// The key asked for.
        key: Key,
    },

    /// The set already has an object of this key.
    #[error("set {set:?} already has an object {key}; give this one another key, or replace the old one")]
    DuplicateObject {
        /// The set.
        set: String,
        /// The key.
        key: Key,
    },

    /// The method needs an index that has not been built.
    #[error("method {method} needs the {index} index; build {index} first, or ask for an exact answer by method auto")]
    MissingIndex {
        /// The method asked for.
        method: Method,
        /// What it needs.
        index: Index,
    },

    /// Another index needs the one that was to be removed.
    #[error("the {user} index falls back on the {index}; drop {user} first")]
    #[non_exhaustive]
    IndexInUse {
        /// The index to be removed.
        index: Index,
        /// The one that needs it.
        user: Index,
    },

    /// The library was compiled without this cargo feature.
    #[error("this program was compiled without the cargo feature `{0}`; use another index, or turn the feature on")]
    FeatureLeftOut(&'static str),

    /// By the estimate of a build, its index would not fit on the disk.
    #[error("the {index} index would take about {} more, and the disk has {} free; free some space, or build a smaller index", mebibytes(*needed), mebibytes(*available))]
    #[non_exhaustive]
    NoSpace {
        /// The index.
        index: Index,
        /// The bytes that are still to be written.
        needed: u64,
        /// The bytes that are free.
        available: u64,
    },

    /// The network, with what a build keeps beside it, does not fit the memory allowed.
    #[error("{}", lack_of_memory(*index, *needed, *budget, *is_outgrown))]
    #[non_exhaustive]
    TooLittleMemory {
        /// The index.
        index: Index,
        /// The bytes that are needed.
        needed: u64,
        /// The bytes that were allowed.
        budget: u64,
        /// Whether this came to light only during the work, because the graph needs more than roads do. `needed` is
        /// then what the next step needs, and later ones may need much more.
        is_outgrown: bool,
    },

    /// Shards cannot be written or merged.
    #[error("{}: {problem}", path.display())]
    #[non_exhaustive]
    Shard {
        /// The shard, or its folder.
        path: PathBuf,
        /// What is wrong.
        problem: ShardProblem,
    },

    /// The method does not answer this kind of query.
    #[error("method {method} does not answer {query} queries; choose from {}", listing(query.methods()))]
    UnsupportedMethod {
        /// The method asked for.
        method: Method,
        /// The kind of query.
        query: Query,
    },

    /// An argument is out of range or does not go with the others.
    #[error("{name} is {got}; it must be {expected}")]
    #[non_exhaustive]
    InvalidArgument {
        /// What was being given.
        name: &'static str,
        /// Its value.
        got: String,
        /// What is allowed.
        expected: String,
    },

    /// An earlier change of this edit failed half-way.
    #[error("an earlier change of this edit failed; drop the edit and start another")]
    EditFailed,

    /// A [`Cancellation`](crate::Cancellation) was thrown.
    #[error("the operation was cancelled")]
    Cancelled,

    /// A new database would replace a file that was not there when the work on it began.
    #[error("another process made {} meanwhile, and it was left as it is; choose another name, or try again to replace it", .0.display())]
    CreatedMeanwhile(PathBuf),

    /// The method cannot measure from the objects to a location.
    #[error(
        "method {0} cannot measure towards a location, since a shortest-path quadtree bounds only the distances from its vertex; use labels, ine or auto"
    )]
    NotTowards(Method),

    /// The first release made this set's lists by hub, and none that measure from the objects.
    #[error("the labels of set {0:?} measure only to its objects; build the labels again by force, or use method auto")]
    NoLabelsTowards(String),

    /// The first release imported the network, and kept no ids, attributes or measures of its roads.
    #[error("the network was imported by a release that kept no ids of roads; import it again")]
    NoRoadIds,

    /// Roads have changed since the index was built, so it would give old answers.
    #[error(
        "the {0} index is out of date, since roads have changed; refresh it (`build --refresh`), or use method auto"
    )]
    StaleIndex(Index),

    /// [`Method::Lists`] was named for a query that the set's nearest lists cannot answer, for this reason.
    #[error("nearest lists cannot answer this query: {0}")]
    ListsDoNotServe(&'static str),

    /// Shards are built and merged only while no road has changed since the last refresh.
    #[error("roads have changed since the last refresh, and shards hold no changes; refresh first (`build --refresh`)")]
    ShardsOfChangedRoads,

    /// No road has this id.
    #[error("no road has the id {0}; use an id of the imported roads, or their numbers from 1 if they had none")]
    UnknownRoad(Key),

    /// No road joins two vertices, or none with the id that was given too.
    #[error("no road{} joins {from} and {to}; name the two ends of one road", id.as_ref().map(|id| format!(" with the id {id}")).unwrap_or_default())]
    #[non_exhaustive]
    NoRoadBetween {
        /// One vertex.
        from: Key,
        /// The other.
        to: Key,
        /// The id that the road was to have.
        id: Option<Key>,
    },

    /// A change is about a direction that import did not open.
    #[error("the road was not imported as open from {from} to {to}; name its other direction, or import it as two-way")]
    #[non_exhaustive]
    AgainstOneWay {
        /// Where that direction starts.
        from: Key,
        /// Where it ends.
        to: Key,
    },

    /// The weights along one path could add up to more than can be stored exactly.
    #[error("the changed weights could add up to more than is stored exactly; close roads instead of making them huge")]
    ChangesTooHeavy,

    /// So many objects of the database that was to be replaced have no place on the new network.
    #[error(
        "the new network has no place for {0} of the objects, and nothing was changed; move them, or have them skipped"
    )]
    ObjectsDoNotFit(u64),
}

/// Why shards were refused.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ShardProblem {
    /// The file or the folder could not be read or written.
    #[error("{0}; check the path, its permissions and its free space")]
    Io(std::io::Error),
    /// The folder holds no shard.
    #[error("the folder holds no shard; name the one that they were built in")]
    NoneFound,
    /// Some shards of an index are not there.
    #[error("of the {count} shards of {index}, these are missing: {}; build them", listing(numbers.iter().take(MAX_SHARDS_LISTED)))]
    #[non_exhaustive]
    Missing {
        /// The index.
        index: Index,
        /// The shards that are missing.
        numbers: Vec<u32>,
        /// The number of all its shards.
        count: u32,
    },
    /// The shard is cut short, or a checksum does not match.
    #[error("the shard is damaged or cut short; build it again")]
    Damaged,
    /// The shard was built on another network, or on another import of it whose settings, page size or weights differ.
    #[error(
        "the shard was built on another network, or on one with other settings or weights; build it from a copy of this database"
    )]
    OtherNetwork,
    /// The shard differs from this other one in its settings or in the number of shards.
    #[error("the shard has other settings or another count of shards than {}; remove the one that is out of date", .0.display())]
    OtherSettings(PathBuf),
    /// The shard was built by this other release.
    #[error("the shard was built by silcdb {0:?}; build and merge with one release")]
    OtherRelease(String),
}

/// Rounded up, with the unit.
fn mebibytes(bytes: u64) -> String {
    format!("{} MiB", bytes.div_ceil(MEBIBYTE))
}

pub(crate) fn listing(items: impl IntoIterator<Item: Display>) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(", ")
}

fn snap_remedy(fits_if_swapped: bool) -> &'static str {
    if fits_if_swapped {
        "swap the coordinates, which lands on the network: longitude or x comes first"
    } else {
        "check the position, or allow a greater snap distance"
    }
}

fn unknown_set_remedy(known: &[String]) -> String {
    match known {
        [] => "add objects to make it".to_owned(),
        _ => format!("add objects to make it, or choose from {}", listing(known.iter().take(MAX_SETS_LISTED))),
    }
}

impl Error {
    /// Whether a commit failed so late that its change may be durable all the same.
    ///
    /// Open the database again and look, before repeating a change that must not happen twice. Until then it shows
    /// the state before the commit, and refuses changes.
    ///
    /// ```
    /// # let database = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/doc_database.rs"));
    /// let mut edit = database.edit()?;
    /// edit.remove("cafes", "Aurora")?;
    /// match edit.commit() {
    ///     Ok(()) => println!("removed"),
    ///     Err(error) if error.may_have_committed() => println!("perhaps removed: {error}"),
    ///     Err(error) => println!("not removed: {error}"),
    /// }
    /// assert_eq!(database.snapshot().set_info("cafes")?.objects, 1);
    /// # Ok::<(), silcdb::Error>(())
    /// ```
    pub fn may_have_committed(&self) -> bool {
        matches!(self, Self::Storage(error) if error.may_have_committed())
    }

    pub(crate) fn invalid(name: &'static str, got: impl Display, expected: impl Into<String>) -> Self {
        let got = got.to_string().chars().take(MAX_QUOTED_CHARS).collect();
        Self::InvalidArgument { name, got, expected: expected.into() }
    }
}

fn lack_of_memory(index: Index, needed: u64, budget: u64, is_outgrown: bool) -> String {
    let budget = mebibytes(budget);
    if is_outgrown {
        format!(
            "the {index} index has outgrown its {budget} of memory, since this graph needs more than roads do; \
             allow much more, or query it with landmarks or without an index"
        )
    } else {
        format!(
            "building the {index} index needs {} of memory, and may have {budget}; allow at least that",
            mebibytes(needed)
        )
    }
}

impl From<StorageError> for Error {
    fn from(error: StorageError) -> Self {
        // The lower layers have only their own error to stop with, but a cancellation is no failure of the storage.
        if matches!(error, StorageError::Cancelled) { Self::Cancelled } else { Self::Storage(error) }
    }
}

impl From<std::io::Error> for Error {
    fn from(error: std::io::Error) -> Self {
        Self::Storage(error.into())
    }
}
