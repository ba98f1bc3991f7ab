//! A stream of JSON on its way to the parser: lines are counted, limits are kept, and Python's `NaN` is made legal.
//!
//! The parser takes one byte at a time, so what has been counted here is exactly what it has seen.

use std::cell::Cell;
use std::io::{self, BufRead, Read};
use std::path::Path;

use serde::de;
use serde_json::value::RawValue;

use crate::error::{FilePosition, InputError, Result, shortened};
use crate::limits::{Limit, MAX_NESTING, MAX_RECORD_BYTES, MAX_TEXT_BYTES};
use crate::source::{self, Encoding};

/// It starts each text of a GeoJSON text sequence.
const RECORD_SEPARATOR: u8 = 0x1E;

/// How far a stream has been read. The parser owns the stream, so its visitors share this.
pub struct Position {
    line: Cell<u64>,
    record_bytes: Cell<usize>,
}

impl Position {
    pub fn new() -> Self {
        Self { line: Cell::new(1), record_bytes: Cell::new(0) }
    }

    pub fn place(&self) -> FilePosition {
        FilePosition::Line(self.line.get())
    }

    /// Says that a feature or an element has been dealt with, so that the next has the whole limit.
    pub fn end_record(&self) {
        self.record_bytes.set(0);
    }
}

/// Which kind of token the last byte was part of.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Token {
    Other,
    String,
    /// A backslash in a string.
    Escape,
    /// `NaN` or `Infinity`, which is being put in quotes.
    Word,
}

pub struct Stream<'a> {
    path: &'a Path,
    input: Box<dyn BufRead + Send>,
    position: &'a Position,
    token: Token,
    string_bytes: usize,
    depth: usize,
    /// The first letter of a word, while its opening quote is passed on.
    held: Option<u8>,
}

pub type Parser<'a> = serde_json::Deserializer<serde_json::de::IoRead<Stream<'a>>>;

/// Opens a file for parsing.
pub fn open<'a>(path: &'a Path, encoding: Option<&'static Encoding>, position: &'a Position) -> Result<Parser<'a>> {
    let input = source::open_text(path, encoding)?;
    let stream = Stream { path, input, position, token: Token::Other, string_bytes: 0, depth: 0, held: None };
    Ok(serde_json::Deserializer::from_reader(stream))
}

impl Stream<'_> {
    fn peek(&mut self) -> io::Result<Option<u8>> {
        Ok(self.input.fill_buf()?.first().copied())
    }

    fn exceeds(&self, limit: Limit) -> io::Error {
        io::Error::other(limit.error(self.path, self.position.place()))
    }

    fn next_byte(&mut self) -> io::Result<Option<u8>> {
        if let Some(byte) = self.held.take() {
            return Ok(Some(byte));
        }
        let Some(byte) = self.peek()? else { return Ok(None) };
        if self.token == Token::Word && !byte.is_ascii_alphabetic() {
            self.token = Token::Other;
            return Ok(Some(b'"'));
        }
        self.input.consume(1);
        let Position { line, record_bytes } = self.position;
        line.set(line.get() + u64::from(byte == b'\n'));
        record_bytes.set(record_bytes.get() + 1);
        if record_bytes.get() > MAX_RECORD_BYTES {
            return Err(self.exceeds(Limit::Record));
        }
        match self.token {
            Token::Other => return self.outside_strings(byte).map(Some),
            Token::Word => {}
            Token::String if byte == b'"' => self.token = Token::Other,
            Token::String if byte == b'\\' => self.token = Token::Escape,
            Token::String | Token::Escape => {
                self.token = Token::String;
                self.string_bytes += 1;
                if self.string_bytes > MAX_TEXT_BYTES {
                    return Err(self.exceeds(Limit::Text));
                }
            }
        }
        Ok(Some(byte))
    }

    fn outside_strings(&mut self, byte: u8) -> io::Result<u8> {
        match byte {
            b'"' => {
                self.token = Token::String;
                self.string_bytes = 0;
            }
            b'[' | b'{' if self.depth == MAX_NESTING => return Err(self.exceeds(Limit::Nesting)),
            b'[' | b'{' => self.depth += 1,
            b']' | b'}' => self.depth = self.depth.saturating_sub(1),
            RECORD_SEPARATOR => return Ok(b' '),
            // No legal token starts with these, and Python starts `NaN`, `Infinity` and `-Infinity` so.
            b'N' | b'I' => return Ok(self.quote_word(byte)),
            b'-' if self.peek()? == Some(b'I') => return Ok(self.quote_word(byte)),
            _ => {}
        }
        Ok(byte)
    }

    fn quote_word(&mut self, first: u8) -> u8 {
        self.token = Token::Word;
        self.held = Some(first);
        b'"'
    }
}

impl Read for Stream<'_> {
    fn read(&mut self, output: &mut [u8]) -> io::Result<usize> {
        let Some(slot) = output.first_mut() else { return Ok(0) };
        let Some(byte) = self.next_byte()? else { return Ok(0) };
        *slot = byte;
        Ok(1)
    }
}

/// Explains an error of the parser in a file of the named format.
pub fn explain(path: &Path, position: &Position, format: &str, error: serde_json::Error) -> InputError {
    if error.is_io() {
        return InputError::from_io(path, position.place(), error.into());
    }
    let remedy = match error.is_eof() {
        true => "it is cut short, so copy or download it again".to_owned(),
        false => format!("correct it, or export the file again as {format}"),
    };
    let cause = shortened(error.to_string().replace(&format!(" at line {} ", error.line()), " at "));
    InputError::new(path, Some(error.line() as u64), format!("the text is not valid {format}: {cause}"), remedy)
}

/// A string without its quotes, and anything else but null as it is written.
pub fn text<E: de::Error>(value: &RawValue) -> Result<Option<String>, E> {
    match value.get() {
        "null" => Ok(None),
        quoted if quoted.starts_with('"') => {
            serde_json::from_str(quoted).map_err(|_| E::custom("a string holds half of a surrogate pair"))
        }
        other => Ok(Some(other.to_owned())),
    }
}

/// Whether the object that `start` is the beginning of has a member of this name within that beginning.
pub fn has_member(start: &str, name: &str) -> bool {
    struct Search<'a> {
        name: &'a str,
        is_found: &'a mut bool,
    }

    impl<'de> de::Visitor<'de> for Search<'_> {
        type Value = ();

        fn expecting(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
            formatter.write_str("an object")
        }

        fn visit_map<A: de::MapAccess<'de>>(self, mut members: A) -> Result<(), A::Error> {
            while let Some(name) = members.next_key::<String>()? {
                *self.is_found |= name == self.name;
                members.next_value::<de::IgnoredAny>()?;
            }
            Ok(())
        }
    }

    let mut is_found = false;
    // The text is cut off anywhere, so the parser is expected to fail.
    let search = Search { name, is_found: &mut is_found };
    let _ = de::Deserializer::deserialize_map(&mut serde_json::Deserializer::from_str(start), search);
    is_found
}
