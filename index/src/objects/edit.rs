//! Changing an object set inside a transaction. No index of the network is touched.
//!
//! The trees of records and places change at once. Changes to the lists are gathered, and written with the facts.

use silcdb_engine::{Reader, Result, Transaction};

use super::nearest::NearestEditor;
use super::recent::RecentEditor;
use super::record::piece_key;
use super::{
    HubListEditor, ObjectId, ObjectRecord, PLACES, RECENT, RECORDS, SetFacts, VERSION, mark_version, place_entry,
};
use crate::network::{Network, PortalReader};
use crate::{Key, Site, labels::LabelReader};

/// Changes one set. Its facts reach the catalogue with [`SetEditor::save`].
pub struct SetEditor {
    /// The facts as changed so far.
    pub facts: SetFacts,
    name: String,
    /// The names of its trees in the catalogue.
    records_name: String,
    places_name: String,
    /// If the network has labels.
    hub_lists: Option<HubListEditor>,
    recent: RecentEditor,
    /// Whether changes go straight to the hub lists, as they do once this edit has had to write those.
    files_at_once: bool,
    nearest: Option<NearestEditor>,
    page_size: usize,
    portals: PortalReader,
    indexed_portals: PortalReader,
}

/// What the editor of a set needs of the network.
pub struct SetBasis<'a> {
    /// Objects are stored by the imported weights.
    pub imported: &'a Network,
    /// They are listed by those that the indexes were built on.
    pub indexed: &'a Network,
    /// Reads both.
    pub reader: Reader,
    /// If the network has labels.
    pub labels: Option<LabelReader>,
    /// Whether every distance is the same both ways.
    pub is_reversible: bool,
}

impl SetEditor {
    fn named(name: &str, basis: &SetBasis<'_>) -> Self {
        Self {
            facts: SetFacts::default(),
            name: name.to_owned(),
            records_name: format!("{RECORDS}{name}"),
            places_name: format!("{PLACES}{name}"),
            hub_lists: None,
            recent: RecentEditor::default(),
            // Without the straight line as a bound, every query would have to measure every arrival.
            files_at_once: basis.indexed.facts.line.least_ratio == 0.0,
            nearest: None,
            page_size: basis.reader.snapshot().page_size(),
            portals: basis.imported.portals(&basis.reader),
            indexed_portals: basis.indexed.portals(&basis.reader),
        }
    }

    /// An editor of the set, if it exists.
    pub fn open(transaction: &mut Transaction<'_>, name: &str, basis: SetBasis<'_>) -> Result<Option<Self>> {
        let mut editor = Self::named(name, &basis);
        let Some(entry) = transaction.entry(&editor.records_name) else { return Ok(None) };
        editor.facts = SetFacts::decode(entry)?;
        editor.hub_lists = basis.labels.map(|labels| HubListEditor::open(transaction, name, labels));
        editor.nearest = NearestEditor::open(transaction, name);
        let recent_name = format!("{RECENT}{name}");
        if transaction.entry(&recent_name).is_some() {
            // An earlier editor of this transaction may have written it.
            let snapshot = transaction.snapshot()?;
            if let Some(recent) = snapshot.entry(&recent_name) {
                editor.recent = RecentEditor::read(recent, &snapshot.reader(), &mut editor.portals)?;
            }
        }
        Ok(Some(editor))
    }

    /// Adds an empty set.
    pub fn create(transaction: &mut Transaction<'_>, name: &str, basis: SetBasis<'_>) -> Result<Self> {
        let mut editor = Self::named(name, &basis);
        transaction.create_tree(&editor.records_name, VERSION, editor.facts.encode())?;
        transaction.create_tree(&editor.places_name, VERSION, Vec::new())?;
        if let Some(labels) = basis.labels {
            editor.hub_lists = Some(HubListEditor::create(transaction, name, labels, basis.is_reversible)?);
        }
        Ok(editor)
    }

    /// Removes the set and all its objects.
    pub fn drop_set(&self, transaction: &mut Transaction<'_>) -> Result<()> {
        HubListEditor::remove(transaction, &self.name)?;
        NearestEditor::remove(transaction, &self.name)?;
        transaction.remove(&self.records_name)?;
        transaction.remove(&self.places_name)?;
        Ok(())
    }

    /// Gives the set nearest lists of length `k` when it is saved, in place of any that it has.
    pub fn create_nearest_lists(&mut self, transaction: &mut Transaction<'_>, k: usize) -> Result<()> {
        self.nearest = Some(NearestEditor::create(transaction, &self.name, k)?);
        Ok(())
    }

    /// Builds the nearest lists of a set again, on other weights.
    pub fn rebuild_nearest_lists(transaction: &mut Transaction<'_>, name: &str, k: usize) -> Result<()> {
        NearestEditor::create(transaction, name, k)?.save(transaction, &|| Ok(()))
    }

    /// Returns whether it had any.
    pub fn drop_nearest_lists(&mut self, transaction: &mut Transaction<'_>) -> Result<bool> {
        self.nearest = None;
        NearestEditor::remove(transaction, &self.name)
    }

    /// Writes the facts and the lists. `proceed` is asked at each step of the longest part, and its error ends the
    /// work.
    pub fn save(&mut self, transaction: &mut Transaction<'_>, proceed: &dyn Fn() -> Result<()>) -> Result<()> {
        if let Some(lists) = &mut self.hub_lists {
            lists.save(transaction)?;
            self.recent.save(transaction, &self.name)?;
        }
        transaction.set_meta(&self.records_name, self.facts.encode())?;
        if let Some(nearest) = &self.nearest {
            nearest.save(transaction, proceed)?;
        }
        mark_version(transaction, &self.name)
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
        self.note_change(key, &record, Change::Arrival)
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
        self.note_change(key, &record, Change::Departure)?;
        Ok(Some(record))
    }

    /// Brings the counts and the lists up to date with an object that has come or gone.
    fn note_change(&mut self, key: &Key, record: &ObjectRecord, change: Change) -> Result<()> {
        self.facts.count = self.facts.count.saturating_add_signed(change as i64);
        if key.as_integer().is_none() {
            self.facts.text_keys = self.facts.text_keys.saturating_add_signed(change as i64);
        }
        if let Some(nearest) = &mut self.nearest {
            let place = self.indexed_portals.reweigh_place(&record.site.place)?;
            match change {
                Change::Arrival => nearest.note_arrival(record.id, key, place),
                Change::Departure => nearest.note_departure(record.id, place),
            }
        }
        let Some(lists) = &mut self.hub_lists else { return Ok(()) };
        match change {
            Change::Arrival => self.recent.note_arrival(record.id, &record.site),
            Change::Departure => self.recent.note_departure(record.id, &record.site),
        }
        self.files_at_once |= self.recent.is_overfull(self.facts.count, self.page_size);
        if self.files_at_once {
            for (id, site) in self.recent.drain() {
                lists.toggle(id, &self.indexed_portals.reweigh_place(&site.place)?)?;
            }
        }
        Ok(())
    }
}

/// What it does to the number of objects.
#[derive(Clone, Copy)]
enum Change {
    Arrival = 1,
    Departure = -1,
}
