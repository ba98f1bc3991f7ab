//! Round trips.

use super::plan::{Plan, Question};
use super::sides::{Sides, two_sided};
use super::{Pair, Rows, Searcher};
use crate::{Location, Result, algorithms::trip};

/// A search for round trips. See [`Searcher::trip`].
#[must_use]
pub struct Trip<'a> {
    sides: Sides<'a>,
    from: Location,
    k: usize,
}

two_sided!(Trip);

impl Searcher {
    /// Starts a search for the shortest trips from a location to an object of `left`, on to one of `right`, and back.
    ///
    /// ```
    /// # let searcher = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/doc_database.rs")).searcher();
    /// let best = searcher.trip("cafes", "hotels", 1).k(3).run()?.next().unwrap()?;
    /// assert_eq!((best.left.to_string(), best.distance), ("Bohemia".to_owned(), 800.0));
    /// # Ok::<(), silcdb::Error>(())
    /// ```
    pub fn trip<'a>(&'a self, left: &'a str, right: &'a str, from: impl Into<Location>) -> Trip<'a> {
        Trip { sides: Sides::new(self, left, right), from: from.into(), k: 1 }
    }
}

impl Trip<'_> {
    /// Finds so many trips instead of one. They are all held in memory.
    pub fn k(mut self, k: usize) -> Self {
        self.k = k;
        self
    }

    /// The method that [`Trip::run`] will use, and why.
    ///
    /// ```
    /// # let searcher = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/doc_database.rs")).searcher();
    /// let plan = searcher.trip("cafes", "hotels", 1).method(silcdb::Method::Ine).explain()?;
    /// assert_eq!(plan.to_string(), "ine: it was asked for");
    /// # Ok::<(), silcdb::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// As [`Trip::run`], for the sets and the method.
    pub fn explain(&self) -> Result<Plan> {
        let [_, right] = self.sides.selections()?;
        Question::Trip(&right).explain(self.sides.searcher.state(), self.sides.method)
    }

    /// Starts the search. Each pair's distance is the length of the whole trip.
    ///
    /// See [`Searcher::trip`] for an example.
    ///
    /// # Errors
    ///
    /// Those of [any query](Searcher#how-queries-fail).
    pub fn run(self) -> Result<Rows<Pair>> {
        let searcher = self.sides.searcher;
        let [left, right] = self.sides.selections()?;
        let algorithm = Question::Trip(&right).algorithm(searcher.state(), self.sides.method)?;
        let home = searcher.place(&self.from)?;
        let scale = searcher.scale(algorithm);
        let trips = trip::start(algorithm, [left, right], home, self.k);
        Ok(Rows::new(&searcher.context, trips, Some(self.k), move |pair| Pair::new(pair, scale)))
    }
}
