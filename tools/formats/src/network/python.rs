//! A dictionary as Python prints it, which is how NetworkX writes the attributes of an edge.

use crate::limits::MAX_COLUMNS;

/// The keys and values of `{'weight': 7, 'name': 'Mill Lane'}`, without their quotes. Nested values stay as written.
///
/// It stops after one item more than a table may have columns.
pub fn dictionary(text: &str) -> Option<Vec<(&str, &str)>> {
    let mut rest = text.trim().strip_prefix('{')?.strip_suffix('}')?.trim();
    let mut items = Vec::new();
    while !rest.is_empty() && items.len() <= MAX_COLUMNS {
        let (key, after_key) = literal(rest, ':')?;
        let (value, after_value) = literal(after_key?, ',')?;
        items.push((plain(key), plain(value)));
        rest = after_value.unwrap_or_default().trim();
    }
    Some(items)
}

/// The text up to the first `separator` outside quotes and brackets, and what follows it if there is one.
fn literal(text: &str, separator: char) -> Option<(&str, Option<&str>)> {
    let mut open_quote = None;
    let mut is_escaped = false;
    let mut depth = 0usize;
    for (index, character) in text.char_indices() {
        match (open_quote, character) {
            (Some(_), _) if is_escaped => is_escaped = false,
            (Some(_), '\\') => is_escaped = true,
            (Some(quote), _) if character == quote => open_quote = None,
            (Some(_), _) => {}
            (None, '\'' | '"') => open_quote = Some(character),
            (None, '(' | '[' | '{' | '<') => depth += 1,
            // Shapely cuts a long geometry short before it has closed its brackets.
            (None, '>') if text[..index].ends_with("...") => depth = 0,
            (None, ')' | ']' | '}' | '>') => depth = depth.checked_sub(1)?,
            (None, _) if character == separator && depth == 0 => {
                return Some((&text[..index], Some(&text[index + 1..])));
            }
            (None, _) => {}
        }
    }
    (open_quote.is_none() && depth == 0).then_some((text, None))
}

/// A value without its quotes, and without the `np.float64(...)` that NumPy prints around its numbers.
fn plain(literal: &str) -> &str {
    let literal = literal.trim();
    let unwrapped = literal.strip_prefix("np.").and_then(|call| call.split_once('(')?.1.strip_suffix(')'));
    let literal = unwrapped.unwrap_or(literal);
    match literal {
        "np.True_" => "True",
        "np.False_" => "False",
        // An object in angle brackets is only described, as Shapely's geometries are with rounded positions.
        _ if literal.starts_with('<') => "",
        _ => ['\'', '"']
            .into_iter()
            .find_map(|quote| literal.strip_prefix(quote)?.strip_suffix(quote))
            .unwrap_or(literal),
    }
}
