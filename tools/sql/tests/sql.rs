//! The SQL functions, through a linked SQLite.

mod plans;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use rusqlite::{Connection, ErrorCode, types::Value};
use silcdb::{Database, Index, NetworkBuilder, NewRoad, Object, Options};
use silcdb_sql::Session;

const ODD: &str = "x'); DROP TABLE t; --";

/// A row of 2,000 vertices, 10 apart; a one-way road on to a vertex keyed like a point; and an object on each.
fn connect() -> (Connection, Session, tempfile::TempDir) {
    let folder = tempfile::tempdir().unwrap();
    let mut network = NetworkBuilder::new();
    (0..2000).for_each(|key| network.add_vertex(key, [f64::from(key) * 10.0, 0.0]).unwrap());
    (1..2000).for_each(|key| network.add_road(NewRoad::two_way(key - 1, key, 10.0)).unwrap());
    network.add_vertex("5,0", [0.0, 500.0]).and_then(|()| network.add_road(NewRoad::one_way(0, "5,0", 500.0))).unwrap();
    let database = Database::create(folder.path().join("db"), network).unwrap();
    database.build(Index::Oracle).unwrap();
    let mut edit = database.edit().unwrap();
    (0..2000).for_each(|key| assert!(edit.add("all", Object::new(key, key)).is_ok()));
    edit.add(ODD, Object::new(ODD, [25.0, 1.0]).with("na\"me", ODD)).and_then(|_| edit.commit()).unwrap();
    drop(database);
    let connection = Connection::open_in_memory().unwrap();
    let session = Session::default();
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
        let columns = statement.column_count();
        let parameters = rusqlite::params_from_iter(vec![ODD; statement.parameter_count()]);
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
fn stops_roads_directions_reach_and_matrices_answer() {
    let (connection, ..) = &connect();
    for (sql, want) in [
        (
            "SELECT silc_distance_via(0, 1, 3), silc_distance_via(0, 1, json_array(3, 0)), silc_distance_via(0, 1)",
            "50 70 10",
        ),
        (
            "SELECT silc_distance_via(0, 1, silc_point(25, 0)), silc_distance_via(0, 1, '[[25, 0]]', 'dijkstra')",
            "40 40",
        ),
        ("SELECT * FROM silc_path_via(1, 1, 2)", "0 1|1 2|2 1"),
        (
            "SELECT * FROM silc_roads(silc_point(15, 0), '5,0')",
            "0 2 5 5 NULL {}|1 1 10 10 NULL {}|2 2000 500 500 NULL {}",
        ),
        ("SELECT * FROM silc_knn_towards('all', '5,0', 2)", "0 500|1 510"),
        ("SELECT * FROM silc_range_towards('all') WHERE destination = '5,0' AND max_distance = 505", "0 500"),
        ("SELECT silc_range_count('all', 5, 20), silc_range_count('all', 5, 20, 15, 'ine')", "5 2"),
        ("SELECT silc_range_count('all', '5,0', 999), silc_range_count_towards('all', '5,0', 520)", "0 3"),
        ("SELECT * FROM silc_reach(0, 15)", "0 0|1 10"),
        ("SELECT * FROM silc_reach_towards('5,0', 505)", "5,0 0|0 500"),
        (
            "SELECT road, geometry -> 'coordinates' FROM silc_reach_roads(0, 15) WHERE road = 2",
            "2 [[10.0,0.0],[15.0,0.0]]",
        ),
        ("SELECT road, end_fraction - start_fraction FROM silc_reach_roads_towards('5,0', 250)", "2000 0.5"),
        (
            "SELECT silc_reach_outline(0, 15) ->> 'type', json_valid(silc_reach_outline_towards(0, 15))",
            "MultiPolygon 1",
        ),
        (
            "SELECT * FROM silc_matrix(json_array(2, '5,0'), json_array(0, json_array(5, 1)))",
            "2 0 20|2 5,1 15|5,0 0 NULL|5,0 5,1 NULL",
        ),
        (
            "SELECT * FROM silc_matrix((SELECT json_group_object(7, json(at)) FROM (SELECT '[5,0]' AS at UNION SELECT '[6,0]')), 0)",
            "7 0 5|7 0 6",
        ),
        ("SELECT left = ? FROM silc_matrix(json_object(?, 1), 2)", "1"),
        ("SELECT * FROM silc_matrix('[]', 1)", ""),
        ("SELECT silc_distance(silc_point(0, 400), 0)", "NULL"),
        ("SELECT silc_set('largest_component', TRUE), silc_distance(silc_point(0, 400), 0)", "1 0"),
    ] {
        assert_eq!(rows(connection, sql).as_deref(), Ok(want), "{sql}");
    }
    rows(connection, "SELECT silc_set('max_snap', 3)").unwrap();
    connection.execute_batch("CREATE VIEW trap AS SELECT silc_set('max_snap', 9)").unwrap();
    for (sql, part) in [
        ("SELECT silc_distance(silc_point(50, 4), 0)", "no road lies within 3"),
        ("SELECT * FROM trap", "unsafe use of silc_set"),
        ("SELECT silc_set('speed', 1)", "max_snap or largest_component"),
        ("SELECT silc_set('largest_component', 'yes')", "TRUE or FALSE"),
        ("SELECT * FROM silc_matrix('[1,', 1)", "no JSON"),
        ("SELECT * FROM silc_matrix('[null]', 1)", "null in a list"),
        ("SELECT * FROM silc_path_via(1, 2, '[9999]')", "no vertex 9999"),
        ("SELECT * FROM silc_reach(1, -1)", "-1"),
    ] {
        let message = rows(connection, sql).unwrap_err();
        assert!(message.contains(part), "{sql}: {message}");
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
        ("SELECT * FROM silc_knn", "silc_knn(set_name, origin)"),
        ("SELECT * FROM silc_objects('all', 1)", "too many arguments"),
        ("SELECT * FROM silc_knn('all', p.vertex) CROSS JOIN silc_path(0, 1) p", "after any table"),
        ("SELECT * FROM silc_knn('none', 1)", "no object set named"),
        ("SELECT * FROM silc_knn('all', 1, -1)", "-1 is not a count"),
        ("SELECT * FROM silc_range('all', 1, 'far')", "is not a number"),
    ] {
        let message = rows(connection, sql).unwrap_err();
        assert!(message.contains(part), "{sql}: {message}");
    }
}

#[test]
fn every_way_to_write_a_query_gives_the_rows_of_plain_tables() {
    let (connection, ..) = &connect();
    connection.execute_batch(&plans::setup()).unwrap();
    for [sql, reference] in plans::cases() {
        let want = rows(connection, &reference).unwrap();
        assert_eq!(rows(connection, &sql), Ok(want), "{sql}");
    }
}

#[test]
fn a_default_that_sqlite_would_lose_is_refused() {
    let (connection, ..) = &connect();
    let conditions: String = (1..=16).map(|bound| format!(" AND distance > -{bound}")).collect();
    let count =
        |k| rows(connection, &format!("SELECT count(*) FROM silc_knn('all', 0, {k}, 'ine') WHERE 1{conditions}"));
    assert_eq!(count("3").as_deref(), Ok("3"));
    assert!(count("NULL").unwrap_err().contains("cannot pass NULL as k"));
}

/// Attaches the database again, with a searcher that calls `on_request` for each page.
fn watch(session: &Session, folder: &tempfile::TempDir, on_request: impl Fn() + Send + Sync + 'static) {
    let database = Options::new().read_only(true).open(folder.path().join("db")).unwrap();
    session.attach(database.searcher().with_trace(move |_| on_request()));
}

#[test]
fn an_interrupt_ends_a_search_in_the_middle_of_one_call() {
    let (connection, session, folder) = connect();
    let handle = connection.get_interrupt_handle();
    let is_armed = Arc::new(AtomicBool::new(false));
    let trigger = is_armed.clone();
    watch(&session, &folder, move || {
        if trigger.swap(false, Relaxed) {
            handle.interrupt();
        }
    });
    // Each passes 2,000 vertices or more before it has a row.
    for sql in [
        "SELECT silc_distance(0, 1999, 'dijkstra')",
        "SELECT * FROM silc_path(0, 1999, 'dijkstra')",
        "SELECT * FROM silc_range('all', 0, 1e9, 19990, 'ine')",
        "SELECT * FROM silc_join('all', 'all', 1, NULL, 19990, 'ine')",
    ] {
        let before = session.cost();
        is_armed.store(true, Relaxed);
        let error = connection.query_row(sql, [], |_| Ok(())).unwrap_err();
        assert_eq!(error.sqlite_error_code(), Some(ErrorCode::OperationInterrupted), "{sql}: {error}");
        assert!(session.cost().since(before).vertices_visited < 300, "{sql}");
        assert_eq!(rows(&connection, "SELECT silc_distance(0, 1999, 'dijkstra')").as_deref(), Ok("19990"));
    }
}

#[test]
fn a_panic_at_any_point_is_an_error_and_the_connection_serves_on() {
    let (connection, session, folder) = connect();
    let requests_left = Arc::new(AtomicU64::new(u64::MAX));
    let countdown = requests_left.clone();
    // This unwinds as a panic does, without the message on standard error.
    watch(&session, &folder, move || {
        if countdown.fetch_sub(1, Relaxed) == 0 {
            std::panic::resume_unwind(Box::new("a page is haunted"));
        }
    });
    for sql in [
        "SELECT silc_distance(0, 1999, 'dijkstra')",
        "SELECT count(*) FROM silc_path(0, 1999)",
        "SELECT count(*) FROM silc_knn('all', 0, NULL, 'ine')",
        "SELECT count(*) FROM silc_range('all', 0, 5000)",
        "SELECT count(*) FROM silc_join('all', 'all', 5)",
        "SELECT count(*) FROM silc_objects('all')",
    ] {
        let before = session.cost();
        let answer = rows(&connection, sql).unwrap();
        let requests = session.cost().since(before).page_requests;
        for request in [0, requests / 2, requests - 1] {
            requests_left.store(request, Relaxed);
            let message = rows(&connection, sql).unwrap_err();
            assert!(message.contains("internal error: a page is haunted"), "{sql}: {message}");
            assert_eq!(rows(&connection, sql).as_ref(), Ok(&answer));
        }
    }
}

#[test]
fn a_panic_in_a_destructor_does_not_end_the_host() {
    struct Bomb(Arc<AtomicBool>);
    impl Drop for Bomb {
        fn drop(&mut self) {
            self.0.store(true, Relaxed);
            std::panic::resume_unwind(Box::new(()));
        }
    }
    let (connection, session, folder) = connect();
    let has_gone_off = Arc::new(AtomicBool::new(false));
    let bomb = Bomb(has_gone_off.clone());
    watch(&session, &folder, move || _ = std::hint::black_box(&bomb));
    drop(session);
    connection.close().unwrap();
    assert!(has_gone_off.load(Relaxed));
}

#[test]
fn the_total_cost_runs_on_over_attachments() {
    let (connection, session, folder) = connect();
    rows(&connection, "SELECT silc_distance(0, 1999, 'dijkstra')").unwrap();
    let first = session.cost();
    watch(&session, &folder, || ());
    assert_eq!(session.cost().page_requests, 0);
    assert!(first.page_requests > 0 && session.total_cost() == first);
}

#[test]
fn roads_change_all_at_once_and_only_in_a_writable_database() {
    let (connection, _session, folder) = &connect();
    let update = |changes: &str| rows(connection, &format!("SELECT silc_update_roads({changes})"));
    let slow = "json_object('from', 1, 'to', 2, 'weight', 70)";
    assert!(update(slow).unwrap_err().contains("silc_attach_writable"));
    let path = folder.path().join("db");
    connection.query_row("SELECT silc_attach_writable(?)", [path.to_str()], |row| row.get::<_, i64>(0)).unwrap();

    let refusal = update(&format!("json_array({slow}, json_object('from', 1, 'to', 9, 'weight', 1))")).unwrap_err();
    assert!(refusal.contains("change 2") && refusal.contains("no road joins 1 and 9"), "{refusal}");
    assert!(update("json_object('road', 1, 'speed', 5)").unwrap_err().contains("speed"));
    assert_eq!(rows(connection, "SELECT count(*) FROM silc_changed_roads").unwrap(), "0");

    assert_eq!(update(&format!("json_array({slow}, json_object('road', 4, 'weight', NULL))")).unwrap(), "2");
    assert_eq!(rows(connection, "SELECT silc_distance(0, 3), silc_distance(3, 4)").unwrap(), "90 NULL");
    let changed = "SELECT * FROM silc_changed_roads ORDER BY tail, head";
    assert_eq!(rows(connection, changed).unwrap(), "2 1 2 10 70|4 3 4 10 NULL|4 4 3 10 NULL");
    assert!(rows(connection, "SELECT silc_distance_approx(1, 2)").unwrap_err().contains("--refresh"));
    assert_eq!(rows(connection, "SELECT silc_refresh(), silc_refresh()").unwrap(), "1 0");
    assert_eq!(rows(connection, "SELECT silc_distance(0, 3, 'labels')").unwrap(), "90");

    connection.execute_batch("CREATE VIEW sly AS SELECT silc_reset_roads()").unwrap();
    assert!(rows(connection, "SELECT * FROM sly").unwrap_err().contains("unsafe use"));
    assert_eq!(rows(connection, "SELECT silc_reset_roads()").unwrap(), "1");
    assert_eq!(rows(connection, "SELECT silc_distance(0, 4)").unwrap(), "40");
}
