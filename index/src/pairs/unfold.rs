//! Shortest paths from path-coherent pairs: each passage cuts the path in two, until only arcs are left.

use silcdb_engine::{Error, Result};

use super::{PairReader, Passage};
use crate::network::{ArcReader, Facts};
use crate::{Vertex, WorkCounters};

/// What remains to be done, on a stack in the heap.
enum Step {
    /// Find the way to a vertex.
    Reach(Vertex),
    /// Take an arc of this weight.
    Take(Vertex, u64),
}

impl PairReader {
    /// Calls `visit` with each vertex after `from` on a shortest path, and the weight of the arc to it.
    /// False if the two lie in different strong components.
    pub fn unfold(
        &mut self,
        facts: &Facts,
        arcs: &mut ArcReader,
        [from, to]: [Vertex; 2],
        work: &WorkCounters,
        mut visit: impl FnMut(Vertex, u64),
    ) -> Result<bool> {
        let lost = || Error::corrupt("the path-coherent pairs do not lead to their target");
        let (mut here, mut code, mut steps, mut taken) = (from, self.code(from)?, vec![Step::Reach(to)], 0);
        if code.component != self.code(to)?.component {
            return Ok(false);
        }
        // Each look-up finds another vertex or another arc of the path.
        let mut look_ups_left = 2 * facts.vertices as usize;
        while let Some(step) = steps.pop() {
            match step {
                Step::Take(vertex, weight) => {
                    (here, code, taken) = (vertex, self.code(vertex)?, taken + 1);
                    visit(vertex, weight);
                }
                Step::Reach(target) if target == here => {}
                Step::Reach(target) => {
                    look_ups_left = look_ups_left.checked_sub(1).ok_or_else(lost)?;
                    let goal = self.code(target)?;
                    let Passage { vertex, arc } =
                        self.find(self.key(code, goal).ok_or_else(lost)?)?.passage.ok_or_else(lost)?;
                    steps.push(step);
                    match arc.map(|index| arcs.nth(vertex, index)).transpose()? {
                        None => steps.push(Step::Reach(vertex)),
                        Some(arc) if self.is_symmetric && code < goal => {
                            steps.extend([Step::Take(vertex, arc.weight), Step::Reach(arc.head)])
                        }
                        Some(arc) => steps.extend([Step::Take(arc.head, arc.weight), Step::Reach(vertex)]),
                    }
                }
            }
        }
        work.vertices_visited.add(taken as u64 + 1);
        Ok(true)
    }
}
