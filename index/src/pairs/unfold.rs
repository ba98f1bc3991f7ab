//! Shortest paths from path-coherent pairs.
//!
//! The stem-cut of two vertices lies on a shortest path between them, and so cuts the question into two smaller ones.
//! Those are cut in turn, until only arcs are left.

use silcdb_engine::{Error, Result};

use super::{PairReader, StemCut};
use crate::network::{ArcReader, Facts};
use crate::{Vertex, WorkCounters};

/// What remains to be done. Steps wait on a stack in the heap, since cuts may nest as deep as the path is long.
enum Step {
    /// Find the way from the end of the path so far to a vertex.
    Coverage(Vertex),
    /// Lengthen the path by one arc.
    TakeArc { head: Vertex, weight: u64 },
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
        let mut here = from;
        let mut here_code = self.code(from)?;
        if here_code.component != self.code(to)?.component {
            return Ok(false);
        }
        let mut steps = vec![Step::Coverage(to)];
        let mut path_vertices = 1;
        // Each look-up finds another vertex or another arc of the path, so only a damaged oracle needs more.
        let mut look_ups_left = 2 * facts.vertices as usize;
        while let Some(step) = steps.pop() {
            match step {
                Step::TakeArc { head, weight } => {
                    here = head;
                    here_code = self.code(head)?;
                    path_vertices += 1;
                    visit(head, weight);
                }
                Step::Coverage(target) if target == here => {}
                Step::Coverage(target) => {
                    look_ups_left = look_ups_left.checked_sub(1).ok_or_else(lost)?;
                    let target_code = self.code(target)?;
                    let key = self.key(here_code, target_code).ok_or_else(lost)?;
                    let StemCut { vertex, arc } = self.find(key)?.stem_cut.ok_or_else(lost)?;
                    // The last step pushed is taken first: to the cut, across it, and on to the target.
                    steps.push(Step::Coverage(target));
                    let Some(index) = arc else {
                        steps.push(Step::Coverage(vertex));
                        continue;
                    };
                    let arc = arcs.nth(vertex, index)?;
                    let is_reversed = self.is_stored_reversed(here_code, target_code);
                    let [tail, head] = if is_reversed { [arc.head, vertex] } else { [vertex, arc.head] };
                    steps.extend([Step::TakeArc { head, weight: arc.weight }, Step::Coverage(tail)]);
                }
            }
        }
        work.vertices_visited.add(path_vertices);
        Ok(true)
    }
}
