//! The values of one column, row by row, spelled as a table of text would have them.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use parquet::basic::{ConvertedType, LogicalType, TimeUnit};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl, get_column_reader};
use parquet::data_type::{ByteArray, DataType};
use parquet::errors::{ParquetError, Result};
use parquet::schema::types::{ColumnDescPtr, ColumnDescriptor};

use super::pages::Pages;
use super::{carried, spelling};
use crate::error::{FilePosition, InputError};
use crate::geometry::Geometry;
use crate::limits::{Limit, MAX_RECORD_BYTES, MAX_TEXT_BYTES};
use crate::table::Record;

/// The widest decimal of any writer, Arrow's `decimal256`.
const MAX_DECIMAL_BYTES: usize = 32;

/// A value as the file stores it. Bytes still lie in their page.
enum Value {
    Truth(bool),
    Integer(i64),
    Single(f32),
    Double(f64),
    /// In milliseconds since 1970.
    Moment(i64),
    Bytes(ByteArray),
}

pub struct Cells {
    descriptor: ColumnDescPtr,
    reader: ColumnReader,
    values_in_row: Arc<AtomicU64>,
    /// The definition levels of the last row. An item that is below the highest level is null.
    levels: Vec<i16>,
}

/// The caller names the file and the row.
fn exceeds(limit: Limit) -> ParquetError {
    carried(limit.error(Path::new(""), FilePosition::File))
}

/// The values of the next row that are not null: one at most, unless the column is in a list.
fn next_values<T: DataType>(
    reader: &mut ColumnReaderImpl<T>,
    levels: &mut Vec<i16>,
    value: impl Fn(T::T) -> Value,
) -> Result<Vec<Value>> {
    let mut values = Vec::new();
    let (rows, ..) = reader.read_records(1, Some(levels), Some(&mut Vec::new()), &mut values)?;
    if rows == 0 {
        return Err(ParquetError::EOF("a column has fewer rows than the file".to_owned()));
    }
    if values.len() * size_of::<Value>() > MAX_RECORD_BYTES {
        return Err(exceeds(Limit::Record));
    }
    Ok(values.into_iter().map(value).collect())
}

impl Cells {
    pub fn new(descriptor: ColumnDescPtr, pages: Pages) -> Self {
        let values_in_row = pages.values_in_row.clone();
        Self {
            reader: get_column_reader(descriptor.clone(), Box::new(pages)),
            descriptor,
            values_in_row,
            levels: Vec::new(),
        }
    }

    fn next_values(&mut self) -> Result<Vec<Value>> {
        self.values_in_row.store(0, Relaxed);
        self.levels.clear();
        let levels = &mut self.levels;
        match &mut self.reader {
            ColumnReader::BoolColumnReader(reader) => next_values(reader, levels, Value::Truth),
            ColumnReader::Int32ColumnReader(reader) => {
                next_values(reader, levels, |number| Value::Integer(number.into()))
            }
            ColumnReader::Int64ColumnReader(reader) => next_values(reader, levels, Value::Integer),
            ColumnReader::Int96ColumnReader(reader) => {
                next_values(reader, levels, |moment| Value::Moment(moment.to_millis()))
            }
            ColumnReader::FloatColumnReader(reader) => next_values(reader, levels, Value::Single),
            ColumnReader::DoubleColumnReader(reader) => next_values(reader, levels, Value::Double),
            ColumnReader::ByteArrayColumnReader(reader) => next_values(reader, levels, Value::Bytes),
            ColumnReader::FixedLenByteArrayColumnReader(reader) => {
                next_values(reader, levels, |bytes| Value::Bytes(bytes.into()))
            }
        }
    }

    /// Adds the next row's cell to `record`.
    pub fn read(&mut self, record: &mut Record) -> Result<()> {
        match &self.next_values()?[..] {
            [] => record.push_text(""),
            [value] if self.descriptor.max_rep_level() == 0 => push(record, &self.descriptor, value)?,
            values => {
                let items = joined(values.iter().map(|value| json(&self.descriptor, value)))?;
                record.push_text(&format!("[{items}]"));
            }
        }
        Ok(())
    }

    /// Adds the next row's map to `record` as a JSON object, less the keys whose value is null.
    pub fn read_map(&mut self, values: &mut Self, record: &mut Record) -> Result<()> {
        let entries = self.next_items()?.into_iter().zip(values.next_items()?);
        let members = entries.filter_map(|(key, value)| key.zip(value)).map(|(key, value)| {
            let key = serde_json::Value::from(cell(&self.descriptor, &key)?.raw(0));
            Ok(format!("{key}:{}", json(&values.descriptor, &value)?))
        });
        let members = joined(members)?;
        record.push_text(&if members.is_empty() { members } else { format!("{{{members}}}") });
        Ok(())
    }

    /// The items of the next row's list, with those that are null.
    fn next_items(&mut self) -> Result<Vec<Option<Value>>> {
        let mut values = self.next_values()?.into_iter();
        if self.levels.len() * size_of::<Value>() > MAX_RECORD_BYTES {
            return Err(exceeds(Limit::Record));
        }
        let highest = self.descriptor.max_def_level();
        Ok(self.levels.iter().map(|&level| if level == highest { values.next() } else { None }).collect())
    }

    /// Takes the next row's value, in well-known binary, for the geometry of `record`.
    pub fn read_geometry(&mut self, record: &mut Record) -> Result<()> {
        let geometry = match &self.next_values()?[..] {
            [] => return Ok(()),
            [Value::Bytes(bytes)] if bytes.len() > MAX_RECORD_BYTES => return Err(exceeds(Limit::Record)),
            [Value::Bytes(bytes)] => Geometry::from_binary(bytes.data()),
            _ => Err("it is not well-known binary".to_owned()),
        };
        let unread =
            |cause| InputError::new(Path::new(""), None, format!("the geometry is not read: {cause}"), "correct it");
        record.geometry = geometry.map_err(|cause| carried(unread(cause)))?;
        Ok(())
    }
}

fn cell(column: &ColumnDescriptor, value: &Value) -> Result<Record> {
    let mut cell = Record::default();
    push(&mut cell, column, value)?;
    Ok(cell)
}

fn json(column: &ColumnDescriptor, value: &Value) -> Result<String> {
    let cell = cell(column, value)?;
    let is_bare = cell.is_number(0) || matches!(value, Value::Truth(_));
    Ok(if is_bare { cell.raw(0).to_owned() } else { serde_json::Value::from(cell.raw(0)).to_string() })
}

/// Items with commas between them.
fn joined(items: impl Iterator<Item = Result<String>>) -> Result<String> {
    let mut text = String::new();
    for item in items {
        if !text.is_empty() {
            text.push(',');
        }
        text.push_str(&item?);
        // Many items may refer to one long entry of the dictionary.
        if text.len() > MAX_TEXT_BYTES {
            return Err(exceeds(Limit::Text));
        }
    }
    Ok(text)
}

fn push(record: &mut Record, column: &ColumnDescriptor, value: &Value) -> Result<()> {
    match value {
        Value::Truth(truth) => record.push_text(&truth.to_string()),
        Value::Integer(number) => push_integer(record, column, *number),
        Value::Single(number) => record.push_number(number),
        Value::Double(number) => record.push_float(*number),
        Value::Moment(milliseconds) => record.push_text(&spelling::moment(*milliseconds, 3, false)),
        Value::Bytes(bytes) if bytes.len() > MAX_TEXT_BYTES => return Err(exceeds(Limit::Text)),
        Value::Bytes(bytes) => push_bytes(record, column, bytes.data()),
    }
    Ok(())
}

fn push_integer(record: &mut Record, column: &ColumnDescriptor, number: i64) {
    let digits = |unit: &TimeUnit| match unit {
        TimeUnit::MILLIS => 3,
        TimeUnit::MICROS => 6,
        TimeUnit::NANOS => 9,
    };
    // Older writers give only the converted type.
    let text = match (column.logical_type_ref(), column.converted_type()) {
        (Some(LogicalType::Timestamp(stamp)), _) => {
            spelling::moment(number, digits(&stamp.unit), stamp.is_adjusted_to_u_t_c)
        }
        (Some(LogicalType::Time(time)), _) => spelling::time(number, digits(&time.unit)),
        (_, ConvertedType::TIMESTAMP_MILLIS) => spelling::moment(number, 3, true),
        (_, ConvertedType::TIMESTAMP_MICROS) => spelling::moment(number, 6, true),
        (_, ConvertedType::TIME_MILLIS) => spelling::time(number, 3),
        (_, ConvertedType::TIME_MICROS) => spelling::time(number, 6),
        (_, ConvertedType::DATE) => spelling::date(number),
        (_, ConvertedType::DECIMAL) => {
            return record.push_number(spelling::decimal(number.into(), column.type_scale()));
        }
        // Unsigned numbers are stored in the bits of signed ones.
        (_, ConvertedType::UINT_32) => return record.push_number(number as u32),
        (_, ConvertedType::UINT_64) => return record.push_number(number as u64),
        _ => return record.push_number(number),
    };
    record.push_text(&text);
}

fn push_bytes(record: &mut Record, column: &ColumnDescriptor, bytes: &[u8]) {
    if column.converted_type() == ConvertedType::DECIMAL && bytes.len() <= MAX_DECIMAL_BYTES {
        return record.push_number(spelling::wide_decimal(bytes, column.type_scale()));
    }
    if let (Some(LogicalType::Float16), Ok(bytes)) = (column.logical_type_ref(), bytes.try_into()) {
        return record.push_float(spelling::half_float(u16::from_le_bytes(bytes)));
    }
    if let (Some(LogicalType::Uuid), Ok(bytes)) = (column.logical_type_ref(), bytes.try_into()) {
        return record.push_text(&spelling::uuid(bytes));
    }
    // Some writers do not mark their text. Well-known binary starts with the byte 0 or 1, so it is never taken for
    // that.
    let is_marked = matches!(column.converted_type(), ConvertedType::UTF8 | ConvertedType::ENUM | ConvertedType::JSON);
    match str::from_utf8(bytes) {
        Ok(text) if is_marked || !text.contains(char::is_control) => record.push_text(text),
        _ => record.push_text(&hex::encode(bytes)),
    }
}
