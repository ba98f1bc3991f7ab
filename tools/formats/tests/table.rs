//! Untidy tables read as the clean one does, or fail naming the cause.

use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use silcdb_formats::Result;
use silcdb_formats::table::{DecimalMark, Table, TableOptions};

fn with_table<T>(text: &str, options: TableOptions, read: impl FnOnce(Table) -> Result<T>) -> Result<T> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, text).unwrap();
    read(Table::open(file.path(), &options, &["id", "size", "from"])?)
}

/// The line, id and size of each row.
fn rows(text: &str, options: TableOptions) -> Result<Vec<(u64, String, f64)>> {
    with_table(text, options, |mut table| {
        let id = table.require(&["id"])?;
        let size = table.require(&["size"])?;
        let mut rows = Vec::new();
        while let Some(row) = table.next_row()? {
            rows.push((row.place().number().unwrap(), row.text(id).to_owned(), row.number(size)?));
        }
        Ok(rows)
    })
}

fn sizes(text: &str, options: TableOptions) -> Vec<f64> {
    rows(text, options).unwrap().into_iter().map(|(.., size)| size).collect()
}

#[test]
fn untidy_tables_read_as_the_clean_one() {
    for text in [
        "id,size\na,1.5\nb,-2000\n",
        "\u{FEFF} ID ; Size \r\n a ; 1,5 \r\nb;-2.000",
        "id\tsize\na\t15e-1\nb\t\u{2212}2\u{A0}000\n",
        "id|size|\na|1.5|\n||\n\nb|-2,000||\n",
        "sep=:\nid:size\na:1.5\nb:-2000\n",
        "Sizes; by \"id\n# id,size\nFrom,the survey\n,\nid,size\na,1.5\nb,-2000\n",
        "```csv\nid,size\na,1.5\nb,-2000\n```\n",
        "# id,size\na,1.5\nb,-2000\n",
        ",\"id\", \"size\",note\n0,a,\"1,5\"\n1,b,-2000,\n",
        "id,size\na,1.5\n\u{FEFF}id,size\nb,-2000\n",
    ] {
        let rows = rows(text, TableOptions::default()).unwrap();
        let values: Vec<_> = rows.iter().map(|(_, id, size)| (id.as_str(), *size)).collect();
        assert_eq!(values, [("a", 1.5), ("b", -2000.0)], "{text:?}");
    }
    let spaces = TableOptions { delimiter: Some(' '), ..Default::default() };
    assert_eq!(sizes("id   size\n \"a b\"  1.5 \n", spaces), [1.5]);
}

#[test]
fn faults_name_their_line_and_cause() {
    for (text, line, cause) in [
        ("\n,,\n", None, "empty"),
        ("a,1\n", Some(1), "no header"),
        ("id,area\n", Some(1), "found `id`, `area`"),
        ("Title\nid,size,Size\n", Some(2), "columns 2 and 3"),
        ("id,size\n\na,1,5\n", Some(3), "3 cells"),
        ("id,size\na\n", Some(2), "`size` is empty"),
        ("id,size\n\"a,1\nb,2\n", Some(2), "never closed"),
        ("id,size\n\"a,1\n\"b\",2\n", Some(2), "not closed"),
        ("id,size\na,1\nTotal,5\nTotal,6\n", Some(4), "total of column `size`"),
        ("id,size\na,NaN\n", Some(2), "not a finite number"),
        ("id,size\na,1e999\n", Some(2), "not a finite number"),
        ("id;size\na;1.2.3\n", Some(2), "not a finite number"),
        ("id;size;version\na;1.234;2.5\n", Some(2), "ambiguous"),
        ("id\tsize\na\t1.234\n", Some(2), "ambiguous"),
        ("id,size\na,\"1,234\"\n", Some(2), "ambiguous"),
        ("id;size\na;1.5\nb;1,5\n", Some(3), "does not fit the decimal point"),
    ] {
        let error = rows(text, TableOptions::default()).unwrap_err();
        assert!(error.line() == line && error.problem().contains(cause), "{text:?} gave {error}");
    }
}

#[test]
fn the_column_or_the_user_settles_the_decimal_mark() {
    let stated = |mark| TableOptions { decimal: Some(mark), ..Default::default() };
    assert_eq!(sizes("id;size\na;1.234\n", stated(DecimalMark::Comma)), [1234.0]);
    assert_eq!(sizes("id;size\na;1.234\n", stated(DecimalMark::Point)), [1.234]);
    assert_eq!(sizes("id;size\na;1.234\nb;0,125\n", TableOptions::default()), [1234.0, 0.125]);
    assert_eq!(sizes("id;size\na;1.234\nb;0.125\n", TableOptions::default()), [1.234, 0.125]);
    assert_eq!(sizes("id,size\na,1.234\n", TableOptions::default()), [1.234]);
}

#[test]
fn lines_are_those_of_the_file() {
    let text = format!("Title\n\nid,size\n{}", "\"a,\r\n\"\"b\"\"\",7\n\n".repeat(1_000));
    let expected: Vec<_> = (0..1_000).map(|row| (4 + 3 * row, "a,\n\"b\"".to_owned(), 7.0)).collect();
    assert_eq!(rows(&text, TableOptions::default()).unwrap(), expected);
}

#[test]
fn a_single_column_is_never_split() {
    with_table("from\n\"-51.2,-30.0\"\n-51.2,-30.0\n", TableOptions::default(), |mut table| {
        for _ in 0..2 {
            assert_eq!(table.next_row()?.unwrap().text(0), "-51.2,-30.0");
        }
        Ok(())
    })
    .unwrap();
}

#[test]
fn columns_are_found_by_any_spelling() {
    with_table("id, Node-ID ,name\n a ,\n", TableOptions::default(), |mut table| {
        assert_eq!(table.columns(), ["id", "Node-ID", "name"]);
        assert_eq!(table.column(&["key", "node_id", "id"]), Some(1));
        assert_eq!(table.column(&["key"]), None);
        let row = table.next_row()?.unwrap();
        assert_eq!((row.raw(0), row.text(0), row.optional_number(1)?, row.text(9)), (" a ", "a", None, ""));
        Ok(())
    })
    .unwrap();
}

#[test]
fn jumbled_text_gives_finite_numbers_or_an_error() {
    let pieces =
        ["id", "size", "sep=", "# ", ",", ";", "\t", "\"", "\n", "\r", " ", "1", "234", ".", "e", "é", "\u{2212}"];
    let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
    let mut numbers = 0;
    for _ in 0..2_000 {
        let mut text = String::from(*["", "id,size\na,", "id;size\na;"].choose(&mut random).unwrap());
        text.extend((0..random.random_range(0..12)).map(|_| *pieces.choose(&mut random).unwrap()));
        let read = rows(&text, TableOptions::default()).unwrap_or_default();
        assert!(read.iter().all(|(.., size)| size.is_finite()));
        numbers += read.len();
    }
    assert!(numbers >= 10, "only {numbers} numbers were read");
}
