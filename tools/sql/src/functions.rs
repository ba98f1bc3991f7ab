//! The scalar functions. Each gives NULL if a required argument is NULL; for an optional one, that means the default.
#![allow(unsafe_code)]

use std::ffi::c_int;
use std::time::Duration;

use rusqlite::functions::FunctionFlags;
use rusqlite::types::{Value, ValueRef};
use rusqlite::{Connection, Result};
use silcdb::{CacheSize, Error, Method, StorageError};
use silcdb_host::{Settings, json};

use super::session::Statement;
use super::values::{self, refusal};
use super::{Session, host::Host, roads, tables};

/// The arguments of a call, filled up with NULL.
type Arguments<'a> = [ValueRef<'a>; 5];
type Function = fn(&Session, &Arguments<'_>) -> Result<Value>;

/// Names, numbers of arguments, and bodies. The first number is that of the required arguments.
const FUNCTIONS: [(&str, &[i32], Function); 17] = [
    ("silc_attach", &[1, 2], attach::<false>),
    ("silc_attach_writable", &[1, 2], attach::<true>),
    ("silc_update_roads", &[1], |session, call| roads::update(session, call[0])),
    ("silc_reset_roads", &[0], |session, _| roads::reset(session)),
    ("silc_refresh", &[0], |session, _| roads::refresh(session)),
    ("silc_set", &[2], set),
    ("silc_distance", &[2, 3], |session, call| distance(session, call, values::method(call[2])?)),
    ("silc_distance_approx", &[2], |session, call| distance(session, call, Method::Oracle)),
    ("silc_distance_via", &[2, 3, 4], distance_via),
    ("silc_range_count", &[3, 4, 5], range_count::<false>),
    ("silc_range_count_towards", &[3, 4, 5], range_count::<true>),
    ("silc_reach_outline", &[2], outline::<false>),
    ("silc_reach_outline_towards", &[2], outline::<true>),
    ("silc_point", &[2], |_, call| Ok(values::point([values::number(call[0])?, values::number(call[1])?]))),
    ("silc_object", &[2], |_, call| Ok(values::object(values::text(call[0], "a set")?, &values::key(call[1])?))),
    ("silc_attribute", &[3], attribute),
    ("silc_cost", &[0], cost),
];

/// A view or a trigger in somebody else's database must not open files, or change what other statements answer.
const TOP_LEVEL_ONLY: [&str; 6] =
    ["silc_attach", "silc_attach_writable", "silc_set", "silc_update_roads", "silc_reset_roads", "silc_refresh"];

/// SQLite keeps auxiliary data of a negative number for the whole statement, and drops it when that ends. Its own JSON
/// functions cache in that way, under other numbers.
const STATEMENT_SLOT: c_int = -0x5117_c0db;

pub fn register(connection: &Connection, session: &Session) -> Result<()> {
    let host = Host::new(connection);
    for (name, counts, function) in FUNCTIONS {
        let is_top_level_only = TOP_LEVEL_ONLY.contains(&name);
        let flags = if is_top_level_only { FunctionFlags::SQLITE_DIRECTONLY } else { FunctionFlags::SQLITE_INNOCUOUS };
        for &count in counts {
            let session = session.clone();
            connection.create_scalar_function(name, count, flags | FunctionFlags::SQLITE_UTF8, move |call| {
                let argument = |index| if index < call.len() { call.get_raw(index) } else { ValueRef::Null };
                let arguments: Arguments<'_> = std::array::from_fn(argument);
                if arguments[..counts[0] as usize].contains(&ValueRef::Null) {
                    return Ok(Value::Null);
                }
                let run = || {
                    if call.get_aux::<Statement>(STATEMENT_SLOT)?.is_none() {
                        call.set_aux(STATEMENT_SLOT, session.start_statement())?;
                    }
                    function(&session, &arguments)
                };
                // SAFETY: only the connection that the function is registered with calls it.
                unsafe { host.serve(run) }
            })?;
        }
    }
    Ok(())
}

fn attach<const WRITABLE: bool>(session: &Session, call: &Arguments<'_>) -> Result<Value> {
    let path = values::text(call[0], "a path")?;
    let mut options = Settings::default().for_opening().map_err(refusal)?.read_only(!WRITABLE);
    if let Some(bytes) = values::optional(call[1], values::count)? {
        options = options.cache(CacheSize::Bytes(bytes as u64));
    }
    let mut opened = options.clone().wait(Duration::ZERO).open(path);
    if matches!(opened, Err(Error::Storage(StorageError::Locked))) {
        // Where files cannot be shared, the lock may be this session's own, from attaching the file in the other way.
        if session.is_attached_to(path) {
            session.detach();
        }
        opened = options.open(path);
    }
    let database = opened.map_err(|error| refusal(format_args!("{path}: {error}")))?;
    let vertices = database.snapshot().info().map_err(refusal)?.vertices;
    session.follow(database.clone(), path);
    if WRITABLE {
        session.allow_changes(database);
    }
    Ok(Value::Integer(vertices as i64))
}

/// Changes a setting until the next attachment, and returns its value.
fn set(session: &Session, call: &Arguments<'_>) -> Result<Value> {
    match values::text(call[0], "a setting")? {
        "max_snap" => {
            let distance = values::number(call[1])?;
            if distance.is_nan() || distance < 0.0 {
                return Err(refusal(format_args!("max_snap is {distance}; give a distance of 0 or more")));
            }
            session.set(|placing| placing.max_snap = Some(distance))?;
            Ok(distance.into())
        }
        "largest_component" => {
            let only = values::switch(call[1])?;
            session.set(|placing| placing.largest_component = Some(only))?;
            Ok(only.into())
        }
        _ => Err(refusal("there is no such setting; choose max_snap or largest_component")),
    }
}

fn distance(session: &Session, call: &Arguments<'_>, method: Method) -> Result<Value> {
    session.with(|searcher| {
        let from = values::location(call[0], searcher)?;
        let to = values::location(call[1], searcher)?;
        Ok(searcher.route(from, to).method(method).distance().map_err(refusal)?.into())
    })
}

fn distance_via(session: &Session, call: &Arguments<'_>) -> Result<Value> {
    session.with(|searcher| Ok(tables::route(searcher, call)?.distance().map_err(refusal)?.into()))
}

fn range_count<const TOWARDS: bool>(session: &Session, call: &Arguments<'_>) -> Result<Value> {
    let (min, max) = values::limits(call[2], call[3])?;
    session.with(|searcher| {
        let search = searcher.nearest(values::text(call[0], "a set")?, values::location(call[1], searcher)?);
        let count = search.towards(TOWARDS).min(min).max(max).method(values::method(call[4])?).count();
        Ok(Value::Integer(count.map_err(refusal)? as i64))
    })
}

/// A GeoJSON geometry.
fn outline<const TOWARDS: bool>(session: &Session, call: &Arguments<'_>) -> Result<Value> {
    let polygons = session.with(|searcher| tables::reach::<TOWARDS>(searcher, call)?.outline().map_err(refusal))?;
    Ok(json::outline(polygons).to_string().into())
}

fn attribute(session: &Session, call: &Arguments<'_>) -> Result<Value> {
    let set = values::text(call[0], "a set")?;
    let name = values::text(call[2], "an attribute")?;
    let object = session.with(|searcher| searcher.object(set, values::key(call[1])?).map_err(refusal))?;
    Ok(object.and_then(|object| object.attributes.get(name).map(str::to_owned)).into())
}

fn cost(session: &Session, _: &Arguments<'_>) -> Result<Value> {
    Ok(json::cost(session.cost()).to_string().into())
}
