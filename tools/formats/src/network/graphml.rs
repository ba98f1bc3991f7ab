//! GraphML, as OSMnx, NetworkX and igraph write it.
//!
//! The format lets an edge come before its nodes, so the nodes are read in one pass and the edges in another.

use std::ops::ControlFlow;
use std::path::Path;

use rustc_hash::FxHashMap;
use silcdb::{Coordinates, Key};

use super::assembly::{Assembly, Edge, Vertices, add_vertex};
use super::fields::{Fields, Header, Values};
use super::table::{GEOMETRY, line_in};
use super::weights::Weighing;
use super::{ImportOptions, Imported};
use crate::FileKind;
use crate::error::{InputError, Result, excerpt};
use crate::xml::{Step, Tag, walk};

/// The attributes declared for nodes, or those for edges.
#[derive(Default)]
struct Declared {
    /// From the id of each to its place in the lists.
    fields: FxHashMap<String, usize>,
    names: Vec<String>,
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
    fn declared(&self, element: &str) -> Result<Declared> {
        let (mut declared, mut is_ours, mut in_default) = (Declared::default(), false, false);
        walk(self.path, self.options.table.encoding, |step| {
            match step {
                Step::Open(tag) if tag.name() == "key" => {
                    let [id, domain, name] = tag.attributes(["id", "for", "attr.name"])?;
                    let id = tag.required("id", id)?;
                    is_ours = domain.is_none_or(|domain| domain == element || domain == "all");
                    if is_ours {
                        declared.fields.insert(id.to_string(), declared.names.len());
                        declared.names.push(name.unwrap_or(id).into_owned());
                        declared.defaults.push(String::new());
                    }
                }
                // Declarations come before the graph.
                Step::Open(tag) if tag.name() == "graph" => return Ok(ControlFlow::Break(())),
                Step::Open(tag) => in_default = is_ours && tag.name() == "default",
                Step::Text(text) => {
                    declared.defaults.last_mut().filter(|_| in_default).into_iter().for_each(|default| *default += text)
                }
                Step::Close(_) => in_default = false,
            }
            Ok(ControlFlow::Continue(()))
        })?;
        Ok(declared)
    }

    /// Shows `visit` each `element`, with the values of the attributes `ids` as its keys.
    fn each(
        &self,
        (element, ids): (&str, &[&str]),
        (declared, header): (&Declared, &Header<'_>),
        mut visit: impl FnMut(Item<'_>) -> Result<()>,
    ) -> Result<()> {
        let (mut item, mut field, mut is_undirected) = (None::<Item<'_>>, None, false);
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
                    item = Some(Item {
                        keys: ids.iter().map(|id| key(&tag, id)).collect::<Result<_>>()?,
                        is_undirected: directed.map_or(is_undirected, |directed| matches!(&*directed, "false" | "0")),
                        data: Values { header, values: declared.defaults.clone(), line: tag.line },
                    });
                }
                (Step::Open(tag), Some(item)) if tag.name() == "data" => {
                    let [id] = tag.attributes(["key"])?;
                    let id = tag.required("key", id)?;
                    let undeclared = || tag.error(format!("the key {} is undeclared", excerpt(&id)), "add its <key>");
                    let index = *declared.fields.get(&*id).ok_or_else(undeclared)?;
                    item.data.values[index].clear();
                    field = Some(index);
                }
                (Step::Text(text), Some(item)) => field.into_iter().for_each(|field| item.data.values[field] += text),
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

pub(super) fn read(path: &Path, options: &ImportOptions) -> Result<Imported> {
    let document = Document { path, options };
    let mut imported = Imported::new(FileKind::GraphMl, options);
    let is_placed = read_nodes(&document, &mut imported)?;

    let declared = document.declared("edge")?;
    let header = Header::new(path, &declared.names);
    let (weighing, geometry) = (Weighing::new(&header, options, false)?.without_oneway(), header.find(GEOMETRY));
    if weighing.needs_positions() && !is_placed {
        let remedy = "name one with --weight-column, or the nodes' positions with --x-column and --y-column";
        return Err(header.lacks("holds weights", remedy));
    }
    let (mut assembly, mut is_two_way) = (Assembly::new(path, imported, Vertices::Listed), true);
    document.each(("edge", &["source", "target"]), (&declared, &header), |Item { keys, is_undirected, data }| {
        is_two_way &= is_undirected;
        let weights = weighing.read(&header, &data, is_undirected)?;
        let course = line_in(&data, geometry.filter(|_| is_placed))?;
        assembly.add(Edge { ends: [keys[0].clone(), keys[1].clone()], weights, course, line: data.line })
    })?;
    let mut imported = assembly.finish()?;
    weighing.report(&header, is_two_way, &mut imported);
    Ok(imported)
}

/// Adds the vertices, and tells whether they have positions.
fn read_nodes(document: &Document<'_>, imported: &mut Imported) -> Result<bool> {
    let declared = document.declared("node")?;
    let header = Header::new(document.path, &declared.names);
    let axes = header.axes(&document.options.columns)?;
    match axes {
        None => imported.notes.push("There are no positions; --x-column and --y-column name them.".to_owned()),
        Some((_, true)) => {
            _ = imported.network.coordinates(document.options.coordinates.unwrap_or(Coordinates::LonLat))
        }
        Some(_) => {}
    }
    document.each(("node", &["id"]), (&declared, &header), |Item { keys, data, .. }| {
        let position = match axes {
            Some(([x, y], _)) => Some([data.number(&header, x)?, data.number(&header, y)?]),
            None => None,
        };
        let refused = |error| InputError::refused(document.path, Some(data.line), error);
        add_vertex(imported, keys[0].clone(), position).map_err(refused)
    })?;
    Ok(axes.is_some())
}
