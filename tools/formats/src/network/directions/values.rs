//! The spellings of directions.

use std::str::FromStr;

use super::{BACKWARD, BOTH, FORWARD, Open};
use crate::keys;
use crate::osm::profile::{is_oneway_by_default, open_directions};

/// How a column spells the directions, as `FORWARD,BACKWARD,BOTH` and optionally `,CLOSED`.
///
/// Each may be several spellings joined by `|`, and an empty one stands for an empty cell. Letter case is ignored.
///
/// ```
/// use silcdb_formats::network::DirectionValues;
///
/// assert!("W,A,T|,NV".parse::<DirectionValues>().is_ok());
/// assert!("W,A".parse::<DirectionValues>().is_err());
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct DirectionValues(Vec<(String, Open)>);

impl FromStr for DirectionValues {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let groups: Vec<_> = text.split(',').collect();
        if !(3..=4).contains(&groups.len()) {
            return Err("write FORWARD,BACKWARD,BOTH or FORWARD,BACKWARD,BOTH,CLOSED, such as W,A,T");
        }
        let mut values = Self(Vec::new());
        for (group, open) in groups.into_iter().zip([FORWARD, BACKWARD, BOTH, [false; 2]]) {
            for spelling in group.split('|').map(str::trim) {
                if values.open(spelling).is_some() {
                    return Err("give each value one meaning");
                }
                values.0.push((spelling.to_owned(), open));
            }
        }
        Ok(values)
    }
}

impl DirectionValues {
    pub(super) fn open(&self, text: &str) -> Option<Open> {
        let meaning = |text: &str| {
            let is_same = |spelling: &str| spelling.to_lowercase() == text.to_lowercase();
            self.0.iter().find(|(spelling, _)| is_same(spelling)).map(|&(_, open)| open)
        };
        let respelled = if keys::is_missing(text) { String::new() } else { keys::among_integers(text).to_string() };
        meaning(text).or_else(|| meaning(&respelled))
    }
}

/// A truth value as databases, data frames and spreadsheets write it.
pub fn truth(text: &str) -> Option<bool> {
    let is_any = |spellings: &[&str]| spellings.iter().any(|spelling| spelling.eq_ignore_ascii_case(text));
    if is_any(&["1", "1.0", "1,0", "true", "t", "yes", "y", "wahr", "vrai", "verdadero"]) {
        return Some(true);
    }
    is_any(&["0", "0.0", "0,0", "false", "f", "no", "n", "falsch", "faux", "falso"]).then_some(false)
}

/// What a value of `oneway` leaves open, if it says for certain. `has_letters` is whether the file is Geofabrik's.
pub fn oneway(text: &str, has_letters: bool) -> Option<Open> {
    match text {
        "F" if has_letters => Some(FORWARD),
        "T" if has_letters => Some(BACKWARD),
        // Elsewhere these are false and true as often as they are from and to.
        "F" | "T" => None,
        "FT" => Some(FORWARD),
        "TF" | "-1.0" | "-1,0" | "REVERSED" => Some(BACKWARD),
        "B" | "UNKNOWN" => Some(BOTH),
        _ => truth(text).map(|is_oneway| if is_oneway { FORWARD } else { BOTH }).or_else(|| open_directions(text)),
    }
}

/// What is open of a way that has no `oneway` tag.
pub fn implied_by_tags(highway: Option<&str>, junction: Option<&str>) -> Open {
    if is_oneway_by_default(highway, junction) { FORWARD } else { BOTH }
}

/// The value of a key among tags in one cell: `"oneway"=>"yes"`, `{"oneway": "yes"}` or `{'oneway': 'yes'}`.
pub fn nested_tag<'a>(tags: &'a str, key: &str) -> Option<&'a str> {
    const QUOTES: [char; 2] = ['"', '\''];
    tags.match_indices(key).find_map(|(start, _)| {
        // A quote inside some value would be escaped, or follow no separator.
        let before = tags[..start].strip_suffix(QUOTES)?.trim_end();
        let after = tags[start + key.len()..].strip_prefix(QUOTES)?.trim_start();
        if !before.is_empty() && !before.ends_with([',', '{']) {
            return None;
        }
        let value = after.strip_prefix("=>").or(after.strip_prefix(':'))?.trim_start().trim_start_matches(QUOTES);
        value.split(['"', '\'', ',', '}']).next().map(str::trim).filter(|value| !keys::is_missing(value))
    })
}
