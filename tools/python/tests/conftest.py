import csv
import io
import os
import subprocess

import pytest
import silcdb


@pytest.fixture(scope="session")
def command():
    """Runs the command line, which SILCDB names, and gives its rows."""

    def run(*arguments):
        done = subprocess.run([os.environ["SILCDB"], *map(str, arguments)], check=True, capture_output=True, text=True)
        return list(csv.DictReader(io.StringIO(done.stdout)))

    return run


@pytest.fixture(scope="session")
def roads(command, tmp_path_factory):
    """The two DIMACS files of a generated network."""
    stem = tmp_path_factory.mktemp("roads") / "roads"
    command("generate", stem, "--vertices", 3000)
    return stem.with_suffix(".gr"), stem.with_suffix(".co")


@pytest.fixture
def db(roads, tmp_path):
    with silcdb.create(tmp_path / "roads.silc", roads[0], nodes=roads[1]) as made:
        made.build("labels")
        made.add_objects("shops", at=range(5, 3000, 50), attributes={"open": ["yes", "no", None] * 20})
        yield made


@pytest.fixture
def town(tmp_path):
    """1 <-400-> 2 -650-> 3"""
    edges = [(1, 2, 400, 400), (2, 3, 650, -1)]
    return silcdb.create(tmp_path / "town.silc", edges, [(1, 0, 1000), (2, 400, 1000), (3, 1000, 1000)])
