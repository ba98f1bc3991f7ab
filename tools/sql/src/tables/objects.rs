//! The tables of objects.

use rusqlite::Result;
use rusqlite::types::ValueRef;
use silcdb::{Method, Nearest, Neighbour, Object, Pair, Searcher};
use silcdb_host::{Table, columns};

use super::super::table::Definition;
use super::super::values::{self, optional, refusal};

pub const KNN: Definition = Definition {
    name: "silc_knn",
    columns: columns::<Neighbour>(),
    sorted_by: Some(1),
    arguments: &["set_name", "origin", "k", "method"],
    required: 2,
    start: knn::<false>,
};

pub const KNN_TOWARDS: Definition = Definition {
    name: "silc_knn_towards",
    arguments: &["set_name", "destination", "k", "method"],
    start: knn::<true>,
    ..KNN
};

pub const RANGE: Definition = Definition {
    name: "silc_range",
    columns: columns::<Neighbour>(),
    sorted_by: Some(1),
    arguments: &["set_name", "origin", "max_distance", "min_distance", "method"],
    required: 3,
    start: range::<false>,
};

pub const RANGE_TOWARDS: Definition = Definition {
    name: "silc_range_towards",
    arguments: &["set_name", "destination", "max_distance", "min_distance", "method"],
    start: range::<true>,
    ..RANGE
};

pub const JOIN: Definition = Definition {
    name: "silc_join",
    columns: columns::<Pair>(),
    sorted_by: Some(2),
    arguments: &["left_set", "right_set", "k", "max_distance", "min_distance", "method"],
    required: 2,
    start: join,
};

pub const OBJECTS: Definition = Definition {
    name: "silc_objects",
    columns: columns::<Object>(),
    sorted_by: None,
    arguments: &["set_name"],
    required: 1,
    start: objects,
};

/// Takes the set and the location from the first arguments, and the method from the last.
fn neighbours(
    searcher: &Searcher,
    arguments: &[ValueRef<'_>],
    narrow: impl FnOnce(Nearest<'_>) -> Nearest<'_>,
) -> Result<Table> {
    let search = searcher.nearest(values::text(arguments[0], "a set")?, values::location(arguments[1], searcher)?);
    let method = values::method(arguments[arguments.len() - 1])?;
    // The planner has been told that the rows come in the order of their distance.
    if method == Method::KnnM {
        return Err(refusal("method knn-m gives its rows in no order; use knn"));
    }
    Ok(Table::new(narrow(search).method(method).run().map_err(refusal)?))
}

fn knn<const TOWARDS: bool>(searcher: &Searcher, arguments: &[ValueRef<'_>]) -> Result<Table> {
    let k = optional(arguments[2], values::count)?;
    neighbours(searcher, arguments, |search| match k {
        Some(k) => search.towards(TOWARDS).k(k),
        None => search.towards(TOWARDS),
    })
}

fn range<const TOWARDS: bool>(searcher: &Searcher, arguments: &[ValueRef<'_>]) -> Result<Table> {
    let (min, max) = values::limits(arguments[2], arguments[3])?;
    neighbours(searcher, arguments, |search| search.towards(TOWARDS).min(min).max(max))
}

fn join(searcher: &Searcher, arguments: &[ValueRef<'_>]) -> Result<Table> {
    let left = values::text(arguments[0], "a set")?;
    let right = values::text(arguments[1], "a set")?;
    let (min, max) = values::limits(arguments[3], arguments[4])?;
    let mut join = searcher.join(left, right).min(min).max(max);
    if let Some(k) = optional(arguments[2], values::count)? {
        join = join.k(k);
    }
    let method = values::method(arguments[5])?;
    Ok(Table::new(join.method(method).run().map_err(refusal)?))
}

fn objects(searcher: &Searcher, arguments: &[ValueRef<'_>]) -> Result<Table> {
    Ok(Table::new(searcher.objects(values::text(arguments[0], "a set")?).map_err(refusal)?))
}
