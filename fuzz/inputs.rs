//! The parsers. An input is read as a network, which is then stored, and as objects and queries.
#![no_main]

use std::sync::LazyLock;

use silcdb::{MemoryBackend, Options};
use silcdb_formats::{locations::LocationSyntax, network, objects::ObjectFile, queries::QueryFile};
use silcdb_tests::Trap;

static SYNTAX: LazyLock<LocationSyntax> =
    LazyLock::new(|| LocationSyntax::new(&Trap::Ties.model(1).database(&[]).snapshot().info().unwrap()));

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, input).unwrap();
    // A short DIMACS header may rightly declare a million vertices, which would only slow the search.
    if let Ok(imported) = network::read(file.path(), &Default::default())
        && imported.network.vertex_count() < 1000
        && let Ok(database) = Options::new().create_backend(MemoryBackend::new(), imported.network)
    {
        database.verify().unwrap();
    }
    let _ = ObjectFile::open(file.path(), &Default::default(), *SYNTAX)
        .map(|objects| objects.take_while(Result::is_ok).count());
    let _ = QueryFile::<2>::open(file.path(), &Default::default(), *SYNTAX)
        .map(|rows| rows.take_while(Result::is_ok).count());
});
