//! The library against its model. One binary, so that it is linked once.

mod builds;
mod crashes;
mod damage;
mod database;
mod formats;
mod globe;
mod joins;
mod neighbours;
mod networks;
mod objects;
mod oracles;
mod places;
mod rivals;
mod routes;
mod silc;
mod tables;
mod threads;
mod weights;
