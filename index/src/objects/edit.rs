//! Changing an object set inside a transaction. No index of the network is touched.
//!
//! The trees of records and places change at once. Changes to the hub lists are gathered, and written with the facts.

use silcdb_engine::{Result, Transaction};

use super::record::piece_key;
use super::{HubListEditor, ObjectId, ObjectRecord, PLACES, RECORDS, SetFacts, VERSION, place_entry};
use crate::{Key, Site, labels::LabelReader, network::PortalReader};

/// Changes one set. Its facts reach the catalogue with [`SetEditor::save`].
pub struct SetEditor {
    /// The facts as changed so far.
    pub facts: SetFacts,
    /// The names of its trees in the catalogue.
    records_name: String,
    places_name: String,
    /// If the network has labels.
    hub_lists: Option<HubListEditor>,
    portals: PortalReader,
    indexed_portals: PortalReader,
}

/// What the editor of a set needs of the network.
pub struct SetBasis {
    /// For the places of the objects as they are stored: by the imported weights.
    pub portals: PortalReader,
    /// For their places by the weights that the labels were built on.
    pub indexed_portals: PortalReader,
    /// If the network has labels.
    pub labels: Option<LabelReader>,
    /// Whether every distance is the same both ways.
    pub is_reversible: bool,
}

impl SetEditor {
    fn named(name: &str, portals: PortalReader, indexed_portals: PortalReader) -> Self {
        Self {
            facts: SetFacts::default(),
            records_name: format!("{RECORDS}{name}"),
            places_name: format!("{PLACES}{name}"),
            hub_lists: None,
            portals,
            indexed_portals,
        }
    }

    /// An editor of the set, if it exists.
    pub fn open(transaction: &Transaction<'_>, name: &str, basis: SetBasis) -> Result<Option<Self>> {
        let editor = Self::named(name, basis.portals, basis.indexed_portals);
        let Some(entry) = transaction.entry(&editor.records_name) else { return Ok(None) };
        let hub_lists = basis.labels.map(|labels| HubListEditor::open(transaction, name, labels));
        Ok(Some(Self { facts: SetFacts::decode(entry)?, hub_lists, ..editor }))
    }

    /// Adds an empty set.
    pub fn create(transaction: &mut Transaction<'_>, name: &str, basis: SetBasis) -> Result<Self> {
        let mut editor = Self::named(name, basis.portals, basis.indexed_portals);
        transaction.create_tree(&editor.records_name, VERSION, editor.facts.encode())?;
        transaction.create_tree(&editor.places_name, VERSION, Vec::new())?;
        if let Some(labels) = basis.labels {
            editor.hub_lists = Some(HubListEditor::create(transaction, name, labels, basis.is_reversible)?);
        }
        Ok(editor)
    }

    /// Removes the set and all its objects.
    pub fn drop_set(&self, transaction: &mut Transaction<'_>) -> Result<()> {
        HubListEditor::remove(transaction, &self.records_name[RECORDS.len()..])?;
        transaction.remove(&self.records_name)?;
        transaction.remove(&self.places_name)?;
        Ok(())
    }

    /// Writes the facts and the hub lists.
    pub fn save(&mut self, transaction: &mut Transaction<'_>) -> Result<()> {
        if let Some(lists) = &mut self.hub_lists {
            lists.save(transaction)?;
        }
        transaction.set_meta(&self.records_name, self.facts.encode())
    }

    /// The record of an object, and the number of its pieces.
    fn find(&mut self, transaction: &mut Transaction<'_>, key: &Key) -> Result<Option<(ObjectRecord, u16)>> {
        ObjectRecord::assemble(&mut self.portals, |piece| transaction.get(&self.records_name, &piece_key(key, piece)))
    }

    /// Whether the set has an object of this key.
    pub fn contains(&self, transaction: &mut Transaction<'_>, key: &Key) -> Result<bool> {
        Ok(transaction.get(&self.records_name, &piece_key(key, 0))?.is_some())
    }

    /// Adds an object under a valid key that the set does not have, at a site of the imported network.
    pub fn insert(
        &mut self,
        transaction: &mut Transaction<'_>,
        key: &Key,
        site: Site,
        position: Option<[f64; 2]>,
        attributes: Vec<(usize, String)>,
    ) -> Result<()> {
        let record = ObjectRecord { id: ObjectId(self.facts.next_id), site, position, attributes };
        let piece_bytes = transaction.record_limit() - piece_key(key, 0).len();
        for (bytes, piece) in record.encode().chunks(piece_bytes).zip(0..=u16::MAX) {
            transaction.insert(&self.records_name, piece_key(key, piece), bytes.to_vec())?;
        }
        let site = &record.site;
        for entry in site.place.filed_entries() {
            transaction.insert(
                &self.places_name,
                place_entry::encode_key(record.id, site, entry),
                place_entry::encode_value(key, site),
            )?;
            self.facts.greatest_offset = self.facts.greatest_offset.max(entry.offset);
        }
        self.facts.next_id = self.facts.next_id.wrapping_add(1);
        self.note_change(key, &record, 1)
    }

    /// Removes an object, and returns it.
    pub fn remove(&mut self, transaction: &mut Transaction<'_>, key: &Key) -> Result<Option<ObjectRecord>> {
        let Some((record, pieces)) = self.find(transaction, key)? else { return Ok(None) };
        for piece in 0..pieces {
            transaction.delete(&self.records_name, piece_key(key, piece))?;
        }
        for entry in record.site.place.filed_entries() {
            transaction.delete(&self.places_name, place_entry::encode_key(record.id, &record.site, entry))?;
        }
        self.note_change(key, &record, -1)?;
        Ok(Some(record))
    }

    /// Brings the counts and the hub lists up to date with an object that has come (1) or gone (-1).
    fn note_change(&mut self, key: &Key, record: &ObjectRecord, change: i64) -> Result<()> {
        self.facts.count = self.facts.count.saturating_add_signed(change);
        if key.as_integer().is_none() {
            self.facts.text_keys = self.facts.text_keys.saturating_add_signed(change);
        }
        if let Some(lists) = &mut self.hub_lists {
            lists.toggle(record.id, &self.indexed_portals.reweigh_place(&record.site.place)?)?;
        }
        Ok(())
    }
}
