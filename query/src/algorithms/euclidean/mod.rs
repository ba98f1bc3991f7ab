//! Objects in the order of the straight line, which bounds their network distance from below.

mod candidates;
mod restriction;

pub use self::candidates::{Candidate, CandidateSource, EuclideanCandidates, portals_of};
pub use self::restriction::EuclideanRestriction;
