//! An oracle as a plain relation, for other databases to hold.

use std::{collections::VecDeque, fmt};

use silcdb_engine::Result as StorageResult;
use silcdb_index::pairs::{PairReader, Pairs};
use silcdb_index::{Distance, Place, Spot, Vertex};

use super::{Rows, Searcher};
use crate::algorithms::oracles::ExactFallback;
use crate::{Error, Index, Key, Method, Query, Result};

/// The records of an oracle under their keys. See [`Searcher::relation`] for an example.
///
/// Two vertices of one strong component have the key `from.as_source | to.as_target`; on a symmetric network the
/// source is whichever has the greater `as_source`, except in an oracle by hash, which holds both directions. Their
/// record is the last whose first key is no greater.
///
/// Beside a turn rule, a barrier or a destination-only road, a vertex has several
/// [approaches](RelationVertex::approaches) in place of its one pair of shares. The distance is then the least over the
/// approaches of both vertices.
pub struct Relation<'a> {
    searcher: &'a Searcher,
    pairs: &'a Pairs,
    reader: PairReader,
}

/// A vertex with its shares of the keys.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct RelationVertex {
    /// Its key in the network.
    pub vertex: Key,
    /// Its strong component.
    pub component: u32,
    /// Its share of a key as the source.
    pub as_source: u128,
    /// Its share as the target.
    pub as_target: u128,
    /// `None` if those shares serve every route. Otherwise the rules of the road tell ways of coming to the vertex
    /// apart, and these are the shares of each as the source and as the target. The list is empty if they do not all
    /// lie in one strong component, so that the relation does not cover the vertex.
    pub approaches: Option<Vec<[u128; 2]>>,
}

/// One pair of blocks.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct RelationRecord {
    /// Its first key.
    pub first_key: u128,
    /// Its last key, which is just before the next record's first.
    pub last_key: u128,
    /// The distance, if the index has an ε.
    pub distance: Option<f64>,
    /// For path-coherent pairs: a vertex on a shortest path, unless the source is the target.
    pub via: Option<Key>,
    /// If the paths share an arc from that vertex: its head.
    pub via_next: Option<Key>,
}

impl Searcher {
    /// One of the [oracles](Index::ORACLES) as a relation.
    ///
    /// ```
    /// # let database = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/doc_database.rs"));
    /// use silcdb::Index;
    ///
    /// database.build(Index::Oracle)?;
    /// let searcher = database.searcher();
    /// let mut relation = searcher.relation(Index::Oracle)?;
    /// let key = relation.key(1, 2)?.unwrap();
    /// assert_eq!(relation.distance(key)?, Some(400.0));
    ///
    /// // A database that holds the two tables finds the same by a range search.
    /// assert_eq!(relation.vertices().count(), 3);
    /// let records = relation.records().collect::<silcdb::Result<Vec<_>>>()?;
    /// let record = records.iter().find(|record| (record.first_key..=record.last_key).contains(&key));
    /// assert_eq!(record.unwrap().distance, Some(400.0));
    /// # Ok::<(), silcdb::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::MissingIndex`] if it has not been built, and [`Error::InvalidArgument`] for any other index.
    pub fn relation(&self, index: Index) -> Result<Relation<'_>> {
        let state = self.state();
        let method = match index {
            Index::Oracle => Method::Oracle,
            Index::Pcp => Method::Pcp,
            Index::HashOracle => Method::HashOracle,
            Index::HashPcp => Method::HashPcp,
            Index::Hierarchy | Index::Silc | Index::Labels | Index::Landmarks => {
                return Err(Error::invalid("the index of a relation", index, "oracle, pcp, hash-oracle or hash-pcp"));
            }
        };
        state.check(Query::Distance, method)?;
        let pairs = if index.has_stem_cuts() { state.pairs(index)? } else { state.oracle(index.filing())? };
        Ok(Relation { searcher: self, pairs, reader: pairs.reader(&state.network, &self.context.reader) })
    }
}

impl Relation<'_> {
    /// The key of two vertices, unless they lie in different strong components. Of several approaches it takes those
    /// with the least distance.
    ///
    /// # Errors
    ///
    /// [`Error::UnknownVertex`] if there is no such vertex, and [`Error::Storage`] if a page cannot be read.
    pub fn key(&mut self, from: impl Into<Key>, to: impl Into<Key>) -> Result<Option<u128>> {
        let from = self.searcher.place_of_key(&from.into())?;
        let to = self.searcher.place_of_key(&to.into())?;
        if let Some((from, to)) = from.as_vertex().zip(to.as_vertex()) {
            return Ok(self.key_of(from, to)?);
        }
        let mut fallback = ExactFallback::default();
        let mut candidates = Vec::new();
        for (exit, entry) in from.exits().flat_map(|exit| to.entries().map(move |entry| (exit, entry))) {
            let distance = fallback.between(&self.searcher.context, exit.vertex, entry.vertex)?;
            candidates.extend(distance.map(|distance| (distance, exit.vertex, entry.vertex)));
        }
        let Some((_, from, to)) = candidates.into_iter().min() else { return Ok(None) };
        Ok(self.key_of(from, to)?)
    }

    fn key_of(&mut self, from: Vertex, to: Vertex) -> StorageResult<Option<u128>> {
        let source = self.reader.code(from)?;
        let target = self.reader.code(to)?;
        Ok(self.reader.key(source, target))
    }

    /// The distance of the record that holds a key, by one look-up, if the index has an ε.
    ///
    /// # Errors
    ///
    /// [`Error::Storage`] if a page cannot be read.
    pub fn distance(&mut self, key: u128) -> Result<Option<f64>> {
        Ok(self.reader.find(key)?.weight.map(|weight| self.searcher.units().to_user(Distance::whole(weight))))
    }

    /// Every vertex, in Morton order.
    pub fn vertices(&self) -> Rows<RelationVertex> {
        let network = self.searcher.context.network();
        let reader = &self.searcher.context.reader;
        let mut keys = network.keys(reader);
        let mut pairs = self.pairs.reader(network, reader);
        let mut portals = network.portals(reader);
        let mut remaining = (0..network.facts.vertices).map(Vertex);
        Rows::from_fn(None, move || {
            let Some(vertex) = portals.next_first_copy(&mut remaining)? else { return Ok(None) };
            let place = portals.place(Spot::Vertex(vertex))?;
            let code = pairs.code(place.exits().next().map_or(vertex, |exit| exit.vertex))?;
            let [as_source, as_target] = pairs.key_shares(code);
            let approaches = place.is_split().then(|| approaches(&mut pairs, &place, code.component)).transpose()?;
            Ok(Some(RelationVertex {
                vertex: keys.key(vertex)?,
                component: code.component,
                as_source,
                as_target,
                approaches,
            }))
        })
    }

    /// Every record, in the order of the keys.
    pub fn records(&self) -> Rows<RelationRecord> {
        let context = self.searcher.context.clone();
        let units = self.searcher.units();
        let network = self.searcher.context.network();
        let reader = &self.searcher.context.reader;
        let mut keys = network.keys(reader);
        let mut arcs = network.arcs(reader);
        let mut pairs = self.pairs.reader(network, reader);
        let mut ready = VecDeque::new();
        let mut has_started = false;
        Rows::from_fn(None, move || {
            if !has_started {
                has_started = true;
                ready.extend(pairs.next_records(None)?);
            }
            let Some(record) = ready.pop_front() else { return Ok(None) };
            // A record's last key is not stored, so the next record must be at hand.
            if ready.is_empty() {
                context.check_cancelled()?;
                ready.extend(pairs.next_records(Some(record.key))?);
            }
            let arc =
                record.stem_cut.and_then(|stem_cut| Some(arcs.nth(stem_cut.vertex, stem_cut.arc?))).transpose()?;
            Ok(Some(RelationRecord {
                first_key: record.key,
                last_key: ready.front().map_or(u128::MAX, |next| next.key - 1),
                distance: record.weight.map(|weight| units.to_user(Distance::whole(weight))),
                via: record.stem_cut.map(|stem_cut| keys.key(stem_cut.vertex)).transpose()?,
                via_next: arc.map(|arc| keys.key(arc.head)).transpose()?,
            }))
        })
    }
}

/// The shares of all copies of a vertex, or none unless they all lie in `component`.
fn approaches(pairs: &mut PairReader, place: &Place, component: u32) -> StorageResult<Vec<[u128; 2]>> {
    let codes = place.entries().map(|copy| pairs.code(copy.vertex)).collect::<StorageResult<Vec<_>>>()?;
    let is_covered = codes.iter().all(|code| code.component == component);
    Ok(codes.iter().filter(|_| is_covered).map(|&code| pairs.key_shares(code)).collect())
}

impl fmt::Debug for Relation<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Relation").field("records", &self.pairs.records).finish_non_exhaustive()
    }
}
