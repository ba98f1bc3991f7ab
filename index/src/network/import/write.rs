//! Writing a prepared network as one segment.

use silcdb_engine::{Lists, Result, Table, Transaction};

use super::{CLOSED, PreparedNetwork};
use crate::network::{NAME, keys::Keys, loose_quadtree::LooseQuadtree, shape};
use crate::{Vertex, geometry::Rectangle};

impl PreparedNetwork {
    /// Adds the network to a transaction, its parts in the order in which `Network::open` reads them.
    pub fn write(&self, transaction: &mut Transaction<'_>) -> Result<()> {
        let (graph, roads) = (&self.graph, &self.roads);
        let (mut segment, mut meta) = (transaction.segment_writer(), Vec::new());
        let (out, meta_out) = (&mut segment, &mut meta);
        graph.facts.encode(meta_out);
        for lists in [Some(&graph.arcs), graph.reversed().as_ref()].into_iter().flatten() {
            let arcs = |tail| lists[Vertex(tail as u32)].iter().map(|arc| [arc.head.row(), arc.weight]);
            Lists::write(out, meta_out, graph.len() as u64, arcs)?;
        }
        let vertices = graph.positions.iter().zip(&graph.weak_components).zip(&graph.strong_components);
        Table::write(out, meta_out, vertices.map(|((at, &weak), &strong)| [at.x, at.y, weak, strong].map(u64::from)))?;

        let first_roads = (0..=graph.facts.vertices).scan(0, |first, vertex| {
            *first += roads[*first..].iter().take_while(|road| road.ends[0] < vertex).count();
            Some([*first as u64])
        });
        Table::write(out, meta_out, first_roads)?;
        let addresses = roads.iter().map(|road| {
            let bytes = shape::encode(graph.positions[road.ends[0] as usize], road.points(&self.shapes));
            Ok(if bytes.is_empty() { 0 } else { out.append_record(&bytes)? + 1 })
        });
        let addresses = addresses.collect::<Result<Vec<u64>>>()?;
        let rows = roads.iter().zip(&addresses).map(|(road, &address)| {
            let [forward, backward] = road.weights.map(|weight| if weight == CLOSED { 0 } else { weight as u64 + 1 });
            [road.ends[0].into(), road.ends[1].into(), forward, backward, address]
        });
        Table::write(out, meta_out, rows)?;
        Keys::write(out, meta_out, &self.keys)?;
        let boxes = roads.iter().map(|road| {
            let [tail, head] = road.ends.map(|end| Rectangle::from(graph.positions[end as usize]));
            road.points(&self.shapes).map(Rectangle::from).fold(tail.hull(head), Rectangle::hull)
        });
        LooseQuadtree::write(
            out,
            meta_out,
            boxes.take(if graph.facts.grid.coordinates.is_some() { roads.len() } else { 0 }),
        )?;
        segment.finish(NAME, graph.facts.version(), meta)
    }
}
