//! Checking a whole database: its pages, its structures, and a sample of its answers.

use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;
use silcdb_engine::Result as StorageResult;
use silcdb_index::network::Graph;
use silcdb_index::objects::ObjectSet;
use silcdb_index::{Direction, Distance, Place, RoadId, Vertex};

use crate::search::{Context, route, wavefront::Wavefront};
use crate::{Database, Index, Method, Query, Result, StorageError};

const SAMPLE_SOURCES: u64 = 8;
/// A sampled search stops after so many vertices, so that a country is checked in bounded memory.
const SAMPLE_REACH: usize = 200_000;

/// What [`Database::verify`] checked, and found sound.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Verification {
    /// Pages in use, all of which were read and have exactly one owner.
    pub used_pages: u64,
    /// Pages waiting to be reused.
    pub free_pages: u64,
    /// Answers of indexes that were compared with Dijkstra's algorithm.
    pub answers: u64,
    /// Whether one of the two copies of the header is damaged or out of date. The next change mends it.
    pub has_stale_header: bool,
}

fn require(holds: bool, problem: impl FnOnce() -> String) -> StorageResult<()> {
    if holds { Ok(()) } else { Err(StorageError::corrupt(problem())) }
}

impl Database {
    /// Checks the checksum and owner of every page, the order of every tree, and a sample of each index's answers.
    pub fn verify(&self) -> Result<Verification> {
        let state = self.snapshot().0;
        let report = state.store.verify()?;
        let context = Context::new(state.clone());
        let (network, reader) = (&state.network, &context.reader);
        let graph = Graph::load(network, reader)?;
        network.verify_trees(reader)?;
        let mut roads = network.roads(reader);
        for id in (0..network.facts.roads).map(RoadId) {
            roads.road(id).and_then(|_| roads.shape(id))?;
        }
        if state.has(Index::Hierarchy) {
            state.hierarchy()?.load(&graph, reader)?.top_down()?;
        }
        drop(graph);
        if state.has(Index::Silc) {
            verify_quadtrees(&context)?;
        }
        if state.has(Index::Labels) {
            verify_labels(&context)?;
        }
        [Index::Oracle, Index::Pcp]
            .into_iter()
            .filter(|&index| state.has(index))
            .try_for_each(|index| verify_pairs(&context, index))?;
        for name in state.set_names() {
            verify_set(&context, name, state.set(name)?)?;
            if state.has(Index::Labels) {
                verify_hub_lists(&context, name, state.set(name)?)?;
            }
        }
        Ok(Verification {
            used_pages: report.used_pages,
            free_pages: report.free_pages,
            answers: verify_answers(&context)?,
            has_stale_header: report.has_stale_header,
        })
    }
}

fn verify_quadtrees(context: &Context) -> StorageResult<()> {
    let silc = context.state.silc()?;
    let (mut quadtrees, mut blocks) = (silc.reader(context.network(), &context.reader), 0);
    for source in (0..context.facts().vertices).map(Vertex) {
        blocks += quadtrees.blocks(source)?.len() as u64;
    }
    require(blocks == silc.blocks, || "the quadtrees do not have the blocks that the catalogue counts".to_owned())
}

fn verify_labels(context: &Context) -> StorageResult<()> {
    let (stored, mut hubs) = (context.state.labels()?, 0);
    let mut labels = stored.reader(context.network(), &context.reader);
    for vertex in (0..context.facts().vertices).map(Vertex) {
        for &direction in &Direction::BOTH[..if context.facts().is_symmetric { 1 } else { 2 }] {
            labels.for_each(vertex, direction, |_, _| hubs += 1)?;
        }
    }
    require(hubs == stored.hubs, || "the labels do not have the hubs that the catalogue counts".to_owned())
}

fn verify_pairs(context: &Context, index: Index) -> StorageResult<()> {
    let (stored, mut vertices) = (context.state.pairs(index)?, context.network().vertices(&context.reader));
    let (mut pairs, mut last, mut records) = (stored.reader(context.network(), &context.reader), None, 0);
    while let leaf @ [.., end] = &pairs.next_leaf(last)?[..] {
        (last, records) = (Some(end.key), records + leaf.len() as u64);
    }
    for vertex in (0..context.facts().vertices).map(Vertex) {
        let agrees = pairs.code(vertex)?.component == vertices.strong_component(vertex)?;
        require(agrees, || format!("the {index} index puts a vertex in the wrong component"))?;
    }
    require(records == stored.records, || {
        format!("the {index} index does not have the pairs that the catalogue counts")
    })
}

/// The hub lists hold what the objects' labels do, by a sum of hashes.
fn verify_hub_lists(context: &Context, name: &str, set: &ObjectSet) -> StorageResult<()> {
    let (mut labels, mut places) =
        (context.state.labels()?.reader(context.network(), &context.reader), set.places(&context.reader));
    let (hash, mut sum) = (|hub, distance: Distance, id| FxBuildHasher.hash_one((hub, distance.to_bits(), id)), 0u64);
    places.seek(Vertex(0))?;
    while let Some(object) = places.next_object()? {
        if object.is_first() {
            let hubs = labels.of_place(&object.site.place, Direction::Backward)?;
            sum = hubs.into_iter().fold(sum, |sum, (hub, distance)| sum.wrapping_add(hash(hub, distance, object.id)));
        }
    }
    set.hub_lists(&context.reader)?
        .for_each(|hub, member| sum = sum.wrapping_sub(hash(hub, member.distance, member.id)))?;
    require(sum == 0, || format!("the hub lists of set {name:?} disagree with its objects"))
}

/// Every object is indexed under each of its entries, and nothing else is indexed.
fn verify_set(context: &Context, name: &str, set: &ObjectSet) -> StorageResult<()> {
    let disagreement = || format!("the two trees of set {name:?} disagree");
    let (mut records, mut places) = (set.records(&context.reader), set.places(&context.reader));
    let (mut last, mut objects, mut entries) = (None, 0, 0u64);
    while let Some((key, record)) = records.after(last.as_ref())? {
        require(context.site(record.site.place)? == record.site, disagreement)?;
        for entry in record.site.place.entries() {
            let (indexed_key, site) = places.find(entry.vertex, record.id)?;
            require(
                indexed_key == key && site == record.site && entry.offset <= set.facts.greatest_offset,
                disagreement,
            )?;
            entries += 1;
        }
        (last, objects) = (Some(key), objects + 1);
    }
    places.seek(Vertex(0))?;
    while places.next_object()?.is_some() {
        entries = entries.wrapping_sub(1);
    }
    require(entries == 0 && objects == set.facts.count, disagreement)
}

/// Compares each index with Dijkstra's algorithm, from evenly spread sources to targets near and far.
fn verify_answers(context: &Context) -> StorageResult<u64> {
    let is_stored = |method: &Method| !method.indexes().is_empty() && context.state.can_run(*method);
    let methods: Vec<Method> = Query::Distance.methods().iter().copied().filter(is_stored).collect();
    let mut answers = 0;
    for sample in 0..SAMPLE_SOURCES * u64::from(!methods.is_empty()) {
        let source = Place::Vertex(Vertex((u64::from(context.facts().vertices) * sample / SAMPLE_SOURCES) as u32));
        let (mut wavefront, mut next_sample) = (Wavefront::new(context, &source), 0);
        for rank in 0..SAMPLE_REACH {
            let Some(settled) = wavefront.settle(&context.work)? else { break };
            if rank < next_sample {
                continue;
            }
            next_sample += 1 + rank / 2;
            for &method in &methods {
                let found: Option<Distance> =
                    route::distance(context, method, &source, &Place::Vertex(settled.vertex))?;
                let is_near = |found: Distance| {
                    (found.get() - settled.distance.get()).abs() <= context.state.epsilon(method) * found.get()
                };
                require(found.is_some_and(is_near), || format!("the {method} index gives a wrong distance"))?;
                answers += 1;
            }
        }
    }
    Ok(answers)
}
