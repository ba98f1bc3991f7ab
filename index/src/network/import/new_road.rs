//! A road as the user gives it.

use crate::Key;
use crate::network::Measure;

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
    pub(super) details: RoadDetails,
}

/// What is said of a road besides where it runs and what it weighs.
#[derive(Clone, Debug, Default)]
pub(super) struct RoadDetails {
    pub id: Option<Key>,
    pub attributes: Vec<(String, String)>,
    /// By measure: forward, and backward if that differs.
    pub measures: [[Option<f64>; 2]; 2],
    pub is_destination_only: bool,
    pub is_unsnappable: bool,
    pub is_drawn_backward: bool,
}

impl NewRoad {
    /// A road that is open from `from` to `to` only.
    pub fn one_way(from: impl Into<Key>, to: impl Into<Key>, weight: impl Into<Weight>) -> Self {
        let ends = [from.into(), to.into()];
        Self { ends, forward: weight.into(), backward: None, shape: Vec::new(), details: RoadDetails::default() }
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

    /// Gives it the id by which turn rules and routes name it. Several roads may share one. By default a road's id is
    /// its number among those added, from 1.
    ///
    /// ```
    /// # use silcdb_index::network::{Measure, NewRoad};
    /// let street = NewRoad::two_way(1, 2, 400.0).id(4077).attribute("name", "Mill Lane").measure(Measure::Time, 48.0);
    /// ```
    #[must_use]
    pub fn id(mut self, id: impl Into<Key>) -> Self {
        self.details.id = Some(id.into());
        self
    }

    /// Sets an attribute that routes can report, in place of any of that name. See [`NewRoad::id`] for an example.
    #[must_use]
    pub fn attribute(mut self, name: impl Into<String>, value: impl Into<String>) -> Self {
        let name = name.into();
        self.details.attributes.retain(|(other, _)| *other != name);
        self.details.attributes.push((name, value.into()));
        self
    }

    /// Gives its length or its time, which a route can report whatever the weights are. If no road is given a length,
    /// that is measured on their shapes. See [`NewRoad::id`] for an example.
    #[must_use]
    pub fn measure(mut self, measure: Measure, value: f64) -> Self {
        self.details.measures[measure as usize][0] = Some(value);
        self
    }

    /// The same for the other direction, where that differs.
    #[must_use]
    pub fn backward_measure(mut self, measure: Measure, value: f64) -> Self {
        self.details.measures[measure as usize][1] = Some(value);
        self
    }

    /// Lets routes use it only to leave the area that they start in, or to arrive in the one that they end in. An area
    /// is made of such roads, with any others that can be reached or left only through them.
    #[must_use]
    pub fn destination_only(mut self) -> Self {
        self.details.is_destination_only = true;
        self
    }

    /// Says that its source has it the other way round, as a table has a road that is open only in reverse. That
    /// decides which direction is the forward one when its weights are changed by its id.
    #[must_use]
    pub fn drawn_backward(mut self) -> Self {
        self.details.is_drawn_backward = true;
        self
    }

    /// Lets no position be snapped to it, as suits a ferry.
    #[must_use]
    pub fn without_snapping(mut self) -> Self {
        self.details.is_unsnappable = true;
        self
    }
}
