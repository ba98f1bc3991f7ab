//! Every kind of error with its fields, and the calls that give them.

use std::{io, path::PathBuf};

use silcdb::{
    BuildOptions, Cancellation, Coordinates, Database, Error, Index, Key, MemoryBackend, Method, NetworkBuilder,
    NetworkError, NewRoad, Object, Options, Query, Result, ShardProblem, StorageError,
};

use crate::{bare_town, network, searcher};

/// Names the variant of an error and the values of its fields, which must have the given types.
macro_rules! describe {
    ($error:expr, $enum:ident: $($variant:ident { $($field:tt $name:ident: $type:ty),* }),+ $(,)?) => {
        match $error {
            $($enum::$variant { $($field: $name,)* .. } => {
                let fields: Vec<String> = vec![$({ let value: $type = $name; format!(" {value:?}") }),*];
                format!("{}{}", stringify!($variant), fields.concat())
            })+
            other => panic!("the first release had no {other:?}"),
        }
    };
}

fn describe_storage(error: StorageError) -> String {
    describe!(error, StorageError:
        Io { 0 cause: io::Error },
        NotADatabase {},
        NotEmpty {},
        NewerFormat { part a: String, found b: u32, supported c: u32 },
        Corrupt { page a: Option<u64>, problem b: String },
        Locked {},
        ReadOnly {},
        EarlierFailure {},
        SnapshotsOpen {},
        PageSize { 0 bytes: usize },
        RecordTooLarge { got a: usize, limit b: usize },
        OverLimit { what a: &'static str, needed b: u64, limit c: u64, remedy d: &'static str },
        Cancelled {},
    )
}

fn describe_network(error: NetworkError) -> String {
    describe!(error, NetworkError:
        InvalidKey { 0 key: Key },
        UnknownVertex { 0 key: Key },
        TwoPositions { 0 key: Key },
        MixedPositions { 0 key: Key },
        InvalidPosition { x a: f64, y b: f64 },
        InvalidWeight { 0 weight: f64 },
        NoPositions {},
        WeightsTooLarge {},
        DegreeTooHigh { 0 key: Key },
        TooLarge {},
        TooLittleMemory { budget a: u64 },
        Empty {},
    )
}

fn describe_shard(problem: ShardProblem) -> String {
    describe!(problem, ShardProblem:
        Io { 0 cause: io::Error },
        NoneFound {},
        Missing { index a: Index, numbers b: Vec<u32>, count c: u32 },
        Damaged {},
        OtherNetwork {},
        OtherSettings { 0 path: PathBuf },
        OtherRelease { 0 release: String },
    )
}

fn describe(error: Error) -> String {
    match error {
        Error::Storage(error) => describe_storage(error),
        Error::Network(error) => describe_network(error),
        Error::Shard { path, problem, .. } => format!("{} {:?}", describe_shard(problem), PathBuf::as_path(&path)),
        error => describe!(error, Error:
            AlreadyExists { 0 path: PathBuf },
            UnknownVertex { 0 key: Key },
            TooFarFromRoads { position a: [f64; 2], limit b: f64, in_metres c: bool, fits_if_swapped d: bool },
            NoPositions {},
            UnknownSet { name a: String, known b: Vec<String> },
            UnknownObject { set a: String, key b: Key },
            DuplicateObject { set a: String, key b: Key },
            MissingIndex { method a: Method, index b: Index },
            IndexInUse { index a: Index, user b: Index },
            FeatureLeftOut { 0 feature: &'static str },
            NoSpace { index a: Index, needed b: u64, available c: u64 },
            TooLittleMemory { index a: Index, needed b: u64, budget c: u64 },
            UnsupportedMethod { method a: Method, query b: Query },
            InvalidArgument { name a: &'static str, got b: String, expected c: String },
            EditFailed {},
            Cancelled {},
        ),
    }
}

#[track_caller]
fn fails<T>(outcome: Result<T, impl Into<Error>>, start: &str) {
    let Err(error) = outcome else { panic!("no {start}") };
    let found = describe(error.into());
    assert!(found.starts_with(start), "{found}");
}

#[test]
fn variants_that_a_host_can_make() {
    let made = |error: Error| Err::<(), _>(error);
    fails(made(Error::UnknownSet { name: "a".to_owned(), known: Vec::new() }), "UnknownSet");
    fails(made(Error::UnknownObject { set: "a".to_owned(), key: 1.into() }), "UnknownObject");
    fails(made(Error::DuplicateObject { set: "a".to_owned(), key: 1.into() }), "DuplicateObject");
    fails(made(Error::MissingIndex { method: Method::Silc, index: Index::Silc }), "MissingIndex");
    fails(made(Error::UnsupportedMethod { method: Method::Jer, query: Query::Path }), "UnsupportedMethod");
    fails(made(NetworkError::InvalidPosition { x: 1.0, y: 2.0 }.into()), "InvalidPosition 1.0 2.0");
    fails(made(Error::FeatureLeftOut("pcp")), "FeatureLeftOut");
    fails(made(Error::EditFailed), "EditFailed");
    fails(made(io::Error::other("gone").into()), "Io");
    assert!(matches!(StorageError::Cancelled.into(), Error::Cancelled));
}

#[test]
fn refused_networks() {
    fails(network().add_vertex("", [0.0; 2]), "InvalidKey");
    fails(network().add_vertex(1, [5.0; 2]), "TwoPositions Integer(1)");
    fails(network().add_unplaced_vertex(9), "MixedPositions Integer(9)");
    fails(network().add_road(NewRoad::one_way(1, 9, 1.0)), "UnknownVertex Integer(9)");
    fails(network().add_road(NewRoad::one_way(1, 2, -1.0)), "InvalidWeight -1.0");
    fails(network().memory(1).add_vertex(9, [0.0; 2]), "TooLittleMemory 1");
    fails(
        NetworkBuilder::new().coordinates(Coordinates::LonLat).add_vertex(1, [0.0, 95.0]),
        "InvalidPosition 0.0 95.0",
    );
    fails(Options::new().create_backend(MemoryBackend::new(), NetworkBuilder::new()), "Empty");
}

#[test]
fn refused_files() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("town.silc");
    fails(Database::open(&path), "Io");
    fails(Options::new().page_size(1000).create(&path, network()), "PageSize 1000");
    let mut database = Database::create(&path, network()).unwrap();
    fails(Database::create(&path, network()), &format!("AlreadyExists {path:?}"));
    fails(Database::open(&path), "Locked");
    let snapshot = database.snapshot();
    fails(database.compact(), "SnapshotsOpen");
    drop((database, snapshot));
    fails(Options::new().read_only(true).open(&path).unwrap().edit(), "ReadOnly");

    let bytes = std::fs::read(&path).unwrap();
    fails(Options::new().open_backend(MemoryBackend::from(bytes[..9000].to_vec())), "Corrupt");
    fails(Options::new().create_backend(MemoryBackend::from(bytes), network()), "NotEmpty");
    fails(Options::new().open_backend(MemoryBackend::new()), "NotADatabase");
}

#[test]
fn refused_queries_and_changes() {
    let database = bare_town();
    fails(searcher().distance(1, 9), "UnknownVertex Integer(9)");
    fails(searcher().with_max_snap(5.0).snap([200.0, 100.0]), "TooFarFromRoads [200.0, 100.0] 5.0 false false");
    fails(searcher().objects("parks"), r#"UnknownSet "parks" ["cafes", "hotels"]"#);
    fails(searcher().route(1, 2).method(Method::Jer).path(), "UnsupportedMethod Jer Path");
    fails(database.searcher().route(1, 2).method(Method::Labels).distance(), "MissingIndex Labels Labels");
    let switch = Cancellation::default();
    switch.cancel();
    fails(database.searcher().with_cancellation(switch).distance(1, 3), "Cancelled");

    fails(database.edit().unwrap().remove("hotels", 9), r#"UnknownObject "hotels" Integer(9)"#);
    fails(database.edit().unwrap().add("hotels", Object::new(7, 1)), r#"DuplicateObject "hotels" Integer(7)"#);
    fails(database.build_with(Index::Oracle, &BuildOptions::new().epsilon(2.0)), r#"InvalidArgument "epsilon" "2""#);
    fails(database.build_with(Index::Hierarchy, &BuildOptions::new().memory(1)), "TooLittleMemory Hierarchy");
    database.build(Index::Oracle).unwrap();
    fails(database.drop_index(Index::Hierarchy), "IndexInUse Hierarchy Oracle");

    let folder = tempfile::tempdir().unwrap();
    fails(database.merge(&folder, &BuildOptions::new()), "NoneFound");
    database.snapshot().build_shard(Index::Silc, 0, 2, &folder, &BuildOptions::new()).unwrap();
    fails(database.merge(&folder, &BuildOptions::new()), "Missing Silc [1] 2");
}
