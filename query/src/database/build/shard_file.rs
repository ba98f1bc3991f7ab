//! The file of one shard: a mark, and frames that each hold a length, some bytes and a checksum.
//!
//! The first frame says which shard of which build this is. The others are its pieces, in order. A file gets its name
//! only when it is whole and synced.

use std::fs::File;
use std::io::{self, BufWriter, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use silcdb_engine::ScratchFolder;
use silcdb_engine::codec::{Decoder, Encode};

use super::signature::Signature;
use crate::{Error, Result, ShardProblem};

pub(super) const EXTENSION: &str = "shard";
pub(super) const MAX_SHARDS: u32 = 100_000;
const MARK: &[u8; 16] = b"silcdb shard 1\n\x1a";
const LENGTH_BYTES: usize = 8;
const CHECKSUM_BYTES: usize = 4;
const WRITE_BUFFER_BYTES: usize = 1 << 20;

/// Seeded with the frame's number, from 1, so a sound frame in the wrong place fails too.
fn checksum(frame: u32, bytes: &[u8]) -> [u8; CHECKSUM_BYTES] {
    let mut hasher = crc32fast::Hasher::new_with_initial(frame);
    hasher.update(bytes);
    hasher.finalize().to_le_bytes()
}

pub(super) fn refuse(path: &Path, problem: ShardProblem) -> Error {
    Error::Shard { path: path.to_owned(), problem }
}

/// The first frame: this is shard `number`, from 0, of the `count` shards of a build.
pub(super) struct ShardHeader {
    pub signature: Signature,
    pub number: u32,
    pub count: u32,
}

impl ShardHeader {
    fn encode(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        self.signature.encode(&mut bytes);
        bytes.put_varint(self.number.into());
        bytes.put_varint(self.count.into());
        bytes
    }

    fn decode(mut bytes: Decoder<'_>) -> Option<Self> {
        let signature = Signature::decode(&mut bytes)?;
        let number = bytes.narrow().ok()?;
        let count = bytes.narrow().ok()?;
        (number < count).then_some(Self { signature, number, count })
    }
}

pub(super) struct ShardWriter {
    out: BufWriter<File>,
    /// Holds the file until it is whole.
    scratch: ScratchFolder,
    final_path: PathBuf,
    frames: u32,
}

impl ShardWriter {
    pub fn create(folder: &Path, header: &ShardHeader) -> io::Result<Self> {
        let name = format!("{}-{}-of-{}.{EXTENSION}", header.signature.recipe.index, header.number, header.count);
        // Machines that share a folder may not see each other's locks, so the scratch folder is named for the shard,
        // and only what earlier attempts at this shard left behind is cleared away.
        let scratch = ScratchFolder::new(folder, &name)?;
        let mut out = BufWriter::with_capacity(WRITE_BUFFER_BYTES, File::create_new(scratch.join(EXTENSION))?);
        out.write_all(MARK)?;
        let mut writer = Self { out, scratch, final_path: folder.join(name), frames: 0 };
        writer.push(&header.encode())?;
        Ok(writer)
    }

    /// Appends a frame.
    pub fn push(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.frames += 1;
        self.out.write_all(&(bytes.len() as u64).to_le_bytes())?;
        self.out.write_all(bytes)?;
        self.out.write_all(&checksum(self.frames, bytes))
    }

    /// Gives the file its name. A second attempt replaces the first.
    pub fn finish(self) -> io::Result<PathBuf> {
        self.out.into_inner()?.sync_all()?;
        std::fs::rename(self.scratch.join(EXTENSION), &self.final_path)?;
        Ok(self.final_path)
    }
}

/// Reads a shard. It holds no file open, so there may be any number.
pub(super) struct ShardReader {
    pub path: PathBuf,
    /// Where the next frame starts.
    offset: u64,
    frames: u32,
}

impl ShardReader {
    pub fn open(path: PathBuf) -> Result<(Self, ShardHeader)> {
        let mut reader = Self { path, offset: MARK.len() as u64, frames: 0 };
        let mut mark = [0; MARK.len()];
        let mut file = File::open(&reader.path).map_err(|error| reader.failure(error))?;
        file.read_exact(&mut mark).map_err(|error| reader.failure(error))?;
        if mark != *MARK {
            return Err(reader.damaged());
        }
        let frame = reader.next_frame()?;
        let header = ShardHeader::decode(Decoder::new(&frame)).ok_or_else(|| reader.damaged())?;
        Ok((reader, header))
    }

    /// The piece of this number, from 0. That is quickest if it is the next.
    pub fn piece(&mut self, number: u32) -> Result<Vec<u8>> {
        self.seek_piece(number)?;
        self.next_frame()
    }

    fn seek_piece(&mut self, number: u32) -> Result<()> {
        let frames_before = number + 1;
        if self.frames == frames_before {
            return Ok(());
        }
        if self.frames > frames_before {
            self.offset = MARK.len() as u64;
            self.frames = 0;
        }
        self.skip_frames(frames_before).map_err(|error| self.failure(error))
    }

    /// Goes by the lengths alone until so many frames lie behind. A damaged length leads to a wrong checksum later.
    fn skip_frames(&mut self, frames: u32) -> io::Result<()> {
        let mut file = File::open(&self.path)?;
        let file_bytes = file.metadata()?.len();
        while self.frames < frames {
            let length = self.read_length(&mut file, file_bytes)?;
            self.offset += (LENGTH_BYTES + CHECKSUM_BYTES) as u64 + length;
            self.frames += 1;
        }
        Ok(())
    }

    /// That of the next frame.
    fn read_length(&self, file: &mut File, file_bytes: u64) -> io::Result<u64> {
        file.seek(SeekFrom::Start(self.offset))?;
        let mut length = [0; LENGTH_BYTES];
        file.read_exact(&mut length)?;
        let length = u64::from_le_bytes(length);
        // A damaged length must not ask for more memory than the file could fill.
        if length > file_bytes.saturating_sub(self.offset) {
            Err(io::ErrorKind::UnexpectedEof.into())
        } else {
            Ok(length)
        }
    }

    fn next_frame(&mut self) -> Result<Vec<u8>> {
        let (bytes, stored_checksum) = self.read_frame().map_err(|error| self.failure(error))?;
        self.frames += 1;
        self.offset += (LENGTH_BYTES + bytes.len() + CHECKSUM_BYTES) as u64;
        if stored_checksum == checksum(self.frames, &bytes) { Ok(bytes) } else { Err(self.damaged()) }
    }

    fn read_frame(&self) -> io::Result<(Vec<u8>, [u8; CHECKSUM_BYTES])> {
        let mut file = File::open(&self.path)?;
        let file_bytes = file.metadata()?.len();
        let length = self.read_length(&mut file, file_bytes)?;
        let mut bytes = vec![0; length as usize];
        file.read_exact(&mut bytes)?;
        let mut stored_checksum = [0; CHECKSUM_BYTES];
        file.read_exact(&mut stored_checksum)?;
        Ok((bytes, stored_checksum))
    }

    /// Refuses a shard that goes on after so many pieces.
    pub fn check_end(&mut self, pieces: u32) -> Result<()> {
        self.seek_piece(pieces)?;
        let length = self.path.metadata().map_err(|error| self.failure(error))?.len();
        if length == self.offset { Ok(()) } else { Err(self.damaged()) }
    }

    fn damaged(&self) -> Error {
        refuse(&self.path, ShardProblem::Damaged)
    }

    fn failure(&self, error: io::Error) -> Error {
        let is_cut_short = error.kind() == io::ErrorKind::UnexpectedEof;
        if is_cut_short { self.damaged() } else { refuse(&self.path, ShardProblem::Io(error)) }
    }
}
