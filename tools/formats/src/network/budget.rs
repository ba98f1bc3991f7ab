//! Keeping an import within `--memory`.
//!
//! A reader counts what it meets before it holds it. Once the budget is full it holds no more and only counts on, so
//! that the refusal can name a budget that is enough.

use std::hash::BuildHasher;
use std::path::Path;

use rustc_hash::{FxBuildHasher, FxHashSet};
use silcdb::{Key, NetworkBuilder};

use super::details::{Attributes, RoadDetails};
use crate::{InputError, Result};

/// Of the keys that are no longer held, one in so many is remembered, to tell new ones from repeats.
const SAMPLE: u64 = 64;
/// A remembered key counts for so many, which leaves room for the error of the sample.
const SAMPLE_WEIGHT: u64 = SAMPLE + SAMPLE / 8;
const TEXT_OVERHEAD: u64 = 32;
/// What the library takes for one road's id, and for each of its measures.
const BYTES_PER_DETAIL: u64 = 16;

#[derive(Default)]
pub struct Budget {
    bytes: Option<u64>,
    /// Vertices, roads and points of shapes.
    counts: [u64; 3],
    /// Texts, and whatever else is counted in bytes.
    other_bytes: u64,
    roads_with_ids: u64,
    /// The most that the reader of a file has held for itself.
    reader_bytes: u64,
    sample: FxHashSet<u64>,
}

impl Budget {
    pub fn new(bytes: Option<u64>) -> Self {
        Self { bytes, ..Self::default() }
    }

    fn needed(&self) -> u64 {
        let [vertices, roads, points] = self.counts;
        let other_bytes = self.other_bytes + self.reader_bytes + BYTES_PER_DETAIL * self.roads_with_ids;
        NetworkBuilder::memory_for(vertices, roads, points).saturating_add(other_bytes)
    }

    /// Whether all that has been counted fits.
    pub fn has_room(&self) -> bool {
        self.bytes.is_none_or(|bytes| self.needed() <= bytes)
    }

    /// Counts vertices, roads and points, or whatever takes as much memory.
    pub fn count(&mut self, counts: [u64; 3]) {
        self.counts.iter_mut().zip(counts).for_each(|(total, count)| *total += count);
    }

    /// Counts what the reader of a file holds beside its row, such as a page of each column.
    pub fn set_reader_bytes(&mut self, bytes: u64) {
        self.reader_bytes = self.reader_bytes.max(bytes);
    }

    pub fn count_bytes(&mut self, bytes: u64) {
        self.other_bytes += bytes;
    }

    /// Counts the attributes of a road that are held so many times.
    pub fn count_attributes(&mut self, attributes: &Attributes, times: u64) {
        let bytes = attributes.iter().map(|(name, value)| (name.len() + value.len()) as u64 + 2 * TEXT_OVERHEAD);
        self.other_bytes += times * bytes.sum::<u64>();
    }

    /// Counts the details of the road that was counted last. The library holds equal attributes once, but that is not
    /// known here.
    pub fn count_details(&mut self, details: &RoadDetails) {
        let measures = [details.lengths, details.times].into_iter().filter(|values| *values != [None; 2]).count();
        self.other_bytes += BYTES_PER_DETAIL * measures as u64;
        // The library holds no ids for as long as they are the roads' own numbers, and then one for every road.
        let roads = self.counts[1];
        if details.id.as_ref().is_some_and(|id| id.as_integer() != Some(roads as i64)) {
            self.roads_with_ids = roads;
        }
        details.id.iter().for_each(|id| self.count_text(id, 1));
        let values = details.attributes.iter().map(|(_, value)| value.len() as u64 + BYTES_PER_DETAIL).sum::<u64>();
        self.other_bytes += if details.attributes.is_empty() { 0 } else { values + TEXT_OVERHEAD };
    }

    /// Counts the text of a key that is held so many times.
    pub fn count_text(&mut self, key: &Key, times: u64) {
        if let Key::Text(text) = key {
            self.other_bytes += times * (text.len() as u64 + TEXT_OVERHEAD);
        }
    }

    /// Counts a vertex, unless the network has it or it has been counted since the budget was full.
    pub fn count_vertex(&mut self, key: &Key, network: &NetworkBuilder) {
        if self.bytes.is_none() || network.contains(key) {
            return;
        }
        let times = match FxBuildHasher.hash_one(key) {
            _ if self.has_room() => 1,
            hash if hash % SAMPLE == 0 && self.sample.insert(hash) => SAMPLE_WEIGHT,
            _ => 0,
        };
        self.count([times, 0, 0]);
        self.count_text(key, times);
    }

    /// Refuses the file unless all that has been counted fits.
    pub fn check(&self, path: &Path) -> Result<()> {
        if self.has_room() {
            return Ok(());
        }
        let needed = self.needed().div_ceil(1 << 20) + u64::from(!self.sample.is_empty());
        let remedy = format!("pass --memory {needed}MiB or more");
        Err(InputError::new(path, None, format!("the import needs {needed} MiB of memory"), remedy))
    }
}
