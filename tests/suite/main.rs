//! The library against its model. One binary, so that it is linked once.

mod builds;
mod compaction;
mod crashes;
mod damage;
mod database;
mod directions;
mod files;
mod formats;
mod globe;
mod joins;
mod neighbours;
mod networks;
mod objects;
mod oracles;
mod places;
mod reentry;
mod rivals;
mod routes;
mod rules;
mod rules_by_hand;
mod silc;
mod strategies;
mod tables;
mod threads;
mod ties;
mod weights;
