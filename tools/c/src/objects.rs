//! Queries of object sets.

use std::mem::MaybeUninit;

use silcdb::{Nearest, Searcher};
use silcdb_host::{Table, Value};

use crate::arguments::{KeyArgument, LocationArgument, Text};
use crate::rows::Cursor;
use crate::searcher::{OpenSearcher, answer, list};
use crate::status::{Result, Status};

/// Which results are wanted. `silcdb_first` and `silcdb_within` make the usual ones.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct Limits {
    /// At most so many, or all for `SIZE_MAX`.
    k: usize,
    /// None that is nearer than this.
    min: f64,
    /// None that is further than this, which may be infinite.
    max: f64,
}

impl Limits {
    fn k(self) -> Option<usize> {
        (self.k != usize::MAX).then_some(self.k)
    }
}

/// The k nearest, however far.
#[unsafe(no_mangle)]
pub extern "C" fn silcdb_first(k: usize) -> Limits {
    Limits { k, min: 0.0, max: f64::INFINITY }
}

/// All within a distance.
#[unsafe(no_mangle)]
pub extern "C" fn silcdb_within(max: f64) -> Limits {
    Limits { k: usize::MAX, min: 0.0, max }
}

fn nearest<'a>(
    searcher: &'a Searcher,
    set: &'a Text,
    location: LocationArgument,
    limits: Limits,
    towards: bool,
    method: Text,
) -> Result<Nearest<'a>> {
    let search = searcher.nearest(set.required("the set")?, location.get()?).towards(towards).method(method.method()?);
    Ok(limits.k().into_iter().fold(search.min(limits.min).max(limits.max), Nearest::k))
}

/// Lists the objects of a set by their distance from a location, or `towards` it: `object`, `distance`.
#[unsafe(no_mangle)]
pub extern "C" fn silcdb_nearest(
    searcher: *const OpenSearcher,
    set: Text,
    location: LocationArgument,
    limits: Limits,
    towards: bool,
    method: Text,
    rows: Option<&mut MaybeUninit<*mut Cursor>>,
) -> Status {
    list(searcher, rows, |searcher| Ok(Table::new(nearest(searcher, &set, location, limits, towards, method)?.run()?)))
}

/// Gives the number of those rows.
#[unsafe(no_mangle)]
pub extern "C" fn silcdb_count(
    searcher: *const OpenSearcher,
    set: Text,
    location: LocationArgument,
    limits: Limits,
    towards: bool,
    method: Text,
    count: Option<&mut MaybeUninit<u64>>,
) -> Status {
    answer(searcher, count, |searcher| Ok(nearest(searcher, &set, location, limits, towards, method)?.count()?))
}

/// Lists pairs of objects of two sets, nearest first: `left`, `right`, `distance`. With `semi`, each left object has
/// only its nearest partner.
#[unsafe(no_mangle)]
pub extern "C" fn silcdb_join(
    searcher: *const OpenSearcher,
    left: Text,
    right: Text,
    limits: Limits,
    semi: bool,
    method: Text,
    rows: Option<&mut MaybeUninit<*mut Cursor>>,
) -> Status {
    list(searcher, rows, |searcher| {
        let join = searcher.join(left.required("the left set")?, right.required("the right set")?);
        let join = join.semi(semi).method(method.method()?).min(limits.min).max(limits.max);
        Ok(Table::new(limits.k().into_iter().fold(join, silcdb::Join::k).run()?))
    })
}

/// Lists the k shortest round trips from a location through one object of each set: `left`, `right`, `distance`.
#[unsafe(no_mangle)]
pub extern "C" fn silcdb_trip(
    searcher: *const OpenSearcher,
    left: Text,
    right: Text,
    from: LocationArgument,
    k: usize,
    method: Text,
    rows: Option<&mut MaybeUninit<*mut Cursor>>,
) -> Status {
    list(searcher, rows, |searcher| {
        let trip = searcher.trip(left.required("the left set")?, right.required("the right set")?, from.get()?);
        Ok(Table::new(trip.k(k).method(method.method()?).run()?))
    })
}

/// Lists the objects of a set by key: `object`, `vertex`, `x`, `y`, `attributes` as JSON.
#[unsafe(no_mangle)]
pub extern "C" fn silcdb_objects(
    searcher: *const OpenSearcher,
    set: Text,
    rows: Option<&mut MaybeUninit<*mut Cursor>>,
) -> Status {
    list(searcher, rows, |searcher| Ok(Table::new(searcher.objects(set.required("the set")?)?)))
}

/// Gives one attribute of an object in one row, whose `value` is null if there is no such object or attribute.
#[unsafe(no_mangle)]
pub extern "C" fn silcdb_attribute(
    searcher: *const OpenSearcher,
    set: Text,
    key: KeyArgument,
    name: Text,
    rows: Option<&mut MaybeUninit<*mut Cursor>>,
) -> Status {
    list(searcher, rows, |searcher| {
        let name = name.required("the name")?;
        let object = searcher.object(set.required("the set")?, key.get()?)?;
        let value = object.and_then(|object| object.attributes.get(name).map(str::to_owned));
        Ok(Table::of_value(&["value"], value.map_or(Value::Null, Value::Text)))
    })
}
