//! Queries. Each call has a searcher of its own, so any number of threads can share a snapshot.

use std::path::PathBuf;
use std::sync::Arc;

use numpy::{IntoPyArray, PyArray1};
use parking_lot::Mutex;
use pyo3::prelude::*;
use silcdb::{Cost, Location, Nearest, Order, Query, Route, Searcher};
use silcdb_host::{Placing, Result, Row, Table, Value, json};

use crate::arguments::{LocationArgument, Locations, Pairs, blame, named, read};
use crate::columns::Columns;
use crate::watch::{Watch, watched};

/// Larger batches are no faster, and their locations would take more memory than the arrays do.
const PAIRS_PER_BATCH: usize = 1 << 17;

#[pyclass(frozen, module = "silcdb._native")]
pub struct Snapshot {
    pub snapshot: silcdb::Snapshot,
    pub placing: Placing,
    pub path: Arc<PathBuf>,
    pub cost: Arc<Mutex<Cost>>,
}

/// Which results are wanted.
#[derive(FromPyObject)]
struct Wanted {
    k: Option<usize>,
    min: f64,
    max: f64,
    method: String,
    towards: bool,
    /// The values that attributes must have.
    conditions: Pairs,
}

impl Wanted {
    fn nearest<'a>(
        &self,
        searcher: &'a Searcher,
        set: &'a str,
        location: Location,
        method: silcdb::Method,
    ) -> Nearest<'a> {
        let search = searcher.nearest(set, location).min(self.min).max(self.max).towards(self.towards).method(method);
        let search = self.k.into_iter().fold(search, Nearest::k);
        if self.conditions.is_empty() {
            return search;
        }
        let conditions = self.conditions.clone();
        search.filter(move |attributes| conditions.iter().all(|(name, value)| attributes.get(name) == Some(value)))
    }
}

/// The start, the stops between, the end and the method.
#[derive(FromPyObject)]
struct Journey(LocationArgument, Locations, LocationArgument, String);

impl Journey {
    fn route(self, searcher: &Searcher) -> Result<Route<'_>> {
        let Self(from, stops, to, method) = self;
        Ok(stops.iter().fold(searcher.route(from, to).method(named(&method)?), Route::via))
    }
}

impl Snapshot {
    fn query<T: Send>(&self, py: Python<'_>, query: impl FnOnce(&Searcher, &Watch) -> Result<T> + Send) -> PyResult<T> {
        watched(py, &self.path, |watch| {
            let searcher = watch.over_searcher(self.placing.apply(self.snapshot.searcher()));
            let outcome = query(&searcher, watch);
            *self.cost.lock() += searcher.cost();
            outcome
        })
    }

    fn list(&self, py: Python<'_>, query: impl FnOnce(&Searcher) -> Result<Table> + Send) -> PyResult<Columns> {
        self.query(py, |searcher, watch| Columns::of(query(searcher)?, watch))
    }
}

#[pymethods]
impl Snapshot {
    fn info(&self, py: Python<'_>) -> PyResult<String> {
        self.query(py, |_, _| Ok(json::info(&self.snapshot.info()?).to_string()))
    }

    fn distance(&self, py: Python<'_>, journey: Journey) -> PyResult<f64> {
        self.query(py, |searcher, _| Ok(journey.route(searcher)?.distance()?.unwrap_or(f64::INFINITY)))
    }

    fn bounds(&self, py: Python<'_>, journey: Journey) -> PyResult<(f64, f64)> {
        let bounds = self.query(py, |searcher, _| Ok(journey.route(searcher)?.bounds()?))?;
        Ok(bounds.map_or((f64::INFINITY, f64::INFINITY), |bounds| (bounds.lower, bounds.upper)))
    }

    fn explain_distance(&self, py: Python<'_>, journey: Journey) -> PyResult<String> {
        self.query(py, |searcher, _| Ok(journey.route(searcher)?.explain(Query::Distance)?.to_string()))
    }

    fn path(&self, py: Python<'_>, journey: Journey) -> PyResult<Option<Columns>> {
        self.query(py, |searcher, watch| {
            journey.route(searcher)?.path()?.map(|path| Columns::of(Table::of_path(Some(path)), watch)).transpose()
        })
    }

    fn itinerary(&self, py: Python<'_>, journey: Journey) -> PyResult<Option<Columns>> {
        self.query(py, |searcher, watch| {
            journey
                .route(searcher)?
                .itinerary()?
                .map(|roads| Columns::of(Table::of_itinerary(Some(roads)), watch))
                .transpose()
        })
    }

    fn geometry<'py>(&self, py: Python<'py>, journey: Journey) -> PyResult<Option<Bound<'py, PyArray1<f64>>>> {
        let points = self.query(py, |searcher, _| Ok(journey.route(searcher)?.geometry()?))?;
        Ok(points.map(|points| points.into_flattened().into_pyarray(py)))
    }

    /// The two are equally long.
    fn distances<'py>(
        &self,
        py: Python<'py>,
        sources: Locations,
        targets: Locations,
        method: &str,
    ) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let distances = self.query(py, |searcher, watch| {
            let method = named(method)?;
            let mut distances = Vec::with_capacity(sources.len());
            let mut pairs = Vec::new();
            while distances.len() < sources.len() {
                watch.proceed()?;
                let batch = (distances.len()..sources.len()).take(PAIRS_PER_BATCH);
                pairs.clear();
                pairs.extend(batch.map(|index| [sources.get(index), targets.get(index)]));
                for distance in searcher.distances(&pairs, method)? {
                    distances.push(distance.map_err(|error| blame(error, distances.len()))?.unwrap_or(f64::INFINITY));
                }
            }
            Ok(distances)
        })?;
        Ok(distances.into_pyarray(py))
    }

    /// Row by row.
    fn matrix<'py>(
        &self,
        py: Python<'py>,
        sources: Locations,
        targets: Locations,
        method: &str,
        threads: usize,
    ) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let cells = self.query(py, |searcher, watch| {
            let mut cells = Vec::new();
            cells.try_reserve_exact(sources.len().saturating_mul(targets.len())).map_err(|_| {
                silcdb_host::Error::Input(
                    "the matrix does not fit in memory; ask for fewer sources at a time".to_owned(),
                )
            })?;
            let mut matrix = searcher.location_matrix().method(named(method)?).threads(threads);
            for (index, source) in sources.iter().enumerate() {
                matrix.add_source(index, source).map_err(|error| blame(error, index))?;
            }
            for (index, target) in targets.iter().enumerate() {
                matrix.add_target(index, target).map_err(|error| blame(error, index))?;
            }
            for row in matrix.run()? {
                watch.proceed()?;
                let row = row?;
                cells.extend((0..targets.len()).map(|column| row.distance(column).unwrap_or(f64::INFINITY)));
            }
            Ok(cells)
        })?;
        Ok(cells.into_pyarray(py))
    }

    fn nearest(&self, py: Python<'_>, set: &str, location: LocationArgument, wanted: Wanted) -> PyResult<Columns> {
        self.list(py, |searcher| {
            Ok(Table::new(wanted.nearest(searcher, set, location.into(), named(&wanted.method)?).run()?))
        })
    }

    fn explain_nearest(
        &self,
        py: Python<'_>,
        set: &str,
        location: LocationArgument,
        wanted: Wanted,
    ) -> PyResult<String> {
        self.query(py, |searcher, _| {
            Ok(wanted.nearest(searcher, set, location.into(), named(&wanted.method)?).explain()?.to_string())
        })
    }

    fn nearest_many(&self, py: Python<'_>, set: &str, locations: Locations, wanted: Wanted) -> PyResult<Columns> {
        self.query(py, |searcher, _| {
            let method = named(&wanted.method)?;
            let mut columns = Columns::new(&["query", "object", "distance"]);
            let objects = self.snapshot.set_info(set)?.objects as usize;
            columns.reserve(wanted.k.map_or(0, |k| k.min(objects).saturating_mul(locations.len())));
            for (index, location) in locations.iter().enumerate() {
                for found in
                    wanted.nearest(searcher, set, location, method).run().map_err(|error| blame(error, index))?
                {
                    let found = found?;
                    columns.push([Value::Integer(index as i64), found.object.into(), found.distance.into()]);
                }
            }
            Ok(columns)
        })
    }

    fn counts<'py>(
        &self,
        py: Python<'py>,
        set: &str,
        locations: Locations,
        wanted: Wanted,
    ) -> PyResult<Bound<'py, PyArray1<i64>>> {
        let counts = self.query(py, |searcher, _| {
            let method = named(&wanted.method)?;
            let count = |(index, location)| {
                wanted.nearest(searcher, set, location, method).count().map_err(|error| blame(error, index))
            };
            locations.iter().enumerate().map(|query| Ok(count(query)? as i64)).collect::<Result<Vec<_>>>()
        })?;
        Ok(counts.into_pyarray(py))
    }

    fn join(&self, py: Python<'_>, left: &str, right: &str, wanted: Wanted, settings: Pairs) -> PyResult<Columns> {
        self.list(py, |searcher| {
            let orders = [("nearest", Order::Nearest), ("farthest", Order::Farthest), ("none", Order::Unordered)];
            let (order, semi) =
                read(settings, |settings| Ok((settings.choice("order", &orders)?, settings.switch("semi")?)))?;
            let join =
                searcher.join(left, right).min(wanted.min).max(wanted.max).order(order.unwrap_or_default()).semi(semi);
            Ok(Table::new(wanted.k.into_iter().fold(join, silcdb::Join::k).method(named(&wanted.method)?).run()?))
        })
    }

    fn trip(
        &self,
        py: Python<'_>,
        left: &str,
        right: &str,
        start: LocationArgument,
        k: usize,
        method: &str,
    ) -> PyResult<Columns> {
        self.list(py, |searcher| Ok(Table::new(searcher.trip(left, right, start).k(k).method(named(method)?).run()?)))
    }

    fn reach(&self, py: Python<'_>, location: LocationArgument, max: f64, towards: bool) -> PyResult<Columns> {
        self.list(py, |searcher| Ok(Table::new(searcher.reach(location, max).towards(towards).vertices()?)))
    }

    fn reach_roads(&self, py: Python<'_>, location: LocationArgument, max: f64, towards: bool) -> PyResult<Columns> {
        self.list(py, |searcher| Ok(Table::new(searcher.reach(location, max).towards(towards).roads()?)))
    }

    fn reach_outline(&self, py: Python<'_>, location: LocationArgument, max: f64, towards: bool) -> PyResult<String> {
        self.query(py, |searcher, _| {
            Ok(json::outline(searcher.reach(location, max).towards(towards).outline()?).to_string())
        })
    }

    fn snap(&self, py: Python<'_>, locations: Locations) -> PyResult<Columns> {
        self.query(py, |searcher, watch| {
            let mut columns = Columns::new(silcdb::Snap::COLUMNS);
            for (index, location) in locations.iter().enumerate() {
                watch.step()?;
                columns.push(searcher.snap(location).map_err(|error| blame(error, index))?.values());
            }
            Ok(columns)
        })
    }

    fn objects(&self, py: Python<'_>, set: &str) -> PyResult<Columns> {
        self.list(py, |searcher| Ok(Table::new(searcher.objects(set)?)))
    }

    fn vertices(&self, py: Python<'_>) -> PyResult<Columns> {
        self.list(py, |searcher| Ok(Table::new(searcher.vertices())))
    }

    fn roads(&self, py: Python<'_>) -> PyResult<Columns> {
        self.list(py, |searcher| Ok(Table::new(searcher.roads())))
    }

    fn changed_roads(&self, py: Python<'_>) -> PyResult<Columns> {
        self.list(py, |searcher| Ok(Table::new(searcher.changed_roads())))
    }
}
