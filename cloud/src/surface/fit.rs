//! The surface through one neighbourhood.

use std::array::from_fn;

use crate::geometry::{Point, Position, along, dot, minus};
use crate::search::Found;

/// Jacobi's method has converged to the last bit well before this.
const MOST_SWEEPS: usize = 8;
/// The angle between the seeds of a sunflower, at which any number of them lie evenly.
const GOLDEN_ANGLE: f64 = 2.399_963_229_728_653;

/// A neighbourhood, moved so that its point is at the origin and scaled so that the furthest neighbour is 1 away. That
/// keeps the precision of survey-sized coordinates.
pub struct Patch {
    origin: Position,
    scale: f64,
    /// Those of the neighbours, and then that of the point.
    offsets: Vec<Position>,
    /// The directions in which it spreads most, less and least. The last is its normal.
    axes: [Position; 3],
}

/// The eigenvectors of a symmetric matrix, by falling eigenvalue.
fn eigenvectors(mut matrix: [Position; 3]) -> [Position; 3] {
    let mut vectors: [Position; 3] = from_fn(|row| from_fn(|column| f64::from(row == column)));
    for _ in 0..MOST_SWEEPS {
        for (p, q) in [(0, 1), (0, 2), (1, 2)] {
            if matrix[p][q].abs() <= f64::EPSILON * (matrix[p][p].abs() + matrix[q][q].abs()) {
                continue;
            }
            // The rotation in the plane of p and q that makes their entry zero.
            let cotangent = (matrix[q][q] - matrix[p][p]) / (2.0 * matrix[p][q]);
            let tangent = cotangent.signum() / (cotangent.abs() + (cotangent * cotangent + 1.0).sqrt());
            let cosine = 1.0 / (tangent * tangent + 1.0).sqrt();
            let rotate = |a: f64, b: f64| [cosine * (a - tangent * b), cosine * (tangent * a + b)];
            for row in &mut matrix {
                [row[p], row[q]] = rotate(row[p], row[q]);
            }
            for rows in [&mut matrix, &mut vectors] {
                let rotated: [[f64; 2]; 3] = from_fn(|column| rotate(rows[p][column], rows[q][column]));
                [rows[p], rows[q]] = [0, 1].map(|which| rotated.map(|pair| pair[which]));
            }
        }
    }
    let mut order = [0, 1, 2];
    order.sort_by(|&a, &b| matrix[b][b].total_cmp(&matrix[a][a]));
    order.map(|index| vectors[index])
}

/// Solves equations whose matrix is symmetric and positive definite. Each row ends with its right-hand side.
fn solve(mut rows: [[f64; 6]; 5]) -> [f64; 5] {
    for pivot in 0..rows.len() {
        let leading = rows[pivot].map(|value| value / rows[pivot][pivot]);
        rows = rows.map(|row| from_fn(|column| row[column] - row[pivot] * leading[column]));
        rows[pivot] = leading;
    }
    rows.map(|row| row[5])
}

fn gaussian(squared: f64, variance: f64) -> f64 {
    if variance > 0.0 { (-squared / (2.0 * variance)).exp() } else { 1.0 }
}

/// The weight of a neighbour by its offset. It has fallen to about a third at the furthest.
pub fn closeness(squared: f64) -> f64 {
    gaussian(squared, 0.5)
}

impl Patch {
    /// The plane of least squares, as in Hoppe and others, "Surface Reconstruction from Unorganized Points" (1992).
    pub fn new(point: &Point, found: &[Found]) -> Self {
        let scale = found.last().map(|furthest| furthest.squared.sqrt()).filter(|&scale| scale > 0.0).unwrap_or(1.0);
        let offset = |other: &Found| minus(other.point.position, point.position).map(|offset| offset / scale);
        let offsets = Vec::from_iter(found.iter().map(offset).chain([[0.0; 3]]));
        let centre = offsets.iter().fold([0.0; 3], |sum, &offset| along(sum, offset, 1.0 / offsets.len() as f64));
        let mut covariance = [[0.0; 3]; 3];
        for offset in offsets.iter().map(|&offset| minus(offset, centre)) {
            covariance = from_fn(|row| along(covariance[row], offset, offset[row]));
        }
        Self { origin: point.position, scale, offsets, axes: eigenvectors(covariance) }
    }

    /// Of length 1, and facing either way.
    pub fn normal(&self) -> Position {
        self.axes[2]
    }

    /// Where the bilateral filter moves the point: along its normal, by the mean height of its neighbours. Those that
    /// are far away count less, and so do those far off its plane, which keeps edges and shuts out outliers.
    pub fn filtered(&self) -> Position {
        let heights = || self.offsets.iter().map(|&offset| dot(offset, self.normal()));
        // Twice the usual height is one standard deviation.
        let variance = 4.0 * heights().map(|height| height * height).sum::<f64>() / self.offsets.len() as f64;
        let mut sums = [0.0; 2];
        for (&offset, height) in self.offsets.iter().zip(heights()) {
            let weight = closeness(dot(offset, offset)) * gaussian(height * height, variance);
            sums = [sums[0] + weight * height, sums[1] + weight];
        }
        along(self.origin, self.normal(), self.scale * sums[0] / sums[1])
    }

    /// So many new points, spread evenly over the point's own share of the surface. That is the quadric through the
    /// point that fits its neighbours best, by moving least squares. `turn` keeps neighbours from sharing one pattern.
    pub fn samples(&self, count: usize, turn: u32) -> impl Iterator<Item = Position> {
        /// It keeps the equations solvable where the neighbours are few, or lie on a line.
        const DAMPING: f64 = 1e-4;
        let [first, second, normal] = self.axes;
        let terms = |u: f64, v: f64| [u, v, u * u, u * v, v * v];
        let mut rows: [[f64; 6]; 5] = from_fn(|row| from_fn(|column| DAMPING * f64::from(row == column)));
        let mut spreads = [0.0; 2];
        for &offset in &self.offsets {
            let [u, v] = [dot(offset, first), dot(offset, second)];
            let values = terms(u, v);
            let weight = closeness(dot(offset, offset));
            for (row, value) in rows.iter_mut().zip(values) {
                *row = from_fn(|column| {
                    row[column] + weight * value * values.get(column).copied().unwrap_or(dot(offset, normal))
                });
            }
            spreads = [spreads[0] + u * u, spreads[1] + v * v];
        }
        let coefficients = solve(rows);
        // A disc of even points has twice their spread along an axis for its radius, and each has an equal part of it.
        let radii = spreads.map(|spread| 2.0 * spread.sqrt() / self.offsets.len() as f64);
        (1..=count).map(move |number| {
            let (sine, cosine) = (GOLDEN_ANGLE * (number as f64 + f64::from(turn))).sin_cos();
            let radius = ((number as f64 + 0.5) / (count as f64 + 1.0)).sqrt();
            let [u, v] = [radii[0] * radius * cosine, radii[1] * radius * sine];
            let height: f64 = terms(u, v).into_iter().zip(coefficients).map(|(term, factor)| term * factor).sum();
            let offset = along(along(first.map(|part| part * u), second, v), normal, height);
            along(self.origin, offset, self.scale)
        })
    }
}
