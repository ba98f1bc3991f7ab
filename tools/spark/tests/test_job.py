"""The job on a cluster of two workers on this machine. SILCDB names the binary."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pyspark
import pytest

import silcdb_spark
from silcdb_spark import Build, SilcdbError

BINARY = str(Path(os.environ["SILCDB"]).resolve())
SPARK_HOME = Path(pyspark.__file__).parent


def silcdb(*arguments):
    return subprocess.run([BINARY, *map(str, arguments)], check=True, capture_output=True, text=True).stdout


def checksum(database, kind):
    return json.loads(silcdb("info", database, "--format", "json"))["indexes"][kind]["checksum"]


@pytest.fixture
def database(tmp_path):
    silcdb("generate", tmp_path / "roads", "--vertices", 3000)
    silcdb("import", tmp_path / "my #1 town.silc", tmp_path / "roads.gr", "--nodes", tmp_path / "roads.co")
    return tmp_path / "my #1 town.silc"


def test_a_submitted_job_survives_a_failed_task_and_equals_one_build(database, tmp_path):
    attempts, flaky = tmp_path / "attempts", tmp_path / "flaky"
    flaky.write_text(
        f"""#!/bin/sh
case "$*" in *--shard=*) echo "$*" >> '{attempts}';; esac
case "$*" in *--shard=2/*) if mkdir '{tmp_path}/failed' 2>/dev/null; then exit 1; fi;; esac
exec '{BINARY}' "$@"
"""
    )
    flaky.chmod(0o755)
    environment = {"SPARK_LOCAL_IP": "127.0.0.1", "SPARK_HOME": str(SPARK_HOME), "PYSPARK_PYTHON": sys.executable}
    submit = [SPARK_HOME / "bin/spark-submit", "--master", "local-cluster[2,1,1024]", "-c", "spark.ui.enabled=false"]
    job = [Path(silcdb_spark.__file__).with_name("__main__.py"), database, "oracle", "--epsilon=0.3", "--shards=5"]
    subprocess.run(
        [*submit, *job, "--out", tmp_path / "shared", "--binary", flaky],
        env=os.environ | environment | {"SPARK_LOCAL_HOSTNAME": "127.0.0.1"},
        check=True,
        timeout=600,
    )

    tried = attempts.read_text()
    assert [tried.count(f"--shard={number}/5") for number in range(5)] == [1, 1, 2, 1, 1]
    assert str(database) not in tried, "the workers read the copy that Spark shipped"
    assert list((tmp_path / "shared").iterdir()) == []
    merged = checksum(database, "oracle")
    silcdb("build", database, "oracle", "--epsilon", 0.3, "--force")
    assert checksum(database, "oracle") == merged


@pytest.mark.parametrize(
    ("settings", "part"),
    [
        ({"kind": "labels"}, "choose from"),
        ({"shards": 0}, "0 shards"),
        ({"epsilon": 0.1}, "epsilon"),
        ({"radius": float("nan")}, "radius"),
        ({"binary": "no such program"}, "no such program"),
        ({"database": Path("no such file")}, "no such file"),
        ({"memory": "1MiB"}, "needs"),
    ],
)
def test_wrong_settings_are_refused_before_spark_is_asked(database, tmp_path, settings, part):
    sound = {"database": database, "kind": "silc", "shards": 2, "out": tmp_path, "binary": BINARY}
    with pytest.raises(SilcdbError, match=part):
        silcdb_spark.run(None, Build(**sound | settings))
