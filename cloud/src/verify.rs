//! Checking a whole cloud.

use silcdb_engine::Error as StorageError;

use crate::geometry::{Bounds, Point};
use crate::morton;
use crate::octree::Children;
use crate::{Cloud, Result};

fn require(holds: bool, problem: &str) -> Result<()> {
    if holds { Ok(()) } else { Err(StorageError::corrupt(problem).into()) }
}

/// Mixes the bits of an id, so that a sum of these tells sets of ids apart.
fn scrambled(id: u32) -> u64 {
    let product = (u64::from(id) + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    (product ^ product >> 29).wrapping_mul(product | 1)
}

impl Cloud {
    /// Checks the checksum and the owner of every page, the order and the numbers of the points, and the box of every
    /// block. Returns the number of pages in use.
    ///
    /// # Errors
    ///
    /// [`StorageError::Corrupt`] for the first damage found.
    pub fn verify(&self) -> Result<u64> {
        let report = self.snapshot.verify()?;
        let counted = self.counted();
        let mut octree = counted.octree();
        let mut pending = vec![self.layout.root];
        let mut before: Option<Point> = None;
        let mut balance = 0u64;
        let mut leaves = 0;
        while let Some(block) = pending.pop() {
            let mut bounds: Option<Bounds> = None;
            let mut widen = |more: Bounds| bounds = Some(bounds.unwrap_or(more).with(more));
            if block.is_leaf() {
                let mut is_in_order = true;
                octree.for_each_point(block.slots(), |point| {
                    let order =
                        |before: Point| morton::compare(before.position, point.position).then(before.id.cmp(&point.id));
                    is_in_order &= before.replace(point).is_none_or(|before| order(before).is_lt());
                    balance = balance.wrapping_add(scrambled(point.id)).wrapping_sub(scrambled(point.slot));
                    widen(Bounds::of(point.position));
                })?;
                require(is_in_order, "the points are not in Morton order")?;
                require(block.count <= self.layout.bucket || block.is_pile(), "a leaf is over its capacity")?;
                leaves += 1;
            } else {
                let mut children = Children::new();
                octree.children(&block, &mut children)?;
                children.iter().for_each(|child| widen(child.bounds));
                pending.extend(children.into_iter().rev());
            }
            require(bounds == Some(block.bounds), "the box of a block is not that of its points")?;
        }
        require(balance == 0, "the points are not numbered one each")?;
        require(leaves == self.layout.leaves, "the octree does not have the leaves that the catalogue counts")?;
        self.properties.reader(&counted.reader).values(self.layout.root.count - 1)?;
        Ok(report.used_pages)
    }
}
