//! What the queries on two sets have in common.

use crate::algorithms::objects::{Filter, Selection};
use crate::{Method, Result, Searcher};

pub(super) struct Sides<'a> {
    pub searcher: &'a Searcher,
    pub sets: [&'a str; 2],
    pub filters: [Option<Filter>; 2],
    pub method: Method,
}

impl<'a> Sides<'a> {
    pub fn new(searcher: &'a Searcher, left: &'a str, right: &'a str) -> Self {
        Self { searcher, sets: [left, right], filters: [None, None], method: Method::Auto }
    }

    pub fn selections(&self) -> Result<[Selection; 2]> {
        let side =
            |side: usize| self.searcher.set(self.sets[side]).map(|set| Selection::new(set, self.filters[side].clone()));
        Ok([side(0)?, side(1)?])
    }
}

/// Gives a builder that has the field `sides` its setters, and `Debug`.
macro_rules! two_sided {
    ($builder:ident) => {
        impl $builder<'_> {
            /// Runs just this algorithm.
            pub fn method(mut self, method: crate::Method) -> Self {
                self.sides.method = method;
                self
            }

            /// Considers only the left objects whose attributes pass.
            pub fn filter_left(mut self, filter: impl Fn(&crate::Attributes) -> bool + Send + Sync + 'static) -> Self {
                self.sides.filters[0] = Some(std::sync::Arc::new(filter));
                self
            }

            /// Considers only the right objects whose attributes pass.
            pub fn filter_right(mut self, filter: impl Fn(&crate::Attributes) -> bool + Send + Sync + 'static) -> Self {
                self.sides.filters[1] = Some(std::sync::Arc::new(filter));
                self
            }
        }

        impl std::fmt::Debug for $builder<'_> {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.debug_struct(stringify!($builder)).field("sets", &self.sides.sets).finish_non_exhaustive()
            }
        }
    };
}
pub(super) use two_sided;
