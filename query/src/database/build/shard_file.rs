//! The file of one shard: a mark, and frames that each hold a length, some bytes and a checksum.
//!
//! The first frame says which shard of which build this is. The others are its pieces, in order.

use std::fs::File;
use std::io::{self, BufWriter, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use silcdb_engine::Draft;
use silcdb_engine::codec::{Decoder, Encode};

use super::recipe::Signature;
use crate::{Error, Result, ShardProblem};

const MARK: &[u8; 16] = b"silcdb shard 1\n\x1a";
pub(super) const EXTENSION: &str = "shard";

/// Seeded with the frame's number, so a sound frame in the wrong place fails too.
fn checksum(frame: u32, bytes: &[u8]) -> [u8; 4] {
    let mut hasher = crc32fast::Hasher::new_with_initial(frame);
    hasher.update(bytes);
    hasher.finalize().to_le_bytes()
}

pub(super) fn refuse(path: &Path, problem: ShardProblem) -> Error {
    Error::Shard { path: path.to_owned(), problem }
}

pub(super) struct ShardWriter {
    out: BufWriter<File>,
    draft: Draft,
    path: PathBuf,
    frames: u32,
}

impl ShardWriter {
    pub fn create(folder: &Path, signature: &Signature, [number, count]: [u32; 2]) -> io::Result<Self> {
        // Machines that share a folder may not see each other's locks, so a shard sweeps only its own drafts.
        let name = format!("{}-{number}-of-{count}.{EXTENSION}", signature.recipe.index);
        let draft = Draft::new(folder, &name)?;
        let out = BufWriter::with_capacity(1 << 20, File::create_new(draft.join(EXTENSION))?);
        let (mut writer, mut header) = (Self { out, draft, path: folder.join(name), frames: 0 }, Vec::new());
        signature.encode(&mut header);
        header.put_varint(number.into());
        header.put_varint(count.into());
        writer.out.write_all(MARK)?;
        writer.push(&header).map(|()| writer)
    }

    pub fn push(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.frames += 1;
        [&(bytes.len() as u64).to_le_bytes(), bytes, &checksum(self.frames, bytes)]
            .iter()
            .try_for_each(|part| self.out.write_all(part))
    }

    /// Gives the file its name, so a shard that has one is whole. A second attempt replaces the first.
    pub fn finish(self) -> io::Result<PathBuf> {
        self.out.into_inner()?.sync_all()?;
        std::fs::rename(self.draft.join(EXTENSION), &self.path)?;
        Ok(self.path)
    }
}

/// Reads a shard. It holds no file open, so there may be any number.
pub(super) struct ShardReader {
    pub path: PathBuf,
    offset: u64,
    frames: u32,
}

impl ShardReader {
    /// Also returns its signature, its number and the count of shards.
    pub fn open(path: PathBuf) -> Result<(Self, Signature, [u32; 2])> {
        let mut reader = Self { path, offset: MARK.len() as u64, frames: 0 };
        let mut mark = [0; MARK.len()];
        File::open(&reader.path)
            .and_then(|mut file| file.read_exact(&mut mark))
            .map_err(|error| reader.failure(error))?;
        let header = reader.next()?;
        let parse = |header: &mut Decoder<'_>| {
            Some((Signature::decode(header)?, [header.narrow().ok()?, header.narrow().ok()?]))
        };
        match parse(&mut Decoder::new(&header)).filter(|(_, [number, count])| mark == *MARK && number < count) {
            Some((signature, position)) => Ok((reader, signature, position)),
            None => Err(refuse(&reader.path, ShardProblem::Damaged)),
        }
    }

    fn failure(&self, error: io::Error) -> Error {
        refuse(
            &self.path,
            if error.kind() == io::ErrorKind::UnexpectedEof { ShardProblem::Damaged } else { ShardProblem::Io(error) },
        )
    }

    pub fn next(&mut self) -> Result<Vec<u8>> {
        let read = || {
            let (mut file, mut length, mut sum) = (File::open(&self.path)?, [0; 8], [0; 4]);
            file.seek(SeekFrom::Start(self.offset))?;
            file.read_exact(&mut length)?;
            let length = u64::from_le_bytes(length);
            if length > file.metadata()?.len().saturating_sub(self.offset) {
                return Err(io::ErrorKind::UnexpectedEof.into());
            }
            let mut bytes = vec![0; length as usize];
            file.read_exact(&mut bytes).and_then(|()| file.read_exact(&mut sum)).map(|()| (bytes, sum))
        };
        let (bytes, sum) = read().map_err(|error| self.failure(error))?;
        (self.frames, self.offset) = (self.frames + 1, self.offset + 12 + bytes.len() as u64);
        if sum == checksum(self.frames, &bytes) { Ok(bytes) } else { Err(refuse(&self.path, ShardProblem::Damaged)) }
    }

    /// Refuses a shard that goes on after its last piece.
    pub fn check_end(&self) -> Result<()> {
        let length = self.path.metadata().map_err(|error| self.failure(error))?.len();
        if length == self.offset { Ok(()) } else { Err(refuse(&self.path, ShardProblem::Damaged)) }
    }
}
