//! All weights as they were at one moment, in the layout that import gives them.

use silcdb_engine::codec::Encode;
use silcdb_engine::{Entry, Error, Lists, Reader, Result, SegmentWriter, Snapshot, Table};

use super::{Overlay, to_cell};
use crate::RoadId;
use crate::network::{Costs, Graph, LineBound, NAME, Network};

const VERSION: u32 = 1;

/// What the catalogue says of a baseline.
#[derive(Clone, Copy, Debug)]
pub struct Baseline {
    /// The [stamp](super::ChangeFacts::stamp) of the last changes that it holds.
    pub stamp: u64,
    /// The number of directions of roads whose weights differ from the import.
    pub changed_directions: u64,
    /// Whether every road weighs the same from both ends.
    pub is_reversible: bool,
}

impl Baseline {
    /// The name of its segment.
    pub const NAME: &str = "weights";

    /// Writes the weights of the view `current`, whose arcs are in `graph`, as a segment of this name.
    pub fn write(
        [imported, current]: [&Network; 2],
        graph: &Graph,
        reader: &Reader,
        mut segment: SegmentWriter<'_, '_>,
        name: &str,
    ) -> Result<()> {
        let mut imported_roads = imported.roads(reader);
        let mut current_portals = current.portals(reader);
        let mut rows = Vec::with_capacity(imported.facts.roads as usize);
        let mut changed_directions = 0;
        let mut greatest_rise = 0;
        for id in (0..imported.facts.roads).map(RoadId) {
            let before = imported_roads.road(id)?;
            let now = current_portals.reweigh(before)?;
            for (before, now) in before.weights.into_iter().zip(now.weights) {
                changed_directions += u64::from(before != now);
                greatest_rise = now.unwrap_or(0).saturating_sub(before.unwrap_or(0)).max(greatest_rise);
            }
            rows.push(now.weights.map(to_cell));
        }

        let facts = &graph.facts;
        let mut meta = Vec::new();
        meta.put_varint(current.changes.map_or(0, |changes| changes.facts.stamp));
        meta.put_varint(changed_directions);
        meta.push(rows.iter().all(|[forward, backward]| forward == backward).into());
        meta.put_varint(greatest_rise);
        meta.push(facts.is_symmetric.into());
        meta.push(facts.costs.zero_bits as u8);
        facts.line.encode(&mut meta);
        graph.write_arcs(&mut segment, &mut meta)?;
        Table::write(&mut segment, &mut meta, rows.iter().copied())?;
        segment.finish(name, VERSION, meta)
    }
}

impl Network {
    /// The view that the live indexes of a snapshot are built on. A layout serves only the snapshot that it is from.
    pub(crate) fn indexed_in(snapshot: &Snapshot) -> Result<Self> {
        let imported = Self::open(snapshot.entry(NAME).ok_or(Error::NotADatabase)?)?;
        snapshot.entry(Baseline::NAME).map_or_else(|| Ok(imported.clone()), |entry| imported.with_baseline(entry))
    }

    /// The imported network with the weights of a baseline.
    pub fn with_baseline(&self, entry: &Entry) -> Result<Self> {
        let meta = &mut entry.meta(VERSION)?;
        let mut view = self.clone();
        view.baseline = Some(Baseline {
            stamp: meta.varint()?,
            changed_directions: meta.varint()?,
            is_reversible: meta.byte()? != 0,
        });
        let greatest_rise = meta.varint()?;
        view.facts.is_symmetric = meta.byte()? != 0;
        view.facts.costs = Costs { zero_bits: meta.byte()?.into() };
        view.facts.line = LineBound::decode(meta)?;
        view.arcs = Lists::decode(entry, meta)?;
        view.incoming = (!view.facts.is_symmetric).then(|| Lists::decode(entry, meta)).transpose()?;
        let roads = Table::decode(entry, meta)?;
        if roads.rows() != self.facts.roads.into() || view.facts.costs.zero_bits > u32::BITS {
            return Err(Error::corrupt("the refreshed weights do not fit the network"));
        }
        view.overlay = Overlay { baseline: Some(roads), changes: None, greatest_rise };
        Ok(view)
    }
}
