"""Times batches in Python beside the same in Rust, and beside pandana. All run warm, on one thread.

OMP_NUM_THREADS=1 python compare.py SILCDB_COMMAND NETWORK.gr NETWORK.co
"""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandana
import pandas
import silcdb

RUNS = 7
PAIRS = 200_000
MATRIX_SIDE = 1000
K = 10


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def least_seconds(work: Callable[[], object]) -> float:
    return min(seconds(work) for _ in range(RUNS))


def main(command: str, arcs: str, positions: str, folder: Path) -> None:
    db = silcdb.create(folder / "db", arcs, positions, cache="2GiB")
    print(f"silcdb builds its labels in {seconds(lambda: db.build('labels')):.1f} s")
    vertices = db.vertices().to_pandas().set_index("vertex")
    connected = vertices.index[vertices["component"] == vertices["component"].mode()[0]].to_numpy()
    random = np.random.default_rng(1)
    sources, targets = random.choice(connected, (2, PAIRS))
    places = random.choice(connected, len(vertices) // 1000, replace=False)
    for name, at in (("places", places), ("left", sources[:MATRIX_SIDE]), ("right", targets[:MATRIX_SIDE])):
        db.add_objects(name, at=at)
    pandas.DataFrame({"from": sources, "to": targets}).to_csv(folder / "pairs.csv", index=False)
    pandas.DataFrame({"from": vertices.index}).to_csv(folder / "all.csv", index=False)

    def in_rust(name: str, *arguments: object) -> float:
        flags = ["--cache", "2GiB", "--warm", "--threads", "1", "--stats", folder / "stats.json"]
        subprocess.run([command, name, db.file, *map(str, [*arguments, *flags])], check=True, capture_output=True)
        return float(json.loads((folder / "stats.json").read_text())["total_seconds"])

    def compare(title: str, count: int, work: Callable[[], object], name: str, *arguments: object) -> None:
        turns = [(least_seconds(work), in_rust(name, *arguments)) for _ in range(RUNS)]
        python, rust = np.min(turns, axis=0) / count * 1e6
        print(f"{title}: {python:.3f} µs in Python, {rust:.3f} in Rust, ratio {python / rust:.2f}")

    def nearest() -> silcdb.Columns:
        return db.nearest_many("places", vertices.index, K)

    knn = ("knn", "places", "--queries", folder / "all.csv", "-k", K)
    compare("distance", PAIRS, lambda: db.distances(sources, targets), "distance", "--pairs", folder / "pairs.csv")
    sides = sources[:MATRIX_SIDE], targets[:MATRIX_SIDE]
    compare("matrix cell", MATRIX_SIDE**2, lambda: db.matrix(*sides), "matrix", "left", "right")
    compare("nearest by labels", len(vertices), nearest, *knn)
    db.index_objects("places", K)
    compare("nearest by lists", len(vertices), nearest, *knn)

    # pandana holds a weight in thousandths, in 32 bits.
    scale = 1000
    edges = pandas.read_csv(arcs, sep=" ", comment="c", names=["kind", "from", "to", "weight"]).query("kind == 'a'")
    edges = edges[["from", "to", "weight"]].astype(int).query("`from` != to")
    start = time.perf_counter()
    peer = pandana.Network(
        vertices["x"], vertices["y"], edges["from"], edges["to"], edges[["weight"]] / scale, twoway=False
    )
    print(f"pandana builds its hierarchy in {time.perf_counter() - start:.1f} s")
    theirs = np.array(peer.shortest_path_lengths(sources[:1000], targets[:1000])) * scale
    print(f"its distances differ by at most {np.abs(theirs - db.distances(sources[:1000], targets[:1000])).max():.0f}")
    print(
        f"pandana's distance: {least_seconds(lambda: peer.shortest_path_lengths(sources, targets)) / PAIRS * 1e6:.1f} µs"
    )
    limit = float(nearest()["distance"].max()) / scale + 1
    peer.set_pois("places", limit, K, vertices["x"][places], vertices["y"][places])
    search = least_seconds(lambda: peer.nearest_pois(limit, "places", num_pois=K))
    print(f"pandana's nearest: {search / len(vertices) * 1e6:.1f} µs")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(sys.argv[1], sys.argv[2], sys.argv[3], Path(scratch))
