//! Objects as callers give and get them.
//!
//! No name occurs twice among the attributes of an object.

use crate::{Key, Location};

/// The named text values of an object. See [`Object`] for an example.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Attributes(pub(crate) Vec<(String, String)>);

impl Attributes {
    /// The value of this name.
    pub fn get(&self, name: &str) -> Option<&str> {
        self.iter().find(|(other, _)| *other == name).map(|(_, value)| value)
    }

    /// Every name with its value.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0.iter().map(|(name, value)| (name.as_str(), value.as_str()))
    }

    /// A stored object has positions among its set's `columns` in place of names.
    pub(crate) fn from_stored(stored: Vec<(usize, String)>, columns: &[String]) -> Self {
        Self(stored.into_iter().filter_map(|(column, value)| Some((columns.get(column)?.clone(), value))).collect())
    }
}

/// Something with a key that lies on the network.
///
/// ```
/// use silcdb::Object;
///
/// let cafe = Object::new("Aurora", [14.5136, 35.8989]).with("terrace", "no").with("terrace", "yes");
/// assert_eq!(cafe.attributes.get("terrace"), Some("yes"));
/// assert_eq!(cafe.attributes.iter().count(), 1);
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Object {
    /// Its name within its set.
    pub key: Key,
    /// Where it was put.
    pub location: Location,
    /// What else is known of it.
    pub attributes: Attributes,
}

impl Object {
    /// An object with no attributes.
    pub fn new(key: impl Into<Key>, location: impl Into<Location>) -> Self {
        Self { key: key.into(), location: location.into(), attributes: Attributes::default() }
    }

    /// Sets an attribute, in place of any of that name. See [`Object`] for an example.
    #[must_use]
    pub fn with(mut self, name: impl Into<String>, value: impl Into<String>) -> Self {
        let name = name.into();
        self.attributes.0.retain(|(other, _)| *other != name);
        self.attributes.0.push((name, value.into()));
        self
    }
}
