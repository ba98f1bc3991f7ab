//! The vertices that shortcuts pass, stored side by side so that a path need not split each shortcut down to its arcs.
//!
//! A record lists the vertices between a shortcut's ends, from the lower end to the higher, each as a signed difference
//! from the one before. A shortcut of two arcs needs none, and a long one is split until its parts have one.

use std::ops::RangeInclusive;

use silcdb_engine::codec::{Decoder, Encode};
use silcdb_engine::{Error, Result, SegmentWriter};

use super::{Hierarchy, Link};
use crate::{Direction, Vertex};

/// The arcs of a shortcut that has a record.
const ARCS: RangeInclusive<u8> = 3..=64;

/// The memory that [`write`] takes for each link.
pub(super) const BYTES_PER_LINK: usize = size_of::<Split>() + size_of::<u8>() + size_of::<u64>();

/// How a link is made. Links are numbered through all directions.
#[derive(Clone, Copy)]
struct Split {
    middle: Vertex,
    /// The numbers of its halves, which lead from the middle to its lower and to its higher end.
    halves: [u32; 2],
}

/// Stands for a half that is an arc, so that it need not be looked up.
const ARC: u32 = u32::MAX;

/// By number: how each link is made, and of how many arcs, up to 255.
fn splits(hierarchy: &Hierarchy) -> Result<(Vec<Split>, Vec<u8>)> {
    let misfit = || Error::corrupt("a shortcut is not made of two links");
    let mut splits = vec![Split { middle: Link::ARC, halves: [ARC; 2] }; hierarchy.link_count()];
    let mut arcs = vec![1u8; splits.len()];
    for lower in hierarchy.top_down()?.into_iter().rev() {
        for &direction in &Direction::BOTH[..hierarchy.links.len()] {
            let links = hierarchy.upward(direction)[lower].iter().zip(first_number(hierarchy, direction, lower)..);
            for (&Link { other, middle, .. }, number) in links.filter(|(link, _)| link.middle != Link::ARC) {
                let half = |direction: Direction, end: Vertex| {
                    let position = hierarchy.upward(direction)[middle].iter().position(|link| link.other == end);
                    Some(first_number(hierarchy, direction, middle) + position?)
                };
                // The half at the lower end runs the other way round.
                let (down, up) = half(direction.opposite(), lower).zip(half(direction, other)).ok_or_else(misfit)?;
                let halves = [down, up].map(|half| if arcs[half] == 1 { ARC } else { half as u32 });
                splits[number] = Split { middle, halves };
                arcs[number] = arcs[down].saturating_add(arcs[up]);
            }
        }
    }
    Ok((splits, arcs))
}

/// The number of the first link of a vertex.
#[inline]
fn first_number(hierarchy: &Hierarchy, direction: Direction, vertex: Vertex) -> usize {
    let list = (direction as usize).min(hierarchy.links.len() - 1);
    list * hierarchy.links[0].items().len() + hierarchy.links[list].starts()[vertex.index()] as usize
}

/// Appends the vertices between the ends of a shortcut, going up or going down.
fn append(splits: &[Split], mut number: u32, mut goes_up: bool, out: &mut Vec<Vertex>) {
    while number != ARC {
        let Split { middle, halves } = &splits[number as usize];
        let first = halves[usize::from(!goes_up)];
        if first != ARC {
            append(splits, first, false, out);
        }
        out.push(*middle);
        // The second half goes up from the middle.
        number = halves[usize::from(goes_up)];
        goes_up = true;
    }
}

/// Appends the records. Returns, by the number of each link, the address of its record plus one, or zero.
pub(super) fn write(
    hierarchy: &Hierarchy,
    by_slot: &[Vertex],
    segment: &mut SegmentWriter<'_, '_>,
) -> Result<Vec<u64>> {
    let (splits, arcs) = splits(hierarchy)?;
    let mut addresses = vec![0; splits.len()];
    let mut vertices = Vec::new();
    let mut record = Vec::new();
    for &lower in by_slot {
        for &direction in &Direction::BOTH[..hierarchy.links.len()] {
            let numbers = (first_number(hierarchy, direction, lower)..).take(hierarchy.upward(direction)[lower].len());
            for number in numbers.filter(|&number| ARCS.contains(&arcs[number])) {
                append(&splits, number as u32, true, &mut vertices);
                let mut last = 0;
                for vertex in vertices.drain(..) {
                    record.put_signed(i64::from(vertex.0) - std::mem::replace(&mut last, vertex.0.into()));
                }
                addresses[number] = segment.append_record(&record)? + 1;
                record.clear();
            }
        }
    }
    Ok(addresses)
}

/// Appends the vertices of a record.
#[inline]
pub(super) fn decode(mut record: Decoder<'_>, out: &mut Vec<Vertex>) -> Result<()> {
    // No difference takes more than five bytes.
    if record.rest().len() > 5 * usize::from(*ARCS.end()) {
        return Err(Error::corrupt("an unpacked shortcut is too long"));
    }
    let mut vertex = 0u32;
    while !record.rest().is_empty() {
        vertex = vertex.wrapping_add(record.signed()? as u32);
        out.push(Vertex(vertex));
    }
    Ok(())
}
