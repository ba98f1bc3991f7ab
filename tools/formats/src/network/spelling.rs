//! Whether the vertex `12.0` is the vertex 12.
//!
//! It is if every key is a whole number, since a data frame has then written integers as floats. Beside `12.5` or
//! `12a`, or beside a 12 in the same list of vertices, it is a name like any other. A reader starts on the first
//! assumption, and the file is read again if that fails.

use std::path::Path;

use silcdb::Key;

use crate::error::{FilePosition, InputError, Result, excerpt};
use crate::keys;

#[derive(Default)]
pub struct KeySpelling {
    is_as_written: bool,
    respelled: u64,
    has_text: bool,
    /// Whether a list of vertices has had plain integers, and whether it has had floats.
    lists: [bool; 2],
    /// The refusal of the first key that spells a missing value.
    missing: Option<InputError>,
}

impl KeySpelling {
    pub fn as_integers() -> Self {
        Self::default()
    }

    pub fn as_written() -> Self {
        Self { is_as_written: true, ..Self::default() }
    }

    /// The key of a road's end.
    pub fn end(&mut self, key: Key, path: &Path, place: FilePosition) -> Key {
        match &key {
            Key::Text(text) if keys::is_missing(text) => {
                let problem = || format!("{} stands where the key of a vertex is missing", excerpt(text));
                self.missing
                    .get_or_insert_with(|| InputError::new(path, place, problem(), "fill it in, or remove the row"));
                key
            }
            _ => self.respell(key),
        }
    }

    /// The key of a vertex in a list of them.
    pub fn listed(&mut self, key: Key) -> Key {
        let was_text = matches!(key, Key::Text(_));
        let key = self.respell(key);
        if matches!(key, Key::Integer(_)) {
            self.lists[usize::from(was_text)] = true;
        }
        key
    }

    fn respell(&mut self, key: Key) -> Key {
        let Key::Text(text) = &key else { return key };
        match keys::whole_number(text).filter(|_| !self.is_as_written) {
            Some(number) => {
                self.respelled += 1;
                Key::Integer(number)
            }
            None => {
                self.has_text = true;
                key
            }
        }
    }

    /// How often a key has been read as an integer that it does not plainly spell.
    pub fn respelled(&self) -> u64 {
        self.respelled
    }

    pub fn must_stay_as_written(&self) -> bool {
        self.respelled > 0 && (self.has_text || self.lists == [true; 2])
    }

    /// Among integers, `NaN` is a gap. Taken for a vertex, it would join all the roads that have such a gap.
    pub fn check_none_is_missing(&mut self) -> Result<()> {
        self.missing.take().filter(|_| !self.has_text).map_or(Ok(()), Err)
    }
}
