"""The job. Spark ships the binary and the database, and schedules and retries the tasks."""

import shutil
import stat
import subprocess
import sys
import tempfile
import uuid
from dataclasses import dataclass
from pathlib import Path

from pyspark import SparkContext, SparkFiles, TaskContext, cloudpickle

# A worker then needs PySpark alone, and not this package.
cloudpickle.register_pickle_by_value(sys.modules[__name__])  # type: ignore[no-untyped-call]

KINDS = ("silc", "oracle", "pcp")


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

    def flags(self, *names: str) -> list[str]:
        """The flags of those among these settings that are given."""
        return [f"--{name}={value}" for name in names if (value := getattr(self, name)) is not None]


def _silcdb(binary: Path, *arguments: object) -> None:
    done = subprocess.run([binary, *map(str, arguments)], capture_output=True, text=True, errors="replace", check=False)
    sys.stderr.write(done.stderr)
    if done.returncode != 0:
        raise SilcdbError(f"silcdb {arguments[0]} ended with status {done.returncode}: {done.stderr.strip()[-2000:]}")


@dataclass(frozen=True)
class _Task:
    """Builds one shard on a worker. A shard gets its name only when it is whole, so a retry is safe."""

    build: Build
    name: str
    folder: Path

    def __call__(self, number: int) -> None:
        if not self.folder.is_dir():
            raise SilcdbError(f"this worker cannot see {self.folder}; choose a folder that all machines share")
        binary, database = (Path(SparkFiles.get(self.name + ending)) for ending in (".bin", ".silc"))
        if not binary.stat().st_mode & stat.S_IXUSR:
            binary.chmod(0o755)
        context = TaskContext.get()
        flags = [*self.build.flags("epsilon", "radius", "memory"), f"--threads={context.cpus() if context else 1}"]
        shard = [f"--shard={number}/{self.build.shards}", f"--out={self.folder}"]
        _silcdb(binary, "build", database, self.build.kind, *flags, *shard)


def _check(build: Build) -> Path:
    """Refuses what would fail only on the workers, and returns the path of the binary."""
    if build.kind not in KINDS:
        raise SilcdbError(f"{build.kind!r} is not built in shards; choose from {', '.join(KINDS)}")
    if not 1 <= build.shards <= 100_000:
        raise SilcdbError(f"{build.shards} shards are not possible; choose from 1 to 100000")
    if build.epsilon is not None and (build.kind == "silc" or not 0.001 <= build.epsilon <= 0.99):
        raise SilcdbError("epsilon is a setting of oracle and pcp, from 0.001 to 0.99; correct it or leave it out")
    if build.radius is not None and (build.kind != "silc" or not 0 <= build.radius < float("inf")):
        raise SilcdbError("radius is a setting of silc, zero or more; correct it or leave it out")
    binary = shutil.which(build.binary)
    if binary is None:
        raise SilcdbError(f"there is no program {build.binary}; install silcdb, or give its path")
    return Path(binary).resolve()


def run(spark: SparkContext, build: Build) -> None:
    """Adds the index to the database, with the same contents as one build on one machine."""
    binary, database = _check(build), build.database.resolve()
    foundation = "hierarchy" if build.kind == "silc" else "labels"
    _silcdb(binary, "build", database, foundation, *build.flags("memory"))
    # Names of this job's own keep it apart from earlier jobs, in the folder and in Spark's file server.
    name = f"silcdb-{uuid.uuid4().hex}"
    folder = build.out.resolve() / name
    try:
        folder.mkdir(parents=True)
    except OSError as error:
        raise SilcdbError(f"{folder} cannot be made: {error.strerror}; choose another folder") from error
    # Spark follows symbolic links, and serves executors that join later too. These last as long as its own files.
    links = Path(tempfile.mkdtemp(dir=SparkFiles.getRootDirectory()))
    for ending, target in ((".bin", binary), (".silc", database)):
        try:
            (links / (name + ending)).hardlink_to(target)
        except OSError:
            shutil.copy(target, links / (name + ending))
        spark.addFile(str(links / (name + ending)))
    spark.parallelize(range(build.shards), build.shards).foreach(_Task(build, name, folder))
    _silcdb(binary, "merge", database, folder, *build.flags("memory"))
    if not build.keep_shards:
        shutil.rmtree(folder)
