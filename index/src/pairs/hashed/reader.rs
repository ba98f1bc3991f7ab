//! From two vertices to their class, from that to a bucket, and from the bucket to their pair.

use silcdb_engine::codec::Decoder;
use silcdb_engine::{Address, Error, PageCursor, Reader, Result, Space, Table, TableCursor};

use super::{TARGET_COLUMN, class_of, read_row};
use crate::Vertex;
use crate::geometry::Point;
use crate::pairs::leaf::Row;
use crate::pairs::{RecordFields, VertexCode};

/// What the table holds of a vertex.
#[derive(Clone, Copy)]
struct VertexRow {
    vertex: Vertex,
    position: Point,
    component: u32,
    directory: Address,
}

/// What a directory says of a bucket.
#[derive(Clone, Copy, Default)]
struct BucketStart {
    class: u8,
    first_target: u64,
    address: Address,
}

impl BucketStart {
    #[inline]
    fn next(self, directory: &mut Decoder<'_>) -> Result<Option<Self>> {
        if directory.rest().is_empty() {
            return Ok(None);
        }
        let class = directory.byte()?;
        let first_target = directory.varint()?;
        Ok(Some(Self { class, first_target, address: self.address.wrapping_add(directory.varint()?) }))
    }
}

/// What a vertex gives to a key as the source, and as the target. A key is just their two numbers.
#[inline]
pub(in crate::pairs) fn key_shares(vertex: u64) -> [u128; 2] {
    [u128::from(vertex) << u32::BITS, vertex.into()]
}

fn key_of(source: Vertex, row: &Row) -> u128 {
    key_shares(source.row())[0] | u128::from(row[TARGET_COLUMN])
}

#[cold]
fn malformed() -> Error {
    Error::corrupt("the pairs of a vertex are malformed")
}

pub(in crate::pairs) struct HashReader {
    fields: RecordFields,
    vertex_count: u64,
    vertices: TableCursor<4>,
    /// The two vertices in hand, the later first. A look-up follows the reading of their codes.
    ends: [Option<VertexRow>; 2],
    directories: PageCursor,
    buckets: PageCursor,
}

impl HashReader {
    pub fn new(reader: &Reader, space: Space, vertices: &Table<4>, fields: RecordFields) -> Self {
        let [directories, buckets] = [(); 2].map(|()| PageCursor::new(reader, space));
        let vertex_count = vertices.rows();
        Self { fields, vertex_count, vertices: vertices.cursor(reader), ends: [None; 2], directories, buckets }
    }

    #[inline]
    fn row(&mut self, vertex: Vertex) -> Result<VertexRow> {
        if let Some(&row) = self.ends.iter().flatten().find(|row| row.vertex == vertex) {
            return Ok(row);
        }
        let [x, y, component, directory] = self.vertices.row(vertex.row())?;
        let row =
            VertexRow { vertex, position: Point { x: x as u32, y: y as u32 }, component: component as u32, directory };
        self.ends = [Some(row), self.ends[0]];
        Ok(row)
    }

    #[inline]
    pub fn code(&mut self, vertex: Vertex) -> Result<VertexCode> {
        Ok(VertexCode { component: self.row(vertex)?.component, bits: vertex.row() })
    }

    /// The first key and the row of the pair that holds a key.
    #[inline]
    pub fn find(&mut self, key: u128) -> Result<(u128, Row)> {
        let source = self.row(Vertex((key >> u32::BITS) as u32))?;
        let target = self.row(Vertex(key as u32))?;
        let [from, to] = [source.position, target.position];
        let class = class_of([from.x.abs_diff(to.x), from.y.abs_diff(to.y)]);
        let wanted = target.vertex.row();

        let bucket = self.directories.record(source.directory, |mut directory| {
            let mut last = BucketStart::default();
            while let Some(next) =
                last.next(&mut directory)?.filter(|next| (next.class, next.first_target) <= (class, wanted))
            {
                last = next;
            }
            if last.class == class { Ok(last.address) } else { Err(malformed()) }
        })?;
        let fields = self.fields;
        let row = self.buckets.record(bucket, |mut bucket| {
            let mut last = read_row(&mut bucket, &Row::default(), fields)?;
            while !bucket.rest().is_empty()
                && let next = read_row(&mut bucket, &last, fields)?
                && next[TARGET_COLUMN] <= wanted
            {
                last = next;
            }
            Ok(last)
        })?;
        Ok((key_of(source.vertex, &row), row))
    }

    /// All pairs of the source after that of `last_key`, or of the first, in order. After the last there are none.
    pub fn next_source(&mut self, last_key: Option<u128>) -> Result<Vec<(u128, Row)>> {
        let number = last_key.map_or(0, |key| (key >> u32::BITS) as u64 + 1);
        if number >= self.vertex_count {
            return Ok(Vec::new());
        }
        let source = self.row(Vertex(number as u32))?;
        let Self { directories, buckets, fields, .. } = self;
        let mut pairs = Vec::new();
        directories.record(source.directory, |mut directory| {
            let mut last = None;
            while let Some(start) = last.unwrap_or(BucketStart::default()).next(&mut directory)? {
                // Buckets that were named again and again would multiply the pairs.
                if last.replace(start).is_some_and(|last| last.address >= start.address) {
                    return Err(malformed());
                }
                buckets.record(start.address, |mut bucket| {
                    let mut row = Row::default();
                    while !bucket.rest().is_empty() {
                        row = read_row(&mut bucket, &row, *fields)?;
                        pairs.push((key_of(source.vertex, &row), row));
                    }
                    Ok(())
                })?;
            }
            Ok(())
        })?;
        // A pair is in each class that it spans, and must be the same in all.
        pairs.sort_unstable();
        pairs.dedup();
        let is_sound = !pairs.is_empty() && pairs.is_sorted_by(|a, b| a.0 < b.0);
        if is_sound { Ok(pairs) } else { Err(malformed()) }
    }
}
