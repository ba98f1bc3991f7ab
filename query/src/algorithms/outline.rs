//! The outline of a set of lines: polygons that hold them all, with a narrow margin.
//!
//! The lines are drawn thickly on a raster, small holes such as the blocks between streets are filled, and the edge of
//! what is filled is traced. Unlike a hull, that keeps out a lake or a quarter that cannot be reached.

/// The margin is half a typical road, but within these shares of the longer side of all the lines.
const LEAST_MARGIN: f64 = 1.0 / 100.0;
const GREATEST_MARGIN: f64 = 1.0 / 20.0;
/// The margin in cells, which sets the size of a cell.
const MARGIN_CELLS: usize = 2;
/// A hole is filled unless its area is that of a square with this share of the longer side.
const LEAST_HOLE: f64 = 1.0 / 8.0;
/// The empty cells around the drawing, so that every filled cell has all its neighbours.
const BORDER_CELLS: usize = MARGIN_CELLS + 2;

/// Points in a plane whose axes have one scale.
pub type Line = Vec<[f64; 2]>;

struct Raster {
    width: usize,
    /// By row and then by column, from the south-west.
    is_filled: Vec<bool>,
}

/// Polygons that hold the lines, of which there is at least one. Each is an anticlockwise ring and then its clockwise
/// holes. A ring ends where it starts, and no two touch.
pub fn of_lines(lines: &[Line], typical_road: f64) -> Vec<Vec<Line>> {
    let coordinates = |axis: usize| lines.iter().flatten().map(move |point| point[axis]);
    let low = [0, 1].map(|axis| coordinates(axis).fold(f64::INFINITY, f64::min));
    let sides = [0, 1].map(|axis| coordinates(axis).fold(f64::NEG_INFINITY, f64::max) - low[axis]);
    // A single point still gets a small outline.
    let extent = sides[0].max(sides[1]).max(typical_road * LEAST_MARGIN);
    let cell = (typical_road / 2.0).clamp(extent * LEAST_MARGIN, extent * GREATEST_MARGIN) / MARGIN_CELLS as f64;
    let origin = low.map(|value| value - cell * BORDER_CELLS as f64);

    let [width, height] = sides.map(|side| (side / cell) as usize + 1 + 2 * BORDER_CELLS);
    let mut raster = Raster { width, is_filled: vec![false; width * height] };
    for line in lines {
        let in_cells = line.iter().map(|point| [0, 1].map(|axis| (point[axis] - origin[axis]) / cell));
        in_cells.clone().zip(in_cells.skip(1)).for_each(|(from, to)| raster.draw(from, to));
    }
    raster.widen();
    raster.close_pinches();
    raster.fill_holes((extent / cell * LEAST_HOLE).powi(2) as usize);

    let mut polygons = raster.trace();
    for point in polygons.iter_mut().flatten().flatten() {
        *point = [0, 1].map(|axis| origin[axis] + point[axis] * cell);
    }
    polygons
}

impl Raster {
    /// Fills the cells along a segment.
    fn draw(&mut self, from: [f64; 2], to: [f64; 2]) {
        let steps = (to[0] - from[0]).hypot(to[1] - from[1]) as usize + 1;
        for step in 0..=steps {
            let share = step as f64 / steps as f64;
            let [x, y] = [0, 1].map(|axis| (from[axis] + share * (to[axis] - from[axis])) as usize);
            self.is_filled[y * self.width + x] = true;
        }
    }

    /// Fills a disc round each filled cell.
    fn widen(&mut self) {
        let radius = MARGIN_CELLS as isize;
        let square = (-radius..=radius).flat_map(|dy| (-radius..=radius).map(move |dx| (dx, dy)));
        let disc = square.filter(|(dx, dy)| dx * dx + dy * dy <= radius * (radius + 1));
        let offsets: Vec<isize> = disc.map(|(dx, dy)| dy * self.width as isize + dx).collect();
        let drawn: Vec<usize> = (0..self.is_filled.len()).filter(|&cell| self.is_filled[cell]).collect();
        for cell in drawn {
            offsets.iter().for_each(|&offset| self.is_filled[cell.wrapping_add_signed(offset)] = true);
        }
    }

    /// Fills each square of four cells in which just two opposite ones are filled. Rings would touch at its middle.
    fn close_pinches(&mut self) {
        let mut has_changed = true;
        while std::mem::take(&mut has_changed) {
            for first in 0..self.is_filled.len() - self.width - 1 {
                let square = [first, first + 1, first + self.width + 1, first + self.width];
                if matches!(
                    square.map(|cell| self.is_filled[cell]),
                    [true, false, true, false] | [false, true, false, true]
                ) {
                    square.into_iter().for_each(|cell| self.is_filled[cell] = true);
                    has_changed = true;
                }
            }
        }
    }

    /// The cells of each region of cells that share sides and are all filled, or all empty. They come in the order of
    /// their first cells.
    fn regions(&self, filled: bool) -> Vec<Vec<usize>> {
        let mut is_seen: Vec<bool> = self.is_filled.iter().map(|&is_filled| is_filled != filled).collect();
        let mut regions = Vec::new();
        for first in 0..is_seen.len() {
            if std::mem::replace(&mut is_seen[first], true) {
                continue;
            }
            let mut region = vec![first];
            let mut next = 0;
            while let Some(&cell) = region.get(next) {
                // A step off one side comes in at the other, which is harmless since the border is all one region.
                for neighbour in [cell + 1, cell.wrapping_sub(1), cell + self.width, cell.wrapping_sub(self.width)] {
                    if is_seen.get_mut(neighbour).is_some_and(|is_seen| !std::mem::replace(is_seen, true)) {
                        region.push(neighbour);
                    }
                }
                next += 1;
            }
            regions.push(region);
        }
        regions
    }

    fn fill_holes(&mut self, least_cells: usize) {
        // The first empty region is the outside.
        for hole in self.regions(false).into_iter().skip(1).filter(|hole| hole.len() < least_cells) {
            hole.into_iter().for_each(|cell| self.is_filled[cell] = true);
        }
    }

    /// The rings of each filled region, in cells.
    fn trace(&self) -> Vec<Vec<Line>> {
        let width = self.width;
        let rings_of = |region: Vec<usize>| {
            // A corner has the number of the cell to its north-east. Each side of the region leads from one corner to
            // the next with the region on its left, and without pinches no two start at the same corner.
            let mut sides = std::collections::BTreeMap::new();
            for cell in region {
                let corners = [cell, cell + 1, cell + width + 1, cell + width];
                for (side, neighbour) in [cell - width, cell + 1, cell + width, cell - 1].into_iter().enumerate() {
                    if !self.is_filled[neighbour] {
                        sides.insert(corners[side], corners[(side + 1) % 4]);
                    }
                }
            }
            // The least corner lies on the outer ring, so that comes first.
            let mut rings = Vec::new();
            while let Some(mut corner) = sides.keys().next().copied() {
                // Joining the middles of the sides cuts the corners of the staircase.
                let mut middles = Vec::new();
                while let Some(next) = sides.remove(&corner) {
                    middles.push([
                        (corner % width + next % width) as f64 / 2.0,
                        (corner / width + next / width) as f64 / 2.0,
                    ]);
                    corner = next;
                }
                rings.push(ring_of_bends(&middles));
            }
            rings
        };
        self.regions(true).into_iter().map(rings_of).collect()
    }
}

/// The points of a cycle at which it changes direction, with the first again at the end.
fn ring_of_bends(points: &[[f64; 2]]) -> Line {
    let is_bend = |&index: &usize| {
        let [a, b, c] = [points.len() - 1, 0, 1].map(|offset| points[(index + offset) % points.len()]);
        (b[0] - a[0]) * (c[1] - b[1]) != (b[1] - a[1]) * (c[0] - b[0])
    };
    let mut ring: Line = (0..points.len()).filter(is_bend).map(|index| points[index]).collect();
    ring.extend(ring.first().copied());
    ring
}
