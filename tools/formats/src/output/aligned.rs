//! Aligned columns. Their widths are taken from the first rows, so later ones can stream.

use std::io::{self, Write};

use unicode_width::UnicodeWidthStr;

use super::{Cell, RowWriter};

const MEASURED_ROWS: usize = 200;

pub(super) struct AlignedWriter<W: Write> {
    out: W,
    /// The rows not yet written, or `None` once the widths are fixed.
    held: Option<Vec<Vec<String>>>,
    /// Each column's width, and whether it holds numbers.
    columns: Vec<(usize, bool)>,
}

/// Control characters are spelled out, so that text cannot move the cursor or break a row.
fn printable(cell: &Cell<'_>) -> String {
    let mut text = String::new();
    for character in cell.to_string().chars() {
        if character.is_control() { text.extend(character.escape_default()) } else { text.push(character) }
    }
    text
}

impl<W: Write> AlignedWriter<W> {
    pub fn new(out: W) -> Self {
        Self { out, held: Some(Vec::new()), columns: Vec::new() }
    }

    fn print(&mut self, row: &[String]) -> io::Result<()> {
        let cells = row.iter().zip(&self.columns).map(|(text, &(width, is_numeric))| {
            let padding = " ".repeat(width.saturating_sub(text.width()));
            if is_numeric { padding + text } else { format!("{text}{padding}") }
        });
        writeln!(self.out, "{}", cells.collect::<Vec<_>>().join("  ").trim_end())
    }

    fn release(&mut self) -> io::Result<()> {
        self.held.take().into_iter().flatten().try_for_each(|row| self.print(&row))
    }
}

impl<W: Write> RowWriter for AlignedWriter<W> {
    fn write(&mut self, row: &[Cell<'_>]) -> io::Result<()> {
        let texts: Vec<String> = row.iter().map(printable).collect();
        let Some(held) = &mut self.held else { return self.print(&texts) };
        self.columns.resize(row.len(), (0, false));
        for ((width, is_numeric), (cell, text)) in self.columns.iter_mut().zip(row.iter().zip(&texts)) {
            *width = text.width().max(*width);
            *is_numeric |= matches!(cell, Cell::Integer(_) | Cell::Number(_));
        }
        held.push(texts);
        if held.len() > MEASURED_ROWS { self.release() } else { Ok(()) }
    }

    fn finish(&mut self) -> io::Result<()> {
        self.release()?;
        self.out.flush()
    }
}

/// The rows before a failure are shown, as in the other formats.
impl<W: Write> Drop for AlignedWriter<W> {
    fn drop(&mut self) {
        if self.held.as_ref().is_some_and(|rows| rows.len() > 1) {
            let _ = self.release();
        }
    }
}
