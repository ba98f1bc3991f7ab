//! Places on the network: a vertex, or a point part-way along a road.
//!
//! A route between two places either leaves the first by one of its exits and reaches the second by one of its
//! entries, or stays on the one road that holds both. Every query is written in those terms.

use silcdb_engine::codec::{Decoder, Encode};
use silcdb_engine::{Error, Result};

use crate::{Distance, geometry::Point};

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
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum End {
    /// Where the road's shape starts.
    Tail = 0,
    /// Where it stops.
    Head = 1,
}

impl End {
    #[inline]
    fn opposite(self) -> Self {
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
}

/// A vertex by which a place is left or entered, and the distance between the two.
#[derive(Clone, Copy, Debug)]
pub struct Portal {
    /// Which end of the place's road it is.
    pub end: End,
    /// The vertex.
    pub vertex: Vertex,
    /// From the place to an exit, or from an entry to the place.
    pub offset: Distance,
}

/// Where a query or an object is.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Place {
    /// On a vertex.
    Vertex(Vertex),
    /// On a road, at a fraction strictly between 0 and 1 of its length from its tail.
    Road(Road, f64),
}

impl Place {
    /// The place at `fraction` of a road's length, which at either end is a vertex.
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

    /// The entry from one end, unless travel from there is forbidden.
    #[inline]
    pub fn entry(&self, end: End) -> Option<Portal> {
        let offset = match self {
            Self::Vertex(_) if end == End::Tail => Distance::ZERO,
            Self::Vertex(_) => return None,
            Self::Road(road, fraction) => {
                let share_from_end = match end {
                    End::Tail => *fraction,
                    End::Head => 1.0 - fraction,
                };
                Distance::part(road.weights[end as usize]?, share_from_end)
            }
        };
        Some(Portal { end, vertex: self.ends()[end as usize], offset })
    }

    /// The one or two vertices from which it is entered.
    #[inline]
    pub fn entries(&self) -> impl Iterator<Item = Portal> + use<> {
        [self.entry(End::Tail), self.entry(End::Head)].into_iter().flatten()
    }

    /// The first of its entries. Places on one road have the same vertex there.
    #[inline]
    pub fn first_entry(&self) -> Portal {
        self.entries().next().expect("a road is open in at least one direction")
    }

    /// The one or two vertices by which it is left.
    #[inline]
    pub fn exits(&self) -> impl Iterator<Item = Portal> + use<> {
        let place = *self;
        self.entries().map(move |entry| {
            let Self::Road(road, _) = place else { return entry };
            // Travel that enters at one end leaves at the other. Its offset is what the entry's leaves of the weight,
            // so that the two add up exactly, however the entry's was rounded.
            let end = entry.end.opposite();
            let whole = Distance::whole(road.weights[entry.end as usize].unwrap_or_default());
            Portal { end, vertex: road.ends[end as usize], offset: whole.saturating_sub(entry.offset) }
        })
    }

    /// The vertices at which a search from here starts: its exits, or against the arcs its entries.
    #[inline]
    pub fn portals(&self, direction: Direction) -> impl Iterator<Item = Portal> + use<> {
        let exits = (direction == Direction::Forward).then(|| self.exits());
        let entries = (direction == Direction::Backward).then(|| self.entries());
        exits.into_iter().flatten().chain(entries.into_iter().flatten())
    }

    /// The distance to another place without passing a vertex.
    #[inline]
    pub fn direct(&self, to: &Self) -> Option<Distance> {
        let (Self::Road(road, here), Self::Road(other, there)) = (self, to) else { return None };
        if road.id != other.id {
            return None;
        }
        if here == there {
            return Some(Distance::ZERO);
        }
        // Both are measured from the end that the travel comes from, which is closed if it runs against a one-way road.
        let end = if here < there { End::Tail } else { End::Head };
        Some(to.entry(end)?.offset.saturating_sub(self.entry(end)?.offset))
    }
}

/// A place with what geometric bounds need to know of it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Site {
    /// The place.
    pub place: Place,
    /// The positions of [`Place::ends`].
    pub positions: [Point; 2],
    /// Its weak component. No route leads to a site in another.
    pub component: u32,
}

impl Site {
    /// Writes the component with a low bit that is set on a road, each end with its position, and then any road.
    pub(crate) fn encode(&self, out: &mut Vec<u8>) {
        let is_on_road = matches!(self.place, Place::Road(..));
        out.put_varint(u64::from(self.component) << 1 | u64::from(is_on_road));
        let end_count = if is_on_road { 2 } else { 1 };
        for (vertex, position) in self.place.ends().iter().zip(self.positions).take(end_count) {
            out.put_varint(vertex.0.into());
            out.put_varint(position.x.into());
            out.put_varint(position.y.into());
        }
        if let Place::Road(road, fraction) = self.place {
            out.put_varint(road.id.0.into());
            for weight in road.weights {
                // Zero stands for a closed direction.
                out.put_varint(weight.map_or(0, |weight| weight + 1));
            }
            out.put_f64(fraction);
        }
    }

    #[inline(always)]
    pub(crate) fn decode(decoder: &mut Decoder<'_>) -> Result<Self> {
        let header = decoder.varint()?;
        let component = (header >> 1) as u32;
        let is_on_road = header & 1 == 1;
        let mut read_end =
            || Ok::<_, Error>((Vertex(decoder.narrow()?), Point { x: decoder.narrow()?, y: decoder.narrow()? }));
        let (tail, at_tail) = read_end()?;
        if !is_on_road {
            return Ok(Self { place: Place::Vertex(tail), positions: [at_tail; 2], component });
        }
        let (head, at_head) = read_end()?;
        let id = RoadId(decoder.narrow()?);
        let weights = [decoder.varint()?.checked_sub(1), decoder.varint()?.checked_sub(1)];
        let fraction = decoder.f64()?;
        if weights == [None, None] || !(0.0..1.0).contains(&fraction) {
            return Err(Error::corrupt("a place lies on no road"));
        }
        let place = Place::Road(Road { id, ends: [tail, head], weights }, fraction);
        Ok(Self { place, positions: [at_tail, at_head], component })
    }
}
