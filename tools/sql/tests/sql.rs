//! The SQL functions, through a linked SQLite.

use rusqlite::{Connection, types::Value};
use silcdb::{Database, Index, NetworkBuilder, NewRoad, Object};
use silcdb_sql::Session;

const ODD: &str = "x'); DROP TABLE t; --";

/// A row of 2,000 vertices, 10 apart; a one-way road on to a vertex keyed like a point; and an object on each.
fn connect() -> (Connection, Session, tempfile::TempDir) {
    let (folder, mut network) = (tempfile::tempdir().unwrap(), NetworkBuilder::new());
    (0..2000).for_each(|key| network.add_vertex(key, [f64::from(key) * 10.0, 0.0]).unwrap());
    (1..2000).for_each(|key| network.add_road(NewRoad::two_way(key - 1, key, 10.0)).unwrap());
    network.add_vertex("5,0", [0.0, 500.0]).and_then(|()| network.add_road(NewRoad::one_way(0, "5,0", 500.0))).unwrap();
    let database = Database::create(folder.path().join("db"), network).unwrap();
    database.build(Index::Oracle).unwrap();
    let mut edit = database.edit().unwrap();
    (0..2000).for_each(|key| assert!(edit.add("all", Object::new(key, key)).is_ok()));
    edit.add(ODD, Object::new(ODD, [25.0, 1.0]).with("na\"me", ODD)).and_then(|_| edit.commit()).unwrap();
    drop(database);
    let (connection, session) = (Connection::open_in_memory().unwrap(), Session::default());
    silcdb_sql::register(&connection, &session).unwrap();
    assert!(rows(&connection, "SELECT silc_distance(1, 2)").unwrap_err().contains("silc_attach"));
    let vertices = connection.query_row("SELECT silc_attach(?)", [folder.path().join("db").to_str()], |row| row.get(0));
    assert_eq!(vertices, Ok(2001));
    (connection, session, folder)
}

/// Cells with spaces between and rows with bars between. `?` is the odd text.
fn rows(connection: &Connection, sql: &str) -> Result<String, String> {
    let text = |value| match value {
        Value::Integer(number) => number.to_string(),
        Value::Real(number) => number.to_string(),
        Value::Text(text) => text,
        _ => "NULL".to_owned(),
    };
    let run = || {
        let mut statement = connection.prepare(sql)?;
        let (columns, parameters) =
            (statement.column_count(), rusqlite::params_from_iter(vec![ODD; statement.parameter_count()]));
        let line = |row: &rusqlite::Row<'_>| {
            Ok((0..columns).map(|column| text(row.get_unwrap(column))).collect::<Vec<_>>().join(" "))
        };
        statement.query_map(parameters, line)?.collect::<Result<Vec<_>, _>>()
    };
    run().map(|lines| lines.join("|")).map_err(|error| error.to_string())
}

#[test]
fn functions_and_tables_answer_and_text_stays_text() {
    let (connection, ..) = &connect();
    for (sql, want) in [
        (
            "SELECT silc_distance(1, 4, NULL), silc_distance('1', 4.0, 'dijkstra'), silc_distance(NULL, 4), silc_distance_approx(1, 2)",
            "30 30 NULL 10",
        ),
        (
            "SELECT silc_distance(0, '5,0'), silc_distance('5,0', 0), silc_distance(0, '6,0'), silc_distance(0, silc_point(5, 0))",
            "500 NULL 6 5",
        ),
        (
            "SELECT silc_distance(0, silc_object(?, ?)), silc_attribute(?, ?, 'na\"me') = ?, silc_attribute('all', 1, 'none')",
            "25 1 NULL",
        ),
        ("SELECT * FROM silc_path(3, 1)", "0 3|1 2|2 1"),
        ("SELECT * FROM silc_path('5,0', 1)", ""),
        ("SELECT * FROM silc_knn('all', 0, 3)", "0 0|1 10|2 20"),
        ("SELECT * FROM silc_knn('all', NULL, 3)", ""),
        ("SELECT object, k FROM silc_knn('all', 0, 3, 'ine') ORDER BY distance DESC", "2 3|1 3|0 3"),
        ("SELECT * FROM silc_range('all', 0, 30, 15)", "2 20|3 30"),
        ("SELECT left = ?, distance FROM silc_join(?, 'all', NULL, 15, 6)", "1 15|1 15"),
        (
            "SELECT object = ?, vertex, x, y, (SELECT key FROM json_each(attributes) WHERE value = ?) FROM silc_objects(?)",
            "1 NULL 25 1 na\"me",
        ),
        ("SELECT n.distance FROM silc_knn(?, p.vertex, 1) n, silc_path(0, 1) p ORDER BY n.distance", "15|25"),
    ] {
        assert_eq!(rows(connection, sql).as_deref(), Ok(want), "{sql}");
    }
}

#[test]
fn limit_stops_the_work() {
    let (connection, session, _folder) = connect();
    for sql in [
        "SELECT * FROM silc_knn('all', 0, NULL, 'ine') ORDER BY distance",
        "SELECT * FROM silc_join('all', 'all') ORDER BY distance",
    ] {
        let before = session.cost().queue_operations;
        assert_eq!(rows(&connection, &format!("{sql} LIMIT 3")).unwrap().split('|').count(), 3);
        assert!(session.cost().queue_operations - before < 200, "{sql}");
    }
    assert_eq!(rows(&connection, "SELECT silc_cost() ->> 'page_faults'"), Ok(session.cost().page_faults.to_string()));
}

#[test]
fn wrong_calls_are_refused_with_their_cause() {
    let (connection, ..) = &connect();
    connection.execute_batch("CREATE VIEW trap AS SELECT silc_attach('other')").unwrap();
    for (sql, part) in [
        ("SELECT * FROM silc_knn('all', 1, NULL, 'knn')", "k is missing"),
        ("SELECT * FROM trap", "unsafe use of silc_attach"),
        ("SELECT silc_attach('no such file')", "no such file"),
        ("SELECT silc_distance(1, 9999)", "no vertex 9999"),
        ("SELECT silc_distance(1, 'a' || char(0))", "no vertex a"),
        ("SELECT silc_distance(1, 1.5)", "1.5 is not a location"),
        ("SELECT silc_distance(1, x'70')", "is not a location"),
        ("SELECT silc_distance(1, 2, 'silc')", "needs the silc index"),
        ("SELECT * FROM silc_knn('all')", "silc_knn(set_name, origin)"),
        ("SELECT * FROM silc_knn('none', 1)", "no object set named"),
        ("SELECT * FROM silc_knn('all', 1, -1)", "-1 is not a count"),
        ("SELECT * FROM silc_range('all', 1, 'far')", "is not a number"),
    ] {
        let message = rows(connection, sql).unwrap_err();
        assert!(message.contains(part), "{sql}: {message}");
    }
}
