//! Row cursors.

use std::ffi::{CString, c_char};
use std::mem::MaybeUninit;
use std::ptr;

use parking_lot::Mutex;
use silcdb_host::{Table, Value};

use crate::handles::{Handles, exclusively, place_for, place_for_handle};
use crate::status::{Status, misuse, serve};

/// What a value is.
#[repr(C)]
#[derive(Clone, Copy)]
pub enum CellType {
    SilcdbNull = 0,
    SilcdbInteger = 1,
    SilcdbReal = 2,
    SilcdbText = 3,
}

/// One value of a row. A key is an integer or text, as its network or set has them.
#[repr(C)]
pub struct Cell {
    /// Which member holds the value.
    kind: CellType,
    integer: i64,
    real: f64,
    /// It ends with NUL. Only the value of an attribute can hold another.
    text: *const c_char,
    /// The bytes of the text before the NUL.
    length: usize,
}

// SAFETY: the text belongs to the cursor that holds the cell.
unsafe impl Send for Cell {}

struct Position {
    table: Table,
    names: Vec<CString>,
    /// The present row, and what its cells point into.
    cells: Vec<Cell>,
    values: Vec<Value>,
}

/// The results of a query, each found when it is asked for. They are those of the searcher's commit.
pub struct Cursor(Mutex<Position>);

pub static CURSORS: Handles<Cursor> = Handles::new("row cursor");

impl Cursor {
    pub fn new(table: Table) -> Self {
        let names = table.columns.iter().map(|&name| CString::new(name).unwrap_or_default()).collect();
        Self(Mutex::new(Position { table, names, cells: Vec::new(), values: Vec::new() }))
    }

    /// Ends a call that has notes for a host which may not want them.
    pub fn give_notes(out: Option<&mut MaybeUninit<*mut Self>>, status: Status, notes: Vec<String>) -> Status {
        if out.is_none() || status != Status::SilcdbOk {
            let _ = place_for_handle(out);
            return status;
        }
        let rows = notes.into_iter().map(|note| Ok(vec![Value::Text(note)]));
        CURSORS.open(out, || Ok(Self::new(Table { columns: &["note"], rows: Box::new(rows) })))
    }
}

fn cell_of(value: &mut Value) -> Cell {
    let null = Cell { kind: CellType::SilcdbNull, integer: 0, real: 0.0, text: ptr::null(), length: 0 };
    match value {
        Value::Null => null,
        Value::Integer(integer) => Cell { kind: CellType::SilcdbInteger, integer: *integer, ..null },
        Value::Real(real) => Cell { kind: CellType::SilcdbReal, real: *real, ..null },
        Value::Text(text) => {
            let length = text.len();
            text.push('\0');
            Cell { kind: CellType::SilcdbText, text: text.as_ptr().cast(), length, ..null }
        }
    }
}

/// Moves to the next row, and gives its values: one for each column, valid until the next row or until the cursor is
/// freed. Returns `SILCDB_DONE` after the last row, and after a failure.
#[unsafe(no_mangle)]
pub extern "C" fn silcdb_rows_next(rows: *mut Cursor, values: Option<&mut MaybeUninit<*const Cell>>) -> Status {
    let mut has_ended = false;
    let status = serve(|| {
        let out = place_for(values)?.write(ptr::null());
        let cursor = CURSORS.get(rows)?;
        let Position { table, cells, values, .. } = &mut *exclusively(&cursor.0)?;
        let Some(row) = table.rows.next().transpose()? else {
            has_ended = true;
            return Ok(());
        };
        *values = row;
        cells.clear();
        cells.extend(values.iter_mut().map(cell_of));
        *out = cells.as_ptr();
        Ok(())
    });
    if has_ended { Status::SilcdbDone } else { status }
}

/// Gives the number of columns.
#[unsafe(no_mangle)]
pub extern "C" fn silcdb_rows_columns(rows: *const Cursor, count: Option<&mut MaybeUninit<usize>>) -> Status {
    serve(|| {
        place_for(count)?.write(exclusively(&CURSORS.get(rows)?.0)?.names.len());
        Ok(())
    })
}

/// Gives the name of a column, counted from 0. It is valid until the cursor is freed.
#[unsafe(no_mangle)]
pub extern "C" fn silcdb_rows_column_name(
    rows: *const Cursor,
    column: usize,
    name: Option<&mut MaybeUninit<*const c_char>>,
) -> Status {
    serve(|| {
        let cursor = CURSORS.get(rows)?;
        let position = exclusively(&cursor.0)?;
        let found = position.names.get(column).ok_or_else(|| misuse(format!("the rows have no column {column}")))?;
        place_for(name)?.write(found.as_ptr());
        Ok(())
    })
}

/// Frees a cursor, or does nothing for NULL.
#[unsafe(no_mangle)]
pub extern "C" fn silcdb_rows_free(rows: *mut Cursor) -> Status {
    CURSORS.close(rows)
}
