//! The labels of some places, inverted in memory for one matrix (Knopp and others, "Computing Many-to-Many Shortest
//! Paths Using Highway Hierarchies", 2007). They do what a set's hub lists do, but need no decoding for each row.

use rustc_hash::FxHashMap;
use silcdb_engine::Result;
use silcdb_index::labels::Hub;
use silcdb_index::{Direction, Distance, Place, RoadId, Spot};

use crate::algorithms::Context;

/// All buckets together hold at most so many entries, which take from 64 to 256 MiB.
const MOST_ENTRIES: usize = 1 << 22;

/// A hub that one in so many columns have gets a distance for all of them, which vector instructions pass faster.
const COLUMNS_PER_ENTRY: usize = 8;

/// The distances from one hub to the columns whose labels have it.
enum Bucket {
    Sparse(Vec<(usize, Distance)>),
    /// By column, and infinite for the others.
    Dense(Vec<Distance>),
}

impl Bucket {
    fn new(entries: Vec<(usize, Distance)>, columns: usize) -> Self {
        if entries.len() * COLUMNS_PER_ENTRY < columns {
            return Self::Sparse(entries);
        }
        let mut distances = vec![Distance::INFINITE; columns];
        entries.into_iter().for_each(|(column, distance)| distances[column] = distance);
        Self::Dense(distances)
    }
}

pub struct Buckets {
    by_hub: FxHashMap<Hub, Bucket>,
    /// The columns that lie along a road. The way to them from another point of it passes no hub.
    by_road: FxHashMap<RoadId, Vec<usize>>,
}

impl Buckets {
    /// Reads the label of each column, unless they are too many to hold.
    pub fn new(context: &Context, columns: &[Place]) -> Result<Option<Self>> {
        let mut labels = context.state.labels()?.reader(context.network(), &context.reader);
        let mut by_hub = FxHashMap::<Hub, Vec<_>>::default();
        let mut by_road = FxHashMap::<RoadId, Vec<_>>::default();
        let mut entries = 0;
        for (column, place) in columns.iter().enumerate() {
            context.check_cancelled()?;
            for (hub, distance) in labels.of_place(place, Direction::Backward)? {
                by_hub.entry(hub).or_default().push((column, distance));
                entries += 1;
            }
            if entries > MOST_ENTRIES {
                return Ok(None);
            }
            if let Spot::Road(road, _) = place.spot {
                by_road.entry(road.id).or_default().push(column);
            }
        }
        let by_hub = by_hub.into_iter().map(|(hub, entries)| (hub, Bucket::new(entries, columns.len()))).collect();
        Ok(Some(Self { by_hub, by_road }))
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
            match self.by_hub.get(&hub) {
                Some(Bucket::Dense(from_hub)) => to_hub.lower_by_way_of(from_hub, row),
                Some(Bucket::Sparse(entries)) => {
                    entries.iter().for_each(|&(column, from_hub)| row[column] = row[column].min(to_hub + from_hub));
                }
                None => {}
            }
        }
        Ok(())
    }
}
