//! Whom a ferry carries, and how long it takes.

use super::profile::{Exclusion, admits};
use super::{Profile, Tags};

/// In km/h, for a ferry whose duration is not mapped. Those are mostly short crossings, on which waiting and boarding
/// take longer than the passage. OSRM's car profile assumes the same.
pub const SPEED: f64 = 5.0;
const LONGEST_SECONDS: f64 = 30.0 * 86_400.0;

/// Whether a way is the route of a ferry or of a train that carries cars.
pub fn is_ferry(tags: Tags<'_>) -> bool {
    tags.get("highway").is_none() && matches!(tags.get("route"), Some("ferry" | "shuttle_train"))
}

/// Whether it carries a traveller. `is_meant` says that the user has opened all ferries.
pub fn carries(profile: Profile, tags: Tags<'_>, is_meant: bool) -> Result<(), Exclusion> {
    let verdict = |key: &&str| admits(tags.get(key)?);
    // A mapper who admits people or bicycles and says nothing of cars has described a passenger boat.
    let is_for_passengers = || {
        let has_road_class = tags.get("ferry").is_some_and(|class| !matches!(class, "footway" | "path" | "cycleway"));
        !has_road_class
            && (tags.get("ferry").is_some() || ["foot", "bicycle"].iter().any(|key| verdict(key) == Some(true)))
    };
    match profile.keys().into_iter().flatten().find_map(verdict) {
        Some(true) => Ok(()),
        Some(false) => Err(Exclusion::Access),
        None if profile == Profile::Car && !is_meant && is_for_passengers() => Err(Exclusion::OtherTraffic),
        None => Ok(()),
    }
}

/// The seconds in a value of `duration`: minutes, `hh:mm`, `hh:mm:ss`, or ISO 8601 as in `PT1H30M`.
pub fn duration(value: &str) -> Option<f64> {
    let number = |text: &str| text.trim().parse::<f64>().ok().filter(|number| *number >= 0.0);
    let seconds = match (value.strip_prefix('P'), &value.split(':').collect::<Vec<_>>()[..]) {
        (Some(period), _) => {
            let (days, time) = period.split_once('T').unwrap_or((period, ""));
            let days = if days.is_empty() { 0.0 } else { number(days.strip_suffix('D')?)? };
            let part_seconds = |part: &str| {
                let mut units = [('H', 3600.0), ('M', 60.0), ('S', 1.0)].into_iter();
                units.find_map(|(letter, unit)| Some(number(part.strip_suffix(letter)?)? * unit))
            };
            days * 86_400.0 + time.split_inclusive(char::is_alphabetic).map(part_seconds).sum::<Option<f64>>()?
        }
        (None, [minutes]) => number(minutes.trim_end_matches("min"))? * 60.0,
        (None, [hours, minutes]) => number(hours)? * 3600.0 + number(minutes)? * 60.0,
        (None, [hours, minutes, seconds]) => number(hours)? * 3600.0 + number(minutes)? * 60.0 + number(seconds)?,
        (None, _) => return None,
    };
    (seconds > 0.0 && seconds <= LONGEST_SECONDS).then_some(seconds)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn durations_are_read_in_every_form_that_mappers_use() {
        for value in ["90", "90 min", "1:30", "01:30:00", "PT1H30M", "PT90M", "P0DT1.5H"] {
            assert_eq!(duration(value), Some(5400.0), "{value}");
        }
        for value in ["", "0", "-5", "soon", "1:2:3:4", "PT", "P1Y", "inf", "PTé"] {
            assert_eq!(duration(value), None, "{value}");
        }
    }
}
