//! A file of results, which appears whole or not at all.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;
use std::time::Duration;

use silcdb::StorageError;
use silcdb_engine::Destination;

use crate::arguments::check_distinct;
use crate::failure::{Failure, Result};

const BUFFER_BYTES: usize = 64 << 10;

pub fn has_ending(path: &Path, ending: &str) -> bool {
    path.extension().is_some_and(|own| own.eq_ignore_ascii_case(ending))
}

/// Gives `fill` the file, and a folder beside it for temporary ones. The system's own is often in memory.
pub fn write_file(
    path: &Path,
    database: &Path,
    fill: impl FnOnce(&mut BufWriter<File>, &Path) -> Result<()>,
) -> Result<()> {
    check_distinct(path, [database])?;
    let unwritable = |error| match error {
        StorageError::Io(error) => Failure::writing(path, error),
        error => Failure::writing(path, io::Error::other(error)),
    };
    let destination = Destination::replacing(path, Duration::ZERO).map_err(unwritable)?;
    let draft = destination.new_file().map_err(unwritable)?;
    let write = || {
        let mut file = BufWriter::with_capacity(BUFFER_BYTES, File::create(draft.path())?);
        fill(&mut file, draft.path().parent().unwrap_or(path))?;
        file.flush()?;
        Ok(file.get_ref().sync_all()?)
    };
    write().map_err(|failure| match failure {
        Failure::Output(error) => Failure::writing(path, error),
        failure => failure,
    })?;
    if destination.publish(draft).map_err(unwritable)? {
        Ok(())
    } else {
        Err(Failure::writing(path, io::ErrorKind::AlreadyExists.into()))
    }
}
