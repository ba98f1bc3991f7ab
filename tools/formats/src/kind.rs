//! Tells the format of a file from its first bytes. The name counts only where they leave it open.

use std::io::Read;
use std::path::Path;

use crate::error::{InputError, Result, excerpt};
use crate::{json, source};

/// The formats that are read. Any of them may be compressed with gzip or bzip2.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FileKind {
    /// A `.gr` or `.co` file of the 9th DIMACS Implementation Challenge.
    Dimacs,
    /// An OpenStreetMap extract in its binary format.
    OsmPbf,
    /// An OpenStreetMap extract in XML.
    OsmXml,
    /// GraphML, as OSMnx and NetworkX write it.
    GraphMl,
    /// GeoJSON: a collection, or one feature after another.
    GeoJson,
    /// A `.cedge` file: numbered, undirected edges with no header.
    Cedge,
    /// The JSON that the Overpass API answers with.
    OsmJson,
    /// A network or its nodes in the format of the Transportation Networks for Research.
    Tntp,
    /// The `.shp` file of an Esri Shapefile.
    Shapefile,
    /// An OGC GeoPackage.
    GeoPackage,
    /// Apache Parquet, with or without the geometries of GeoParquet.
    Parquet,
    /// An Excel workbook.
    Xlsx,
    /// A zip archive that has not been looked into. It may be a workbook.
    Zip,
    /// Any other text, which is taken for a table.
    Table,
}

/// How a format holds a network, which decides the flags that mean something for it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Structure {
    /// Lines of numbers in a fixed order.
    Numbers,
    /// Nodes and ways with tags.
    OpenStreetMap,
    /// Nodes and edges with named attributes.
    Graph,
    /// Rows with named columns.
    Rows,
}

/// What the readers need to know of a format.
struct Properties {
    name: &'static str,
    structure: Structure,
    is_container: bool,
    has_layers: bool,
}

impl FileKind {
    fn properties(self) -> Properties {
        let stream = |name, structure| Properties { name, structure, is_container: false, has_layers: false };
        let container = |name| Properties { is_container: true, ..stream(name, Structure::Rows) };
        match self {
            Self::Dimacs => stream("DIMACS", Structure::Numbers),
            Self::Cedge => stream("cnode/cedge", Structure::Numbers),
            Self::OsmPbf => stream("OpenStreetMap PBF", Structure::OpenStreetMap),
            Self::OsmXml => stream("OpenStreetMap XML", Structure::OpenStreetMap),
            Self::OsmJson => stream("Overpass JSON", Structure::OpenStreetMap),
            Self::GraphMl => stream("GraphML", Structure::Graph),
            Self::GeoJson => stream("GeoJSON", Structure::Rows),
            Self::Tntp => stream("TNTP", Structure::Rows),
            Self::Table => stream("table", Structure::Rows),
            Self::Shapefile => container("Shapefile"),
            Self::Parquet => container("Parquet"),
            Self::Zip => container("zip"),
            Self::GeoPackage => Properties { has_layers: true, ..container("GeoPackage") },
            Self::Xlsx => Properties { has_layers: true, ..container("xlsx") },
        }
    }

    /// The name of the format, for reports.
    pub fn name(self) -> &'static str {
        self.properties().name
    }

    /// Whether it is an extract of OpenStreetMap.
    pub fn is_osm(self) -> bool {
        self.structure() == Structure::OpenStreetMap
    }

    pub(crate) fn structure(self) -> Structure {
        self.properties().structure
    }

    /// Whether it is a binary format that its reader moves about in. Such a file cannot stay compressed, and since a
    /// few of its bytes may stand for any number of rows, what it unpacks to is limited.
    pub(crate) fn is_container(self) -> bool {
        self.properties().is_container
    }

    /// Whether it may hold several tables, of which `--layer` names one.
    pub(crate) fn has_layers(self) -> bool {
        self.properties().has_layers
    }
}

/// The first bytes of the binary formats.
const SIGNATURES: [(&[u8], FileKind); 4] = [
    (b"PK\x03\x04", FileKind::Zip),
    (b"\0\0\x27\x0A", FileKind::Shapefile),
    (b"PAR1\x15", FileKind::Parquet),
    (b"SQLite format 3\0", FileKind::GeoPackage),
];

/// The lines of metadata with which a TNTP file may start.
const TNTP_TAGS: [&str; 4] = ["<NUMBER OF ", "<FIRST THRU NODE>", "<END OF METADATA>", "<ORIGINAL HEADER>"];

/// Tells the format of a file. Binary files and XML of other kinds are errors.
///
/// A pipe cannot be looked at without using it up, so it is left unread and counts as a table.
///
/// ```
/// use silcdb_formats::{FileKind, detect};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("download");
/// std::fs::write(&path, "<?xml version='1.0'?>\n<osm version='0.6'/>")?;
/// assert_eq!(detect(&path)?, FileKind::OsmXml);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
///
/// If the start of the file cannot be read, or shows content that cannot be imported.
pub fn detect(path: &Path) -> Result<FileKind> {
    if source::is_pipe(path) {
        return Ok(FileKind::Table);
    }
    let mut head = Vec::new();
    source::open_bytes(path)?
        .take(32)
        .read_to_end(&mut head)
        .map_err(|error| InputError::from_io(path, None, error))?;
    if head.starts_with(&[0, 0]) && memchr::memmem::find(&head, b"\x09OSMHeader").is_some() {
        return Ok(FileKind::OsmPbf);
    }
    if let Some(&(_, kind)) = SIGNATURES.iter().find(|(signature, _)| head.starts_with(signature)) {
        return Ok(kind);
    }
    let text = source::peek(path, None)?;
    let text = text.trim_start_matches(|letter: char| letter.is_whitespace() || letter == '\x1E');
    if is_tntp(text) || has_extension(path, "tntp") {
        return Ok(FileKind::Tntp);
    }
    if let Some(root) = root_element(text) {
        return of_xml(path, root);
    }
    if text.trim_start_matches('[').trim_start().starts_with('{')
        || ["json", "geojson", "jsonl", "geojsonl"].iter().any(|extension| has_extension(path, extension))
    {
        return Ok(if json::has_member(text, "elements") { FileKind::OsmJson } else { FileKind::GeoJson });
    }
    let lines = text.split(['\n', '\r']).map(|line| line.split_whitespace().collect::<Vec<_>>());
    let lines: Vec<_> = lines.filter(|words| words.first().is_some_and(|word| !word.starts_with('#'))).collect();
    Ok(if is_dimacs(&lines) || has_extension(path, "gr") {
        FileKind::Dimacs
    } else if (is_numbered_edges(&lines) && !is_named_edge_list(path))
        || has_extension(path, "cedge")
        || has_extension(path, "cnode")
    {
        FileKind::Cedge
    } else {
        FileKind::Table
    })
}

pub(crate) fn is_named_edge_list(path: &Path) -> bool {
    has_extension(path, "edgelist") || has_extension(path, "edges")
}

/// Also before another, as in `roads.gr.gz`.
pub(crate) fn has_extension(path: &Path, extension: &str) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    name.split('.').skip(1).filter(|part| !["gz", "bz2", "txt"].contains(part)).last() == Some(extension)
}

/// Whether the first line that is no comment is a line of TNTP's metadata.
fn is_tntp(text: &str) -> bool {
    let mut lines = text.split(['\n', '\r']).map(str::trim);
    let first = lines.find(|line| !line.is_empty() && !line.starts_with('~'));
    first.is_some_and(|line| TNTP_TAGS.iter().any(|tag| line.to_ascii_uppercase().starts_with(tag)))
}

/// The name of the first element, if the text is XML.
fn root_element(mut text: &str) -> Option<&str> {
    loop {
        text = text.trim_start().strip_prefix('<')?;
        let ending = match text.as_bytes() {
            [b'!', b'-', b'-', ..] => "-->",
            [b'!' | b'?', ..] => ">",
            _ => return text.split([' ', '\t', '\r', '\n', '>', '/']).next()?.rsplit(':').next(),
        };
        text = text.split_once(ending)?.1;
    }
}

fn of_xml(path: &Path, root: &str) -> Result<FileKind> {
    let (kind, remedy) = match root.to_ascii_lowercase().as_str() {
        "osm" => return Ok(FileKind::OsmXml),
        "graphml" => return Ok(FileKind::GraphMl),
        "osmchange" => ("a list of changes to OpenStreetMap".to_owned(), "apply it to an extract, and give that"),
        "html" => ("a web page".to_owned(), "download the data itself"),
        _ => (format!("XML of the kind {}", excerpt(root)), "convert it to GeoJSON or CSV"),
    };
    Err(InputError::new(path, None, format!("the file is {kind}"), remedy))
}

fn are_numbers(words: &[&str]) -> bool {
    words.iter().all(|word| word.parse::<f64>().is_ok())
}

/// Whether the first line that is no comment is a problem line or an arc.
fn is_dimacs(lines: &[Vec<&str>]) -> bool {
    let is_problem = |words: &Vec<&str>| matches!(words[..], ["p" | "P", kind, _, ..] if ["sp", "aux"].contains(&&*kind.to_ascii_lowercase()));
    match lines.iter().find(|words| !words[0].starts_with(['c', 'C'])) {
        Some(words) if is_problem(words) => true,
        // A table's header may start with the same letter as a comment.
        _ => match lines.iter().find(|words| !words[0].eq_ignore_ascii_case("c")) {
            Some(words) => words.len() == 4 && words[0] == "a" && are_numbers(&words[1..]),
            None => !lines.is_empty(),
        },
    }
}

/// Four numbers a line prove little, as a table without its header has those too. The first must count the lines.
fn is_numbered_edges(lines: &[Vec<&str>]) -> bool {
    let counts_from = |first: usize| {
        let mut sample = lines.iter().take(100).zip(first..);
        sample.all(|(words, number)| words.len() == 4 && words[0].parse() == Ok(number) && are_numbers(words))
    };
    !lines.is_empty() && (counts_from(0) || counts_from(1))
}
