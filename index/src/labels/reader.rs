//! Reading labels through the pool.

use silcdb_engine::{PageCursor, Reader, Result, TableCursor};

use super::{Hub, HubTable, Labels, label::Label};
use crate::network::{Costs, Network};
use crate::{Direction, Distance, Kernel, Place, Vertex};

/// Reads the labels of vertices and places.
pub struct LabelReader {
    directory: TableCursor<1>,
    /// One for each direction, so that a source's label and a target's can be read at the same time.
    pages: [PageCursor; 2],
    directions: u64,
    costs: Costs,
    typical_bytes: usize,
}

impl Labels {
    /// A reader that has yet to ask for a page.
    #[inline]
    pub fn reader(&self, network: &Network, reader: &Reader) -> LabelReader {
        self.reader_of(network.facts.costs, reader)
    }

    #[inline]
    pub(super) fn reader_of(&self, costs: Costs, reader: &Reader) -> LabelReader {
        LabelReader {
            directory: self.directory.cursor(reader),
            pages: Direction::BOTH.map(|_| PageCursor::new(reader, self.space)),
            directions: self.directions,
            costs,
            typical_bytes: self.typical_bytes,
        }
    }
}

impl LabelReader {
    /// The address of a label, which is then on its way into the processor's cache.
    #[inline(always)]
    fn address(&mut self, vertex: Vertex, direction: Direction) -> Result<u64> {
        let [address] = self.directory.row(super::row(vertex, direction, self.directions))?;
        self.pages[direction as usize].prefetch(address, self.typical_bytes)?;
        Ok(address)
    }

    /// The weight of a shortest path.
    #[inline]
    pub fn distance(&mut self, from: Vertex, to: Vertex) -> Result<Option<u64>> {
        let source = self.address(from, Direction::Forward)?;
        let target = self.address(to, Direction::Backward)?;
        let [forward, backward] = &mut self.pages;
        let cost = forward.record(source, |source| {
            backward.record(target, |target| {
                // This kernel is chosen for its instructions that count bits.
                Kernel::Avx2.run(
                    #[inline(always)]
                    || Ok(Label::parse(source)?.least_cost_with(&Label::parse(target)?)),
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

    /// The hubs of a vertex, in order, with the costs to them or from them.
    pub(crate) fn of_vertex(&mut self, vertex: Vertex, direction: Direction) -> Result<Vec<(Hub, u64)>> {
        let mut hubs = Vec::new();
        self.append(vertex, direction, &mut hubs, |hub, cost| (hub, cost))?;
        Ok(hubs)
    }

    /// Appends what `convert` makes of each hub of a vertex, and of its cost.
    #[inline(always)]
    pub(super) fn append<T>(
        &mut self,
        vertex: Vertex,
        direction: Direction,
        out: &mut Vec<T>,
        convert: impl Fn(Hub, u64) -> T,
    ) -> Result<()> {
        let address = self.address(vertex, direction)?;
        self.pages[direction as usize].record(address, |bytes| {
            Kernel::Avx2.run(
                #[inline(always)]
                || {
                    let label = Label::parse(bytes)?;
                    // A vector of its own stays in registers.
                    let mut all = std::mem::take(out);
                    all.reserve(label.len());
                    label.for_each(
                        #[inline(always)]
                        |hub, cost| all.push(convert(hub, cost)),
                    );
                    *out = all;
                    Ok(())
                },
            )
        })
    }

    /// Lowers a table to the distances of the routes that are `offset` long as far as a vertex, and go on to its hubs.
    pub fn add_to(
        &mut self,
        table: &mut HubTable,
        vertex: Vertex,
        direction: Direction,
        offset: Distance,
    ) -> Result<()> {
        let costs = self.costs;
        self.for_each(vertex, direction, |hub, cost| table.lower(hub, offset + Distance::whole(costs.weight(cost))))
    }

    /// The least sum of a hub's distance in a table and in the label of a vertex, which is infinite if they share none.
    #[inline]
    pub fn least_with(&mut self, table: &HubTable, vertex: Vertex, direction: Direction) -> Result<Distance> {
        let costs = self.costs;
        let address = self.address(vertex, direction)?;
        self.pages[direction as usize].record(address, |bytes| {
            Kernel::Avx2.run(
                #[inline(always)]
                || Ok(Label::parse(bytes)?.least_with(table, costs)),
            )
        })
    }

    /// The hubs of a place, in order, with the distances to them or from them.
    pub fn of_place(&mut self, place: &Place, direction: Direction) -> Result<Vec<(Hub, Distance)>> {
        let costs = self.costs;
        let mut hubs = Vec::new();
        for portal in place.portals(direction) {
            let with_distance = |hub, cost| (hub, portal.offset + Distance::whole(costs.weight(cost)));
            self.append(portal.vertex, direction, &mut hubs, with_distance)?;
        }
        if place.as_vertex().is_none() {
            // Several portals may have the same hub. The nearer sorts first and is kept.
            hubs.sort();
            hubs.dedup_by_key(|(hub, _)| *hub);
        }
        Ok(hubs)
    }
}
