//! Reading objects back.

use silcdb_index::objects::{ObjectSet, Record};

use super::{Rows, Searcher};
use crate::{Attributes, Key, Location, Object, Result, search::Context};

fn present(context: &Context, set: &ObjectSet, key: Key, record: Record) -> silcdb_engine::Result<Object> {
    let location = match record.position {
        Some(position) => Location::Point(position),
        None => Location::Vertex(context.network().keys(&context.reader).key(record.site.place.ends()[0])?),
    };
    Ok(Object { key, location, attributes: Attributes::from_stored(record.attributes, &set.facts.columns) })
}

impl Searcher {
    /// The object of this key, with its attributes.
    pub fn object(&self, set: &str, key: impl Into<Key>) -> Result<Option<Object>> {
        let (set, key) = (self.state().set(set)?, key.into());
        let record = set.records(&self.context.reader).get(&key)?;
        Ok(record.map(|record| present(&self.context, set, key, record)).transpose()?)
    }

    /// All objects of a set: integer keys in their order, then the others in the order of their bytes.
    pub fn objects(&self, set: &str) -> Result<Rows<Object>> {
        let (set, context) = (self.state().set(set)?.clone(), self.context.clone());
        let (mut records, mut last) = (set.records(&context.reader), None);
        Ok(Rows::from_fn(None, move || {
            let Some((key, record)) = records.after(last.as_ref())? else { return Ok(None) };
            last = Some(key.clone());
            present(&context, &set, key, record).map(Some)
        }))
    }
}
