//! Tables of objects and of queries.

use silcdb::{Key, Location, Object};
use silcdb_formats::Result;
use silcdb_formats::locations::LocationSyntax;
use silcdb_formats::objects::{ObjectFile, ObjectOptions};
use silcdb_formats::queries::QueryFile;

use crate::{Network, file, plain};

/// Networks of one road, against which places are read.
pub const IN_A_PLANE: &str = "source,target,x1,y1,x2,y2\n1,2,500000,5500000,500900,5500000\n";
const ON_THE_GLOBE: &str = "source,target,lon1,lat1,lon2,lat2\n1,2,10,50,10.01,50\n";

fn syntax(network: &str) -> LocationSyntax {
    LocationSyntax::new(&Network::read(network, &plain()).info)
}

pub fn objects(contents: impl AsRef<[u8]>, network: &str) -> Result<Vec<Object>> {
    let file = file(contents);
    ObjectFile::open(&file.path, &Default::default(), syntax(network))?.map(|found| Ok(found?.0)).collect()
}

/// The name and the location of each query.
fn sources(contents: &str, network: &str) -> Result<Vec<(Key, Location)>> {
    let file = file(contents);
    let rows = QueryFile::<1>::open(&file.path, &Default::default(), syntax(network))?;
    rows.map(|row| row.map(|row| (row.labels[0].clone(), row.locations[0].clone()))).collect()
}

#[test]
fn gtfs_stops_are_objects_and_queries() {
    let stops = "stop_id,stop_name,stop_lat,stop_lon\nS1,Markt,50.001,10.002\n";
    assert_eq!(objects(stops, ON_THE_GLOBE).unwrap(), [Object::new("S1", [10.002, 50.001]).with("stop_name", "Markt")]);
    assert_eq!(sources(stops, ON_THE_GLOBE).unwrap(), [("S1".into(), [10.002, 50.001].into())]);
    let trips = "id,pickup_lon,pickup_lat,dropoff_lon,dropoff_lat\n1,10,50,10,50\n";
    assert!(objects(trips, ON_THE_GLOBE).unwrap_err().problem().contains("more than one pair"));
}

#[test]
fn a_position_comes_before_a_column_that_may_be_a_vertex() {
    for name in ["origin", "from", "source", "start"] {
        let found = sources(&format!("{name},lon,lat\n2,10.001,50\n1,,\n"), ON_THE_GLOBE).unwrap();
        assert_eq!(found, [(2.into(), [10.001, 50.0].into()), (1.into(), 1.into())], "{name}");
    }
}

#[test]
fn reading_goes_on_after_a_row_without_a_position() {
    let file = file("id,lon,lat\na,,\nb,NaN,NaN\nc,10,\nd,10,50\n");
    let rows = ObjectFile::open(&file.path, &Default::default(), syntax(ON_THE_GLOBE)).unwrap();
    let found: Vec<_> = rows
        .map(|row| row.map(|(object, _)| object.key).map_err(|error| (error.line(), error.lacks_position())))
        .collect();
    assert_eq!(found, [Err((Some(2), true)), Err((Some(3), true)), Err((Some(4), true)), Ok("d".into())]);
}

#[test]
fn names_are_keys_only_if_they_are_distinct() {
    assert_eq!(objects("name,vertex\nAldi,1\nLidl,2\n", IN_A_PLANE).unwrap()[1], Object::new("Lidl", 2));
    let branches = objects("name,vertex\nAldi,1\nAldi,2\n", IN_A_PLANE).unwrap();
    assert_eq!(branches, [1, 2].map(|number| Object::new(number, number).with("name", "Aldi")));
}

#[test]
fn a_geometry_of_any_kind_stands_for_a_point_of_it() {
    for (geometry, point) in [
        ("POINT Z (1 2 3)", [1.0, 2.0]),
        ("LINESTRING (0 0, 4 0)", [2.0, 0.0]),
        ("POLYGON ((0 0, 4 0, 4 2, 0 2, 0 0))", [2.0, 1.0]),
        ("MULTIPOLYGON (((0 0, 4 0, 4 2, 0 2, 0 0)))", [2.0, 1.0]),
    ] {
        assert_eq!(objects(format!("id,WKT\na,\"{geometry}\"\n"), IN_A_PLANE).unwrap(), [Object::new("a", point)]);
    }
    assert!(objects("id,wkt\na,POINT EMPTY\n", IN_A_PLANE).unwrap_err().lacks_position());
}

#[test]
fn ids_written_as_floats_are_integers_if_all_are_whole() {
    assert_eq!(objects("id,vertex\n7.0,1.0\n8.0,2.0\n", IN_A_PLANE).unwrap(), [Object::new(7, 1), Object::new(8, 2)]);
    assert_eq!(objects("id,vertex\n7.0,1\n7.5,2\n", IN_A_PLANE).unwrap()[0], Object::new("7.0", 1));
    assert_eq!(sources("from\n2.0\n", IN_A_PLANE).unwrap(), [(2.into(), 2.into())]);
    assert_eq!(objects("id,vertex\n7.0,1\nNaN,2\n", IN_A_PLANE).unwrap_err().line(), Some(3));
}

#[test]
fn degrees_are_refused_on_a_projected_network() {
    for table in ["id,lon,lat\na,9.0,49.6\n", "id,geom\na,SRID=4326;POINT (9.0 49.6)\n"] {
        for error in [objects(table, IN_A_PLANE).unwrap_err(), sources(table, IN_A_PLANE).unwrap_err()] {
            assert!(error.line() == Some(2) && error.problem().contains("in a plane"), "{error}");
        }
    }
    let both = objects("id,lon,lat,x,y\na,9.0,49.6,500100,5500000\n", IN_A_PLANE).unwrap();
    assert_eq!(both[0].location, [500_100.0, 5_500_000.0].into());
}

#[test]
fn the_positions_of_two_ends_come_first_under_their_usual_names() {
    for names in [
        "orig_lon,orig_lat,dest_lon,dest_lat",
        "origin_lon,origin_lat,dest_lon,dest_lat",
        "lon_o,lat_o,lon_d,lat_d",
        "lon1,lat1,lon2,lat2",
        "pickup_longitude,pickup_latitude,dropoff_longitude,dropoff_latitude",
    ] {
        for table in [format!("origin,destination,{names}\n1,2,10,50,11,51\n"), format!("{names}\n10,50,11,51\n")] {
            let file = file(&table);
            let mut rows = QueryFile::<2>::open(&file.path, &Default::default(), syntax(ON_THE_GLOBE)).unwrap();
            assert_eq!(rows.next().unwrap().unwrap().locations, [[10.0, 50.0].into(), [11.0, 51.0].into()], "{table}");
        }
    }
}

#[test]
fn other_positions_beside_a_vertex_are_taken_or_named() {
    assert_eq!(sources("origin,home_lon,home_lat\n1,10,50\n", ON_THE_GLOBE).unwrap()[0].1, [10.0, 50.0].into());
    for (names, cells) in [("to_lon,to_lat", "10,50"), ("lon_dd,lat_dd", "10,50"), ("where", "POINT (10 50)")] {
        let file = file(format!("origin,{names}\n1,{cells}\n"));
        let mut rows = QueryFile::<1>::open(&file.path, &Default::default(), syntax(ON_THE_GLOBE)).unwrap();
        assert!(rows.notes().concat().contains("warning: `origin` was read as a vertex"), "{names}");
        assert_eq!(rows.next().unwrap().unwrap().locations, [1.into()]);
    }
}

#[test]
fn overpass_places_lie_in_their_outline_or_bounds_and_the_others_are_counted() {
    let ring = [[0, 0], [2, 0], [2, 2], [0, 2], [0, 0]].map(|[lon, lat]| format!(r#"{{"lon": {lon}, "lat": {lat}}}"#));
    let file = file(format!(
        r#"{{"elements": [
        {{"type": "way", "id": 1, "nodes": [7, 8], "tags": {{"shop": "a"}}}},
        {{"type": "way", "id": 2, "bounds": {{"minlon": 4, "minlat": 5, "maxlon": 6, "maxlat": 7}}, "tags": {{"shop": "b"}}}},
        {{"type": "relation", "id": 3, "members": [{{"type": "way", "ref": 9, "geometry": [{}]}}],
          "tags": {{"type": "multipolygon", "shop": "c"}}}}]}}"#,
        ring.join(",")
    ));
    let options = ObjectOptions { tags: vec![("shop".to_owned(), None)], ..Default::default() };
    let places = ObjectFile::open(&file.path, &options, syntax(ON_THE_GLOBE)).unwrap();
    assert!(places.notes().concat().contains("lacks the nodes of 1 "), "{:?}", places.notes());
    let locations: Vec<_> = places.map(|place| place.unwrap().0.location).collect();
    assert_eq!(locations, [[5.0, 6.0].into(), [1.0, 1.0].into()]);
}
