//! Reading labels through the pool.

use silcdb_engine::{PageCursor, Reader, Result, TableCursor};

use super::{Hub, Labels, label::Label};
use crate::network::{Costs, Network};
use crate::{Direction, Distance, Kernel, Place, Vertex};

/// Reads the labels of vertices and places.
pub struct LabelReader {
    directory: TableCursor<1>,
    /// One for each direction.
    pages: [PageCursor; 2],
    directions: u64,
    costs: Costs,
}

impl Labels {
    /// A reader that has yet to ask for a page.
    #[inline]
    pub fn reader(&self, network: &Network, reader: &Reader) -> LabelReader {
        self.reader_of(network.facts.costs, reader)
    }

    #[inline]
    pub(super) fn reader_of(&self, costs: Costs, reader: &Reader) -> LabelReader {
        let (directory, pages) = (self.directory.cursor(reader), [(); 2].map(|()| PageCursor::new(reader, self.space)));
        LabelReader { directory, pages, directions: self.directions, costs }
    }
}

impl LabelReader {
    #[inline(always)]
    fn address(&mut self, vertex: Vertex, direction: Direction) -> Result<u64> {
        Ok(self.directory.row(vertex.row() * self.directions + (direction as u64).min(self.directions - 1))?[0])
    }

    /// Replaces `out` by the stored bytes of a label.
    pub(super) fn copy(&mut self, vertex: Vertex, direction: Direction, out: &mut Vec<u8>) -> Result<()> {
        let address = self.address(vertex, direction)?;
        self.pages[direction as usize]
            .record(address, |bytes| Label::parse(bytes).map(|_| bytes.rest().clone_into(out)))
    }

    /// The weight of a shortest path.
    #[inline]
    pub fn distance(&mut self, from: Vertex, to: Vertex) -> Result<Option<u64>> {
        let (source, target) = (self.address(from, Direction::Forward)?, self.address(to, Direction::Backward)?);
        let [forward, backward] = &mut self.pages;
        let cost = forward.record(source, |source| {
            backward.record(target, |target| {
                Kernel::Avx2.run(
                    #[inline(always)]
                    || Ok(Label::parse(source)?.meet(&Label::parse(target)?)),
                )
            })
        })?;
        Ok(cost.map(|cost| self.costs.weight(cost)))
    }

    /// Calls `visit` with each hub of a vertex, in order, and the cost to it or from it.
    #[inline(always)]
    pub fn for_each(&mut self, vertex: Vertex, direction: Direction, visit: impl FnMut(Hub, u64)) -> Result<()> {
        let address = self.address(vertex, direction)?;
        self.pages[direction as usize].record(address, |bytes| Label::parse(bytes).map(|label| label.for_each(visit)))
    }

    /// The hubs of a place, in order, with the distances to them or from them.
    pub fn of_place(&mut self, place: &Place, direction: Direction) -> Result<Vec<(Hub, Distance)>> {
        let (mut hubs, costs) = (Vec::with_capacity(128), self.costs);
        for portal in place.portals(direction) {
            self.for_each(portal.vertex, direction, |hub, cost| {
                hubs.push((hub, portal.offset + Distance::whole(costs.weight(cost))))
            })?;
        }
        if matches!(place, Place::Road(..)) {
            hubs.sort();
            hubs.dedup_by_key(|(hub, _)| *hub);
        }
        Ok(hubs)
    }
}
