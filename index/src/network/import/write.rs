//! Writing a prepared network as one segment, and its details as another. The fields of `Network` say what each table
//! holds.

use silcdb_engine::{Lists, Result, SegmentWriter, Table, Transaction};

use super::rules::{Connectivity, Split};
use super::{PreparedNetwork, pending_road::CLOSED};
use crate::network::loose_quadtree::{Expansion, LooseQuadtree};
use crate::network::{NAME, keys::VertexKeys, shape};
use crate::{RoadId, Vertex, geometry::Rectangle};

impl PreparedNetwork {
    /// Adds the network to a transaction, its parts in the order in which `Network::open` reads them.
    pub fn write(&self, transaction: &mut Transaction<'_>) -> Result<()> {
        let mut segment = transaction.segment_writer();
        let mut meta = Vec::new();
        self.graph.facts.encode(&mut meta);
        self.graph.write_arcs(&mut segment, &mut meta)?;
        self.write_vertices(&mut segment, &mut meta)?;
        self.write_first_roads(&mut segment, &mut meta)?;
        self.write_roads(&mut segment, &mut meta)?;
        VertexKeys::write(&mut segment, &mut meta, &self.keys)?;
        self.write_road_index(&mut segment, &mut meta)?;
        self.graph.facts.line.encode_usual(&mut meta);
        self.expansion.encode(&mut meta);
        if let Some((split, connectivity)) = &self.split {
            self.write_copies(&mut segment, &mut meta, split, connectivity)?;
        }
        let has_new_part = self.split.is_some() || self.expansion != Expansion::default();
        segment.finish(NAME, self.graph.facts.version(has_new_part), meta)?;
        self.details.write(transaction, &self.roads, self.graph.facts.units)
    }

    fn write_copies(
        &self,
        segment: &mut SegmentWriter<'_, '_>,
        meta: &mut Vec<u8>,
        split: &Split,
        connectivity: &Connectivity,
    ) -> Result<()> {
        connectivity.counts.encode(meta);
        Table::write(segment, meta, split.copies.iter().map(|copy| copy.to_row()))?;
        let crossings = |road: u64| {
            let ends = self.roads[road as usize].ends;
            split.crossings[Vertex(road as u32)].iter().map(move |crossing| crossing.to_row(ends))
        };
        Lists::write(segment, meta, self.roads.len() as u64, crossings)?;
        Table::write(segment, meta, connectivity.connected_roads.iter().map(|&is_connected| [is_connected.into()]))
    }

    fn write_vertices(&self, segment: &mut SegmentWriter<'_, '_>, meta: &mut Vec<u8>) -> Result<()> {
        let graph = &self.graph;
        let vertices = graph.positions.iter().zip(&graph.weak_components).zip(&graph.strong_components);
        let rows = vertices.map(|((position, &weak), &strong)| [position.x, position.y, weak, strong].map(u64::from));
        Table::write(segment, meta, rows)
    }

    fn write_first_roads(&self, segment: &mut SegmentWriter<'_, '_>, meta: &mut Vec<u8>) -> Result<()> {
        // Roads are sorted by their tails, so one pass counts those that come before each vertex.
        let rows = (0..=self.graph.facts.vertices).scan(0, |first, vertex| {
            *first += self.roads[*first..].iter().take_while(|road| road.ends[0] < vertex).count();
            Some([*first as u64])
        });
        Table::write(segment, meta, rows)
    }

    /// Writes the shapes, and then the table of roads that points to them.
    fn write_roads(&self, segment: &mut SegmentWriter<'_, '_>, meta: &mut Vec<u8>) -> Result<()> {
        // Addresses and weights are stored plus one, so that zero can stand for none.
        let mut shape_cells = Vec::with_capacity(self.roads.len());
        for road in &self.roads {
            let bytes = shape::encode(self.graph.positions[road.ends[0] as usize], road.points(&self.shapes));
            shape_cells.push(if bytes.is_empty() { 0 } else { segment.append_record(&bytes)? + 1 });
        }
        let rows = self.roads.iter().zip(&shape_cells).map(|(road, &shape)| {
            let [tail, head] = road.ends.map(u64::from);
            let [forward, backward] = road.weights.map(|weight| if weight == CLOSED { 0 } else { weight as u64 + 1 });
            [tail, head, forward, backward, shape]
        });
        Table::write(segment, meta, rows)
    }

    fn write_road_index(&self, segment: &mut SegmentWriter<'_, '_>, meta: &mut Vec<u8>) -> Result<()> {
        // Nothing is snapped to positions that import made up, so such a network has an empty index.
        let roads = if self.graph.facts.grid.coordinates.is_some() { &self.roads[..] } else { &[] };
        let is_snappable = |&(_, number): &(_, u32)| {
            self.details.inputs[number as usize].iter().any(|&input| self.details.pending.is_snappable(input))
        };
        let boxes = roads.iter().zip(0..).filter(is_snappable).map(|(road, number)| {
            let [tail, head] = road.ends.map(|end| Rectangle::from(self.graph.positions[end as usize]));
            (road.points(&self.shapes).map(Rectangle::from).fold(tail.hull(head), Rectangle::hull), RoadId(number))
        });
        LooseQuadtree::write(segment, meta, self.expansion, boxes)
    }
}
