//! Building an index in shards, on any number of machines, and merging them.
//!
//! Tasks are dealt round like cards. They are many and small, so every shard gets the same share of each region.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use silcdb_engine::codec::Decoder;
use silcdb_index::network::Graph;

use super::recipe::{Recipe, Signature};
use super::shard_file::{EXTENSION, ShardReader, ShardWriter, refuse};
use super::stream::{TASKS_PER_THREAD, report};
use super::{estimate, memory, with_foundations};
use crate::{BuildOptions, Database, Error, Index, Result, ShardProblem, Snapshot, StorageError, snapshot::State};

const MAX_SHARDS: u32 = 100_000;

impl Index {
    /// Whether it can be [built in shards](Snapshot::build_shard).
    pub fn has_shards(self) -> bool {
        matches!(self, Self::Silc | Self::Oracle | Self::Pcp)
    }
}

/// The shards of one index, by number.
struct Shards {
    signature: Signature,
    count: u32,
    readers: BTreeMap<u32, ShardReader>,
}

impl Snapshot {
    /// Builds shard `number`, from 0, of `count` as a file in `folder`, and returns its path. See [`Database::merge`].
    ///
    /// The database is only read. If it lacks what the index stands on, each shard builds that for itself.
    pub fn build_shard(
        &self,
        index: Index,
        number: u32,
        count: u32,
        folder: impl AsRef<Path>,
        options: &BuildOptions,
    ) -> Result<PathBuf> {
        let (state, folder, recipe) = (&*self.0, folder.as_ref(), Recipe::new(index, options, &self.0)?);
        if !index.has_shards() {
            return Err(Error::invalid("the index to build in shards", index, "silc, oracle or pcp"));
        }
        if number >= count || count > MAX_SHARDS {
            return Err(Error::invalid(
                "the shard",
                format!("{number}/{count}"),
                format!("I/N with I below N, and N at most {MAX_SHARDS}"),
            ));
        }
        let unwritable = |error| refuse(folder, ShardProblem::Io(error));
        std::fs::create_dir_all(folder).map_err(unwritable)?;
        memory::fit(state, &recipe.steps(state), options)?.with_job(|job| {
            let graph = Graph::load(&state.network, &state.store.reader())?;
            let write = |producer: &dyn silcdb_index::Producer| {
                let signature = recipe.signature(&state.store, producer.tasks())?;
                // The sample is of the whole index, so it is taken only once.
                if let (0, Some(observer)) = (number, &options.estimate_observer) {
                    estimate::sample(&graph.facts, &recipe, producer, 0.0, state.store.page_size(), job)?
                        .into_iter()
                        .for_each(&**observer);
                }
                let mut writer = ShardWriter::create(folder, &signature, [number, count]).map_err(unwritable)?;
                let (tasks, mut done) = ((number as usize..producer.tasks()).step_by(count as usize), 0);
                let (total, share) = (tasks.len(), graph.facts.vertices.div_ceil(count) as usize);
                let mut failure = None;
                let outcome = job.in_order(
                    tasks,
                    TASKS_PER_THREAD,
                    |task| producer.produce(task),
                    |piece| {
                        (failure, done) = (writer.push(&piece).err(), done + 1);
                        if failure.is_some() {
                            Err(StorageError::Cancelled)
                        } else {
                            report(job, index, done, total, share)
                        }
                    },
                );
                failure.map_or(outcome.map_err(Error::from), |error| Err(unwritable(error)))?;
                writer.finish().map_err(unwritable)
            };
            with_foundations(index, state, &graph, job, |snapshot| recipe.with_producer(&graph, snapshot, job, write))
        })
    }
}

/// The shards in a folder, once their headers have been found complete, alike and made for this network.
fn gather(folder: &Path, state: &State) -> Result<Vec<Shards>> {
    let listing = std::fs::read_dir(folder).and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut paths: Vec<PathBuf> = listing.map_err(|error| refuse(folder, ShardProblem::Io(error)))?;
    // On a shared disk, macOS puts a hidden file with the same ending beside each one.
    let is_hidden = |path: &Path| path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."));
    paths.retain(|path| {
        path.extension().is_some_and(|ending| ending == EXTENSION) && !is_hidden(path) && path.is_file()
    });
    paths.sort();
    let mut found: Vec<Shards> = Vec::new();
    for path in paths {
        let (reader, signature, [number, count]) = ShardReader::open(path)?;
        let (index, own) = (signature.recipe.index, signature.recipe.signature(&state.store, signature.tasks)?);
        index.check_compiled()?;
        let position = found.iter().position(|shards| shards.signature.recipe.index == index).unwrap_or(found.len());
        found.extend((position == found.len()).then(|| Shards {
            signature: signature.clone(),
            count,
            readers: BTreeMap::new(),
        }));
        let shards = &mut found[position];
        let problem = match shards.readers.first_key_value() {
            _ if !index.has_shards() || count > MAX_SHARDS => ShardProblem::Damaged,
            _ if signature.release != own.release => ShardProblem::OtherRelease(signature.release),
            _ if signature.network != own.network => ShardProblem::OtherNetwork,
            Some((_, first)) if signature != shards.signature || count != shards.count => {
                ShardProblem::OtherSettings(first.path.clone())
            }
            _ => {
                shards.readers.insert(number, reader);
                continue;
            }
        };
        return Err(refuse(&reader.path, problem));
    }
    for Shards { signature, count, readers } in &found {
        let numbers: Vec<u32> = (0..*count).filter(|number| !readers.contains_key(number)).collect();
        if !numbers.is_empty() {
            return Err(refuse(
                folder,
                ShardProblem::Missing { index: signature.recipe.index, numbers, count: *count },
            ));
        }
    }
    if found.is_empty() { Err(refuse(folder, ShardProblem::NoneFound)) } else { Ok(found) }
}

impl Database {
    /// Adds the indexes whose shards lie in `folder`, all or none, and returns which they are. Each has the same
    /// contents as one build would give it. The hierarchy is built first if it is missing.
    pub fn merge(&self, folder: impl AsRef<Path>, options: &BuildOptions) -> Result<Vec<Index>> {
        let (mut found, facts) = {
            let state = self.snapshot().0;
            (gather(folder.as_ref(), &state)?, state.network.facts.clone())
        };
        // The hierarchy needs more memory than a merge, so its refusal comes first.
        let unforced = options.clone().force(false);
        self.build_with(Index::Hierarchy, &unforced)?;
        found.iter().try_for_each(|shards| memory::check_merge(&facts, shards.signature.recipe.index, options))?;
        let mut staging = self.store.stage();
        options.with_job(|job| {
            for Shards { signature: Signature { recipe, tasks, .. }, readers, .. } in &mut found {
                // The pieces of an oracle are packed to about half their size.
                let size: u64 =
                    readers.values().filter_map(|reader| reader.path.metadata().ok()).map(|file| file.len()).sum();
                let needed = if recipe.index == Index::Silc { size } else { size / 2 };
                if let Some(available) = self.store.begin()?.available().filter(|&available| available < needed) {
                    return Err(Error::NoSpace { index: recipe.index, needed, available });
                }
                let mut assembler = recipe.assembler(&facts);
                let mut segment = staging.segment_writer();
                let mut readers: Vec<_> = readers.values_mut().collect();
                for (task, turn) in (0..*tasks).zip((0..readers.len()).cycle()) {
                    assembler.add(&mut segment, Decoder::new(&readers[turn].next()?))?;
                    report(job, recipe.index, task + 1, *tasks, facts.vertices as usize)?;
                }
                readers.iter().try_for_each(|reader| reader.check_end())?;
                assembler.finish(segment)?;
            }
            Ok(())
        })?;
        let mut transaction = self.store.begin()?;
        // The hierarchy may have been dropped meanwhile.
        while transaction.entry(Index::Hierarchy.name()).is_none() {
            drop(transaction);
            self.build_with(Index::Hierarchy, &unforced)?;
            transaction = self.store.begin()?;
        }
        let merged: Vec<Index> = found.iter().map(|shards| shards.signature.recipe.index).collect();
        for index in &merged {
            transaction.abandon(index.name())?;
        }
        transaction.adopt(staging)?;
        self.commit(transaction)?;
        Ok(merged)
    }
}
