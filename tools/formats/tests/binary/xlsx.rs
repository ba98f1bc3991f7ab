//! Workbooks.

use silcdb::{Location, Object};
use silcdb_formats::network::ImportOptions;
use silcdb_formats::queries::QueryFile;

use crate::{File, Members, ON_THE_GLOBE, assert_survives_damage, member, plain, syntax, with_layer, zipped};

const RELATIONSHIPS: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
const USUAL: &str = "source|target|cost|reverse_cost\n1|2|1.5|4\n2|3|2.25|";

/// A cell's attributes and contents. `'` starts a text, `$` a shared string and `@` a date; `=FORMULA=VALUE` is both.
fn cell(text: &str) -> String {
    let (mark, rest) = text.split_at(1);
    match mark {
        "=" => rest.split_once('=').map(|(formula, value)| format!("><f>{formula}</f><v>{value}</v>")).unwrap(),
        "$" => format!(" t='s'><v>{rest}</v>"),
        "@" => format!(" s='1'><v>{rest}</v>"),
        _ if text.parse::<f64>().is_ok() => format!("><v>{text}</v>"),
        _ => format!(" t='inlineStr'><is><t>{}</t></is>", text.trim_start_matches('\'')),
    }
}

/// A sheet of lines with `|` between their cells, and with these ranges merged.
fn sheet(rows: &str, merged: &[&str]) -> String {
    let mut xml = "<worksheet><sheetData>".to_owned();
    for (row, number) in rows.lines().zip(1..) {
        xml += &format!("<row r='{number}'>");
        for (text, letter) in row.split('|').zip('A'..).filter(|(text, _)| !text.is_empty()) {
            xml += &format!("<c r='{letter}{number}'{}</c>", cell(text));
        }
        xml += "</row>";
    }
    let ranges: String = merged.iter().map(|range| format!("<mergeCell ref='{range}'/>")).collect();
    format!("{xml}</sheetData><mergeCells>{ranges}</mergeCells></worksheet>")
}

/// The parts of a workbook, with `settings` among its elements. A sheet whose name starts with `_` is hidden.
fn parts(sheets: &[(&str, String)], settings: &str) -> Members {
    let relationship = |id: usize, kind: &str, target: &str| {
        format!("<Relationship Id='r{id}' Type='{RELATIONSHIPS}/{kind}' Target='{target}'/>")
    };
    let mut members = Vec::new();
    let mut listed = String::new();
    let mut targets = String::new();
    for ((name, xml), id) in sheets.iter().zip(1..) {
        let state = if name.starts_with('_') { "hidden" } else { "visible" };
        listed += &format!("<sheet name='{name}' sheetId='{id}' state='{state}' r:id='r{id}'/>");
        targets += &relationship(id, "worksheet", &format!("worksheets/sheet{id}.xml"));
        members.push(member(&format!("xl/worksheets/sheet{id}.xml"), xml));
    }
    let root = relationship(1, "officeDocument", "xl/workbook.xml");
    let workbook = format!("<workbook xmlns:r='{RELATIONSHIPS}'><sheets>{listed}</sheets>{settings}</workbook>");
    members.extend([
        member("_rels/.rels", format!("<Relationships>{root}</Relationships>")),
        member("xl/workbook.xml", workbook),
        member("xl/_rels/workbook.xml.rels", format!("<Relationships>{targets}</Relationships>")),
        member("xl/styles.xml", "<styleSheet><cellXfs><xf numFmtId='0'/><xf numFmtId='22'/></cellXfs></styleSheet>"),
    ]);
    members
}

fn workbook(sheets: &[(&str, String)]) -> File {
    File::new(zipped(&parts(sheets, "")))
}

fn one_sheet(rows: &str) -> File {
    workbook(&[("Sheet1", sheet(rows, &[]))])
}

fn with_part(rows: &str, name: &str, contents: impl AsRef<[u8]>) -> File {
    let mut members = parts(&[("Sheet1", sheet(rows, &[]))], "");
    members.push(member(name, contents));
    File::new(zipped(&members))
}

fn with_strings(rows: &str, xml: String) -> File {
    with_part(rows, "xl/sharedStrings.xml", xml)
}

#[test]
fn the_table_is_found_below_a_title_whatever_its_cells_are_stored_as() {
    let rows = "Roads in 2024\n\n|$0|target|cost|reverse_cost\n|1.0|'2|'1,5|4\n\n|'2|3|2.25|";
    let strings = "<sst><si><r><t>sou</t></r><r><t>rce</t></r></si></sst>";
    with_strings(rows, strings.to_owned()).network(&plain()).assert_is_the_usual();
    one_sheet("Title\nsource|target|cost\n1|2|far").assert_refused(&plain(), &["row 3", "`far`"]);
}

#[test]
fn sheets_are_chosen_by_their_names() {
    let other = sheet("source|target|cost\n1|2|9", &[]);
    let nodes = sheet("id|x|y\n1|0|0\n2|500|0\n3|500|700", &[]);
    let file =
        workbook(&[("About", other.clone()), ("Edges", sheet(USUAL, &[])), ("Nodes", nodes), ("_old", other.clone())]);
    let network = file.network(&ImportOptions { nodes: Some(file.path.clone()), ..plain() });
    network.assert_is_the_usual();
    assert_eq!(network.info.bounds[1], [500.0, 700.0]);
    network.assert_noted("The sheet `Edges` was read, and not `About`, `Nodes`; --layer names another.");
    assert_eq!(file.network(&with_layer("_old")).between(1, 2), [Some(9.0), None]);

    workbook(&[("A", sheet("", &[])), ("_b", other.clone()), ("C", sheet(USUAL, &[]))])
        .network(&plain())
        .assert_is_the_usual();
    workbook(&[("A", other.clone()), ("B", other)]).assert_refused(&plain(), &["`A`, `B`", "--layer"]);
}

#[test]
fn a_formula_counts_only_if_it_has_been_calculated() {
    let with_result = |result: &str, settings: &str| {
        let rows = USUAL.replace("|4", &format!("|=2*2={result}"));
        File::new(zipped(&parts(&[("Sheet1", sheet(&rows, &[]))], settings)))
    };
    let on_opening = "<calcPr fullCalcOnLoad='1'/>";
    with_result("4", on_opening).network(&plain()).assert_is_the_usual();
    assert_eq!(with_result("0", "").network(&plain()).between(1, 2)[1], Some(0.0));
    // As openpyxl and XlsxWriter write it.
    for file in [with_result("", ""), with_result("0", on_opening)] {
        file.assert_refused(&plain(), &["row 2", "formula in column D", "recalculate"]);
    }
}

#[test]
fn merged_cells_hold_what_they_show() {
    let rows = "source|target|cost|reverse_cost\n1|2|1|5\n|3|2|\n4|5|7|\n6|7|8|";
    let file = workbook(&[("Sheet1", sheet(rows, &["A2:A3", "D2:D3", "C4:D4"]))]);
    assert_eq!(file.rows().unwrap()[1..], ["1|2|1|5", "1|3|2|5", "4|5|7|7", "6|7|8|"]);
    let titled = workbook(&[("Sheet1", sheet(&format!("Cost\n\n{USUAL}"), &["A1:F2"]))]);
    titled.network(&plain()).assert_is_the_usual();
}

#[test]
fn a_date_is_text_and_no_weight() {
    let file = one_sheet("id|lon|lat|since|opens\n7|10.005|50|@43832|@0.375");
    let cafe = Object::new(7, [10.005, 50.0]).with("since", "2020-01-02").with("opens", "09:00:00");
    assert_eq!(file.objects(ON_THE_GLOBE).unwrap(), [cafe]);
    one_sheet("source|target|cost\n1|2|@43832").assert_refused(&plain(), &["row 2", "`2020-01-02`"]);
}

#[test]
fn keys_that_a_float_has_rounded_are_refused() {
    one_sheet("source|target|cost\n1152921504606846977|2|1").assert_refused(&plain(), &["row 2", "lost digits"]);
    let objects = one_sheet("id|lon|lat\n1152921504606846977|10|50").objects(ON_THE_GLOBE);
    assert!(objects.unwrap_err().problem().contains("lost digits"));
}

#[test]
fn a_sheet_holds_queries() {
    let file = one_sheet("from|to\n1.0|2\n'2|1");
    let queries = QueryFile::<2>::open(&file.path, &Default::default(), syntax(ON_THE_GLOBE)).unwrap();
    let pairs: Vec<_> = queries.map(|query| query.unwrap().locations).collect();
    assert_eq!(pairs, [[1, 2], [2, 1]].map(|pair| pair.map(Location::from)));
}

#[test]
fn the_parts_of_other_programs_are_passed_over() {
    with_part(USUAL, "customXml/item1.xml", b"<\0a\0>\0\xFF\0").network(&plain()).assert_is_the_usual();
    with_part(USUAL, "xl/drawings/a.vml", "<?xml version='1.0'?><xml><br></xml>")
        .network(&plain())
        .assert_is_the_usual();
}

#[test]
fn texts_and_nesting_keep_within_the_limits() {
    let run = format!("<r><t>{}</t></r>", "a".repeat(1 << 20));
    let long_string = format!("<sst><si>{}</si></sst>", run.repeat(17));
    for xml in [format!("junk<other>{long_string}</other>"), long_string] {
        with_strings(USUAL, xml).assert_refused(&plain(), &["limit of 16 MiB"]);
    }
    with_strings(USUAL, "<sst>".repeat(200)).assert_refused(&plain(), &["100 levels"]);
    workbook(&[("Sheet1", sheet(USUAL, &[]).replace("D2", "ZZZZ2"))]).assert_refused(&plain(), &["row 2", "column"]);
}

#[test]
fn shared_strings_count_towards_the_memory_and_the_size() {
    let string = format!("<si><t>{}</t></si>", "a".repeat(1 << 20));
    let tight = ImportOptions { memory: Some(2 << 20), ..plain() };
    with_strings(USUAL, format!("<sst>{}</sst>", string.repeat(3))).assert_refused(&tight, &["strings", "--memory"]);
    let rows = format!("source|target|cost|note{}", "\n1|2|3|$0".repeat(100));
    with_strings(&rows, format!("<sst>{string}</sst>")).assert_refused(&plain(), &["500 times its size"]);
}

#[test]
fn damage() {
    assert_survives_damage(&one_sheet(USUAL).bytes(), true, |bytes| File::new(bytes));
    assert_survives_damage(sheet(USUAL, &["A2:A3"]).as_bytes(), false, |bytes| {
        workbook(&[("Sheet1", String::from_utf8_lossy(bytes).into_owned())])
    });
}
