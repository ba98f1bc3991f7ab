//! The members of a chunk as the first release wrote them, each as its difference from the one before.
//!
//! ```text
//! member  whole distance less the one before (varint) | id times 2, plus 1 if there is a fraction (varint)
//!         | the fraction, if any (varint) | vertex less the one before (signed varint)
//! ```

use silcdb_engine::Result;
use silcdb_engine::codec::Decoder;

use super::Member;
use crate::{Distance, labels::Hub, objects::ObjectId};

#[inline(never)]
pub(super) fn decode(hub: Hub, bytes: &[u8]) -> Result<Vec<Member>> {
    let mut bytes = Decoder::new(bytes);
    let mut members = Vec::new();
    let mut whole_distance = 0u64;
    let mut vertex = hub.anchor();
    while !bytes.rest().is_empty() {
        whole_distance = whole_distance.wrapping_add(bytes.varint()?);
        let id_and_flag = bytes.varint()?;
        let fraction = if id_and_flag & 1 == 1 { bytes.varint()? } else { 0 };
        vertex.0 = vertex.0.wrapping_add(bytes.signed()? as u32);
        members.push(Member {
            distance: Distance::join(whole_distance, fraction),
            id: ObjectId(id_and_flag >> 1),
            vertex,
        });
    }
    Ok(members)
}
