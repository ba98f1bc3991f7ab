//! From the caller's locations to places on the network.

use silcdb_index::{Place, Site, Spot, Vertex, network::Snapping};

use super::{Searcher, itinerary};
use crate::{Coordinates, Error, Key, Location, Result};

pub(crate) const DEFAULT_MAX_SNAP_METRES: f64 = 500.0;
/// Map projections put their origin at least so many units from the area that they serve.
const FAR_OUTSIDE_PLANE: f64 = 10_000.0;

/// Where a location lies on the network. See [`Searcher::snap`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Snap {
    /// Its position there.
    pub position: [f64; 2],
    /// How far that is from the position given: metres for longitude and latitude. It is no part of any route.
    pub distance: f64,
    /// The number of its road among [`Searcher::roads`], unless it lies on a vertex.
    pub road: Option<u64>,
    /// The two ends of that road, or its vertex twice.
    pub ends: [Key; 2],
    /// The share of the road's length that lies between the first end and it.
    pub fraction: f64,
}

impl Searcher {
    /// Sets how far from a road a [`Location::Point`] may be. By default that is 500 m for longitude and latitude,
    /// and unlimited in the plane.
    ///
    /// ```
    /// # let searcher = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/doc_database.rs")).searcher();
    /// let searcher = searcher.with_max_snap(10.0);
    /// assert!(matches!(searcher.snap([100.0, 20.0]), Err(silcdb::Error::TooFarFromRoads { .. })));
    /// # Ok::<(), silcdb::Error>(())
    /// ```
    #[must_use]
    pub fn with_max_snap(mut self, distance: f64) -> Self {
        self.max_snap = Some(distance);
        self
    }

    /// Lets a [`Location::Point`] land only on the roads of the largest strong component, so that there is a route
    /// between any two points. It may then land further away, within the greatest snap distance.
    ///
    /// ```
    /// # let searcher = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/doc_database.rs")).searcher();
    /// // The road to vertex 3 is one-way, so nothing can be reached from its end.
    /// assert_eq!(searcher.distance([1000.0, 0.0], 1)?, None);
    /// assert_eq!(searcher.with_largest_component(true).distance([1000.0, 0.0], 1)?, Some(400.0));
    /// # Ok::<(), silcdb::Error>(())
    /// ```
    #[must_use]
    pub fn with_largest_component(mut self, only: bool) -> Self {
        self.snaps_to_largest_component = only;
        self
    }

    /// Where a location lies on the network.
    ///
    /// A point lands on the nearest road, which on the globe runs along great circles between its points. So that it
    /// does not end up in a car park that no street leads to, the nearest road of the largest strong component is taken
    /// instead if it is within the limit and no more than one and a half times as far, plus 30 m (in the plane, plus a
    /// quarter of a typical road).
    ///
    /// ```
    /// # let searcher = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/doc_database.rs")).searcher();
    /// let snap = searcher.snap([100.0, 20.0])?;
    /// assert_eq!((snap.position, snap.distance, snap.fraction), ([100.0, 0.0], 20.0, 0.25));
    /// assert_eq!(searcher.distance([100.0, 20.0], 2)?, Some(300.0));
    /// # Ok::<(), silcdb::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [any query](Searcher#how-queries-fail). [`Error::NoPositions`] if the network has none, even for a
    /// vertex.
    pub fn snap(&self, location: impl Into<Location>) -> Result<Snap> {
        let coordinates = self.coordinates()?;
        let (place, given) = self.locate(&location.into())?;
        let position = itinerary::position(&self.context, place.spot)?;
        let (road, fraction) = match place.spot {
            Spot::Vertex(_) => (None, 0.0),
            Spot::Road(road, fraction) => (Some(road.id.0.into()), fraction),
        };
        let distance = given.map_or(0.0, |given| coordinates.length(given, position));
        let [tail, head] = place.spot.ends();
        let mut keys = self.context.network().keys(&self.context.reader);
        Ok(Snap { position, distance, road, ends: [keys.key(tail)?, keys.key(head)?], fraction })
    }

    pub(super) fn coordinates(&self) -> Result<Coordinates> {
        self.context.facts().grid.coordinates.ok_or(Error::NoPositions)
    }

    #[inline]
    pub(crate) fn vertex(&self, key: &Key) -> Result<Vertex> {
        self.context.network().find(&self.context.reader, key)?.ok_or_else(|| Error::UnknownVertex(key.clone()))
    }

    #[inline]
    fn place_at(&self, spot: Spot) -> Result<Place> {
        Ok(self.context.network().place(&self.context.reader, spot)?)
    }

    #[inline]
    pub(super) fn place_of_key(&self, key: &Key) -> Result<Place> {
        self.place_at(Spot::Vertex(self.vertex(key)?))
    }

    fn nearest_place(&self, position: [f64; 2]) -> Result<Place> {
        let in_metres = self.coordinates()? == Coordinates::LonLat;
        let limit = self.max_snap.unwrap_or(if in_metres { DEFAULT_MAX_SNAP_METRES } else { f64::INFINITY });
        if !(0.0..=f64::INFINITY).contains(&limit) {
            return Err(Error::invalid("the greatest snap distance", limit, "zero or more"));
        }
        if !in_metres && self.max_snap.is_none() && self.looks_like_degrees(position) {
            return Err(Error::DegreesInPlane { position });
        }
        let snapping = Snapping { limit, needs_largest_component: self.snaps_to_largest_component };
        let snap = |position| self.context.network().snap(&self.context.reader, position, snapping);
        match snap(position)? {
            Some(spot) => self.place_at(spot),
            None => Err(Error::TooFarFromRoads {
                position,
                limit,
                in_metres,
                // Latitude before longitude is the usual cause, so the message says if that would explain it.
                fits_if_swapped: snap([position[1], position[0]])?.is_some(),
            }),
        }
    }

    /// Whether a position is on the globe and far outside a planar network. Snapping has no limit in the plane, so
    /// every such position would land on the same corner and give a wrong answer without a word.
    fn looks_like_degrees(&self, position: [f64; 2]) -> bool {
        if !Coordinates::LonLat.allows(position) {
            return false;
        }
        let facts = self.context.facts();
        let low = facts.grid.to_user(Default::default());
        let high = facts.grid.to_user(facts.corner);
        (0..2).any(|axis| (low[axis] - position[axis]).max(position[axis] - high[axis]) > FAR_OUTSIDE_PLANE)
    }

    /// The place of a location, and the position that it was snapped from.
    fn locate(&self, location: &Location) -> Result<(Place, Option<[f64; 2]>)> {
        match location {
            Location::Vertex(key) => Ok((self.place_of_key(key)?, None)),
            Location::Point(position) => Ok((self.nearest_place(*position)?, Some(*position))),
            Location::Object { set, key } => match self.state().set(set)?.records(&self.context.reader).get(key)? {
                Some(record) => Ok((record.site.place, record.position)),
                None => Err(Error::UnknownObject { set: set.clone(), key: key.clone() }),
            },
        }
    }

    #[inline]
    pub(super) fn place(&self, location: &Location) -> Result<Place> {
        match location {
            Location::Vertex(key) => self.place_of_key(key),
            Location::Point(_) | Location::Object { .. } => self.locate(location).map(|(place, _)| place),
        }
    }

    pub(super) fn site(&self, location: &Location) -> Result<Site> {
        Ok(self.context.site(&self.place(location)?)?)
    }

    /// What is stored of an object's location, and its snap distance.
    pub(crate) fn placement(&self, location: &Location) -> Result<(Site, Option<[f64; 2]>, f64)> {
        let (place, given) = self.locate(location)?;
        let distance = match given {
            Some(given) => self.coordinates()?.length(given, itinerary::position(&self.context, place.spot)?),
            None => 0.0,
        };
        // Objects are stored by the imported weights, so that no change of a road has to rewrite them.
        let imported = &self.state().imported;
        let spot = match place.spot {
            Spot::Road(road, fraction) => Spot::Road(imported.roads(&self.context.reader).road(road.id)?, fraction),
            on_vertex @ Spot::Vertex(_) => on_vertex,
        };
        Ok((self.context.site(&imported.place(&self.context.reader, spot)?)?, given, distance))
    }
}
