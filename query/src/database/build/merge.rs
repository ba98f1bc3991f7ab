//! Putting shards together into indexes.
//!
//! One piece is taken from each shard in turn, which undoes the dealing in `shard`. The assembler so gets the same
//! pieces in the same order as in a build on one machine, and writes the same bytes.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use silcdb_engine::{Result as StorageResult, Transaction};
use silcdb_index::{Job, network::Facts};

use super::memory;
use super::shard_file::{EXTENSION, MAX_SHARDS, ShardHeader, ShardReader, refuse};
use super::signature::Signature;
use super::stream::{PieceSource, Stream, check_space};
use crate::generation::Generation;
use crate::{BuildOptions, Database, Error, Index, Result, ShardProblem, snapshot::State};

impl Database {
    /// Adds the indexes whose [shards](crate::Snapshot::build_shard) lie in `folder`, all or none, and returns which
    /// they are. Each has the same contents as one build would give it.
    ///
    /// The hierarchy is [built](Database::build_with) first if it is missing. The merge itself needs about 24 MiB of
    /// memory and 32 bytes a vertex, besides the buffer pool. It has checkpoints as a build has, and either goes on
    /// from the other's.
    ///
    /// ```
    /// # let database = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/doc_database.rs"));
    /// # let folder = tempfile::tempdir()?;
    /// use silcdb::{BuildOptions, Index};
    ///
    /// let options = BuildOptions::new().epsilon(0.1);
    /// // Each shard can be built on another machine, from a copy of the database.
    /// for number in 0..2 {
    ///     database.snapshot().build_shard(Index::Oracle, number, 2, &folder, &options)?;
    /// }
    /// assert_eq!(database.merge(&folder, &options)?, [Index::Oracle]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// - [`Error::Shard`] if shards are missing, unreadable, damaged, unlike each other, or made
    ///   for another network or by another release. Its [`ShardProblem`] says which.
    /// - [`Error::ShardsOfChangedRoads`] if a [refresh](Database::refresh) is due.
    /// - Any error of [`Database::build_with`], for the same reasons.
    pub fn merge(&self, folder: impl AsRef<Path>, options: &BuildOptions) -> Result<Vec<Index>> {
        let _turn = self.turn_for_building()?;
        let state = self.try_snapshot()?.0;
        if state.is_stale() {
            return Err(Error::ShardsOfChangedRoads);
        }
        let mut found = gather(folder.as_ref(), &state)?;
        let weights_checksum = Generation::Live.weights_checksum(&state.store)?;
        let facts = state.network.facts.clone();
        drop(state);
        let indexes: Vec<Index> = found.iter().map(Shards::index).collect();

        // The hierarchy needs more memory than a merge, so its refusal comes first.
        self.build_with(Index::Hierarchy, &options.clone().force(false))?;
        for &index in &indexes {
            memory::check_merge(&facts, index, options)?;
        }

        let merge = Merge { database: self, folder: folder.as_ref(), facts, weights_checksum, options };
        merge.discard_if_forced(&found)?;
        options.with_job(|job| {
            while !merge.attempt(&mut found, job)? {}
            Ok(indexes)
        })
    }
}

/// One call of a merge.
struct Merge<'a> {
    database: &'a Database,
    folder: &'a Path,
    facts: Facts,
    /// That of the weights which the shards were built on.
    weights_checksum: Option<u32>,
    options: &'a BuildOptions,
}

impl<'a> Merge<'a> {
    /// Starts a transaction, unless a refresh has made the shards worthless.
    fn begin(&self) -> Result<Transaction<'a>> {
        let transaction = self.database.store.begin()?;
        let is_same_network = Generation::Live.weights_checksum(transaction.base())? == self.weights_checksum;
        if is_same_network { Ok(transaction) } else { Err(refuse(self.folder, ShardProblem::OtherNetwork)) }
    }

    fn discard_if_forced(&self, found: &[Shards]) -> Result<()> {
        for shards in found.iter().filter(|_| self.options.force) {
            let mut transaction = self.begin()?;
            if transaction.abandon(shards.index().name())? {
                transaction.commit()?;
            }
        }
        Ok(())
    }

    /// Assembles every index, and commits their last stretches together. Returns false if another change has
    /// meanwhile moved a checkpoint that one of those started from.
    fn attempt(&self, found: &mut [Shards], job: Job<'_>) -> Result<bool> {
        let database = self.database;
        let mut assembled = Vec::new();
        for shards in found {
            let stream = Stream {
                database,
                facts: &self.facts,
                signature: shards.signature.clone(),
                generation: Generation::Live,
                interval: self.options.checkpoint_interval,
            };
            let bytes_left = shards.index().assembled_bytes(shards.bytes()) as f64 * (1.0 - stream.share_done()?);
            check_space(database, shards.index(), bytes_left as u64)?;
            let Some(last) = stream.last_stretch(shards, job, || self.begin().map(Some))? else { return Ok(false) };
            shards.check_ends()?;
            assembled.push((stream, last));
        }

        let mut transaction = self.begin()?;
        // The hierarchy may have been dropped meanwhile.
        while transaction.entry(Index::Hierarchy.name()).is_none() {
            drop(transaction);
            database.build_with(Index::Hierarchy, &self.options.clone().force(false))?;
            transaction = self.begin()?;
        }
        for (stream, last) in assembled {
            if !stream.adopt(&mut transaction, last)? {
                return Ok(false);
            }
            transaction.abandon(stream.signature.recipe.index.name())?;
        }
        transaction.commit()?;
        Ok(true)
    }
}

/// The shards of one index.
struct Shards {
    signature: Signature,
    /// How many there should be.
    count: u32,
    /// By number.
    readers: BTreeMap<u32, ShardReader>,
}

impl Shards {
    fn index(&self) -> Index {
        self.signature.recipe.index
    }

    /// The size of their files.
    fn bytes(&self) -> u64 {
        self.readers.values().filter_map(|reader| reader.path.metadata().ok()).map(|file| file.len()).sum()
    }

    /// Refuses a shard that goes on after its last piece.
    fn check_ends(&mut self) -> Result<()> {
        let pieces_of = |number: u32| (number as usize..self.signature.tasks).step_by(self.count as usize).len();
        self.readers.iter_mut().try_for_each(|(&number, reader)| reader.check_end(pieces_of(number) as u32))
    }

    /// Takes in another shard of this index, unless it is unlike the first.
    fn add(&mut self, header: ShardHeader, reader: ShardReader) -> Result<()> {
        if header.signature != self.signature || header.count != self.count {
            let first = self.readers.values().next().expect("`Shards` is made with a shard");
            return Err(refuse(&reader.path, ShardProblem::OtherSettings(first.path.clone())));
        }
        self.readers.insert(header.number, reader);
        Ok(())
    }
}

impl PieceSource for Shards {
    fn pieces(
        &mut self,
        tasks: impl Iterator<Item = usize>,
        _: Job<'_>,
        mut consume: impl FnMut(&[u8]) -> StorageResult<()>,
    ) -> Result<()> {
        let mut readers: Vec<_> = self.readers.values_mut().collect();
        let count = readers.len();
        for task in tasks {
            consume(&readers[task % count].piece((task / count) as u32)?)?;
        }
        Ok(())
    }
}

/// The shards in a folder, once their headers have been found complete, alike and made for this network.
fn gather(folder: &Path, state: &State) -> Result<Vec<Shards>> {
    let mut found: Vec<Shards> = Vec::new();
    for path in shard_paths(folder).map_err(|error| refuse(folder, ShardProblem::Io(error)))? {
        let (reader, header) = ShardReader::open(path)?;
        check_origin(&reader.path, &header, state)?;
        match found.iter_mut().find(|shards| shards.index() == header.signature.recipe.index) {
            Some(shards) => shards.add(header, reader)?,
            None => {
                let readers = BTreeMap::from([(header.number, reader)]);
                found.push(Shards { signature: header.signature, count: header.count, readers });
            }
        }
    }
    if found.is_empty() {
        return Err(refuse(folder, ShardProblem::NoneFound));
    }
    for shards in &found {
        let numbers: Vec<u32> = (0..shards.count).filter(|number| !shards.readers.contains_key(number)).collect();
        if !numbers.is_empty() {
            return Err(refuse(folder, ShardProblem::Missing { index: shards.index(), numbers, count: shards.count }));
        }
    }
    Ok(found)
}

/// In the order of their names, so that a folder is always refused for the same file.
fn shard_paths(folder: &Path) -> std::io::Result<Vec<PathBuf>> {
    let mut paths = Vec::new();
    for entry in std::fs::read_dir(folder)? {
        let entry = entry?;
        let path = entry.path();
        // On a shared disk, macOS puts a hidden file with the same ending beside each one.
        let is_hidden = entry.file_name().as_encoded_bytes().starts_with(b".");
        if path.extension().is_some_and(|ending| ending == EXTENSION) && !is_hidden && path.is_file() {
            paths.push(path);
        }
    }
    paths.sort();
    Ok(paths)
}

/// Refuses a shard that this release would not have built from this database.
fn check_origin(path: &Path, header: &ShardHeader, state: &State) -> Result<()> {
    let found = &header.signature;
    let expected = Signature::new(found.recipe, &state.store, Generation::Live, found.tasks)?;
    found.recipe.index.check_compiled()?;
    if !found.recipe.index.has_shards() || header.count > MAX_SHARDS {
        return Err(refuse(path, ShardProblem::Damaged));
    }
    if found.release != expected.release {
        return Err(refuse(path, ShardProblem::OtherRelease(found.release.clone())));
    }
    if found.network_checksum != expected.network_checksum {
        return Err(refuse(path, ShardProblem::OtherNetwork));
    }
    Ok(())
}
