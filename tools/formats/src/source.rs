//! The one place that opens input: files and pipes, compressed or not, in any encoding.
//!
//! Nothing seeks and nothing is read whole. What a file marks (compression, a byte-order mark) is detected; what it
//! does not (a code page) is never guessed, and no character is ever replaced.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read};
use std::path::{Path, PathBuf};

pub use encoding_rs::Encoding;
use encoding_rs::{DecoderResult, UTF_8, UTF_16BE, UTF_16LE};

use crate::error::{FilePosition, InputError, Result};
use crate::limits::MAX_TEXT_BYTES;

const BUFFER_BYTES: usize = 64 << 10;
/// How much of a file is looked at to tell its kind.
const HEAD_BYTES: u64 = 512;

const SAVE_AS_TEXT: &str = "save or export the data as text, such as CSV in UTF-8";
const UNPACK: &str = "unpack it first (gzip, bzip2 and zip are read directly)";
const GIVE_TEXT: &str = "only text is read here, so give a file of text";

/// Files that get mistaken for text: their first bytes, what they are, and the remedy.
const NOT_TEXT: [(&[u8], &str, &str); 11] = [
    (b"PK\x03\x04", "a spreadsheet (xlsx, ods) or a zip archive", GIVE_TEXT),
    (b"\xD0\xCF\x11\xE0", "an old or encrypted Excel workbook, or another Office document", "save it as xlsx or CSV"),
    (b"%PDF-", "a PDF document", SAVE_AS_TEXT),
    (b"\0\0\x27\x0A", "a shapefile", GIVE_TEXT),
    (b"PAR1\x15", "a Parquet file", GIVE_TEXT),
    (b"SQLite format 3\0", "an SQLite database or a GeoPackage", GIVE_TEXT),
    (b"\xFD7zXZ\0", "compressed with xz", UNPACK),
    (b"\x28\xB5\x2F\xFD", "compressed with zstd", UNPACK),
    (b"7z\xBC\xAF", "a 7-Zip archive", UNPACK),
    (b"\xFF\xFE\0\0", "in UTF-32", "save it as UTF-8"),
    (b"\0\0\xFE\xFF", "in UTF-32", "save it as UTF-8"),
];

type Reader = Box<dyn BufRead + Send>;

/// Opens a file, a pipe or `-` (standard input), undoing gzip or bzip2 compression whatever the name.
///
/// [`InputError::from_io`] explains the errors of the reader.
///
/// # Errors
///
/// If the input cannot be opened, or its first bytes cannot be read.
pub fn open_bytes(path: &Path) -> Result<Box<dyn BufRead + Send>> {
    let mut input = open_raw(path)?;
    let head = read_head(&mut input).map_err(|error| InputError::from_io(path, None, error))?;
    let input = Cursor::new(head.clone()).chain(input);
    Ok(match head[..] {
        [0x1F, 0x8B, ..] => buffered(flate2::bufread::MultiGzDecoder::new(input)),
        // `BZh9` could open a text, so the marker of the first block or of the stream's end must follow.
        [b'B', b'Z', b'h', b'1'..=b'9', 0x31, 0x41, 0x59, ..] | [b'B', b'Z', b'h', b'1'..=b'9', 0x17, 0x72, ..] => {
            buffered(bzip2::bufread::MultiBzDecoder::new(input))
        }
        _ => Box::new(input),
    })
}

/// Opens text as [`open_bytes`] does, and yields valid UTF-8 without a byte-order mark.
///
/// A byte-order mark overrides `encoding`. With neither, the text must be UTF-8 or UTF-16. Reading fails at the
/// first invalid byte, with an error that [`InputError::from_io`] turns into its line and the remedy.
///
/// # Errors
///
/// As for [`open_bytes`].
pub fn open_text(path: &Path, encoding: Option<&'static Encoding>) -> Result<Box<dyn BufRead + Send>> {
    let (input, encoding) = open_encoded(path, encoding)?;
    Ok(Box::new(Decoded::new(path, input, encoding)))
}

/// Whether `path` is standard input or another stream that can be read only once.
pub(crate) fn is_pipe(path: &Path) -> bool {
    path == Path::new("-") || path.metadata().is_ok_and(|found| !found.is_file() && !found.is_dir())
}

/// The start of a text with its invalid bytes replaced, which is good for telling its kind and for nothing else.
pub(crate) fn peek(path: &Path, encoding: Option<&'static Encoding>) -> Result<String> {
    let (input, encoding) = open_encoded(path, encoding)?;
    let mut start = Vec::new();
    input.take(BUFFER_BYTES as u64).read_to_end(&mut start).map_err(|error| InputError::from_io(path, None, error))?;
    Ok(encoding.decode_without_bom_handling(&start).0.into_owned())
}

/// Opens a file, a pipe or `-` as it is.
pub(crate) fn open_raw(path: &Path) -> Result<Reader> {
    if path == Path::new("-") {
        return Ok(buffered(io::stdin()));
    }
    File::open(path).map(buffered).map_err(|error| InputError::from_io(path, None, error))
}

fn buffered(input: impl Read + Send + 'static) -> Reader {
    Box::new(BufReader::with_capacity(BUFFER_BYTES, input))
}

/// Takes the first bytes, however a pipe doles them out.
fn read_head(input: &mut Reader) -> io::Result<Vec<u8>> {
    let mut head = Vec::new();
    input.take(HEAD_BYTES).read_to_end(&mut head)?;
    Ok(head)
}

/// Opens text past its byte-order mark, and settles its encoding.
fn open_encoded(path: &Path, stated: Option<&'static Encoding>) -> Result<(Reader, &'static Encoding)> {
    let mut input = open_bytes(path)?;
    let mut head = read_head(&mut input).map_err(|error| InputError::from_io(path, None, error))?;
    if let Some(&(_, kind, remedy)) = NOT_TEXT.iter().find(|(magic, ..)| head.starts_with(magic)) {
        return Err(InputError::new(path, None, format!("the file is {kind}"), remedy));
    }
    let (encoding, mark_length) =
        Encoding::for_bom(&head).unwrap_or_else(|| (stated.or_else(|| unmarked_utf16(&head)).unwrap_or(UTF_8), 0));
    let has_nul = if encoding == UTF_16LE || encoding == UTF_16BE {
        head.chunks(2).any(|unit| unit == [0, 0])
    } else {
        head.contains(&0)
    };
    if has_nul {
        return Err(InputError::new(
            path,
            None,
            format!("the file holds NUL bytes, so it is binary and not {} text", encoding.name()),
            SAVE_AS_TEXT,
        ));
    }
    Ok((Box::new(Cursor::new(head.split_off(mark_length)).chain(input)), encoding))
}

/// Recognises UTF-16 by its digits and delimiters, whose zero bytes all fall on the same side.
fn unmarked_utf16(head: &[u8]) -> Option<&'static Encoding> {
    let zeros = |side: usize| head.chunks_exact(2).filter(|unit| unit[side] == 0).count();
    let dominates = |side: usize| zeros(side) > head.len() / 8 && zeros(side) > 8 * zeros(1 - side);
    [(1, UTF_16LE), (0, UTF_16BE)].into_iter().find(|&(side, _)| dominates(side)).map(|(_, encoding)| encoding)
}

/// The error for bytes that are not text in `encoding`.
pub(crate) fn misencoded(path: &Path, place: FilePosition, encoding: &'static Encoding) -> InputError {
    let remedy = if encoding == UTF_8 {
        "name its encoding, such as `--encoding windows-1252`, or save it as UTF-8"
    } else {
        "check that the file is whole and that `--encoding`, if given, is right"
    };
    InputError::new(path, place, format!("the text is not valid {}", encoding.name()), remedy)
}

/// Converts to UTF-8, yielding everything before an invalid byte and then an error.
struct Decoded {
    path: PathBuf,
    input: Reader,
    decoder: encoding_rs::Decoder,
    /// How the decoder last stopped; `None` once the input has ended.
    state: Option<DecoderResult>,
    buffer: Box<[u8]>,
    unread: std::ops::Range<usize>,
    line: u64,
    after_carriage_return: bool,
}

impl Decoded {
    fn new(path: &Path, input: Reader, encoding: &'static Encoding) -> Self {
        Self {
            path: path.to_owned(),
            input,
            decoder: encoding.new_decoder_without_bom_handling(),
            state: Some(DecoderResult::InputEmpty),
            buffer: vec![0; BUFFER_BYTES].into(),
            unread: 0..0,
            line: 1,
            after_carriage_return: false,
        }
    }

    fn decode_more(&mut self) -> io::Result<()> {
        let bytes = self.input.fill_buf()?;
        let last = bytes.is_empty();
        let (state, read, written) = self.decoder.decode_to_utf8_without_replacement(bytes, &mut self.buffer, last);
        self.input.consume(read);
        self.state = Some(state).filter(|state| !(last && *state == DecoderResult::InputEmpty));
        self.unread = 0..written;
        for &byte in &self.buffer[..written] {
            self.line += u64::from(byte == b'\r' || (byte == b'\n' && !self.after_carriage_return));
            self.after_carriage_return = byte == b'\r';
        }
        Ok(())
    }
}

impl BufRead for Decoded {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        while self.unread.is_empty() {
            match self.state {
                None => break,
                Some(DecoderResult::Malformed(..)) => {
                    let error = misencoded(&self.path, FilePosition::Line(self.line), self.decoder.encoding());
                    return Err(io::Error::new(io::ErrorKind::InvalidData, error));
                }
                Some(_) => self.decode_more()?,
            }
        }
        Ok(&self.buffer[self.unread.clone()])
    }

    fn consume(&mut self, amount: usize) {
        self.unread.start += amount.min(self.unread.len());
    }
}

impl Read for Decoded {
    fn read(&mut self, output: &mut [u8]) -> io::Result<usize> {
        let amount = self.fill_buf()?.read(output)?;
        self.consume(amount);
        Ok(amount)
    }
}

/// The lines of a text, ended by LF, CRLF or CR and read into one reused buffer.
///
/// ```no_run
/// use silcdb_formats::source::Lines;
///
/// let mut lines = Lines::open("roads.gr.gz".as_ref(), None)?;
/// while let Some(bytes) = lines.next_bytes()? {
///     // A comment may be in any encoding.
///     if !bytes.starts_with(b"c") {
///         println!("{}: {}", lines.line(), lines.text()?);
///     }
/// }
/// # Ok::<(), silcdb_formats::InputError>(())
/// ```
pub struct Lines {
    path: PathBuf,
    input: Reader,
    current: Vec<u8>,
    line: u64,
    after_carriage_return: bool,
}

impl Lines {
    /// Opens `path` as [`open_text`] does.
    ///
    /// # Errors
    ///
    /// As for [`open_bytes`].
    pub fn open(path: &Path, encoding: Option<&'static Encoding>) -> Result<Self> {
        let (input, encoding) = open_encoded(path, encoding)?;
        // UTF-8 is checked line by line instead, so that a caller can skip lines unchecked.
        let input = if encoding == UTF_8 { input } else { Box::new(Decoded::new(path, input, encoding)) };
        Ok(Self { path: path.to_owned(), input, current: Vec::new(), line: 0, after_carriage_return: false })
    }

    /// The next line without its ending.
    ///
    /// # Errors
    ///
    /// If it cannot be read, is not valid text, or is longer than [`MAX_TEXT_BYTES`].
    pub fn next_line(&mut self) -> Result<Option<&str>> {
        if self.advance()? { self.text().map(Some) } else { Ok(None) }
    }

    /// The next line without its ending, not checked to be UTF-8.
    ///
    /// # Errors
    ///
    /// If it cannot be read, or is longer than [`MAX_TEXT_BYTES`].
    pub fn next_bytes(&mut self) -> Result<Option<&[u8]>> {
        Ok(self.advance()?.then_some(&self.current))
    }

    /// The line last read, as bytes.
    pub fn bytes(&self) -> &[u8] {
        &self.current
    }

    /// The line last read, as text.
    ///
    /// # Errors
    ///
    /// If it is not valid UTF-8.
    pub fn text(&self) -> Result<&str> {
        str::from_utf8(&self.current).map_err(|_| misencoded(&self.path, FilePosition::Line(self.line), UTF_8))
    }

    /// The number of the line last read, counted from 1; 0 before the first.
    pub fn line(&self) -> u64 {
        self.line
    }

    /// The file being read.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// An error at the line last read.
    pub fn error(&self, problem: impl Into<String>, remedy: impl Into<String>) -> InputError {
        InputError::new(&self.path, (self.line > 0).then_some(self.line), problem, remedy)
    }

    fn advance(&mut self) -> Result<bool> {
        self.current.clear();
        loop {
            let bytes = match self.input.fill_buf() {
                Ok(bytes) => bytes,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                Err(error) => return Err(InputError::from_io(&self.path, Some(self.line + 1), error)),
            };
            if bytes.is_empty() {
                // Old Windows tools end a file with Ctrl-Z.
                self.current.pop_if(|byte| *byte == 0x1A);
                self.line += u64::from(!self.current.is_empty());
                return Ok(!self.current.is_empty());
            }
            if std::mem::take(&mut self.after_carriage_return) && bytes[0] == b'\n' {
                self.input.consume(1);
                continue;
            }
            let ending = memchr::memchr2(b'\n', b'\r', bytes);
            let length = ending.unwrap_or(bytes.len());
            if self.current.len() + length > MAX_TEXT_BYTES {
                let problem = format!("the line is longer than {} MiB", MAX_TEXT_BYTES >> 20);
                return Err(InputError::new(
                    &self.path,
                    Some(self.line + 1),
                    problem,
                    "check that it is the right file",
                ));
            }
            self.current.extend_from_slice(&bytes[..length]);
            self.after_carriage_return = bytes.get(length) == Some(&b'\r');
            self.input.consume(length + usize::from(ending.is_some()));
            if ending.is_some() {
                self.line += 1;
                return Ok(true);
            }
        }
    }
}
