//! Two threads ask for the nearest taxi while a third moves the taxis. Nobody waits for anybody.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use silcdb::{Database, Index, MemoryBackend, NetworkBuilder, NewRoad, Object, Options, Result};

/// The town is a square grid with so many vertices along each side.
const SIDE: i64 = 30;
const VERTICES: i64 = SIDE * SIDE;
const BLOCK_METRES: f64 = 100.0;
const TAXIS: i64 = 20;
const MOVES: i64 = 2000;

/// A vertex for each number, so that consecutive numbers land far apart.
fn scattered_vertex(number: i64) -> i64 {
    const STRIDE: i64 = 341;
    number * STRIDE % VERTICES
}

fn town() -> Result<Database> {
    let mut network = NetworkBuilder::new();
    for key in 0..VERTICES {
        let column = key % SIDE;
        let row = key / SIDE;
        network.add_vertex(key, [column as f64 * BLOCK_METRES, row as f64 * BLOCK_METRES])?;
        if column > 0 {
            network.add_road(NewRoad::two_way(key, key - 1, BLOCK_METRES))?;
        }
        if row > 0 {
            network.add_road(NewRoad::two_way(key, key - SIDE, BLOCK_METRES))?;
        }
    }
    // With shards, readers seldom want the same lock.
    let database = Options::new().cache_shards(64).create_backend(MemoryBackend::new(), network)?;
    database.build(Index::Labels)?;
    let mut edit = database.edit()?;
    for taxi in 0..TAXIS {
        edit.add("taxis", Object::new(taxi, scattered_vertex(taxi)))?;
    }
    edit.commit()?;
    Ok(database)
}

fn move_taxis(database: &Database) -> Result<()> {
    for step in 0..MOVES {
        let mut edit = database.edit()?;
        edit.relocate("taxis", step % TAXIS, scattered_vertex(TAXIS + step))?;
        edit.commit()?;
    }
    Ok(())
}

/// Answers calls until the taxis stop, and returns their number and the mean distance to the nearest taxi.
fn dispatch(database: &Database, is_over: &AtomicBool) -> Result<(i64, f64)> {
    let mut calls = 0;
    let mut total_distance = 0.0;
    while calls == 0 || !is_over.load(Relaxed) {
        // A new searcher sees the last commit, and keeps seeing just that one.
        let searcher = database.searcher();
        for taxi in searcher.nearest("taxis", scattered_vertex(calls)).k(1).run()? {
            calls += 1;
            total_distance += taxi?.distance;
        }
    }
    Ok((calls, total_distance / calls as f64))
}

fn main() -> Result<()> {
    let database = town()?;
    let is_over = AtomicBool::new(false);
    std::thread::scope(|scope| {
        let readers = [(); 2].map(|()| scope.spawn(|| dispatch(&database, &is_over)));
        // The readers must be told to stop even if a move fails, so its error is returned last.
        let moved = move_taxis(&database);
        is_over.store(true, Relaxed);
        for reader in readers {
            let (calls, mean) = reader.join().expect("a reader does not panic")?;
            println!("{calls} calls answered; the nearest taxi was {mean:.0} m away on average");
        }
        moved
    })
}
