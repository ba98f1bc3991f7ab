//! Weights that have changed since import.
//!
//! The imported network is never rewritten. Two layers may lie over it, and a [`Network`] is a view through any number:
//!
//! | View | Layer | Holds |
//! |---|---|---|
//! | Imported | | The weights of the input. Objects are filed by these |
//! | Indexed | The `baseline`, a segment | All weights as they were at the last refresh. Every index is built on these |
//! | Current | The `changes`, a tree | The weights that differ from the baseline. Queries answer by these |
//!
//! An update writes only to the tree. A refresh writes a new baseline and empties the tree, so that queries on a
//! refreshed network consult no overlay. A direction that import did not open can never be opened, so all views have
//! the same roads, copies and crossings.

mod baseline;
mod changes;
mod editor;
mod verify;

pub use baseline::Baseline;
pub(super) use changes::ArcChanges;
pub use changes::{ChangeFacts, Changes};
pub use editor::ChangeEditor;
use silcdb_engine::btree::{Cursor, Tree};
use silcdb_engine::{Reader, Result, Table, TableCursor, Transaction};

use super::{NAME, Network, VERSION};
use crate::Road;

/// The weights of a road from each end, or `None` where it is closed.
pub type RoadWeights = [Option<u64>; 2];

/// Weights are stored plus one, so that zero can stand for a closed direction.
fn to_cell(weight: Option<u64>) -> u64 {
    weight.map_or(0, |weight| weight + 1)
}

/// Where a view finds the weights of roads that are no longer those of the import.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Overlay {
    /// By road.
    baseline: Option<Table<2>>,
    changes: Option<Tree>,
    /// No road weighs more than at import by more than this.
    pub greatest_rise: u64,
}

impl Overlay {
    pub fn is_empty(&self) -> bool {
        self.baseline.is_none() && self.changes.is_none()
    }

    #[inline]
    pub fn reader(&self, reader: &Reader) -> Option<Box<OverlayReader>> {
        (!self.is_empty()).then(|| {
            let baseline = self.baseline.map(|table| table.cursor(reader));
            Box::new(OverlayReader { baseline, changes: self.changes.map(|tree| Cursor::new(reader, tree)) })
        })
    }
}

pub(crate) struct OverlayReader {
    baseline: Option<TableCursor<2>>,
    changes: Option<Cursor>,
}

impl OverlayReader {
    /// An imported road with the weights of this view.
    pub fn apply(&mut self, road: Road) -> Result<Road> {
        let changed = self.changes.as_mut().map(|cursor| changes::road_weights(cursor, road.id)).transpose()?;
        let weights = match (changed.flatten(), &mut self.baseline) {
            (Some(weights), _) => weights,
            (None, Some(baseline)) => baseline.row(road.id.0.into())?.map(|cell| cell.checked_sub(1)),
            (None, None) => road.weights,
        };
        // Whatever a damaged page says, no object is filed under a direction that import left closed.
        Ok(Road { weights: [0, 1].map(|end| weights[end].filter(|_| road.is_imported_open[end])), ..road })
    }
}

impl Network {
    /// Whether this view lies over the imported weights.
    pub fn is_reweighed(&self) -> bool {
        !self.overlay.is_empty()
    }

    /// Keeps earlier releases, which would answer by the imported weights, away from a file that has others.
    pub fn mark_layers(&self, transaction: &mut Transaction<'_>) -> Result<()> {
        let has_layers = [Baseline::NAME, Changes::NAME].iter().any(|name| transaction.entry(name).is_some());
        transaction.set_version(NAME, if has_layers { VERSION } else { self.facts.version(self.has_copies()) })
    }
}
