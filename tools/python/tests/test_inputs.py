"""Networks and objects from data in memory."""

import itertools
import math
import os
import runpy
import sys
from pathlib import Path

import geopandas
import networkx
import numpy as np
import pandas
import pytest
import silcdb
from shapely import LineString, Point

CORNERS = {10: (14.50, 35.90), 20: (14.51, 35.90), 30: (14.51, 35.91)}


@pytest.mark.parametrize("kind", [networkx.Graph, networkx.DiGraph, networkx.MultiDiGraph])
def test_a_graph_gives_the_distances_of_networkx(kind, tmp_path):
    random = np.random.default_rng(2)
    graph = kind()
    graph.add_nodes_from(range(42))
    graph.add_weighted_edges_from(random.integers(0, 40, (120, 3)).tolist(), weight="minutes")
    db = silcdb.create(tmp_path / "db", graph, weight_column="minutes")
    lengths = dict(networkx.all_pairs_dijkstra_path_length(graph, weight="minutes"))
    assert db.matrix(graph.nodes, graph.nodes).tolist() == [[lengths[a].get(b, math.inf) for b in graph] for a in graph]


def osmnx_graph():
    graph = networkx.MultiDiGraph(crs="epsg:4326")
    graph.add_nodes_from((key, {"x": x, "y": y, "street_count": 2}) for key, (x, y) in CORNERS.items())
    bend = LineString([CORNERS[20], (14.52, 35.905), CORNERS[30]])
    graph.add_edge(10, 20, osmid=1, length=900.5, travel_time=60.0, oneway=False, reversed=False, name="Triq")
    graph.add_edge(20, 10, osmid=1, length=900.5, travel_time=60.0, oneway=False, reversed=True, name="Triq")
    graph.add_edge(20, 30, osmid=[2, 3], length=2100.0, travel_time=90.0, oneway=True, geometry=bend, name=["A", "B"])
    return graph


def test_an_osmnx_graph_and_its_frames_keep_directions_shapes_and_times(tmp_path):
    graph = osmnx_graph()
    rows = [
        {"u": u, "v": v, "key": key, "geometry": LineString([CORNERS[u], CORNERS[v]]), **data}
        for u, v, key, data in graph.edges(keys=True, data=True)
    ]
    edges = geopandas.GeoDataFrame(rows, crs=4326).set_index(["u", "v", "key"])
    nodes = geopandas.GeoDataFrame(geometry=[*map(Point, CORNERS.values())], index=[*CORNERS], crs=4326)
    for number, data in enumerate([(graph,), (edges,), (edges, nodes.rename_axis("osmid").to_crs(32633))]):
        db = silcdb.create(tmp_path / str(number), *data, weight="time")
        assert db.distances([10, 20, 30], [30, 10, 20]).tolist() == [150, 60, math.inf]
        assert db.geometry(20, 30)[1] == pytest.approx([14.52, 35.905])
        assert db.itinerary(10, 30)["length"].sum() == 3000.5


def test_objects_from_a_frame_are_brought_into_the_networks_system(tmp_path):
    db = silcdb.create(tmp_path / "db", osmnx_graph())
    cafes = geopandas.GeoDataFrame({"id": ["a"], "note": ['x,"y"\n;']}, geometry=[Point(14.505, 35.9)], crs=4326)
    assert db.add_objects("cafes", cafes.to_crs(32633)) == 1
    assert db.nearest("cafes", 10)["distance"] == pytest.approx([450.25], abs=0.1)
    assert db.distances(cafes.to_crs(3857), [10]) == pytest.approx([450.25], abs=0.1)
    stored = db.objects("cafes").to_geopandas()
    assert stored.crs == cafes.crs and stored["attributes"][0] == {"note": cafes["note"][0]}


def test_a_geometry_counts_and_not_the_columns_from_before_its_projection(tmp_path):
    x, y = zip(*CORNERS.values(), strict=True)
    points = geopandas.GeoDataFrame({"x": x, "y": y}, geometry=[*map(Point, x, y)], index=[*CORNERS], crs=4326)
    projected = points.to_crs(32633)
    db = silcdb.create(tmp_path / "db", [(10, 20, 9, 9), (20, 30, 7, 7)], projected)
    db.add_objects("frame", projected.assign(stars=[1.0, 2.0, None]))
    db.add_objects("series", projected.geometry.reset_index(drop=True))
    assert db.nearest("frame", 10).to_pandas().round(2).values.tolist() == [[10, 0], [20, 9], [30, 16]]
    assert db.nearest("series", 30, 1)["object"].tolist() == [2]
    assert [db.nearest("frame", 10, where={"stars": two})["object"].tolist() for two in (2, 2.0, "2")] == [[20]] * 3
    with pytest.raises(silcdb.Error, match="far from the network"):
        db.snap(points.to_crs(3857))


def test_a_graph_means_what_it_does_to_networkx_or_is_refused(tmp_path):
    graph = networkx.random_geometric_graph(2, 2, pos={0: (0, 0), 1: (0.3, 0.4)})
    assert silcdb.create(tmp_path / "length", graph).distance(0, 1) == 0.5
    graph.add_edge(0, 1, weight=5, cost=7)
    assert silcdb.create(tmp_path / "weight", graph).distance(1, 0) == 5
    assert silcdb.create(tmp_path / "rows", graph.edges(data=True), weight_column="cost").distance(0, 1) == 7
    for ambiguous in (networkx.grid_2d_graph(2, 2), networkx.path_graph(["a ", "b", "a"])):
        with pytest.raises(silcdb.Error, match="cannot be a key"):
            silcdb.create(tmp_path / "refused", ambiguous)


def test_lines_alone_are_a_network(tmp_path):
    lines = [LineString([(500000, 0), (500300, 0)]), LineString([(500300, 0), (500300, 400)])]
    db = silcdb.create(tmp_path / "db", geopandas.GeoDataFrame(geometry=lines, crs=32633))
    assert db.distance(Point(500300, 400), (500000, 0)) == 700
    with pytest.raises(silcdb.Error, match="degrees"):
        db.snap(geopandas.GeoSeries([Point(15, 0)], crs=4326))


def test_tables_of_any_kind_and_turn_rules(tmp_path):
    frame = pandas.DataFrame({"id": [7, 8], "source": [1, 2], "target": [2, 2**60 + 1], "cost": [0.1, 0.2]})
    for number, edges in enumerate(
        [frame, frame.to_records(index=False), frame.to_dict("list"), frame.to_dict("records")]
    ):
        db = silcdb.create(tmp_path / str(number), edges, turns={"path": ["7 8"], "cost": [1]})
        assert db.distance(1, 2**60 + 1) == 1.3
    assert silcdb.create(tmp_path / "array", np.array([[1, 2, 0.5], [2, 3, 1]])).path(1, 3).tolist() == [1, 2, 3]


def test_text_keys_stay_as_they_are(tmp_path):
    keys = ["a,b", 'say "x"', "Ħ\nb", "007", "=1+1", "x;y"]
    db = silcdb.create(tmp_path / "db", [(a, b, 1) for a, b in itertools.pairwise(keys)])
    assert db.path(keys[0], keys[-1]).tolist() == keys


def test_a_bad_row_is_named_as_python_counts_it(tmp_path):
    with pytest.raises(silcdb.Error, match="^the edges, row 2: .*far"):
        silcdb.create(tmp_path / "db", [("a\nb", 2, 1), (2, 3, 1), (3, 4, "far")])
    with pytest.raises(silcdb.Error, match="source_column"):
        silcdb.create(tmp_path / "db", {"here": [1], "there": [2]})
    assert os.listdir(tmp_path) == []


def test_the_example_draws_its_picture(tmp_path, monkeypatch, capsys):
    nodes = "".join(f'<node id="{n}" lon="{14.5 + n / 200}" lat="35.9"/>' for n in range(1, 9))
    shop = '<node id="9" lon="14.505" lat="35.9"><tag k="amenity" v="pharmacy"/></node>'
    way = "".join(f'<nd ref="{n}"/>' for n in range(1, 9)) + '<tag k="highway" v="residential"/>'
    (tmp_path / "map.osm").write_text(f'<osm version="0.6">{nodes}{shop}<way id="1">{way}</way></osm>')
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", ["accessibility.py", "map.osm"])
    runpy.run_path(str(Path(__file__).parent.parent / "examples/accessibility.py"), run_name="__main__")
    assert capsys.readouterr().out.startswith("50% ")
    assert (tmp_path / "accessibility.png").read_bytes().startswith(b"\x89PNG")
