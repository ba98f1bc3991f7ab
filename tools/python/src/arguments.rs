//! Keys, locations and settings from Python.

use std::str::FromStr;

use numpy::{PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;
use silcdb::{Key, Location};
use silcdb_host::{Result, Settings};

/// Names and values.
pub type Pairs = Vec<(String, String)>;

/// Takes some settings, and refuses any other.
pub fn read<T>(pairs: Pairs, take: impl FnOnce(&mut Settings) -> Result<T>) -> Result<T> {
    let mut settings = Settings::new(pairs);
    let taken = take(&mut settings)?;
    settings.finish()?;
    Ok(taken)
}

/// A method or an index by its name.
pub fn named<T: FromStr<Err = silcdb::Error>>(name: &str) -> Result<T> {
    Ok(name.parse()?)
}

#[derive(FromPyObject)]
pub enum KeyArgument {
    Integer(i64),
    Text(String),
}

impl From<KeyArgument> for Key {
    fn from(key: KeyArgument) -> Self {
        match key {
            KeyArgument::Integer(number) => number.into(),
            KeyArgument::Text(text) => text.into(),
        }
    }
}

#[derive(FromPyObject)]
pub enum LocationArgument {
    Vertex(KeyArgument),
    Point(f64, f64),
    Object(String, KeyArgument),
}

impl From<LocationArgument> for Location {
    fn from(location: LocationArgument) -> Self {
        match location {
            LocationArgument::Vertex(key) => Self::Vertex(key.into()),
            LocationArgument::Point(x, y) => Self::Point([x, y]),
            LocationArgument::Object(set, key) => Self::object(set, key),
        }
    }
}

/// Many locations. Those of an array are copied as they are, and become locations only without the GIL.
pub enum Locations {
    Vertices(Vec<i64>),
    Points(Vec<[f64; 2]>),
    Mixed(Vec<Location>),
}

impl<'py> FromPyObject<'_, 'py> for Locations {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        if let Ok(keys) = object.extract::<PyReadonlyArray1<'py, i64>>() {
            return Ok(Self::Vertices(keys.as_array().to_vec()));
        }
        if let Ok(points) = object.extract::<PyReadonlyArray2<'py, f64>>() {
            return Ok(Self::Points(points.as_slice()?.as_chunks().0.to_vec()));
        }
        Ok(Self::Mixed(object.extract::<Vec<LocationArgument>>()?.into_iter().map(Location::from).collect()))
    }
}

impl Locations {
    pub fn len(&self) -> usize {
        match self {
            Self::Vertices(keys) => keys.len(),
            Self::Points(points) => points.len(),
            Self::Mixed(locations) => locations.len(),
        }
    }

    #[inline]
    pub fn get(&self, index: usize) -> Location {
        match self {
            Self::Vertices(keys) => keys[index].into(),
            Self::Points(points) => points[index].into(),
            Self::Mixed(locations) => locations[index].clone(),
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = Location> {
        (0..self.len()).map(|index| self.get(index))
    }
}

/// Names the item of a sequence that the library has refused, unless the fault is not the item's.
pub fn blame(error: silcdb::Error, index: usize) -> silcdb_host::Error {
    use silcdb::Error::*;
    match error {
        UnknownVertex(_)
        | UnknownObject { .. }
        | DuplicateObject { .. }
        | TooFarFromRoads { .. }
        | DegreesInPlane { .. }
        | InvalidArgument { .. } => silcdb_host::Error::Input(format!("item {index}: {error}")),
        other => other.into(),
    }
}
