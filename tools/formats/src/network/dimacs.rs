//! The files of the 9th DIMACS Implementation Challenge: arcs in a `.gr` file, positions in a `.co` file.

use std::path::Path;

use silcdb::{Coordinates, Weight};

use super::details::RoadDetails;
use super::{Files, ImportOptions, Imported};
use crate::error::{FilePosition, InputError, Result, excerpt};
use crate::source::Lines;

const MAX_DECLARED_VERTICES: u64 = 500_000_000;
const MAX_DECLARED_ARCS: u64 = 1_000_000_000;
/// Without positions, no more vertices than this may be declared beyond those that the arcs could name.
const MAX_UNNAMED_VERTICES: u64 = 1_000_000;
const MICRODEGREES: f64 = 1e6;

/// The two kinds of file differ only in their words.
struct Layout {
    problem: &'static str,
    tag: &'static str,
    item: &'static str,
    /// What to say if the file turns out to be of the other kind.
    hint: &'static str,
}

const ARCS: Layout = Layout {
    problem: "p sp VERTICES ARCS",
    tag: "a",
    item: "a TAIL HEAD WEIGHT",
    hint: "give the .gr file first and the .co file with --nodes",
};
const POSITIONS: Layout =
    Layout { problem: "p aux sp co VERTICES", tag: "v", item: "v VERTEX X Y", hint: "give the .co file with --nodes" };

struct DimacsFile {
    lines: Lines,
    layout: &'static Layout,
    vertices: u64,
    declared_items: u64,
    items: u64,
}

impl DimacsFile {
    /// Reads up to the problem line.
    fn open(path: &Path, layout: &'static Layout, options: &ImportOptions) -> Result<Self> {
        let lines = Lines::open(path, options.table.encoding)?;
        let mut file = Self { lines, layout, vertices: 0, declared_items: 0, items: 0 };
        let remedy = format!("start the file with `{}`, and {}", layout.problem, layout.hint);
        if !file.next_line()? {
            return Err(InputError::new(path, None, "the file has no problem line", remedy));
        }
        let text = file.lines.text()?;
        let words = text.to_ascii_lowercase();
        let counts = match (layout.tag, &words.split_whitespace().take(6).collect::<Vec<_>>()[..]) {
            ("a", ["p", "sp", vertices, arcs]) => vertices.parse().ok().zip(arcs.parse().ok()),
            ("v", ["p", "aux", "sp", "co", vertices]) => vertices.parse().ok().map(|count| (count, count)),
            _ => None,
        };
        (file.vertices, file.declared_items) =
            counts.ok_or_else(|| file.lines.error(format!("{} is not the problem line", excerpt(text)), remedy))?;
        if file.vertices > MAX_DECLARED_VERTICES || file.declared_items > MAX_DECLARED_ARCS {
            let problem = format!(
                "the network is over the limit of {MAX_DECLARED_VERTICES} vertices or {MAX_DECLARED_ARCS} arcs"
            );
            return Err(file.lines.error(problem, "correct the counts, or import a part of it"));
        }
        Ok(file)
    }

    /// Moves to the next line that is neither blank nor a comment. Comments may be in any encoding.
    fn next_line(&mut self) -> Result<bool> {
        while let Some(line) = self.lines.next_bytes()? {
            if !matches!(line.trim_ascii_start(), [] | [b'c' | b'C' | b'#' | 0x1a, ..]) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The three fields of the next arc or position.
    fn next_item(&mut self) -> Result<Option<[f64; 3]>> {
        let declared = self.declared_items;
        let Layout { tag, item, .. } = self.layout;
        if !self.next_line()? {
            let problem =
                format!("the file ends after {} of the {declared} `{tag}` lines that it declares", self.items);
            let remedy = "copy it again if it was cut short, or correct its problem line";
            return if self.items == declared { Ok(None) } else { Err(self.lines.error(problem, remedy)) };
        }
        let text = self.lines.text()?;
        let mut words = text.split_whitespace();
        let has_tag = words.next().is_some_and(|word| word.eq_ignore_ascii_case(tag));
        let fields = [(); 3].map(|()| words.next().and_then(|word| word.parse().ok()));
        let ([Some(a), Some(b), Some(c)], true, None) = (fields, has_tag, words.next()) else {
            return Err(self.lines.error(format!("{} is malformed", excerpt(text)), format!("write it as `{item}`")));
        };
        self.items += 1;
        if self.items > declared {
            let problem = format!("the file has more than the {declared} `{tag}` lines that it declares");
            return Err(self.lines.error(problem, "correct its problem line"));
        }
        Ok(Some([a, b, c]))
    }

    fn vertex(&self, number: f64) -> Result<i64> {
        if number.fract() == 0.0 && (1.0..=self.vertices as f64).contains(&number) {
            return Ok(number as i64);
        }
        Err(self.lines.error(format!("vertex {number} is unknown"), format!("use the numbers 1 to {}", self.vertices)))
    }

    fn refused(&self, reason: silcdb::NetworkError) -> InputError {
        InputError::refused(self.lines.path(), Some(self.lines.line()), reason)
    }
}

pub(super) fn read(Files { roads, nodes, options }: Files<'_>, imported: &mut Imported) -> Result<()> {
    let mut file = DimacsFile::open(&roads.path, &ARCS, options)?;
    imported.budget.count([file.vertices, file.declared_items, 0]);
    imported.budget.check(&roads.name)?;
    match nodes {
        Some(nodes) => read_positions(&nodes.path, file.vertices, options, imported)?,
        None if file.vertices > 2 * file.declared_items + MAX_UNNAMED_VERTICES => {
            return Err(file
                .lines
                .error("far more vertices are declared than the arcs can name", "correct the counts"));
        }
        None => imported.note("There are no positions; give the .co file with --nodes to have them."),
    }
    while let Some([tail, head, weight]) = file.next_item()? {
        let ends = [file.vertex(tail)?, file.vertex(head)?];
        if nodes.is_none() {
            for end in ends {
                imported.network.add_unplaced_vertex(end).map_err(|error| file.refused(error))?;
            }
        }
        let weight = Some(Weight::Given(weight));
        let weights = [weight, weight.filter(|_| options.undirected)];
        let added = imported.add_road(
            ends.map(Into::into),
            weights,
            &[],
            RoadDetails::default(),
            FilePosition::Line(file.lines.line()),
        );
        added.map_err(|error| file.refused(error))?;
    }
    if nodes.is_none() {
        for vertex in 1..=file.vertices as i64 {
            imported.network.add_unplaced_vertex(vertex).map_err(|error| file.refused(error))?;
        }
    }
    Ok(())
}

fn read_positions(path: &Path, vertices: u64, options: &ImportOptions, imported: &mut Imported) -> Result<()> {
    let mut file = DimacsFile::open(path, &POSITIONS, options)?;
    if file.vertices != vertices {
        let problem = format!("the file declares {} vertices and the file of arcs {vertices}", file.vertices);
        return Err(file.lines.error(problem, "give the two files of one network"));
    }
    let mut rows = Vec::new();
    while let Some([vertex, x, y]) = file.next_item()? {
        rows.push((file.vertex(vertex)?, [x, y], file.lines.line()));
    }

    // The challenge's own files hold millionths of a degree. Small numbers are left for the library to judge.
    let positions = || rows.iter().map(|&(_, position, _)| position);
    let could_be = positions().all(|position| Coordinates::LonLat.allows(position.map(|value| value / MICRODEGREES)));
    let reach = positions().flatten().fold(0.0, |reach: f64, value| reach.max(value.abs()));
    let are_microdegrees = match options.coordinates {
        Some(coordinates) => coordinates == Coordinates::LonLat && reach > 180.0,
        None => could_be && reach > MICRODEGREES && positions().flatten().all(|value| value.fract() == 0.0),
    };
    if let Some(coordinates) = options.coordinates.or(are_microdegrees.then_some(Coordinates::LonLat)) {
        imported.declare(coordinates);
    }
    if are_microdegrees {
        imported.note("Positions were read as millionths of a degree; --coordinates planar overrides that.");
    }
    for (vertex, position, line) in rows {
        if imported.network.contains(vertex) {
            return Err(InputError::new(
                path,
                Some(line),
                format!("vertex {vertex} is listed twice"),
                "list each vertex once",
            ));
        }
        let position = position.map(|value| if are_microdegrees { value / MICRODEGREES } else { value });
        imported.network.add_vertex(vertex, position).map_err(|error| InputError::refused(path, Some(line), error))?;
    }
    Ok(())
}
