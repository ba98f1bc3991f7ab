//! The copies of vertices, and which of them serve a place.
//!
//! Import gives a vertex one copy for each past of a route that matters there. The copies have consecutive numbers.
//! Roads and keys name the first, and arcs join just those copies that a lawful route passes between. So a shortest
//! path among the stored vertices obeys every rule, and no index need know of any.
//!
//! A route that starts at a place has no past, and so may do all that any other route there may.

use silcdb_engine::codec::{Decoder, Encode};
use silcdb_engine::{Entry, Error, ListCursor, Lists, Reader, Result, Table, TableCursor};
use smallvec::SmallVec;

use super::Network;
use super::weights::{Overlay, OverlayReader};
use crate::{Distance, End, Place, Portal, Road, RoadId, Spot, Vertex};

/// The most copies that one vertex may have.
pub(super) const MAX_COPIES: usize = 256;

/// The user's vertices and their strong components, in which copies do not count.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct VertexCounts {
    /// The number of vertices.
    pub vertices: u32,
    /// The number of strong components.
    pub strong_components: u32,
    /// The number of vertices in the largest.
    pub largest_component: u32,
}

impl VertexCounts {
    pub(super) fn encode(self, out: &mut Vec<u8>) {
        for count in [self.vertices, self.strong_components, self.largest_component] {
            out.put_varint(count.into());
        }
    }
}

/// One stored vertex among the copies of the user's. Copies are told apart by their *rank*, from 0.
#[derive(Clone, Copy, Debug)]
pub struct VertexCopy {
    pub rank: u32,
    /// How many copies there are in all.
    pub count: u32,
    /// Whether a route from the vertex starts here.
    pub is_exit: bool,
    /// The rank at which a route goes on after it has stopped here, unless it then has no past that matters.
    pub after_stop: Option<u32>,
    /// The strong component of the user's vertex.
    pub component: u32,
}

impl VertexCopy {
    pub fn to_row(self) -> [u64; 5] {
        let after_stop = self.after_stop.map_or(0, |rank| rank + 1);
        [self.rank, self.count - 1, self.is_exit.into(), after_stop, self.component].map(u64::from)
    }
}

/// One lawful way along a whole road, from a copy of one end to a copy of the other.
#[derive(Clone, Copy, Debug, Default)]
pub struct Crossing {
    /// The end that it comes from.
    pub end: End,
    /// The copy that it leaves.
    pub tail: Vertex,
    /// The copy that it comes to.
    pub head: Vertex,
    /// The copy that it comes to if it stops on the way.
    pub head_after_stop: Vertex,
    /// What the turn rules that end with this road add to its weight.
    pub penalty: u64,
    /// Whether a route that starts on the road comes to the same head. One crossing from each open end is marked so.
    pub is_fresh: bool,
}

impl Crossing {
    /// `ends` are the first copies of the road's tail and head.
    pub(super) fn to_row(self, ends: [u32; 2]) -> [u64; 6] {
        let [from, to] = [self.end, self.end.opposite()].map(|end| ends[end as usize]);
        let [tail, head, head_after_stop] =
            [self.tail.0 - from, self.head.0 - to, self.head_after_stop.0 - to].map(u64::from);
        [self.end as u64, tail, head, head_after_stop, self.penalty, self.is_fresh.into()]
    }

    fn from_row([end, tail, head, head_after_stop, penalty, is_fresh]: [u64; 6], road: &Road) -> Result<Self> {
        let end = if end == 0 { End::Tail } else { End::Head };
        if !road.is_imported_open[end as usize] || tail.max(head).max(head_after_stop) >= MAX_COPIES as u64 {
            return Err(malformed());
        }
        let copy = |end: End, rank: u64| Vertex(road.ends[end as usize].0.wrapping_add(rank as u32));
        Ok(Self {
            end,
            tail: copy(end, tail),
            head: copy(end.opposite(), head),
            head_after_stop: copy(end.opposite(), head_after_stop),
            penalty,
            is_fresh: is_fresh != 0,
        })
    }

    /// The entry that it gives the point at `fraction` of its road.
    fn entry(&self, road: &Road, fraction: f64) -> Portal {
        let part = road.part_from(self.end, fraction).unwrap_or(Distance::INFINITE);
        Portal { end: self.end, vertex: self.tail, offset: Distance::whole(self.penalty) + part }
    }
}

fn malformed() -> Error {
    Error::corrupt("the copies of a vertex are malformed")
}

/// The layout of the copies.
#[derive(Clone, Copy, Debug)]
pub(super) struct Copies {
    counts: VertexCounts,
    /// By stored vertex: a [`VertexCopy`].
    vertices: Table<5>,
    /// By road: its crossings in the order of their ends and tails, or none if neither end has copies.
    crossings: Lists<6>,
    /// By road: whether its points lie in the largest strong component.
    connected_roads: Table<1>,
}

impl Copies {
    pub(super) fn decode(entry: &Entry, meta: &mut Decoder<'_>) -> Result<Self> {
        Ok(Self {
            counts: VertexCounts {
                vertices: meta.narrow()?,
                strong_components: meta.narrow()?,
                largest_component: meta.narrow()?,
            },
            vertices: Table::decode(entry, meta)?,
            crossings: Lists::decode(entry, meta)?,
            connected_roads: Table::decode(entry, meta)?,
        })
    }
}

impl Network {
    /// Whether any vertex is stored more than once.
    #[inline]
    pub fn has_copies(&self) -> bool {
        self.copies.is_some()
    }

    /// The counts that the user sees.
    pub fn vertex_counts(&self) -> VertexCounts {
        let facts = &self.facts;
        self.copies.as_ref().map(|copies| copies.counts).unwrap_or(VertexCounts {
            vertices: facts.vertices,
            strong_components: facts.strong_components,
            largest_component: facts.largest_component,
        })
    }

    /// A reader of the portals of places.
    #[inline]
    pub fn portals(&self, reader: &Reader) -> PortalReader {
        PortalReader::new(self.copies.as_ref(), &self.overlay, reader)
    }

    pub(crate) fn portal_layout(&self) -> PortalLayout {
        PortalLayout { copies: self.copies, overlay: self.overlay }
    }

    /// The place at one spot. It does what [`PortalReader::place`] does, and is quicker for a single vertex.
    #[inline]
    pub fn place(&self, reader: &Reader, spot: Spot) -> Result<Place> {
        match (&self.copies, spot) {
            (None, _) => Ok(Place::simple(spot)),
            (Some(copies), Spot::Vertex(vertex)) => place_on_vertex(&mut copies.vertices.cursor(reader), vertex),
            (Some(_), Spot::Road(..)) => self.portals(reader).place(spot),
        }
    }
}

fn read_copy(vertices: &mut TableCursor<5>, vertex: Vertex) -> Result<VertexCopy> {
    let [rank, last_rank, is_exit, after_stop, component] = vertices.row(vertex.row())?;
    if last_rank >= MAX_COPIES as u64 || rank > last_rank.min(vertex.row()) || after_stop > last_rank + 1 {
        return Err(vertices.blame(malformed()));
    }
    Ok(VertexCopy {
        rank: rank as u32,
        count: last_rank as u32 + 1,
        is_exit: is_exit != 0,
        after_stop: (after_stop as u32).checked_sub(1),
        component: component as u32,
    })
}

fn place_on_vertex(vertices: &mut TableCursor<5>, first: Vertex) -> Result<Place> {
    let count = read_copy(vertices, first)?.count;
    if count == 1 {
        return Ok(Place::stored_vertex(first));
    }
    // A route may end at any copy.
    let entries: Vec<_> = (0..count).map(|rank| Portal::at(Vertex(first.0 + rank))).collect();
    let mut exits = Vec::new();
    for entry in &entries {
        if read_copy(vertices, entry.vertex)?.is_exit {
            exits.push(*entry);
        }
    }
    Place::with_portals(Spot::Vertex(first), exits, entries)
}

struct Cursors {
    vertices: TableCursor<5>,
    crossings: ListCursor<6>,
    connected_roads: TableCursor<1>,
}

/// What a [`PortalReader`] needs of a view of the network.
#[derive(Clone, Copy, Debug)]
pub(crate) struct PortalLayout {
    copies: Option<Copies>,
    overlay: Overlay,
}

impl PortalLayout {
    #[inline]
    pub fn reader(&self, reader: &Reader) -> PortalReader {
        PortalReader::new(self.copies.as_ref(), &self.overlay, reader)
    }

    /// No entry is further from its place than it was at import by more than this. It is zero only for the import.
    pub fn greatest_rise(&self) -> Distance {
        Distance::whole(self.overlay.greatest_rise.max(u64::from(!self.overlay.is_empty())))
    }
}

/// Finds the stored vertices by which places are entered and left, and how far those are. On a network without copies
/// or changed weights it reads nothing.
pub struct PortalReader {
    copies: Option<Box<Cursors>>,
    overlay: Option<Box<OverlayReader>>,
}

impl PortalReader {
    #[inline]
    fn new(copies: Option<&Copies>, overlay: &Overlay, reader: &Reader) -> Self {
        let cursors = |copies: &Copies| Cursors {
            vertices: copies.vertices.cursor(reader),
            crossings: copies.crossings.cursor(reader),
            connected_roads: copies.connected_roads.cursor(reader),
        };
        Self { copies: copies.map(|copies| Box::new(cursors(copies))), overlay: overlay.reader(reader) }
    }

    /// An imported road with the weights of this view.
    #[inline]
    pub fn reweigh(&mut self, road: Road) -> Result<Road> {
        self.overlay.as_mut().map_or(Ok(road), |overlay| overlay.apply(road))
    }

    /// The place that an imported one is in this view.
    pub fn reweigh_place(&mut self, place: &Place) -> Result<Place> {
        match place.spot {
            Spot::Road(road, fraction) if self.overlay.is_some() => {
                let road = self.reweigh(road)?;
                self.place(Spot::Road(road, fraction))
            }
            Spot::Road(..) | Spot::Vertex(_) => Ok(place.clone()),
        }
    }

    #[inline]
    fn copy(&mut self, vertex: Vertex) -> Result<Option<VertexCopy>> {
        self.copies.as_mut().map(|cursors| read_copy(&mut cursors.vertices, vertex)).transpose()
    }

    /// The copy by which keys and roads name a stored vertex.
    #[inline]
    pub fn first_copy(&mut self, vertex: Vertex) -> Result<Vertex> {
        Ok(Vertex(vertex.0 - self.copy(vertex)?.map_or(0, |copy| copy.rank)))
    }

    /// The next of some stored vertices that is a first copy. So each of the user's vertices is met once.
    pub fn next_first_copy(&mut self, vertices: &mut impl Iterator<Item = Vertex>) -> Result<Option<Vertex>> {
        for vertex in vertices {
            if self.first_copy(vertex)? == vertex {
                return Ok(Some(vertex));
            }
        }
        Ok(None)
    }

    /// The strong component of the user's vertex, if the network has copies. Otherwise it is that of the stored one.
    pub fn strong_component(&mut self, vertex: Vertex) -> Result<Option<u32>> {
        Ok(self.copy(vertex)?.map(|copy| copy.component))
    }

    /// Likewise, whether the points along a road lie in the largest strong component.
    pub(super) fn is_road_in_largest_component(&mut self, road: RoadId) -> Result<Option<bool>> {
        self.copies.as_mut().map(|cursors| Ok(cursors.connected_roads.row(road.0.into())? != [0])).transpose()
    }

    /// The crossings of a road that has an end with copies.
    fn stored_crossings(&mut self, road: &Road) -> Result<SmallVec<[Crossing; 2]>> {
        let Some(cursors) = &mut self.copies else { return Ok(SmallVec::new()) };
        // Each copy of either end has at most one.
        let read = |rows: silcdb_engine::ListRows<'_, 6>| {
            rows.take(2 * MAX_COPIES).map(|row| Crossing::from_row(row, road)).collect()
        };
        cursors.crossings.read(road.id.0.into(), read)
    }

    /// Every lawful way along a road that is open.
    pub fn crossings(&mut self, road: &Road) -> Result<SmallVec<[Crossing; 2]>> {
        let mut crossings = self.imported_crossings(road)?;
        crossings.retain(|crossing| road.weights[crossing.end as usize].is_some());
        Ok(crossings)
    }

    /// The same with those that have been closed since import.
    pub(super) fn imported_crossings(&mut self, road: &Road) -> Result<SmallVec<[Crossing; 2]>> {
        let mut crossings = self.stored_crossings(road)?;
        if crossings.is_empty() {
            for end in End::BOTH.into_iter().filter(|&end| road.is_imported_open[end as usize]) {
                let [tail, head] = [end, end.opposite()].map(|end| road.ends[end as usize]);
                crossings.push(Crossing { end, tail, head, head_after_stop: head, penalty: 0, is_fresh: true });
            }
        }
        Ok(crossings)
    }

    /// The place at a spot.
    pub fn place(&mut self, spot: Spot) -> Result<Place> {
        match (&mut self.copies, spot) {
            (None, _) => Ok(Place::simple(spot)),
            (Some(cursors), Spot::Vertex(vertex)) => place_on_vertex(&mut cursors.vertices, vertex),
            (Some(_), Spot::Road(road, fraction)) => {
                let crossings = self.stored_crossings(&road)?;
                if crossings.is_empty() {
                    return Ok(Place::simple(spot));
                }
                let entries = crossings.iter().map(|crossing| crossing.entry(&road, fraction)).collect();
                let fresh = crossings.iter().filter(|crossing| crossing.is_fresh);
                let exits = fresh.map(|crossing| exit(&road, fraction, crossing.end, crossing.head)).collect();
                Place::with_portals(spot, exits, entries)
            }
        }
    }

    /// The place as a route leaves it that has come in by `entry` and stopped there. Such a route may turn round, and
    /// may use the destination-only roads around it. If it drives on, the turn rules that it has begun still bind it.
    pub fn after_stop(&mut self, place: &Place, entry: Portal) -> Result<Place> {
        match place.spot {
            Spot::Vertex(first) => match self.copy(entry.vertex)?.and_then(|copy| copy.after_stop) {
                Some(rank) => {
                    let exit = Portal::at(Vertex(first.0 + rank));
                    Place::with_portals(place.spot, vec![exit], place.filed_entries().collect())
                }
                None => Ok(place.clone()),
            },
            Spot::Road(road, _) => {
                let crossings = self.crossings(&road)?;
                let taken = crossings.iter().find(|crossing| (crossing.end, crossing.tail) == entry.id());
                place.driving_on(entry.end, taken.ok_or_else(malformed)?.head_after_stop)
            }
        }
    }
}

/// The exit at `head` of the point at `fraction` of a road, for travel that comes from the end `from`.
fn exit(road: &Road, fraction: f64, from: End, head: Vertex) -> Portal {
    Portal { end: from.opposite(), vertex: head, offset: road.rest_from(from, fraction).unwrap_or(Distance::INFINITE) }
}

impl Place {
    /// This place along a road, for a route that has come from the end `from` and would drive on to the copy `head`.
    pub fn driving_on(&self, from: End, head: Vertex) -> Result<Self> {
        let redirect = |exit: Portal| if exit.end == from.opposite() { Portal { vertex: head, ..exit } } else { exit };
        Self::with_portals(self.spot, self.exits().map(redirect).collect(), self.filed_entries().collect())
    }
}
