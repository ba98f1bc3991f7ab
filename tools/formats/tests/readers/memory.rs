//! Every format refuses a budget that is too small, and names one that is enough.

use std::path::Path;

use silcdb::NetworkBuilder;
use silcdb_formats::network::{self, ImportOptions};

use crate::{file, plain};

/// The vertices of a ring, each joined to the next in both directions.
const VERTICES: u64 = 30_000;

fn each_vertex(line: impl Fn(u64) -> String) -> String {
    (1..=VERTICES).map(line).collect()
}

fn each_arc(line: impl Fn(u64, u64) -> String) -> String {
    each_vertex(|vertex| line(vertex, vertex % VERTICES + 1) + &line(vertex % VERTICES + 1, vertex))
}

/// Refusals must name a budget that is enough, and no more than `slack` times what the ring itself takes.
#[track_caller]
fn assert_named(roads: &Path, nodes: Option<String>, slack: u64) {
    let nodes = nodes.map(file);
    let read = |mebibytes: u64| {
        let nodes = nodes.as_ref().map(|nodes| nodes.path.clone());
        network::read(roads, &ImportOptions { memory: Some(mebibytes << 20), nodes, ..plain() })
    };
    let fixed = NetworkBuilder::memory_for(0, 0, 0) >> 20;
    let ring = NetworkBuilder::memory_for(VERTICES, 2 * VERTICES, 0).div_ceil(1 << 20) - fixed;
    for budget in [1, fixed + 1, fixed + ring - 1] {
        let refusal = read(budget).err().expect("a refusal");
        let named = refusal.remedy().strip_prefix("pass --memory ").and_then(|rest| rest.strip_suffix("MiB or more"));
        let named: u64 = named.unwrap_or_else(|| panic!("{refusal}")).parse().unwrap();
        assert!(named <= fixed + slack * ring + 1, "{refusal}");
        assert!(read(named).unwrap().network.road_count() as u64 >= VERTICES);
    }
}

fn edge_table(prefix: &str) -> String {
    format!("source,target,cost\n{}", each_arc(|a, b| format!("{prefix}{a},{prefix}{b},1\n")))
}

#[test]
fn tables() {
    assert_named(&file(edge_table("")).path, None, 1);
    assert_named(&file(edge_table("the junction with the number ")).path, None, 2);
    assert_named(&file(edge_table("")).path, Some(format!("id,x,y\n{}", each_vertex(|v| format!("{v},{v},0\n")))), 1);
}

#[test]
fn tables_with_geometries() {
    assert_named(&file(format!("wkt\n{}", each_arc(|a, b| format!("\"LINESTRING ({a} 0, {b} 0)\"\n")))).path, None, 4);
    assert_named(&file(format!("source,target,cost,wkt\n{}", each_arc(|a, b| format!("{a},{b},1,\n")))).path, None, 3);
}

#[test]
fn dimacs_and_cedge() {
    assert_named(
        &file(format!("p sp {VERTICES} {}\n{}", 2 * VERTICES, each_arc(|a, b| format!("a {a} {b} 1\n")))).path,
        None,
        1,
    );
    let cedge = tempfile::NamedTempFile::with_suffix(".cedge").unwrap();
    std::fs::write(&cedge, each_arc(|a, b| format!("0 {a} {b} 1.5\n"))).unwrap();
    // Its roads have ids of their own.
    assert_named(cedge.path(), Some(each_vertex(|v| format!("{v} {v} 0\n"))), 2);
}

#[test]
fn edge_lists_and_tntp() {
    assert_named(&file(each_arc(|a, b| format!("{a} {b} {{'weight': 1}}\n"))).path, None, 1);
    // A link has a length and a time besides its weight.
    assert_named(&file(format!("<END OF METADATA>\n{}", each_arc(|a, b| format!("{a} {b} 9 1 1 ;\n")))).path, None, 2);
}

#[test]
fn geojson_on_one_line() {
    let line =
        |a, b| format!(r#"{{"type":"Feature","geometry":{{"type":"LineString","coordinates":[[{a},0],[{b},0]]}}}},"#);
    assert_named(
        &file(format!(r#"{{"type":"FeatureCollection","features":[{}]}}"#, each_arc(line).trim_end_matches(','))).path,
        None,
        4,
    );
}

#[test]
fn graphml() {
    let nodes = each_vertex(|v| format!("<node id='{v}'/>"));
    let edges = each_arc(|a, b| format!("<edge source='{a}' target='{b}'/>"));
    let key = "<key id='w' for='edge' attr.name='weight'><default>1</default></key>";
    assert_named(&file(format!("<graphml>{key}<graph>{nodes}{edges}</graph></graphml>")).path, None, 1);
}

#[test]
fn an_extract() {
    let nodes = each_vertex(|v| format!("<node id='{v}' lat='0' lon='{}'/>", v as f64 / 1e4));
    let way = |v| {
        format!("<way id='{v}'><nd ref='{v}'/><nd ref='{}'/><tag k='highway' v='primary'/></way>", v % VERTICES + 1)
    };
    // Ways have ids, times and attributes, and turn rules may come after them.
    assert_named(&file(format!("<osm version='0.6'>{nodes}{}</osm>", each_vertex(way))).path, None, 6);
}
