//! Temporary files, and putting rows back in the order of their points by way of one.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};

use silcdb_engine::Error as StorageError;

use crate::Error;

const CHUNK_BYTES: usize = 64 << 10;
/// Rows are put in place this many bytes at a time, unless the cloud is so large that the chunks would take more.
const LEAST_BUCKET_BYTES: u64 = 4 << 20;

/// Bytes that are appended, and then read. The file has no name, and is made only if they outgrow a chunk.
pub(crate) struct Spool {
    folder: PathBuf,
    file: Option<File>,
    written: u64,
    unwritten: Vec<u8>,
}

impl Spool {
    pub fn new(folder: &Path) -> Self {
        Self { folder: folder.to_owned(), file: None, written: 0, unwritten: Vec::new() }
    }

    pub fn len(&self) -> u64 {
        self.written + self.unwritten.len() as u64
    }

    #[inline]
    pub fn append(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.unwritten.extend_from_slice(bytes);
        if self.unwritten.len() >= CHUNK_BYTES { self.write() } else { Ok(()) }
    }

    fn write(&mut self) -> io::Result<()> {
        let file = match &mut self.file {
            Some(file) => file,
            none => none.insert(tempfile::tempfile_in(&self.folder)?),
        };
        file.seek(SeekFrom::Start(self.written))?;
        file.write_all(&self.unwritten)?;
        self.written += self.unwritten.len() as u64;
        self.unwritten.clear();
        Ok(())
    }

    pub fn read(&mut self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        let (in_file, in_memory) =
            buffer.split_at_mut(self.written.saturating_sub(offset).min(buffer.len() as u64) as usize);
        if let Some(file) = self.file.as_mut().filter(|_| !in_file.is_empty()) {
            file.seek(SeekFrom::Start(offset))?;
            file.read_exact(in_file)?;
        }
        self.unwritten.get(offset.saturating_sub(self.written) as usize..).unwrap_or_default().read_exact(in_memory)
    }

    /// Goes through all of it as rows of one width.
    pub fn for_each_row<E: From<io::Error>>(
        &mut self,
        row_bytes: usize,
        mut visit: impl FnMut(&[u8]) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut rows = Vec::new();
        let mut offset = 0;
        while offset < self.len() {
            rows.resize((self.len() - offset).min(CHUNK_BYTES.next_multiple_of(row_bytes) as u64) as usize, 0);
            self.read(offset, &mut rows)?;
            rows.chunks(row_bytes).try_for_each(&mut visit)?;
            offset += rows.len() as u64;
        }
        Ok(())
    }
}

/// The rows of some consecutive points, each after its id, in no order.
#[derive(Default)]
struct Bucket {
    spooled: Vec<Range<u64>>,
    waiting: Vec<u8>,
}

/// Takes one row of bytes for each point in any order, and gives them in the order of the points.
///
/// Rows are dealt to buckets in a temporary file, and each bucket is then put in order in memory. That takes memory in
/// the square root of all bytes: about 30 MiB for 3 GiB.
///
/// ```
/// let mut rows = silcdb_cloud::Reorder::new(3, 1, &std::env::temp_dir());
/// for (point, row) in [(2, b"c"), (0, b"a"), (1, b"b")] {
///     rows.push(point, row)?;
/// }
/// let mut all = Vec::new();
/// rows.drain(|rows| Ok::<_, silcdb_cloud::Error>(all.extend_from_slice(rows)))?;
/// assert_eq!(all, b"abc");
/// # Ok::<(), silcdb_cloud::Error>(())
/// ```
pub struct Reorder {
    points: u32,
    row_bytes: usize,
    /// A bucket has the points that agree in all but so many low bits.
    shift: u32,
    buckets: Vec<Bucket>,
    file: Spool,
}

fn misnumbered() -> Error {
    StorageError::corrupt("the points are not numbered one each").into()
}

impl Reorder {
    /// For so many points, with rows of this width. Its temporary file lies in `folder`.
    pub fn new(points: u32, row_bytes: usize, folder: &Path) -> Self {
        let all_bytes = u64::from(points).saturating_mul(row_bytes as u64);
        let bucket_bytes = (all_bytes.isqrt() * CHUNK_BYTES.isqrt() as u64).max(LEAST_BUCKET_BYTES);
        let shift = (bucket_bytes / row_bytes.max(1) as u64).clamp(1, 1 << 31).ilog2();
        let buckets = (0..points.div_ceil(1 << shift)).map(|_| Bucket::default()).collect();
        Self { points, row_bytes, shift, buckets, file: Spool::new(folder) }
    }

    /// Takes the row of a point.
    ///
    /// # Errors
    ///
    /// If there is no such point, the row has another width, or the temporary file cannot be written.
    #[inline]
    pub fn push(&mut self, point: u32, row: &[u8]) -> Result<(), Error> {
        if point >= self.points || row.len() != self.row_bytes {
            return Err(misnumbered());
        }
        let bucket = &mut self.buckets[(point >> self.shift) as usize];
        if bucket.waiting.capacity() == 0 {
            bucket.waiting.reserve_exact(CHUNK_BYTES + size_of::<u32>() + row.len());
        }
        bucket.waiting.extend_from_slice(&point.to_ne_bytes());
        bucket.waiting.extend_from_slice(row);
        if bucket.waiting.len() >= CHUNK_BYTES {
            let start = self.file.len();
            self.file.append(&bucket.waiting)?;
            bucket.spooled.push(start..self.file.len());
            bucket.waiting.clear();
        }
        Ok(())
    }

    /// Gives `visit` all rows in order, many at a time.
    ///
    /// # Errors
    ///
    /// Those of `visit`, and if rows are missing or the temporary file cannot be read.
    pub fn drain<E: From<Error>>(mut self, mut visit: impl FnMut(&[u8]) -> Result<(), E>) -> Result<(), E> {
        let mut rows = Vec::new();
        let mut chunk = Vec::new();
        for (bucket, number) in self.buckets.into_iter().zip(0u32..) {
            let first = number << self.shift;
            let count = (self.points - first).min(1 << self.shift) as usize;
            rows.resize(count * self.row_bytes, 0);
            let mut placed = 0;
            let mut place = |chunk: &[u8]| {
                for (id, row) in chunk.chunks(size_of::<u32>() + self.row_bytes).filter_map(<[u8]>::split_first_chunk) {
                    rows[(u32::from_ne_bytes(*id) - first) as usize * row.len()..][..row.len()].copy_from_slice(row);
                    placed += 1;
                }
            };
            for range in bucket.spooled {
                chunk.resize((range.end - range.start) as usize, 0);
                self.file.read(range.start, &mut chunk).map_err(Error::from)?;
                place(&chunk);
            }
            place(&bucket.waiting);
            if placed != count {
                return Err(misnumbered().into());
            }
            visit(&rows)?;
        }
        Ok(())
    }
}
