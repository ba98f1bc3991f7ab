//! GraphML, as OSMnx, NetworkX and igraph write it.
//!
//! The format lets an edge come before its nodes, so the nodes are read in one pass and the edges in another.

use std::borrow::Cow;
use std::ops::ControlFlow;
use std::path::Path;

use rustc_hash::FxHashMap;
use silcdb::{Coordinates, Key};

use super::assembly::{Assembly, Edge, Vertices};
use super::details::DetailFields;
use super::directions::{BOTH, Directions, FORWARD, Listing};
use super::fields::{Fields, GEOMETRY, Header, Values};
use super::imported::Imported;
use super::weights::Weighing;
use super::{Files, ImportOptions, shapes};
use crate::error::{FilePosition, InputError, Result, excerpt};
use crate::limits::{Limit, MAX_COLUMNS, MAX_RECORD_BYTES};
use crate::table::Columns;
use crate::xml::{Step, Tag, walk};

/// The attributes declared for nodes, or those for edges.
struct Declared {
    header: Header,
    /// From the id of each key to its field. NetworkX declares one attribute twice if its values are of two types.
    fields: FxHashMap<String, usize>,
    defaults: Vec<String>,
}

/// A node or an edge.
struct Item<'a> {
    /// Its id, or its source and target.
    keys: Vec<Key>,
    is_undirected: bool,
    data: Values<'a>,
}

struct Document<'a> {
    path: &'a Path,
    options: &'a ImportOptions,
}

impl Document<'_> {
    /// Counts text that is held, and refuses too much.
    fn hold(&self, held_bytes: &mut usize, text: &str, place: FilePosition) -> Result<()> {
        *held_bytes += text.len();
        if *held_bytes > MAX_RECORD_BYTES { Err(Limit::Record.error(self.path, place)) } else { Ok(()) }
    }

    fn declared(&self, element: &str) -> Result<Declared> {
        let mut names: Vec<String> = Vec::new();
        let mut defaults: Vec<String> = Vec::new();
        let mut fields = FxHashMap::default();
        // The field of the key being read, if it is for this element, and whether its default is being read.
        let mut current = None;
        let mut is_in_default = false;
        let mut held_bytes = 0;
        walk(self.path, self.options.table.encoding, |step| {
            match step {
                Step::Open(tag) if tag.name() == "key" => {
                    let [id, domain, name] = tag.attributes(["id", "for", "attr.name"])?;
                    let id = tag.required("id", id)?;
                    let name = name.unwrap_or_else(|| id.clone());
                    current = None;
                    if fields.len() == MAX_COLUMNS {
                        return Err(tag.exceeds(Limit::Columns));
                    }
                    if domain.is_none_or(|domain| domain == element || domain == "all") {
                        self.hold(&mut held_bytes, &[&*id, &*name].concat(), FilePosition::Line(tag.line))?;
                        let field = names.iter().position(|other| *other == name).unwrap_or(names.len());
                        if field == names.len() {
                            names.push(name.into_owned());
                            defaults.push(String::new());
                        }
                        fields.insert(id.into_owned(), field);
                        current = Some(field);
                    }
                }
                // Declarations come before the graph.
                Step::Open(tag) if tag.name() == "graph" => return Ok(ControlFlow::Break(())),
                // Of two defaults for one attribute, the first holds.
                Step::Open(tag) => {
                    is_in_default = tag.name() == "default" && current.is_some_and(|field| defaults[field].is_empty());
                }
                Step::Text(text) => {
                    if let Some(field) = current.filter(|_| is_in_default) {
                        self.hold(&mut held_bytes, text, FilePosition::File)?;
                        defaults[field] += text;
                    }
                }
                Step::Close(_) => is_in_default = false,
            }
            Ok(ControlFlow::Continue(()))
        })?;
        Ok(Declared { header: Header::new(self.path, Columns::new(names)), fields, defaults })
    }

    /// Shows `visit` each `element`, with the values of the attributes `ids` as its keys.
    fn each(
        &self,
        element: &str,
        ids: &[&str],
        declared: &Declared,
        mut visit: impl FnMut(Item<'_>) -> Result<()>,
    ) -> Result<()> {
        let mut item = None::<Item<'_>>;
        let mut field = None;
        let mut is_undirected = false;
        let mut held_bytes = 0;
        walk(self.path, self.options.table.encoding, |step| {
            match (step, &mut item) {
                (Step::Open(tag), open) if tag.name() == "hyperedge" || (tag.name() == "graph" && open.is_some()) => {
                    let problem = "hyperedges and graphs inside nodes are not roads";
                    return Err(tag.error(problem, "export a plain, ungrouped graph"));
                }
                (Step::Open(tag), _) if tag.name() == "graph" => {
                    is_undirected = tag.attributes(["edgedefault"])?[0].as_deref() == Some("undirected");
                }
                (Step::Open(tag), _) if tag.name() == element => {
                    let [directed] = tag.attributes(["directed"])?;
                    let values = declared.defaults.iter().map(Cow::from).collect();
                    held_bytes = 0;
                    item = Some(Item {
                        keys: ids.iter().map(|id| key(&tag, id)).collect::<Result<_>>()?,
                        is_undirected: directed.map_or(is_undirected, |directed| matches!(&*directed, "false" | "0")),
                        data: Values { header: &declared.header, values, place: FilePosition::Line(tag.line) },
                    });
                }
                (Step::Open(tag), Some(item)) if tag.name() == "data" => {
                    let [id] = tag.attributes(["key"])?;
                    let id = tag.required("key", id)?;
                    let undeclared = || tag.error(format!("the key {} is undeclared", excerpt(&id)), "add its <key>");
                    let index = *declared.fields.get(&*id).ok_or_else(undeclared)?;
                    item.data.values[index] = Cow::Borrowed("");
                    field = Some(index);
                }
                (Step::Text(text), Some(item)) => {
                    if let Some(field) = field {
                        self.hold(&mut held_bytes, text, item.data.place)?;
                        item.data.values[field].to_mut().push_str(text);
                    }
                }
                (Step::Close("data"), _) => field = None,
                (Step::Close(name), _) if name == element => item.take().map_or(Ok(()), &mut visit)?,
                _ => {}
            }
            Ok(ControlFlow::Continue(()))
        })
    }
}

fn key(tag: &Tag<'_>, name: &str) -> Result<Key> {
    let [value] = tag.attributes([name])?;
    Ok(Key::parse(tag.required(name, value)?.trim()))
}

pub(super) fn read(Files { roads, options, .. }: Files<'_>, imported: &mut Imported) -> Result<()> {
    let document = Document { path: &roads.path, options };
    let is_placed = read_nodes(&document, imported)?;

    let declared = document.declared("edge")?;
    let header = &declared.header;
    let geometry = header.find(GEOMETRY).filter(|_| is_placed);
    let weighing = Weighing::new(header, options)?;
    if weighing.needs_positions() && !is_placed {
        let remedy = "name one with --weight-column, or the nodes' positions with --x-column and --y-column";
        return Err(header.lacks("holds weights", remedy));
    }
    let no_sample = std::iter::empty::<Values<'_>>();
    let mut directions =
        Directions::new(header, options, &weighing, Listing::Declared, no_sample, geometry.as_slice())?;
    // OSMnx's undirected graph names the ends again, in the order in which a one-way street runs.
    let street_ends = header.find_group(&[["from", "to"]]).filter(|_| options.columns.direction.is_some());
    let detail_fields = DetailFields::new(header, options, geometry.as_slice(), weighing.field())?;
    let mut assembly = Assembly::new(&roads.name, imported, Vertices::Listed);
    let mut edges = [0u64; 2];
    document.each("edge", &["source", "target"], &declared, |Item { keys, is_undirected, data }| {
        edges[usize::from(is_undirected)] += 1;
        let mut ends = [keys[0].clone(), keys[1].clone()];
        if street_ends.is_some_and(|[from, to]| [to, from].map(|field| Key::parse(data.text(field))) == ends) {
            ends.reverse();
        }
        let is_open = directions.read(header, &data, if is_undirected { BOTH } else { FORWARD })?;
        let weights = weighing.weights(directions.restrict(weighing.read(header, &data, is_open)?));
        let lines = geometry.map_or(Ok(Vec::new()), |field| data.lines(field))?;
        let details = detail_fields.read(header, &data);
        assembly.add(Edge { ends, weights, course: shapes::chain(&lines).0, details, place: data.place })
    })?;
    assembly.finish()?;
    if let Some(field) = geometry {
        imported.note(format!("Shapes come from {}.", header.quoted(field)));
    }
    weighing.report(header, imported);
    detail_fields.report(header, imported);
    let [one_way, two_way] = edges;
    if two_way == 0 {
        directions.take_as_decided();
    }
    directions.report(header, &format!("The graph declares {one_way} edges one-way and {two_way} two-way."), imported);
    Ok(())
}

/// Adds the vertices, and tells whether they have positions.
fn read_nodes(document: &Document<'_>, imported: &mut Imported) -> Result<bool> {
    let declared = document.declared("node")?;
    let header = &declared.header;
    let axes = header.axes(&document.options.columns)?;
    match axes {
        Some(axes) => imported.note(format!("Vertices are placed by {}.", header.quoted_all(&axes))),
        None => imported.note("There are no positions; --x-column and --y-column name them."),
    }
    if axes.is_some_and(|[_, y]| header.is_latitude(y)) {
        imported.declare(Coordinates::LonLat);
    }
    document.each("node", &["id"], &declared, |Item { keys, data, .. }| {
        let position = match axes {
            Some([x, y]) => Some([data.number(header, x)?, data.number(header, y)?]),
            None => None,
        };
        imported
            .add_vertex(keys[0].clone(), position)
            .map_err(|error| InputError::refused(document.path, data.place, error))
    })?;
    Ok(axes.is_some())
}
