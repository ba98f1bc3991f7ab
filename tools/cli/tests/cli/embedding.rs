//! `sql` and `export`.

use crate::Folder;

#[test]
fn sql_runs_statements_in_turn_and_counts_their_cost() {
    let folder = Folder::with_town();
    let sql = "CREATE TABLE t AS SELECT 1 AS a; SELECT silc_distance(a, 4) AS d, silc_distance(a, 5) AS none FROM t;
               SELECT * FROM silc_knn('cafes', 1, 5)";
    let (output, _) = folder.expect(0, folder.command("sql db --cold --stats stats").arg(sql));
    assert_eq!(output, "d,none\n35,\nobject,distance\nAurora,10\n-Bohemia,35\n");
    assert!(folder.json("stats")["queries"] == 3 && folder.json("stats")["page_faults"].as_u64() > Some(0));
    let (_, message) = folder.expect(1, folder.command("sql db").arg("SELECT 1 FROM WHERE"));
    assert!(message.contains("syntax error") && message.contains("WHERE"), "{message}");
}

#[test]
fn exports_hold_the_network_and_answer_a_distance_by_one_search() {
    let folder = Folder::with_town();
    for command in ["build db oracle", "export db --out csv", "export db --out deep/sled --to sled"] {
        folder.run(command);
    }
    folder.refuses("export db --out csv", &["already exists"]);
    folder.run("import again csv/edges.csv --nodes csv/vertices.csv --id-column vertex");
    assert_eq!(folder.run("path again --from 2 --to 1"), folder.run("path db --from 2 --to 1"));

    let sled = sled::open(folder.path("deep/sled")).unwrap();
    let json = |bytes: sled::IVec| serde_json::from_slice::<serde_json::Value>(&bytes).unwrap();
    let share = |vertex: &str, column: usize| {
        let row = json(sled.open_tree("oracle_vertices").unwrap().get(vertex).unwrap().unwrap());
        u128::from_str_radix(row[column].as_str().unwrap(), 16).unwrap()
    };
    let record = sled.open_tree("oracle").unwrap().range(..=(share("1", 1) | share("2", 2)).to_be_bytes()).next_back();
    assert_eq!(json(record.unwrap().unwrap().1)[0], 10.0);
}
