//! The catalogue: every entry's name, format version, description and pages.

use crate::btree::{Root, Tree};
use crate::codec::{Decoder, Encode};
use crate::free_space::{decode_extents, encode_extents};
use crate::page::{Extent, Space};
use crate::{Error, Result, bits};

/// One named structure in a store.
#[derive(Clone, Debug)]
pub struct Entry {
    pub(crate) name: String,
    pub(crate) version: u32,
    pub(crate) meta: Vec<u8>,
    pub(crate) body: Body,
    /// The entry's place in its catalogue, which names a segment's [`Space`].
    position: u32,
}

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
    ends: Vec<u64>,
    /// A CRC-32 of all payloads in order.
    pub checksum: u32,
    /// Whether its writer has yet to finish it.
    pub pending: bool,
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
        self.ends.last().copied().unwrap_or(0)
    }

    pub fn push(&mut self, extent: Extent) {
        let pages = self.pages() + extent.end - extent.start;
        match self.extents.last_mut().zip(self.ends.last_mut()) {
            Some((last, end)) if last.end == extent.start => (last.end, *end) = (extent.end, pages),
            _ => {
                self.extents.push(extent);
                self.ends.push(pages);
            }
        }
    }

    /// The same contents, with no pages yet.
    pub fn without_pages(&self) -> Self {
        Self { checksum: self.checksum, pending: self.pending, ..Self::default() }
    }

    /// Where the segment's page `number` lies in the file.
    #[inline]
    pub fn locate(&self, number: u64) -> Option<u64> {
        let position = self.ends.partition_point(|&end| end <= number);
        Some(self.extents.get(position)?.end - (self.ends[position] - number))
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
        rows <= self.pages().saturating_mul(8 << 16) / bits::row_bits(widths) as u64
    }

    /// A checksum of a segment's contents and description, wherever its pages lie.
    pub fn checksum(&self) -> Result<u32> {
        let mut hasher = crc32fast::Hasher::new_with_initial(self.segment()?.checksum);
        hasher.update(&self.meta);
        Ok(hasher.finalize())
    }

    /// The numbering of a segment's pages, valid for readers of the snapshot that this entry came from.
    pub fn space(&self) -> Result<Space> {
        self.segment().map(|_| Space(Some(self.position)))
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
        self.0.iter_mut().zip(0..).for_each(|(entry, position)| entry.position = position);
    }

    pub fn encode(&self) -> Vec<u8> {
        let mut out = Vec::new();
        out.put_varint(self.0.len() as u64);
        for entry in &self.0 {
            out.put_bytes(entry.name.as_bytes());
            out.put_varint(entry.version.into());
            out.put_bytes(&entry.meta);
            match &entry.body {
                Body::Segment(segment) => {
                    out.push(if segment.pending { PENDING_SEGMENT } else { SEGMENT });
                    out.extend_from_slice(&segment.checksum.to_le_bytes());
                    encode_extents(&segment.extents, &mut out);
                }
                Body::Tree(tree) => {
                    out.push(TREE);
                    Root::encode(tree.root, &mut out);
                    out.put_varint(tree.pages);
                }
            }
        }
        out
    }

    pub fn decode(bytes: &[u8], data_pages: &Extent) -> Result<Self> {
        let entries = Decoder::new(bytes).list(|decoder| {
            let (name, version, meta) = (decoder.text()?, decoder.narrow()?, decoder.bytes()?);
            let body = match decoder.byte()? {
                shape @ (SEGMENT | PENDING_SEGMENT) => {
                    let (checksum, pending) = (u32::from_le_bytes(decoder.array()?), shape == PENDING_SEGMENT);
                    let mut segment = SegmentBody { checksum, pending, ..SegmentBody::default() };
                    decode_extents(decoder, data_pages)?.into_iter().for_each(|extent| segment.push(extent));
                    Body::Segment(segment)
                }
                TREE => Body::Tree(TreeBody { root: Root::decode(decoder)?, pages: decoder.narrow::<u32>()?.into() }),
                _ => return Err(Error::corrupt(format!("{name} is neither a segment nor a tree"))),
            };
            Ok(Entry::new(name, version, meta.to_vec(), body))
        })?;
        if !entries.is_sorted_by(|a, b| a.name < b.name) {
            return Err(Error::corrupt("the catalogue is out of order"));
        }
        let mut catalogue = Self(entries);
        catalogue.renumber();
        Ok(catalogue)
    }
}
