//! One label: a bitmap of the highest hubs, a sorted *tail* of the others, and their costs, all packed to bits.
//!
//! Between far vertices the tails lie in different ranges, and only the bitmaps need be compared.

use silcdb_engine::bits::{self, BitWriter, SPARE_BYTES};
use silcdb_engine::codec::{Decoder, Encode, bit_width};
use silcdb_engine::{Error, Result};

use super::Hub;

const WORDS: usize = Hub::TOP as usize / 64;

/// Encodes hubs, which are in order, with their costs.
pub(super) fn encode(hubs: &[(Hub, u64)]) -> Vec<u8> {
    let (top, tail) = hubs.split_at(hubs.partition_point(|(hub, _)| hub.0 < Hub::TOP));
    let base = tail.first().map_or(0, |(hub, _)| hub.0);
    let columns: [Vec<u64>; 3] = [
        tail.iter().map(|(hub, _)| (hub.0 - base).into()).collect(),
        tail.iter().map(|&(_, cost)| cost).collect(),
        top.iter().map(|&(_, cost)| cost).collect(),
    ];
    let (mut bytes, mut packed, mut bitmap) = (Vec::new(), BitWriter::default(), [0u8; 8 * WORDS]);
    bytes.put_varint(tail.len() as u64);
    bytes.put_varint(base.into());
    for column in columns {
        let width = bit_width(column.iter().fold(1, |union, value| union | value)) as u8;
        bytes.push(width);
        column.into_iter().for_each(|value| packed.push(value, width));
    }
    top.iter().for_each(|(hub, _)| bitmap[hub.0 as usize / 8] |= 1 << (hub.0 % 8));
    // The bitmap comes last, in place of the spare bytes.
    let packed = packed.finish();
    [&bytes, &packed[..packed.len() - SPARE_BYTES], &bitmap].concat()
}

/// A label read in place.
pub(super) struct Label<'a> {
    bitmap: [u64; WORDS],
    packed: &'a [u8],
    tail: usize,
    base: u32,
    /// For the tail's hubs, their costs, and the costs of the highest hubs: the first bit and the width.
    columns: [(usize, u8); 3],
}

impl<'a> Label<'a> {
    #[inline(always)]
    pub fn parse(mut bytes: Decoder<'a>) -> Result<Self> {
        let (tail, base, widths) = (bytes.narrow::<u32>()? as usize, bytes.narrow()?, bytes.array::<3>()?);
        let malformed = || Error::corrupt("a label is malformed");
        let (packed, [hub_bits, tail_bits, top_bits]) = (bytes.rest(), widths.map(usize::from));
        let (words, _) = packed.last_chunk::<{ 8 * WORDS }>().ok_or_else(malformed)?.as_chunks();
        let bitmap: [u64; WORDS] = std::array::from_fn(|index| u64::from_le_bytes(words[index]));
        let columns = [(0, widths[0]), (tail * hub_bits, widths[1]), (tail * (hub_bits + tail_bits), widths[2])];
        let top = bitmap.iter().map(|word| word.count_ones() as usize).sum::<usize>();
        let fits =
            widths.iter().all(|width| (1..=62).contains(width)) && bits::holds(packed, columns[2].0 + top * top_bits);
        if fits { Ok(Self { bitmap, packed, tail, base, columns }) } else { Err(malformed()) }
    }

    #[inline(always)]
    fn cell(&self, column: usize, index: usize) -> u64 {
        let (start, width) = self.columns[column];
        bits::field(self.packed, start + index * usize::from(width), width)
    }

    #[inline(always)]
    fn tail_hub(&self, index: usize) -> u32 {
        self.base.wrapping_add(self.cell(0, index) as u32)
    }

    /// Calls `visit` with each hub, in order, and its cost.
    #[inline(always)]
    pub fn for_each(&self, visit: impl FnMut(Hub, u64)) {
        // Widths are at most 56 bits but for huge costs, and then one load and one mask fetch a field.
        if self.columns.iter().all(|&(_, width)| width <= 56) {
            self.scan(visit, |bit, width| bits::short_field(self.packed, bit, width));
        } else {
            self.scan(visit, |bit, width| bits::field(self.packed, bit, width));
        }
    }

    #[inline(always)]
    fn scan(&self, mut visit: impl FnMut(Hub, u64), field: impl Fn(usize, u8) -> u64) {
        let [(mut hub_bit, hub_width), (mut tail_bit, tail_width), (mut top_bit, top_width)] = self.columns;
        for (mut word, first) in self.bitmap.into_iter().zip((0..).step_by(64)) {
            while word != 0 {
                visit(Hub(first + word.trailing_zeros()), field(top_bit, top_width));
                (word, top_bit) = (word & (word - 1), top_bit + usize::from(top_width));
            }
        }
        for _ in 0..self.tail {
            visit(Hub(self.base.wrapping_add(field(hub_bit, hub_width) as u32)), field(tail_bit, tail_width));
            (hub_bit, tail_bit) = (hub_bit + usize::from(hub_width), tail_bit + usize::from(tail_width));
        }
    }

    /// The least sum of costs over the hubs that both labels hold.
    #[inline(always)]
    pub fn meet(&self, other: &Self) -> Option<u64> {
        let (mut best, mut passed) = (u64::MAX, [0; 2]);
        for (own, theirs) in self.bitmap.into_iter().zip(other.bitmap) {
            let mut shared = own & theirs;
            while shared != 0 {
                let below = !shared & (shared - 1);
                let [a, b] = [passed[0] + (own & below).count_ones(), passed[1] + (theirs & below).count_ones()];
                best = best.min(self.cell(2, a as usize) + other.cell(2, b as usize));
                shared &= shared - 1;
            }
            passed = [passed[0] + own.count_ones(), passed[1] + theirs.count_ones()];
        }
        let reaches = |a: &Self, b: &Self| a.tail > 0 && a.tail_hub(a.tail - 1) >= b.base;
        if reaches(self, other) && reaches(other, self) {
            let (mut a, mut b) = (0, 0);
            while a < self.tail && b < other.tail {
                let (own, theirs) = (self.tail_hub(a), other.tail_hub(b));
                if own == theirs {
                    best = best.min(self.cell(1, a) + other.cell(1, b));
                }
                (a, b) = (a + usize::from(own <= theirs), b + usize::from(theirs <= own));
            }
        }
        (best < u64::MAX).then_some(best)
    }
}
