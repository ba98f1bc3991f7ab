//! Lower bounds on the distance between two vertices.

use silcdb_engine::Result;
use silcdb_index::geometry::Point;
use silcdb_index::landmarks::{LandmarkDistances, LandmarkReader};
use silcdb_index::network::VertexReader;
use silcdb_index::{Direction, Distance, Vertex};

use crate::algorithms::Context;
use crate::algorithms::portals::oriented;

pub trait Heuristic: Send + 'static {
    /// What a bound needs to know of a vertex: its position on the map, or among the landmarks.
    type Position: Copy + Send;

    fn read_position(&mut self, vertex: Vertex) -> Result<Self::Position>;

    fn bound(&self, context: &Context, from: &Self::Position, to: &Self::Position) -> Distance;

    /// The same if that is less than the last argument, and otherwise any bound that is not.
    #[inline]
    fn bound_up_to(&self, context: &Context, from: &Self::Position, to: &Self::Position, _: Distance) -> Distance {
        self.bound(context, from, to)
    }

    /// The most by which any bound from the second vertex is less than the same from the first, if that is cheap to
    /// work out. A bound that has no such answer must obey the triangle inequality, so that the distance between the
    /// two will do.
    #[inline]
    fn greatest_fall(&self, _: &Context, _: &Self::Position, _: &Self::Position) -> Option<Distance> {
        None
    }
}

/// No bound at all, which reads no page.
pub struct NoHeuristic;

impl Heuristic for NoHeuristic {
    type Position = ();

    fn read_position(&mut self, _: Vertex) -> Result<()> {
        Ok(())
    }

    fn bound(&self, _: &Context, (): &(), (): &()) -> Distance {
        Distance::ZERO
    }
}

/// The straight line.
impl Heuristic for VertexReader {
    type Position = Point;

    #[inline]
    fn read_position(&mut self, vertex: Vertex) -> Result<Point> {
        self.position(vertex)
    }

    #[inline]
    fn bound(&self, context: &Context, from: &Point, to: &Point) -> Distance {
        let facts = context.facts();
        Distance::new(facts.line.least_weight(facts.grid.metric.squared(*from, *to).sqrt()))
    }

    #[inline]
    fn greatest_fall(&self, context: &Context, from: &Point, to: &Point) -> Option<Distance> {
        let facts = context.facts();
        Some(Distance::new(facts.line.greatest_fall(facts.grid.metric.squared(*from, *to).sqrt())))
    }
}

/// The landmarks' bound, which unlike the straight line depends on the direction of the search.
pub struct LandmarkBound {
    pub reader: LandmarkReader,
    pub direction: Direction,
}

impl Heuristic for LandmarkBound {
    type Position = LandmarkDistances;

    #[inline]
    fn read_position(&mut self, vertex: Vertex) -> Result<LandmarkDistances> {
        self.reader.distances(vertex)
    }

    #[inline]
    fn bound(&self, context: &Context, from: &LandmarkDistances, to: &LandmarkDistances) -> Distance {
        let (start, end) = oriented(self.direction, from, to);
        self.reader.bound(start, end, &context.work)
    }

    /// The alpha-beta pruning of section V of the paper.
    #[inline]
    fn bound_up_to(&self, context: &Context, from: &Self::Position, to: &Self::Position, enough: Distance) -> Distance {
        let (start, end) = oriented(self.direction, from, to);
        self.reader.bound_up_to(start, end, enough, &context.work)
    }
}
