//! The tables of objects.

use rusqlite::Result;
use rusqlite::types::{Value, ValueRef};
use silcdb::{Location, Method, Nearest, Searcher};

use super::super::table::{Definition, Rows};
use super::super::values::{self, from_key, optional, refusal};

pub const KNN: Definition = Definition {
    name: "silc_knn",
    columns: &["object", "distance"],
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
    columns: &["object", "distance"],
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
    columns: &["left", "right", "distance"],
    sorted_by: Some(2),
    arguments: &["left_set", "right_set", "k", "max_distance", "min_distance", "method"],
    required: 2,
    start: join,
};

pub const OBJECTS: Definition = Definition {
    name: "silc_objects",
    columns: &["object", "vertex", "x", "y", "attributes"],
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
) -> Result<Rows> {
    let search = searcher.nearest(values::text(arguments[0], "a set")?, values::location(arguments[1], searcher)?);
    let method = values::method(arguments[arguments.len() - 1])?;
    // The planner has been told that the rows come in the order of their distance.
    if method == Method::KnnM {
        return Err(refusal("method knn-m gives its rows in no order; use knn"));
    }
    let rows = narrow(search).method(method).run().map_err(refusal)?;
    Ok(Box::new(rows.map(|found| found.map(|found| vec![from_key(found.object), found.distance.into()]))))
}

fn knn<const TOWARDS: bool>(searcher: &Searcher, arguments: &[ValueRef<'_>]) -> Result<Rows> {
    let k = optional(arguments[2], values::count)?;
    neighbours(searcher, arguments, |search| match k {
        Some(k) => search.towards(TOWARDS).k(k),
        None => search.towards(TOWARDS),
    })
}

fn range<const TOWARDS: bool>(searcher: &Searcher, arguments: &[ValueRef<'_>]) -> Result<Rows> {
    let (min, max) = values::limits(arguments[2], arguments[3])?;
    neighbours(searcher, arguments, |search| search.towards(TOWARDS).min(min).max(max))
}

fn join(searcher: &Searcher, arguments: &[ValueRef<'_>]) -> Result<Rows> {
    let left = values::text(arguments[0], "a set")?;
    let right = values::text(arguments[1], "a set")?;
    let (min, max) = values::limits(arguments[3], arguments[4])?;
    let mut join = searcher.join(left, right).min(min).max(max);
    if let Some(k) = optional(arguments[2], values::count)? {
        join = join.k(k);
    }
    let method = values::method(arguments[5])?;
    let rows = join.method(method).run().map_err(refusal)?;
    Ok(Box::new(
        rows.map(|pair| pair.map(|pair| vec![from_key(pair.left), from_key(pair.right), pair.distance.into()])),
    ))
}

fn objects(searcher: &Searcher, arguments: &[ValueRef<'_>]) -> Result<Rows> {
    let row = |object: silcdb::Object| {
        let (vertex, position) = match object.location {
            Location::Vertex(key) => (from_key(key), None),
            Location::Point(position) => (Value::Null, Some(position)),
            _ => (Value::Null, None),
        };
        let [x, y] = [0, 1].map(|axis| position.map(|position| position[axis]).into());
        vec![from_key(object.key), vertex, x, y, values::from_attributes(&object.attributes)]
    };
    Ok(Box::new(
        searcher.objects(values::text(arguments[0], "a set")?).map_err(refusal)?.map(move |object| object.map(row)),
    ))
}
