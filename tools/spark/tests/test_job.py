"""The job on a cluster of two workers on this machine. SILCDB names the binary."""

import json
import os
import shutil
import stat
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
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
    attempts = tmp_path / "attempts"
    flaky = tmp_path / "flaky"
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
        ({"kind": "cloud-knn"}, "k is the setting"),
        ({"kind": "cloud-range", "max": 1.0, "result": Path("a.npy")}, "name a .csv file"),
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


@pytest.fixture(scope="module")
def spark():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SPARK_LOCAL_IP", "127.0.0.1")
        patch.setenv("SPARK_LOCAL_HOSTNAME", "127.0.0.1")
        patch.setenv("PYSPARK_PYTHON", sys.executable)
        with pyspark.SparkContext("local[1]", conf=pyspark.SparkConf().set("spark.ui.enabled", "false")) as context:
            yield context


@pytest.mark.parametrize(
    ("kind", "setting", "flag", "name"), [("knn", {"k": 5}, "-k5", "a.npy"), ("range", {"max": 4}, "--max=4", "a.csv")]
)
def test_a_cloud_has_the_neighbours_of_one_machine(spark, tmp_path, capsys, kind, setting, flag, name):
    (tmp_path / "scan.xyz").write_text("".join(f"{n % 67} {n * n % 101} {n % 3}\n" for n in range(5000)))
    cloud = tmp_path / "scan.silc"
    silcdb("cloud", "import", cloud, tmp_path / "scan.xyz")
    job = Build(cloud, f"cloud-{kind}", 3, tmp_path, binary=BINARY, result=tmp_path / name, **setting)
    silcdb_spark.run(spark, job)
    assert "Replication factor 1." in capsys.readouterr().err
    merged = (tmp_path / name).read_bytes()
    silcdb("cloud", kind, cloud, flag, "--out", tmp_path / name)
    assert (tmp_path / name).read_bytes() == merged


def wrapper(folder, for_a_shard):
    """A program that is silcdb, but runs some lines of shell first if it is to build a shard."""
    path = folder / "wrapper"
    path.write_text(f'#!/bin/sh\ncase "$*" in *--shard=*)\n{for_a_shard}\n;; esac\nexec \'{BINARY}\' "$@"\n')
    path.chmod(0o755)
    return str(path)


def eventually(holds):
    deadline = time.monotonic() + 120
    while not holds() and time.monotonic() < deadline:
        time.sleep(0.1)
    return holds()


def endless(folder):
    """Lines of shell whose grandchild runs on and on, and a function that gives its process id once it has started."""
    note = folder / "pid"
    lines = f"sleep 600 & echo $! > '{note}.new'; mv '{note}.new' '{note}'; wait"
    return lines, lambda: eventually(note.exists) and int(note.read_text())


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] != "Z"
    except (FileNotFoundError, ProcessLookupError):
        return False


@pytest.mark.parametrize("interrupts", [False, True])
def test_a_cancelled_task_leaves_no_process(spark, database, tmp_path, interrupts):
    lines, started = endless(tmp_path)

    def submit():
        spark.setJobGroup("doomed", "a job to cancel", interruptOnCancel=interrupts)
        silcdb_spark.run(spark, Build(database, "silc", 1, tmp_path / "shared", binary=wrapper(tmp_path, lines)))

    with ThreadPoolExecutor() as threads:
        job = threads.submit(submit)
        pid = started()
        assert is_running(pid)
        spark.cancelJobGroup("doomed")
        assert "cancelled" in str(job.exception())
    assert eventually(lambda: not is_running(pid))


def test_a_worker_that_is_killed_takes_its_processes_along(tmp_path):
    lines, started = endless(tmp_path)
    code = "import sys, silcdb_spark.child as child; child.run_tethered(['sh', '-c', sys.argv[1]], lambda: True)"
    with subprocess.Popen([sys.executable, "-c", code, lines]) as worker:
        pid = started()
        assert is_running(pid)
        worker.kill()
    assert eventually(lambda: not is_running(pid))


def test_workers_of_another_user_can_write_their_shards(spark, database):
    with tempfile.TemporaryDirectory() as name:
        place = Path(name)
        place.chmod(0o755)
        for source, copy in ((BINARY, "silcdb"), (database, "db")):
            Path(shutil.copy(source, place / copy)).chmod(0o755)
        # Only root can really become another user. For anyone else the modes below have to tell.
        become = "setpriv --reuid=65534 --regid=65534 --clear-groups" if os.getuid() == 0 else ""
        binary = wrapper(place, f"shift 2; exec {become} '{place}/silcdb' build '{place}/db' \"$@\"")
        umask = os.umask(0o077)
        try:
            silcdb_spark.run(spark, Build(database, "silc", 2, place / "new/shared", binary=binary, keep_shards=True))
        finally:
            os.umask(umask)

        (folder,) = (place / "new/shared").iterdir()
        assert stat.S_IMODE(folder.stat().st_mode) == 0o1777
        assert all(parent.stat().st_mode & stat.S_IXOTH for parent in folder.parents[:2])
        assert [bool(shard.stat().st_mode & stat.S_IROTH) for shard in folder.iterdir()] == [True, True]
    assert checksum(database, "silc")
