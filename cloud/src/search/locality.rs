//! The locality of a leaf (Algorithm 15), and the neighbourhoods of its points from that (Algorithm 17).

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use silcdb_engine::Result;

use super::{Found, Goal, Task};
use crate::geometry::{Bounds, Point, Position, minus};
use crate::octree::{Block, Octree, Walk};

/// The leaves that hold the neighbours of all points of one leaf.
pub struct Locality {
    pub leaves: Vec<Block>,
    /// PRUNEDLIST: blocks that hold all other points.
    pub pruned: Vec<Block>,
    /// The square of PRUNEDIST. All those are further from the leaf.
    pub squared: f64,
}

impl Locality {
    pub fn of(octree: &mut Octree, leaf: &Block, goal: Goal) -> Result<Self> {
        let squared = if goal.is_range() { goal.squared } else { prune_distance(octree, leaf, goal.k)? };
        let mut leaves = Vec::new();
        let pruned = octree.leaves_near(&leaf.bounds, squared, |leaf| leaves.push(leaf))?;
        Ok(Self { leaves, pruned, squared })
    }
}

/// Takes leaves in the order of their MAXDIST until they hold more than k points, and returns the square of the last.
fn prune_distance(octree: &mut Octree, query: &Block, k: usize) -> Result<f64> {
    // An inner block is queued by its MINDIST, which no MAXDIST within it is below.
    let key = |block: &Block| {
        if block.is_leaf() {
            block.bounds.greatest_squared(&query.bounds)
        } else {
            block.bounds.least_squared(&query.bounds)
        }
    };
    let mut blocks = vec![octree.layout.root];
    let mut queue = BinaryHeap::from([Reverse((key(&blocks[0]).to_bits(), 0))]);
    let mut points = 0;
    while let Some(Reverse((squared, index))) = queue.pop() {
        let block = blocks[index];
        if block.is_leaf() {
            points += block.count as usize;
            if points > k {
                return Ok(f64::from_bits(squared));
            }
        } else {
            let start = blocks.len();
            octree.children(&block, &mut blocks)?;
            queue.extend((start..blocks.len()).map(|index| Reverse((key(&blocks[index]).to_bits(), index))));
        }
    }
    Ok(f64::MAX)
}

/// The bounding box of a neighbourhood: a cube around its point, by the square of half its side.
#[derive(Clone, Copy)]
struct Cube {
    centre: Position,
    squared: f64,
}

impl Cube {
    fn spans(&self, offsets: Position) -> bool {
        offsets.iter().all(|offset| offset * offset <= self.squared)
    }

    fn holds(&self, point: &Point) -> bool {
        self.spans(minus(self.centre, point.position))
    }

    fn meets(&self, block: &Block) -> bool {
        self.spans(block.bounds.gaps(&Bounds::of(self.centre)))
    }
}

/// The square of the distance within which all wanted neighbours lie, as far as some candidates show. Those may
/// include the point itself.
fn reach(goal: Goal, point: &Point, candidates: &[Found], found: &mut Vec<Found>) -> f64 {
    found.clear();
    found.extend(candidates.iter().filter(|other| other.squared <= goal.squared && other.point.id != point.id));
    goal.keep_nearest(found);
    if found.len() == goal.k { found.last().map_or(0.0, |kth| kth.squared) } else { goal.squared }
}

pub fn search(task: Task<'_>) -> Result<()> {
    let Task { mut octree, goal, slots, cost, emit } = task;
    let mut walk = Walk::new(octree.layout.root, slots, 0);
    let mut found = Vec::new();
    while let Some((leaf, slots)) = walk.next(&mut octree)? {
        let mut locality = Locality::of(&mut octree, &leaf, goal)?;
        // The cube of the point before, and all points of the locality that lie in it.
        let mut before: Option<Cube> = None;
        let mut inside: Vec<Found> = Vec::new();
        for point in octree.points(slots)? {
            cost.locality_blocks += locality.leaves.len() as u64;
            inside.iter_mut().for_each(|known| *known = Found::new(&point, known.point));
            let mut cube = Cube { centre: point.position, squared: reach(goal, &point, &inside, &mut found) };
            if before.is_none() {
                // The first point has nothing to start from, so it takes the nearest leaves first.
                locality
                    .leaves
                    .sort_by_cached_key(|leaf| leaf.bounds.least_squared(&Bounds::of(point.position)).to_bits());
            }
            // What the new cube has beyond the old one is found by comparing coordinates alone.
            let mut next_look = goal.k;
            for leaf in &locality.leaves {
                if !cube.meets(leaf) {
                    continue;
                }
                octree.for_each_point(leaf.slots_for(goal.k), |other| {
                    if cube.holds(&other) && !before.is_some_and(|before| before.holds(&other)) {
                        inside.push(Found::new(&point, other));
                    }
                })?;
                if before.is_none() && inside.len() > next_look {
                    cube.squared = reach(goal, &point, &inside, &mut found);
                    next_look = 2 * inside.len();
                }
            }
            cost.distances += inside.len() as u64;
            cube.squared = reach(goal, &point, &inside, &mut found);
            inside.retain(|other| cube.holds(&other.point));
            before = Some(cube);
            if !emit(&point, &found) {
                return Ok(());
            }
        }
    }
    Ok(())
}
