//! silcdb as a loadable extension of SQLite: the source of `silcdb-sql`, with an entry point.

#[expect(dead_code, reason = "a part of its interface serves the command line alone")]
#[path = "../../sql/src/lib.rs"]
mod sql;

use std::ffi::{c_char, c_int};

use rusqlite::{Connection, ffi};

/// What SQLite calls on loading the library.
///
/// # Safety
///
/// The arguments must be those that SQLite passes to the entry point of an extension.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sqlite3_extension_init(
    connection: *mut ffi::sqlite3,
    message: *mut *mut c_char,
    routines: *mut ffi::sqlite3_api_routines,
) -> c_int {
    let register = |connection: Connection| sql::register(&connection, &sql::Session::default()).map(|()| false);
    // SAFETY: the caller has promised what this needs.
    unsafe { Connection::extension_init2(connection, message, routines, register) }
}
