//! The distances of many pairs of vertices.
//!
//! One distance is a chain of reads that each wait for memory: an address, then a page, then a label. Here each step is
//! taken for all pairs before the next. The pages of the targets' labels are pinned a *block* at a time, so that each
//! is asked for once. Within a block the sources come in their stored order, and labels are fetched some pairs ahead.

use silcdb_engine::{Address, PageCursor, Reader, Result, positions_in_order};

use super::{Labels, label::Label};
use crate::network::{Costs, Network};
use crate::{Direction, Distance, Kernel, Vertex};

/// The labels of so many pairs are on their way into the processor's cache.
const PAIRS_AHEAD: usize = 6;
/// A block pins at most one in so many pages of the pool, and at most so many pages.
const POOL_PAGES_PER_PIN: usize = 4;
const LARGEST_BLOCK: usize = 1 << 12;
/// With fewer pairs than one for so many pages, a block would be mostly cursors that are never used.
const PINS_PER_PAIR: usize = 4;

/// The addresses of a source's label and of a target's, and the number of their pair.
type Task = ([Address; 2], u32);

impl Labels {
    /// The distance of each pair of a source and a target, which is infinite where there is no route.
    pub fn distances(&self, network: &Network, reader: &Reader, pairs: &[[Vertex; 2]]) -> Result<Vec<Distance>> {
        let snapshot = reader.snapshot();
        let page_bits = snapshot.page_size().ilog2();
        let most_pins = (snapshot.pool_capacity() / POOL_PAGES_PER_PIN).min(PINS_PER_PAIR * pairs.len());
        let block_bits = most_pins.clamp(1, LARGEST_BLOCK).ilog2();
        let block_of = |&([_, target], _): &Task| (target >> (page_bits + block_bits)) as u32;

        let mut tasks = self.tasks(reader, pairs)?;
        sort_by(&mut tasks, |&([source, _], _)| (source >> page_bits) as u32);
        if tasks.iter().any(|task| block_of(task) > 0) {
            sort_by(&mut tasks, block_of);
        }
        let mut cursors = Cursors {
            sources: [(); 2].map(|()| PageCursor::new(reader, self.space)),
            targets: (0..1 << block_bits).map(|_| PageCursor::new(reader, self.space)).collect(),
            page_bits,
            typical_bytes: self.typical_bytes,
        };
        let mut distances = vec![Distance::INFINITE; pairs.len()];
        for block in tasks.chunk_by(|a, b| block_of(a) == block_of(b)) {
            // This kernel is chosen for its instructions that count bits.
            Kernel::Avx2.run(
                #[inline(always)]
                || cursors.measure(block, network.facts.costs, &mut distances),
            )?;
        }
        Ok(distances)
    }

    fn tasks(&self, reader: &Reader, pairs: &[[Vertex; 2]]) -> Result<Vec<Task>> {
        let rows_of =
            |pair: &[Vertex; 2]| Direction::BOTH.map(|direction| self.row(pair[direction as usize], direction));
        let rows: Vec<[u64; 2]> = pairs.iter().map(rows_of).collect();
        let addresses = self.directory.cursor(reader).rows(rows.as_flattened())?;
        Ok(addresses.as_flattened().as_chunks().0.iter().copied().zip(0..).collect())
    }
}

/// A stable sort in linear time.
fn sort_by(tasks: &mut Vec<Task>, key: impl Fn(&Task) -> u32) {
    let order = positions_in_order(&Vec::from_iter(tasks.iter().map(key)));
    *tasks = order.into_iter().map(|position| tasks[position as usize]).collect();
}

struct Cursors {
    /// For the pair in hand, and for the one that is fetched ahead.
    sources: [PageCursor; 2],
    /// One for each page of a block. Their number is a power of two.
    targets: Vec<PageCursor>,
    page_bits: u32,
    typical_bytes: usize,
}

impl Cursors {
    #[inline(always)]
    fn measure(&mut self, tasks: &[Task], costs: Costs, distances: &mut [Distance]) -> Result<()> {
        let last_pin = self.targets.len() - 1;
        let pin_of = |target: Address| (target >> self.page_bits) as usize & last_pin;
        let [sources, sources_ahead] = &mut self.sources;
        for (index, &([source, target], pair)) in tasks.iter().enumerate() {
            if let Some(&([source, target], _)) = tasks.get(index + PAIRS_AHEAD) {
                sources_ahead.prefetch(source, self.typical_bytes)?;
                self.targets[pin_of(target)].prefetch(target, self.typical_bytes)?;
            }
            let cost = sources.record(
                source,
                #[inline(always)]
                |source| {
                    self.targets[pin_of(target)].record(
                        target,
                        #[inline(always)]
                        |target| Ok(Label::parse(source)?.least_cost_with(&Label::parse(target)?)),
                    )
                },
            )?;
            distances[pair as usize] = cost.map_or(Distance::INFINITE, |cost| Distance::whole(costs.weight(cost)));
        }
        Ok(())
    }
}
