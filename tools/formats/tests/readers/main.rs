//! The readers of networks and places, on files that the tests write.

mod directions;
mod extract;
mod geojson;
mod graphml;
mod limits;
mod lists;
mod memory;
mod osm;
mod places;
mod rules;
mod tables;
mod turns;
mod weights;

use std::path::{Path, PathBuf};

use silcdb::{Database, Info, Key, MemoryBackend, Options};
use silcdb_formats::network::{self, ImportOptions};

struct File {
    path: PathBuf,
    _folder: tempfile::TempDir,
}

/// A file whose name says nothing of its format.
fn file(contents: impl AsRef<[u8]>) -> File {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("input");
    std::fs::write(&path, contents).unwrap();
    File { path, _folder: folder }
}

struct Network {
    database: Database,
    info: Info,
    notes: String,
}

impl Network {
    #[track_caller]
    fn read(contents: impl AsRef<[u8]>, options: &ImportOptions) -> Self {
        Self::open(&file(contents).path, options)
    }

    #[track_caller]
    fn open(path: &Path, options: &ImportOptions) -> Self {
        let imported = network::read(path, options).unwrap();
        let database = Options::new().create_backend(MemoryBackend::default(), imported.network).unwrap();
        Self { info: database.snapshot().info().unwrap(), database, notes: imported.notes.join("\n") }
    }

    /// The distances there and back.
    #[track_caller]
    fn between(&self, a: impl Into<Key>, b: impl Into<Key>) -> [Option<f64>; 2] {
        let searcher = self.database.searcher();
        let a = a.into();
        let b = b.into();
        [searcher.distance(a.clone(), b.clone()).unwrap(), searcher.distance(b, a).unwrap()]
    }

    /// The notes that warn of wrong answers.
    fn warnings(&self) -> String {
        self.notes.lines().filter(|note| note.starts_with("warning: ")).collect()
    }

    /// Vertices and roads.
    fn size(&self) -> [u64; 2] {
        [self.info.vertices, self.info.roads]
    }
}

fn plain() -> ImportOptions {
    ImportOptions::default()
}

fn with_nodes(nodes: &File) -> ImportOptions {
    ImportOptions { nodes: Some(nodes.path.clone()), ..plain() }
}

#[track_caller]
fn assert_refused(contents: impl AsRef<[u8]>, options: &ImportOptions, parts: &[&str]) {
    let message = network::read(&file(contents).path, options).err().expect("a refusal").to_string();
    assert!(parts.iter().all(|part| message.contains(part)), "{message}");
}
