//! Carrying objects over to a new network.

use std::path::Path;
use std::sync::{Arc, Mutex};

use silcdb::{Coordinates, Database, Error, KeepObjects, NetworkBuilder, NewRoad, Object, Options, Result, RoadChange};

/// So many vertices in a row, 100 apart.
fn street(vertices: i32, weight: f64) -> NetworkBuilder {
    let mut network = NetworkBuilder::new();
    network.coordinates(Coordinates::Planar);
    (1..=vertices).for_each(|key| network.add_vertex(key, [100.0 * f64::from(key), 0.0]).unwrap());
    (2..=vertices).for_each(|key| network.add_road(NewRoad::two_way(key - 1, key, weight)).unwrap());
    network
}

fn objects() -> [Object; 3] {
    [Object::new("a", 2).with("name", "Aurora"), Object::new("b", [250.0, 3.0]), Object::new("c", 5)]
}

fn create_old(path: &Path) {
    let database = Database::create(path, street(5, 10.0)).unwrap();
    let mut edit = database.edit().unwrap();
    objects().into_iter().for_each(|object| _ = edit.add("cafes", object).unwrap());
    edit.create_set("empty").unwrap();
    edit.update_road(RoadChange::between(1, 2, None)).unwrap();
    edit.commit().unwrap();
}

fn replace(path: &Path, network: NetworkBuilder, how: KeepObjects) -> Result<Database> {
    Options::new().overwrite(true).destination(path)?.keep_objects(how)?.create(network)
}

fn distances(database: &Database) -> Vec<f64> {
    database.searcher().nearest("cafes", 1).run().unwrap().map(|found| found.unwrap().distance).collect()
}

#[test]
fn sets_and_attributes_are_kept_and_changed_roads_are_not() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("db");
    create_old(&path);
    let database = replace(&path, street(6, 20.0), KeepObjects::new()).unwrap();
    assert_eq!(Vec::from_iter(database.searcher().objects("cafes").unwrap().map(Result::unwrap)), objects());
    assert_eq!(database.searcher().objects("empty").unwrap().count(), 0);
    assert_eq!(distances(&database), [20.0, 30.0, 80.0]);
}

#[test]
fn objects_that_do_not_fit_are_listed_and_change_nothing_unless_skipped() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("db");
    create_old(&path);
    let before = std::fs::read(&path).unwrap();
    let misfits = Arc::new(Mutex::new(Vec::new()));
    let list = misfits.clone();
    let how = KeepObjects::new().max_snap(10.0).on_misfit(move |it| list.lock().unwrap().push(it.key.to_string()));
    assert!(matches!(replace(&path, street(2, 20.0), how.clone()), Err(Error::ObjectsDoNotFit(2))));
    assert_eq!(*misfits.lock().unwrap(), ["b", "c"]);
    assert!(std::fs::read(&path).unwrap() == before);
    assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 1);
    assert_eq!(distances(&replace(&path, street(2, 20.0), how.skip_misfits(true)).unwrap()), [20.0]);
}
