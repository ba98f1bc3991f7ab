//! The lines of a GeoJSON file: one pass to learn which properties they have, and one to read them.

use std::path::Path;

use rustc_hash::FxHashMap;
use silcdb::Coordinates;

use super::assembly::{Assembly, Edge, Vertices};
use super::fields::{ENDS, Fields, Header, Values};
use super::linework::Linework;
use super::weights::{LENGTHS, TIMES, Weighing, lists_osmnx_arcs};
use super::{ImportOptions, Imported};
use crate::geojson::{geometry::Line, stream};
use crate::table::fold;
use crate::{FileKind, InputError, Result};

/// More names of properties than this are no schema.
const MAX_PROPERTIES: usize = 10_000;

/// What the first pass finds.
#[derive(Default)]
struct Survey {
    /// Each property, with the number of lines that have it.
    properties: FxHashMap<String, u64>,
    lines: u64,
    others: u64,
    is_off_globe: bool,
}

impl Survey {
    fn new(path: &Path, options: &ImportOptions) -> Result<Self> {
        let mut survey = Self::default();
        stream::read(path, options.table.encoding, |record| {
            if record.geometry.lines.is_empty() {
                survey.others += 1;
                return Ok(());
            }
            survey.lines += 1;
            survey.is_off_globe |= record.geometry.lines.iter().flatten().any(|&at| !Coordinates::LonLat.allows(at));
            for (name, _) in record.properties {
                *survey.properties.entry(name).or_default() += 1;
            }
            if survey.properties.len() > MAX_PROPERTIES {
                let problem = format!("the lines have more than {MAX_PROPERTIES} different properties");
                return Err(InputError::new(path, Some(record.line), problem, "export only those that are needed"));
            }
            Ok(())
        })?;
        Ok(survey)
    }

    /// The properties to go by. Maps tag the odd line with a `length` or a `source`, so those count only if every
    /// line has them or the user names them.
    fn names(&self, options: &ImportOptions) -> Vec<String> {
        let incidental: Vec<_> = [LENGTHS, TIMES, ENDS.as_flattened()].concat().into_iter().map(fold).collect();
        let names = &options.columns;
        let named = [&names.source, &names.target, &names.weight, &names.reverse_weight];
        let named: Vec<_> = named.into_iter().flatten().map(|name| fold(name)).collect();
        let kept = self.properties.iter().filter(|&(name, &count)| {
            count >= self.lines || named.contains(&fold(name)) || !incidental.contains(&fold(name))
        });
        let mut kept: Vec<_> = kept.map(|(name, _)| name.clone()).collect();
        kept.sort_unstable();
        kept
    }
}

pub(super) fn read(path: &Path, options: &ImportOptions) -> Result<Imported> {
    let survey = Survey::new(path, options)?;
    if survey.lines == 0 {
        let remedy = "give the roads as LineString or MultiLineString features";
        return Err(InputError::new(path, None, "the file holds no lines", remedy));
    }
    let names = survey.names(options);
    let header = Header::new(path, &names);
    let ends = header.pair([&options.columns.source, &options.columns.target], ENDS)?;
    let weighing = Weighing::new(&header, options, lists_osmnx_arcs(&header))?;
    // Spellings of one name share a field.
    let fields: FxHashMap<_, _> = names.iter().filter_map(|name| Some((name, header.find(&[name])?))).collect();

    let mut imported = Imported::new(FileKind::GeoJson, options);
    let detected = if survey.is_off_globe { Coordinates::Planar } else { Coordinates::LonLat };
    let coordinates = options.coordinates.unwrap_or(detected);
    imported.network.coordinates(coordinates);
    weighing.report(&header, true, &mut imported);
    imported.note_count("Features skipped for not being lines", survey.others);

    let each_line = |visit: &mut dyn FnMut(Vec<Line>, &Values<'_>) -> Result<()>| {
        stream::read(path, options.table.encoding, |stream::Record { geometry, properties, line, .. }| {
            let mut values = vec![String::new(); names.len()];
            for (name, value) in properties {
                fields.get(&name).into_iter().for_each(|&field| values[field].clone_from(&value));
            }
            if geometry.lines.is_empty() {
                Ok(())
            } else {
                visit(geometry.lines, &Values { header: &header, values, line })
            }
        })
    };
    let Some([source, target]) = ends else {
        let mut linework = Linework::new(imported);
        each_line(&mut |parts, values| {
            linework.add(&parts, weighing.read(&header, values, true)?, values.line);
            Ok(())
        })?;
        return linework.finish(path, coordinates);
    };
    imported.notes.push(format!("Lines lead from {} to {}.", header.name(source), header.name(target)));
    let mut assembly = Assembly::new(path, imported, Vertices::AtCourseEnds);
    each_line(&mut |parts, values| {
        let ends = [values.key(&header, source)?, values.key(&header, target)?];
        let weights = weighing.read(&header, values, true)?;
        assembly.add(Edge { ends, weights, course: parts.concat(), line: values.line })
    })?;
    assembly.finish()
}
