//! The records of one oracle in three stores, each loaded in the order of the keys and synced.

use std::io;
use std::path::Path;
use std::time::Instant;

use redb::{ReadableDatabase, TableDefinition};
use silcdb::{BuildOptions, Index};

use crate::sheet::{Findings, Layout, Sheet};
use crate::{Error, Lab, Result, lab::open, subnetwork};

const CACHE_BYTES: u64 = 256 << 20;
const RECORDS: TableDefinition<u128, f64> = TableDefinition::new("oracle");

type Record = (u128, f64);

fn timed<T>(work: impl FnOnce() -> Result<T>) -> Result<(T, f64)> {
    let start = Instant::now();
    work().map(|result| (result, start.elapsed().as_secs_f64()))
}

fn failed(error: impl std::error::Error) -> Error {
    io::Error::other(error.to_string()).into()
}

/// The microseconds of a look-up on the second pass, once the first has checked every answer.
fn look_up(name: &str, wanted: &[Record], mut find: impl FnMut(u128) -> Result<Option<f64>>) -> Result<f64> {
    let mut pass = || {
        wanted.iter().try_for_each(|&(key, want)| {
            if find(key)? == Some(want) { Ok(()) } else { Err(Error::WrongAnswer(name.to_owned())) }
        })
    };
    pass()?;
    let ((), seconds) = timed(pass)?;
    Ok(1e6 * seconds / wanted.len() as f64)
}

fn in_sled(folder: &Path, records: &[Record], wanted: &[Record]) -> Result<[f64; 3]> {
    let store =
        sled::Config::new().path(folder).cache_capacity(CACHE_BYTES).flush_every_ms(None).open().map_err(failed)?;
    let ((), seconds) = timed(|| {
        records
            .iter()
            .try_for_each(|(key, distance)| store.insert(key.to_be_bytes(), &distance.to_le_bytes()).map(drop))
            .map_err(failed)?;
        store.flush().map(drop).map_err(failed)
    })?;
    let micros = look_up("sled", wanted, |key| {
        let record = store.range(..=key.to_be_bytes()).next_back().transpose().map_err(failed)?;
        Ok(record.and_then(|(_, value)| value.first_chunk().copied().map(f64::from_le_bytes)))
    })?;
    Ok([seconds, store.size_on_disk().map_err(failed)? as f64, micros])
}

fn in_redb(path: &Path, records: &[Record], wanted: &[Record]) -> Result<[f64; 3]> {
    let mut store = redb::Database::builder().set_cache_size(CACHE_BYTES as usize).create(path).map_err(failed)?;
    let ((), seconds) = timed(|| {
        let transaction = store.begin_write().map_err(failed)?;
        let mut table = transaction.open_table(RECORDS).map_err(failed)?;
        records.iter().try_for_each(|(key, distance)| table.insert(key, distance).map(drop)).map_err(failed)?;
        drop(table);
        transaction.commit().map_err(failed)
    })?;
    store.compact().map_err(failed)?;
    let table = store.begin_read().map_err(failed)?.open_table(RECORDS).map_err(failed)?;
    let micros = look_up("redb", wanted, |key| {
        let record = table.range(..=key).and_then(|mut range| range.next_back().transpose()).map_err(failed)?;
        Ok(record.map(|(_, value)| value.value()))
    })?;
    Ok([seconds, path.metadata()?.len() as f64, micros])
}

pub fn compare(lab: &Lab<'_>) -> Result<Findings> {
    let vertices = lab.part_size(50_000, 4000);
    let (path, database) = subnetwork::create(lab, vertices, lab.info.page_size)?;
    let folder = tempfile::tempdir_in(lab.scratch.path())?;
    // Merging a shard loads the records without working them out.
    database.build(Index::Labels)?;
    database.snapshot().build_shard(Index::Oracle, 0, 1, &folder, &BuildOptions::new())?;
    let (_, seconds) = timed(|| Ok(database.merge(&folder, &BuildOptions::new())?))?;
    let bytes = database
        .snapshot()
        .info()?
        .indexes
        .iter()
        .find(|info| info.index == Index::Oracle)
        .map_or(0, |info| info.bytes);
    drop(database);

    let database = open(&path, CACHE_BYTES)?;
    let searcher = database.searcher();
    let mut relation = searcher.relation(Index::Oracle)?;
    let records =
        relation.records().map(|record| record.map(|record| (record.first_key, record.distance.unwrap_or_default())));
    let records = records.collect::<Result<Vec<Record>, _>>()?;
    let mut wanted = Vec::new();
    for (from, to) in lab.pairs(&database, 1000 * lab.settings.queries.min(200))? {
        let Some(key) = relation.key(from, to)? else { continue };
        // The record that holds a key is the last one that starts at or before it.
        let following = records.partition_point(|&(first_key, _)| first_key <= key);
        let (_, distance) = records[following.saturating_sub(1)];
        wanted.push((key, distance));
    }
    let measures = &["load_seconds", "bytes", "look_up_us"];
    let mut sheet = Sheet::new(
        "store",
        format!("The oracle at ε = 0.25 of a part with {vertices} vertices"),
        "records",
        measures,
        Layout::Bars(measures),
    );
    let count = records.len() as f64;
    sheet.push(
        "silcdb",
        count,
        [seconds, bytes as f64, look_up("silcdb", &wanted, |key| Ok(relation.distance(key)?))?],
    );
    sheet.push("sled", count, in_sled(&folder.path().join("sled"), &records, &wanted)?);
    sheet.push("redb", count, in_redb(&folder.path().join("redb"), &records, &wanted)?);
    let note = "Each store has a cache of 256 MiB, and a look-up is a warm predecessor search. sled and redb hold a \
                16-byte key and an 8-byte distance a record, and redb is compacted. Our leaves know that keys follow \
                from each other, and our size includes the table of the vertices' codes. Ours is loaded in bulk, by \
                merging one shard; sled and redb take the records one by one in the order of their keys.";
    Ok(Findings::new(vec![sheet], [note.to_owned()]))
}
