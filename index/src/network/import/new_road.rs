//! A road as the user gives it.

use crate::Key;

/// What it takes to travel a road in one direction. A number converts to [`Weight::Given`].
///
/// ```
/// # use silcdb_index::network::{NewRoad, Weight};
/// assert_eq!(Weight::from(90.0), Weight::Given(90.0));
/// let timed = NewRoad::two_way(1, 2, 90.0);
/// let measured = NewRoad::two_way(2, 3, Weight::Length);
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Weight {
    /// A number in the user's units, zero or more.
    Given(f64),
    /// The length of its shape: in metres for longitude and latitude.
    Length,
}

impl From<f64> for Weight {
    fn from(weight: f64) -> Self {
        Self::Given(weight)
    }
}

/// A road to add to a network, with [`NetworkBuilder::add_road`](super::NetworkBuilder::add_road).
///
/// ```
/// # use silcdb_index::network::{NetworkBuilder, NewRoad, Weight};
/// let mut network = NetworkBuilder::new();
/// network.add_vertex("valley", [0.0, 0.0])?;
/// network.add_vertex("summit", [800.0, 0.0])?;
///
/// // A cable car that takes as long each way, and a ski run.
/// network.add_road(NewRoad::two_way("valley", "summit", 300.0))?;
/// network.add_road(NewRoad::one_way("summit", "valley", 120.0))?;
/// // A footpath that is slower up than down.
/// network.add_road(NewRoad::one_way("valley", "summit", 2400.0).backward(1500.0))?;
/// // A track with two bends, which weighs as much as it is long.
/// network.add_road(NewRoad::two_way("valley", "summit", Weight::Length).shape([[200.0, 300.0], [600.0, -300.0]]))?;
/// assert_eq!(network.road_count(), 4);
/// # Ok::<(), silcdb_index::network::NetworkError>(())
/// ```
#[derive(Clone, Debug)]
pub struct NewRoad {
    pub(super) ends: [Key; 2],
    pub(super) forward: Weight,
    pub(super) backward: Option<Weight>,
    pub(super) shape: Vec<[f64; 2]>,
}

impl NewRoad {
    /// A road that is open from `from` to `to` only.
    pub fn one_way(from: impl Into<Key>, to: impl Into<Key>, weight: impl Into<Weight>) -> Self {
        Self { ends: [from.into(), to.into()], forward: weight.into(), backward: None, shape: Vec::new() }
    }

    /// A road that weighs the same in both directions.
    pub fn two_way(from: impl Into<Key>, to: impl Into<Key>, weight: impl Into<Weight>) -> Self {
        let weight = weight.into();
        Self::one_way(from, to, weight).backward(weight)
    }

    /// Opens the road in the other direction too, at this weight.
    #[must_use]
    pub fn backward(mut self, weight: impl Into<Weight>) -> Self {
        self.backward = Some(weight.into());
        self
    }

    /// Gives the points between its ends, in order. From each point to the next a road runs straight, which on the
    /// globe is the shorter way along their great circle.
    #[must_use]
    pub fn shape(mut self, points: impl IntoIterator<Item = [f64; 2]>) -> Self {
        self.shape = points.into_iter().collect();
        self
    }
}
