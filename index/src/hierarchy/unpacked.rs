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

/// A link by the index of its list and its own index among all links of that list.
type LinkId = (usize, usize);

struct Unpacking<'a> {
    hierarchy: &'a Hierarchy,
    /// For each shortcut: the indexes of its halves at the middle, which lead to its lower and to its higher end.
    halves: Vec<Vec<[u32; 2]>>,
}

impl Unpacking<'_> {
    fn link(&self, (list, index): LinkId) -> &Link {
        &self.hierarchy.links[list].items()[index]
    }

    /// The half at the lower end runs the other way round, unless the network is symmetric.
    fn halves(&self, (list, index): LinkId) -> [LinkId; 2] {
        let [lower, higher] = self.halves[list][index];
        [(self.halves.len() - 1 - list, lower as usize), (list, higher as usize)]
    }

    /// Appends the vertices between the ends of a link, going up or going down.
    fn append(&self, link: LinkId, goes_up: bool, out: &mut Vec<Vertex>) {
        let middle = self.link(link).middle;
        if middle != Link::ARC {
            let [lower, higher] = self.halves(link);
            self.append(if goes_up { lower } else { higher }, false, out);
            out.push(middle);
            self.append(if goes_up { higher } else { lower }, true, out);
        }
    }
}

/// Appends the records. Returns, for each link of each list, the address of its record plus one, or zero.
pub(super) fn write(
    hierarchy: &Hierarchy,
    by_slot: &[Vertex],
    segment: &mut SegmentWriter<'_, '_>,
) -> Result<Vec<Vec<u64>>> {
    let lists = &hierarchy.links;
    let indexes = |list: usize, vertex: Vertex| {
        let starts = lists[list].starts();
        starts[vertex.index()] as usize..starts[vertex.index() + 1] as usize
    };
    let mut unpacking =
        Unpacking { hierarchy, halves: lists.iter().map(|links| vec![[0; 2]; links.items().len()]).collect() };
    let mut arcs: Vec<_> = lists.iter().map(|links| vec![1u8; links.items().len()]).collect();
    for lower in hierarchy.top_down()?.into_iter().rev() {
        for (list, direction) in Direction::BOTH.into_iter().enumerate().take(lists.len()) {
            for index in indexes(list, lower) {
                let Link { other, middle, .. } = *unpacking.link((list, index));
                if middle == Link::ARC {
                    continue;
                }
                let half = |direction: Direction, end: Vertex| {
                    let links = hierarchy.upward(direction);
                    let position = links[middle].iter().position(|link| link.other == end);
                    links.starts()[middle.index()] + position.expect("a shortcut is made of two links") as u32
                };
                unpacking.halves[list][index] = [half(direction.opposite(), lower), half(direction, other)];
                let [first, second] = unpacking.halves((list, index)).map(|(list, index)| arcs[list][index]);
                arcs[list][index] = first.saturating_add(second);
            }
        }
    }

    let mut addresses: Vec<_> = lists.iter().map(|links| vec![0; links.items().len()]).collect();
    let mut vertices = Vec::new();
    let mut record = Vec::new();
    for &lower in by_slot {
        for list in 0..lists.len() {
            for index in indexes(list, lower).filter(|&index| ARCS.contains(&arcs[list][index])) {
                unpacking.append((list, index), true, &mut vertices);
                let mut last = 0;
                for vertex in vertices.drain(..) {
                    record.put_signed(i64::from(vertex.0) - std::mem::replace(&mut last, vertex.0.into()));
                }
                addresses[list][index] = segment.append_record(&record)? + 1;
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
