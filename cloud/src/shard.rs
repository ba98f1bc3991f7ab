//! A search shared among machines. Each has the whole file, and reduces the cells of one run of slots into a *shard*.
//!
//! ```text
//! shard          header | neighbourhoods | points replicated, completions (8 bytes each) | CRC-32 of all that (4 bytes)
//! header         magic (8 bytes) | checksum of the cloud, number, count (4 bytes each) | k, square (8 bytes each)
//! neighbourhood  point, neighbours (4 bytes each) | their ids (4 bytes each) | their squares (8 bytes each)
//! ```

use std::fs::{self, File};
use std::io::{self, BufReader, BufWriter, Read, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};

use silcdb_engine::ScratchFolder;
use silcdb_engine::codec::Decoder;

use crate::octree::POINTS;
use crate::search::Goal;
use crate::{Cloud, Error, Method, Neighbourhood, Result, Wanted, require};

const MAGIC: [u8; 8] = *b"silccld1";
const ENDING: &str = "cloud-shard";
const MOST_SHARDS: u32 = 100_000;
const HEADER_BYTES: usize = 36;
const TRAILER_BYTES: usize = 20;

/// What all shards of one search have in common.
#[derive(Clone, Copy, PartialEq)]
struct Job {
    checksum: u32,
    count: u32,
    k: u64,
    squared: u64,
}

impl Cloud {
    fn checksum(&self) -> Result<u32> {
        Ok(self.snapshot.entry(POINTS).map(|points| points.checksum()).transpose()?.unwrap_or(0))
    }

    fn slots_of_shard(&self, number: u32, count: u32) -> Range<u32> {
        let start = |number: u32| (u64::from(self.layout.root.count) * u64::from(number) / u64::from(count)) as u32;
        start(number)..start(number + 1)
    }

    /// Writes one of `count` shards, numbered from 0, into a folder, by [`Method::MapReduce`]. It gets its name only
    /// when it is whole, so a task can be tried again.
    ///
    /// # Errors
    ///
    /// Those of [`Cloud::neighbours`], and if there is no such shard or it cannot be written.
    pub fn write_shard(&self, wanted: Wanted, number: u32, count: u32, folder: &Path) -> Result<()> {
        require(number < count && count <= MOST_SHARDS, || {
            format!("there is no shard {number} of {count}; number them from 0, and have at most {MOST_SHARDS}")
        })?;
        let goal = Goal::new(wanted, self.layout.root.count)?;
        fs::create_dir_all(folder)?;
        let scratch = ScratchFolder::new(folder, &format!("cloud-shard-{number}"))?;
        let mut file = BufWriter::new(File::create(scratch.join("draft"))?);
        let mut checksum = crc32fast::Hasher::new();
        let mut write = |bytes: &[u8]| {
            checksum.update(bytes);
            file.write_all(bytes)
        };
        write(&MAGIC)?;
        write([self.checksum()?, number, count].map(u32::to_le_bytes).as_flattened())?;
        write([goal.k as u64, goal.squared.to_bits()].map(u64::to_le_bytes).as_flattened())?;
        let before = self.cost();
        let mut record = Vec::new();
        self.list(goal, Method::MapReduce, self.slots_of_shard(number, count), |found| {
            record.clear();
            record.extend(
                [found.point, found.neighbours.len() as u32]
                    .iter()
                    .chain(found.neighbours)
                    .flat_map(|word| word.to_le_bytes()),
            );
            record.extend(found.squares.iter().flat_map(|squared| squared.to_le_bytes()));
            write(&record).map_err(Error::from)
        })?;
        let after = self.cost();
        write(
            [after.replicated_points - before.replicated_points, after.completions - before.completions]
                .map(u64::to_le_bytes)
                .as_flattened(),
        )?;
        file.write_all(&checksum.finalize().to_le_bytes())?;
        file.into_inner().map_err(io::IntoInnerError::into_error)?.sync_all()?;
        Ok(fs::rename(scratch.join("draft"), folder.join(format!("{number:05}-of-{count:05}.{ENDING}")))?)
    }
}

/// All shards of one search, checked.
pub struct Shards<'a> {
    cloud: &'a Cloud,
    /// In the order of their numbers.
    paths: Vec<PathBuf>,
    /// The number of neighbours of each point, unless all within a distance were wanted.
    pub k: Option<usize>,
    /// The mean number of cells that a point was sent to.
    pub replication_factor: f64,
    /// The neighbourhoods that had to be found in the whole octree.
    pub completions: u64,
}

fn damaged(path: &Path) -> Error {
    Error::Invalid(format!("{} is damaged, or is no shard of this release; write it again", path.display()))
}

/// Reads a shard through, and returns its job, its number and the two counts of its trailer.
fn check(path: &Path) -> Result<(Job, u32, [u64; 2])> {
    let mut file = BufReader::new(File::open(path)?);
    let length = file.get_ref().metadata()?.len();
    let mut rest = length.checked_sub((HEADER_BYTES + TRAILER_BYTES) as u64).ok_or_else(|| damaged(path))?;
    let mut checksum = crc32fast::Hasher::new();
    let mut header = [0; HEADER_BYTES];
    file.read_exact(&mut header)?;
    checksum.update(&header);
    let mut buffer = vec![0; 1 << 16];
    while rest > 0 {
        let part = &mut buffer[..rest.min(1 << 16) as usize];
        file.read_exact(part)?;
        checksum.update(part);
        rest -= part.len() as u64;
    }
    let mut trailer = [0; TRAILER_BYTES];
    file.read_exact(&mut trailer)?;
    let (counts, stored) = trailer.split_at(TRAILER_BYTES - size_of::<u32>());
    checksum.update(counts);
    let header = &mut Decoder::new(&header);
    if header.array()? != MAGIC || stored != checksum.finalize().to_le_bytes() {
        return Err(damaged(path));
    }
    let [checksum, number, count] = [header.array()?, header.array()?, header.array()?].map(u32::from_le_bytes);
    let [k, squared] = [header.array()?, header.array()?].map(u64::from_le_bytes);
    let counts = &mut Decoder::new(counts);
    Ok((Job { checksum, count, k, squared }, number, [counts.array()?, counts.array()?].map(u64::from_le_bytes)))
}

impl<'a> Shards<'a> {
    /// Finds the shards in a folder.
    ///
    /// # Errors
    ///
    /// If any is missing or damaged, or they are of another cloud or of several searches.
    pub fn open(cloud: &'a Cloud, folder: &Path) -> Result<Self> {
        let mut found = Vec::new();
        let unreadable =
            |error| Error::Invalid(format!("{} cannot be read: {error}; check the path", folder.display()));
        for entry in fs::read_dir(folder).map_err(unreadable)? {
            let path = entry?.path();
            if path.extension().is_some_and(|ending| ending == ENDING) {
                found.push((check(&path)?, path));
            }
        }
        found.sort_by_key(|&((_, number, _), _)| number);
        let none = || Error::Invalid(format!("{} holds no shards of a cloud; write them first", folder.display()));
        let &((job, ..), _) = found.first().ok_or_else(none)?;
        for ((other, ..), path) in &found {
            require(other.checksum == cloud.checksum()?, || {
                format!("{} is of another cloud; write it again from this one", path.display())
            })?;
            require(*other == job, || {
                format!("{} is of another search than the first shard; give each search its own folder", path.display())
            })?;
        }
        let numbers = found.iter().map(|&((_, number, _), _)| Some(number)).chain([None]);
        let wanted = (0..job.count).map(Some).chain([None]);
        if let Some(number) = numbers.zip(wanted).position(|(found, wanted)| found != wanted) {
            return Err(Error::Invalid(format!(
                "shard {number} of {} is missing, or another is there twice; write each once",
                job.count
            )));
        }
        let total = |which: usize| found.iter().map(|((_, _, counts), _)| counts[which]).fold(0, u64::saturating_add);
        Ok(Self {
            cloud,
            k: (job.k < u32::MAX.into()).then_some(job.k as usize),
            replication_factor: total(0) as f64 / f64::from(cloud.layout.root.count),
            completions: total(1),
            paths: found.into_iter().map(|(_, path)| path).collect(),
        })
    }

    /// Calls `visit` as [`Cloud::neighbours`] would have, with the same neighbourhoods in the same order.
    ///
    /// # Errors
    ///
    /// Those of `visit`, and if a shard cannot be read.
    pub fn neighbours<E: From<Error>>(
        &self,
        mut visit: impl FnMut(Neighbourhood<'_>) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut bytes = Vec::new();
        let mut neighbours = Vec::new();
        let mut squares = Vec::new();
        for (path, number) in self.paths.iter().zip(0..) {
            let mut file = BufReader::new(File::open(path).map_err(Error::from)?);
            let mut read = |count: usize, bytes: &mut Vec<u8>| {
                bytes.clear();
                // A count is not trusted, so nothing is reserved for it.
                let got = file.by_ref().take(count as u64).read_to_end(bytes)?;
                if got == count { Ok(()) } else { Err(damaged(path)) }
            };
            read(HEADER_BYTES, &mut bytes)?;
            for _ in self.cloud.slots_of_shard(number, self.paths.len() as u32) {
                read(2 * size_of::<u32>(), &mut bytes)?;
                let [point, count] = [0, 1].map(|word| u32::from_le_bytes(bytes.as_chunks().0[word]));
                read(count as usize * (size_of::<u32>() + size_of::<f64>()), &mut bytes)?;
                let (ids, reals) = bytes.split_at(count as usize * size_of::<u32>());
                neighbours.clear();
                neighbours.extend(ids.as_chunks().0.iter().copied().map(u32::from_le_bytes));
                squares.clear();
                squares.extend(reals.as_chunks().0.iter().copied().map(f64::from_le_bytes));
                visit(Neighbourhood { point, neighbours: &neighbours, squares: &squares })?;
            }
        }
        Ok(())
    }
}
