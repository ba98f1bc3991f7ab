//! The readers of binary formats, on files that the tests write.

mod archives;
mod geopackage;
mod parquet;
mod shapefile;
mod xlsx;

use std::io::{Cursor, Write};
use std::path::PathBuf;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use silcdb::{Database, Info, Key, MemoryBackend, Object, Options};
use silcdb_formats::Result;
use silcdb_formats::locations::LocationSyntax;
use silcdb_formats::network::{self, ImportOptions};
use silcdb_formats::objects::ObjectFile;
use silcdb_formats::table::{Table, TableOptions};
use zip::write::{SimpleFileOptions, ZipWriter};

const WGS_84: &str = r#"GEOGCS["GCS_WGS_1984",DATUM["D_WGS_1984",SPHEROID["WGS_1984",6378137.0,298.257223563]]]"#;
const UTM: &str = r#"PROJCS["WGS_1984_UTM_Zone_33N",GEOGCS["GCS_WGS_1984"],PROJECTION["Transverse_Mercator"]]"#;
/// A degree of the equator, in metres.
const DEGREE: f64 = 111_195.0;

/// Names of files, each with its contents.
type Members = Vec<(String, Vec<u8>)>;

struct File {
    path: PathBuf,
    folder: tempfile::TempDir,
}

impl File {
    /// A file whose name says nothing of its format.
    fn new(contents: impl AsRef<[u8]>) -> Self {
        Self::first_of(&[("input".to_owned(), contents.as_ref().to_vec())])
    }

    /// The first of several files in one folder.
    fn first_of(members: &[(String, Vec<u8>)]) -> Self {
        let folder = tempfile::tempdir().unwrap();
        members.iter().for_each(|(name, contents)| std::fs::write(folder.path().join(name), contents).unwrap());
        Self { path: folder.path().join(&members[0].0), folder }
    }

    fn bytes(&self) -> Vec<u8> {
        std::fs::read(&self.path).unwrap()
    }

    #[track_caller]
    fn network(&self, options: &ImportOptions) -> Network {
        let imported = network::read(&self.path, options).unwrap();
        let database = Options::new().create_backend(MemoryBackend::default(), imported.network).unwrap();
        Network { info: database.snapshot().info().unwrap(), database, notes: imported.notes.join("\n") }
    }

    /// The objects, for the network in a CSV file.
    fn objects(&self, roads: &str) -> Result<Vec<Object>> {
        let objects = ObjectFile::open(&self.path, &Default::default(), syntax(roads))?;
        objects.map(|found| Ok(found?.0)).collect()
    }

    /// The header and the rows, with `|` between their cells.
    fn rows(&self) -> Result<Vec<String>> {
        let mut table = Table::open(&self.path, &TableOptions::default(), &[])?;
        let width = table.columns().len();
        let mut rows = vec![table.columns().join("|")];
        while let Some(row) = table.next_row()? {
            rows.push((0..width).map(|column| row.text(column)).collect::<Vec<_>>().join("|"));
        }
        Ok(rows)
    }

    #[track_caller]
    fn assert_refused(&self, options: &ImportOptions, parts: &[&str]) {
        let message = network::read(&self.path, options).err().expect("a refusal").to_string();
        assert!(parts.iter().all(|part| message.contains(part)), "{message}");
    }
}

struct Network {
    database: Database,
    info: Info,
    notes: String,
}

impl Network {
    /// The distances there and back.
    #[track_caller]
    fn between(&self, a: impl Into<Key>, b: impl Into<Key>) -> [Option<f64>; 2] {
        let searcher = self.database.searcher();
        let [a, b] = [a.into(), b.into()];
        [searcher.distance(a.clone(), b.clone()).unwrap(), searcher.distance(b, a).unwrap()]
    }

    /// Each format writes these roads: 1 to 2 at 1.5 and back at 4, and 2 to 3 at 2.25, one way.
    #[track_caller]
    fn assert_is_the_usual(&self) {
        assert_eq!(self.between(1, 2), [Some(1.5), Some(4.0)]);
        assert_eq!(self.between(1, 3), [Some(3.75), None]);
    }

    #[track_caller]
    fn assert_spans_a_degree(&self) {
        let metres = self.between(1, 2)[0].unwrap();
        assert!((metres / DEGREE - 1.0).abs() < 1e-3, "{metres}");
    }

    #[track_caller]
    fn assert_noted(&self, sentence: &str) {
        assert!(self.notes.contains(sentence), "{}", self.notes);
    }
}

const USUAL_CSV: &str = "source,target,cost,reverse_cost\n1,2,1.5,4\n2,3,2.25,\n";
const IN_A_PLANE: &str = "source,target,x1,y1,x2,y2\n1,2,500000,5500000,500900,5500000\n";
const ON_THE_GLOBE: &str = "source,target,lon1,lat1,lon2,lat2\n1,2,10,50,10.01,50\n";

fn syntax(roads: &str) -> LocationSyntax {
    LocationSyntax::new(&File::new(roads).network(&plain()).info)
}

fn plain() -> ImportOptions {
    ImportOptions::default()
}

fn with_layer(name: &str) -> ImportOptions {
    ImportOptions { table: TableOptions { layer: Some(name.to_owned()), ..TableOptions::default() }, ..plain() }
}

fn member(name: &str, contents: impl AsRef<[u8]>) -> (String, Vec<u8>) {
    (name.to_owned(), contents.as_ref().to_vec())
}

fn zipped(members: &[(String, Vec<u8>)]) -> Vec<u8> {
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, contents) in members {
        zip.start_file(name, SimpleFileOptions::default().compression_level(Some(2))).unwrap();
        zip.write_all(contents).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

fn coordinates(points: &[[f64; 2]]) -> Vec<u8> {
    points.as_flattened().iter().flat_map(|value| value.to_le_bytes()).collect()
}

/// A point, or else a line, in well-known binary.
fn wkb(points: &[[f64; 2]]) -> Vec<u8> {
    match points {
        [_] => [&[1, 1, 0, 0, 0][..], &coordinates(points)].concat(),
        _ => [&[1, 2, 0, 0, 0][..], &(points.len() as u32).to_le_bytes(), &coordinates(points)].concat(),
    }
}

/// Damages a good file at random, and reads each result as `place` lays it down.
///
/// A file that is cut short must be refused or give its rows still. So must one with a changed byte if the format
/// `has_checksums`. Otherwise a changed byte may be a changed value, and reading only has to come to an end.
#[track_caller]
fn assert_survives_damage(good: &[u8], has_checksums: bool, place: impl Fn(&[u8]) -> File) {
    let rows = place(good).rows().unwrap();
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let mut refusals = 0;
    for trial in 0..200 {
        let mut bytes = good.to_vec();
        let offset = random.random_range(1..bytes.len());
        let is_cut = trial % 4 == 0;
        if is_cut {
            bytes.truncate(offset);
        } else {
            bytes[offset] = [0xFF, 0, bytes[offset] ^ 1 << random.random_range(0..8)][trial % 3];
        }
        let file = place(&bytes);
        match file.rows() {
            // Without its signature it is another kind of file.
            Ok(_) if offset < 16 => {}
            Ok(found) => assert!(found == rows || !(is_cut || has_checksums), "trial {trial}: {found:?}"),
            Err(error) => {
                assert!(error.path().starts_with(file.folder.path()), "{error}");
                refusals += 1;
            }
        }
    }
    assert!(refusals >= 25, "{refusals}");
}
