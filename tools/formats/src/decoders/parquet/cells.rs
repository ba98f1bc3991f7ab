//! The values of one column, row by row, spelled as a table of text would have them.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use parquet::basic::{ConvertedType, LogicalType, TimeUnit};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl, get_column_reader};
use parquet::data_type::{ByteArray, DataType};
use parquet::errors::{ParquetError, Result};
use parquet::record::Field;
use parquet::schema::types::{ColumnDescPtr, ColumnDescriptor};

use super::carried;
use super::pages::Pages;
use crate::error::{InputError, Place};
use crate::geometry::Geometry;
use crate::limits::{Limit, MAX_RECORD_BYTES, MAX_TEXT_BYTES};
use crate::table::Record;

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
}

/// The caller names the file and the row.
fn exceeds(limit: Limit) -> ParquetError {
    carried(limit.error(Path::new(""), Place::File))
}

/// The values of the next row that are not null: one at most, unless the column is in a list.
fn next_values<T: DataType>(reader: &mut ColumnReaderImpl<T>, value: impl Fn(T::T) -> Value) -> Result<Vec<Value>> {
    let mut values = Vec::new();
    let (rows, ..) = reader.read_records(1, Some(&mut Vec::new()), Some(&mut Vec::new()), &mut values)?;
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
        Self { reader: get_column_reader(descriptor.clone(), Box::new(pages)), descriptor, values_in_row }
    }

    fn next_values(&mut self) -> Result<Vec<Value>> {
        self.values_in_row.store(0, Relaxed);
        match &mut self.reader {
            ColumnReader::BoolColumnReader(reader) => next_values(reader, Value::Truth),
            ColumnReader::Int32ColumnReader(reader) => next_values(reader, |number| Value::Integer(number.into())),
            ColumnReader::Int64ColumnReader(reader) => next_values(reader, Value::Integer),
            ColumnReader::Int96ColumnReader(reader) => next_values(reader, |moment| Value::Moment(moment.to_millis())),
            ColumnReader::FloatColumnReader(reader) => next_values(reader, Value::Single),
            ColumnReader::DoubleColumnReader(reader) => next_values(reader, Value::Double),
            ColumnReader::ByteArrayColumnReader(reader) => next_values(reader, Value::Bytes),
            ColumnReader::FixedLenByteArrayColumnReader(reader) => {
                next_values(reader, |bytes| Value::Bytes(bytes.into()))
            }
        }
    }

    /// Adds the next row's cell to `record`.
    pub fn read(&mut self, record: &mut Record) -> Result<()> {
        match &self.next_values()?[..] {
            [] => record.push_text(""),
            [value] if self.descriptor.max_rep_level() == 0 => push(record, &self.descriptor, value)?,
            values => record.push_text(&json_array(&self.descriptor, values)?),
        }
        Ok(())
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

fn json_array(column: &ColumnDescriptor, values: &[Value]) -> Result<String> {
    let mut items = Vec::new();
    let mut bytes = 0;
    for value in values {
        let mut cell = Record::default();
        push(&mut cell, column, value)?;
        let is_bare = cell.is_number(0) || matches!(value, Value::Truth(_));
        items.push(if is_bare { cell.raw(0).to_owned() } else { serde_json::Value::from(cell.raw(0)).to_string() });
        // Many items may refer to one long entry of the dictionary.
        bytes += cell.text_bytes();
        if bytes > MAX_TEXT_BYTES {
            return Err(exceeds(Limit::Text));
        }
    }
    Ok(format!("[{}]", items.join(",")))
}

fn push(record: &mut Record, column: &ColumnDescriptor, value: &Value) -> Result<()> {
    match value {
        Value::Truth(truth) => record.push_text(&truth.to_string()),
        Value::Integer(number) => push_integer(record, column, *number),
        Value::Single(number) => record.push_number(number),
        Value::Double(number) => record.push_float(*number),
        Value::Moment(milliseconds) => record.push_text(&Field::TimestampMillis(*milliseconds).to_string()),
        Value::Bytes(bytes) if bytes.len() > MAX_TEXT_BYTES => return Err(exceeds(Limit::Text)),
        Value::Bytes(bytes) => push_bytes(record, column, bytes.data()),
    }
    Ok(())
}

fn push_integer(record: &mut Record, column: &ColumnDescriptor, number: i64) {
    let is_in_nanoseconds =
        matches!(column.logical_type_ref(), Some(LogicalType::Timestamp(stamp)) if stamp.unit == TimeUnit::NANOS);
    let moment = match column.converted_type() {
        _ if is_in_nanoseconds => Field::TimestampMicros(number / 1000),
        ConvertedType::TIMESTAMP_MICROS => Field::TimestampMicros(number),
        ConvertedType::TIMESTAMP_MILLIS => Field::TimestampMillis(number),
        ConvertedType::DATE => Field::Date(number as i32),
        ConvertedType::DECIMAL => return record.push_number(decimal(number.into(), column.type_scale())),
        // Unsigned numbers are stored in the bits of signed ones.
        ConvertedType::UINT_32 => return record.push_number(number as u32),
        ConvertedType::UINT_64 => return record.push_number(number as u64),
        _ => return record.push_number(number),
    };
    record.push_text(&moment.to_string());
}

fn push_bytes(record: &mut Record, column: &ColumnDescriptor, bytes: &[u8]) {
    if column.converted_type() == ConvertedType::DECIMAL && bytes.len() <= size_of::<i128>() {
        // Two's complement, most significant byte first.
        let sign = if bytes.first().is_some_and(|first| first & 0x80 != 0) { -1 } else { 0 };
        let number = bytes.iter().fold(sign, |number: i128, &byte| number << 8 | i128::from(byte));
        return record.push_number(decimal(number, column.type_scale()));
    }
    // Some writers do not mark their text. Well-known binary starts with the byte 0 or 1, so it is never taken for that.
    let is_marked = matches!(column.converted_type(), ConvertedType::UTF8 | ConvertedType::ENUM | ConvertedType::JSON);
    match str::from_utf8(bytes) {
        Ok(text) if is_marked || !text.contains(char::is_control) => record.push_text(text),
        _ => record.push_text(&hex::encode(bytes)),
    }
}

/// The digits of `number` with the last `scale` of them after the point, less any zeros at the end.
fn decimal(number: i128, scale: i32) -> String {
    let scale = scale.clamp(0, 100) as usize;
    let digits = format!("{:0>width$}", number.unsigned_abs(), width = scale + 1);
    let (whole, fraction) = digits.split_at(digits.len() - scale);
    let sign = if number < 0 { "-" } else { "" };
    format!("{sign}{whole}.{}", fraction.trim_end_matches('0')).trim_end_matches('.').to_owned()
}
