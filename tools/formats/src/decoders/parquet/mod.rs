//! Apache Parquet and GeoParquet, a row at a time, with one page of each column in memory.
//!
//! Every leaf of the schema is a column: a field `b` of a struct `a` is named `a.b`. The values that a list holds in
//! one row are written as a JSON array.

mod cells;
mod geo;
mod pages;

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::sync::Arc;

use parquet::errors::ParquetError;
use parquet::file::metadata::{ParquetMetaData, ParquetMetaDataReader};
use parquet::schema::types::ColumnDescriptor;

use self::cells::Cells;
use self::pages::{Memory, Pages};
use super::{Layer, Layout, Sink};
use crate::error::{InputError, Place, Result};
use crate::input::Input;
use crate::limits::{Limit, MAX_NESTING, MAX_PARQUET_FIELDS, MAX_RECORD_BYTES};
use crate::table::Record;

/// Parsed, the description of a file takes about so many times its bytes.
const FOOTER_GROWTH: u64 = 6;

pub fn decode(input: &Input, sink: &mut Sink<'_>) -> Result<()> {
    let file = Arc::new(File::open(&input.path).map_err(|error| InputError::from_io(&input.name, None, error))?);
    let memory = Arc::new(Memory::new(input));
    let metadata = read_metadata(input, &file, &memory)?;
    let schema = metadata.file_metadata().schema_descr();
    if schema.columns().iter().any(|column| column.path().parts().len() > MAX_NESTING) {
        return Err(Limit::Nesting.error(&input.name, Place::File));
    }
    let geometry = geo::geometry_column(input, metadata.file_metadata())?;
    let is_geometry = |column: usize| geometry.is_some_and(|geometry| geometry.column == column);
    let fields = schema.columns().iter().enumerate().filter(|&(column, _)| !is_geometry(column));
    sink.layout(Layout {
        columns: Some(fields.map(|(_, column)| name(column)).collect()),
        layer: geometry.map(|geometry| Layer { crs: geometry.crs, survey: None }),
        notes: Vec::new(),
    })?;

    let mut places = (1..).map(Place::Row);
    let mut held_bytes = 0;
    // Without a column there is nothing to read, however many rows are declared.
    for group in metadata.row_groups().iter().filter(|group| group.num_columns() > 0) {
        let rows = usize::try_from(group.num_rows()).unwrap_or_default();
        let open =
            |chunk| Pages::open(&file, chunk, rows, &memory).map(|pages| Cells::new(chunk.column_descr_ptr(), pages));
        let columns: Result<Vec<_>, _> = group.columns().iter().map(open).collect();
        let mut columns = columns.map_err(|error| explain(input, Place::File, error))?;
        for place in places.by_ref().take(rows) {
            let mut record = Record::at(place);
            for (column, cells) in columns.iter_mut().enumerate() {
                let read = if is_geometry(column) { cells.read_geometry(&mut record) } else { cells.read(&mut record) };
                read.map_err(|error| explain(input, place, error))?;
                sink.check(&record)?;
            }
            if memory.peak() > held_bytes {
                held_bytes = memory.peak();
                sink.holds(held_bytes)?;
            }
            sink.record(record)?;
        }
    }
    Ok(())
}

/// The path of a leaf, without the levels that only wrap the items of a list or a map.
fn name(column: &ColumnDescriptor) -> String {
    let is_wrapper =
        |part: &str| column.max_rep_level() > 0 && ["list", "element", "item", "key_value"].contains(&part);
    let parts = column.path().parts().iter().enumerate().filter(|&(depth, part)| depth == 0 || !is_wrapper(part));
    parts.map(|(_, part)| part.as_str()).collect::<Vec<_>>().join(".")
}

/// Reads the footer. Its parser recurses into the schema without a limit, so the number of fields is checked first.
fn read_metadata(input: &Input, mut file: &File, memory: &Memory) -> Result<ParquetMetaData> {
    let failed = |error| InputError::from_io(&input.name, None, error);
    let damaged = |cause: &str| InputError::damaged(&input.name, Place::File, cause);
    let mut ending = [0; 8];
    file.seek(SeekFrom::End(-8)).and_then(|_| file.read_exact(&mut ending)).map_err(failed)?;
    let [a, b, c, d, b'P', b'A', b'R', b'1'] = ending else { return Err(damaged("its footer is missing")) };
    let length = u32::from_le_bytes([a, b, c, d]);
    if length as usize > MAX_RECORD_BYTES {
        return Err(Limit::Record.error(&input.name, Place::File));
    }
    memory.exchange(0, FOOTER_GROWTH * u64::from(length))?;
    let mut footer = vec![0; length as usize];
    file.seek(SeekFrom::End(-8 - i64::from(length))).and_then(|_| file.read_exact(&mut footer)).map_err(failed)?;
    if field_count(&footer).ok_or_else(|| damaged("its footer has no schema"))? > MAX_PARQUET_FIELDS {
        let problem = format!("the schema has more fields than the limit of {MAX_PARQUET_FIELDS}");
        return Err(input.error(problem, "export only those that are needed"));
    }
    ParquetMetaDataReader::decode_metadata(&footer).map_err(|error| explain(input, Place::File, error))
}

/// The length of the schema's list. In Thrift's compact protocol a footer starts with the version and then that list,
/// whose length is the high half of a byte or, if that is 15, the varint that follows.
fn field_count(footer: &[u8]) -> Option<usize> {
    let [0x15, _version, 0x19, list, rest @ ..] = footer else { return None };
    if list >> 4 < 15 {
        return Some(usize::from(list >> 4));
    }
    let last = rest.iter().take(4).position(|byte| byte & 0x80 == 0);
    let digits = last.map(|last| rest[..=last].iter().rev());
    Some(digits.map_or(usize::MAX, |digits| digits.fold(0, |count, byte| count << 7 | usize::from(byte & 0x7F))))
}

/// Wraps an error of ours so that it passes through the reader of the `parquet` crate.
fn carried(error: InputError) -> ParquetError {
    ParquetError::External(Box::new(error))
}

fn explain(input: &Input, place: Place, error: ParquetError) -> InputError {
    if let ParquetError::External(cause) = &error
        && let Some(ours) = cause.downcast_ref::<InputError>()
    {
        return InputError::new(&input.name, place, ours.problem(), ours.remedy());
    }
    InputError::damaged(&input.name, place, error)
}
