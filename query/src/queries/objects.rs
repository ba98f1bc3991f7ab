//! Reading objects back.

use silcdb_index::objects::{ObjectRecord, ObjectSet};

use super::{Rows, Searcher};
use crate::{Attributes, Key, Location, Object, Result, algorithms::Context};

/// A stored object as its user gave it: at its point if it was given one, and otherwise at its vertex.
fn to_object(context: &Context, set: &ObjectSet, key: Key, record: ObjectRecord) -> silcdb_engine::Result<Object> {
    let location = match record.position {
        Some(position) => Location::Point(position),
        None => Location::Vertex(context.network().keys(&context.reader).key(record.site.place.spot.ends()[0])?),
    };
    Ok(Object { key, location, attributes: Attributes::from_stored(record.attributes, &set.facts.columns) })
}

impl Searcher {
    /// The object of this key, with its attributes.
    ///
    /// ```
    /// # let searcher = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/doc_database.rs")).searcher();
    /// let aurora = searcher.object("cafes", "Aurora")?.unwrap();
    /// assert_eq!(aurora.attributes.get("terrace"), Some("yes"));
    /// assert_eq!(searcher.object("cafes", "Nowhere")?, None);
    /// # Ok::<(), silcdb::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::UnknownSet`](crate::Error::UnknownSet) if there is no such set, and
    /// [`Error::Storage`](crate::Error::Storage) if a page cannot be read.
    pub fn object(&self, set: &str, key: impl Into<Key>) -> Result<Option<Object>> {
        let set = self.state().set(set)?;
        let key = key.into();
        let record = set.records(&self.context.reader).get(&key)?;
        Ok(record.map(|record| to_object(&self.context, set, key, record)).transpose()?)
    }

    /// All objects of a set: integer keys in their order, then the others in the order of their bytes.
    ///
    /// ```
    /// # let searcher = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/doc_database.rs")).searcher();
    /// let first = searcher.objects("cafes")?.next().unwrap()?;
    /// assert_eq!(first.key, "Aurora".into());
    /// # Ok::<(), silcdb::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::UnknownSet`](crate::Error::UnknownSet) if there is no such set. A row is
    /// [`Error::Storage`](crate::Error::Storage) if a page cannot be read.
    pub fn objects(&self, set: &str) -> Result<Rows<Object>> {
        let set = self.state().set(set)?.clone();
        let context = self.context.clone();
        let mut records = set.records(&context.reader);
        let mut last = None;
        Ok(Rows::from_fn(None, move || {
            let Some((key, record)) = records.after(last.as_ref())? else { return Ok(None) };
            last = Some(key.clone());
            to_object(&context, &set, key, record).map(Some)
        }))
    }
}
