//! LAS 1.0 to 1.4, and its compressed form LAZ.
//!
//! Their decoders trust the header. So its counts and lengths are first held against the file.

mod fields;

use std::error::Error;
use std::fs::File;
use std::io::{BufReader, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use las::{Header, Point, PointData, PointDataBuilder};
use laz::LasZipDecompressor;
use laz::laszip::ChunkTable;

use self::fields::Fields;
use super::{AXES, PointFile, Source, miscounted, note_left_out};
use crate::error::{FilePosition, InputError, Result};
use crate::producer::contain_panics;

const BATCH_BYTES: usize = 256 << 10;
/// Where an extended record has its length.
const RECORD_LENGTH_OFFSET: u64 = 20;

type Input = BufReader<File>;
type Decoded<T> = Result<T, Box<dyn Error>>;

/// The header does not agree with the rest.
#[derive(Debug)]
struct Miscount;

impl std::fmt::Display for Miscount {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str("the file does not hold just the points and records that its header counts")
    }
}

impl Error for Miscount {}

fn require(holds: bool) -> Decoded<()> {
    if holds { Ok(()) } else { Err(Miscount.into()) }
}

fn decode<T>(path: &Path, work: impl FnOnce() -> Decoded<T>) -> Result<T> {
    let explain = |cause: Box<dyn Error>| match cause.downcast::<Miscount>() {
        Ok(problem) => miscounted(path, FilePosition::File, &problem.to_string()),
        Err(cause) => InputError::damaged(path, FilePosition::File, cause),
    };
    contain_panics(path, || work().map_err(explain))
}

fn bytes_at<const N: usize>(input: &mut Input, offset: u64) -> Decoded<[u8; N]> {
    let mut bytes = [0; N];
    require(input.seek(SeekFrom::Start(offset)).and_then(|_| input.read_exact(&mut bytes)).is_ok())?;
    Ok(bytes)
}

enum Records {
    Plain(Input),
    /// With the offset at which the last point must end, where only that shows a false count.
    Compressed(Box<LasZipDecompressor<'static, Input>>, Option<u64>),
}

impl Records {
    fn open(mut input: Input) -> Decoded<(Header, Self)> {
        let length = input.get_ref().metadata()?.len();
        let raw = las::raw::Header::read_from(&mut input)?;
        if let Some(extended) = raw.evlr {
            let record_bytes = bytes_at(&mut input, extended.start_of_first_evlr.saturating_add(RECORD_LENGTH_OFFSET))?;
            require(u64::from_le_bytes(record_bytes) <= length)?;
        }
        input.rewind()?;
        let header = Header::new(&mut input)?;
        // LAS 1.4 has two counts, of which either may be left at zero.
        require(
            raw.large_file.is_none_or(|wide| [0, header.number_of_points()].contains(&wide.number_of_point_records)),
        )?;
        let start = u64::from(raw.offset_to_point_data);
        if header.point_format().is_compressed {
            let end = check_chunks(&mut input, &header, start, length)?;
            input.seek(SeekFrom::Start(start))?;
            let decompressor = LasZipDecompressor::new(input, header.laz_vlr()?)?;
            return Ok((header, Self::Compressed(Box::new(decompressor), end)));
        }
        let followers =
            [raw.evlr.map(|extended| extended.start_of_first_evlr), raw.start_of_waveform_data_packet_record];
        let end = followers.into_iter().flatten().filter(|&offset| offset >= start).fold(length, u64::min);
        require(end.saturating_sub(start) / u64::from(header.point_format().len()) == header.number_of_points())?;
        Ok((header, Self::Plain(input)))
    }
}

/// Holds the count of a LAZ file against its table of chunks. Older chunks do not count their points, so for those it
/// returns where they end.
fn check_chunks(input: &mut Input, header: &Header, start: u64, length: u64) -> Decoded<Option<u64>> {
    let record_bytes = u64::from(header.point_format().len());
    let settings = header.laz_vlr()?;
    require(settings.items_size() == record_bytes)?;
    // A writer that could not seek puts the offset of the table last.
    let mut table_start = u64::from_le_bytes(bytes_at(input, start)?);
    if table_start == u64::MAX {
        table_start = u64::from_le_bytes(bytes_at(input, length - size_of::<u64>() as u64)?);
    }
    let chunks = u32::from_le_bytes(bytes_at(input, table_start.saturating_add(size_of::<u32>() as u64))?);
    require(u64::from(chunks) <= length / record_bytes)?;
    if !header.point_format().is_extended {
        return Ok(Some(table_start).filter(|_| header.number_of_points() > 0));
    }
    input.seek(SeekFrom::Start(start))?;
    let table = ChunkTable::read_from(&mut *input, &settings)?;
    let mut offset = start + size_of::<u64>() as u64;
    let mut points = 0;
    for chunk in table.as_ref().iter().filter(|chunk| chunk.byte_count > record_bytes) {
        // The count follows the chunk's first point.
        points += u64::from(u32::from_le_bytes(bytes_at(input, offset.saturating_add(record_bytes))?));
        offset = offset.saturating_add(chunk.byte_count);
    }
    require(points == header.number_of_points()).map(|()| None)
}

struct Las {
    path: PathBuf,
    records: Records,
    fields: Fields,
    data: PointData,
    batch: std::vec::IntoIter<Point>,
    count: u64,
    done: u64,
}

impl Las {
    fn next_batch(&mut self) -> Result<Vec<Point>> {
        let count = (self.count - self.done).min((BATCH_BYTES / self.data.record_len()) as u64);
        decode(&self.path, || {
            let bytes = self.data.resize_for(count as usize);
            match &mut self.records {
                Records::Plain(input) => input.read_exact(bytes)?,
                Records::Compressed(decompressor, Some(end)) if count == 0 => {
                    require(decompressor.get_mut().stream_position()? == *end)?
                }
                Records::Compressed(decompressor, _) => decompressor.decompress_many(bytes)?,
            }
            Ok(self.data.points().collect::<las::Result<_>>()?)
        })
    }
}

impl Source for Las {
    fn read(&mut self, row: &mut [f64]) -> Result<bool> {
        if self.batch.len() == 0 {
            self.batch = self.next_batch()?.into_iter();
        }
        let Some(point) = self.batch.next() else { return Ok(false) };
        let (position, values) = row.split_at_mut(AXES.len());
        position.copy_from_slice(&[point.x, point.y, point.z]);
        values.iter_mut().zip(&self.fields.getters).for_each(|(value, get)| *value = get(&point));
        self.done += 1;
        Ok(true)
    }

    fn place(&self) -> FilePosition {
        FilePosition::Row(self.done)
    }
}

pub fn open(path: &Path) -> Result<PointFile> {
    let mut input = BufReader::new(File::open(path).map_err(|error| InputError::from_io(path, None, error))?);
    if decode(path, || bytes_at(&mut input, 0))? != *b"LASF" {
        return Err(InputError::new(
            path,
            None,
            "the file is LAS inside gzip or bzip2",
            "unpack it first, or convert it to LAZ",
        ));
    }
    input.rewind().map_err(|error| InputError::from_io(path, None, error))?;
    let (header, records) = decode(path, || Records::open(input))?;
    let fields = Fields::of(&header);
    let properties = fields.properties.clone();
    let note = note_left_out("what is no plain number", &fields.left_out);
    let data = PointDataBuilder::new().for_header(&header).build();
    let count = header.number_of_points();
    Ok(PointFile::new(
        Las { path: path.to_owned(), records, fields, data, batch: Vec::new().into_iter(), count, done: 0 },
        properties,
        note,
    ))
}
