//! The dBASE table of a Shapefile: rows of fixed width, in which numbers too are text.
//!
//! The `dbase` crate is not used for two reasons. It turns numbers into floats, some of 32 bits, which rounds long
//! keys and weights. And it passes over deleted rows unseen, which would give each later shape another's fields.

use std::fs::File;
use std::io::{BufReader, Read};
use std::path::{Path, PathBuf};

use encoding_rs::{DecoderResult, UTF_8, WINDOWS_1252};

use crate::error::{FilePosition, InputError, Result, excerpt};
use crate::source::{self, Encoding};
use crate::table::Record;

/// The file's own header and the descriptor of each field are this long.
const BLOCK_BYTES: usize = 32;
const END_OF_DESCRIPTORS: u8 = 0x0D;
const DELETED: u8 = b'*';
/// The kinds of field that FoxPro and later versions of dBASE added. Their bytes could pass for digits.
const BINARY_KINDS: &[u8] = b"BIOTY+@";

struct Field {
    name: String,
    /// `C` for text, `N` and `F` for numbers, `L` for truth, `D` for a date.
    kind: u8,
    width: usize,
}

/// How the bytes of text are read.
#[derive(Clone, Copy)]
enum Text {
    In(&'static Encoding),
    /// Writers put the mark of the Western code page on whatever they write, and much of that is UTF-8.
    Utf8OrWestern,
}

pub struct Dbf {
    path: PathBuf,
    file: BufReader<File>,
    fields: Vec<Field>,
    text: Text,
    rows_left: u32,
    row: Vec<u8>,
}

impl Dbf {
    /// Opens a table whose encoding is the one `stated`, or else that in its `.cpg` file, or else that in its header.
    pub fn open(path: &Path, stated: Option<&'static Encoding>, code_page: Option<&str>) -> Result<Self> {
        let failed = |error| InputError::from_io(path, None, error);
        let mut file = BufReader::new(File::open(path).map_err(failed)?);
        let mut header = [0; BLOCK_BYTES];
        file.read_exact(&mut header).map_err(failed)?;
        let rows = u32::from_le_bytes([header[4], header[5], header[6], header[7]]);
        let header_bytes = usize::from(u16::from_le_bytes([header[8], header[9]]));
        let row_bytes = usize::from(u16::from_le_bytes([header[10], header[11]]));
        let language_driver = header[29];
        let text = stated.or(code_page.and_then(named_encoding)).map_or(marked_text(language_driver), Text::In);

        let mut descriptors = vec![0; header_bytes.saturating_sub(BLOCK_BYTES)];
        file.read_exact(&mut descriptors).map_err(failed)?;
        let mut fields = Vec::new();
        for descriptor in descriptors.chunks_exact(BLOCK_BYTES).take_while(|bytes| bytes[0] != END_OF_DESCRIPTORS) {
            let name = text
                .decode(&descriptor[..11])
                .map_err(|encoding| source::misencoded(path, FilePosition::File, encoding))?;
            let kind = descriptor[11];
            if BINARY_KINDS.contains(&kind) {
                let problem =
                    format!("the field {} is stored in binary, which a Shapefile does not allow", excerpt(&name));
                return Err(InputError::new(path, None, problem, "export the layer again from a GIS"));
            }
            fields.push(Field { name, kind, width: usize::from(descriptor[16]) });
        }
        // A row starts with the byte that marks it as deleted.
        if 1 + fields.iter().map(|field| field.width).sum::<usize>() > row_bytes {
            return Err(InputError::damaged(path, FilePosition::File, "its fields are wider than its rows"));
        }
        Ok(Self { path: path.to_owned(), file, fields, text, rows_left: rows, row: vec![0; row_bytes] })
    }

    pub fn names(&self) -> Vec<String> {
        self.fields.iter().map(|field| field.name.clone()).collect()
    }

    pub fn has_more(&self) -> bool {
        self.rows_left > 0
    }

    /// Adds the cells of the next row to `record`, or says that the row has been deleted.
    pub fn read(&mut self, record: &mut Record) -> Result<bool> {
        let place = record.place;
        self.rows_left = self.rows_left.saturating_sub(1);
        self.file.read_exact(&mut self.row).map_err(|error| InputError::from_io(&self.path, place, error))?;
        if self.row[0] == DELETED {
            return Ok(false);
        }
        let mut rest = &self.row[1..];
        for field in &self.fields {
            let (bytes, after) = rest.split_at(field.width);
            rest = after;
            let cell = self.text.decode(bytes).map_err(|encoding| source::misencoded(&self.path, place, encoding))?;
            push(record, field.kind, &cell);
        }
        Ok(true)
    }
}

fn push(record: &mut Record, kind: u8, cell: &str) {
    match (kind, cell) {
        // Stars fill a number that is null.
        (b'N' | b'F', _) if cell.bytes().all(|byte| byte == b'*') => record.push_text(""),
        (b'N' | b'F', _) => push_number(record, cell),
        (b'L', "T" | "t" | "Y" | "y") => record.push_text("true"),
        (b'L', "F" | "f" | "N" | "n") => record.push_text("false"),
        (b'L', "?") | (b'D', "00000000") => record.push_text(""),
        (b'D', _) if cell.len() == 8 && cell.is_ascii() => {
            record.push_text(&format!("{}-{}-{}", &cell[..4], &cell[4..6], &cell[6..]));
        }
        _ => record.push_text(cell),
    }
}

/// A number without the zeros that fill up its decimal places. ArcGIS's `1.20000000000e+001` is 12.
fn push_number(record: &mut Record, cell: &str) {
    // Some writers follow their locale in the decimal mark. None parts thousands.
    let number = cell.replace(',', ".");
    match number.parse::<f64>() {
        Ok(value) if number.contains(['.', 'e', 'E']) => record.push_float(value),
        // An integer may have more digits than a float.
        _ => record.push_number(number),
    }
}

/// The encoding in a `.cpg` file, such as `UTF-8`, `1252`, `ANSI 1251` or `88591`.
fn named_encoding(name: &str) -> Option<&'static Encoding> {
    let name = name.split_whitespace().last()?;
    let label = name.strip_prefix("8859").map(|part| format!("iso-8859-{}", part.trim_start_matches('-')));
    let by_label = Encoding::for_label_no_replacement(label.as_deref().unwrap_or(name).as_bytes());
    by_label
        .or_else(|| codepage::to_encoding_no_replacement(name.trim_start_matches(char::is_alphabetic).parse().ok()?))
}

/// What the header's language driver says of the text. Without one it must be UTF-8.
fn marked_text(language_driver: u8) -> Text {
    let code_page = match language_driver {
        0x03 | 0x57 | 0x58 | 0x59 => return Text::Utf8OrWestern,
        0x13 | 0x7B => 932,
        0x4D | 0x7A => 936,
        0x4E | 0x79 => 949,
        0x4F | 0x78 => 950,
        0x26 | 0x65 => 866,
        0x50 | 0x7C => 874,
        0xC8 => 1250,
        0xC9 => 1251,
        0xCA => 1254,
        0xCB => 1253,
        0xCC => 1257,
        _ => return Text::In(UTF_8),
    };
    Text::In(codepage::to_encoding_no_replacement(code_page).unwrap_or(UTF_8))
}

impl Text {
    /// The text of a padded field, or the encoding that it is not in.
    fn decode(self, field: &[u8]) -> Result<String, &'static Encoding> {
        let bytes = field.split(|&byte| byte == 0).next().unwrap_or_default().trim_ascii();
        let encoding = match self {
            Self::In(encoding) => encoding,
            Self::Utf8OrWestern if str::from_utf8(bytes).is_ok() => UTF_8,
            Self::Utf8OrWestern => WINDOWS_1252,
        };
        // Text that was too long for its field may have been cut inside a character, which is then left out.
        let may_be_cut = field.last().is_some_and(|last| !last.is_ascii());
        let mut decoder = encoding.new_decoder_without_bom_handling();
        let mut text = String::with_capacity(decoder.max_utf8_buffer_length(bytes.len()).unwrap_or_default());
        match decoder.decode_to_string_without_replacement(bytes, &mut text, !may_be_cut) {
            (DecoderResult::InputEmpty, _) => Ok(text),
            (DecoderResult::OutputFull | DecoderResult::Malformed(..), _) => Err(encoding),
        }
    }
}
