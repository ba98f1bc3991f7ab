//! What neighbourhoods are for (section 7.6): normals, the removal of noise, and more or fewer points.

mod column;
mod fit;
mod orient;

use zerocopy::IntoBytes;

use self::fit::{Patch, closeness};
use self::orient::Normals;
use crate::geometry::{Point, Position, along, dot, sum_of_squares};
use crate::search::{Collector, Found, Goal};
use crate::{Cloud, Error, Reorder, Result, Wanted, require};

const GREATEST_FACTOR: f64 = 64.0;
/// A plane needs three points.
const LEAST_K: usize = 2;

/// What to make of every point.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Operation {
    /// Gives it the normal of the plane through its neighbours. Those of one surface all face out, or else up.
    Normals,
    /// Moves it towards the surface, by the bilateral filter.
    Bilateral,
    /// Leaves it in place, and gives it the weighted mean of its neighbours' normals: the properties `nx`, `ny` and
    /// `nz` if all points have usable ones, and else those of [`Operation::Normals`].
    Mollify,
    /// Leaves so many times the points, up to 64. Fewer are chosen evenly along the Morton curve. More lie on the
    /// surface around each point, follow it, and have its properties.
    Resample(f64),
}

impl Operation {
    /// Whether its vertices have normals.
    pub fn gives_normals(self) -> bool {
        matches!(self, Self::Normals | Self::Mollify)
    }

    /// The number of vertices that it makes of the first so many points.
    pub fn count(self, points: u32) -> u64 {
        match self {
            Self::Normals | Self::Bilateral | Self::Mollify => points.into(),
            Self::Resample(factor) => (f64::from(points) * factor).round() as u64,
        }
    }

    /// Those that it makes of one point. Sharing out the rounding in Morton order spreads it evenly.
    fn count_at(self, slot: u32) -> usize {
        (self.count(slot + 1) - self.count(slot)) as usize
    }

    /// A row is the number of a point's vertices, and so many triples: their positions, or a position and a normal.
    fn triples(self) -> usize {
        match self {
            Self::Normals | Self::Mollify => 2,
            Self::Bilateral => 1,
            // Rounding may add one more.
            Self::Resample(factor) => factor as usize + 2,
        }
    }
}

/// One point of the result of an [`Operation`].
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Vertex<'a> {
    /// Where it is.
    pub position: [f64; 3],
    /// Of length 1, if the operation gives one.
    pub normal: Option<[f64; 3]>,
    /// One value for each property of the cloud.
    pub values: &'a [f64],
}

/// The new positions of a task's points.
struct Moved {
    operation: Operation,
    points: Vec<Point>,
    positions: Vec<Position>,
}

impl Collector for Moved {
    fn take(&mut self, point: &Point, found: &[Found]) {
        let patch = Patch::new(point, found);
        self.points.push(*point);
        if self.operation == Operation::Bilateral {
            self.positions.push(patch.filtered());
        } else {
            self.positions.push(point.position);
            self.positions.extend(patch.samples(self.operation.count_at(point.slot).saturating_sub(1), point.id));
        }
    }
}

/// A task's points, each with the slots and the weights of its neighbours.
#[derive(Default)]
struct Weighted(Vec<(Point, Vec<(u32, f64)>)>);

impl Collector for Weighted {
    fn take(&mut self, point: &Point, found: &[Found]) {
        let furthest = found.last().map_or(0.0, |furthest| furthest.squared).max(f64::MIN_POSITIVE);
        self.0.push((
            *point,
            found.iter().map(|other| (other.point.slot, closeness(other.squared / furthest))).collect(),
        ));
    }
}

fn mollified(normals: &mut Normals, point: &Point, neighbours: &[(u32, f64)]) -> Result<Position> {
    let own = normals.get(point.slot)?;
    let mut sum = own;
    for &(slot, closeness) in neighbours {
        let other = normals.get(slot)?;
        // A normal from beyond an edge, or from the other side of a thin sheet, counts for little or nothing.
        sum = along(sum, other, closeness * dot(own, other).max(0.0));
    }
    let length = sum_of_squares(sum).sqrt();
    Ok(if length > 0.0 { sum.map(|part| part / length) } else { own })
}

impl Cloud {
    /// Calls `visit` with the vertices that an operation makes from neighbourhoods of k, in the order of the import.
    /// That order takes a temporary file, and no vertex comes before all have been made.
    ///
    /// ```
    /// # use silcdb_cloud::*;
    /// # let folder = tempfile::tempdir()?;
    /// # let path = folder.path().join("scan.silc");
    /// let mut import = Import::new(&path, Vec::new(), ImportOptions::default())?;
    /// (0..100).try_for_each(|n| import.push([f64::from(n % 10), f64::from(n / 10), 7.0], &[]))?;
    /// import.finish()?;
    /// Cloud::open(&path, &Options::default())?.apply(Operation::Normals, 8, |vertex| {
    ///     assert_eq!(vertex.normal, Some([0.0, 0.0, 1.0]));
    ///     Ok::<_, Error>(())
    /// })?;
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of `visit`; if k is less than 2 or the factor is out of range; and if a file cannot be read or written.
    pub fn apply<E: From<Error>>(
        &self,
        operation: Operation,
        k: usize,
        mut visit: impl FnMut(Vertex<'_>) -> Result<(), E>,
    ) -> Result<(), E> {
        let rows = self.rows_of(operation, k)?;
        let counted = self.counted();
        let mut properties = self.properties.reader(&counted.reader);
        let mut id = 0;
        let mut triples = vec![[0.0; 3]; operation.triples()];
        rows.drain(|rows| {
            for row in rows.chunks(1 + size_of_val(&triples[..])) {
                triples.as_mut_bytes().copy_from_slice(&row[1..]);
                let values = properties.values(id).map_err(Error::from)?;
                let normal = operation.gives_normals().then(|| triples[1]);
                triples[..row[0].into()].iter().try_for_each(|&position| visit(Vertex { position, normal, values }))?;
                id += 1;
            }
            Ok(())
        })
    }

    fn rows_of(&self, operation: Operation, k: usize) -> Result<Reorder> {
        require(k >= LEAST_K, || format!("a surface cannot be fitted to {k} neighbours; ask for at least {LEAST_K}"))?;
        if let Operation::Resample(factor) = operation {
            require(factor > 0.0 && factor <= GREATEST_FACTOR, || {
                format!("the factor is {factor}; give more than 0 and at most {GREATEST_FACTOR}")
            })?;
        }
        let root = self.layout.root;
        let goal = Goal::new(Wanted::Nearest(k), root.count)?;
        let mut row = vec![0; 1 + operation.triples() * size_of::<Position>()];
        let mut rows = Reorder::new(root.count, row.len(), &self.options.scratch);
        let mut push = |id: u32, count: usize, triples: &[Position]| {
            row[0] = count as u8;
            row[1..][..size_of_val(triples)].copy_from_slice(triples.as_bytes());
            rows.push(id, &row)
        };
        let mut slots = root.slots();
        let mut next_slot = || slots.next().unwrap_or(0);
        match operation {
            Operation::Normals => {
                let mut normals = Normals::estimate(self, goal)?;
                self.for_each_point(root.count, |id, position| push(id, 1, &[position, normals.get(next_slot())?]))?;
            }
            Operation::Mollify => {
                let mut normals = Normals::stored(self)?.map_or_else(|| Normals::estimate(self, goal), Ok)?;
                self.search(goal, self.options.method, root.slots(), Weighted::default, |task| {
                    task.0.iter().try_for_each(|(point, neighbours)| {
                        push(point.id, 1, &[point.position, mollified(&mut normals, point, neighbours)?])
                    })
                })?;
            }
            Operation::Resample(..=1.0) => {
                self.for_each_point(root.count, |id, position| push(id, operation.count_at(next_slot()), &[position]))?;
            }
            Operation::Bilateral | Operation::Resample(_) => {
                let new = || Moved { operation, points: Vec::new(), positions: Vec::new() };
                self.search(goal, self.options.method, root.slots(), new, |task| {
                    let mut positions = &task.positions[..];
                    for point in &task.points {
                        let count = operation.count_at(point.slot);
                        let own;
                        (own, positions) = positions.split_at(count.max(1));
                        push(point.id, count, own)?;
                    }
                    Ok::<_, Error>(())
                })?;
            }
        }
        Ok(rows)
    }
}
