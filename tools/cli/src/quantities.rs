//! Sizes, counts and distances, as users type and read them.

pub use silcdb_host::sizes::{parse_bytes, parse_cache};

pub fn parse_distance(text: &str) -> Result<f64, String> {
    match text.trim().parse() {
        Ok(distance) if distance >= 0.0 => Ok(distance),
        _ => Err("write a number, zero or more".to_owned()),
    }
}

pub fn parse_shard(text: &str) -> Result<[u32; 2], &'static str> {
    let numbers = text
        .split_once('/')
        .and_then(|(number, count)| Some([number.trim().parse().ok()?, count.trim().parse().ok()?]));
    numbers.filter(|[number, count]| number < count).ok_or("write I/N with I from 0 to N - 1, such as 0/8")
}

/// With commas between the thousands.
pub fn count(value: u64) -> String {
    indicatif::HumanCount(value).to_string()
}

/// A count with its noun, which is given in the singular and the plural.
pub fn counted(value: u64, one: &str, many: &str) -> String {
    format!("{} {}", count(value), if value == 1 { one } else { many })
}

/// To four figures or the whole unit, and in metres where positions are degrees.
pub fn snap_distance(distance: f64, info: &silcdb::Info) -> String {
    let decimals = if distance > 0.0 { (3.0 - distance.log10().floor()).clamp(0.0, 6.0) as usize } else { 0 };
    format!("{distance:.decimals$}{}", if info.coordinates == Some(silcdb::Coordinates::LonLat) { " m" } else { "" })
}

pub fn bytes(value: u64) -> String {
    indicatif::BinaryBytes(value).to_string()
}
