//! An Esri Shapefile: geometries in `.shp`, their offsets in `.shx`, fields in `.dbf` and the system in `.prj`.

mod dbf;

use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read};
use std::path::Path;

use shapefile::record::traits::HasXY;
use shapefile::{PolygonRing, ReadableShape, Shape};

use self::dbf::Dbf;
use super::{Layer, Layout, Sink};
use crate::error::{FilePosition, InputError, Result};
use crate::geometry::{Crs, Geometry, Line};
use crate::input::{Input, sibling};
use crate::limits::{Limit, MAX_RECORD_BYTES};
use crate::source::{self, Encoding};
use crate::table::Record;

/// The `.shp` and the `.shx` both start with a header of this size.
const HEADER_BYTES: usize = 100;
const FILE_LENGTH_OFFSET: usize = 24;

pub fn decode(input: &Input, encoding: Option<&'static Encoding>, sink: &mut Sink<'_>) -> Result<()> {
    let mut shapes = Shapes::open(&input.path).map_err(|error| InputError::from_io(&input.path, None, error))?;
    let code_page = small_text(&input.path, "cpg")?;
    let mut dbf =
        sibling(&input.path, "dbf").map(|path| Dbf::open(&path, encoding, code_page.as_deref())).transpose()?;
    let crs = small_text(&input.path, "prj")?.and_then(|definition| Crs::of_definition(&definition));
    let mut notes = Vec::new();
    if dbf.is_none() {
        notes.push("warning: there is no .dbf file beside the .shp, so the features have no fields.".to_owned());
    }
    let columns = dbf.as_ref().map(Dbf::names).unwrap_or_default();
    sink.layout(Layout { columns: Some(columns), layer: Some(Layer { crs, survey: None }), notes })?;

    // The files are matched row by row, so one that is longer would give features the fields of others.
    let mismatch = |place| InputError::damaged(&input.path, place, "the .shp and the .dbf differ in their rows");
    for place in (1..).map(FilePosition::Row) {
        let mut record = Record::at(place);
        let geometry = shapes.next(&input.path, place)?;
        if dbf.as_ref().is_some_and(|dbf| dbf.has_more() != geometry.is_some()) {
            return Err(mismatch(place));
        }
        let Some(geometry) = geometry else { break };
        record.geometry = geometry;
        let is_live = dbf.as_mut().map_or(Ok(true), |dbf| dbf.read(&mut record))?;
        if is_live {
            sink.record(record)?;
        }
    }
    Ok(())
}

/// The start of a text file beside the `.shp`, if there is one.
fn small_text(path: &Path, extension: &str) -> Result<Option<String>> {
    sibling(path, extension).map(|path| source::peek(&path, None)).transpose()
}

struct Shapes {
    file: BufReader<File>,
    /// Where the next record starts, and where the header says that the file ends.
    offset: u64,
    length: u64,
    /// After editing, records may lie out of order and among dead ones, which only the index shows.
    index: Option<BufReader<File>>,
}

/// Lengths and offsets are counted in words of two bytes, most significant byte first.
fn bytes_in(words: &[u8]) -> u64 {
    words.first_chunk().map_or(0, |&words| 2 * u64::from(u32::from_be_bytes(words)))
}

impl Shapes {
    fn open(path: &Path) -> io::Result<Self> {
        let mut header = [0; HEADER_BYTES];
        let open = |path: &Path, header: &mut [u8]| {
            let mut file = BufReader::new(File::open(path)?);
            file.read_exact(header).map(|()| file)
        };
        let index = sibling(path, "shx").map(|index| open(&index, &mut header)).transpose()?;
        // An index that is cut short would end the map early.
        if let Some(index) = &index
            && index.get_ref().metadata()?.len() < bytes_in(&header[FILE_LENGTH_OFFSET..])
        {
            return Err(io::Error::new(io::ErrorKind::UnexpectedEof, "the .shx is shorter than its header says"));
        }
        let file = open(path, &mut header)?;
        Ok(Self { file, offset: HEADER_BYTES as u64, length: bytes_in(&header[FILE_LENGTH_OFFSET..]), index })
    }

    /// Moves to the next record, and gives the length of its contents.
    fn advance(&mut self) -> io::Result<Option<u64>> {
        let mut pair = [0; 8];
        if let Some(index) = &mut self.index {
            if index.fill_buf()?.is_empty() {
                return Ok(None);
            }
            index.read_exact(&mut pair)?;
            let start = bytes_in(&pair);
            self.file.seek_relative(start as i64 - self.offset as i64)?;
            self.offset = start;
        } else if self.offset >= self.length {
            return Ok(None);
        }
        // A record starts with its number and its length.
        self.file.read_exact(&mut pair)?;
        let length = bytes_in(&pair[4..]);
        self.offset += pair.len() as u64 + length;
        Ok(Some(length))
    }

    fn next(&mut self, path: &Path, place: FilePosition) -> Result<Option<Geometry>> {
        let failed = |error| InputError::from_io(path, place, error);
        let Some(length) = self.advance().map_err(failed)? else { return Ok(None) };
        if length > MAX_RECORD_BYTES as u64 {
            return Err(Limit::Record.error(path, place));
        }
        let mut contents = vec![0; length as usize];
        self.file.read_exact(&mut contents).map_err(failed)?;
        if !has_room_for_parts(&contents) {
            return Err(InputError::damaged(path, place, "the shape declares more parts or points than it holds"));
        }
        let shape = Shape::read_from(&mut Cursor::new(contents), length as i32);
        let shape = shape.map_err(|error| InputError::damaged(path, place, error))?;
        geometry(&shape).map(Some).map_err(|problem| InputError::new(path, place, problem, "correct or remove it"))
    }
}

/// Whether the counts of a shape that has parts are possible. Its reader sets memory aside by them.
fn has_room_for_parts(contents: &[u8]) -> bool {
    const KINDS_WITH_PARTS: [usize; 7] = [3, 5, 13, 15, 23, 25, 31];
    const POINT_BYTES: usize = 16;
    let word = |offset: usize| Some(u32::from_le_bytes(*contents.get(offset..)?.first_chunk()?) as usize);
    // The kind is followed by a bounding box, and that by the counts.
    match (word(0), word(36), word(40)) {
        (Some(kind), Some(parts), Some(points)) if KINDS_WITH_PARTS.contains(&kind) => {
            parts.max(points) <= contents.len() / POINT_BYTES
        }
        _ => true,
    }
}

fn positions(points: &[impl HasXY]) -> Line {
    points.iter().map(|point| [point.x(), point.y()]).collect()
}

fn lines(parts: &[Vec<impl HasXY>]) -> Vec<Line> {
    parts.iter().map(|part| positions(part)).collect()
}

fn rings(rings: &[PolygonRing<impl HasXY>]) -> Vec<Line> {
    rings.iter().map(|ring| positions(ring.points())).collect()
}

fn geometry(shape: &Shape) -> Result<Geometry, String> {
    let mut geometry = Geometry::default();
    match shape {
        Shape::NullShape => {}
        Shape::Point(point) => geometry.points.push([point.x, point.y]),
        Shape::PointM(point) => geometry.points.push([point.x, point.y]),
        Shape::PointZ(point) => geometry.points.push([point.x, point.y]),
        Shape::Multipoint(points) => geometry.points = positions(points.points()),
        Shape::MultipointM(points) => geometry.points = positions(points.points()),
        Shape::MultipointZ(points) => geometry.points = positions(points.points()),
        Shape::Polyline(line) => geometry.lines = lines(line.parts()),
        Shape::PolylineM(line) => geometry.lines = lines(line.parts()),
        Shape::PolylineZ(line) => geometry.lines = lines(line.parts()),
        Shape::Polygon(polygon) => geometry.rings = rings(polygon.rings()),
        Shape::PolygonM(polygon) => geometry.rings = rings(polygon.rings()),
        Shape::PolygonZ(polygon) => geometry.rings = rings(polygon.rings()),
        Shape::Multipatch(_) => return Err("the shape is a surface in three dimensions".to_owned()),
    }
    geometry.checked()
}
