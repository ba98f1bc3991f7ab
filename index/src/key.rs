//! The user's names for vertices and objects.

use std::fmt;

use silcdb_engine::{Error, Result};

/// The longest key, in bytes of UTF-8.
pub const MAX_KEY_BYTES: usize = 200;

const INTEGER: u8 = 1;
const TEXT: u8 = 2;

/// The name of a vertex or an object.
///
/// A network or an object set returns integers if every one of its keys is an integer in its plain spelling, and
/// text otherwise. When a key is looked up, `Text("12")` and `Integer(12)` are the same; `Text("012")` is another.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Key {
    /// A signed 64-bit integer.
    Integer(i64),
    /// Any text of up to 200 bytes that is not empty and holds no NUL.
    Text(String),
}

fn plain_integer(text: &str) -> Option<i64> {
    let digits = text.strip_prefix('-').unwrap_or(text);
    let is_plain = text == "0" || digits.starts_with(|first| matches!(first, '1'..='9'));
    text.parse().ok().filter(|_| is_plain)
}

/// Whether a key may be stored.
pub fn is_valid_key(key: &Key) -> bool {
    match key {
        Key::Integer(_) => true,
        Key::Text(text) => (1..=MAX_KEY_BYTES).contains(&text.len()) && !text.contains('\0'),
    }
}

impl Key {
    /// An integer if `text` is one in its plain spelling, and text otherwise.
    pub fn parse(text: &str) -> Self {
        plain_integer(text).map_or_else(|| Self::Text(text.to_owned()), Self::Integer)
    }

    /// The integer that this key is or plainly spells.
    pub fn as_integer(&self) -> Option<i64> {
        match self {
            Self::Integer(number) => Some(*number),
            Self::Text(text) => plain_integer(text),
        }
    }

    pub(crate) fn normalised(self) -> Self {
        self.as_integer().map_or(self, Self::Integer)
    }

    /// Bytes that sort as the normalised keys do.
    pub(crate) fn encode(&self) -> Vec<u8> {
        match (self.as_integer(), self) {
            (None, Self::Text(text)) => [&[TEXT], text.as_bytes()].concat(),
            (number, _) => [&[INTEGER][..], &(number.unwrap_or_default() ^ i64::MIN).to_be_bytes()].concat(),
        }
    }

    /// The key as a table presents it that does or does not have text keys.
    #[inline]
    pub(crate) fn decode(bytes: &[u8], as_text: bool) -> Result<Self> {
        let key = match bytes {
            [INTEGER, number @ ..] => number.try_into().ok().map(|n| Self::Integer(i64::from_be_bytes(n) ^ i64::MIN)),
            [TEXT, text @ ..] => str::from_utf8(text).ok().map(Self::from),
            _ => None,
        };
        match key.ok_or_else(|| Error::corrupt("a key is malformed"))? {
            Self::Integer(number) if as_text => Ok(Self::Text(number.to_string())),
            key => Ok(key),
        }
    }
}

impl fmt::Display for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Integer(number) => number.fmt(f),
            Self::Text(text) => text.fmt(f),
        }
    }
}

macro_rules! key_from {
    ($variant:ident: $($source:ty),+) => {$(
        impl From<$source> for Key {
            fn from(value: $source) -> Self {
                Self::$variant(value.into())
            }
        }
    )+};
}

key_from!(Integer: i32, u32, i64);
key_from!(Text: &str, String, &String);

impl From<&Key> for Key {
    fn from(key: &Key) -> Self {
        key.clone()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_plain_spellings_are_integers_and_order_survives_encoding() {
        let spellings =
            ["-9223372036854775808", "-1", "0", "9223372036854775807", "+1", "-0", "007", "9223372036854775808"];
        let keys = spellings.map(Key::parse);
        assert_eq!(keys.each_ref().map(|key| matches!(key, Key::Integer(_))), [[true; 4], [false; 4]].concat()[..]);
        assert!(keys.each_ref().map(Key::encode).is_sorted());
        for (key, spelling) in keys.iter().zip(spellings) {
            assert_eq!(&Key::decode(&key.encode(), false).unwrap(), key);
            assert_eq!(Key::decode(&Key::from(spelling).encode(), true).unwrap(), Key::from(spelling));
        }
    }
}
