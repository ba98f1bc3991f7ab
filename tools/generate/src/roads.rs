//! Which neighbouring junctions a road joins.
//!
//! Roads are edges of the Delaunay triangulation, so they do not cross. A spanning tree of them is always built
//! and always two-way, so the network is strongly connected whatever becomes of the others.

use rand::Rng;

use crate::Random;
use crate::geometry::{Edge, triangulate};
use crate::junctions::{Junction, Setting};
use crate::terrain::Terrain;
use crate::towns::Corner;

/// Outside a street plan, a link with less clearance saves too little to be built for its own sake.
const LEAST_CLEARANCE: f64 = 0.2;
/// The appeal of a link along a river, between two districts, and anywhere else outside a street plan.
const BANK_APPEAL: f64 = 0.95;
const DISTRICT_BORDER_APPEAL: f64 = 0.6;
const COUNTRY_APPEAL: f64 = 0.55;
/// The appeal of a street at the centre of a town.
const STREET_APPEAL: f64 = 0.98;
/// How much of that a street has lost at the town's outline, if it runs along the rows of its plan or across them.
const STREET_THINNING: f64 = 0.25;
const CROSS_STREET_THINNING: f64 = 0.65;

/// The rank of a road, from slowest to fastest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Class {
    Local,
    Main,
    Highway,
}

/// A road, or a place for one, between two junctions.
pub struct Link {
    pub ends: [usize; 2],
    pub class: Class,
    pub bridge: bool,
    /// Whether traffic runs only from the first end to the second.
    pub one_way: bool,
    /// The chance that it is built though no route needs it.
    pub appeal: f64,
}

/// Every place where a road could run.
pub fn candidates(junctions: &[Junction], terrain: &Terrain) -> Vec<Link> {
    let points: Vec<_> = junctions.iter().map(|junction| junction.point).collect();
    let strips: Vec<_> = points.iter().map(|&point| terrain.strip(point)).collect();
    let link = |Edge { ends, clearance }| {
        let bridge = strips[ends[0]] != strips[ends[1]];
        let link = Link { ends, class: Class::Local, bridge, one_way: false, appeal: 0.0 };
        let appeal = match ends.map(|end| junctions[end].setting) {
            _ if bridge => 0.0,
            [Setting::Town(from), Setting::Town(to)] if from.district == to.district => return street(link, from, to),
            _ if clearance < LEAST_CLEARANCE => 0.0,
            [Setting::Bank, Setting::Bank] => BANK_APPEAL,
            [Setting::Town(_), Setting::Town(_)] => DISTRICT_BORDER_APPEAL,
            _ => COUNTRY_APPEAL,
        };
        Link { appeal, ..link }
    };
    triangulate(&points).into_iter().map(link).collect()
}

/// Fits `link` into the street plan that its ends share.
fn street(mut link: Link, from: Corner, to: Corner) -> Link {
    let along = to.column - from.column;
    let across = to.row - from.row;
    // A link between corners that are not next to each other would cut through a block.
    if along.abs() + across.abs() != 1 {
        return link;
    }
    // Cross streets thin out towards the suburbs, leaving long blocks and dead ends.
    let thinning = if along == 0 { CROSS_STREET_THINNING } else { STREET_THINNING };
    link.appeal = STREET_APPEAL - thinning * from.remoteness * from.remoteness;
    if from.downtown && to.downtown && along != 0 {
        link.one_way = true;
        // Neighbouring streets run opposite ways.
        if (along > 0) == (from.row % 2 == 0) {
            link.ends.reverse();
        }
    }
    link
}

/// The order in which the spanning tree considers links.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Need {
    Wanted,
    WantedOneWay,
    /// It had a chance to be wanted.
    PassedOver,
    /// It cuts through a block, or runs close beside other roads.
    Intrusive,
    Bridge,
}

/// Keeps the arterials, a random choice of local roads, and whatever else it takes to connect every junction.
pub fn select(links: Vec<Link>, junctions: &[Junction], random: &mut Random) -> Vec<Link> {
    let mut ranked: Vec<_> = links
        .into_iter()
        .map(|link| {
            let wanted = link.class > Class::Local || random.random_bool(link.appeal);
            let length = junctions[link.ends[0]].point.distance(junctions[link.ends[1]].point);
            // Kruskal's order. One-way streets come late so that the tree seldom has to make one two-way.
            let need = match link {
                Link { one_way: false, .. } if wanted => Need::Wanted,
                Link { one_way: true, .. } if wanted => Need::WantedOneWay,
                Link { bridge: true, .. } => Need::Bridge,
                Link { appeal: 0.0, .. } => Need::Intrusive,
                Link { .. } => Need::PassedOver,
            };
            ((need, length as u32), wanted, link)
        })
        .collect();
    ranked.sort_by_key(|&(rank, ..)| rank);

    let mut components = Components::new(junctions.len());
    let build = |(_, wanted, link): (_, bool, Link)| {
        if components.join(link.ends) { Some(Link { one_way: false, ..link }) } else { wanted.then_some(link) }
    };
    ranked.into_iter().filter_map(build).collect()
}

/// Disjoint sets of junctions.
struct Components {
    parents: Vec<usize>,
}

impl Components {
    fn new(junctions: usize) -> Self {
        Self { parents: (0..junctions).collect() }
    }

    /// Merges the sets of two junctions, and tells whether they were apart.
    fn join(&mut self, ends: [usize; 2]) -> bool {
        let [first, second] = ends.map(|end| self.root(end));
        self.parents[first] = second;
        first != second
    }

    fn root(&mut self, mut junction: usize) -> usize {
        while self.parents[junction] != junction {
            self.parents[junction] = self.parents[self.parents[junction]];
            junction = self.parents[junction];
        }
        junction
    }
}
