//! OpenStreetMap. A thousandth of a degree along the equator is 111.195 m.

use std::io::Write;

use silcdb_formats::network::{self, ImportOptions, Measure, Profile};
use silcdb_formats::osm;

use crate::extract::{Extract, pbf_header};
use crate::{Network, assert_refused, file, plain};

const STREET: &str = "highway=residential";

/// A street with a bend at 2, a one-way side street from 3, and a street whose middle the extract lacks.
fn town() -> Extract<'static> {
    let nodes =
        [(1, 0, 0), (2, 0, 1), (3, 1, 1), (4, 2, 1), (-5, 1, 3), (6, 3, 1), (8, 5, 1), (1 << 60, 6, 1), (9, 9, 9)];
    Extract {
        nodes: nodes.map(|(id, x, y)| (id, [x, y], "")).into(),
        ways: vec![
            (10, vec![1, 2, 2, 3, 4], STREET),
            (11, vec![3, -5], "highway=primary,oneway=yes"),
            (12, vec![4, 6, 7, 8, 1 << 60], STREET),
            (13, vec![2, 9], "highway=footway"),
            (14, vec![70, 9], STREET),
            (10, vec![1, 2, 2, 3, 4], STREET),
        ],
        ..Extract::default()
    }
}

#[test]
fn every_packaging_gives_the_same_junctions_and_lengths() {
    let xml = town().xml();
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    let mut bzip2 = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
    gzip.write_all(xml.as_bytes()).and(bzip2.write_all(xml.as_bytes())).unwrap();
    for contents in
        [town().pbf(), town().json().into_bytes(), gzip.finish().unwrap(), bzip2.finish().unwrap(), xml.into_bytes()]
    {
        let town = Network::read(contents, &plain());
        assert_eq!((town.size(), town.info.unit_name.as_deref()), ([7, 5], Some("metres")));
        assert_eq!(town.between(1, 3), [Some(222.39); 2]);
        assert_eq!(town.between(3, -5), [Some(222.39), None]);
        assert_eq!((town.between(6, 8), town.between(8, 1i64 << 60)), ([None; 2], [Some(111.2); 2]));
        for note in ["used: 3", "their nodes: 1", "lack of nodes: 1", "repeats: 1", "other traffic: 1"] {
            assert!(town.notes.contains(note), "{}", town.notes);
        }
    }
}

/// The speeds along and against a way in km/h, or zero where it is closed.
fn speeds(profile: Profile, is_plain: bool, tags: &str) -> [f64; 2] {
    let tags = if ["highway=", "route=", "man_made="].iter().any(|key| tags.contains(key)) {
        tags.to_owned()
    } else {
        format!("{STREET},{tags}")
    };
    let nodes = [(1, [0, 0]), (2, [100, 0]), (3, [0, 1]), (4, [100, 1])].map(|(id, at)| (id, at, "")).into();
    let ways = vec![(1, vec![1, 2], &*tags), (2, vec![1, 3], STREET), (3, vec![2, 4], STREET)];
    let options = ImportOptions { profile: Some(profile), weight: Some(Measure::Time), plain: is_plain, ..plain() };
    let network = Network::read(Extract { nodes, ways, relations: Vec::new() }.pbf(), &options);
    assert_eq!(network.info.unit_name.as_deref(), Some("seconds"));
    network.between(1, 2).map(|seconds| seconds.map_or(0.0, |seconds| (11_119.5 * 36.0 / seconds).round() / 10.0))
}

#[test]
fn tags_decide_direction_access_and_the_limit() {
    use Profile::{Bike, Car, Foot};
    for (profile, cases, expected) in [
        (Car, "oneway=yes oneway=true oneway=1 junction=roundabout motor_vehicle:backward=no", [30.0, 0.0]),
        (Car, "oneway=yes,oneway:bicycle=no oneway=yes,cycleway=opposite junction=circular", [30.0, 0.0]),
        (Car, "oneway=-1 oneway=reverse junction=roundabout,oneway=-1", [0.0, 30.0]),
        (Car, "oneway=no oneway=alternating junction=roundabout,oneway=no maxspeed=signals maxspeed=0", [30.0; 2]),
        (Car, "access=destination access=no,motorcar=yes access=no,vehicle=yes access=delivery;customers", [30.0; 2]),
        (Car, "oneway=reversible area=yes access=private vehicle=no motor_vehicle=yes,motorcar=no", [0.0; 2]),
        (Car, "highway=footway,access=yes highway=track highway=construction,motorcar=yes", [0.0; 2]),
        (Car, "highway=track,motor_vehicle=yes", [15.0; 2]),
        (Car, "highway=motorway", [110.0, 0.0]),
        (Car, "highway=motorway,oneway=no,maxspeed=none", [130.0; 2]),
        (Car, "maxspeed=50 maxspeed=50km/h maxspeed=DE:urban maxspeed=70;50 maxspeed=DE:zone:50", [50.0; 2]),
        (Car, "maxspeed=30mph maxspeed=GB:nsl_restricted maxspeed:type=GB:zone30", [48.3; 2]),
        (Car, "maxspeed=10knots", [18.5; 2]),
        (Car, "maxspeed=walk", [5.0; 2]),
        (Car, "maxspeed=80,maxspeed:backward=60", [80.0, 60.0]),
        (Bike, "oneway=yes junction=roundabout cycleway=opposite,oneway:bicycle=yes", [15.0, 0.0]),
        (Bike, "oneway=yes,oneway:bicycle=no oneway=-1,cycleway:left=opposite_lane motor_vehicle=no", [15.0; 2]),
        (Bike, "highway=footway,bicycle=yes highway=cycleway oneway=yes,bicycle:backward=yes", [15.0; 2]),
        (Bike, "highway=footway highway=motorway motorroad=yes vehicle=no bicycle=use_sidepath", [0.0; 2]),
        (Bike, "bicycle=dismount", [5.0; 2]),
        (Foot, "oneway=yes oneway=reversible vehicle=no highway=steps access=no,foot=yes", [5.0; 2]),
        (Foot, "oneway:foot=yes", [5.0, 0.0]),
        (Foot, "foot=no access=private highway=motorway highway=pedestrian,area=yes", [0.0; 2]),
    ] {
        cases.split(' ').for_each(|tags| assert_eq!(speeds(profile, true, tags), expected, "{profile}: {tags}"));
    }
}

#[test]
fn speeds_follow_the_limit_the_class_and_the_surface() {
    use Profile::{Bike, Car, Foot};
    for (profile, cases, expected) in [
        (Car, "maxspeed=50 highway=tertiary highway=primary,surface=gravel maxspeed=50,surface=asphalt", [40.0; 2]),
        (Car, "oneway=no highway=unclassified access=destination surface=cobblestone", [25.0; 2]),
        (Car, "highway=motorway", [90.0, 0.0]),
        (Car, "maxspeed=100,maxspeed:backward=50", [80.0, 40.0]),
        (Car, "route=ferry route=ferry,foot=yes,motorcar=yes route=shuttle_train", [5.0; 2]),
        (Car, "surface=sand highway=service", [15.0; 2]),
        (Car, "route=ferry,duration=00:30", [22.2; 2]),
        (Car, "route=ferry,motor_vehicle=no route=ferry,foot=yes man_made=pier smoothness=impassable", [0.0; 2]),
        (Car, "area=yes highway=footway oneway=reversible", [0.0; 2]),
        (Bike, "highway=footway highway=pedestrian,area=yes bicycle=dismount man_made=pier vehicle=no", [5.0; 2]),
        (Bike, "highway=footway,bicycle=no highway=motorway access=private bicycle=use_sidepath", [0.0; 2]),
        (Bike, "highway=steps", [2.5; 2]),
        (Bike, "highway=track,surface=dirt", [10.0; 2]),
        (Bike, "oneway=yes", [15.0, 0.0]),
        (Foot, "highway=pedestrian,area=yes man_made=pier oneway=yes", [5.0; 2]),
        (Foot, "route=ferry,foot=yes,duration=PT1H", [11.1; 2]),
    ] {
        cases.split(' ').for_each(|tags| assert_eq!(speeds(profile, false, tags), expected, "{profile}: {tags}"));
    }
}

#[test]
fn positions_inside_ways_count_and_deleted_ways_do_not() {
    let way = "<nd ref='1' lat='0' lon='0'/><nd ref='2' lat='0' lon='0.001'/><tag k='highway' v='service'/></way>";
    let network = Network::read(format!("<osm><way id='1'>{way}<way id='2' action='delete'>{way}</osm>"), &plain());
    assert_eq!((network.size(), network.between(1, 2)), ([2, 1], [Some(111.2); 2]));
}

#[test]
fn overpass_json_may_hold_positions_inside_ways_or_a_notice_of_failure() {
    let way = r#"{"type": "way", "id": 1, "nodes": [1, 2, 3], "tags": {"highway": "motorway"},
        "geometry": [{"lat": 0, "lon": 0}, {"lat": 0, "lon": 0.001}, null]}"#;
    let answer = |rest: &str| format!(r#"{{"version": 0.6, "elements": [{way}, {{"type": "count", "id": 0}}]{rest}}}"#);
    assert_eq!(Network::read(answer(""), &plain()).between(1, 2), [Some(111.2), None]);
    assert_refused(answer(r#", "remark": "runtime error: Query timed out""#), &plain(), &["timed out"]);
    assert_refused(&answer("")[..100], &plain(), &["cut short"]);
}

#[test]
fn damaged_and_unsuitable_extracts_are_refused() {
    let pbf = town().pbf();
    let xml = town().xml();
    // Two cuts fall between blocks, where nothing shows them; only the one before the empty last block leaves roads.
    let read = (0..pbf.len()).filter(|&length| network::read(&file(&pbf[..length]).path, &plain()).is_ok());
    assert_eq!(read.count(), 1);
    assert_refused(&pbf[..pbf.len() - 3], &plain(), &["block 4", "download it again"]);
    assert_refused(pbf_header("HistoricalInformation"), &plain(), &["history", "time-filter"]);
    assert_refused(xml.replace("</osm>", ""), &plain(), &["cut short"]);
    assert_refused(xml.replace("lat='0.003'", "lat='93'"), &plain(), &["line 13", "off the globe"]);
    assert_refused(xml.replace("ref='-5'", "ref='x'"), &plain(), &["line 4", "`x`"]);
    assert_refused(xml.replace("highway", "railway"), &plain(), &["--profile"]);
    assert_refused(Extract { nodes: Vec::new(), ..town() }.xml(), &plain(), &["lacks the nodes"]);
    assert_refused("<osmChange/>", &plain(), &["changes"]);
    assert_refused("<!DOCTYPE html>\n<html>", &plain(), &["web page"]);
}

#[test]
fn places_are_nodes_ways_and_multipolygons() {
    let corners = [[0, 0], [8, 0], [8, 8], [0, 8], [2, 2], [7, 2], [7, 6], [2, 6]];
    let mut nodes: Vec<_> = (1..).zip(corners).map(|(id, at)| (id, at, "")).collect();
    nodes.extend([(20, [3, 4], "amenity=bar;cafe,name=Tea & Co"), (21, [3, 4], "amenity=bank")]);
    let ways = vec![
        (1, vec![1, 2, 3], ""),
        (2, vec![1, 4, 3], ""),
        (3, vec![5, 6, 7, 8, 5], "shop=kiosk"),
        (4, vec![1, 2, 99], "shop=market"),
        (5, vec![98, 99], "shop=elsewhere"),
    ];
    let relations = vec![(1, vec![1, 2, 3], "type=multipolygon,amenity=cafe"), (2, vec![1], "type=route,shop=x")];
    let extract = Extract { nodes, ways, relations };
    let tags = [("amenity".to_owned(), Some("cafe".to_owned())), ("shop".to_owned(), None)];
    for contents in [extract.pbf(), extract.xml().into_bytes(), extract.json().into_bytes()] {
        let places = osm::places(&file(contents).path, None, &tags).unwrap();
        let found = places.iter().map(|place| (place.id.as_str(), place.point.map(|x| (x * 1e4).round())));
        let expected = [("n20", [30.0, 40.0]), ("w3", [45.0, 40.0]), ("w4", [40.0, 0.0]), ("r1", [10.0, 40.0])];
        assert_eq!(found.collect::<Vec<_>>(), expected);
        assert_eq!(places[0].attributes[1], ("name".to_owned(), "Tea & Co".to_owned()));
    }
}
