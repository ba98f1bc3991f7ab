//! What can go wrong between a request for a page and its bytes.

use std::io;

/// The result of a storage operation.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A failure of the storage layer.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The back end failed. The last commit stands, unless [`Error::may_have_committed`] says otherwise.
    #[error("input or output failed: {0}")]
    Io(#[from] io::Error),

    /// The storage does not begin with a silcdb header.
    #[error("this is not a silcdb database; check the path, or import a network to make one")]
    NotADatabase,

    /// A new database was asked for on storage that holds data.
    #[error("the storage already holds data; give a new database empty storage")]
    NotEmpty,

    /// A later release wrote the file, or one of its parts.
    #[error("{part} has format version {found}, and this release reads up to {supported}; upgrade silcdb")]
    #[non_exhaustive]
    NewerFormat {
        /// The file, or the name of the part.
        part: String,
        /// The version in the file.
        found: u32,
        /// The newest version that this release reads.
        supported: u32,
    },

    /// The stored bytes are not those that were written.
    #[error(
        "the database is damaged{}: {problem}; restore it from a copy or import it again",
        page.map(|page| format!(" at page {page}")).unwrap_or_default()
    )]
    #[non_exhaustive]
    Corrupt {
        /// The page of the file at fault, where one can be named.
        page: Option<u64>,
        /// What is wrong.
        problem: String,
    },

    /// Another process holds a lock on the file that excludes this one.
    #[error("the database is in use by another process; wait for that one to finish")]
    Locked,

    /// A change was asked of a database opened for reading.
    #[error("the database is open for reading only; open it for writing to change it")]
    ReadOnly,

    /// A commit failed at its last step, so only the file knows whether it took effect.
    #[error("an earlier commit failed while it was being recorded; open the database again before changing it")]
    EarlierFailure,

    /// Compaction moves pages that an open snapshot may read.
    #[error("snapshots or iterators are still open; drop them before compacting")]
    SnapshotsOpen,

    /// The page size is not one that the format allows.
    #[error("a page size of {0} bytes is not possible; choose a power of two from 1024 to 65536")]
    PageSize(usize),

    /// A key and its value do not fit a B+-tree node.
    #[error("a record of {got} bytes is over the limit of {limit}; shorten it or choose a larger page size")]
    #[non_exhaustive]
    RecordTooLarge {
        /// The size of the record.
        got: usize,
        /// The largest size allowed.
        limit: usize,
    },

    /// The work would need more of something than it may have.
    #[error("{what} would be {needed}, and the limit is {limit}; {remedy}")]
    #[non_exhaustive]
    OverLimit {
        /// What is counted.
        what: &'static str,
        /// How much is needed.
        needed: u64,
        /// How much is allowed.
        limit: u64,
        /// What can be done about it.
        remedy: &'static str,
    },

    /// The caller asked for the work to stop. Nothing unfinished is visible.
    #[error("the operation was cancelled")]
    Cancelled,

    /// A change would have to wait for one that its own thread has open, and so for ever.
    #[error("this thread has an edit of the database open; commit or drop that before making another change")]
    ChangeInProgress,

    /// The file system has no locks, so nothing would keep two processes from damaging the file.
    #[error(
        "this file system cannot lock files ({0}), so another process could damage the database while it is open; \
         keep the database on a local disk, or mount the file system with locks turned on"
    )]
    LocksUnsupported(io::Error),

    /// A build has outgrown the memory that it was allowed.
    #[error("the work has come to need {needed} bytes of memory, and may have {budget}; allow more")]
    #[non_exhaustive]
    OverBudget {
        /// The bytes that its next step needs. Later ones may need more.
        needed: u64,
        /// The bytes that were allowed.
        budget: u64,
    },

    /// Compaction has waited in vain for the readers of an earlier commit. The data is as it was.
    #[error(
        "a reader still has an earlier commit open, whose pages cannot be moved; compact again when it has finished"
    )]
    ReadersRemain,

    /// A road network was asked of a file that holds a point cloud.
    #[error("this database holds a point cloud, and no road network; use it with `silcdb cloud`")]
    HoldsCloud,

    /// A point cloud was asked of a file that holds none.
    #[error("this database holds a road network, and no point cloud; `silcdb cloud import` makes one")]
    HoldsNoCloud,
}

/// The failure of a step after which a commit may already be durable.
///
/// It travels inside [`Error::Io`], with the kind of its cause, since that is where callers look for a failed write.
#[derive(Debug, thiserror::Error)]
#[error(
    "the change may be durable although the last step of its commit failed ({0}); \
     check whether the database has it before making it again"
)]
struct Unconfirmed(#[source] io::Error);

impl Error {
    /// Whether a commit failed so late that it may be durable all the same. Opening the database again tells.
    pub fn may_have_committed(&self) -> bool {
        matches!(self, Self::Io(error) if error.get_ref().is_some_and(|inner| inner.is::<Unconfirmed>()))
    }

    pub(crate) fn unconfirmed(cause: io::Error) -> Self {
        Self::Io(io::Error::new(cause.kind(), Unconfirmed(cause)))
    }
}

// These serve the other layers, and are no part of what `silcdb` promises.
#[doc(hidden)]
impl Error {
    /// Damage that cannot be pinned on one page, or not yet.
    #[cold]
    pub fn corrupt(problem: impl Into<String>) -> Self {
        Self::Corrupt { page: None, problem: problem.into() }
    }

    /// Refuses work that needs more than a limit.
    pub fn check_limit(what: &'static str, needed: u64, limit: u64, remedy: &'static str) -> Result<()> {
        if needed > limit { Err(Self::OverLimit { what, needed, limit, remedy }) } else { Ok(()) }
    }

    /// Refuses more bytes of memory than a budget allows.
    #[doc(hidden)]
    pub fn check_budget(needed: u64, budget: u64) -> Result<()> {
        if needed > budget { Err(Self::OverBudget { needed, budget }) } else { Ok(()) }
    }

    /// The plain failure, for a commit to a file that is thrown away and so cannot be durable.
    pub fn of_discarded_file(self) -> Self {
        match self {
            Self::Io(error) => Self::Io(error.downcast().map_or_else(|other| other, |Unconfirmed(cause)| cause)),
            other => other,
        }
    }

    /// Names the page of a [`Error::Corrupt`] that has none.
    #[cold]
    pub fn at_page(self, number: u64) -> Self {
        match self {
            Self::Corrupt { page: None, problem } => Self::Corrupt { page: Some(number), problem },
            other => other,
        }
    }
}
