//! The tables of an export, whatever holds them.

use silcdb::{Index, Key, Relation, RelationVertex, Result, Searcher};

/// The cost of a road in a direction in which it is closed.
const CLOSED: f64 = -1.0;

#[derive(Clone, Copy, PartialEq)]
pub enum Type {
    Vertex,
    Integer,
    Number,
    Text,
    OracleKey,
}

pub enum Value {
    Null,
    Key(Key),
    Number(f64),
    OracleKey(u128),
}

impl From<Option<f64>> for Value {
    fn from(number: Option<f64>) -> Self {
        number.map_or(Self::Null, Self::Number)
    }
}

fn key(key: impl Into<Key>) -> Value {
    Value::Key(key.into())
}

/// Its first column is its primary key.
pub struct Table {
    pub name: String,
    pub columns: &'static [(&'static str, Type)],
    pub rows: Box<dyn Iterator<Item = Result<Vec<Value>>>>,
}

fn table<T>(
    name: impl Into<String>,
    columns: &'static [(&'static str, Type)],
    rows: impl Iterator<Item = Result<T>> + 'static,
    mut cells: impl FnMut(T) -> Vec<Value> + 'static,
) -> Table {
    Table { name: name.into(), columns, rows: Box::new(rows.map(move |row| row.map(&mut cells))) }
}

/// The shares of the vertices that have none of their own, a row for each approach.
fn approaches(name: String, relation: &Relation<'_>) -> Table {
    use Type::*;
    let of_vertex = |row: Result<RelationVertex>| match row {
        Ok(RelationVertex { vertex, component, approaches, .. }) => {
            approaches.into_iter().flatten().map(|shares| Ok((vertex.clone(), component, shares))).collect()
        }
        Err(error) => vec![Err(error)],
    };
    let rows = relation.vertices().flat_map(of_vertex).zip(0i64..).map(|(row, id)| Ok((id, row?)));
    let columns = &[
        ("id", Integer),
        ("vertex", Vertex),
        ("component", Integer),
        ("as_source", OracleKey),
        ("as_target", OracleKey),
    ];
    table(name, columns, rows, |(id, (vertex, component, shares))| {
        let [as_source, as_target] = shares.map(Value::OracleKey);
        vec![key(id), key(vertex), key(component), as_source, as_target]
    })
}

/// The name of an oracle's table, which SQL takes without quotes.
pub fn name_of(index: Index) -> String {
    index.name().replace('-', "_")
}

pub fn all(searcher: &Searcher) -> Result<Vec<Table>> {
    use Type::*;
    let vertices = table(
        "vertices",
        &[("vertex", Vertex), ("x", Number), ("y", Number), ("component", Integer)],
        searcher.vertices(),
        |row| {
            let [x, y] = [0, 1].map(|axis| row.position.map(|position| position[axis]).into());
            vec![key(row.key), x, y, key(row.component)]
        },
    );
    let columns = &[
        ("id", Integer),
        ("source", Vertex),
        ("target", Vertex),
        ("cost", Number),
        ("reverse_cost", Number),
        ("geometry", Text),
    ];
    let edges =
        table("edges", columns, searcher.roads().zip(0i64..).map(|(road, id)| Ok((road?, id))), |(road, id)| {
            let [source, target] = road.ends.map(key);
            let [cost, reverse] = road.weights.map(|weight| Value::Number(weight.unwrap_or(CLOSED)));
            let points: Vec<String> = road.shape.iter().map(|[x, y]| format!("{x} {y}")).collect();
            let geometry =
                if points.is_empty() { Value::Null } else { key(format!("LINESTRING({})", points.join(","))) };
            vec![key(id), source, target, cost, reverse, geometry]
        });
    let mut tables = vec![vertices, edges];
    let info = searcher.snapshot().info()?;
    let has_approaches = info.stored_vertices > info.vertices;
    for index in Index::ORACLES.iter().copied().filter(|&index| searcher.snapshot().has_index(index)) {
        let relation = match searcher.relation(index) {
            Err(silcdb::Error::FeatureLeftOut(_)) => continue,
            relation => relation?,
        };
        let name = name_of(index);
        let columns = &[("vertex", Vertex), ("component", Integer), ("as_source", OracleKey), ("as_target", OracleKey)];
        tables.push(table(format!("{name}_vertices"), columns, relation.vertices(), |row| {
            // One key would give a wrong distance where the rules of the road tell a vertex's approaches apart.
            let share = |share| if row.approaches.is_none() { Value::OracleKey(share) } else { Value::Null };
            let [as_source, as_target] = [row.as_source, row.as_target].map(share);
            vec![key(row.vertex), key(row.component), as_source, as_target]
        }));
        if has_approaches {
            tables.push(approaches(format!("{name}_approaches"), &relation));
        }
        let columns = &[
            ("first_key", OracleKey),
            ("last_key", OracleKey),
            ("distance", Number),
            ("via", Vertex),
            ("via_next", Vertex),
        ];
        tables.push(table(name, columns, relation.records(), |row| {
            let [via, via_next] = [row.via, row.via_next].map(|vertex| vertex.map_or(Value::Null, key));
            vec![Value::OracleKey(row.first_key), Value::OracleKey(row.last_key), row.distance.into(), via, via_next]
        }));
    }
    Ok(tables)
}
