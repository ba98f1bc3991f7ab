//! The XML format, as the API, Overpass, Osmium and JOSM write it.

use std::borrow::Cow;
use std::ops::ControlFlow;
use std::path::Path;
use std::str::FromStr;

use super::{Body, Element, Member, MemberKind, Position, Versions, Wanted, check_remark};
use crate::error::{FilePosition, Result, excerpt};
use crate::limits::{Limit, MAX_COLUMNS, MAX_RECORD_BYTES};
use crate::source::Encoding;
use crate::xml::{Step, Tag, walk};

/// The element being read.
#[derive(Default)]
struct Open {
    id: i64,
    position: Option<Position>,
    centre: Option<Position>,
    nodes: Vec<i64>,
    members: Vec<Member>,
    tags: Vec<(String, String)>,
    tag_bytes: usize,
}

fn number<'a, T: FromStr>(tag: &Tag<'a>, name: &str, value: Option<Cow<'a, str>>) -> Result<T> {
    let value = tag.required(name, value)?;
    value.trim().parse().map_err(|_| tag.error(format!("{} is not a valid `{name}`", excerpt(&value)), "correct it"))
}

fn position<'a>(tag: &Tag<'a>, lon: Option<Cow<'a, str>>, lat: Option<Cow<'a, str>>) -> Result<Position> {
    let [x, y] = [number(tag, "lon", lon)?, number(tag, "lat", lat)?];
    Position::new([x, y]).ok_or_else(|| tag.error(format!("the position {x},{y} is off the globe"), "correct it"))
}

impl Open {
    /// Takes in a child of the element.
    fn add(&mut self, tag: &Tag<'_>) -> Result<()> {
        match tag.name() {
            "nd" => {
                // Overpass draws a relation's members with points that have no id.
                if let [id @ Some(_)] = tag.attributes(["ref"])? {
                    self.nodes.push(number(tag, "ref", id)?);
                }
            }
            "member" => {
                let [id, kind, role] = tag.attributes(["ref", "type", "role"])?;
                let kind = match kind.as_deref() {
                    Some("node") => MemberKind::Node,
                    Some("way") => MemberKind::Way,
                    _ => MemberKind::Other,
                };
                if id.is_some() && kind != MemberKind::Other {
                    self.members.push(Member::new(number(tag, "ref", id)?, kind, &role.unwrap_or_default()));
                }
            }
            "tag" => {
                let [key, value] = tag.attributes(["k", "v"])?;
                self.tag_bytes += tag.bytes();
                self.tags.push((tag.required("k", key)?.into_owned(), value.unwrap_or_default().into_owned()));
            }
            "center" => {
                let [lon, lat] = tag.attributes(["lon", "lat"])?;
                self.centre = Some(position(tag, lon, lat)?);
            }
            _ => {}
        }
        if self.tags.len() > MAX_COLUMNS {
            return Err(tag.exceeds(Limit::Columns));
        }
        // A node or a member takes at least twice as much in the file as it does here.
        let bytes = self.tag_bytes + 2 * (size_of_val(&self.nodes[..]) + size_of_val(&self.members[..]));
        if bytes > MAX_RECORD_BYTES { Err(tag.exceeds(Limit::Record)) } else { Ok(()) }
    }

    fn close(self, name: &str, visit: &mut impl FnMut(Element<'_>)) {
        let tags: Vec<_> = self.tags.iter().map(|(key, value)| (key.as_str(), value.as_str())).collect();
        let body = match self.position {
            Some(position) => Body::Node(position),
            None if name == "way" => Body::Way(&self.nodes),
            None => Body::Relation(&self.members),
        };
        visit(Element { centre: self.centre, ..Element::new(self.id, &tags, body) });
    }
}

/// Starts an element, or gives `None` for one that has been deleted.
fn open(path: &Path, tag: &Tag<'_>, kind: &'static str, versions: &mut Versions) -> Result<Option<Open>> {
    let [id, lon, lat, action, visible, version] =
        tag.attributes(["id", "lon", "lat", "action", "visible", "version"])?;
    let id = number(tag, "id", id)?;
    versions.check(path, FilePosition::Line(tag.line), kind, id, version.and_then(|version| version.parse().ok()))?;
    if action.as_deref() == Some("delete") || visible.as_deref() == Some("false") {
        return Ok(None);
    }
    let position = (kind == "node").then(|| position(tag, lon, lat)).transpose()?;
    Ok(Some(Open { id, position, ..Open::default() }))
}

pub fn scan(
    path: &Path,
    encoding: Option<&'static Encoding>,
    wanted: Wanted,
    visit: &mut impl FnMut(Element<'_>),
) -> Result<()> {
    let mut current = None;
    let mut versions = Versions::default();
    let mut remark = None;
    walk(path, encoding, |step| {
        match step {
            Step::Open(tag) => match (tag.name(), &mut current, wanted) {
                ("node", _, Wanted::Nodes | Wanted::Everything) => current = open(path, &tag, "node", &mut versions)?,
                ("way", _, Wanted::Ways | Wanted::WaysAndRelations | Wanted::Everything) => {
                    current = open(path, &tag, "way", &mut versions)?
                }
                ("relation", _, Wanted::WaysAndRelations | Wanted::Everything) => {
                    current = open(path, &tag, "relation", &mut versions)?
                }
                ("remark", _, _) => remark = Some(FilePosition::Line(tag.line)),
                ("nd", _, Wanted::Nodes) => {
                    if let [id @ Some(_), lon @ Some(_), lat] = tag.attributes(["ref", "lon", "lat"])? {
                        let body = Body::Node(position(&tag, lon, lat)?);
                        visit(Element::new(number(&tag, "ref", id)?, &[], body));
                    }
                }
                (_, Some(open), _) => open.add(&tag)?,
                _ => {}
            },
            Step::Text(text) => remark.map_or(Ok(()), |place| check_remark(path, place, text))?,
            Step::Close(name @ ("node" | "way" | "relation")) => {
                if let Some(open) = current.take() {
                    open.close(name, visit);
                }
            }
            Step::Close(_) => remark = None,
        }
        Ok(ControlFlow::Continue(()))
    })
}
