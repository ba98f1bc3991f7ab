//! What checkpoints and shards record of the build that made them.
//!
//! Pieces are put together only if their signatures are equal, since only then does a task's number mean the same work.

use silcdb_engine::Snapshot;
use silcdb_engine::codec::{Decoder, Encode};
use silcdb_index::network;
use silcdb_index::pairs::EPSILONS;
use silcdb_index::silc::{decode_spread, encode_spread};

use super::recipe::{Recipe, required_entry};
use crate::Result;
use crate::generation::Generation;

/// Names one build.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Signature {
    /// The version of this crate. Another release may cut the work differently.
    pub release: String,
    /// Of the network and of the weights that the build is on.
    pub network_checksum: u32,
    pub recipe: Recipe,
    pub tasks: usize,
}

impl Signature {
    /// That of a build by this release, on the network in `database`.
    pub fn new(recipe: Recipe, database: &Snapshot, generation: Generation, tasks: usize) -> Result<Self> {
        let imported_checksum = required_entry(database, network::NAME)?.checksum()?;
        let network_checksum = imported_checksum ^ generation.weights_checksum(database)?.unwrap_or(0);
        Ok(Self { release: env!("CARGO_PKG_VERSION").to_owned(), network_checksum, recipe, tasks })
    }

    pub fn encode(&self, out: &mut Vec<u8>) {
        out.put_bytes(self.release.as_bytes());
        out.put_varint(self.network_checksum.into());
        out.put_bytes(self.recipe.index.name().as_bytes());
        // Zero stands for "none" in both settings. It is no possible ε, and a radius is stored one higher.
        out.put_f64(self.recipe.epsilon.unwrap_or(0.0));
        out.put_varint(self.recipe.radius.map_or(0, |radius| radius + 1));
        out.put_varint(self.tasks as u64);
        encode_spread(self.recipe.spread, out);
    }

    pub fn decode(bytes: &mut Decoder<'_>) -> Option<Self> {
        let release = bytes.text().ok()?.to_owned();
        let network_checksum = bytes.narrow().ok()?;
        let index = bytes.text().ok()?.parse().ok()?;
        let epsilon = bytes.f64().ok()?;
        let radius = bytes.varint().ok()?.checked_sub(1);
        let tasks = bytes.narrow::<u32>().ok()? as usize;
        // Another release may lay out the rest differently, and is refused by its name.
        let is_own = release == env!("CARGO_PKG_VERSION");
        let spread = if is_own { decode_spread(bytes).ok()? } else { f64::INFINITY };
        let recipe = Recipe { index, epsilon: EPSILONS.contains(&epsilon).then_some(epsilon), radius, spread };
        Some(Self { release, network_checksum, recipe, tasks })
    }
}
