//! Keys as spreadsheets and data frames write them.
//!
//! A column of integers that has a gap becomes a column of floats, in which 12 is written `12.0` and the gap `NaN`.

use silcdb::Key;

/// Below this, every integer has a float of its own.
pub(crate) const EXACT_FLOATS: f64 = (1u64 << 53) as f64;

/// How pandas, R, databases and spreadsheets spell a missing value.
const MISSING: [&str; 9] = ["nan", "-nan", "na", "n/a", "<na>", "#n/a", "null", "none", "\\n"];

/// Whether a cell is empty or spells a missing value.
pub(crate) fn is_missing(text: &str) -> bool {
    text.is_empty() || MISSING.iter().any(|spelling| spelling.eq_ignore_ascii_case(text))
}

/// The value of `text` if it is a whole number in the spelling of a float: `12.0`, `12,0` or `1.2000e+01`.
fn whole_float(text: &str) -> Option<f64> {
    let (whole, fraction) = text.split_once(['.', ','])?;
    let digits = whole.strip_prefix('-').unwrap_or(whole);
    let is_plain = digits == "0" || (!digits.is_empty() && !digits.starts_with('0'));
    if !is_plain || !digits.bytes().all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    if fraction.contains("e+") {
        return text.parse().ok().filter(|value: &f64| value.fract() == 0.0);
    }
    let is_zero = !fraction.is_empty() && fraction.bytes().all(|byte| byte == b'0');
    let may_be_thousands = fraction.len() == 3 && digits.len() <= 3;
    if is_zero && !may_be_thousands { whole.parse().ok() } else { None }
}

/// The integer that a key such as `12.0` stands for.
///
/// ```
/// use silcdb_formats::keys::whole_number;
///
/// assert_eq!(whole_number("12.0"), Some(12));
/// assert_eq!(["12", "12.5", "012.0", "12.000"].map(whole_number), [None; 4]);
/// ```
pub fn whole_number(text: &str) -> Option<i64> {
    whole_float(text).filter(|value| value.abs() < EXACT_FLOATS).map(|value| value as i64)
}

/// The key that `text` stands for among keys that are all integers.
pub(crate) fn among_integers(text: &str) -> Key {
    whole_number(text).map_or_else(|| Key::parse(text), Key::Integer)
}

/// Whether `text` is an integer that was rounded on its way through a float. Keys like that would silently merge.
pub(crate) fn has_lost_digits(text: &str) -> bool {
    let is_spreadsheet_notation = text.contains("E+") && text.replace(',', ".").parse::<f64>().is_ok();
    is_spreadsheet_notation || whole_float(text).is_some_and(|value| value.abs() >= EXACT_FLOATS)
}
