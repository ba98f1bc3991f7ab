//! Input reads the same however it is compressed, encoded or broken into lines.

use std::io::{Read, Write};

use silcdb_formats::limits::MAX_TEXT_BYTES;
use silcdb_formats::source::{Encoding, Lines, open_text};
use silcdb_formats::{InputError, Result};
use tempfile::NamedTempFile;

fn file(bytes: &[u8]) -> NamedTempFile {
    let mut file = NamedTempFile::new().unwrap();
    file.write_all(bytes).unwrap();
    file
}

fn read(bytes: &[u8], encoding: Option<&'static Encoding>) -> Result<Vec<String>> {
    let file = file(bytes);
    let mut lines = Lines::open(file.path(), encoding)?;
    let mut all = Vec::new();
    while let Some(line) = lines.next_line()? {
        all.push(line.to_owned());
        assert_eq!(lines.line(), all.len() as u64);
    }
    Ok(all)
}

fn gzip(text: &str) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    encoder.write_all(text.as_bytes()).unwrap();
    encoder.finish().unwrap()
}

fn bzip2(text: &str) -> Vec<u8> {
    let mut encoder = bzip2::write::BzEncoder::new(Vec::new(), Default::default());
    encoder.write_all(text.as_bytes()).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn every_line_ending_counts_once() {
    assert_eq!(read(b"a\nb\r\nc\r\r\nd", None).unwrap(), ["a", "b", "c", "", "d"]);
    assert_eq!(read(b"a\r\n\x1A", None).unwrap(), ["a"]);
    // Three bytes a line put a CRLF across the end of a buffer.
    assert_eq!(read(&b"x\r\n".repeat(100_000), None).unwrap(), ["x"; 100_000]);
}

#[test]
fn compressed_members_are_joined_and_truncation_is_noticed() {
    for compress in [gzip, bzip2] {
        let bytes = [compress("a\nb"), compress("c\n")].concat();
        assert_eq!(read(&bytes, None).unwrap(), ["a", "bc"]);
        assert!(read(&bytes[..bytes.len() - 5], None).unwrap_err().remedy().contains("cut short"));
    }
    assert_eq!(read(b"BZh9,x", None).unwrap(), ["BZh9,x"]);
}

#[test]
fn unicode_is_detected_with_or_without_a_mark() {
    for mark in ["", "\u{FEFF}"] {
        let text = format!("{mark}{}", "Zürich,𝄞\r\n".repeat(20_000));
        let utf16 = |order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect::<Vec<_>>();
        for bytes in [utf16(u16::to_le_bytes), utf16(u16::to_be_bytes), gzip(&text), text.clone().into_bytes()] {
            assert_eq!(read(&bytes, None).unwrap(), ["Zürich,𝄞"; 20_000]);
        }
    }
}

#[test]
fn a_code_page_must_be_named() {
    let bytes = b"a\r\nc Z\xFCrich\r\nb";
    assert_eq!(read(bytes, Some(encoding_rs::WINDOWS_1252)).unwrap()[1], "c Zürich");
    let error = read(bytes, None).unwrap_err();
    assert_eq!(error.line(), Some(2));
    assert!(error.remedy().contains("--encoding windows-1252"));

    let file = file(bytes);
    let failure = open_text(file.path(), None).unwrap().read_to_end(&mut Vec::new()).unwrap_err();
    assert_eq!(InputError::from_io(file.path(), None, failure).line(), Some(2));

    let mut lines = Lines::open(file.path(), None).unwrap();
    lines.next_line().unwrap();
    assert_eq!(lines.next_bytes().unwrap().unwrap(), b"c Z\xFCrich");
    assert_eq!(lines.next_line().unwrap(), Some("b"));
}

#[test]
fn what_is_not_text_is_refused() {
    let problem = |bytes: &[u8]| read(bytes, None).unwrap_err().problem().to_owned();
    assert!(problem(b"PK\x03\x04\x14\0").contains("xlsx"));
    assert!(problem(b"\x7FELF\x02\x01\x01\0\0\0\0\0").contains("binary"));
    assert_eq!(problem(b"\xFF\xFEa\0b"), "the text is not valid UTF-16LE");
    assert_eq!(problem(&vec![b'x'; MAX_TEXT_BYTES + 1]), "the line is longer than 16 MiB");
    assert_eq!(Lines::open("no such file".as_ref(), None).err().unwrap().remedy(), "check the path");
}
