//! Zip archives: which member is meant, and taking it out within the limit on unpacking.

use std::ffi::OsStr;
use std::fs::File;
use std::io::{BufReader, Read};
use std::path::{Path, PathBuf};

use zip::{CompressionMethod, ZipArchive};

use crate::decoders::choice::{self, Candidate};
use crate::error::{FilePosition, InputError, Result};
use crate::input::Input;
use crate::limits::{self, Limit};

/// The files that go with a `.shp` file.
const SHAPEFILE_PARTS: [&str; 5] = ["shp", "shx", "dbf", "prj", "cpg"];
/// The extensions of members that may hold data.
const DATA_EXTENSIONS: [&str; 23] = [
    "shp",
    "gpkg",
    "parquet",
    "geoparquet",
    "xlsx",
    "csv",
    "tsv",
    "txt",
    "geojson",
    "geojsonl",
    "json",
    "graphml",
    "osm",
    "pbf",
    "gr",
    "co",
    "cedge",
    "cnode",
    "tntp",
    "edgelist",
    "edges",
    "gz",
    "bz2",
];

pub struct Archive {
    name: PathBuf,
    zip: ZipArchive<BufReader<File>>,
    /// The name of each member, in the archive's order.
    members: Vec<String>,
    /// What all that is read from it may still unpack to.
    allowance: u64,
}

fn extension(member: &str) -> String {
    Path::new(member).extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

/// Whether a member may hold data, as opposed to documentation or what macOS adds.
fn is_data(member: &str) -> bool {
    let file_name = member.rsplit('/').next().unwrap_or_default().to_lowercase();
    let is_about_data = [".", "readme", "license", "licence"].iter().any(|start| file_name.starts_with(start));
    !is_about_data && DATA_EXTENSIONS.contains(&extension(member).as_str())
}

impl Archive {
    pub fn open(input: &Input) -> Result<Self> {
        let failed = |error| InputError::from_io(&input.name, None, error);
        let damaged = |error| InputError::damaged(&input.name, FilePosition::File, error);
        let file = File::open(&input.path).map_err(failed)?;
        let allowance = limits::most_unpacked(file.metadata().map_err(failed)?.len());
        let zip = ZipArchive::new(BufReader::new(file)).map_err(damaged)?;
        let members = zip.file_names().map(|name| name.map(String::from)).collect::<Result<_, _>>().map_err(damaged)?;
        Ok(Self { name: input.name.clone(), zip, members, allowance })
    }

    #[cfg(feature = "xlsx")]
    pub fn members(&self) -> &[String] {
        &self.members
    }

    pub fn is_workbook(&self) -> bool {
        self.members.iter().any(|member| member.replace('\\', "/").eq_ignore_ascii_case("xl/workbook.xml"))
    }

    /// Opens a member, and gives the size that it declares. At most one byte more is read, which shows a false size.
    pub fn read(&mut self, index: usize) -> Result<(std::io::Take<impl Read>, u64)> {
        let member = self.zip.by_index(index).map_err(|error| {
            let remedy = "unpack it with another tool, or copy or download it again";
            InputError::new(&self.name, None, format!("a member cannot be unpacked: {error}"), remedy)
        })?;
        if ![CompressionMethod::STORE, CompressionMethod::DEFLATE, CompressionMethod::DEFLATE64]
            .contains(&member.compression())
        {
            let problem = "a member is compressed by another method than Deflate";
            return Err(InputError::new(&self.name, None, problem, "unpack the archive with another tool"));
        }
        let size = member.size();
        let remaining = self.allowance.checked_sub(size);
        self.allowance = remaining.ok_or_else(|| Limit::Unpacking.error(&self.name, FilePosition::File))?;
        Ok((member.take(size + 1), size))
    }

    /// Unpacks the member that `input` is after, and makes it the input.
    pub fn extract(&mut self, input: &mut Input) -> Result<()> {
        let chosen = self.choose(input)?;
        let member = self.members[chosen].clone();
        // Members are written under names of our own, so that none can lead out of the folder.
        let folder = input.new_folder()?;
        let copy = |member: &str| folder.join("input").with_extension(extension(member));
        let mut parts = vec![chosen];
        if extension(&member) == "shp" {
            parts = SHAPEFILE_PARTS.iter().filter_map(|part| self.find_sibling(&member, part)).collect();
        }
        for part in parts {
            let path = copy(&self.members[part]);
            let (contents, size) = self.read(part)?;
            input.copy(contents, &path, size)?;
        }
        input.path = copy(&member);
        input.name = PathBuf::from(format!("{}/{}", input.name.display(), crate::error::shortened(member)));
        Ok(())
    }

    fn find_sibling(&self, member: &str, wanted: &str) -> Option<usize> {
        let stem = |member: &str| Path::new(member).with_extension("").into_os_string();
        let find = |is_alike: fn(&OsStr, &OsStr) -> bool| {
            self.members.iter().position(|other| extension(other) == wanted && is_alike(&stem(other), &stem(member)))
        };
        // On Windows, where most of these archives are made, `Roads.shp` goes with `roads.dbf`.
        find(|first, second| first == second).or_else(|| find(|first, second| first.eq_ignore_ascii_case(second)))
    }

    fn choose(&mut self, input: &mut Input) -> Result<usize> {
        let mut indexes: Vec<usize> = (0..self.members.len()).filter(|&index| is_data(&self.members[index])).collect();
        if self.members.len() == 1 {
            indexes = vec![0];
        }
        // Beside a Shapefile, any other file describes it.
        let is_shapefile = |index: &usize| extension(&self.members[*index]) == "shp";
        if input.layer.is_none() && indexes.iter().any(is_shapefile) {
            indexes.retain(is_shapefile);
        }
        if indexes.is_empty() {
            let remedy = "save a spreadsheet as xlsx or CSV, or unpack the archive and name a file";
            return Err(input.error("the archive holds no file in a format that is read", remedy));
        }
        // The only member may have layers of its own, which the user's choice is then about.
        if let [only] = indexes[..]
            && ["gpkg", "xlsx"].contains(&extension(&self.members[only]).as_str())
        {
            return Ok(only);
        }
        let mut candidates = Vec::new();
        for &index in &indexes {
            let has_lines = self.has_lines(index);
            candidates.push(Candidate { name: self.members[index].clone(), has_lines });
        }
        let chosen = choice::choose(input, "file", &candidates)?;
        input.notes.push(choice::report(input, "file", &candidates, chosen));
        input.layer = None;
        Ok(indexes[chosen])
    }

    /// Whether a member holds lines, if it is a Shapefile, whose header says.
    fn has_lines(&mut self, index: usize) -> Option<bool> {
        const SHAPE_TYPE_OFFSET: usize = 32;
        const POLYLINE_TYPES: [u8; 3] = [3, 13, 23];
        if extension(&self.members[index]) != "shp" {
            return None;
        }
        let mut header = [0; SHAPE_TYPE_OFFSET + 1];
        let is_read = self.zip.by_index(index).is_ok_and(|mut member| member.read_exact(&mut header).is_ok());
        is_read.then(|| POLYLINE_TYPES.contains(&header[SHAPE_TYPE_OFFSET]))
    }
}
