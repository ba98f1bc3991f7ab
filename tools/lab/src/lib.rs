//! The I/O laboratory: the papers' experiments on any database, as CSV files, plots and one HTML report.
//!
//! An experiment fills `Sheet`s through a `Lab`, which gives every method the same queries and the
//! same pool, and checks its answers.

mod claim;
mod experiments;
mod lab;
mod machine;
mod plot;
mod report;
mod sheet;
mod subnetwork;

use std::path::PathBuf;

pub use experiments::{EXPERIMENTS, Experiment};
use lab::Lab;
use report::Report;
use silcdb::CacheSize;

/// What to run, and how.
#[derive(Clone, Debug)]
pub struct Settings {
    /// The database, which is only read.
    pub database: PathBuf,
    /// The folder for the results.
    pub out: PathBuf,
    /// The names of the experiments; none means all.
    pub experiments: Vec<String>,
    /// The pool. A share is one of the database as it was given.
    pub cache: CacheSize,
    /// The same seed gives the same objects, queries and counts.
    pub seed: u64,
    /// The number of queries behind each figure.
    pub queries: usize,
    /// Whether to try fewer and smaller cases.
    pub is_quick: bool,
}

/// Why the experiments stopped.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The library refused or failed.
    #[error(transparent)]
    Database(#[from] silcdb::Error),
    /// A result or a scratch file could not be written.
    #[error(transparent)]
    Io(#[from] std::io::Error),
    /// A method disagreed with the reference.
    #[error("{0} gave a wrong answer; run `silcdb verify`, and if the database is sound report this as a bug")]
    WrongAnswer(String),
}

type Result<T, E = Error> = std::result::Result<T, E>;

/// Runs the experiments, tells `say` of each, and returns the path of the report.
///
/// # Errors
///
/// If the database cannot be read, a file cannot be written under [`Settings::out`], or a method gives a wrong answer.
pub fn run(settings: &Settings, say: impl Fn(&str)) -> Result<PathBuf> {
    let lab = Lab::new(settings)?;
    let is_chosen = |experiment: &&Experiment| {
        settings.experiments.is_empty() || settings.experiments.iter().any(|name| name == experiment.name)
    };
    let mut report = Report::new(&lab);
    for experiment in EXPERIMENTS.iter().filter(is_chosen) {
        let start = std::time::Instant::now();
        let findings = (experiment.run)(&lab)?;
        findings.omissions.iter().for_each(|omission| say(&format!("{}: {omission}", experiment.name)));
        if !findings.sheets.is_empty() {
            say(&format!("{}: {:.1?}", experiment.name, start.elapsed()));
        }
        report.add(experiment, &findings)?;
    }
    let strays = report.strays()?;
    if strays > 0 {
        say(&format!("{strays} CSV and SVG files in {} are not of this run", settings.out.display()));
    }
    Ok(report.finish()?)
}
