//! The parsers. An input is read as a network, which is then stored, and as objects and queries.
//!
//! `SILCDB_FUZZ_KINDS` keeps a run on some formats: it lists variants of `FileKind`, such as `GraphMl,OsmXml`.
#![no_main]

use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use libfuzzer_sys::Corpus;
use silcdb::{MemoryBackend, Options};
use silcdb_formats::{locations::LocationSyntax, network, objects::ObjectFile, queries::QueryFile};
use silcdb_tests::Trap;

/// The first byte of a dBASE III file.
const DBF_VERSION: u8 = 3;

static SYNTAX: LazyLock<LocationSyntax> =
    LazyLock::new(|| LocationSyntax::new(&Trap::Ties.model(1).database(&[]).snapshot().info().unwrap()));
static KINDS: LazyLock<Option<String>> = LazyLock::new(|| std::env::var("SILCDB_FUZZ_KINDS").ok());

/// Writes the input and returns the file to read. A table of dBASE gets the rest of a Shapefile beside it.
fn write(input: &[u8], folder: &Path) -> PathBuf {
    let write = |name: &str, contents: &[u8]| {
        let path = folder.join(name);
        std::fs::write(&path, contents).unwrap();
        path
    };
    if input.first() != Some(&DBF_VERSION) {
        return write("input", input);
    }
    write("roads.dbf", input);
    write("roads.shx", include_bytes!("seeds/roads.shx"));
    write("roads.shp", include_bytes!("seeds/roads.shp"))
}

fn is_wanted(path: &Path) -> bool {
    let Some(kinds) = &*KINDS else { return true };
    silcdb_formats::detect(path).is_ok_and(|kind| kinds.split(',').any(|name| name == format!("{kind:?}")))
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| -> Corpus {
    let folder = tempfile::tempdir().unwrap();
    let path = write(input, folder.path());
    if !is_wanted(&path) {
        return Corpus::Reject;
    }
    // A short DIMACS header may rightly declare a million vertices, which would only slow the search.
    if let Ok(imported) = network::read(&path, &Default::default())
        && imported.network.vertex_count() < 1000
        && let Ok(database) = Options::new().create_backend(MemoryBackend::new(), imported.network)
    {
        database.verify().unwrap();
    }
    let _ = ObjectFile::open(&path, &Default::default(), *SYNTAX).map(|rows| rows.take_while(Result::is_ok).count());
    let _ =
        QueryFile::<2>::open(&path, &Default::default(), *SYNTAX).map(|rows| rows.take_while(Result::is_ok).count());
    Corpus::Keep
});
