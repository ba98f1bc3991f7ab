"""The extension on a real server. Build it first, and name the command line in SILCDB."""

import csv
import io
import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import psycopg
import pytest
import server as servers
from psycopg import errors

TOWN = """SELECT * FROM (VALUES (11, 1, 2, 400, 400), (12, 2, 3, 650, -1), (13, 4, 3, -1, 0.1::real))
          AS edges (id, source, target, cost, reverse_cost)"""
PLACES = "SELECT * FROM (VALUES (1, 0, 1000), (2, 400, 1000), (3, 1000, 1000), (4, 1000, 1001)) AS places (id, x, y)"
PARALLEL = "SET parallel_setup_cost = 0; SET min_parallel_table_scan_size = 0; SET parallel_leader_participation = off"


def command(*arguments):
    done = subprocess.run([os.environ["SILCDB"], *map(str, arguments)], check=True, capture_output=True, text=True)
    return done.stdout


@pytest.fixture(scope="module")
def server():
    with servers.running() as running:
        with running.connect() as connection:
            connection.execute("CREATE EXTENSION silcdb; CREATE ROLE guest LOGIN")
        yield running
        assert "terminated by signal" not in running.log()


@pytest.fixture(scope="module")
def roads(server):
    path = server.folder / "roads.silc"
    command("generate", server.folder / "roads", "--vertices", 3000)
    command("import", path, path.with_suffix(".gr"), "--nodes", path.with_suffix(".co"))
    command("build", path, "labels", "oracle")
    shops = server.folder / "shops.csv"
    shops.write_text("id,vertex,name\n" + "".join(f"{n},{50 * n + 7},Ħ {n}\n" for n in range(59)))
    command("objects", "add", path, "shops", shops)
    return str(path)


@pytest.fixture
def sql(server):
    with server.connect() as connection:
        yield lambda text, *values: ask(connection, text, *values)


def ask(connection, text, *values):
    cursor = connection.execute(text, values or None)
    return cursor.fetchall() if cursor.description else None


def comparable(value):
    try:
        return json.loads(value or "null") if isinstance(value, str) else value
    except json.JSONDecodeError:
        return value


@pytest.mark.parametrize(
    "query",
    [
        "silc_distance(1, 2900), silc_distance('1', silc_object('shops', 3), 'dijkstra'), silc_distance(NULL, 1)",
        "silc_distance_approx(1, 2900), silc_distance_via(1, 2900, 70), silc_attribute('shops', 3, 'name')",
        "silc_distance(silc_point(2.0990, 45.0271), '2.1123,45.0541'), silc_attribute('shops', 3, 'none')",
        "silc_range_count('shops', 1, 9000), silc_range_count_towards('shops', 1, 9000, 2000, 'ine')",
        "silc_reach_outline(1, 900), silc_reach_outline_towards(1, 900)",
        "* FROM silc_path(1, 2900)",
        "* FROM silc_path_via(1, 2900, 70, 'hierarchy')",
        "* FROM silc_roads(1, 2900)",
        "* FROM silc_matrix(1, silc_object('shops', 3))",
        "* FROM silc_knn('shops', 1, 5)",
        "* FROM silc_knn_towards('shops', 1)",
        "* FROM silc_range('shops', 1, 9000, 2000)",
        "* FROM silc_range_towards('shops', 1, 9000)",
        "* FROM silc_join('shops', 'shops', 9, NULL, 1)",
        "* FROM silc_objects('shops')",
        "* FROM silc_reach(1, 2000)",
        "* FROM silc_reach_towards(1, 2000)",
        "* FROM silc_reach_roads(1, 2000)",
        "* FROM silc_reach_roads_towards(1, 2000)",
    ],
)
def test_a_query_gives_what_it_does_in_sqlite(server, roads, query):
    header, *want = csv.reader(io.StringIO(command("sql", roads, f"SELECT {query}")))
    with server.connect() as connection:
        assert ask(connection, "SELECT silc_attach(%s)", roads) == [(3000,)]
        cursor = connection.execute(f"SELECT {query}")
        assert not query.startswith("*") or [column.name for column in cursor.description] == header
        got = cursor.fetchall()
    assert [list(map(comparable, row)) for row in got] == [list(map(comparable, row)) for row in want] != []


def test_every_function_of_sqlite_is_there(sql):
    sources = (Path(__file__).parents[2] / "sql/src").rglob("*.rs")
    names = {name for source in sources for name in re.findall(r'(?:name: |\()"(silc_\w+)",', source.read_text())}
    assert len(names) > 30 and names <= {name for (name,) in sql("SELECT proname FROM pg_proc")}


def test_lateral_joins_run_in_parallel_workers_and_the_file_is_opened_once(sql, roads):
    sql("CREATE TABLE homes AS SELECT generate_series(1, 3000) AS vertex; ANALYZE homes")
    sql("SELECT silc_attach(%s)", roads)
    query = """SELECT sum(shop.distance + silc_distance(vertex, 1)), count(*)
               FROM homes, LATERAL silc_knn('shops', vertex, 3) AS shop"""
    sql("SET max_parallel_workers_per_gather = 0")
    alone = sql(query)
    [(cost,)] = sql("SELECT silc_cost()")
    assert sql(query) == alone and sql("SELECT silc_cost()")[0][0]["page_faults"] == cost["page_faults"] > 0
    sql("SET max_parallel_workers_per_gather = 2;" + PARALLEL)
    assert re.search("Workers Launched: [12]", str(sql("EXPLAIN ANALYZE " + query)))
    assert sql(query) == alone


def test_only_roles_that_were_granted_it_name_a_file(server, sql, roads):
    refused = [
        "SELECT silc_attach('/x')",
        "SELECT silc_attach_writable('/x')",
        "SELECT silc_create('/x', '')",
        "SET silcdb.file = '/x'",
    ]
    with server.connect("guest") as guest:
        # Before the library is loaded, anybody can set anything.
        ask(guest, f"SET silcdb.file = '{roads}';" + PARALLEL)
        with pytest.raises(errors.ObjectNotInPrerequisiteState, match="silc_attach"):
            ask(guest, "SELECT sum(silc_distance(relnatts + 1, 2)) FROM pg_class")
        ask(guest, "SELECT silc_cost()")
        for statement in refused:
            with pytest.raises(errors.InsufficientPrivilege):
                ask(guest, statement)
        sql("GRANT EXECUTE ON FUNCTION silc_attach TO guest")
        ask(guest, "SELECT silc_attach(%s)", roads)
        assert ask(guest, "SELECT silc_distance(1, 1)") == [(0,)]
    sql(f"REVOKE EXECUTE ON FUNCTION silc_attach FROM guest; ALTER ROLE guest SET silcdb.file = '{roads}'")
    with server.connect("guest") as guest:
        assert ask(guest, "SELECT silc_distance(1, 1)") == [(0,)]
    sql("ALTER ROLE guest RESET ALL")


def test_a_timeout_cancels_a_call_in_the_middle(server, sql, roads):
    copy = shutil.copy(roads, server.folder / "timeout.silc")
    Path(copy).chmod(0o666)
    sql("SELECT silc_attach_writable(%s)", str(copy))
    # Each of these would take minutes.
    stops = "(SELECT array_agg(1 + n % 2 * 2999) FROM generate_series(1, 200000) AS n)"
    sql(f"CREATE TEMP TABLE stops AS SELECT {stops} AS list; SET statement_timeout = '200ms'")
    for call in ("silc_distance_via(1, 2, list, 'dijkstra')", "silc_matrix(list, 1, 'ine')", "silc_build('hash-pcp')"):
        with pytest.raises(errors.QueryCanceled, match="statement timeout"):
            sql(f"SELECT {call} FROM stops")
    sql("SET statement_timeout = 0")
    assert sql("SELECT silc_distance(1, 1)") == [(0,)]


def test_a_damaged_file_is_an_error(server, sql, roads):
    whole = Path(roads).read_bytes()
    for name, damaged in (
        ("pages", whole[:8192] + bytes(40960) + whole[49152:]),
        ("cut", whole[:9000]),
        ("text", b"x" * 9000),
    ):
        (server.folder / name).write_bytes(damaged)
        with pytest.raises(errors.DataCorrupted, match="silcdb: "):
            sql(f"SELECT silc_attach('{server.folder / name}'); SELECT count(*) FROM silc_reach(1, 1e9)")
    with pytest.raises(errors.DataCorrupted):
        sql("SELECT silc_create(%s, %s, replace => true)", str(server.folder / "text"), TOWN)
    assert (server.folder / "text").read_bytes() == b"x" * 9000


def test_a_database_from_an_edge_query_changes_under_other_sessions(server, sql):
    path = str(server.folder / "town.silc")
    assert sql("SELECT silc_create(%s, %s, %s, 'SELECT ARRAY[11, 12] AS path, 5 AS cost')", path, TOWN, PLACES) == [
        (4,)
    ]
    assert sql("SELECT silc_build('labels', 'threads', '2'), silc_distance(1, 4), silc_distance(4, 1)") == [
        (True, 1055.1, None)
    ]
    assert sql("SELECT silc_add_objects('cafés', $$SELECT 'Ħ''s' AS id, 100 AS x, 990 AS y, 3 AS stars$$)") == [(1,)]
    with server.connect() as other:
        ask(other, "SELECT silc_attach(%s)", path)
        nearest = "SELECT object, distance, silc_attribute('cafés', object, 'stars') FROM silc_knn('cafés', 1)"
        assert ask(other, nearest) == [("Ħ's", 100, "3")]
        sql("BEGIN; SELECT silc_update_roads(jsonb_build_object('from', 1, 'to', 2, 'weight', 800)); ROLLBACK")
        assert ask(other, nearest)[0][1] == 200
        assert ask(other, "SELECT * FROM silc_changed_roads()") == [("11", "1", "2", 400, 800)]
        with pytest.raises(errors.ObjectNotInPrerequisiteState, match="silc_attach_writable"):
            ask(other, "SELECT silc_refresh()")
        assert sql("SELECT silc_refresh(), silc_reset_roads(), silc_reset_roads()") == [(True, True, False)]
        with pytest.raises(errors.UndefinedObject, match="row 2 of the object query"):
            sql("SELECT silc_add_objects('cafés', 'SELECT n AS id, n AS vertex FROM unnest(ARRAY[1, 9]) AS n')")
        sql("SELECT silc_remove_object('cafés', 'Ħ''s')")
        assert ask(other, nearest) == []

        sql("SELECT silc_create(%s, %s, directed => false, replace => true)", path, TOWN)
        matrix = "SELECT * FROM silc_matrix(ARRAY[4, 2], ARRAY['1'])"
        assert ask(other, matrix) == [("4", "1", 1050.1), ("2", "1", 400)]


@pytest.mark.parametrize(
    ("statement", "words"),
    [
        ("silc_distance(1, 99999)", "99999"),
        ("silc_distance(1, true)", "boolean is not a location"),
        ("silc_distance(1, '\\x6f'::bytea)", "not a location"),
        ("silc_knn('shops', 1, -1)", "k is negative"),
        ("silc_matrix(ARRAY[1, NULL], 1)", "without NULL"),
        ("silc_set('max_snap', 1), silc_distance(point(-9e4, 0), 1)", "within 1 m"),
        ("silc_attach('roads.silc')", "relative"),
        ("silc_create('/nowhere/db', 'SELECT 1 AS id, 1 AS source, 2 AS target')", '"cost" is missing'),
    ],
)
def test_a_bad_argument_is_named(sql, roads, statement, words):
    sql("SELECT silc_attach(%s)", roads)
    with pytest.raises(psycopg.Error, match=words):
        sql(f"SELECT {statement}")
