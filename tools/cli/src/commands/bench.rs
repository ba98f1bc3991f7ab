//! `bench`.

use std::path::{Path, PathBuf};

use clap::Args;
use clap::builder::{PossibleValue, PossibleValuesParser};
use silcdb::CacheSize;
use silcdb_lab::{EXPERIMENTS, Error, Settings};

use crate::arguments::{check_distinct, output_path};
use crate::failure::{Failure, Result};
use crate::{Run, quantities::parse_cache, terminal::note};

/// Run the papers' experiments, and write CSV files, plots and an HTML report
#[derive(Args)]
pub struct Bench {
    /// The database; the experiments add their objects to a temporary copy
    db: PathBuf,
    /// The experiments to run [default: all]
    #[arg(value_name = "EXPERIMENT", value_delimiter = ',', value_parser = names())]
    experiments: Vec<String>,
    /// The folder for the results, and for the copy while they are made
    #[arg(long, short, value_name = "DIR", value_parser = output_path())]
    out: PathBuf,
    /// Try fewer and smaller cases
    #[arg(long)]
    quick: bool,
    /// The buffer pool of every method: bytes, or a share of the file
    #[arg(long, value_name = "SIZE", default_value = "5%", value_parser = parse_cache)]
    cache: CacheSize,
    /// The queries behind each figure [default: 50, or 10 with --quick]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=100_000))]
    queries: Option<u32>,
    /// The same seed gives the same objects, queries and counts
    #[arg(long, default_value_t = 1)]
    seed: u64,
}

fn names() -> PossibleValuesParser {
    let all = EXPERIMENTS.iter().map(|experiment| (experiment.name, experiment.about));
    #[cfg(feature = "cloud")]
    let all = all.chain(silcdb_lab::clouds::EXPERIMENTS.iter().map(|experiment| (experiment.name, experiment.about)));
    PossibleValuesParser::new(all.map(|(name, about)| PossibleValue::new(name).help(about)))
}

impl Bench {
    fn run_with(&self, run: impl Fn(&Settings, fn(&str)) -> Result<PathBuf, Error>) -> Result<()> {
        check_distinct(&self.out.join("report.html"), [&*self.db])?;
        let settings = Settings {
            database: self.db.clone(),
            out: self.out.clone(),
            experiments: self.experiments.clone(),
            cache: self.cache,
            seed: self.seed,
            queries: self.queries.unwrap_or(if self.quick { 10 } else { 50 }) as usize,
            is_quick: self.quick,
        };
        let report = run(&settings, |line| note!("{line}")).map_err(|error| match error {
            Error::Database(error) => error.into(),
            Error::Io(error) => Failure::writing(&self.out, error),
            Error::WrongAnswer(_) | Error::Unfit(_) => Failure::Message(error.to_string()),
        })?;
        note!("Wrote {}", report.display());
        Ok(())
    }
}

impl Run for Bench {
    fn database(&self) -> Option<&Path> {
        Some(&self.db)
    }

    fn run(&self) -> Result<()> {
        self.run_with(silcdb_lab::run)
    }

    #[cfg(feature = "cloud")]
    fn run_on_cloud(&self) -> Result<()> {
        self.run_with(silcdb_lab::clouds::run)
    }
}
