//! Segments that are written over several commits.
//!
//! A suspended segment is two entries: its whole pages so far, and a *checkpoint* with the page being filled and the
//! writer's own state. Neither has the segment's name, so readers never see it, and its finished bytes do not depend
//! on where it was suspended.

use crate::catalogue::{Body, Entry};
use crate::codec::{Decoder, Encode};
use crate::{Error, PageCursor, Result, SegmentWriter, Snapshot, Staging, Transaction};

const VERSION: u32 = 1;
const PENDING: &str = "pending:";
const CHECKPOINT: &str = "checkpoint:";

fn names(segment: &str) -> [String; 2] {
    [PENDING, CHECKPOINT].map(|prefix| format!("{prefix}{segment}"))
}

/// The name of the checkpoint that goes with a pending entry.
pub(crate) fn of_pending(name: &str) -> String {
    name.replacen(PENDING, CHECKPOINT, 1)
}

impl SegmentWriter<'_, '_> {
    /// Leaves the segment unfinished. `label` goes into the catalogue, and `state` may be of any size.
    pub fn suspend(mut self, name: &str, label: Vec<u8>, state: &[u8]) -> Result<()> {
        let [pending, checkpoint] = names(name);
        let (mut record, whole) = (Vec::new(), self.buffer.len() - (self.page_capacity() - self.room()));
        record.put_bytes(&self.buffer.split_off(whole));
        record.extend_from_slice(state);
        self.write_buffer()?;
        // The writer goes on with a second segment, for the checkpoint.
        let mut body = std::mem::take(&mut self.body);
        body.pending = true;
        self.owner.put(Entry::new(&pending, VERSION, Vec::new(), Body::Segment(body)))?;
        self.append_record(&record)?;
        self.finish(&checkpoint, VERSION, label)
    }
}

impl Snapshot {
    /// The label of the suspended segment of this name, if there is one that this release can resume.
    pub fn suspended(&self, name: &str) -> Option<Decoder<'_>> {
        self.entry(&names(name)[1])?.meta(VERSION).ok()
    }
}

impl<'s> Staging<'s> {
    /// Goes on with a segment that is suspended in `snapshot`, and returns its writer's state. A staging can resume
    /// one segment, which it must then finish or suspend.
    pub fn resume(&mut self, snapshot: &Snapshot, name: &str) -> Result<(SegmentWriter<'_, 's>, Vec<u8>)> {
        let missing = || Error::corrupt(format!("the checkpoint of {name} is incomplete"));
        let [pending, checkpoint] = names(name).map(|name| snapshot.entry(&name).ok_or_else(missing));
        let mut pages = PageCursor::new(&snapshot.reader(), checkpoint?.space()?);
        let (buffer, state) = pages.record(0, |mut record| Ok((record.bytes()?.to_vec(), record.rest().to_vec())))?;
        let body = self.resumed.insert(pending?.clone()).segment()?.clone();
        let mut writer = self.segment_writer();
        if buffer.len() > writer.page_capacity() {
            return Err(missing());
        }
        writer.body = body;
        writer.body.pending = false;
        writer.buffer = buffer;
        Ok((writer, state))
    }
}

impl Transaction<'_> {
    /// Removes a suspended segment, and says whether there was one.
    pub fn abandon(&mut self, name: &str) -> Result<bool> {
        let [pending, checkpoint] = names(name);
        Ok(self.remove(&pending)? | self.remove(&checkpoint)?)
    }
}
