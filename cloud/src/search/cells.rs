//! The MapReduce form (section 7.7). MAP sends each point to every cell within ε of it. REDUCE compares the points that
//! a cell has been sent, and reports the neighbourhoods of its own.
//!
//! The octree is the sort between the two: a cell is one of its blocks, and asks it for the points that MAP would send.

use silcdb_engine::Result;

use super::Task;
use super::browse::Browser;
use crate::geometry::{Bounds, Point};
use crate::octree::{Octree, Walk};

/// REDUCE takes time in the square of this, and smaller cells get more of their points from others.
const POINTS_PER_CELL: u32 = 1024;
/// A cell that would be sent more, as one of far outliers would, leaves all its points to the octree.
const MOST_SENT: usize = 1 << 16;
/// For k neighbours, ε is the median k-th distance of so many of a cell's points, times a margin.
const SAMPLES: usize = 5;
const MARGIN: f64 = 1.6;

/// The points within a distance of a cell's own, unless they are too many.
fn map(octree: &mut Octree, cell: &Bounds, squared: f64, k: usize) -> Result<Option<Vec<Point>>> {
    let mut sent = Vec::new();
    let mut pending = vec![octree.layout.root];
    while let Some(block) = pending.pop() {
        if block.bounds.least_squared(cell) > squared {
            continue;
        }
        if !block.is_leaf() {
            octree.children(&block, &mut pending)?;
        } else if sent.len() + block.slots_for(k).len() > MOST_SENT {
            return Ok(None);
        } else {
            octree.for_each_point(block.slots_for(k), |point| {
                sent.extend((Bounds::of(point.position).least_squared(cell) <= squared).then_some(point));
            })?;
        }
    }
    Ok(Some(sent))
}

pub fn search(task: Task<'_>) -> Result<()> {
    let Task { mut octree, goal, slots, cost, emit } = task;
    let mut walk = Walk::new(octree.layout.root, slots, POINTS_PER_CELL);
    let mut found = Vec::new();
    while let Some((_, slots)) = walk.next(&mut octree)? {
        let own = octree.points(slots)?;
        let cell = own.iter().map(|point| Bounds::of(point.position)).fold(Bounds::of(own[0].position), Bounds::with);
        let mut squares = [goal.squared; SAMPLES];
        if !goal.is_range() {
            for (sample, squared) in squares.iter_mut().enumerate() {
                let point = own[sample * own.len() / SAMPLES];
                cost.distances += Browser::new(&mut octree, point, None).collect_into(goal, &mut found)?;
                *squared = found.last().map_or(0.0, |kth| kth.squared * MARGIN * MARGIN);
            }
            squares.sort_unstable_by(f64::total_cmp);
        }
        let squared = squares[SAMPLES / 2];
        let sent = map(&mut octree, &cell, squared, goal.k)?;
        // A pile sends only its first points to others, but is all sent to its own cell.
        cost.replicated_points += sent.as_ref().map_or(0, Vec::len).max(own.len()) as u64;
        for point in &own {
            if let Some(sent) = &sent {
                goal.choose(point, sent, squared, &mut found);
                cost.distances += sent.len() as u64;
            }
            if sent.is_none() || (!goal.is_range() && found.len() < goal.k) {
                cost.distances += Browser::new(&mut octree, *point, None).collect_into(goal, &mut found)?;
                cost.completions += 1;
            }
            if !emit(point, &found) {
                return Ok(());
            }
        }
    }
    Ok(())
}
