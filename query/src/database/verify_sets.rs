//! Checking that all trees of an object set agree with each other.

use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;
use silcdb_engine::Result as StorageResult;
use silcdb_index::objects::{ListedObject, ObjectSet};
use silcdb_index::{Direction, Distance, Vertex};

use super::verify::{observe_step, require};
use crate::algorithms::Context;
use crate::{BuildOptions, Index, Result};

pub(super) fn verify(context: &Context, name: &str, options: &BuildOptions) -> Result<()> {
    let state = &context.state;
    let set = state.set(name)?;
    verify_set(context, name, set, options)?;
    if let Some(lists) = set.nearest {
        verify_nearest_lists(context, name, set, lists.k(), options)?;
    }
    if state.has(Index::Labels) {
        verify_hub_lists(context, name, set, Direction::Forward)?;
        if set.has_hub_lists(Direction::Backward) {
            verify_hub_lists(context, name, set, Direction::Backward)?;
        }
    }
    Ok(())
}

/// The hub lists hold just what the objects' labels do.
fn verify_hub_lists(context: &Context, name: &str, set: &ObjectSet, direction: Direction) -> StorageResult<()> {
    // The two sides come in different orders. A sum of hashes does not depend on the order, so adding one side and
    // taking away the other compares them without holding either.
    let hash = |hub, distance: Distance, id| FxBuildHasher.hash_one((hub, distance.to_bits(), id));
    let mut balance = 0u64;
    let mut labels = context.state.labels()?.reader(context.network(), &context.reader);
    let recent = set.recent_changes(&context.reader)?;
    let mut places = set.places(&context.reader);
    for arrival in &recent.arrivals {
        let (_, site) = places.find(arrival.vertex, arrival.id)?;
        require(site.positions == arrival.positions, || format!("set {name:?} misplaces an object that has moved"))?;
    }
    places.seek(Vertex(0))?;
    while let Some(object) = places.next_object()? {
        context.check_cancelled()?;
        if object.is_first() && recent.arrivals.iter().all(|arrival| arrival.id != object.id) {
            for (hub, distance) in labels.of_place(&object.site.place, direction.opposite())? {
                balance = balance.wrapping_add(hash(hub, distance, object.id));
            }
        }
    }
    set.hub_lists(direction, &context.reader)?.for_each(|hub, member| {
        if !recent.has_gone(member.id) {
            balance = balance.wrapping_sub(hash(hub, member.distance, member.id));
        }
    })?;
    require(balance == 0, || format!("the hub lists of set {name:?} disagree with its objects"))
}

/// Each list holds the nearest of its vertex's own objects and of the lists of the vertices after it.
fn verify_nearest_lists(
    context: &Context,
    name: &str,
    set: &ObjectSet,
    k: usize,
    options: &BuildOptions,
) -> StorageResult<()> {
    let mut arcs = context.network().arcs(&context.reader);
    let mut places = set.places(&context.reader);
    let list_of = |vertex| {
        let mut list = Vec::new();
        set.read_nearest(&context.reader, vertex, k, &mut list).map(|()| list)
    };
    for vertex in (0..context.facts().vertices).map(Vertex) {
        observe_step(options, "nearest lists", vertex.0.into(), context.facts().vertices.into())?;
        let mut own = Vec::new();
        places.objects([vertex; 2], &mut own)?;
        let mut routes: Vec<_> = own.into_iter().map(|object| (object.id, object.entry.offset, object.key)).collect();
        let mut leaving = Vec::new();
        arcs.for_each(vertex, |arc| leaving.push(arc))?;
        for arc in leaving {
            let further = |object: ListedObject| (object.id, object.distance + Distance::whole(arc.weight), object.key);
            routes.extend(list_of(arc.head)?.into_iter().map(further));
        }
        routes.retain(|(_, distance, _)| *distance < Distance::INFINITE);
        routes.sort_unstable();
        routes.dedup_by_key(|(id, ..)| *id);
        let mut distances: Vec<_> = routes.iter().map(|(_, distance, _)| *distance).collect();
        distances.sort_unstable();
        // Parts of roads lose their last bit in a huge sum, depending on the order of its terms.
        let is_same = |a: Distance, b: Distance| (a.get() - b.get()).abs() <= 4.0 * f64::EPSILON * a.get();
        let is_right = |(listed, &least): (&ListedObject, &Distance)| {
            let route = routes.binary_search_by_key(&listed.id, |(id, ..)| *id).map(|index| &routes[index]);
            is_same(listed.distance, least)
                && route.is_ok_and(|(_, distance, key)| is_same(*distance, least) && *key == listed.key)
        };
        let list = list_of(vertex)?;
        let agrees = list.len() == k.min(routes.len()) && list.iter().zip(&distances).all(is_right);
        require(agrees, || format!("the nearest lists of set {name:?} disagree with its objects"))?;
    }
    Ok(())
}

/// Every object is indexed under each of its entries, and nothing else is indexed.
fn verify_set(context: &Context, name: &str, set: &ObjectSet, options: &BuildOptions) -> StorageResult<()> {
    let disagreement = || format!("the two trees of set {name:?} disagree");
    let mut records = set.records(&context.reader);
    let mut places = set.places(&context.reader);
    let mut last_key = None;
    let mut objects = 0;
    let mut expected_entries = 0u64;
    while let Some((key, record)) = records.after(last_key.as_ref())? {
        let place = context.network().place(&context.reader, record.site.place.spot)?;
        require(context.site(&place)? == record.site, disagreement)?;
        for entry in record.site.place.filed_entries() {
            let (indexed_key, site) = places.find(entry.vertex, record.id)?;
            require(indexed_key == key && site == record.site, disagreement)?;
            require(entry.offset <= set.facts.greatest_offset || entry.offset == Distance::INFINITE, disagreement)?;
            expected_entries += 1;
        }
        last_key = Some(key);
        observe_step(options, "objects", objects, set.facts.count)?;
        objects += 1;
    }
    // All that should be in the tree by place is there, so equal counts mean that nothing else is.
    let mut stored_entries = 0;
    places.seek(Vertex(0))?;
    while places.next_object()?.is_some() {
        stored_entries += 1;
    }
    require(stored_entries == expected_entries && objects == set.facts.count, disagreement)
}
