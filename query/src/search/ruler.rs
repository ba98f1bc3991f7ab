//! The indexes that give the distance between two vertices outright.

use silcdb_engine::Result;
use silcdb_index::{Distance, Place, Vertex, hierarchy::HierarchyReader, labels::LabelReader};

use super::{Context, route::best_route};
use crate::Method;

pub enum Ruler {
    Labels(LabelReader),
    Hierarchy(Box<HierarchyReader>),
}

impl Ruler {
    /// The ruler of a method that has one.
    #[inline]
    pub fn new(context: &Context, method: Method) -> Result<Self> {
        let (state, network, reader) = (&context.state, context.network(), &context.reader);
        Ok(match method {
            Method::Hierarchy => Self::Hierarchy(Box::new(state.hierarchy()?.reader(network, reader))),
            _ => Self::Labels(state.labels()?.reader(network, reader)),
        })
    }

    #[inline]
    pub fn between_vertices(&mut self, context: &Context, from: Vertex, to: Vertex) -> Result<Option<Distance>> {
        let weight = match self {
            Self::Labels(labels) => labels.distance(from, to)?,
            Self::Hierarchy(hierarchy) => hierarchy.distance(from, to, &context.work)?,
        };
        Ok(weight.map(Distance::whole))
    }

    #[inline]
    pub fn between(&mut self, context: &Context, from: &Place, to: &Place) -> Result<Option<Distance>> {
        if let (Place::Vertex(from), Place::Vertex(to)) = (from, to) {
            return self.between_vertices(context, *from, *to);
        }
        Ok(best_route(from, to, |from, to| self.between_vertices(context, from, to))?.map(|best| best.distance))
    }
}
