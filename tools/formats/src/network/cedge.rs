//! The `.cnode` and `.cedge` files of the spatial-database literature: no header, and every edge open both ways.

use std::path::Path;

use silcdb::{Key, Weight};

use super::assembly::{Assembly, Edge, Vertices};
use super::details::RoadDetails;
use super::imported::Imported;
use super::{Files, ImportOptions};
use crate::error::{FilePosition, InputError, Result, excerpt};
use crate::source::Lines;

/// Shows `visit` the keys and then the numbers of each line, which has the form `layout`.
fn each_line<const KEYS: usize, const NUMBERS: usize>(
    path: &Path,
    options: &ImportOptions,
    layout: &str,
    mut visit: impl FnMut([Key; KEYS], [f64; NUMBERS], FilePosition) -> Result<()>,
) -> Result<()> {
    let mut lines = Lines::open(path, options.table.encoding)?;
    while let Some(bytes) = lines.next_bytes()? {
        if matches!(bytes.trim_ascii_start(), [] | [b'#', ..]) {
            continue;
        }
        let text = lines.text()?;
        // One word more than is due shows that there are too many.
        let words: Vec<_> = text.split_whitespace().take(KEYS + NUMBERS + 1).collect();
        let numbers: Option<Vec<f64>> = words.iter().skip(KEYS).map(|word| word.parse().ok()).collect();
        let Some(numbers) = numbers.and_then(|numbers| numbers.try_into().ok()) else {
            let remedy = format!("write it as `{layout}`, and give the .cedge file first and the .cnode with --nodes");
            return Err(lines.error(format!("{} is malformed", excerpt(text)), remedy));
        };
        visit(std::array::from_fn(|index| Key::parse(words[index])), numbers, FilePosition::Line(lines.line()))?;
    }
    Ok(())
}

pub(super) fn read(Files { roads, nodes, options }: Files<'_>, imported: &mut Imported) -> Result<()> {
    let ways = if options.directed { "from START to END only" } else { "both ways" };
    imported.note(format!("Lines were read as `EDGE START END LENGTH`, each open {ways}."));
    match nodes {
        Some(nodes) => each_line(&nodes.path, options, "VERTEX X Y", |[key], position, place| {
            imported.add_vertex(key, Some(position)).map_err(|error| InputError::refused(&nodes.name, place, error))
        })?,
        None => imported.note("There are no positions; give the .cnode file with --nodes to have them."),
    }
    let vertices = if nodes.is_some() { Vertices::Listed } else { Vertices::Unplaced };
    let mut assembly = Assembly::new(&roads.name, imported, vertices);
    each_line(&roads.path, options, "EDGE START END LENGTH", |[id, start, end], [length], place| {
        let weight = length.is_finite().then_some(Weight::Given(length));
        let weights = [weight, weight.filter(|_| !options.directed)];
        assembly.add(Edge { ends: [start, end], weights, course: Vec::new(), details: RoadDetails::with_id(id), place })
    })?;
    assembly.finish()
}
