//! The binary format. Blocks are unpacked a few at a time on all cores, and visited in order.

use std::fmt;
use std::io::BufRead;
use std::path::Path;

use osmpbf::{Blob, BlobDecode, BlobReader, PrimitiveBlock, RelMemberType};
use rayon::prelude::*;

use super::{Body, Element, Member, MemberKind, Position, Wanted};
use crate::error::{InputError, Result, excerpt};
use crate::producer::contain_panics;
use crate::source;
use crate::threads::Threads;

const KNOWN_FEATURES: [&str; 3] = ["OsmSchema-V0.6", "DenseNodes", "LocationsOnWays"];
const MOST_BLOCKS_AT_ONCE: usize = 32;

fn damaged(path: &Path, block: usize, cause: impl fmt::Display) -> InputError {
    let remedy = "it is cut short or damaged, so copy or download it again";
    InputError::new(path, None, format!("block {block} cannot be read: {cause}"), remedy)
}

pub fn scan(path: &Path, wanted: Wanted, visit: &mut impl FnMut(Element<'_>)) -> Result<()> {
    let mut input = source::open_bytes(path)?;
    let threads = Threads::start();
    let at_once = (2 * threads.run(rayon::current_num_threads)).min(MOST_BLOCKS_AT_ONCE);
    let mut first = 1;
    loop {
        let mut blobs = Vec::new();
        while blobs.len() < at_once && !input.fill_buf().map_err(|e| InputError::from_io(path, None, e))?.is_empty() {
            let number = first + blobs.len();
            let blob = BlobReader::new(&mut input).next().ok_or_else(|| damaged(path, number, "the file ends"))?;
            blobs.push(blob.map_err(|error| damaged(path, number, error))?);
        }
        if blobs.is_empty() {
            return Ok(());
        }
        let blocks: Vec<_> = threads.run(|| blobs.par_iter().map(Blob::decode).collect());
        for (block, number) in blocks.into_iter().zip(first..) {
            match block.map_err(|error| undecodable(path, number, &error))? {
                BlobDecode::OsmHeader(header) => check_features(path, header.required_features())?,
                // The decoder unwraps what a damaged block may lack, such as the type of a member.
                BlobDecode::OsmData(block) => {
                    contain_panics(path, || {
                        elements(&block, wanted, visit).map_err(|cause| damaged(path, number, cause))
                    })?;
                }
                BlobDecode::Unknown(_) => {}
            }
        }
        first += blobs.len();
    }
}

fn undecodable(path: &Path, block: usize, error: &osmpbf::Error) -> InputError {
    if !matches!(error.kind(), osmpbf::ErrorKind::Blob(osmpbf::BlobError::Empty)) {
        return damaged(path, block, error);
    }
    let problem = format!("block {block} is cut short, or compressed with something other than zlib");
    InputError::new(path, None, problem, "download it again, or rewrite it with `osmium cat`")
}

fn check_features(path: &Path, required: &[String]) -> Result<()> {
    let (problem, remedy) = match required.iter().find(|feature| !KNOWN_FEATURES.contains(&feature.as_str())) {
        None => return Ok(()),
        Some(feature) if feature == "HistoricalInformation" => {
            ("the file holds the history of the map".to_owned(), "take one moment of it with `osmium time-filter`")
        }
        Some(feature) => (format!("the file needs the feature {}", excerpt(feature)), "rewrite it with `osmium cat`"),
    };
    Err(InputError::new(path, None, problem, remedy))
}

fn node(id: i64, nanodegrees: [i64; 2]) -> Result<Body<'static>, String> {
    let position = Position::new(nanodegrees.map(|value| value as f64 / 1e9));
    position.map(Body::Node).ok_or_else(|| format!("node {id} is off the globe"))
}

fn refill<T>(buffer: &mut Vec<T>, items: impl Iterator<Item = T>) -> &[T] {
    buffer.clear();
    buffer.extend(items);
    buffer
}

fn elements(block: &PrimitiveBlock, wanted: Wanted, visit: &mut impl FnMut(Element<'_>)) -> Result<(), String> {
    let mut tags = Vec::new();
    let mut ids = Vec::new();
    let mut members = Vec::new();
    for group in block.groups() {
        if matches!(wanted, Wanted::Nodes | Wanted::Everything) {
            for plain in group.nodes() {
                let body = node(plain.id(), [plain.nano_lon(), plain.nano_lat()])?;
                visit(Element::new(plain.id(), refill(&mut tags, plain.tags()), body));
            }
            for dense in group.dense_nodes() {
                let body = node(dense.id, [dense.nano_lon(), dense.nano_lat()])?;
                visit(Element::new(dense.id, refill(&mut tags, dense.tags()), body));
            }
        }
        for way in group.ways() {
            if wanted == Wanted::Nodes {
                // A writer that lacked a node puts it off the globe.
                let located = way.refs().zip(way.node_locations());
                let known = located.filter_map(|(id, at)| Some((id, node(id, [at.nano_lon(), at.nano_lat()]).ok()?)));
                known.for_each(|(id, body)| visit(Element::new(id, &[], body)));
            } else {
                let body = Body::Way(refill(&mut ids, way.refs()));
                visit(Element::new(way.id(), refill(&mut tags, way.tags()), body));
            }
        }
        for relation in group.relations().filter(|_| matches!(wanted, Wanted::WaysAndRelations | Wanted::Everything)) {
            let listed = relation.members().map(|member| {
                let kind = match member.member_type {
                    RelMemberType::Node => MemberKind::Node,
                    RelMemberType::Way => MemberKind::Way,
                    RelMemberType::Relation => MemberKind::Other,
                };
                Member::new(member.member_id, kind, member.role().unwrap_or_default())
            });
            let body = Body::Relation(refill(&mut members, listed));
            visit(Element::new(relation.id(), refill(&mut tags, relation.tags()), body));
        }
    }
    Ok(())
}
