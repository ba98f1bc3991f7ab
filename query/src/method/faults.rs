//! The page faults that the searches for objects are expected to take, by the size and the state of the pool.
//!
//! A search has a *footprint*: the pages that it reads from an empty pool. Its method has a *working set*: the pages
//! that all searches together may read. A pool that is left alone comes to hold as much of the working set as fits.

use super::cost::Searches;

/// Measured on road networks, for each byte of a page.
const VERTICES_PER_BYTE: f64 = 1.0 / 12.0;
/// The children of an inner node of a set's tree.
const CHILDREN_PER_BYTE: f64 = 1.0 / 24.0;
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

    /// The faults of all searches. They run in Morton order, so if the pool holds the footprint of one, each `sweep`
    /// over them reads a page about once.
    fn faults(&self, searches: Searches, footprint: f64, working_set: f64, sweeps: f64) -> f64 {
        let unshared = searches.count * footprint * sweeps;
        let shared = if self.pool_pages >= working_set { working_set } else { working_set * sweeps };
        let pages = if footprint <= self.pool_pages { unshared.min(shared) } else { unshared };
        pages * self.missing(working_set)
    }

    pub fn by_expansion(&self, searches: Searches) -> f64 {
        let arc_pages = self.vertices / (self.page_size * VERTICES_PER_BYTE);
        let footprint = PAGES_TO_START + self.touched(arc_pages, searches.nearer_vertices) + self.places(searches);
        self.faults(searches, footprint, arc_pages + self.place_pages + PAGES_TO_START, searches.rounds)
    }

    pub fn by_labels(&self, searches: Searches) -> f64 {
        // The nearer hubs lie around the query, and so do their lists. The top hubs' lists are elsewhere.
        let leaves = (2.0 + searches.results.log2().max(0.0)).min(self.hub_list_pages);
        let lists = self.levels(self.hub_list_pages) - 1.0 + leaves;
        let footprint = PAGES_TO_START + 1.0 + lists + self.places(searches);
        // No two searches are likely to share the page of a label.
        let labels = self.label_pages.min(searches.count);
        let working_set = self.label_pages + self.hub_list_pages + self.place_pages;
        (labels + (searches.count * (footprint - 1.0)).min(self.hub_list_pages + self.place_pages + PAGES_TO_START))
            * self.missing(working_set)
    }

    /// For a method that reads so many pages in all, of an index that is taken to be no smaller than the labels.
    pub fn scattered(&self, pages: f64) -> f64 {
        pages * self.missing(self.label_pages.max(self.vertices / (self.page_size * VERTICES_PER_BYTE)))
    }
}
