"""Measures the 8 nearest neighbours of all points on a sphere, by the command and by SciPy's k-d tree.

python compare.py SILCDB_COMMAND FOLDER POINTS...

The points stay in FOLDER as PLY files. Peak memory is measured by GNU time.
"""

import subprocess
import sys
import time
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

K = 8
POINTS_PER_WRITE = 1_000_000
# SciPy takes about 200 bytes a point.
MOST_FOR_SCIPY = 20_000_000


def write_sphere(path: Path, count: int) -> int:
    """Returns the length of the header."""
    properties = "".join(f"property double {axis}\n" for axis in "xyz")
    header = f"ply\nformat binary_little_endian 1.0\nelement vertex {count}\n{properties}end_header\n"
    random = np.random.default_rng(1)
    with path.open("wb") as file:
        file.write(header.encode())
        for start in range(0, count, POINTS_PER_WRITE):
            points = random.normal(size=(min(POINTS_PER_WRITE, count - start), 3))
            file.write((points / np.linalg.norm(points, axis=1, keepdims=True)).astype("<f8").tobytes())
    return len(header)


def usage(*command: object) -> str:
    timed = ["time", "--format=%U %S %e %M", *map(str, command)]
    report = subprocess.run(timed, check=True, capture_output=True, text=True).stderr
    user, system, elapsed, kibibytes = map(float, report.splitlines()[-1].split())
    return f"{user + system:.2f} CPU s, {elapsed:.2f} s, {kibibytes / 1024:.0f} MiB"


def scipy_seconds(path: Path, header_bytes: int) -> float:
    points = np.fromfile(path, "<f8", offset=header_bytes).reshape(-1, 3)
    start = time.process_time()
    # These are its fastest ways: the sliding midpoint, and queries in the tree's own order.
    tree = KDTree(points, leafsize=16, balanced_tree=False)
    tree.query(points[tree.indices], K + 1)
    return time.process_time() - start


def main() -> None:
    command, folder, *counts = sys.argv[1:]
    for count in map(int, counts):
        scan, database, found = (Path(folder) / f"sphere-{count}.{ending}" for ending in ("ply", "silc", "npy"))
        header_bytes = write_sphere(scan, count)
        print(f"{count} points")
        print("  import:", usage(command, "cloud", "import", database, scan, "--force"))
        print("  knn:   ", usage(command, "cloud", "knn", database, "-k", K, "--out", found))
        database.unlink()
        found.unlink()
        if count <= MOST_FOR_SCIPY:
            print(f"  SciPy:  {scipy_seconds(scan, header_bytes):.2f} CPU s")


if __name__ == "__main__":
    main()
