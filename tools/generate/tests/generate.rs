//! Generated networks have the promised size and the shape of real roads.

use std::collections::HashSet;

use silcdb_generate::{RoadArc, RoadNetwork, generate};

/// The number of vertices that vertex 0 reaches along `arcs`.
fn reached(vertices: usize, arcs: impl Iterator<Item = (u32, u32)>) -> usize {
    let mut heads = vec![Vec::new(); vertices];
    arcs.for_each(|(tail, head)| heads[tail as usize].push(head));
    let mut seen = HashSet::from([0]);
    let mut stack = vec![0];
    while let Some(vertex) = stack.pop() {
        stack.extend(heads[vertex as usize].iter().filter(|&&head| seen.insert(head)));
    }
    seen.len()
}

/// Each stretch of road once, whatever its directions.
fn stretches(network: &RoadNetwork) -> HashSet<(u32, u32)> {
    network.arcs.iter().map(|arc| (arc.tail.min(arc.head), arc.tail.max(arc.head))).collect()
}

#[test]
fn every_size_is_exact_simple_and_strongly_connected() {
    for (seed, vertices) in (1..=300).chain([2, 3, 4, 5].repeat(30)).chain([1_000, 4_321, 20_000]).enumerate() {
        let RoadNetwork { positions, arcs } = generate(vertices, seed as u64);
        assert_eq!(positions.len(), vertices);
        assert_eq!(positions.iter().collect::<HashSet<_>>().len(), vertices);
        assert!(positions.iter().all(|&(x, y)| x > 1_000_000 && (44_000_000..46_000_000).contains(&y)));
        assert!(arcs.iter().all(|arc| arc.weight >= 1 && arc.tail != arc.head));
        assert!(arcs.is_sorted_by(|a, b| (a.tail, a.head) < (b.tail, b.head)));
        assert_eq!(reached(vertices, arcs.iter().map(|arc| (arc.tail, arc.head))), vertices);
        assert_eq!(reached(vertices, arcs.iter().map(|arc| (arc.head, arc.tail))), vertices);
    }
    assert_eq!(generate(0, 1), RoadNetwork::default());
}

#[test]
fn the_seed_decides_the_network() {
    assert_eq!(generate(2_000, 1), generate(2_000, 1));
    assert_ne!(generate(2_000, 1), generate(2_000, 2));
}

#[test]
fn degrees_are_those_of_real_roads() {
    let network = generate(10_000, 3);
    let stretches = stretches(&network);
    let mut degrees = vec![0; 10_000];
    for vertex in stretches.iter().flat_map(|&(from, to)| [from, to]) {
        degrees[vertex as usize] += 1;
    }
    let with_degree = |wanted| degrees.iter().filter(|&&degree| degree == wanted).count();
    assert!((24_000..27_000).contains(&network.arcs.len()), "{} arcs", network.arcs.len());
    assert!((300..1_500).contains(&with_degree(1)), "{} dead ends", with_degree(1));
    assert!((3_000..5_500).contains(&with_degree(2)), "{} bends", with_degree(2));
    let one_way = 2 * stretches.len() - network.arcs.len();
    assert!((200..1_500).contains(&one_way), "{one_way} one-way streets");
}

#[test]
fn speeds_range_from_side_streets_to_highways() {
    let network = generate(5_000, 4);
    let speed = |arc: &RoadArc| {
        let [from, to] = [arc.tail, arc.head].map(|vertex| network.positions[vertex as usize]);
        let metres = (f64::from(to.0 - from.0) * 0.0786).hypot(f64::from(to.1 - from.1) * 0.1112);
        36.0 * metres / f64::from(arc.weight)
    };
    let mut speeds: Vec<_> = network.arcs.iter().map(speed).collect();
    speeds.sort_by(f64::total_cmp);
    assert!((25.0..30.0).contains(&speeds[0]));
    assert!(speeds[speeds.len() / 2] < 41.0);
    assert!((100.0..111.0).contains(&speeds[speeds.len() - 1]));
}

#[test]
fn roads_seldom_cross_without_meeting() {
    let network = generate(3_000, 5);
    let stretches: Vec<_> = stretches(&network).into_iter().collect();
    let side = |(from, to): (u32, u32), vertex: u32| {
        let [a, b, c] = [from, to, vertex].map(|vertex| network.positions[vertex as usize]);
        (i64::from(b.0 - a.0) * i64::from(c.1 - a.1) - i64::from(b.1 - a.1) * i64::from(c.0 - a.0)).signum()
    };
    let splits = |line, (from, to)| side(line, from) * side(line, to) < 0;
    let crossings: usize = (stretches.iter().enumerate())
        .map(|(index, &a)| stretches[..index].iter().filter(|&&b| splits(a, b) && splits(b, a)).count())
        .sum();
    assert!(crossings <= 10, "{crossings} crossings");
}

#[test]
fn dimacs_files_count_from_one() {
    let network = RoadNetwork {
        positions: vec![(2_000_000, 45_000_000), (-3_500_000, 45_000_100)],
        arcs: vec![RoadArc { tail: 0, head: 1, weight: 42 }],
    };
    let mut arcs = Vec::new();
    let mut positions = Vec::new();
    network.write_arcs(&mut arcs).unwrap();
    network.write_positions(&mut positions).unwrap();
    assert!(arcs.ends_with(b"\np sp 2 1\na 1 2 42\n"));
    assert!(positions.ends_with(b"\np aux sp co 2\nv 1 2000000 45000000\nv 2 -3500000 45000100\n"));
}
