//! Writing the rows of a query, with the attributes and the geometry that were asked for.
//!
//! Those are read through a pool of their own, so they leave the counts of the queries as they are.

use std::path::Path;

use silcdb::{Key, Location, Method, Options, Searcher};
use silcdb_formats::output::{Cell, Format, Geometry, RowWriter};

use crate::arguments::{OutputArguments, SnapArguments};
use crate::{failure::Result, filter::attribute};

/// The attributes to show of the objects in one column: the set, a prefix for the new columns, and the names typed.
pub type Shown<'a> = (&'a str, &'a str, &'a [String]);

pub struct Results {
    writer: Box<dyn RowWriter>,
    pub searcher: Searcher,
    is_map: bool,
    /// For each object of a row: its set, and the attributes shown.
    shown: Vec<(String, Vec<String>)>,
}

impl Results {
    pub fn open(
        db: &Path,
        output: &OutputArguments,
        snap: &SnapArguments,
        columns: &[&str],
        shown: &[Shown<'_>],
    ) -> Result<Self> {
        let snapshot = Options::new().read_only(true).open(db)?.snapshot();
        let is_map = output.format() == Format::GeoJson;
        if is_map && snapshot.info()?.coordinates.is_none() {
            return Err(silcdb::Error::NoPositions.into());
        }
        let (mut columns, mut sets) = (Vec::from_iter(columns.iter().map(|&name| name.to_owned())), Vec::new());
        for &(set, prefix, typed) in shown {
            let names = match typed {
                [all] if all == "all" => snapshot.set_info(set)?.attributes,
                _ => typed.iter().map(|name| attribute(&snapshot, set, name)).collect::<Result<_>>()?,
            };
            for name in &names {
                let mut column = format!("{prefix}{name}");
                while columns.contains(&column) {
                    column.insert_str(0, "attribute_");
                }
                columns.push(column);
            }
            sets.push((set.to_owned(), names));
        }
        Ok(Self { writer: output.writer(&columns)?, searcher: snap.searcher(&snapshot), is_map, shown: sets })
    }

    /// Writes a row about these objects. `geometry` is called only for a map.
    pub fn write(
        &mut self,
        row: &[Cell<'_>],
        objects: &[&Key],
        geometry: impl FnOnce(&Searcher) -> silcdb::Result<Geometry>,
    ) -> Result<()> {
        let mut values = Vec::new();
        for ((set, names), &key) in self.shown.iter().zip(objects).filter(|((_, names), _)| !names.is_empty()) {
            let attributes = self.searcher.object(set, key)?.map(|object| object.attributes).unwrap_or_default();
            values.extend(
                names
                    .iter()
                    .map(|name| attributes.get(name).map_or(Cell::Empty, |text| Cell::Text(text.to_owned().into()))),
            );
        }
        let geometry = if self.is_map { geometry(&self.searcher)? } else { Geometry::None };
        let row = if values.is_empty() { row } else { &[row, &values].concat() };
        Ok(self.writer.write_feature(row, &geometry)?)
    }

    pub fn finish(mut self) -> Result<()> {
        Ok(self.writer.finish()?)
    }
}

/// The line of a route through these stops, unless there is none.
pub fn line(searcher: &Searcher, stops: &[Location], method: Method) -> silcdb::Result<Geometry> {
    let mut points = Vec::new();
    for leg in stops.windows(2) {
        let Some(line) = searcher.route(&leg[0], &leg[1]).method(method).geometry()? else { return Ok(Geometry::None) };
        points.pop();
        points.extend(line);
    }
    Ok(Geometry::Line(points))
}
