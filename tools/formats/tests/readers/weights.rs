//! Weights that close a direction, and weights of very different sizes.

use silcdb_formats::network::{ColumnNames, ImportOptions, Measure};

use crate::{Network, plain};

#[test]
fn a_huge_penalty_leaves_small_weights_their_digits() {
    let network = Network::read("source,target,cost\n1,2,0.00123456\n2,3,0.25\n3,4,100000\n", &plain());
    assert_eq!([network.between(1, 3)[0], network.between(3, 4)[0]], [Some(0.251_234_56), Some(100_000.0)]);
}

#[test]
fn infinity_and_nan_close_a_direction() {
    for closed in ["inf", "Infinity", "-inf", "+INF", "∞", "NaN", "nan", "NA", "NULL", "\\N"] {
        let edges = format!("source,target,cost,reverse_cost\n1,2,4,{closed}\n2,3,{closed},5\n");
        let network = Network::read(edges, &plain());
        assert_eq!([network.between(1, 2), network.between(2, 3)], [[Some(4.0), None], [None, Some(5.0)]], "{closed}");
        assert!(network.notes.contains("infinity or NaN: 2"), "{}", network.notes);
    }
}

#[test]
fn a_million_closes_a_direction_for_osm2po_and_is_questioned_elsewhere() {
    let osm2po = "id,clazz,source,target,km,kmh,cost,reverse_cost\n1,11,1,2,3,120,0.025,1000000\n";
    assert_eq!(Network::read(osm2po, &plain()).between(1, 2), [Some(0.025), None]);
    let by_length = Network::read(osm2po, &ImportOptions { weight: Some(Measure::Length), ..plain() });
    assert_eq!(by_length.between(1, 2), [Some(3.0), None]);

    let other = Network::read("source,target,cost,reverse_cost\n1,2,5,1000000\n", &plain());
    assert_eq!(other.between(1, 2), [Some(5.0), Some(1e6)]);
    assert!(other.warnings().contains("write -1 instead"), "{}", other.notes);
}

#[test]
fn a_negative_cost_closes_a_direction_whatever_the_weights_are() {
    let edges = "source,target,cost,reverse_cost,length,time,toll\n1,2,1,-1,30,4,7\n2,3,-1,1,50,6,8\n";
    let by = |measure| ImportOptions { weight: Some(measure), ..plain() };
    let by_toll =
        ImportOptions { columns: ColumnNames { weight: Some("toll".into()), ..Default::default() }, ..plain() };
    for (options, first, second) in
        [(by(Measure::Length), 30.0, 50.0), (by(Measure::Time), 4.0, 6.0), (by_toll, 7.0, 8.0)]
    {
        let network = Network::read(edges, &options);
        assert_eq!([network.between(1, 2), network.between(2, 3)], [[Some(first), None], [None, Some(second)]]);
    }
}

#[test]
fn an_infinite_weight_or_time_closes_a_road_that_is_weighed_by_length() {
    for name in ["weight", "travel_time"] {
        let edges = format!("source,target,{name},length\n1,2,inf,10\n2,3,,20\n");
        let network = Network::read(edges, &ImportOptions { weight: Some(Measure::Length), ..plain() });
        assert_eq!([network.between(1, 2)[0], network.between(2, 3)[0]], [None, Some(20.0)], "{name}");
    }
}
