//! Variable-length encoding of small records. Decoding checks every length, so damage is an error and no panic.

use crate::error::{Error, Result};

/// The bits of a value that each byte of a varint holds.
const VARINT_BITS: usize = 7;
/// The top bit of a byte of a varint, which says that another follows.
const MORE_FOLLOWS: u8 = 1 << VARINT_BITS;

/// Appends values to a byte buffer.
pub trait Encode {
    /// Seven bits a byte, least significant first; the top bit says that more follow.
    fn put_varint(&mut self, value: u64);
    /// A varint of the zigzag code, which keeps small negative numbers short.
    fn put_signed(&mut self, value: i64);
    /// Eight little-endian bytes.
    fn put_f64(&mut self, value: f64);
    /// A varint length and the bytes.
    fn put_bytes(&mut self, bytes: &[u8]);
}

impl Encode for Vec<u8> {
    #[inline]
    fn put_varint(&mut self, mut value: u64) {
        while value >= u64::from(MORE_FOLLOWS) {
            self.push(value as u8 | MORE_FOLLOWS);
            value >>= VARINT_BITS;
        }
        self.push(value as u8);
    }

    fn put_signed(&mut self, value: i64) {
        // 0, -1, 1, -2, 2 become 0, 1, 2, 3, 4: the sign goes to the lowest bit, and inverts the others.
        self.put_varint(((value << 1) ^ (value >> 63)) as u64);
    }

    fn put_f64(&mut self, value: f64) {
        self.extend_from_slice(&value.to_le_bytes());
    }

    fn put_bytes(&mut self, bytes: &[u8]) {
        self.put_varint(bytes.len() as u64);
        self.extend_from_slice(bytes);
    }
}

/// The bytes that [`Encode::put_varint`] takes for `value`.
#[inline]
pub fn varint_len(value: u64) -> usize {
    (value | 1).ilog2() as usize / VARINT_BITS + 1
}

/// The bits needed to tell apart the numbers up to `largest`.
#[inline]
pub fn bit_width(largest: u64) -> u32 {
    u64::BITS - largest.leading_zeros()
}

/// Reads back what [`Encode`] wrote.
#[derive(Clone, Copy, Debug)]
pub struct Decoder<'a>(&'a [u8]);

#[cold]
fn malformed() -> Error {
    Error::corrupt("a record is malformed")
}

impl<'a> Decoder<'a> {
    /// Starts at the first of `bytes`.
    #[inline]
    pub fn new(bytes: &'a [u8]) -> Self {
        Self(bytes)
    }

    /// The bytes not yet read.
    #[inline]
    pub fn rest(&self) -> &'a [u8] {
        self.0
    }

    /// The next `count` bytes.
    #[inline]
    pub fn take(&mut self, count: usize) -> Result<&'a [u8]> {
        self.0.split_off(..count).ok_or_else(malformed)
    }

    /// The next `N` bytes.
    #[inline]
    pub fn array<const N: usize>(&mut self) -> Result<[u8; N]> {
        let (first, rest) = self.0.split_first_chunk().ok_or_else(malformed)?;
        self.0 = rest;
        Ok(*first)
    }

    /// The next byte.
    #[inline]
    pub fn byte(&mut self) -> Result<u8> {
        Ok(self.array::<1>()?[0])
    }

    /// See [`Encode::put_varint`].
    #[inline(always)]
    pub fn varint(&mut self) -> Result<u64> {
        // Lengths vary from value to value, so those of up to four bytes are decoded without a branch on them.
        if let Some(&bytes) = self.0.first_chunk() {
            let word = u32::from_le_bytes(bytes);
            let last_bytes = !word & u32::from_le_bytes([MORE_FOLLOWS; 4]);
            if last_bytes != 0 {
                self.0 = &self.0[last_bytes.trailing_zeros() as usize / 8 + 1..];
                let own = word & (last_bytes ^ (last_bytes - 1));
                let group = |byte: u32| (own & 0x7f << (8 * byte)) >> byte;
                return Ok((group(0) | group(1) | group(2) | group(3)).into());
            }
        }
        self.varint_by_bytes()
    }

    /// Passes over so many varints.
    #[inline(always)]
    pub fn skip_varints(&mut self, count: usize) -> Result<()> {
        // A few short ones end within two words, where their last bytes are found all at once.
        if let Some(&bytes) = self.0.first_chunk().filter(|_| count > 0) {
            let last_bytes = !u128::from_le_bytes(bytes) & u128::from_le_bytes([MORE_FOLLOWS; 16]);
            let from_last = (1..count).fold(last_bytes, |bits, _| bits & bits.wrapping_sub(1));
            if from_last != 0 {
                self.0 = &self.0[from_last.trailing_zeros() as usize / 8 + 1..];
                return Ok(());
            }
        }
        (0..count).try_for_each(|_| self.varint().map(drop))
    }

    #[inline(never)]
    fn varint_by_bytes(&mut self) -> Result<u64> {
        let mut value = 0;
        for shift in (0..u64::BITS).step_by(VARINT_BITS) {
            let byte = self.byte()?;
            value |= u64::from(byte & !MORE_FOLLOWS) << shift;
            if byte < MORE_FOLLOWS {
                return Ok(value);
            }
        }
        Err(malformed())
    }

    /// A varint that must fit a narrower type.
    #[inline(always)]
    pub fn narrow<T: TryFrom<u64>>(&mut self) -> Result<T> {
        T::try_from(self.varint()?).map_err(|_| malformed())
    }

    /// See [`Encode::put_signed`].
    #[inline(always)]
    pub fn signed(&mut self) -> Result<i64> {
        let code = self.varint()?;
        Ok((code >> 1) as i64 ^ -((code & 1) as i64))
    }

    /// See [`Encode::put_f64`]. Only finite numbers are ever stored.
    #[inline]
    pub fn f64(&mut self) -> Result<f64> {
        let value = f64::from_le_bytes(self.array()?);
        if value.is_finite() { Ok(value) } else { Err(malformed()) }
    }

    /// See [`Encode::put_bytes`].
    #[inline]
    pub fn bytes(&mut self) -> Result<&'a [u8]> {
        let count = self.narrow()?;
        self.take(count)
    }

    /// As [`Decoder::bytes`], where their running past the end is no error.
    #[inline(always)]
    pub(crate) fn bytes_if_whole(mut self) -> Option<&'a [u8]> {
        let count = self.narrow().ok()?;
        self.0.get(..count)
    }

    /// Bytes that must be UTF-8.
    pub fn text(&mut self) -> Result<&'a str> {
        str::from_utf8(self.bytes()?).map_err(|_| malformed())
    }

    /// A varint count and that many items, each of at least one byte.
    pub fn list<T>(&mut self, mut item: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let count: usize = self.narrow()?;
        if count > self.0.len() {
            return Err(malformed());
        }
        (0..count).map(|_| item(self)).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn extremes_come_back() {
        for value in [0, 1, 127, 128, 1 << 35, i64::MAX as u64, 1 << 63, u64::MAX] {
            let mut bytes = Vec::new();
            bytes.put_varint(value);
            assert_eq!(bytes.len(), varint_len(value));
            bytes.put_signed(value as i64);
            let mut decoder = Decoder::new(&bytes);
            assert_eq!((decoder.varint().unwrap(), decoder.signed().unwrap()), (value, value as i64));
            assert!(decoder.byte().is_err());
        }
    }

    #[test]
    fn skipping_varints_ends_where_reading_them_does() {
        let mut bytes = Vec::new();
        [0, 300, 1 << 20, 5, u64::MAX, 1 << 35, 127, 128, 1].into_iter().for_each(|value| bytes.put_varint(value));
        for (end, count) in (0..=bytes.len()).flat_map(|end| (0..11).map(move |count| (end, count))) {
            let [mut reading, mut skipping] = [(); 2].map(|()| Decoder::new(&bytes[..end]));
            let read = (0..count).try_for_each(|_| reading.varint().map(drop)).map(|()| reading.rest());
            let skipped = skipping.skip_varints(count).map(|()| skipping.rest());
            assert_eq!(skipped.ok(), read.ok(), "{count} in {end} bytes");
        }
    }

    #[test]
    fn false_lengths_are_errors() {
        assert!(Decoder::new(&[0xff; 11]).varint().is_err());
        assert!(Decoder::new(&[5, 1, 2]).bytes().is_err());
        assert!(Decoder::new(&[0xff, 0xff, 0xff, 0x7f]).list(|_| Ok(())).is_err());
    }
}
