//! The `.cnode` and `.cedge` files of the spatial-database literature: no header, and every edge open both ways.

use std::path::Path;

use silcdb::Key;

use super::assembly::{Assembly, Edge, Vertices, add_vertex};
use super::{ImportOptions, Imported};
use crate::error::{InputError, Result, excerpt};
use crate::{FileKind, source::Lines};

/// Shows `visit` the keys and then the numbers of each line, which has the form `layout`.
fn each_line<const KEYS: usize, const NUMBERS: usize>(
    path: &Path,
    options: &ImportOptions,
    layout: &str,
    mut visit: impl FnMut([Key; KEYS], [f64; NUMBERS], u64) -> Result<()>,
) -> Result<()> {
    let mut lines = Lines::open(path, options.table.encoding)?;
    while let Some(bytes) = lines.next_bytes()? {
        if matches!(bytes.trim_ascii_start(), [] | [b'#', ..]) {
            continue;
        }
        let text = lines.text()?;
        let words: Vec<_> = text.split_whitespace().collect();
        let numbers: Option<Vec<f64>> = words.iter().skip(KEYS).map(|word| word.parse().ok()).collect();
        let Some(numbers) = numbers.and_then(|numbers| numbers.try_into().ok()) else {
            let remedy = format!("write it as `{layout}`, and give the .cedge file first and the .cnode with --nodes");
            return Err(lines.error(format!("{} is malformed", excerpt(text)), remedy));
        };
        visit(std::array::from_fn(|index| Key::parse(words[index])), numbers, lines.line())?;
    }
    Ok(())
}

pub(super) fn read(path: &Path, options: &ImportOptions) -> Result<Imported> {
    let mut imported = Imported::new(FileKind::Cedge, options);
    imported.notes.push("Lines were read as `EDGE START END LENGTH`, each open both ways.".to_owned());
    match &options.nodes {
        Some(nodes) => each_line(nodes, options, "VERTEX X Y", |[key], position, line| {
            add_vertex(&mut imported, key, Some(position))
                .map_err(|error| InputError::refused(nodes, Some(line), error))
        })?,
        None => imported.notes.push("There are no positions; give the .cnode file with --nodes to have them.".into()),
    }
    let vertices = if options.nodes.is_some() { Vertices::Listed } else { Vertices::Unplaced };
    let mut assembly = Assembly::new(path, imported, vertices);
    each_line(path, options, "EDGE START END LENGTH", |[_, start, end], [length], line| {
        assembly.add(Edge { ends: [start, end], weights: [Some(length.into()); 2], course: Vec::new(), line })
    })?;
    assembly.finish()
}
