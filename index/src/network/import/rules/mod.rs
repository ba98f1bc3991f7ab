//! From turn rules, barriers and destination-only roads to a network whose shortest paths obey them.
//!
//! What a route may do next can depend on where it has been. The part of its past that still matters is its
//! *history*, and the stored network has one *copy* of a vertex for each history with which a route can be there.
//! Nearly every vertex has only the empty history, so the network grows just around the rules. Expanding all of it into
//! its line graph would nearly triple it.
//!
//! | Module | Job |
//! |---|---|
//! | `turn_rule` | A rule as the user gives it |
//! | `matching` | Finds the sequences of roads that a rule's ids stand for |
//! | `automaton` | Recognises all those sequences at once |
//! | `history` | What a route must remember, and which road it may take next |
//! | `areas` | Where destination-only roads begin to matter |
//! | `states` | Finds every history that occurs at each vertex |
//! | `split` | Numbers them as copies, and joins those by arcs |
//! | `connectivity` | The strong components as the user sees them |

mod areas;
mod automaton;
mod connectivity;
mod history;
mod matching;
mod split;
mod states;
mod turn_rule;

pub(super) use connectivity::Connectivity;
pub(super) use matching::PendingRules;
pub(super) use split::Split;
pub use turn_rule::TurnRule;

/// The most ids in one turn rule.
pub(super) const MAX_RULE_IDS: usize = 64;
/// The most roads in one sequence that a rule stands for. An id may be shared by several.
pub(super) const MAX_SEQUENCE_ROADS: usize = 1024;
/// The most roads in all sequences together.
pub(super) const MAX_RULE_ROADS: usize = 10_000_000;
/// The most arcs that the copies of vertices may add to a network.
pub(super) const MAX_ADDED_ARCS: usize = 40_000_000;
