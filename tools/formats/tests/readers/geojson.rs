//! GeoJSON, as roads and as places.

use silcdb::{Coordinates, Object};
use silcdb_formats::network::ImportOptions;

use crate::places::{IN_A_PLANE, objects};
use crate::{Network, assert_refused, plain};

fn feature(properties: &str, kind: &str, coordinates: &str) -> String {
    let geometry = format!(r#"{{"type": "{kind}", "coordinates": {coordinates}}}"#);
    format!(r#"{{"type": "Feature", "properties": {{{properties}}}, "geometry": {geometry}}}"#)
}

fn collection(features: &[String]) -> String {
    format!("{{\"features\": [\n{}\n], \"type\": \"FeatureCollection\"}}", features.join(",\n"))
}

#[test]
fn lines_join_where_they_share_a_position_and_not_where_they_cross() {
    let features = [
        feature(r#""length": 1"#, "LineString", "[[0, 0], [0.001, 0, 35], [0.002, 0], [0.003, 0]]"),
        feature(r#""oneway": true"#, "MultiLineString", "[[[0.001, -0.0], [0.001, 0.002]], [[0.002, -1], [0.002, 1]]]"),
        feature("", "Point", "[0, 0]"),
    ];
    for text in [collection(&features), features.join("\n"), format!("\x1E{}\n", features.join("\n\x1E"))] {
        let network = Network::read(text, &plain());
        assert_eq!((network.size(), network.info.coordinates), ([6, 4], Some(Coordinates::LonLat)));
        assert_eq!([network.between(1, 4), network.between(1, 6)], [[Some(333.585), None], [None; 2]]);
        assert!(network.notes.contains("not being lines: 1"));
    }
}

#[test]
fn a_weight_is_shared_among_the_stretches_of_its_line() {
    let features = [
        feature(r#""cost": 8, "reverse_cost": "16""#, "LineString", "[[1000, 0], [1100, 0], [1400, 0]]"),
        feature(r#""cost": 5, "reverse_cost": null"#, "LineString", "[[1100, 0], [1100, 50]]"),
    ];
    let network = Network::read(collection(&features), &plain());
    assert_eq!(network.info.coordinates, Some(Coordinates::Planar));
    assert_eq!([network.between(2, 3), network.between(1, 4)], [[Some(6.0), Some(12.0)], [Some(7.0), None]]);
}

#[test]
fn faults_in_geojson_are_named_by_line() {
    let good = feature(r#""weight": 1"#, "LineString", "[[0, 0], [1, 1]]");
    for (from, to, parts) in [
        ("[1, 1]", "[1]", ["line 3", "coordinates"]),
        ("\"weight\": 1", "", ["line 3", "`weight` is empty"]),
        ("\"weight\": 1", "\"weight\": one", ["line 3", "not valid GeoJSON"]),
        ("LineString", "Curve", ["line 3", "`Curve`"]),
    ] {
        assert_refused(collection(&[good.clone(), good.replace(from, to)]), &plain(), &parts);
    }
    assert_refused(&good[..60], &plain(), &["cut short"]);
    assert_refused(feature("", "Point", "[0, 0]"), &plain(), &["no lines"]);
    assert_refused(r#"{"features": "#.repeat(10_000), &plain(), &["nesting is deeper"]);
}

#[test]
fn places_keep_their_ids_and_properties_as_written() {
    let features = [
        feature(r#""name": "Caf\u00e9", "id": 123456789012345678901, "fee": 1.50, "x": null"#, "Point", "[1, 2]"),
        feature(r#""id": 2"#, "LineString", "[[0, 0], [1, 0], [1, 3]]").replacen('{', r#"{"id": "way/7","#, 1),
        feature(r#""id": 3"#, "Polygon", "[[[0, 0], [9, 0], [9, 4], [8, 4], [8, 1], [2, 1], [2, 4], [0, 4], [0, 0]]]"),
    ];
    let places = objects(collection(&features), IN_A_PLANE).unwrap();
    let first = Object::new("123456789012345678901", [1.0, 2.0]).with("name", "Café").with("fee", "1.50");
    assert_eq!(places[0], first);
    assert_eq!((&places[1].key, &places[1].location), (&"way/7".into(), &[1.0, 1.0].into()));
    assert_eq!(places[2], Object::new(3, [1.0, 2.0]));
    let nowhere = objects("\n{\"type\": \"Feature\", \"geometry\": null}", IN_A_PLANE).unwrap_err();
    assert_eq!((nowhere.line(), nowhere.problem()), (Some(2), "the feature has no position"));
}

#[test]
fn roundabouts_and_motorways_are_one_way_unless_they_say_otherwise() {
    for (properties, is_open) in [
        (r#""junction": "roundabout""#, [true, false]),
        (r#""highway": "motorway""#, [true, false]),
        (r#""highway": "motorway", "oneway": "no""#, [true, true]),
        (r#""highway": "primary", "oneway": "-1""#, [false, true]),
        (r#""highway": "primary", "other_tags": "\"junction\"=>\"roundabout\"""#, [true, false]),
        (r#""tags": {"oneway": "yes"}"#, [true, false]),
        (r#""highway": "primary""#, [true, true]),
    ] {
        let network = Network::read(feature(properties, "LineString", "[[0, 0], [0.001, 0]]"), &plain());
        assert_eq!(network.between(1, 2).map(|distance| distance.is_some()), is_open, "{properties}");
    }
}

#[test]
fn lines_drawn_once_for_each_direction_are_noticed() {
    let lines = collection(&[
        feature(r#""cost": 3"#, "LineString", "[[0, 0], [0.001, 0]]"),
        feature(r#""cost": 8"#, "LineString", "[[0.001, 0], [0, 0]]"),
    ]);
    let assumed = Network::read(&lines, &plain());
    assert!(assumed.warnings().contains("pass --directed"), "{}", assumed.notes);
    let directed = Network::read(&lines, &ImportOptions { directed: true, ..plain() });
    assert_eq!((directed.between(1, 2), directed.warnings()), ([Some(3.0), Some(8.0)], String::new()));
}
