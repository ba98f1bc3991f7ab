//! Sets of pages, kept as maximal runs.

use std::collections::BTreeMap;

use crate::codec::{Decoder, Encode};
use crate::{Error, Result, page::Extent};

/// Maps the start of each run to its end. Runs neither overlap nor touch.
#[derive(Clone, Debug, Default)]
pub(crate) struct FreeSpace(BTreeMap<u64, u64>);

impl FreeSpace {
    pub fn extents(&self) -> impl DoubleEndedIterator<Item = Extent> + '_ {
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

    /// The first page of the run that ends at `end` with no run after it, or `end` if there is none.
    pub fn start_of_last_run(&self, end: u64) -> u64 {
        self.extents().next_back().filter(|last| last.end == end).map_or(end, |last| last.start)
    }

    /// Removes the pages from `first` on, and returns them.
    pub fn split_off(&mut self, first: u64) -> Self {
        let mut rest = self.0.split_off(&first);
        if let Some(mut last) = self.0.last_entry()
            && *last.get() > first
        {
            rest.insert(first, last.insert(first));
        }
        Self(rest)
    }

    /// The pages of `within` that are not in the set.
    pub fn gaps(&self, within: Extent) -> Self {
        let starts = [within.start].into_iter().chain(self.extents().map(|run| run.end.max(within.start)));
        let ends = self.extents().map(|run| run.start.min(within.end)).chain([within.end]);
        Self(starts.zip(ends).filter(|(start, end)| start < end).collect())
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
