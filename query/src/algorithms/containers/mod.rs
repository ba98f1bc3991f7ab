//! The containers that several families of algorithms share.

mod kth_bound;
mod slab_queue;
mod tournament;

pub use self::kth_bound::{KthBound, Rank, WORST_RANK};
pub use self::slab_queue::SlabQueue;
pub use self::tournament::Tournament;
