//! Which relations restrict a traveller's turns, and how.

use super::{Member, MemberKind, Profile, Role, Tags};

/// Keys that confine a restriction to certain times, in the manner that came before `:conditional`.
const TIME_KEYS: [&str; 8] =
    ["day_on", "day_off", "hour_on", "hour_off", "date_on", "date_off", "time", "opening_hours"];

/// Why a restriction is not applied.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Skipped {
    Broken,
    Timed,
    TooLong,
    OtherTraffic,
    Undrivable,
}

impl Skipped {
    pub fn reason(self) -> &'static str {
        match self {
            Self::Broken => "broken, or cut by the edge of the extract",
            Self::Timed => "holding only at certain times",
            Self::TooLong => "over the limit of 64 ways or 1,024 roads",
            Self::OtherTraffic => "meant for other traffic",
            Self::Undrivable => "on roads that are closed that way anyway",
        }
    }
}

/// What lies between the way that a restriction comes from and the one that it goes to.
#[derive(Debug, PartialEq, Eq)]
pub enum Via {
    Node(i64),
    /// In any order.
    Ways(Vec<i64>),
}

#[derive(Debug, PartialEq, Eq)]
pub struct Restriction {
    /// Whether the turn must be taken, and not that it must not.
    pub is_mandatory: bool,
    /// There are several only for `no_entry`, and likewise for `no_exit` below.
    pub from: Vec<i64>,
    pub via: Via,
    pub to: Vec<i64>,
}

impl Profile {
    /// The words for it in the keys of restrictions and in `except`, most specific first.
    fn vehicles(self) -> &'static [&'static str] {
        match self {
            Self::Car => &["motorcar", "motor_vehicle", "vehicle"],
            Self::Bike => &["bicycle", "vehicle"],
            Self::Foot => &["foot"],
        }
    }

    /// The value of the restriction that binds it, such as `no_left_turn`.
    fn restriction_value<'a>(self, kind: &str, tags: Tags<'a>) -> Result<&'a str, Skipped> {
        let vehicles = self.vehicles();
        let is_own = |word: &str| vehicles.contains(&word.trim());
        // Older relations name the vehicle in their type. One that names none binds all vehicles, and no pedestrian.
        let is_addressed = kind.strip_prefix(':').map_or(self != Self::Foot, is_own);
        let is_excepted = tags.get("except").is_some_and(|list| list.split([';', ',']).any(is_own));
        let value_with = |ending: &str| {
            let own = vehicles.iter().find_map(|vehicle| tags.get(&format!("restriction:{vehicle}{ending}")));
            own.or(tags.get_with("restriction", ending).filter(|_| is_addressed && !is_excepted))
        };
        match value_with("") {
            Some(_) if tags.has_any_key(&TIME_KEYS) => Err(Skipped::Timed),
            Some("none" | "give_way" | "stop") => Err(Skipped::OtherTraffic),
            // It holds only while the signal is red.
            Some(value) if value.ends_with("_on_red") => Err(Skipped::Timed),
            Some(value) => Ok(value),
            None if value_with(":conditional").is_some() => Err(Skipped::Timed),
            None if tags.0.iter().any(|(key, _)| key.starts_with("restriction")) => Err(Skipped::OtherTraffic),
            None => Err(Skipped::Broken),
        }
    }

    /// The restriction that a relation puts on it, or why there is none. `None` if the relation is of another type.
    pub(crate) fn restriction(self, tags: Tags<'_>, members: &[Member]) -> Option<Result<Restriction, Skipped>> {
        let kind = tags.get("type")?.strip_prefix("restriction")?;
        Some(
            self.restriction_value(kind, tags)
                .and_then(|value| Restriction::new(value, members).ok_or(Skipped::Broken)),
        )
    }
}

impl Restriction {
    fn new(value: &str, members: &[Member]) -> Option<Self> {
        let ids = |role: Role, kind: MemberKind| -> Vec<i64> {
            members.iter().filter(|member| member.role == role && member.kind == kind).map(|member| member.id).collect()
        };
        let via = match (&ids(Role::Via, MemberKind::Node)[..], ids(Role::Via, MemberKind::Way)) {
            (&[node], ways) if ways.is_empty() => Via::Node(node),
            ([], ways) if !ways.is_empty() => Via::Ways(ways),
            _ => return None,
        };
        let [from, to] = [Role::From, Role::To].map(|role| ids(role, MemberKind::Way));
        let has_right_count = |ways: &[i64], with_several| ways.len() == 1 || (ways.len() > 1 && value == with_several);
        let is_mandatory = value.starts_with("only_");
        let is_sound = has_right_count(&from, "no_entry") && has_right_count(&to, "no_exit");
        (is_sound && (is_mandatory || value.starts_with("no_"))).then_some(Self { is_mandatory, from, via, to })
    }
}
