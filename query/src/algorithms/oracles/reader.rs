//! One way to ask any of these indexes for a distance.

use silcdb_engine::Result;
use silcdb_index::pairs::{Filing, PairReader};
use silcdb_index::{Distance, Place, Vertex, hierarchy::HierarchyReader, labels::LabelReader};

use super::hierarchy_reader;
use crate::algorithms::Context;
use crate::algorithms::portals::best_route;
use crate::{Index, StorageError};

/// The cursors of one index. The two kinds of pairs cover only the routes within a strong component, so they have a
/// fallback for the others.
pub enum DistanceReader {
    Labels(LabelReader),
    Hierarchy(Box<HierarchyReader>),
    Oracle(PairReader, ExactFallback),
    #[cfg(feature = "pcp")]
    Pcp(Box<super::PcpReader>, ExactFallback),
}

impl DistanceReader {
    #[inline]
    pub fn labels(context: &Context) -> Result<Self> {
        Ok(Self::Labels(context.state.labels()?.reader(context.network(), &context.reader)))
    }

    #[inline]
    pub fn hierarchy(context: &Context) -> Result<Self> {
        Ok(Self::Hierarchy(Box::new(hierarchy_reader(context)?)))
    }

    #[inline]
    pub fn oracle(context: &Context, filing: Filing) -> Result<Self> {
        let oracle = context.state.oracle(filing)?.reader(context.network(), &context.reader);
        Ok(Self::Oracle(oracle, ExactFallback::default()))
    }

    #[cfg(feature = "pcp")]
    pub fn pcp(context: &Context, filing: Filing) -> Result<Self> {
        Ok(Self::Pcp(Box::new(super::PcpReader::new(context, filing)?), ExactFallback::default()))
    }

    /// The distance between two places, or `None` if there is no route.
    #[inline]
    pub fn between(&mut self, context: &Context, from: &Place, to: &Place) -> Result<Option<Distance>> {
        // This is the common case, and by labels it is so quick that going through the portals would show.
        if let Some((from, to)) = from.as_vertex().zip(to.as_vertex()) {
            return self.between_vertices(context, from, to);
        }
        let best = best_route(from, to, |from, to| self.between_vertices(context, from, to))?;
        Ok(best.map(|best| best.distance))
    }

    #[inline]
    fn between_vertices(&mut self, context: &Context, from: Vertex, to: Vertex) -> Result<Option<Distance>> {
        match self {
            Self::Labels(labels) => Ok(labels.distance(from, to)?.map(Distance::whole)),
            Self::Hierarchy(hierarchy) => Ok(hierarchy.distance(from, to, &context.work)?.map(Distance::whole)),
            Self::Oracle(oracle, fallback) => {
                let source = oracle.code(from)?;
                let target = oracle.code(to)?;
                match oracle.key(source, target) {
                    Some(key) => oracle_distance(oracle, key).map(Some),
                    None => fallback.between(context, from, to),
                }
            }
            #[cfg(feature = "pcp")]
            Self::Pcp(pairs, fallback) => match pairs.covered_distance(context, from, to)? {
                Some(distance) => Ok(Some(distance)),
                None => fallback.between(context, from, to),
            },
        }
    }
}

/// The distance under a key of the ε-distance oracle.
#[inline]
pub(super) fn oracle_distance(oracle: &mut PairReader, key: u128) -> Result<Distance> {
    let weight = oracle.find(key)?.weight;
    weight.map(Distance::whole).ok_or_else(|| StorageError::corrupt("the oracle holds no distances"))
}

/// Measures the pairs of vertices that another index does not cover: by labels if there are any, and otherwise by the
/// hierarchy. Most queries never need it, so its cursors are made on first use.
#[derive(Default)]
pub struct ExactFallback(Option<Box<DistanceReader>>);

impl ExactFallback {
    pub fn between(&mut self, context: &Context, from: Vertex, to: Vertex) -> Result<Option<Distance>> {
        let reader = match &mut self.0 {
            Some(reader) => reader,
            unset if context.state.has(Index::Labels) => unset.insert(Box::new(DistanceReader::labels(context)?)),
            unset => unset.insert(Box::new(DistanceReader::hierarchy(context)?)),
        };
        reader.between_vertices(context, from, to)
    }
}
