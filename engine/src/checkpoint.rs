//! Segments that are written over several commits.
//!
//! A suspended segment is two entries: its whole pages so far, and a *checkpoint* with the page being filled and the
//! writer's own state. Neither has the segment's name, so readers never see it, and its finished bytes do not depend
//! on where it was suspended.

use crate::catalogue::{Body, Entry};
use crate::codec::{Decoder, Encode};
use crate::{Error, PageCursor, Result, SegmentWriter, Snapshot, Transaction};

const VERSION: u32 = 1;

fn names(segment: &str) -> [String; 2] {
    ["pending", "checkpoint"].map(|prefix| format!("{prefix}:{segment}"))
}

impl SegmentWriter<'_, '_> {
    /// Leaves the segment unfinished. `label` goes into the catalogue, and `state` may be of any size.
    pub fn suspend(mut self, name: &str, label: Vec<u8>, state: &[u8]) -> Result<()> {
        let [pending, checkpoint] = names(name);
        let (mut record, whole) = (Vec::new(), self.buffer.len() - (self.page_capacity() - self.room()));
        record.put_bytes(&self.buffer.split_off(whole));
        record.extend_from_slice(state);
        self.write_buffer()?;
        self.body.pending = true;
        self.transaction.remove(&pending)?;
        self.transaction.catalogue.insert(Entry::new(&pending, VERSION, Vec::new(), Body::Segment(self.body)));
        let mut writer = self.transaction.segment_writer();
        writer.append_record(&record)?;
        writer.finish(&checkpoint, VERSION, label)
    }
}

impl Snapshot {
    /// The label of the suspended segment of this name, if there is one that this release can resume.
    pub fn suspended(&self, name: &str) -> Option<Decoder<'_>> {
        self.entry(&names(name)[1])?.meta(VERSION).ok()
    }
}

impl<'s> Transaction<'s> {
    /// Goes on with a segment that the last commit left suspended, and returns its writer's state.
    pub fn resume(&mut self, name: &str) -> Result<(SegmentWriter<'_, 's>, Vec<u8>)> {
        let [pending, checkpoint] = names(name);
        let missing = || Error::corrupt(format!("the checkpoint of {name} is incomplete"));
        let mut pages = PageCursor::new(&self.base, self.base().entry(&checkpoint).ok_or_else(missing)?.space()?);
        let (buffer, state) = pages.record(0, |mut record| Ok((record.bytes()?.to_vec(), record.rest().to_vec())))?;
        self.remove(&checkpoint)?;
        let mut body = self.catalogue.remove(&pending).ok_or_else(missing)?.segment()?.clone();
        body.pending = false;
        let mut writer = self.segment_writer();
        if buffer.len() > writer.page_capacity() {
            return Err(missing());
        }
        (writer.body, writer.buffer) = (body, buffer);
        Ok((writer, state))
    }

    /// Removes a suspended segment, and says whether there was one.
    pub fn abandon(&mut self, name: &str) -> Result<bool> {
        let [pending, checkpoint] = names(name);
        Ok(self.remove(&pending)? | self.remove(&checkpoint)?)
    }
}
