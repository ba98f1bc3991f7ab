//! The XML format, as the API, Overpass, Osmium and JOSM write it.

use std::borrow::Cow;
use std::ops::ControlFlow;
use std::path::Path;
use std::str::FromStr;

use super::{Body, Element, Position, Tags, Wanted};
use crate::error::{Result, excerpt};
use crate::source::Encoding;
use crate::xml::{Step, Tag, walk};

/// The element being read.
#[derive(Default)]
struct Open {
    id: i64,
    position: Option<Position>,
    members: Vec<i64>,
    tags: Vec<(String, String)>,
}

fn number<'a, T: FromStr>(tag: &Tag<'a>, name: &str, value: Option<Cow<'a, str>>) -> Result<T> {
    let value = tag.required(name, value)?;
    value.trim().parse().map_err(|_| tag.error(format!("{} is not a valid `{name}`", excerpt(&value)), "correct it"))
}

fn position<'a>(tag: &Tag<'a>, lon: Option<Cow<'a, str>>, lat: Option<Cow<'a, str>>) -> Result<Position> {
    let [x, y] = [number(tag, "lon", lon)?, number(tag, "lat", lat)?];
    Position::new([x, y]).ok_or_else(|| tag.error(format!("the position {x},{y} is off the globe"), "correct it"))
}

/// `None` for an element that has been deleted.
fn open(tag: &Tag<'_>) -> Result<Option<Open>> {
    let [id, lon, lat, action, visible] = tag.attributes(["id", "lon", "lat", "action", "visible"])?;
    if action.as_deref() == Some("delete") || visible.as_deref() == Some("false") {
        return Ok(None);
    }
    let position = (tag.name() == "node").then(|| position(tag, lon, lat)).transpose()?;
    Ok(Some(Open { id: number(tag, "id", id)?, position, ..Open::default() }))
}

pub fn scan(
    path: &Path,
    encoding: Option<&'static Encoding>,
    wanted: Wanted,
    visit: &mut impl FnMut(Element<'_>),
) -> Result<()> {
    let mut current = None;
    walk(path, encoding, |step| {
        match step {
            Step::Open(tag) => match (tag.name(), &mut current, wanted) {
                ("node", _, Wanted::Positions | Wanted::Everything)
                | ("way", _, Wanted::Ways | Wanted::Everything)
                | ("relation", _, Wanted::Everything) => current = open(&tag)?,
                ("nd", _, Wanted::Positions) => {
                    if let [id @ Some(_), lon @ Some(_), lat] = tag.attributes(["ref", "lon", "lat"])? {
                        let body = Body::Node(position(&tag, lon, lat)?);
                        visit(Element { id: number(&tag, "ref", id)?, tags: Tags(&[]), body });
                    }
                }
                (name @ ("nd" | "member"), Some(open), _) => {
                    // Overpass draws a relation's members with points that have no id.
                    if let [id @ Some(_), kind] = tag.attributes(["ref", "type"])?
                        && (name == "nd" || kind.as_deref() == Some("way"))
                    {
                        open.members.push(number(&tag, "ref", id)?);
                    }
                }
                ("tag", Some(open), Wanted::Ways | Wanted::Everything) => {
                    let [key, value] = tag.attributes(["k", "v"])?;
                    open.tags.push((tag.required("k", key)?.into_owned(), value.unwrap_or_default().into_owned()));
                }
                _ => {}
            },
            Step::Close(name @ ("node" | "way" | "relation")) => {
                let Some(Open { id, position, members, tags }) = current.take() else {
                    return Ok(ControlFlow::Continue(()));
                };
                let tags: Vec<_> = tags.iter().map(|(key, value)| (key.as_str(), value.as_str())).collect();
                let body = match position {
                    Some(position) => Body::Node(position),
                    None if name == "way" => Body::Way(&members),
                    None => Body::Relation(&members),
                };
                visit(Element { id, tags: Tags(&tags), body });
            }
            _ => {}
        }
        Ok(ControlFlow::Continue(()))
    })
}
