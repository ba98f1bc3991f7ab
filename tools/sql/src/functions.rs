//! The scalar functions. Each gives NULL if a required argument is NULL; for an optional one, that means the default.
#![allow(unsafe_code)]

use rusqlite::functions::{Context, FunctionFlags};
use rusqlite::types::{Value, ValueRef};
use rusqlite::{Connection, Result};
use silcdb::{CacheSize, Method, Options};

use super::values::{self, refusal};
use super::{Session, host::Host};

type Function = fn(&Session, &Context<'_>) -> Result<Value>;

/// Names, numbers of arguments, and bodies. The first number is that of the required arguments.
const FUNCTIONS: [(&str, &[i32], Function); 7] = [
    ("silc_attach", &[1, 2], attach),
    ("silc_distance", &[2, 3], |session, call| {
        distance(session, call, optional(call, 2).map_or(Ok(Method::Auto), values::method)?)
    }),
    ("silc_distance_approx", &[2], |session, call| distance(session, call, Method::Oracle)),
    ("silc_point", &[2], |_, call| {
        Ok(values::point([values::number(call.get_raw(0))?, values::number(call.get_raw(1))?]))
    }),
    ("silc_object", &[2], |_, call| {
        Ok(values::object(values::text(call.get_raw(0), "a set")?, &values::key(call.get_raw(1))?))
    }),
    ("silc_attribute", &[3], attribute),
    ("silc_cost", &[0], cost),
];

pub fn register(connection: &Connection, session: &Session) -> Result<()> {
    let host = Host::new(connection);
    for (name, counts, function) in FUNCTIONS {
        // A view or a trigger in somebody else's database must not open files.
        let flags =
            if name == "silc_attach" { FunctionFlags::SQLITE_DIRECTONLY } else { FunctionFlags::SQLITE_INNOCUOUS };
        for &count in counts {
            let session = session.clone();
            connection.create_scalar_function(name, count, flags | FunctionFlags::SQLITE_UTF8, move |call| {
                let has_null = (0..counts[0] as usize).any(|index| call.get_raw(index) == ValueRef::Null);
                if has_null {
                    return Ok(Value::Null);
                }
                // SAFETY: only the connection that the function is registered with calls it.
                unsafe { host.serve(|| function(&session, call)) }
            })?;
        }
    }
    Ok(())
}

fn optional<'a>(call: &'a Context<'_>, index: usize) -> Option<ValueRef<'a>> {
    let is_given = index < call.len() && call.get_raw(index) != ValueRef::Null;
    is_given.then(|| call.get_raw(index))
}

fn attach(session: &Session, call: &Context<'_>) -> Result<Value> {
    let path = values::text(call.get_raw(0), "a path")?;
    let mut options = Options::new().read_only(true);
    if let Some(bytes) = optional(call, 1) {
        options = options.cache(CacheSize::Bytes(values::count(bytes)? as u64));
    }
    let snapshot = options.open(path).map_err(|error| refusal(format_args!("{path}: {error}")))?.snapshot();
    let vertices = snapshot.info().map_err(refusal)?.vertices;
    session.attach(snapshot.searcher());
    Ok(Value::Integer(vertices as i64))
}

fn distance(session: &Session, call: &Context<'_>, method: Method) -> Result<Value> {
    session.with(|searcher| {
        let from = values::location(call.get_raw(0), searcher)?;
        let to = values::location(call.get_raw(1), searcher)?;
        Ok(searcher.route(from, to).method(method).distance().map_err(refusal)?.into())
    })
}

fn attribute(session: &Session, call: &Context<'_>) -> Result<Value> {
    let set = values::text(call.get_raw(0), "a set")?;
    let name = values::text(call.get_raw(2), "an attribute")?;
    let object = session.with(|searcher| searcher.object(set, values::key(call.get_raw(1))?).map_err(refusal))?;
    Ok(object.and_then(|object| object.attributes.get(name).map(str::to_owned)).into())
}

fn cost(session: &Session, _: &Context<'_>) -> Result<Value> {
    let cost = session.cost();
    let totals = serde_json::json!({
        "page_requests": cost.page_requests,
        "page_faults": cost.page_faults,
        "io_seconds": cost.io_time.as_secs_f64(),
        "refinements": cost.refinements,
        "vertices_visited": cost.vertices_visited,
        "queue_operations": cost.queue_operations,
    });
    Ok(totals.to_string().into())
}
