//! Lists without a header: edges as SNAP, KONECT and NetworkX write them, and vertices as `ID X Y`.
//!
//! An edge is two keys and then nothing, a weight, or a Python dictionary of attributes. Lines that start with `#` or
//! `%` are comments.

use super::edges::Conventions;
use super::fields::{ENDS, GEOMETRY, LOOSE_ENDS};
use super::{ImportOptions, python};
use crate::decoders::{Decoder, Layout, Sink};
use crate::error::{FilePosition, Result, excerpt, quoted_list};
use crate::input::Input;
use crate::kind::is_named_edge_list;
use crate::limits::{Limit, MAX_COLUMNS, MAX_RECORD_BYTES};
use crate::source::{self, Encoding, Lines};
use crate::table::{Columns, DecimalMark, Record, Split, Table};
use crate::{FileKind, keys};

/// In the order of trial. A comma comes late since it may be a decimal mark, and a space stands for any blanks.
const DELIMITERS: [char; 5] = [';', '\t', '|', ',', ' '];
/// So many lines must have the form of the first. A later one that does not is then an error at its own line.
const PROVING_LINES: usize = 5;
const SAMPLED_LINES: usize = 100;

/// How the lines of a list are written.
#[derive(Clone, Copy)]
struct Form {
    delimiter: char,
    cells: usize,
    has_attributes: bool,
}

fn is_comment(line: &str) -> bool {
    line.trim_start().starts_with(['#', '%'])
}

fn is_blank(line: &str) -> bool {
    line.chars().all(|character| character.is_whitespace() || DELIMITERS.contains(&character))
}

fn is_number(cell: &str) -> bool {
    cell.parse::<f64>().is_ok() || DecimalMark::Point.parse(cell).or(DecimalMark::Comma.parse(cell)).is_some()
}

fn is_integer(cell: &str) -> bool {
    keys::among_integers(cell).as_integer().is_some()
}

/// The cells of a line, and the dictionary that ends it if there is one.
fn split(line: &str, number: u64, delimiter: char) -> Option<(Record, Option<&str>)> {
    let dictionary = line.find('{').filter(|_| line.trim_end().ends_with('}'));
    let (cells, dictionary) = dictionary.map_or((line, None), |start| (&line[..start], Some(&line[start..])));
    let mut record = Record::default();
    (record.split(number, cells, Some(delimiter), Split::Complete) == Split::Complete).then_some((record, dictionary))
}

/// The first comments and the first other lines of a file.
struct Start {
    comments: Vec<String>,
    lines: Vec<String>,
}

impl Start {
    fn read(input: &Input, options: &ImportOptions) -> Result<Self> {
        let text = source::peek(&input.path, options.table.encoding)?;
        let filled = || text.split(['\n', '\r']).filter(|line| !is_blank(line));
        let comments = filled().take_while(|line| is_comment(line));
        Ok(Self {
            comments: comments.map(|line| line.trim_start_matches(['#', '%', ' ', '\t']).to_owned()).collect(),
            lines: filled().filter(|line| !is_comment(line)).take(SAMPLED_LINES).map(str::to_owned).collect(),
        })
    }

    /// The form that the first lines share, if under some delimiter `is_data` accepts their cells.
    fn form(&self, stated: Option<char>, is_data: impl Fn(Form, &[Vec<String>]) -> bool) -> Option<Form> {
        let delimiters = if stated.is_some() { stated.as_slice() } else { &DELIMITERS };
        delimiters.iter().find_map(|&delimiter| {
            let (first, dictionary) = split(self.lines.first()?, 0, delimiter)?;
            let form = Form { delimiter, cells: first.width(), has_attributes: dictionary.is_some() };
            let cells = |line: &String| {
                let (record, _) = split(line, 0, delimiter).filter(|(record, _)| record.width() == form.cells)?;
                Some(record.cells().take(form.cells).map(str::to_owned).collect())
            };
            let rows: Vec<_> = self.lines.iter().map_while(cells).collect();
            (rows.len() >= self.lines.len().min(PROVING_LINES) && is_data(form, &rows)).then_some(form)
        })
    }

    /// The names in a comment such as SNAP's `# FromNodeId ToNodeId`.
    fn commented_names(&self, form: Form) -> Option<Vec<String>> {
        self.comments.iter().rev().find_map(|comment| {
            let (record, _) = split(comment, 0, form.delimiter).filter(|(record, _)| record.width() == form.cells)?;
            Some(record.cells().take(form.cells).map(str::to_owned).collect())
                .filter(|names: &Vec<_>| names_ends(names))
        })
    }

    /// KONECT's first comment says whether the graph is symmetric. Its fourth field is a time.
    fn is_from_konect(&self) -> bool {
        self.comments.first().is_some_and(|comment| comment.starts_with("sym ") || comment.starts_with("asym "))
    }

    /// Whether a comment says so, in the words of SNAP or of KONECT.
    fn is_undirected(&self) -> bool {
        let says_so =
            |comment: &String| ["undirected", "sym "].iter().any(|start| comment.to_lowercase().starts_with(start));
        self.comments.iter().any(says_so)
    }
}

fn names_ends(names: &[String]) -> bool {
    Columns::new(names.to_vec()).find_group(&[ENDS, LOOSE_ENDS].concat()).is_some()
}

/// Whether these rows are all edges, the first included.
fn are_edges(input: &Input, start: &Start, form: Form, rows: &[Vec<String>]) -> bool {
    let first = &rows[0];
    let rest = &rows[1..];
    let proving = || rows.iter().take(PROVING_LINES);
    // Under the wrong delimiter a key keeps a piece of the right one.
    let is_key = |cell: &String| {
        let has_delimiter = cell.ends_with([',', ';']) || (form.delimiter == ',' && cell.contains([' ', '\t']));
        !cell.is_empty() && !has_delimiter && (is_integer(cell) || !cell.contains(['.', ',']) || !is_number(cell))
    };
    // More fields may as well be a table that has lost its header and starts with an id, unless something says not.
    let may_have_more_fields = is_named_edge_list(&input.path) || start.is_from_konect();
    if form.cells < 2 || (form.cells > 3 && !may_have_more_fields) || !proving().all(|row| row[..2].iter().all(is_key))
    {
        return false;
    }
    if form.has_attributes {
        return form.cells == 2;
    }
    let has_integer_keys = |row: &Vec<String>| row[..2].iter().all(|cell| is_integer(cell));
    let is_header =
        names_ends(first) || (!has_integer_keys(first) && !rest.is_empty() && rest.iter().all(has_integer_keys));
    // Two words could be a header of unusual names. But no later row would then have one of them for a key.
    let recurs = || rest.iter().flatten().any(|cell| first.contains(cell));
    match form.cells {
        _ if is_header => false,
        2 => has_integer_keys(first) || recurs() || is_named_edge_list(&input.path),
        _ => proving().all(|row| is_number(&row[2])),
    }
}

/// Opens a file as a table if it is a list of edges without a header.
pub fn open(input: &Input, options: &ImportOptions) -> Result<Option<(Table, Conventions)>> {
    if input.kind != FileKind::Table || options.columns.source.is_some() || options.columns.target.is_some() {
        return Ok(None);
    }
    let start = Start::read(input, options)?;
    if start.comments.first().is_some_and(|comment| comment.starts_with("MatrixMarket")) {
        let remedy = "replace its comments and its line of sizes by the header `source target weight`, and pass --delimiter space";
        return Err(input.error("the file is a Matrix Market matrix, whose first line of numbers is no edge", remedy));
    }
    let Some(form) = start.form(options.table.delimiter, |form, rows| are_edges(input, &start, form, rows)) else {
        return Ok(None);
    };
    let usual = ["source", "target", "weight"].into_iter().map(str::to_owned);
    let usual = usual.chain((4..).map(|number| format!("field {number}"))).take(form.cells);
    let names = start.commented_names(form).unwrap_or_else(|| usual.collect());
    let mut notes = Vec::new();
    if start.lines[0].trim() == "0,1,2" || start.lines[0].trim() == "0,1" {
        notes
            .push("warning: the first line was read as an edge; if it is a data frame's header, remove it.".to_owned());
    }
    let conventions = Conventions { may_count_edges: true, is_two_way: start.is_undirected() };
    if conventions.is_two_way {
        notes.push("A comment says that the graph is undirected.".to_owned());
    }
    Ok(Some((open_as(input, options, form, names, notes)?, conventions)))
}

/// Opens a file as a table if it is a list of `ID X Y` without a header.
pub fn open_nodes(input: &Input, options: &ImportOptions) -> Result<Option<Table>> {
    if !matches!(input.kind, FileKind::Table | FileKind::Cedge) || options.columns.of_vertices().next().is_some() {
        return Ok(None);
    }
    let start = Start::read(input, options)?;
    let are_vertices = |form: Form, rows: &[Vec<String>]| {
        let is_vertex = |row: &Vec<String>| !row[0].ends_with(',') && is_number(&row[1]) && is_number(&row[2]);
        form.cells == 3 && !form.has_attributes && rows.iter().take(PROVING_LINES).all(is_vertex)
    };
    let Some(form) = start.form(options.table.delimiter, are_vertices) else { return Ok(None) };
    // A comment that has three words is the header, which may put the latitude first.
    let commented = start.comments.last().and_then(|comment| split(comment, 0, form.delimiter));
    let commented =
        commented.map(|(record, _)| record.cells().take(record.width()).map(str::to_owned).collect::<Vec<_>>());
    let names_axes =
        |names: &Vec<String>| names.len() == 3 && Columns::new(names.clone()).find_group(super::fields::AXES).is_some();
    let names = commented.filter(names_axes).unwrap_or_else(|| ["id", "x", "y"].map(str::to_owned).into());
    open_as(input, options, form, names, Vec::new()).map(Some)
}

fn open_as(
    input: &Input,
    options: &ImportOptions,
    form: Form,
    mut names: Vec<String>,
    mut notes: Vec<String>,
) -> Result<Table> {
    let encoding = options.table.encoding;
    let has_nodes = options.nodes.is_some();
    let decode = move |input: &Input, sink: &mut Sink<'_>| {
        notes.insert(0, format!("There is no header, so lines were read as {}.", quoted_list(&names, ", ")));
        if form.has_attributes {
            let has_all_shapes = add_attribute_names(input, encoding, form, &mut names)?;
            // OSMnx gives a straight street no shape, so without a list of nodes some vertices would have no position.
            if !has_all_shapes && !has_nodes {
                names.retain(|name| !GEOMETRY.contains(&name.as_str()));
            }
        }
        sink.layout(Layout { columns: Some(names.clone()), layer: None, notes })?;
        each_line(input, encoding, form, |cells, attributes| {
            let mut record = Record::at(cells.place);
            cells.cells().take(form.cells).for_each(|cell| record.push_text(cell));
            for name in &names[form.cells..] {
                record.push_text(attributes.iter().find(|(other, _)| other == name).map_or("", |(_, value)| value));
            }
            sink.record(record)
        })
    };
    Table::decoded(input, Decoder::spawn(input, decode)?, &options.table)
}

/// Each edge has only the attributes that it needs, so all must be seen to know the columns. Returns whether every
/// edge has a shape.
fn add_attribute_names(
    input: &Input,
    encoding: Option<&'static Encoding>,
    form: Form,
    names: &mut Vec<String>,
) -> Result<bool> {
    let mut has_all_shapes = true;
    let mut known = rustc_hash::FxHashSet::from_iter(names.iter().cloned());
    let mut name_bytes = 0;
    each_line(input, encoding, form, |cells, attributes| {
        has_all_shapes &= attributes.iter().any(|(name, value)| GEOMETRY.contains(name) && !value.is_empty());
        for &(name, _) in attributes {
            if !known.contains(name) {
                known.insert(name.to_owned());
                names.push(name.to_owned());
                name_bytes += name.len();
            }
        }
        let is_too_wide = names.len() > MAX_COLUMNS || name_bytes > MAX_RECORD_BYTES;
        if is_too_wide { Err(Limit::Columns.error(&input.name, cells.place)) } else { Ok(()) }
    })?;
    Ok(has_all_shapes)
}

/// Shows `visit` the cells and the attributes of each line.
fn each_line(
    input: &Input,
    encoding: Option<&'static Encoding>,
    form: Form,
    mut visit: impl FnMut(&Record, &[(&str, &str)]) -> Result<()>,
) -> Result<()> {
    let mut lines = Lines::open(&input.path, encoding)?;
    while let Some(bytes) = lines.next_bytes()? {
        // A comment may be in any encoding.
        if matches!(bytes.trim_ascii_start(), [b'#' | b'%', ..]) {
            continue;
        }
        let text = lines.text()?;
        if is_blank(text) {
            continue;
        }
        let malformed = || {
            lines.error(
                format!("{} does not have the form of the first lines", excerpt(text)),
                "write it as they are written",
            )
        };
        let (cells, dictionary) = split(text, lines.line(), form.delimiter).ok_or_else(malformed)?;
        if cells.width() != form.cells || (dictionary.is_some() && !form.has_attributes) {
            return Err(malformed());
        }
        let attributes = dictionary.map_or(Some(Vec::new()), python::dictionary).ok_or_else(malformed)?;
        if attributes.len() > MAX_COLUMNS {
            return Err(Limit::Columns.error(&input.name, FilePosition::Line(lines.line())));
        }
        visit(&cells, &attributes)?;
    }
    Ok(())
}
