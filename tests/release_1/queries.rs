//! Every query, by every method.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::{sync::Arc, time::Duration};

use silcdb::{
    Attributes, Bounds, BuildOptions, Cancellation, Cost, Distortion, DistortionBand, Extreme, Index, Join, Key,
    Location, Matrix, MatrixRow, Method, Nearest, Neighbour, Object, Order, PageAccess, Pair, Path, Plan,
    QuadtreeBlock, Query, Refinement, Relation, RelationRecord, RelationVertex, Result, RoadInfo, Route, Rows, Snap,
    Splitting, Ties, Trip, VertexInfo,
};

use crate::{all, bare_town, near, pool, same, searcher};

fn methods(names: &str) -> impl Iterator<Item = Method> {
    names.split(' ').map(|name| name.parse().unwrap())
}

fn holds(Bounds { lower, upper }: Bounds, distance: f64) {
    assert!(lower <= distance && distance <= upper, "{distance} is not from {lower} to {upper}");
}

fn has_terrace(attributes: &Attributes) -> bool {
    attributes.get("terrace") == Some("yes")
}

fn has_stars(attributes: &Attributes) -> bool {
    attributes.get("stars").is_some()
}

fn neighbours(request: Nearest<'_>) -> String {
    let mut found: Vec<Neighbour> = all(request.run());
    found.iter().for_each(|neighbour| holds(neighbour.bounds, neighbour.distance));
    // One method gives the k nearest in any order.
    found.sort_by(|a, b| f64::total_cmp(&a.distance, &b.distance));
    let describe = |object: &Key, distance: f64| format!("{object} {distance}");
    Vec::from_iter(found.iter().map(|found| describe(&found.object, found.distance))).join(", ")
}

fn pairs(rows: Result<Rows<Pair>>) -> String {
    let describe = |pair: Pair| {
        holds(pair.bounds, pair.distance);
        let keys: [Key; 2] = [pair.left, pair.right];
        format!("{} {} {}", keys[0], keys[1], pair.distance)
    };
    Vec::from_iter(all(rows).into_iter().map(describe)).join(", ")
}

#[test]
fn distances_and_paths() {
    let searcher = searcher();
    same::<Option<f64>>(searcher.distance(4, Location::object("cafes", "Aurora")).unwrap(), Some(1650.0));
    same::<Option<Path>>(searcher.path(1, 5).unwrap(), None);
    for method in methods("auto labels silc hierarchy dijkstra pcp") {
        same::<Option<f64>>(searcher.route(3, [100.0, 10.0]).method(method).distance().unwrap(), Some(1000.0));
        let batch = [[1, 3], [3, 1], [1, 5], [1, 6]].map(|pair| pair.map(Location::from));
        let answers: Vec<Result<Option<f64>>> = searcher.distances(&batch, method).unwrap();
        same(
            Vec::from_iter(answers.into_iter().map(Result::ok)),
            vec![Some(Some(1050.0)), Some(Some(1100.0)), Some(None), None],
        );
    }
    for method in methods("auto silc hierarchy dijkstra pcp") {
        let path: Path = searcher.route(4, 3).method(method).path().unwrap().unwrap();
        same::<f64>(path.distance, 1650.0);
        same::<Vec<Key>>(path.vertices, [4, 1, 2, 3].map(Key::from).to_vec());
    }
    for method in methods("silc oracle") {
        holds(searcher.route(4, 3).method(method).bounds().unwrap().unwrap(), 1650.0);
    }
    let route: Route<'_> = searcher.route(4, 1).method(Method::Dijkstra);
    let plan: Plan = route.explain(Query::Path).unwrap();
    same::<Method>(plan.method, Method::Dijkstra);
    let reason: &String = &plan.reason;
    assert!(plan.to_string().contains(reason));
    same::<Option<Vec<[f64; 2]>>>(route.geometry().unwrap(), Some(vec![[400.0, 300.0], [0.0, 300.0], [0.0, 0.0]]));
}

#[test]
fn nearest_neighbours() {
    let searcher = searcher();
    let from_4 = |method| searcher.nearest("cafes", 4).method(method);
    for method in methods("auto labels silc silc-labels inn hierarchy ine ier lbc swh swh-landmarks") {
        same(neighbours(from_4(method).min(800.0).max(1650.0)).as_str(), "Bohemia 1000, Aurora 1650");
        same(neighbours(from_4(method).k(1).filter(has_terrace)).as_str(), "Aurora 1650");
    }
    for method in methods("auto labels inn knn knn-i knn-m silc silc-labels hierarchy ine ier lbc swh swh-landmarks") {
        same(neighbours(from_4(method).k(2)).as_str(), "Corso 700, Bohemia 1000");
    }
    holds(all(from_4(Method::Silc).k(1).intervals(true).run())[0].bounds, 700.0);
    holds(all(from_4(Method::Oracle).k(1).run())[0].bounds, 700.0);
    same(from_4(Method::Lbc).explain().unwrap().method, Method::Lbc);
}

#[test]
fn joins() {
    let searcher = searcher();
    for method in methods("auto labels silc silc-labels hierarchy ine lbc swh jer jne") {
        let join = || -> Join<'_> { searcher.join("hotels", "cafes").method(method) };
        same(pairs(join().min(200.0).max(1000.0).run()).as_str(), "7 Bohemia 400, 8 Corso 700, 8 Bohemia 1000");
        same(
            pairs(join().max(2000.0).filter_left(has_stars).filter_right(has_terrace).run()).as_str(),
            "7 Aurora 1050",
        );
        same(join().max(1.0).explain().unwrap().method == method, method != Method::Auto);
    }
    let join = || searcher.join("hotels", "cafes").method(Method::Silc);
    same(pairs(join().semi(true).run()).as_str(), "7 Corso 100, 8 Corso 700");
    same(pairs(join().order(Order::Farthest).k(1).run()).as_str(), "8 Aurora 1650");
    same(all(join().order(Order::Unordered).run()).len(), 6);
    let tuned = join().splitting(Splitting::Even).ties(Ties::BreadthFirst);
    same(pairs(tuned.k(2).run()).as_str(), "7 Corso 100, 7 Bohemia 400");
    holds(all(join().intervals(true).k(1).run())[0].bounds, 100.0);
}

#[test]
fn matrices_and_trips() {
    let searcher = searcher();
    for method in methods("auto labels silc hierarchy ine") {
        let matrix = || -> Matrix<'_> { searcher.matrix("hotels", "cafes").method(method) };
        let rows: Vec<MatrixRow> = all(matrix().threads(2).run());
        same::<&Key>(rows[1].left(), &8.into());
        same::<&[Key]>(rows[1].rights(), &["Aurora", "Bohemia", "Corso"].map(Key::from));
        let cells = [0usize, 1, 2, 3].map(|column| rows[1].distance(column));
        same::<[Option<f64>; 4]>(cells, [Some(1650.0), Some(1000.0), Some(700.0), None]);
        let rows = all(matrix().thread_pool(pool()).filter_left(has_stars).filter_right(has_terrace).run());
        same(Vec::from_iter(rows.iter().map(|row| row.distance(0))), vec![Some(1050.0)]);
        same(matrix().explain().unwrap().method == method, method != Method::Auto);

        let trip = || -> Trip<'_> { searcher.trip("hotels", "cafes", 1).method(method) };
        same(pairs(trip().k(2).run()).as_str(), "7 Corso 200, 7 Bohemia 800");
        same(pairs(trip().k(1).filter_left(has_stars).filter_right(has_terrace).run()).as_str(), "7 Aurora 2150");
        same(trip().explain().unwrap().method == method, method != Method::Auto);
    }
}

#[test]
fn objects_and_geometry() {
    let searcher = searcher();
    same::<Option<Object>>(searcher.object("hotels", 7).unwrap(), Some(Object::new(7, 1).with("stars", "3")));
    same::<Vec<Object>>(all(searcher.objects("hotels"))[1..].to_vec(), vec![Object::new(8, 4)]);

    let snap: Snap = searcher.snap([100.0, 10.0]).unwrap();
    same::<[f64; 2]>(snap.position, [100.0, 0.0]);
    same::<&[Key; 2]>(&snap.ends, &[1, 2].map(Key::from));
    near(snap.distance, 10.0);
    near(snap.fraction, 0.25);
    let number: u64 = snap.road.unwrap();
    let road: RoadInfo = searcher.roads().nth(number as usize).unwrap().unwrap();
    same::<[Key; 2]>(road.ends, snap.ends);
    same::<[Option<f64>; 2]>(road.weights, [Some(400.0); 2]);
    same::<Vec<[f64; 2]>>(road.shape, vec![[0.0, 0.0], [400.0, 0.0]]);

    let vertices: Vec<VertexInfo> = all(Ok(searcher.vertices()));
    same::<&Key>(&vertices[0].key, &1.into());
    same::<Option<[f64; 2]>>(vertices[0].position, Some([0.0, 0.0]));
    same::<Vec<u32>>(vertices.iter().map(|vertex| vertex.component).collect(), vec![0, 0, 0, 0, 1]);
}

#[test]
fn the_primitives_of_silc() {
    let searcher = searcher();
    same::<Option<Key>>(searcher.next_vertex(4, 3).unwrap(), Some(1.into()));
    let mut refinement: Refinement = searcher.refinement(4, 3).unwrap().unwrap();
    holds(refinement.bounds(), 1650.0);
    while refinement.refine().unwrap() {}
    same::<Bounds>(refinement.bounds(), Bounds { lower: 1650.0, upper: 1650.0 });
    same::<f64>(refinement.finish().unwrap(), 1650.0);
    holds(searcher.block_bounds(1, [[900.0, 0.0], [1010.0, 10.0]]).unwrap().unwrap(), 1050.0);
    let covers_3 = |block: &QuadtreeBlock| {
        let [low, high]: [[f64; 2]; 2] = block.corners;
        (low[0]..=high[0]).contains(&1000.0) && (low[1]..=high[1]).contains(&0.0)
    };
    let blocks: Vec<QuadtreeBlock> = searcher.quadtree(2).unwrap();
    same::<Option<Key>>(blocks.into_iter().find(covers_3).unwrap().next_vertex, Some(3.into()));
}

#[test]
fn relations() {
    let searcher = searcher();
    let mut relation: Relation<'_> = searcher.relation(Index::Pcp).unwrap();
    let key: u128 = relation.key(4, 3).unwrap().unwrap();
    let distance: f64 = relation.distance(key).unwrap().unwrap();
    holds(Bounds { lower: 0.9 * distance, upper: 1.1 * distance }, 1650.0);

    let vertices: Vec<RelationVertex> = all(Ok(relation.vertices()));
    let [from, to] = [4, 3].map(|key| vertices.iter().find(|row| row.vertex == Key::from(key)).unwrap());
    same::<u32>(from.component, to.component);
    same::<u128>(from.as_source | to.as_target, key);
    let records: Vec<RelationRecord> = all(Ok(relation.records()));
    let record = records.into_iter().find(|record| (record.first_key..=record.last_key).contains(&key)).unwrap();
    same::<Option<f64>>(record.distance, Some(distance));
    let passage: [Option<Key>; 2] = [record.via, record.via_next];
    assert!(passage[0].is_some() && !passage.contains(&Some(5.into())));
}

#[test]
fn distortion() {
    let distortion: Distortion = searcher().snapshot().distortion(&BuildOptions::new()).unwrap();
    let overall: DistortionBand = distortion.overall().unwrap();
    let [least, greatest]: [Extreme; 2] = [overall.least, overall.greatest];
    // From 1 to 2 the road is straight, and from 4 to 2 it goes round.
    near(least.attained, 1.0);
    near(greatest.attained, 1000.0 / 300.0);
    assert!(least.bound <= least.attained && greatest.bound >= greatest.attained && greatest.is_exact());
    let [shortest, longest]: [f64; 2] = overall.lines;
    let spectrum: &[DistortionBand] = distortion.spectrum();
    assert!(shortest <= 300.0 && longest >= 1000.0 && !spectrum.is_empty());
    let [from, to] = [[400.0, 300.0], [0.0, 0.0]];
    near(distortion.line(from, to), 500.0);
    holds(distortion.bounds(from, to).unwrap(), 600.0);
    let (estimate, error): (f64, f64) = distortion.estimate(from, to).unwrap();
    holds(Bounds { lower: estimate * (1.0 - error), upper: estimate * (1.0 + error) }, 600.0);
}

#[test]
fn costs_and_traces() {
    let database = bare_town();
    database.clear_cache();
    let faults = Arc::new(AtomicU64::new(0));
    let traced = faults.clone();
    let searcher =
        database.searcher().with_cancellation(Cancellation::new()).with_trace(move |access: PageAccess<'_>| {
            same::<&str>(access.part, "network");
            assert!(access.page > 0u64);
            traced.fetch_add(<u64 as From<bool>>::from(access.is_fault), Relaxed);
        });
    searcher.route(4, 3).method(Method::Dijkstra).distance().unwrap();
    let cold: Cost = searcher.cost();
    same::<u64>(cold.page_faults, faults.load(Relaxed));
    let counts: [u64; 5] =
        [cold.page_requests, cold.page_faults, cold.vertices_visited, cold.queue_operations, cold.queue_peak];
    assert!(!counts.contains(&0), "{cold:?}");
    same::<u64>(cold.refinements, 0);

    searcher.route(4, 3).method(Method::Dijkstra).distance().unwrap();
    let mut sum: Cost = searcher.cost().since(cold);
    same::<Duration>(sum.io_time, Duration::ZERO);
    sum += cold;
    same(sum.page_requests, searcher.cost().page_requests);
}
