//! The indexes that give the distance between two vertices outright.

use silcdb_engine::Result;
use silcdb_index::{Distance, Place, Vertex, hierarchy::HierarchyReader, labels::LabelReader, pairs::PairReader};

use super::{Context, route::best_route};
use crate::{Index, Method, StorageError};

pub enum Ruler {
    Labels(LabelReader),
    Hierarchy(Box<HierarchyReader>),
    Oracle(PairReader, Fallback),
    #[cfg(feature = "pcp")]
    Pcp(Box<(PairReader, silcdb_index::network::ArcReader)>, Fallback),
}

/// The exact ruler for the pairs that an index does not cover, made when it is first needed.
#[derive(Default)]
pub struct Fallback(Option<Box<Ruler>>);

impl Fallback {
    pub fn between(&mut self, context: &Context, from: Vertex, to: Vertex) -> Result<Option<Distance>> {
        let method = if context.state.has(Index::Labels) { Method::Labels } else { Method::Hierarchy };
        let ruler = match &mut self.0 {
            Some(ruler) => ruler,
            none => none.insert(Box::new(Ruler::new(context, method)?)),
        };
        ruler.between_vertices(context, from, to)
    }
}

/// The distance under a key of the oracle.
#[inline]
pub fn look_up(oracle: &mut PairReader, key: u128) -> Result<Distance> {
    oracle.find(key)?.weight.map(Distance::whole).ok_or_else(|| StorageError::corrupt("the oracle holds no distances"))
}

impl Ruler {
    /// The ruler of a method that has one.
    #[inline]
    pub fn new(context: &Context, method: Method) -> Result<Self> {
        let (state, network, reader) = (&context.state, context.network(), &context.reader);
        Ok(match method {
            Method::Hierarchy => Self::Hierarchy(Box::new(state.hierarchy()?.reader(network, reader))),
            Method::Oracle => Self::Oracle(state.oracle()?.reader(network, reader), Fallback::default()),
            #[cfg(feature = "pcp")]
            Method::Pcp => Self::Pcp(
                Box::new((state.pairs(Index::Pcp)?.reader(network, reader), network.arcs(reader))),
                Fallback::default(),
            ),
            _ => Self::Labels(state.labels()?.reader(network, reader)),
        })
    }

    #[inline]
    pub fn between_vertices(&mut self, context: &Context, from: Vertex, to: Vertex) -> Result<Option<Distance>> {
        match self {
            Self::Labels(labels) => Ok(labels.distance(from, to)?.map(Distance::whole)),
            Self::Hierarchy(hierarchy) => Ok(hierarchy.distance(from, to, &context.work)?.map(Distance::whole)),
            Self::Oracle(oracle, fallback) => {
                let (source, target) = (oracle.code(from)?, oracle.code(to)?);
                oracle
                    .key(source, target)
                    .map_or_else(|| fallback.between(context, from, to), |key| look_up(oracle, key).map(Some))
            }
            #[cfg(feature = "pcp")]
            Self::Pcp(readers, fallback) => {
                let ((pairs, arcs), mut sum) = (&mut **readers, Distance::ZERO);
                match pairs.unfold(context.facts(), arcs, [from, to], &context.work, |_, weight| {
                    sum = sum + Distance::whole(weight)
                })? {
                    true => Ok(Some(sum)),
                    false => fallback.between(context, from, to),
                }
            }
        }
    }

    #[inline]
    pub fn between(&mut self, context: &Context, from: &Place, to: &Place) -> Result<Option<Distance>> {
        if let (Place::Vertex(from), Place::Vertex(to)) = (from, to) {
            return self.between_vertices(context, *from, *to);
        }
        Ok(best_route(from, to, |from, to| self.between_vertices(context, from, to))?.map(|best| best.distance))
    }
}
