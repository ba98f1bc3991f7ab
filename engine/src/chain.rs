//! Byte strings stored in a linked list of pages: the catalogue and the free list.
//!
//! Each page holds the number of the next (0 after the last), the count of its bytes, and the bytes.

use std::collections::HashSet;

use crate::codec::Decoder;
use crate::page::{self, PageSize};
use crate::{Error, Result, pager::Pager};

const LINK_BYTES: usize = size_of::<u64>() + size_of::<u32>();

pub(crate) fn pages_needed(page_size: PageSize, bytes: usize) -> usize {
    bytes.div_ceil(page_size.payload() - LINK_BYTES).max(1)
}

/// Writes all of `pages`, of which there must be enough.
pub(crate) fn write(pager: &Pager, pages: &[u64], bytes: &[u8]) -> Result<()> {
    assert!(pages.len() >= pages_needed(pager.page_size, bytes.len()));
    let mut parts = bytes.chunks(pager.page_size.payload() - LINK_BYTES);
    for (position, &number) in pages.iter().enumerate() {
        let (next, part) = (pages.get(position + 1).unwrap_or(&0), parts.next().unwrap_or_default());
        pager.write_payload(number, &[&next.to_le_bytes()[..], &(part.len() as u32).to_le_bytes(), part].concat())?;
    }
    Ok(())
}

/// The bytes of the chain that starts at `first`, and the pages that hold them.
pub(crate) fn read(pager: &Pager, first: u64) -> Result<(Vec<u8>, Vec<u64>)> {
    let (mut bytes, mut pages, mut seen) = (Vec::new(), Vec::new(), HashSet::new());
    let (mut number, mut buffer) = (first, vec![0; pager.page_size.bytes()]);
    while number != 0 {
        if !seen.insert(number) {
            return Err(Error::corrupt("a chain of pages runs in a circle").at_page(number));
        }
        pager.read(number, &mut buffer)?;
        pages.push(number);
        let mut decoder = Decoder::new(page::payload(&buffer));
        let (next, count) = (u64::from_le_bytes(decoder.array()?), u32::from_le_bytes(decoder.array()?));
        bytes.extend_from_slice(decoder.take(count as usize).map_err(|error| error.at_page(number))?);
        number = next;
    }
    Ok((bytes, pages))
}
