//! Sets of pages, kept as maximal runs.
//!
//! Runs neither overlap nor touch, so a set has one form, and its size in memory and in the file grows with its
//! fragmentation and not with its pages.

use std::collections::BTreeMap;

use crate::codec::{Decoder, Encode};
use crate::error::{Error, Result};
use crate::page::Extent;

/// Maps the start of each run to its end.
#[derive(Clone, Debug, Default)]
pub(crate) struct PageSet(BTreeMap<u64, u64>);

impl PageSet {
    /// The runs, lowest first.
    pub fn extents(&self) -> impl DoubleEndedIterator<Item = Extent> + '_ {
        self.0.iter().map(|(&start, &end)| start..end)
    }

    pub fn page_count(&self) -> u64 {
        self.extents().map(|extent| extent.end - extent.start).sum()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn contains(&self, page: u64) -> bool {
        self.0.range(..=page).next_back().is_some_and(|(_, &end)| page < end)
    }

    pub fn insert(&mut self, Extent { mut start, mut end }: Extent) {
        if start >= end {
            return;
        }
        // Swallow the runs that overlap or touch the new one, from the highest down. Runs are in order of their ends
        // too, so once one ends before `start`, all lower ones do.
        while let Some((&other_start, &other_end)) = self.0.range(..=end).next_back()
            && other_end >= start
        {
            self.0.remove(&other_start);
            start = start.min(other_start);
            end = end.max(other_end);
        }
        self.0.insert(start, end);
    }

    pub fn insert_all(&mut self, other: &Self) {
        other.extents().for_each(|extent| self.insert(extent));
    }

    /// Takes up to `most` pages from the lowest run that has at least `least`.
    ///
    /// This is first fit. It draws data to the front of the file, so that the end can be cut off.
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
    pub fn start_of_trailing_run(&self, end: u64) -> u64 {
        match self.extents().next_back() {
            Some(last) if last.end == end => last.start,
            _ => end,
        }
    }

    /// Removes the pages from `first` on, and returns them.
    pub fn split_off(&mut self, first: u64) -> Self {
        let mut rest = self.0.split_off(&first);
        // A run that starts before `first` may reach past it, and is then cut in two.
        if let Some(mut last) = self.0.last_entry()
            && *last.get() > first
        {
            let old_end = last.insert(first);
            rest.insert(first, old_end);
        }
        Self(rest)
    }

    /// Removes the pages from `end` on.
    pub fn truncate(&mut self, end: u64) {
        self.split_off(end);
    }

    /// The pages of `within` that are not in the set.
    pub fn gaps(&self, within: Extent) -> Self {
        // A gap starts where one run ends, and ends where the next starts.
        let starts = [within.start].into_iter().chain(self.extents().map(|run| run.end.max(within.start)));
        let ends = self.extents().map(|run| run.start.min(within.end)).chain([within.end]);
        Self(starts.zip(ends).filter(|(start, end)| start < end).collect())
    }

    pub fn encode(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        encode_extents(&self.extents().collect::<Vec<_>>(), &mut bytes);
        bytes
    }

    pub fn decode(decoder: &mut Decoder<'_>, data_pages: &Extent) -> Result<Self> {
        let mut set = Self::default();
        for extent in decode_extents(decoder, data_pages)? {
            set.insert(extent);
        }
        Ok(set)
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
    // Without a bound on the total, a few overlapping extents could describe far more pages than the file has.
    let mut total = 0u64;
    decoder.list(|decoder| {
        let start = decoder.varint()?;
        let count = decoder.varint()?;
        total = total.saturating_add(count);
        let fits = data_pages.contains(&start) && (1..=data_pages.end - start).contains(&count);
        if !fits || total > data_pages.end {
            return Err(Error::corrupt("a run of pages lies outside the file"));
        }
        Ok(start..start + count)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn stored_runs_must_lie_within_the_data_pages_and_not_outnumber_them() {
        let is_accepted = |extents: &[Extent]| {
            let mut bytes = Vec::new();
            encode_extents(extents, &mut bytes);
            PageSet::decode(&mut Decoder::new(&bytes), &(2..10)).is_ok()
        };
        assert!(is_accepted(&[2..5, 7..10]));
        for wrong in [[1..3, 7..8], [2..3, 9..11], [2..3, 4..4], [2..10, 2..10]] {
            assert!(!is_accepted(&wrong), "{wrong:?}");
        }
    }
}
