//! Notices when a file does not list its roads as it was taken to.
//!
//! A file has either one row for each street or one for each direction, and its columns often do not say which. The
//! rows do: only in the second kind do many have a twin that runs back between the same ends.

use std::hash::{BuildHasher, Hash};

use rustc_hash::{FxBuildHasher, FxHashSet};

use super::imported::Imported;

/// A few streets have a twin by chance, as a crescent does. From one row in so many, it is the file's manner.
const ROWS_FOR_EACH_CHANCE_TWIN: u64 = 10;

#[derive(Default)]
pub struct Opposites {
    /// A hash of the ends of each row, in order, and the number of those that have found their twin.
    seen: FxHashSet<u64>,
    twinned: u64,
}

impl Opposites {
    pub fn add<T: Hash + PartialEq>(&mut self, [tail, head]: &[T; 2], imported: &mut Imported) {
        // The set takes no more for a row than the network does for a point of a shape.
        imported.budget.count([0, 0, 1]);
        if tail == head || !imported.budget.has_room() {
            return;
        }
        let is_new = self.seen.insert(FxBuildHasher.hash_one((tail, head)));
        if is_new && self.seen.contains(&FxBuildHasher.hash_one((head, tail))) {
            self.twinned += 2;
        }
    }

    /// For rows that were opened both ways, and so should have no twins.
    pub fn report_twins(&self, imported: &mut Imported) {
        let rows = self.seen.len() as u64;
        let sentence = format!(
            "{} of {rows} two-way edges have a twin that runs the other way; if each is one direction, pass --directed.",
            self.twinned
        );
        match self.twinned {
            0 => {}
            twinned if twinned * ROWS_FOR_EACH_CHANCE_TWIN >= rows => imported.warn(sentence),
            _ => imported.note(sentence),
        }
    }

    /// For rows that were taken for one direction of a two-way street, and so should all have twins.
    pub fn report_singles(&self, imported: &mut Imported) {
        let singles = self.seen.len() as u64 - self.twinned.min(self.seen.len() as u64);
        if singles > 0 {
            imported.warn(format_args!(
                "{singles} edges are not `oneway` and yet have no edge the other way; if the file lists each street once, pass --direction-column oneway."
            ));
        }
    }
}
