"""Answers, against the command line's."""

import math

import numpy as np
import pytest
import silcdb


def column(rows, name):
    return [float(row[name] or "inf") for row in rows]


def test_routes_are_those_of_the_command_line(db, command, tmp_path):
    sources, targets = np.random.default_rng(1).integers(1, 3001, (2, 200))
    pairs = tmp_path / "pairs.csv"
    pairs.write_text("from,to\n" + "".join(f"{a},{b}\n" for a, b in zip(sources, targets, strict=True)))
    want = column(command("distance", db.file, "--pairs", pairs, "--method", "dijkstra"), "distance")
    for form in (np.asarray, list, lambda keys: keys.astype(str), lambda keys: keys.astype(float), iter):
        assert db.distances(form(sources), form(targets)).tolist() == want
    assert db.distances(sources[::2], targets[::2].astype(np.uint64)).tolist() == want[::2]
    for threads in (1, 2):
        assert db.matrix(sources, targets[:150], threads=threads).diagonal().tolist() == want[:150]
    assert db.distance(sources[0], targets[0]) == db.itinerary(sources[0], targets[0])["weight"].sum() == want[0]
    assert db.bounds(sources[0], targets[0], method="labels") == (want[0], want[0])
    assert db.matrix([], [1, 2]).shape == (0, 2) and db.matrix([1], []).shape == (1, 0)


def test_searches_of_sets_are_those_of_the_command_line(db, command):
    asked = [
        (db.nearest("shops", 7, k=5), ["knn", "shops", "--from", 7, "-k", 5]),
        (db.nearest("shops", 7, k=5, towards=True), ["knn", "shops", "--from", 7, "-k", 5, "--towards"]),
        (db.nearest("shops", 7, 5, where={"open": "no"}), ["knn", "shops", "--from", 7, "-k", 5, "--where", "open=no"]),
        (db.join("shops", "shops", 20, min=1), ["join", "shops", "shops", "-k", 20, "--min", 1]),
        (db.trip("shops", "shops", 7, k=3), ["trip", "shops", "shops", "--from", 7, "-k", 3]),
        (db.reach(7, 3000), ["reach", "--from", 7, "--max", 3000]),
    ]
    for got, (name, *arguments) in asked:
        assert got["distance"].tolist() == column(command(name, db.file, *arguments), "distance") != []
    many = db.nearest_many("shops", [9, 7], k=5)
    assert many["query"].tolist() == [0] * 5 + [1] * 5
    assert many["object"][5:].tolist() == asked[0][0]["object"].tolist()
    assert db.counts("shops", [7], many["distance"][-1]).tolist() == [5]
    assert db.explain_nearest("shops", 7, 5).startswith(("labels", "ine")) and "labels" in db.explain_distance(1, 2)
    assert 0 < db.cost()["page_faults"] < db.cost()["page_requests"]


def test_every_kind_of_location_and_no_route(town):
    town.add_objects("cafés", ids=["Ħ"], at=[(700, 990)])
    places = [1, "2", (100, 1010), silcdb.ObjectAt("cafés", "Ħ")]
    assert town.distances([1] * 4, places).tolist() == [0, 400, 100, 725]
    assert town.distances(np.array([[100, 1010], [300, 990]], order="F"), [2, 2]).tolist() == [300, 100]
    assert town.path(2, 3, via=[1]).tolist() == [2, 1, 2, 3]
    assert town.geometry(1, 2).tolist() == [[0, 1000], [400, 1000]]
    assert (town.distance(3, 1), town.path(3, 1), town.itinerary(3, 1)) == (math.inf, None, None)
    assert town.nearest("cafés", 3)["distance"].dtype == np.float64
    assert town.snap([(100, 1010)]).to_pandas().values.tolist() == [[100, 1000, 10, 1, 2, 0.25]]
    assert town.reach_roads(1, 100).to_geopandas().length.tolist() == [100]
    assert town.reach_outline(1, 100)["type"] == "MultiPolygon"
    assert town.roads()["weight"].size == 2 and town.vertices().to_geopandas().geometry.x.max() == 1000


def test_an_edit_is_all_or_nothing(town):
    with town.edit() as edit:
        edit.add_objects("vans", ids=[7, 8], at=[1, 2], attributes={"load": [3, None]}, keys="integer")
        edit.move_objects("vans", [7], [3])
        edit.remove_objects("vans", [8])
        edit.update_roads([(1, 2, 100)])
    before = town.snapshot()
    with pytest.raises(silcdb.Error, match="item 1.*integer"), town.edit() as edit:
        edit.reset_roads()
        edit.add_objects("vans", ids=[9, "spare"], at=[1, 1])
    with pytest.raises(KeyError), town.edit() as edit:
        edit.drop_set("vans")
        raise KeyError
    with pytest.raises(silcdb.Error, match="has ended"):
        edit.reset_roads()
    assert town.objects("vans")["attributes"].tolist() == [{"load": "3"}]
    assert town.nearest("vans", 1)["distance"].tolist() == [750]

    assert town.update_roads([]) == 0
    town.index_objects("vans", 1)
    town.update_roads({"from": [2], "to": [3], "weight": [None]})
    assert town.refresh() and town.nearest("vans", 1, 1, method="lists")["object"].size == 0
    assert np.isnan(town.changed_roads()["weight"]).sum() == 1
    with before:
        assert before.distance(1, 3) == 750
    with pytest.warns(UserWarning, match="rounded"):
        town.update_roads([(1, 2, 0.123456789)])
    town.compact()
    town.verify()


def test_shards_merge_into_an_index(db, tmp_path):
    for number in range(2):
        db.build_shard("silc", number, 2, tmp_path / "shards")
    assert db.merge(tmp_path / "shards") == ["silc"]
    assert db.distance(1, 2000, method="silc") == db.distance(1, 2000)
    assert db.drop_index("silc") and not db.drop_index("silc")


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda db: db.distances([1, 99], [1, 1]), "item 1.*99"),
        (lambda db: db.distances([1, 2], [1]), "lengths differ"),
        (lambda db: db.distances("12", "12"), "no sequence"),
        (lambda db: db.distances([1.5], [1]), "no key"),
        (lambda db: db.distances(np.array([2**24 + 2], np.float32), [1]), "no key"),
        (lambda db: db.distance(None, 1), "no location"),
        (lambda db: db.distance(2**70, 1), str(2**70)),
        (lambda db: db.distance(1, 2, method="labels"), "labels index"),
        (lambda db: db.nearest("nothing", 1), "nothing"),
        (lambda db: db.nearest("nothing", 1, k=-1), "k is -1"),
        (lambda db: db.nearest("nothing", 1, k="few"), "nearest"),
        (lambda db: db.build("labels", thread=1), "thread.*threads"),
        (lambda db: db.add_objects("vans", at=[(0, 5000)], max_snap=10), "item 0"),
        (lambda db: db.update_roads([(1, 2, 5), (1, 3, 5)]), "the changes, row 1"),
        (lambda db: db.update_roads([{"road": 1, "weight": 5}, {"road": 2}]), "row 1 lacks 'weight'"),
        (lambda db: silcdb.create(db.file, [(1, 2, 3)]), "exists"),
        (lambda db: silcdb.open(db.file + "?"), "No such file"),
        (lambda db: silcdb.open(db.file, read_only=True).build("labels"), "reading only"),
        (lambda db: (db.close(), db.distance(1, 2)), "closed"),
    ],
)
def test_a_failure_is_a_silcdb_error_that_says_why(town, call, words):
    with pytest.raises(silcdb.Error, match=words):
        call(town)
