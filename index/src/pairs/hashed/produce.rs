//! The pairs of each source, filed by class.
//!
//! The paper takes the pairs of blocks of the linear oracle apart. Here the same tests are put to a source and a block
//! directly. A source has no radius, so larger blocks pass, and a task needs nothing from any other.
//!
//! A piece holds, for each source: its x, y and component, its number of pairs, and a list of its buckets. Each of
//! those is a class, a first target and a string.

use std::ops::RangeInclusive;

use silcdb_engine::codec::Encode;
use silcdb_engine::{Error, Result};

use super::{TARGET_COLUMN, class_of, put_row};
use crate::geometry::{Point, Rectangle};
use crate::labels::LabelCache;
use crate::pairs::PairProducer;
use crate::pairs::block::VertexBlock;
use crate::pairs::block_pair::BlockPair;
use crate::pairs::leaf::{Row, WEIGHT_COLUMN};
use crate::pairs::separation::WeightBounds;
use crate::pieces::vertices_of_task;
use crate::{Claim, Producer, Vertex};

const SOURCES_PER_TASK: usize = 32;
/// Room in a page for its checksum, the length of a record, one more row, and the first address of a directory.
const SPARE_BYTES: usize = 40;
/// The most that a directory takes for each bucket.
const BYTES_PER_BUCKET: usize = 9;
/// Short buckets are soon searched, and leave little of a page empty. So they first get only one part in so many of it.
const BUCKETS_PER_PAGE: usize = 8;

/// The pair of a source and a block.
struct OneToMany {
    targets: VertexBlock,
    row: Row,
}

struct Bucket {
    class: u8,
    first_target: u64,
    rows: Vec<u8>,
}

/// Works out the buckets of an oracle.
pub struct HashProducer<'a> {
    pairs: PairProducer<'a>,
    /// By node: the bounding box of its block.
    boxes: Vec<Rectangle>,
    /// What a record may take of a page.
    room: usize,
    _for_boxes: Claim,
}

/// The classes that the vertices in a box may be in.
fn classes_of(source: Point, Rectangle { low, high }: Rectangle) -> RangeInclusive<u8> {
    let nearest = [source.x.abs_diff(source.x.clamp(low.x, high.x)), source.y.abs_diff(source.y.clamp(low.y, high.y))];
    let farthest = |at: u32, low: u32, high: u32| at.abs_diff(low).max(at.abs_diff(high));
    class_of(nearest)..=class_of([farthest(source.x, low.x, high.x), farthest(source.y, low.y, high.y)])
}

impl<'a> HashProducer<'a> {
    /// One that has the blocks and the tests of `pairs`.
    pub fn new(pairs: PairProducer<'a>, page_size: usize) -> Result<Self> {
        let vertices = pairs.graph.len();
        let _for_boxes = pairs.memory.claim(vertices * size_of::<Rectangle>())?;
        let roots: Vec<_> = pairs.tree.roots().collect();
        let boxes = vec![Point::default().into(); vertices];
        let mut producer = Self { pairs, boxes, room: page_size - SPARE_BYTES, _for_boxes };
        roots.into_iter().for_each(|(_, root)| producer.measure(root));
        Ok(producer)
    }

    /// Finds the boxes of a block and of all blocks inside it.
    fn measure(&mut self, block: VertexBlock) {
        if !block.is_single() {
            let [first, second] = self.pairs.tree.halves(block);
            self.measure(first);
            self.measure(second);
            self.boxes[block.node as usize] = self.box_of(first).hull(self.box_of(second));
        }
    }

    fn first_vertex(&self, block: VertexBlock) -> Vertex {
        self.pairs.tree.vertices()[block.start as usize]
    }

    fn box_of(&self, block: VertexBlock) -> Rectangle {
        if block.is_single() {
            self.pairs.graph.positions[self.first_vertex(block).index()].into()
        } else {
            self.boxes[block.node as usize]
        }
    }

    /// Appends the pairs that cover one source and a block. If one does, it returns the bounds on its weights.
    fn decompose(
        &self,
        pair: BlockPair,
        labels: &mut LabelCache,
        out: &mut Vec<OneToMany>,
    ) -> Result<Option<WeightBounds>> {
        if let Some((mut row, bounds)) = self.pairs.test(&pair, labels)? {
            row[TARGET_COLUMN] = self.first_vertex(pair.targets).row();
            out.push(OneToMany { targets: pair.targets, row });
            return Ok(Some(bounds));
        }
        let mut bounds_of_parts = [None; 2];
        for (part, bounds) in pair.split(&self.pairs.tree, false).zip(&mut bounds_of_parts) {
            *bounds = self.decompose(part, labels, out)?;
        }
        let Some((code, bounds)) = self.pairs.merged(bounds_of_parts) else { return Ok(None) };
        out.pop();
        if let Some(whole) = out.last_mut() {
            whole.targets = pair.targets;
            whole.row[WEIGHT_COLUMN] = code;
        }
        Ok(Some(bounds))
    }

    /// Cuts classes into buckets of about so many bytes. The pairs come by class, and in order within that.
    fn buckets(&self, filed: &[(u8, Row)], bytes: usize) -> Vec<Bucket> {
        let mut buckets: Vec<Bucket> = Vec::new();
        let mut before = Row::default();
        for (class, row) in filed {
            if buckets.last().is_none_or(|last| last.class != *class || last.rows.len() >= bytes) {
                buckets.push(Bucket { class: *class, first_target: row[TARGET_COLUMN], rows: Vec::new() });
                before = Row::default();
            }
            let last = buckets.len() - 1;
            put_row(&mut buckets[last].rows, row, &before, self.pairs.fields);
            before = *row;
        }
        buckets
    }

    /// The buckets of a source, which are few enough for its directory to fit a page.
    fn file(&self, source: Point, pairs: &[OneToMany]) -> Result<Vec<Bucket>> {
        let in_classes = |pair: &OneToMany| {
            let row = pair.row;
            classes_of(source, self.box_of(pair.targets)).map(move |class| (class, row))
        };
        let mut filed: Vec<(u8, Row)> = pairs.iter().flat_map(in_classes).collect();
        filed.sort_by_key(|&(class, _)| class);
        let most_buckets = self.room / BYTES_PER_BUCKET;
        let mut buckets = self.buckets(&filed, self.room / BUCKETS_PER_PAGE);
        if buckets.len() > most_buckets {
            buckets = self.buckets(&filed, self.room);
        }
        let remedy = "import the network with larger pages, or allow a greater error";
        Error::check_limit("the buckets of one vertex", buckets.len() as u64, most_buckets as u64, remedy)?;
        Ok(buckets)
    }
}

impl Producer for HashProducer<'_> {
    fn tasks(&self) -> usize {
        self.pairs.graph.len().div_ceil(SOURCES_PER_TASK)
    }

    fn produce(&self, task: usize) -> Result<Vec<u8>> {
        let graph = self.pairs.graph;
        let mut labels = self.pairs.cache();
        let mut claim = self.pairs.memory.claim(0)?;
        let mut piece = Vec::new();
        let mut pairs = Vec::new();
        for source in vertices_of_task(task, SOURCES_PER_TASK, graph.len()).map(Vertex) {
            let component = graph.strong_component(source);
            let position = graph.positions[source.index()];
            pairs.clear();
            self.decompose(BlockPair::of_source(&self.pairs.tree, component, source), &mut labels, &mut pairs)?;
            // Filing makes about two more copies.
            claim.cover(piece.len() + 3 * size_of_val(&pairs[..]))?;
            let buckets = self.file(position, &pairs)?;
            for number in [position.x, position.y, component, pairs.len() as u32, buckets.len() as u32] {
                piece.put_varint(number.into());
            }
            for Bucket { class, first_target, rows } in buckets {
                piece.push(class);
                piece.put_varint(first_target);
                piece.put_bytes(&rows);
            }
        }
        Ok(piece)
    }
}
