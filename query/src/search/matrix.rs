//! The distances from one place to every object of a set.

use rustc_hash::FxHashMap;
use silcdb_engine::Result;
use silcdb_index::objects::{HubList, ObjectId};
use silcdb_index::{Direction, Distance, DistanceInterval, Place};

use super::{Context, Goal, Selection, hub_scan::HubReaders, neighbours, route, ruler::Ruler, sorted};
use crate::Method;

/// The objects that a matrix has a column for.
pub struct Columns {
    selection: Selection,
    places: Vec<Place>,
    by_id: FxHashMap<ObjectId, usize>,
}

impl Columns {
    /// The objects have passed any filter.
    pub fn new(selection: &Selection, objects: &[(ObjectId, Place)]) -> Self {
        let (selection, by_id) =
            (Selection::new(selection.set.clone(), None), objects.iter().map(|object| object.0).zip(0..).collect());
        Self { selection, places: objects.iter().map(|object| object.1).collect(), by_id }
    }

    /// Rows by a method other than `auto`. They are infinite where there is no route.
    pub fn rows(&self, context: &Context, method: Method, sources: &[Place]) -> Result<Vec<Vec<Distance>>> {
        if method != Method::Oracle || self.places.is_empty() {
            return sources.iter().map(|&from| self.row(context, method, from)).collect();
        }
        let cells =
            sorted::distances(context, sources.iter().flat_map(|&from| self.places.iter().map(move |&to| [from, to])))?;
        Ok(cells.chunks(self.places.len()).map(<[_]>::to_vec).collect())
    }

    fn row(&self, context: &Context, method: Method, from: Place) -> Result<Vec<Distance>> {
        context.check_cancelled()?;
        let mut row = vec![Distance::INFINITE; self.places.len()];
        let mut offer = |id: ObjectId, distance: Distance| {
            if let Some(&column) = self.by_id.get(&id) {
                row[column] = row[column].min(distance);
            }
        };
        match method {
            Method::Labels => {
                let (mut readers, mut chunks) = (HubReaders::new(context, &self.selection)?, Vec::new());
                readers
                    .objects
                    .on_road_of(&from)?
                    .into_iter()
                    .for_each(|(distance, object)| offer(object.id, distance));
                let hubs = readers.labels.of_place(&from, Direction::Forward)?;
                let mut lists: Vec<_> = hubs.iter().map(|&(hub, _)| HubList::new(hub)).collect();
                for (index, &(_, to_hub)) in hubs.iter().enumerate() {
                    if !lists[index].is_open() {
                        readers.lists.open(&mut lists, index, &mut chunks)?;
                    }
                    while let Some(member) = readers.lists.next(&mut lists[index], &mut chunks)? {
                        offer(member.id, to_hub + member.distance);
                    }
                }
            }
            Method::Ine => {
                let goal = Goal { k: None, limits: DistanceInterval::UNBOUNDED, is_exact: true };
                let mut search = neighbours(context, method, &self.selection, from, goal)?;
                while let Some(found) = search.next(context)? {
                    offer(found.id, found.interval.upper);
                }
            }
            _ => {
                let mut ruler = (method != Method::Silc).then(|| Ruler::new(context, method)).transpose()?;
                for (cell, to) in row.iter_mut().zip(&self.places) {
                    context.check_cancelled()?;
                    let distance = match &mut ruler {
                        Some(ruler) => ruler.between(context, &from, to)?,
                        None => route::distance(context, method, &from, to)?,
                    };
                    *cell = distance.unwrap_or(Distance::INFINITE);
                }
            }
        }
        Ok(row)
    }
}
