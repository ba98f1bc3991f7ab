//! Sets of pages, kept as maximal runs.

use std::collections::BTreeMap;

use crate::codec::{Decoder, Encode};
use crate::{Error, Result, page::Extent};

/// Maps the start of each run to its end. Runs neither overlap nor touch.
#[derive(Clone, Debug, Default)]
pub(crate) struct FreeSpace(BTreeMap<u64, u64>);

impl FreeSpace {
    pub fn extents(&self) -> impl Iterator<Item = Extent> + '_ {
        self.0.iter().map(|(&start, &end)| start..end)
    }

    pub fn pages(&self) -> u64 {
        self.extents().map(|extent| extent.end - extent.start).sum()
    }

    pub fn contains(&self, page: u64) -> bool {
        self.0.range(..=page).next_back().is_some_and(|(_, &end)| page < end)
    }

    pub fn insert(&mut self, Extent { mut start, mut end }: Extent) {
        while let Some((&other_start, &other_end)) = self.0.range(..=end).next_back()
            && other_end >= start
        {
            self.0.remove(&other_start);
            (start, end) = (start.min(other_start), end.max(other_end));
        }
        self.0.insert(start, end);
    }

    pub fn absorb(&mut self, other: &Self) {
        other.extents().for_each(|extent| self.insert(extent));
    }

    /// Takes up to `most` pages from the lowest run that has at least `least`.
    pub fn take(&mut self, least: u64, most: u64) -> Option<Extent> {
        let run = self.extents().find(|run| run.end - run.start >= least)?;
        let end = run.end.min(run.start + most);
        self.0.remove(&run.start);
        if end < run.end {
            self.0.insert(end, run.end);
        }
        Some(run.start..end)
    }

    /// Removes the run that ends the file, if it has at least `least` pages, and returns the new end of the file.
    pub fn trim(&mut self, page_count: u64, least: u64) -> u64 {
        match self.0.last_entry() {
            Some(last) if *last.get() == page_count && page_count - last.key() >= least => last.remove_entry().0,
            _ => page_count,
        }
    }

    pub fn encode(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        encode_extents(&self.extents().collect::<Vec<_>>(), &mut bytes);
        bytes
    }

    pub fn decode(bytes: &[u8], data_pages: &Extent) -> Result<Self> {
        let mut space = Self::default();
        decode_extents(&mut Decoder::new(bytes), data_pages)?.into_iter().for_each(|extent| space.insert(extent));
        Ok(space)
    }
}

pub(crate) fn encode_extents(extents: &[Extent], out: &mut Vec<u8>) {
    out.put_varint(extents.len() as u64);
    for extent in extents {
        out.put_varint(extent.start);
        out.put_varint(extent.end - extent.start);
    }
}

/// Reads extents, which must lie within `data_pages` and not outnumber them.
pub(crate) fn decode_extents(decoder: &mut Decoder<'_>, data_pages: &Extent) -> Result<Vec<Extent>> {
    let mut total = 0u64;
    decoder.list(|decoder| {
        let (start, count) = (decoder.varint()?, decoder.varint()?);
        total = total.saturating_add(count);
        let fits = data_pages.contains(&start) && (1..=data_pages.end - start).contains(&count);
        if !fits || total > data_pages.end {
            return Err(Error::corrupt("a run of pages lies outside the file"));
        }
        Ok(start..start + count)
    })
}
