//! The library against its model. One binary, so that it is linked once.

mod builds;
mod compaction;
mod counters;
mod crashes;
mod damage;
mod database;
mod directions;
mod embedding;
mod files;
mod formats;
mod globe;
mod joins;
mod keep_objects;
mod live;
mod moves;
mod nearest_lists;
mod neighbours;
mod networks;
mod objects;
mod oracles;
mod places;
mod reentry;
mod refresh;
mod rivals;
mod road_changes;
mod routes;
mod rules;
mod rules_by_hand;
#[cfg(target_os = "linux")]
mod sharing;
mod silc;
mod strategies;
mod tables;
mod threads;
mod ties;
mod weights;
