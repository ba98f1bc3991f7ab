//! How much of a file a reader holds at once. Input past a limit is refused as soon as it is met, so a small
//! compressed file cannot take all memory.

use std::path::Path;

use crate::error::{FilePosition, InputError};

/// The longest line or row of a text, string of JSON, tag or text of XML, or cell of a binary table.
pub const MAX_TEXT_BYTES: usize = 16 << 20;
/// The largest feature, element or binary row, with its geometry.
pub const MAX_RECORD_BYTES: usize = 32 << 20;
/// The deepest nesting of JSON, XML, well-known text or Parquet's fields.
pub const MAX_NESTING: usize = 100;
/// The most columns, properties or tags. It is what a sheet of Excel holds.
pub const MAX_COLUMNS: usize = 16_384;
/// The most fields in the schema of a Parquet file, with those that group others.
pub const MAX_PARQUET_FIELDS: usize = 5_000;
/// The longest name of an XML element.
pub const MAX_XML_NAME_BYTES: usize = 1_024;
/// The most that a reader holds beside its row: the current pages of Parquet's columns, or a workbook's strings.
pub const MAX_HELD_BYTES: u64 = 256 << 20;
/// A file that is unpacked to disk, or a part of a workbook, may grow this many times.
pub const MAX_UNPACKING_RATIO: u64 = 500;
/// Anything may be unpacked to this size, since small files with padded fields shrink a great deal.
pub const ALWAYS_UNPACKED_BYTES: u64 = 64 << 20;

/// A limit that several readers share.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Limit {
    Text,
    Record,
    Nesting,
    Columns,
    Unpacking,
}

impl Limit {
    pub fn problem(self) -> String {
        match self {
            Self::Text => format!("a text is longer than the limit of {} MiB", MAX_TEXT_BYTES >> 20),
            Self::Record => format!("a record is larger than the limit of {} MiB", MAX_RECORD_BYTES >> 20),
            Self::Nesting => format!("the nesting is deeper than the limit of {MAX_NESTING} levels"),
            Self::Columns => format!("there are more columns or properties than the limit of {MAX_COLUMNS}"),
            Self::Unpacking => format!("it unpacks to more than the limit of {MAX_UNPACKING_RATIO} times its size"),
        }
    }

    pub fn error(self, path: &Path, place: FilePosition) -> InputError {
        let remedy = match self {
            Self::Text | Self::Nesting => "check that it is the right file, or leave that value out",
            Self::Record => "split it into several, or simplify it",
            Self::Columns => "export only those that are needed",
            Self::Unpacking => "check that it is the right file, and if so unpack it first",
        };
        InputError::new(path, place, self.problem(), remedy)
    }
}

/// The most bytes that so many compressed ones may unpack to.
pub(crate) fn most_unpacked(compressed_bytes: u64) -> u64 {
    compressed_bytes.saturating_mul(MAX_UNPACKING_RATIO).max(ALWAYS_UNPACKED_BYTES)
}
