//! The line or row that each road came from.
//!
//! The library can judge weights only once it has them all, and it then names a road by its number.

use std::path::{Path, PathBuf};

use silcdb::NetworkError;

use crate::error::{FilePosition, InputError};

/// Roads from the first on come from one line or row after another.
struct Run {
    first_road: u32,
    first_number: u32,
}

/// Where in its file each road of a network came from.
pub struct Origins {
    path: PathBuf,
    /// Most files are one run, so this takes next to no memory.
    runs: Vec<Run>,
    are_rows: bool,
}

impl Origins {
    pub(super) fn new(path: &Path) -> Self {
        Self { path: path.to_owned(), runs: Vec::new(), are_rows: false }
    }

    pub(super) fn record(&mut self, road: usize, place: FilePosition) {
        let Some(number) = place.number() else { return };
        self.are_rows = matches!(place, FilePosition::Row(_));
        if self.place(road) != place {
            self.runs.push(Run { first_road: road as u32, first_number: number.try_into().unwrap_or(u32::MAX) });
        }
    }

    fn place(&self, road: usize) -> FilePosition {
        let started = self.runs.partition_point(|run| run.first_road as usize <= road);
        let Some(run) = self.runs[..started].last() else { return FilePosition::File };
        let number = u64::from(run.first_number) + (road as u64 - u64::from(run.first_road));
        if self.are_rows { FilePosition::Row(number) } else { FilePosition::Line(number) }
    }

    /// Places the library's refusal of the whole network in its file.
    pub fn explain(&self, error: &NetworkError) -> InputError {
        let &NetworkError::WeightsTooFarApart { small_road, small_weight, large_road, large_weight, decimals, .. } =
            error
        else {
            return InputError::refused(&self.path, None, error);
        };
        let problem = format!(
            "the weight {small_weight:e} cannot keep six significant digits in sums with the {large_weight:e} of {}",
            self.place(large_road)
        );
        let remedy = format!(
            "correct one of them, close a road by a negative cost instead of a penalty, or round all weights with --decimals {decimals}"
        );
        InputError::new(&self.path, self.place(small_road), problem, remedy)
    }
}
