//! Which nodes stop a traveller.

use super::overrides::Grant;
use super::profile::admits;
use super::{Profile, Tags};

/// Barriers that open, or that any vehicle drives over or through.
const PASSED_BY_ALL: [&str; 19] = [
    "arch",
    "border_control",
    "bump_gate",
    "cattle_grid",
    "checkpoint",
    "coupure",
    "entrance",
    "gate",
    "hampshire_gate",
    "height_restrictor",
    "lift_gate",
    "no",
    "opening",
    "sally_port",
    "sliding_beam",
    "sliding_gate",
    "spikes",
    "swing_gate",
    "toll_booth",
];
/// Barriers that have no opening at all.
const PASSED_BY_NONE: [&str; 6] = ["city_wall", "ditch", "fence", "hedge", "retaining_wall", "wall"];
/// Barriers that a person gets through, but not with a bicycle.
const PASSED_ON_FOOT: [&str; 4] = ["full-height_turnstile", "kissing_gate", "stile", "turnstile"];

/// Whether a barrier of this kind lets a traveller by, where no access tag says.
fn lets_by(profile: Profile, kind: &str, tags: Tags<'_>) -> bool {
    match profile {
        // Kerbs are mostly mapped where a crossing meets the road, and are then not in a car's way.
        Profile::Car if kind == "kerb" => tags.get("kerb") != Some("raised"),
        Profile::Car => PASSED_BY_ALL.contains(&kind),
        Profile::Bike => !PASSED_BY_NONE.contains(&kind) && !PASSED_ON_FOOT.contains(&kind),
        Profile::Foot => !PASSED_BY_NONE.contains(&kind),
    }
}

/// Whether a node cannot be passed. The most specific tag decides.
pub fn stops(profile: Profile, tags: Tags<'_>, grant: Grant) -> bool {
    let [own, general] = profile.keys().map(|keys| keys.iter().find_map(|key| admits(tags.get(key)?)));
    match (own, general) {
        _ if grant.is_closed() => true,
        _ if grant.overrides_tags() => false,
        (Some(is_admitted), _) => !is_admitted,
        (None, Some(false)) => true,
        (None, None) if tags.get("locked") == Some("yes") => true,
        // A general `access=yes` on a bollard is meant for those who fit through.
        (None, _) => !grant.opens_kind() && tags.get("barrier").is_some_and(|kind| !lets_by(profile, kind, tags)),
    }
}
