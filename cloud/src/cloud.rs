//! An open cloud.

use std::ops::AddAssign;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use silcdb_engine::{Access, CacheSize, FileOptions, Kernel, PoolOptions, Reader, Snapshot, Store};

use crate::octree::{Layout, Octree};
use crate::properties::{Properties, Property};
use crate::{Error, Method, Result, require};

const MOST_THREADS: usize = 4096;
const SHARDS_FOR_THREADS: usize = 16;

/// How to read and search a cloud. None of it changes an answer.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// The buffer pool. With one thread it is an exact LRU.
    pub cache: CacheSize,
    /// Whether reads bypass the operating system's cache.
    pub direct: bool,
    /// So many threads search, or one a core for 0.
    pub threads: usize,
    /// How neighbourhoods are found.
    pub method: Method,
    /// The widest instructions that may be used.
    pub kernel: Kernel,
    /// The folder for temporary files.
    pub scratch: PathBuf,
}

impl Default for Options {
    fn default() -> Self {
        let cache = PoolOptions::default().size;
        Self {
            cache,
            direct: false,
            threads: 0,
            method: Method::Auto,
            kernel: Kernel::Avx512,
            scratch: std::env::temp_dir(),
        }
    }
}

/// What a cloud holds.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Info {
    /// The number of its points.
    pub points: u32,
    /// The least and the greatest coordinates.
    pub bounds: [[f64; 3]; 2],
    /// What each point has beside its position, with its type.
    pub properties: Vec<Property>,
    /// The capacity of a leaf.
    pub bucket: u32,
    /// The number of leaves.
    pub leaves: u64,
    /// The size of a page.
    pub page_size: usize,
    /// The size of all pages.
    pub file_bytes: u64,
}

/// What the work on a cloud has cost.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Cost {
    /// Pages asked of the pool.
    pub page_requests: u64,
    /// Requests that it passed on to the file.
    pub page_faults: u64,
    /// Time spent waiting for those, summed over the threads.
    pub io_time: Duration,
    /// The neighbourhoods that were found.
    pub neighbourhoods: u64,
    /// Those of them whose nearest neighbour is equal to their point.
    pub repeated_points: u64,
    /// Distances between two points that were worked out.
    pub distances: u64,
    /// The blocks in the locality of each neighbourhood's leaf, summed. Only the methods that build localities count.
    pub locality_blocks: u64,
    /// The points that [`Method::MapReduce`] has sent to cells, each once for each cell.
    pub replicated_points: u64,
    /// The neighbourhoods that it has had to find in the whole octree, since their cell lacked some of their points.
    pub completions: u64,
}

impl AddAssign for Cost {
    fn add_assign(&mut self, other: Self) {
        self.page_requests += other.page_requests;
        self.page_faults += other.page_faults;
        self.io_time += other.io_time;
        self.neighbourhoods += other.neighbourhoods;
        self.repeated_points += other.repeated_points;
        self.distances += other.distances;
        self.locality_blocks += other.locality_blocks;
        self.replicated_points += other.replicated_points;
        self.completions += other.completions;
    }
}

/// A stored point cloud, which never changes. The [front page](crate) has an example.
pub struct Cloud {
    pub(crate) snapshot: Snapshot,
    pub(crate) layout: Layout,
    pub(crate) properties: Properties,
    /// Its number of threads is not 0.
    pub(crate) options: Options,
    cost: Mutex<Cost>,
}

/// A reader whose counts go to its cloud when it is dropped.
pub(crate) struct Counted<'a> {
    cloud: &'a Cloud,
    pub reader: Reader,
    pub cost: Cost,
}

impl Counted<'_> {
    pub fn octree(&self) -> Octree {
        Octree::new(self.cloud.layout, &self.reader, self.cloud.options.threads)
    }
}

impl Drop for Counted<'_> {
    fn drop(&mut self) {
        let io = self.reader.counts();
        let cost =
            Cost { page_requests: io.page_requests, page_faults: io.page_faults, io_time: io.io_time, ..self.cost };
        *self.cloud.cost.lock().unwrap_or_else(PoisonError::into_inner) += cost;
    }
}

impl Cloud {
    /// Opens a file, reading only its header and its catalogue.
    ///
    /// # Errors
    ///
    /// If it cannot be read, is damaged or holds no cloud, or over 4,096 threads are asked for.
    pub fn open(path: &Path, options: &Options) -> Result<Self> {
        let mut options = options.clone();
        require(options.threads <= MOST_THREADS, || {
            format!("{} threads are too many; ask for at most {MOST_THREADS}", options.threads)
        })?;
        if options.threads == 0 {
            options.threads = std::thread::available_parallelism().map_or(1, usize::from);
        }
        let pool =
            PoolOptions { size: options.cache, shards: if options.threads > 1 { SHARDS_FOR_THREADS } else { 1 } };
        let opening = FileOptions { access: Access::Read, direct: options.direct, pool, patience: Duration::ZERO };
        let snapshot = Store::open_file(path, opening)?.snapshot()?;
        Ok(Self {
            layout: Layout::open(&snapshot)?,
            properties: Properties::open(&snapshot)?,
            snapshot,
            options,
            cost: Mutex::default(),
        })
    }

    /// Describes it, without reading a page.
    pub fn info(&self) -> Info {
        let Layout { root, bucket, leaves, .. } = self.layout;
        Info {
            points: root.count,
            bounds: [root.bounds.low, root.bounds.high],
            properties: self.properties.described.clone(),
            bucket,
            leaves,
            page_size: self.snapshot.page_size(),
            file_bytes: self.snapshot.page_count() * self.snapshot.page_size() as u64,
        }
    }

    /// What all work on it has cost since it was opened.
    pub fn cost(&self) -> Cost {
        *self.cost.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The number of pages that its pool can hold.
    pub fn cache_pages(&self) -> usize {
        self.snapshot.pool_capacity()
    }

    /// Calls `visit` with the number and the position of each of the first so many points in Morton order. Those lie
    /// together, as a part of the scan.
    ///
    /// # Errors
    ///
    /// Those of `visit`, and if a page cannot be read.
    pub fn for_each_point<E: From<Error>>(
        &self,
        count: u32,
        mut visit: impl FnMut(u32, [f64; 3]) -> Result<(), E>,
    ) -> Result<(), E> {
        let counted = self.counted();
        let mut octree = counted.octree();
        let end = count.min(self.layout.root.count);
        for first in (0..end).step_by(self.layout.points_per_page as usize) {
            let points = octree
                .points(first..end.min(first.saturating_add(self.layout.points_per_page)))
                .map_err(Error::from)?;
            points.into_iter().try_for_each(|point| visit(point.id, point.position))?;
        }
        Ok(())
    }

    pub(crate) fn counted(&self) -> Counted<'_> {
        Counted { cloud: self, reader: self.snapshot.reader(), cost: Cost::default() }
    }
}
