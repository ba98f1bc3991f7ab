//! The files of point clouds. PLY, LAS, LAZ, XYZ and tables are read, and PLY and NumPy's arrays are written.

mod las;
mod ply;
mod table;
pub mod write;
mod xyz;

use std::io::Read;
use std::path::Path;

use silcdb_cloud::Property;

use crate::error::{FilePosition, InputError, Result, quoted_list};
use crate::source;
use crate::table::TableOptions;

/// How much of a file is looked at to tell its format.
const HEAD_BYTES: u64 = 64 << 10;
/// The first bytes and the names of formats that are not read.
const OTHER_FORMATS: [(&[u8], &str); 2] = [(b"ASTM-E57", "E57"), (b"# .PCD", "PCD")];
const AXES: [&str; 3] = ["x", "y", "z"];
/// Their names in a header. Degrees are not among them: beside a height in metres, they would give meaningless
/// distances.
const ALIASES: [&[&str]; 3] = [&["x", "easting"], &["y", "northing"], &["z", "elevation", "height", "altitude"]];

/// The reader of one format.
trait Source {
    /// Puts x, y, z and the properties of the next point into `row`. It returns false only after checking the rest of
    /// the file.
    fn read(&mut self, row: &mut [f64]) -> Result<bool>;

    /// That of the last point.
    fn place(&self) -> FilePosition;
}

/// A file of points, read one at a time.
///
/// ```
/// use silcdb_formats::cloud::PointFile;
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("scan.csv");
/// std::fs::write(&path, "intensity,x,y,z\n7,1,2,3\n")?;
/// let mut file = PointFile::open(&path, &Default::default())?;
/// assert_eq!(file.properties[0].name, "intensity");
/// assert_eq!(file.next_point()?, Some(([1.0, 2.0, 3.0], &[7.0][..])));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct PointFile {
    /// What each point has beside its position.
    pub properties: Vec<Property>,
    /// What the reader chose or left out, a sentence each.
    pub notes: Vec<String>,
    source: Box<dyn Source>,
    row: Vec<f64>,
}

impl PointFile {
    /// Opens a file in any of the formats, which its first bytes tell.
    ///
    /// # Errors
    ///
    /// If it cannot be read, is a pipe, or has a header that is malformed or lacks a coordinate.
    pub fn open(path: &Path, options: &TableOptions) -> Result<Self> {
        if source::is_pipe(path) {
            return Err(InputError::new(path, None, "a cloud cannot be read from a pipe", "save it as a file first"));
        }
        let mut head = Vec::new();
        let read = source::open_bytes(path)?.take(HEAD_BYTES).read_to_end(&mut head);
        read.map_err(|error| InputError::from_io(path, None, error))?;
        if let Some((_, name)) = OTHER_FORMATS.iter().find(|(magic, _)| head.starts_with(magic)) {
            return Err(InputError::new(path, None, format!("{name} files are not read"), "convert it to PLY or LAS"));
        }
        if head.starts_with(b"LASF") {
            return las::open(path);
        }
        if ply::is_binary(&head) {
            return ply::open_binary(path);
        }
        // What is no text may still be a table, whose reader also explains what is neither.
        let text = source::peek(path, options.encoding).unwrap_or_default();
        if text.split_whitespace().next().is_some_and(|word| word.eq_ignore_ascii_case("ply")) {
            return ply::open_text(path, options);
        }
        if xyz::recognises(&text) { xyz::open(path, options) } else { table::open(path, options, &text) }
    }

    fn new(source: impl Source + 'static, properties: Vec<Property>, notes: impl IntoIterator<Item = String>) -> Self {
        let row = vec![0.0; AXES.len() + properties.len()];
        Self { properties, notes: Vec::from_iter(notes), source: Box::new(source), row }
    }

    /// The position of the next point, and a value for each property.
    ///
    /// # Errors
    ///
    /// If the point is malformed, or the file does not have as many as it says.
    #[inline]
    pub fn next_point(&mut self) -> Result<Option<([f64; 3], &[f64])>> {
        let has_point = self.source.read(&mut self.row)?;
        Ok(self.row.split_first_chunk().filter(|_| has_point).map(|(position, values)| (*position, values)))
    }

    /// Where the last point is.
    pub fn place(&self) -> FilePosition {
        self.source.place()
    }
}

/// For each of some columns, its place in a row: the coordinates come first. `None` unless each is named just once.
fn places_in_row(names: &[impl AsRef<str>]) -> Option<Vec<usize>> {
    let mut others = AXES.len()..;
    let axis = |name: &str| AXES.iter().position(|axis| axis.eq_ignore_ascii_case(name));
    let places: Vec<_> = names.iter().filter_map(|name| axis(name.as_ref()).or_else(|| others.next())).collect();
    (0..AXES.len()).all(|axis| places.iter().filter(|&&place| place == axis).count() == 1).then_some(places)
}

fn note_left_out(what: &str, names: &[impl AsRef<str>]) -> Option<String> {
    (!names.is_empty()).then(|| format!("Left out {what}: {}.", quoted_list(names, ", ")))
}

/// The error for a file that does not have as many things as its header counts.
fn miscounted(path: &Path, place: FilePosition, problem: &str) -> InputError {
    InputError::new(path, place, problem, "it is cut short or a count is false, so copy or export it again")
}
