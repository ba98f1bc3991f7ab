//! Chapter 8 of "Scalable Query Processing on Spatial Networks": the loose quadtree against the MX-CIF quadtree.

use silcdb::Searcher;

use crate::claim::claim;
use crate::lab::{COSTS, Pool, Workload, open};
use crate::sheet::{Findings, Layout, Sheet};
use crate::{Lab, Result, subnetwork};

const EXPANSIONS: [f64; 6] = [0.0, 0.125, 0.25, 0.5, 1.0, 2.0];

fn series(expansion: f64) -> String {
    if expansion == 0.0 { "p = 0 (MX-CIF)".to_owned() } else { format!("p = {expansion}") }
}

/// Where a position lands, which is the same for every quadtree.
fn snap(searcher: &Searcher, position: &[f64; 2]) -> silcdb::Result<Vec<f64>> {
    let snap = searcher.snap(*position)?;
    Ok(vec![snap.distance, snap.fraction, snap.road.unwrap_or(0) as f64])
}

pub fn measure(lab: &Lab<'_>) -> Result<Findings> {
    if lab.info.coordinates.is_none() {
        return Ok(Findings::skipped("import the network again with positions"));
    }
    let vertices = lab.part_size(300_000, 8000);
    let title = format!("Snapping a position to a part with {vertices} vertices, from an empty pool");
    let mut sheet = Sheet::new("cells", title, "cell_expansion", COSTS, Layout::Bars(&["page_faults", "cpu_ms"]));
    let mut workload = None;
    for expansion in EXPANSIONS {
        let mut network = subnetwork::square(lab, vertices)?;
        network.cell_expansion(expansion).map_err(silcdb::Error::from)?;
        let (path, _) = subnetwork::store(lab, network, lab.info.page_size)?;
        let database = open(&path, u64::MAX)?;
        let workload = match &mut workload {
            Some(workload) => workload,
            unset => unset.insert(Workload::new(
                &database,
                lab.positions(&database, 10 * lab.settings.queries, "positions")?,
                snap,
            )?),
        };
        sheet.push(series(expansion), expansion, workload.measure(&database, Pool::Cold, ("snapping", 0.0), snap)?);
    }
    let faults = sheet.ratios(&series(0.0), &series(1.0), "page_faults");
    let claim = claim(
        [
            "Dissertation, chapter 8",
            "Page faults of the MX-CIF quadtree over those with p = 1",
            "Not measured; it bounds the cells",
        ],
        1.0..=f64::INFINITY,
        faults,
    );
    let note = "Without expansion, a road across a long line of the grid lies in a large cell, and every search in that cell reads it.";
    Ok(Findings::new(vec![sheet], [note.to_owned()]).claiming([claim]))
}
