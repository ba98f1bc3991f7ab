//! The examples of `docs/sql.md`, run by the `sqlite3` shell with the extension loaded.

use std::env::consts::{DLL_PREFIX, DLL_SUFFIX};
use std::{path::Path, process::Command};

use silcdb::{Database, Index, Method, Object, Options};

const MANUAL: &str = include_str!("../../../docs/sql.md");

/// The last column of each row of the example under a heading.
fn example(database: &Path, heading: &str) -> Vec<f64> {
    let section = MANUAL.split_once(&format!("### {heading}\n")).unwrap().1;
    let sql = section.split_once("```sql\n").unwrap().1.split_once("```").unwrap().0;
    let library = std::env::current_exe().unwrap().with_file_name(format!("{DLL_PREFIX}silc{DLL_SUFFIX}"));
    let (load, attach) =
        (format!(".load '{}'", library.display()), format!("SELECT silc_attach('{}');", database.display()));
    let output =
        Command::new("sqlite3").args(["-bail", ":memory:", &load, &attach, sql]).output().expect("install sqlite3");
    assert!(output.status.success(), "{heading}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout)
        .unwrap()
        .lines()
        .skip(1)
        .map(|line| line.rsplit('|').next().unwrap().parse().unwrap())
        .collect()
}

#[test]
fn the_documented_queries_agree_with_dijkstra() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("town.silc");
    let database = Database::create(&path, silcdb_generate::generate(3000, 1).to_builder().unwrap()).unwrap();
    database.build(Index::Oracle).unwrap();
    let mut edit = database.edit().unwrap();
    for (set, count, stride) in [("restaurants", 90, 31), ("cafes", 40, 71), ("cinemas", 12, 241)] {
        for key in 1..=count {
            edit.add(
                set,
                Object::new(key, key * stride).with("cuisine", ["Italian", "Thai", "Maltese"][key as usize % 3]),
            )
            .unwrap();
        }
    }
    edit.commit().unwrap();
    drop(database);

    let searcher = Options::new().read_only(true).open(&path).unwrap().searcher();
    let around = || searcher.nearest("restaurants", 1234).method(Method::Ine);
    let distances =
        |search: silcdb::Nearest<'_>| Vec::from_iter(search.run().unwrap().map(|found| found.unwrap().distance));
    let lengths = |pairs: silcdb::Rows<silcdb::Pair>| Vec::from_iter(pairs.map(|pair| pair.unwrap().distance));
    for (heading, want, epsilon) in [
        ("Region search", distances(around().max(600.0)), 0.0),
        (
            "Nearest neighbours with a filter",
            distances(around().k(5).filter(|attributes| attributes.get("cuisine") == Some("Italian"))),
            0.0,
        ),
        ("Distance join", lengths(searcher.join("restaurants", "cafes").k(10).method(Method::Ine).run().unwrap()), 0.0),
        (
            "Dinner and a movie",
            lengths(searcher.trip("restaurants", "cinemas", 1234).k(3).method(Method::Ine).run().unwrap()),
            0.0,
        ),
        ("By the oracle alone", distances(around().k(5)), 0.25),
    ] {
        let got = example(&path, heading);
        let agree = got.iter().zip(&want).all(|(got, want)| (got - want).abs() <= epsilon * got + 1e-6);
        assert!(!want.is_empty() && got.len() == want.len() && agree, "{heading}: {got:?} {want:?}");
    }
}
