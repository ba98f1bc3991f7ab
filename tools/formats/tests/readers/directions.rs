//! Which ways roads run, and what the report says of that.

use silcdb_formats::network::{ColumnNames, ImportOptions};

use crate::{Network, assert_refused, file, plain, with_nodes};

const FORWARD: [Option<f64>; 2] = [Some(5.0), None];
const BACKWARD: [Option<f64>; 2] = [None, Some(5.0)];
const BOTH: [Option<f64>; 2] = [Some(5.0); 2];

fn by_column(name: &str, values: Option<&str>) -> ImportOptions {
    ImportOptions {
        columns: ColumnNames { direction: Some(name.into()), ..Default::default() },
        direction_values: values.map(|values| values.parse().unwrap()),
        ..plain()
    }
}

#[test]
fn an_undirected_osmnx_table_lists_each_street_once() {
    // `u` and `v` are in no order there, so the one-way street runs from 3 to 2.
    let network = Network::read("u,v,key,oneway,length,from,to\n1,2,0,False,5,2,1\n2,3,0,True,5,3,2\n", &plain());
    assert_eq!([network.between(1, 2), network.between(2, 3)], [BOTH, BACKWARD]);
    assert_eq!(network.warnings(), "");
    for by_networkx in [
        "source,target,oneway,length,from,to\n2,3,True,5,3,2\n",
        "2 3 {'oneway': True, 'length': 5, 'from': 3, 'to': 2}\n",
    ] {
        assert_eq!(Network::read(by_networkx, &plain()).between(2, 3), BACKWARD);
    }
}

#[test]
fn half_of_a_two_way_osmnx_street_is_warned_of() {
    let edges = "u,v,key,oneway,length\n1,2,0,False,5\n";
    assert!(Network::read(edges, &plain()).warnings().contains("--direction-column oneway"));
    assert_eq!(Network::read(edges, &by_column("oneway", None)).between(1, 2), BOTH);
}

#[test]
fn gmns_links_say_whether_they_are_directed() {
    let nodes = file("node_id,name,x_coord,y_coord\n1,,0,0\n2,,300,0\n3,,600,0\n");
    for [yes, no] in [["1", "0"], ["TRUE", "FALSE"], ["true", "false"], ["1.0", "0.0"]] {
        let links = format!("link_id,from_node_id,to_node_id,directed,length\n7,1,2,{yes},5\n8,2,3,{no},5\n");
        let network = Network::read(links, &with_nodes(&nodes));
        assert_eq!([network.between(1, 2), network.between(2, 3)], [FORWARD, BOTH]);
        assert!(network.notes.contains("Directions come from `directed`"), "{}", network.notes);
    }
}

#[test]
fn directed_takes_each_row_for_one_direction() {
    let edges = "source,target,oneway,length\n1,2,no,5\n2,1,no,9\n";
    assert!(Network::read(edges, &plain()).warnings().contains("pass --directed"));
    let directed = Network::read(edges, &ImportOptions { directed: true, ..plain() });
    assert_eq!(directed.between(1, 2), [Some(5.0), Some(9.0)]);
}

#[test]
fn an_unused_column_that_may_give_directions_is_named() {
    for (name, value) in [
        ("DIR_TRAVEL", "F"),
        ("trafdir", "W"),
        ("Fahrtrichtung", "1"),
        ("FAHRTRICHT", "1"),
        ("TRAFFIC_DI", "1"),
        ("length_back", "7"),
        ("SENS", "Direct"),
        ("dir_flag", "-1"),
        ("ONE_WAY_CD", "2"),
        ("code", "TF"),
        ("usage", "Both directions"),
    ] {
        let network = Network::read(format!("source,target,length,{name}\n1,2,5,{value}\n"), &plain());
        assert!(network.warnings().contains(&format!("`{name}` may say which way")), "{}", network.notes);
    }
    let innocent = Network::read("source,target,length,name,st_predir,free_flow_speed\n1,2,5,Main,N,50\n", &plain());
    assert_eq!(innocent.warnings(), "");
    let decided = Network::read("source,target,length,oneway,direction\n1,2,5,yes,north\n", &plain());
    assert!(decided.notes.contains("Not used for directions: `direction`"), "{}", decided.notes);
}

#[test]
fn the_user_may_spell_out_a_column_of_directions() {
    let edges = "source,target,length,trafdir\n1,2,5,W\n2,3,5,a\n3,4,5,T\n4,5,5,\n5,6,5,NV\n";
    let network = Network::read(edges, &by_column("trafdir", Some("W,A,T|,NV")));
    let found: Vec<_> = (1..6).map(|tail| network.between(tail, tail + 1)).collect();
    assert_eq!(found, [FORWARD, BACKWARD, BOTH, BOTH, [None; 2]]);
    assert_refused(edges, &by_column("trafdir", Some("W,A,T|")), &["line 6", "`NV`", "--direction-values"]);
    assert_refused(edges, &by_column("trafdir", None), &["line 2", "`W`", "--direction-values"]);
}

#[test]
fn the_report_names_the_columns_that_were_taken() {
    let nodes = file("id,lon,lat\n1,10,50\n2,10,50.001\n");
    let network = Network::read("start_node,end_node,Dist,OneWay\n1,2,5,yes\n", &with_nodes(&nodes));
    for part in ["from `start_node` to `end_node`", "from `Dist`", "from `OneWay`", "by `id`", "by `lon`, `lat`"] {
        assert!(network.notes.contains(part), "{part}: {}", network.notes);
    }
}
