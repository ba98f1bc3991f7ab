//! The cost flags of a search of a cloud.

use std::io::IsTerminal;
use std::path::{Path, PathBuf, absolute};
use std::time::Instant;

use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use silcdb_cloud::{CacheSize, Cloud, Kernel, Method, Options};

use crate::arguments::{check_distinct, output_path};
use crate::batch::MOST_THREADS;
use crate::failure::{Failure, Result};
use crate::quantities::{counted, parse_cache};
use crate::terminal::note;

#[derive(Args)]
#[command(next_help_heading = "Cost")]
pub struct CostArguments {
    /// How neighbourhoods are found; all give the same
    #[arg(long, default_value = "auto", value_parser = methods())]
    method: Method,
    /// The buffer pool: bytes, or a share of the file's pages such as 5%
    #[arg(long, value_name = "SIZE", default_value = "16MiB", value_parser = parse_cache)]
    cache: CacheSize,
    /// Bypass the operating system's cache
    #[arg(long)]
    direct: bool,
    /// Threads for the search [default: one a core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=i64::from(MOST_THREADS)))]
    threads: Option<u16>,
    /// Use only the instructions that every processor has
    #[arg(long)]
    portable: bool,
    /// Write the totals of page faults, time and work to a file as JSON
    #[arg(long, value_name = "FILE", value_parser = output_path())]
    stats: Option<PathBuf>,
}

fn methods() -> impl TypedValueParser<Value = Method> {
    let named = |typed: String| {
        Method::NAMED.into_iter().find(|(name, _)| *name == typed).map_or(Method::Auto, |(_, method)| method)
    };
    PossibleValuesParser::new(Method::NAMED.map(|(name, _)| name)).map(named)
}

impl CostArguments {
    pub fn method(&self) -> Method {
        self.method
    }

    /// Refuses to write the totals over the results. Neither file need exist yet.
    pub fn check_apart_from(&self, out: &Path) -> Result<()> {
        if self.stats.as_ref().is_some_and(|stats| absolute(stats).ok() == absolute(out).ok()) {
            return Err(Failure::Usage("--stats and --out name one file; rename either".to_owned()));
        }
        Ok(())
    }

    /// Opens a cloud for some work, and reports what that has cost. Temporary files lie in `scratch`, if it is given.
    pub fn measure(
        &self,
        database: &Path,
        scratch: Option<&Path>,
        work: impl FnOnce(&Cloud) -> Result<()>,
    ) -> Result<()> {
        self.stats.iter().try_for_each(|stats| check_distinct(stats, [database]))?;
        let mut options = Options::default();
        options.method = self.method;
        options.cache = self.cache;
        options.direct = self.direct;
        options.threads = self.threads.map_or(0, usize::from);
        options.kernel = if self.portable { Kernel::Portable } else { options.kernel };
        options.scratch = scratch.map_or(options.scratch, Path::to_owned);
        let cloud = Cloud::open(database, &options)?;
        let start = Instant::now();
        work(&cloud)?;
        let time = start.elapsed();

        let cost = cloud.cost();
        if std::io::stderr().is_terminal() {
            let found = counted(cost.neighbourhoods, "neighbourhood", "neighbourhoods");
            let faults = counted(cost.page_faults, "page fault", "page faults");
            note!("{found}: {faults}, {:.2?} of I/O, {time:.2?} in all", cost.io_time);
        }
        let Some(path) = &self.stats else { return Ok(()) };
        let totals = serde_json::json!({
            "queries": cost.neighbourhoods,
            "page_requests": cost.page_requests,
            "page_faults": cost.page_faults,
            "io_seconds": cost.io_time.as_secs_f64(),
            "total_seconds": time.as_secs_f64(),
            "cache_pages": cloud.cache_pages(),
            "distances": cost.distances,
            "locality_blocks": cost.locality_blocks,
            "replicated_points": cost.replicated_points,
            "completions": cost.completions,
        });
        std::fs::write(path, format!("{totals:#}\n")).map_err(|error| Failure::writing(path, error))
    }
}
