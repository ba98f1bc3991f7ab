//! The arguments and the rows of queries on two sets.

use std::sync::Arc;

use clap::Args;
use silcdb::{Key, Location, Searcher};
use silcdb_formats::output::Cell;
use silcdb_formats::table::DecimalMark;

use crate::arguments::OutputArguments;
use crate::batch::Batch;
use crate::failure::Result;
use crate::filter::{Condition, Filter};
use crate::results::{Columns, Results, line};

/// Gives a join, a matrix or a trip the filters of [`TwoSets::filters`]. Their builders share no trait.
macro_rules! filtered {
    ($query:expr, $filters:expr) => {{
        let mut query = $query;
        let [left, right] = $filters.each_ref().map($crate::filter::Filter::for_query);
        if let Some(accepts) = left {
            query = query.filter_left(accepts);
        }
        if let Some(accepts) = right {
            query = query.filter_right(accepts);
        }
        query
    }};
}
pub(crate) use filtered;

#[derive(Args)]
pub struct TwoSets {
    /// The set that distances run from
    pub left: String,
    /// The set that they run to
    pub right: String,
    /// Consider only left objects whose attribute compares so, by =, !=, <, <=, > or >=; may be repeated
    #[arg(long, value_name = "NAME=VALUE")]
    left_where: Vec<Condition>,
    /// The same for right objects
    #[arg(long = "where", visible_alias = "right-where", value_name = "NAME=VALUE")]
    right_where: Vec<Condition>,
    /// Show these attributes of each left object, or `all`
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    left_attributes: Vec<String>,
    /// The same for each right object
    #[arg(long = "attributes", visible_alias = "right-attributes", value_name = "NAMES", value_delimiter = ',')]
    right_attributes: Vec<String>,
}

impl TwoSets {
    /// The filters of the left and the right set. `decimal` is the mark of the numbers that they compare.
    pub fn filters(&self, batch: &Batch<'_>, decimal: Option<DecimalMark>) -> Result<[Option<Arc<Filter>>; 2]> {
        let filter = |set, conditions| Filter::new(batch.searcher(), set, conditions, decimal);
        Ok([filter(&self.left, &self.left_where)?, filter(&self.right, &self.right_where)?])
    }

    /// Starts rows of `left`, `right` and the columns `distances`.
    pub fn results(&self, searcher: Searcher, output: &OutputArguments, distances: &[&str]) -> Result<Results> {
        let shown = [(&*self.left, "left_", &*self.left_attributes), (&self.right, "right_", &self.right_attributes)];
        let own = &[&["left", "right"], distances].concat();
        Results::open(searcher, output, Columns { own, shown: &shown, has_query_ids: false })
    }

    /// Writes the row of a pair. Its line runs from left to right, or from `base` round both and back.
    pub fn write<'a>(
        &self,
        results: &mut Results,
        keys @ [left, right]: [&'a Key; 2],
        distances: impl IntoIterator<Item = Cell<'a>>,
        base: Option<&Location>,
    ) -> Result<()> {
        let row: Vec<Cell<'_>> = keys.map(Cell::from).into_iter().chain(distances).collect();
        results.write(&row, &keys, |searcher| {
            let objects = [Location::object(&self.left, left), Location::object(&self.right, right)];
            let stops: Vec<Location> = base.into_iter().chain(&objects).chain(base).cloned().collect();
            line(searcher, &stops)
        })
    }
}
