//! `export`.

use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum};
use silcdb::{Index, Options, Searcher};
use silcdb_engine::ScratchFolder;
use silcdb_export::ExportError;

use super::info::describe_rules;
use crate::failure::{Failure, Result};
use crate::{Run, arguments::output_path, quantities::counted, terminal::note};

/// Write the network and its oracles as tables for PostgreSQL or sled
#[derive(Args)]
pub struct Export {
    /// The database
    db: PathBuf,
    /// The folder to make, which appears only when it is complete
    #[arg(long, short, value_name = "DIR", value_parser = output_path())]
    out: PathBuf,
    /// What is to hold the tables
    #[arg(long, visible_alias = "format", default_value = "csv", ignore_case = true)]
    to: Target,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Target {
    /// CSV files for PostgreSQL's COPY, with a script that loads them
    #[value(alias = "postgres", alias = "postgresql")]
    Csv,
    /// A sled database
    Sled,
}

impl Run for Export {
    fn database(&self) -> Option<&Path> {
        Some(&self.db)
    }

    fn run(&self) -> Result<()> {
        let searcher = Options::new().read_only(true).open(&self.db)?.searcher();
        ScratchFolder::sweep(&self.out, "export");
        let is_empty = self.out.read_dir().is_ok_and(|mut entries| entries.next().is_none());
        if self.out.exists() && !is_empty {
            return Err(Failure::Message(format!(
                "{} already exists; remove it, or name a new folder",
                self.out.display()
            )));
        }
        let unwritable = |error| Failure::writing(&self.out, error);
        let out = std::path::absolute(&self.out).map_err(unwritable)?;
        // The draft lies inside the folder if that exists, and otherwise beside it, so that a rename can move it.
        let parent = if is_empty { &out } else { out.parent().unwrap_or(&out) };
        let scratch = std::fs::create_dir_all(parent).and_then(|()| ScratchFolder::new(parent, "export"));
        let scratch = scratch.map_err(unwritable)?;
        let draft = scratch.join("draft");
        std::fs::create_dir(&draft).map_err(unwritable)?;
        let export = match self.to {
            Target::Csv => silcdb_export::to_postgres,
            Target::Sled => silcdb_export::to_sled,
        };
        let summary = export(&searcher, &draft).map_err(|error| match error {
            ExportError::Read(error) => error.into(),
            ExportError::Write(error) => unwritable(error),
        })?;
        // A folder that exists is kept, since a shell may stand in it.
        let move_in = |entry: std::io::Result<std::fs::DirEntry>| {
            entry.and_then(|entry| std::fs::rename(entry.path(), out.join(entry.file_name())))
        };
        let moved = if is_empty {
            draft.read_dir().and_then(|mut entries| entries.try_for_each(move_in))
        } else {
            std::fs::rename(&draft, &out)
        };
        moved.map_err(unwritable)?;
        note!("Exported to {}", self.out.display());
        summary.iter().for_each(|(name, rows)| note!("  {name:16} {}", counted(*rows, "row", "rows")));
        if let Some(rules) = describe_rules(&searcher.snapshot().info()?) {
            note!("warning: the table of edges does not hold the network's {rules}; only the oracles obey them.");
            warn_of_uncovered_vertices(&searcher)?;
        }
        Ok(())
    }
}

/// An exported oracle has no labels to fall back on, so its gaps must not pass for missing routes.
fn warn_of_uncovered_vertices(searcher: &Searcher) -> Result<()> {
    // All oracles cover the same vertices.
    let Some(relation) = Index::ORACLES.iter().find_map(|&index| searcher.relation(index).ok()) else {
        return Ok(());
    };
    let mut uncovered = 0;
    for vertex in relation.vertices() {
        uncovered += u64::from(vertex?.approaches.is_some_and(|approaches| approaches.is_empty()));
    }
    if uncovered > 0 {
        let vertices = counted(uncovered, "vertex", "vertices");
        note!(
            "warning: the exported oracles give NULL for {vertices} beside those rules; ask silcdb itself for these."
        );
    }
    Ok(())
}
