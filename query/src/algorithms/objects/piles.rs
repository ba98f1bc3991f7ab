//! Piles: many objects that every route reaches at the same distance.
//!
//! A search that met each of them would measure one distance again and again, and a join would do so for every pair
//! of them. So a search sees only the *head* of a pile, which is its first member that passes the filter. When the
//! head is reported, [`Unpiled`](super::Unpiled) reports the others with it.
//!
//! Whether a place holds a pile, and which object is its head, does not depend on the entry under which the place is
//! found or on the order of the search. So all searches of one query agree.

use std::sync::Arc;

use parking_lot::Mutex;
use rustc_hash::FxHashMap;
use silcdb_engine::Result;
use silcdb_index::objects::{IndexedObject, ObjectId};
use silcdb_index::{Place, RoadId, Spot, Vertex};

use crate::Key;

/// So many objects at one place are still searched one by one.
pub const MOST_LOOSE: usize = 16;
/// A query keeps the crowds that it has read until they hold so many objects, and then starts afresh.
const MOST_KEPT: usize = 1 << 16;
/// However large crowds are, it keeps so many. A place along a road lies in two.
const FEWEST_CROWDS: usize = 4;

/// The members of a pile that pass the filter.
pub type Members = Arc<[(ObjectId, Key)]>;

/// A place in a form that can be hashed.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum PlaceKey {
    Vertex(Vertex),
    /// With the bits of the fraction.
    Road(RoadId, u64),
}

impl From<&Place> for PlaceKey {
    fn from(place: &Place) -> Self {
        match place.spot {
            Spot::Vertex(vertex) => Self::Vertex(vertex),
            Spot::Road(road, fraction) => Self::Road(road.id, fraction.to_bits()),
        }
    }
}

struct Pile {
    members: Members,
    /// The number of its objects, whether or not they pass the filter.
    size: usize,
}

/// The objects under a vertex that has more than [`MOST_LOOSE`].
pub struct Crowd {
    /// What a search sees: the heads, and the objects that lie in no pile.
    pub visible: Vec<IndexedObject>,
    /// By their heads.
    piles: FxHashMap<ObjectId, Pile>,
    size: usize,
}

impl Crowd {
    /// Finds the piles among all the objects of one vertex, which come in the order of the tree.
    pub fn new(objects: Vec<IndexedObject>, mut admits: impl FnMut(&Key) -> Result<bool>) -> Result<Self> {
        let mut crowd = Self { visible: Vec::new(), piles: FxHashMap::default(), size: objects.len() };
        // An object on a loop is here once for each end.
        let mut by_entry = FxHashMap::<_, Vec<IndexedObject>>::default();
        for object in objects {
            by_entry.entry((PlaceKey::from(&object.site.place), object.entry.end as u8)).or_default().push(object);
        }
        for mut group in by_entry.into_values() {
            if group.len() <= MOST_LOOSE {
                crowd.visible.append(&mut group);
                continue;
            }
            let mut members = Vec::new();
            let mut first_admitted = None;
            for object in &group {
                if admits(&object.key)? {
                    first_admitted.get_or_insert(object);
                    members.push((object.id, object.key.clone()));
                }
            }
            // A pile of which none passes has a head too, by which an expansion knows that it has met them all.
            let head = first_admitted.unwrap_or(&group[0]);
            crowd.piles.insert(head.id, Pile { members: members.into(), size: group.len() });
            crowd.visible.push(head.clone());
        }
        Ok(crowd)
    }

    /// The members of the pile that has this head.
    pub fn members(&self, head: ObjectId) -> Option<Members> {
        self.piles.get(&head).map(|pile| pile.members.clone())
    }
}

/// What a query remembers of the head of a pile.
#[derive(Clone)]
pub enum Head {
    /// Its pile has `size` objects at one place, and is part of the crowd of `vertex`.
    AtPlace { vertex: Vertex, size: usize },
    /// Its pile lies on several vertices that weightless roads join.
    OfCluster(Members),
}

#[derive(Default)]
struct Known {
    heads: FxHashMap<ObjectId, Head>,
    crowds: FxHashMap<Vertex, Arc<Crowd>>,
    /// The number of objects in those crowds.
    kept: usize,
    /// The head of the pile that each vertex of a weightless cluster belongs to.
    clustered: FxHashMap<Vertex, ObjectId>,
}

/// The piles of one selection that a query has met. All its searches share them, so that each is read once.
#[derive(Default)]
pub struct Piles(Mutex<Known>);

impl Piles {
    pub fn head(&self, id: ObjectId) -> Option<Head> {
        self.0.lock().heads.get(&id).cloned()
    }

    pub fn is_empty(&self) -> bool {
        self.0.lock().heads.is_empty()
    }

    pub fn crowd(&self, vertex: Vertex) -> Option<Arc<Crowd>> {
        self.0.lock().crowds.get(&vertex).cloned()
    }

    pub fn add_crowd(&self, vertex: Vertex, crowd: Arc<Crowd>) {
        let mut known = self.0.lock();
        for (&head, pile) in &crowd.piles {
            known.heads.entry(head).or_insert(Head::AtPlace { vertex, size: pile.size });
        }
        if known.kept > MOST_KEPT && known.crowds.len() >= FEWEST_CROWDS {
            known.crowds.clear();
            known.kept = 0;
        }
        known.kept += crowd.size;
        known.crowds.insert(vertex, crowd);
    }

    /// The head of the pile on the weightless cluster of a vertex, if that has been found.
    pub fn cluster_head(&self, vertex: Vertex) -> Option<ObjectId> {
        self.0.lock().clustered.get(&vertex).copied()
    }

    /// Makes one pile of the objects on a weightless cluster. It takes in any piles at its places.
    pub fn add_cluster(&self, head: ObjectId, vertices: &[Vertex], members: Members) {
        let mut known = self.0.lock();
        known.heads.insert(head, Head::OfCluster(members));
        known.clustered.extend(vertices.iter().map(|&vertex| (vertex, head)));
    }
}
