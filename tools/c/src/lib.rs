//! silcdb as a library for C. `include/silcdb.h` is generated from this crate, comments included.
//!
//! Only C calls these functions, under the rules at the top of the header. So those that take only handles, references
//! and the types of `arguments` are not marked unsafe.
#![allow(unsafe_code)]
// C has no namespaces, so its names carry their prefix.
#![allow(clippy::enum_variant_names)]

mod arguments;
mod database;
mod edit;
mod handles;
mod network;
mod objects;
mod routes;
mod rows;
mod searcher;
mod status;
mod storage;
mod watch;

#[cfg(test)]
#[test]
fn the_header_is_up_to_date() {
    let folder = std::path::Path::new(env!("CARGO_MANIFEST_DIR"));
    let config = cbindgen::Config::from_file(folder.join("cbindgen.toml")).unwrap();
    let mut generated = Vec::new();
    cbindgen::Builder::new()
        .with_config(config)
        .with_src(folder.join("src/lib.rs"))
        .generate()
        .unwrap()
        .write(&mut generated);
    let header = folder.join("include/silcdb.h");
    if std::env::var_os("SILCDB_WRITE_HEADER").is_some() {
        std::fs::write(&header, &generated).unwrap();
    }
    assert!(std::fs::read(header).unwrap() == generated, "the header is out of date; its top says how to renew it");
}
