//! Reading the network back.

use silcdb_index::{Distance, End, Road, RoadId, Vertex};

use super::{Rows, Searcher};
use crate::Key;

/// A vertex of the network. See [`Searcher::vertices`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct VertexInfo {
    /// Its key.
    pub key: Key,
    /// Its position, if the network has positions.
    pub position: Option<[f64; 2]>,
    /// The number of its strong component; 0 is the largest.
    pub component: u32,
}

/// A road of the network. See [`Searcher::roads`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct RoadInfo {
    /// The keys of its ends, which may be the other way round from the input.
    pub ends: [Key; 2],
    /// Its weight when it is entered from each end, if it may be.
    pub weights: [Option<f64>; 2],
    /// All its points from the first end to the second; none if the network has no positions.
    pub shape: Vec<[f64; 2]>,
    /// Its id when it is entered from each end, if it may be. The two differ where two one-way roads were merged. A
    /// network that the first release imported has none.
    pub ids: [Option<Key>; 2],
}

impl Searcher {
    /// Every vertex, in Morton order.
    ///
    /// ```
    /// # let searcher = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/doc_database.rs")).searcher();
    /// let first = searcher.vertices().next().unwrap()?;
    /// assert_eq!((first.key, first.position), (1.into(), Some([0.0, 0.0])));
    /// # Ok::<(), silcdb::Error>(())
    /// ```
    pub fn vertices(&self) -> Rows<VertexInfo> {
        let network = self.context.network();
        let reader = &self.context.reader;
        let grid = network.facts.grid;
        let mut keys = network.keys(reader);
        let mut vertices = network.vertices(reader);
        let mut portals = network.portals(reader);
        let mut remaining = (0..network.facts.vertices).map(Vertex);
        Rows::from_fn(None, move || {
            let Some(vertex) = portals.next_first_copy(&mut remaining)? else { return Ok(None) };
            let position = grid.coordinates.and(Some(grid.to_user(vertices.position(vertex)?)));
            let component = portals.strong_component(vertex)?.map_or_else(|| vertices.strong_component(vertex), Ok)?;
            Ok(Some(VertexInfo { key: keys.key(vertex)?, position, component }))
        })
    }

    /// Every road. They are numbered from 0 in this order.
    ///
    /// ```
    /// # let searcher = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/doc_database.rs")).searcher();
    /// let one_way = searcher.roads().last().unwrap()?;
    /// assert_eq!((one_way.ends, one_way.weights), ([2.into(), 3.into()], [Some(650.0), None]));
    /// # Ok::<(), silcdb::Error>(())
    /// ```
    pub fn roads(&self) -> Rows<RoadInfo> {
        let network = self.context.network();
        let reader = &self.context.reader;
        let units = self.units();
        let grid = network.facts.grid;
        let mut keys = network.keys(reader);
        let mut roads = network.roads(reader);
        let mut details = match self.state().details() {
            Ok(details) => details.map(|details| details.reader(reader)),
            Err(error) => return Rows::failed(error),
        };
        let mut remaining = (0..network.facts.roads).map(RoadId);
        Rows::from_fn(None, move || {
            let Some(id) = remaining.next() else { return Ok(None) };
            let road @ Road { ends: [tail, head], weights, .. } = roads.road(id)?;
            let mut id_from = |end: End| {
                let details = details.as_mut().filter(|_| weights[end as usize].is_some());
                details.map(|details| details.id(&road, end)).transpose()
            };
            let ids = [id_from(End::Tail)?, id_from(End::Head)?];
            let points = if grid.coordinates.is_some() { roads.shape(id)? } else { Vec::new() };
            Ok(Some(RoadInfo {
                ends: [keys.key(tail)?, keys.key(head)?],
                weights: weights.map(|weight| weight.map(|weight| units.to_user(Distance::whole(weight)))),
                shape: points.into_iter().map(|point| grid.to_user(point)).collect(),
                ids,
            }))
        })
    }
}
