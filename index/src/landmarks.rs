//! Distances between every vertex and a few far-flung landmarks, which bound all distances from below by the
//! triangle inequality (Goldberg and Harrelson, "Computing the Shortest Path: A* Search Meets Graph Theory", 2005).
//!
//! For a landmark L, the distance from u to v is at least d(L, v) − d(L, u), and at least d(u, L) − d(v, L). Two
//! liberties are taken with the stored distances, and neither can make a bound too high:
//!
//! - Where distances would not fit 30 bits, each arc's weight loses its low bits. The distances are then exact in a
//!   network whose arcs are no heavier, so the triangle inequality still holds.
//! - A distance that does not exist is stored as one more than the greatest that does. Subtracting it gives no positive
//!   bound. Subtracting a real distance from it does, but only where there is no path from u to v.

use silcdb_engine::codec::{Encode, bit_width};
use silcdb_engine::{Entry, Error, Reader, Result, SegmentWriter, Table, TableCursor};

use crate::network::{Graph, NetworkArc};
use crate::{Distance, Job, MinHeap, Vertex, WorkCounters, adjacency::Adjacency};

/// The name of the index's segment.
pub const NAME: &str = "landmarks";
const VERSION: u32 = 1;
const LANDMARK_COUNT: usize = 16;
/// Distances are cut to so many bits. One more than any of them, and any difference, then fits an `i32`.
const DISTANCE_BITS: u32 = 30;
/// More than any network needs.
const MAX_DROPPED_BITS: u8 = 30;
const UNREACHED: u64 = u64::MAX;

/// The distances of a vertex from each landmark, and its negated distances to each. With that sign, both
/// kinds of bound are the target's value less the source's.
pub type LandmarkDistances = [i32; 2 * LANDMARK_COUNT];

/// The layout of stored landmark distances.
#[derive(Clone, Debug)]
pub struct Landmarks {
    /// The low bits that weights have lost.
    dropped_bits: u8,
    /// By vertex: distances from the landmarks, and unless the network is symmetric, to them.
    tables: Vec<Table<LANDMARK_COUNT>>,
}

/// Dijkstra's algorithm: the distances from `source` once each weight has lost its low bits, or [`UNREACHED`].
fn distances_from(arcs: &Adjacency<NetworkArc>, source: Vertex, dropped_bits: u8) -> Vec<u64> {
    let mut distances = vec![UNREACHED; arcs.len()];
    let mut queue = MinHeap::default();
    distances[source.index()] = 0;
    queue.push(0, source);
    while let Some((distance, vertex)) = queue.pop() {
        if distance > distances[vertex.index()] {
            continue;
        }
        for arc in &arcs[vertex] {
            let through = distance + (arc.weight >> dropped_bits);
            let known = &mut distances[arc.head.index()];
            if through < *known {
                *known = through;
                queue.push(through, arc.head);
            }
        }
    }
    distances
}

fn greatest_reached(distances: &[u64]) -> u64 {
    distances.iter().copied().filter(|&distance| distance != UNREACHED).max().unwrap_or(0)
}

/// Puts the distances of one landmark into its column.
fn fill_column(rows: &mut [[u32; LANDMARK_COUNT]], column: usize, distances: &[u64]) {
    let for_unreached = greatest_reached(distances) + 1;
    for (row, &distance) in rows.iter_mut().zip(distances) {
        row[column] = distance.min(for_unreached) as u32;
    }
}

impl Landmarks {
    /// Chooses landmarks in the largest strong component, each as far as can be from those before, and writes
    /// the index.
    pub fn build(graph: &Graph, mut segment: SegmentWriter<'_, '_>, job: Job<'_>) -> Result<()> {
        let reversed = graph.reversed();
        let directions = 1 + usize::from(reversed.is_some());
        let report = |searches_done| job.report("landmarks", searches_done, directions * LANDMARK_COUNT);
        let candidates = || graph.arcs.vertices().filter(|vertex| graph.strong_components[vertex.index()] == 0);
        let start = candidates().next().unwrap_or_default();

        // Any way to or from a landmark could go through the start, which is in the same strong component.
        let from_start = distances_from(&graph.arcs, start, 0);
        let farthest_to_start = greatest_reached(&distances_from(reversed.as_ref().unwrap_or(&graph.arcs), start, 0));
        let distance_bound = farthest_to_start + greatest_reached(&from_start);
        let dropped_bits = bit_width(distance_bound).saturating_sub(DISTANCE_BITS) as u8;
        let mut meta = vec![dropped_bits];
        meta.put_varint(directions as u64);

        let mut landmarks = Vec::new();
        let mut rows = vec![[0u32; LANDMARK_COUNT]; graph.len()];
        // By vertex: its distance from the nearest landmark so far. The start stands in until there is one.
        let mut from_nearest = from_start;
        for column in 0..LANDMARK_COUNT {
            report(column)?;
            let landmark = candidates().max_by_key(|vertex| from_nearest[vertex.index()]).unwrap_or(start);
            let distances = distances_from(&graph.arcs, landmark, dropped_bits);
            fill_column(&mut rows, column, &distances);
            for (nearest, distance) in from_nearest.iter_mut().zip(distances) {
                *nearest = if landmarks.is_empty() { distance } else { distance.min(*nearest) };
            }
            landmarks.push(landmark);
        }
        Table::write(&mut segment, &mut meta, rows.iter().map(|row| row.map(u64::from)))?;

        if let Some(reversed) = &reversed {
            for (column, &landmark) in landmarks.iter().enumerate() {
                report(LANDMARK_COUNT + column)?;
                fill_column(&mut rows, column, &distances_from(reversed, landmark, dropped_bits));
            }
            Table::write(&mut segment, &mut meta, rows.iter().map(|row| row.map(u64::from)))?;
        }
        segment.finish(NAME, VERSION, meta)
    }

    /// Reads the layout from the catalogue.
    pub fn open(entry: &Entry) -> Result<Self> {
        let meta = &mut entry.meta(VERSION)?;
        let dropped_bits = meta.byte()?;
        let tables = meta.list(|meta| Table::decode(entry, meta))?;
        if dropped_bits > MAX_DROPPED_BITS || !(1..=2).contains(&tables.len()) {
            return Err(Error::corrupt("the landmarks are described wrongly"));
        }
        Ok(Self { dropped_bits, tables })
    }

    /// The number of distances stored.
    pub fn distances(&self) -> u64 {
        self.tables.iter().map(|table| table.rows() * LANDMARK_COUNT as u64).sum()
    }

    /// A reader that has yet to ask for a page.
    pub fn reader(&self, reader: &Reader) -> LandmarkReader {
        LandmarkReader {
            dropped_bits: self.dropped_bits,
            tables: self.tables.iter().map(|table| table.cursor(reader)).collect(),
        }
    }
}

/// Reads landmark distances.
pub struct LandmarkReader {
    dropped_bits: u8,
    tables: Vec<TableCursor<LANDMARK_COUNT>>,
}

impl LandmarkReader {
    /// What is stored of a vertex.
    #[inline]
    pub fn distances(&mut self, vertex: Vertex) -> Result<LandmarkDistances> {
        let from = self.tables[0].row(vertex.row())?;
        let to = self.tables.get_mut(1).map_or(Ok(from), |table| table.row(vertex.row()))?;
        Ok(std::array::from_fn(|index| {
            if index < LANDMARK_COUNT { from[index] as i32 } else { (to[index - LANDMARK_COUNT] as i32).wrapping_neg() }
        }))
    }

    /// A lower bound on the distance between two vertices.
    #[inline]
    pub fn bound(&self, from: &LandmarkDistances, to: &LandmarkDistances, work: &WorkCounters) -> Distance {
        work.landmark_bounds.add(LANDMARK_COUNT as u64);
        self.to_distance(from.iter().zip(to).fold(0, |greatest, (from, to)| greatest.max(to.wrapping_sub(*from))))
    }

    /// The same, except that no more landmarks are asked once one has given `enough`.
    #[inline]
    pub fn bound_up_to(
        &self,
        from: &LandmarkDistances,
        to: &LandmarkDistances,
        enough: Distance,
        work: &WorkCounters,
    ) -> Distance {
        let difference = |index: usize| to[index].wrapping_sub(from[index]);
        let enough = (enough.get() / f64::from(1u32 << self.dropped_bits)).ceil() as i64;
        let mut greatest = 0;
        let mut asked = 0;
        while asked < LANDMARK_COUNT && i64::from(greatest) < enough {
            greatest = greatest.max(difference(asked)).max(difference(LANDMARK_COUNT + asked));
            asked += 1;
        }
        work.landmark_bounds.add(asked as u64);
        self.to_distance(greatest)
    }

    #[inline]
    fn to_distance(&self, difference: i32) -> Distance {
        Distance::whole((difference as u64) << self.dropped_bits)
    }
}
