//! Shapefiles, loose and zipped.

use silcdb::{Coordinates, Object};

use crate::{
    File, IN_A_PLANE, Members, ON_THE_GLOBE, UTM, WGS_84, assert_survives_damage, coordinates, member, plain, zipped,
};

const POLYLINE: u32 = 3;
const POLYLINE_Z: u32 = 13;
const POLYLINE_M: u32 = 23;
const FIELD_BYTES: usize = 24;
/// The places of the files among the members.
const SHP: usize = 0;
const SHX: usize = 1;
const DBF: usize = 2;

fn null_shape() -> Vec<u8> {
    vec![0; 4]
}

fn point(position: [f64; 2]) -> Vec<u8> {
    [&1u32.to_le_bytes()[..], &coordinates(&[position])].concat()
}

fn polyline(kind: u32, parts: &[&[[f64; 2]]]) -> Vec<u8> {
    let points = parts.concat();
    let mut bytes = [&kind.to_le_bytes()[..], &[0; 32]].concat();
    let starts = (0..parts.len()).map(|part| parts[..part].concat().len());
    bytes.extend([parts.len(), points.len()].into_iter().chain(starts).flat_map(|count| (count as u32).to_le_bytes()));
    bytes.extend(coordinates(&points));
    if kind != POLYLINE {
        // The range of the heights or measures, and then each.
        bytes.extend(7f64.to_le_bytes().repeat(2 + points.len()));
    }
    bytes
}

fn words(bytes: usize) -> [u8; 4] {
    (bytes as u32 / 2).to_be_bytes()
}

/// A table of fields such as `cost:N`, and of rows with `|` between their cells. One that starts with `*` is deleted.
fn dbf(fields: &[&str], rows: &[impl AsRef<[u8]>]) -> Vec<u8> {
    let mut bytes = vec![3, 0, 0, 0];
    bytes.extend((rows.len() as u32).to_le_bytes());
    bytes.extend((33 + 32 * fields.len() as u16).to_le_bytes());
    bytes.extend((1 + (FIELD_BYTES * fields.len()) as u16).to_le_bytes());
    bytes.resize(32, 0);
    for field in fields {
        let (name, kind) = field.split_once(':').unwrap();
        let mut descriptor = [0; 32];
        descriptor[..name.len()].copy_from_slice(name.as_bytes());
        descriptor[11] = kind.as_bytes()[0];
        descriptor[16] = FIELD_BYTES as u8;
        bytes.extend(descriptor);
    }
    bytes.push(b'\r');
    for row in rows.iter().map(AsRef::as_ref) {
        let deleted = row.strip_prefix(b"*");
        bytes.push(if deleted.is_some() { b'*' } else { b' ' });
        for cell in deleted.unwrap_or(row).split(|&byte| byte == b'|') {
            bytes.extend(cell.iter().chain(&[b' '; FIELD_BYTES]).take(FIELD_BYTES));
        }
    }
    bytes
}

fn shapefile(stem: &str, shapes: &[Vec<u8>], dbf: Vec<u8>) -> Members {
    let mut records = Vec::new();
    let mut index = Vec::new();
    for (shape, number) in shapes.iter().zip(1u32..) {
        index.extend([words(100 + records.len()), words(shape.len())].concat());
        records.extend([&number.to_be_bytes()[..], &words(shape.len()), shape].concat());
    }
    let with_header = |body: Vec<u8>| {
        let signature = 9994u32.to_be_bytes();
        let version = 1000u32.to_le_bytes();
        [&signature[..], &[0; 20], &words(100 + body.len()), &version, &shapes[0][..4], &[0; 64], &body].concat()
    };
    let files = [("shp", with_header(records)), ("shx", with_header(index)), ("dbf", dbf)];
    files.map(|(extension, contents)| (format!("{stem}.{extension}"), contents)).into()
}

const ROAD_FIELDS: &[&str] = &["source:N", "target:N", "cost:N", "reverse_co:F"];
const USUAL_ROWS: &[&str] = &["1|2.000000|1.500000|4.00000000000e+000", "2|3.000000|2.250000|************"];

fn usual_lines(kind: u32) -> Vec<Vec<u8>> {
    let in_two_parts: &[&[_]] = &[&[[300.0, 400.0], [300.0, 500.0]], &[[300.0, 500.0], [600.0, 900.0]]];
    vec![polyline(kind, &[&[[0.0, 0.0], [300.0, 400.0]]]), polyline(kind, in_two_parts)]
}

fn usual(stem: &str) -> Members {
    shapefile(stem, &usual_lines(POLYLINE), dbf(ROAD_FIELDS, USUAL_ROWS))
}

fn with_rows(rows: &[&str]) -> File {
    File::first_of(&shapefile("roads", &usual_lines(POLYLINE), dbf(ROAD_FIELDS, rows)))
}

#[test]
fn lines_are_read_with_heights_measures_and_parts() {
    for kind in [POLYLINE, POLYLINE_Z, POLYLINE_M] {
        let network =
            File::first_of(&shapefile("roads", &usual_lines(kind), dbf(ROAD_FIELDS, USUAL_ROWS))).network(&plain());
        network.assert_is_the_usual();
        assert_eq!(network.info.bounds, [[0.0, 0.0], [600.0, 900.0]]);
    }
}

#[test]
fn the_prj_tells_degrees_from_a_plane() {
    let read = |definition: &str| {
        let line = polyline(POLYLINE, &[&[[10.0, 0.0], [11.0, 0.0]]]);
        let mut members = shapefile("roads", &[line], dbf(&["name:C"], &["Equator"]));
        members.push(member("roads.PRJ", definition));
        File::first_of(&members).network(&plain())
    };
    read(WGS_84).assert_spans_a_degree();
    assert_eq!(read(UTM).info.coordinates, Some(Coordinates::Planar));
    assert_eq!(read(UTM).between(1, 2), [Some(1.0); 2]);
    read(&UTM.replace("Transverse_", "")).assert_noted("warning: the positions are in Mercator's projection");
}

#[test]
fn a_deleted_row_takes_its_shape_with_it() {
    let mut shapes = usual_lines(POLYLINE);
    shapes.insert(0, polyline(POLYLINE, &[&[[-50.0, -50.0], [600.0, 900.0]]]));
    let rows = [&["*1|3|0.1|0.1"], USUAL_ROWS].concat();
    let network = File::first_of(&shapefile("roads", &shapes, dbf(ROAD_FIELDS, &rows))).network(&plain());
    network.assert_is_the_usual();
    assert_eq!(network.info.bounds[0], [0.0, 0.0]);
}

#[test]
fn a_null_shape_is_a_road_if_it_names_its_ends() {
    let shapes = [usual_lines(POLYLINE), vec![null_shape(); 2]].concat();
    let rows = [USUAL_ROWS, &["3|1|10|-1", "|||"]].concat();
    let network = File::first_of(&shapefile("roads", &shapes, dbf(ROAD_FIELDS, &rows))).network(&plain());
    assert_eq!(network.between(1, 3), [Some(3.75), Some(10.0)]);
}

#[test]
fn a_comma_in_a_number_is_its_decimal_mark() {
    with_rows(&["1|2|1,500|4,000", "2|3|2,250|"]).network(&plain()).assert_is_the_usual();
    assert_eq!(with_rows(&["1|2|.000|.500", "2|3|1|"]).network(&plain()).between(1, 2), [Some(0.0), Some(0.5)]);
}

#[test]
fn long_keys_are_exact_unless_they_went_through_a_float() {
    let network = with_rows(&["9007199254740993|9007199254740992|1|2", "2|3|1|"]).network(&plain());
    assert_eq!(network.between(9_007_199_254_740_993i64, 9_007_199_254_740_992i64), [Some(1.0), Some(2.0)]);
    with_rows(&["9007199254740992.0000|2|1|2", "2|3|1|"]).assert_refused(&plain(), &["row 1", "lost digits"]);
}

#[test]
fn a_binary_field_is_refused() {
    let members = shapefile("roads", &usual_lines(POLYLINE), dbf(&["cost:I"], &["1", "2"]));
    File::first_of(&members).assert_refused(&plain(), &["`cost` is stored in binary", "export"]);
}

#[test]
fn points_are_objects_in_the_encoding_of_the_cpg() {
    let objects = |row: &[u8], beside: Members, roads: &str| {
        let table = dbf(&["id:N", "name:C", "open:L", "since:D"], &[row]);
        File::first_of(&[shapefile("cafes", &[point([10.005, 50.0])], table), beside].concat()).objects(roads)
    };
    let cafe = [Object::new(7, [10.005, 50.0]).with("name", "Мир").with("open", "true").with("since", "2020-01-02")];
    let in_utf_8 = "7|Мир|T|20200102".as_bytes();
    let in_cyrillic = b"7|\xCC\xE8\xF0|T|20200102";
    assert_eq!(objects(in_utf_8, vec![], ON_THE_GLOBE).unwrap(), cafe);
    assert_eq!(objects(in_cyrillic, vec![member("cafes.cpg", "ANSI 1251")], ON_THE_GLOBE).unwrap(), cafe);
    assert!(objects(in_cyrillic, vec![], ON_THE_GLOBE).unwrap_err().remedy().contains("--encoding"));
    let in_degrees = objects(in_utf_8, vec![member("cafes.prj", WGS_84)], IN_A_PLANE);
    assert!(in_degrees.unwrap_err().problem().contains("longitude and latitude"));
}

#[test]
fn an_archive_is_searched_for_the_layer_that_fits() {
    let cafes = shapefile("map/cafes", &[point([10.0, 50.0])], dbf(&["id:N"], &["7"]));
    let from_macos = vec![member("__MACOSX/map/._strassen.shp", "\0\x05"), member("map/about.txt", "A map")];
    let mut members = [usual("map/strassen"), cafes, from_macos].concat();
    members[DBF].0 = "map/STRASSEN.DBF".to_owned();
    let file = File::new(zipped(&members));
    file.network(&plain()).assert_is_the_usual();
    assert_eq!(file.objects(ON_THE_GLOBE).unwrap(), [Object::new(7, [10.0, 50.0])]);
}

#[test]
fn missing_files_are_done_without() {
    let without = |part: usize| {
        let mut members = usual("roads");
        members.remove(part);
        File::first_of(&members).network(&plain())
    };
    without(SHX).assert_is_the_usual();
    assert_eq!(without(DBF).between(1, 2), [Some(500.0); 2]);
    without(DBF).assert_noted("warning: there is no .dbf");
}

#[test]
fn files_that_differ_in_their_rows_are_refused() {
    with_rows(&USUAL_ROWS[..1]).assert_refused(&plain(), &["row 2", "differ in their rows"]);
    let mut members = usual("roads");
    members.remove(DBF);
    members[SHX].1.truncate(108);
    File::first_of(&members).assert_refused(&plain(), &[".shx is shorter"]);
}

#[test]
fn sizes_are_checked_before_memory_is_set_aside() {
    let with_word = |offset: usize, word: [u8; 4]| {
        let mut members = usual("roads");
        members[SHP].1[offset..][..4].copy_from_slice(&word);
        File::first_of(&members)
    };
    with_word(104, words(1 << 30)).assert_refused(&plain(), &["row 1", "limit of 32 MiB"]);
    with_word(108 + 36, i32::MAX.to_le_bytes()).assert_refused(&plain(), &["row 1", "more parts or points"]);
}

#[test]
fn damage() {
    for part in [SHP, SHX, DBF] {
        assert_survives_damage(&usual("roads")[part].1, false, |bytes| {
            let mut members = usual("roads");
            members[part].1 = bytes.to_vec();
            File::first_of(&members)
        });
    }
}
