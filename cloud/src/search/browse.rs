//! Neighbours one at a time, for as long as they are wanted: from a locality (Algorithm 16), or from the root.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use silcdb_engine::Result as StorageResult;

use super::locality::Locality;
use super::{Found, Goal, Task};
use crate::geometry::{Bounds, Point};
use crate::octree::{Block, Children, Octree, Walk};
use crate::{Cloud, Error, Result, Wanted};

#[derive(Clone, Copy)]
enum Element {
    Block(Block),
    /// With the slot at which its pile ends, if it is in one. Only one point of a pile is queued at a time.
    Point(Found, u32),
    /// Stands for all blocks outside the locality.
    Pruned,
}

/// The neighbours of one point, nearest first, each found when it is asked for. See [`Cloud::browse`].
pub struct Browser<'a> {
    octree: &'a mut Octree,
    from: Point,
    pruned: &'a [Block],
    elements: Vec<Element>,
    /// The bits of a square; then 0 for a block or else one more than an id, so that ties come in order; and an index.
    queue: BinaryHeap<Reverse<(u64, u64, usize)>>,
    distances: u64,
}

impl<'a> Browser<'a> {
    pub(super) fn new(octree: &'a mut Octree, from: Point, locality: Option<&'a Locality>) -> Self {
        let root = octree.layout.root;
        let pruned = locality.map_or(&[][..], |locality| &locality.pruned);
        let mut browser = Self { octree, from, pruned, elements: Vec::new(), queue: BinaryHeap::new(), distances: 0 };
        match locality {
            Some(locality) => {
                locality.leaves.iter().for_each(|&leaf| browser.push_block(leaf));
                browser.push(locality.squared.next_up(), 0, Element::Pruned);
            }
            None => browser.push_block(root),
        }
        browser
    }

    fn push(&mut self, squared: f64, rank: u64, element: Element) {
        self.queue.push(Reverse((squared.to_bits(), rank, self.elements.len())));
        self.elements.push(element);
    }

    fn push_block(&mut self, block: Block) {
        self.push(block.bounds.least_squared(&Bounds::of(self.from.position)), 0, Element::Block(block));
    }

    fn push_points(&mut self, slots: std::ops::Range<u32>, pile_end: u32) -> StorageResult<()> {
        for point in self.octree.points(slots)? {
            let found = Found::new(&self.from, point);
            self.push(found.squared, u64::from(point.id) + 1, Element::Point(found, pile_end));
            self.distances += 1;
        }
        Ok(())
    }

    /// The next neighbour, unless its square is over `squared`.
    fn next_within(&mut self, squared: f64) -> StorageResult<Option<Found>> {
        while let Some(Reverse((key, _, index))) = self.queue.pop() {
            match self.elements[index] {
                _ if key > squared.to_bits() => break,
                Element::Pruned => self.pruned.iter().for_each(|&block| self.push_block(block)),
                Element::Block(pile) if pile.is_pile() => {
                    self.push_points(pile.first..pile.first + 1, pile.slots().end)?
                }
                Element::Block(leaf) if leaf.is_leaf() => self.push_points(leaf.slots(), 0)?,
                Element::Block(block) => {
                    let mut children = Children::new();
                    self.octree.children(&block, &mut children)?;
                    children.into_iter().for_each(|child| self.push_block(child));
                }
                Element::Point(found, pile_end) => {
                    let next = found.point.slot + 1;
                    self.push_points(next..pile_end.min(next.saturating_add(1)), pile_end)?;
                    if found.point.id != self.from.id {
                        return Ok(Some(found));
                    }
                }
            }
        }
        Ok(None)
    }

    /// Puts the wanted neighbours into `found`, and returns the number of distances that it has worked out.
    pub(super) fn collect_into(mut self, goal: Goal, found: &mut Vec<Found>) -> StorageResult<u64> {
        found.clear();
        while found.len() < goal.k
            && let Some(next) = self.next_within(goal.squared)?
        {
            found.push(next);
        }
        Ok(self.distances)
    }
}

impl Iterator for Browser<'_> {
    /// The number of a neighbour, its position and its distance.
    type Item = Result<(u32, [f64; 3], f64)>;

    fn next(&mut self) -> Option<Self::Item> {
        let found = self.next_within(f64::INFINITY).map_err(Error::from).transpose()?;
        Some(found.map(|Found { point, squared }| (point.id, point.position, squared.sqrt())))
    }
}

pub fn search(task: Task<'_>, has_localities: bool) -> StorageResult<()> {
    let Task { mut octree, goal, slots, cost, emit } = task;
    let mut walk = Walk::new(octree.layout.root, slots, 0);
    let mut found = Vec::new();
    while let Some((leaf, slots)) = walk.next(&mut octree)? {
        let locality = has_localities.then(|| Locality::of(&mut octree, &leaf, goal)).transpose()?;
        for point in octree.points(slots)? {
            cost.locality_blocks += locality.as_ref().map_or(0, |locality| locality.leaves.len() as u64);
            cost.distances += Browser::new(&mut octree, point, locality.as_ref()).collect_into(goal, &mut found)?;
            if !emit(&point, &found) {
                return Ok(());
            }
        }
    }
    Ok(())
}

impl Cloud {
    /// Calls `visit` with the number and the position of every point, in Morton order, and with its neighbours to take
    /// as many of as it likes. Localities are built for `usual_k`, and widened for a point that takes more.
    ///
    /// ```
    /// # use silcdb_cloud::*;
    /// # let folder = tempfile::tempdir()?;
    /// # let path = folder.path().join("scan.silc");
    /// # let mut import = Import::new(&path, Vec::new(), ImportOptions::default())?;
    /// # (0..100).try_for_each(|x| import.push([f64::from(x * x), 0.0, 0.0], &[]))?;
    /// # import.finish()?;
    /// # let cloud = Cloud::open(&path, &Options::default())?;
    /// // How many neighbours each point has until one is 50 away.
    /// let mut counts = vec![0; 100];
    /// cloud.browse(4, |point, _, neighbours| {
    ///     for neighbour in neighbours {
    ///         let (_, _, distance) = neighbour?;
    ///         if distance >= 50.0 {
    ///             break;
    ///         }
    ///         counts[point as usize] += 1;
    ///     }
    ///     Ok::<_, Error>(())
    /// })?;
    /// assert_eq!([counts[0], counts[99]], [7, 0]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// As for [`Cloud::neighbours`].
    pub fn browse<E: From<Error>>(
        &self,
        usual_k: usize,
        mut visit: impl FnMut(u32, [f64; 3], &mut Browser<'_>) -> Result<(), E>,
    ) -> Result<(), E> {
        let goal = Goal::new(Wanted::Nearest(usual_k), self.layout.root.count)?;
        let mut counted = self.counted();
        let mut octree = counted.octree();
        let mut walk = Walk::new(self.layout.root, self.layout.root.slots(), 0);
        while let Some((leaf, slots)) = walk.next(&mut octree).map_err(Error::from)? {
            let locality = Locality::of(&mut octree, &leaf, goal).map_err(Error::from)?;
            for slot in slots {
                let point = octree.points(slot..slot + 1).map_err(Error::from)?[0];
                let mut browser = Browser::new(&mut octree, point, Some(&locality));
                visit(point.id, point.position, &mut browser)?;
                counted.cost.neighbourhoods += 1;
                counted.cost.distances += browser.distances;
                counted.cost.locality_blocks += locality.leaves.len() as u64;
            }
        }
        Ok(())
    }
}
