//! The primitives of SILC, for those who build their own algorithms on them or want to watch them work.

use std::{fmt, ops::Range, sync::Arc};

use silcdb_index::geometry::Rectangle;
use silcdb_index::network::{Network, VertexReader};
use silcdb_index::silc::Colour;
use silcdb_index::{DistanceInterval, Portal, Vertex};

use super::route::proves_a_route;
use super::{Bounds, Searcher};
use crate::algorithms::silc::{DistanceEstimate, Refiner};
use crate::algorithms::{Context, route};
use crate::method::RefinementStep;
use crate::{Error, Index, Key, Location, Method, Query, Result};

/// A distance interval that can be tightened step by step. See [`Searcher::refinement`] for an example.
pub struct Refinement {
    context: Arc<Context>,
    refiner: Refiner,
    estimate: DistanceEstimate,
}

/// One block of a shortest-path quadtree. See [`Searcher::quadtree`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct QuadtreeBlock {
    /// The south-west and north-east corners of its cell. In a network that lies across the 180th meridian,
    /// longitudes east of it are counted on past 180.
    pub corners: [[f64; 2]; 2],
    /// The vertex by which the shortest paths into it leave the source, or `None` if there are none.
    pub next_vertex: Option<Key>,
}

impl Refinement {
    /// Bounds that hold the distance.
    pub fn bounds(&self) -> Bounds {
        Bounds::new(self.estimate.interval, self.context.facts().units)
    }

    /// Follows the path to its next junction, which never widens the bounds. False if they had already met.
    ///
    /// # Errors
    ///
    /// [`Error::Storage`](crate::Error::Storage) if a page cannot be read.
    pub fn refine(&mut self) -> Result<bool> {
        Ok(!self.estimate.interval.is_exact() && self.refiner.refine(&self.context, &mut self.estimate)?)
    }

    /// The exact distance: in one step if there are labels, and otherwise by refining to the end.
    ///
    /// ```
    /// # let searcher = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/doc_database.rs")).searcher();
    /// assert_eq!(searcher.refinement(1, 3)?.unwrap().finish()?, 1050.0);
    /// # Ok::<(), silcdb::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::Storage`](crate::Error::Storage) if a page cannot be read.
    pub fn finish(mut self) -> Result<f64> {
        if self.context.state.has(Index::Labels) {
            self.refiner = Refiner::new(&self.context, RefinementStep::ToTarget)?;
        }
        self.refiner.finish(&self.context, &mut self.estimate)?;
        Ok(self.bounds().upper)
    }
}

impl fmt::Debug for Refinement {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Refinement").field(&self.bounds()).finish()
    }
}

/// The number of vertices whose Morton code `is_before`.
fn count_before(
    vertices: &mut VertexReader,
    count: u32,
    is_before: impl Fn(u64) -> bool,
) -> silcdb_engine::Result<u32> {
    let mut low = 0;
    let mut high = count;
    while low < high {
        let middle = low.midpoint(high);
        if is_before(vertices.position(Vertex(middle))?.morton()) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    Ok(low)
}

impl Searcher {
    fn require_silc(&self) -> Result<()> {
        self.state().check(Query::Distance, Method::Silc)
    }

    fn refiner(&self) -> Result<Refiner> {
        self.require_silc()?;
        Ok(Refiner::new(&self.context, RefinementStep::NextJunction)?)
    }

    /// The vertex after `from` on the shortest path to `to`. `None` if there is no path, or the two are one.
    ///
    /// Each call starts afresh at `from`. Where there are turn rules, a chain of calls may therefore take a turn that
    /// [`Searcher::path`] would not.
    ///
    /// ```
    /// # let searcher = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/doc_database.rs")).searcher();
    /// assert_eq!(searcher.next_vertex(1, 3)?, Some(2.into()));
    /// # Ok::<(), silcdb::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::MissingIndex`](crate::Error::MissingIndex) without SILC, and otherwise those of [any
    /// query](Searcher#how-queries-fail).
    pub fn next_vertex(&self, from: impl Into<Key>, to: impl Into<Key>) -> Result<Option<Key>> {
        let mut refiner = self.refiner()?;
        let from = self.place_of_key(&from.into())?;
        let to = self.place_of_key(&to.into())?;
        let network = self.context.network();
        let reader = &self.context.reader;
        let Some((from, to)) = from.as_vertex().zip(to.as_vertex()) else {
            // Only the whole paths show which copies of the two serve best.
            let path = route::path(&self.context, Method::Silc.algorithm(), &from, &to)?;
            let next = path.and_then(|(_, vertices)| vertices.get(1).copied());
            return Ok(next.map(|next| network.keys(reader).key(next)).transpose()?);
        };
        let mut vertices = network.vertices(reader);
        if from == to || vertices.weak_component(from)? != vertices.weak_component(to)? {
            return Ok(None);
        }
        let Some(next) = refiner.next_vertex(&self.context, from, to)? else { return Ok(None) };
        Ok(Some(network.keys(reader).key(next)?))
    }

    /// The first finite distance interval between two locations, or `None` if there is no path.
    ///
    /// ```
    /// # let searcher = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/doc_database.rs")).searcher();
    /// let mut refinement = searcher.refinement(1, 3)?.unwrap();
    /// while refinement.refine()? {
    ///     println!("{:?}", refinement.bounds());
    /// }
    /// assert_eq!(refinement.bounds().lower, 1050.0);
    /// # Ok::<(), silcdb::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::MissingIndex`](crate::Error::MissingIndex) without SILC, and otherwise those of [any
    /// query](Searcher#how-queries-fail).
    pub fn refinement(&self, from: impl Into<Location>, to: impl Into<Location>) -> Result<Option<Refinement>> {
        let mut refiner = self.refiner()?;
        let from = self.site(&from.into())?;
        let to = self.site(&to.into())?;
        let estimate = refiner.estimate_until(&self.context, &from, &to, proves_a_route)?;
        Ok(estimate.map(|estimate| Refinement { context: self.context.clone(), refiner, estimate }))
    }

    /// Bounds on the distance from a vertex to each reachable vertex of a block: the smallest quadtree cell that
    /// holds both `corners`. `None` means that no vertex of the block can be reached.
    ///
    /// ```
    /// # let searcher = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/doc_database.rs")).searcher();
    /// // This block holds vertex 3 alone.
    /// let bounds = searcher.block_bounds(1, [[1000.0, 0.0], [1000.0, 0.0]])?.unwrap();
    /// assert!(bounds.lower <= 1050.0 && 1050.0 <= bounds.upper);
    /// # Ok::<(), silcdb::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::MissingIndex`](crate::Error::MissingIndex) without SILC, and otherwise those of [any
    /// query](Searcher#how-queries-fail).
    pub fn block_bounds(&self, from: impl Into<Key>, corners: [[f64; 2]; 2]) -> Result<Option<Bounds>> {
        self.require_silc()?;
        let from = self.place_of_key(&from.into())?;
        let network = self.context.network();
        let reader = &self.context.reader;
        let [a, b] = corners.map(|corner| network.facts.grid.to_grid(corner).morton());
        let cell = Rectangle::cell(a, b);
        // Vertices are numbered in Morton order, so those of a cell are a range.
        let mut vertices = network.vertices(reader);
        let start = count_before(&mut vertices, network.facts.vertices, |code| code < cell.low.morton())?;
        let end = count_before(&mut vertices, network.facts.vertices, |code| code <= cell.high.morton())?;
        if start >= end {
            return Ok(None);
        }
        let mut quadtrees = self.state().silc()?.reader(network, reader);
        let mut intervals = Vec::new();
        for exit in from.exits() {
            intervals.extend(quadtrees.region_interval(exit.vertex, [Vertex(start), Vertex(end - 1)], cell)?);
        }
        Ok(intervals.into_iter().reduce(DistanceInterval::hull).map(|interval| Bounds::new(interval, self.units())))
    }

    /// The shortest-path quadtree of a vertex, in Morton order, as far as the radius of the index.
    ///
    /// ```
    /// # let searcher = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/doc_database.rs")).searcher();
    /// let blocks = searcher.quadtree(2)?;
    /// let next: Vec<_> = blocks.into_iter().filter_map(|block| block.next_vertex).collect();
    /// assert_eq!(next, [1.into(), 3.into()]);
    /// # Ok::<(), silcdb::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::MissingIndex`](crate::Error::MissingIndex) without SILC, and otherwise those of [any
    /// query](Searcher#how-queries-fail). [`Error::InvalidArgument`] for a vertex beside a turn rule or a barrier that
    /// has a quadtree for each way out.
    pub fn quadtree(&self, source: impl Into<Key>) -> Result<Vec<QuadtreeBlock>> {
        self.require_silc()?;
        let key = source.into();
        let [Portal { vertex: source, .. }] = self.place_of_key(&key)?.exits().collect::<Vec<_>>()[..] else {
            let expected =
                "one with a single quadtree, where this has one for each way out because of a turn rule or a barrier";
            return Err(Error::invalid("the vertex", key, expected));
        };
        let network = self.context.network();
        let reader = &self.context.reader;
        let blocks = self.state().silc()?.reader(network, reader).blocks(source)?;
        let mut vertices = network.vertices(reader);
        let mut arcs = network.arcs(reader);
        let mut keys = network.keys(reader);
        let mut described = Vec::with_capacity(blocks.len());
        for (index, block) in blocks.iter().enumerate() {
            let next_vertex = match block.colour() {
                Colour::FirstEdge(edge) => Some(keys.key(arcs.nth(source, edge)?.head)?),
                Colour::Unreachable => None,
                Colour::Beyond => continue,
            };
            let end = blocks.get(index + 1).map_or(network.facts.vertices, |next| next.first.0);
            let mut first = block.first.0;
            while first < end {
                let cell = largest_cell(network, &mut vertices, first..end)?;
                let corners = [cell.low, cell.high].map(|at| network.facts.grid.unproject(at.into()));
                described.push(QuadtreeBlock { corners, next_vertex: next_vertex.clone() });
                // Only where rules of the road cut vertices off may a block go on past its first cell.
                first = if network.has_copies() { first_beyond(&mut vertices, cell, first..end)? } else { end };
            }
        }
        Ok(described)
    }
}

fn morton(vertices: &mut VertexReader, vertex: u32) -> Result<u64> {
    Ok(vertices.position(Vertex(vertex))?.morton())
}

/// The largest cell that holds the first of a run of vertices, and neither the vertex before the run nor the one after.
fn largest_cell(network: &Network, vertices: &mut VertexReader, run: Range<u32>) -> Result<Rectangle> {
    let first = morton(vertices, run.start)?;
    let neighbours =
        run.start.checked_sub(1).into_iter().chain(Some(run.end).filter(|&end| end < network.facts.vertices));
    let outside = neighbours.map(|vertex| morton(vertices, vertex)).collect::<Result<Vec<u64>>>()?;
    // Of the two, the one whose code shares the longer prefix confines the cell more.
    Ok(match outside.into_iter().min_by_key(|other| other ^ first) {
        Some(nearest) => Rectangle::quadrant_apart(first, nearest),
        None => Rectangle::cell(0, network.facts.corner.morton()),
    })
}

/// The first vertex of a run that lies beyond the cell of its start, or else the end of the run.
fn first_beyond(vertices: &mut VertexReader, cell: Rectangle, run: Range<u32>) -> Result<u32> {
    let mut candidates = run.start + 1..run.end;
    while !candidates.is_empty() {
        let middle = candidates.start.midpoint(candidates.end);
        if morton(vertices, middle)? <= cell.high.morton() {
            candidates.start = middle + 1;
        } else {
            candidates.end = middle;
        }
    }
    Ok(candidates.start)
}
