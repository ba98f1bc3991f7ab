//! `path`.

use std::iter::once;

use clap::{Args, ValueEnum};
use silcdb::{Error, Info, Itinerary, Key, Measure, Method, Query};
use silcdb_formats::output::Cell;

use crate::arguments::{choose_from, find_name, method_of};
use crate::failure::{Failure, Result};
use crate::routes::{RouteArguments, Routes};
use crate::{Run, batch::BatchArguments, results::add_column};

/// Find the shortest path between locations
#[derive(Args)]
pub struct Path {
    #[command(flatten)]
    route: RouteArguments,
    /// The algorithm
    #[arg(long, default_value = "auto", value_parser = method_of(Query::Path))]
    method: Method,
    /// Show the ids of the roads that it takes
    #[arg(long)]
    roads: bool,
    /// Show these attributes of each of those roads, or `all`
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    road_attributes: Vec<String>,
    /// Show how long the same route is, or how long it takes
    #[arg(long, value_name = "MEASURES", value_delimiter = ',', ignore_case = true)]
    also: Vec<MeasureName>,
    // It changes nothing, but scripts may pass it to `distance` and `path` alike.
    #[arg(long, hide = true)]
    intervals: bool,
    #[command(flatten)]
    batch: BatchArguments,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum MeasureName {
    Length,
    Time,
}

/// A column that needs the roads of a route.
#[derive(PartialEq)]
enum Detail {
    Roads,
    Attribute(String),
    Measure(MeasureName),
}

impl Detail {
    fn name(&self) -> &str {
        match self {
            Self::Roads => "roads",
            Self::Attribute(name) => name,
            Self::Measure(MeasureName::Length) => "length",
            Self::Measure(MeasureName::Time) => "time",
        }
    }

    /// Its value for each road, unless it has one for the whole route.
    fn list(&self, itinerary: &Itinerary) -> Vec<Key> {
        let roads = itinerary.roads.iter();
        match self {
            Self::Roads => roads.map(|road| road.id.clone()).collect(),
            Self::Attribute(name) => {
                roads.map(|road| Key::Text(road.attributes.get(name).unwrap_or_default().to_owned())).collect()
            }
            Self::Measure(_) => Vec::new(),
        }
    }

    fn cell<'a>(&self, itinerary: &Itinerary, list: &'a [Key]) -> Cell<'a> {
        match self {
            Self::Roads | Self::Attribute(_) => Cell::Keys(list),
            Self::Measure(MeasureName::Length) => itinerary.length.into(),
            Self::Measure(MeasureName::Time) => itinerary.time.into(),
        }
    }
}

fn attribute(info: &Info, typed: &str) -> Result<Detail> {
    let name = find_name(&info.road_attributes, typed).ok_or_else(|| {
        let choice = choose_from(&info.road_attributes).map(|choice| choice + ", or ").unwrap_or_default();
        Failure::Message(format!("the roads have no attribute {typed:?}; {choice}import again with --road-attributes"))
    })?;
    Ok(Detail::Attribute(name.clone()))
}

fn measure(info: &Info, name: MeasureName) -> Result<Detail> {
    let (measure, remedy) = match name {
        MeasureName::Length => (Measure::Length, "import them with positions or a column `length`"),
        MeasureName::Time => (Measure::Time, "import them with a column `time`"),
    };
    if !info.measures.contains(&measure) {
        return Err(Failure::Message(format!("the roads have no {measure} for --also; {remedy}")));
    }
    Ok(Detail::Measure(name))
}

impl Path {
    /// The further columns that were asked for, each once.
    fn details(&self, info: &Info) -> Result<Vec<Detail>> {
        if !info.has_road_ids && (self.roads || !self.road_attributes.is_empty() || !self.also.is_empty()) {
            return Err(Error::NoRoadIds.into());
        }
        let names = if self.road_attributes == ["all"] { &info.road_attributes } else { &self.road_attributes };
        let measures = self.also.iter().map(|&name| measure(info, name));
        let attributes = names.iter().map(|name| attribute(info, name));
        let mut details = Vec::from_iter(self.roads.then_some(Detail::Roads));
        for detail in measures.chain(attributes) {
            let detail = detail?;
            if !details.contains(&detail) {
                details.push(detail);
            }
        }
        Ok(details)
    }
}

impl Run for Path {
    fn database(&self) -> Option<&std::path::Path> {
        Some(&self.route.db)
    }

    fn run(&self) -> Result<()> {
        let routes = self.route.open(&self.batch, Query::Path, self.method)?;
        let details = self.details(&routes.batch.snapshot.info()?)?;
        let mut names = Vec::from(["from", "to", "distance", "vertices"].map(str::to_owned));
        details.iter().for_each(|detail| add_column(&mut names, detail.name().to_owned(), "road_"));
        let columns: Vec<&str> = names.iter().skip(2).map(String::as_str).collect();
        let results = routes.results(&self.batch, &columns)?;
        let no_route = vec![Cell::Empty; columns.len()];
        let Routes { batch, queries, request } = routes;
        if details.is_empty() {
            return batch.run(
                queries,
                results,
                |searcher, row| Ok(once(request.route(searcher, row).path())),
                |results, row, _, path| match path {
                    Some(path) => request.write(results, row, &[path.distance.into(), Cell::Keys(&path.vertices)]),
                    None => request.write(results, row, &no_route),
                },
            );
        }
        batch.run(
            queries,
            results,
            |searcher, row| Ok(once(request.route(searcher, row).itinerary())),
            |results, row, _, itinerary| {
                let Some(itinerary) = itinerary else { return request.write(results, row, &no_route) };
                let lists: Vec<_> = details.iter().map(|detail| detail.list(&itinerary)).collect();
                let mut cells = vec![itinerary.distance.into(), Cell::Keys(&itinerary.vertices)];
                cells.extend(details.iter().zip(&lists).map(|(detail, list)| detail.cell(&itinerary, list)));
                request.write(results, row, &cells)
            },
        )
    }
}
