//! The time that each method is expected to take, by which `auto` chooses.
//!
//! The constants are microseconds from a warm pool on a state-sized network. Only their ratios matter.

use super::faults::Storage;

/// A page fault, between what the operating system's cache takes and what a solid-state disk does.
const FAULT: f64 = 50.0;
const PAGES_BY_HIERARCHY: f64 = 12.0;
const SETTLE_VERTEX: f64 = 0.15;
const START_EXPANSION: f64 = 1.5;
const OBJECT_BY_EXPANSION: f64 = 0.7;
const START_LABELS: f64 = 3.0;
const PAIR_BY_LABELS: f64 = 0.5;
const OBJECT_BY_LABELS: f64 = 0.6;
const CELL_BY_LABELS: f64 = 0.01;
const PAIR_BY_HIERARCHY: f64 = 25.0;
const CLIMB_BY_LABELS: f64 = 6.0;
const UNPACK_VERTEX: f64 = 0.04;
const START_BEST_FIRST: f64 = 5.0;
const START_ASTAR: f64 = 5.0;
/// Settling one vertex, with the bounds of its neighbours.
const SETTLE_BY_ASTAR: f64 = 0.8;
/// The pages of labels and arcs that it reads for each.
const PAGES_PER_SETTLE: f64 = 0.25;
/// What each lowered arc adds to the start of A*.
const LOWERED_ARC: f64 = 2.0;
/// One refinement of a distance interval.
const REFINE: f64 = 0.35;
/// The objects that a search by bounds examines for each that it reports.
const EXAMINED_PER_RESULT: f64 = 1.6;

/// The time that a method takes for a workload, or `None` if `auto` is not to choose it for that.
pub type CostModel = fn(&Workload) -> Option<f64>;

/// A query, reduced to what its cost depends on.
#[derive(Clone, Copy)]
pub struct Workload {
    pub task: Task,
    /// The number of vertices in the network.
    pub vertices: f64,
    /// Whether the shortest-path quadtrees stop at a radius.
    pub has_silc_radius: bool,
    /// If the indexes are out of date.
    pub changes: Option<Changes>,
}

/// What has changed since the indexes were built.
#[derive(Clone, Copy)]
pub struct Changes {
    /// The share of all arcs.
    pub share: f64,
    /// The number of those that have become lighter.
    pub lowered: f64,
}

#[derive(Clone, Copy)]
pub enum Task {
    Distance,
    Path,
    /// One row of a matrix.
    MatrixRow {
        columns: f64,
    },
    /// The searches for objects behind a neighbour query, a range, a join or a trip.
    Searches(Searches),
}

#[derive(Clone, Copy)]
pub struct Searches {
    /// How many there are. A join has one for each left object.
    pub count: f64,
    /// How often an expansion repeats them all, since it ranks the pairs of a join in rounds.
    pub rounds: f64,
    /// The objects that each reports.
    pub results: f64,
    /// The vertices that are nearer than the last of those.
    pub nearer_vertices: f64,
    /// Whether the query is one for k neighbours.
    pub is_knn: bool,
    /// Whether the caller has asked for distance intervals.
    pub wants_intervals: bool,
    /// Whether an expansion does them all in one search, as it does for an ordered semi-join.
    pub is_one_wavefront: bool,
    pub storage: Storage,
}

/// Following a path junction by junction. One that passes n nearer vertices has about √n junctions.
fn follow_path(nearer_vertices: f64) -> f64 {
    REFINE * nearer_vertices.sqrt()
}

pub fn labels(workload: &Workload) -> Option<f64> {
    match workload.task {
        Task::Distance => Some(PAIR_BY_LABELS),
        Task::Path => None,
        Task::MatrixRow { columns } => Some(START_LABELS + columns * CELL_BY_LABELS),
        Task::Searches(searches) => {
            let one = START_LABELS + searches.results * OBJECT_BY_LABELS;
            Some(one * searches.count + searches.storage.by_labels(searches) * FAULT)
        }
    }
}

fn best_first(searches: Searches) -> f64 {
    // Only SILC has intervals to show, so it must win.
    if searches.wants_intervals {
        return 0.0;
    }
    let per_result = EXAMINED_PER_RESULT + follow_path(searches.nearer_vertices);
    // Each refinement reads the quadtree of another vertex.
    let pages = (START_BEST_FIRST + searches.results * follow_path(searches.nearer_vertices) / REFINE) * searches.count;
    (START_BEST_FIRST + searches.results * per_result) * searches.count + searches.storage.scattered(pages) * FAULT
}

pub fn knn(workload: &Workload) -> Option<f64> {
    match workload.task {
        Task::Searches(searches) => searches.is_knn.then(|| best_first(searches)),
        Task::Distance | Task::Path | Task::MatrixRow { .. } => None,
    }
}

pub fn silc(workload: &Workload) -> Option<f64> {
    let across_network = follow_path(workload.vertices);
    match workload.task {
        // For k neighbours this is the same search as `knn`, which is the name to report.
        Task::Searches(searches) => (!searches.is_knn).then(|| best_first(searches)),
        // Most pairs lie beyond a radius, and there SILC is the hierarchy with a detour.
        Task::Distance | Task::Path | Task::MatrixRow { .. } if workload.has_silc_radius => None,
        Task::Distance => Some(across_network),
        Task::Path => Some(2.0 * across_network),
        Task::MatrixRow { columns } => Some(columns * across_network),
    }
}

fn unpack_path(workload: &Workload) -> f64 {
    UNPACK_VERTEX * workload.vertices.sqrt()
}

pub fn hierarchy_labels(workload: &Workload) -> Option<f64> {
    // For a distance it is the same as `labels`, which is the name to report.
    matches!(workload.task, Task::Path).then(|| CLIMB_BY_LABELS + unpack_path(workload))
}

pub fn hierarchy(workload: &Workload) -> Option<f64> {
    Some(match workload.task {
        Task::Distance => PAIR_BY_HIERARCHY,
        Task::Path => PAIR_BY_HIERARCHY + unpack_path(workload),
        Task::MatrixRow { columns } => columns * PAIR_BY_HIERARCHY,
        Task::Searches(searches) => {
            let pairs = (1.0 + searches.results) * EXAMINED_PER_RESULT * searches.count;
            pairs * PAIR_BY_HIERARCHY + searches.storage.scattered(pairs * PAGES_BY_HIERARCHY) * FAULT
        }
    })
}

pub fn dijkstra(workload: &Workload) -> Option<f64> {
    match workload.task {
        // A random target is further than half of all vertices.
        Task::Distance | Task::Path => Some(workload.vertices * SETTLE_VERTEX / 2.0),
        Task::MatrixRow { .. } | Task::Searches(_) => None,
    }
}

pub fn ine(workload: &Workload) -> Option<f64> {
    match workload.task {
        Task::Distance | Task::Path => None,
        Task::MatrixRow { columns } => Some(workload.vertices * SETTLE_VERTEX + columns * OBJECT_BY_EXPANSION),
        Task::Searches(searches) => {
            let one =
                START_EXPANSION + searches.results * OBJECT_BY_EXPANSION + searches.nearer_vertices * SETTLE_VERTEX;
            let all = if searches.is_one_wavefront {
                workload.vertices * SETTLE_VERTEX
            } else {
                one * searches.count * searches.rounds
            };
            Some(all + searches.storage.by_expansion(searches) * FAULT)
        }
    }
}

/// A* to a target with so many nearer vertices. It follows the old path, and fans out for each change that it meets.
fn astar(changes: Changes, nearer_vertices: f64) -> f64 {
    /// Weak bounds still keep it to about this share of the vertices that Dijkstra's algorithm settles.
    const GREATEST_SHARE: f64 = 0.25;
    let path = 1.5 * nearer_vertices.sqrt();
    let detours = path * path * changes.share;
    (path + detours.min(GREATEST_SHARE * nearer_vertices)) * SETTLE_BY_ASTAR
}

pub fn astar_labels(workload: &Workload) -> Option<f64> {
    // Labels that are up to date need no search.
    let changes = workload.changes?;
    let start = START_ASTAR + changes.lowered * LOWERED_ARC;
    // The paths to several targets share their beginnings, which are searched once.
    let to_many = |targets: f64, nearer_vertices| targets.sqrt() * astar(changes, nearer_vertices);
    Some(match workload.task {
        Task::Distance | Task::Path => start + astar(changes, workload.vertices / 2.0),
        Task::MatrixRow { columns } => start + to_many(columns, workload.vertices) + columns * OBJECT_BY_EXPANSION,
        Task::Searches(searches) => {
            let objects = searches.results * EXAMINED_PER_RESULT * (OBJECT_BY_LABELS + SETTLE_BY_ASTAR);
            let search = to_many(searches.results, searches.nearer_vertices);
            let storage = searches.storage;
            let faults = storage.by_labels(searches) + storage.scattered(search * PAGES_PER_SETTLE * searches.count);
            (start + objects + search) * searches.count * searches.rounds + faults * FAULT
        }
    })
}
