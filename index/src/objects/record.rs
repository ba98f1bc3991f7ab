//! The tree of objects by key.
//!
//! A record of any size is cut into numbered pieces that each fit a node. The first begins with the record's length.

use silcdb_engine::btree::Cursor;
use silcdb_engine::codec::{Decoder, Encode};
use silcdb_engine::{Error, Reader, Result};

use super::{ObjectId, ObjectSet};
use crate::{Key, Site, network::PortalReader};

/// The most bytes that the attribute values of one object may have together.
pub const MAX_ATTRIBUTE_BYTES: usize = 1 << 20;

/// What follows an object's key in that of a piece: a NUL and the piece's number. No text key holds a NUL, so the
/// pieces of one object are adjacent.
const PIECE_SUFFIX_BYTES: usize = 1 + size_of::<u16>();

/// All that is stored of an object.
#[derive(Clone, Debug)]
pub struct ObjectRecord {
    /// Its number.
    pub id: ObjectId,
    /// Where it is on the network.
    pub site: Site,
    /// The position that it was given, if it was snapped.
    pub position: Option<[f64; 2]>,
    /// Its attribute values, each with the index of its column.
    pub attributes: Vec<(usize, String)>,
}

pub(super) fn piece_key(key: &Key, piece: u16) -> Vec<u8> {
    [&key.encode()[..], &[0], &piece.to_be_bytes()].concat()
}

impl ObjectRecord {
    /// The bytes to cut into pieces.
    pub(super) fn encode(&self) -> Vec<u8> {
        let mut body = Vec::new();
        body.put_varint(self.id.0);
        self.site.encode(&mut body);
        body.push(self.position.is_some().into());
        if let Some([x, y]) = self.position {
            body.put_f64(x);
            body.put_f64(y);
        }
        body.put_varint(self.attributes.len() as u64);
        for (column, value) in &self.attributes {
            body.put_varint(*column as u64);
            body.put_bytes(value.as_bytes());
        }
        let mut bytes = Vec::new();
        bytes.put_bytes(&body);
        bytes
    }

    /// Joins the pieces that `piece` finds, and returns the record and the number of its pieces.
    pub(super) fn assemble(
        portals: &mut PortalReader,
        mut piece: impl FnMut(u16) -> Result<Option<Vec<u8>>>,
    ) -> Result<Option<(Self, u16)>> {
        let Some(mut bytes) = piece(0)? else { return Ok(None) };
        let mut pieces = 1u16;
        // Decoding fails until there are as many bytes as the length at the start promises.
        while Decoder::new(&bytes).bytes().is_err() {
            let next = if pieces < u16::MAX { piece(pieces)? } else { None };
            bytes.extend(next.ok_or_else(|| Error::corrupt("a piece of an object is missing"))?);
            pieces += 1;
        }
        let body = &mut Decoder::new(Decoder::new(&bytes).bytes()?);
        let record = Self {
            id: ObjectId(body.varint()?),
            site: Site::decode(body, portals)?,
            position: if body.byte()? == 0 { None } else { Some([body.f64()?, body.f64()?]) },
            attributes: body.list(|body| Ok((body.narrow()?, body.text()?.to_owned())))?,
        };
        Ok(Some((record, pieces)))
    }
}

/// Reads objects by key.
pub struct RecordReader {
    cursor: Cursor,
    has_text_keys: bool,
    portals: PortalReader,
}

impl ObjectSet {
    /// A reader that has yet to ask for a page.
    pub fn records(&self, reader: &Reader) -> RecordReader {
        RecordReader {
            cursor: Cursor::new(reader, self.records),
            has_text_keys: self.has_text_keys(),
            portals: self.portals(reader),
        }
    }
}

impl RecordReader {
    /// The object of this key.
    pub fn get(&mut self, key: &Key) -> Result<Option<ObjectRecord>> {
        let read_piece = |piece| Ok(self.cursor.get(&piece_key(key, piece))?.map(<[u8]>::to_vec));
        let found = ObjectRecord::assemble(&mut self.portals, read_piece)?;
        Ok(found.map(|(record, _)| record))
    }

    /// The object with the least key after `key`, or the least of all.
    pub fn after(&mut self, key: Option<&Key>) -> Result<Option<(Key, ObjectRecord)>> {
        let bound = key.map(|key| piece_key(key, u16::MAX)).unwrap_or_default();
        self.cursor.seek(&bound)?;
        let decode = |key: &[u8], _: &[u8]| {
            Key::decode(&key[..key.len().saturating_sub(PIECE_SUFFIX_BYTES)], self.has_text_keys)
        };
        let Some(next) = self.cursor.read(decode)? else { return Ok(None) };
        // A key that does not come after the bound would send a scan of a damaged tree in circles.
        match self.get(&next)? {
            Some(record) if piece_key(&next, 0) > bound => Ok(Some((next, record))),
            Some(_) | None => Err(Error::corrupt("an object set is out of order")),
        }
    }
}
