//! Zip archives of any format.

use crate::{File, USUAL_CSV, assert_survives_damage, member, plain, with_layer, zipped};

const OTHER_CSV: &str = "source,target,cost\n1,2,9\n";

#[test]
fn the_choice_of_a_member_is_reported_with_those_left_out() {
    let members = [member("README.txt", "Roads"), member("a/paths.csv", OTHER_CSV), member("a/roads.csv", USUAL_CSV)];
    let file = File::new(zipped(&members));
    let network = file.network(&plain());
    network.assert_is_the_usual();
    network.assert_noted("The file `a/roads.csv` was read, and not `a/paths.csv`; --layer names another.");
    assert_eq!(file.network(&with_layer("paths")).between(1, 2), [Some(9.0), None]);
    file.assert_refused(&with_layer("rivers"), &["no file is named `rivers`", "`a/paths.csv`"]);
}

#[test]
fn members_that_fit_equally_are_refused() {
    let file = File::new(zipped(&[member("north.csv", USUAL_CSV), member("south.csv", OTHER_CSV)]));
    file.assert_refused(&plain(), &["`north.csv`, `south.csv`", "--layer"]);
}

#[test]
fn an_error_names_the_archive_and_the_member() {
    let file = File::new(zipped(&[member("../roads.csv", "source,target,cost\n1,2,far\n")]));
    file.assert_refused(&plain(), &["input/../roads.csv, line 2", "`far`"]);
}

#[test]
fn an_archive_in_an_archive_is_refused() {
    let inner = zipped(&[member("roads.csv", USUAL_CSV)]);
    File::new(zipped(&[member("inner.zip", inner)])).assert_refused(&plain(), &["another archive", "unpack it"]);
}

/// An archive of one member, with a field changed in its own header and in the directory, where it lies 2 bytes later.
fn with_field(offset: usize, value: &[u8]) -> File {
    let mut bytes = zipped(&[member("roads.csv", USUAL_CSV)]);
    let directory = bytes.windows(4).position(|signature| signature == b"PK\x01\x02").unwrap();
    for start in [offset, directory + offset + 2] {
        bytes[start..][..value.len()].copy_from_slice(value);
    }
    File::new(bytes)
}

#[test]
fn another_method_of_compression_is_refused() {
    const METHOD: usize = 8;
    const LZMA: u16 = 14;
    with_field(METHOD, &LZMA.to_le_bytes()).assert_refused(&plain(), &["another tool"]);
}

#[test]
fn a_member_unpacks_neither_past_the_limit_nor_past_its_own_size() {
    const UNPACKED_SIZE: usize = 22;
    with_field(UNPACKED_SIZE, &(1u32 << 30).to_le_bytes()).assert_refused(&plain(), &["500 times its size"]);
    with_field(UNPACKED_SIZE, &10u32.to_le_bytes()).assert_refused(&plain(), &["input: "]);
}

#[test]
fn damage() {
    assert_survives_damage(&zipped(&[member("roads.csv", USUAL_CSV)]), true, |bytes| File::new(bytes));
}
