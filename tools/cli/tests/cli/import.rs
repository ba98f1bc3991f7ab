//! `import` in each of its formats.

use std::io::Write;
use std::process::Stdio;

use crate::Folder;

/// Two nodes 1,112 m apart, joined by a one-way street.
fn extract(a: &str, b: &str) -> String {
    format!(
        "<osm><node id='{a}' lat='0' lon='0'/><node id='{b}' lat='0' lon='0.01'/>\n\
         <way id='1'><nd ref='{a}'/><nd ref='{b}'/><tag k='highway' v='primary'/><tag k='oneway' v='yes'/></way>\n\
         <way id='2'><nd ref='{a}'/><nd ref='{b}'/><tag k='highway' v='service'/><tag k='access' v='no'/></way></osm>"
    )
}

#[test]
fn keys_come_back_unchanged_from_every_format() {
    let folder = Folder::new();
    for (a, b, are_integers) in [("9223372036854775807", "-9223372036854775808", true), ("007", "Süd", false)] {
        let quote = if are_integers { "" } else { "\"" };
        let files = [
            ("edges.csv", format!("source,target,cost\n{a},{b},1111.95\n")),
            ("edges.cedge", format!("0 {a} {b} 1111.95\n")),
            (
                "graph.xml",
                format!(
                    "<graphml><key id='w' attr.name='weight'/><graph><node id='{a}'/><node id='{b}'/>\
                     <edge source='{a}' target='{b}'><data key='w'>1111.95</data></edge></graph></graphml>"
                ),
            ),
            (
                "lines.json",
                format!(
                    r#"{{"type": "Feature", "properties": {{"u": {quote}{a}{quote}, "v": {quote}{b}{quote}}},
                        "geometry": {{"type": "LineString", "coordinates": [[0, 0], [0.01, 0]]}}}}"#
                ),
            ),
        ];
        for (name, contents) in files.into_iter().chain(are_integers.then(|| ("map", extract(a, b)))) {
            folder.write(name, contents).run(&format!("import db {name} --force"));
            let path = folder.run(&format!("path db --from={a} --to={b}"));
            assert_eq!(path, format!("from,to,distance,vertices\n{a},{b},1111.95,{a} {b}\n"), "{name}");
        }
    }
}

#[test]
fn the_report_says_what_was_found_chosen_and_skipped() {
    let folder = Folder::new();
    folder.write("map", extract("1", "2"));
    let (_, report) = folder.expect(0, &mut folder.command("import db map --profile foot --weight time"));
    for part in ["OpenStreetMap XML", "1 weak", "seconds, to 2 decimal", "--profile foot", "by access tags: 1"] {
        assert!(report.contains(part), "{report}");
    }
    assert_eq!(folder.run("distance db --from 2 --to 1"), "from,to,distance\n2,1,800.6\n");
}

#[test]
fn a_pipe_serves_for_a_format_that_is_read_twice() {
    let folder = Folder::new();
    for (contents, status, part) in
        [(extract("1", "2"), 0, "used: 1"), (extract("1", "x"), 1, "standard input, line 2")]
    {
        let mut command = folder.command("import db - --force");
        let mut child = command.stdin(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        child.stdin.take().unwrap().write_all(contents.as_bytes()).unwrap();
        let output = child.wait_with_output().unwrap();
        let message = String::from_utf8(output.stderr).unwrap();
        assert!(output.status.code() == Some(status) && message.contains(part), "{message}");
    }
}

#[test]
fn a_flag_for_another_format_is_refused() {
    let folder = Folder::new();
    folder.write("map", extract("1", "2")).write("edges.csv", "a,b,c\n1,2,3\n");
    folder.refuses("import db edges.csv --profile bike", &["edges.csv", "--profile"]);
    folder.refuses("import db map --nodes edges.csv", &["--nodes", "OpenStreetMap"]);
    folder.run("import db edges.csv --source-column b --target-column a --weight-column c");
    assert_eq!(folder.run("distance db --from 2 --to 1"), "from,to,distance\n2,1,3\n");
}

#[test]
fn points_snap_alike_whatever_the_expansion_of_cells() {
    let folder = Folder::with_town();
    let snap = |database| folder.run(&format!("distance {database} --from 4,1 --to 13,19"));
    for factor in ["0", "0.25", "8"] {
        folder.run(&format!("import other town.gr --nodes town.co --force --cell-expansion {factor}"));
        assert_eq!(snap("other"), snap("db"));
    }
    let (_, message) = folder.expect(2, &mut folder.command("import wide town.gr --cell-expansion 1000"));
    assert!(message.contains("--cell-expansion") && message.contains("1000"), "{message}");
}
