//! Two threads ask for the nearest taxi while a third moves the taxis. Nobody waits for anybody.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use silcdb::{Database, Index, MemoryBackend, NetworkBuilder, NewRoad, Object, Options, Result};

const SIDE: i64 = 30;
const TAXIS: i64 = 20;

fn town() -> Result<Database> {
    let mut network = NetworkBuilder::new();
    for key in 0..SIDE * SIDE {
        network.add_vertex(key, [key % SIDE, key / SIDE].map(|blocks| 100.0 * blocks as f64))?;
        let neighbours = [(key % SIDE > 0).then_some(key - 1), (key >= SIDE).then_some(key - SIDE)];
        neighbours.into_iter().flatten().try_for_each(|other| network.add_road(NewRoad::two_way(key, other, 100.0)))?;
    }
    // With shards, readers seldom want the same lock.
    let database = Options::new().cache_shards(64).create_backend(MemoryBackend::new(), network)?;
    database.build(Index::Labels)?;
    let mut edit = database.edit()?;
    (0..TAXIS).try_for_each(|taxi| edit.add("taxis", Object::new(taxi, taxi * 41)).map(drop))?;
    edit.commit()?;
    Ok(database)
}

fn dispatch(database: &Database, is_over: &AtomicBool) -> Result<(u64, f64)> {
    let (mut calls, mut sum) = (0, 0.0);
    while calls == 0 || !is_over.load(Relaxed) {
        // A new searcher sees the last commit, and keeps seeing just that one.
        for taxi in database.searcher().nearest("taxis", calls as i64 * 37 % (SIDE * SIDE)).k(1).run()? {
            (calls, sum) = (calls + 1, sum + taxi?.distance);
        }
    }
    Ok((calls, sum / calls as f64))
}

fn main() -> Result<()> {
    let (database, is_over) = (town()?, AtomicBool::new(false));
    std::thread::scope(|scope| {
        let readers = [(); 2].map(|()| scope.spawn(|| dispatch(&database, &is_over)));
        let moved = (0..2000).try_for_each(|step| {
            let mut edit = database.edit()?;
            edit.relocate("taxis", step % TAXIS, step * 53 % (SIDE * SIDE))?;
            edit.commit()
        });
        is_over.store(true, Relaxed);
        for reader in readers {
            let (calls, mean) = reader.join().expect("a reader does not panic")?;
            println!("{calls} calls answered; the nearest taxi was {mean:.0} m away on average");
        }
        moved
    })
}
