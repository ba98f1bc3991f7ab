//! Bad input gets its place and a remedy, and changes nothing.

use crate::{ARCS, Folder, POSITIONS};

#[test]
fn faults_in_dimacs_files_are_named_by_line() {
    let town = Folder::with_town();
    for (from, to, parts) in [
        ("a 2 3 20", "a 2 3", ["bad.gr, line 4", "a TAIL HEAD WEIGHT"]),
        ("a 2 3 20", "a 2 9 20", ["bad.gr, line 4: vertex 9", "1 to 5"]),
        ("a 2 3 20", "a 2 3 -20", ["bad.gr, line 4: the weight -20", "from 0"]),
        ("a 2 3 20", "a 2 3 nan", ["bad.gr, line 4: the weight NaN", "from 0"]),
        ("a 4 3 5\n", "", ["bad.gr, line 6", "4 of the 5"]),
        ("p sp 5 5", "p sp 5 4", ["bad.gr, line 7", "more than the 4"]),
        ("p sp 5 5", "p sp 6 5", ["town.co, line 1", "one network"]),
        ("p sp 5 5", "p sp 99999999999 5", ["bad.gr, line 2", "limit"]),
    ] {
        town.write("bad.gr", ARCS.replace(from, to)).refuses("import db bad.gr --nodes town.co --force", &parts);
    }
    town.write("bad.co", POSITIONS.replace("v 5", "v 4"));
    town.refuses("import db town.gr --nodes bad.co --force", &["bad.co, line 6", "twice"]);
    town.refuses("import db town.co --nodes town.gr --force", &["town.co", "--nodes"]);
    town.refuses("import db town.gr", &["db", "--force"]);
    town.refuses("import db absent.gr --force", &["absent.gr", "check the path"]);
}

#[test]
fn faults_in_objects_and_queries_are_named_by_line() {
    let town = Folder::with_town();
    town.write("bad.csv", "id,vertex\nNew,1\nLost,77\n")
        .refuses("objects add db cafes bad.csv", &["bad.csv, line 3", "77"]);
    town.write("bad.csv", "id,vertex\nNew,1\nNew,2\n").refuses("objects add db more bad.csv", &["line 3", "--replace"]);
    town.write("bad.csv", "id,vertex\n,1\n").refuses("objects add db cafes bad.csv", &["line 2", "`id`"]);
    town.write("bad.csv", "id\nFar\nNobody\n").refuses("objects remove db cafes bad.csv", &["line 3", "Nobody"]);
    town.write("bad.csv", "from\n1\n\n0\n")
        .refuses("knn db cafes -k 1 --queries bad.csv", &["bad.csv, line 4", "vertex 0"]);
    town.refuses("knn db bars -k 1 --from 1", &["bars", "cafes, hotels"]);
    town.refuses("knn db cafes -k 1 --from 1 --method knn", &["run `silcdb build db silc`"]);
}

#[test]
fn a_file_that_is_not_a_database_is_left_alone() {
    let folder = Folder::new();
    folder.refuses("info db", &["db", "silcdb import"]);
    for contents in ["", ARCS] {
        for command in ["info db", "build db silc", "compact db", "verify db", "distance db --from 1 --to 2"] {
            folder.write("db", contents).refuses(command, &["db: this is not a silcdb database"]);
        }
    }
}

#[test]
fn wrong_usage_ends_with_status_two() {
    let town = Folder::with_town();
    let before = town.read("db");
    for line in [
        "knn db cafes --from 1",
        "knn db cafes --from 1 -k 0",
        "knn db cafes --from 1 -k 1 --method dijkstra",
        "knn db cafes --from 1 -k 1 --cache lots",
        "knn db cafes --from 1 -k 1 --stats ./db",
        "range db cafes --from 1",
        "range db cafes --from 1 --min 5 --max 4",
        "join db cafes hotels --unordered --farthest",
        "import db db --force",
        "import new town.gr --page-size 3000",
    ] {
        town.expect(2, &mut town.command(line));
    }
    assert!(town.read("db") == before);
}
