//! GraphML.

use crate::{Network, assert_refused, plain};

const GRAPH: &str = r#"<?xml version="1.0" encoding="ISO-8859-1"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="d0" for="node" attr.name="x"/><key id="d1" for="node" attr.name="y"><default>0</default></key>
<key id="d2" for="edge" attr.name="length"><default>8</default></key>
<key id="d3" for="edge" attr.name="geometry"/><key id="d4" for="edge" attr.name="oneway"/>
<graph edgedefault="directed">
<edge source="A&amp;B" target="2"><data key="d2">1.5</data><data key="d4">False</data></edge>
<node id="A&amp;B"><data key="d0">0</data></node>
<node id="2"><data key="d0">10</data></node>
<node id="Süd"><data key="d0">20</data></node>
<edge source="2" target="Süd" directed="false"><data key="d3"><![CDATA[LINESTRING (10 0, 15 12, 20 0)]]></data></edge>
</graph></graphml>"#;

fn latin1(text: &str) -> Vec<u8> {
    text.chars().map(|letter| letter as u8).collect()
}

#[test]
fn edges_take_their_direction_from_the_graph_and_defaults_from_their_keys() {
    let network = Network::read(latin1(GRAPH), &plain());
    assert_eq!([network.between("A&B", 2), network.between(2, "Süd")], [[Some(1.5), None], [Some(8.0); 2]]);
    let unweighted = GRAPH.replace("length", "lanes").replace("\"directed\"", "\"undirected\"");
    assert_eq!(Network::read(latin1(&unweighted), &plain()).between("A&B", "Süd"), [Some(36.0); 2]);
    let unplaced = Network::read(latin1(&GRAPH.replace("\"x\"", "\"rank\"")), &plain());
    assert_eq!((unplaced.info.coordinates, unplaced.between("A&B", "Süd")), (None, [Some(9.5), None]));
}

#[test]
fn faults_in_graphml_are_named_by_line() {
    for (from, to, parts) in [
        (">1.5<", ">1,5<", ["line 7", "`1,5` in `length`"]),
        ("target=\"2\"", "target=\"3\"", ["line 7", "vertex 3"]),
        ("<data key=\"d0\">10</data>", "", ["line 9", "`x` is empty"]),
        ("<data key=\"d4\">", "<data key=\"d9\">", ["line 7", "`d9`"]),
        ("</node>\n<edge", "</edge>\n<edge", ["line 10", "malformed"]),
        ("ISO-8859-1", "UTF-8", ["line 10", "--encoding"]),
    ] {
        assert_refused(latin1(&GRAPH.replace(from, to)), &plain(), &parts);
    }
}
