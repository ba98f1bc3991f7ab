//! The page faults that the searches for objects are expected to take, by the size and the state of the pool.
//!
//! A search has a *footprint*: the pages that it reads from an empty pool. Its method has a *working set*: the pages
//! that all searches together may read. A pool that is left alone comes to hold as much of the working set as fits.

use super::cost::Searches;

/// Measured on road networks, for each byte of a page.
const VERTICES_PER_BYTE: f64 = 1.0 / 12.0;
/// The children of an inner node of a set's tree.
const CHILDREN_PER_BYTE: f64 = 1.0 / 24.0;
/// The leaves of hub lists that each result adds.
const LEAVES_PER_RESULT: f64 = 0.05;
/// The page of a vertex's key, and that of the address of its arcs or its label.
const PAGES_TO_START: f64 = 2.0;

/// The pool, and the pages of what a query may read.
#[derive(Clone, Copy)]
pub struct Storage {
    pub page_size: f64,
    pub pool_pages: f64,
    /// Whoever clears the pool is likely to do so again, and its size is then of no use.
    pub is_pool_cleared: bool,
    pub vertices: f64,
    pub label_pages: f64,
    /// Those of the set that is searched.
    pub place_pages: f64,
    pub hub_list_pages: f64,
}

impl Storage {
    fn levels(&self, pages: f64) -> f64 {
        let children = self.page_size * CHILDREN_PER_BYTE;
        1.0 + f64::from(u8::from(pages > 1.0) + u8::from(pages > children) + u8::from(pages > children * children))
    }

    /// The pages that a round part of the network with so many vertices touches, of some that lie in Morton order.
    fn touched(&self, pages: f64, vertices: f64) -> f64 {
        ((pages * vertices / self.vertices).sqrt() + 1.0).powi(2).min(pages.max(1.0))
    }

    fn places(&self, searches: Searches) -> f64 {
        self.levels(self.place_pages) - 1.0 + self.touched(self.place_pages, searches.nearer_vertices)
    }

    /// The share of a working set that the pool lacks.
    fn missing(&self, working_set: f64) -> f64 {
        if self.is_pool_cleared { 1.0 } else { (1.0 - self.pool_pages / working_set).max(0.0) }
    }

    fn arc_pages(&self) -> f64 {
        self.vertices / (self.page_size * VERTICES_PER_BYTE)
    }

    pub fn by_expansion(&self, searches: Searches) -> f64 {
        let working_set = self.arc_pages() + self.place_pages + PAGES_TO_START;
        let footprint =
            PAGES_TO_START + self.touched(self.arc_pages(), searches.nearer_vertices) + self.places(searches);
        let unshared = searches.count * footprint * searches.rounds;
        let pages = if self.pool_pages >= working_set {
            unshared.min(working_set)
        } else if searches.is_one_wavefront {
            // It spreads from all objects at once, and so is in another page at every step.
            self.vertices
        } else if footprint <= self.pool_pages {
            // The searches come in Morton order, so each round reads a page about once.
            unshared.min(working_set * searches.rounds)
        } else {
            unshared
        };
        pages * self.missing(working_set)
    }

    pub fn by_labels(&self, searches: Searches) -> f64 {
        let set_pages = self.hub_list_pages + self.place_pages;
        let leaves = (2.0 + searches.results * LEAVES_PER_RESULT).min(self.hub_list_pages);
        let footprint = PAGES_TO_START + self.levels(self.hub_list_pages) - 1.0 + leaves + self.places(searches);
        // Searches in Morton order share most pages of the set with the one before, but seldom that of a label.
        let later = (searches.count - 1.0) * searches.rounds * (leaves - 1.0).max(0.0);
        let of_set = footprint + if self.pool_pages >= set_pages { later.min(set_pages) } else { later };
        let of_labels = self.label_pages.min(searches.count);
        of_labels * self.missing(self.label_pages + set_pages) + of_set * self.missing(set_pages)
    }

    /// For a method that reads so many pages in all, of an index that is taken to be no smaller than the labels.
    pub fn scattered(&self, pages: f64) -> f64 {
        pages * self.missing(self.label_pages.max(self.arc_pages()))
    }
}
