//! The vertices that are not yet contracted, with links that keep their distances what they are in the network.
//!
//! Each round writes the graph anew and numbers its vertices from zero, still in Morton order. That takes little beside
//! the searches, which then work in one short array that shrinks as they go.

use super::Link;
use crate::network::{Graph, NetworkArc};
use crate::{Vertex, adjacency::Adjacency};

/// A link between two remaining vertices, seen from either end.
#[derive(Clone, Copy, Default, PartialEq)]
#[repr(Rust, packed(4))]
pub(super) struct RemainingLink {
    pub cost: u64,
    /// The number of the other end among the remaining vertices.
    pub other: Vertex,
    /// The vertex of the network that a shortcut passes, or [`Link::ARC`].
    pub middle: Vertex,
    /// The number of arcs that it stands for.
    pub arc_count: u32,
}

impl RemainingLink {
    /// Of two links between the same vertices the lesser is kept. Both ends choose alike, and an arc wins a tie.
    fn preference(&self) -> (u64, u32) {
        (self.cost, self.middle.0.wrapping_add(1))
    }
}

/// A shortcut with its tail.
pub(super) type Shortcut = (Vertex, RemainingLink);

fn turned((tail, link): (Vertex, &RemainingLink)) -> Shortcut {
    (link.other, RemainingLink { other: tail, ..*link })
}

/// A search can then stop at the first link that is too dear.
fn sort_cheapest_first(links: &mut [RemainingLink]) {
    links.sort_unstable_by_key(|link| u128::from(link.cost) << u32::BITS | u128::from(link.other.0));
}

pub(super) struct RemainingGraph {
    /// By number: the vertex of the network.
    pub vertices: Vec<Vertex>,
    /// By direction and number: the links that leave it and, unless the network is symmetric, those that enter it. The
    /// cheapest come first.
    pub links: Vec<Adjacency<RemainingLink>>,
}

impl RemainingGraph {
    /// The whole network.
    pub fn of(network: &Graph) -> Self {
        let link_of = |arc: &NetworkArc| RemainingLink {
            cost: network.facts.costs.of_arc(arc.weight),
            other: arc.head,
            middle: Link::ARC,
            arc_count: 1,
        };
        Self::new(network.arcs.vertices().collect(), network.arcs.map(link_of), network.facts.is_symmetric)
    }

    pub fn new(vertices: Vec<Vertex>, outgoing: Adjacency<RemainingLink>, is_symmetric: bool) -> Self {
        let incoming = (!is_symmetric).then(|| Adjacency::group(vertices.len(), outgoing.pairs().map(turned)));
        let mut links: Vec<_> = [outgoing].into_iter().chain(incoming).collect();
        for lists in &mut links {
            lists.vertices().for_each(|number| sort_cheapest_first(&mut lists[number]));
        }
        Self { vertices, links }
    }

    pub fn len(&self) -> usize {
        self.vertices.len()
    }

    pub fn is_symmetric(&self) -> bool {
        self.links.len() == 1
    }

    #[inline]
    pub fn outgoing(&self, number: Vertex) -> &[RemainingLink] {
        &self.links[0][number]
    }

    #[inline]
    pub fn incoming(&self, number: Vertex) -> &[RemainingLink] {
        &self.links[self.links.len() - 1][number]
    }

    /// The links that are kept at a vertex, in all directions.
    pub fn links_of(&self, number: Vertex) -> impl Iterator<Item = &RemainingLink> {
        self.links.iter().flat_map(move |lists| &lists[number])
    }

    /// The pairs of a link into a vertex and a link out of it.
    pub fn pairs_at(&self, number: Vertex) -> usize {
        self.incoming(number).len() * self.outgoing(number).len()
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.vertices[..]) + self.links.iter().map(Adjacency::bytes).sum::<usize>()
    }

    /// The most memory that [`Self::replace`] takes for so many shortcuts, besides the graph and the shortcuts.
    pub fn bytes_to_replace(&self, shortcuts: usize) -> usize {
        // A shortcut is kept at both ends. One direction at a time is gathered by vertex, and then written anew.
        let added = 2 * shortcuts * size_of::<RemainingLink>();
        added + (added + self.bytes()) / self.links.len()
    }

    /// Replaces some vertices by shortcuts between the others. A symmetric network takes each shortcut both ways.
    pub fn replace(&mut self, is_leaving: &[bool], shortcuts: &[Vec<Shortcut>]) {
        let mut is_neighbour = vec![false; self.len()];
        for number in self.links[0].vertices().filter(|number| is_leaving[number.index()]) {
            self.links_of(number).for_each(|link| is_neighbour[link.other.index()] = true);
        }
        let count = self.len();
        let forward = shortcuts.iter().flatten().copied();
        let backward = shortcuts.iter().flatten().map(|(tail, link)| turned((*tail, link)));
        let merge = |lists: &mut _, added| *lists = merged(lists, &added, is_leaving, &is_neighbour);
        match &mut self.links[..] {
            [both] => merge(both, Adjacency::group(count, forward.chain(backward))),
            [outgoing, incoming] => {
                merge(outgoing, Adjacency::group(count, forward));
                merge(incoming, Adjacency::group(count, backward));
            }
            _ => unreachable!("a graph has one direction or two"),
        }

        let mut staying = 0;
        let new_number = |&is_leaving: &bool| {
            let number = Vertex(staying);
            staying += u32::from(!is_leaving);
            number
        };
        let new_numbers: Vec<Vertex> = is_leaving.iter().map(new_number).collect();
        for lists in &mut self.links {
            lists.items_mut().iter_mut().for_each(|link| link.other = new_numbers[link.other.index()]);
        }
        retain_staying(&mut self.vertices, is_leaving);
    }
}

/// Drops the values of the vertices that leave, so that the rest go by their new numbers.
pub(super) fn retain_staying<T>(values: &mut Vec<T>, is_leaving: &[bool]) {
    let mut is_leaving = is_leaving.iter();
    values.retain(|_| is_leaving.next() == Some(&false));
}

/// The lists of the vertices that stay, with only the cheapest link to each neighbour. Only those of the neighbours of
/// the vertices that leave can change.
fn merged(
    old: &Adjacency<RemainingLink>,
    added: &Adjacency<RemainingLink>,
    is_leaving: &[bool],
    is_neighbour: &[bool],
) -> Adjacency<RemainingLink> {
    let mut lists = Adjacency::with_capacity(old.len(), old.items().len() + added.items().len());
    let mut list: Vec<RemainingLink> = Vec::new();
    // By number: where the link to it is in `list`. An entry counts only if that link does lead there.
    let mut positions = vec![0; old.len()];
    for number in old.vertices().filter(|number| !is_leaving[number.index()]) {
        if !is_neighbour[number.index()] {
            lists.push_slice(&old[number]);
            continue;
        }
        list.clear();
        for link in old[number].iter().filter(|link| !is_leaving[link.other.index()]) {
            positions[link.other.index()] = list.len() as u32;
            list.push(*link);
        }
        let mut is_sorted = true;
        for link in &added[number] {
            let position = &mut positions[link.other.index()];
            match list.get_mut(*position as usize).filter(|known| known.other == link.other) {
                Some(known) if link.preference() < known.preference() => *known = *link,
                Some(_) => continue,
                None => {
                    *position = list.len() as u32;
                    list.push(*link);
                }
            }
            is_sorted = false;
        }
        if !is_sorted {
            sort_cheapest_first(&mut list);
        }
        lists.push_slice(&list);
    }
    lists
}
