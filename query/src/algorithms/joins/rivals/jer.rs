//! The join by Euclidean restriction.
//!
//! It first joins the two quadtrees by the straight line, and drops each pair of blocks that is too far apart. A left
//! object with partners left is then the start of an expansion, which ends when it has found them all or has come to
//! the greatest distance.
//!
//! The paper sorts the pairs of the first step by their left object. Here a left block keeps all its right blocks
//! together, so the pairs come out in that order.

use std::sync::Arc;

use silcdb_engine::Result;
use silcdb_index::objects::{IndexedObject, ObjectBlock};
use silcdb_index::{Direction, Distance, DistanceInterval, MinHeap};

use crate::algorithms::euclidean::Candidate;
use crate::algorithms::guided::{self, MultiSourceSearch, Request};
use crate::algorithms::joins::JoinPlan;
use crate::algorithms::joins::blocks::{by_straight_line, objects_of};
use crate::algorithms::objects::SelectionReader;
use crate::algorithms::{Context, FoundPair, Search};
use crate::method::FrontierKind;

pub struct EuclideanRestrictionJoin {
    left: SelectionReader,
    right: SelectionReader,
    limits: DistanceInterval,
    /// Left blocks, each with the right blocks that the straight line allows it.
    blocks: Vec<(ObjectBlock, Vec<ObjectBlock>)>,
    /// The objects of one left leaf that are yet to be expanded, and those of its right leaves.
    lefts: Vec<Arc<IndexedObject>>,
    rights: Vec<Arc<IndexedObject>>,
    current: Option<(Arc<IndexedObject>, Box<dyn MultiSourceSearch>)>,
}

impl EuclideanRestrictionJoin {
    pub fn new(context: &Context, plan: &JoinPlan) -> Result<Self> {
        let mut left = plan.left.reader(context);
        let mut right = plan.right.reader(context);
        let roots = left.places.root()?.zip(right.places.root()?);
        let blocks = Vec::from_iter(roots.map(|(left, right)| (left, vec![right])));
        Ok(Self { left, right, limits: plan.goal.limits, blocks, lefts: Vec::new(), rights: Vec::new(), current: None })
    }

    /// The parts of some right blocks that are near a left one, and no larger than that. For a leaf they are leaves.
    fn near_parts(
        &mut self,
        context: &Context,
        left: &ObjectBlock,
        rights: &[ObjectBlock],
    ) -> Result<Vec<ObjectBlock>> {
        let offset = self.left.set.facts.greatest_offset;
        let mut waiting = rights.to_vec();
        let mut parts = Vec::new();
        while let Some(right) = waiting.pop() {
            context.check_cancelled()?;
            if by_straight_line(context, left.region(), offset, right.region()).lower > self.limits.upper {
                continue;
            }
            if right.is_leaf || (!left.is_leaf && right.region().side() <= left.region().side()) {
                parts.push(right);
            } else {
                waiting.extend(self.right.places.children(&right)?);
            }
        }
        Ok(parts)
    }

    fn open(&mut self, context: &Context, left: ObjectBlock, rights: &[ObjectBlock]) -> Result<()> {
        let rights = self.near_parts(context, &left, rights)?;
        if rights.is_empty() {
            return Ok(());
        }
        if !left.is_leaf {
            // The last is taken first, and Morton order keeps the expansions on the same pages.
            let children = self.left.places.children(&left)?.into_iter().rev();
            self.blocks.extend(children.map(|child| (child, rights.clone())));
            return Ok(());
        }
        self.lefts = objects_of(&mut self.left, &left, IndexedObject::is_first)?.into_vec();
        self.rights.clear();
        for leaf in &rights {
            self.rights.extend(objects_of(&mut self.right, leaf, |_| true)?);
        }
        Ok(())
    }

    /// The expansion towards the partners of a left object, if it has any.
    fn expansion(&self, context: &Context, left: &IndexedObject) -> Result<Option<Box<dyn MultiSourceSearch>>> {
        let is_partner = |right: &&Arc<IndexedObject>| {
            let line = by_straight_line(context, left.position(), left.entry.offset, right.position());
            line.lower <= self.limits.upper && right.site.component == left.site.component
        };
        let direction = Direction::Forward;
        let as_candidate = |right: &Arc<IndexedObject>| {
            (Distance::ZERO, Candidate::new(right.clone(), right.entry, &left.site, direction))
        };
        let partners: MinHeap<_, _> = self.rights.iter().filter(is_partner).map(as_candidate).collect();
        if partners.size() == 0 {
            return Ok(None);
        }
        let sources = std::slice::from_ref(&left.site.place);
        let request = Request { sources, direction, candidates: Box::new(partners), limits: self.limits };
        guided::start(context, FrontierKind::Dijkstra, request).map(Some)
    }
}

impl Search<FoundPair> for EuclideanRestrictionJoin {
    fn next(&mut self, context: &Context) -> Result<Option<FoundPair>> {
        loop {
            context.check_cancelled()?;
            if let Some((left, search)) = &mut self.current {
                match search.next(context)? {
                    Some(right) => return Ok(Some(FoundPair::new(left, right))),
                    None => self.current = None,
                }
            } else if let Some(left) = self.lefts.pop() {
                self.current = self.expansion(context, &left)?.map(|search| (left, search));
            } else if let Some((left, rights)) = self.blocks.pop() {
                self.open(context, left, &rights)?;
            } else {
                return Ok(None);
            }
        }
    }
}
