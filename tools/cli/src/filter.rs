//! Conditions on attributes, as `--where` takes them.

use std::cmp::Ordering::{self, Equal, Greater, Less};

use silcdb::{Attributes, Snapshot};

use crate::failure::{Failure, Result};

/// The longer spellings come first.
const OPERATORS: [(&str, &[Ordering]); 6] = [
    ("!=", &[Less, Greater]),
    ("<=", &[Less, Equal]),
    (">=", &[Greater, Equal]),
    ("=", &[Equal]),
    ("<", &[Less]),
    (">", &[Greater]),
];

#[derive(Clone, Debug)]
pub struct Condition {
    name: String,
    accepted: &'static [Ordering],
    value: String,
    /// The value as a number, if the operator orders.
    number: Option<f64>,
}

impl std::str::FromStr for Condition {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let found = text
            .char_indices()
            .find_map(|(at, _)| Some((at, OPERATORS.iter().find(|(sign, _)| text[at..].starts_with(sign))?)));
        let Some((at @ 1.., &(sign, accepted))) = found else {
            return Err("write NAME=VALUE, or compare by !=, <, <=, > or >=".to_owned());
        };
        let (name, value) = (text[..at].trim().to_owned(), text[at + sign.len()..].trim().to_owned());
        let number =
            sign.starts_with(['<', '>']).then(|| value.parse().map_err(|_| format!("put a number after {sign}")));
        Ok(Self { name, accepted, number: number.transpose()?, value })
    }
}

impl Condition {
    /// An attribute that an object lacks is empty, and what is not a number is neither less nor greater than one.
    fn holds(&self, attributes: &Attributes) -> bool {
        let found = attributes.get(&self.name).unwrap_or_default();
        let order = match self.number {
            Some(number) => found.parse::<f64>().ok().and_then(|found| found.partial_cmp(&number)),
            None => Some(found.cmp(&self.value)),
        };
        order.is_some_and(|order| self.accepted.contains(&order))
    }
}

/// The attribute of a set that the user means by `name`, in whatever letter case.
pub fn attribute(snapshot: &Snapshot, set: &str, name: &str) -> Result<String> {
    let known = snapshot.set_info(set)?.attributes;
    let found =
        known.iter().find(|other| *other == name).or(known.iter().find(|other| other.eq_ignore_ascii_case(name)));
    found.cloned().ok_or_else(|| {
        let remedy = match &known[..known.len().min(30)] {
            [] => "add its objects with further columns".to_owned(),
            some => format!("choose from {}", some.join(", ")),
        };
        Failure::Message(format!("set {set:?} has no attribute {name:?}; {remedy}"))
    })
}

/// The test that all conditions make together, unless there are none.
pub fn filter(
    snapshot: &Snapshot,
    set: &str,
    conditions: &[Condition],
) -> Result<Option<impl Fn(&Attributes) -> bool + Clone + Send + Sync + use<>>> {
    snapshot.set_info(set)?;
    let resolve =
        |condition: &Condition| Ok(Condition { name: attribute(snapshot, set, &condition.name)?, ..condition.clone() });
    let conditions = conditions.iter().map(resolve).collect::<Result<std::sync::Arc<[_]>>>()?;
    Ok((!conditions.is_empty())
        .then_some(move |attributes: &Attributes| conditions.iter().all(|condition| condition.holds(attributes))))
}
