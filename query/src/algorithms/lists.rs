//! Neighbours from a set's nearest lists.

use silcdb_engine::Result;
use silcdb_index::objects::ListedObject;
use silcdb_index::{Direction, Distance, Place};

use super::objects::Selection;
use super::{Context, Goal};

/// Why the nearest lists of a set cannot answer a query, unless they can. Changed roads are not considered.
#[inline]
pub fn obstacle(selection: &Selection, goal: Goal) -> Option<&'static str> {
    let Some(lists) = &selection.set.nearest else { return Some("the set has none; build them (`objects index`)") };
    if goal.k.is_none_or(|k| k > lists.k()) {
        Some("they are shorter than k; build longer ones (`objects index`), or use method auto")
    } else if selection.filter.is_some() || goal.limits.lower > Distance::ZERO {
        Some("they know nothing of a filter or a least distance; use method auto")
    } else if goal.direction == Direction::Backward {
        Some("they hold only the distances to the objects; use method auto")
    } else {
        None
    }
}

/// The results of a query that has no [`obstacle`], nearest first.
#[inline]
pub fn neighbours(context: &Context, selection: &Selection, from: &Place, goal: Goal) -> Result<Vec<ListedObject>> {
    context.check_cancelled()?;
    let k = goal.k.unwrap_or(0);
    let mut found = Vec::with_capacity(k);
    // Each of the k nearest is among the k nearest from the exit by which its route leaves, or lies on the same road.
    for exit in from.exits() {
        let first = found.len();
        selection.set.read_nearest(&context.reader, exit.vertex, k, &mut found)?;
        found[first..].iter_mut().for_each(|object| object.distance = exit.offset + object.distance);
    }
    if from.as_vertex().is_none() {
        let on_road = selection.reader(context).on_road_of(from, Direction::Forward)?;
        found.extend(on_road.into_iter().map(|(distance, object)| ListedObject {
            distance,
            id: object.id,
            key: object.key,
        }));
        found.sort_unstable_by_key(|object| (object.id, object.distance));
        found.dedup_by_key(|object| object.id);
        found.sort_unstable();
    }
    found.truncate(k.min(found.partition_point(|object| object.distance <= goal.limits.upper)));
    Ok(found)
}
