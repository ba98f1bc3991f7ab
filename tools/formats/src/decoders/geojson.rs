//! GeoJSON as a table: one pass to learn which properties there are, and one to read them.

use rustc_hash::FxHashMap;

use super::{Layer, Layout, Sink, Survey};
use crate::error::Result;
use crate::geojson;
use crate::input::{Content, Input};
use crate::limits::{Limit, MAX_COLUMNS, MAX_RECORD_BYTES};
use crate::source::Encoding;
use crate::table::{Record, fold};

/// The properties of a file, in the order in which it first has them. Spellings of one name share a column.
#[derive(Default)]
struct Schema {
    names: Vec<String>,
    by_spelling: FxHashMap<String, usize>,
    by_folded_name: FxHashMap<String, usize>,
    name_bytes: usize,
}

impl Schema {
    fn column(&mut self, name: &str) -> usize {
        if let Some(&column) = self.by_spelling.get(name) {
            return column;
        }
        let column = *self.by_folded_name.entry(fold(name)).or_insert(self.names.len());
        if column == self.names.len() {
            self.names.push(name.to_owned());
        }
        self.by_spelling.insert(name.to_owned(), column);
        self.name_bytes += name.len();
        column
    }

    fn is_too_large(&self) -> bool {
        self.by_spelling.len() > MAX_COLUMNS || self.name_bytes > MAX_RECORD_BYTES
    }
}

pub fn decode(input: &Input, encoding: Option<&'static Encoding>, sink: &mut Sink<'_>) -> Result<()> {
    // Roads are the lines alone, and the points among them may have any number of other properties.
    let has_columns =
        |feature: &geojson::Feature| input.content != Content::Roads || !feature.geometry.lines.is_empty();
    let mut schema = Schema::default();
    let mut survey = Survey::default();
    let crs = geojson::read(&input.path, encoding, |mut feature| {
        list_id(&mut feature);
        let properties = feature.properties.iter().filter(|_| has_columns(&feature));
        let columns: Vec<_> = properties.map(|(name, _)| schema.column(name)).collect();
        survey.add(&feature.geometry, columns.into_iter());
        if schema.is_too_large() { Err(Limit::Columns.error(&input.name, feature.place)) } else { Ok(()) }
    })?;
    let layer = Layer { crs, survey: Some(survey) };
    sink.layout(Layout { columns: Some(schema.names.clone()), layer: Some(layer), notes: Vec::new() })?;

    geojson::read(&input.path, encoding, |mut feature| {
        list_id(&mut feature);
        let mut cells = Vec::new();
        for (name, value) in feature.properties.iter().filter(|_| has_columns(&feature)) {
            let Some(&column) = schema.by_spelling.get(name) else { continue };
            cells.resize(cells.len().max(column + 1), "");
            cells[column] = value;
        }
        let mut record = Record::at(feature.place);
        cells.into_iter().for_each(|cell| record.push_text(cell));
        record.geometry = feature.geometry;
        sink.record(record)
    })?;
    Ok(())
}

/// Makes a feature's own id its property `id`, unless it has one.
fn list_id(feature: &mut geojson::Feature) {
    let has_id = feature.properties.iter().any(|(name, _)| name.eq_ignore_ascii_case("id"));
    if let Some(id) = feature.id.take().filter(|_| !has_id) {
        feature.properties.push(("id".to_owned(), id));
    }
}
