//! Checks of everything that the engine understands: checksums, tree order and who owns each page.
//!
//! In a sound store every page after the header belongs to exactly one entry, to the chain of the catalogue or of the
//! free list, or to the free pages.

use crate::catalogue::{Body, Entry, SegmentBody};
use crate::error::{Error, Result};
use crate::free_list::FreeList;
use crate::header::Header;
use crate::meter::{Meter, PageObserver};
use crate::page::{self, Extent};
use crate::page_set::PageSet;
use crate::reader::Reader;
use crate::snapshot::Snapshot;
use crate::{btree, chain};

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

/// The pages for which an owner has been found.
struct ClaimedPages {
    data_pages: Extent,
    /// One bit a page.
    bitmap: Vec<u8>,
}

impl ClaimedPages {
    fn new(data_pages: Extent) -> Self {
        Self { bitmap: vec![0; data_pages.end.div_ceil(8) as usize], data_pages }
    }

    fn contains(&self, page: u64) -> bool {
        self.bitmap[(page / 8) as usize] & (1 << (page % 8)) != 0
    }

    /// Gives `owner` pages that nothing else may have claimed, and returns their number.
    fn claim(&mut self, owner: &str, pages: impl IntoIterator<Item = u64>) -> Result<u64> {
        let mut count = 0;
        for page in pages {
            if !self.data_pages.contains(&page) || self.contains(page) {
                return Err(Error::corrupt(format!("{owner} claims a page that is not its own")).at_page(page));
            }
            self.bitmap[(page / 8) as usize] |= 1 << (page % 8);
            count += 1;
        }
        Ok(count)
    }
}

impl Snapshot {
    /// Reads every page in use from the back end, and checks that each page has exactly one owner.
    pub fn verify(&self) -> Result<StoreReport> {
        self.verify_observed(&|_, _| Ok(()))
    }

    /// The same, reporting its progress.
    pub fn verify_observed(&self, observer: PageObserver<'_>) -> Result<StoreReport> {
        let meter = Meter::new(self.entries().iter().map(Entry::pages).fold(0, u64::saturating_add), observer);
        let pager = &self.0.pager;
        let header = self.0.header;
        let data_pages = header.data_pages();
        // The slots differ for a moment during each commit.
        let has_other_writer = || pager.pins.file.as_ref().is_some_and(|file| file.other_writer().is_some());
        let has_stale_header = Header::read(&*pager.backend)?.stale_slot.is_some() && !has_other_writer();
        let mut claimed = ClaimedPages::new(data_pages.clone());

        let (free_list, free_list_pages) = FreeList::read(&self.0)?;
        let free_pages = claimed.claim("the free list", free_list.sets().flat_map(PageSet::extents).flatten())?;
        claimed.claim("the free list", free_list_pages)?;
        claimed.claim("the catalogue", chain::read(pager, header.catalogue)?.pages)?;

        let reader = self.reader();
        for entry in self.entries() {
            self.verify_entry(entry, &reader, &mut claimed, &meter)?;
        }
        if let Some(page) = data_pages.clone().find(|&page| !claimed.contains(page)) {
            return Err(Error::corrupt("the page is neither in use nor free").at_page(page));
        }
        Ok(StoreReport { used_pages: data_pages.end - free_pages, free_pages, has_stale_header })
    }

    fn verify_entry(
        &self,
        entry: &Entry,
        reader: &Reader,
        claimed: &mut ClaimedPages,
        meter: &Meter<'_>,
    ) -> Result<()> {
        let agrees_with_catalogue = match &entry.body {
            Body::Segment(segment) => {
                claimed.claim(&entry.name, segment.extents().iter().cloned().flatten())?;
                // A lost write leaves an older page that passes its own checksum. That of the whole segment finds it.
                self.content_checksum(segment, meter)? == segment.checksum
            }
            Body::Tree(tree) => {
                let pages = btree::pages(reader, entry.tree()?)?;
                // The pool may hold a good copy of a page that has since been damaged, so read past it.
                let mut buffer = vec![0; self.page_size()];
                for &page in &pages {
                    self.0.pager.read(page, &mut buffer)?;
                    meter.advance(1)?;
                }
                btree::check(reader, entry.tree()?)?;
                claimed.claim(&entry.name, pages)? == tree.pages
            }
        };
        if !agrees_with_catalogue {
            return Err(Error::corrupt(format!("the pages of {} are not those that were written", entry.name)));
        }
        Ok(())
    }

    fn content_checksum(&self, segment: &SegmentBody, meter: &Meter<'_>) -> Result<u32> {
        let pager = &self.0.pager;
        let mut checksum = 0;
        for extent in segment.extents() {
            pager.read_in_bulk(extent.clone(), |pages| {
                checksum = page::hash_payloads(checksum, pages, pager.page_size);
                meter.advance((pages.len() / self.page_size()) as u64)
            })?;
        }
        Ok(checksum)
    }
}
