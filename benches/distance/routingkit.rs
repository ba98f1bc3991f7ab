//! RoutingKit's customisable contraction hierarchy, which is the one that its crate offers.

use criterion::Criterion;
use routingkit_cch::{CCH, CCHMetric, CCHOneToMany, CCHQuery, CCHQueryResult, compute_order_inertial};
use silcdb::Searcher;

use crate::arcs::{Arcs, number_of};
use crate::{MATRIX_SIDE, Pair, check, time_batch, time_calls};

fn hierarchy(searcher: &Searcher, arcs: &Arcs) -> silcdb::Result<CCH> {
    let vertices: Vec<_> = searcher.vertices().collect::<Result<_, _>>()?;
    let count = vertices.iter().map(|vertex| number_of(&vertex.key) + 1).max().unwrap_or(0);
    let [mut xs, mut ys] = [(); 2].map(|()| vec![0.0; count as usize]);
    for vertex in vertices {
        let number = number_of(&vertex.key) as usize;
        [xs[number], ys[number]] = vertex.position.unwrap_or_default().map(|coordinate| coordinate as f32);
    }
    let order = compute_order_inertial(count, &arcs.tails, &arcs.heads, &ys, &xs);
    Ok(CCH::new(&order, &arcs.tails, &arcs.heads, |_| {}, false))
}

fn search<'q, 'm>(query: &'q mut CCHQuery<'m>, from: i64, to: i64) -> CCHQueryResult<'q, 'm> {
    query.add_source(from as u32, 0);
    query.add_target(to as u32, 0);
    query.run()
}

pub fn time(criterion: &mut Criterion, searcher: &Searcher, arcs: &Arcs, pairs: &[Pair]) -> silcdb::Result<()> {
    let hierarchy = hierarchy(searcher, arcs)?;
    let metric = CCHMetric::new(&hierarchy, arcs.weights.clone());
    let mut query = CCHQuery::new(&metric);
    check(searcher, pairs, |from, to| Some(f64::from(search(&mut query, from, to).distance()?) / arcs.scale));
    time_calls(criterion, "distance/RoutingKit", pairs, |from, to| search(&mut query, from, to).distance());
    time_calls(criterion, "path/RoutingKit", pairs, |from, to| search(&mut query, from, to).node_path());

    let sides = &pairs[..MATRIX_SIDE];
    let targets: Vec<u32> = sides.iter().map(|&(_, to)| to as u32).collect();
    time_batch(criterion, "matrix/RoutingKit", MATRIX_SIDE * MATRIX_SIDE, || {
        let mut rows = CCHOneToMany::new(&metric, &targets);
        sides.iter().map(|&(from, _)| rows.distances_from(from as u32).len()).sum::<usize>()
    });
    Ok(())
}
