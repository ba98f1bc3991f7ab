//! Reads the values of `maxspeed`, in kilometres an hour.

use std::ops::RangeInclusive;

use super::Tags;

/// Anything else is a mistake.
pub const POSSIBLE: RangeInclusive<f64> = 1.0..=400.0;
pub const WALKING: f64 = 5.0;
/// Stands in for a motorway's limit, also where there is none.
const UNLIMITED: f64 = 130.0;
const MILE: f64 = 1.609_344;
const KNOT: f64 = 1.852;

/// The limit on a way in the direction that has this suffix, if one is mapped.
pub fn limit_of(tags: Tags<'_>, direction: &str) -> Option<f64> {
    [direction, "", ":type"].iter().find_map(|suffix| limit(tags.get_with("maxspeed", suffix)?))
}

/// The lowest of the limits in a value, or `None` if it states none, like `signals`.
fn limit(value: &str) -> Option<f64> {
    value.to_ascii_lowercase().split([';', '|']).filter_map(|part| single(part.trim())).reduce(f64::min)
}

fn single(value: &str) -> Option<f64> {
    match (value, value.split_once(':')) {
        ("none", _) => Some(UNLIMITED),
        ("walk", _) => Some(WALKING),
        (_, Some((country, zone))) => implied(country, zone),
        _ => with_unit(value),
    }
}

/// A speed with its unit, which is km/h if it has none.
pub fn with_unit(value: &str) -> Option<f64> {
    let (digits, unit) = value.split_at(value.find(char::is_alphabetic).unwrap_or(value.len()));
    let factor = match unit {
        "" | "km/h" | "kmh" | "kph" => 1.0,
        "mph" => MILE,
        "knots" | "kn" => KNOT,
        _ => return None,
    };
    digits.trim().parse().ok().map(|speed: f64| speed * factor).filter(|speed| POSSIBLE.contains(speed))
}

/// The limit in a kind of zone: the commonest one, except in a few countries.
fn implied(country: &str, zone: &str) -> Option<f64> {
    let is_british = matches!(country, "gb" | "uk");
    if let Some(speed) = with_unit(zone.trim_start_matches("zone").trim_start_matches(':')) {
        return Some(if is_british && !zone.ends_with("mph") { speed * MILE } else { speed });
    }
    Some(match (country, zone) {
        (_, "nsl_restricted" | "urban") if is_british => 30.0 * MILE,
        (_, "nsl_single" | "rural") if is_british => 60.0 * MILE,
        (_, "nsl_dual" | "motorway") if is_british => 70.0 * MILE,
        ("ru" | "by", "urban") => 60.0,
        (_, "urban") => 50.0,
        ("at" | "de", "rural") => 100.0,
        ("ch" | "dk" | "fi" | "fr" | "nl" | "no", "rural") => 80.0,
        (_, "rural") => 90.0,
        (_, "trunk" | "expressway" | "motorroad") => 100.0,
        ("ru" | "by", "motorway") => 110.0,
        ("be" | "ch" | "es" | "pt", "motorway") => 120.0,
        (_, "motorway") => UNLIMITED,
        (_, "bicycle_road") => 30.0,
        (_, "living_street") => 10.0,
        (_, "walk") => WALKING,
        _ => return None,
    })
}
