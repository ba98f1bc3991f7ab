//! The pages of one column, decompressed within a bound.
//!
//! The `parquet` crate trusts the size that a page declares, and for some codecs heeds no size at all. So it is told
//! that the column is not compressed, and each page is unpacked here.

use std::fs::File;
use std::io::{self, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use bytes::Bytes;
use parquet::basic::{Compression, Type};
use parquet::column::page::{Page, PageMetadata, PageReader};
use parquet::errors::{ParquetError, Result};
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::reader::{ChunkReader, Length};
use parquet::file::serialized_reader::SerializedPageReader;
use parquet::schema::types::ColumnDescPtr;

use super::{carried, delta};
use crate::decoders::check_held;
use crate::error::{FilePosition, InputError};
use crate::input::Input;
use crate::limits::{Limit, MAX_HELD_BYTES};

/// The most values of a list's column that the pages of one row may hold. Runs of them take no room in the file.
const MAX_VALUES_A_ROW: u64 = 8 << 20;
/// What an entry of a dictionary takes once it is decoded, beside its text.
const BYTES_AN_ENTRY: u64 = 32;

/// The memory that all columns of a file hold. One thread reads them, but a page reader must be `Send`.
pub struct Memory {
    input: Input,
    held: AtomicU64,
    peak: AtomicU64,
}

impl Memory {
    pub fn new(input: &Input) -> Self {
        Self { input: input.clone(), held: AtomicU64::new(0), peak: AtomicU64::new(0) }
    }

    pub fn peak(&self) -> u64 {
        self.peak.load(Relaxed)
    }

    /// Gives back some bytes and takes others, unless that is too much.
    pub fn exchange(&self, released: u64, taken: u64) -> Result<(), InputError> {
        let held = self.held.load(Relaxed).saturating_sub(released) + taken;
        check_held(&self.input, held, "the pages of its columns")?;
        self.held.store(held, Relaxed);
        self.peak.fetch_max(held, Relaxed);
        Ok(())
    }

    /// Refuses to take so many bytes more, without taking them.
    fn check(&self, bytes: u64) -> Result<()> {
        check_held(&self.input, self.held.load(Relaxed) + bytes, "the pages of its columns").map_err(carried)
    }
}

/// The file, refusing to read a page that is too large to hold.
struct BoundedFile {
    file: Arc<File>,
    memory: Arc<Memory>,
}

impl Length for BoundedFile {
    fn len(&self) -> u64 {
        Length::len(&*self.file)
    }
}

impl ChunkReader for BoundedFile {
    type T = <File as ChunkReader>::T;

    fn get_read(&self, start: u64) -> Result<Self::T> {
        self.file.get_read(start)
    }

    fn get_bytes(&self, start: u64, length: usize) -> Result<Bytes> {
        self.memory.check(length as u64)?;
        self.file.get_bytes(start, length)
    }
}

pub struct Pages {
    packed: SerializedPageReader<BoundedFile>,
    compression: Compression,
    column: ColumnDescPtr,
    /// What the whole column chunk unpacks to, by the footer.
    chunk_bytes: u64,
    memory: Arc<Memory>,
    dictionary_bytes: u64,
    page_bytes: u64,
    /// The values of the pages read for the current row. The column's reader resets it.
    pub values_in_row: Arc<AtomicU64>,
}

impl Pages {
    pub fn open(file: &Arc<File>, chunk: &ColumnChunkMetaData, rows: usize, memory: &Arc<Memory>) -> Result<Self> {
        let as_stored = chunk.clone().into_builder().set_compression(Compression::UNCOMPRESSED).build()?;
        let file = Arc::new(BoundedFile { file: file.clone(), memory: memory.clone() });
        Ok(Self {
            packed: SerializedPageReader::new(file, &as_stored, rows, None)?,
            compression: chunk.compression(),
            column: chunk.column_descr_ptr(),
            chunk_bytes: u64::try_from(chunk.uncompressed_size()).unwrap_or_default(),
            memory: memory.clone(),
            dictionary_bytes: 0,
            page_bytes: 0,
            values_in_row: Arc::default(),
        })
    }

    fn unpack_page(&mut self, page: &mut Page) -> Result<()> {
        let values = u64::from(page.num_values());
        match page {
            Page::DictionaryPage { buf, .. } => {
                *buf = self.unpack(buf, 0)?;
                // Text stays in the page and is pointed to. Numbers are copied out of it, at up to 12 bytes each.
                let has_byte_arrays =
                    matches!(self.column.physical_type(), Type::BYTE_ARRAY | Type::FIXED_LEN_BYTE_ARRAY);
                let bytes = buf.len() as u64 + values * if has_byte_arrays { BYTES_AN_ENTRY } else { 12 };
                self.memory.exchange(self.dictionary_bytes, bytes).map_err(carried)?;
                self.dictionary_bytes = bytes;
                return Ok(());
            }
            Page::DataPage { buf, .. } => *buf = self.unpack(buf, 0)?,
            Page::DataPageV2 { is_compressed: false, .. } => {}
            Page::DataPageV2 { buf, def_levels_byte_len, rep_levels_byte_len, .. } => {
                *buf = self.unpack(buf, *def_levels_byte_len as usize + *rep_levels_byte_len as usize)?;
            }
        }
        if self.column.max_rep_level() > 0 && self.values_in_row.fetch_add(values, Relaxed) + values > MAX_VALUES_A_ROW
        {
            return Err(carried(Limit::Record.error(&self.memory.input.name, FilePosition::File)));
        }
        let malformed = || ParquetError::General("the lengths of the texts in a page are malformed".to_owned());
        let bytes = page.buffer().len() as u64 + delta::decoded_bytes(page, &self.column).ok_or_else(malformed)?;
        self.memory.exchange(self.page_bytes, bytes).map_err(carried)?;
        self.page_bytes = bytes;
        Ok(())
    }

    /// Decompresses a page whose first `plain_bytes` are stored as they are.
    fn unpack(&self, page: &Bytes, plain_bytes: usize) -> Result<Bytes> {
        let cut_short = || ParquetError::EOF("a page is shorter than its levels".to_owned());
        let (plain, packed) = page.split_at_checked(plain_bytes).ok_or_else(cut_short)?;
        let mut unpacked = plain.to_vec();
        match self.compression {
            _ if packed.is_empty() => {}
            Compression::UNCOMPRESSED => return Ok(page.clone()),
            Compression::SNAPPY => {
                self.memory.check(snap::raw::decompress_len(packed).map_err(io::Error::from)? as u64)?;
                unpacked.extend(snap::raw::Decoder::new().decompress_vec(packed).map_err(io::Error::from)?);
            }
            Compression::GZIP(_) => self.read_bounded(flate2::bufread::MultiGzDecoder::new(packed), &mut unpacked)?,
            Compression::BROTLI(_) => {
                self.read_bounded(brotli_decompressor::Decompressor::new(packed, 1 << 12), &mut unpacked)?;
            }
            Compression::ZSTD(_) => {
                let decoder = ruzstd::decoding::StreamingDecoder::new(packed).map_err(io::Error::other)?;
                self.read_bounded(decoder, &mut unpacked)?;
            }
            Compression::LZ4_RAW => unpacked.extend(self.unpack_lz4(packed)?),
            Compression::LZ4 => self.unpack_hadoop_lz4(packed, &mut unpacked)?,
            Compression::LZO => {
                let problem = format!("the file is compressed with {}, which is out of use", self.compression);
                return Err(carried(self.memory.input.error(problem, "write it again with Snappy or Zstandard")));
            }
        }
        Ok(unpacked.into())
    }

    fn read_bounded(&self, mut decoder: impl Read, unpacked: &mut Vec<u8>) -> Result<()> {
        const STEP_BYTES: u64 = 1 << 20;
        while decoder.by_ref().take(STEP_BYTES).read_to_end(unpacked)? > 0 {
            self.memory.check(unpacked.len() as u64)?;
        }
        Ok(())
    }

    /// Spark writes blocks of LZ4 that each follow their unpacked and their packed size. Under the same name, other
    /// tools write one bare block.
    fn unpack_hadoop_lz4(&self, packed: &[u8], unpacked: &mut Vec<u8>) -> Result<()> {
        /// No block grows more, which tells sizes from the first bytes of a bare block.
        const MOST_GROWTH: usize = 255;
        let size = |rest: &mut &[u8]| Some(u32::from_be_bytes(*rest.split_off(..4)?.first_chunk()?) as usize);
        let start = unpacked.len();
        let mut rest = packed;
        while let (Some(unpacked_bytes), Some(packed_bytes)) = (size(&mut rest), size(&mut rest))
            && let Some(block) = rest.split_off(..packed_bytes)
            && unpacked_bytes / MOST_GROWTH <= packed_bytes
        {
            self.memory.check(unpacked.len() as u64 + unpacked_bytes as u64)?;
            match lz4_flex::block::decompress(block, unpacked_bytes) {
                Ok(block) if block.len() == unpacked_bytes => unpacked.extend(block),
                _ => break,
            }
            if rest.is_empty() {
                return Ok(());
            }
        }
        unpacked.truncate(start);
        unpacked.extend(self.unpack_lz4(packed)?);
        Ok(())
    }

    /// A block of LZ4 does not hold its size, so the room is doubled until it fits.
    fn unpack_lz4(&self, packed: &[u8]) -> Result<Vec<u8>> {
        let mut room = 4 * packed.len() as u64;
        loop {
            self.memory.check(room.min(self.chunk_bytes))?;
            match lz4_flex::block::decompress(packed, room.min(self.chunk_bytes) as usize) {
                Err(lz4_flex::block::DecompressError::OutputTooSmall { .. })
                    if room < self.chunk_bytes.min(2 * MAX_HELD_BYTES) =>
                {
                    room *= 2
                }
                unpacked => return Ok(unpacked.map_err(io::Error::other)?),
            }
        }
    }
}

impl Drop for Pages {
    fn drop(&mut self) {
        self.memory.held.fetch_sub(self.dictionary_bytes + self.page_bytes, Relaxed);
    }
}

impl Iterator for Pages {
    type Item = Result<Page>;

    fn next(&mut self) -> Option<Result<Page>> {
        self.get_next_page().transpose()
    }
}

impl PageReader for Pages {
    fn get_next_page(&mut self) -> Result<Option<Page>> {
        let Some(mut page) = self.packed.get_next_page()? else { return Ok(None) };
        self.unpack_page(&mut page)?;
        Ok(Some(page))
    }

    fn peek_next_page(&mut self) -> Result<Option<PageMetadata>> {
        self.packed.peek_next_page()
    }

    fn skip_next_page(&mut self) -> Result<()> {
        self.packed.skip_next_page()
    }

    fn at_record_boundary(&mut self) -> Result<bool> {
        self.packed.at_record_boundary()
    }
}
