//! The network as other routers take it.

use silcdb::{Database, Key};

/// Arcs with whole weights, between vertices that are numbered by their keys.
#[derive(Default)]
pub struct Arcs {
    pub tails: Vec<u32>,
    pub heads: Vec<u32>,
    pub weights: Vec<u32>,
    /// What the database's weights were multiplied by.
    pub scale: f64,
}

pub fn number_of(key: &Key) -> u32 {
    key.as_integer().and_then(|key| key.try_into().ok()).expect("the benchmarks' vertices have small integer keys")
}

impl Arcs {
    pub fn of(database: &Database) -> silcdb::Result<Self> {
        let scale = 10f64.powi(database.snapshot().info()?.decimals.into());
        let mut arcs = Self { scale, ..Self::default() };
        for road in database.searcher().roads() {
            let road = road?;
            let ends = road.ends.each_ref().map(number_of);
            for (start, weight) in road.weights.into_iter().enumerate().filter(|_| ends[0] != ends[1]) {
                if let Some(weight) = weight {
                    arcs.tails.push(ends[start]);
                    arcs.heads.push(ends[1 - start]);
                    arcs.weights.push((weight * scale).round() as u32);
                }
            }
        }
        Ok(arcs)
    }
}
