//! Changing an object set inside a transaction. No network index is touched.

use silcdb_engine::{Result, Transaction};

use super::record::piece_key;
use super::{HubListEditor, ObjectId, PLACES, RECORDS, Record, SetFacts, VERSION, indexed};
use crate::{Key, Site, labels::LabelReader};

/// Changes one set. Its facts reach the catalogue with [`SetEditor::save`].
pub struct SetEditor {
    /// The facts as changed so far.
    pub facts: SetFacts,
    records: String,
    places: String,
    /// If the network has labels.
    hub_lists: Option<(HubListEditor, LabelReader)>,
}

impl SetEditor {
    fn named(name: &str, labels: Option<LabelReader>) -> Self {
        let hub_lists = labels.map(|labels| (HubListEditor::open(name), labels));
        Self {
            facts: SetFacts::default(),
            records: format!("{RECORDS}{name}"),
            places: format!("{PLACES}{name}"),
            hub_lists,
        }
    }

    /// An editor of the set, if it exists.
    pub fn open(transaction: &Transaction<'_>, name: &str, labels: Option<LabelReader>) -> Result<Option<Self>> {
        let editor = Self::named(name, labels);
        let Some(entry) = transaction.entry(&editor.records) else { return Ok(None) };
        Ok(Some(Self { facts: SetFacts::decode(entry)?, ..editor }))
    }

    /// Adds an empty set.
    pub fn create(transaction: &mut Transaction<'_>, name: &str, labels: Option<LabelReader>) -> Result<Self> {
        let editor = Self::named(name, labels);
        transaction.create_tree(&editor.records, VERSION, editor.facts.encode())?;
        transaction.create_tree(&editor.places, VERSION, Vec::new())?;
        if editor.hub_lists.is_some() {
            HubListEditor::create(transaction, name)?;
        }
        Ok(editor)
    }

    /// Removes the set and all its objects.
    pub fn drop_set(&self, transaction: &mut Transaction<'_>) -> Result<()> {
        self.hub_lists.iter().try_for_each(|(lists, _)| lists.remove(transaction))?;
        [&self.records, &self.places].iter().try_for_each(|name| transaction.remove(name).map(drop))
    }

    /// Writes the facts and the hub lists.
    pub fn save(&mut self, transaction: &mut Transaction<'_>) -> Result<()> {
        self.hub_lists.iter_mut().try_for_each(|(lists, _)| lists.save(transaction))?;
        transaction.set_meta(&self.records, self.facts.encode())
    }

    fn find(&self, transaction: &mut Transaction<'_>, key: &Key) -> Result<Option<(Record, u16)>> {
        Record::assemble(|piece| transaction.get(&self.records, &piece_key(key, piece)))
    }

    /// Whether the set has an object of this key.
    pub fn contains(&self, transaction: &mut Transaction<'_>, key: &Key) -> Result<bool> {
        Ok(transaction.get(&self.records, &piece_key(key, 0))?.is_some())
    }

    /// Adds an object under a valid key that the set does not have.
    pub fn insert(
        &mut self,
        transaction: &mut Transaction<'_>,
        key: &Key,
        site: Site,
        position: Option<[f64; 2]>,
        attributes: Vec<(usize, String)>,
    ) -> Result<()> {
        let record = Record { id: ObjectId(self.facts.next_id), site, position, attributes };
        let room = transaction.record_limit() - piece_key(key, 0).len();
        for (bytes, piece) in record.encode().chunks(room).zip(0..=u16::MAX) {
            transaction.insert(&self.records, piece_key(key, piece), bytes.to_vec())?;
        }
        for entry in site.place.entries() {
            transaction.insert(&self.places, indexed::key(record.id, &site, entry), indexed::value(key, &site))?;
            self.facts.greatest_offset = self.facts.greatest_offset.max(entry.offset);
        }
        self.facts.next_id = self.facts.next_id.wrapping_add(1);
        self.count(key, &record, 1)
    }

    /// Removes an object, and returns it.
    pub fn remove(&mut self, transaction: &mut Transaction<'_>, key: &Key) -> Result<Option<Record>> {
        let Some((record, pieces)) = self.find(transaction, key)? else { return Ok(None) };
        (0..pieces).try_for_each(|piece| transaction.delete(&self.records, piece_key(key, piece)))?;
        for entry in record.site.place.entries() {
            transaction.delete(&self.places, indexed::key(record.id, &record.site, entry))?;
        }
        self.count(key, &record, -1)?;
        Ok(Some(record))
    }

    fn count(&mut self, key: &Key, record: &Record, change: i64) -> Result<()> {
        self.facts.count = self.facts.count.saturating_add_signed(change);
        if key.as_integer().is_none() {
            self.facts.text_keys = self.facts.text_keys.saturating_add_signed(change);
        }
        self.hub_lists.iter_mut().try_for_each(|(lists, labels)| lists.toggle(labels, record.id, &record.site.place))
    }
}
