//! Segments that are written over several commits.
//!
//! A suspended segment is two entries: a *pending* one with its whole pages so far, and a *checkpoint* with the page
//! being filled and the writer's own state. Neither has the segment's name, so readers never see it. Its finished bytes
//! do not depend on where it was suspended.

use std::mem;

use crate::catalogue::{Body, Entry};
use crate::codec::{Decoder, Encode};
use crate::error::{Error, Result};
use crate::page::Address;
use crate::reader::PageCursor;
use crate::segment::SegmentWriter;
use crate::snapshot::Snapshot;
use crate::staging::{ResumedSegment, Staging};
use crate::transaction::Transaction;

const FORMAT_VERSION: u32 = 1;
/// A checkpoint is a segment of one record, which is at its start.
const RECORD_ADDRESS: Address = 0;

fn pending_name(segment: &str) -> String {
    format!("pending:{segment}")
}

fn checkpoint_name(segment: &str) -> String {
    format!("checkpoint:{segment}")
}

fn incomplete(segment: &str) -> Error {
    Error::corrupt(format!("the checkpoint of {segment} is incomplete"))
}

impl SegmentWriter<'_, '_> {
    /// Leaves the segment unfinished. `label` goes into the catalogue, and `state` may be of any size.
    pub fn suspend(mut self, name: &str, label: Vec<u8>, state: &[u8]) -> Result<()> {
        // Padding the page being filled would shift all later bytes, so it goes into the checkpoint as it is.
        let partial_page_bytes = self.page_capacity() - self.room();
        let partial_page = self.buffer.split_off(self.buffer.len() - partial_page_bytes);
        self.write_buffer()?;
        let mut whole_pages = mem::take(&mut self.body);
        whole_pages.is_pending = true;
        self.owner.put(Entry::new(&pending_name(name), FORMAT_VERSION, Vec::new(), Body::Segment(whole_pages)))?;

        // The writer is now empty, and goes on with a second segment for the checkpoint.
        let mut record = Vec::new();
        record.put_bytes(&partial_page);
        record.extend_from_slice(state);
        self.append_record(&record)?;
        self.finish(&checkpoint_name(name), FORMAT_VERSION, label)
    }
}

impl Snapshot {
    /// The label of the suspended segment of this name, if there is one that this release can resume.
    pub fn suspended(&self, name: &str) -> Option<Decoder<'_>> {
        self.entry(&checkpoint_name(name))?.meta(FORMAT_VERSION).ok()
    }

    /// A cursor on the whole pages of a suspended segment.
    pub fn suspended_pages(&self, name: &str) -> Result<PageCursor> {
        let pending = self.entry(&pending_name(name)).ok_or_else(|| incomplete(name))?;
        Ok(PageCursor::new(&self.reader(), pending.space()?))
    }
}

impl<'s> Staging<'s> {
    /// Goes on with a segment that is suspended in `snapshot`, and returns its writer's state. A staging can resume
    /// one segment, which it must then finish or suspend.
    pub fn resume(&mut self, snapshot: &Snapshot, name: &str) -> Result<(SegmentWriter<'_, 's>, Vec<u8>)> {
        let incomplete = || incomplete(name);
        let checkpoint = snapshot.entry(&checkpoint_name(name)).ok_or_else(incomplete)?;
        let mut pages = PageCursor::new(&snapshot.reader(), checkpoint.space()?);
        let (partial_page, state) = pages.record(RECORD_ADDRESS, |mut record| {
            let partial_page = record.bytes()?.to_vec();
            Ok((partial_page, record.rest().to_vec()))
        })?;

        let pending = snapshot.entry(&pending_name(name)).ok_or_else(incomplete)?;
        self.resumed = Some(ResumedSegment { pending: pending.clone(), checkpoint_name: checkpoint.name.clone() });
        let whole_pages = pending.segment()?.clone();

        let mut writer = self.segment_writer();
        if partial_page.len() > writer.page_capacity() {
            return Err(incomplete());
        }
        writer.body = whole_pages;
        writer.body.is_pending = false;
        writer.buffer = partial_page;
        Ok((writer, state))
    }
}

impl Transaction<'_> {
    /// Removes a suspended segment, and says whether there was one.
    pub fn abandon(&mut self, name: &str) -> Result<bool> {
        let had_pages = self.remove(&pending_name(name))?;
        let had_checkpoint = self.remove(&checkpoint_name(name))?;
        Ok(had_pages || had_checkpoint)
    }
}
