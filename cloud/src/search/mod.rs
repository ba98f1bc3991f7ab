//! Finding the neighbourhood of every point.
//!
//! The points are taken in Morton order, in *tasks* of consecutive slots, so that one search reads the pages that the
//! one before has read. A neighbourhood is ordered by distance and then by id. So it is the same by every method.

mod browse;
mod cells;
mod locality;
mod packets;

use std::cmp::Ordering;
use std::ops::Range;

pub use browse::Browser;
use rayon::prelude::*;
use silcdb_engine::Result as StorageResult;

use crate::geometry::{Point, squared_distance};
use crate::octree::Octree;
use crate::{Cloud, Cost, Error, Result, require};

/// The neighbours that a task should find, and those after which it stops early. They bound its memory.
const NEIGHBOURS_PER_TASK: usize = 1 << 16;
const MOST_POINTS_PER_TASK: usize = 8192;
const TASKS_PER_THREAD: usize = 8;

/// Which neighbours of each point are wanted. No point is its own neighbour, but an equal one is.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Wanted {
    /// So many, or all others if there are fewer. Of several at one distance, those with lesser numbers come first.
    Nearest(usize),
    /// All that are no further than this.
    Within(f64),
}

/// How neighbourhoods are found.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// Eight neighbouring points search together, one to a vector lane. For over 256 neighbours it is `Locality`.
    #[default]
    Auto,
    /// Each leaf's locality is built, and each point starts from the neighbourhood of the one before (Algorithm 17).
    Locality,
    /// Each point browses its leaf's locality by distance (Algorithm 16).
    Incremental,
    /// Each point has a best-first search of its own from the root.
    BestFirst,
    /// Points are sent to the cells near them, and each cell compares all that it gets (section 7.7).
    MapReduce,
}

impl Method {
    /// Each with its name.
    pub const NAMED: [(&'static str, Self); 5] = [
        ("auto", Self::Auto),
        ("locality", Self::Locality),
        ("incremental", Self::Incremental),
        ("best-first", Self::BestFirst),
        ("map-reduce", Self::MapReduce),
    ];
}

/// The neighbours of one point, nearest first.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Neighbourhood<'a> {
    /// Its number.
    pub point: u32,
    /// Theirs.
    pub neighbours: &'a [u32],
    pub(crate) squares: &'a [f64],
}

impl Neighbourhood<'_> {
    /// One for each neighbour.
    pub fn distances(&self) -> impl Iterator<Item = f64> {
        self.squares.iter().map(|squared| squared.sqrt())
    }
}

/// What is wanted, as the methods take it: at most `k`, and none whose square is over `squared`. Only one of them
/// binds.
#[derive(Clone, Copy)]
pub(crate) struct Goal {
    pub k: usize,
    pub squared: f64,
}

impl Goal {
    pub fn new(wanted: Wanted, points: u32) -> Result<Self> {
        match wanted {
            Wanted::Nearest(k) => {
                require(k > 0, || "k is 0; ask for at least one neighbour".to_owned())?;
                Ok(Self { k: k.min(points as usize - 1), squared: f64::MAX })
            }
            Wanted::Within(distance) => {
                require(distance >= 0.0, || format!("the distance is {distance}; give zero or more"))?;
                // The greatest square whose root, as it is reported, is within the distance.
                let mut squared = (distance * distance).min(f64::MAX);
                while squared.sqrt() > distance {
                    squared = squared.next_down();
                }
                while squared < f64::MAX && squared.next_up().sqrt() <= distance {
                    squared = squared.next_up();
                }
                Ok(Self { k: usize::MAX, squared })
            }
        }
    }

    fn is_range(self) -> bool {
        self.k == usize::MAX
    }

    /// Puts into `found` the neighbours of a point that are among some candidates, and within `squared` too.
    #[inline(always)]
    fn choose(self, point: &Point, candidates: &[Point], squared: f64, found: &mut Vec<Found>) {
        found.clear();
        let measured = candidates.iter().map(|&candidate| Found::new(point, candidate));
        found.extend(measured.filter(|other| other.squared <= squared && other.point.id != point.id));
        self.keep_nearest(found);
    }

    fn keep_nearest(self, found: &mut Vec<Found>) {
        if found.len() > self.k {
            found.select_nth_unstable_by(self.k, Found::compare);
            found.truncate(self.k);
        }
        found.sort_unstable_by(Found::compare);
    }
}

/// A neighbour, with the square of its distance.
#[derive(Clone, Copy, Default)]
pub(crate) struct Found {
    pub point: Point,
    pub squared: f64,
}

impl Found {
    #[inline(always)]
    fn new(from: &Point, point: Point) -> Self {
        Self { point, squared: squared_distance(from.position, point.position) }
    }

    #[inline(always)]
    fn compare(&self, other: &Self) -> Ordering {
        (self.squared.to_bits(), self.point.id).cmp(&(other.squared.to_bits(), other.point.id))
    }
}

/// The work of one method on some slots. It gives each neighbourhood to `emit` in turn, until that returns false.
struct Task<'a> {
    octree: Octree,
    goal: Goal,
    slots: Range<u32>,
    cost: &'a mut Cost,
    emit: &'a mut dyn FnMut(&Point, &[Found]) -> bool,
}

/// Takes the neighbourhoods of one task, on the thread that finds them.
pub(crate) trait Collector: Send {
    fn take(&mut self, point: &Point, found: &[Found]);

    /// Follows the last.
    fn finish(&mut self) {}
}

/// Neighbourhoods as they are given to the caller.
#[derive(Default)]
struct Lists {
    /// Each point, and where its neighbours end.
    points: Vec<(u32, usize)>,
    neighbours: Vec<u32>,
    squares: Vec<f64>,
}

impl Collector for Lists {
    fn take(&mut self, point: &Point, found: &[Found]) {
        self.neighbours.extend(found.iter().map(|found| found.point.id));
        self.squares.extend(found.iter().map(|found| found.squared));
        self.points.push((point.id, self.neighbours.len()));
    }
}

impl Cloud {
    /// Calls `visit` with the neighbourhood of every point, in Morton order. An error of its own stops the search.
    ///
    /// Memory does not grow with the cloud, but with the largest neighbourhood. The [front page](crate) has an example.
    ///
    /// # Errors
    ///
    /// Those of `visit`; if k is 0 or the distance is negative; and if a page cannot be read.
    pub fn neighbours<E: From<Error>>(
        &self,
        wanted: Wanted,
        visit: impl FnMut(Neighbourhood<'_>) -> Result<(), E>,
    ) -> Result<(), E> {
        self.list(Goal::new(wanted, self.layout.root.count)?, self.options.method, self.layout.root.slots(), visit)
    }

    pub(crate) fn list<E: From<Error>>(
        &self,
        goal: Goal,
        method: Method,
        slots: Range<u32>,
        mut visit: impl FnMut(Neighbourhood<'_>) -> Result<(), E>,
    ) -> Result<(), E> {
        let with_room = || Lists {
            points: Vec::with_capacity(MOST_POINTS_PER_TASK),
            neighbours: Vec::with_capacity(NEIGHBOURS_PER_TASK),
            squares: Vec::with_capacity(NEIGHBOURS_PER_TASK),
        };
        self.search(goal, method, slots, with_room, |lists| {
            let mut start = 0;
            for &(point, end) in &lists.points {
                visit(Neighbourhood {
                    point,
                    neighbours: &lists.neighbours[start..end],
                    squares: &lists.squares[start..end],
                })?;
                start = end;
            }
            Ok(())
        })
    }

    /// Searches on all threads, and gives the collectors to `consume` on this one, in the order of their slots. Where
    /// the tasks part does not depend on the number of threads.
    pub(crate) fn search<C: Collector, E: From<Error>>(
        &self,
        goal: Goal,
        method: Method,
        slots: Range<u32>,
        new_collector: impl Fn() -> C + Sync,
        mut consume: impl FnMut(C) -> Result<(), E>,
    ) -> Result<(), E> {
        let threads = self.options.threads;
        let pool = (threads > 1).then(|| rayon::ThreadPoolBuilder::new().num_threads(threads).build());
        let pool = pool.transpose().map_err(|error| Error::from(std::io::Error::other(error)))?;
        let per_task = if goal.is_range() { MOST_POINTS_PER_TASK } else { NEIGHBOURS_PER_TASK / goal.k.max(1) };
        let per_task = per_task.clamp(1, MOST_POINTS_PER_TASK) as u32;
        let mut tasks =
            slots.clone().step_by(per_task as usize).map(|start| start..slots.end.min(start.saturating_add(per_task)));
        let run = |slots: Range<u32>| self.run_task(goal, method, slots, new_collector());
        loop {
            let round = Vec::from_iter(tasks.by_ref().take(TASKS_PER_THREAD * threads));
            let outcomes: Vec<_> = match &pool {
                _ if round.is_empty() => return Ok(()),
                Some(pool) => pool.install(|| round.into_par_iter().map(run).collect()),
                None => round.into_iter().map(run).collect(),
            };
            for mut outcome in outcomes {
                loop {
                    let (collector, rest) = outcome.map_err(Error::from)?;
                    consume(collector)?;
                    if rest.is_empty() {
                        break;
                    }
                    outcome = run(rest);
                }
            }
        }
    }

    /// Returns the slots that are left, if it has found too many neighbours to go on.
    fn run_task<C: Collector>(
        &self,
        goal: Goal,
        method: Method,
        slots: Range<u32>,
        mut collector: C,
    ) -> StorageResult<(C, Range<u32>)> {
        let mut counted = self.counted();
        let mut rest = slots.clone();
        let mut neighbours = 0;
        let mut repeated = 0;
        let emit = &mut |point: &Point, found: &[Found]| {
            collector.take(point, found);
            rest.start += 1;
            neighbours += found.len();
            repeated += u64::from(found.first().is_some_and(|nearest| nearest.squared == 0.0));
            neighbours <= 2 * NEIGHBOURS_PER_TASK
        };
        let task = Task { octree: counted.octree(), goal, slots: slots.clone(), cost: &mut counted.cost, emit };
        match method {
            Method::Auto if goal.is_range() || goal.k <= packets::GREATEST_K => {
                packets::search(task, self.options.kernel)
            }
            Method::Auto | Method::Locality => locality::search(task),
            Method::Incremental => browse::search(task, true),
            Method::BestFirst => browse::search(task, false),
            Method::MapReduce => cells::search(task),
        }?;
        counted.cost.neighbourhoods += u64::from(rest.start - slots.start);
        counted.cost.repeated_points += repeated;
        collector.finish();
        Ok((collector, rest))
    }
}
