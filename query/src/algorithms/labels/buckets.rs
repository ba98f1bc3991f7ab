//! The labels of some places, inverted in memory for one matrix (Knopp and others, "Computing Many-to-Many Shortest
//! Paths Using Highway Hierarchies", 2007). They do for places that are stored nowhere what hub lists do for a set.

use rustc_hash::FxHashMap;
use silcdb_engine::Result;
use silcdb_index::labels::Hub;
use silcdb_index::{Direction, Distance, Place, RoadId, Spot};

use crate::algorithms::Context;

/// All buckets together hold at most so many entries, which take 128 MiB.
const MOST_ENTRIES: usize = 1 << 23;

pub struct Buckets {
    /// The columns whose label has a hub, each with its distance from that hub.
    by_hub: FxHashMap<Hub, Vec<(usize, Distance)>>,
    /// The columns that lie along a road. The way to them from another point of it passes no hub.
    by_road: FxHashMap<RoadId, Vec<usize>>,
}

impl Buckets {
    /// Reads the label of each column, unless they are too many to hold.
    pub fn new(context: &Context, columns: &[Place]) -> Result<Option<Self>> {
        let mut labels = context.state.labels()?.reader(context.network(), &context.reader);
        let mut buckets = Self { by_hub: FxHashMap::default(), by_road: FxHashMap::default() };
        let mut entries = 0;
        for (column, place) in columns.iter().enumerate() {
            context.check_cancelled()?;
            for (hub, distance) in labels.of_place(place, Direction::Backward)? {
                buckets.by_hub.entry(hub).or_default().push((column, distance));
                entries += 1;
            }
            if entries > MOST_ENTRIES {
                return Ok(None);
            }
            if let Spot::Road(road, _) = place.spot {
                buckets.by_road.entry(road.id).or_default().push(column);
            }
        }
        Ok(Some(buckets))
    }

    /// Lowers each cell of a row to the distance from a place to its column.
    pub fn fill(&self, context: &Context, from: &Place, columns: &[Place], row: &mut [Distance]) -> Result<()> {
        if let Spot::Road(road, _) = from.spot {
            for &column in self.by_road.get(&road.id).into_iter().flatten() {
                row[column] = from.direct(&columns[column]).unwrap_or(Distance::INFINITE);
            }
        }
        let mut labels = context.state.labels()?.reader(context.network(), &context.reader);
        for (hub, to_hub) in labels.of_place(from, Direction::Forward)? {
            for &(column, from_hub) in self.by_hub.get(&hub).into_iter().flatten() {
                row[column] = row[column].min(to_hub + from_hub);
            }
        }
        Ok(())
    }
}
