//! Carrying the object sets of a database over to the one that replaces it.

use std::{fmt, sync::Arc};

use crate::queries::DEFAULT_MAX_SNAP_METRES;
use crate::{Coordinates, Database, Edit, Error, Key, Location, Object, Result, Searcher};

/// How objects find their places on a new network. See [`Destination::keep_objects`](crate::Destination::keep_objects).
#[derive(Clone, Default)]
#[must_use]
pub struct KeepObjects {
    max_snap: Option<f64>,
    largest_component: bool,
    skips_misfits: bool,
    observer: Option<Arc<dyn Fn(Misfit) + Send + Sync>>,
}

/// An object that has no place on the new network.
#[derive(Debug)]
#[non_exhaustive]
pub struct Misfit {
    /// Its set.
    pub set: String,
    /// Its key.
    pub key: Key,
    /// Why its location cannot be found.
    pub cause: Error,
}

impl KeepObjects {
    /// Keeps all objects or none. On the globe, each may lie 500 m from a road, or as far as it did before.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets how far from a road a position may be. See [`Searcher::with_max_snap`].
    pub fn max_snap(mut self, distance: f64) -> Self {
        self.max_snap = Some(distance);
        self
    }

    /// Lets positions land only in the largest strong component. See [`Searcher::with_largest_component`].
    pub fn largest_component(mut self, only: bool) -> Self {
        self.largest_component = only;
        self
    }

    /// Leaves out the objects that do not fit, instead of failing.
    pub fn skip_misfits(mut self, skip: bool) -> Self {
        self.skips_misfits = skip;
        self
    }

    /// Calls `observer` with each object that does not fit, whether or not those are skipped.
    pub fn on_misfit(mut self, observer: impl Fn(Misfit) + Send + Sync + 'static) -> Self {
        self.observer = Some(Arc::new(observer));
        self
    }

    /// Adds every set of `old` to `new`, in one commit.
    pub(super) fn carry(&self, old: &Database, new: &Database) -> Result<()> {
        if let Some(limit) = self.max_snap.filter(|limit| !(0.0..=f64::INFINITY).contains(limit)) {
            return Err(Error::invalid("the greatest snap distance", limit, "zero or more"));
        }
        let searcher = old.searcher();
        let mut edit = new.edit()?;
        edit.set_largest_component(self.largest_component);
        let mut misfits = 0;
        for set in old.snapshot().info()?.sets {
            edit.name_attributes(&set.name, &set.attributes)?;
            edit.set_key_type(&set.name, set.key_type)?;
            set.nearest_k.map(|k| edit.build_nearest_lists(&set.name, k)).transpose()?;
            for object in searcher.objects(&set.name)? {
                let object = object?;
                let key = object.key.clone();
                match self.add(&searcher, &mut edit, &set.name, object) {
                    Ok(()) => {}
                    Err(error @ Error::Storage(_)) => return Err(error),
                    Err(cause) => {
                        misfits += 1;
                        if let Some(observer) = &self.observer {
                            observer(Misfit { set: set.name.clone(), key, cause });
                        }
                    }
                }
            }
        }
        if misfits > 0 && !self.skips_misfits { Err(Error::ObjectsDoNotFit(misfits)) } else { edit.commit() }
    }

    fn add(&self, old: &Searcher, edit: &mut Edit<'_>, set: &str, object: Object) -> Result<()> {
        /// The new network has another grid, which may move a road by about so many metres.
        const GRID_SLACK: f64 = 0.1;
        if let Location::Point(_) = object.location {
            let [before, now] = [old, &edit.searcher].map(|searcher| searcher.context.facts().grid.coordinates);
            if now.is_some() && now != before {
                let [old, new] = [before, now]
                    .map(|kind| if kind == Some(Coordinates::LonLat) { "longitude and latitude" } else { "planar" });
                return Err(Error::invalid(
                    "the kind of the new map's coordinates",
                    new,
                    format!("{old}, as the object's position is"),
                ));
            }
            edit.searcher.max_snap = self.max_snap;
            if self.max_snap.is_none() && now == Some(Coordinates::LonLat) {
                let accepted_before = old.snap(Location::object(set, &object.key))?.distance;
                edit.set_max_snap(DEFAULT_MAX_SNAP_METRES.max(accepted_before + GRID_SLACK));
            }
        }
        edit.add(set, object).map(drop)
    }
}

impl fmt::Debug for KeepObjects {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("KeepObjects")
            .field("max_snap", &self.max_snap)
            .field("skips_misfits", &self.skips_misfits)
            .finish_non_exhaustive()
    }
}
