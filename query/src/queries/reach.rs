//! Isochrones: all that lies within a distance of a location.

use silcdb_index::network::Course;
use silcdb_index::{Direction, Distance, End, Place};

use super::units::Wanted;
use super::{Rows, Searcher, itinerary};
use crate::algorithms::reach::{ReachedRoads, ReachedVertices, Stretch};
use crate::algorithms::{Search, outline};
use crate::{Key, Location, Result};

/// A vertex within the distance of a [`Reach`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ReachedVertex {
    /// Its key.
    pub vertex: Key,
    /// Its distance.
    pub distance: f64,
}

/// A road, or a part of one, within the distance of a [`Reach`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ReachedRoad {
    /// Its id, unless the database was imported by a release that kept none.
    pub id: Option<Key>,
    /// The keys of the whole road's ends.
    pub ends: [Key; 2],
    /// Where the part starts and ends, as shares of the road's length from the first of those.
    pub fractions: [f64; 2],
    /// The points of the part; none if the network has no positions.
    pub shape: Vec<[f64; 2]>,
}

/// An area on the map. Each ring ends where it starts.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Polygon {
    /// Its outer edge, anticlockwise.
    pub ring: Vec<[f64; 2]>,
    /// The edges of its holes, clockwise.
    pub holes: Vec<Vec<[f64; 2]>>,
}

/// A question about all that lies within a distance of a location. See [`Searcher::reach`].
#[derive(Debug)]
#[must_use]
pub struct Reach<'a> {
    searcher: &'a Searcher,
    from: Location,
    max: f64,
    direction: Direction,
}

impl Searcher {
    /// Starts a question about all that can be reached from a location within a distance: an isochrone, if the weights
    /// are times. It searches the network, and its memory grows with what it reaches.
    ///
    /// ```
    /// # let searcher = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/doc_database.rs")).searcher();
    /// assert_eq!(searcher.reach(1, 725.0).vertices()?.count(), 2);
    ///
    /// // The second road is reached as far as its middle.
    /// let last = searcher.reach(1, 725.0).roads()?.last().unwrap()?;
    /// assert_eq!(last.shape, [[400.0, 0.0], [700.0, 0.0]]);
    /// assert_eq!(searcher.reach(1, 725.0).outline()?.len(), 1);
    ///
    /// // Vertex 3 cannot be left, but all three can get there.
    /// assert_eq!(searcher.reach(3, 2000.0).towards(true).vertices()?.count(), 3);
    /// # Ok::<(), silcdb::Error>(())
    /// ```
    pub fn reach(&self, from: impl Into<Location>, max: f64) -> Reach<'_> {
        Reach { searcher: self, from: from.into(), max, direction: Direction::Forward }
    }
}

impl Reach<'_> {
    /// Measures to the location instead of from it.
    pub fn towards(mut self, towards: bool) -> Self {
        self.direction = if towards { Direction::Backward } else { Direction::Forward };
        self
    }

    /// The place of the location, and the greatest distance that is reported as within the limit.
    fn prepare(&self) -> Result<(Place, Distance)> {
        let goal = Wanted { max: self.max, ..Wanted::EVERYTHING }.to_goal(self.searcher.units())?;
        Ok((self.searcher.place(&self.from)?, goal.limits.upper))
    }

    /// The vertices, nearest first. See [`Searcher::reach`] for an example.
    ///
    /// # Errors
    ///
    /// Those of [any query](Searcher#how-queries-fail). The distance must not be negative.
    pub fn vertices(self) -> Result<Rows<ReachedVertex>> {
        let (from, limit) = self.prepare()?;
        let context = self.searcher.context.clone();
        let units = self.searcher.units();
        let mut search = ReachedVertices::new(&context, &from, self.direction, limit);
        let mut keys = context.network().keys(&context.reader);
        Ok(Rows::from_fn(None, move || {
            let Some((vertex, distance)) = search.next(&context)? else { return Ok(None) };
            Ok(Some(ReachedVertex { vertex: keys.key(vertex)?, distance: units.to_user(distance) }))
        }))
    }

    /// The roads, each cut off where the distance runs out. One that is reached from both ends may come in two parts.
    /// A ferry, or any road that is not snapped to, comes whole or not at all.
    /// See [`Searcher::reach`] for an example.
    ///
    /// # Errors
    ///
    /// As [`Reach::vertices`].
    pub fn roads(self) -> Result<Rows<ReachedRoad>> {
        self.roads_and_ferries(true)
    }

    fn roads_and_ferries(self, wants_ferries: bool) -> Result<Rows<ReachedRoad>> {
        let (from, limit) = self.prepare()?;
        let context = self.searcher.context.clone();
        let length = self.searcher.units().to_stored(self.max);
        let mut search = ReachedRoads::new(&context, from, self.direction, [length, limit])?;
        let mut keys = context.network().keys(&context.reader);
        let mut roads = context.network().roads(&context.reader);
        let mut details = context.state.details()?.map(|details| details.reader(&context.reader));
        Ok(Rows::from_fn(None, move || {
            let Stretch { road, fractions } = loop {
                let Some(stretch) = search.next(&context)? else { return Ok(None) };
                let is_whole = stretch.fractions == [0.0, 1.0];
                let is_on_land = details.as_mut().map_or(Ok(true), |details| details.is_snappable(&stretch.road))?;
                if is_on_land || (wants_ferries && is_whole) {
                    break stretch;
                }
            };
            let grid = &context.facts().grid;
            let mut shape = Vec::new();
            if grid.coordinates.is_some() {
                shape = Course::new(grid, &roads.shape(road.id)?).part(fractions[0], fractions[1]);
            }
            let id = details.as_mut().map(|details| details.id(&road, End::Tail)).transpose()?;
            Ok(Some(ReachedRoad { id, ends: [keys.key(road.ends[0])?, keys.key(road.ends[1])?], fractions, shape }))
        }))
    }

    /// An outline that holds those roads, but no ferry. It runs about half a typical road from them, and has holes
    /// where a large area is not reached. In a network that lies across the 180th meridian, its longitudes are counted
    /// on past 180. See [`Searcher::reach`] for an example.
    ///
    /// # Errors
    ///
    /// As [`Reach::vertices`]. [`Error::NoPositions`](crate::Error::NoPositions) if the network has none.
    pub fn outline(self) -> Result<Vec<Polygon>> {
        let searcher = self.searcher;
        searcher.coordinates()?;
        let network = searcher.context.network();
        let grid = &network.facts.grid;
        let aspect = f64::from(grid.metric.aspect);
        let flatten = |position: [f64; 2]| {
            let [x, y] = grid.project(position);
            [x * aspect, y]
        };
        let start = flatten(itinerary::position(&searcher.context, searcher.place(&self.from)?.spot)?);
        let mut lines = vec![vec![start; 2]];
        for road in self.roads_and_ferries(false)? {
            lines.push(road?.shape.into_iter().map(flatten).collect());
        }
        let polygons = outline::of_lines(&lines, network.typical_road() / grid.step()).into_iter().map(|rings| {
            let to_user =
                |ring: outline::Line| ring.into_iter().map(|[x, y]| grid.unproject([x / aspect, y])).collect();
            let mut rings = rings.into_iter().map(to_user);
            Polygon { ring: rings.next().unwrap_or_default(), holes: rings.collect() }
        });
        Ok(polygons.collect())
    }
}
