//! What makes a lazy iterator a table-valued function. Its arguments are hidden columns after the visible ones.
//!
//! For an `OR`, SQLite may make one call for each branch, and drop the rows whose primary key it has seen. So that key
//! is the arguments of the call with the number of the row. They are the last two hidden columns, and the number
//! goes by the name `rowid`.
#![allow(unsafe_code)]

use std::borrow::Cow;
use std::ffi::{CStr, CString, c_int};

use rusqlite::types::{Value, ValueRef};
use rusqlite::vtab::{Context, Filters, IndexInfo, Module, VTab, VTabConfig, VTabConnection, VTabCursor};
use rusqlite::{Connection, Result, ffi};
use silcdb::Searcher;
use silcdb_host::Table as Results;

use super::host::{Host, contain_panic, drop_quietly};
use super::plan::{self, Plan};
use super::session::{Session, Statement};
use super::values::{self, refusal};

/// One table-valued function.
pub struct Definition {
    pub name: &'static str,
    pub columns: &'static [&'static str],
    /// The column in whose order the rows come.
    pub sorted_by: Option<usize>,
    pub arguments: &'static [&'static str],
    /// So many arguments must be given, and there are no rows if one of them is NULL. The others are NULL by default.
    pub required: usize,
    pub start: fn(&Searcher, &[ValueRef<'_>]) -> Result<Results>,
}

impl Definition {
    fn schema(&self) -> String {
        let visible = self.columns.iter().map(|name| format!("\"{name}\""));
        let hidden = self.arguments.iter().chain(&["silc_call", "rowid"]).map(|name| format!("\"{name}\" HIDDEN"));
        let columns: Vec<String> = visible.chain(hidden).collect();
        format!("CREATE TABLE x({}, PRIMARY KEY (silc_call, \"rowid\")) WITHOUT ROWID", columns.join(", "))
    }
}

/// A function, and what it answers from.
#[derive(Clone)]
struct Function {
    definition: &'static Definition,
    session: Session,
    host: Host,
}

pub fn register(connection: &Connection, session: &Session, definition: &'static Definition) -> Result<()> {
    const MODULE: Module<Table> = Module::eponymous_only_module();
    let function = Function { definition, session: session.clone(), host: Host::new(connection) };
    connection.create_module(definition.name, &MODULE, Some(function))
}

#[repr(C)]
struct Table {
    base: ffi::sqlite3_vtab,
    function: Function,
}

// SAFETY: the struct is `repr(C)` and starts with SQLite's own.
unsafe impl VTab<'_> for Table {
    type Aux = Function;
    type Cursor = Cursor;

    fn connect(
        connection: &mut VTabConnection,
        aux: Option<&Self::Aux>,
        _: &[u8],
        _: &[u8],
        _: &[u8],
        _: &[&[u8]],
    ) -> Result<(Cow<'static, CStr>, Self)> {
        contain_panic(|| {
            let function = aux.cloned().ok_or_else(|| refusal("a table was registered without its definition"))?;
            connection.config(VTabConfig::Innocuous)?;
            let schema = CString::new(function.definition.schema())?;
            Ok((schema.into(), Self { base: ffi::sqlite3_vtab::default(), function }))
        })
    }

    /// SQLite's `xBestIndex`, which it calls while it prepares a statement, once for each plan that it weighs.
    fn best_index(&self, offer: &mut IndexInfo) -> Result<bool> {
        contain_panic(|| plan::choose(self.function.definition, offer))
    }

    fn open(&mut self) -> Result<Cursor> {
        Ok(Cursor {
            base: ffi::sqlite3_vtab_cursor::default(),
            function: self.function.clone(),
            arguments: Vec::new(),
            rows: None,
            row: None,
            number: 0,
            _statement: self.function.session.start_statement(),
        })
    }
}

#[repr(C)]
struct Cursor {
    base: ffi::sqlite3_vtab_cursor,
    function: Function,
    arguments: Vec<Value>,
    rows: Option<Results>,
    row: Option<Vec<Value>>,
    /// The number of that row in its call, from 1.
    number: i64,
    _statement: Statement,
}

impl Cursor {
    fn start(&mut self, plan: Plan, values: &Filters<'_>) -> Result<()> {
        let Definition { name, arguments: names, required, start, .. } = *self.function.definition;
        self.rows = None;
        self.number = 0;
        // The planner could not refuse this plan, which might never have been run. Now it is.
        if !(0..required).all(|argument| plan.gives(argument)) {
            return Err(refusal(format_args!(
                "write {name}({}) at least, after any table that gives an argument",
                names[..required].join(", ")
            )));
        }
        // SQLite passes only the arguments that the plan gives, in their order. The others become NULL.
        let mut values = values.iter();
        let value_of = |argument| plan.gives(argument).then(|| values.next()).flatten().unwrap_or(ValueRef::Null);
        let arguments: Vec<ValueRef<'_>> = (0..names.len()).map(value_of).collect();
        // NULL equals nothing, so SQLite's own test would drop every row.
        if let Some(argument) = (required..names.len()).find(|&at| plan.retests(at) && arguments[at] == ValueRef::Null)
        {
            return Err(refusal(format_args!(
                "SQLite cannot pass NULL as {} beside so many conditions on {name}; give a value",
                names[argument]
            )));
        }
        if !arguments[..required].contains(&ValueRef::Null) {
            self.rows = Some(self.function.session.with(|searcher| start(searcher, &arguments))?);
        }
        self.arguments = arguments.into_iter().map(|value| Value::try_from(value).unwrap_or(Value::Null)).collect();
        self.advance()
    }

    fn advance(&mut self) -> Result<()> {
        self.row = None;
        // An iterator that fails or panics is not put back.
        if let Some(mut rows) = self.rows.take() {
            let row = rows.rows.next().transpose().map_err(refusal)?;
            self.row = row.map(|row| row.into_iter().map(values::from_cell).collect());
            self.rows = Some(rows);
        }
        self.number += 1;
        Ok(())
    }

    fn cell(&self, column: usize) -> Cow<'_, Value> {
        let visible = self.function.definition.columns.len();
        let stored = match column.checked_sub(visible) {
            None => self.row.as_ref().and_then(|row| row.get(column)),
            Some(hidden) if hidden < self.arguments.len() => self.arguments.get(hidden),
            // `silc_call` and `rowid`, which together are the primary key.
            Some(hidden) if hidden == self.arguments.len() => {
                return Cow::Owned(format!("{:?}", self.arguments).into());
            }
            Some(_) => return Cow::Owned(self.number.into()),
        };
        Cow::Borrowed(stored.unwrap_or(&Value::Null))
    }
}

impl Drop for Cursor {
    fn drop(&mut self) {
        // The rows may be the last to hold a database, whose back end is the host's code.
        drop_quietly(self.rows.take());
    }
}

// SAFETY: the struct is `repr(C)` and starts with SQLite's own.
unsafe impl VTabCursor for Cursor {
    /// SQLite's `xFilter`, which starts one call of the function. In a join, it comes once for each outer row.
    fn filter(&mut self, plan: c_int, _: Option<&str>, values: &Filters<'_>) -> Result<()> {
        // SAFETY: only the connection that the table was registered with calls its cursors.
        unsafe { self.function.host.serve(|| self.start(Plan::from_number(plan), values)) }
    }

    fn next(&mut self) -> Result<()> {
        // SAFETY: as in `filter`.
        unsafe { self.function.host.serve(|| self.advance()) }
    }

    fn eof(&self) -> bool {
        self.row.is_none()
    }

    fn column(&self, context: &mut Context, column: c_int) -> Result<()> {
        contain_panic(|| context.set_result(&*self.cell(column as usize)))
    }

    fn rowid(&self) -> Result<i64> {
        Ok(self.number)
    }
}
