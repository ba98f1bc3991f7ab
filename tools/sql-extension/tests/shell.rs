//! The extension in the `sqlite3` shell, whose SQLite is as old as the system's.

#[path = "../../sql/tests/plans/mod.rs"]
mod plans;

use std::env::consts::{DLL_PREFIX, DLL_SUFFIX};
use std::path::{Path, PathBuf};
use std::process::Command;

use silcdb::{Database, Index, Method, NetworkBuilder, NewRoad, Object, Options};

const MANUAL: &str = include_str!("../../../docs/sql.md");

/// A shell that has loaded the extension and attached a database, which prints one line.
fn shell(database: &Path) -> Command {
    let library = std::env::current_exe().unwrap().with_file_name(format!("{DLL_PREFIX}silc{DLL_SUFFIX}"));
    let mut shell = Command::new("sqlite3");
    shell.args(["-bail", ":memory:"]);
    shell.arg(format!(".load '{}'", library.display()));
    shell.arg(format!("SELECT silc_attach('{}');", database.display()));
    shell
}

/// The rows that some statements print.
fn run(database: &Path, sql: &str) -> Vec<String> {
    let output = shell(database).arg(sql).output().expect("install sqlite3");
    assert!(output.status.success(), "{sql}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap().lines().skip(1).map(str::to_owned).collect()
}

/// A row of vertices, 10 apart, with an object of the set `all` on each.
fn row_of(vertices: i32, folder: &Path) -> PathBuf {
    let mut network = NetworkBuilder::new();
    (0..vertices).for_each(|key| network.add_vertex(key, [f64::from(key) * 10.0, 0.0]).unwrap());
    (1..vertices).for_each(|key| network.add_road(NewRoad::two_way(key - 1, key, 10.0)).unwrap());
    let database = Database::create(folder.join("row.silc"), network).unwrap();
    let mut edit = database.edit().unwrap();
    (0..vertices).for_each(|key| assert!(edit.add("all", Object::new(key, key)).is_ok()));
    edit.commit().unwrap();
    folder.join("row.silc")
}

#[test]
fn every_way_to_write_a_query_gives_the_rows_of_plain_tables() {
    let folder = tempfile::tempdir().unwrap();
    let database = row_of(40, folder.path());
    for [sql, reference] in plans::cases() {
        let rows = run(&database, &format!("{} {sql}; SELECT 'against'; {reference};", plans::setup()));
        let (got, want) = rows.split_at(rows.iter().position(|row| row == "against").unwrap());
        assert_eq!(got, &want[1..], "{sql}");
    }
}

/// The shell answers Ctrl-C with `sqlite3_interrupt`.
#[cfg(unix)]
#[test]
fn ctrl_c_ends_a_call_that_would_take_hours() {
    use std::process::Stdio;
    use std::time::Duration;

    const PATIENCE: u32 = 600;
    const PAUSE: Duration = Duration::from_millis(100);
    let folder = tempfile::tempdir().unwrap();
    let database = row_of(100_000, folder.path());
    let started = folder.path().join("started");
    // No pair is that far apart, so one call searches the whole network from every object. Its last argument is
    // worked out just before, and makes the file that this test waits for.
    let method = format!("CASE WHEN writefile('{}', 'x') THEN 'ine' END", started.display());
    let sql = format!("SELECT * FROM silc_join('all', 'all', 1, NULL, 1e9, {method});");
    let mut child = shell(&database).arg(sql).stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
    let wait_until = |is_done: &mut dyn FnMut() -> bool| {
        (0..PATIENCE).any(|_| {
            std::thread::sleep(PAUSE);
            is_done()
        })
    };
    assert!(wait_until(&mut || started.exists()));
    assert!(Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap().success());
    if !wait_until(&mut || child.try_wait().unwrap().is_some()) {
        child.kill().unwrap();
    }
    let message = String::from_utf8(child.wait_with_output().unwrap().stderr).unwrap();
    assert!(message.contains("interrupted"), "{message:?}");
}

/// The last column of each row of the example under a heading.
fn example(database: &Path, heading: &str) -> Vec<f64> {
    let section = MANUAL.split_once(&format!("### {heading}\n")).unwrap().1;
    let sql = section.split_once("```sql\n").unwrap().1.split_once("```").unwrap().0;
    run(database, sql).iter().map(|line| line.rsplit('|').next().unwrap().parse().unwrap()).collect()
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
