//! The user's own speeds and access for OpenStreetMap: a small table with one row for each tag.

use std::cell::Cell;
use std::path::Path;

use super::{Tags, speed};
use crate::error::{Result, excerpt};
use crate::table::{Row, Table, TableOptions};

/// Every way and node is compared with every row, so there may not be many.
const MAX_ROWS: usize = 1_000;
const MAX_DELAY_SECONDS: f64 = 86_400.0;
/// The keys that say what a thing is. To open one of those changes only what holds where its access tags are silent.
const KINDS: [&str; 5] = ["highway", "barrier", "route", "man_made", "railway"];

/// What the user says of access.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Grant {
    /// It is meant for the traveller, and its own access tags still count.
    ByKind,
    /// It is open, whatever its tags say.
    Always,
    /// As those two, but routes may only start or end there.
    DestinationByKind,
    Destination,
    Never,
}

impl Grant {
    pub fn is_destination_only(self) -> bool {
        matches!(self, Self::DestinationByKind | Self::Destination)
    }

    pub fn is_by_kind(self) -> bool {
        matches!(self, Self::ByKind | Self::DestinationByKind)
    }
}

/// What the rows that match a way or a node say. The last to say something decides.
#[derive(Clone, Copy, Default)]
pub struct Override {
    /// In km/h.
    pub speed: Option<f64>,
    pub access: Option<Grant>,
    /// The seconds that passing a node takes.
    pub delay: Option<f64>,
}

struct Entry {
    key: String,
    /// Without one, any value matches.
    value: Option<String>,
    says: Override,
    has_matched: Cell<bool>,
}

#[derive(Default)]
pub struct Overrides(Vec<Entry>);

impl Overrides {
    pub fn read(path: &Path, options: &TableOptions) -> Result<Self> {
        let mut table = Table::open(path, options, &["tag", "speed", "access", "delay"])?;
        let tag = table.require(&["tag"])?;
        let columns =
            [&["speed", "speed_kmh", "kmh"][..], &["access"], &["delay", "seconds"]].map(|names| table.column(names));
        if columns == [None; 3] {
            return Err(table.header_error("no column says what to change", "add `speed`, `access` or `delay`"));
        }
        let mut entries = Vec::new();
        while let Some(row) = table.next_row()? {
            if entries.len() == MAX_ROWS {
                return Err(
                    row.error(format!("there are more rows than the limit of {MAX_ROWS}"), "use `KEY=*` for many")
                );
            }
            entries.push(entry(row, tag, columns)?);
        }
        Ok(Self(entries))
    }

    pub fn of(&self, tags: Tags<'_>) -> Override {
        let mut found = Override::default();
        for entry in self.0.iter().filter(|entry| tags.has(&entry.key, entry.value.as_deref())) {
            entry.has_matched.set(true);
            let Override { speed, access, delay } = entry.says;
            found = Override {
                speed: speed.or(found.speed),
                access: access.or(found.access),
                delay: delay.or(found.delay),
            };
        }
        found
    }

    /// The tags that nothing has had so far.
    pub fn unmatched(&self) -> Vec<String> {
        let unmatched = self.0.iter().filter(|entry| !entry.has_matched.get());
        unmatched.map(|entry| format!("{}={}", entry.key, entry.value.as_deref().unwrap_or("*"))).collect()
    }
}

fn entry(row: Row<'_>, tag: usize, [speed, access, delay]: [Option<usize>; 3]) -> Result<Entry> {
    let (key, value) = row.text(tag).split_once('=').unwrap_or((row.text(tag), "*"));
    let [key, value] = [key, value].map(str::trim);
    if key.is_empty() || value.is_empty() {
        return Err(row.error(format!("{} is no tag", excerpt(row.text(tag))), "write it like `highway=track`"));
    }
    let filled = |column: Option<usize>| column.filter(|&column| !row.text(column).is_empty());
    let says = Override {
        speed: filled(speed).map(|column| read_speed(row, column)).transpose()?,
        access: filled(access).map(|column| read_grant(row, column, key)).transpose()?,
        delay: filled(delay).map(|column| read_delay(row, column)).transpose()?,
    };
    let value = (value != "*").then(|| value.to_owned());
    Ok(Entry { key: key.to_owned(), value, says, has_matched: Cell::new(false) })
}

fn read_speed(row: Row<'_>, column: usize) -> Result<f64> {
    let text = row.text(column);
    let speed = if text.contains(char::is_alphabetic) { speed::with_unit(text) } else { Some(row.number(column)?) };
    let remedy = "give 1 to 400 km/h, or mph as in `30 mph`, and to close a road write `no` under `access`";
    let problem = || row.error(format!("{} is no speed", excerpt(text)), remedy);
    speed.filter(|speed| speed::POSSIBLE.contains(speed)).ok_or_else(problem)
}

fn read_grant(row: Row<'_>, column: usize, key: &str) -> Result<Grant> {
    match row.text(column).to_ascii_lowercase().as_str() {
        "yes" | "true" | "open" => Ok(if KINDS.contains(&key) { Grant::ByKind } else { Grant::Always }),
        "no" | "false" | "closed" => Ok(Grant::Never),
        "destination" => Ok(if KINDS.contains(&key) { Grant::DestinationByKind } else { Grant::Destination }),
        _ => {
            Err(row.error(format!("{} is no access", excerpt(row.text(column))), "write `yes`, `no` or `destination`"))
        }
    }
}

fn read_delay(row: Row<'_>, column: usize) -> Result<f64> {
    let problem = || row.error(format!("{} is no delay", excerpt(row.text(column))), "give 0 to 86400 seconds");
    Some(row.number(column)?).filter(|delay| (0.0..=MAX_DELAY_SECONDS).contains(delay)).ok_or_else(problem)
}
