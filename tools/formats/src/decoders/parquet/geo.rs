//! Which column of a Parquet file holds the geometries of a map, by GeoParquet's metadata or by its own type.

use std::collections::HashMap;

use parquet::basic::LogicalType;
use parquet::file::metadata::FileMetaData;
use serde::Deserialize;
use serde_json::value::RawValue;

use crate::error::{FilePosition, InputError, Result, excerpt};
use crate::geometry::Crs;
use crate::input::Input;

#[derive(Clone, Copy)]
pub struct GeometryColumn {
    pub column: usize,
    pub crs: Option<Crs>,
}

#[derive(Deserialize)]
struct GeoMetadata<'a> {
    primary_column: String,
    #[serde(borrow)]
    columns: HashMap<String, HashMap<String, &'a RawValue>>,
}

pub fn geometry_column(input: &Input, metadata: &FileMetaData) -> Result<Option<GeometryColumn>> {
    let columns = metadata.schema_descr().columns();
    let mut entries = metadata.key_value_metadata().into_iter().flatten();
    let Some(geo) = entries.find(|entry| entry.key == "geo").and_then(|entry| entry.value.as_deref()) else {
        let typed = columns.iter().enumerate().find_map(|(column, descriptor)| {
            let crs = match descriptor.logical_type_ref()? {
                LogicalType::Geometry(geometry) => geometry.crs.as_deref(),
                LogicalType::Geography(geography) => geography.crs.as_deref(),
                _ => return None,
            };
            Some(GeometryColumn { column, crs: crs_of(crs) })
        });
        return Ok(typed);
    };
    let geo: GeoMetadata<'_> =
        serde_json::from_str(geo).map_err(|error| InputError::damaged(&input.name, FilePosition::File, error))?;
    let member = |name: &str| Some(geo.columns.get(&geo.primary_column)?.get(name)?.get().trim_matches('"'));
    if let Some(encoding) = member("encoding").filter(|encoding| !encoding.eq_ignore_ascii_case("WKB")) {
        let problem = format!("the geometries are in GeoArrow's encoding {}", excerpt(encoding));
        return Err(input.error(problem, "write the file again with the encoding WKB"));
    }
    // The metadata outlives a column that has been dropped or renamed.
    let column = columns.iter().position(|column| column.path().parts() == [geo.primary_column.as_str()]);
    Ok(column.map(|column| GeometryColumn { column, crs: crs_of(member("crs")) }))
}

/// In both standards, a column that says nothing is in longitude and latitude. One that says `null` is unknown.
fn crs_of(declared: Option<&str>) -> Option<Crs> {
    declared.map_or(Some(Crs::Geographic), |declared| Crs::of_definition(declared).or_else(|| Crs::of_name(declared)))
}
