//! Searchers, their counters, and the listings of a network.

use std::iter;
use std::mem::MaybeUninit;

use parking_lot::Mutex;
use silcdb::{Searcher, Snapshot};
use silcdb_host::Table;

use crate::arguments::{LocationArgument, SettingList};
use crate::database::{DATABASES, OpenDatabase};
use crate::handles::{Handles, exclusively, place_for};
use crate::rows::{CURSORS, Cursor};
use crate::status::{Result, Status, serve};
use crate::watch::Watch;

/// Runs queries on one commit, and counts what they cost. No process reuses that commit's pages while it is open.
pub struct OpenSearcher {
    searcher: Mutex<Searcher>,
    /// Those of a matrix.
    pub threads: usize,
}

pub static SEARCHERS: Handles<OpenSearcher> = Handles::new("searcher");

impl OpenSearcher {
    pub fn new(snapshot: &Snapshot, settings: SettingList, watch: Option<&Watch>) -> Result<Self> {
        let (placing, threads) =
            settings.read(|settings| Ok((settings.for_placing()?, settings.number("threads")?)))?;
        let searcher = Watch::over_searcher(watch, placing.apply(snapshot.searcher()))?;
        Ok(Self { searcher: Mutex::new(searcher), threads: threads.unwrap_or(1) })
    }
}

pub fn with_searcher<T>(searcher: *const OpenSearcher, query: impl FnOnce(&Searcher) -> Result<T>) -> Result<T> {
    query(&*exclusively(&SEARCHERS.get(searcher)?.searcher)?)
}

/// Serves a query that gives one value.
pub fn answer<T>(
    searcher: *const OpenSearcher,
    out: Option<&mut MaybeUninit<T>>,
    query: impl FnOnce(&Searcher) -> Result<T>,
) -> Status {
    serve(|| {
        place_for(out)?.write(with_searcher(searcher, query)?);
        Ok(())
    })
}

/// Serves a query that gives rows.
pub fn list(
    searcher: *const OpenSearcher,
    out: Option<&mut MaybeUninit<*mut Cursor>>,
    query: impl FnOnce(&Searcher) -> Result<Table>,
) -> Status {
    CURSORS.open(out, || with_searcher(searcher, query).map(Cursor::new))
}

/// Makes a searcher of the last commit. The settings are `max_snap`, `largest_component`, and `threads` for a matrix, 1
/// by default. `watch` may be NULL. It is copied, and its context must last as long as the searcher and its rows.
#[unsafe(no_mangle)]
pub extern "C" fn silcdb_searcher_new(
    database: *const OpenDatabase,
    settings: SettingList,
    watch: Option<&Watch>,
    searcher: Option<&mut MaybeUninit<*mut OpenSearcher>>,
) -> Status {
    SEARCHERS.open(searcher, || OpenSearcher::new(&DATABASES.get(database)?.database.try_snapshot()?, settings, watch))
}

/// Frees a searcher, or does nothing for NULL. Its rows can still be read.
#[unsafe(no_mangle)]
pub extern "C" fn silcdb_searcher_free(searcher: *mut OpenSearcher) -> Status {
    SEARCHERS.close(searcher)
}

/// What the queries of a searcher have cost. The manual defines each counter.
#[repr(C)]
pub struct Counters {
    page_requests: u64,
    page_faults: u64,
    io_seconds: f64,
    refinements: u64,
    vertices_visited: u64,
    vertices_reached: u64,
    queue_operations: u64,
    queue_peak: u64,
    bound_operations: u64,
    unranked_results: u64,
    landmark_bounds: u64,
    /// Zero. It is room for later counters, so that the size never changes.
    reserved: [u64; 5],
}

/// Gives what its queries have cost so far.
#[unsafe(no_mangle)]
pub extern "C" fn silcdb_searcher_cost(
    searcher: *const OpenSearcher,
    cost: Option<&mut MaybeUninit<Counters>>,
) -> Status {
    answer(searcher, cost, |searcher| {
        let cost = searcher.cost();
        Ok(Counters {
            page_requests: cost.page_requests,
            page_faults: cost.page_faults,
            io_seconds: cost.io_time.as_secs_f64(),
            refinements: cost.refinements,
            vertices_visited: cost.vertices_visited,
            vertices_reached: cost.vertices_reached,
            queue_operations: cost.queue_operations,
            queue_peak: cost.queue_peak,
            bound_operations: cost.bound_operations,
            unranked_results: cost.unranked_results,
            landmark_bounds: cost.landmark_bounds,
            reserved: [0; 5],
        })
    })
}

/// Gives the number of vertices.
#[unsafe(no_mangle)]
pub extern "C" fn silcdb_vertex_count(searcher: *const OpenSearcher, count: Option<&mut MaybeUninit<u64>>) -> Status {
    answer(searcher, count, |searcher| Ok(searcher.snapshot().info()?.vertices))
}

/// Lists the vertices: `vertex`, `x`, `y`, `component`.
#[unsafe(no_mangle)]
pub extern "C" fn silcdb_vertices(
    searcher: *const OpenSearcher,
    rows: Option<&mut MaybeUninit<*mut Cursor>>,
) -> Status {
    list(searcher, rows, |searcher| Ok(Table::new(searcher.vertices())))
}

/// Lists the roads: `road`, `reverse_road`, `tail`, `head`, `weight`, `reverse_weight`, `geometry` as GeoJSON.
#[unsafe(no_mangle)]
pub extern "C" fn silcdb_roads(searcher: *const OpenSearcher, rows: Option<&mut MaybeUninit<*mut Cursor>>) -> Status {
    list(searcher, rows, |searcher| Ok(Table::new(searcher.roads())))
}

/// Lists the directions whose weights differ from the import: `road`, `tail`, `head`, `imported_weight`, `weight`.
#[unsafe(no_mangle)]
pub extern "C" fn silcdb_changed_roads(
    searcher: *const OpenSearcher,
    rows: Option<&mut MaybeUninit<*mut Cursor>>,
) -> Status {
    list(searcher, rows, |searcher| Ok(Table::new(searcher.changed_roads())))
}

/// Says in one row where a location is on the roads: `x`, `y`, `distance`, `tail`, `head`, `fraction`.
#[unsafe(no_mangle)]
pub extern "C" fn silcdb_snap(
    searcher: *const OpenSearcher,
    location: LocationArgument,
    rows: Option<&mut MaybeUninit<*mut Cursor>>,
) -> Status {
    list(searcher, rows, |searcher| Ok(Table::new(iter::once(Ok(searcher.snap(location.get()?)?)))))
}
