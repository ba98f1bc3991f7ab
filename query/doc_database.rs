// The database of the documentation's examples, which include this file. It is in memory, and has SILC.
//
//    1 <------- 400 -------> 2 -------- 650 -------> 3
// hotel Central         cafe Bohemia            cafe Aurora
{
    use silcdb::{Index, MemoryBackend, NetworkBuilder, NewRoad, Object, Options};

    let mut network = NetworkBuilder::new();
    for (key, x) in [(1, 0.0), (2, 400.0), (3, 1000.0)] {
        network.add_vertex(key, [x, 0.0])?;
    }
    network.add_road(NewRoad::two_way(1, 2, 400.0))?;
    network.add_road(NewRoad::one_way(2, 3, 650.0))?;
    let database = Options::new().create_backend(MemoryBackend::new(), network)?;
    database.build(Index::Silc)?;
    let mut edit = database.edit()?;
    edit.add("cafes", Object::new("Aurora", 3).with("terrace", "yes"))?;
    edit.add("cafes", Object::new("Bohemia", 2))?;
    edit.add("hotels", Object::new("Central", 1))?;
    edit.commit()?;
    database
}
