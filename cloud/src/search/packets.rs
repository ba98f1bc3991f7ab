//! The tuned search: a *packet* of eight consecutive points goes through the octree together, one to a vector lane.
//!
//! A lane keeps its nearest candidates in order, by minima and maxima alone. For that, the number of a candidate takes
//! the place of the last bits of its squared distance. Where two such *keys* agree in all other bits, their order says
//! nothing, and that lane's neighbours are chosen again by exact distances and ids.
//!
//! There are no intrinsics here. Each operation is a loop over the lanes, which the compiler turns into the vector
//! instructions that the [`Kernel`] allows.

use silcdb_engine::{Kernel, Result};

use super::{Found, Goal, Task};
use crate::geometry::{Bounds, Point, gap, greater, lesser, sum_of_squares};
use crate::octree::{Block, Octree, Run, Walk};

/// Keeping a lane in order takes time in k for each candidate.
pub const GREATEST_K: usize = 256;
const LANES: usize = 8;
/// The packets of a block of at most so many points share one list of the blocks around it.
const POINTS_PER_UNIT: u32 = 512;
const NUMBER_MASK: u64 = (1 << 20) - 1;
/// The limits are brought up to date after so many candidates.
const CANDIDATES_PER_TURN: usize = 16;
/// So many keys pass through the lanes' lists together, which spares loading and storing those for each.
const KEYS_IN_STEP: usize = 4;

#[derive(Clone, Copy)]
#[repr(align(64))]
struct Lanes([f64; LANES]);

impl Lanes {
    const FAR: Self = Self([f64::MAX; LANES]);

    #[inline(always)]
    fn from_fn(value: impl Fn(usize) -> f64) -> Self {
        let mut lanes = Self::FAR;
        for lane in 0..LANES {
            lanes.0[lane] = value(lane);
        }
        lanes
    }

    /// Whether any lane is within its limit.
    #[inline(always)]
    fn any_within(&self, limits: &Self) -> bool {
        let mut any = false;
        for lane in 0..LANES {
            any |= self.0[lane] <= limits.0[lane];
        }
        any
    }
}

struct Packet {
    goal: Goal,
    axes: [Lanes; 3],
    /// Nothing whose square is greater can be a neighbour.
    limits: Lanes,
    /// The least keys in order: that of the point itself, those of k neighbours, and one more to show a tie. A search
    /// within a distance has none.
    nearest: Vec<Lanes>,
    /// Those of one turn's candidates, with room to fill up their last step.
    keys: [Lanes; CANDIDATES_PER_TURN + KEYS_IN_STEP],
    /// All that were within a lane's limit when they were met. The vector is longer, so that one more can be written.
    candidates: Vec<Point>,
    count: usize,
    pending: Vec<Block>,
    distances: u64,
}

impl Packet {
    #[inline(always)]
    fn start(&mut self, points: &[Point]) {
        // Lanes that are left over repeat the last point.
        for axis in 0..3 {
            self.axes[axis] = Lanes::from_fn(|lane| points[lane.min(points.len() - 1)].position[axis]);
        }
        self.limits = Lanes([self.goal.squared; LANES]);
        self.nearest.fill(Lanes::FAR);
        self.count = 0;
    }

    #[inline(always)]
    fn wants(&self, Bounds { low, high }: &Bounds) -> bool {
        let on = |axis: usize, lane: usize| gap([self.axes[axis].0[lane]; 2], [low[axis], high[axis]]);
        Lanes::from_fn(
            #[inline(always)]
            |lane| sum_of_squares([on(0, lane), on(1, lane), on(2, lane)]),
        )
        .any_within(&self.limits)
    }

    #[inline(always)]
    fn greatest_limit(&self) -> f64 {
        self.limits.0.into_iter().fold(0.0, greater)
    }

    #[inline(always)]
    fn scan(&mut self, run: Run<'_>) {
        if self.candidates.len() <= self.count + run.len() {
            self.candidates.resize(2 * (self.count + run.len()) + 1, Point::default());
        }
        self.distances += (run.len() * LANES) as u64;
        let [xs, ys, zs] = self.axes;
        for first in (0..run.len()).step_by(CANDIDATES_PER_TURN) {
            let mut kept = 0;
            // Each is written down, and counted only if it is wanted. A branch would often be mispredicted.
            for index in first..run.len().min(first + CANDIDATES_PER_TURN) {
                let candidate = run.point(index);
                let [x, y, z] = candidate.position;
                let squares = Lanes::from_fn(
                    #[inline(always)]
                    |lane| sum_of_squares([xs.0[lane] - x, ys.0[lane] - y, zs.0[lane] - z]),
                );
                let number = (self.count + kept) as u64 & NUMBER_MASK;
                self.keys[kept] = Lanes::from_fn(
                    #[inline(always)]
                    |lane| f64::from_bits(squares.0[lane].to_bits() & !NUMBER_MASK | number),
                );
                self.candidates[self.count + kept] = candidate;
                kept += usize::from(squares.any_within(&self.limits));
            }
            self.count += kept;
            if !self.goal.is_range() {
                self.insert(kept);
            }
        }
    }

    /// Puts the first so many keys into the lanes' lists.
    #[inline(always)]
    fn insert(&mut self, count: usize) {
        self.keys[count..][..KEYS_IN_STEP].fill(Lanes::FAR);
        for &(mut keys) in &self.keys.as_chunks::<KEYS_IN_STEP>().0[..count.div_ceil(KEYS_IN_STEP)] {
            // Each place keeps the lesser, and passes the greater on to the next.
            for place in &mut self.nearest {
                let mut held = *place;
                for key in &mut keys {
                    let least = Lanes::from_fn(
                        #[inline(always)]
                        |lane| lesser(held.0[lane], key.0[lane]),
                    );
                    *key = Lanes::from_fn(
                        #[inline(always)]
                        |lane| greater(held.0[lane], key.0[lane]),
                    );
                    held = least;
                }
                *place = held;
            }
        }
        // Rounding up keeps all that may tie with the k-th.
        let kth = self.nearest[self.goal.k];
        self.limits = Lanes::from_fn(
            #[inline(always)]
            |lane| f64::from_bits(kth.0[lane].to_bits() | NUMBER_MASK),
        );
    }

    /// Searches a block depth first. `centre` is among the packet's points.
    #[inline(always)]
    fn search(&mut self, octree: &mut Octree, block: Block, centre: &Bounds) -> Result<()> {
        self.pending.push(block);
        while let Some(block) = self.pending.pop() {
            if !self.wants(&block.bounds) {
                continue;
            }
            if block.is_leaf() {
                octree.runs(
                    block.slots_for(self.goal.k),
                    #[inline(always)]
                    |run| self.scan(run),
                )?;
                continue;
            }
            let start = self.pending.len();
            octree.children(&block, &mut self.pending)?;
            // The nearest child comes next, and brings the limits down for the others.
            let children = &mut self.pending[start..];
            let distance = |index: &usize| children[*index].bounds.least_squared(centre).to_bits();
            let nearest = (0..children.len()).min_by_key(distance).unwrap_or(0);
            children.swap(nearest, children.len() - 1);
        }
        Ok(())
    }

    /// One bit for each lane in which the keys do not tell the order.
    #[inline(always)]
    fn lanes_in_doubt(&self) -> u32 {
        if self.goal.is_range() || self.count as u64 > NUMBER_MASK {
            return u32::MAX;
        }
        let mut least_differences = [u64::MAX; LANES];
        for pair in self.nearest.windows(2) {
            for (lane, least) in least_differences.iter_mut().enumerate() {
                *least = (*least).min(pair[0].0[lane].to_bits() ^ pair[1].0[lane].to_bits());
            }
        }
        (0..LANES).map(|lane| u32::from(least_differences[lane] <= NUMBER_MASK) << lane).sum()
    }

    #[inline(always)]
    fn neighbours(&self, lane: usize, is_in_doubt: bool, point: &Point, found: &mut Vec<Found>) {
        let candidates = &self.candidates[..self.count];
        if is_in_doubt {
            return self.goal.choose(point, candidates, self.limits.0[lane], found);
        }
        found.clear();
        // Only a forged box can have hidden the point itself, and left a key that is no candidate's.
        let candidate =
            |key: &Lanes| candidates.get((key.0[lane].to_bits() & NUMBER_MASK) as usize).copied().unwrap_or(*point);
        found.extend(self.nearest[1..=self.goal.k].iter().map(|key| Found::new(point, candidate(key))));
    }
}

pub fn search(task: Task<'_>, kernel: Kernel) -> Result<()> {
    let Task { mut octree, goal, slots, cost, emit } = task;
    let mut packet = Packet {
        goal,
        axes: [Lanes::FAR; 3],
        limits: Lanes::FAR,
        nearest: vec![Lanes::FAR; if goal.is_range() { 0 } else { goal.k + 2 }],
        keys: [Lanes::FAR; CANDIDATES_PER_TURN + KEYS_IN_STEP],
        candidates: Vec::new(),
        count: 0,
        pending: Vec::new(),
        distances: 0,
    };
    let mut walk = Walk::new(octree.layout.root, slots, POINTS_PER_UNIT);
    let mut around = Vec::new();
    let mut found = Vec::new();
    let outcome = kernel.run(
        #[inline(always)]
        || {
            while let Some((unit, slots)) = walk.next(&mut octree)? {
                around.clear();
                around.push((0.0, unit));
                around.extend(walk.others().map(|other| (other.bounds.least_squared(&unit.bounds), *other)));
                around[1..].sort_unstable_by_key(|(squared, _)| squared.to_bits());
                for points in octree.points(slots)?.chunks(LANES) {
                    packet.start(points);
                    let centre = Bounds::of(points[points.len() / 2].position);
                    for &(squared, block) in &around {
                        if squared > packet.greatest_limit() {
                            break;
                        }
                        packet.search(&mut octree, block, &centre)?;
                    }
                    let in_doubt = packet.lanes_in_doubt();
                    for (lane, point) in points.iter().enumerate() {
                        packet.neighbours(lane, in_doubt >> lane & 1 == 1, point, &mut found);
                        if !emit(point, &found) {
                            return Ok(());
                        }
                    }
                }
            }
            Ok(())
        },
    );
    cost.distances += packet.distances;
    outcome
}
