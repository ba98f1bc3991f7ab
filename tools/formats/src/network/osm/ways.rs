//! The first pass over an extract: the ways that a traveller may use, and the relations that bear on them.

use std::collections::BTreeMap;
use std::ops::Range;

use rustc_hash::FxHashMap;
use silcdb::NetworkBuilder;

use crate::network::budget::Budget;
use crate::network::details::{Attributes, MAX_VALUE_BYTES};
use crate::osm::profile::Exclusion;
use crate::osm::restriction::{Restriction, Skipped};
use crate::osm::traveller::{Passage, Traveller};
use crate::osm::{self, Body, Element, Extract, MemberKind, Tags, Wanted};
use crate::{FilePosition, Result};

/// What a way's id, time and the number of its attributes take, here and for its roads in the library.
const DETAIL_BYTES_PER_WAY: u64 = 200;
const ROADS_PER_WAY: u64 = 3;

pub struct Way {
    pub id: i64,
    /// Its stretch of the list of all ways' nodes.
    pub nodes: Range<usize>,
    pub passage: Passage,
    /// The index of its attributes among the distinct lists of those.
    pub attributes: u32,
}

/// What the first pass has found.
#[derive(Default)]
pub struct Ways {
    /// In the order of their ids.
    pub kept: Vec<Way>,
    /// The nodes of all of those.
    pub node_ids: Vec<i64>,
    pub attributes: Vec<Attributes>,
    /// The ids of the ways that were left out, in order, and how many for each reason.
    pub excluded_ids: Vec<i64>,
    pub excluded: BTreeMap<Exclusion, u64>,
    /// The ways that the file lists more than once.
    pub repeats: u64,
    /// By the ids of their relations, which makes one of a relation that is listed twice.
    pub restrictions: BTreeMap<i64, Result<Restriction, Skipped>>,
}

struct Collector<'a> {
    traveller: &'a Traveller,
    is_undirected: bool,
    /// The keys of the tags to keep.
    attribute_keys: &'a [String],
    budget: &'a mut Budget,
    ways: Ways,
    attribute_numbers: FxHashMap<Attributes, u32>,
    /// The ways that draw squares, each with how it is walked and with its square's attributes.
    edges_of_squares: FxHashMap<i64, (Passage, u32)>,
}

impl Collector<'_> {
    fn number_attributes(&mut self, tags: Tags<'_>) -> u32 {
        let value_of = |key: &String| tags.get(key).filter(|value| (1..=MAX_VALUE_BYTES).contains(&value.len()));
        let list: Attributes =
            self.attribute_keys.iter().filter_map(|key| Some((key.clone(), value_of(key)?.to_owned()))).collect();
        if let Some(&number) = self.attribute_numbers.get(&list) {
            return number;
        }
        // It is held twice here, and once in the library.
        self.budget.count_attributes(&list, 3);
        if !self.budget.has_room() {
            return 0;
        }
        self.ways.attributes.push(list.clone());
        *self.attribute_numbers.entry(list).or_insert(self.ways.attributes.len() as u32 - 1)
    }

    fn keep(&mut self, id: i64, nodes: &[i64], mut passage: Passage, attributes: u32) {
        // A way has up to two vertices and three roads on average, and this reader holds each of its nodes once more.
        self.budget.count([2, ROADS_PER_WAY, 2 * nodes.len() as u64]);
        self.budget.count_bytes(DETAIL_BYTES_PER_WAY);
        if !self.traveller.is_plain {
            self.budget.count_bytes(NetworkBuilder::memory_for_rules(ROADS_PER_WAY, 0));
        }
        if !self.budget.has_room() {
            return;
        }
        if self.is_undirected {
            let faster = usize::from(passage.speeds[1] > passage.speeds[0]);
            passage.speeds = [passage.speeds[faster]; 2];
            passage.is_destination_only = [passage.is_destination_only[faster]; 2];
        }
        let node_ids = &mut self.ways.node_ids;
        let start = node_ids.len();
        node_ids.extend(nodes.chunk_by(i64::eq).map(|repeats| repeats[0]));
        self.ways.kept.push(Way { id, nodes: start..node_ids.len(), passage, attributes });
    }

    fn visit(&mut self, Element { id, tags, body, .. }: Element<'_>) {
        match body {
            Body::Node(_) => {}
            Body::Way(nodes) => match self.traveller.on_way(tags) {
                None => {}
                Some(Ok(passage)) => {
                    let attributes = self.number_attributes(tags);
                    self.keep(id, nodes, passage, attributes);
                }
                Some(Err(exclusion)) => {
                    *self.ways.excluded.entry(exclusion).or_insert(0) += 1;
                    self.budget.count_bytes(size_of::<i64>() as u64);
                    self.ways.excluded_ids.extend(self.budget.has_room().then_some(id));
                }
            },
            Body::Relation(_) if self.traveller.is_plain => {}
            Body::Relation(members) => {
                if let Some(restriction) = self.traveller.profile.restriction(tags, members) {
                    self.budget.count_bytes(NetworkBuilder::memory_for_rules(0, members.len() as u64));
                    self.ways.restrictions.extend(self.budget.has_room().then_some((id, restriction)));
                } else if let Some(passage) = self.traveller.around_square(tags) {
                    let attributes = self.number_attributes(tags);
                    let edges = members.iter().filter(|member| member.kind == MemberKind::Way);
                    self.edges_of_squares.extend(edges.map(|edge| (edge.id, (passage, attributes))));
                }
            }
        }
    }
}

impl Ways {
    pub fn collect(
        extract: &Extract<'_>,
        traveller: &Traveller,
        is_undirected: bool,
        attribute_keys: &[String],
        budget: &mut Budget,
    ) -> Result<Self> {
        let mut collector = Collector {
            traveller,
            is_undirected,
            attribute_keys,
            budget,
            ways: Self::default(),
            attribute_numbers: FxHashMap::default(),
            edges_of_squares: FxHashMap::default(),
        };
        extract.scan(Wanted::WaysAndRelations, |element| collector.visit(element))?;
        // The ways of a square mostly have no tags, so only its relation shows that they are needed.
        let mut edges = std::mem::take(&mut collector.edges_of_squares);
        collector.ways.kept.iter().for_each(|way| _ = edges.remove(&way.id));
        if !edges.is_empty() {
            extract.scan(Wanted::Ways, |element| {
                if let Body::Way(nodes) = element.body
                    && let Some((passage, attributes)) = edges.remove(&element.id)
                {
                    collector.keep(element.id, nodes, passage, attributes);
                }
            })?;
        }
        collector.budget.check(extract.path)?;

        let mut ways = collector.ways;
        ways.excluded_ids.sort_unstable();
        // Extracts that were joined list the ways along their border twice.
        let listed = ways.kept.len();
        ways.kept.sort_by_key(|way| way.id);
        let nodes_of = |way: &Way| &ways.node_ids[way.nodes.clone()];
        let differ = |a: &Way, b: &Way| a.passage != b.passage || nodes_of(a) != nodes_of(b);
        if let Some(pair) = ways.kept.windows(2).find(|pair| pair[0].id == pair[1].id && differ(&pair[0], &pair[1])) {
            return Err(osm::two_versions(extract.path, FilePosition::File, "way", pair[0].id));
        }
        ways.kept.dedup_by_key(|way| way.id);
        ways.repeats = (listed - ways.kept.len()) as u64;
        Ok(ways)
    }

    pub fn find(&self, id: i64) -> Option<&Way> {
        self.kept.binary_search_by_key(&id, |way| way.id).ok().map(|index| &self.kept[index])
    }
}
