//! `cloud import`.

use std::path::{Path, PathBuf};

use clap::Args;
use silcdb_cloud::{Error, ImportOptions};
use silcdb_formats::InputError;
use silcdb_formats::cloud::PointFile;

use crate::arguments::{TableArguments, check_distinct, output_path};
use crate::failure::{Failure, Result};
use crate::{Run, quantities::parse_bytes, terminal::note};

/// Make a database from a file of points, which count from 0 in the file's order
#[derive(Args)]
pub struct Import {
    /// The database to make
    #[arg(value_parser = output_path())]
    db: PathBuf,
    /// PLY, LAS, LAZ, XYZ, or a table with the columns x, y and z
    file: PathBuf,
    /// The most memory to use; points beyond it are sorted on disk
    #[arg(long, value_name = "SIZE", default_value = "128MiB", value_parser = parse_bytes)]
    memory: u64,
    /// The most points in a leaf of the octree
    #[arg(long, value_name = "POINTS", default_value_t = ImportOptions::default().bucket)]
    bucket: u32,
    /// A power of two from 1024 to 65536
    #[arg(long, value_name = "BYTES", default_value_t = ImportOptions::default().page_size)]
    page_size: usize,
    /// Replace the database if it exists
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    table: TableArguments,
}

impl Run for Import {
    fn database(&self) -> Option<&Path> {
        Some(&self.db)
    }

    fn run(&self) -> Result<()> {
        check_distinct(&self.db, [&*self.file])?;
        let mut options = ImportOptions::default();
        options.memory = self.memory;
        options.bucket = self.bucket;
        options.page_size = self.page_size;
        options.replace = self.force;
        let explain = |error, place| match (error, place) {
            (Error::AlreadyExists, _) => Failure::from(silcdb::Error::AlreadyExists(self.db.clone())),
            (Error::Invalid(reason), Some(place)) => InputError::refused(&self.file, place, reason).into(),
            (error, _) => error.into(),
        };
        let mut file = PointFile::open(&self.file, &self.table.options())?;
        let mut import = silcdb_cloud::Import::new(&self.db, file.properties.clone(), options)
            .map_err(|error| explain(error, None))?;
        while let Some((position, values)) = file.next_point()? {
            import.push(position, values).map_err(|error| explain(error, Some(file.place())))?;
        }
        import.finish().map_err(|error| explain(error, Some(silcdb_formats::FilePosition::File)))?;

        note!("Imported {} into {}", self.file.display(), self.db.display());
        let (lines, _) = super::describe(&super::open(&self.db)?.info());
        lines.iter().for_each(|(name, value)| note!("  {name:12} {value}"));
        file.notes.iter().for_each(|line| note!("{line}"));
        Ok(())
    }
}
