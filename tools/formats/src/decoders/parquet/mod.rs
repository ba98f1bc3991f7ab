//! Apache Parquet and GeoParquet, a row at a time, with one page of each column in memory.
//!
//! Every leaf of the schema is a column: a field `b` of a struct `a` is named `a.b`. The values that a list holds in
//! one row are written as a JSON array, and a map of plain values as a JSON object.

mod cells;
mod delta;
mod geo;
mod pages;
mod pandas;
mod spelling;

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::sync::Arc;

use parquet::errors::ParquetError;
use parquet::file::metadata::{ParquetMetaData, ParquetMetaDataReader};
use parquet::schema::types::{ColumnDescriptor, SchemaDescriptor};

use self::cells::Cells;
use self::pages::{Memory, Pages};
use self::pandas::RangeIndex;
use super::{Layer, Layout, Sink};
use crate::error::{FilePosition, InputError, Result};
use crate::input::Input;
use crate::limits::{Limit, MAX_NESTING, MAX_PARQUET_FIELDS, MAX_RECORD_BYTES};
use crate::table::Record;

/// Parsed, the description of a file takes about so many times its bytes.
const FOOTER_GROWTH: u64 = 6;

/// How one column of the table is read, with the number of its leaf in the schema.
#[derive(Clone, Copy)]
enum Field {
    Plain(usize),
    Geometry(usize),
    /// The leaf holds the keys, and the next one the values.
    Map(usize),
}

pub fn decode(input: &Input, sink: &mut Sink<'_>) -> Result<()> {
    let file = Arc::new(File::open(&input.path).map_err(|error| InputError::from_io(&input.name, None, error))?);
    let memory = Arc::new(Memory::new(input));
    let metadata = read_metadata(input, &file, &memory)?;
    let schema = metadata.file_metadata().schema_descr();
    if schema.columns().iter().any(|column| column.path().parts().len() > MAX_NESTING) {
        return Err(Limit::Nesting.error(&input.name, FilePosition::File));
    }
    let geometry = geo::geometry_column(input, metadata.file_metadata())?;
    let fields = fields(schema, geometry.map(|geometry| geometry.column));
    let mut names: Vec<_> = fields.iter().filter_map(|&field| name(schema, field)).collect();
    let index = RangeIndex::of(metadata.file_metadata()).filter(|index| !names.contains(&index.name));
    names.extend(index.iter().map(|index| index.name.clone()));
    let rows = row_count(&metadata).ok_or_else(|| {
        InputError::damaged(&input.name, FilePosition::File, "its row groups do not add up to its rows")
    })?;
    sink.check_allowance(rows.saturating_mul(schema.num_columns() as u64), FilePosition::File)?;
    sink.layout(Layout {
        columns: Some(names),
        layer: geometry.map(|geometry| Layer { crs: geometry.crs, survey: None }),
        notes: pandas::duration_notes(metadata.file_metadata()),
    })?;

    let mut row_numbers = 0..;
    let mut held_bytes = 0;
    // Without a column there is nothing to read, however many rows are declared.
    for group in metadata.row_groups().iter().filter(|group| group.num_columns() > 0) {
        let rows = usize::try_from(group.num_rows()).unwrap_or_default();
        let open =
            |chunk| Pages::open(&file, chunk, rows, &memory).map(|pages| Cells::new(chunk.column_descr_ptr(), pages));
        let leaves: Result<Vec<_>, _> = group.columns().iter().map(open).collect();
        let mut leaves = leaves.map_err(|error| explain(input, FilePosition::File, error))?;
        for row in row_numbers.by_ref().take(rows) {
            let mut record = Record::at(FilePosition::Row(row + 1));
            for &field in &fields {
                read(field, &mut leaves, &mut record).map_err(|error| explain(input, record.place, error))?;
                sink.check(&record)?;
            }
            if let Some(index) = &index {
                record.push_number(index.value(row));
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

fn read(field: Field, leaves: &mut [Cells], record: &mut Record) -> Result<(), ParquetError> {
    match field {
        Field::Plain(leaf) => leaves[leaf].read(record),
        Field::Geometry(leaf) => leaves[leaf].read_geometry(record),
        Field::Map(leaf) => {
            let (keys, values) = leaves.split_at_mut(leaf + 1);
            keys[leaf].read_map(&mut values[0], record)
        }
    }
}

/// The rows of the file, if its row groups agree. Old writers left the file's own count at 0.
fn row_count(metadata: &ParquetMetaData) -> Option<u64> {
    let mut groups = metadata.row_groups().iter();
    let rows = groups.try_fold(0u64, |rows, group| rows.checked_add(group.num_rows().try_into().ok()?))?;
    [0, rows].contains(&metadata.file_metadata().num_rows().try_into().ok()?).then_some(rows)
}

fn fields(schema: &SchemaDescriptor, geometry_leaf: Option<usize>) -> Vec<Field> {
    let mut fields = Vec::new();
    let mut leaf = 0;
    while let Some(column) = schema.columns().get(leaf) {
        let is_map = schema.columns().get(leaf + 1).is_some_and(|next| are_one_map(column, next));
        fields.push(match leaf {
            _ if geometry_leaf == Some(leaf) => Field::Geometry(leaf),
            _ if is_map => Field::Map(leaf),
            _ => Field::Plain(leaf),
        });
        leaf += if is_map { 2 } else { 1 };
    }
    fields
}

/// Whether two leaves are the keys and the plain values of a map that is in no list.
fn are_one_map(keys: &ColumnDescriptor, values: &ColumnDescriptor) -> bool {
    let ([map @ .., key], [same_map @ .., value]) = (keys.path().parts(), values.path().parts()) else { return false };
    let repeat_once = keys.max_rep_level() == 1 && values.max_rep_level() == 1;
    repeat_once && map.len() > 1 && map == same_map && key == "key" && value == "value"
}

/// The path of a field, without the levels that only wrap the items of a list or a map. The geometry has none.
fn name(schema: &SchemaDescriptor, field: Field) -> Option<String> {
    const WRAPPERS: [&str; 7] = ["list", "element", "item", "array", "bag", "key_value", "map"];
    let (column, left_off) = match field {
        Field::Plain(leaf) => (&schema.columns()[leaf], 0),
        Field::Map(leaf) => (&schema.columns()[leaf], 1),
        Field::Geometry(_) => return None,
    };
    let path = column.path().parts();
    let is_wrapper = |part: &str| column.max_rep_level() > 0 && WRAPPERS.contains(&part);
    let parts =
        path[..path.len() - left_off].iter().enumerate().filter(|&(depth, part)| depth == 0 || !is_wrapper(part));
    let name = parts.map(|(_, part)| part.as_str()).collect::<Vec<_>>().join(".");
    Some(if pandas::is_unnamed_index(&name) { String::new() } else { name })
}

/// Reads the footer. Its parser recurses into the schema without a limit, so the number of fields is checked first.
fn read_metadata(input: &Input, mut file: &File, memory: &Memory) -> Result<ParquetMetaData> {
    let failed = |error| InputError::from_io(&input.name, None, error);
    let damaged = |cause: &str| InputError::damaged(&input.name, FilePosition::File, cause);
    let mut ending = [0; 8];
    file.seek(SeekFrom::End(-8)).and_then(|_| file.read_exact(&mut ending)).map_err(failed)?;
    let [a, b, c, d, b'P', b'A', b'R', b'1'] = ending else { return Err(damaged("its footer is missing")) };
    let length = u32::from_le_bytes([a, b, c, d]);
    if length as usize > MAX_RECORD_BYTES {
        return Err(Limit::Record.error(&input.name, FilePosition::File));
    }
    memory.exchange(0, FOOTER_GROWTH * u64::from(length))?;
    let mut footer = vec![0; length as usize];
    file.seek(SeekFrom::End(-8 - i64::from(length))).and_then(|_| file.read_exact(&mut footer)).map_err(failed)?;
    if field_count(&footer).ok_or_else(|| damaged("its footer has no schema"))? > MAX_PARQUET_FIELDS {
        let problem = format!("the schema has more fields than the limit of {MAX_PARQUET_FIELDS}");
        return Err(input.error(problem, "export only those that are needed"));
    }
    ParquetMetaDataReader::decode_metadata(&footer).map_err(|error| explain(input, FilePosition::File, error))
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

fn explain(input: &Input, place: FilePosition, error: ParquetError) -> InputError {
    if let ParquetError::External(cause) = &error
        && let Some(ours) = cause.downcast_ref::<InputError>()
    {
        return InputError::new(&input.name, place, ours.problem(), ours.remedy());
    }
    InputError::damaged(&input.name, place, error)
}
