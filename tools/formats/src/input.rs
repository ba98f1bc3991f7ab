//! Turns what the user names into a file that its reader can open as often as it needs.
//!
//! A pipe is copied, a member is taken out of a zip archive, and a binary format is decompressed. Each copy lives in a
//! temporary folder that goes with the last clone of the [`Input`]. Messages name what the user gave, never a copy.

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use silcdb_engine::ScratchFolder;

use crate::error::{FilePosition, InputError, Result};
use crate::limits::{self, Limit};
use crate::{FileKind, detect, source};

/// What a file is read for. It decides among the layers, sheets or members of a file that has several.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Content {
    Roads,
    Vertices,
    /// Objects or queries.
    Locations,
}

/// A file of a known format.
#[derive(Clone)]
pub struct Input {
    /// What messages call it.
    pub name: PathBuf,
    /// Where its bytes are.
    pub path: PathBuf,
    pub kind: FileKind,
    pub content: Content,
    /// The layer or sheet that the user named, unless that has chosen a member of an archive.
    pub layer: Option<String>,
    /// The most memory that the whole import may take.
    pub memory: Option<u64>,
    /// Which member of an archive was chosen, if one was.
    pub notes: Vec<String>,
    copies: Vec<Arc<ScratchFolder>>,
}

impl Input {
    /// Makes `path` ready to be read any number of times.
    pub fn open(path: &Path, content: Content, layer: Option<&str>) -> Result<Self> {
        let mut input = Self::unread(path, content, layer);
        if source::is_pipe(path) {
            let copy = input.new_folder()?.join("input");
            input.copy(source::open_raw(path)?, &copy, u64::MAX)?;
            input.path = copy;
        }
        input.identify()?;
        if input.kind == FileKind::Zip {
            input.enter_archive()?;
        }
        if input.layer.is_some() && !input.kind.has_layers() {
            return Err(input.error(format!("this file ({}) has no layers", input.kind.name()), "leave out --layer"));
        }
        Ok(input)
    }

    /// As [`Input::open`], but a pipe is taken for a table of text and can be read only once.
    pub fn open_once(path: &Path, content: Content, layer: Option<&str>) -> Result<Self> {
        if source::is_pipe(path) { Ok(Self::unread(path, content, layer)) } else { Self::open(path, content, layer) }
    }

    fn unread(path: &Path, content: Content, layer: Option<&str>) -> Self {
        Self {
            name: path.to_owned(),
            path: path.to_owned(),
            kind: FileKind::Table,
            content,
            layer: layer.map(str::to_owned),
            memory: None,
            notes: Vec::new(),
            copies: Vec::new(),
        }
    }

    /// Tells the format, and decompresses the file if its reader cannot.
    fn identify(&mut self) -> Result<()> {
        self.path = main_file_of_shapefile(&self.path).unwrap_or_else(|| self.path.clone());
        self.kind = detect(&self.path).map_err(|error| self.blame(error))?;
        if !self.kind.is_container() {
            return Ok(());
        }
        let failed = |error| InputError::from_io(&self.name, None, error);
        let mut signature = [0; 2];
        let mut file = File::open(&self.path).map_err(failed)?;
        file.read_exact(&mut signature).map_err(failed)?;
        if matches!(&signature, b"\x1F\x8B" | b"BZ") {
            let most_bytes = limits::most_unpacked(file.metadata().map_err(failed)?.len());
            let copy = self.new_folder()?.join("input");
            self.copy(source::open_bytes(&self.path)?, &copy, most_bytes)?;
            self.path = copy;
        }
        Ok(())
    }

    /// Moves on to the workbook that a zip archive is, or to the member that holds the content.
    #[cfg(feature = "zip")]
    fn enter_archive(&mut self) -> Result<()> {
        use crate::archive::Archive;

        let mut archive = Archive::open(self)?;
        if !archive.is_workbook() {
            archive.extract(self)?;
            self.identify()?;
            if self.kind != FileKind::Zip {
                return Ok(());
            }
            if !Archive::open(self)?.is_workbook() {
                return Err(self.error("the archive holds another archive", "unpack it first"));
            }
        }
        self.kind = FileKind::Xlsx;
        Ok(())
    }

    #[cfg(not(feature = "zip"))]
    fn enter_archive(&mut self) -> Result<()> {
        Err(self.lacks_feature("`shapefile` or `xlsx`"))
    }

    /// A temporary folder that lasts as long as this input.
    pub fn new_folder(&mut self) -> Result<PathBuf> {
        let draft = ScratchFolder::new(&std::env::temp_dir(), "pipe").map_err(|error| self.cannot_copy(&error))?;
        let folder = draft.path().to_owned();
        self.copies.push(Arc::new(draft));
        Ok(folder)
    }

    /// Writes up to `most_bytes` to a new file, and refuses more.
    pub fn copy(&self, mut from: impl Read, to: &Path, most_bytes: u64) -> Result<()> {
        let mut file = File::create_new(to).map_err(|error| self.cannot_copy(&error))?;
        let mut buffer = vec![0; 1 << 16];
        let mut copied = 0;
        loop {
            let length = match from.read(&mut buffer) {
                Ok(0) => return Ok(()),
                Ok(length) => length,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                Err(error) => return Err(InputError::from_io(&self.name, None, error)),
            };
            copied += length as u64;
            if copied > most_bytes {
                return Err(Limit::Unpacking.error(&self.name, FilePosition::File));
            }
            file.write_all(&buffer[..length]).map_err(|error| self.cannot_copy(&error))?;
        }
    }

    fn cannot_copy(&self, error: &io::Error) -> InputError {
        let remedy = "give a plain, unpacked file, or set TMPDIR to a folder with room";
        self.error(format!("cannot be copied to a temporary file: {error}"), remedy)
    }

    /// An error in the file as a whole.
    pub fn error(&self, problem: impl Into<String>, remedy: impl Into<String>) -> InputError {
        InputError::new(&self.name, None, problem, remedy)
    }

    /// The refusal of a format that was not compiled in.
    #[cfg(not(all(feature = "geopackage", feature = "parquet", feature = "shapefile", feature = "xlsx")))]
    pub fn lacks_feature(&self, feature: &str) -> InputError {
        let remedy = format!("build silcdb with the cargo feature {feature}, or convert the file to CSV or GeoJSON");
        self.error(format!("this build does not read {} files", self.kind.name()), remedy)
    }

    /// Puts the user's name for the file into an error that names a copy of it.
    pub fn blame(&self, error: InputError) -> InputError {
        let is_in_copy = self.copies.iter().any(|copy| error.path().starts_with(copy.path()));
        if is_in_copy { error.in_file(&self.name) } else { error }
    }
}

/// The file beside `path` that has another extension, in either letter case.
pub fn sibling(path: &Path, extension: &str) -> Option<PathBuf> {
    let spellings = [extension.to_owned(), extension.to_uppercase()];
    spellings.into_iter().map(|extension| path.with_extension(extension)).find(|sibling| sibling.is_file())
}

/// The `.shp` file, if `path` is another part of a Shapefile.
fn main_file_of_shapefile(path: &Path) -> Option<PathBuf> {
    let extension = path.extension()?.to_ascii_lowercase();
    if extension == "shx" || extension == "dbf" { sibling(path, "shp") } else { None }
}
