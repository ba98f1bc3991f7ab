//! Turn rules, stops, roads, directions and reach.

use serde_json::{Value, json};

use crate::Folder;

/// The left turn from 1 to 3 is forbidden, and 6 is a dead end behind a one-way road.
///
/// ```text
/// 5-------4
/// |       |
/// 3-------2-->6
///         |
///         1
/// ```
fn block() -> Folder {
    let folder = Folder::new();
    folder.write("nodes.csv", "id,x,y\n1,200,0\n2,200,100\n3,0,100\n4,200,200\n5,0,200\n6,300,100\n");
    let edges =
        "10,1,2,10,10,Quay\n11,2,3,20,20,High Street\n12,2,4,10,10,\n12,4,5,20,20,\n13,5,3,10,10,=Mews\n14,2,6,5,-1,\n";
    folder.write("edges.csv", format!("id,source,target,cost,reverse_cost,name\n{edges}"));
    folder.write("turns.csv", "path\n10 11\n").write("vans.csv", "id,vertex\nred,1\nblue,3\ngreen,6\n");
    folder.run("import db edges.csv --nodes nodes.csv --coordinates planar --turns turns.csv");
    folder.run("objects add db vans vans.csv");
    folder
}

fn features(folder: &Folder, line: &str) -> Vec<Value> {
    let map: Value = serde_json::from_str(&folder.run(&format!("{line} --format geojson"))).unwrap();
    map["features"].as_array().unwrap().clone()
}

#[test]
fn a_path_shows_its_roads_their_attributes_and_its_length() {
    let folder = block();
    assert_eq!(
        folder.run("path db --from 1 --to 3 --roads --road-attributes NAME --also length"),
        "from,to,distance,vertices,roads,length,name\n1,3,50,1 2 4 5 3,10 12 13,500,\"Quay \"\"\"\" =Mews\"\n"
    );
    let rows: Value =
        serde_json::from_str(&folder.run("path db --from 3 --to 1 --roads --road-attributes all --format json"))
            .unwrap();
    assert_eq!([&rows[0]["roads"], &rows[0]["name"]], [&json!([11, 10]), &json!(["High Street", "Quay"])]);
    assert_eq!(
        folder.run("path db --from 6 --to 1 --roads --also length"),
        "from,to,distance,vertices,roads,length\n6,1,,,,\n"
    );
    folder.refuses("path db --from 1 --to 3 --also time", &["no time", "column `time`"]);
    folder.refuses("path db --from 1 --to 3 --road-attributes surface", &["\"surface\"", "choose from name"]);
}

#[test]
fn a_stop_lifts_no_turn_rule_but_lets_a_route_turn_round() {
    let folder = block();
    assert_eq!(folder.run("distance db --from 1 --via 2 --to 3"), "from,to,distance\n1,3,50\n");
    assert_eq!(folder.run("path db --from 1 --via 200,120 --to 3"), "from,to,distance,vertices\n1,3,34,1 2 2 3\n");
    let line = &features(&folder, "path db --from 1 --via 200,120 --to 2")[0]["geometry"]["coordinates"];
    assert_eq!(*line, json!([[200.0, 0.0], [200.0, 100.0], [200.0, 120.0], [200.0, 100.0]]));
    folder.write("pairs.csv", "from,to\n1,3\n");
    let (_, message) = folder.expect(1, &mut folder.command("path db --pairs pairs.csv --via 99"));
    assert!(message.contains("no vertex 99") && !message.contains("line"), "{message}");
}

#[test]
fn neighbours_and_counts_can_be_measured_towards_a_location() {
    let folder = block();
    for _ in ["without indexes", "with them"] {
        assert_eq!(
            folder.run("knn db vans --from 3 -k 5"),
            "from,rank,object,distance\n3,1,blue,0\n3,2,green,25\n3,3,red,30\n"
        );
        assert_eq!(
            folder.run("knn db vans --from 3 -k 5 --towards"),
            "from,rank,object,distance\n3,1,blue,0\n3,2,red,50\n"
        );
        folder.write("queries.csv", "from\n2\n5\n");
        assert_eq!(folder.run("range db vans --queries queries.csv --max 9 --count"), "from,count\n2,1\n5,0\n");
        assert_eq!(
            folder.run("range db vans --queries queries.csv --max 20 --count --towards"),
            "from,count\n2,2\n5,1\n"
        );
        folder.run("build db labels silc");
    }
    let line = &features(&folder, "knn db vans --from 2 -k 1 --towards")[0]["geometry"]["coordinates"];
    assert_eq!(*line, json!([[200.0, 0.0], [200.0, 100.0]]));
    folder.refuses("knn db vans --from 3 -k 5 --towards --method knn", &["--towards", "labels"]);
}

#[test]
fn reach_lists_vertices_and_draws_parts_of_roads() {
    let folder = block();
    assert_eq!(folder.run("reach db --from 1 --max 20"), "from,vertex,distance\n1,1,0\n1,2,10\n1,6,15\n1,4,20\n");
    assert_eq!(folder.run("reach db --from 6 --max 9 --towards"), "from,vertex,distance\n6,6,0\n6,2,5\n");
    let found = features(&folder, "reach db --from 1 --max 25");
    assert_eq!(found[0]["geometry"]["type"], "MultiPolygon");
    let mut roads: Vec<_> = found[1..].iter().map(|road| road["properties"]["road"].as_i64().unwrap()).collect();
    roads.sort_unstable();
    assert_eq!(roads, [10, 12, 12, 14]);
    assert!(
        found.iter().any(|road| road["geometry"]["coordinates"].as_array().unwrap().contains(&json!([150.0, 200.0])))
    );
    let picture = folder.run("render db --from 1 --reach 25");
    assert!(picture.contains("Within 25 from 1") && picture.contains("evenodd"), "{picture}");
    assert!(folder.run("render db --from 1 --via 4 --to 2").contains("From 1 to 2: 30"));
}

#[test]
fn a_matrix_of_two_files_keeps_their_order_and_stores_nothing() {
    let folder = block();
    folder.write("sources.csv", "id,from\nb,6\na,1\n").write("targets.csv", "to\n3\n1\n3\n");
    let before = folder.read("db");
    for flags in ["", "--warm --threads 2 --stats cost.json"] {
        assert_eq!(
            folder.run(&format!("matrix db --sources sources.csv --targets targets.csv {flags}")),
            "left,right,distance,left_id\n6,3,,b\n6,1,,b\n6,3,,b\n1,3,50,a\n1,1,0,a\n1,3,50,a\n"
        );
    }
    assert!(folder.read("db") == before && folder.json("cost.json")["page_requests"].as_u64() > Some(0));
    folder.write("points.csv", "name,x,y\nnear,200,50\nfar,900,900\nnone,,\n");
    folder.refuses("matrix db --sources points.csv", &["points.csv, line 4", "--skip-unsnapped"]);
    assert_eq!(
        folder.run("matrix db --sources points.csv --max-snap 9 --skip-unsnapped"),
        "left,right,distance\nnear,near,0\n"
    );
    folder.write("targets.csv", "from\n3\n99\n");
    folder.refuses("matrix db --sources sources.csv --targets targets.csv", &["targets.csv, line 3", "99"]);
    for wrong in ["matrix db", "matrix db vans", "matrix db vans vans --sources sources.csv", "matrix db --targets t"] {
        folder.expect(2, &mut folder.command(wrong));
    }
}

#[test]
fn every_batch_repeats_the_ids_of_its_queries_last() {
    let folder = block();
    folder.write("pairs.csv", "id,from,to\n007,1,2\n,2,6\n").write("queries.csv", "from,id\n6,=x\n");
    folder.run("build db oracle");
    for flags in ["", "--method oracle", "--threads 2"] {
        assert_eq!(
            folder.run(&format!("distance db --pairs pairs.csv {flags}")),
            "from,to,distance,id\n1,2,10,007\n2,6,5,\n"
        );
    }
    for command in ["knn db vans -k 1", "range db vans --max 1 --count", "reach db --max 1", "snap db"] {
        let rows = folder.run(&format!("{command} --queries queries.csv --spreadsheet-safe"));
        assert!(rows.contains(",id\n6,") && rows.ends_with(",'=x\n"), "{command}: {rows}");
    }
}

#[test]
fn positions_can_be_kept_to_the_largest_component() {
    let folder = block();
    assert_eq!(folder.run("distance db --from 290,100 --to 1"), "from,to,distance\n\"290,100\",1,\n");
    assert_eq!(
        folder.run("distance db --from 290,100 --to 1 --largest-component"),
        "from,to,distance\n\"290,100\",1,10\n"
    );
    folder.write("shops.csv", "id,x,y\nkiosk,290,100\n").run("objects add db shops shops.csv --largest-component");
    assert_eq!(folder.run("knn db shops --from 1 -k 1 --towards"), "from,rank,object,distance\n1,1,kiosk,10\n");
}

#[test]
fn counts_and_exports_show_each_vertex_once() {
    let folder = block();
    folder.write("info", folder.run("info db --format json")).run("build db oracle");
    let info = folder.json("info");
    assert_eq!(["vertices", "arcs", "roads", "turn_rules"].map(|name| info[name].as_u64().unwrap()), [6, 11, 6, 1]);
    let (_, said) = folder.expect(0, &mut folder.command("export db --out tables"));
    assert!(said.contains("does not hold the network's 1 turn rule"), "{said}");
    for table in ["vertices", "edges", "oracle_vertices"] {
        assert_eq!(folder.read(&format!("tables/{table}.csv")).split(|&byte| byte == b'\n').count(), 8, "{table}");
    }
    folder.expect(2, &mut folder.command("import turns.csv edges.csv --turns turns.csv --force"));
}
