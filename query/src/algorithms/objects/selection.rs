//! The objects that a query considers, as its searches see them: filtered, and with one head for each pile.

use std::collections::VecDeque;
use std::sync::Arc;

use silcdb_engine::Result;
use silcdb_index::network::ArcReader;
use silcdb_index::objects::{IndexedObject, ObjectId, ObjectSet, PlaceReader, RecordReader};
use silcdb_index::{Direction, Distance, Place, Vertex};

use super::piles::{Crowd, Head, MOST_LOOSE, Members, Piles};
use super::weightless;
use crate::algorithms::Context;
use crate::algorithms::portals::oriented;
use crate::method::Algorithm;
use crate::{Attributes, Key, StorageError};

/// A set behind a reference count of one searcher's own, so that threads do not contend for the count that they share.
pub type SetHandle = Arc<Arc<ObjectSet>>;

pub type Filter = Arc<dyn Fn(&Attributes) -> bool + Send + Sync>;

/// The objects of a set that pass a filter.
#[derive(Clone)]
pub struct Selection {
    pub set: SetHandle,
    pub filter: Option<Filter>,
    /// If there are any, searches see only their heads.
    piles: Option<Arc<Piles>>,
    /// Whether [`SelectionReader::next_object`] makes piles of weightless clusters too.
    piles_clusters: bool,
}

impl Selection {
    /// A selection in which searches see every object.
    pub fn new(set: SetHandle, filter: Option<Filter>) -> Self {
        Self { set, filter, piles: None, piles_clusters: false }
    }

    /// The same objects for a query that searches among them by `algorithm`, and then [unpiles](super::Unpiled)
    /// its results.
    pub fn piled_as_targets(self, algorithm: Algorithm) -> Self {
        // The lists of the hubs name every object, and are read only as far as results are asked for.
        if algorithm.reads_hub_lists() { self } else { self.piled_as_sources(false) }
    }

    /// The same for a query that searches from each of them.
    pub fn piled_as_sources(self, piles_clusters: bool) -> Self {
        Self { piles: Some(Arc::default()), piles_clusters, ..self }
    }

    pub fn is_piled(&self) -> bool {
        self.piles.is_some()
    }

    /// The members of the pile that an object is the head of, if it is.
    pub fn members(&self, context: &Context, id: ObjectId) -> Result<Option<Members>> {
        let Some(piles) = &self.piles else { return Ok(None) };
        Ok(match piles.head(id) {
            Some(Head::AtPlace { vertex, .. }) => self.reader(context).crowd(piles, vertex)?.members(id),
            Some(Head::OfCluster(members)) => Some(members),
            None => None,
        })
    }

    pub fn reader(&self, context: &Context) -> SelectionReader {
        let reader = &context.reader;
        let cluster_reader = || ClusterReader { arcs: context.network().arcs(reader), places: self.set.places(reader) };
        SelectionReader {
            set: self.set.clone(),
            places: self.set.places(reader),
            filter: self.filter.clone().map(|filter| (filter, self.set.records(reader))),
            piles: self.piles.clone(),
            clusters: self.piles_clusters.then(|| Box::new(cluster_reader())),
            last_vertex: None,
            pending: VecDeque::new(),
        }
    }
}

/// Cursors that gather a cluster while the reader's own keeps its position.
struct ClusterReader {
    arcs: ArcReader,
    places: PlaceReader,
}

/// A selection with cursors.
pub struct SelectionReader {
    pub set: SetHandle,
    /// For blocks, and for finding an object by its id. It knows nothing of piles.
    pub places: PlaceReader,
    filter: Option<(Filter, RecordReader)>,
    piles: Option<Arc<Piles>>,
    clusters: Option<Box<ClusterReader>>,
    /// The vertex that was read last since the cursor was placed.
    last_vertex: Option<Vertex>,
    /// The objects of that vertex that [`Self::next_indexed`] has yet to give.
    pending: VecDeque<IndexedObject>,
}

impl SelectionReader {
    /// Whether the object of this key passes the filter.
    #[inline]
    pub fn admits(&mut self, key: &Key) -> Result<bool> {
        let Some((filter, records)) = &mut self.filter else { return Ok(true) };
        let record = records.get(key)?.ok_or_else(|| StorageError::corrupt("an indexed object has no record"))?;
        Ok(filter(&Attributes::from_stored(record.attributes, &self.set.facts.columns)))
    }

    /// Whether the query has met a pile among these objects.
    pub fn has_piles(&self) -> bool {
        self.piles.as_ref().is_some_and(|piles| !piles.is_empty())
    }

    /// How many objects of the set one that a search has met stands for, whether or not they pass the filter.
    pub fn multiplicity(&self, id: ObjectId) -> u64 {
        match self.piles.as_ref().and_then(|piles| piles.head(id)) {
            Some(Head::AtPlace { size, .. }) => size as u64,
            Some(Head::OfCluster(_)) | None => 1,
        }
    }

    /// Appends the objects indexed under the vertices from `first` to `last`, whether or not they pass the filter.
    pub fn indexed_under(&mut self, [first, last]: [Vertex; 2], out: &mut Vec<IndexedObject>) -> Result<()> {
        self.seek(first)?;
        while let Some(vertex) = self.places.vertex()?.filter(|&vertex| vertex <= last) {
            self.read_vertex(vertex, out)?;
        }
        Ok(())
    }

    /// The objects that can be reached from a place without passing a vertex, or against the arcs that reach it so,
    /// whether or not they pass the filter.
    #[inline]
    pub fn on_road_of(&mut self, from: &Place, direction: Direction) -> Result<Vec<(Distance, IndexedObject)>> {
        let mut objects = Vec::new();
        if from.is_on_road() {
            self.indexed_under([from.first_entry().vertex; 2], &mut objects)?;
        }
        let with_distance = |object: IndexedObject| {
            let (start, end) = oriented(direction, from, &object.site.place);
            Some((start.direct(end)?, object))
        };
        Ok(objects.into_iter().filter_map(with_distance).collect())
    }

    /// Every object that passes the filter, once.
    pub fn all(mut self, context: &Context) -> Result<Vec<IndexedObject>> {
        self.rewind()?;
        std::iter::from_fn(|| self.next_object(context).transpose()).collect()
    }

    /// Moves to the first object in Morton order.
    pub fn rewind(&mut self) -> Result<()> {
        self.pending.clear();
        self.seek(Vertex(0))
    }

    /// The next object in Morton order, once for each of its entries, whether or not it passes the filter.
    pub fn next_indexed(&mut self, context: &Context) -> Result<Option<IndexedObject>> {
        context.check_cancelled()?;
        if self.pending.is_empty()
            && let Some(vertex) = self.places.vertex()?
        {
            let mut objects = Vec::from(std::mem::take(&mut self.pending));
            self.read_vertex(vertex, &mut objects)?;
            self.pending = objects.into();
        }
        Ok(self.pending.pop_front())
    }

    /// The next object in Morton order that passes the filter. Each comes once.
    pub fn next_object(&mut self, context: &Context) -> Result<Option<IndexedObject>> {
        while let Some(object) = self.next_indexed(context)? {
            if object.is_first() && self.admits(&object.key)? && self.head_of_cluster(&object)? == object.id {
                return Ok(Some(object));
            }
        }
        Ok(None)
    }

    fn seek(&mut self, vertex: Vertex) -> Result<()> {
        self.last_vertex = None;
        self.places.seek(vertex)
    }

    /// Appends the objects of the vertex at the cursor, and moves past them.
    fn read_vertex(&mut self, vertex: Vertex, out: &mut Vec<IndexedObject>) -> Result<()> {
        // Stepping over a crowd searches the tree, which in a damaged one could lead backwards for ever.
        if self.last_vertex.replace(vertex) >= Some(vertex) {
            return Err(StorageError::corrupt("an object set is out of order"));
        }
        let start = out.len();
        while self.places.vertex()? == Some(vertex) {
            // One object too many shows a crowd, which is then read whole, or found among those that the query keeps.
            if out.len() - start == MOST_LOOSE
                && let Some(piles) = self.piles.clone()
            {
                out.truncate(start);
                out.extend_from_slice(&self.crowd(&piles, vertex)?.visible);
                return self.places.seek(Vertex(vertex.0.saturating_add(1)));
            }
            out.extend(self.places.next_object()?);
        }
        Ok(())
    }

    /// The crowd of a vertex, which is read unless the query still has it.
    fn crowd(&mut self, piles: &Piles, vertex: Vertex) -> Result<Arc<Crowd>> {
        if let Some(crowd) = piles.crowd(vertex) {
            return Ok(crowd);
        }
        let mut objects = Vec::new();
        self.places.objects([vertex; 2], &mut objects)?;
        if objects.is_empty() {
            return Err(StorageError::corrupt("an object set is out of order"));
        }
        let crowd = Arc::new(Crowd::new(objects, |key| self.admits(key))?);
        piles.add_crowd(vertex, crowd.clone());
        Ok(crowd)
    }

    /// The object that stands for one that passes the filter. In a pile on a weightless cluster, that is the first to
    /// be asked about.
    fn head_of_cluster(&mut self, object: &IndexedObject) -> Result<ObjectId> {
        let Some(reader) = &mut self.clusters else { return Ok(object.id) };
        let Some((piles, anchor)) = self.piles.clone().zip(weightless::anchor(&object.site.place)) else {
            return Ok(object.id);
        };
        if let Some(head) = piles.cluster_head(anchor) {
            return Ok(head);
        }
        let vertices = weightless::cluster(&mut reader.arcs, anchor)?;
        if vertices.len() == 1 {
            return Ok(object.id);
        }
        let mut on_cluster = Vec::new();
        for &vertex in &vertices {
            reader.places.objects([vertex; 2], &mut on_cluster)?;
        }
        let mut members = Vec::new();
        for other in on_cluster {
            if other.is_first() && weightless::anchor(&other.site.place).is_some() && self.admits(&other.key)? {
                members.push((other.id, other.key));
            }
        }
        if members.len() > MOST_LOOSE {
            piles.add_cluster(object.id, &vertices, members.into());
        }
        Ok(object.id)
    }
}
