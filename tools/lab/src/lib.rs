//! The I/O laboratory: the papers' experiments on any database, as CSV files, plots and one HTML report.
//!
//! An experiment fills `Sheet`s through a `Lab`, which gives every method the same queries and the
//! same pool, and checks its answers.

mod claim;
#[cfg(feature = "cloud")]
pub mod clouds;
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
use sheet::Findings;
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
    /// What was asked for does not go with the database.
    #[error("{0}")]
    Unfit(String),
}

type Result<T, E = Error> = std::result::Result<T, E>;

/// Runs the experiments, tells `say` of each, and returns the path of the report.
///
/// # Errors
///
/// If the database cannot be read, a file cannot be written under [`Settings::out`], or a method gives a wrong answer.
pub fn run(settings: &Settings, say: impl Fn(&str)) -> Result<PathBuf> {
    let lab = Lab::new(settings)?;
    let report = run_chosen(
        settings,
        report::describe(settings),
        EXPERIMENTS.iter().map(|each| (each.name, each.about, || (each.run)(&lab))),
        say,
    )?;
    Ok(report.finish(report::facts_of_network(&lab), report::METHOD_FOR_NETWORKS)?)
}

/// Runs those that the settings name among some experiments, each with its name and its subject.
fn run_chosen<'a>(
    settings: &'a Settings,
    description: String,
    all: impl Iterator<Item = (&'static str, &'static str, impl FnOnce() -> Result<Findings>)> + Clone,
    say: impl Fn(&str),
) -> Result<Report<'a>> {
    if let Some(name) = settings.experiments.iter().find(|&wanted| all.clone().all(|(name, ..)| name != wanted)) {
        let subject = if name.starts_with("cloud-") { "point cloud" } else { "road network" };
        return Err(Error::Unfit(format!(
            "the experiment {name} needs a {subject}; leave it out, or name another database"
        )));
    }
    let mut report = Report::new(settings, description);
    for (name, about, run) in all.filter(|(name, ..)| {
        settings.experiments.is_empty() || settings.experiments.iter().any(|wanted| wanted == name)
    }) {
        let start = std::time::Instant::now();
        let findings = run()?;
        findings.omissions.iter().for_each(|omission| say(&format!("{name}: {omission}")));
        if !findings.sheets.is_empty() {
            say(&format!("{name}: {:.1?}", start.elapsed()));
        }
        report.add(name, about, &findings)?;
    }
    let strays = report.strays()?;
    if strays > 0 {
        say(&format!("{strays} CSV and SVG files in {} are not of this run", settings.out.display()));
    }
    Ok(report)
}
