//! Queries between locations.

use std::mem::MaybeUninit;
use std::slice;

use silcdb::{Reach, Route, Searcher};
use silcdb_host::{Table, json};

use crate::arguments::{LocationArgument, Text, array};
use crate::rows::Cursor;
use crate::searcher::{OpenSearcher, SEARCHERS, answer, list, with_searcher};
use crate::status::{Result, Status, misuse, serve};

/// # Safety
///
/// As for [`array`].
unsafe fn route(searcher: &Searcher, stops: *const LocationArgument, count: usize, method: Text) -> Result<Route<'_>> {
    // SAFETY: the caller has promised this.
    let [from, between @ .., to] = (unsafe { array(stops, count) })? else {
        return Err(misuse("a route has fewer than two stops; give at least its start and its end"));
    };
    let direct = searcher.route(from.get()?, to.get()?).method(method.method()?);
    between.iter().try_fold(direct, |route, stop| Ok(route.via(stop.get()?)))
}

/// # Safety
///
/// `distances` must be NULL, or have room for `count` numbers for `'a`.
unsafe fn room_for<'a>(distances: *mut f64, count: Option<usize>) -> Result<&'a mut [MaybeUninit<f64>]> {
    // SAFETY: the caller has promised this, and the items need not be initialised.
    let count = unsafe { array(distances.cast::<MaybeUninit<f64>>(), count.unwrap_or(usize::MAX)) }?.len();
    // SAFETY: the same, and the pointer has been found not to be NULL.
    Ok(if count == 0 { &mut [] } else { unsafe { slice::from_raw_parts_mut(distances.cast(), count) } })
}

/// Gives a distance, which is infinite if there is no route. `method` is the name of one, or NULL for "auto".
#[unsafe(no_mangle)]
pub extern "C" fn silcdb_distance(
    searcher: *const OpenSearcher,
    from: LocationArgument,
    to: LocationArgument,
    method: Text,
    distance: Option<&mut MaybeUninit<f64>>,
) -> Status {
    answer(searcher, distance, |searcher| {
        Ok(searcher.route(from.get()?, to.get()?).method(method.method()?).distance()?.unwrap_or(f64::INFINITY))
    })
}

/// The same from the first of two or more stops, through the others in turn.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn silcdb_distance_via(
    searcher: *const OpenSearcher,
    stops: *const LocationArgument,
    count: usize,
    method: Text,
    distance: Option<&mut MaybeUninit<f64>>,
) -> Status {
    answer(searcher, distance, |searcher| {
        // SAFETY: the header asks for so many stops.
        Ok(unsafe { route(searcher, stops, count, method) }?.distance()?.unwrap_or(f64::INFINITY))
    })
}

/// Gives the distance from each source to the target beside it, several times faster than single calls do. All three
/// arrays have `count` items.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn silcdb_distances(
    searcher: *const OpenSearcher,
    sources: *const LocationArgument,
    targets: *const LocationArgument,
    count: usize,
    method: Text,
    distances: *mut f64,
) -> Status {
    serve(|| {
        // SAFETY: the header asks for arrays of this length.
        let (sources, targets, out) =
            unsafe { (array(sources, count)?, array(targets, count)?, room_for(distances, Some(count))?) };
        let pairs =
            sources.iter().zip(targets).map(|(from, to)| Ok([from.get()?, to.get()?])).collect::<Result<Vec<_>>>()?;
        let found = with_searcher(searcher, |searcher| Ok(searcher.distances(&pairs, method.method()?)?))?;
        for (out, distance) in out.iter_mut().zip(found) {
            out.write(distance?.unwrap_or(f64::INFINITY));
        }
        Ok(())
    })
}

/// Gives the distances from each source to every target, row by row. `distances` has room for the product of the
/// counts.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn silcdb_matrix(
    searcher: *const OpenSearcher,
    sources: *const LocationArgument,
    source_count: usize,
    targets: *const LocationArgument,
    target_count: usize,
    method: Text,
    distances: *mut f64,
) -> Status {
    serve(|| {
        // SAFETY: the header asks for arrays of these lengths.
        let (sources, targets, out) = unsafe {
            (
                array(sources, source_count)?,
                array(targets, target_count)?,
                room_for(distances, source_count.checked_mul(target_count))?,
            )
        };
        let threads = SEARCHERS.get(searcher)?.threads;
        with_searcher(searcher, |searcher| {
            let mut matrix = searcher.location_matrix().method(method.method()?).threads(threads);
            for (number, source) in sources.iter().enumerate() {
                matrix.add_source(number, source.get()?)?;
            }
            for (number, target) in targets.iter().enumerate() {
                matrix.add_target(number, target.get()?)?;
            }
            for (row, out) in matrix.run()?.zip(out.chunks_mut(target_count.max(1))) {
                let row = row?;
                for (column, out) in out.iter_mut().enumerate() {
                    out.write(row.distance(column).unwrap_or(f64::INFINITY));
                }
            }
            Ok(())
        })
    })
}

/// Lists the vertices of a shortest path through two or more stops: `step`, `vertex`. Without a route there are no
/// rows.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn silcdb_path(
    searcher: *const OpenSearcher,
    stops: *const LocationArgument,
    count: usize,
    method: Text,
    rows: Option<&mut MaybeUninit<*mut Cursor>>,
) -> Status {
    // SAFETY: the header asks for so many stops.
    list(searcher, rows, |searcher| Ok(Table::of_path(unsafe { route(searcher, stops, count, method) }?.path()?)))
}

/// Lists the roads of that path: `step`, `road`, `weight`, `length`, `time`, `attributes` as JSON.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn silcdb_itinerary(
    searcher: *const OpenSearcher,
    stops: *const LocationArgument,
    count: usize,
    method: Text,
    rows: Option<&mut MaybeUninit<*mut Cursor>>,
) -> Status {
    list(searcher, rows, |searcher| {
        // SAFETY: the header asks for so many stops.
        Ok(Table::of_itinerary(unsafe { route(searcher, stops, count, method) }?.itinerary()?))
    })
}

fn reach(searcher: &Searcher, location: LocationArgument, max: f64, towards: bool) -> Result<Reach<'_>> {
    Ok(searcher.reach(location.get()?, max).towards(towards))
}

/// Lists the vertices within `max` from a location, or `towards` it, nearest first: `vertex`, `distance`.
#[unsafe(no_mangle)]
pub extern "C" fn silcdb_reach(
    searcher: *const OpenSearcher,
    location: LocationArgument,
    max: f64,
    towards: bool,
    rows: Option<&mut MaybeUninit<*mut Cursor>>,
) -> Status {
    list(searcher, rows, |searcher| Ok(Table::new(reach(searcher, location, max, towards)?.vertices()?)))
}

/// Lists the parts of roads within it: `road`, `tail`, `head`, `start_fraction`, `end_fraction`, `geometry` as GeoJSON.
#[unsafe(no_mangle)]
pub extern "C" fn silcdb_reach_roads(
    searcher: *const OpenSearcher,
    location: LocationArgument,
    max: f64,
    towards: bool,
    rows: Option<&mut MaybeUninit<*mut Cursor>>,
) -> Status {
    list(searcher, rows, |searcher| Ok(Table::new(reach(searcher, location, max, towards)?.roads()?)))
}

/// Gives the outline of all within it, in one row whose `geometry` is a GeoJSON MultiPolygon.
#[unsafe(no_mangle)]
pub extern "C" fn silcdb_reach_outline(
    searcher: *const OpenSearcher,
    location: LocationArgument,
    max: f64,
    towards: bool,
    rows: Option<&mut MaybeUninit<*mut Cursor>>,
) -> Status {
    list(searcher, rows, |searcher| {
        Ok(Table::of_value(&["geometry"], json::outline(reach(searcher, location, max, towards)?.outline()?).into()))
    })
}
