//! Distances between every vertex and a few far-flung landmarks, which bound all distances from below by the
//! triangle inequality (Goldberg and Harrelson, "Computing the Shortest Path: A* Search Meets Graph Theory", 2005).
//!
//! Weights lose their low bits where that is needed to fit 31, and a distance that does not exist is stored as one
//! more than the greatest that does. Neither can make a bound too high, or break the triangle inequality.

use silcdb_engine::codec::{Encode, bit_width};
use silcdb_engine::{Entry, Error, Reader, Result, SegmentWriter, Table, TableCursor};

use crate::network::{Graph, NetworkArc};
use crate::{Distance, Job, MinHeap, Vertex, adjacency::Adjacency};

/// The name of the index's segment.
pub const NAME: &str = "landmarks";
const VERSION: u32 = 1;
const COUNT: usize = 16;

/// The distances of a vertex from each landmark, and its negated distances to each.
pub type LandmarkDistances = [i32; 2 * COUNT];

/// The layout of stored landmark distances.
#[derive(Clone, Debug)]
pub struct Landmarks {
    /// The low bits that weights have lost.
    shift: u8,
    /// By vertex: distances from the landmarks, and unless the network is symmetric, to them.
    tables: Vec<Table<COUNT>>,
}

/// The distances from `source`, with `u64::MAX` where there is none.
fn distances(arcs: &Adjacency<NetworkArc>, source: Vertex, shift: u8) -> Vec<u64> {
    let (mut distances, mut queue) = (vec![u64::MAX; arcs.len()], MinHeap::default());
    distances[source.index()] = 0;
    queue.push(0, source);
    while let Some((distance, vertex)) = queue.pop() {
        for arc in arcs[vertex].iter().take(if distance == distances[vertex.index()] { usize::MAX } else { 0 }) {
            let (through, known) = (distance + (arc.weight >> shift), &mut distances[arc.head.index()]);
            if through < *known {
                *known = through;
                queue.push(through, arc.head);
            }
        }
    }
    distances
}

fn greatest(distances: &[u64]) -> u64 {
    distances.iter().copied().filter(|&distance| distance < u64::MAX).max().unwrap_or(0)
}

impl Landmarks {
    /// Chooses landmarks in the largest strong component, each as far as can be from those before, and writes
    /// the index.
    pub fn build(graph: &Graph, mut segment: SegmentWriter<'_, '_>, job: Job<'_>) -> Result<()> {
        let mut meta = Vec::new();
        let reversed = graph.reversed();
        let main = || graph.arcs.vertices().filter(|vertex| graph.strong_components[vertex.index()] == 0);
        let start = main().next().unwrap_or_default();
        let mut gaps = distances(&graph.arcs, start, 0);
        // Any way to or from a landmark could go through the start.
        let longest = greatest(&gaps) + greatest(&distances(reversed.as_ref().unwrap_or(&graph.arcs), start, 0));
        let (shift, directions) = (bit_width(longest).saturating_sub(30) as u8, 1 + usize::from(reversed.is_some()));
        meta.push(shift);
        meta.put_varint(directions as u64);
        let (mut landmarks, mut rows) = (Vec::new(), vec![[0u32; COUNT]; graph.len()]);
        for (direction, arcs) in [Some(&graph.arcs), reversed.as_ref()].into_iter().flatten().enumerate() {
            for index in 0..COUNT {
                job.report("landmarks", direction * COUNT + index, directions * COUNT)?;
                if direction == 0 {
                    landmarks.push(main().max_by_key(|vertex| gaps[vertex.index()]).unwrap_or(start));
                }
                let found = distances(arcs, landmarks[index], shift);
                let beyond = greatest(&found) + 1;
                for ((row, gap), distance) in rows.iter_mut().zip(&mut gaps).zip(found) {
                    (row[index], *gap) =
                        (distance.min(beyond) as u32, if index == 0 { distance } else { distance.min(*gap) });
                }
            }
            Table::write(&mut segment, &mut meta, rows.iter().map(|row| row.map(u64::from)))?;
        }
        segment.finish(NAME, VERSION, meta)
    }

    /// Reads the layout from the catalogue.
    pub fn open(entry: &Entry) -> Result<Self> {
        let meta = &mut entry.meta(VERSION)?;
        let (shift, tables) = (meta.byte()?, meta.list(|meta| Table::decode(entry, meta))?);
        if shift > 30 || !(1..=2).contains(&tables.len()) {
            return Err(Error::corrupt("the landmarks are described wrongly"));
        }
        Ok(Self { shift, tables })
    }

    /// The number of distances stored.
    pub fn distances(&self) -> u64 {
        self.tables.iter().map(|table| table.rows() * COUNT as u64).sum()
    }

    /// A reader that has yet to ask for a page.
    pub fn reader(&self, reader: &Reader) -> LandmarkReader {
        LandmarkReader { shift: self.shift, tables: self.tables.iter().map(|table| table.cursor(reader)).collect() }
    }
}

/// Reads landmark distances.
pub struct LandmarkReader {
    shift: u8,
    tables: Vec<TableCursor<COUNT>>,
}

impl LandmarkReader {
    /// What is stored of a vertex.
    #[inline]
    pub fn distances(&mut self, vertex: Vertex) -> Result<LandmarkDistances> {
        let from = self.tables[0].row(vertex.row())?;
        let to = self.tables.get_mut(1).map_or(Ok(from), |table| table.row(vertex.row()))?;
        Ok(std::array::from_fn(|index| {
            if index < COUNT { from[index] as i32 } else { (to[index - COUNT] as i32).wrapping_neg() }
        }))
    }

    /// A lower bound on the distance between two vertices.
    #[inline]
    pub fn bound(&self, from: &LandmarkDistances, to: &LandmarkDistances) -> Distance {
        let gain = from.iter().zip(to).fold(0, |gain, (from, to)| gain.max(to.wrapping_sub(*from)));
        Distance::whole((gain as u64) << self.shift)
    }
}
