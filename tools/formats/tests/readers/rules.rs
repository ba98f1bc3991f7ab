//! Restrictions, barriers, destination-only streets and overrides in OpenStreetMap.

use silcdb_formats::network::{ImportOptions, Measure, Profile};

use crate::extract::Extract;
use crate::{File, Network, assert_refused, file, plain};

const STREET: &str = "highway=residential";

/// From 1 to 3 it is three blocks by a left turn at 2, and five round the block. Node 7 lies between 2 and 3.
///
/// ```text
/// 5-------4
/// |       |
/// 3---7---2---6
///         |
///         1
/// ```
fn block<'a>(node_7: &'a str, way_11: &'a str) -> Extract<'a> {
    let nodes = [(1, 2, 0), (2, 2, 1), (3, 0, 1), (4, 2, 2), (5, 0, 2), (6, 3, 1), (7, 1, 1)];
    Extract {
        nodes: nodes.map(|(id, x, y)| (id, [x, y], if id == 7 { node_7 } else { "" })).into(),
        ways: vec![
            (10, vec![1, 2], STREET),
            (11, vec![2, 7, 3], way_11),
            (12, vec![2, 4], STREET),
            (13, vec![4, 5, 3], STREET),
            (14, vec![2, 6], "highway=residential,oneway=yes"),
        ],
        ..Extract::default()
    }
}

fn by(profile: Profile) -> ImportOptions {
    ImportOptions { profile: Some(profile), ..plain() }
}

/// The blocks from 1 to 3 and back, or zero without a route.
fn blocks(network: &Network) -> [u32; 2] {
    network.between(1, 3).map(|metres| (metres.unwrap_or(0.0) / 111.2).round() as u32)
}

fn restricted(members: &[i64], tags: &str, options: &ImportOptions) -> Network {
    let tags = format!("type=restriction,{tags}");
    let extract = Extract { relations: vec![(90, members.to_vec(), &tags)], ..block("", STREET) };
    let [pbf, xml, json] = [extract.pbf(), extract.xml().into_bytes(), extract.json().into_bytes()]
        .map(|contents| Network::read(contents, options));
    assert_eq!([blocks(&xml), blocks(&json)], [blocks(&pbf); 2], "{tags}");
    pbf
}

#[test]
fn a_restriction_binds_the_vehicles_that_it_names() {
    use Profile::{Bike, Car, Foot};
    for (tags, bound) in [
        ("restriction=no_left_turn", &[Car, Bike][..]),
        ("restriction=no_left_turn,except=psv;bicycle", &[Car]),
        ("restriction=no_left_turn,except=motorcar", &[Bike]),
        ("restriction:motorcar=no_left_turn", &[Car]),
        ("restriction:bicycle=no_left_turn", &[Bike]),
        ("restriction=no_left_turn,restriction:bicycle=give_way", &[Car]),
        ("restriction:hgv=no_left_turn", &[]),
        ("restriction:foot=no_left_turn", &[Foot]),
    ] {
        for profile in [Car, Bike, Foot] {
            let expected = if bound.contains(&profile) { [5, 3] } else { [3, 3] };
            assert_eq!(blocks(&restricted(&[10, 2, 11], tags, &by(profile))), expected, "{profile}: {tags}");
        }
    }
}

#[test]
fn a_mandatory_turn_forbids_the_others() {
    let network = restricted(&[10, 2, 12], "restriction=only_straight_on", &plain());
    assert_eq!((blocks(&network), network.size(), network.info.turn_rules), ([5, 3], [5, 5], 1));
    assert!(network.notes.contains("Turn restrictions obeyed: 1"), "{}", network.notes);
    // Way 14 is reached round the block, since 4 is neither a junction nor a dead end.
    assert_eq!(network.between(1, 6)[0].map(|metres| (metres / 111.2).round()), Some(8.0));
}

#[test]
fn a_restriction_may_lead_along_ways() {
    let network = restricted(&[10, 12, 13], "restriction=no_left_turn", &plain());
    let searcher = network.database.searcher();
    let to_the_corner = |from| (searcher.distance(from, [0.0015, 0.002]).unwrap().unwrap() / 55.6).round();
    assert_eq!([1, 2].map(to_the_corner), [11.0, 3.0]);
}

#[test]
fn a_restriction_is_not_dodged_by_driving_its_middle_way_three_times() {
    // Both ends of way 12 are junctions, and nothing else leads from 1 to 5.
    let nodes = [(1, 0, 0), (2, 0, 1), (3, -1, 1), (4, 0, 2), (5, 1, 2), (6, -1, 2)];
    let one_way = "highway=residential,oneway=yes";
    let extract = Extract {
        nodes: nodes.map(|(id, x, y)| (id, [x, y], "")).into(),
        ways: vec![
            (10, vec![1, 2], STREET),
            (11, vec![2, 3], one_way),
            (12, vec![2, 4], STREET),
            (13, vec![4, 5], STREET),
            (14, vec![4, 6], one_way),
        ],
        relations: vec![(90, vec![10, 12, 13], "type=restriction,restriction=no_right_turn")],
    };
    let network = Network::read(extract.pbf(), &plain());
    assert_eq!([5, 6].map(|to| network.between(1, to)[0].is_some()), [false, true]);
}

#[test]
fn restrictions_that_cannot_be_applied_are_counted_by_their_reason() {
    for (members, tags, reason) in [
        (&[10, 2, 99][..], "restriction=only_straight_on", "broken"),
        (&[10, 5, 11], "restriction=no_left_turn", "broken"),
        (&[10, 11], "restriction=no_left_turn", "broken"),
        (&[10, 2, 11], "restriction=maybe", "broken"),
        (&[10, 2, 11], "restriction:conditional=no_left_turn @ (Mo-Fr)", "holding only at certain times"),
        (&[10, 2, 11], "restriction=no_left_turn,hour_on=7", "holding only at certain times"),
        (&[10, 2, 11], "restriction:hgv=no_left_turn", "meant for other traffic"),
        (&[14, 2, 11], "restriction=no_straight_on", "on roads that are closed that way"),
    ] {
        let network = restricted(members, tags, &plain());
        assert_eq!(blocks(&network), [3, 3], "{tags}");
        assert!(network.notes.contains(&format!("Turn restrictions skipped as {reason}")), "{}", network.notes);
    }
}

#[test]
fn barriers_stop_those_who_do_not_fit_or_may_not_pass() {
    use Profile::{Bike, Car, Foot};
    for (tags, stopped) in [
        ("barrier=bollard", &[Car][..]),
        ("barrier=bollard,access=yes", &[Car]),
        ("barrier=bollard,motorcar=yes", &[]),
        ("barrier=gate", &[]),
        ("barrier=gate,locked=yes", &[Car, Bike, Foot]),
        ("barrier=gate,access=private,foot=yes", &[Car, Bike]),
        ("barrier=stile", &[Car, Bike]),
        ("barrier=wall", &[Car, Bike, Foot]),
        ("barrier=kerb", &[]),
        ("highway=crossing,bicycle=no", &[]),
    ] {
        for profile in [Car, Bike, Foot] {
            let expected = if stopped.contains(&profile) { [5, 5] } else { [3, 3] };
            assert_eq!(blocks(&Network::read(block(tags, STREET).pbf(), &by(profile))), expected, "{profile}: {tags}");
        }
    }
}

#[test]
fn a_destination_only_street_is_no_short_cut() {
    assert_destination_only(block("", "highway=residential,motor_vehicle=destination"));
    assert_destination_only(block("barrier=gate,access=destination", STREET));
}

fn assert_destination_only(mut extract: Extract<'_>) {
    extract.nodes.push((8, [-1, 1], ""));
    extract.ways.push((15, vec![3, 8], STREET));
    let lengths = |profile| {
        let network = Network::read(extract.pbf(), &by(profile));
        let searcher = network.database.searcher();
        [8.into(), silcdb::Location::Point([0.001, 0.001])]
            .map(|to| (searcher.distance(1, to).unwrap().unwrap() / 111.2).round())
    };
    assert_eq!([Profile::Car, Profile::Bike].map(lengths), [[6.0, 2.0], [4.0, 2.0]]);
}

#[test]
fn the_plain_reading_ignores_them_all() {
    let relations = vec![(90, vec![10, 2, 11], "type=restriction,restriction=no_left_turn")];
    let extract = Extract { relations, ..block("barrier=bollard", "highway=residential,access=destination") };
    let network = Network::read(extract.pbf(), &ImportOptions { plain: true, ..plain() });
    assert_eq!((blocks(&network), network.size(), network.info.stored_vertices), ([3, 3], [5, 5], 5));
}

fn overridden(table: &File) -> ImportOptions {
    ImportOptions { overrides: Some(table.path.clone()), weight: Some(Measure::Time), ..plain() }
}

#[test]
fn signals_junctions_and_overrides_make_the_time() {
    let seconds = |node_7, way_11, rows: &str| {
        let table = file(format!("tag,speed,access,delay\nhighway=residential,40,,\n{rows}"));
        let network = Network::read(block(node_7, way_11).pbf(), &overridden(&table));
        (network.between(1, 3)[0].unwrap() * 10.0).round() / 10.0
    };
    // A block takes ten seconds, and the junction at 2 half of one.
    assert_eq!(seconds("", STREET, ""), 30.5);
    assert_eq!(seconds("highway=traffic_signals", STREET, ""), 32.5);
    assert_eq!(seconds("highway=traffic_signals", STREET, "highway=traffic_signals,,,9"), 39.5);
    assert_eq!(seconds("barrier=bollard", STREET, ""), 50.5);
    assert_eq!(seconds("barrier=bollard", STREET, "barrier=bollard,,yes,4"), 34.5);
    assert_eq!(seconds("", "highway=residential,toll=yes", "toll=*,,no,"), 50.5);
    assert_eq!(seconds("", "highway=track", "highway=track,80,yes,"), 20.5);
    assert_eq!(seconds("", "highway=track,access=private", "highway=track,80,yes,"), 50.5);
    assert_eq!(seconds("", "highway=residential,access=private", "access=private,,yes,"), 30.5);
    assert_eq!(seconds("", "highway=track,access=private", "access=private,,yes,\nhighway=track,8E+01,yes,"), 20.5);
    assert_eq!(seconds("", "highway=track,maxheight=2", "maxheight=*,,no,\nhighway=track,80,yes,"), 50.5);
}

#[test]
fn faults_in_overrides_are_named() {
    let map = block("", STREET).pbf();
    for (table, parts) in [
        ("tag,speed\nhighway=track,0\n", ["line 2", "no speed"]),
        ("tag,speed\nhighway=track,fast\n", ["line 2", "30 mph"]),
        ("tag,access\nhighway=track,maybe\n", ["line 2", "`destination`"]),
        ("tag,delay\nbarrier=gate,-1\n", ["line 2", "no delay"]),
        ("tag,speed\n=track,5\n", ["line 2", "no tag"]),
        ("tag,speed_mph,access\nhighway=track,5,yes\n", ["`speed_mph`", "ignored"]),
        ("tag,note\nhighway=track,5\n", ["what to change", "`speed`"]),
        (&format!("tag,speed\n{}", "a=b,5\n".repeat(1001)), ["line 1002", "limit"]),
    ] {
        assert_refused(&map, &overridden(&file(table)), &parts);
    }
    let table = file("tag,delay\nhighway=residential,5\n");
    assert!(Network::read(&map, &overridden(&table)).warnings().contains("not a delay"));
    assert_refused(&map, &ImportOptions { plain: true, ..overridden(&table) }, &["--overrides", "--plain"]);
    let misspelt = Network::read(&map, &overridden(&file("tag,speed\nhighway=residental,5\n")));
    assert!(misspelt.warnings().contains("highway=residental"), "{}", misspelt.notes);
}

#[test]
fn roads_keep_their_way_and_the_tags_that_were_asked_for() {
    let map = block("", "highway=primary,name=High Street,surface=sett").pbf();
    let last_road = |options| {
        let itinerary = Network::read(&map, options).database.searcher().route(1, 3).itinerary().unwrap().unwrap();
        let road = itinerary.roads.last().unwrap();
        let attributes: Vec<_> = road.attributes.iter().map(|(name, value)| format!("{name}={value}")).collect();
        (road.id.to_string(), attributes.join(","), road.length, road.time)
    };
    let usual = plain();
    let by_time = ImportOptions { weight: Some(Measure::Time), ..plain() };
    assert_eq!(last_road(&usual), ("11".into(), "name=High Street,highway=primary".into(), Some(222.39), Some(20.27)));
    assert_eq!(last_road(&by_time).2, Some(222.39));
    let chosen = ImportOptions { road_attributes: Some(vec!["surface".into()]), ..plain() };
    assert_eq!(last_road(&chosen).1, "surface=sett");
}

#[test]
fn a_ferry_is_reached_whole_or_not_at_all() {
    // To shut out pedestrians does not make a passenger boat.
    let network = Network::read(block("", "route=ferry,foot=no").pbf(), &plain());
    let searcher = network.database.searcher();
    let has_ferry = |metres| searcher.reach(2, metres).roads().unwrap().any(|road| road.unwrap().id == Some(11.into()));
    assert_eq!([200.0, 230.0].map(has_ferry), [false, true]);
}
