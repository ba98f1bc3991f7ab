//! `reach`.

use std::iter::once;
use std::path::{Path, PathBuf};

use clap::Args;
use silcdb::{Polygon, ReachedRoad, Searcher};
use silcdb_formats::output::{Cell, Format, Geometry};
use silcdb_formats::queries::QueryRow;

use crate::results::{Columns, Results};
use crate::{Run, arguments::SourceArguments, batch::BatchArguments, failure::Result};
use crate::{quantities::parse_distance, terminal::note};

/// Find the vertices within a distance of a location; as GeoJSON, the roads and their outline
#[derive(Args)]
pub struct Reach {
    /// The database
    db: PathBuf,
    #[command(flatten)]
    sources: SourceArguments,
    /// How far to go
    #[arg(long, value_name = "DISTANCE", allow_negative_numbers = true, value_parser = parse_distance)]
    max: f64,
    /// Measure to the location instead of from it
    #[arg(long)]
    towards: bool,
    #[command(flatten)]
    batch: BatchArguments,
}

/// One feature of the map.
enum Feature {
    Outline(Vec<Polygon>),
    Road(ReachedRoad),
}

/// The outer ring of a polygon, and then its holes.
pub fn rings(polygon: Polygon) -> Vec<Vec<[f64; 2]>> {
    once(polygon.ring).chain(polygon.holes).collect()
}

fn write_feature(results: &mut Results, query: &QueryRow<1>, feature: Feature) -> Result<()> {
    let (part, id, geometry) = match feature {
        Feature::Outline(polygons) => ("outline", None, Geometry::Polygons(polygons.into_iter().map(rings).collect())),
        Feature::Road(road) => ("road", road.id, Geometry::Line(road.shape)),
    };
    results.write(&[(&query.labels[0]).into(), part.into(), id.as_ref().into()], &[], |_| Ok(geometry))
}

impl Reach {
    fn reach<'a>(&self, searcher: &'a Searcher, query: &QueryRow<1>) -> silcdb::Reach<'a> {
        searcher.reach(&query.locations[0], self.max).towards(self.towards)
    }
}

impl Run for Reach {
    fn database(&self) -> Option<&Path> {
        Some(&self.db)
    }

    fn run(&self) -> Result<()> {
        let file = self.sources.queries.as_deref();
        let mut batch = self.batch.open(&self.db, file)?;
        let queries = batch.queries(file, [&self.sources.from], &self.batch.table)?;
        let is_map = self.batch.output.format() == Format::GeoJson;
        let own = if is_map { &["from", "part", "road"] } else { &["from", "vertex", "distance"] };
        let columns = Columns { own, shown: &[], has_query_ids: queries.has_ids };
        let results = Results::open(batch.searcher(), &self.batch.output, columns)?;
        if self.batch.cost.explain {
            note!("method dijkstra: it visits only what it reports");
        }
        if is_map {
            // Viewers draw features in their order, so the outline comes first and lies under the roads.
            let features = |searcher: &Searcher, query: &QueryRow<1>| {
                let outline = Feature::Outline(self.reach(searcher, query).outline()?);
                let roads = self.reach(searcher, query).roads()?.map(|road| road.map(Feature::Road));
                Ok(once(Ok(outline)).chain(roads))
            };
            return batch
                .run(queries, results, features, |results, query, _, feature| write_feature(results, query, feature));
        }
        let vertices = |searcher: &Searcher, query: &QueryRow<1>| self.reach(searcher, query).vertices();
        batch.run(queries, results, vertices, |results, query, _, reached| {
            let row = [Cell::from(&query.labels[0]), (&reached.vertex).into(), reached.distance.into()];
            results.write(&row, &[], |_| Ok(Geometry::None))
        })
    }
}
