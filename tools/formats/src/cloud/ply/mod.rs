//! PLY, as text and in both byte orders.
//!
//! All elements are read through, since only the end of the file shows whether the counts of its header are true.

mod header;

use std::io::{self, BufRead, BufReader, Read};
use std::path::{Path, PathBuf};

use ply_rs_bw::ply::Encoding;
use silcdb_cloud::Scalar;

use self::header::{Element, Field, Header};
use super::{AXES, PointFile, Source, miscounted};
use crate::error::{FilePosition, InputError, Result, excerpt};
use crate::source::{self, Lines};
use crate::table::TableOptions;

/// From here on a `float` is coarser than 4 mm in metres, so survey coordinates keep the digits of their text.
const GREATEST_NARROWED: f64 = 65536.0;

/// What follows the header, in one encoding.
trait Body {
    /// Reads one of an element, and puts the fields that are kept into `row`. Returns false if the file ends first.
    fn read(&mut self, element: &Element, row: &mut [f64]) -> Result<bool>;

    fn has_more(&mut self) -> Result<bool>;

    fn line(&self) -> Option<u64>;
}

struct Ply<B> {
    path: PathBuf,
    body: B,
    elements: Vec<Element>,
    vertices: usize,
    /// The element that is being read, and how many of it have been.
    current: usize,
    done: u64,
}

impl<B: Body + 'static> Ply<B> {
    fn open(path: &Path, header: Header, body: B) -> PointFile {
        let Header { elements, vertices, properties, notes, .. } = header;
        PointFile::new(Self { path: path.to_owned(), body, elements, vertices, current: 0, done: 0 }, properties, notes)
    }
}

impl<B: Body> Source for Ply<B> {
    fn read(&mut self, row: &mut [f64]) -> Result<bool> {
        while let Some(element) = self.elements.get(self.current) {
            if self.done == element.count {
                self.current += 1;
                self.done = 0;
                continue;
            }
            if !self.body.read(element, row)? {
                let problem = format!(
                    "the file ends after {} of the {} {} that its header counts",
                    self.done,
                    element.count,
                    excerpt(&element.name)
                );
                return Err(miscounted(&self.path, FilePosition::File, &problem));
            }
            self.done += 1;
            if self.current == self.vertices {
                return Ok(true);
            }
        }
        if self.body.has_more()? {
            return Err(miscounted(&self.path, self.body.line().into(), "the file has more than its header counts"));
        }
        Ok(false)
    }

    fn place(&self) -> FilePosition {
        self.body.line().map_or(FilePosition::Row(self.done), FilePosition::Line)
    }
}

struct Binary {
    path: PathBuf,
    /// The outer buffer lets small reads be inlined.
    input: BufReader<Box<dyn BufRead + Send>>,
    is_big_endian: bool,
}

impl Binary {
    #[inline(always)]
    fn number(&mut self, scalar: Scalar) -> io::Result<f64> {
        let width = scalar.bytes();
        // A copy of fixed length is far faster than one of the type's own.
        let mut bytes = [0; size_of::<f64>()];
        if let Some(buffered) = self.input.buffer().first_chunk() {
            bytes = *buffered;
            self.input.consume(width);
        } else {
            self.input.read_exact(&mut bytes[..width])?;
        }
        if self.is_big_endian {
            bytes[..width].reverse();
        }
        Ok(scalar.read(&bytes))
    }

    #[inline(always)]
    fn field(&mut self, field: Field, row: &mut [f64]) -> io::Result<()> {
        if let Some(length) = field.length {
            return (0..self.number(length)? as u64).try_for_each(|_| self.number(field.scalar).map(drop));
        }
        let value = self.number(field.scalar)?;
        field.place.into_iter().for_each(|place| row[place] = value);
        Ok(())
    }
}

impl Body for Binary {
    #[inline]
    fn read(&mut self, element: &Element, row: &mut [f64]) -> Result<bool> {
        match element.fields.iter().try_for_each(|&field| self.field(field, row)) {
            Ok(()) => Ok(true),
            Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => Ok(false),
            Err(error) => Err(InputError::from_io(&self.path, None, error)),
        }
    }

    /// Some writers end the file with a line break, which is shorter than any vertex.
    fn has_more(&mut self) -> Result<bool> {
        let mut rest = Vec::new();
        self.input
            .by_ref()
            .take(3)
            .read_to_end(&mut rest)
            .map_err(|error| InputError::from_io(&self.path, None, error))?;
        Ok(!matches!(&rest[..], b"" | b"\n" | b"\r\n"))
    }

    fn line(&self) -> Option<u64> {
        None
    }
}

/// A coordinate that is declared `float`: just that float, as in the file's binary twin, unless the text has digits
/// that it lacks.
fn narrowed(value: f64, text: &str) -> f64 {
    let (digits, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let decimals = digits.split_once('.').map_or(0, |(_, fraction)| fraction.len());
    let last_place = 10f64.powf(exponent.parse().unwrap_or(0.0) - decimals as f64);
    let narrow = f64::from(value as f32);
    if value.abs() < GREATEST_NARROWED && (narrow - value).abs() <= last_place / 2.0 { narrow } else { value }
}

impl Body for Lines {
    fn read(&mut self, element: &Element, row: &mut [f64]) -> Result<bool> {
        if !self.has_more()? {
            return Ok(false);
        }
        let misfit = |amount: &str| {
            let problem = format!("the line has too {amount} values for a {}", excerpt(&element.name));
            miscounted(self.path(), FilePosition::Line(Self::line(self)), &problem)
        };
        let mut words = self.text()?.split_whitespace();
        let mut next = |scalar: Scalar| {
            let word = words.next().ok_or_else(|| misfit("few"))?;
            // Adding zero turns `-0` into the integer that it is.
            let fits = |value: &f64| matches!(scalar, Scalar::F32 | Scalar::F64) || scalar.holds(value + 0.0);
            let unfit = || {
                self.error(
                    format!("{} is no number of the type that the header gives it", excerpt(word)),
                    "correct one of them",
                )
            };
            Ok::<_, InputError>((word.parse().ok().filter(fits).ok_or_else(unfit)?, word))
        };
        for field in &element.fields {
            if let Some(length) = field.length {
                (0..next(length)?.0 as u64).try_for_each(|_| next(Scalar::F64).map(drop))?;
                continue;
            }
            let (value, word) = next(field.scalar)?;
            if let Some(place) = field.place {
                row[place] =
                    if field.scalar == Scalar::F32 && place < AXES.len() { narrowed(value, word) } else { value };
            }
        }
        if words.next().is_some() { Err(misfit("many")) } else { Ok(true) }
    }

    /// Goes to the next line that is not blank.
    fn has_more(&mut self) -> Result<bool> {
        while let Some(line) = self.next_bytes()? {
            if !line.trim_ascii().is_empty() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn line(&self) -> Option<u64> {
        Some(Self::line(self))
    }
}

/// Whether these are the first bytes of a binary PLY file.
pub fn is_binary(head: &[u8]) -> bool {
    let mut lines = head.split(|&byte| byte == b'\n').map(<[u8]>::trim_ascii);
    let is_ply = lines.next().is_some_and(|line| line.eq_ignore_ascii_case(b"ply"));
    is_ply
        && lines
            .find_map(|line| line.strip_prefix(b"format"))
            .is_some_and(|rest| rest.trim_ascii().starts_with(b"binary"))
}

pub fn open_binary(path: &Path) -> Result<PointFile> {
    let mut input = BufReader::with_capacity(64 << 10, source::open_bytes(path)?);
    let header = Header::read(path, || {
        let mut line = Vec::new();
        let read = input.by_ref().take(header::MOST_BYTES).read_until(b'\n', &mut line);
        let length = read.map_err(|error| InputError::from_io(path, None, error))?;
        Ok((length > 0).then(|| String::from_utf8_lossy(&line).into_owned()))
    })?;
    let is_big_endian = header.encoding == Encoding::BinaryBigEndian;
    Ok(Ply::open(path, header, Binary { path: path.to_owned(), input, is_big_endian }))
}

pub fn open_text(path: &Path, options: &TableOptions) -> Result<PointFile> {
    let mut lines = Lines::open(path, options.encoding)?;
    let header = Header::read(path, || Ok(lines.next_bytes()?.map(|line| String::from_utf8_lossy(line).into_owned())))?;
    if header.encoding != Encoding::Ascii {
        return Err(InputError::new(
            path,
            None,
            "the file is binary PLY that was saved as text",
            "copy or export it again",
        ));
    }
    Ok(Ply::open(path, header, lines))
}
