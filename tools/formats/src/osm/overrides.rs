//! The user's own speeds and access for OpenStreetMap: a small table with one row for each tag.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::path::Path;

use super::{Tags, speed};
use crate::error::{Result, excerpt, quoted_list};
use crate::table::{Row, Table, TableOptions};

/// Every way and node is compared with every row, so there may not be many.
const MAX_ROWS: usize = 1_000;
const MAX_DELAY_SECONDS: f64 = 86_400.0;
/// The keys that say what a thing is. To open one of those changes only what holds where its access tags are silent.
const KINDS: [&str; 5] = ["highway", "barrier", "route", "man_made", "railway"];
/// The columns that say what to change, each with its other names.
const CHANGES: [&[&str]; 3] = [&["speed", "speed_kmh", "kmh"], &["access"], &["delay", "seconds"]];
/// Any other column is more likely a misspelt one of those.
const REMARKS: [&str; 6] = ["", "id", "note", "notes", "comment", "description"];

/// A value of the column `access`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Access {
    Yes,
    Destination,
    No,
}

/// What the user says of access to a way or a node. The default says nothing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Grant {
    /// By the last row about its kind.
    by_kind: Option<Access>,
    /// By the last row about another of its tags.
    by_tag: Option<Access>,
}

impl Grant {
    /// What holds after a later row. To open a kind changes only a default, so it lifts no closure by another tag.
    fn then(self, later: Self) -> Self {
        let earlier_kind = self.by_kind.filter(|&access| access != Access::No || later.by_tag.is_none());
        Self { by_kind: later.by_kind.or(earlier_kind), by_tag: later.by_tag.or(self.by_tag) }
    }

    fn says(self, access: Access) -> bool {
        [self.by_kind, self.by_tag].contains(&Some(access))
    }

    pub fn is_closed(self) -> bool {
        self.says(Access::No)
    }

    /// Whether routes may only start or end there.
    pub fn is_destination_only(self) -> bool {
        self.says(Access::Destination)
    }

    /// Whether things of its kind are meant for the traveller.
    pub fn opens_kind(self) -> bool {
        self.by_kind.is_some() && !self.is_closed()
    }

    /// Whether it is open whatever its access tags say.
    pub fn overrides_tags(self) -> bool {
        self.by_tag.is_some() && !self.is_closed()
    }
}

/// What the rows that match a way or a node say. The last to say something decides.
#[derive(Clone, Copy, Default)]
pub struct Override {
    /// In km/h.
    pub speed: Option<f64>,
    pub access: Grant,
    /// The seconds that passing a node takes.
    pub delay: Option<f64>,
}

struct Entry {
    key: String,
    /// Without one, any value matches.
    value: Option<String>,
    says: Override,
    has_matched_way: Cell<bool>,
    has_matched_node: Cell<bool>,
}

#[derive(Default)]
pub struct Overrides(Vec<Entry>);

impl Overrides {
    pub fn read(path: &Path, options: &TableOptions) -> Result<Self> {
        let mut table = Table::open(path, options, &["tag", "speed", "access", "delay"])?;
        let tag = table.require(&["tag"])?;
        let columns = CHANGES.map(|names| table.column(names));
        if columns == [None; 3] {
            return Err(table.header_error("no column says what to change", "add `speed`, `access` or `delay`"));
        }
        let is_unread = |&column: &usize| {
            let name = table.names().folded(column);
            let is_remark = REMARKS.contains(&name) || name.starts_with("unnamed");
            column != tag && !columns.contains(&Some(column)) && !is_remark
        };
        if let Some(column) = (0..table.columns().len()).find(is_unread) {
            let problem = format!("the column {} would be ignored", table.names().quoted(column));
            return Err(table.header_error(&problem, "name it `speed`, `access`, `delay` or `note`"));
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

    pub fn of_way(&self, tags: Tags<'_>) -> Override {
        self.of(tags, |entry| &entry.has_matched_way)
    }

    pub fn of_node(&self, tags: Tags<'_>) -> Override {
        self.of(tags, |entry| &entry.has_matched_node)
    }

    fn of(&self, tags: Tags<'_>, has_matched: impl Fn(&Entry) -> &Cell<bool>) -> Override {
        let mut found = Override::default();
        for entry in self.0.iter().filter(|entry| tags.has(&entry.key, entry.value.as_deref())) {
            has_matched(entry).set(true);
            let Override { speed, access, delay } = entry.says;
            found = Override {
                speed: speed.or(found.speed),
                access: found.access.then(access),
                delay: delay.or(found.delay),
            };
        }
        found
    }

    /// A warning for each way in which rows have had no effect so far.
    pub fn warnings(&self) -> Vec<String> {
        let mut tags_by_fault = BTreeMap::<_, Vec<_>>::new();
        for entry in &self.0 {
            let fault = match [&entry.has_matched_way, &entry.has_matched_node].map(Cell::get) {
                [false, false] => ("no road or node on one has", "check the spelling"),
                [false, true] if entry.says.speed.is_some() => ("only nodes have", "give them a delay, not a speed"),
                [true, false] if entry.says.delay.is_some() => ("only ways have", "give them a speed, not a delay"),
                _ => continue,
            };
            let tag = format!("{}={}", entry.key, entry.value.as_deref().unwrap_or("*"));
            tags_by_fault.entry(fault).or_default().push(tag);
        }
        let warning = |((problem, remedy), tags): ((&str, &str), Vec<String>)| {
            format!("{problem} {} of the overrides; {remedy}.", quoted_list(&tags, ", "))
        };
        tags_by_fault.into_iter().map(warning).collect()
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
        access: filled(access).map(|column| read_grant(row, column, key)).transpose()?.unwrap_or_default(),
        delay: filled(delay).map(|column| read_delay(row, column)).transpose()?,
    };
    let value = (value != "*").then(|| value.to_owned());
    Ok(Entry {
        key: key.to_owned(),
        value,
        says,
        has_matched_way: Cell::new(false),
        has_matched_node: Cell::new(false),
    })
}

fn read_speed(row: Row<'_>, column: usize) -> Result<f64> {
    let text = row.text(column);
    let has_unit = text.ends_with(char::is_alphabetic);
    let speed = if has_unit { speed::with_unit(text) } else { Some(row.number(column)?) };
    let remedy = "give 1 to 400 km/h, or mph as in `30 mph`, and to close a road write `no` under `access`";
    let problem = || row.error(format!("{} is no speed", excerpt(text)), remedy);
    speed.filter(|speed| speed::POSSIBLE.contains(speed)).ok_or_else(problem)
}

fn read_grant(row: Row<'_>, column: usize, key: &str) -> Result<Grant> {
    let access = match row.text(column).to_ascii_lowercase().as_str() {
        "yes" | "true" | "open" => Access::Yes,
        "no" | "false" | "closed" => Access::No,
        "destination" => Access::Destination,
        _ => {
            let problem = format!("{} is no access", excerpt(row.text(column)));
            return Err(row.error(problem, "write `yes`, `no` or `destination`"));
        }
    };
    let is_kind = KINDS.contains(&key);
    Ok(Grant { by_kind: is_kind.then_some(access), by_tag: (!is_kind).then_some(access) })
}

fn read_delay(row: Row<'_>, column: usize) -> Result<f64> {
    let problem = || row.error(format!("{} is no delay", excerpt(row.text(column))), "give 0 to 86400 seconds");
    Some(row.number(column)?).filter(|delay| (0.0..=MAX_DELAY_SECONDS).contains(delay)).ok_or_else(problem)
}
