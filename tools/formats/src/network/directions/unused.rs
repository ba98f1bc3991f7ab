//! Finds the fields that plausibly say which way a road runs. A false alarm costs a line of the report, and a miss
//! gives wrong distances in silence, so the tests are wide.

use crate::network::fields::{Fields, Header};
use crate::table::fold;

/// Parts of folded names, in the languages of the larger open data portals.
const PARTS_OF_NAMES: &[&str] = &[
    "oneway",
    "1way",
    "twoway",
    "2way",
    "bothway",
    "biway",
    "bidi",
    "direc",
    "direz",
    "direç",
    "traveldir",
    "dirtravel",
    "diroftrav",
    "dirflag",
    "flowdir",
    "trafficflow",
    "trafficdi",
    "roundabout",
    "revers",
    "rcost",
    "forward",
    "backward",
    "heading",
    "restriction",
    "einbahn",
    // German and Dutch, also as a Shapefile cuts them to ten letters.
    "richt",
    "riktning",
    "retning",
    "sentido",
    "senso",
    "sensunique",
    "senscir",
    "suunta",
    "kierun",
    "enveis",
    "enkelrikt",
];
/// Whole words of names. `FT` and `TF` are ArcGIS's from-to and to-from, and `AB` and `BA` are TransCAD's.
const WORDS_OF_NAMES: &[&str] = &["dir", "sens", "flow", "ow", "tf", "ba", "rev", "fwd", "bwd", "back"];
/// Names that end in `dir` and hold the North of North Main Street.
const PARTS_OF_ADDRESSES: &[&str] = &["predir", "postdir", "posdir", "sufdir", "suffixdir", "prefixdir"];
/// Folded values that hardly any other field has.
const VALUES: &[&str] = &[
    "tf",
    "oneway",
    "twoway",
    "bothways",
    "bothdirections",
    "bidirectional",
    "forward",
    "backward",
    "indirection",
    "inoppositedirection",
    "oppositedirection",
];

fn is_plausible_name(name: &str) -> bool {
    let folded = fold(name);
    if PARTS_OF_ADDRESSES.iter().any(|part| folded.contains(part)) {
        return false;
    }
    let lower_case = name.to_lowercase();
    let mut words = lower_case.split(|letter: char| !letter.is_alphabetic());
    // A free-flow time or speed is no direction of flow.
    let is_word = |word| WORDS_OF_NAMES.contains(&word) && !(word == "flow" && folded.contains("free"));
    folded.ends_with("dir") || PARTS_OF_NAMES.iter().any(|part| folded.contains(part)) || words.any(is_word)
}

fn is_plausible_value(text: &str) -> bool {
    const LONGEST_VALUE: usize = 30;
    let is_word = || VALUES.contains(&fold(text).as_str());
    // Tags and rules that are nested in one cell.
    let is_nested = || text.starts_with(['{', '[', '"']) && (text.contains("oneway") || text.contains("heading"));
    (text.len() <= LONGEST_VALUE && is_word()) || is_nested()
}

/// The names of the fields, other than those `used`, whose name or first values suggest a direction.
pub fn plausible_fields<F: Fields>(
    header: &Header,
    used: &[usize],
    sample: impl Iterator<Item = F> + Clone,
) -> Vec<String> {
    let is_plausible = |&(field, name): &(usize, &String)| {
        !used.contains(&field)
            && (is_plausible_name(name) || sample.clone().any(|row| is_plausible_value(row.text(field))))
    };
    // The leaves of one nested field of Parquet are named once, by that field.
    let outermost =
        |name: &String| name.split('.').next().filter(|&root| is_plausible_name(root)).unwrap_or(name).to_owned();
    let mut names: Vec<_> =
        header.names().iter().enumerate().filter(is_plausible).map(|(_, name)| outermost(name)).collect();
    names.dedup();
    names
}
