"""The job. Spark ships the binary and the database, and schedules and retries the tasks."""

import contextlib
import os
import shutil
import stat
import sys
import tempfile
import uuid
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from pyspark import SparkContext, SparkFiles, TaskContext, cloudpickle

from silcdb_spark.child import run_tethered

# A worker then needs PySpark alone, and not this package.
cloudpickle.register_pickle_by_value(sys.modules[__name__])  # type: ignore[no-untyped-call]

CLOUD_KINDS = ("cloud-knn", "cloud-range")
KINDS = ("silc", "oracle", "pcp", "hash-oracle", "hash-pcp", *CLOUD_KINDS)

# Workers often run as another user than the driver. As in /tmp, anyone may add a file and nobody replace another's.
SHARD_FOLDER_MODE = 0o1777
# The driver must be able to read the shards.
WORKER_UMASK = 0o022
# This file is in the shard folder for as long as the driver waits for tasks.
RUNNING = ".running"


class SilcdbError(RuntimeError):
    """The job cannot run, or the silcdb command failed. The message names the cause and the remedy."""


@dataclass(frozen=True)
class Build:
    """What to build. `out` is a folder that the driver and all workers see under that one path."""

    database: Path
    kind: str
    shards: int
    out: Path
    epsilon: float | None = None
    radius: float | None = None
    memory: str | None = None
    binary: str = "silcdb"
    keep_shards: bool = False
    spread: float | None = None
    # A search of a point cloud wants one of the first two, and writes the neighbours to the third, on the driver.
    k: int | None = None
    max: float | None = None
    result: Path | None = None

    def shard_command(self, database: Path) -> list[object]:
        """The arguments that make one shard, but for its number, its folder and its threads."""
        if self.kind == "cloud-knn":
            return ["cloud", "knn", database, "-k", self.k]
        if self.kind == "cloud-range":
            return ["cloud", "range", database, *self.flags("max")]
        return ["build", database, self.kind, *self.flags("epsilon", "radius", "spread", "memory")]

    def flags(self, *names: str) -> list[str]:
        """The flags of those among these settings that are given."""
        return [f"--{name}={value}" for name in names if (value := getattr(self, name)) is not None]


def _silcdb(binary: Path, *arguments: object, is_wanted: Callable[[], bool] = lambda: True, umask: int = -1) -> None:
    outcome = run_tethered([str(binary), *map(str, arguments)], is_wanted, umask)
    if outcome is None:
        raise SilcdbError(f"silcdb {arguments[0]} was stopped, because its job has ended")
    status, errors = outcome
    sys.stderr.write(errors)
    if status != 0:
        raise SilcdbError(f"silcdb {arguments[0]} ended with status {status}: {errors.strip()[-2000:]}")


@dataclass(frozen=True)
class _Task:
    """Builds one shard on a worker. A shard gets its name only when it is whole, so a retry is safe."""

    build: Build
    name: str
    folder: Path

    def __call__(self, number: int) -> None:
        if not os.access(self.folder, os.W_OK | os.X_OK):
            raise SilcdbError(
                f"this worker cannot see or write to {self.folder}; "
                "choose a folder that all machines share, and that the workers' user may enter"
            )
        binary, database = (Path(SparkFiles.get(self.name + ending)) for ending in (".bin", ".silc"))
        if not binary.stat().st_mode & stat.S_IXUSR:
            binary.chmod(0o755)
        context = TaskContext.get()
        threads = f"--threads={context.cpus() if context else 1}"
        shard = [f"--shard={number}/{self.build.shards}", f"--out={self.folder}"]
        # Spark may give up a task without killing its worker, and a worker has no way to ask Spark whether it has.
        is_wanted = (self.folder / RUNNING).exists
        _silcdb(binary, *self.build.shard_command(database), threads, *shard, is_wanted=is_wanted, umask=WORKER_UMASK)


def _check_cloud(build: Build) -> None:
    if (build.kind == "cloud-knn") != (build.k is not None) or (build.k is not None and build.k < 1):
        raise SilcdbError("k is the setting of cloud-knn, 1 or more; give it there and nowhere else")
    if (build.kind == "cloud-range") != (build.max is not None) or (build.max is not None and not build.max >= 0):
        raise SilcdbError("max is the setting of cloud-range, zero or more; give it there and nowhere else")
    if build.kind not in CLOUD_KINDS:
        if build.result is not None:
            raise SilcdbError("an index goes into its database; leave out result")
        return
    if build.epsilon is not None or build.memory is not None:
        raise SilcdbError("epsilon and memory are no settings of a point cloud; leave them out")
    endings = (".npy", ".csv") if build.kind == "cloud-knn" else (".csv",)
    if build.result is None or build.result.suffix.lower() not in endings or not build.result.parent.is_dir():
        raise SilcdbError(f"{build.kind} needs a result; name a {' or '.join(endings)} file in a folder that exists")


def _check(build: Build) -> Path:
    """Refuses what would fail only on the workers, and returns the path of the binary."""
    if build.kind not in KINDS:
        raise SilcdbError(f"{build.kind!r} is not built in shards; choose from {', '.join(KINDS)}")
    if not 1 <= build.shards <= 100_000:
        raise SilcdbError(f"{build.shards} shards are not possible; choose from 1 to 100000")
    if build.epsilon is not None and (build.kind == "silc" or not 0.001 <= build.epsilon <= 0.99):
        raise SilcdbError("epsilon is a setting of the oracles, from 0.001 to 0.99; correct it or leave it out")
    if build.radius is not None and (build.kind != "silc" or not 0 <= build.radius < float("inf")):
        raise SilcdbError("radius is a setting of silc, zero or more; correct it or leave it out")
    if build.spread is not None and (build.kind != "silc" or not build.spread >= 1.1):
        raise SilcdbError("spread is a setting of silc, 1.1 or more; correct it or leave it out")
    _check_cloud(build)
    binary = shutil.which(build.binary)
    if binary is None:
        raise SilcdbError(f"there is no program {build.binary}; install silcdb, or give its path")
    return Path(binary).resolve()


def _make_shard_folder(folder: Path) -> None:
    """Makes a folder that workers of any user can write to, whatever the driver's umask."""
    try:
        for missing in [parent for parent in reversed(folder.parents) if not parent.exists()]:
            missing.mkdir(exist_ok=True)
            missing.chmod(stat.S_IMODE(missing.stat().st_mode) | stat.S_IXGRP | stat.S_IXOTH)
        folder.mkdir()
        (folder / RUNNING).touch()
    except OSError as error:
        raise SilcdbError(f"{folder} cannot be made: {error.strerror}; choose another folder") from error
    # Some shared file systems have no modes. A worker that cannot write there says so.
    with contextlib.suppress(OSError):
        folder.chmod(stat.S_IMODE(folder.stat().st_mode) | SHARD_FOLDER_MODE)


def run(spark: SparkContext, build: Build) -> None:
    """Adds the index to the database, or writes the neighbours of a cloud, just as one machine would."""
    binary = _check(build)
    database = build.database.resolve()
    if build.kind in CLOUD_KINDS:
        _silcdb(binary, "info", database)
    else:
        _silcdb(binary, "build", database, "hierarchy" if build.kind == "silc" else "labels", *build.flags("memory"))
    # Names of this job's own keep it apart from earlier jobs, in the folder and in Spark's file server.
    name = f"silcdb-{uuid.uuid4().hex}"
    folder = build.out.resolve() / name
    _make_shard_folder(folder)
    # Spark follows symbolic links, and serves executors that join later too. These last as long as its own files.
    links = Path(tempfile.mkdtemp(dir=SparkFiles.getRootDirectory()))
    for ending, target in ((".bin", binary), (".silc", database)):
        try:
            (links / (name + ending)).hardlink_to(target)
        except OSError:
            shutil.copy(target, links / (name + ending))
        spark.addFile(str(links / (name + ending)))
    try:
        spark.parallelize(range(build.shards), build.shards).foreach(_Task(build, name, folder))
    finally:
        (folder / RUNNING).unlink(missing_ok=True)
    if build.kind in CLOUD_KINDS:
        _silcdb(binary, "cloud", "merge", database, folder, f"--out={build.result}")
    else:
        _silcdb(binary, "merge", database, folder, *build.flags("memory"))
    if not build.keep_shards:
        # A killed task of another user leaves a draft that only that user can remove. The index is whole regardless.
        shutil.rmtree(folder, ignore_errors=True)
        if folder.exists():
            sys.stderr.write(f"warning: {folder} could not be emptied; remove it as the workers' user\n")
