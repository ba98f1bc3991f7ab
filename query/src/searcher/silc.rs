//! The primitives of SILC, for those who build their own algorithms on them or want to watch them work.

use std::{fmt, sync::Arc};

use silcdb_index::geometry::Rectangle;
use silcdb_index::network::VertexReader;
use silcdb_index::silc::Colour;
use silcdb_index::{Distance, DistanceInterval, Vertex};

use super::{Bounds, Searcher};
use crate::search::Context;
use crate::search::gauge::{Estimate, Gauge};
use crate::{Index, Key, Location, Method, Query, Result};

/// A distance interval that can be tightened step by step. See [`Searcher::refinement`].
pub struct Refinement {
    context: Arc<Context>,
    gauge: Gauge,
    estimate: Estimate,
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
    pub fn refine(&mut self) -> Result<bool> {
        Ok(!self.estimate.interval.is_exact() && self.gauge.refine(&self.context, &mut self.estimate)?)
    }

    /// The exact distance: in one step if there are labels, and otherwise by refining to the end.
    pub fn finish(mut self) -> Result<f64> {
        if self.context.state.has(Index::Labels) {
            self.gauge = Gauge::new(&self.context, Method::SilcLabels)?;
        }
        self.gauge.finish(&self.context, &mut self.estimate)?;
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
    let (mut low, mut high) = (0, count);
    while low < high {
        let middle = low.midpoint(high);
        (low, high) =
            if is_before(vertices.position(Vertex(middle))?.morton()) { (middle + 1, high) } else { (low, middle) };
    }
    Ok(low)
}

impl Searcher {
    fn gauge(&self) -> Result<Gauge> {
        self.state().check(Query::Distance, Method::Silc)?;
        Ok(Gauge::new(&self.context, Method::Silc)?)
    }

    /// The vertex after `from` on the shortest path to `to`. `None` if there is no path, or the two are one.
    pub fn next_vertex(&self, from: impl Into<Key>, to: impl Into<Key>) -> Result<Option<Key>> {
        let (mut gauge, network, reader) = (self.gauge()?, self.context.network(), &self.context.reader);
        let (from, to, mut vertices) = (self.vertex(&from.into())?, self.vertex(&to.into())?, network.vertices(reader));
        if from == to || vertices.weak_component(from)? != vertices.weak_component(to)? {
            return Ok(None);
        }
        Ok(gauge.next_vertex(&self.context, from, to)?.map(|next| network.keys(reader).key(next)).transpose()?)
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
    pub fn refinement(&self, from: impl Into<Location>, to: impl Into<Location>) -> Result<Option<Refinement>> {
        let mut gauge = self.gauge()?;
        let Some(mut estimate) = gauge.estimate(&self.site(&from.into())?, &self.site(&to.into())?)? else {
            return Ok(None);
        };
        // Only a finite bound proves that there is a path.
        while estimate.interval.upper == Distance::INFINITE && gauge.refine(&self.context, &mut estimate)? {}
        Ok((!estimate.is_unreachable()).then(|| Refinement { context: self.context.clone(), gauge, estimate }))
    }

    /// Bounds on the distance from a vertex to each reachable vertex of a block: the smallest quadtree cell that
    /// holds both `corners`. `None` means that no vertex of the block can be reached.
    pub fn block_bounds(&self, from: impl Into<Key>, corners: [[f64; 2]; 2]) -> Result<Option<Bounds>> {
        self.state().check(Query::Distance, Method::Silc)?;
        let (network, reader, from) = (self.context.network(), &self.context.reader, self.vertex(&from.into())?);
        let [a, b] = corners.map(|corner| network.facts.grid.to_grid(corner).morton());
        let (cell, mut vertices, count) = (Rectangle::cell(a, b), network.vertices(reader), network.facts.vertices);
        let start = count_before(&mut vertices, count, |code| code < cell.low.morton())?;
        let end = count_before(&mut vertices, count, |code| code <= cell.high.morton())?;
        let mut interval = None::<DistanceInterval>;
        if start < end {
            interval = self.state().silc()?.reader(network, reader).block_interval(
                from,
                [Vertex(start), Vertex(end - 1)],
                cell,
            )?;
        }
        Ok(interval.map(|interval| Bounds::new(interval, self.units())))
    }

    /// The shortest-path quadtree of a vertex, in Morton order, as far as the radius of the index.
    pub fn quadtree(&self, source: impl Into<Key>) -> Result<Vec<QuadtreeBlock>> {
        self.state().check(Query::Distance, Method::Silc)?;
        let (network, reader, source) = (self.context.network(), &self.context.reader, self.vertex(&source.into())?);
        let blocks = self.state().silc()?.reader(network, reader).blocks(source)?;
        let (mut vertices, mut arcs, mut keys) = (network.vertices(reader), network.arcs(reader), network.keys(reader));
        let mut code = |vertex: u32| vertices.position(Vertex(vertex)).map(|position| position.morton());
        let mut described = Vec::with_capacity(blocks.len());
        for (index, block) in blocks.iter().enumerate() {
            // A block is the largest cell that holds neither the vertex before it nor the next block.
            let (first, before) = (code(block.first.0)?, block.first.0.checked_sub(1));
            let outside = before.into_iter().chain(blocks.get(index + 1).map(|next| next.first.0));
            let outside = outside.map(&mut code).collect::<Result<Vec<u64>, _>>()?;
            let cell = match outside.into_iter().min_by_key(|other| other ^ first) {
                Some(nearest) => Rectangle::quadrant_apart(first, nearest),
                None => Rectangle::cell(0, network.facts.corner.morton()),
            };
            let next_vertex = match block.colour() {
                Colour::FirstEdge(edge) => Some(keys.key(arcs.nth(source, edge)?.head)?),
                Colour::Unreachable => None,
                Colour::Beyond => continue,
            };
            described.push(QuadtreeBlock {
                corners: [cell.low, cell.high].map(|at| network.facts.grid.unproject(at.into())),
                next_vertex,
            });
        }
        Ok(described)
    }
}
