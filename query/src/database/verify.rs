//! Checking a whole database: its pages, its structures, and a sample of its answers.
//!
//! The checks go from the bottom up, so each relies only on what has passed. They read one snapshot and write nothing.

use std::sync::Arc;

use silcdb_engine::Result as StorageResult;
use silcdb_index::network::Graph;
use silcdb_index::{Direction, Distance, Memory, Place, RoadId, Spot, Vertex};

#[cfg(doc)]
use crate::Error;
use crate::algorithms::{Context, expansion::Wavefront, route};
use crate::generation::Generation;
use crate::snapshot::{Layouts, State};
use crate::{BuildOptions, Database, Index, Method, Progress, Query, Result, StorageError};

const SAMPLE_SOURCES: u64 = 8;
/// A sampled search stops after so many vertices, so that its memory does not grow with the network.
const MAX_SETTLED_PER_SOURCE: usize = 200_000;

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

pub(super) fn require(holds: bool, problem: impl FnOnce() -> String) -> StorageResult<()> {
    if holds { Ok(()) } else { Err(StorageError::corrupt(problem())) }
}

/// Reports now and then that a stage has come to the step of this number, counted from 0.
pub(super) fn observe_step(options: &BuildOptions, stage: &'static str, step: u64, total: u64) -> StorageResult<()> {
    const STEPS_PER_REPORT: u64 = 256;
    let done = step + 1;
    if done.is_multiple_of(STEPS_PER_REPORT) || done == total {
        options.observe(Progress::new(stage, done.min(total), total))?;
    }
    Ok(())
}

impl Database {
    /// Checks the checksum and owner of every page, the order of every tree, and a sample of each index's answers.
    ///
    /// It reads every page in use, and for a time holds the network and its hierarchy in memory.
    ///
    /// ```
    /// # let database = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/doc_database.rs"));
    /// let verification = database.verify()?;
    /// assert!(verification.used_pages > 0 && verification.answers > 0);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::Storage`], with [`StorageError::Corrupt`] for the first damage found, [`StorageError::NewerFormat`] for
    /// a part that a later release wrote, or [`StorageError::Io`] if the back end fails.
    pub fn verify(&self) -> Result<Verification> {
        self.verify_with(&BuildOptions::new())
    }

    /// As [`Database::verify`], with the progress observer and the cancellation of `options`.
    ///
    /// ```
    /// # let database = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/doc_database.rs"));
    /// use silcdb::{BuildOptions, Cancellation, Error};
    ///
    /// let cancellation = Cancellation::new();
    /// let options = BuildOptions::new().cancellation(cancellation.clone()).progress(move |_| cancellation.cancel());
    /// assert!(matches!(database.verify_with(&options), Err(Error::Cancelled)));
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [`Database::verify`], and [`Error::Cancelled`].
    pub fn verify_with(&self, options: &BuildOptions) -> Result<Verification> {
        let context_of = |state| Context { cancellation: options.cancellation.clone(), ..Context::new(state) };
        let current = context_of(self.try_snapshot()?.0);
        let report =
            current.state.store.verify_observed(&|done, total| options.observe(Progress::new("pages", done, total)))?;
        // Each index must be right for the weights that it was built on, whatever has changed since.
        let state = Arc::new(State::of_indexes(current.state.store.clone(), Generation::Live)?);
        let context = context_of(state.clone());
        let strong_components = verify_network_and_hierarchy(&context, options)?;
        verify_changed_weights(&current)?;
        for &index in Index::ALL.iter().filter(|&&index| state.has(index)) {
            match index {
                // It was checked while the network was in memory.
                Index::Hierarchy => {}
                // Only the checksums of their pages are checked.
                Index::Landmarks => {}
                Index::Silc => verify_quadtrees(&context, options)?,
                Index::Labels => verify_labels(&context, options)?,
                Index::Oracle | Index::Pcp | Index::HashOracle | Index::HashPcp => {
                    verify_pairs(&context, index, &strong_components, options)?
                }
            }
        }
        for name in state.set_names() {
            super::verify_sets::verify(&context, name, options)?;
        }
        Ok(Verification {
            used_pages: report.used_pages,
            free_pages: report.free_pages,
            answers: verify_answers(&context)? + if current.state.is_stale() { verify_answers(&current)? } else { 0 },
            has_stale_header: report.has_stale_header,
        })
    }
}

/// Decodes all of both, since the decoders refuse what does not fit together. Returns the strong component of
/// each vertex.
fn verify_network_and_hierarchy(context: &Context, options: &BuildOptions) -> StorageResult<Vec<u32>> {
    let network = context.network();
    let reader = &context.reader;
    let graph = Graph::load(network, reader)?;
    network.verify_trees(reader)?;
    let details = context.state.details()?;
    let mut roads = network.roads(reader);
    for id in (0..network.facts.roads).map(RoadId) {
        observe_step(options, "roads", id.0.into(), network.facts.roads.into())?;
        let road = roads.road(id)?;
        roads.shape(id)?;
        roads.portals.place(Spot::Road(road, 0.5))?;
        details.iter().try_for_each(|details| details.verify(reader, &road))?;
    }
    if context.state.has(Index::Hierarchy) {
        context.state.hierarchy()?.load(&graph, reader, &Memory::new(None))?.top_down()?;
    }
    Ok((0..network.facts.vertices).map(|vertex| graph.strong_component(Vertex(vertex))).collect())
}

fn verify_changed_weights(context: &Context) -> StorageResult<()> {
    let Layouts { network, indexed, imported, .. } = &*context.state.layouts;
    if indexed.is_reweighed() {
        Graph::load(imported, &context.reader)?;
        indexed.verify_arcs(&context.reader)?;
    }
    if context.state.is_stale() {
        network.verify_changes(indexed, &context.reader)?;
        network.verify_arcs(&context.reader)?;
    }
    Ok(())
}

fn verify_quadtrees(context: &Context, options: &BuildOptions) -> StorageResult<()> {
    let silc = context.state.silc()?;
    let mut quadtrees = silc.reader(context.network(), &context.reader);
    let mut blocks = 0;
    for source in (0..context.facts().vertices).map(Vertex) {
        observe_step(options, "silc", source.0.into(), context.facts().vertices.into())?;
        blocks += quadtrees.blocks(source)?.len() as u64;
    }
    require(blocks == silc.blocks, || "the quadtrees do not have the blocks that the catalogue counts".to_owned())
}

fn verify_labels(context: &Context, options: &BuildOptions) -> StorageResult<()> {
    let stored = context.state.labels()?;
    let mut labels = stored.reader(context.network(), &context.reader);
    // In a symmetric network one label serves both directions.
    let directions = if context.facts().is_symmetric { &Direction::BOTH[..1] } else { &Direction::BOTH[..] };
    let mut hubs = 0;
    for vertex in (0..context.facts().vertices).map(Vertex) {
        observe_step(options, "labels", vertex.0.into(), context.facts().vertices.into())?;
        for &direction in directions {
            labels.for_each(vertex, direction, |_, _| hubs += 1)?;
        }
    }
    require(hubs == stored.hubs, || "the labels do not have the hubs that the catalogue counts".to_owned())
}

fn verify_pairs(
    context: &Context,
    index: Index,
    strong_components: &[u32],
    options: &BuildOptions,
) -> StorageResult<()> {
    let stored = context.state.pairs(index)?;
    let mut pairs = stored.reader(context.network(), &context.reader);
    let mut last_key = None;
    let mut records = 0;
    loop {
        let leaf = pairs.next_records(last_key)?;
        let Some(last) = leaf.last() else { break };
        last_key = Some(last.key);
        records += leaf.len() as u64;
        options.observe(Progress::new(index.name(), records.min(stored.records), stored.records))?;
    }
    for vertex in (0..context.facts().vertices).map(Vertex) {
        let agrees = pairs.code(vertex)?.component == strong_components[vertex.index()];
        require(agrees, || format!("the {index} index puts a vertex in the wrong component"))?;
    }
    require(records == stored.records, || {
        format!("the {index} index does not have the pairs that the catalogue counts")
    })
}

/// Compares each index that gives distances with Dijkstra's algorithm, from evenly spread sources to targets near and
/// far. Returns the number of answers compared.
fn verify_answers(context: &Context) -> StorageResult<u64> {
    let reads_an_index = |method: &Method| {
        // These would only check the labels a second time.
        let is_redundant =
            *method == Method::HierarchyLabels || (*method == Method::AstarLabels && !context.state.is_stale());
        !method.indexes().is_empty() && context.state.can_run(*method) && !is_redundant
    };
    let methods: Vec<Method> = Query::Distance.methods().iter().copied().filter(reads_an_index).collect();
    if methods.is_empty() {
        return Ok(0);
    }
    let mut answers = 0;
    for sample in 0..SAMPLE_SOURCES {
        let number = u64::from(context.facts().vertices) * sample / SAMPLE_SOURCES;
        let source = Place::stored_vertex(Vertex(number as u32));
        let mut wavefront = Wavefront::new(context, &source);
        let mut next_target_rank = 0;
        for rank in 0..MAX_SETTLED_PER_SOURCE {
            let Some(settled) = wavefront.settle(&context.work)? else { break };
            if rank < next_target_rank {
                continue;
            }
            context.check_cancelled()?;
            // Ranks grow by half each time, so every scale of distance gets about as many targets.
            next_target_rank += 1 + rank / 2;
            for &method in &methods {
                let found =
                    route::distance(context, method.algorithm(), &source, &Place::stored_vertex(settled.vertex))?;
                // An exact method has an ε of zero.
                let epsilon = context.state.epsilon(method.algorithm());
                let is_within_epsilon =
                    |found: Distance| (found.get() - settled.distance.get()).abs() <= epsilon * found.get();
                require(found.is_some_and(is_within_epsilon), || format!("the {method} index gives a wrong distance"))?;
                answers += 1;
            }
        }
    }
    Ok(answers)
}
