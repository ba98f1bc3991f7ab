//! Pages, their checksums and their names.
//!
//! The last four bytes of a page are a CRC-32 of the rest, seeded with the page's number in the file, so a sound
//! page in the wrong place fails too.

use std::{ops::Range, sync::Arc};

use crate::error::{Error, Result};

/// The page size of a database made without choosing one.
pub const DEFAULT_PAGE_SIZE: usize = 4096;

const MIN_PAGE_SIZE: usize = 1 << 10;
pub(crate) const MAX_PAGE_SIZE: usize = 64 << 10;
const CHECKSUM_BYTES: usize = 4;

/// A whole page whose checksum held. While a clone lives outside the pool, the page is pinned.
pub(crate) type Page = Arc<[u8]>;

/// Consecutive pages of the file.
pub(crate) type Extent = Range<u64>;

/// A byte's position in a [`Space`]: its page's number times the page size, plus its offset in the page.
pub type Address = u64;

/// A numbering of pages: that of the file, or that of one segment of one snapshot.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Space {
    /// The position of the segment in the catalogue, or `None` for the file.
    pub(crate) segment: Option<u32>,
}

impl Space {
    pub(crate) const FILE: Self = Self { segment: None };
}

/// A power of two from 1 to 64 KiB.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct PageSize {
    shift: u32,
}

impl PageSize {
    pub fn new(bytes: usize) -> Result<Self> {
        if !bytes.is_power_of_two() || !(MIN_PAGE_SIZE..=MAX_PAGE_SIZE).contains(&bytes) {
            return Err(Error::PageSize(bytes));
        }
        Ok(Self { shift: bytes.trailing_zeros() })
    }

    pub fn bytes(self) -> usize {
        1 << self.shift
    }

    /// The bytes of a page that hold data.
    pub fn payload(self) -> usize {
        self.bytes() - CHECKSUM_BYTES
    }

    /// The address of the first byte of a page.
    pub fn address(self, page: u64) -> Address {
        page << self.shift
    }

    /// The page and the offset in it.
    pub fn split(self, address: Address) -> (u64, usize) {
        (address >> self.shift, address as usize & (self.bytes() - 1))
    }
}

/// A page without its checksum.
#[inline]
pub(crate) fn payload(page: &[u8]) -> &[u8] {
    &page[..page.len() - CHECKSUM_BYTES]
}

/// Goes on with a CRC-32 over the payloads of whole pages. It does not depend on where in the file they lie.
pub(crate) fn hash_payloads(so_far: u32, pages: &[u8], page_size: PageSize) -> u32 {
    let mut hasher = crc32fast::Hasher::new_with_initial(so_far);
    for page in pages.chunks(page_size.bytes()) {
        hasher.update(payload(page));
    }
    hasher.finalize()
}

fn checksum(number: u64, page: &[u8]) -> [u8; CHECKSUM_BYTES] {
    let seed = number as u32 ^ (number >> u32::BITS) as u32;
    let mut hasher = crc32fast::Hasher::new_with_initial(seed);
    hasher.update(payload(page));
    hasher.finalize().to_le_bytes()
}

/// Writes the checksum that a page must have as page `number` of the file.
pub(crate) fn seal(number: u64, page: &mut [u8]) {
    let sum = checksum(number, page);
    let payload_end = page.len() - CHECKSUM_BYTES;
    page[payload_end..].copy_from_slice(&sum);
}

pub(crate) fn check(number: u64, page: &[u8]) -> Result<()> {
    if page.ends_with(&checksum(number, page)) {
        return Ok(());
    }
    Err(Error::corrupt("its checksum does not match").at_page(number))
}
