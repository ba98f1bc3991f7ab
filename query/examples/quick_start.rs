//! From a few roads to the nearest cafe.

use silcdb::{Database, Index, NetworkBuilder, NewRoad, Object, Weight};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut network = NetworkBuilder::new();
    network.add_vertex("station", [14.5089, 35.8954])?;
    network.add_vertex("square", [14.5136, 35.8989])?;
    network.add_vertex("harbour", [14.5171, 35.8972])?;
    network.add_road(NewRoad::two_way("station", "square", Weight::Length))?;
    network.add_road(NewRoad::one_way("square", "harbour", Weight::Length))?;

    let path = std::env::temp_dir().join(format!("town-{}.silc", std::process::id()));
    let database = Database::create(&path, network)?;
    database.build(Index::Silc)?;

    let mut edit = database.edit()?;
    edit.add("cafes", Object::new("Aurora", "harbour"))?;
    edit.add("cafes", Object::new("Bohemia", "square"))?;
    edit.commit()?;

    let searcher = database.searcher();
    for cafe in searcher.nearest("cafes", "station").k(2).run()? {
        let cafe = cafe?;
        println!("{} is {} m away", cafe.object, cafe.distance);
    }
    println!("{} page faults", searcher.cost().page_faults);

    drop((searcher, database));
    Ok(std::fs::remove_file(path)?)
}
