//! Checks of everything that the engine understands: checksums, tree order and who owns each page.

use crate::catalogue::{Body, SegmentBody};
use crate::page::{self, Extent};
use crate::{Error, Result, Snapshot, btree, chain, free_space::FreeSpace, header::Header};

/// Segments are read this many bytes at a time.
const BATCH_BYTES: usize = 1 << 20;

/// What [`Snapshot::verify`] found in a sound store.
#[derive(Clone, Copy, Debug)]
pub struct StoreReport {
    /// Pages that hold data, all of which were read.
    pub used_pages: u64,
    /// Pages waiting to be reused, whose contents do not matter.
    pub free_pages: u64,
    /// Whether one of the two header slots is damaged or out of date. The next transaction mends it.
    pub has_stale_header: bool,
}

/// One bit a page: whether an owner has been found.
struct Owners {
    data_pages: Extent,
    claimed: Vec<u64>,
}

impl Owners {
    fn is_claimed(&self, page: u64) -> bool {
        self.claimed[page as usize / 64] >> (page % 64) & 1 == 1
    }

    /// Returns the number of pages claimed.
    fn claim(&mut self, owner: &str, pages: impl IntoIterator<Item = u64>) -> Result<u64> {
        pages.into_iter().try_fold(0, |count, page| {
            if !self.data_pages.contains(&page) || self.is_claimed(page) {
                return Err(Error::corrupt(format!("{owner} claims a page that is not its own")).at_page(page));
            }
            self.claimed[page as usize / 64] |= 1 << (page % 64);
            Ok(count + 1)
        })
    }
}

impl Snapshot {
    /// Reads every page in use from the back end, and checks that each page has exactly one owner.
    pub fn verify(&self) -> Result<StoreReport> {
        let (version, reader) = (&self.0, self.reader());
        let (pager, header, data_pages) = (&version.pager, version.header, version.data_pages());
        let (_, stale_slot) = Header::read(&*pager.backend)?;
        let mut owners =
            Owners { claimed: vec![0; data_pages.end.div_ceil(64) as usize], data_pages: data_pages.clone() };

        let (free_list, free_list_pages) = chain::read(pager, header.free_list)?;
        let free = FreeSpace::decode(&free_list, &data_pages).map_err(|error| error.at_page(header.free_list))?;
        let free_pages = owners.claim("the free list", free.extents().flatten())?;
        owners.claim("the free list", free_list_pages)?;
        owners.claim("the catalogue", chain::read(pager, header.catalogue)?.1)?;

        let mut buffer = vec![0; self.page_size()];
        for entry in self.entries() {
            let agrees = match &entry.body {
                Body::Segment(segment) => {
                    owners.claim(&entry.name, segment.extents().iter().cloned().flatten())?;
                    self.content_checksum(segment)? == segment.checksum
                }
                Body::Tree(tree) => {
                    let pages = btree::pages(&reader, entry.tree()?)?;
                    pages.iter().try_for_each(|&page| pager.read(page, &mut buffer))?;
                    btree::check(&reader, entry.tree()?)?;
                    owners.claim(&entry.name, pages)? == tree.pages
                }
            };
            if !agrees {
                return Err(Error::corrupt(format!("the pages of {} are not those that were written", entry.name)));
            }
        }
        if let Some(page) = data_pages.clone().find(|&page| !owners.is_claimed(page)) {
            return Err(Error::corrupt("the page is neither in use nor free").at_page(page));
        }
        Ok(StoreReport { used_pages: data_pages.end - free_pages, free_pages, has_stale_header: stale_slot.is_some() })
    }

    fn content_checksum(&self, segment: &SegmentBody) -> Result<u32> {
        let mut hasher = crc32fast::Hasher::new();
        for extent in segment.extents() {
            self.read_in_batches(extent.clone(), |pages| {
                pages.chunks(self.page_size()).for_each(|bytes| hasher.update(page::payload(bytes)));
                Ok(())
            })?;
        }
        Ok(hasher.finalize())
    }

    /// Passes checked whole pages to `consume`, many at a time and past the pool.
    pub(crate) fn read_in_batches(
        &self,
        pages: Extent,
        mut consume: impl FnMut(&mut [u8]) -> Result<()>,
    ) -> Result<()> {
        let (batch, mut buffer) = (BATCH_BYTES / self.page_size(), Vec::new());
        for first in pages.clone().step_by(batch) {
            buffer.resize((pages.end - first).min(batch as u64) as usize * self.page_size(), 0);
            self.0.pager.read(first, &mut buffer)?;
            consume(&mut buffer)?;
        }
        Ok(())
    }
}
