//! The place of a new database, taken before its network is ready.
//!
//! The file is written under another name and renamed when it is whole, so the path never leads to half a database.

use std::path::{Path, PathBuf};

use silcdb_engine::{Access, FileBackend};

use crate::{Database, Error, KeepObjects, NetworkBuilder, Options, Result};

/// The place of a database that is yet to be made. See [`Options::destination`].
#[derive(Debug)]
#[must_use = "nothing is stored until `create` is called"]
pub struct Destination {
    options: Options,
    /// As the caller gave it, for errors.
    path: PathBuf,
    absolute_path: PathBuf,
    /// The database that is to be replaced, if its objects are to be kept.
    kept: Option<(Database, KeepObjects)>,
    place: silcdb_engine::Destination,
}

impl Options {
    /// The first half of [`Options::create`], for callers that take long to gather a network. It refuses the path
    /// before that work is done, and locks a file that is to be replaced, so that nobody commits to it meanwhile.
    ///
    /// ```
    /// use silcdb::{NetworkBuilder, NewRoad, Options};
    ///
    /// # let folder = tempfile::tempdir()?;
    /// # let path = folder.path().join("town.silc");
    /// let destination = Options::new().overwrite(true).destination(path)?;
    /// let mut network = NetworkBuilder::new();
    /// network.add_vertex(1, [0.0, 0.0])?;
    /// network.add_vertex(2, [400.0, 0.0])?;
    /// network.add_road(NewRoad::two_way(1, 2, 400.0))?;
    /// let database = destination.create(network)?;
    /// assert_eq!(database.searcher().distance(1, 2)?, Some(400.0));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// - [`Error::InvalidArgument`] if the pool's share is not from 0 to 1.
    /// - [`Error::AlreadyExists`] if something is there and [`Options::overwrite`] is not set.
    /// - [`Error::Storage`] if the path cannot be examined, or the file to be replaced has a writer, may not be
    ///   written, or is not a regular file.
    pub fn destination(&self, path: impl AsRef<Path>) -> Result<Destination> {
        self.check_cache()?;
        let path = path.as_ref();
        let place = if self.overwrite {
            silcdb_engine::Destination::replacing(path, self.patience)?
        } else if path.is_symlink() || path.try_exists()? {
            return Err(Error::AlreadyExists(path.to_owned()));
        } else {
            silcdb_engine::Destination::vacant(path)?
        };
        Ok(Destination {
            options: self.clone(),
            path: path.to_owned(),
            absolute_path: std::path::absolute(path)?,
            kept: None,
            place,
        })
    }
}

impl Destination {
    /// The database that is to be replaced, for reading, if there is one. Drop it before the new one is created.
    ///
    /// # Errors
    ///
    /// [`Error::Storage`] if the file there cannot be opened as a database.
    pub fn replaced(&self) -> Result<Option<Database>> {
        let read_only = self.options.clone().read_only(true);
        self.place.replaced_file().map(|file| read_only.open_backend(file)).transpose()
    }

    /// Carries the object sets of the database that is to be replaced, if there is one, over to the new network. Each
    /// object is placed again by the position or the vertex that it was given, and keeps its attributes.
    ///
    /// Indexes and changed roads belong to the old network, and are not carried over.
    ///
    /// ```
    /// use silcdb::{Database, KeepObjects, NetworkBuilder, NewRoad, Object, Options};
    ///
    /// # let folder = tempfile::tempdir()?;
    /// # let path = folder.path().join("town.silc");
    /// let street = |weight| -> Result<_, silcdb::NetworkError> {
    ///     let mut network = NetworkBuilder::new();
    ///     network.add_vertex(1, [0.0, 0.0])?;
    ///     network.add_vertex(2, [400.0, 0.0])?;
    ///     network.add_road(NewRoad::two_way(1, 2, weight))?;
    ///     Ok(network)
    /// };
    /// let old = Database::create(&path, street(40.0)?)?;
    /// let mut edit = old.edit()?;
    /// edit.add("cafes", Object::new("Aurora", [100.0, 5.0]))?;
    /// edit.commit()?;
    /// drop(old);
    ///
    /// let how = KeepObjects::new().on_misfit(|misfit| eprintln!("{}: {}", misfit.key, misfit.cause));
    /// let new = Options::new().overwrite(true).destination(&path)?.keep_objects(how)?.create(street(80.0)?)?;
    /// assert_eq!(new.searcher().nearest("cafes", 1).run()?.next().unwrap()?.distance, 20.0);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [`Destination::replaced`].
    pub fn keep_objects(mut self, how: KeepObjects) -> Result<Self> {
        self.kept = self.replaced()?.map(|old| (old, how));
        Ok(self)
    }

    /// Stores a network here. The file appears whole or not at all. See [`Options::destination`] for an example.
    ///
    /// # Errors
    ///
    /// - [`Error::Network`] if the input does not make a network.
    /// - [`Error::Storage`] if the page size is not possible, or the file cannot be written or locked.
    /// - [`Error::ObjectsDoNotFit`] if objects are to be [kept](Destination::keep_objects), and some cannot be.
    /// - [`Error::CreatedMeanwhile`] with [`Options::overwrite`], and [`Error::AlreadyExists`] without, if another
    ///   process has put a file here meanwhile. That file is never replaced.
    pub fn create(self, network: NetworkBuilder) -> Result<Database> {
        let new = self.place.new_file()?;
        let written = self.options.create_backend(FileBackend::open(new.path(), Access::Write)?, network);
        match written.and_then(|written| self.kept.map_or(Ok(()), |(old, how)| how.carry(&old, &written))) {
            Ok(()) => {}
            // The file is thrown away, so the error must not say that its commit may be durable.
            Err(Error::Storage(error)) => return Err(error.of_discarded_file().into()),
            Err(error) => return Err(error),
        }
        // The file is locked before it gets its name, so nobody can get in between and make a finished import fail.
        let database = self.options.open(new.path())?;
        if self.place.publish(new)? {
            database.store.set_path(self.absolute_path);
            Ok(database)
        } else if self.options.overwrite {
            Err(Error::CreatedMeanwhile(self.path))
        } else {
            Err(Error::AlreadyExists(self.path))
        }
    }
}
