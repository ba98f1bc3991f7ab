//! The keys and values of the tree of places, which holds an object once for each of its entries.
//!
//! ```text
//! key     vertex (4 bytes) | its Morton code (8 bytes) | object id (varint) | end of the road (1 byte)
//! value   site | the object's key
//! ```
//!
//! The first two fields are big-endian. Vertices are numbered in Morton order, so the keys are sorted by either of
//! those fields, and can be searched by either.

use silcdb_engine::codec::{Decoder, Encode};
use silcdb_engine::{Error, Result};

use crate::{End, Key, Portal, Site, Vertex, geometry::Point, network::PortalReader};

/// An object's number in its set. It is never used again.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ObjectId(pub u64);

/// An object as the tree of places gives it, under one of its entries.
#[derive(Clone, Debug)]
pub struct IndexedObject {
    /// Its number.
    pub id: ObjectId,
    /// Its key.
    pub key: Key,
    /// Where it is.
    pub site: Site,
    /// The entry that it was found under.
    pub entry: Portal,
}

/// What a key starts with.
#[derive(Clone, Copy)]
pub(super) struct KeyPrefix {
    pub vertex: Vertex,
    pub morton: u64,
}

/// A field that a damaged key lacks is zero.
#[inline]
pub(super) fn prefix(key: &[u8]) -> KeyPrefix {
    let vertex = key.first_chunk().map_or(0, |bytes| u32::from_be_bytes(*bytes));
    let after_vertex = key.get(size_of::<u32>()..).unwrap_or_default();
    let morton = after_vertex.first_chunk().map_or(0, |bytes| u64::from_be_bytes(*bytes));
    KeyPrefix { vertex: Vertex(vertex), morton }
}

/// What follows the vertex and the Morton code in a key.
#[inline]
fn suffix(key: &[u8]) -> &[u8] {
    key.get(size_of::<u32>() + size_of::<u64>()..).unwrap_or_default()
}

#[inline]
pub(super) fn object_id(key: &[u8]) -> ObjectId {
    ObjectId(Decoder::new(suffix(key)).varint().unwrap_or(0))
}

/// An integer that sorts as the bytes of an id do. No id's bytes begin with another's, so the entries of one object
/// under one vertex are adjacent.
#[inline]
pub(super) fn id_order(ObjectId(mut id): ObjectId) -> u128 {
    const MORE_BYTES: u8 = 0x80;
    // A varint starts with its lowest seven bits. Its bytes are laid out from the top of the integer down.
    let mut order = 0;
    let mut shift = u128::BITS - u8::BITS;
    while id >= MORE_BYTES.into() {
        order |= u128::from(id as u8 | MORE_BYTES) << shift;
        id >>= 7;
        shift -= u8::BITS;
    }
    order | u128::from(id) << shift
}

pub(super) fn encode_key(id: ObjectId, site: &Site, entry: Portal) -> Vec<u8> {
    let morton = site.positions[entry.end as usize].morton();
    let mut key = [&entry.vertex.0.to_be_bytes()[..], &morton.to_be_bytes()].concat();
    key.put_varint(id.0);
    key.push(entry.end as u8);
    key
}

pub(super) fn encode_value(key: &Key, site: &Site) -> Vec<u8> {
    let mut value = Vec::new();
    site.encode(&mut value);
    value.extend(key.encode());
    value
}

#[inline(always)]
pub(super) fn decode_value(value: &[u8], as_text: bool, portals: &mut PortalReader) -> Result<(Key, Site)> {
    let mut value = Decoder::new(value);
    let site = Site::decode(&mut value, portals)?;
    Ok((Key::decode(value.rest(), as_text)?, site))
}

/// The same without the site.
#[inline(always)]
pub(super) fn decode_own_key(value: &[u8], as_text: bool) -> Result<Key> {
    let mut value = Decoder::new(value);
    Site::skip(&mut value)?;
    Key::decode(value.rest(), as_text)
}

impl IndexedObject {
    pub(super) fn decode(key: &[u8], value: &[u8], as_text: bool, portals: &mut PortalReader) -> Result<Self> {
        let (own_key, site) = decode_value(value, as_text, portals)?;
        let mut suffix = Decoder::new(suffix(key));
        let id = ObjectId(suffix.varint()?);
        let end = if suffix.byte()? == End::Tail as u8 { End::Tail } else { End::Head };
        let entry = site.place.entry((end, prefix(key).vertex));
        let entry = entry.ok_or_else(|| Error::corrupt("an object is indexed under the wrong vertex"))?;
        Ok(Self { id, key: own_key, site, entry })
    }

    /// The position of the vertex that it was found under.
    #[inline]
    pub fn position(&self) -> Point {
        self.site.positions[self.entry.end as usize]
    }

    /// Whether it was found under its first entry, where each object is found exactly once.
    #[inline]
    pub fn is_first(&self) -> bool {
        self.entry.id() == self.site.place.first_entry().id()
    }
}
