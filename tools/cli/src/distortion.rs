//! The distortion of a network, as `info` shows it.

use serde_json::{Value, json};
use silcdb::{Coordinates, Distortion, DistortionBand, Extreme, Info};

/// To five figures.
fn figures(value: f64) -> String {
    let decimals = if value > 0.0 { (4.0 - value.log10().floor()).max(0.0) as usize } else { 0 };
    format!("{value:.decimals$}")
}

fn extreme(found: Extreme) -> String {
    if found.is_exact() {
        format!("{} (exact)", figures(found.attained))
    } else {
        format!("{} (a bound; a pair has {})", figures(found.bound), figures(found.attained))
    }
}

pub fn describe(distortion: &Distortion, info: &Info) -> Vec<(String, String)> {
    let unit = if info.coordinates == Some(Coordinates::LonLat) { " m" } else { "" };
    let Some(DistortionBand { least, greatest, .. }) = distortion.overall() else {
        return vec![("distortion".to_owned(), "no two positions lie in one strong component".to_owned())];
    };
    let about = format!(
        "distance over straight line{}, within strong components",
        if unit.is_empty() { "" } else { " in metres" }
    );
    let overall = [("distortion", about), ("γL", extreme(least)), ("γH", extreme(greatest))];
    let bands = distortion.spectrum().iter().map(|band| {
        (
            format!("lines of {} to {}{unit}", band.lines[0], band.lines[1]),
            format!("from {} to {}", extreme(band.least), extreme(band.greatest)),
        )
    });
    overall.into_iter().map(|(name, text)| (name.to_owned(), text)).chain(bands).collect()
}

pub fn to_json(distortion: &Distortion) -> Value {
    let extreme =
        |found: Extreme| json!({ "bound": found.bound, "attained": found.attained, "exact": found.is_exact() });
    let band = |band: &DistortionBand| {
        let least = extreme(band.least);
        let greatest = extreme(band.greatest);
        json!({ "lines": band.lines, "gamma_l": least, "gamma_h": greatest })
    };
    let mut json = distortion.overall().as_ref().map_or(json!({}), band);
    json["spectrum"] = distortion.spectrum().iter().map(band).collect();
    json
}
