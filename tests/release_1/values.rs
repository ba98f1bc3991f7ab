//! Keys, locations, names, and the builder of a network.

use silcdb::{
    Attributes, Coordinates, Index, Kernel, Key, Location, MemoryBackend, Method, NetworkBuilder, NewRoad, Object,
    Options, Order, Query, Splitting, Ties, Weight,
};

use crate::{INDEXES, near, network, same};

#[test]
fn keys_and_locations() {
    same::<Key>(Key::parse("-12"), Key::Integer(-12));
    same::<Key>(Key::parse("012"), Key::Text("012".to_owned()));
    same::<Option<i64>>(Key::from(5u32).as_integer(), Some(5));
    // A match of a key needs no wildcard.
    let (Key::Integer(_) | Key::Text(_)) = Key::from(1);
    assert!(Key::from(9) < Key::from(10) && Key::from(10) < Key::from("a"));
    same(Key::from("Café").to_string().as_str(), "Café");

    same::<Location>(3.into(), Location::Vertex(Key::Integer(3)));
    same::<Location>([1.5, 2.0].into(), Location::Point([1.5, 2.0]));
    same::<Location>(Location::object("cafes", 1), Location::Object { set: "cafes".to_owned(), key: 1.into() });
    same(Location::Point([1.5, 2.0]).to_string().as_str(), "1.5,2");

    let object = Object::new("Aurora", 3).with("terrace", "yes").with(String::from("stars"), String::from("4"));
    same::<&Key>(&object.key, &"Aurora".into());
    same::<&Location>(&object.location, &3.into());
    let attributes: Attributes = object.attributes;
    same::<Option<&str>>(attributes.get("stars"), Some("4"));
    same::<Vec<(&str, &str)>>(attributes.iter().collect(), vec![("terrace", "yes"), ("stars", "4")]);
    same(Attributes::default().iter().count(), 0);
}

#[test]
fn names() {
    for (index, name) in INDEXES.into_iter().zip(["hierarchy", "silc", "labels", "landmarks", "oracle", "pcp"]) {
        same::<&'static str>(index.name(), name);
        same::<Index>(index.to_string().to_uppercase().parse().unwrap(), index);
        same::<bool>(index.has_shards(), matches!(index, Index::Silc | Index::Oracle | Index::Pcp));
        assert!(Index::ALL.contains(&index));
    }
    let methods: [(Method, &str, &[Index]); 19] = [
        (Method::Auto, "auto", &[]),
        (Method::Silc, "silc", &[Index::Silc]),
        (Method::Hierarchy, "hierarchy", &[Index::Hierarchy]),
        (Method::Dijkstra, "dijkstra", &[]),
        (Method::Inn, "inn", &[Index::Silc]),
        (Method::Knn, "knn", &[Index::Silc]),
        (Method::KnnI, "knn-i", &[Index::Silc]),
        (Method::KnnM, "knn-m", &[Index::Silc]),
        (Method::Ine, "ine", &[]),
        (Method::Labels, "labels", &[Index::Labels]),
        (Method::SilcLabels, "silc-labels", &[Index::Silc, Index::Labels]),
        (Method::Ier, "ier", &[]),
        (Method::Lbc, "lbc", &[]),
        (Method::Swh, "swh", &[]),
        (Method::SwhLandmarks, "swh-landmarks", &[Index::Landmarks]),
        (Method::Jer, "jer", &[]),
        (Method::Jne, "jne", &[]),
        (Method::Oracle, "oracle", &[Index::Oracle]),
        (Method::Pcp, "pcp", &[Index::Pcp]),
    ];
    for (method, name, indexes) in methods {
        same::<&'static str>(method.name(), name);
        same::<Method>(method.to_string().parse().unwrap(), method);
        same::<&'static [Index]>(method.indexes(), indexes);
        same::<bool>(method.is_exact(), method != Method::Oracle);
        assert!(Method::ALL.contains(&method));
    }
    let queries = [Query::Distance, Query::Path, Query::Knn, Query::Range, Query::Join, Query::Matrix, Query::Trip];
    for (query, name) in queries.into_iter().zip(["distance", "path", "knn", "range", "join", "matrix", "trip"]) {
        same::<&'static str>(query.name(), name);
        same::<Query>(query.to_string().parse().unwrap(), query);
        let methods: &'static [Method] = query.methods();
        assert!(Query::ALL.contains(&query) && methods.contains(&Method::Auto));
    }
    same(Method::default(), Method::Auto);
    same(Order::default(), Order::Nearest);
    same(Splitting::default(), Splitting::Simultaneous);
    same(Ties::default(), Ties::DepthFirst);
    assert!(Kernel::Portable < Kernel::Avx2 && Kernel::Avx2 < Kernel::Avx512);
}

#[test]
fn networks() {
    let town = network();
    same::<[usize; 2]>([town.vertex_count(), town.road_count()], [5, 4]);
    same::<[bool; 2]>([town.contains("4"), town.contains(6)], [true, false]);
    same::<Option<[f64; 2]>>(town.position(4), Some([400.0, 300.0]));
    let bytes: u64 = NetworkBuilder::memory_for(1000, 1000, 1000);
    assert!(bytes > NetworkBuilder::memory_for(0, 0, 0));
    same(Weight::from(2.0), Weight::Given(2.0));

    near(Coordinates::Planar.length([0.0, 0.0], [3.0, 4.0]), 5.0);
    assert!((111_000.0..111_400.0).contains(&Coordinates::LonLat.length([0.0, 0.0], [1.0, 0.0])));
    same::<[bool; 2]>([Coordinates::Planar, Coordinates::LonLat].map(|kind| kind.allows([0.0, 95.0])), [true, false]);

    let mut unplaced = NetworkBuilder::default();
    unplaced.add_unplaced_vertex("a").unwrap();
    unplaced.add_unplaced_vertex("b").unwrap();
    unplaced.add_road(NewRoad::one_way("a", "b", 0.125)).unwrap();
    let database = Options::default().create_backend(MemoryBackend::default(), unplaced).unwrap();
    same(database.searcher().distance("a", "b").unwrap(), Some(0.125));
    same(database.searcher().distance("b", "a").unwrap(), None);
}
