//! The byte layer of silcdb: a paged file with atomic commits, read through a counted buffer pool.
//!
//! A [`Store`] holds named entries of two shapes. A *segment* is written once, as a stream, and numbers its pages
//! from zero, so it can be verified and moved without being understood. A *tree* is a B+-tree that changes by
//! copy-on-write. A [`Transaction`] changes entries; a [`Staging`] writes segments for a later one; a [`Snapshot`]
//! sees one commit; a [`Reader`] counts the pages that one query asks of it.
//!
//! This crate knows no geometry. It is an implementation detail of the `silcdb` crate and makes no promise of a
//! stable interface beyond what that crate re-exports.
//!
//! ```
//! use silcdb_engine::{btree::Cursor, MemoryBackend, PoolOptions, Store};
//!
//! let store = Store::create(Box::new(MemoryBackend::new()), 4096, PoolOptions::default())?;
//! let mut transaction = store.begin()?;
//! transaction.create_tree("fruit", 1, Vec::new())?;
//! transaction.insert("fruit", b"apple".to_vec(), b"red".to_vec())?;
//! transaction.commit()?;
//!
//! let snapshot = store.snapshot()?;
//! let reader = snapshot.reader();
//! let mut cursor = Cursor::new(&reader, snapshot.entry("fruit").unwrap().tree()?);
//! assert_eq!(cursor.get(b"apple")?, Some(&b"red"[..]));
//! assert_eq!(reader.counts().page_faults, 1);
//! # Ok::<(), silcdb_engine::Error>(())
//! ```
//!
//! # Modules
//!
//! A module uses only those in the rows below its own, and those after it in its row.
//!
//! | Modules | Job |
//! |---|---|
//! | `destination`, `scratch_folder`, `sort` | Files outside a store: new ones, temporary ones, sorted runs |
//! | `compact`, `verify`, `meter` | Moving and checking entries without decoding them |
//! | `lists`, `table` | Arrays of bit-packed rows in a segment |
//! | `checkpoint`, `segment`, `staging` | Writing segments, also across commits and outside transactions |
//! | `store`, `transaction`, `writer`, `free_list` | Changes: page allocation, the commit protocol, the reuse of pages |
//! | `btree` | Searching, loading and editing B+-trees |
//! | `reader`, `latest`, `snapshot` | Counted reads of one commit, and finding the last |
//! | `catalogue`, `tree`, `page_set`, `header`, `chain` | What a commit records |
//! | `pager`, `pins`, `pool`, `page`, `backend` | Checksummed pages, their readers, their cache and their storage |
//! | `bits`, `codec`, `kernel`, `error` | Encodings, vector instructions and errors |

mod backend;
pub mod bits;
pub mod btree;
mod catalogue;
mod chain;
mod checkpoint;
pub mod codec;
mod compact;
mod destination;
mod error;
mod free_list;
mod header;
mod kernel;
mod latest;
mod lists;
mod meter;
mod page;
mod page_set;
mod pager;
mod pins;
mod pool;
mod prefetch;
mod reader;
mod scratch_folder;
mod segment;
mod snapshot;
mod sort;
mod staging;
mod store;
mod table;
mod transaction;
mod tree;
mod verify;
mod writer;

pub use backend::{Access, Backend, FileBackend, MemoryBackend};
pub use catalogue::Entry;
pub use destination::{Destination, NewFile};
pub use error::{Error, Result};
pub use kernel::Kernel;
pub use latest::{FileOptions, Turn};
pub use lists::{ListCursor, ListRows, Lists};
pub use meter::PageObserver;
pub use page::{Address, DEFAULT_PAGE_SIZE, Space};
pub use pool::{CacheSize, PoolOptions};
pub use prefetch::prefetch;
pub use reader::{Counter, IoCounts, PageAccess, PageCursor, Reader};
pub use scratch_folder::ScratchFolder;
pub use segment::SegmentWriter;
pub use snapshot::{Commit, Snapshot};
pub use sort::{Sorter, positions_in_order};
pub use staging::Staging;
pub use store::Store;
pub use table::{Table, TableCursor};
pub use transaction::Transaction;
pub use verify::StoreReport;

/// The entry by which a file of a point cloud is known, also where the code for clouds is not compiled.
pub const CLOUD_ENTRY: &str = "cloud:points";
