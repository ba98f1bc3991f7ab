//! What a graph search knows of each vertex, in memory that grows with the part of the network visited and not with the
//! whole.

use rustc_hash::FxHashMap;

use crate::Vertex;

/// Stands for the last run before any has been touched. No vertex is in it.
const NO_RUN: u32 = u32::MAX;

/// A value for every vertex, stored only for the runs of 64 vertices that have been touched.
///
/// Morton order keeps a search within few runs, so this is nearly as fast as an array, and needs no clearing.
pub struct VertexMap<T> {
    /// For each run that has been touched, where its values start.
    run_starts: FxHashMap<u32, u32>,
    values: Vec<T>,
    default: T,
    /// The last run touched, which spares most look-ups in the hash map.
    last_run: u32,
    last_start: u32,
}

/// Where a [`VertexMap`] keeps one vertex's value. It stays valid as the map grows.
#[derive(Clone, Copy, Debug)]
pub struct VertexSlot(u32);

impl VertexSlot {
    /// The number of vertices in a run.
    pub const RUN: u32 = 64;

    /// How many runs were touched before this slot's.
    #[inline]
    pub fn run(self) -> usize {
        (self.0 / Self::RUN) as usize
    }
}

impl<T: Copy> VertexMap<T> {
    /// Gives every vertex the value `default`.
    pub fn new(default: T) -> Self {
        Self { run_starts: FxHashMap::default(), values: Vec::new(), default, last_run: NO_RUN, last_start: 0 }
    }

    /// The value of a vertex.
    #[inline]
    pub fn get(&self, vertex: Vertex) -> T {
        let run = vertex.0 / VertexSlot::RUN;
        let start = if run == self.last_run { Some(&self.last_start) } else { self.run_starts.get(&run) };
        start.map_or(self.default, |start| self.values[(start + vertex.0 % VertexSlot::RUN) as usize])
    }

    /// The slot of a vertex, by which its value is read and changed without another look-up.
    #[inline]
    pub fn slot(&mut self, vertex: Vertex) -> VertexSlot {
        let run = vertex.0 / VertexSlot::RUN;
        if run != self.last_run {
            let start = self.run_starts.entry(run).or_insert_with(|| {
                self.values.resize(self.values.len() + VertexSlot::RUN as usize, self.default);
                self.values.len() as u32 - VertexSlot::RUN
            });
            self.last_run = run;
            self.last_start = *start;
        }
        VertexSlot(self.last_start + vertex.0 % VertexSlot::RUN)
    }

    /// The value in a slot.
    #[inline]
    pub fn at(&mut self, slot: VertexSlot) -> &mut T {
        &mut self.values[slot.0 as usize]
    }

    /// Gives every vertex the default again.
    pub(crate) fn clear(&mut self) {
        self.run_starts.clear();
        self.values.clear();
        self.last_run = NO_RUN;
    }

    /// Calls `visit` with every vertex of the runs that have been touched, in order.
    #[inline]
    pub(crate) fn for_each(&self, mut visit: impl FnMut(Vertex, T)) {
        let mut runs: Vec<(u32, u32)> = self.run_starts.iter().map(|(&run, &start)| (run, start)).collect();
        runs.sort_unstable();
        for (run, start) in runs {
            let values = &self.values[start as usize..][..VertexSlot::RUN as usize];
            values.iter().zip(run * VertexSlot::RUN..).for_each(|(&value, vertex)| visit(Vertex(vertex), value));
        }
    }

    /// The value of a vertex, to change.
    #[inline]
    pub fn get_mut(&mut self, vertex: Vertex) -> &mut T {
        let slot = self.slot(vertex);
        self.at(slot)
    }
}
