//! Files, back ends, edits and snapshots.

use std::io;

use silcdb::{
    Backend, CacheSize, Coordinates, Database, Edit, Index, Info, MemoryBackend, Object, Options, SetInfo, Snapshot,
    Verification,
};

use crate::{bare_town, near, network, same};

#[test]
fn files() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("town.silc");
    Database::create(&path, network()).unwrap().build(Index::Labels).unwrap();
    assert!(Database::open(&path).unwrap().snapshot().has_index(Index::Labels));

    let options = Options::new().overwrite(true).page_size(1024).cache(CacheSize::Bytes(8192)).cache_shards(2);
    let database: Database = options.create(&path, network()).unwrap();
    same::<usize>(database.cache_pages(), 8);
    assert!(!database.snapshot().has_index(Index::Labels));
    drop(database);

    let options = Options::new().read_only(true).direct(false).cache(CacheSize::Share(0.5));
    for reader in [options.open(&path).unwrap(), options.open(path.to_str().unwrap()).unwrap()] {
        same(reader.searcher().distance(4, 3).unwrap(), Some(1650.0));
    }
}

/// A host's back end, with only the methods that have no default.
struct Own(MemoryBackend);

impl Backend for Own {
    fn size(&self) -> io::Result<u64> {
        self.0.size()
    }
    fn read(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        self.0.read(offset, buffer)
    }
    fn write(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        self.0.write(offset, bytes)
    }
    fn truncate(&self, size: u64) -> io::Result<()> {
        self.0.truncate(size)
    }
    fn sync(&self) -> io::Result<()> {
        self.0.sync()
    }
}

#[test]
fn back_ends() {
    let memory = MemoryBackend::new();
    let boxed: Box<dyn Backend> = Box::new(Own(memory.clone()));
    same::<Option<u64>>(boxed.available(), None);
    Options::new().create_backend(Own(memory.clone()), network()).unwrap();
    let bytes: Vec<u8> = memory.to_vec();
    let copy = Options::new().open_backend(MemoryBackend::from(bytes)).unwrap();
    same(copy.searcher().distance(4, 3).unwrap(), Some(1650.0));
}

#[test]
fn edits_snapshots_and_compaction() {
    let mut database = bare_town();
    let before: Snapshot = database.snapshot();
    let mut edit: Edit<'_> = database.edit().unwrap();
    edit.set_max_snap(50.0);
    let () = edit.create_set("parks").unwrap();
    let () = edit.drop_set("hotels").unwrap();
    let () = edit.remove("cafes", "Corso").unwrap();
    near(edit.add("cafes", Object::new("Dome", [200.0, 20.0])).unwrap(), 20.0);
    near(edit.replace("cafes", Object::new("Bohemia", 4)).unwrap(), 0.0);
    near(edit.relocate("cafes", "Aurora", [300.0, 30.0]).unwrap(), 30.0);
    assert!(edit.add("cafes", Object::new("Far", [200.0, 100.0])).is_err());
    let () = edit.commit().unwrap();
    assert!(before.searcher().object("hotels", 7).unwrap().is_some());
    drop(before);

    let () = database.compact().unwrap();
    let found = database.searcher().nearest("cafes", 1).run().unwrap().map(|found| found.unwrap().distance);
    same(Vec::from_iter(found), vec![200.0, 300.0, 700.0]);
    database.build(Index::Labels).unwrap();
    let report: Verification = database.verify().unwrap();
    same::<u64>((report.used_pages + report.free_pages) * 4096, database.snapshot().info().unwrap().file_bytes);
    same::<bool>(report.has_stale_header, false);
    assert!(report.answers > 0u64);
}

#[test]
fn descriptions() {
    let snapshot = bare_town().snapshot();
    let info: Info = snapshot.info().unwrap();
    same::<[u64; 3]>([info.vertices, info.arcs, info.roads], [5, 6, 4]);
    same::<[u64; 3]>([info.weak_components, info.strong_components, info.largest_component], [2, 2, 4]);
    same::<[bool; 2]>([info.is_symmetric, info.has_text_keys], [false; 2]);
    same::<Option<Coordinates>>(info.coordinates, Some(Coordinates::Planar));
    same::<[[f64; 2]; 2]>(info.bounds, [[0.0; 2], [1024.0; 2]]);
    same::<u8>(info.decimals, 2);
    same::<Option<String>>(info.unit_name, Some("paces".to_owned()));
    same::<usize>(info.page_size, 4096);
    assert!((1..info.file_bytes).contains(&info.network_bytes));
    same(info.indexes, Vec::new());

    let cafes: SetInfo = snapshot.set_info("cafes").unwrap();
    same::<&Vec<SetInfo>>(&info.sets, &vec![cafes.clone(), snapshot.set_info("hotels").unwrap()]);
    same::<String>(cafes.name, "cafes".to_owned());
    same::<u64>(cafes.objects, 3);
    same::<Vec<String>>(cafes.attributes, vec!["terrace".to_owned()]);
    assert!(cafes.bytes > 0u64);
}
