//! The stored form of one label.
//!
//! A label has two parts. The *top* hubs, those below [`Hub::TOP`], are shared by many labels and are kept as a bitmap.
//! The others are its *tail*, a sorted list. They lie near the label's own vertex, so their numbers span a short range.
//!
//! | Part | Size | Holds |
//! |---|---|---|
//! | Tail length | Varint | The number of hubs in the tail |
//! | First of the tail | Varint | Its least hub, or 0 if it has none |
//! | Widths | 3 bytes | The bits of a value in each of the next three columns |
//! | Tail hubs | Packed bits | Each hub of the tail, less the first |
//! | Tail costs | Packed bits | Their costs, in the same order |
//! | Top costs | Packed bits | The cost of each top hub, in the order of the bitmap |
//! | Bitmap | 32 bytes | Bit `h % 8` of byte `h / 8` is set if the label has hub `h` |
//!
//! The columns follow one another with no padding. Between far vertices the tails lie in different ranges, and a
//! distance takes only the AND of two bitmaps and the costs of the hubs that are left.

use silcdb_engine::bits::{self, BitWriter, SPARE_BYTES};
use silcdb_engine::codec::{Decoder, Encode, bit_width};
use silcdb_engine::{Error, Result};

use super::{Hub, HubTable};
use crate::{Distance, network::Costs};

pub(super) const BITMAP_BYTES: usize = Hub::TOP as usize / 8;
const BITMAP_WORDS: usize = BITMAP_BYTES / size_of::<u64>();
/// Wide enough for any cost, and narrow enough that the sum of two cannot overflow.
const MAX_WIDTH: u8 = 62;
/// What [`bits::short_field`] can read.
const MAX_SHORT_WIDTH: u8 = 56;

/// One bit for each top hub.
pub(super) type Bitmap = [u64; BITMAP_WORDS];

/// Appends the label of some hubs, which are in order, with their costs.
#[inline(always)]
pub(super) fn encode(hubs: &[(Hub, u64)], out: &mut Vec<u8>) {
    let (top, tail) = hubs.split_at(hubs.partition_point(|(hub, _)| hub.0 < Hub::TOP));
    let first_of_tail = tail.first().map_or(0, |(hub, _)| hub.0);
    let last_of_tail = tail.last().map_or(0, |(hub, _)| hub.0);
    let union = |hubs: &[(Hub, u64)]| hubs.iter().fold(0, |union, (_, cost)| union | cost);
    // A width is never zero, so the size of a label bounds the number of hubs that it can claim to have.
    let widths = [(last_of_tail - first_of_tail).into(), union(tail), union(top)].map(|most| bit_width(most | 1) as u8);
    out.put_varint(tail.len() as u64);
    out.put_varint(first_of_tail.into());
    out.extend_from_slice(&widths);

    let mut packed = BitWriter::after(std::mem::take(out));
    tail.iter().for_each(|(hub, _)| packed.push((hub.0 - first_of_tail).into(), widths[0]));
    tail.iter().for_each(|&(_, cost)| packed.push(cost, widths[1]));
    let mut bitmap = Bitmap::default();
    for &(hub, cost) in top {
        packed.push(cost, widths[2]);
        bitmap[(hub.0 / u64::BITS) as usize] |= 1 << (hub.0 % u64::BITS);
    }
    *out = packed.finish();
    // Packed bits need spare bytes after them for a wide load to run into. The bitmap comes last and serves as those.
    out.truncate(out.len() - SPARE_BYTES);
    out.extend_from_slice(bitmap.map(u64::to_le_bytes).as_flattened());
}

/// Where values of one width lie among the packed bits.
#[derive(Clone, Copy)]
struct Column {
    first_bit: usize,
    width: u8,
}

impl Column {
    /// Where the value at `index` starts, which is also where a column of so many values ends.
    #[inline(always)]
    fn bit_of(self, index: usize) -> usize {
        self.first_bit + index * usize::from(self.width)
    }

    /// Reads the first value with `field`, and drops it from the column.
    #[inline(always)]
    fn take_first(&mut self, field: impl Fn(usize, u8) -> u64) -> u64 {
        let value = field(self.first_bit, self.width);
        self.first_bit += usize::from(self.width);
        value
    }
}

/// A label read in place. Every value of its columns lies within `packed`.
pub(super) struct Label<'a> {
    bitmap: Bitmap,
    /// The columns, and the bitmap after them.
    packed: &'a [u8],
    tail_length: usize,
    first_of_tail: u32,
    tail_hubs: Column,
    tail_costs: Column,
    top_costs: Column,
}

impl<'a> Label<'a> {
    #[inline(always)]
    pub fn parse(mut bytes: Decoder<'a>) -> Result<Self> {
        let malformed = || Error::corrupt("a label is malformed");
        let tail_length = bytes.narrow::<u32>()? as usize;
        let first_of_tail = bytes.narrow()?;
        let widths = bytes.array::<3>()?;
        let packed = bytes.rest();

        let (words, _) = packed.last_chunk::<BITMAP_BYTES>().ok_or_else(malformed)?.as_chunks();
        let bitmap: Bitmap = std::array::from_fn(|index| u64::from_le_bytes(words[index]));
        let top_length = bitmap.iter().map(|word| word.count_ones() as usize).sum::<usize>();

        let tail_hubs = Column { first_bit: 0, width: widths[0] };
        let tail_costs = Column { first_bit: tail_hubs.bit_of(tail_length), width: widths[1] };
        let top_costs = Column { first_bit: tail_costs.bit_of(tail_length), width: widths[2] };
        let is_sound = widths.iter().all(|width| (1..=MAX_WIDTH).contains(width))
            && bits::holds(packed, top_costs.bit_of(top_length));
        if !is_sound {
            return Err(malformed());
        }
        Ok(Self { bitmap, packed, tail_length, first_of_tail, tail_hubs, tail_costs, top_costs })
    }

    /// The number of its hubs.
    #[inline(always)]
    pub fn len(&self) -> usize {
        self.bitmap.iter().map(|word| word.count_ones() as usize).sum::<usize>() + self.tail_length
    }

    #[inline(always)]
    fn value(&self, column: Column, index: usize) -> u64 {
        bits::field(self.packed, column.bit_of(index), column.width)
    }

    #[inline(always)]
    fn tail_hub(&self, index: usize) -> u32 {
        self.first_of_tail.wrapping_add(self.value(self.tail_hubs, index) as u32)
    }

    /// Calls `visit` with each hub, in order, and its cost.
    #[inline(always)]
    pub fn for_each(&self, visit: impl FnMut(Hub, u64)) {
        // Unless costs are huge, one load and one mask fetch any value. Testing that once keeps it out of the loops.
        let widths = [self.tail_hubs.width, self.tail_costs.width, self.top_costs.width];
        if widths.iter().all(|&width| width <= MAX_SHORT_WIDTH) {
            self.for_each_with(visit, |bit, width| bits::short_field(self.packed, bit, width));
        } else {
            self.for_each_with(visit, |bit, width| bits::field(self.packed, bit, width));
        }
    }

    #[inline(always)]
    fn for_each_with(&self, mut visit: impl FnMut(Hub, u64), field: impl Fn(usize, u8) -> u64 + Copy) {
        let Self { mut tail_hubs, mut tail_costs, mut top_costs, .. } = *self;
        for (mut word, first_hub) in self.bitmap.into_iter().zip((0..).step_by(u64::BITS as usize)) {
            while word != 0 {
                visit(Hub(first_hub + word.trailing_zeros()), top_costs.take_first(field));
                word = without_lowest_bit(word);
            }
        }
        for _ in 0..self.tail_length {
            let hub = Hub(self.first_of_tail.wrapping_add(tail_hubs.take_first(field) as u32));
            visit(hub, tail_costs.take_first(field));
        }
    }

    /// The least sum of costs over the hubs that both labels hold.
    ///
    /// For a source's forward label and a target's backward one, that is the cost of a shortest path: every sum is the
    /// cost of some path, and some shared hub lies on a shortest one.
    #[inline(always)]
    pub fn least_cost_with(&self, other: &Self) -> Option<u64> {
        let mut least = self.least_through_top(other);
        if self.tail_extends_to(other) && other.tail_extends_to(self) {
            least = least.min(self.least_through_tails(other));
        }
        (least < u64::MAX).then_some(least)
    }

    /// The same with a label in memory, as a distance. It is infinite if they share no hub.
    #[inline(always)]
    pub fn least_with(&self, table: &HubTable, costs: Costs) -> Distance {
        let mut least = Distance::INFINITE;
        let mut offer = |known: Distance, cost| least = least.min(known + Distance::whole(costs.weight(cost)));
        let mut earlier = 0;
        for (index, (own_word, other_word)) in self.bitmap.into_iter().zip(table.bitmap).enumerate() {
            let mut shared = own_word & other_word;
            while shared != 0 {
                let rank = earlier + (own_word & !shared & (shared - 1)).count_ones();
                let hub = index * u64::BITS as usize + shared.trailing_zeros() as usize;
                offer(table.top[hub], self.value(self.top_costs, rank as usize));
                shared = without_lowest_bit(shared);
            }
            earlier += own_word.count_ones();
        }
        let [first, last] = table.tail_range;
        if self.first_of_tail <= last.0 && self.tail_length > 0 && first.0 <= self.tail_hub(self.tail_length - 1) {
            for index in 0..self.tail_length {
                if let Some(&known) = table.tail.get(&Hub(self.tail_hub(index))) {
                    offer(known, self.value(self.tail_costs, index));
                }
            }
        }
        least
    }

    /// `u64::MAX` if the labels share no top hub.
    #[inline(always)]
    fn least_through_top(&self, other: &Self) -> u64 {
        let mut least = u64::MAX;
        // A top hub's cost is at its rank in the bitmap: the bits set in earlier words, and below it in its own.
        let mut own_earlier = 0;
        let mut other_earlier = 0;
        for (own_word, other_word) in self.bitmap.into_iter().zip(other.bitmap) {
            let mut shared = own_word & other_word;
            while shared != 0 {
                let below_lowest = !shared & (shared - 1);
                let own_rank = own_earlier + (own_word & below_lowest).count_ones();
                let other_rank = other_earlier + (other_word & below_lowest).count_ones();
                let own_cost = self.value(self.top_costs, own_rank as usize);
                let other_cost = other.value(other.top_costs, other_rank as usize);
                least = least.min(own_cost + other_cost);
                shared = without_lowest_bit(shared);
            }
            own_earlier += own_word.count_ones();
            other_earlier += other_word.count_ones();
        }
        least
    }

    /// Whether this tail ends at or after the start of the other. Two tails can share a hub only if each does.
    #[inline(always)]
    fn tail_extends_to(&self, other: &Self) -> bool {
        self.tail_length > 0 && self.tail_hub(self.tail_length - 1) >= other.first_of_tail
    }

    /// Merges the two sorted tails. `u64::MAX` if they share no hub.
    #[inline(always)]
    fn least_through_tails(&self, other: &Self) -> u64 {
        let mut least = u64::MAX;
        let mut own_index = 0;
        let mut other_index = 0;
        while own_index < self.tail_length && other_index < other.tail_length {
            let own_hub = self.tail_hub(own_index);
            let other_hub = other.tail_hub(other_index);
            if own_hub == other_hub {
                least = least.min(self.value(self.tail_costs, own_index) + other.value(other.tail_costs, other_index));
            }
            // The lesser side moves on, or both. A branch here would be hard to predict.
            own_index += usize::from(own_hub <= other_hub);
            other_index += usize::from(other_hub <= own_hub);
        }
        least
    }
}

#[inline(always)]
fn without_lowest_bit(word: u64) -> u64 {
    word & (word - 1)
}
