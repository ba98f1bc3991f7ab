//! The time of a query against the number of arcs that have changed since the labels were built.

use std::time::Instant;

use rand::SeedableRng;
use rand::seq::{IndexedRandom, SliceRandom};
use rand_chacha::ChaCha8Rng;
use silcdb::{BuildOptions, Database, Index, Key, Method, Result, RoadChange};
use silcdb_benches::{add_objects, database, vertices};

const QUERIES: usize = 200;
/// The numbers of arcs that are slowed or closed, and of those that are made faster.
const CHANGES: [(usize, usize); 8] =
    [(0, 0), (10, 0), (100, 0), (1000, 0), (10_000, 0), (1000, 10), (1000, 100), (1000, 1000)];

/// The mean microseconds of a query, in the median of five runs.
fn time(query: impl Fn(usize) -> Result<()>) -> Result<f64> {
    let run = |_| {
        let start = Instant::now();
        (0..QUERIES).try_for_each(&query)?;
        Ok(start.elapsed().as_secs_f64() * 1e6 / QUERIES as f64)
    };
    let mut times = (0..5).map(run).collect::<Result<Vec<f64>>>()?;
    times.sort_by(f64::total_cmp);
    Ok(times[2])
}

/// Every arc with its ends and its weight, in a random order.
fn shuffled_arcs(database: &Database, random: &mut ChaCha8Rng) -> Result<Vec<([Key; 2], f64)>> {
    let mut arcs = Vec::new();
    for road in database.searcher().roads() {
        let road = road?;
        let [tail, head] = road.ends;
        let directions = [[tail.clone(), head.clone()], [head, tail]].into_iter().zip(road.weights);
        arcs.extend(directions.filter_map(|(ends, weight)| Some((ends, weight?))));
    }
    arcs.shuffle(random);
    Ok(arcs)
}

fn main() -> Result<()> {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let database = database(&[Index::Labels]);
    let set = add_objects(&database, 1000);
    let [sources, targets] = [1, 2].map(|seed| vertices(&database, QUERIES, seed));
    let arcs = shuffled_arcs(&database, &mut random)?;

    println!("slowed or closed, faster, distance (µs), by dijkstra, 10 nearest (µs), by ine");
    for (slowed, faster) in CHANGES {
        let mut edit = database.edit()?;
        edit.reset_roads()?;
        for (index, ([from, to], weight)) in arcs.iter().take(slowed + faster).enumerate() {
            let slower = *[None, Some(2.0 * weight), Some(5.0 * weight)].choose(&mut random).unwrap_or(&None);
            let weight = if index < slowed { slower } else { Some((weight / 4.0).floor()) };
            edit.update_road(RoadChange::between(from, to, weight))?;
        }
        edit.commit()?;

        let searcher = database.searcher();
        let distance = |method| time(|at| searcher.route(sources[at], targets[at]).method(method).distance().map(drop));
        let nearest = |method| {
            time(|at| searcher.nearest(&set, sources[at]).k(10).method(method).run()?.try_for_each(|row| row.map(drop)))
        };
        let times =
            [distance(Method::Auto)?, distance(Method::Dijkstra)?, nearest(Method::Auto)?, nearest(Method::Ine)?];
        println!("{slowed}, {faster}, {}", times.map(|time| format!("{time:.1}")).join(", "));
    }
    let start = Instant::now();
    database.refresh(&BuildOptions::new())?;
    println!("a refresh takes {:.2} s", start.elapsed().as_secs_f64());
    Ok(())
}
