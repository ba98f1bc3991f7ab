//! Making a cloud. The points are sorted, in runs on disk if need be, and the octree is built from the sorted stream.

mod sort;
mod tree;

use std::path::{Path, PathBuf};
use std::time::Duration;

use silcdb_engine::{Access, DEFAULT_PAGE_SIZE, Destination, FileBackend, NewFile, PoolOptions, Store};

use self::sort::PointSorter;
use crate::properties::{Property, PropertyWriter};
use crate::reorder::Spool;
use crate::{Error, Result, require};

/// The square of any distance is then finite.
const GREATEST_COORDINATE: f64 = 1e150;
const MOST_PROPERTIES: usize = 120;
const GREATEST_BUCKET: u32 = 4096;
const LEAST_MEMORY: u64 = 16 << 20;
/// For the program itself, its reader and the buffers of pages.
const RESERVED_MEMORY: u64 = 14 << 20;

/// How to make a cloud.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct ImportOptions {
    /// The most points in a leaf, from 1 to 4,096, unless they are all equal.
    pub bucket: u32,
    /// The most bytes of memory to use, at least 16 MiB.
    pub memory: u64,
    /// A power of two from 1,024 to 65,536.
    pub page_size: usize,
    /// Whether a file at the path may be replaced.
    pub replace: bool,
}

impl Default for ImportOptions {
    fn default() -> Self {
        Self { bucket: 64, memory: 128 << 20, page_size: DEFAULT_PAGE_SIZE, replace: false }
    }
}

/// A cloud in the making. Its file appears whole or not at all. Temporary files lie beside it, and take as much room.
///
/// The [front page](crate) has an example.
pub struct Import {
    options: ImportOptions,
    sorter: PointSorter,
    properties: PropertyWriter,
    property_rows: Spool,
    store: Store,
    file: NewFile,
    destination: Destination,
}

impl Import {
    /// Takes the place of the file. Each point will have these properties.
    ///
    /// # Errors
    ///
    /// If an option is out of range, there are over 120 properties, or the file cannot be made.
    pub fn new(path: &Path, properties: Vec<Property>, options: ImportOptions) -> Result<Self> {
        let ImportOptions { bucket, memory, page_size, replace } = options;
        require((1..=GREATEST_BUCKET).contains(&bucket), || {
            format!("a bucket of {bucket} is not possible; choose from 1 to {GREATEST_BUCKET}")
        })?;
        require(memory >= LEAST_MEMORY, || {
            format!("an import needs 16 MiB of memory, and may have {memory} bytes; allow more")
        })?;
        let count = properties.len();
        require(count <= MOST_PROPERTIES, || {
            format!("the points have {count} properties, and {MOST_PROPERTIES} is the limit; remove some")
        })?;
        let destination = if replace {
            Destination::replacing(path, Duration::ZERO)?
        } else if path.is_symlink() || path.try_exists()? {
            return Err(Error::AlreadyExists);
        } else {
            Destination::vacant(path)?
        };
        let file = destination.new_file()?;
        let folder = file.path().parent().map_or_else(PathBuf::new, Path::to_owned);
        let store =
            Store::create(Box::new(FileBackend::open(file.path(), Access::Write)?), page_size, PoolOptions::default())?;
        let sorter = PointSorter::new(usize::try_from(memory - RESERVED_MEMORY).unwrap_or(usize::MAX), &folder);
        Ok(Self {
            options,
            sorter,
            properties: PropertyWriter::new(properties),
            property_rows: Spool::new(&folder),
            store,
            file,
            destination,
        })
    }

    /// Adds the next point, with a value for each property.
    ///
    /// # Errors
    ///
    /// If a coordinate is not finite or is beyond 10^150, there are 2^32 points, or a temporary file cannot be written.
    #[inline]
    pub fn push(&mut self, position: [f64; 3], values: &[f64]) -> Result<()> {
        require(position.iter().all(|coordinate| coordinate.abs() <= GREATEST_COORDINATE), || {
            let [x, y, z] = position;
            format!(
                "the point {x:?} {y:?} {z:?} has a coordinate that is not finite, or is beyond 1e150; correct or remove it"
            )
        })?;
        require(values.len() == self.properties.count(), || {
            "a point has too few or too many values; give one for each property".to_owned()
        })?;
        require(self.sorter.len() < u32::MAX, || format!("a cloud holds at most {} points; split it", u32::MAX))?;
        if !values.is_empty() {
            self.property_rows.append(self.properties.encode(values))?;
        }
        Ok(self.sorter.push(position)?)
    }

    /// Builds the octree, and gives the file its name.
    ///
    /// # Errors
    ///
    /// If there is no point, the file cannot be written, or another has taken its place meanwhile.
    pub fn finish(self) -> Result<()> {
        let Self { options, sorter, mut properties, mut property_rows, store, file, destination } = self;
        let count = sorter.len();
        require(count > 0, || "there are no points; give at least one".to_owned())?;
        let [mut points, mut blocks, mut values] = [(); 3].map(|()| store.stage());
        tree::write(sorter, options.bucket, points.segment_writer(), blocks.segment_writer())?;

        let mut segment = values.segment_writer();
        // Zeros fit every type, so this changes nothing.
        let row_bytes = properties.encode(&vec![0.0; properties.count()]).len();
        property_rows.for_each_row(row_bytes, |row| segment.append(row).map(drop))?;
        properties.finish(segment)?;

        let mut transaction = store.begin()?;
        for staging in [points, blocks, values] {
            transaction.adopt(staging)?;
        }
        transaction.commit().map_err(silcdb_engine::Error::of_discarded_file)?;
        drop((store, property_rows));
        if destination.publish(file)? { Ok(()) } else { Err(Error::AlreadyExists) }
    }
}
