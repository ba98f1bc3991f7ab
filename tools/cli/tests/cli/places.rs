//! Positions in, maps out.

use serde_json::{Value, json};

use crate::Folder;

/// The town with shops along its roads.
fn with_shops() -> Folder {
    let town = Folder::with_town();
    town.write("shops.csv", "Name;X;Y;Kind;Seats\n<b>&\"x;2,5;-1;cafe;12\nmid;11;10;bar;9\nend;14;20;cafe;\n");
    town.run("objects add db shops shops.csv");
    town
}

#[test]
fn points_are_typed_or_read_and_keep_their_names() {
    let town = with_shops();
    let (rows, notes) = town.expect(0, &mut town.command("distance db --from 1.0,-2 --to 4,0"));
    assert_eq!(
        (&*rows, notes.lines().next()),
        ("from,to,distance\n\"1.0,-2\",\"4,0\",3\n", Some("1.0,-2 is 2.000 from the road"))
    );
    assert_eq!(town.run("distance db --from -1,-1 --to key:2"), "from,to,distance\n\"-1,-1\",2,10\n");
    town.write("homes.csv", "id,y,x\nhome,0,5\n").write("trips.csv", "from_x,from_y,to\n5,0,3\n");
    assert_eq!(town.run("knn db shops --queries homes.csv -k 1"), "from,rank,object,distance,id\nhome,1,mid,15,home\n");
    assert_eq!(town.run("distance db --pairs trips.csv"), "from,to,distance\n\"5,0\",3,25\n");
    assert_eq!(town.run("snap db --from 4,-3"), "from,x,y,snap_distance,tail,head,fraction\n\"4,-3\",4,0,3,1,2,0.4\n");
}

#[test]
fn attributes_filter_and_are_shown() {
    let town = with_shops();
    let found = |flags: &str| {
        town.run(&format!("knn db shops --from 2 -k 9 {flags}")).lines().skip(1).collect::<Vec<_>>().join(" ")
    };
    assert_eq!(found("--where kind=bar --attributes seats,Kind"), "2,1,mid,10,9,bar");
    assert_eq!(found("--where Kind!=bar --where Seats="), "2,1,end,24");
    assert_eq!(found("--where Seats<10"), "2,1,mid,10");
    assert_eq!(
        town.run("join db shops cafes --left-where Seats>=9 --where note= -k 1 --left-attributes all"),
        "left,right,distance,left_Kind,left_Seats\nmid,-Bohemia,15,bar,9\n"
    );
    town.refuses("knn db shops --from 2 -k 1 --where sort=bar", &["no attribute \"sort\"", "Kind, Seats"]);
}

#[test]
fn a_far_position_fails_by_its_line_or_is_skipped() {
    let town = with_shops();
    town.write("far.csv", "id,x,y\nnear,5,0\nfar,900,900\nturned,20,15\n");
    town.refuses("objects add db shops far.csv --max-snap 2", &["far.csv, line 3", "--max-snap", "--skip-unsnapped"]);
    let (_, notes) = town.expect(0, &mut town.command("objects add db more far.csv --max-snap 2 --skip-unsnapped"));
    assert!(
        ["line 3", "line 4", "swap", "Added 1 object", "Skipped 2"].iter().all(|part| notes.contains(part)),
        "{notes}"
    );
    assert_eq!(
        town.run("knn db more --queries far.csv -k 1 --max-snap 2 --skip-unsnapped"),
        "from,rank,object,distance,id\nnear,1,near,0,near\n"
    );
}

#[test]
fn a_listing_can_be_added_again_and_so_can_its_geojson() {
    let town = with_shops();
    let listing = town.run("objects list db shops");
    town.write("listing.csv", &listing).run("objects add db copy listing.csv");
    assert_eq!(town.run("objects list db copy"), listing);
    town.write("listing.json", town.run("objects list db shops --format geojson"))
        .run("objects add db map listing.json");
    assert_eq!(town.run("knn db map --from 1 -k 9"), town.run("knn db shops --from 1 -k 9"));
}

#[test]
fn geojson_follows_the_roads() {
    let town = with_shops();
    let features = |line: &str| {
        serde_json::from_str::<Value>(&town.run(&format!("{line} --format geojson"))).unwrap()["features"].clone()
    };
    let line = json!({ "type": "LineString", "coordinates": [[5.0, 0.0], [10.0, 0.0], [10.0, 10.0]] });
    assert_eq!(features("knn db shops --from 5,1 -k 1")[0]["geometry"], line);
    assert_eq!(features("path db --from 1 --to 5")[0]["geometry"], Value::Null);
    assert_eq!(features("join db shops shops --min 1 --max 2"), json!([]));
    assert_eq!(features("knn db shops --from 1 -k 1")[0]["properties"]["object"], "<b>&\"x");
}

#[test]
fn maps_show_their_subject_and_keep_text_as_text() {
    let town = with_shops();
    let map = town.run("render db --from 1 --set shops -k 2");
    assert!(map.contains("&#60;b&#62;&#38;&#34;x") && !map.contains("<b>"), "{map}");
    assert_eq!(map.matches("<text").count(), 3);
    assert!(town.run("render db --from 1 --to 4").contains("<title>From 1 to 4: 35</title>"));
    town.refuses("render db --quadtree 3", &["silcdb build db silc"]);
    town.run("build db silc");
    town.run("render db --quadtree 3 --out map.svg");
    let map = String::from_utf8(town.read("map.svg")).unwrap();
    assert!(map.contains("fill=\"#0072b2\"") && map.contains("fill=\"#e69f00\""), "{map}");
}

#[test]
fn filters_compare_numbers_with_a_decimal_comma() {
    let town = Folder::with_town();
    let found = |set: &str, flags: &str| {
        let rows = town.run(&format!("knn db {set} --from 1 -k 9 {flags}"));
        rows.lines().skip(1).map(|row| row.split(',').nth(2).unwrap().to_owned()).collect::<Vec<_>>().join(" ")
    };
    town.write("rated.csv", "id;vertex;rating;price\na;2;4,5;1.200,50\nb;3;3,9;1.100\nc;4;10;99,5\n");
    town.run("objects add db rated rated.csv");
    for (condition, expected) in
        [("rating>=4", "a c"), ("rating<4.2", "b"), ("rating<4,2", "b"), ("rating=4.5", "a"), ("price>1000", "a b")]
    {
        assert_eq!(found("rated", &format!("--where {condition}")), expected, "{condition}");
    }

    town.write("vague.csv", "id;vertex;price\na;2;1,200\n").run("objects add db vague vague.csv");
    town.refuses("knn db vague --from 1 -k 1 --where price>100", &["1200 or 1.2", "--decimal"]);
    assert_eq!([",", "."].map(|mark| found("vague", &format!("--where price>100 --decimal {mark}"))), ["", "a"]);
}

#[test]
fn a_row_without_a_position_fails_by_its_line_or_is_skipped() {
    let town = Folder::with_town();
    town.write("gaps.csv", "id,x,y\nlost,,\nfound,5,0\n");
    town.refuses("objects add db gaps gaps.csv", &["line 2", "no position", "--skip-unsnapped"]);
    town.run("objects add db gaps gaps.csv --skip-unsnapped");
    let rows = town.run("knn db gaps --queries gaps.csv -k 9 --skip-unsnapped");
    assert_eq!(rows, "from,rank,object,distance,id\nfound,1,found,0,found\n");
}

#[test]
fn typed_degrees_are_refused_on_a_projected_network() {
    let folder = Folder::new();
    folder.write("utm.csv", "source,target,x1,y1,x2,y2\n1,2,500000,5500000,500900,5500000\n").run("import db utm.csv");
    folder.refuses("distance db --from 9.001,49.65 --to 2", &["longitude and latitude"]);
    assert_eq!(folder.run("distance db --from 500100,5500003 --to 2").lines().last(), Some("\"500100,5500003\",2,800"));
}

#[test]
fn a_whole_number_equals_itself_as_a_data_frame_writes_it() {
    let town = Folder::with_town();
    town.write("stars.csv", "id,vertex,stars\na,2,4.0\nb,3,04\nc,4,4.5\n").run("objects add db stars stars.csv");
    assert_eq!(town.run("knn db stars --from 1 -k 9 --where stars=4"), "from,rank,object,distance\n1,1,a,10\n");
}

#[test]
fn adding_objects_warns_of_what_would_mislead_later() {
    let town = Folder::with_town();
    town.write("prices.csv", "id;vertex;price\na;2;1.200\nb;3;950\n").write("far.csv", "id,x,y\na,1000000,6000000\n");
    for (arguments, warning) in [("prices.csv --decimal ,", "as a fraction"), ("far.csv", "same projection")] {
        let (_, notes) = town.expect(0, &mut town.command(&format!("objects add db set {arguments}")));
        assert!(notes.contains(warning), "{notes}");
        town.run("objects drop db set");
    }
}

#[test]
fn nearest_lists_are_built_reported_and_dropped() {
    let folder = Folder::with_town();
    let query = "knn db cafes --from 1 -k 2 --method lists";
    folder.refuses(query, &["objects index"]);
    folder.run("objects index db cafes -k 2");
    assert_eq!(folder.run(query), "from,rank,object,distance\n1,1,Aurora,10\n1,2,-Bohemia,35\n");
    assert!(folder.run("info db").contains("the 2 nearest"));
    folder.refuses("objects index db cafes -k 300", &["from 1 to 255"]);
    folder.run("objects index db cafes --drop");
    folder.refuses(query, &["objects index"]);
}
