//! Lower bounds on the distance between two vertices. Each obeys the triangle inequality, so that A* settles a vertex
//! only at its true distance.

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
        let straight_line = facts.grid.metric.squared(*from, *to).sqrt();
        // Weights need not be lengths. But no arc weighs less than this ratio of its straight line, so no path does.
        Distance::new(facts.least_ratio * straight_line)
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
    fn bound(&self, _: &Context, from: &LandmarkDistances, to: &LandmarkDistances) -> Distance {
        let (start, end) = oriented(self.direction, from, to);
        self.reader.bound(start, end)
    }
}
