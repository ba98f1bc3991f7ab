//! GeoJSON: a `FeatureCollection`, or features one after another, as in GeoJSON Lines and text sequences.
//!
//! One feature is held at a time, and numbers in ids and properties keep their spelling.

pub(crate) mod geometry;
pub(crate) mod stream;

use std::path::Path;

use crate::feature::Feature;
use crate::{InputError, Result};

/// Every feature of a file as a place. A line or an area is represented by a point on it.
///
/// The id is the feature's own, or else its `id` property, which is then no attribute. Null properties are left out,
/// and nested ones are kept as JSON. A feature without a position is an error.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("shop.geojson");
/// let text = r#"{"type": "Feature", "id": 7, "geometry": {"type": "Point", "coordinates": [14.5, 35.9]}}"#;
/// std::fs::write(&path, text)?;
///
/// let places = silcdb_formats::geojson::places(&path, None)?;
/// assert_eq!((places[0].id.as_deref(), places[0].point), (Some("7"), [14.5, 35.9]));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn places(path: &Path, encoding: Option<&'static crate::source::Encoding>) -> Result<Vec<Feature>> {
    let mut places = Vec::new();
    stream::read(path, encoding, |stream::Record { id, geometry, mut properties, line }| {
        let nowhere = || InputError::new(path, Some(line), "the feature has no position", "give it one, or remove it");
        let point = geometry.representative().ok_or_else(nowhere)?;
        let id = id.or_else(|| {
            let index = properties.iter().position(|(name, _)| name.eq_ignore_ascii_case("id"))?;
            Some(properties.remove(index).1)
        });
        places.push(Feature { id, point, attributes: properties, line: Some(line) });
        Ok(())
    })?;
    Ok(places)
}
