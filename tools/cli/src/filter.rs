//! Conditions on attributes, as `--where` takes them.
//!
//! Attributes are stored as they were written, so a number may have a decimal comma or thousands separators. Most
//! spellings are a number only one way. For one like `1,200`, the other values of the attribute decide, and if they
//! do not, the command fails.

use std::cmp::Ordering::{self, Equal, Greater, Less};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use silcdb::{Attributes, Cost, Searcher, Snapshot};
use silcdb_formats::error::excerpt;
use silcdb_formats::keys;
use silcdb_formats::table::DecimalMark::{self, Comma, Point};

use crate::arguments::{choose_from, find_name};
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
/// So many objects are looked through for a value that shows an attribute's decimal mark.
const SAMPLED_OBJECTS: usize = 1_000;
const STATE_THE_MARK: &str = "pass `--decimal .` or `--decimal ,`";

#[derive(Clone, Debug)]
pub struct Condition {
    name: String,
    accepted: &'static [Ordering],
    /// Whether the operator compares numbers by size, and not text for equality.
    is_ordering: bool,
    value: String,
}

/// What a text is as a number.
#[derive(Clone, Copy)]
enum Number {
    None,
    Certain(f64),
    /// One value with a decimal point, and another with a decimal comma.
    Ambiguous {
        point: f64,
        comma: f64,
    },
}

impl Number {
    fn of(text: &str, stated: Option<DecimalMark>) -> Self {
        let is_plain = !text.contains(['.', ',']);
        if is_plain && let Ok(number) = text.parse() {
            return Self::Certain(number);
        }
        match (Point.parse(text), Comma.parse(text), stated) {
            (Some(point), Some(comma), None) if point != comma => Self::Ambiguous { point, comma },
            (_, Some(number), Some(Comma)) | (Some(number), ..) | (None, Some(number), _) => Self::Certain(number),
            (None, None, _) => Self::None,
        }
    }
}

impl std::str::FromStr for Condition {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let operator_at = |at: usize| OPERATORS.iter().find(|(sign, _)| text[at..].starts_with(sign));
        let found = text.char_indices().find_map(|(at, _)| Some((at, operator_at(at)?)));
        let Some((at @ 1.., &(sign, accepted))) = found else {
            return Err("write NAME=VALUE, or compare by !=, <, <=, > or >=".to_owned());
        };
        let value = text[at + sign.len()..].trim().to_owned();
        let is_ordering = sign.starts_with(['<', '>']);
        if is_ordering && matches!(Number::of(&value, None), Number::None) {
            return Err(format!("put a number after {sign}"));
        }
        Ok(Self { name: text[..at].trim().to_owned(), accepted, is_ordering, value })
    }
}

/// A condition on an attribute of one set.
struct Test {
    condition: Condition,
    /// Its value as a number, if it is one for certain.
    number: Option<f64>,
    /// The mark that the attribute's values show, once one has needed it.
    shown_mark: OnceLock<Option<DecimalMark>>,
}

/// All the conditions on one set.
pub struct Filter {
    set: String,
    tests: Vec<Test>,
    stated_mark: Option<DecimalMark>,
    /// Looks for the decimal marks, and counts that.
    searcher: Mutex<Searcher>,
    /// Why an object could not be judged. A query takes only yes or no, so the command asks afterwards.
    failure: OnceLock<String>,
}

impl Filter {
    /// The filter of these conditions, unless there are none.
    pub fn new(
        searcher: Searcher,
        set: &str,
        conditions: &[Condition],
        mark: Option<DecimalMark>,
    ) -> Result<Option<Arc<Self>>> {
        let snapshot = searcher.snapshot();
        snapshot.set_info(set)?;
        let mut tests = Vec::new();
        for condition in conditions {
            let number = match Number::of(&condition.value, mark) {
                Number::Certain(number) => Some(number),
                // On a command line, a point is a decimal point.
                Number::Ambiguous { point, .. } if !condition.value.contains(',') => Some(point),
                Number::Ambiguous { point, comma } if condition.is_ordering => {
                    let value = excerpt(&condition.value);
                    return Err(Failure::Message(format!("{value} may be {point} or {comma}; {STATE_THE_MARK}")));
                }
                Number::Ambiguous { .. } | Number::None => None,
            };
            let condition = Condition { name: attribute(&snapshot, set, &condition.name)?, ..condition.clone() };
            tests.push(Test { condition, number, shown_mark: OnceLock::new() });
        }
        let filter = Self {
            set: set.to_owned(),
            tests,
            stated_mark: mark,
            searcher: Mutex::new(searcher),
            failure: OnceLock::new(),
        };
        Ok((!conditions.is_empty()).then(|| Arc::new(filter)))
    }

    /// The test that a query takes, if there is a filter.
    pub fn for_query(filter: &Option<Arc<Self>>) -> Option<impl Fn(&Attributes) -> bool + Clone + Send + Sync + use<>> {
        filter.clone().map(|filter| move |attributes: &Attributes| filter.accepts(attributes))
    }

    /// An attribute that an object lacks is empty.
    pub fn accepts(&self, attributes: &Attributes) -> bool {
        self.tests.iter().all(|test| self.holds(test, attributes.get(&test.condition.name).unwrap_or_default()))
    }

    fn holds(&self, test: &Test, found: &str) -> bool {
        let Condition { accepted, is_ordering, value, .. } = &test.condition;
        // Equality is of text, so that 007 is not 7. But 4,5 is 4.5, and a data frame's 4.0 is 4.
        let is_respelled = |text: &str| text.contains(',') || keys::whole_number(text).is_some();
        let is_by_text = !is_ordering && (found == value || !(is_respelled(found) || is_respelled(value)));
        // What is not a number is neither less nor greater than one.
        let without_number = !is_ordering && accepted.contains(&found.cmp(value));
        if is_by_text {
            return without_number;
        }
        let Some(number) = test.number else { return without_number };
        let holds_for = |found: f64| found.partial_cmp(&number).is_some_and(|order| accepted.contains(&order));
        match Number::of(found, self.stated_mark) {
            Number::None => without_number,
            Number::Certain(found) => holds_for(found),
            Number::Ambiguous { point, comma } if holds_for(point) == holds_for(comma) => holds_for(point),
            Number::Ambiguous { point, comma } => match self.shown_mark(test) {
                Some(Comma) => holds_for(comma),
                Some(Point) => holds_for(point),
                None if !found.contains(',') => holds_for(point),
                None => {
                    let name = excerpt(&test.condition.name);
                    self.fail(format!(
                        "{} in the attribute {name} may be {point} or {comma}; {STATE_THE_MARK}",
                        excerpt(found)
                    ));
                    false
                }
            },
        }
    }

    /// The mark of the first value of an attribute that is a number under only one.
    fn shown_mark(&self, test: &Test) -> Option<DecimalMark> {
        let search = || -> silcdb::Result<Option<DecimalMark>> {
            let searcher = self.searcher.lock().unwrap_or_else(PoisonError::into_inner);
            for object in searcher.objects(&self.set)?.take(SAMPLED_OBJECTS) {
                if let Some(mark) = object?.attributes.get(&test.condition.name).and_then(DecimalMark::shown_by) {
                    return Ok(Some(mark));
                }
            }
            Ok(None)
        };
        *test.shown_mark.get_or_init(|| search().inspect_err(|error| self.fail(error.to_string())).unwrap_or_default())
    }

    fn fail(&self, message: String) {
        self.failure.get_or_init(|| message);
    }

    /// Fails if some object could not be judged, so that no row is written that may be wrong.
    pub fn check(&self) -> Result<()> {
        self.failure.get().map_or(Ok(()), |message| Err(Failure::Message(message.clone())))
    }

    /// What looking for decimal marks has cost.
    pub fn cost(&self) -> Cost {
        self.searcher.lock().unwrap_or_else(PoisonError::into_inner).cost()
    }
}

/// The attribute of a set that the user means by `name`, in whatever letter case.
pub fn attribute(snapshot: &Snapshot, set: &str, name: &str) -> Result<String> {
    let known = snapshot.set_info(set)?.attributes;
    find_name(&known, name).cloned().ok_or_else(|| {
        let remedy = choose_from(&known).unwrap_or_else(|| "add its objects with further columns".to_owned());
        Failure::Message(format!("set {set:?} has no attribute {name:?}; {remedy}"))
    })
}
