//! The standard node: a count, the end of every key and value, and their bytes.
//!
//! A *record* is a key and its value. The bytes of all records lie one after another in the order of their keys, so a
//! key starts where the value before it ends. Those ends come from the file, and every slice is checked against the
//! data.

use zerocopy::{FromBytes, little_endian::U16};

use crate::error::{Error, Result};
use crate::page::Address;

const COUNT_BYTES: usize = 2;
/// For each record, the end of its key and the end of its value.
const ENDS_BYTES: usize = 4;
const ADDRESS_BYTES: usize = size_of::<Address>();
/// So many records of the largest size fit one node.
const LEAST_RECORDS_PER_NODE: usize = 3;

/// A key and its value, copied out of their node.
pub(super) type KeyValue = (Vec<u8>, Vec<u8>);

/// The most bytes of a key and its value: few enough that any three records fit one node, inner or leaf.
pub(crate) fn record_limit(capacity: usize) -> usize {
    // Any key may come to stand in an inner node, with an address for its value.
    (capacity - COUNT_BYTES) / LEAST_RECORDS_PER_NODE - ENDS_BYTES - ADDRESS_BYTES
}

pub(crate) fn check_record_size(key: &[u8], value: &[u8], capacity: usize) -> Result<()> {
    let got = key.len() + value.len();
    let limit = record_limit(capacity);
    if got > limit { Err(Error::RecordTooLarge { got, limit }) } else { Ok(()) }
}

/// The bytes that a record adds to a node.
pub(super) fn record_size(key: &[u8], value: &[u8]) -> usize {
    ENDS_BYTES + key.len() + value.len()
}

/// A node with no more records than this is searched by counting.
const FEW_RECORDS: usize = 8;
/// As many binary searches as keep their state in registers.
const SEARCHES_IN_STEP: usize = 4;

#[cold]
fn malformed() -> Error {
    Error::corrupt("a B+-tree node is malformed")
}

/// A node read in place. It has at least one record.
#[derive(Clone, Copy)]
pub struct Node<'a> {
    /// For each record, where its key and its value end in `data`.
    ends: &'a [[U16; 2]],
    data: &'a [u8],
}

impl<'a> Node<'a> {
    #[inline]
    pub(super) fn parse(bytes: &'a [u8]) -> Result<Self> {
        let (count, rest) = U16::ref_from_prefix(bytes).map_err(|_| malformed())?;
        match <[[U16; 2]]>::ref_from_prefix_with_elems(rest, count.get().into()) {
            Ok((ends @ [_, ..], data)) => Ok(Self { ends, data }),
            _ => Err(malformed()),
        }
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.ends.len()
    }

    /// The least key and the greatest.
    #[inline]
    pub fn key_range(&self) -> Result<[&'a [u8]; 2]> {
        Ok([self.key(0)?, self.key(self.len() - 1)?])
    }

    /// The key and value of a record, if there are so many.
    #[inline]
    pub fn record(&self, index: usize) -> Result<Option<(&'a [u8], &'a [u8])>> {
        if index >= self.len() {
            return Ok(None);
        }
        Ok(Some((self.key(index)?, self.value(index)?)))
    }

    #[inline(always)]
    fn key_end(&self, index: usize) -> usize {
        self.ends[index][0].get().into()
    }

    #[inline(always)]
    fn value_end(&self, index: usize) -> usize {
        self.ends[index][1].get().into()
    }

    #[inline]
    pub(super) fn key(&self, index: usize) -> Result<&'a [u8]> {
        let start = if index == 0 { 0 } else { self.value_end(index - 1) };
        self.data.get(start..self.key_end(index)).ok_or_else(malformed)
    }

    /// The key that follows record `index`, which spares a search the special case of the first.
    #[inline(always)]
    fn key_after(&self, index: usize) -> Result<&'a [u8]> {
        let Some([[_, start], [end, _]]) = self.ends.get(index..index + 2) else { return Err(malformed()) };
        self.data.get(start.get().into()..end.get().into()).ok_or_else(malformed)
    }

    #[inline]
    pub(super) fn value(&self, index: usize) -> Result<&'a [u8]> {
        self.data.get(self.key_end(index)..self.value_end(index)).ok_or_else(malformed)
    }

    #[inline]
    pub(super) fn child(&self, index: usize) -> Result<Address> {
        decode_address(self.value(index)?)
    }

    /// The number of leading keys for which `is_before` holds.
    #[inline]
    pub(super) fn partition_point(&self, mut is_before: impl FnMut(&[u8]) -> bool) -> Result<usize> {
        // So few records are long ones. Their keys are far apart, and are best fetched all at once.
        if self.len() <= FEW_RECORDS {
            return (0..self.len()).try_fold(0, |count, index| Ok(count + usize::from(is_before(self.key(index)?))));
        }
        // The last key that is before, if any is, lies in `low..low + size`. The number of rounds depends on the size
        // alone, so the processor has no branch to guess wrong.
        let mut low = 0;
        let mut size = self.len();
        while size > 1 {
            let half = size / 2;
            let middle_key = self.key_after(low + half - 1)?;
            low = std::hint::select_unpredictable(is_before(middle_key), low + half, low);
            size -= half;
        }
        Ok(low + usize::from(is_before(self.key(low)?)))
    }

    /// The four bytes at an offset in the records, as a big-endian number.
    #[inline(always)]
    fn prefix_at(&self, offset: usize) -> Option<u32> {
        Some(u32::from_be_bytes(*self.data.get(offset..offset + 4)?.first_chunk()?))
    }

    /// In a tree whose keys start with a big-endian `u32`, sets the index beside each target to the number of keys that
    /// start with a lesser one.
    #[inline]
    pub fn find_prefixes(self, targets: &mut [(u32, usize)]) -> Result<()> {
        for group in targets.chunks_mut(SEARCHES_IN_STEP) {
            let wanted = std::array::from_fn(|index| group.get(index).map_or(0, |&(target, _)| target));
            let counts = self.count_lesser(wanted).ok_or_else(malformed)?;
            group.iter_mut().zip(counts).for_each(|((_, index), count)| *index = count);
        }
        Ok(())
    }

    /// These are binary searches as in [`Node::partition_point`]. One mostly waits for memory, so they go in step.
    #[inline(always)]
    fn count_lesser(self, targets: [u32; SEARCHES_IN_STEP]) -> Option<[usize; SEARCHES_IN_STEP]> {
        // The last key that is lesser, if any is, lies in `low..low + size`.
        let mut lows = [0; SEARCHES_IN_STEP];
        let mut size = self.len();
        while size > 1 {
            let half = size / 2;
            for (low, target) in lows.iter_mut().zip(targets) {
                let [_, start] = self.ends.get(*low + half - 1)?;
                let is_lesser = self.prefix_at(start.get().into())? < target;
                *low = std::hint::select_unpredictable(is_lesser, *low + half, *low);
            }
            size -= half;
        }
        let least = self.prefix_at(0)?;
        Some(std::array::from_fn(|search| lows[search] + usize::from(least < targets[search])))
    }
}

/// Little-endian, without its high zero bytes.
pub(super) fn encode_address(address: Address) -> Vec<u8> {
    let zero_bytes = address.leading_zeros() as usize / 8;
    address.to_le_bytes()[..ADDRESS_BYTES - zero_bytes].to_vec()
}

#[inline]
pub(super) fn decode_address(bytes: &[u8]) -> Result<Address> {
    if bytes.len() > ADDRESS_BYTES {
        return Err(malformed());
    }
    Ok(bytes.iter().rev().fold(0, |address, &byte| address << 8 | Address::from(byte)))
}

/// A node being filled. Its user keeps it within a page, so the ends fit 16 bits.
#[derive(Clone, Default)]
pub(super) struct NodeBuilder {
    ends: Vec<[u16; 2]>,
    data: Vec<u8>,
}

impl NodeBuilder {
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    /// The bytes that the node would take if it were finished now.
    pub fn size(&self) -> usize {
        COUNT_BYTES + ENDS_BYTES * self.ends.len() + self.data.len()
    }

    pub fn push(&mut self, key: &[u8], value: &[u8]) {
        let key_end = self.data.len() + key.len();
        self.data.extend_from_slice(key);
        self.data.extend_from_slice(value);
        self.ends.push([key_end as u16, self.data.len() as u16]);
    }

    /// Returns the first key and the bytes of the node, which must have a record, and starts afresh.
    pub fn take(&mut self) -> (Vec<u8>, Vec<u8>) {
        let first_key = self.data[..self.ends[0][0].into()].to_vec();
        let mut bytes = Vec::with_capacity(self.size());
        bytes.extend_from_slice(&(self.ends.len() as u16).to_le_bytes());
        bytes.extend(self.ends.drain(..).flatten().flat_map(u16::to_le_bytes));
        bytes.append(&mut self.data);
        (first_key, bytes)
    }
}

/// Checks what editing relies on in records read from a node: their order, and that any three fit a node.
pub(super) fn check_stored(records: &[KeyValue], capacity: usize) -> Result<()> {
    let limit = record_limit(capacity);
    let fits = |(key, value): &KeyValue| key.len() <= limit && key.len() + value.len() <= limit + ADDRESS_BYTES;
    let is_sorted = records.is_sorted_by(|(key, _), (next_key, _)| key < next_key);
    if is_sorted && records.iter().all(fits) { Ok(()) } else { Err(malformed()) }
}
