//! Networks, objects and changes of roads from the files that the command line reads.

use std::path::{Path, PathBuf};

use silcdb::{Coordinates, Database, Destination, Edit, Info, KeepObjects, KeyType};
use silcdb_formats::locations::LocationSyntax;
use silcdb_formats::network::{self, ColumnNames, ImportOptions, Imported, Measure, Profile};
use silcdb_formats::objects::{ObjectFile, ObjectOptions};
use silcdb_formats::road_changes::ChangeFile;
use silcdb_formats::source::Encoding;
use silcdb_formats::table::TableOptions;
use silcdb_formats::{FilePosition, InputError};

use crate::{Error, Result, Settings, sizes};

/// The readers name flags of the command line, such as `--weight-column`. Here that is the setting `weight_column`.
fn without_flags(text: &str) -> String {
    let respell = |word: &str| match word.strip_prefix("--").filter(|name| name.starts_with(char::is_alphabetic)) {
        Some(name) => name.replace('-', "_"),
        None => word.to_owned(),
    };
    text.split(' ').map(respell).collect::<Vec<_>>().join(" ")
}

impl From<InputError> for Error {
    fn from(error: InputError) -> Self {
        // Any other problem may quote the user's own text.
        let problem =
            if error.problem().starts_with("--") { without_flags(error.problem()) } else { error.problem().to_owned() };
        Self::Input(InputError::new(error.path(), error.place(), problem, without_flags(error.remedy())).to_string())
    }
}

/// Names the row that the library has refused, unless the fault is not the row's.
fn blame(error: silcdb::Error, path: &Path, place: FilePosition) -> Error {
    match error {
        silcdb::Error::Storage(_) | silcdb::Error::EditFailed => error.into(),
        _ => InputError::refused(path, place, error.to_string()).into(),
    }
}

fn table_options(settings: &mut Settings) -> Result<TableOptions> {
    let encoding =
        |name: &str| Encoding::for_label_no_replacement(name.as_bytes()).ok_or("name an encoding such as windows-1252");
    Ok(TableOptions {
        encoding: settings.parse("encoding", encoding)?,
        delimiter: settings.parse("delimiter", |text| text.parse().map_err(|_| "give one character"))?,
        decimal: settings.parse("decimal", str::parse)?,
        layer: settings.text("layer"),
    })
}

/// The making of a database from a network file, in two steps. Only the second changes anything.
pub struct Import {
    destination: Destination,
    imported: Imported,
}

impl Import {
    /// Takes the place of the database, and reads the network. The settings are those of the command `import`.
    pub fn read(database: &Path, file: &Path, mut settings: Settings) -> Result<Self> {
        let creating = settings.for_creating()?;
        let options = import_options(&mut settings)?;
        let decimals = settings.number("decimals")?;
        let cell_expansion = settings.number("cell_expansion")?;
        let keeps_objects = settings.switch("keep_objects")?;
        let placing = settings.for_placing()?;
        settings.finish()?;
        let inputs = [&options.nodes, &options.turns, &options.overrides].into_iter().flat_map(Option::as_deref);
        if let Ok(target) = database.canonicalize()
            && inputs.chain([file]).any(|input| input.canonicalize().is_ok_and(|input| input == target))
        {
            return Err(Error::Input(format!("{} is an input; give the database another name", database.display())));
        }

        let mut destination = creating.destination(database)?;
        if keeps_objects {
            let how = KeepObjects::new().largest_component(placing.largest_component == Some(true));
            destination = destination.keep_objects(placing.max_snap.into_iter().fold(how, KeepObjects::max_snap))?;
        }
        let mut imported = network::read(file, &options)?;
        if let Some(factor) = cell_expansion {
            imported.network.cell_expansion(factor).map_err(silcdb::Error::from)?;
        }
        if let Some(decimals) = decimals {
            imported.network.decimals(decimals);
        }
        Ok(Self { destination, imported })
    }

    /// Stores the network, and returns the database with what the reader has to say of the file.
    pub fn store(self) -> Result<(Database, Vec<String>)> {
        let Imported { network, notes, origins, .. } = self.imported;
        let database = self.destination.create(network).map_err(|error| match error {
            silcdb::Error::Network(reason) => origins.explain(&reason).into(),
            other => Error::from(other),
        })?;
        Ok((database, notes.iter().map(|note| without_flags(note)).collect()))
    }
}

fn import_options(settings: &mut Settings) -> Result<ImportOptions> {
    let road_attributes = settings.texts("road_attributes");
    Ok(ImportOptions {
        nodes: settings.text("nodes").map(PathBuf::from),
        nodes_layer: settings.text("nodes_layer"),
        undirected: settings.switch("undirected")?,
        directed: settings.switch("directed")?,
        direction_values: settings.parse("direction_values", str::parse)?,
        coordinates: settings
            .choice("coordinates", &[("lonlat", Coordinates::LonLat), ("planar", Coordinates::Planar)])?,
        profile: settings
            .choice("profile", &[("car", Profile::Car), ("bike", Profile::Bike), ("foot", Profile::Foot)])?,
        weight: settings.choice("weight", &[("length", Measure::Length), ("time", Measure::Time)])?,
        plain: settings.switch("plain")?,
        overrides: settings.text("overrides").map(PathBuf::from),
        turns: settings.text("turns").map(PathBuf::from),
        road_attributes: (!road_attributes.is_empty()).then_some(road_attributes),
        memory: settings.parse("memory", sizes::parse_bytes)?,
        columns: ColumnNames {
            source: settings.text("source_column"),
            target: settings.text("target_column"),
            weight: settings.text("weight_column"),
            reverse_weight: settings.text("reverse_weight_column"),
            direction: settings.text("direction_column"),
            road_id: settings.text("road_id_column"),
            id: settings.text("id_column"),
            x: settings.text("x_column"),
            y: settings.text("y_column"),
        },
        table: table_options(settings)?,
    })
    .and_then(refuse_contradictions)
}

/// The command line's parser refuses these itself.
fn refuse_contradictions(options: ImportOptions) -> Result<ImportOptions> {
    let ImportOptions { undirected, directed, weight, columns, .. } = &options;
    let pairs = [
        (*directed && *undirected, "directed and undirected"),
        (*directed && columns.reverse_weight.is_some(), "directed and reverse_weight_column"),
        (*undirected && columns.direction.is_some(), "undirected and direction_column"),
        (weight.is_some() && columns.weight.is_some(), "weight and weight_column"),
    ];
    match pairs.into_iter().find(|&(are_both_set, _)| are_both_set) {
        Some((_, names)) => Err(Error::Input(format!("{names} do not go together; leave one out"))),
        None => Ok(options),
    }
}

/// What became of the rows of a file.
#[derive(Debug, Default)]
pub struct Applied {
    /// The rows that changed something.
    pub rows: u64,
    /// What the user should know. Those that start with `warning:` say that not all is as the file has it.
    pub notes: Vec<String>,
}

/// Adds the objects of a file to a set. The settings are those of the command `objects add`.
///
/// `proceed` is asked before each row, and its error ends the work.
pub fn add_objects(
    edit: &mut Edit<'_>,
    info: &Info,
    set: &str,
    path: &Path,
    mut settings: Settings,
    proceed: &dyn Fn() -> Result<()>,
) -> Result<Applied> {
    let tag = |text: String| match text.split_once('=') {
        Some((key, value)) => (key.to_owned(), (value != "*").then(|| value.to_owned())),
        None => (text, None),
    };
    let key_type = settings.key_type()?;
    let has_text_keys = info.sets.iter().any(|known| known.name == set && known.has_text_keys);
    let options = ObjectOptions {
        table: table_options(&mut settings)?,
        id: settings.text("id_column"),
        number_rows: settings.switch("number_rows")?,
        keeps_float_keys: has_text_keys || key_type == Some(KeyType::Text),
        vertex: settings.text("vertex_column"),
        coordinates: match [settings.text("x_column"), settings.text("y_column")] {
            [Some(x), Some(y)] => Some([x, y]),
            [None, None] => None,
            _ => return Err(Error::Input("only one of x_column and y_column is given; give both".to_owned())),
        },
        tags: settings.texts("tag").into_iter().map(tag).collect(),
    };
    let replaces = settings.switch("replace")?;
    let skips = settings.switch("skip_unsnapped")?;
    settings.finish()?;
    edit.create_set(set)?;
    key_type.map(|key_type| edit.set_key_type(set, key_type)).transpose()?;

    let mut file = ObjectFile::open(path, &options, LocationSyntax::new(info))?;
    let mut applied = Applied::default();
    let mut skipped = 0u64;
    for row in &mut file {
        proceed()?;
        let (object, place) = match row {
            Err(error) if skips && error.lacks_position() => {
                skipped += 1;
                continue;
            }
            row => row?,
        };
        match if replaces { edit.replace(set, object) } else { edit.add(set, object) } {
            Ok(_) => applied.rows += 1,
            Err(silcdb::Error::TooFarFromRoads { .. }) if skips => skipped += 1,
            Err(error) => return Err(blame(error, path, place)),
        }
    }
    applied.notes.extend(file.notes().iter().map(|note| without_flags(note)));
    if skipped > 0 {
        applied
            .notes
            .push(format!("warning: objects without a position or too far from any road were skipped: {skipped}"));
    }
    Ok(applied)
}

/// Gives roads the weights in a file. The settings are those of reading a table, and `proceed` is as for objects.
pub fn update_roads(
    edit: &mut Edit<'_>,
    info: &Info,
    path: &Path,
    mut settings: Settings,
    proceed: &dyn Fn() -> Result<()>,
) -> Result<Applied> {
    let options = table_options(&mut settings)?;
    settings.finish()?;
    let mut applied = Applied::default();
    let mut rounded = 0u64;
    for row in ChangeFile::open(path, &options, LocationSyntax::new(info))? {
        proceed()?;
        let row = row?;
        rounded += u64::from(edit.update_road(row.change).map_err(|error| blame(error, path, row.place))?.is_rounded);
        applied.rows += 1;
    }
    if rounded > 0 {
        let decimals = info.decimals;
        applied.notes.push(format!(
            "warning: weights were rounded to the network's {decimals} decimal places, in {rounded} of the rows"
        ));
    }
    Ok(applied)
}
