//! silcdb in SQLite: scalar functions and table-valued functions, which `docs/sql.md` lists.
//!
//! The command line links this crate with a bundled SQLite. The loadable extension compiles the same source against
//! the SQLite that loads it.

mod functions;
mod host;
mod lists;
mod plan;
mod roads;
mod session;
mod table;
mod tables;
mod values;

pub use session::Session;

/// Adds every function to a connection. They answer from the database that is attached to the session.
///
/// # Errors
///
/// If SQLite refuses a function, as it does to replace one while a statement is running.
pub fn register(connection: &rusqlite::Connection, session: &Session) -> rusqlite::Result<()> {
    // The extension's entry point calls this straight from C.
    host::contain_panic(|| {
        functions::register(connection, session)?;
        tables::ALL.iter().try_for_each(|definition| table::register(connection, session, definition))
    })
}
