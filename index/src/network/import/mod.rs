//! From the user's vertices and roads to a stored network.
//!
//! `builder` checks each vertex and road as it is given. `prepare` then works on the whole: it makes the weights whole
//! numbers (`scale`), finds positions if there are none (`layout`), fits the grid (`seam`), numbers the vertices,
//! copies those that the `rules` need, and finds the `components`. `write` stores the result, and `details` the ids and
//! attributes of the roads.

mod builder;
mod components;
mod details;
mod error;
mod layout;
mod median;
mod new_road;
mod pending_road;
mod prepare;
mod rules;
mod scale;
mod seam;
mod write;

pub use builder::NetworkBuilder;
pub(super) use components::{spread, strong as strong_components};
pub use error::NetworkError;
pub use new_road::{NewRoad, Weight};
pub use prepare::PreparedNetwork;
pub use rules::TurnRule;

/// No weight may be greater, so that whole numbers up to it are exact.
const MAX_WEIGHT: f64 = 1e15;
