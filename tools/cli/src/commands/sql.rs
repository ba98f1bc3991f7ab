//! `sql`.

use std::path::{Path, PathBuf};

use clap::Args;
use rusqlite::fallible_iterator::FallibleIterator;
use rusqlite::{Connection, Statement, types::ValueRef};
use silcdb_formats::output::Cell;
use silcdb_formats::{InputError, source};
use silcdb_sql::Session;

use crate::Run;
use crate::arguments::{OutputArguments, SnapArguments, WaitArguments, check_distinct};
use crate::batch::{Batch, CostArguments};
use crate::failure::{Failure, Result};

/// Run SQL in SQLite, with the database attached
#[derive(Args)]
#[command(mut_arg("explain", |flag| flag.hide(true).conflicts_with("sql")), mut_arg("threads", |flag| flag.hide(true)))]
pub struct Sql {
    /// The database
    db: PathBuf,
    /// The statements, or - to read them from standard input
    #[arg(allow_hyphen_values = true)]
    sql: String,
    /// A SQLite database with tables of your own [default: an empty one in memory]
    #[arg(long, value_name = "FILE")]
    sqlite: Option<PathBuf>,
    /// Let the statements change roads and refresh the indexes
    #[arg(long, conflicts_with = "warm")]
    write: bool,
    #[command(flatten)]
    output: OutputArguments,
    /// How far from a road a position may be [default: 500 m, or any distance in the plane]
    #[arg(long, value_name = "DISTANCE", value_parser = crate::quantities::parse_distance)]
    max_snap: Option<f64>,
    /// Put positions only on roads of the largest strong component, within which every route exists
    #[arg(long)]
    largest_component: bool,
    #[command(flatten)]
    cost: CostArguments,
    #[command(flatten)]
    wait: WaitArguments,
}

/// An error quotes so many characters of the statement, from the place at fault.
const QUOTED_CHARACTERS: usize = 40;

fn refused(error: rusqlite::Error) -> Failure {
    Failure::Message(match error {
        rusqlite::Error::SqlInputError { msg, sql, offset, .. } => {
            let place =
                sql.get(offset as usize..).unwrap_or_default().chars().take(QUOTED_CHARACTERS).collect::<String>();
            format!("{msg}, at {place:?}; correct the statement")
        }
        other => other.to_string().trim_start_matches("silcdb: ").to_owned(),
    })
}

fn cell(value: ValueRef<'_>) -> Cell<'_> {
    match value {
        ValueRef::Null => Cell::Empty,
        ValueRef::Integer(number) => Cell::Integer(number),
        ValueRef::Real(number) => number.into(),
        ValueRef::Text(text) => Cell::Text(String::from_utf8_lossy(text)),
        ValueRef::Blob(bytes) => Cell::Text(bytes.iter().map(|byte| format!("{byte:02x}")).collect()),
    }
}

impl Sql {
    fn text(&self) -> Result<String> {
        let path = Path::new(&self.sql);
        if self.sql != "-" {
            return Ok(self.sql.clone());
        }
        Ok(std::io::read_to_string(source::open_text(path, None)?)
            .map_err(|error| InputError::from_io(path, None, error))?)
    }

    fn execute(&self, batch: &mut Batch<'_>, session: &Session, mut statement: Statement<'_>) -> Result<()> {
        // A statement that changes nothing can be run twice.
        if statement.readonly() && statement.column_count() > 0 && self.cost.is_warm() {
            statement.raw_query().map(|_| Ok(())).count().map_err(refused)?;
        }
        let columns = statement.column_count();
        let mut writer = (columns > 0).then(|| self.output.writer(&statement.column_names())).transpose()?;
        let mut rows = statement.raw_query();
        let before = session.total_cost();
        batch.start_query();
        while let Some(row) = batch.timed(|| rows.next()).map_err(refused)? {
            let cells: Vec<_> = (0..columns).map(|column| cell(row.get_ref_unwrap(column))).collect();
            if let Some(writer) = &mut writer {
                writer.write(&cells)?;
            }
        }
        batch.end_query();
        batch.add_cost(session.total_cost().since(before));
        if let Some(writer) = &mut writer {
            writer.finish()?;
        }
        Ok(())
    }
}

impl Run for Sql {
    fn database(&self) -> Option<&Path> {
        Some(&self.db)
    }

    fn run(&self) -> Result<()> {
        self.sqlite.iter().try_for_each(|file| check_distinct(file, [&*self.db]))?;
        let snap = SnapArguments::without_skipping(self.max_snap, self.largest_component);
        let mut batch =
            self.cost.open_with(self.wait.options().read_only(!self.write), &self.db, self.sqlite.as_deref(), snap)?;
        let session = Session::default();
        let text = self.text()?;
        let connection =
            self.sqlite.as_ref().map_or_else(Connection::open_in_memory, Connection::open).map_err(refused)?;
        silcdb_sql::register(&connection, &session).map_err(refused)?;
        session.attach(batch.searcher());
        if self.write {
            session.allow_changes(batch.database.clone());
        }
        // Each statement warms the pool for itself, outside the counts.
        batch.end_warming();
        let mut statements = rusqlite::Batch::new(&connection, &text);
        while let Some(statement) = statements.next().map_err(refused)? {
            self.execute(&mut batch, &session, statement)?;
        }
        batch.finish()
    }
}
