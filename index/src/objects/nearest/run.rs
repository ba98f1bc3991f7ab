//! The stored lists of a *run* of consecutive vertices. Those share most of their objects, so each is named once.
//!
//! ```text
//! widths    4 bytes: the bits of an object, a whole distance, its parts, and an offset
//! objects   varint: their number
//! packed    for each vertex, K entries: the index of an object plus 1, or 0 for none | whole distance | parts of 2^-20
//!           for each object, and for the end of the last: its offset among the names
//! names     for each object: its id times 2, plus 1 if its key is text (varint) | the key (signed, or UTF-8)
//! ```
//!
//! This is cut into pieces that each fit a node. The key of a piece is the BE 4-byte number of the run, and a byte
//! with its own number. Its value starts with a byte that counts the pieces after it. A run without any entry is left
//! out.

use silcdb_engine::bits::{self, BitWriter};
use silcdb_engine::btree::Cursor;
use silcdb_engine::codec::{Decoder, Encode, bit_width};
use silcdb_engine::{Error, Result, prefetch};

use super::Shape;
use crate::Key;
use crate::objects::ObjectId;

/// What [`bits::short_field`] can read.
const MAX_WIDTH: u8 = 56;
/// A key and the byte that starts a value.
const PIECE_OVERHEAD: usize = 6;

/// One object of one list, as it is stored.
#[derive(Clone, Copy)]
pub(super) struct StoredEntry {
    /// Its index among the objects of the run.
    pub object: usize,
    pub whole: u64,
    pub parts: u32,
}

fn malformed() -> Error {
    Error::corrupt("a nearest list is malformed")
}

pub(super) fn piece_key(run: u32, piece: u8) -> [u8; 5] {
    let [a, b, c, d] = run.to_be_bytes();
    [a, b, c, d, piece]
}

/// The pieces of a run, each starting with a byte that counts those after it. `lists` name objects by their index.
pub(super) fn encode(
    lists: &[Vec<StoredEntry>],
    objects: &[(ObjectId, &Key)],
    k: usize,
    record_limit: usize,
) -> Vec<Vec<u8>> {
    if objects.is_empty() {
        return Vec::new();
    }
    let mut names = Vec::new();
    let mut offsets = vec![0];
    for (id, key) in objects {
        names.put_varint(id.0 << 1 | u64::from(key.as_integer().is_none()));
        match key.as_integer() {
            Some(number) => names.put_signed(number),
            None => names.extend_from_slice(key.to_string().as_bytes()),
        }
        offsets.push(names.len() as u64);
    }
    let union = |field: fn(&StoredEntry) -> u64| lists.iter().flatten().fold(0, |union, entry| union | field(entry));
    let greatest =
        [objects.len() as u64, union(|entry| entry.whole), union(|entry| entry.parts.into()), names.len() as u64];
    let widths = greatest.map(|value| bit_width(value) as u8);
    let mut header = widths.to_vec();
    header.put_varint(objects.len() as u64);
    let mut packed = BitWriter::after(header);
    for list in lists {
        let rows = list.iter().map(|entry| [entry.object as u64 + 1, entry.whole, entry.parts.into()]);
        for row in rows.chain(std::iter::repeat([0; 3])).take(k) {
            row.into_iter().zip(widths).for_each(|(value, width)| packed.push(value, width));
        }
    }
    offsets.into_iter().for_each(|offset| packed.push(offset, widths[3]));
    let bytes = [packed.finish(), names].concat();
    let pieces = bytes.chunks(record_limit - PIECE_OVERHEAD);
    let counts = (0..pieces.len()).rev();
    pieces.zip(counts).map(|(piece, after)| [&[after as u8], piece].concat()).collect()
}

/// Shows `visit` a run, unless it has no entry, and returns the number of its pieces.
#[inline]
pub(super) fn read(
    cursor: &mut Cursor,
    run: u32,
    shape: Shape,
    visit: impl FnOnce(Run<'_>) -> Result<()>,
) -> Result<u8> {
    let as_number = |key: &[u8]| key.first_chunk().map(|&[a, b, c, d, e]| u64::from_be_bytes([0, 0, 0, a, b, c, d, e]));
    let wanted = as_number(&piece_key(run, 0));
    let found = cursor.last_by(|key| as_number(key) <= wanted)?;
    let Some((_, value)) = found.filter(|(key, _)| as_number(key) == wanted) else { return Ok(0) };
    let (&after, first) = value.split_first().ok_or_else(malformed)?;
    if after == 0 {
        // A list, its offsets and its names would each wait for the one before.
        prefetch(first);
        return visit(Run::parse(first, shape)?).map(|()| 1);
    }
    let mut bytes = first.to_vec();
    for piece in 1..=after {
        let value = cursor.get(&piece_key(run, piece))?;
        bytes.extend_from_slice(value.and_then(|value| value.get(1..)).ok_or_else(malformed)?);
    }
    visit(Run::parse(&bytes, shape)?).map(|()| after.saturating_add(1))
}

/// A run read in place.
#[derive(Clone, Copy)]
pub(super) struct Run<'a> {
    widths: [u8; 4],
    k: usize,
    entry_bits: usize,
    first_offset_bit: usize,
    pub object_count: usize,
    packed: &'a [u8],
    names: &'a [u8],
}

impl<'a> Run<'a> {
    #[inline]
    fn parse(bytes: &'a [u8], shape: Shape) -> Result<Self> {
        let mut bytes = Decoder::new(bytes);
        let widths: [u8; 4] = bytes.array()?;
        let object_count = usize::from(bytes.narrow::<u16>()?);
        if widths.iter().any(|&width| width > MAX_WIDTH) {
            return Err(malformed());
        }
        let entry_bits = widths[..3].iter().map(|&width| usize::from(width)).sum::<usize>();
        let first_offset_bit = shape.run_length * shape.k * entry_bits;
        let bits = first_offset_bit + (object_count + 1) * usize::from(widths[3]);
        let packed = bytes.take(bits.div_ceil(8) + bits::SPARE_BYTES)?;
        Ok(Self { widths, k: shape.k, entry_bits, first_offset_bit, object_count, packed, names: bytes.rest() })
    }

    /// The list of the vertex at an index of the run.
    #[inline]
    pub fn list(self, index: usize) -> impl Iterator<Item = StoredEntry> {
        let [object_width, whole_width, parts_width, _] = self.widths;
        (index * self.k..(index + 1) * self.k).map_while(move |row| {
            let object_bit = row * self.entry_bits;
            let whole_bit = object_bit + usize::from(object_width);
            Some(StoredEntry {
                object: bits::short_field(self.packed, object_bit, object_width).checked_sub(1)? as usize,
                whole: bits::short_field(self.packed, whole_bit, whole_width),
                parts: bits::short_field(self.packed, whole_bit + usize::from(whole_width), parts_width) as u32,
            })
        })
    }

    /// The id and the key of an object. With `as_text`, an integer comes back as its spelling.
    #[inline(always)]
    pub fn object(&self, index: usize, as_text: bool) -> Result<(ObjectId, Key)> {
        if index >= self.object_count {
            return Err(malformed());
        }
        let width = self.widths[3];
        let offset = |index: usize| {
            bits::short_field(self.packed, self.first_offset_bit + index * usize::from(width), width) as usize
        };
        let mut name = Decoder::new(self.names.get(offset(index)..).ok_or_else(malformed)?);
        let id_and_flag = name.varint()?;
        let key = if id_and_flag & 1 == 1 {
            let text = self.names.get(self.names.len() - name.rest().len()..offset(index + 1));
            text.and_then(Key::from_utf8).ok_or_else(malformed)?
        } else if as_text {
            Key::Text(name.signed()?.to_string())
        } else {
            Key::Integer(name.signed()?)
        };
        Ok((ObjectId(id_and_flag >> 1), key))
    }
}
