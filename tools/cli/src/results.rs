//! Writing the rows of a query, with the attributes and the geometry that were asked for.
//!
//! Those are read from the command's one snapshot, and what they cost belongs to its totals.

use std::sync::Arc;
use std::time::{Duration, Instant};

use silcdb::{Coordinates, Cost, Key, Location, Searcher};
use silcdb_formats::output::{Cell, Format, Geometry, RowWriter};

use crate::arguments::OutputArguments;
use crate::failure::Result;
use crate::filter::{Filter, attribute};

/// The attributes to show of the objects in one column: the set, a prefix for the new columns, and the names typed.
pub type Shown<'a> = (&'a str, &'a str, &'a [String]);

/// The columns of a command's rows, in their order.
#[derive(Clone, Copy, Default)]
pub struct Columns<'a> {
    pub own: &'a [&'a str],
    pub shown: &'a [Shown<'a>],
    /// Whether the last column repeats the `id` of each query.
    pub has_query_ids: bool,
}

/// Adds a column under its name, or with a prefix if that is taken.
pub fn add_column(columns: &mut Vec<String>, mut name: String, prefix: &str) {
    while columns.contains(&name) {
        name.insert_str(0, prefix);
    }
    columns.push(name);
}

pub struct Results {
    writer: Box<dyn RowWriter>,
    searcher: Searcher,
    /// What positions mean, if rows are written with their geometry.
    map: Option<Coordinates>,
    /// For each object of a row: its set, and the attributes shown.
    shown: Vec<(String, Vec<String>)>,
    has_query_ids: bool,
    /// The id of the query whose rows are being written.
    query_id: Option<Key>,
    /// The filters that chose the rows. Their reads and their failures are the command's too.
    filters: Vec<Arc<Filter>>,
    /// Whether rows are being looked up without being written.
    is_rehearsal: bool,
    /// What the searcher had cost before the rows that count.
    rehearsed: Cost,
    /// The time spent on looking up attributes and geometry.
    time: Duration,
}

impl Results {
    /// Starts the output. `searcher` looks up the attributes and the geometry, and nothing else.
    pub fn open(searcher: Searcher, output: &OutputArguments, columns: Columns<'_>) -> Result<Self> {
        let Columns { own, shown, has_query_ids } = columns;
        let snapshot = searcher.snapshot();
        let is_map = output.format() == Format::GeoJson;
        let map = if is_map { Some(snapshot.info()?.coordinates.ok_or(silcdb::Error::NoPositions)?) } else { None };
        let mut columns = Vec::from_iter(own.iter().map(|&name| name.to_owned()));
        let mut sets = Vec::new();
        for &(set, prefix, typed) in shown {
            let names = match typed {
                [all] if all == "all" => snapshot.set_info(set)?.attributes,
                _ => typed.iter().map(|name| attribute(&snapshot, set, name)).collect::<Result<_>>()?,
            };
            for name in &names {
                add_column(&mut columns, format!("{prefix}{name}"), "attribute_");
            }
            sets.push((set.to_owned(), names));
        }
        if has_query_ids {
            add_column(&mut columns, "id".to_owned(), "query_");
        }
        Ok(Self {
            writer: output.writer(&columns)?,
            searcher,
            map,
            shown: sets,
            has_query_ids,
            query_id: None,
            filters: Vec::new(),
            is_rehearsal: false,
            rehearsed: Cost::default(),
            time: Duration::ZERO,
        })
    }

    /// The same, for rows that these filters have chosen.
    pub fn chosen_by(self, filters: &[Option<Arc<Filter>>]) -> Self {
        Self { filters: filters.iter().flatten().cloned().collect(), ..self }
    }

    /// Says which query the rows that follow answer.
    pub fn start_query(&mut self, id: Option<&Key>) {
        if self.query_id.as_ref() != id {
            self.query_id = id.cloned();
        }
    }

    fn check_filters(&self) -> Result<()> {
        self.filters.iter().try_for_each(|filter| filter.check())
    }

    fn total_cost(&self) -> Cost {
        let mut cost = self.searcher.cost();
        self.filters.iter().for_each(|filter| cost += filter.cost());
        cost
    }

    /// Looks up the rows of `pass` without writing or counting them, which brings their pages into the pool.
    pub fn rehearse(&mut self, pass: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        self.is_rehearsal = true;
        pass(self)?;
        self.is_rehearsal = false;
        self.rehearsed = self.total_cost();
        self.time = Duration::ZERO;
        Ok(())
    }

    /// What the attributes and the geometry have cost.
    pub fn cost(&self) -> Cost {
        self.total_cost().since(self.rehearsed)
    }

    /// How long they took to look up.
    pub fn time(&self) -> Duration {
        self.time
    }

    /// Writes a row about these objects. `geometry` is called only for a map.
    pub fn write(
        &mut self,
        row: &[Cell<'_>],
        objects: &[&Key],
        geometry: impl FnOnce(&Searcher) -> silcdb::Result<Geometry>,
    ) -> Result<()> {
        self.check_filters()?;
        // Most rows need nothing looked up, and reading the clock twice would take as long as writing them.
        let has_look_ups = self.map.is_some() || self.shown.iter().any(|(_, names)| !names.is_empty());
        let start = has_look_ups.then(Instant::now);
        let mut values = Vec::new();
        for ((set, names), &key) in self.shown.iter().zip(objects) {
            if names.is_empty() {
                continue;
            }
            let attributes = self.searcher.object(set, key)?.map(|object| object.attributes).unwrap_or_default();
            values.extend(
                names
                    .iter()
                    .map(|name| attributes.get(name).map_or(Cell::Empty, |text| Cell::Text(text.to_owned().into()))),
            );
        }
        let geometry = match self.map {
            Some(Coordinates::LonLat) => geometry(&self.searcher)?.cut_at_antimeridian(),
            Some(_) => geometry(&self.searcher)?,
            None => Geometry::None,
        };
        self.time += start.map_or(Duration::ZERO, |start| start.elapsed());
        if self.is_rehearsal {
            return Ok(());
        }
        if self.has_query_ids {
            values.push(self.query_id.as_ref().into());
        }
        let row = if values.is_empty() { row } else { &[row, &values].concat() };
        Ok(self.writer.write_feature(row, &geometry)?)
    }

    pub fn finish(mut self) -> Result<()> {
        self.check_filters()?;
        Ok(self.writer.finish()?)
    }
}

/// The line of the shortest routes from each of these stops to the next, unless one is missing.
pub fn line(searcher: &Searcher, stops: &[Location]) -> silcdb::Result<Geometry> {
    let mut points = Vec::new();
    for leg in stops.windows(2) {
        let Some(line) = searcher.route(&leg[0], &leg[1]).geometry()? else { return Ok(Geometry::None) };
        // Each leg starts where the last one ended.
        points.pop();
        points.extend(line);
    }
    Ok(Geometry::Line(points))
}
