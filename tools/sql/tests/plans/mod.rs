//! Statements that make SQLite's planner ask odd questions, each with one that gives its rows without the planner
//! having a say. They hold on any row of 40 or more vertices that are 10 apart and have an object of the set `all`
//! each.

/// A call of each function, its first column, and its last.
const CALLS: [(&str, &str, &str); 5] = [
    ("silc_path(0, 9)", "step", "vertex"),
    ("silc_knn('all', 0, 9)", "object", "distance"),
    ("silc_range('all', 0, 80)", "object", "distance"),
    ("silc_join('all', 'all', NULL, 0)", "\"left\"", "distance"),
    ("silc_objects('all')", "object", "vertex"),
];

/// `{f}` is the call, or a plain table of its rows. `{a}` and `{b}` are its two columns.
const SHAPES: [&str; 16] = [
    "SELECT f.* FROM {f} f WHERE {a} = 3 OR {a} = 6 ORDER BY 1",
    "SELECT f.* FROM {f} f WHERE {a} = 3 OR {b} = 6 OR {b} = 20 ORDER BY 1",
    "SELECT f.* FROM {f} f WHERE ({a} > 1 AND {a} < 4) OR ({a} = 7 AND {b} >= 0) OR {a} IS NULL ORDER BY 1",
    "SELECT f.* FROM {f} f WHERE {a} IN (1, 5, 5, NULL) ORDER BY {a} DESC",
    "SELECT f.* FROM {f} f WHERE {a} IN (SELECT v FROM t) OR {b} BETWEEN 1 AND 2 ORDER BY 1",
    "SELECT f.* FROM {f} f WHERE {a} = 3 AND {a} = 6",
    "SELECT f.* FROM {f} f WHERE ({a}, {b}) > (1, 0) AND {a} < 5 ORDER BY 1",
    "SELECT f.* FROM {f} f WHERE {a} > 2 ORDER BY {a} LIMIT 2 OFFSET 1",
    "SELECT {b} FROM {f} f WHERE {a} > 2 AND {a} < 9 ORDER BY {b} LIMIT 2 OFFSET 1",
    "SELECT f.* FROM {f} f WHERE {a} < 9 ORDER BY {b} DESC, {a} LIMIT 3",
    "SELECT {b}, count(*) FROM {f} f WHERE {a} < 5 OR {a} = 8 GROUP BY {b}",
    "SELECT v, f.* FROM t, {f} f WHERE {a} = v OR {a} = v + 1 ORDER BY 1, 2",
    "SELECT v, f.* FROM {f} f, t WHERE {a} = v OR {b} = v ORDER BY 1, 2",
    "SELECT {b} FROM t CROSS JOIN {f} f WHERE {a} < v ORDER BY {b}",
    "SELECT v, f.* FROM t LEFT JOIN {f} f ON {a} = v + 4 OR {a} = v - 4 ORDER BY 1, 2",
    "SELECT v FROM t WHERE EXISTS (SELECT 1 FROM {f} f WHERE {a} = 2 * v OR {b} = -1) ORDER BY 1",
];

/// Statements that give arguments in other ways, and their rows.
const ARGUMENTS: [(&str, &str); 17] = [
    (
        "SELECT v, object FROM t, silc_knn('all', v, n) WHERE distance = 0 OR object = -1 ORDER BY 1",
        "(1, 1), (4, 4), (7, 7)",
    ),
    ("SELECT v, count(*) FROM silc_knn('all', v, n), t GROUP BY v", "(1, 1), (4, 3), (7, 5)"),
    (
        "SELECT n, count(*) FROM silc_knn('all', 0, n), t WHERE object = 0 OR object > 1 GROUP BY n",
        "(1, 1), (3, 2), (5, 4)",
    ),
    ("SELECT distance FROM t, silc_knn('all', v, 2) ORDER BY distance", "(0.0), (0.0), (0.0), (10.0), (10.0), (10.0)"),
    ("SELECT count(*) FROM silc_path(b.object, 0), silc_knn('all', a.vertex, 1) b, silc_path(2, 3) a", "(7)"),
    ("SELECT origin, object FROM silc_knn('all') WHERE origin IN (5, 2) AND k = 1 ORDER BY 1", "(2, 2), (5, 5)"),
    (
        "SELECT distance FROM silc_knn('all') WHERE (origin = 5 OR origin = 2) AND k = 2 ORDER BY distance LIMIT 3",
        "(0.0), (0.0), (10.0)",
    ),
    ("SELECT object FROM silc_knn WHERE k IS 2 AND origin IS 0 AND set_name = 'all'", "(0), (1)"),
    (
        "SELECT object FROM silc_knn('all') WHERE (origin = 9 AND k = 1) OR (origin = 0 AND k = 2) ORDER BY 1",
        "(0), (1), (9)",
    ),
    (
        "SELECT vertex FROM silc_path WHERE (origin = 1 AND destination = 2) OR (origin = 7 AND destination = 8) ORDER BY 1",
        "(1), (2), (7), (8)",
    ),
    (
        "SELECT vertex FROM silc_path WHERE (origin = 1 AND destination = 3 AND step < 2) OR (origin = 1 AND destination = 3 AND vertex > 1) ORDER BY 1",
        "(1), (2), (3)",
    ),
    ("SELECT count(*) FROM silc_knn('all', 0, 2) WHERE origin = 0 AND k = 2 AND k = 2", "(2)"),
    ("SELECT count(*) FROM silc_knn('all', 0, 2) WHERE origin = 'nowhere'", "(0)"),
    ("SELECT count(*) FROM silc_knn('all', 0, 2) WHERE origin IN (0, 'nowhere')", "(2)"),
    ("SELECT count(*) FROM t JOIN silc_knn('all', 0, 2) ON origin = 1 - v", "(2)"),
    ("SELECT object FROM silc_knn('all', 0, (SELECT 2), NULL) WHERE object = 1 OR distance = 20", "(1)"),
    ("SELECT v, f.rowid FROM t, silc_knn('all', v, 2) f WHERE v < 5 ORDER BY 1, 2", "(1, 1), (1, 2), (4, 1), (4, 2)"),
];

/// Makes the table `t`, and a plain table of the rows of each call.
pub fn setup() -> String {
    let mut sql = "CREATE TABLE t(v INTEGER PRIMARY KEY, n); INSERT INTO t VALUES (1, 1), (4, 3), (7, 5);".to_owned();
    for (number, (call, ..)) in CALLS.iter().enumerate() {
        sql += &format!("CREATE TABLE plain{number} AS SELECT * FROM {call};");
    }
    sql
}

/// Each statement with its reference.
pub fn cases() -> Vec<[String; 2]> {
    let mut cases = Vec::new();
    for (number, (call, first, last)) in CALLS.iter().enumerate() {
        for shape in SHAPES {
            let shape = shape.replace("{a}", first).replace("{b}", last);
            cases.push([shape.replace("{f}", call), shape.replace("{f}", &format!("plain{number}"))]);
        }
    }
    cases.extend(ARGUMENTS.map(|(sql, rows)| [sql.to_owned(), format!("VALUES {rows}")]));
    cases
}
