//! Normals that all face one side of the surface, for more points than fit in memory.
//!
//! Hoppe and others pass the side along a spanning tree of the neighbours, which prefers nearly parallel normals. Here
//! each task does that for its own points, which leaves a few *pieces* that each agree within. Their neighbours in
//! other pieces then vote, and a second spanning tree passes the side from piece to piece.
//!
//! The *radius* of a point is the distance of its furthest neighbour. A *stray* point has a far greater one than the
//! surface near it. It may take a side from that surface, but must not carry it to another.

use std::collections::BTreeMap;

use zerocopy::{FromBytes, IntoBytes};

use super::column::Column;
use super::fit::Patch;
use crate::geometry::{Point, Position, along, dot, minus, sum_of_squares};
use crate::reorder::Spool;
use crate::search::{Collector, Found, Goal};
use crate::{Cloud, Error, Result};

/// A surface whose normals sum to more than this share of its area is open, as terrain is, and has no inside.
const OPENNESS: f64 = 0.3;
/// An open surface is upright if less than this share of that sum points up or down.
const UPRIGHT: f64 = 0.05;
/// From this agreement on, two points surely lie on one surface.
const SURE: f64 = 0.5;
/// A piece of so many points leaves all that is not sure to the vote.
const LARGE_PIECE: u32 = 256;
/// A stray has over so many times the least radius of its set.
const STRAY_FACTOR: f64 = 3.0;
/// It keeps quotients by a radius finite where all neighbours are equal.
const LEAST_RADIUS: f64 = 1e-100;

/// From a member to one of its neighbours, and how far their normals agree. That is negative if they are opposed.
type Edge = ([u32; 2], f64);

/// Disjoint sets, each of whose members knows whether it agrees with the root.
struct Sides(Vec<(u32, bool)>);

impl Sides {
    /// The root, and whether the member must be turned round to agree with it.
    fn find(&mut self, mut member: u32) -> (u32, bool) {
        let mut is_turned = false;
        loop {
            let (parent, own) = self.0[member as usize];
            if parent == member {
                return (member, is_turned);
            }
            // Halving the path keeps later searches short.
            let (grandparent, parents) = self.0[parent as usize];
            self.0[member as usize] = (grandparent, own ^ parents);
            is_turned ^= own ^ parents;
            member = grandparent;
        }
    }

    /// Kruskal's algorithm, from the surest agreement or disagreement down. An edge that is not `sure` counts only if
    /// it leads from no stray, and from a set that is not `large`.
    fn span(radii: &[f64], mut edges: Vec<Edge>, sure: f64, large: u32) -> Self {
        edges.sort_unstable_by_key(|&(ends, agreement)| (!agreement.abs().to_bits(), ends));
        let mut sides = Self((0..radii.len() as u32).map(|member| (member, false)).collect());
        // By root.
        let mut sizes = vec![1; radii.len()];
        let mut least_radii = radii.to_vec();
        for (ends, agreement) in edges {
            let [(from, from_turned), (to, to_turned)] = ends.map(|end| sides.find(end));
            let is_stray = radii[ends[0] as usize] > STRAY_FACTOR * least_radii[from as usize];
            if from != to && (agreement.abs() >= sure || (sizes[from as usize] < large && !is_stray)) {
                let [root, child] = [from.min(to), from.max(to)].map(|set| set as usize);
                sides.0[child] = (root as u32, from_turned ^ to_turned ^ (agreement < 0.0));
                sizes[root] += sizes[child];
                least_radii[root] = least_radii[root].min(least_radii[child]);
            }
        }
        sides
    }
}

/// What tells which side of some points is the outside. Each point counts by its area, so density does not matter.
#[derive(Clone, Copy)]
struct Piece {
    anchor: Position,
    points: f64,
    /// The sum of the logarithms of their radii.
    log_radii: f64,
    area: f64,
    /// The sums of the offsets from the anchor, of the normals, and of the products of the two.
    offsets: Position,
    normals: Position,
    flux: f64,
}

impl Piece {
    fn of(sample: &Sample) -> Self {
        let area = sample.area();
        let normals = sample.normal.map(|part| part * area);
        Self {
            anchor: sample.point.position,
            points: 1.0,
            log_radii: sample.radius.ln(),
            area,
            offsets: [0.0; 3],
            normals,
            flux: 0.0,
        }
    }

    /// The geometric mean, which a few strays hardly move.
    fn radius(&self) -> f64 {
        (self.log_radii / self.points).exp()
    }

    fn absorb(&mut self, other: &Self, is_turned: bool) {
        let sign = if is_turned { -1.0 } else { 1.0 };
        let shift = minus(other.anchor, self.anchor);
        self.points += other.points;
        self.log_radii += other.log_radii;
        self.area += other.area;
        self.offsets = along(along(self.offsets, other.offsets, 1.0), shift, other.area);
        self.normals = along(self.normals, other.normals, sign);
        self.flux += sign * (other.flux + dot(other.normals, shift));
    }

    /// A closed surface should face away from its centroid, and an open one up. An upright one faces along y, or else
    /// x.
    fn is_inside_out(&self) -> bool {
        let mean_normal = self.normals.map(|part| part / self.area);
        let length = sum_of_squares(mean_normal).sqrt();
        if length > OPENNESS {
            return mean_normal.into_iter().rfind(|part| part.abs() > UPRIGHT * length).is_some_and(|part| part < 0.0);
        }
        self.flux < dot(mean_normal, self.offsets)
    }
}

struct Sample {
    point: Point,
    normal: Position,
    radius: f64,
    /// The share of its neighbours that surely lie on its surface.
    support: f64,
    /// The index of its piece.
    piece: u32,
}

impl Sample {
    /// Up to a constant factor. The power all but silences strays, whose radii are great.
    fn area(&self) -> f64 {
        self.radius.powi(2) * self.support.powi(4)
    }

    /// From 1 for a position in its plane to 0 for one along its normal, which lies on another surface if on any.
    fn flatness(&self, position: Position) -> f64 {
        let offset = minus(position, self.point.position);
        1.0 - dot(offset, self.normal).abs() / sum_of_squares(offset).sqrt().max(LEAST_RADIUS)
    }

    fn agreement(&self, other: &Self) -> f64 {
        let likeness = (self.radius / other.radius).min(other.radius / self.radius);
        dot(self.normal, other.normal)
            * self.flatness(other.point.position).min(other.flatness(self.point.position))
            * likeness.powi(2)
    }
}

/// The normals of one task.
#[derive(Default)]
struct Oriented {
    samples: Vec<Sample>,
    /// The index of a sample, the slot of a neighbour, and its flatness. In the end only those that vote are left.
    neighbours: Vec<(u32, u32, f32)>,
    pieces: Vec<Piece>,
}

impl Collector for Oriented {
    fn take(&mut self, point: &Point, found: &[Found]) {
        let radius = found.last().map_or(0.0, |furthest| furthest.squared.sqrt()).max(LEAST_RADIUS);
        let sample =
            Sample { point: *point, normal: Patch::new(point, found).normal(), radius, support: 0.0, piece: 0 };
        let index = self.samples.len() as u32;
        self.neighbours
            .extend(found.iter().map(|other| (index, other.point.slot, sample.flatness(other.point.position) as f32)));
        self.samples.push(sample);
    }

    fn finish(&mut self) {
        let Self { samples, neighbours, pieces } = self;
        let first = samples.first().map_or(0, |sample| sample.point.slot);
        let share = samples.len() as f64 / neighbours.len() as f64;
        let mut edges = Vec::with_capacity(neighbours.len());
        for &(from, slot, _) in &*neighbours {
            let to = slot.wrapping_sub(first);
            let Some(agreement) = samples.get(to as usize).map(|other| samples[from as usize].agreement(other)) else {
                continue;
            };
            samples[from as usize].support += if agreement.abs() >= SURE { share } else { 0.0 };
            edges.push(([from, to], agreement));
        }
        let mut sides =
            Sides::span(&Vec::from_iter(samples.iter().map(|sample| sample.radius)), edges, SURE, LARGE_PIECE);
        for index in 0..samples.len() {
            let (root, is_turned) = sides.find(index as u32);
            // A root is the first of its set.
            let piece = if root as usize == index { pieces.len() as u32 } else { samples[root as usize].piece };
            let sample = &mut samples[index];
            sample.piece = piece;
            sample.normal = sample.normal.map(|part| if is_turned { -part } else { part });
            match pieces.get_mut(piece as usize) {
                Some(piece) => piece.absorb(&Piece::of(sample), false),
                None => pieces.push(Piece::of(sample)),
            }
        }
        let greatest_radii = Vec::from_iter(pieces.iter().map(|piece| STRAY_FACTOR * piece.radius()));
        neighbours.retain(|&(from, slot, _)| {
            let from = &samples[from as usize];
            let is_in_piece = samples.get(slot.wrapping_sub(first) as usize).is_some_and(|to| to.piece == from.piece);
            !is_in_piece && from.radius <= greatest_radii[from.piece as usize]
        });
    }
}

/// A normal by slot, each with the number of its piece.
pub struct Normals {
    column: Column,
    /// By piece.
    is_turned: Vec<bool>,
}

impl Normals {
    pub fn estimate(cloud: &Cloud, goal: Goal) -> Result<Self> {
        let mut column = Column::new(&cloud.options.scratch);
        // For each neighbour that votes: the row of the point, that neighbour's slot, and the bits of its flatness.
        let mut ballots = Spool::new(&cloud.options.scratch);
        let mut pieces = Vec::new();
        cloud.search(goal, cloud.options.method, cloud.layout.root.slots(), Oriented::default, |task| {
            let row = |sample: &Sample| Column::row(sample.normal, pieces.len() as u32 + sample.piece);
            task.samples.iter().try_for_each(|sample| column.push(row(sample)))?;
            for &(from, slot, flatness) in &task.neighbours {
                ballots.append(row(&task.samples[from as usize]).as_bytes())?;
                ballots.append([slot, flatness.to_bits()].as_bytes())?;
            }
            pieces.extend(task.pieces);
            Ok::<_, Error>(())
        })?;

        let radii = Vec::from_iter(pieces.iter().map(Piece::radius));
        let mut votes = BTreeMap::new();
        ballots.for_each_row(size_of::<[u32; 6]>(), |bytes| {
            let [x, y, z, from, slot, flatness] = <[u32; 6]>::read_from_bytes(bytes).unwrap_or_default();
            let (normal, to) = column.get(slot)?;
            let agreement = dot(Column::normal([x, y, z]), normal) * f64::from(f32::from_bits(flatness));
            // The cube leaves little say to normals that are far from parallel, and the quotient to pieces of strays.
            let sparser = radii[from as usize].max(radii[to as usize]);
            *votes.entry([from, to]).or_insert(0.0) += agreement.powi(3) / sparser.powi(2);
            Ok::<_, Error>(())
        })?;
        let mut sides = Sides::span(&radii, votes.into_iter().collect(), f64::INFINITY, u32::MAX);
        let found = Vec::from_iter((0..pieces.len() as u32).map(|piece| sides.find(piece)));
        for (index, &(root, is_turned)) in
            found.iter().enumerate().filter(|&(index, &(root, _))| root as usize != index)
        {
            let piece = pieces[index];
            pieces[root as usize].absorb(&piece, is_turned);
        }
        let is_turned =
            found.into_iter().map(|(root, is_turned)| is_turned ^ pieces[root as usize].is_inside_out()).collect();
        Ok(Self { column, is_turned })
    }

    /// Those that the points have as properties, unless any is missing, zero or not finite.
    pub fn stored(cloud: &Cloud) -> Result<Option<Self>> {
        let Some(columns) = cloud.properties.find(["nx", "ny", "nz"]) else { return Ok(None) };
        let counted = cloud.counted();
        let mut properties = cloud.properties.reader(&counted.reader);
        let mut column = Column::new(&cloud.options.scratch);
        let mut are_usable = true;
        cloud.for_each_point(u32::MAX, |id, _| {
            let values = properties.values(id)?;
            let normal = columns.map(|column| values[column]);
            let length = sum_of_squares(normal).sqrt();
            are_usable &= length.is_normal();
            column.push(Column::row(normal.map(|part| part / length), 0))
        })?;
        Ok(are_usable.then(|| Self { column, is_turned: vec![false] }))
    }

    pub fn get(&mut self, slot: u32) -> Result<Position> {
        let (normal, piece) = self.column.get(slot)?;
        Ok(normal.map(|part| if self.is_turned[piece as usize] { -part } else { part }))
    }
}
