//! The nearest neighbours of every point of a scan, from disk and in a fixed budget of memory.
//!
//! This is chapter 7 of "Scalable Query Processing on Spatial Networks", on the storage engine of silcdb. A [`Cloud`]
//! is a bucket PR octree in one file. Points are numbered from 0 in the order in which they were given.
//!
//! ```
//! use silcdb_cloud::{Error, Import, ImportOptions, Options, Wanted};
//!
//! # let folder = tempfile::tempdir()?;
//! # let path = folder.path().join("scan.silc");
//! let mut import = Import::new(&path, Vec::new(), ImportOptions::default())?;
//! for x in [0.0, 10.0, 3.0] {
//!     import.push([x, 0.0, 0.0], &[])?;
//! }
//! import.finish()?;
//!
//! let cloud = silcdb_cloud::Cloud::open(&path, &Options::default())?;
//! let mut nearest = [0; 3];
//! cloud.neighbours(Wanted::Nearest(1), |found| {
//!     nearest[found.point as usize] = found.neighbours[0];
//!     Ok::<_, Error>(())
//! })?;
//! assert_eq!(nearest, [2, 2, 0]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! | Modules | Job |
//! |---|---|
//! | `surface`, `picture`, `shard` | Uses of neighbourhoods, a picture, and searches on several machines |
//! | `search`, `reorder` | Finding neighbourhoods, and putting results back in the order of the file |
//! | `cloud`, `import`, `verify` | Opening, making and checking a file |
//! | `octree`, `properties`, `morton`, `geometry` | What is stored, and in which order |

mod cloud;
mod geometry;
mod import;
mod morton;
mod octree;
mod picture;
mod properties;
mod reorder;
mod search;
mod shard;
mod surface;
mod verify;

pub use cloud::{Cloud, Cost, Info, Options};
pub use import::{Import, ImportOptions};
pub use picture::Picture;
pub use properties::{Property, Scalar};
pub use reorder::Reorder;
pub use search::{Browser, Method, Neighbourhood, Wanted};
pub use shard::Shards;
pub use silcdb_engine::{CacheSize, Error as StorageError, Kernel};
pub use surface::{Operation, Vertex};

/// The result of a call on a cloud.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a call failed. The message names the cause and the remedy.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file could not be read or written, is damaged, or holds no cloud.
    #[error(transparent)]
    Storage(#[from] StorageError),
    /// Something is at the path of a new cloud.
    #[error("the file already exists; choose another name, or ask for it to be replaced")]
    AlreadyExists,
    /// An argument, a point or a shard cannot be used.
    #[error("{0}")]
    Invalid(String),
}

impl From<std::io::Error> for Error {
    fn from(error: std::io::Error) -> Self {
        Self::Storage(error.into())
    }
}

fn require(holds: bool, message: impl FnOnce() -> String) -> Result<()> {
    if holds { Ok(()) } else { Err(Error::Invalid(message())) }
}
