//! A picture of a cloud, seen along the axis on which it is thinnest.

use std::array::from_fn;

use crate::{Cloud, Error, Result};

/// A cell is at least so many points of an even scan wide, so that a surface has few holes.
const POINTS_PER_CELL_SIDE: f64 = 2.0;
/// How much darker a cell is for each cell's width that its neighbours are nearer, and the darkest that it gets.
const SHADE_PER_SLOPE: f64 = 0.3;
const DARKEST: f64 = 0.3;
/// Without colours of their own, the farthest and the nearest points have these.
const FAR_AND_NEAR: [[f64; 3]; 2] = [[70.0, 130.0, 180.0], [245.0, 225.0, 170.0]];

/// A grid of colours.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Picture {
    /// The cells in a row.
    pub width: usize,
    /// Red, green and blue, row by row from the top, wherever there is a point.
    pub cells: Vec<Option<[u8; 3]>>,
    /// The axis that points at the viewer.
    pub axis: usize,
}

impl Cloud {
    /// Draws the nearest point of each cell, in its own colour or else by its depth, and shades it by its neighbours.
    /// The longer side has at most so many cells, and fewer for a small cloud.
    ///
    /// # Errors
    ///
    /// If a page cannot be read.
    pub fn picture(&self, most_cells: u16) -> Result<Picture> {
        let root = self.layout.root;
        let extents: [f64; 3] = from_fn(|axis| root.bounds.high[axis] - root.bounds.low[axis]);
        let axis = [2, 1, 0].into_iter().min_by(|&a, &b| extents[a].total_cmp(&extents[b])).unwrap_or(2);
        // These make a right-handed view.
        let [across, up] = [[1, 2], [2, 0], [0, 1]][axis];
        let longer = (f64::from(root.count).sqrt() / POINTS_PER_CELL_SIDE).min(most_cells.into()).max(1.0).floor();
        let side = (extents[across].max(extents[up]) / longer).max(f64::MIN_POSITIVE);
        let [width, height] =
            [across, up].map(|axis| ((extents[axis] / side).ceil() as usize).clamp(1, longer as usize));
        let mut nearest: Vec<Option<(f64, u32)>> = vec![None; width * height];
        self.for_each_point(root.count, |id, position| {
            let column = (((position[across] - root.bounds.low[across]) / side) as usize).min(width - 1);
            let row = (((root.bounds.high[up] - position[up]) / side) as usize).min(height - 1);
            let cell = &mut nearest[row * width + column];
            if cell.is_none_or(|(depth, _)| depth < position[axis]) {
                *cell = Some((position[axis], id));
            }
            Ok::<_, Error>(())
        })?;

        let colours = self.colours(&nearest)?;
        let mut cells = vec![None; nearest.len()];
        for (index, &cell) in nearest.iter().enumerate() {
            let Some((depth, _)) = cell else { continue };
            let share = (depth - root.bounds.low[axis]) / extents[axis].max(f64::MIN_POSITIVE);
            let by_depth =
                from_fn(|channel| FAR_AND_NEAR[0][channel] * (1.0 - share) + FAR_AND_NEAR[1][channel] * share);
            let colour = colours.as_ref().map_or(by_depth, |colours| colours[index]);
            // The light comes from the top left.
            let lit_from = [(index % width > 0).then(|| index - 1), index.checked_sub(width)];
            let rise = |other: Option<usize>| Some((nearest[other?]?.0 - depth).max(0.0) / side);
            let shade =
                (1.0 - SHADE_PER_SLOPE * lit_from.into_iter().filter_map(rise).sum::<f64>().sqrt()).max(DARKEST);
            cells[index] = Some(colour.map(|channel| (channel * shade) as u8));
        }
        Ok(Picture { width, cells, axis })
    }

    /// Those of the points in some cells, from 0 to 255, unless they have none.
    fn colours(&self, cells: &[Option<(f64, u32)>]) -> Result<Option<Vec<[f64; 3]>>> {
        let channels = self.properties.find(["red", "green", "blue"]).or(self.properties.find(["r", "g", "b"]));
        let Some(channels) = channels else { return Ok(None) };
        let counted = self.counted();
        let mut properties = self.properties.reader(&counted.reader);
        let mut colours = vec![[0.0; 3]; cells.len()];
        for (colour, cell) in colours.iter_mut().zip(cells) {
            let Some((_, id)) = *cell else { continue };
            let values = properties.values(id)?;
            *colour = channels.map(|channel| values[channel]);
        }
        // The type does not tell the range, since many scanners write 8 bits into fields of 16.
        let brightest = colours.as_flattened().iter().copied().fold(0.0, f64::max);
        let white = [1.0, 255.0, 65535.0].into_iter().find(|&white| brightest <= white).unwrap_or(brightest);
        colours.as_flattened_mut().iter_mut().for_each(|value| *value *= 255.0 / white);
        Ok((brightest > 0.0).then_some(colours))
    }
}
