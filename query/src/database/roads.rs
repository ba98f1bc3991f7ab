//! Changing the weights of roads: from the user's names for them to their stored directions.
//!
//! A change is worked out in full before any of it is written, so a refusal leaves the edit as it was.

use silcdb_index::network::{ChangeEditor, NamedRoad};
use silcdb_index::{End, Road};

use crate::{Edit, Error, Key, Result, Searcher};

/// New weights for a road. A weight of `None` closes that direction. See [`Edit::update_road`].
///
/// ```
/// use silcdb::RoadChange;
///
/// let jam = RoadChange::between(1, 2, 900.0);
/// let closed_bridge = RoadChange::by_id("bridge", None);
/// let contraflow = RoadChange::by_id(17, 60.0).reverse(None);
/// ```
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct RoadChange {
    name: RoadName,
    weight: Option<f64>,
    /// If the change says anything of the other direction.
    reverse_weight: Option<Option<f64>>,
}

#[derive(Clone, Debug, PartialEq)]
enum RoadName {
    Ends { from: Key, to: Key, id: Option<Key> },
    Id(Key),
}

impl RoadChange {
    /// Gives a weight to the direction from one vertex to another, of every road that joins them.
    pub fn between(from: impl Into<Key>, to: impl Into<Key>, weight: impl Into<Option<f64>>) -> Self {
        let name = RoadName::Ends { from: from.into(), to: to.into(), id: None };
        Self { name, weight: weight.into(), reverse_weight: None }
    }

    /// The same for just the road with this id, among parallel ones.
    pub fn between_by_id(
        from: impl Into<Key>,
        to: impl Into<Key>,
        id: impl Into<Key>,
        weight: impl Into<Option<f64>>,
    ) -> Self {
        let name = RoadName::Ends { from: from.into(), to: to.into(), id: Some(id.into()) };
        Self { name, weight: weight.into(), reverse_weight: None }
    }

    /// Gives a weight to the road with an [id](crate::NewRoad::id), in each direction that import opened.
    ///
    /// Where several roads share the id, as the parts of an OpenStreetMap way do, the weight is that of all together.
    /// They share it in proportion to their imported weights.
    pub fn by_id(id: impl Into<Key>, weight: impl Into<Option<f64>>) -> Self {
        Self { name: RoadName::Id(id.into()), weight: weight.into(), reverse_weight: None }
    }

    /// Gives the other direction a weight of its own. For an id, that runs against the road as it was imported.
    pub fn reverse(mut self, weight: impl Into<Option<f64>>) -> Self {
        self.reverse_weight = Some(weight.into());
        self
    }
}

/// What [`Edit::update_road`] has done.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct RoadUpdate {
    /// The number of directions of roads that it has given a weight or closed.
    pub arcs: u64,
    /// Whether a weight had more decimal places than the network [keeps](crate::Info::decimals), and was rounded.
    pub is_rounded: bool,
}

/// A road as it was imported, entered from one end.
#[derive(Clone, Copy)]
struct Way {
    road: Road,
    end: End,
}

/// A way with its new weight, or with none if it is to be closed.
type WayWeight = (Way, Option<u64>);

/// What a name stands for.
struct Named {
    /// The directions that import opened: forward, and then in reverse.
    ways: [Vec<Way>; 2],
    /// One of the roads, entered so as to run forward.
    example: Way,
}

/// A weight as a whole number of the network's last decimal place, and whether that has rounded it.
fn to_stored(searcher: &Searcher, weight: f64) -> Result<(u64, bool)> {
    /// What multiplying by a power of ten may leave in a decimal number.
    const ARITHMETIC_ERROR: f64 = 1e-13;
    let units = searcher.state().imported.facts.units;
    let limit = ChangeEditor::WEIGHT_LIMIT as f64 / units.to_stored(1.0).get();
    if !(0.0..limit.floor()).contains(&weight) {
        let expected = format!("zero or more, and less than {:e}", limit.floor());
        return Err(Error::invalid("the weight", format_args!("{weight:?}"), expected));
    }
    let exact = units.to_stored(weight).get();
    // As at import, a weight that is not zero stays so.
    let whole = if weight > 0.0 { exact.round().max(1.0) } else { 0.0 };
    Ok((whole as u64, (whole - exact).abs() > exact * ARITHMETIC_ERROR))
}

/// Shares a weight among ways in proportion to their imported weights, so that the shares add up to it exactly.
fn shares(ways: &[Way], weight: u64) -> Vec<u64> {
    let mut parts: Vec<u128> = ways.iter().map(|way| way.road.weights[way.end as usize].unwrap_or(0).into()).collect();
    if parts.iter().all(|&part| part == 0) {
        parts.fill(1);
    }
    let whole: u128 = parts.iter().sum();
    let mut parts_so_far = 0;
    let mut given = 0;
    let share = |part| {
        parts_so_far += part;
        let due = (u128::from(weight) * parts_so_far / whole) as u64;
        due - std::mem::replace(&mut given, due)
    };
    parts.into_iter().map(share).collect()
}

fn by_ends(searcher: &Searcher, [from, to]: [&Key; 2], id: Option<&Key>) -> Result<Named> {
    let state = searcher.state();
    let reader = &searcher.context.reader;
    let ends = [searcher.vertex(from)?, searcher.vertex(to)?];
    let mut with_id = None;
    if let Some(id) = id {
        with_id = Some(state.details()?.ok_or(Error::NoRoadIds)?.reader(reader).find(id)?);
    }
    let has_id = |way: &Way| {
        let is_this = |named: &NamedRoad| named.road == way.road.id && named.is_named[way.end as usize];
        with_id.as_ref().is_none_or(|named| named.iter().any(is_this))
    };
    let roads = state.imported.roads(reader).between(ends)?;
    // A loop leads from its vertex to its vertex whichever way it is driven.
    let ways = ends.map(|start| {
        let all = roads.iter().flat_map(|&road| End::BOTH.map(|end| Way { road, end }));
        let is_open_from_start =
            |way: &Way| way.road.ends[way.end as usize] == start && way.road.is_imported_open[way.end as usize];
        all.filter(is_open_from_start).filter(has_id).collect::<Vec<_>>()
    });
    let turned = |way: &Way| Way { end: way.end.opposite(), ..*way };
    let example = ways[0].first().copied().or(ways[1].first().map(turned));
    let missing = || Error::NoRoadBetween { from: from.clone(), to: to.clone(), id: id.cloned() };
    Ok(Named { example: example.ok_or_else(missing)?, ways })
}

fn by_id(searcher: &Searcher, id: &Key) -> Result<Named> {
    let state = searcher.state();
    let reader = &searcher.context.reader;
    let mut found = state.details()?.ok_or(Error::NoRoadIds)?.reader(reader).find(id)?;
    found.sort_by_key(|named| named.road);
    let mut roads = state.imported.roads(reader);
    let mut ways = [Vec::new(), Vec::new()];
    let mut example = None;
    // Two one-way rows with one id may have become one road. The first of them says which way is forward.
    for rows in found.chunk_by(|a, b| a.road == b.road) {
        let road = roads.road(rows[0].road)?;
        example.get_or_insert(Way { road, end: rows[0].forward });
        for end in End::BOTH.into_iter().filter(|&end| rows.iter().any(|row| row.is_named[end as usize])) {
            ways[usize::from(end != rows[0].forward)].push(Way { road, end });
        }
    }
    Ok(Named { ways, example: example.ok_or_else(|| Error::UnknownRoad(id.clone()))? })
}

/// The refusal of a direction that import did not open: 0 for forward, and 1 for the reverse.
fn against_one_way(searcher: &Searcher, forward: Way, direction: usize) -> Result<Error> {
    let mut keys = searcher.state().imported.keys(&searcher.context.reader);
    let start = if direction == 0 { forward.end } else { forward.end.opposite() };
    let [from, to] = [start, start.opposite()].map(|end| forward.road.ends[end as usize]);
    Ok(Error::AgainstOneWay { from: keys.key(from)?, to: keys.key(to)? })
}

/// The new weight of each way that a change names, and whether any has been rounded.
fn resolve(searcher: &Searcher, change: &RoadChange) -> Result<(Vec<WayWeight>, bool)> {
    let named = match &change.name {
        RoadName::Ends { from, to, id } => by_ends(searcher, [from, to], id.as_ref())?,
        RoadName::Id(id) => by_id(searcher, id)?,
    };
    let is_by_id = matches!(change.name, RoadName::Id(_));
    let weights = [Some(change.weight), change.reverse_weight.or(is_by_id.then_some(change.weight))];
    let mut resolved = Vec::new();
    let mut is_rounded = false;
    for (direction, (ways, weight)) in named.ways.iter().zip(weights).enumerate() {
        let Some(weight) = weight else { continue };
        // To close only the direction that never was open is most likely to have swapped the two vertices.
        let needs_direction = if change.reverse_weight.is_some() { weight.is_some() } else { !is_by_id };
        if ways.is_empty() && needs_direction {
            return Err(against_one_way(searcher, named.example, direction)?);
        }
        let Some(weight) = weight else {
            resolved.extend(ways.iter().map(|&way| (way, None)));
            continue;
        };
        let (weight, was_rounded) = to_stored(searcher, weight)?;
        is_rounded |= was_rounded;
        let each = if is_by_id { shares(ways, weight) } else { vec![weight; ways.len()] };
        resolved.extend(ways.iter().copied().zip(each.into_iter().map(Some)));
    }
    Ok((resolved, is_rounded))
}

impl Edit<'_> {
    /// Changes the weight of a road, closes it or opens it again. Of two changes of one direction, the later counts.
    ///
    /// From the commit on, every answer is exact on the new weights. But the indexes are out of date until a
    /// [refresh](crate::Database::refresh): [`Method::Auto`](crate::Method::Auto) is slower meanwhile, and a method
    /// that trusts an index is refused. Objects keep their places, even on a road that is closed.
    ///
    /// ```
    /// # let database = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/doc_database.rs"));
    /// use silcdb::RoadChange;
    ///
    /// let mut edit = database.edit()?;
    /// edit.update_road(RoadChange::between(2, 3, 900.0))?;
    /// edit.update_road(RoadChange::between(2, 1, None))?;
    /// edit.commit()?;
    /// assert_eq!(database.searcher().distance(1, 3)?, Some(1300.0));
    /// assert_eq!(database.searcher().distance(2, 1)?, None);
    ///
    /// let mut edit = database.edit()?;
    /// edit.reset_roads()?;
    /// edit.commit()?;
    /// assert_eq!(database.searcher().distance(1, 3)?, Some(1050.0));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// - [`Error::UnknownVertex`], [`Error::NoRoadBetween`] or [`Error::UnknownRoad`] if there is no such road.
    /// - [`Error::NoRoadIds`] for an id, if the first release imported the network.
    /// - [`Error::AgainstOneWay`] for a direction that import did not open.
    /// - [`Error::InvalidArgument`] if a weight is negative, not finite, or over 10^15 of its last decimal place.
    /// - [`Error::Storage`] if reading or writing fails, and [`Error::EditFailed`] if an earlier change failed
    ///   half-way.
    pub fn update_road(&mut self, change: RoadChange) -> Result<RoadUpdate> {
        let (weights, is_rounded) = resolve(&self.searcher, &change)?;
        self.change_roads(|editor, transaction, _| {
            weights.iter().try_for_each(|&(way, weight)| editor.set(transaction, way.road.id, way.end, weight))
        })?;
        Ok(RoadUpdate { arcs: weights.len() as u64, is_rounded })
    }

    /// Gives every road the weights that it was imported with. See [`Edit::update_road`] for an example.
    ///
    /// If the indexes have been refreshed on other weights, this puts them out of date as any change does.
    ///
    /// # Errors
    ///
    /// [`Error::Storage`] if reading or writing fails, and [`Error::EditFailed`] if an earlier change failed half-way.
    pub fn reset_roads(&mut self) -> Result<()> {
        self.change_roads(|editor, transaction, state| {
            editor.adopt(transaction, &state.imported, &state.store.reader())
        })
    }
}
