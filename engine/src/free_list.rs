//! The stored list of the pages that a commit does not use.
//!
//! It tells the next writer, which may be another process, which of them a reader of an earlier commit could still
//! need.

use std::collections::VecDeque;

use crate::chain;
use crate::codec::{Decoder, Encode};
use crate::error::Result;
use crate::page::Extent;
use crate::page_set::PageSet;
use crate::snapshot::SnapshotState;

/// Pages that a commit gave up, or one before it.
#[derive(Clone)]
pub(crate) struct RetiredPages {
    /// Only snapshots from before this commit can read them.
    pub commit: u64,
    pub pages: PageSet,
}

#[derive(Default)]
pub(crate) struct FreeList {
    /// Those that nobody can read.
    pub free: PageSet,
    /// Oldest first. Format 1 has none.
    pub retired: VecDeque<RetiredPages>,
}

impl FreeList {
    /// The list of a commit, and the pages of the chain that holds it.
    pub fn read(commit: &SnapshotState) -> Result<(Self, Vec<u64>)> {
        let first_page = commit.header.free_list;
        if first_page == chain::NO_PAGE && commit.header.commit == 0 {
            return Ok(Default::default());
        }
        let chain = chain::read(&commit.pager, first_page)?;
        let list =
            Self::decode(&chain.bytes, &commit.header.data_pages()).map_err(|error| error.at_page(first_page))?;
        Ok((list, chain.pages))
    }

    fn decode(bytes: &[u8], data_pages: &Extent) -> Result<Self> {
        let decoder = &mut Decoder::new(bytes);
        let free = PageSet::decode(decoder, data_pages)?;
        let mut retired = VecDeque::new();
        while !decoder.rest().is_empty() {
            retired.push_back(RetiredPages { commit: decoder.varint()?, pages: PageSet::decode(decoder, data_pages)? });
        }
        Ok(Self { free, retired })
    }

    pub fn encode(&self) -> Vec<u8> {
        let mut bytes = self.free.encode();
        for retired in self.retired.iter().filter(|retired| !retired.pages.is_empty()) {
            bytes.put_varint(retired.commit);
            bytes.extend(retired.pages.encode());
        }
        bytes
    }

    /// Its parts, which do not overlap.
    pub fn sets(&self) -> impl Iterator<Item = &PageSet> {
        self.retired.iter().map(|retired| &retired.pages).chain([&self.free])
    }

    /// Removes the pages from `end` on.
    pub fn truncate(&mut self, end: u64) {
        self.free.truncate(end);
        self.retired.iter_mut().for_each(|retired| retired.pages.truncate(end));
    }
}
