//! The table-valued functions.

mod changed_roads;
mod objects;
mod reach;
mod routes;

pub use reach::reach;
pub use routes::route;

use super::table::Definition;

/// Each search around a location has a twin that measures towards it.
pub static ALL: [Definition; 15] = [
    routes::PATH,
    routes::PATH_VIA,
    routes::ROADS,
    routes::MATRIX,
    objects::KNN,
    objects::KNN_TOWARDS,
    objects::RANGE,
    objects::RANGE_TOWARDS,
    objects::JOIN,
    objects::OBJECTS,
    reach::VERTICES,
    reach::VERTICES_TOWARDS,
    reach::ROADS,
    reach::ROADS_TOWARDS,
    changed_roads::TABLE,
];
