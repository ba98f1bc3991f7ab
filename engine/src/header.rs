//! The header, which says where the last commit's catalogue and free list are.
//!
//! The file holds it twice, in two *slots* with a checksum each. Only one slot is written between two syncs, so a crash
//! leaves at least one sound, and the sound one with the higher commit number is the state of the store. Once a commit
//! has returned both hold its header, so damage to either cannot undo it. `transaction/commit.rs` has the protocol.

use std::io;

use zerocopy::little_endian::{U32, U64};
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

use crate::backend::Backend;
use crate::chain::NO_PAGE;
use crate::error::{Error, Result};
use crate::page::{Extent, PageSize};

/// The line ending and the control character catch a transfer in text mode.
const MAGIC: [u8; 8] = *b"silcdb\n\x1a";
/// Version 2 records which commit retired a free page, and its readers announce themselves. See `backend/lock.rs`.
pub(crate) const FORMAT_VERSION: u32 = 2;
/// Each slot has a disk sector to itself, whatever the page size.
const SLOT_SPACING: usize = 4096;
const HEADER_BYTES: usize = 2 * SLOT_SPACING;

/// One of the two places of the header.
#[derive(Clone, Copy, Debug)]
pub(crate) enum HeaderSlot {
    First,
    Second,
}

impl HeaderSlot {
    fn offset(self) -> usize {
        match self {
            Self::First => 0,
            Self::Second => SLOT_SPACING,
        }
    }
}

/// The bytes of one slot.
#[derive(FromBytes, IntoBytes, KnownLayout, Immutable)]
#[repr(C)]
struct StoredHeader {
    magic: [u8; 8],
    format: U32,
    page_size: U32,
    commit: U64,
    page_count: U64,
    catalogue: U64,
    free_list: U64,
    checksum: U32,
}

impl StoredHeader {
    fn expected_checksum(&self) -> u32 {
        crc32fast::hash(&self.as_bytes()[..size_of::<Self>() - size_of::<U32>()])
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Header {
    pub format: u32,
    pub page_size: PageSize,
    /// The number of commits so far.
    pub commit: u64,
    /// The length of the file. Anything past it is left from unfinished work.
    pub page_count: u64,
    /// The first page of the catalogue's chain.
    pub catalogue: u64,
    /// The first page of the free list's chain.
    pub free_list: u64,
}

/// What the two slots say together.
pub(crate) struct NewestHeader {
    pub header: Header,
    /// The slot that is damaged or holds another header, if one does.
    pub stale_slot: Option<HeaderSlot>,
}

impl Header {
    /// The state of a store before its first commit.
    pub fn blank(page_size: PageSize) -> Self {
        Self {
            format: FORMAT_VERSION,
            page_size,
            commit: 0,
            page_count: Self::slot_pages(page_size),
            catalogue: NO_PAGE,
            free_list: NO_PAGE,
        }
    }

    /// The pages at the start of the file that the slots occupy.
    fn slot_pages(page_size: PageSize) -> u64 {
        HEADER_BYTES.div_ceil(page_size.bytes()) as u64
    }

    /// Every page after the slots.
    pub fn data_pages(&self) -> Extent {
        Self::slot_pages(self.page_size)..self.page_count
    }

    /// Whether no commit has ever reached this storage, and nothing else lives where the slots go.
    pub fn is_absent(backend: &dyn Backend) -> Result<bool> {
        let slots = read_slots(backend)?;
        let (first, rest) = slots.split_at(size_of::<StoredHeader>());
        let is_blank = |bytes: &[u8]| bytes.iter().all(|&byte| byte == 0);
        // The first commit may have been torn in the first slot, after its pages were synced.
        let is_torn = backend.size()? > HEADER_BYTES as u64
            && matches!(Self::decode(first), Err(Error::NotADatabase | Error::Corrupt { .. }));
        Ok(is_blank(rest) && (is_blank(first) || is_torn))
    }

    /// Whether processes of the first release can open the file.
    pub fn admits_first_release(&self) -> bool {
        self.format < FORMAT_VERSION
    }

    /// The newest sound header.
    pub fn read(backend: &dyn Backend) -> Result<NewestHeader> {
        let mut slots = read_slots(backend)?;
        loop {
            let outcome = Self::newest_of(&slots, backend);
            // Another process may have committed during the reading, or cut the file after that. Damage stays put.
            if !matches!(outcome, Err(Error::Corrupt { .. })) {
                return outcome;
            }
            let earlier_slots = std::mem::replace(&mut slots, read_slots(backend)?);
            if slots == earlier_slots {
                return outcome;
            }
        }
    }

    /// The same, in one small read if it is still this one. Every commit changes the first slot first.
    pub fn read_again(&self, backend: &dyn Backend) -> Result<Self> {
        let mut first_slot = [0; size_of::<StoredHeader>()];
        if backend.read(0, &mut first_slot).is_ok() && Self::decode(&first_slot).is_ok_and(|first| first == *self) {
            return Ok(*self);
        }
        Ok(Self::read(backend)?.header)
    }

    fn newest_of(slots: &[u8], backend: &dyn Backend) -> Result<NewestHeader> {
        let decoded = [HeaderSlot::First, HeaderSlot::Second].map(|slot| Self::decode(&slots[slot.offset()..]));
        let (header, stale_slot) = match decoded {
            // A later release has committed, so the other slot is no fallback even if this release can read it.
            [Err(error @ Error::NewerFormat { .. }), _] | [_, Err(error @ Error::NewerFormat { .. })] => {
                return Err(error);
            }
            // The last commit ran to its end.
            [Ok(first), Ok(second)] if first == second => (first, None),
            // The first slot is written first, so no crash leads here. The rule is the same: the higher number wins.
            [Ok(first), Ok(second)] if first.commit < second.commit => (second, Some(HeaderSlot::First)),
            // A commit took effect and stopped before the second slot was whole, or that slot was damaged since.
            [Ok(first), _] => (first, Some(HeaderSlot::Second)),
            // A commit tore the first slot and so did not take effect, or that slot was damaged since.
            [Err(_), Ok(second)] => (second, Some(HeaderSlot::First)),
            [Err(_), Err(_)] if Self::is_absent(backend)? => return Err(Error::NotADatabase),
            // If either slot has the magic number, this is a damaged database and not some other file.
            [Err(Error::NotADatabase), Err(error)] | [Err(error), Err(_)] => return Err(error),
        };
        let size = backend.size()?;
        let expected = header.page_count.saturating_mul(header.page_size.bytes() as u64);
        if size < expected {
            return Err(Error::corrupt(format!("the file was cut short, to {size} of its {expected} bytes")));
        }
        Ok(NewestHeader { header, stale_slot })
    }

    fn decode(bytes: &[u8]) -> Result<Self> {
        let damaged = |problem| Error::corrupt(problem).at_page(0);
        let (stored, _) = StoredHeader::ref_from_prefix(bytes).map_err(|_| Error::NotADatabase)?;
        if stored.magic != MAGIC {
            return Err(Error::NotADatabase);
        }
        // The checksum comes before the version, so that a torn slot is not taken for the work of a later release.
        // The error reaches the user only if the other slot fails too.
        if stored.checksum.get() != stored.expected_checksum() {
            return Err(damaged("neither copy of the header is sound"));
        }
        if stored.format.get() > FORMAT_VERSION {
            let found = stored.format.get();
            return Err(Error::NewerFormat { part: "the file".to_owned(), found, supported: FORMAT_VERSION });
        }
        let page_size =
            PageSize::new(stored.page_size.get() as usize).map_err(|_| damaged("the page size is invalid"))?;
        if stored.page_count.get() < Self::slot_pages(page_size) {
            return Err(damaged("the header counts too few pages"));
        }
        Ok(Self {
            format: stored.format.get(),
            page_size,
            commit: stored.commit.get(),
            page_count: stored.page_count.get(),
            catalogue: stored.catalogue.get(),
            free_list: stored.free_list.get(),
        })
    }

    /// Writes one slot, durably.
    pub fn write_and_sync(&self, backend: &dyn Backend, slot: HeaderSlot) -> io::Result<()> {
        self.write(backend, slot)?;
        backend.sync()
    }

    pub fn write(&self, backend: &dyn Backend, slot: HeaderSlot) -> io::Result<()> {
        let mut stored = StoredHeader {
            magic: MAGIC,
            format: self.format.into(),
            page_size: (self.page_size.bytes() as u32).into(),
            commit: self.commit.into(),
            page_count: self.page_count.into(),
            catalogue: self.catalogue.into(),
            free_list: self.free_list.into(),
            checksum: 0.into(),
        };
        stored.checksum = stored.expected_checksum().into();
        backend.write(slot.offset() as u64, stored.as_bytes())
    }
}

/// The bytes of both slots, with zeros for what a short file lacks.
fn read_slots(backend: &dyn Backend) -> Result<Vec<u8>> {
    let mut slots = vec![0; HEADER_BYTES];
    let present = backend.size()?.min(HEADER_BYTES as u64) as usize;
    backend.read(0, &mut slots[..present])?;
    Ok(slots)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::backend::MemoryBackend;

    #[test]
    fn a_header_must_count_its_own_pages() {
        for (page_count, is_sound) in [(0, false), (7, false), (8, true)] {
            let backend = MemoryBackend::from(vec![0; HEADER_BYTES]);
            let page_size = PageSize::new(1024).unwrap();
            let header = Header { commit: 1, page_count, ..Header::blank(page_size) };
            header.write(&backend, HeaderSlot::Second).unwrap();
            assert_eq!(Header::read(&backend).is_ok(), is_sound, "{page_count} pages");
        }
    }
}
