//! Shortest paths by first edges: each vertex's quadtree names the next vertex (Algorithm 3).

use silcdb_engine::Result;
use silcdb_index::silc::FirstEdge;
use silcdb_index::{Vertex, geometry::Point};

use super::refiner::{Refiner, lost_path};
use crate::algorithms::{Context, oracles};

impl Refiner {
    /// The vertices of the shortest path between two vertices of one weak component.
    pub fn path(&mut self, context: &Context, from: Vertex, to: Vertex) -> Result<Option<Vec<Vertex>>> {
        // A longer path would pass some vertex twice, so in a damaged file the walk could go on for ever.
        let most_vertices = context.facts().vertices as usize;
        let mut path = vec![from];
        let mut at = from;
        while at != to {
            match self.first_edge(at, to)? {
                Some(FirstEdge::Known { edge, .. }) => path.push(self.arcs.nth(at, edge)?.head),
                Some(FirstEdge::Beyond) if at == from => return oracles::path_by_hierarchy(context, from, to),
                None if at == from => return Ok(None),
                // Each step comes nearer to the target, so it cannot pass out of reach or out of the radius.
                Some(FirstEdge::Beyond) | None => return Err(lost_path()),
            }
            // Along a chain there is one way on, and no quadtree need be read.
            while let [.., before, last] = path[..]
                && last != to
                && path.len() <= most_vertices
                && let Some(next) = self.only_way_on(before, last)?
            {
                path.push(next);
            }
            if path.len() > most_vertices {
                return Err(lost_path());
            }
            at = path[path.len() - 1];
        }
        context.work.vertices_visited.add(path.len() as u64);
        Ok(Some(path))
    }

    /// The vertex after `from` on the shortest path to another vertex of its weak component.
    pub fn next_vertex(&mut self, context: &Context, from: Vertex, to: Vertex) -> Result<Option<Vertex>> {
        Ok(match self.first_edge(from, to)? {
            Some(FirstEdge::Known { edge, .. }) => Some(self.arcs.nth(from, edge)?.head),
            Some(FirstEdge::Beyond) => {
                let path = oracles::path_by_hierarchy(context, from, to)?;
                path.and_then(|path| path.get(1).copied())
            }
            None => None,
        })
    }

    #[inline]
    fn first_edge(&mut self, from: Vertex, to: Vertex) -> Result<Option<FirstEdge>> {
        // The target's position serves only the interval, which is not wanted here, so it is not read.
        Ok(self.silc.look_up(from, to, Point::default())?.map(|lookup| lookup.first_edge))
    }

    /// The one neighbour of `at` other than `before`, if it has exactly one. A shortest path never turns back.
    #[inline]
    fn only_way_on(&mut self, before: Vertex, at: Vertex) -> Result<Option<Vertex>> {
        let mut ways_on = 0;
        let mut next = at;
        self.arcs.for_each(at, |arc| {
            if arc.head != before {
                ways_on += 1;
                next = arc.head;
            }
        })?;
        Ok((ways_on == 1).then_some(next))
    }
}
