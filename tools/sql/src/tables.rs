//! The table-valued functions.

use rusqlite::Result;
use rusqlite::types::{Value, ValueRef};
use silcdb::{Location, Nearest, Searcher};

use super::table::{Definition, Rows};
use super::values::{self, from_key, refusal};

pub static ALL: [Definition; 5] = [
    Definition {
        name: "silc_path",
        columns: &["step", "vertex"],
        sorted_by: Some(0),
        arguments: &["origin", "destination", "method"],
        required: 2,
        start: path,
    },
    Definition {
        name: "silc_knn",
        columns: &["object", "distance"],
        sorted_by: Some(1),
        arguments: &["set_name", "origin", "k", "method"],
        required: 2,
        start: knn,
    },
    Definition {
        name: "silc_range",
        columns: &["object", "distance"],
        sorted_by: Some(1),
        arguments: &["set_name", "origin", "max_distance", "min_distance", "method"],
        required: 3,
        start: range,
    },
    Definition {
        name: "silc_join",
        columns: &["left", "right", "distance"],
        sorted_by: Some(2),
        arguments: &["left_set", "right_set", "k", "max_distance", "min_distance", "method"],
        required: 2,
        start: join,
    },
    Definition {
        name: "silc_objects",
        columns: &["object", "vertex", "x", "y", "attributes"],
        sorted_by: None,
        arguments: &["set_name"],
        required: 1,
        start: objects,
    },
];

fn optional<T>(value: ValueRef<'_>, convert: fn(ValueRef<'_>) -> Result<T>) -> Result<Option<T>> {
    (value != ValueRef::Null).then(|| convert(value)).transpose()
}

/// The least and the greatest distance, from the arguments `max_distance` and `min_distance`.
fn limits(max: ValueRef<'_>, min: ValueRef<'_>) -> Result<(f64, f64)> {
    Ok((optional(min, values::number)?.unwrap_or(0.0), optional(max, values::number)?.unwrap_or(f64::INFINITY)))
}

fn path(searcher: &Searcher, arguments: &[ValueRef<'_>]) -> Result<Rows> {
    let route = searcher.route(values::location(arguments[0], searcher)?, values::location(arguments[1], searcher)?);
    let path = route.method(optional(arguments[2], values::method)?.unwrap_or_default()).path().map_err(refusal)?;
    let vertices = path.into_iter().flat_map(|path| path.vertices);
    Ok(Box::new(vertices.zip(0..).map(|(vertex, step)| Ok(vec![Value::Integer(step), from_key(vertex)]))))
}

/// Takes the set and the origin from the first arguments, and the method from the last.
fn neighbours(
    searcher: &Searcher,
    arguments: &[ValueRef<'_>],
    narrow: impl FnOnce(Nearest<'_>) -> Nearest<'_>,
) -> Result<Rows> {
    let search = searcher.nearest(values::text(arguments[0], "a set")?, values::location(arguments[1], searcher)?);
    let method = optional(arguments[arguments.len() - 1], values::method)?.unwrap_or_default();
    // The planner has been told that the rows come in the order of their distance.
    if method == silcdb::Method::KnnM {
        return Err(refusal("method knn-m gives its rows in no order; use knn"));
    }
    let rows = narrow(search).method(method).run().map_err(refusal)?;
    Ok(Box::new(rows.map(|found| found.map(|found| vec![from_key(found.object), found.distance.into()]))))
}

fn knn(searcher: &Searcher, arguments: &[ValueRef<'_>]) -> Result<Rows> {
    let k = optional(arguments[2], values::count)?;
    neighbours(searcher, arguments, |search| match k {
        Some(k) => search.k(k),
        None => search,
    })
}

fn range(searcher: &Searcher, arguments: &[ValueRef<'_>]) -> Result<Rows> {
    let (min, max) = limits(arguments[2], arguments[3])?;
    neighbours(searcher, arguments, |search| search.min(min).max(max))
}

fn join(searcher: &Searcher, arguments: &[ValueRef<'_>]) -> Result<Rows> {
    let left = values::text(arguments[0], "a set")?;
    let right = values::text(arguments[1], "a set")?;
    let (min, max) = limits(arguments[3], arguments[4])?;
    let mut join = searcher.join(left, right).min(min).max(max);
    if let Some(k) = optional(arguments[2], values::count)? {
        join = join.k(k);
    }
    let method = optional(arguments[5], values::method)?.unwrap_or_default();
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
        let attributes: serde_json::Value = object.attributes.iter().collect();
        vec![from_key(object.key), vertex, x, y, attributes.to_string().into()]
    };
    Ok(Box::new(
        searcher.objects(values::text(arguments[0], "a set")?).map_err(refusal)?.map(move |object| object.map(row)),
    ))
}
