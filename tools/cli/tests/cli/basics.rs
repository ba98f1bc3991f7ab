//! Commands that succeed.

use std::io::Read;
use std::process::Stdio;

use crate::Folder;

#[test]
fn queries_print_the_documented_columns() {
    let town = Folder::with_town();
    town.write("pairs.csv", "From;To\r\n1;4\r\n\r\n4.0;5\r\n");
    for _ in 0..2 {
        assert_eq!(town.run("distance db --pairs pairs.csv"), "from,to,distance\n1,4,35\n4,5,\n");
        assert_eq!(
            town.run("path db --pairs pairs.csv --threads 2"),
            "from,to,distance,vertices\n1,4,35,1 2 3 4\n4,5,,\n"
        );
        assert_eq!(
            town.run("knn db cafes --from 3 -k 9"),
            "from,rank,object,distance\n3,1,-Bohemia,5\n3,2,Aurora,50\n"
        );
        assert_eq!(
            town.run("range db cafes --from 1 --min 11 --max 35"),
            "from,rank,object,distance\n1,1,-Bohemia,35\n"
        );
        assert_eq!(
            town.run("join db hotels cafes -k 3"),
            "left,right,distance\n8,-Bohemia,5\n7,Aurora,10\n7,-Bohemia,35\n"
        );
        assert_eq!(
            town.run("matrix db hotels cafes --where note!="),
            "left,right,distance\n7,Aurora,10\n7,Far,\n8,Aurora,50\n8,Far,\n"
        );
        assert_eq!(
            town.run("trip db cafes hotels --from 4 -k 2 --left-where note=").lines().last(),
            Some("-Bohemia,7,80")
        );
        town.run("build db silc labels");
    }
    assert!(
        town.expect(0, &mut town.command("distance db --from 1 --to 2 --method labels --explain"))
            .1
            .starts_with("method labels: ")
    );
    assert!(
        town.run("knn db cafes --from 1 -k 1 --intervals").starts_with("from,rank,object,lower,upper\n1,1,Aurora,10,")
    );
    assert_eq!(town.run("distance db --from 2 --to 2 --intervals"), "from,to,lower,upper\n2,2,0,0\n");
}

#[test]
fn text_stays_text_in_every_format() {
    let town = Folder::with_town();
    assert_eq!(
        town.run("objects list db cafes"),
        "id,vertex,x,y,snap_distance,note\n-Bohemia,4,15,20,0,\nAurora,2,10,0,0,\"=1+1, \"\"hot\"\"\"\nFar,5,30,30,0,x\n"
    );
    assert!(
        town.run("objects list db cafes --spreadsheet-safe").contains("'-Bohemia,4,15,20,0,\nAurora,2,10,0,0,\"'=1+1")
    );
    let rows: serde_json::Value = serde_json::from_str(&town.run("objects list db cafes --format json")).unwrap();
    assert_eq!(
        rows[1],
        serde_json::json!({ "id": "Aurora", "vertex": 2, "x": 10, "y": 0, "snap_distance": 0, "note": "=1+1, \"hot\"" })
    );
    assert_eq!(
        town.run("path db --from 5 --to 1 --format json"),
        "[\n{\"from\":5,\"to\":1,\"distance\":null,\"vertices\":null}\n]\n"
    );
    assert_eq!(town.run("objects list db --format table"), "set     objects\ncafes         3\nhotels        2\n");
}

#[test]
fn a_listing_can_be_added_again() {
    let town = Folder::with_town();
    town.write("more.csv", "id,x,y,note\nKiosk,4,-3,by the road\n").run("objects add db cafes more.csv");
    for format in ["csv", "geojson"] {
        town.write("listing", town.run(&format!("objects list db cafes --format {format}")));
        town.run(&format!("objects add db {format} listing"));
        assert_eq!(town.run(&format!("objects list db {format}")), town.run("objects list db cafes"));
    }
    town.write("moved", town.run("objects list db cafes --format geojson").replace("[10.0,0.0]", "[10,5]"));
    town.run("objects add db moved moved");
    assert!(town.run("objects list db moved").contains("\nAurora,,10,5,0,"));
}

#[test]
fn objects_are_removed_replaced_and_dropped() {
    let town = Folder::with_town();
    town.write("moved.csv", "id,vertex\n7,4\n").write("gone.csv", "id\nFar\n");
    for command in ["objects add db hotels moved.csv --replace", "objects remove db cafes gone.csv --id -Bohemia"] {
        town.run(command);
    }
    assert_eq!(town.run("join db hotels cafes"), "left,right,distance\n8,Aurora,50\n7,Aurora,55\n");
    for command in ["objects drop db cafes", "compact db", "verify db"] {
        town.run(command);
    }
    assert_eq!(town.run("objects list db"), "set,objects\nhotels,2\n");
}

#[test]
fn the_cost_flags_change_what_is_counted() {
    let town = Folder::with_town();
    town.write("queries.csv", "from\n1\n1\n1\n");
    let faults = |flags: &str| {
        town.run(&format!("knn db cafes --queries queries.csv -k 1 --stats cost.json {flags}"));
        assert_eq!(town.json("cost.json")["queries"], 3);
        town.json("cost.json")["page_faults"].as_u64().unwrap()
    };
    let once = faults("");
    assert!(once > 0);
    assert_eq!([faults("--cold"), faults("--warm"), faults("--warm --threads 2")], [3 * once, 0, 0]);
    assert!(faults("--cache 0%") > once);
}

#[test]
fn a_generated_network_imports_and_a_closed_pipe_ends_quietly() {
    let folder = Folder::new();
    folder.run("generate land --vertices 2000 --seed 3");
    folder.run("import db land.gr --nodes land.co --page-size 1KiB");
    let info: serde_json::Value = serde_json::from_str(&folder.run("info db --format json")).unwrap();
    assert_eq!([&info["vertices"], &info["strong_components"], &info["page_size"]], [2000, 1, 1024]);
    assert_eq!(info["file_bytes"], folder.read("db").len());

    folder.write("pairs.csv", format!("from,to\n{}", "1,2000\n".repeat(20_000)));
    let mut child =
        folder.command("path db --pairs pairs.csv").stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0; 10]).unwrap();
    let ended = child.wait_with_output().unwrap();
    assert_eq!((ended.status.code(), &ended.stderr[..]), (Some(0), &b""[..]));
}

#[test]
fn the_demo_shows_costs_and_leaves_a_database() {
    let folder = Folder::new();
    assert_eq!(folder.run("demo .").matches("page faults").count(), 6);
    assert_eq!(folder.run("knn demo.silc hotels --from 1234 -k 3").lines().count(), 4);
    for command in ["distance", "path", "knn", "range", "join", "matrix", "trip", "snap"] {
        let help = folder.run(&format!("{command} --help"));
        let examples = help.lines().filter(|line| line.contains("demo.silc"));
        let rows = examples.map(|line| folder.run(&line.replace("silcdb ", "")).lines().count());
        assert!(rows.min() > Some(1), "{command}");
    }
}
