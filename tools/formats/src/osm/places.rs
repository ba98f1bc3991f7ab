//! Places chosen by their tags.

use std::collections::BTreeMap;
use std::path::Path;

use rustc_hash::FxHashMap;
use silcdb::Coordinates;

use super::nodes::Nodes;
use super::{Body, Extract, MemberKind, Wanted};
use crate::error::{InputError, excerpt};
use crate::geometry::Geometry;
use crate::input::{Content, Input};
use crate::{Result, source};

/// A node, way or multipolygon, reduced to one point.
#[derive(Clone, Debug, PartialEq)]
pub struct TaggedPlace {
    /// Such as `n12`, `w12` or `r12`.
    pub id: String,
    /// Longitude first. For an area it lies inside; for a line, half-way along.
    pub point: [f64; 2],
    /// Its tags, in the order of the file.
    pub attributes: Vec<(String, String)>,
}

/// In the order of the result.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Kind {
    Node,
    Way,
    Relation,
}

struct Match {
    attributes: Vec<(String, String)>,
    /// Known at once for a node, and for what Overpass has given a centre.
    point: Option<[f64; 2]>,
    /// The ways that draw anything else.
    ways: Vec<i64>,
}

/// The nodes, ways and multipolygons of an extract that have any of these tags, where `None` stands for any value.
///
/// A value also matches one of a list such as `cafe;bar`. Ids have the form `n12`, `w12` or `r12`, and come in that
/// order. Of an outline that the extract cuts, the part that it has is used; a place with no node there is left out.
///
/// ```no_run
/// let tags = [("amenity".to_owned(), Some("pharmacy".to_owned()))];
/// for place in silcdb_formats::osm::places("malta.osm.pbf".as_ref(), None, &tags)? {
///     println!("{:?} at {:?}", place.id, place.point);
/// }
/// # Ok::<(), silcdb_formats::InputError>(())
/// ```
///
/// # Errors
///
/// If the file cannot be read, is not a sound extract of OpenStreetMap, or has nothing with one of the tags.
pub fn places(
    path: &Path,
    encoding: Option<&'static source::Encoding>,
    tags: &[(String, Option<String>)],
) -> Result<Vec<TaggedPlace>> {
    let (places, _) = places_in(&Input::open(path, Content::Locations, None)?, encoding, tags)?;
    Ok(places)
}

/// The same, with the number of those that were left out.
pub(crate) fn places_in(
    input: &Input,
    encoding: Option<&'static source::Encoding>,
    tags: &[(String, Option<String>)],
) -> Result<(Vec<TaggedPlace>, usize)> {
    read(&Extract { path: &input.path, kind: input.kind, encoding }, tags).map_err(|error| input.blame(error))
}

fn read(extract: &Extract<'_>, wanted: &[(String, Option<String>)]) -> Result<(Vec<TaggedPlace>, usize)> {
    let mut matches = BTreeMap::new();
    let mut ways = FxHashMap::<i64, Vec<i64>>::default();
    let mut has_matched = vec![false; wanted.len()];
    extract.scan(Wanted::Everything, |element| {
        let mut is_wanted = false;
        for (has_matched, (key, value)) in has_matched.iter_mut().zip(wanted) {
            let is_match = element.tags.has(key, value.as_deref());
            *has_matched |= is_match;
            is_wanted |= is_match;
        }
        if !is_wanted {
            return;
        }
        let (kind, point, ways) = match element.body {
            Body::Node(position) => (Kind::Node, Some(position.degrees()), Vec::new()),
            Body::Way(nodes) => {
                ways.insert(element.id, nodes.to_vec());
                (Kind::Way, None, vec![element.id])
            }
            Body::Relation(members) if matches!(element.tags.get("type"), Some("multipolygon" | "boundary")) => {
                let outline: Vec<_> =
                    members.iter().filter(|member| member.kind == MemberKind::Way).map(|way| way.id).collect();
                outline.iter().for_each(|&way| _ = ways.entry(way).or_default());
                (Kind::Relation, None, outline)
            }
            Body::Relation(_) => return,
        };
        let attributes = element.tags.0.iter().map(|&(key, value)| (key.to_owned(), value.to_owned())).collect();
        let point = point.or(element.centre.map(|centre| centre.degrees()));
        matches.insert((kind, element.id), Match { attributes, point, ways });
    })?;
    if let Some(((key, value), _)) = wanted.iter().zip(has_matched).find(|&(_, has_matched)| !has_matched) {
        let tag = value.as_ref().map_or(key.clone(), |value| format!("{key}={value}"));
        let problem = format!("nothing in the file has the tag {}", excerpt(&tag));
        return Err(InputError::new(
            extract.path,
            None,
            problem,
            "check its spelling and its letter case, or leave it out",
        ));
    }
    if ways.values().any(Vec::is_empty) {
        extract.scan(Wanted::Ways, |element| {
            if let (Body::Way(nodes), Some(way)) = (element.body, ways.get_mut(&element.id)) {
                *way = nodes.to_vec();
            }
        })?;
    }
    let nodes = Nodes::fetch(extract, ways.values().flatten().copied().collect(), |_, _| {})?;

    let course = |way: &i64| ways[way].iter().filter_map(|&id| nodes.find(id)).map(|n| nodes.position(n)).collect();
    let match_count = matches.len();
    let features = matches.into_iter().filter_map(|((kind, id), found)| {
        let outline: Vec<Vec<_>> = found.ways.iter().map(course).collect();
        let (letter, geometry) = match kind {
            Kind::Node => ('n', Geometry::default()),
            Kind::Way if outline[0].first() != outline[0].last() => {
                ('w', Geometry { lines: outline, ..Geometry::default() })
            }
            Kind::Way => ('w', Geometry { rings: outline, ..Geometry::default() }),
            Kind::Relation => ('r', Geometry { rings: outline, ..Geometry::default() }),
        };
        let point = geometry.middle(Coordinates::LonLat).or(found.point)?;
        Some(TaggedPlace { id: format!("{letter}{id}"), point, attributes: found.attributes })
    });
    let places: Vec<_> = features.collect();
    let left_out = match_count - places.len();
    Ok((places, left_out))
}
