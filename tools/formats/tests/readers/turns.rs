//! Tables of turn rules, and the ids and details of the roads that they name.

use silcdb_formats::network::{ColumnNames, ImportOptions};

use crate::{File, Network, assert_refused, file, plain};

/// From 1 to 3 it is 2 by the roads 4 and 7, and 11 by 4, 8 and 9.
const EDGES: &str = "id,source,target,cost,reverse_cost\n4,1,2,1,1\n7,2,3,1,1\n8,2,5,5,-1\n9,5,3,5,5\n6,1,3,-1,-1\n";

fn with_turns(turns: &File) -> ImportOptions {
    ImportOptions { turns: Some(turns.path.clone()), ..plain() }
}

#[test]
fn a_path_may_be_spelled_as_any_tool_writes_a_list() {
    for table in [
        "path\n4 7\n",
        "path,cost\n\"{4,7}\",\n",
        "id,cost,path\n1,Infinity,\"{4,7}\"\n",
        "path;cost\r\n[4, 7];NULL\r\n",
        "path\tcost\nARRAY[4,7]\tNA\n",
        "\u{feff}Path,Cost\n4.0 7.0,100\n",
    ] {
        let network = Network::read(EDGES, &with_turns(&file(table)));
        assert_eq!((network.between(1, 3), network.size()), ([Some(11.0), Some(2.0)], [4, 4]), "{table}");
    }
}

#[test]
fn costs_of_overlapping_rules_add_up_to_the_last_decimal() {
    let network = Network::read(EDGES, &with_turns(&file("path,cost\n4 7,0.25\n4 7,2\n7 4,0\n")));
    assert_eq!(network.between(1, 3), [Some(4.25), Some(2.0)]);
}

#[test]
fn a_rule_that_no_route_could_meet_is_counted() {
    let network = Network::read(EDGES, &with_turns(&file("path\n8 4\n6 7\n")));
    assert!(network.notes.contains("closed that way anyway: 2"), "{}", network.notes);
    assert!(network.warnings().contains("driving order"), "{}", network.notes);
}

#[test]
fn faults_in_turn_rules_are_named() {
    for (table, parts) in [
        ("path\n4 7\n4 77\n", ["line 3", "77"]),
        ("path\n4 9\n", ["line 2", "meet"]),
        ("path\n4\n", ["line 2", "two"]),
        ("path,cost\n4 7,-1\n", ["line 2", "negative"]),
        ("path,cost\n4 7,dear\n", ["line 2", "dear"]),
        ("path,to_cost\n4 7,5\n", ["`to_cost`", "`cost`"]),
        ("path,seconds\n4 7,5\n", ["`seconds`", "`cost`"]),
        ("path,cost,type\n4 7,,only\n", ["`type`", "ignored"]),
        ("path,cost\n4 7,1e300\n", ["line 2", " 1e300 "]),
        ("path,cost\n{4,7}\n", ["line 2", "quotes"]),
        ("from,to\n4,7\n", ["`path`", "`from,to`"]),
        (&format!("path\n{}\n", "4 7 ".repeat(5000)), ["line 2", "64"]),
    ] {
        assert_refused(EDGES, &with_turns(&file(table)), &parts);
    }
}

fn roads_taken(edges: &str, options: &ImportOptions) -> Vec<String> {
    let itinerary = Network::read(edges, options).database.searcher().route(1, 3).itinerary().unwrap().unwrap();
    itinerary.roads.iter().map(|road| road.id.to_string()).collect()
}

#[test]
fn a_road_is_known_by_its_id_or_else_by_its_row() {
    assert_eq!(roads_taken("source,target,cost\n8,9,1\n2,3,1\n1,2,1\n", &plain()), ["3", "2"]);
    assert_eq!(roads_taken("p sp 3 2\na 2 3 1\na 1 2 1\n", &plain()), ["2", "1"]);
    assert_eq!(roads_taken("gid,source,target,cost\n007,1,2,1\n,2,3,1\n", &plain()), ["007", "row-2"]);
    assert_eq!(roads_taken("osmid,source,target,cost\n5,1,2,1\n5,2,3,1\n", &plain()), ["5"]);
    let columns = ColumnNames { road_id: Some("nr".into()), ..ColumnNames::default() };
    let named = ImportOptions { columns, ..plain() };
    assert_eq!(roads_taken("id,nr,source,target,cost\n1,a b,1,2,1\n2,c,2,3,1\n", &named), ["a b", "c"]);
    let turns = file("path\n'a b' c\n");
    let network = Network::read(
        "id,source,target,cost\na b,1,2,1\nc,2,3,1\n",
        &ImportOptions { directed: true, ..with_turns(&turns) },
    );
    assert_eq!(network.between(1, 3), [None; 2]);
}

#[test]
fn a_table_gives_the_other_measure_of_a_route() {
    let edges = "source,target,cost,length,time,name\n1,2,1,100,7.5,Quay\n2,3,1,50,2,\n";
    let itinerary = Network::read(edges, &plain()).database.searcher().route(1, 3).itinerary().unwrap().unwrap();
    assert_eq!((itinerary.distance, itinerary.length, itinerary.time), (2.0, Some(150.0), Some(9.5)));
    let names: Vec<_> = itinerary.roads.iter().map(|road| road.attributes.get("name")).collect();
    assert_eq!(names, [Some("Quay"), None]);
}
