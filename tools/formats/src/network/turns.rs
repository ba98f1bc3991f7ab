//! Turn rules in pgRouting's form: a table with a `path` of road ids, and optionally its `cost`.

use std::path::Path;

use silcdb::{Key, NetworkError, TurnRule};

use super::ImportOptions;
use super::imported::Imported;
use super::weights::is_infinite;
use crate::error::{InputError, Result, excerpt};
use crate::keys;
use crate::table::{Row, Table};

const PATH: &[&str] = &["path", "roads", "edges"];
const COST: &[&str] = &["cost", "penalty", "turn_cost"];
/// Columns that cannot change what a rule does, and those that are likely to.
const REMARKS: [&str; 9] = ["", "index", "name", "note", "notes", "comment", "description", "geom", "geometry"];
const KINDS: [&str; 3] = ["type", "kind", "restriction"];
/// One more than the library takes, so that it can refuse a longer path without all of that being held.
const MOST_IDS: usize = 65;

pub(super) fn read(path: &Path, options: &ImportOptions, imported: &mut Imported) -> Result<()> {
    let mut table = Table::open(path, &options.side_table(), &[PATH, COST].concat())?;
    let path_column = table.require(PATH)?;
    let cost_column = table.column(COST);
    // A cost or a kind of rule in a column that is not read would silently turn the rule into a ban.
    let is_unread = |&column: &usize| {
        let name = table.names().folded(column);
        let is_remark = REMARKS.contains(&name) || name.ends_with("id") || name.starts_with("unnamed");
        let says_kind = KINDS.contains(&name);
        column != path_column && (says_kind || (cost_column.is_none() && !is_remark))
    };
    if let Some(column) = (0..table.columns().len()).find(is_unread) {
        let problem = format!("{} may say what the rules do, but would be ignored", table.names().quoted(column));
        let remedy = "name a column of costs `cost`, and remove any other: a row without a cost forbids its path";
        return Err(table.header_error(&problem, remedy));
    }
    let [mut forbidden, mut costed, mut undrivable] = [0; 3];
    while let Some(row) = table.next_row()? {
        let ids = ids(row, path_column)?;
        let cost = cost_column.map_or(Ok(None), |column| cost(row, column))?;
        let rule = cost.map_or_else(|| TurnRule::forbidden(&ids), |cost| TurnRule::costed(&ids, cost));
        match imported.network.add_turn_rule(rule) {
            Ok(true) if cost.is_some() => costed += 1,
            Ok(true) => forbidden += 1,
            Ok(false) => undrivable += 1,
            Err(NetworkError::UnknownRoad(id)) if imported.was_closed(&id) => undrivable += 1,
            Err(error) => return Err(InputError::refused(row.path(), row.place(), error)),
        }
    }
    imported.note_count("Turn rules that forbid a sequence of roads", forbidden);
    imported.note_count("Turn rules that add a cost to one", costed);
    imported.note_count("Turn rules skipped, since their roads are closed that way anyway", undrivable);
    if forbidden + costed == 0 {
        imported.warn("no turn rule applies; check that each path lists its roads in driving order.");
    }
    Ok(())
}

/// The ids of `4 7`, of PostgreSQL's `{4,7}`, of a list such as `[4, 7]`, or of `4;7`. An id that holds one of those
/// marks stands in quotes.
fn ids(row: Row<'_>, column: usize) -> Result<Vec<Key>> {
    let is_separator = |character: char| character.is_whitespace() || ",;".contains(character);
    let text = row.text(column);
    let mut rest = text.strip_prefix("ARRAY").filter(|rest| rest.starts_with('[')).unwrap_or(text);
    if let Some((_, close)) = [('{', '}'), ('[', ']'), ('(', ')')].into_iter().find(|&(open, _)| rest.starts_with(open))
    {
        let remedy = "put double quotes around a path that holds commas, or part its ids by spaces";
        let unclosed = || row.error(format!("the path {} lacks its `{close}`", excerpt(text)), remedy);
        rest = rest[1..].strip_suffix(close).ok_or_else(unclosed)?;
    }
    let mut ids = Vec::new();
    while ids.len() < MOST_IDS
        && let Some(first) = rest.trim_start_matches(is_separator).chars().next()
    {
        rest = rest.trim_start_matches(is_separator);
        let quoted = if first == '"' || first == '\'' { rest[1..].split_once(first) } else { None };
        let (id, after) = quoted.unwrap_or_else(|| rest.split_once(is_separator).unwrap_or((rest, "")));
        ids.push(keys::among_integers(id));
        rest = after;
    }
    Ok(ids)
}

/// The cost of a rule, unless it forbids its sequence.
fn cost(row: Row<'_>, column: usize) -> Result<Option<f64>> {
    let text = row.text(column);
    if keys::is_missing(text) || (is_infinite(text) && !text.starts_with('-')) {
        return Ok(None);
    }
    match row.number(column)? {
        cost if cost < 0.0 => {
            Err(row.error(format!("the cost {cost} is negative"), "leave it empty to forbid the turn"))
        }
        cost => Ok(Some(cost)),
    }
}
