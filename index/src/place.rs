//! Places on the network: a vertex, or a point part-way along a road.
//!
//! A route between two places either leaves the first by one of its exits and reaches the second by one of its
//! entries, or stays on the one road that holds both. Every query is written in those terms.
//!
//! Most places have the vertex, or the ends of the road, as their portals. Beside a turn rule, a barrier or a
//! destination-only area the stored network has several [copies](crate::network::PortalReader) of a vertex, and a place
//! there carries a list of those that serve it.
//!
//! A direction that has been closed since import gives no exit and no entry, so a place may have none. Objects stay
//! *filed* under the entries that import gave them, whatever is closed.

use std::sync::Arc;

use silcdb_engine::codec::{Decoder, Encode};
use silcdb_engine::{Error, Result};

use crate::{Distance, geometry::Point, network::PortalReader};

/// A vertex's number: its index in Morton order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Vertex(pub u32);

impl Vertex {
    /// The number as an index into memory.
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }

    /// The number as the row of a stored table.
    #[inline]
    pub fn row(self) -> u64 {
        self.0.into()
    }
}

/// A road's number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct RoadId(pub u32);

/// One of the two ends of a road. A place on a vertex has only the first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum End {
    /// Where the road's shape starts.
    #[default]
    Tail = 0,
    /// Where it stops.
    Head = 1,
}

impl End {
    /// Both ends.
    pub const BOTH: [Self; 2] = [Self::Tail, Self::Head];

    /// The other end.
    #[inline]
    #[must_use]
    pub fn opposite(self) -> Self {
        match self {
            Self::Tail => Self::Head,
            Self::Head => Self::Tail,
        }
    }
}

/// With the arcs or against them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    /// From a source.
    Forward = 0,
    /// To a target.
    Backward = 1,
}

impl Direction {
    /// Both directions.
    pub const BOTH: [Self; 2] = [Self::Forward, Self::Backward];

    /// The other direction.
    #[must_use]
    pub fn opposite(self) -> Self {
        match self {
            Self::Forward => Self::Backward,
            Self::Backward => Self::Forward,
        }
    }

    /// This direction's part of something that a symmetric network has only once.
    #[inline]
    pub(crate) fn of<T>(self, parts: &[T]) -> &T {
        &parts[(self as usize).min(parts.len() - 1)]
    }
}

/// A stretch between two vertices, open in one direction or both.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Road {
    /// Its number.
    pub id: RoadId,
    /// Its tail and its head.
    pub ends: [Vertex; 2],
    /// The weight of the whole road when it is entered from each end, if it may be.
    pub weights: [Option<u64>; 2],
    /// Whether import opened it from each end. It did from at least one.
    pub is_imported_open: [bool; 2],
}

impl Road {
    /// A road with the weights that import gave it.
    #[inline]
    pub(crate) fn imported(id: RoadId, ends: [Vertex; 2], weights: [Option<u64>; 2]) -> Self {
        Self { id, ends, weights, is_imported_open: weights.map(|weight| weight.is_some()) }
    }

    /// The distance from one end to the point at `fraction` of the way from the tail, unless that end is closed.
    #[inline]
    pub fn part_from(&self, end: End, fraction: f64) -> Option<Distance> {
        let share = match end {
            End::Tail => fraction,
            End::Head => 1.0 - fraction,
        };
        Some(Distance::part(self.weights[end as usize]?, share))
    }

    /// The distance from that point on to the other end. It is what [`Road::part_from`] leaves of the weight, so that
    /// the two add up exactly, however that was rounded.
    #[inline]
    pub fn rest_from(&self, end: End, fraction: f64) -> Option<Distance> {
        Some(Distance::whole(self.weights[end as usize]?).saturating_sub(self.part_from(end, fraction)?))
    }
}

/// A vertex by which a place is left or entered, and the distance between the two.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Portal {
    /// Which end of the place's road it is.
    pub end: End,
    /// The vertex.
    pub vertex: Vertex,
    /// From the place to an exit, or from an entry to the place. It is infinite for a filed entry that is closed.
    pub offset: Distance,
}

/// What tells the entries of one place apart. They come in this order.
pub type PortalId = (End, Vertex);

impl Portal {
    /// The portal of a place that lies on this very vertex.
    #[inline]
    pub fn at(vertex: Vertex) -> Self {
        Self { end: End::Tail, vertex, offset: Distance::ZERO }
    }

    /// Which of its place's entries, or exits, it is.
    #[inline]
    pub fn id(&self) -> PortalId {
        (self.end, self.vertex)
    }
}

/// Where a place lies on the map. A vertex that has copies is named by the first.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Spot {
    /// On a vertex.
    Vertex(Vertex),
    /// On a road, at a fraction strictly between 0 and 1 of its length from its tail.
    Road(Road, f64),
}

impl Spot {
    /// The spot at `fraction` of a road's length, which at either end is a vertex.
    pub fn along(road: Road, fraction: f64) -> Self {
        if fraction >= 1.0 {
            Self::Vertex(road.ends[1])
        } else if fraction > 0.0 {
            Self::Road(road, fraction)
        } else {
            Self::Vertex(road.ends[0])
        }
    }

    /// The vertex, or the two ends of the road.
    #[inline]
    pub fn ends(&self) -> [Vertex; 2] {
        match self {
            Self::Vertex(vertex) => [*vertex; 2],
            Self::Road(road, _) => road.ends,
        }
    }

    /// The portal of the travel that comes from one end, where no vertex has copies. It may have been closed.
    #[inline]
    fn portal(&self, direction: Direction, from: End) -> Option<Portal> {
        let (road, fraction) = match *self {
            Self::Vertex(vertex) => return (from == End::Tail).then(|| Portal::at(vertex)),
            Self::Road(ref road, fraction) => (road, fraction),
        };
        let (end, offset) = match direction {
            Direction::Forward => (from.opposite(), road.rest_from(from, fraction)),
            Direction::Backward => (from, road.part_from(from, fraction)),
        };
        let portal = Portal { end, vertex: road.ends[end as usize], offset: offset.unwrap_or(Distance::INFINITE) };
        road.is_imported_open[from as usize].then_some(portal)
    }
}

/// Where a query or an object is: a spot, with the ways in and out of it.
#[derive(Clone, Debug, PartialEq)]
pub struct Place {
    /// Where it lies.
    pub spot: Spot,
    /// The exits and the entries, if they are not simply the ends of the spot. Neither list is empty.
    copies: Option<Arc<[Vec<Portal>; 2]>>,
}

impl Place {
    /// A place whose portals are the ends of its spot.
    #[inline]
    pub(crate) fn simple(spot: Spot) -> Self {
        Self { spot, copies: None }
    }

    /// One stored vertex, apart from any other copies of it.
    #[inline]
    pub fn stored_vertex(vertex: Vertex) -> Self {
        Self::simple(Spot::Vertex(vertex))
    }

    pub(crate) fn with_portals(spot: Spot, exits: Vec<Portal>, entries: Vec<Portal>) -> Result<Self> {
        if exits.is_empty() || entries.is_empty() {
            return Err(Error::corrupt("a place has no way in or no way out"));
        }
        Ok(Self { spot, copies: Some(Arc::new([exits, entries])) })
    }

    /// Whether its portals are copies of vertices.
    #[inline]
    pub fn is_split(&self) -> bool {
        self.copies.is_some()
    }

    /// The vertex that is its only portal, if it is no more than that.
    #[inline]
    pub fn as_vertex(&self) -> Option<Vertex> {
        match self.spot {
            Spot::Vertex(vertex) if !self.is_split() => Some(vertex),
            Spot::Vertex(_) | Spot::Road(..) => None,
        }
    }

    /// Whether it lies part-way along a road.
    #[inline]
    pub fn is_on_road(&self) -> bool {
        matches!(self.spot, Spot::Road(..))
    }

    /// The vertices at which a search from here starts: its exits, or against the arcs its entries.
    #[inline]
    pub fn portals(&self, direction: Direction) -> Portals<'_> {
        Portals { place: self, direction, next: 0, includes_closed: false }
    }

    /// The vertices by which it is left.
    #[inline]
    pub fn exits(&self) -> Portals<'_> {
        self.portals(Direction::Forward)
    }

    /// The vertices from which it is entered.
    #[inline]
    pub fn entries(&self) -> Portals<'_> {
        self.portals(Direction::Backward)
    }

    /// The entries that import gave it, with any that have been closed since.
    #[inline]
    pub fn filed_entries(&self) -> Portals<'_> {
        self.imported_portals(Direction::Backward)
    }

    /// The exits or the entries that import gave it, with any that have been closed since.
    #[inline]
    pub fn imported_portals(&self, direction: Direction) -> Portals<'_> {
        Portals { includes_closed: true, ..self.portals(direction) }
    }

    /// One of its filed entries, if it has that one.
    #[inline]
    pub fn entry(&self, id: PortalId) -> Option<Portal> {
        match self.copies {
            None => self.spot.portal(Direction::Backward, id.0).filter(|entry| entry.id() == id),
            Some(_) => self.filed_entries().find(|entry| entry.id() == id),
        }
    }

    /// The first of its filed entries. Places on one road have the same vertex there.
    #[inline]
    pub fn first_entry(&self) -> Portal {
        self.filed_entries().next().expect("import opens a road in at least one direction")
    }

    /// The distance to another place without passing a vertex.
    #[inline]
    pub fn direct(&self, to: &Self) -> Option<Distance> {
        let (Spot::Road(road, here), Spot::Road(other, there)) = (&self.spot, &to.spot) else { return None };
        if road.id != other.id {
            return None;
        }
        if here == there {
            return Some(Distance::ZERO);
        }
        // Both are measured from the end that the travel comes from, which is closed if it runs against a one-way road.
        let end = if here < there { End::Tail } else { End::Head };
        Some(road.part_from(end, *there)?.saturating_sub(road.part_from(end, *here)?))
    }
}

/// The exits or the entries of a place.
#[derive(Clone)]
pub struct Portals<'a> {
    place: &'a Place,
    direction: Direction,
    /// An index into the place's list, or into [`End::BOTH`].
    next: usize,
    includes_closed: bool,
}

impl Iterator for Portals<'_> {
    type Item = Portal;

    #[inline]
    fn next(&mut self) -> Option<Portal> {
        loop {
            let portal = self.next_as_imported()?;
            if self.includes_closed || portal.offset < Distance::INFINITE {
                return Some(portal);
            }
        }
    }
}

impl Portals<'_> {
    #[inline]
    fn next_as_imported(&mut self) -> Option<Portal> {
        if let Some(copies) = &self.place.copies {
            self.next += 1;
            return copies[self.direction as usize].get(self.next - 1).copied();
        }
        while let Some(&from) = End::BOTH.get(self.next) {
            self.next += 1;
            if let Some(portal) = self.place.spot.portal(self.direction, from) {
                return Some(portal);
            }
        }
        None
    }
}

/// A place with what geometric bounds need to know of it.
#[derive(Clone, Debug, PartialEq)]
pub struct Site {
    /// The place.
    pub place: Place,
    /// The positions of [`Spot::ends`].
    pub positions: [Point; 2],
    /// Its weak component. No route leads to a site in another.
    pub component: u32,
}

/// The first field of a stored site is its component, with these two flags around it.
const ON_ROAD: u64 = 1;
const SPLIT: u64 = 1 << 33;

impl Site {
    /// Writes the component with its flags, each end with its position, and then any road. A list of portals may be
    /// longer than a node has room for, so that is left to the network. The weights must be those of the import.
    pub(crate) fn encode(&self, out: &mut Vec<u8>) {
        let is_on_road = self.place.is_on_road();
        let flags = if is_on_road { ON_ROAD } else { 0 } | if self.place.is_split() { SPLIT } else { 0 };
        out.put_varint(u64::from(self.component) << 1 | flags);
        let end_count = if is_on_road { 2 } else { 1 };
        for (vertex, position) in self.place.spot.ends().iter().zip(self.positions).take(end_count) {
            out.put_varint(vertex.0.into());
            out.put_varint(position.x.into());
            out.put_varint(position.y.into());
        }
        if let Spot::Road(road, fraction) = self.place.spot {
            out.put_varint(road.id.0.into());
            for weight in road.weights {
                // Zero stands for a closed direction.
                out.put_varint(weight.map_or(0, |weight| weight + 1));
            }
            out.put_f64(fraction);
        }
    }

    /// Passes over a stored site.
    #[inline(always)]
    pub(crate) fn skip(decoder: &mut Decoder<'_>) -> Result<()> {
        const VARINTS_PER_END: usize = 3;
        const VARINTS_OF_ROAD: usize = 3;
        if decoder.varint()? & ON_ROAD == 0 {
            return decoder.skip_varints(VARINTS_PER_END);
        }
        decoder.skip_varints(2 * VARINTS_PER_END + VARINTS_OF_ROAD)?;
        decoder.f64().map(drop)
    }

    #[inline(always)]
    pub(crate) fn decode(decoder: &mut Decoder<'_>, portals: &mut PortalReader) -> Result<Self> {
        let header = decoder.varint()?;
        let component = (header >> 1) as u32;
        let place = |portals: &mut PortalReader, spot| {
            if header & SPLIT == 0 { Ok(Place::simple(spot)) } else { portals.place(spot) }
        };
        let mut read_end =
            || Ok::<_, Error>((Vertex(decoder.narrow()?), Point { x: decoder.narrow()?, y: decoder.narrow()? }));
        let (tail, at_tail) = read_end()?;
        if header & ON_ROAD == 0 {
            return Ok(Self { place: place(portals, Spot::Vertex(tail))?, positions: [at_tail; 2], component });
        }
        let (head, at_head) = read_end()?;
        let id = RoadId(decoder.narrow()?);
        let weights = [decoder.varint()?.checked_sub(1), decoder.varint()?.checked_sub(1)];
        let fraction = decoder.f64()?;
        if weights == [None, None] || !(0.0..1.0).contains(&fraction) {
            return Err(Error::corrupt("a place lies on no road"));
        }
        let road = portals.reweigh(Road::imported(id, [tail, head], weights))?;
        let place = place(portals, Spot::Road(road, fraction))?;
        Ok(Self { place, positions: [at_tail, at_head], component })
    }
}
