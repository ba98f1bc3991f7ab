//! The names of columns, and how they are found whatever their letter case, spaces, hyphens and underscores.

use rustc_hash::FxHashMap;

use crate::error::excerpt;

/// The form in which names are compared.
pub fn fold(name: &str) -> String {
    name.chars()
        .filter(|&letter| !letter.is_whitespace() && !"_-".contains(letter))
        .flat_map(char::to_lowercase)
        .collect()
}

/// The names of a table's columns, of GraphML's attributes or of a map's properties.
#[derive(Clone, Default)]
pub struct Columns {
    names: Vec<String>,
    folded: Vec<String>,
}

impl Columns {
    pub fn new(names: Vec<String>) -> Self {
        Self { folded: names.iter().map(|name| fold(name)).collect(), names }
    }

    pub fn names(&self) -> &[String] {
        &self.names
    }

    pub fn folded(&self, column: usize) -> &str {
        &self.folded[column]
    }

    /// Quoted for a message.
    pub fn quoted(&self, column: usize) -> String {
        excerpt(self.names.get(column).map_or("", String::as_str))
    }

    /// Several, quoted for a message.
    pub fn quoted_all(&self, columns: &[usize]) -> String {
        columns.iter().map(|&column| self.quoted(column)).collect::<Vec<_>>().join(", ")
    }

    /// The column of the first alias present. Of two such as `one_way` and `oneway`, the one spelled so wins.
    pub fn find(&self, aliases: &[impl AsRef<str>]) -> Option<usize> {
        aliases.iter().map(AsRef::as_ref).find_map(|alias| {
            let folded = fold(alias);
            let alike = || (0..self.names.len()).filter(|&column| self.folded[column] == folded);
            let exact = alike().find(|&column| self.names[column] == alias);
            exact.or_else(|| alike().find(|&column| self.names[column].eq_ignore_ascii_case(alias))).or(alike().next())
        })
    }

    /// The first group of names that are all present.
    pub fn find_group<const N: usize>(&self, groups: &[[&str; N]]) -> Option<[usize; N]> {
        let columns = |group: &[&str; N]| group.iter().map(|name| self.find(&[name])).collect::<Option<Vec<_>>>();
        groups.iter().find_map(columns)?.try_into().ok()
    }

    /// Keeps a column from being found.
    pub fn hide(&mut self, column: usize) {
        self.folded[column] = "\0".to_owned();
    }

    /// Two columns whose names differ at most in letter case.
    pub fn repeated(&self) -> Option<[usize; 2]> {
        let mut seen = FxHashMap::default();
        let mut named = self.names.iter().enumerate().filter(|&(column, _)| !self.folded[column].is_empty());
        named.find_map(|(column, name)| Some([seen.insert(name.to_lowercase(), column)?, column]))
    }
}
