//! Input past a limit is refused by name, even if little of it is on disk.

use std::io::Write;

use silcdb_formats::limits::{MAX_COLUMNS, MAX_NESTING, MAX_RECORD_BYTES, MAX_TEXT_BYTES};

use crate::places::{IN_A_PLANE, objects};
use crate::{assert_refused, plain};

fn gzip(text: &str) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(text.as_bytes()).unwrap();
    encoder.finish().unwrap()
}

/// A gzip file of `start` and then more than `bytes` of `filler`. Its members are alike, so it takes no time to make.
fn endless(start: &str, filler: &str, bytes: usize) -> Vec<u8> {
    const MEMBER_BYTES: usize = 1 << 20;
    let member = gzip(&filler.repeat(MEMBER_BYTES / filler.len() + 1));
    [gzip(start), member.repeat(bytes / MEMBER_BYTES + 1)].concat()
}

#[test]
fn a_long_text_is_refused_in_every_format() {
    for start in [
        "source,target,cost\n1,2,",
        "source,target,cost\n1,2,\"",
        "1 2 3\n1 2 3\n1 2 3\n1 2 3\n1 2 3\n1 2 ",
        "p sp 2 1\nc ",
        "<NUMBER OF LINKS> 1\n1 2 ",
        "<osm version='0.6'><node id='1' lat='0' lon='0'><tag k='name' v='",
        "<graphml><key id='d0' attr.name='x'/><graph><node id='1'><data key='d0'>",
        "<graphml><!-- ",
        r#"{"type": "Feature", "properties": {"name": ""#,
        r#"{"elements": [{"type": "node", "tags": {"name": ""#,
    ] {
        assert_refused(endless(start, "x", MAX_TEXT_BYTES), &plain(), &["16 MiB"]);
    }
    assert_refused(
        endless("source,target,cost\n1,2,\"", "a line\n", MAX_TEXT_BYTES),
        &plain(),
        &["line 2", "longest row"],
    );
}

#[test]
fn a_large_record_is_refused() {
    for (start, filler) in [
        (r#"{"type": "Feature", "geometry": {"type": "LineString", "coordinates": ["#, "[10.1234567, 50.1234567], "),
        (r#"{"elements": [{"type": "way", "id": 1, "nodes": ["#, "1234567890, "),
    ] {
        assert_refused(endless(start, filler, MAX_RECORD_BYTES), &plain(), &["32 MiB"]);
    }
}

#[test]
fn deep_nesting_is_refused() {
    let deep = |start: &str, level: &str| format!("{start}{}", level.repeat(100 * MAX_NESTING));
    let collections = deep("", "GEOMETRYCOLLECTION (");
    for text in [
        deep(r#"{"type": "Feature", "properties": {"a": "#, "["),
        deep(r#"{"elements": [], "osm3s": "#, r#"{"a": "#),
        deep("<osm version='0.6'>", "<a>"),
        deep("<graphml>", "<a>"),
        format!("source,target,wkt\n1,2,{collections}\n"),
    ] {
        assert_refused(text, &plain(), &["nesting", "100 levels"]);
    }
    let binary = format!("source,target,geom\n1,2,{}\n", deep("", "010700000001000000"));
    assert_refused(binary, &plain(), &["nesting", "128"]);
    assert!(objects(format!("id,wkt\n1,{collections}\n"), IN_A_PLANE).unwrap_err().problem().contains("nesting"));
}

#[test]
fn too_many_columns_are_refused() {
    let each_column = |cell: &dyn Fn(usize) -> String| (0..=MAX_COLUMNS).map(cell).collect::<String>();
    for text in [
        format!("source,target,cost{}\n1,2,3\n", each_column(&|column| format!(",c{column}"))),
        format!(
            r#"{{"type": "Feature", "properties": {{"a": 1{}}}}}"#,
            each_column(&|column| format!(r#","c{column}": 1"#))
        ),
        each_column(&|column| format!("1 2 {{'c{column}': 1}}\n")),
    ] {
        assert_refused(text, &plain(), &["limit of 16384"]);
    }
}
