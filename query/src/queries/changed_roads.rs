//! Listing the roads whose weights differ from the import.

use silcdb_index::{Distance, End, RoadId};

use super::{Rows, Searcher};
use crate::Key;

/// One direction of a road that has changed since import. See [`Searcher::changed_roads`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ChangedRoad {
    /// The road's id, unless the first release imported it.
    pub id: Option<Key>,
    /// The vertex at which this direction starts.
    pub from: Key,
    /// The vertex at which it ends.
    pub to: Key,
    /// The weight that it was imported with.
    pub imported_weight: f64,
    /// Its weight now, or `None` if it is closed.
    pub weight: Option<f64>,
    /// All its points from the start to the end; none if the network has no positions.
    pub shape: Vec<[f64; 2]>,
}

impl Searcher {
    /// Every direction of a road whose weight is not the imported one, in the order of [`Searcher::roads`].
    ///
    /// ```
    /// # let database = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/doc_database.rs"));
    /// let mut edit = database.edit()?;
    /// edit.update_road(silcdb::RoadChange::between(2, 3, None))?;
    /// edit.commit()?;
    /// let closed = database.searcher().changed_roads().next().unwrap()?;
    /// assert_eq!((closed.from, closed.to, closed.imported_weight, closed.weight), (2.into(), 3.into(), 650.0, None));
    /// # Ok::<(), silcdb::Error>(())
    /// ```
    pub fn changed_roads(&self) -> Rows<ChangedRoad> {
        let context = self.context.clone();
        let units = self.units();
        let grid = context.facts().grid;
        let mut keys = context.network().keys(&context.reader);
        let mut imported_roads = context.state.imported.roads(&context.reader);
        let mut current = context.network().portals(&context.reader);
        let mut details = match context.state.details() {
            Ok(details) => details.map(|details| details.reader(&context.reader)),
            Err(error) => return Rows::failed(error),
        };
        let mut next = RoadId(0);
        let mut ready = Vec::new();
        Rows::from_fn(None, move || {
            let network = context.network();
            while ready.is_empty() {
                context.check_cancelled()?;
                // The weights of a refresh do not say which of them differ, so then every road is compared.
                let candidate = match (network.baseline, network.changes) {
                    (Some(_), _) => Some(next).filter(|road| road.0 < network.facts.roads),
                    (None, Some(changes)) => changes.next_road(&context.reader, next)?,
                    (None, None) => None,
                };
                let Some(id) = candidate else { return Ok(None) };
                let road = imported_roads.road(id)?;
                next = RoadId(id.0 + 1);
                let weights = current.reweigh(road)?.weights;
                for end in [End::Head, End::Tail] {
                    let weight = weights[end as usize];
                    let Some(imported) = road.weights[end as usize].filter(|&old| Some(old) != weight) else {
                        continue;
                    };
                    let mut points = if grid.coordinates.is_some() { imported_roads.shape(id)? } else { Vec::new() };
                    if end == End::Head {
                        points.reverse();
                    }
                    ready.push(ChangedRoad {
                        id: details.as_mut().map(|details| details.id(&road, end)).transpose()?,
                        from: keys.key(road.ends[end as usize])?,
                        to: keys.key(road.ends[end.opposite() as usize])?,
                        imported_weight: units.to_user(Distance::whole(imported)),
                        weight: weight.map(|weight| units.to_user(Distance::whole(weight))),
                        shape: points.into_iter().map(|point| grid.to_user(point)).collect(),
                    });
                }
            }
            Ok(ready.pop())
        })
    }
}
