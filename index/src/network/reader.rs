//! Reading the stored network through the pool.

use silcdb_engine::{Error, ListCursor, PageCursor, Reader, Result, TableCursor};
use smallvec::SmallVec;

use super::weights::ArcChanges;
use super::{Network, NetworkArc, PortalReader, shape};
use crate::geometry::Point;
use crate::{Direction, End, Place, Road, RoadId, Site, Vertex};

impl Network {
    /// A reader of arcs.
    #[inline]
    pub fn arcs(&self, reader: &Reader) -> ArcReader {
        self.arcs_towards(Direction::Forward, reader)
    }

    /// A reader of the arcs that a search in this direction follows, each turned to lead away from its vertex.
    #[inline]
    pub fn arcs_towards(&self, direction: Direction, reader: &Reader) -> ArcReader {
        let lists = match direction {
            Direction::Forward => &self.arcs,
            Direction::Backward => self.incoming.as_ref().unwrap_or(&self.arcs),
        };
        let changes = self.changes.as_ref().map(|changes| Box::new(changes.arcs(direction, reader)));
        ArcReader { lists: lists.cursor(reader), changes }
    }

    /// A reader of positions and components.
    #[inline]
    pub fn vertices(&self, reader: &Reader) -> VertexReader {
        VertexReader(self.vertices.cursor(reader))
    }

    /// A reader of roads and their shapes.
    pub fn roads(&self, reader: &Reader) -> RoadReader {
        RoadReader {
            first_roads: self.first_roads.cursor(reader),
            roads: self.roads.cursor(reader),
            shapes: PageCursor::new(reader, self.space),
            vertices: self.vertices(reader),
            portals: self.portals(reader),
        }
    }
}

/// Reads the arcs that leave a vertex. They are in the order of their heads.
pub struct ArcReader {
    lists: ListCursor<2>,
    changes: Option<Box<ArcChanges>>,
}

#[inline(always)]
fn arc_of_row([head, weight]: [u64; 2]) -> NetworkArc {
    NetworkArc { head: Vertex(head as u32), weight }
}

fn missing_arc() -> Error {
    Error::corrupt("an index names an arc that the network lacks")
}

impl ArcReader {
    /// Calls `visit` with each arc that leaves `tail`.
    #[inline(always)]
    pub fn for_each(&mut self, tail: Vertex, mut visit: impl FnMut(NetworkArc)) -> Result<()> {
        if let Some(changes) = &mut self.changes
            && changes.touch(tail)?
        {
            let read = |arcs: &mut Vec<_>| {
                self.lists.read(tail.row(), |rows| {
                    arcs.extend(rows.map(arc_of_row));
                    Ok(())
                })
            };
            changes.apply(tail, read)?.iter().copied().for_each(visit);
            return Ok(());
        }
        self.lists.read(
            tail.row(),
            #[inline(always)]
            |rows| {
                for row in rows {
                    visit(arc_of_row(row));
                }
                Ok(())
            },
        )
    }

    /// Whether any arc that leaves `tail` has changed since the indexes were built.
    #[inline]
    pub fn has_changes(&mut self, tail: Vertex) -> Result<bool> {
        self.changes.as_mut().map_or(Ok(false), |changes| changes.touch(tail))
    }

    /// The arc at `index` among those that leave `tail`, as an index has counted them: without any changes.
    #[inline]
    pub fn nth(&mut self, tail: Vertex, index: u32) -> Result<NetworkArc> {
        let row = self.lists.read(tail.row(), |mut rows| Ok(rows.nth(index as usize)))?;
        row.map(arc_of_row).ok_or_else(missing_arc)
    }

    /// The weight of the arc from `tail` to `head`, which an index has said to exist. It too ignores any changes.
    pub fn weight(&mut self, tail: Vertex, head: Vertex) -> Result<u64> {
        let found = self.lists.read(tail.row(), |rows| Ok(rows.map(arc_of_row).find(|arc| arc.head == head)))?;
        Ok(found.ok_or_else(missing_arc)?.weight)
    }
}

/// Reads what is stored of each vertex.
pub struct VertexReader(TableCursor<4>);

impl VertexReader {
    /// Where a vertex is.
    #[inline]
    pub fn position(&mut self, vertex: Vertex) -> Result<Point> {
        let [x, y, ..] = self.0.row(vertex.row())?;
        Ok(Point { x: x as u32, y: y as u32 })
    }

    /// The number of its weak component.
    #[inline]
    pub fn weak_component(&mut self, vertex: Vertex) -> Result<u32> {
        let [_, _, weak, _] = self.0.row(vertex.row())?;
        Ok(weak as u32)
    }

    /// The number of its strong component; 0 is the largest.
    #[inline]
    pub fn strong_component(&mut self, vertex: Vertex) -> Result<u32> {
        let [.., strong] = self.0.row(vertex.row())?;
        Ok(strong as u32)
    }

    /// A place with its positions and its component.
    #[inline]
    pub fn site(&mut self, place: Place) -> Result<Site> {
        let [tail, head] = place.spot.ends();
        let at_tail = self.position(tail)?;
        let component = self.weak_component(tail)?;
        Ok(Site { place, positions: [at_tail, self.position(head)?], component })
    }
}

/// Reads roads, which are in the order of their tails. A road's tail is never after its head.
pub struct RoadReader {
    first_roads: TableCursor<1>,
    roads: TableCursor<5>,
    shapes: PageCursor,
    vertices: VertexReader,
    /// For the copies of the roads' ends.
    pub portals: PortalReader,
}

impl RoadReader {
    /// The road of this number.
    pub fn road(&mut self, id: RoadId) -> Result<Road> {
        let road = self.imported_road(id)?;
        self.portals.reweigh(road)
    }

    /// The same with the weights that import gave it.
    pub(super) fn imported_road(&mut self, id: RoadId) -> Result<Road> {
        let [tail, head, forward, backward, _] = self.roads.row(id.0.into())?;
        // Weights are stored plus one, so that zero can stand for a closed direction.
        if forward == 0 && backward == 0 {
            return Err(self.roads.blame(Error::corrupt("a road is closed in both directions")));
        }
        let ends = [Vertex(tail as u32), Vertex(head as u32)];
        Ok(Road::imported(id, ends, [forward.checked_sub(1), backward.checked_sub(1)]))
    }

    /// Every point of a road, from its tail to its head.
    pub fn shape(&mut self, id: RoadId) -> Result<Vec<Point>> {
        let [tail, head, _, _, address] = self.roads.row(id.0.into())?;
        let mut points = vec![self.vertices.position(Vertex(tail as u32))?];
        if let Some(address) = address.checked_sub(1) {
            self.shapes.record(address, |bytes| shape::decode(bytes, &mut points))?;
        }
        points.push(self.vertices.position(Vertex(head as u32))?);
        Ok(points)
    }

    pub(super) fn is_in_largest_component(&mut self, road: &Road) -> Result<bool> {
        if let Some(is_in_largest) = self.portals.is_road_in_largest_component(road.id)? {
            return Ok(is_in_largest);
        }
        Ok(self.vertices.strong_component(road.ends[0])? == 0 && self.vertices.strong_component(road.ends[1])? == 0)
    }

    /// The numbers of the roads that have a vertex as their tail. Of its copies, only the first has any.
    pub fn with_tail(&mut self, tail: Vertex) -> Result<impl Iterator<Item = RoadId> + use<>> {
        let [first_road] = self.first_roads.row(tail.row())?;
        let [end_of_roads] = self.first_roads.row(tail.row() + 1)?;
        Ok((first_road..end_of_roads).map(|row| RoadId(row as u32)))
    }

    /// The roads between the first copies of two vertices, in their order.
    pub fn between(&mut self, mut ends: [Vertex; 2]) -> Result<SmallVec<[Road; 2]>> {
        ends.sort_unstable();
        let mut found = SmallVec::new();
        for id in self.with_tail(ends[0])? {
            let [_, head, ..] = self.roads.row(id.0.into())?;
            if head == ends[1].row() {
                found.push(self.road(id)?);
            }
        }
        Ok(found)
    }

    /// The road that the arc from one stored vertex to another stands for, and the end that it is entered from.
    pub fn lightest_between(&mut self, from: Vertex, to: Vertex) -> Result<(Road, End)> {
        let ends = [self.portals.first_copy(from)?, self.portals.first_copy(to)?];
        let mut best: Option<(u64, Road, End)> = None;
        for road in self.between(ends)? {
            for crossing in self.portals.crossings(&road)? {
                let weight = road.weights[crossing.end as usize].unwrap_or_default().saturating_add(crossing.penalty);
                if (crossing.tail, crossing.head) == (from, to) && best.is_none_or(|(least, ..)| weight < least) {
                    best = Some((weight, road, crossing.end));
                }
            }
        }
        let (_, road, end) = best.ok_or_else(|| Error::corrupt("a path takes a road that the network lacks"))?;
        Ok((road, end))
    }
}
