//! The catalogue: every entry's name, format version, description and pages.
//!
//! Entries are kept in the order of their names, and each knows its position. The whole catalogue is held in memory,
//! and every commit writes it anew.

use crate::bits;
use crate::codec::{Decoder, Encode};
use crate::error::{Error, Result};
use crate::page::{Extent, MAX_PAGE_SIZE, Space};
use crate::page_set::{decode_extents, encode_extents};
use crate::tree::{Root, Tree};

/// One named structure in a store.
#[derive(Clone, Debug)]
pub struct Entry {
    pub(crate) name: String,
    /// The version of the format of its description and its pages.
    pub(crate) version: u32,
    /// Its description: bytes that mean something only to its writer and its readers.
    pub(crate) meta: Vec<u8>,
    pub(crate) body: Body,
    /// The entry's place in its catalogue, which names a segment's [`Space`].
    position: u32,
}

/// The shape of an entry, and where its pages are.
#[derive(Clone, Debug)]
pub(crate) enum Body {
    Segment(SegmentBody),
    Tree(TreeBody),
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct SegmentBody {
    /// The pages of the file that hold the segment's pages, in order.
    extents: Vec<Extent>,
    /// The number of the segment's pages up to the end of each extent.
    pages_through: Vec<u64>,
    /// A CRC-32 of all payloads in order.
    pub checksum: u32,
    /// Whether its writer has yet to finish it.
    pub is_pending: bool,
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct TreeBody {
    pub root: Option<Root>,
    pub pages: u64,
}

impl SegmentBody {
    pub fn extents(&self) -> &[Extent] {
        &self.extents
    }

    pub fn pages(&self) -> u64 {
        self.pages_through.last().copied().unwrap_or(0)
    }

    /// Adds pages at the end of the segment. They lengthen its last extent if they follow that in the file.
    pub fn push(&mut self, extent: Extent) {
        let pages = self.pages() + extent.end - extent.start;
        if let Some(last) = self.extents.last_mut()
            && last.end == extent.start
        {
            last.end = extent.end;
            self.pages_through.pop();
        } else {
            self.extents.push(extent);
        }
        self.pages_through.push(pages);
    }

    /// The same contents, with no pages yet.
    pub fn without_pages(&self) -> Self {
        Self { checksum: self.checksum, is_pending: self.is_pending, ..Self::default() }
    }

    /// Where the segment's page `number` lies in the file.
    #[inline]
    pub fn locate(&self, number: u64) -> Option<u64> {
        let position = self.pages_through.partition_point(|&end| end <= number);
        let extent = self.extents.get(position)?;
        let pages_to_its_end = self.pages_through[position] - number;
        Some(extent.end - pages_to_its_end)
    }
}

impl Entry {
    pub(crate) fn new(name: &str, version: u32, meta: Vec<u8>, body: Body) -> Self {
        Self { name: name.to_owned(), version, meta, body, position: 0 }
    }

    /// The name that it was stored under.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The version of its layout.
    pub fn version(&self) -> u32 {
        self.version
    }

    /// The description that its writer stored with it, provided that its format is no newer than `supported`.
    pub fn meta(&self, supported: u32) -> Result<Decoder<'_>> {
        if self.version > supported {
            return Err(Error::NewerFormat { part: self.name.clone(), found: self.version, supported });
        }
        Ok(Decoder::new(&self.meta))
    }

    /// The number of pages that it owns.
    pub fn pages(&self) -> u64 {
        match &self.body {
            Body::Segment(segment) => segment.pages(),
            Body::Tree(tree) => tree.pages,
        }
    }

    /// Whether its pages, were they of the largest size, could hold so many packed rows.
    pub(crate) fn can_hold(&self, rows: u64, widths: &[u8]) -> bool {
        let most_bits = self.pages().saturating_mul(8 * MAX_PAGE_SIZE as u64);
        rows <= most_bits / bits::row_bits(widths) as u64
    }

    /// A checksum of a segment's contents and description, wherever its pages lie.
    pub fn checksum(&self) -> Result<u32> {
        let mut hasher = crc32fast::Hasher::new_with_initial(self.segment()?.checksum);
        hasher.update(&self.meta);
        Ok(hasher.finalize())
    }

    /// The numbering of a segment's pages, valid for readers of the snapshot that this entry came from.
    pub fn space(&self) -> Result<Space> {
        self.segment()?;
        Ok(Space { segment: Some(self.position) })
    }

    /// The B+-tree of an entry that is one.
    pub fn tree(&self) -> Result<Tree> {
        Ok(Tree { space: Space::FILE, root: self.tree_body()?.root })
    }

    pub(crate) fn segment(&self) -> Result<&SegmentBody> {
        match &self.body {
            Body::Segment(segment) => Ok(segment),
            Body::Tree(_) => Err(Error::corrupt(format!("{} is not a segment", self.name))),
        }
    }

    pub(crate) fn tree_body(&self) -> Result<TreeBody> {
        match self.body {
            Body::Tree(tree) => Ok(tree),
            Body::Segment(_) => Err(Error::corrupt(format!("{} is not a tree", self.name))),
        }
    }
}

// The byte that gives the shape of a stored entry.
const SEGMENT: u8 = 0;
const PENDING_SEGMENT: u8 = 1;
const TREE: u8 = 2;

/// The entries of one commit, in the order of their names.
#[derive(Clone, Debug, Default)]
pub(crate) struct Catalogue(Vec<Entry>);

impl Catalogue {
    pub fn entries(&self) -> &[Entry] {
        &self.0
    }

    fn position(&self, name: &str) -> Result<usize, usize> {
        self.0.binary_search_by(|entry| entry.name.as_str().cmp(name))
    }

    pub fn get(&self, name: &str) -> Option<&Entry> {
        self.position(name).ok().map(|position| &self.0[position])
    }

    pub fn get_mut(&mut self, name: &str) -> Result<&mut Entry> {
        let position = self.position(name).map_err(|_| Error::corrupt(format!("{name} is missing")))?;
        Ok(&mut self.0[position])
    }

    /// Adds an entry, or replaces the one of its name.
    pub fn insert(&mut self, entry: Entry) {
        match self.position(&entry.name) {
            Ok(position) => self.0[position] = entry,
            Err(position) => self.0.insert(position, entry),
        }
        self.renumber();
    }

    pub fn remove(&mut self, name: &str) -> Option<Entry> {
        let entry = self.0.remove(self.position(name).ok()?);
        self.renumber();
        Some(entry)
    }

    fn renumber(&mut self) {
        for (entry, position) in self.0.iter_mut().zip(0..) {
            entry.position = position;
        }
    }

    pub fn encode(&self) -> Vec<u8> {
        let mut out = Vec::new();
        out.put_varint(self.0.len() as u64);
        for entry in &self.0 {
            encode_entry(entry, &mut out);
        }
        out
    }

    pub fn decode(bytes: &[u8], data_pages: &Extent) -> Result<Self> {
        let entries = Decoder::new(bytes).list(|decoder| decode_entry(decoder, data_pages))?;
        if !entries.is_sorted_by(|a, b| a.name < b.name) {
            return Err(Error::corrupt("the catalogue is out of order"));
        }
        let mut catalogue = Self(entries);
        catalogue.renumber();
        Ok(catalogue)
    }
}

fn encode_entry(entry: &Entry, out: &mut Vec<u8>) {
    out.put_bytes(entry.name.as_bytes());
    out.put_varint(entry.version.into());
    out.put_bytes(&entry.meta);
    match &entry.body {
        Body::Segment(segment) => {
            out.push(if segment.is_pending { PENDING_SEGMENT } else { SEGMENT });
            out.extend_from_slice(&segment.checksum.to_le_bytes());
            encode_extents(&segment.extents, out);
        }
        Body::Tree(tree) => {
            out.push(TREE);
            Root::encode(tree.root, out);
            out.put_varint(tree.pages);
        }
    }
}

fn decode_entry(decoder: &mut Decoder<'_>, data_pages: &Extent) -> Result<Entry> {
    let name = decoder.text()?;
    let version = decoder.narrow()?;
    let meta = decoder.bytes()?;
    let body = match decoder.byte()? {
        shape @ (SEGMENT | PENDING_SEGMENT) => {
            let checksum = u32::from_le_bytes(decoder.array()?);
            let mut segment = SegmentBody { checksum, is_pending: shape == PENDING_SEGMENT, ..SegmentBody::default() };
            for extent in decode_extents(decoder, data_pages)? {
                segment.push(extent);
            }
            Body::Segment(segment)
        }
        TREE => {
            let root = Root::decode(decoder)?;
            let pages = decoder.narrow::<u32>()?.into();
            Body::Tree(TreeBody { root, pages })
        }
        _ => return Err(Error::corrupt(format!("{name} is neither a segment nor a tree"))),
    };
    Ok(Entry::new(name, version, meta.to_vec(), body))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_segment_is_read_back_as_it_was_stored() {
        for is_pending in [false, true] {
            let mut segment = SegmentBody { checksum: 7, is_pending, ..SegmentBody::default() };
            segment.push(9..12);
            segment.push(3..4);
            let mut catalogue = Catalogue::default();
            catalogue.insert(Entry::new("a", 1, Vec::new(), Body::Segment(segment.clone())));
            let decoded = Catalogue::decode(&catalogue.encode(), &(2..12)).unwrap();
            assert_eq!(decoded.get("a").unwrap().segment().unwrap(), &segment);
        }
    }
}
