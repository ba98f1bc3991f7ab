//! What makes a lazy iterator a table-valued function. Its arguments are hidden columns after the visible ones.
#![allow(unsafe_code)]

use std::borrow::Cow;
use std::ffi::{CStr, CString, c_int};

use rusqlite::types::{Value, ValueRef};
use rusqlite::vtab::{
    Context, Filters, IndexConstraintOp, IndexInfo, Module, VTab, VTabConfig, VTabConnection, VTabCursor,
};
use rusqlite::{Connection, Result, ffi};
use silcdb::Searcher;

use super::{Session, values::refusal};

pub type Rows = Box<dyn Iterator<Item = silcdb::Result<Vec<Value>>> + Send>;

/// One table-valued function.
pub struct Definition {
    pub name: &'static str,
    pub columns: &'static [&'static str],
    /// The column in whose order the rows come.
    pub sorted_by: Option<usize>,
    pub arguments: &'static [&'static str],
    /// So many arguments must be given, and there are no rows if one of them is NULL. The others are NULL by default.
    pub required: usize,
    pub start: fn(&Searcher, &[ValueRef<'_>]) -> Result<Rows>,
}

pub fn register(connection: &Connection, session: &Session, definition: &'static Definition) -> Result<()> {
    const MODULE: Module<Table> = Module::eponymous_only_module();
    connection.create_module(definition.name, &MODULE, Some((session.clone(), definition)))
}

#[repr(C)]
struct Table {
    base: ffi::sqlite3_vtab,
    session: Session,
    definition: &'static Definition,
}

// SAFETY: the struct is `repr(C)` and starts with SQLite's own.
unsafe impl VTab<'_> for Table {
    type Aux = (Session, &'static Definition);
    type Cursor = Cursor;

    fn connect(
        connection: &mut VTabConnection,
        aux: Option<&Self::Aux>,
        _: &[u8],
        _: &[u8],
        _: &[u8],
        _: &[&[u8]],
    ) -> Result<(Cow<'static, CStr>, Self)> {
        let (session, definition) =
            aux.cloned().ok_or_else(|| refusal("a table was registered without its definition"))?;
        connection.config(VTabConfig::Innocuous)?;
        let visible = definition.columns.iter().map(|name| format!("\"{name}\""));
        let columns: Vec<String> =
            visible.chain(definition.arguments.iter().map(|name| format!("\"{name}\" HIDDEN"))).collect();
        let schema = CString::new(format!("CREATE TABLE x({})", columns.join(", ")))?;
        Ok((schema.into(), Self { base: ffi::sqlite3_vtab::default(), session, definition }))
    }

    /// The plan's number has one bit for each argument that is given.
    fn best_index(&self, plan: &mut IndexInfo) -> Result<bool> {
        let Definition { name, columns, arguments, required, sorted_by, .. } = *self.definition;
        let (mut given, mut count) = (0, 0);
        for argument in 0..arguments.len() {
            let is_equality = |operator| operator == IndexConstraintOp::SQLITE_INDEX_CONSTRAINT_EQ;
            let on_it = plan
                .constraints()
                .enumerate()
                .filter(|(_, on)| on.column() as usize == columns.len() + argument && is_equality(on.operator()));
            match on_it.map(|(index, on)| (!on.is_usable(), index)).min() {
                Some((false, index)) => {
                    (given, count) = (given | 1 << argument, count + 1);
                    plan.constraint_usage(index).set_argv_index(count);
                    plan.constraint_usage(index).set_omit(true);
                }
                // The argument comes from a table that this plan would read later.
                Some(_) => return Ok(false),
                None if argument < required => {
                    return Err(refusal(format_args!("write {name}({}) at least", arguments[..required].join(", "))));
                }
                None => {}
            }
        }
        // Without this, ORDER BY would read all rows before LIMIT saw one.
        let is_sorted = plan.order_bys().all(|by| Some(by.column() as usize) == sorted_by && !by.is_order_by_desc());
        plan.set_order_by_consumed(is_sorted);
        plan.set_idx_num(given);
        plan.set_estimated_cost(1000.0);
        Ok(true)
    }

    fn open(&mut self) -> Result<Cursor> {
        let (base, rows, row, arguments) = Default::default();
        Ok(Cursor { base, session: self.session.clone(), definition: self.definition, rows, row, arguments, number: 0 })
    }
}

#[repr(C)]
struct Cursor {
    base: ffi::sqlite3_vtab_cursor,
    session: Session,
    definition: &'static Definition,
    arguments: Vec<Value>,
    rows: Option<Rows>,
    row: Option<Vec<Value>>,
    number: i64,
}

// SAFETY: the struct is `repr(C)` and starts with SQLite's own.
unsafe impl VTabCursor for Cursor {
    fn filter(&mut self, given: c_int, _: Option<&str>, values: &Filters<'_>) -> Result<()> {
        let (definition, mut values) = (self.definition, values.iter());
        let argument = |index| (given >> index & 1 == 1).then(|| values.next()).flatten().unwrap_or(ValueRef::Null);
        let arguments: Vec<ValueRef<'_>> = (0..definition.arguments.len()).map(argument).collect();
        (self.rows, self.number) = (None, 0);
        if !arguments[..definition.required].contains(&ValueRef::Null) {
            self.rows = Some(self.session.with(|searcher| (definition.start)(searcher, &arguments))?);
        }
        self.arguments = arguments.into_iter().map(|value| Value::try_from(value).unwrap_or(Value::Null)).collect();
        self.next()
    }

    fn next(&mut self) -> Result<()> {
        self.row = self.rows.as_mut().and_then(Iterator::next).transpose().map_err(refusal)?;
        self.number += 1;
        Ok(())
    }

    fn eof(&self) -> bool {
        self.row.is_none()
    }

    fn column(&self, context: &mut Context, column: c_int) -> Result<()> {
        context
            .set_result(self.row.iter().flatten().chain(&self.arguments).nth(column as usize).unwrap_or(&Value::Null))
    }

    fn rowid(&self) -> Result<i64> {
        Ok(self.number)
    }
}
