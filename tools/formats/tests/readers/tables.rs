//! Edge tables, node tables and `.cedge` files.

use silcdb::Coordinates;
use silcdb_formats::geometry::Geometry;
use silcdb_formats::network::{ColumnNames, ImportOptions, Measure};
use silcdb_formats::{FileKind, detect};

use crate::{Network, assert_refused, file, plain, with_nodes};

const COSTS: &str = "id,source,target,cost,reverse_cost,x1,y1,x2,y2\n\
    1,1,2,7,9,0,0,3,4\n2,2,3,-1,2.5,3,4,3,6\n3,3,4,-1,-1,3,6,9,9\n";

#[test]
fn a_negative_cost_closes_one_direction() {
    let network = Network::read(COSTS, &plain());
    assert_eq!((network.size(), network.info.coordinates), ([4, 2], Some(Coordinates::Planar)));
    assert_eq!([network.between(1, 2), network.between(2, 3)], [[Some(7.0), Some(9.0)], [None, Some(2.5)]]);
    assert!(network.notes.contains("closed both ways: 1"));
    let undirected = Network::read(COSTS, &ImportOptions { undirected: true, ..plain() });
    assert_eq!([undirected.between(1, 3), undirected.between(3, 4)], [[Some(9.5); 2], [None; 2]]);
    let by_length = Network::read(COSTS, &ImportOptions { weight: Some(Measure::Length), ..plain() });
    assert_eq!(by_length.between(1, 3), [None, Some(7.0)]);
}

#[test]
fn a_spreadsheet_gives_what_the_clean_table_does() {
    let saved = format!("\u{FEFF}Roads\r\n\r\n{}", COSTS.to_uppercase().replace(',', ";").replace('.', ","));
    let utf16: Vec<u8> = saved.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for contents in [utf16, saved.into_bytes(), COSTS.replace(',', "\t").into_bytes()] {
        assert_eq!(Network::read(contents, &plain()).between(1, 3), [None, Some(11.5)]);
    }
}

#[test]
fn opposite_osmnx_rows_are_one_road() {
    let edges = "u,v,key,oneway,length,travel_time,geometry\n\
        1,2,0,False,30.5,3,\n\
        1,2,1,False,50,1,\"LINESTRING (10 50, 10.001 50.002, 10.002 50)\"\n\
        2,1,1,False,50,2,\"LINESTRING (10.002 50, 10.001 50.002, 10 50)\"\n";
    let nodes = file("osmid,y,x\n1,50,10\n2,50,10.002\n");
    for options in [plain(), with_nodes(&nodes)] {
        let network = Network::read(edges, &options);
        assert_eq!((network.size(), network.between(1, 2)), ([2, 2], [Some(30.5), Some(50.0)]));
        assert_eq!(network.info.unit_name.as_deref(), Some("metres"));
        let timed = Network::read(edges, &ImportOptions { weight: Some(Measure::Time), ..options });
        assert_eq!(timed.between(1, 2), [Some(1.0), Some(2.0)]);
    }
}

#[test]
fn lengths_follow_shapes_drawn_either_way() {
    let nodes = file("id,geom\na,POINT (0 0)\nb,POINT (6 4)\n");
    let edges = "from,to,oneway,wkt\na,b,-1,\"LINESTRING (6 4, 6 0, 3 0, 0 0)\"\n";
    assert_eq!(Network::read(edges, &with_nodes(&nodes)).between("a", "b"), [None, Some(10.0)]);
    let unnamed = Network::read("wkt\n\"LINESTRING (0 0, 5 0, 9 0)\"\n\"LINESTRING (5 0, 5 2)\"\n", &plain());
    assert_eq!((unnamed.size(), unnamed.between(1, 4)), ([4, 3], [Some(7.0); 2]));
}

#[test]
fn columns_of_any_name_can_be_named() {
    let [source, target, weight, reverse_weight, id, x, y] =
        ["von", "nach", "hin", "her", "nr", "ost", "nord"].map(|name| Some(name.to_owned()));
    let nodes = file("nord,ost,nr\n2,1,1\n20,10,2\n");
    let options = ImportOptions {
        columns: ColumnNames { source, target, weight, reverse_weight, id, x, y, ..ColumnNames::default() },
        ..with_nodes(&nodes)
    };
    let network = Network::read("cost,nach,von,her,hin\n1,2,1,4,3\n", &options);
    assert_eq!((network.between(1, 2), network.info.bounds[0]), ([Some(3.0), Some(4.0)], [1.0, 2.0]));
    assert_refused("von,nach,kosten\n1,2,3\n", &options, &["`hin`", "`kosten`"]);
}

#[test]
fn faults_in_tables_are_named() {
    let nodes = file("id,lon,lat\n1,10,50\n2,10,51\n");
    for (edges, options, parts) in [
        ("source,target\n1,2\n2,3\n", with_nodes(&nodes), ["line 3", "vertex 3 is unknown"]),
        ("source,target\n1,2\n", plain(), ["--weight-column", "--nodes"]),
        ("a,b,cost\n1,2,3\n", plain(), ["--source-column", "`a`, `b`"]),
        ("1,2,3,4,5\n", plain(), ["no header", "`source,target,cost`, or"]),
        ("u,v,length\n1,2.0,3\n2,NaN,3\n", plain(), ["line 3", "key of a vertex is missing"]),
        ("u,v,length\n9007199254740994.0,2.0,3\n", plain(), ["line 2", "lost digits"]),
        ("u,v\n", with_nodes(&nodes), ["no edges", "export"]),
        ("u,v,length\n1,2,-3\n", plain(), ["line 2", "negative"]),
        ("u,v,length\n1,2,\n", plain(), ["line 2", "`length` is empty"]),
        ("u,v,length\n1.23E+11,2,1\n", plain(), ["line 2", "lost digits"]),
        ("u,v,length,oneway\n1,2,1,F\n", plain(), ["line 2", "`F`"]),
        ("u,v,geometry\n1,2,POINT (1 2)\n", plain(), ["line 2", "LINESTRING"]),
        ("u,v,geometry\n1,2,\"LINESTRING (0 0, 1 1)\"\n2,3,\n", plain(), ["line 3", "vertex 3 has no position"]),
        ("0 1 2 3\n1 2 3 4\n", with_nodes(&nodes), ["line 1", "VERTEX X Y"]),
    ] {
        assert_refused(edges, &options, &parts);
    }
    let swapped = file("id,lon,lat\n1,35,139\n");
    assert_refused("u,v\n1,1\n", &with_nodes(&swapped), &["line 2", "longitude first"]);
}

#[test]
fn keys_written_as_floats_are_integers_unless_other_keys_are_text() {
    let nodes = file("id,x,y\n1,0,0\n2,3,4\n3,9,9\n");
    for edges in ["u,v,length\n1,2.0,3\n2,3.0,4\n", "u;v;length\n1,0;2,0;3\n2,0;3,0;4\n"] {
        for options in [plain(), with_nodes(&nodes)] {
            assert_eq!(Network::read(edges, &options).between(1, 3), [Some(7.0), None], "{edges}");
        }
    }
    let sections = Network::read("u,v,length\n1.0,1.5,3\n1.5,2.0,4\n", &plain());
    assert_eq!(sections.between("1.0", "2.0"), [Some(7.0), None]);
    assert_refused("u,v,length\n1.0,1.5,3\n1,1.5,4\n", &plain(), &["line 2", "1.0 and 1 would be two"]);
}

#[test]
fn cedge_files_are_undirected() {
    let edges = "0 0 1 2.5\r\n1 2 1 4\r\n";
    let nodes = file("0 0 0\n1 200 0\n2 200 300\n3 7 7\n");
    for (options, vertices) in [(with_nodes(&nodes), 4), (plain(), 3)] {
        let network = Network::read(edges, &options);
        assert_eq!((network.size(), network.between(0, 2)), ([vertices, 2], [Some(6.5); 2]));
    }
}

#[test]
fn content_tells_the_kind() {
    for (contents, kind) in [
        ("c roads\np sp 1 0\n", FileKind::Dimacs),
        ("cost,source,target\n1,2,3\n", FileKind::Table),
        ("1 5 6 1.5\n2 6 7 2\n", FileKind::Cedge),
        ("5\t6\t1\t1\n6\t7\t1\t1\n", FileKind::Table),
        ("\u{FEFF}<!-- <osm> -->\n<graphml>", FileKind::GraphMl),
        ("\x1E{\"type\": \"Feature\"}", FileKind::GeoJson),
        ("{\"version\": 0.6, \"elements\": []}", FileKind::OsmJson),
        ("~ Sioux Falls\n<NUMBER OF ZONES> 24\n", FileKind::Tntp),
    ] {
        assert_eq!(detect(&file(contents).path), Ok(kind), "{contents}");
    }
}

#[test]
fn geometries_are_read_as_text_and_as_binary() {
    let [zero, one, two] = ["0000000000000000", "000000000000F03F", "0000000000000040"];
    let lines = [
        "linestring(1 2,0 1)".to_owned(),
        "SRID=4326;MULTILINESTRING Z ((1 2 9, 0 1 9))".to_owned(),
        format!("0102000020E610000002000000{one}{two}{zero}{one}"),
        format!("01ED0300000100000001EA03000002000000{one}{two}{two}{zero}{one}{two}"),
    ];
    for line in lines {
        assert_eq!(Geometry::from_text(&line).unwrap().lines, [[[1.0, 2.0], [0.0, 1.0]]], "{line}");
    }
    assert_eq!(Geometry::from_text("00000000013FF00000000000004000000000000000").unwrap().points, [[1.0, 2.0]]);
    for bad in ["LINESTRING (0 0, 1", "LINESTRING (0 0, nan 1)", "0102000000FFFFFFFF", "é"] {
        assert!(Geometry::from_text(bad).is_err(), "{bad}");
    }
}

#[test]
fn nodes_that_may_be_degrees_past_180_are_questioned() {
    let nodes = file("id,x,y\n1,179.99,0\n2,180.01,0\n");
    assert!(Network::read("u,v\n1,2\n", &with_nodes(&nodes)).warnings().contains("--coordinates lonlat"));
    let stated = ImportOptions { coordinates: Some(Coordinates::LonLat), ..with_nodes(&nodes) };
    assert_eq!(Network::read("u,v\n1,2\n", &stated).between(1, 2), [Some(2223.9), None]);
}
