//! The tree of the weights that differ from the baseline.
//!
//! ```text
//! key                    value
//! 0 | road               its weight from each end, plus 1 (two varints)
//! 1 | tail | head        the weight of the arc, plus 1 (varint)
//! 2 | head | tail        the same, for searches against the arcs
//! 3 | road | end         nothing: from this end the road weighs less than in the baseline, or has been reopened
//! ```
//!
//! Roads and vertices are big-endian and take 4 bytes. A stored weight of 0 means closed. The last three kinds of
//! record follow from the first.

use rustc_hash::FxHashMap;
use silcdb_engine::btree::{Cursor, Tree};
use silcdb_engine::codec::{Decoder, Encode};
use silcdb_engine::{Entry, Error, Reader, Result};

use super::{RoadWeights, to_cell};
use crate::network::costs::WEIGHT_LIMIT;
use crate::network::{LineBound, Network, NetworkArc};
use crate::{Direction, End, RoadId, Vertex};

pub(super) const VERSION: u32 = 1;
const ROAD: u8 = 0;
/// By direction.
const ARCS: [u8; 2] = [1, 2];
const LOWERED: u8 = 3;

/// What the catalogue says of the changes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ChangeFacts {
    /// The number of the commit before the one that last changed them. Later changes have a greater one.
    pub stamp: u64,
    /// The number of directions of roads whose weights differ from the baseline.
    pub directions: u64,
    /// How many of those weigh less, or have been reopened.
    pub lowered: u64,
    /// The sum of their weights.
    pub(super) total_weight: u64,
    /// For the arcs that have been lowered.
    pub(super) line: LineBound,
    /// No changed road weighs more than in the baseline by more than this.
    pub(super) greatest_rise: u64,
}

impl ChangeFacts {
    /// Those of no change to a network.
    pub(super) fn none(indexed: &Network) -> Self {
        let line = indexed.facts.line.without_arcs();
        Self { stamp: 0, directions: 0, lowered: 0, total_weight: 0, line, greatest_rise: 0 }
    }

    pub(super) fn encode(&self) -> Vec<u8> {
        let mut out = Vec::new();
        for count in [self.stamp, self.directions, self.lowered, self.total_weight, self.greatest_rise] {
            out.put_varint(count);
        }
        self.line.encode(&mut out);
        out
    }

    pub(super) fn decode(entry: &Entry) -> Result<Self> {
        let meta = &mut entry.meta(VERSION)?;
        Ok(Self {
            stamp: meta.varint()?,
            directions: meta.varint()?,
            lowered: meta.varint()?,
            total_weight: meta.varint()?,
            greatest_rise: meta.varint()?,
            line: LineBound::decode(meta)?,
        })
    }
}

/// The layout of the changes.
#[derive(Clone, Copy, Debug)]
pub struct Changes {
    /// What is known without reading a page.
    pub facts: ChangeFacts,
    pub(super) tree: Tree,
}

fn malformed() -> Error {
    Error::corrupt("a changed weight is malformed")
}

pub(super) fn road_key(road: RoadId) -> [u8; 5] {
    let [a, b, c, d] = road.0.to_be_bytes();
    [ROAD, a, b, c, d]
}

pub(super) fn lowered_key(road: RoadId, end: End) -> Vec<u8> {
    [&[LOWERED][..], &road.0.to_be_bytes(), &[end as u8]].concat()
}

/// `vertex` is the one that a search in this direction comes from.
pub(super) fn arc_key(direction: Direction, vertex: Vertex, other: Vertex) -> [u8; 9] {
    let mut key = [ARCS[direction as usize]; 9];
    key[1..].copy_from_slice(&(vertex.row() << u32::BITS | other.row()).to_be_bytes());
    key
}

pub(super) fn encode_weights(weights: &[Option<u64>]) -> Vec<u8> {
    let mut value = Vec::new();
    weights.iter().for_each(|&weight| value.put_varint(to_cell(weight)));
    value
}

fn decode_weight(value: &mut Decoder<'_>) -> Result<Option<u64>> {
    // An arc may be heavier than any road, by the costs of its turn rules.
    Some(value.varint()?).filter(|&cell| cell < 8 * WEIGHT_LIMIT).map(|cell| cell.checked_sub(1)).ok_or_else(malformed)
}

pub(super) fn decode_road(value: &[u8]) -> Result<RoadWeights> {
    let value = &mut Decoder::new(value);
    Ok([decode_weight(value)?, decode_weight(value)?])
}

/// The weights of a road, if they have changed.
pub(super) fn road_weights(cursor: &mut Cursor, road: RoadId) -> Result<Option<RoadWeights>> {
    cursor.get(&road_key(road))?.map(decode_road).transpose()
}

impl Changes {
    /// The name of their tree.
    pub const NAME: &str = "changes";

    /// The first road from `start` on that has changed.
    pub fn next_road(&self, reader: &Reader, start: RoadId) -> Result<Option<RoadId>> {
        let mut cursor = Cursor::new(reader, self.tree);
        cursor.seek(&road_key(start))?;
        let Some((&[ROAD, a, b, c, d], _)) = cursor.record()? else { return Ok(None) };
        // An earlier road would send a scan of a damaged tree in circles.
        Some(RoadId(u32::from_be_bytes([a, b, c, d]))).filter(|&road| road >= start).map(Some).ok_or_else(malformed)
    }

    /// The directions that weigh less than in the baseline, or have been reopened.
    pub fn lowered(&self, reader: &Reader) -> Result<Vec<(RoadId, End)>> {
        let mut cursor = Cursor::new(reader, self.tree);
        let mut lowered = Vec::new();
        cursor.seek(&[LOWERED])?;
        for _ in 0..self.facts.lowered {
            let Some((&[LOWERED, a, b, c, d, end @ 0..=1], _)) = cursor.record()? else { return Err(malformed()) };
            let direction = (RoadId(u32::from_be_bytes([a, b, c, d])), End::BOTH[usize::from(end)]);
            if lowered.last() >= Some(&direction) {
                return Err(malformed());
            }
            lowered.push(direction);
            cursor.advance()?;
        }
        Ok(lowered)
    }

    pub(in crate::network) fn arcs(&self, direction: Direction, reader: &Reader) -> ArcChanges {
        ArcChanges {
            cursor: Cursor::new(reader, self.tree),
            direction,
            occupancy: FxHashMap::default(),
            arcs: Vec::new(),
            stands_before: None,
        }
    }
}

impl Network {
    /// This view with the changes over it.
    pub fn with_changes(&self, entry: &Entry) -> Result<Self> {
        let changes = Changes { facts: ChangeFacts::decode(entry)?, tree: entry.tree()? };
        let mut view = self.clone();
        view.changes = Some(changes);
        view.overlay.changes = Some(changes.tree);
        view.overlay.greatest_rise = self.overlay.greatest_rise.saturating_add(changes.facts.greatest_rise);
        // The costs stay those of the baseline, in which the labels are read.
        view.facts.is_symmetric = false;
        view.facts.line = self.facts.line.and(changes.facts.line);
        Ok(view)
    }
}

/// Reads the changed arcs for one search.
pub(in crate::network) struct ArcChanges {
    cursor: Cursor,
    direction: Direction,
    /// For each run of 64 vertices that the search has touched: which of them have changed arcs. Most have none, so one
    /// search of the tree answers for the run.
    occupancy: FxHashMap<u32, u64>,
    /// The arcs of the vertex in hand. It is kept for its capacity.
    arcs: Vec<NetworkArc>,
    /// The vertex whose arcs the cursor stands before. Reading all vertices in turn then takes few searches.
    stands_before: Option<Vertex>,
}

impl ArcChanges {
    /// Calls `visit` with each changed arc of some vertices, as the vertex, the other end and the weight.
    fn scan(&mut self, [first, last]: [Vertex; 2], mut visit: impl FnMut(Vertex, Vertex, Option<u64>)) -> Result<()> {
        let kind = ARCS[self.direction as usize];
        let mut previous = None;
        if self.stands_before.take() != Some(first) {
            self.cursor.seek(&arc_key(self.direction, first, Vertex(0)))?;
        }
        while let Some((&[found, ref ends @ ..], value)) = self.cursor.record()?
            && found == kind
        {
            let ends = u64::from_be_bytes(ends.try_into().map_err(|_| malformed())?);
            let vertex = Vertex((ends >> u32::BITS) as u32);
            if vertex > last {
                break;
            }
            if vertex < first || previous.replace(ends) >= Some(ends) {
                return Err(malformed());
            }
            visit(vertex, Vertex(ends as u32), decode_weight(&mut Decoder::new(value))?);
            self.cursor.advance()?;
        }
        self.stands_before = last.0.checked_add(1).map(Vertex);
        Ok(())
    }

    /// Whether any arc of a vertex has changed.
    #[inline]
    pub fn touch(&mut self, vertex: Vertex) -> Result<bool> {
        let run = vertex.0 / u64::BITS;
        let bits = match self.occupancy.get(&run) {
            Some(&bits) => bits,
            None => self.read_occupancy(run)?,
        };
        Ok(bits >> (vertex.0 % u64::BITS) & 1 == 1)
    }

    fn read_occupancy(&mut self, run: u32) -> Result<u64> {
        let first = run * u64::BITS;
        let mut bits = 0;
        self.scan([first, first + (u64::BITS - 1)].map(Vertex), |vertex, _, _| bits |= 1 << (vertex.0 - first))?;
        self.occupancy.insert(run, bits);
        Ok(bits)
    }

    /// The current arcs of a vertex in the order of their heads, given a way to `read` those of the baseline.
    #[inline(never)]
    pub fn apply(
        &mut self,
        vertex: Vertex,
        read: impl FnOnce(&mut Vec<NetworkArc>) -> Result<()>,
    ) -> Result<&[NetworkArc]> {
        let mut arcs = std::mem::take(&mut self.arcs);
        arcs.clear();
        read(&mut arcs)?;
        self.scan([vertex; 2], |_, head, weight| match (arcs.binary_search_by_key(&head, |arc| arc.head), weight) {
            (Ok(index), Some(weight)) => arcs[index].weight = weight,
            (Ok(index), None) => _ = arcs.remove(index),
            (Err(index), Some(weight)) => arcs.insert(index, NetworkArc { head, weight }),
            (Err(_), None) => {}
        })?;
        self.arcs = arcs;
        Ok(&self.arcs)
    }
}
