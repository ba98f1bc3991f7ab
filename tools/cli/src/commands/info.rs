//! `info`.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use clap::Args;
use silcdb::{BuildOptions, Index, IndexInfo, Options, UnfinishedBuild};
use silcdb_formats::output::{self, Format};
use silcdb_host::json::{self, coordinates_name};

use crate::arguments::FormatName;
use crate::failure::{Failure, Result};
use crate::quantities::{bytes, count, counted};
use crate::{Run, distortion, terminal::progress_bar};

/// Describe a database
#[derive(Args)]
pub struct Info {
    /// The database
    db: PathBuf,
    /// How to write the description
    #[arg(long, default_value = "table", ignore_case = true)]
    format: FormatName,
    /// Work out how network distances compare with straight lines: γL, γH and the distortion spectrum
    #[arg(long)]
    distortion: bool,
}

/// What import found and chose, a line each.
pub fn describe_network(info: &silcdb::Info) -> Vec<(String, String)> {
    let [[west, south], [east, north]] = info.bounds;
    let keys = if info.has_text_keys { "text" } else { "integer" };
    let symmetry = if info.is_symmetric { "the same both ways" } else { "directed" };
    let weak = count(info.weak_components);
    let strong = count(info.strong_components);
    let largest = count(info.largest_component);
    let positions = coordinates_name(info).map(|kind| format!("{kind}, from {west},{south} to {east},{north}"));
    let units = info.unit_name.as_deref().unwrap_or("the input's units");
    let mut lines = vec![
        ("vertices", format!("{}, with {keys} keys", count(info.vertices))),
        ("arcs", format!("{} on {}, {symmetry}", count(info.arcs), counted(info.roads, "road", "roads"))),
        ("components", format!("{weak} weak and {strong} strong, the largest of {largest}")),
        ("coordinates", positions.unwrap_or_else(|| "none".to_owned())),
        ("weights", format!("{units}, to {}", counted(info.decimals.into(), "decimal place", "decimal places"))),
        ("file", format!("{} in pages of {} bytes", bytes(info.file_bytes), count(info.page_size as u64))),
    ];
    lines.extend(describe_rules(info).map(|rules| ("rules", rules)));
    if !info.road_attributes.is_empty() {
        lines.push(("attributes", info.road_attributes.join(", ")));
    }
    lines.into_iter().map(|(name, value)| (name.to_owned(), value)).collect()
}

/// What binds a route besides the directions of the roads, if anything does.
pub fn describe_rules(info: &silcdb::Info) -> Option<String> {
    let kinds = [
        (info.turn_rules, "turn rule", "turn rules"),
        (info.barriers, "barrier", "barriers"),
        (info.destination_roads, "destination-only road", "destination-only roads"),
    ];
    let present = kinds.into_iter().filter(|&(number, ..)| number > 0);
    let parts: Vec<String> = present.map(|(number, one, many)| counted(number, one, many)).collect();
    (!parts.is_empty()).then(|| parts.join(", "))
}

/// What has put the indexes out of date and what to do about it, if anything has.
pub fn describe_staleness(info: &silcdb::Info, database: &Path) -> Option<String> {
    let changed = counted(info.stale_arcs, "changed arc", "changed arcs");
    let verb =
        if info.has_unfinished_refresh { "goes on with the unfinished refresh" } else { "brings them up to date" };
    let command = format!("silcdb build {} --refresh", database.display());
    (info.stale_arcs > 0).then(|| format!("out of date by {changed}; `{command}` {verb}"))
}

pub fn describe_index(index: &IndexInfo) -> String {
    let entries = match index.index {
        Index::Hierarchy => "links",
        Index::Silc => "blocks",
        Index::Labels => "hubs",
        Index::Landmarks => "distances",
        Index::Oracle | Index::Pcp | Index::HashOracle | Index::HashPcp => "pairs",
        _ => "entries",
    };
    let epsilon = index.epsilon.map(|epsilon| format!(", within ε = {epsilon}"));
    let setting = epsilon.or(index.radius.map(|radius| format!(", to a radius of {radius}"))).unwrap_or_default();
    format!("{} {entries} in {}{setting}", count(index.entries), bytes(index.bytes))
}

/// The arguments with which `build` goes on with it.
pub fn arguments_of(build: &UnfinishedBuild) -> String {
    let flag = |name, value: Option<f64>| value.map(|value| format!(" --{name} {value}")).unwrap_or_default();
    let flags = [flag("epsilon", build.epsilon), flag("radius", build.radius), flag("spread", build.spread)];
    format!("{}{}", build.index, flags.concat())
}

impl Info {
    /// Writes the form of a description that was asked for.
    fn write(&self, lines: &[(String, String)], json: &serde_json::Value) -> Result<()> {
        let format = match self.format {
            FormatName::Json => return Ok(writeln!(io::stdout(), "{json:#}")?),
            FormatName::Csv => Format::Csv { spreadsheet_safe: false },
            FormatName::Table => Format::Table,
            FormatName::Geojson => {
                return Err(Failure::Usage("a description is no map; choose table, csv or json".to_owned()));
            }
        };
        let mut writer = output::writer(format, &["part", "description"], io::stdout().lock())?;
        lines.iter().try_for_each(|(name, value)| writer.write(&[name.as_str().into(), value.as_str().into()]))?;
        Ok(writer.finish()?)
    }
}

impl Run for Info {
    fn database(&self) -> Option<&Path> {
        Some(&self.db)
    }

    fn run(&self) -> Result<()> {
        let snapshot = Options::new().read_only(true).open(&self.db)?.snapshot();
        let distortion = self.distortion.then(|| snapshot.distortion(&BuildOptions::new().progress(progress_bar())));
        let info = snapshot.info()?;
        let distortion = distortion.transpose()?;
        let mut json = json::info(&info);
        if let Some(found) = &distortion {
            json["distortion"] = distortion::to_json(found);
        }
        let mut lines = describe_network(&info);
        if info.has_changed_roads {
            lines.push((
                "roads".to_owned(),
                format!("changed since import; `silcdb roads list {}` shows how", self.db.display()),
            ));
        }
        let staleness = describe_staleness(&info, &self.db).filter(|_| !info.indexes.is_empty());
        let mark = if staleness.is_some() { ", out of date" } else { "" };
        lines.extend(info.indexes.iter().map(|index| (format!("index {}", index.index), describe_index(index) + mark)));
        lines.extend(staleness.map(|staleness| ("indexes".to_owned(), staleness)));
        for build in &info.unfinished {
            let command = format!("silcdb build {} {}", self.db.display(), arguments_of(build));
            lines.push((
                format!("unfinished {}", build.index),
                format!("{:.0}% done; `{command}` goes on", 100.0 * build.done),
            ));
        }
        for set in &info.sets {
            let with =
                if set.attributes.is_empty() { String::new() } else { format!(", with {}", set.attributes.join(", ")) };
            let objects = counted(set.objects, "object", "objects");
            lines.push((format!("set {}", set.name), format!("{objects} in {}{with}", bytes(set.bytes))));
            if let Some(k) = set.nearest_k {
                let staleness = if info.stale_arcs > 0 { "; out of date" } else { "" };
                lines.push((
                    format!("lists {}", set.name),
                    format!("the {k} nearest, in {} of that{staleness}", bytes(set.nearest_bytes)),
                ));
            }
        }
        lines.extend(distortion.iter().flat_map(|found| distortion::describe(found, &info)));
        self.write(&lines, &json)
    }

    #[cfg(feature = "cloud")]
    fn run_on_cloud(&self) -> Result<()> {
        if self.distortion {
            return Err(Failure::Usage("a point cloud has no roads to distort; leave out --distortion".to_owned()));
        }
        let (lines, json) = super::cloud::describe(&super::cloud::open(&self.db)?.info());
        self.write(&lines, &json)
    }
}
