//! The two header slots, which say where the last commit's catalogue is.
//!
//! A commit writes one slot, syncs, and writes the other. So a crash leaves at least one sound slot, and once the
//! commit has returned, damage to either slot cannot undo it.

use std::io;

use zerocopy::little_endian::{U32, U64};
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

use crate::{Backend, Error, Result, page::PageSize};

/// The line ending and the control character catch a transfer in text mode.
const MAGIC: [u8; 8] = *b"silcdb\n\x1a";
const FORMAT_VERSION: u32 = 1;
/// Each slot has a disk sector to itself, whatever the page size.
const SLOT_SPACING: usize = 4096;
const HEADER_BYTES: usize = 2 * SLOT_SPACING;

#[derive(FromBytes, IntoBytes, KnownLayout, Immutable)]
#[repr(C)]
struct Slot {
    magic: [u8; 8],
    format: U32,
    page_size: U32,
    commit: U64,
    page_count: U64,
    catalogue: U64,
    free_list: U64,
    checksum: U32,
}

impl Slot {
    fn expected_checksum(&self) -> u32 {
        crc32fast::hash(&self.as_bytes()[..size_of::<Self>() - size_of::<U32>()])
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Header {
    pub page_size: PageSize,
    pub commit: u64,
    pub page_count: u64,
    /// The first page of the catalogue's chain.
    pub catalogue: u64,
    /// The first page of the free list's chain.
    pub free_list: u64,
}

impl Header {
    /// The state of a store before its first commit.
    pub fn blank(page_size: PageSize) -> Self {
        Self { page_size, commit: 0, page_count: Self::pages(page_size), catalogue: 0, free_list: 0 }
    }

    /// The pages at the start of the file that the slots occupy.
    pub fn pages(page_size: PageSize) -> u64 {
        HEADER_BYTES.div_ceil(page_size.bytes()) as u64
    }

    /// Whether no commit has ever reached this storage, and nothing else lives where the slots go.
    pub fn is_absent(backend: &dyn Backend) -> Result<bool> {
        let area = read_area(backend)?;
        let (first, rest) = area.split_at(size_of::<Slot>());
        let is_blank = |bytes: &[u8]| bytes.iter().all(|&byte| byte == 0);
        // The first commit may have been torn in the first slot, after its pages were synced.
        let is_torn = backend.size()? > HEADER_BYTES as u64
            && matches!(Self::decode(first), Err(Error::NotADatabase | Error::Corrupt { .. }));
        Ok(is_blank(rest) && (is_blank(first) || is_torn))
    }

    /// The newest sound header, and the slot that does not hold it, if there is one.
    pub fn read(backend: &dyn Backend) -> Result<(Self, Option<usize>)> {
        let area = read_area(backend)?;
        let (header, stale) = match [0, 1].map(|slot| Self::decode(&area[slot * SLOT_SPACING..])) {
            [Err(error @ Error::NewerFormat { .. }), _] | [_, Err(error @ Error::NewerFormat { .. })] => {
                return Err(error);
            }
            [Ok(first), Ok(second)] if first == second => (first, None),
            [Ok(first), Ok(second)] if first.commit < second.commit => (second, Some(0)),
            [Ok(first), _] => (first, Some(1)),
            [_, Ok(second)] => (second, Some(0)),
            _ if Self::is_absent(backend)? => return Err(Error::NotADatabase),
            [Err(Error::NotADatabase), Err(error)] | [Err(error), _] => return Err(error),
        };
        let (size, expected) = (backend.size()?, header.page_count.saturating_mul(header.page_size.bytes() as u64));
        if size < expected {
            return Err(Error::corrupt(format!("the file was cut short, to {size} of its {expected} bytes")));
        }
        Ok((header, stale))
    }

    fn decode(bytes: &[u8]) -> Result<Self> {
        let damaged = |problem| Error::corrupt(problem).at_page(0);
        let (slot, _) = Slot::ref_from_prefix(bytes).map_err(|_| Error::NotADatabase)?;
        if slot.magic != MAGIC {
            return Err(Error::NotADatabase);
        }
        if slot.checksum.get() != slot.expected_checksum() {
            return Err(damaged("neither copy of the header is sound"));
        }
        if slot.format.get() > FORMAT_VERSION {
            let (part, found) = ("the file".to_owned(), slot.format.get());
            return Err(Error::NewerFormat { part, found, supported: FORMAT_VERSION });
        }
        let page_size =
            PageSize::new(slot.page_size.get() as usize).map_err(|_| damaged("the page size is invalid"))?;
        if slot.page_count.get() < Self::pages(page_size) {
            return Err(damaged("the header counts too few pages"));
        }
        Ok(Self {
            page_size,
            commit: slot.commit.get(),
            page_count: slot.page_count.get(),
            catalogue: slot.catalogue.get(),
            free_list: slot.free_list.get(),
        })
    }

    /// Writes one slot, durably.
    pub fn write(&self, backend: &dyn Backend, slot_number: usize) -> io::Result<()> {
        let mut slot = Slot {
            magic: MAGIC,
            format: FORMAT_VERSION.into(),
            page_size: (self.page_size.bytes() as u32).into(),
            commit: self.commit.into(),
            page_count: self.page_count.into(),
            catalogue: self.catalogue.into(),
            free_list: self.free_list.into(),
            checksum: 0.into(),
        };
        slot.checksum = slot.expected_checksum().into();
        backend.write((slot_number * SLOT_SPACING) as u64, slot.as_bytes())?;
        backend.sync()
    }
}

/// The bytes of both slots, with zeros for what a short file lacks.
fn read_area(backend: &dyn Backend) -> Result<Vec<u8>> {
    let mut area = vec![0; HEADER_BYTES];
    let present = backend.size()?.min(HEADER_BYTES as u64) as usize;
    backend.read(0, &mut area[..present])?;
    Ok(area)
}
