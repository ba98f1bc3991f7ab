//! Maps of networks that lie across the 180th meridian or have very long roads.

use serde_json::json;

use crate::Folder;

fn with_road(points: &str, coordinates: &str) -> Folder {
    let folder = Folder::new();
    folder.write("roads.csv", format!("source,target,oneway,wkt\n1,2,no,\"LINESTRING ({points})\"\n"));
    folder.run(&format!("import db roads.csv --coordinates {coordinates}"));
    folder
}

/// The pixels of each line in the first path of a map.
fn drawn_lines(map: &str) -> Vec<Vec<[f64; 2]>> {
    let data = map.split(" d=\"").nth(1).unwrap().split('"').next().unwrap();
    let pixels = |line: &str| {
        let steps = line.split('l').map(|step| step.split_once(' ').unwrap());
        let pixels = steps.scan([0.0; 2], |at: &mut [f64; 2], (dx, dy)| {
            *at = [at[0] + dx.parse::<f64>().unwrap(), at[1] + dy.parse::<f64>().unwrap()];
            Some(at.map(f64::round))
        });
        pixels.collect()
    };
    data.split('M').skip(1).map(pixels).collect()
}

#[test]
fn geojson_cuts_a_route_at_the_180th_meridian_but_not_in_the_plane() {
    let geometry = |coordinates: &str| {
        let output = with_road("179.9 0, -179.8 0", coordinates).run("path db --from 1 --to 2 --format geojson");
        serde_json::from_str::<serde_json::Value>(&output).unwrap()["features"][0]["geometry"].take()
    };
    let parts = [[[179.9, 0.0], [180.0, 0.0]], [[-180.0, 0.0], [-179.8, 0.0]]];
    assert_eq!(geometry("lonlat"), json!({ "type": "MultiLineString", "coordinates": parts }));
    assert_eq!(geometry("planar"), json!({ "type": "LineString", "coordinates": [[179.9, 0.0], [-179.8, 0.0]] }));
}

#[test]
fn a_map_across_the_180th_meridian_is_the_same_as_anywhere_else() {
    let across = with_road("179.99 -16.8, -179.995 -16.79, -179.98 -16.81", "lonlat");
    let elsewhere = with_road("9.99 -16.8, 10.005 -16.79, 10.02 -16.81", "lonlat");
    for folder in [&across, &elsewhere] {
        folder.run("build db silc");
    }
    for command in ["render db", "render db --from 1 --to 2", "render db --quadtree 2"] {
        assert_eq!(across.run(command), elsewhere.run(command), "{command}");
    }
    assert_eq!(
        across.run("render db --area 179.9,-17,-179.9,-16.7"),
        elsewhere.run("render db --area 9.9,-17,10.1,-16.7")
    );
    let plane = with_road("0 0, 5 5", "planar");
    plane.expect(2, &mut plane.command("render db --area 5,0,0,5"));
}

#[test]
fn a_map_of_the_globe_draws_great_circles_and_shows_a_crossing_at_both_edges() {
    let map = with_road("135 45, -135 45", "lonlat").run("render db --area -180,-90,180,90 --size 360");
    let [western, eastern] = &drawn_lines(&map)[..] else { panic!("{map}") };
    // A pixel is a degree, and the circle's top is at 54.7° north.
    assert!(western.contains(&[0.0, 35.0]) && western.contains(&[45.0, 45.0]), "{western:?}");
    assert!(eastern.contains(&[315.0, 45.0]) && eastern.contains(&[360.0, 35.0]), "{eastern:?}");
}
