//! The user's names for vertices and objects.
//!
//! An integer and its plain spelling as text are the same key. They are *normalised* to the integer wherever keys are
//! compared or stored, so a file may give `12` where a query says `"12"`.

use std::fmt;

use silcdb_engine::{Error, Result};

/// The longest key, in bytes of UTF-8.
pub const MAX_KEY_BYTES: usize = 200;

/// The first byte of an encoded key. Integers sort before texts.
const INTEGER: u8 = 1;
const TEXT: u8 = 2;
/// With this bit flipped, the big-endian bytes of signed integers sort as the integers do.
const SIGN_BIT: i64 = i64::MIN;

/// The name of a vertex or an object.
///
/// A network or an object set returns integers if every one of its keys is an integer in its plain spelling, and
/// text otherwise, unless the set has a declared [`KeyType`]. When a key is looked up, `Text("12")` and `Integer(12)`
/// are the same; `Text("012")` is another.
///
/// ```
/// # use silcdb_index::Key;
/// assert_eq!(Key::from(12), Key::Integer(12));
/// assert_eq!(Key::from("Aurora"), Key::Text("Aurora".to_owned()));
/// assert_eq!(Key::from(12).to_string(), "12");
/// ```
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Key {
    /// A signed 64-bit integer.
    Integer(i64),
    /// Any text of up to 200 bytes that is not empty and holds no NUL.
    Text(String),
}

/// What the keys of an object set are.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum KeyType {
    /// Integers for as long as all are, and all text while any is not.
    #[default]
    Automatic,
    /// Always integers. Any other key is refused.
    Integer,
    /// Always text, those that spell integers too.
    Text,
}

/// The integer that a text spells as it would be printed: with no plus sign, leading zero or negative zero.
fn plain_integer(text: &str) -> Option<i64> {
    let digits = text.strip_prefix('-').unwrap_or(text);
    let is_plain = text == "0" || digits.starts_with(|first| matches!(first, '1'..='9'));
    if is_plain { text.parse().ok() } else { None }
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
    ///
    /// ```
    /// # use silcdb_index::Key;
    /// assert_eq!(Key::parse("-12"), Key::Integer(-12));
    /// assert_eq!(Key::parse("012"), Key::from("012"));
    /// ```
    pub fn parse(text: &str) -> Self {
        plain_integer(text).map_or_else(|| Self::Text(text.to_owned()), Self::Integer)
    }

    /// The integer that this key is or plainly spells.
    ///
    /// ```
    /// # use silcdb_index::Key;
    /// assert_eq!(Key::from("12").as_integer(), Some(12));
    /// assert_eq!(Key::from("+12").as_integer(), None);
    /// ```
    pub fn as_integer(&self) -> Option<i64> {
        match self {
            Self::Integer(number) => Some(*number),
            Self::Text(text) => plain_integer(text),
        }
    }

    /// The integer, if it spells one plainly.
    pub(crate) fn normalised(self) -> Self {
        self.as_integer().map_or(self, Self::Integer)
    }

    /// Bytes that sort as the normalised keys do.
    pub(crate) fn encode(&self) -> Vec<u8> {
        let encode_integer = |number: i64| [&[INTEGER][..], &(number ^ SIGN_BIT).to_be_bytes()].concat();
        match self {
            Self::Integer(number) => encode_integer(*number),
            Self::Text(text) => match plain_integer(text) {
                Some(number) => encode_integer(number),
                None => [&[TEXT], text.as_bytes()].concat(),
            },
        }
    }

    /// The reverse of [`Key::encode`]. With `as_text`, an integer comes back as its spelling.
    #[inline]
    pub(crate) fn decode(bytes: &[u8], as_text: bool) -> Result<Self> {
        let malformed = || Error::corrupt("a key is malformed");
        match bytes {
            [INTEGER, number @ ..] => {
                let number = i64::from_be_bytes(number.try_into().map_err(|_| malformed())?) ^ SIGN_BIT;
                Ok(if as_text { Self::Text(number.to_string()) } else { Self::Integer(number) })
            }
            [TEXT, text @ ..] => Self::from_utf8(text).ok_or_else(malformed),
            _ => Err(malformed()),
        }
    }

    /// The text key that these bytes spell, if they are UTF-8.
    #[allow(unsafe_code)]
    #[inline(always)]
    pub(crate) fn from_utf8(bytes: &[u8]) -> Option<Self> {
        // Most keys are short and ASCII. The full check would take a tenth of a look-up in the nearest lists.
        let text = if bytes.is_ascii() {
            // SAFETY: ASCII is UTF-8.
            unsafe { str::from_utf8_unchecked(bytes) }
        } else {
            str::from_utf8(bytes).ok()?
        };
        Some(Self::from(text))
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

/// A number above `i64::MAX` becomes its spelling as text, as it would in a file.
impl From<u64> for Key {
    fn from(number: u64) -> Self {
        i64::try_from(number).map_or_else(|_| Self::Text(number.to_string()), Self::Integer)
    }
}

impl From<usize> for Key {
    fn from(number: usize) -> Self {
        Self::from(number as u64)
    }
}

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
