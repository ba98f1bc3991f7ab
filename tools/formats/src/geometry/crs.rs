//! What a file declares about its coordinates. Nothing is reprojected, so only the kind of system matters.

use silcdb::Coordinates;

/// The EPSG codes of WGS 84 and of its nearest relatives: ETRS89, NAD83, GDA94, GDA2020, SIRGAS 2000 and CGCS2000.
const GEOGRAPHIC_CODES: [&str; 7] = ["4326", "4258", "4269", "4283", "7844", "4674", "4490"];
const MERCATOR_CODES: [&str; 3] = ["3857", "900913", "3395"];

/// A kind of coordinate reference system.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Crs {
    /// Longitude and latitude.
    Geographic,
    /// A plane in which lengths are close to those on the ground.
    Projected,
    /// The plane of web maps, which stretches every length by the secant of its latitude.
    Mercator,
}

impl Crs {
    /// From a definition in well-known text, as in a `.prj` file, or in PROJJSON, if it says.
    pub fn of_definition(definition: &str) -> Option<Self> {
        let definition = definition.to_ascii_uppercase().replace([' ', '_', '-'], "");
        let has_any = |words: &[&str]| words.iter().any(|word| definition.contains(word));
        // A projected system names the geographic one that it is based on, so it is looked for first.
        if has_any(&["PROJCS[", "PROJCRS[", "PROJECTEDCRS", "LOCALCS[", "ENGCRS[", "ENGINEERINGCRS"]) {
            let is_mercator = has_any(&["MERCATOR"]) && !has_any(&["TRANSVERSE", "OBLIQUE"]);
            return Some(if is_mercator { Self::Mercator } else { Self::Projected });
        }
        has_any(&["GEOGCS[", "GEOGCRS[", "GEOGRAPHICCRS"]).then_some(Self::Geographic)
    }

    /// From a name such as `EPSG:4326` or `urn:ogc:def:crs:OGC:1.3:CRS84`, if it is one of the few that are known.
    pub fn of_name(name: &str) -> Option<Self> {
        let code = name.rsplit([':', '/', '=']).next()?.trim();
        if code.eq_ignore_ascii_case("CRS84") || GEOGRAPHIC_CODES.contains(&code) {
            return Some(Self::Geographic);
        }
        MERCATOR_CODES.contains(&code).then_some(Self::Mercator)
    }

    /// What its positions mean.
    pub fn coordinates(self) -> Coordinates {
        match self {
            Self::Geographic => Coordinates::LonLat,
            Self::Projected | Self::Mercator => Coordinates::Planar,
        }
    }
}
