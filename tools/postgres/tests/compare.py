"""Times a single distance beside pgRouting's, as whole statements of one client, each parsed and planned anew.

python compare.py NETWORK.gr
"""

import math
import random
import statistics
import sys
import time
from pathlib import Path
from typing import Any

import psycopg
import server

PAIRS = 40
# Ours is asked so many times as often, on other pairs.
MORE_OFTEN = 200
EDGES = "SELECT id, source, target, cost FROM edges"

Connection = psycopg.Connection[tuple[Any, ...]]


def timed(connection: Connection, query: str, pair: list[int]) -> tuple[float, float | None]:
    """By libpq itself, since the driver's own work would be most of a short statement."""
    statement = (query % tuple(pair)).encode()
    start = time.perf_counter()
    result = connection.pgconn.exec_(statement)
    seconds = time.perf_counter() - start
    if result.status != psycopg.pq.ExecStatus.TUPLES_OK:
        sys.exit(result.get_error_message())
    value = result.get_value(0, 0) if result.ntuples else None
    return seconds, None if value is None else float(value)


def load(connection: Connection, arcs: Path) -> None:
    connection.execute("CREATE TABLE edges (id bigserial, source bigint, target bigint, cost double precision)")
    with connection.cursor().copy("COPY edges (source, target, cost) FROM STDIN") as copy, arcs.open() as lines:
        for line in lines:
            if line.startswith("a "):
                copy.write_row(line.split()[1:])
    connection.execute("VACUUM ANALYZE edges")


def main(arcs: Path) -> None:
    with server.running() as running, running.connect() as connection:
        connection.execute("CREATE EXTENSION silcdb; CREATE EXTENSION pgrouting CASCADE")
        load(connection, arcs)
        start = time.perf_counter()
        [(vertices,)] = connection.execute("SELECT silc_create(%s, %s)", [f"{running.folder}/db", EDGES]).fetchall()
        connection.execute("SELECT silc_build('labels')")
        print(f"{vertices} vertices, stored and labelled in {time.perf_counter() - start:.1f} s")

        ours = "SELECT silc_distance(%d, %d)"
        peers = ("pgr_dijkstraCost", "pgr_bdDijkstraCost")
        times: dict[str, list[float]] = {name: [] for name in ("silc_distance", "an empty statement", *peers)}
        chance = random.Random(1)
        for _ in range(PAIRS):
            pairs = [chance.sample(range(1, vertices + 1), 2) for _ in range(MORE_OFTEN)]
            for pair in pairs:
                seconds, distance = timed(connection, ours, pair)
                times["silc_distance"].append(seconds)
                times["an empty statement"].append(timed(connection, "SELECT %d + %d", pair)[0])
            for peer in peers:
                seconds, theirs = timed(connection, f"SELECT agg_cost FROM {peer}('{EDGES}', %d, %d)", pair)
                times[peer].append(seconds)
                if not math.isclose(distance or 0, theirs or 0):
                    sys.exit(f"{peer} has {theirs} for {pair}, and silcdb {distance}")
        base = statistics.median(times["silc_distance"])
        for name, all_seconds in times.items():
            median = statistics.median(all_seconds)
            print(f"{name}: {median * 1e6:,.0f} µs, {median / base:,.1f} times silc_distance")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
