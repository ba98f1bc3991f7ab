//! The incremental distance semi-join of "Memory-Efficient Algorithms for Spatial Network Queries": one search
//! against the arcs from all right objects at once, which meets the left objects in the order of their partners.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use silcdb_engine::Result;
use silcdb_index::objects::IndexedObject;
use silcdb_index::{Direction, Distance, MinHeap};

use super::{FoundPair, JoinPlan};
use crate::Method;
use crate::search::guided::{self, Guided, Start};
use crate::search::leads::{ByLine, Lead, Leads};
use crate::search::{Context, Source};

pub struct SemiJoin {
    search: Box<dyn Guided>,
    rights: Vec<IndexedObject>,
}

/// The straight line from an object to the nearest right one.
fn least_line(context: &Context, plan: &JoinPlan, left: &IndexedObject) -> Result<Distance> {
    let mut leads = ByLine::new(context, &plan.right, left.site)?;
    loop {
        let bound = leads.least();
        if bound == Distance::INFINITE || leads.step(context)?.is_some() {
            return Ok(bound);
        }
    }
}

impl SemiJoin {
    /// The plan must have no least distance, since a right object that is too near would hide the others.
    pub fn new(context: &Context, plan: &JoinPlan, method: Method) -> Result<Self> {
        let (rights, mut on_roads) = (plan.right.reader(context).all(context)?, plan.right.reader(context));
        let numbers: FxHashMap<_, u32> = rights.iter().map(|right| right.id).zip(0..).collect();
        let mut leads = MinHeap::default();
        for left in plan.left.reader(context).all(context)? {
            context.check_cancelled()?;
            let bound = if method == Method::Ine { Distance::ZERO } else { least_line(context, plan, &left)? };
            let ahead = on_roads.on_road_of(&left.site.place)?;
            let direct =
                ahead.into_iter().filter_map(|(distance, right)| Some((distance, *numbers.get(&right.id)?))).min();
            let object = Arc::new(left);
            object
                .site
                .place
                .exits()
                .for_each(|portal| leads.push(bound, Lead { object: object.clone(), portal, direct }));
        }
        let sources = &Vec::from_iter(rights.iter().map(|right| right.site.place));
        let start = Start { sources, direction: Direction::Backward, leads: Box::new(leads), limits: plan.goal.limits };
        Ok(Self { search: guided::start(context, method, start)?, rights })
    }
}

impl Source<FoundPair> for SemiJoin {
    fn next(&mut self, context: &Context) -> Result<Option<FoundPair>> {
        Ok(self.search.next_with_source(context)?.map(|(left, source)| {
            let right = &self.rights[source as usize];
            FoundPair { ids: [left.id, right.id], keys: [left.key, right.key.clone()], interval: left.interval }
        }))
    }
}
