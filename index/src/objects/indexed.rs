//! The records of the tree of places.
//!
//! A key is a vertex, that vertex's Morton code, and the object's id with the end of its road. Vertices are numbered
//! in Morton order, so the keys are sorted by either of the first two, and can be searched by either.

use silcdb_engine::codec::{Decoder, Encode};
use silcdb_engine::{Error, Result};

use crate::{End, Key, Portal, Site, Vertex, geometry::Point};

/// An object's number in its set. It is never used again.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ObjectId(pub u64);

/// An object as it is found under one of its entries.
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

/// The vertex and the Morton code that a key starts with.
#[inline]
pub(super) fn corner(key: &[u8]) -> (Vertex, u64) {
    let vertex = key.first_chunk().map_or(0, |bytes| u32::from_be_bytes(*bytes));
    (Vertex(vertex), key.get(4..).and_then(<[u8]>::first_chunk).map_or(0, |bytes| u64::from_be_bytes(*bytes)))
}

/// What follows the vertex and the Morton code in a key.
#[inline]
fn suffix(key: &[u8]) -> &[u8] {
    key.get(size_of::<u32>() + size_of::<u64>()..).unwrap_or_default()
}

#[inline]
pub(super) fn id(key: &[u8]) -> ObjectId {
    ObjectId(Decoder::new(suffix(key)).varint().unwrap_or(0))
}

/// An integer that sorts as the bytes of an id do. No id's bytes begin with another's, so the entries of one object
/// under one vertex are adjacent.
#[inline]
pub(super) fn id_order(ObjectId(mut id): ObjectId) -> u128 {
    let (mut order, mut shift) = (0, 120);
    while id >= 0x80 {
        (order, id, shift) = (order | u128::from(id as u8 | 0x80) << shift, id >> 7, shift - 8);
    }
    order | u128::from(id) << shift
}

pub(super) fn key(id: ObjectId, site: &Site, entry: Portal) -> Vec<u8> {
    let code = site.positions[entry.end as usize].morton();
    let mut key = [&entry.vertex.0.to_be_bytes()[..], &code.to_be_bytes()].concat();
    key.put_varint(id.0);
    key.push(entry.end as u8);
    key
}

pub(super) fn value(key: &Key, site: &Site) -> Vec<u8> {
    let mut value = Vec::new();
    site.encode(&mut value);
    value.extend(key.encode());
    value
}

#[inline(always)]
pub(super) fn decode_value(value: &[u8], as_text: bool) -> Result<(Key, Site)> {
    let mut value = Decoder::new(value);
    let site = Site::decode(&mut value)?;
    Ok((Key::decode(value.rest(), as_text)?, site))
}

impl IndexedObject {
    pub(super) fn decode(key: &[u8], value: &[u8], as_text: bool) -> Result<Self> {
        let (mut suffix, (own_key, site)) = (Decoder::new(suffix(key)), decode_value(value, as_text)?);
        let id = ObjectId(suffix.varint()?);
        let entry = site.place.entry(if suffix.byte()? == 0 { End::Tail } else { End::Head });
        let entry = entry.filter(|entry| entry.vertex == corner(key).0);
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
        self.entry.end == self.site.place.first_entry().end
    }
}
