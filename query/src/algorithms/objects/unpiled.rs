//! Reporting the members of [piles](super::piles), of which searches find only the heads.

use silcdb_engine::Result;
use silcdb_index::objects::ObjectId;

use super::Selection;
use super::piles::Members;
use crate::Key;
use crate::algorithms::{Context, FoundObject, FoundPair, Search};

/// A result that names `N` objects.
pub trait OfObjects<const N: usize>: Clone + Send {
    fn id(&self, side: usize) -> ObjectId;

    fn set_object(&mut self, side: usize, id: ObjectId, key: Key);
}

impl OfObjects<1> for FoundObject {
    fn id(&self, _: usize) -> ObjectId {
        self.id
    }

    fn set_object(&mut self, _: usize, id: ObjectId, key: Key) {
        self.id = id;
        self.key = key;
    }
}

impl OfObjects<2> for FoundPair {
    fn id(&self, side: usize) -> ObjectId {
        self.ids[side]
    }

    fn set_object(&mut self, side: usize, id: ObjectId, key: Key) {
        self.ids[side] = id;
        self.keys[side] = key;
    }
}

/// Turns each result that names heads into one for every member of their piles, as they are asked for.
pub struct Unpiled<T, const N: usize> {
    heads: Box<dyn Search<T>>,
    selections: [Selection; N],
    /// The result in hand, and the pile on each side that has one.
    current: Option<(T, [Option<Members>; N])>,
    /// How many of its combinations of members have been reported.
    reported: usize,
}

impl<T: OfObjects<N>, const N: usize> Unpiled<T, N> {
    /// `heads` searches these selections. On a side whose selection has no piles, each result stays one.
    pub fn new(heads: Box<dyn Search<T>>, selections: [Selection; N]) -> Self {
        Self { heads, selections, current: None, reported: 0 }
    }

    fn next_combination(&mut self) -> Option<T> {
        let (of_heads, piles) = self.current.as_ref()?;
        let mut result = of_heads.clone();
        // The count is read as a number with one digit for each side.
        let mut rest = self.reported;
        for (side, members) in piles.iter().enumerate().rev() {
            let Some(members) = members else { continue };
            let (id, key) = members[rest.checked_rem(members.len())?].clone();
            result.set_object(side, id, key);
            rest /= members.len();
        }
        self.reported += 1;
        (rest == 0).then_some(result)
    }
}

impl<T: OfObjects<N>, const N: usize> Search<T> for Unpiled<T, N> {
    fn next(&mut self, context: &Context) -> Result<Option<T>> {
        loop {
            if let Some(result) = self.next_combination() {
                context.check_cancelled()?;
                return Ok(Some(result));
            }
            self.current = None;
            let Some(result) = self.heads.next(context)? else { return Ok(None) };
            let mut piles = [const { None }; N];
            for (side, selection) in self.selections.iter().enumerate() {
                piles[side] = selection.members(context, result.id(side))?;
            }
            if piles.iter().all(Option::is_none) {
                return Ok(Some(result));
            }
            self.current = Some((result, piles));
            self.reported = 0;
        }
    }
}
