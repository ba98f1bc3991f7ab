//! How searches see the objects of a set: filtered, and with one object standing for each pile at one place.

mod piles;
mod selection;
mod unpiled;
pub mod weightless;

pub(super) use self::piles::PlaceKey;
pub use self::selection::{Filter, Selection, SelectionReader, SetHandle};
pub(super) use self::unpiled::Unpiled;
