//! Results as rows of plain values.

use std::iter;

use silcdb::{
    ChangedRoad, Itinerary, Key, Location, MatrixRow, Neighbour, Object, Pair, Path, ReachedRoad, ReachedVertex,
    Result, RoadInfo, RoadTaken, Snap, VertexInfo,
};

use crate::json;

/// One cell.
#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    /// There is none: no route, no position, no id.
    Null,
    /// A count, or a key.
    Integer(i64),
    /// A distance or a coordinate.
    Real(f64),
    /// A key, or JSON.
    Text(String),
}

impl From<Key> for Value {
    fn from(key: Key) -> Self {
        match key {
            Key::Integer(number) => Self::Integer(number),
            Key::Text(text) => Self::Text(text),
        }
    }
}

impl From<f64> for Value {
    fn from(number: f64) -> Self {
        Self::Real(number)
    }
}

impl From<serde_json::Value> for Value {
    fn from(json: serde_json::Value) -> Self {
        Self::Text(json.to_string())
    }
}

impl<T: Into<Self>> From<Option<T>> for Value {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Null, Into::into)
    }
}

/// A result that is one row of a table.
pub trait Row {
    /// The names of its values.
    const COLUMNS: &'static [&'static str];

    /// One for each column.
    fn values(self) -> Vec<Value>;
}

/// The columns of a kind of row.
pub const fn columns<R: Row>() -> &'static [&'static str] {
    R::COLUMNS
}

/// Rows that are found as they are read.
pub struct Table {
    /// The names of the values of each row.
    pub columns: &'static [&'static str],
    /// They end after an error.
    pub rows: Box<dyn Iterator<Item = Result<Vec<Value>>> + Send>,
}

/// A part of a route, with its number from 0.
pub struct Step<T>(i64, T);

impl Table {
    /// Those of a matrix, and of pairs.
    pub const MATRIX_COLUMNS: &'static [&'static str] = Pair::COLUMNS;

    /// The rows of a query.
    pub fn new<R: Row>(rows: impl Iterator<Item = Result<R>> + Send + 'static) -> Self {
        Self { columns: R::COLUMNS, rows: Box::new(rows.map(|row| row.map(R::values))) }
    }

    /// One row with one value.
    pub fn of_value(column: &'static [&'static str; 1], value: Value) -> Self {
        Self { columns: column, rows: Box::new(iter::once(Ok(vec![value]))) }
    }

    /// The vertices of a path, or no rows without one.
    pub fn of_path(path: Option<Path>) -> Self {
        let vertices = path.into_iter().flat_map(|path| path.vertices);
        Self::new(vertices.zip(0..).map(|(vertex, step)| Ok(Step(step, vertex))))
    }

    /// The roads of a route, or no rows without one.
    pub fn of_itinerary(itinerary: Option<Itinerary>) -> Self {
        let roads = itinerary.into_iter().flat_map(|itinerary| itinerary.roads);
        Self::new(roads.zip(0..).map(|(road, step)| Ok(Step(step, road))))
    }

    /// One row for each cell of a matrix.
    pub fn of_matrix(rows: impl Iterator<Item = Result<MatrixRow>> + Send + 'static) -> Self {
        let cells = rows.flat_map(|row| -> Box<dyn Iterator<Item = _> + Send> {
            match row {
                Ok(row) => Box::new((0..row.rights().len()).map(move |column| {
                    Ok(vec![
                        row.left().clone().into(),
                        row.rights()[column].clone().into(),
                        row.distance(column).into(),
                    ])
                })),
                Err(error) => Box::new(iter::once(Err(error))),
            }
        });
        Self { columns: Self::MATRIX_COLUMNS, rows: Box::new(cells) }
    }
}

fn axes(position: Option<[f64; 2]>) -> [Value; 2] {
    [0, 1].map(|axis| position.map(|position| position[axis]).into())
}

impl Row for Step<Key> {
    const COLUMNS: &'static [&'static str] = &["step", "vertex"];

    fn values(self) -> Vec<Value> {
        vec![Value::Integer(self.0), self.1.into()]
    }
}

impl Row for Step<RoadTaken> {
    const COLUMNS: &'static [&'static str] = &["step", "road", "weight", "length", "time", "attributes"];

    fn values(self) -> Vec<Value> {
        let Self(step, road) = self;
        let attributes = json::attributes(&road.attributes).into();
        vec![Value::Integer(step), road.id.into(), road.weight.into(), road.length.into(), road.time.into(), attributes]
    }
}

impl Row for Neighbour {
    const COLUMNS: &'static [&'static str] = &["object", "distance"];

    fn values(self) -> Vec<Value> {
        vec![self.object.into(), self.distance.into()]
    }
}

impl Row for Pair {
    const COLUMNS: &'static [&'static str] = &["left", "right", "distance"];

    fn values(self) -> Vec<Value> {
        vec![self.left.into(), self.right.into(), self.distance.into()]
    }
}

impl Row for Object {
    const COLUMNS: &'static [&'static str] = &["object", "vertex", "x", "y", "attributes"];

    fn values(self) -> Vec<Value> {
        let (vertex, position) = match self.location {
            Location::Vertex(key) => (Some(key), None),
            Location::Point(position) => (None, Some(position)),
            _ => (None, None),
        };
        let [x, y] = axes(position);
        vec![self.key.into(), vertex.into(), x, y, json::attributes(&self.attributes).into()]
    }
}

impl Row for ReachedVertex {
    const COLUMNS: &'static [&'static str] = &["vertex", "distance"];

    fn values(self) -> Vec<Value> {
        vec![self.vertex.into(), self.distance.into()]
    }
}

impl Row for ReachedRoad {
    const COLUMNS: &'static [&'static str] = &["road", "tail", "head", "start_fraction", "end_fraction", "geometry"];

    fn values(self) -> Vec<Value> {
        let [tail, head] = self.ends.map(Value::from);
        let [start, end] = self.fractions.map(Value::from);
        vec![self.id.into(), tail, head, start, end, json::line(&self.shape).into()]
    }
}

impl Row for ChangedRoad {
    const COLUMNS: &'static [&'static str] = &["road", "tail", "head", "imported_weight", "weight"];

    fn values(self) -> Vec<Value> {
        vec![self.id.into(), self.from.into(), self.to.into(), self.imported_weight.into(), self.weight.into()]
    }
}

impl Row for VertexInfo {
    const COLUMNS: &'static [&'static str] = &["vertex", "x", "y", "component"];

    fn values(self) -> Vec<Value> {
        let [x, y] = axes(self.position);
        vec![self.key.into(), x, y, Value::Integer(self.component.into())]
    }
}

impl Row for RoadInfo {
    const COLUMNS: &'static [&'static str] =
        &["road", "reverse_road", "tail", "head", "weight", "reverse_weight", "geometry"];

    fn values(self) -> Vec<Value> {
        let pairs = [self.ids.map(Value::from), self.ends.map(Value::from), self.weights.map(Value::from)];
        pairs.into_iter().flatten().chain([json::line(&self.shape).into()]).collect()
    }
}

impl Row for Snap {
    const COLUMNS: &'static [&'static str] = &["x", "y", "distance", "tail", "head", "fraction"];

    fn values(self) -> Vec<Value> {
        let [x, y] = axes(Some(self.position));
        let [tail, head] = self.ends.map(Value::from);
        vec![x, y, self.distance.into(), tail, head, self.fraction.into()]
    }
}
