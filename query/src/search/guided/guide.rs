//! Lower bounds on the distance between two vertices. Each obeys the triangle inequality, as A* needs.

use silcdb_engine::Result;
use silcdb_index::geometry::Point;
use silcdb_index::landmarks::{LandmarkDistances, LandmarkReader};
use silcdb_index::network::VertexReader;
use silcdb_index::{Distance, Vertex};

use crate::search::Context;

pub trait Guide: Send + 'static {
    /// What a bound needs to know of a vertex.
    type Mark: Copy + Send;

    fn mark(&mut self, vertex: Vertex) -> Result<Self::Mark>;

    fn bound(&self, context: &Context, from: &Self::Mark, to: &Self::Mark) -> Distance;
}

/// No bound at all.
impl Guide for () {
    type Mark = ();

    fn mark(&mut self, _: Vertex) -> Result<()> {
        Ok(())
    }

    fn bound(&self, _: &Context, (): &(), (): &()) -> Distance {
        Distance::ZERO
    }
}

/// The straight line.
impl Guide for VertexReader {
    type Mark = Point;

    #[inline]
    fn mark(&mut self, vertex: Vertex) -> Result<Point> {
        self.position(vertex)
    }

    #[inline]
    fn bound(&self, context: &Context, from: &Point, to: &Point) -> Distance {
        let facts = context.facts();
        Distance::new(facts.least_ratio * facts.grid.metric.squared(*from, *to).sqrt())
    }
}

impl Guide for LandmarkReader {
    type Mark = LandmarkDistances;

    #[inline]
    fn mark(&mut self, vertex: Vertex) -> Result<LandmarkDistances> {
        self.distances(vertex)
    }

    #[inline]
    fn bound(&self, _: &Context, from: &LandmarkDistances, to: &LandmarkDistances) -> Distance {
        LandmarkReader::bound(self, from, to)
    }
}
