//! What pandas says of a data frame in the metadata, and nowhere else.

use parquet::file::metadata::FileMetaData;
use serde::Deserialize;
use serde_json::value::RawValue;

use crate::error::excerpt;

/// An index of evenly spaced integers, as `set_index("id")` often makes. It is stored in the metadata alone.
#[derive(Deserialize)]
pub struct RangeIndex {
    pub name: String,
    start: i64,
    stop: i64,
    step: i64,
}

#[derive(Deserialize)]
struct Indexes<'a> {
    #[serde(borrow)]
    index_columns: [&'a RawValue; 1],
}

#[derive(Deserialize)]
struct Types {
    columns: Vec<ColumnType>,
}

#[derive(Deserialize)]
struct ColumnType {
    field_name: String,
    numpy_type: String,
}

fn described<'a, T: Deserialize<'a>>(metadata: &'a FileMetaData) -> Option<T> {
    let entry = metadata.key_value_metadata()?.iter().find(|entry| entry.key == "pandas")?;
    serde_json::from_str(entry.value.as_ref()?).ok()
}

/// A sentence for each column of durations. Parquet has no such type, so they are stored as bare integers.
pub fn duration_notes(metadata: &FileMetaData) -> Vec<String> {
    let note = |column: ColumnType| {
        let unit = match column.numpy_type.strip_prefix("timedelta64")? {
            "[s]" => "seconds",
            "[ms]" => "milliseconds",
            "[us]" => "microseconds",
            _ => "nanoseconds",
        };
        Some(format!("The durations in {} are read as numbers of {unit}.", excerpt(&column.field_name)))
    };
    described::<Types>(metadata).into_iter().flat_map(|types| types.columns).filter_map(note).collect()
}

impl RangeIndex {
    /// That of a file, if it has one with a name.
    pub fn of(metadata: &FileMetaData) -> Option<Self> {
        let [index] = described::<Indexes<'_>>(metadata)?.index_columns;
        let index: Self = serde_json::from_str(index.get()).ok()?;
        // Other tools carry the metadata along when they filter the rows, and it is then no longer true.
        let span = i128::from(index.stop) - i128::from(index.start);
        let rows = (span + i128::from(index.step) - i128::from(index.step.signum())).checked_div(index.step.into())?;
        (rows == i128::from(metadata.num_rows())).then_some(index)
    }

    /// The value in a row, counted from 0.
    pub fn value(&self, row: u64) -> i128 {
        i128::from(self.start) + i128::from(self.step) * i128::from(row)
    }
}

/// Whether a column is an index that has no name. In a CSV file its name is empty.
pub fn is_unnamed_index(name: &str) -> bool {
    name.starts_with("__index_level_") && name.ends_with("__")
}
