//! GeoPackages.

use rusqlite::Connection;
use silcdb::{Coordinates, Object};
use silcdb_formats::network::ImportOptions;

use crate::{
    File, IN_A_PLANE, ON_THE_GLOBE, UTM, WGS_84, assert_survives_damage, member, plain, with_layer, wkb, zipped,
};

const GEOGRAPHIC: i32 = 4326;
const PROJECTED: i32 = 32633;

/// A file with the tables of the standard, and whatever `sql` adds.
fn geopackage(sql: &str) -> File {
    let file = File::new("");
    let standard = format!(
        "PRAGMA page_size = 512;
         PRAGMA synchronous = OFF;
         CREATE TABLE gpkg_contents (table_name, data_type);
         CREATE TABLE gpkg_geometry_columns (table_name, column_name, geometry_type_name, srs_id);
         CREATE TABLE gpkg_spatial_ref_sys (srs_id, definition);
         INSERT INTO gpkg_spatial_ref_sys VALUES ({GEOGRAPHIC}, '{WGS_84}'), ({PROJECTED}, '{UTM}');"
    );
    Connection::open(&file.path).unwrap().execute_batch(&(standard + sql)).unwrap();
    file
}

/// The statements that add a layer. Each feature is its points and its values in SQL.
fn layer(name: &str, kind: &str, system: i32, columns: &str, features: &[(&[[f64; 2]], &str)]) -> String {
    let mut sql = format!(
        "INSERT INTO gpkg_contents VALUES ('{name}', 'features');
         INSERT INTO gpkg_geometry_columns VALUES ('{name}', 'geom', '{kind}', {system});
         CREATE TABLE [{name}] (geom, {columns});"
    );
    for (points, values) in features {
        // The flags say that an envelope of 32 bytes follows.
        let blob = [&b"GP\0\x03"[..], &system.to_le_bytes(), &[0; 32], &wkb(points)].concat();
        sql += &format!("INSERT INTO [{name}] VALUES (x'{}', {values});", hex::encode(blob));
    }
    sql
}

const FIRST: &[[f64; 2]] = &[[10.0, 0.0], [11.0, 0.0]];
const SECOND: &[[f64; 2]] = &[[11.0, 0.0], [11.0, 1.0]];

fn usual(name: &str, kind: &str) -> String {
    let features = [(FIRST, "1, 2.0, 1.5, 4"), (SECOND, "2, 3.0, 2.25, NULL")];
    layer(name, kind, GEOGRAPHIC, "source, target, cost, reverse_cost", &features)
}

fn rivers() -> String {
    layer("rivers", "LINESTRING", GEOGRAPHIC, "cost", &[(FIRST, "9")])
}

#[test]
fn the_reference_system_tells_degrees_from_a_plane() {
    let read = |system| geopackage(&layer("a", "LINESTRING", system, "name", &[(FIRST, "'x'")])).network(&plain());
    read(GEOGRAPHIC).assert_spans_a_degree();
    assert_eq!(read(PROJECTED).info.coordinates, Some(Coordinates::Planar));
    assert_eq!(read(PROJECTED).between(1, 2), [Some(1.0); 2]);
}

#[test]
fn osmnx_keeps_edges_and_nodes_in_one_file() {
    let points = [(&FIRST[..1], "1"), (&FIRST[1..], "2"), (&[[12.0, 2.0]], "3")];
    let nodes = layer("nodes", "POINT", GEOGRAPHIC, "osmid", &points);
    let edges = layer("edges", "LINESTRING", GEOGRAPHIC, "u, v, key, length", &[(FIRST, "1, 2, 0, 70.5")]);
    let file = geopackage(&(nodes + &edges));
    let network = file.network(&ImportOptions { nodes: Some(file.path.clone()), ..plain() });
    assert_eq!(network.between(1, 2), [Some(70.5), None]);
    assert_eq!(network.info.vertices, 3);
}

#[test]
fn a_layer_is_chosen_by_its_name_and_the_others_are_reported() {
    let file = geopackage(&(rivers() + &usual("Main \"roads\"", "MULTILINESTRING")));
    let network = file.network(&plain());
    network.assert_is_the_usual();
    network.assert_noted("was read, and not `rivers`; --layer names another.");
    assert_eq!(file.network(&with_layer("RIVERS")).between(1, 2), [Some(9.0); 2]);
    let archive = File::new(zipped(&[member("map.gpkg", file.bytes())]));
    assert_eq!(archive.network(&with_layer("rivers")).between(1, 2), [Some(9.0); 2]);
}

#[test]
fn a_layer_of_mixed_types_is_judged_by_its_geometries() {
    geopackage(&(rivers() + &usual("strassen", "GEOMETRY"))).assert_refused(&plain(), &["`rivers`, `strassen`"]);
    let cafes = layer("cafes", "GEOMETRY", GEOGRAPHIC, "id", &[(&FIRST[..1], "1")]);
    geopackage(&(cafes + &usual("strassen", "GEOMETRY"))).network(&plain()).assert_is_the_usual();
}

#[test]
fn points_are_objects_and_booleans_are_words() {
    let cafe = (&[[10.005, 50.0]][..], "7, 'Café', 1, 1");
    let cafes = layer("cafes", "POINT", GEOGRAPHIC, "fid, name, open BOOLEAN, stars", &[cafe]);
    let file = geopackage(&(rivers() + &cafes));
    let expected = Object::new(7, [10.005, 50.0]).with("name", "Café").with("open", "true").with("stars", "1");
    assert_eq!(file.objects(ON_THE_GLOBE).unwrap(), [expected]);
    assert!(file.objects(IN_A_PLANE).unwrap_err().problem().contains("longitude and latitude"));
}

#[test]
fn rows_that_are_still_in_the_log_are_read_and_no_log_is_left() {
    let file = geopackage(&(usual("roads", "LINESTRING") + "PRAGMA journal_mode = WAL;"));
    file.network(&plain()).assert_is_the_usual();
    assert_eq!(file.folder.path().read_dir().unwrap().count(), 1);
    let editor = Connection::open(&file.path).unwrap();
    editor.execute_batch("UPDATE roads SET cost = 7").unwrap();
    assert_eq!(file.network(&plain()).between(1, 3)[0], Some(14.0));
}

fn usual_and(sql: &str) -> File {
    geopackage(&(usual("roads", "LINESTRING") + sql))
}

#[test]
fn what_is_not_read_is_refused_by_name() {
    usual_and("DROP TABLE gpkg_contents").assert_refused(&plain(), &["no GeoPackage"]);
    let endless = "DROP TABLE roads;
        CREATE VIEW roads AS WITH RECURSIVE r(source) AS (SELECT 1 UNION ALL SELECT 1 FROM r) SELECT * FROM r";
    usual_and(endless).assert_refused(&plain(), &["is a view"]);
    let curve = "UPDATE roads SET geom = x'4750000100000000010800000000000000' WHERE source = 2";
    usual_and(curve).assert_refused(&plain(), &["row 2", "curves"]);
}

#[test]
fn computed_columns_are_left_out_with_a_warning() {
    let network = usual_and("ALTER TABLE roads ADD COLUMN blob AS (zeroblob(900000000))").network(&plain());
    network.assert_is_the_usual();
    network.assert_noted("warning: computed columns are not read (`blob`)");
}

#[test]
fn a_row_keeps_within_the_limit_however_many_columns_share_it() {
    let columns: Vec<_> = (0..1500).map(|number| format!("c{number}")).collect();
    let values = vec!["7"; columns.len()].join(", ");
    let wide = geopackage(&layer("roads", "LINESTRING", GEOGRAPHIC, &columns.join(", "), &[(FIRST, &values)]));
    assert_eq!(wide.rows().unwrap()[1], values.replace(", ", "|"));
    // Loaded, the first of these would be refused as a text.
    let large = "UPDATE roads SET cost = zeroblob(17 << 20), reverse_cost = zeroblob(17 << 20) WHERE source = 2";
    usual_and(large).assert_refused(&plain(), &["row 2", "limit of 32 MiB"]);
}

#[test]
fn damage() {
    assert_survives_damage(&usual_and("").bytes(), false, |bytes| File::new(bytes));
}
