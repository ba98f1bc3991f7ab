//! The `silcdb` command: a thin shell over the library, one file a command.

mod arguments;
mod batch;
mod commands;
mod distortion;
mod examples;
mod failure;
mod filter;
mod quantities;
mod results;
mod routes;
mod sets;
mod terminal;

use std::{path::Path, process::ExitCode};

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};
use commands::*;
use silcdb::{Error, StorageError};

use crate::failure::{Failure, Result};

/// Distance, path, nearest-neighbour and join queries on road networks, from disk.
#[derive(Parser)]
#[command(name = "silcdb", version, max_term_width = 110, after_help = "Start with `silcdb demo`.")]
struct CommandLine {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Demo(demo::Demo),
    Generate(generate::Generate),
    Import(import::Import),
    Build(build::Build),
    Merge(build::Merge),
    #[command(subcommand)]
    Objects(objects::Objects),
    #[command(subcommand)]
    Roads(roads::Roads),
    Distance(distance::Distance),
    Path(path::Path),
    Knn(neighbours::Knn),
    Range(neighbours::Range),
    Reach(reach::Reach),
    Join(join::Join),
    Matrix(matrix::Matrix),
    Trip(trip::Trip),
    Snap(snap::Snap),
    Sql(sql::Sql),
    Export(export::Export),
    Render(render::Render),
    Bench(bench::Bench),
    #[cfg(feature = "cloud")]
    #[command(subcommand)]
    Cloud(cloud::CloudCommand),
    Info(info::Info),
    Verify(verify::Verify),
    Compact(compact::Compact),
    Completions(completions::Completions),
}

/// One command, with its arguments.
trait Run {
    /// The database that its errors are about.
    fn database(&self) -> Option<&Path>;

    fn run(&self) -> Result<()>;

    /// What it does instead if its database turns out to hold a point cloud. Most commands have nothing to do there.
    fn run_on_cloud(&self) -> Result<()> {
        Err(Error::Storage(StorageError::HoldsCloud).into())
    }
}

impl Command {
    fn as_run(&self) -> &dyn Run {
        match self {
            Self::Demo(command) => command,
            Self::Generate(command) => command,
            Self::Import(command) => command,
            Self::Build(command) => command,
            Self::Merge(command) => command,
            Self::Objects(command) => command,
            Self::Roads(command) => command,
            Self::Distance(command) => command,
            Self::Path(command) => command,
            Self::Knn(command) => command,
            Self::Range(command) => command,
            Self::Reach(command) => command,
            Self::Join(command) => command,
            Self::Matrix(command) => command,
            Self::Trip(command) => command,
            Self::Snap(command) => command,
            Self::Sql(command) => command,
            Self::Export(command) => command,
            Self::Render(command) => command,
            #[cfg(feature = "cloud")]
            Self::Cloud(command) => command.as_run(),
            Self::Info(command) => command,
            Self::Verify(command) => command,
            Self::Compact(command) => command,
            Self::Bench(command) => command,
            Self::Completions(command) => command,
        }
    }
}

/// All commands and flags.
fn definition() -> clap::Command {
    CommandLine::command().mut_subcommands(|command| examples::add_to(command, ""))
}

fn main() -> ExitCode {
    let command =
        CommandLine::from_arg_matches(&definition().get_matches()).unwrap_or_else(|error| error.exit()).command;
    let command = command.as_run();
    let outcome = match command.run() {
        Err(Failure::Database(Error::Storage(StorageError::HoldsCloud))) => command.run_on_cloud(),
        outcome => outcome,
    };
    outcome.map_or_else(|failure| failure.report(command.database()), |()| ExitCode::SUCCESS)
}
