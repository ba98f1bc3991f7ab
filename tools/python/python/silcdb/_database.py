"""Making, opening and changing a database."""

import json
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from types import TracebackType
from typing import Any

from . import _native, _tables
from ._arguments import FilePath, Locations, refusing, to_settings
from ._edit import Attributes, Edit
from ._forks import drop_in_children
from ._native import Error
from ._progress import Progress, observing
from ._queries import Queries, Snapshot

Settings = dict[str, object]

OPENING = ("read_only", "cache", "cache_shards", "direct", "wait")
PLACING = ("max_snap", "largest_component")


def only(settings: Settings, names: Iterable[str]) -> Settings:
    return {name: settings[name] for name in names if name in settings}


def without(settings: Settings, names: Iterable[str]) -> Settings:
    return {name: value for name, value in settings.items() if name not in names}


class Database(Queries):
    """An open file. `silcdb.create` and `silcdb.open` make one.

    Each query reads the last commit, whichever process made it. It can be shared by threads, inherited by `fork` and
    pickled. A child process opens the file again for itself.
    """

    def __init__(self, path: str, settings: Settings) -> None:
        self.file = os.path.abspath(path)
        """The absolute path of the file."""
        self._settings = settings
        self._placing = to_settings(only(settings, PLACING))
        self._open: _native.Database | None = self._open_file()
        self._is_closed = False
        drop_in_children(self)

    def _open_file(self) -> _native.Database:
        return _native.Database.open(self.file, to_settings(without(self._settings, PLACING)))

    @property
    def _database(self) -> _native.Database:
        if self._is_closed:
            raise Error("the database is closed; open it again")
        if self._open is None:
            self._open = self._open_file()
        return self._open

    def _snapshot(self) -> _native.Snapshot:
        return self._database.snapshot(self._placing)

    def __reduce__(self) -> tuple[type["Database"], tuple[str, Settings]]:
        return Database, (self.file, self._settings)

    def __repr__(self) -> str:
        return f"<silcdb.Database {self.file!r}>"

    def close(self) -> None:
        """Lets go of the file, once its snapshots are closed too."""
        self._is_closed = True
        self._open = None

    def __enter__(self) -> "Database":
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self.close()

    @refusing
    def snapshot(self, **settings: object) -> Snapshot:
        """The last commit. The settings are `max_snap` and `largest_component`."""
        return Snapshot(self._database.snapshot(self._placing + to_settings(settings)))

    def cost(self) -> dict[str, float]:
        """The page requests, page faults, seconds of I/O and other counts of all its queries in this process."""
        counts: dict[str, float] = json.loads(self._database.cost())
        return counts

    def clear_cache(self) -> None:
        """Empties the buffer pool, so that the next query starts cold."""
        self._database.clear_cache()

    @refusing
    def build(self, index: str, *, progress: Progress = None, **settings: object) -> bool:
        """Builds an index, such as "labels", and returns whether it was not there already.

        The settings are `epsilon`, `radius`, `spread`, `threads`, `memory` and `force`. `progress` is whether to show
        it, by default at a terminal or in a notebook, or a function of the stage, the steps done and the steps in all.
        """
        with observing(progress) as observer:
            return self._database.build(index, to_settings(settings), observer)

    @refusing
    def build_shard(
        self, index: str, number: int, count: int, folder: FilePath, *, progress: Progress = None, **settings: object
    ) -> None:
        """Writes one of `count` shards of an index, numbered from 0, into a folder. The rest is as for `build`."""
        with observing(progress) as observer:
            self._database.build_shard(index, number, count, os.fspath(folder), to_settings(settings), observer)

    @refusing
    def merge(self, folder: FilePath, *, progress: Progress = None, **settings: object) -> list[str]:
        """Stores the indexes whose shards are in a folder, and returns their names."""
        with observing(progress) as observer:
            return self._database.merge(os.fspath(folder), to_settings(settings), observer)

    @refusing
    def refresh(self, *, progress: Progress = None, **settings: object) -> bool:
        """Brings all indexes up to date with changed roads, and returns whether they were not."""
        with observing(progress) as observer:
            return self._database.refresh(to_settings(settings), observer)

    @refusing
    def drop_index(self, index: str) -> bool:
        """Removes an index, and returns whether it was there."""
        return self._database.drop_index(index)

    def verify(self, *, progress: Progress = None) -> None:
        """Checks every page, every tree and a sample of answers, and raises an error for any damage."""
        with observing(progress) as observer:
            self._database.verify(observer)

    def compact(self, *, progress: Progress = None) -> None:
        """Gives free pages back to the file system. No snapshot of this database may be open."""
        with observing(progress) as observer:
            self._database.compact(observer)

    @contextmanager
    def edit(self, **settings: object) -> Iterator[Edit]:
        """Gathers changes, and commits them together unless the block raises. The settings are those of `snapshot`."""
        with _tables.scratch() as files:
            edit = Edit(files, self.info)
            changes = edit._changes
            try:
                yield edit
            finally:
                edit._open = None
            edit.rows, notes = changes.commit(self._database, self._placing + to_settings(settings))
            files.tell(notes)

    def add_objects(
        self,
        set: str,
        data: Any = None,
        *,
        ids: Iterable[Any] | None = None,
        at: Locations | None = None,
        attributes: Attributes = None,
        **settings: object,
    ) -> int:
        """Commits `Edit.add_objects`, and returns the number of objects. It takes the settings of `snapshot` too."""
        with self.edit(**only(settings, PLACING)) as edit:
            edit.add_objects(set, data, ids=ids, at=at, attributes=attributes, **without(settings, PLACING))
        return edit.rows

    def move_objects(self, set: str, ids: Iterable[Any], to: Locations) -> None:
        """Commits `Edit.move_objects`."""
        with self.edit() as edit:
            edit.move_objects(set, ids, to)

    def remove_objects(self, set: str, ids: Iterable[Any]) -> None:
        """Commits `Edit.remove_objects`."""
        with self.edit() as edit:
            edit.remove_objects(set, ids)

    def drop_set(self, set: str) -> None:
        """Commits `Edit.drop_set`."""
        with self.edit() as edit:
            edit.drop_set(set)

    def index_objects(self, set: str, k: int | None) -> None:
        """Commits `Edit.index_objects`."""
        with self.edit() as edit:
            edit.index_objects(set, k)

    def update_roads(self, changes: Any, **settings: object) -> int:
        """Commits `Edit.update_roads`, and returns the number of rows."""
        with self.edit() as edit:
            edit.update_roads(changes, **settings)
        return edit.rows

    def reset_roads(self) -> None:
        """Commits `Edit.reset_roads`."""
        with self.edit() as edit:
            edit.reset_roads()


@refusing
def open(path: FilePath, **settings: object) -> Database:
    """Opens a database. Any number of processes can, and those that write take turns.

    The settings are `read_only`, which is the default for a file that may not be written; `cache`, in bytes or as text
    such as "1GiB"; `cache_shards`, for many threads; `direct`; `wait`, the seconds to wait for another writer, 5 by
    default; and `max_snap` and `largest_component`, for putting positions on roads.
    """
    return Database(os.fspath(path), {"read_only": not os.access(path, os.W_OK)} | settings)


@refusing
def create(path: FilePath, edges: Any, nodes: Any = None, **settings: object) -> Database:
    """Makes a database from a network, and opens it. The file appears whole or not at all.

    `edges` is any file that `silcdb import` reads, a frame, a GeoDataFrame of lines, a NetworkX or OSMnx graph, or rows
    of source, target, weight and optionally reverse weight. `nodes` gives positions: a file, a frame, or rows of id, x
    and y. The settings are those of `open`, and the flags of `silcdb import` with underscores, such as `weight="time"`,
    `weight_column="minutes"`, `undirected=True` or `force=True`. `turns` may be a frame too.
    """
    known: Settings = {}
    if _tables.is_graph(edges):
        known |= _tables.settings_of_graph(edges, settings)
    for frame in (edges, nodes):
        if getattr(frame, "crs", None) is not None:
            known["coordinates"] = _tables.coordinates_of(frame.crs)
    if getattr(edges, "crs", None) is not None and getattr(nodes, "crs", None) is not None:
        nodes = nodes.to_crs(edges.crs)
        known["coordinates"] = _tables.coordinates_of(edges.crs)
    if nodes is not None and not _tables.is_path(nodes):
        # The readers know many names for a column of keys, so the index serves only where no other could.
        has_only_positions = hasattr(nodes, "columns") and set(nodes.columns) <= {"x", "y", "lon", "lat", "geometry"}
        nodes, of_nodes = _tables.of_places(nodes, settings, prefers_index=has_only_positions)
        known |= of_nodes
    with _tables.scratch() as files:
        given = known | settings
        if nodes is not None:
            given["nodes"] = files.file_of(nodes, "nodes")
        for name in ("turns", "overrides"):
            if given.get(name) is not None:
                given[name] = files.file_of(given[name], name)
        file = files.file_of(edges, "edges", _tables.EDGE_COLUMNS)
        files.tell(_native.Database.create(os.fspath(path), file, to_settings(given)))
    return Database(os.fspath(path), only(settings, OPENING + PLACING))
