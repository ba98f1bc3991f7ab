"""Changes of objects and roads."""

from collections.abc import Iterable, Mapping
from typing import Any

from . import _native
from ._arguments import (
    Describe,
    Locations,
    check_lengths,
    check_sequence,
    in_system_of,
    is_missing,
    refusing,
    to_cell,
    to_keys,
    to_locations,
    to_settings,
)
from ._native import Error
from ._tables import CHANGE_COLUMNS, Scratch, is_path, of_places

Attributes = Mapping[str, Iterable[object]] | None


class Edit:
    """Changes that are made together when the block of `Database.edit` ends, or not at all.

    They are only gathered until then. So one that the database refuses raises its error there.
    """

    def __init__(self, files: Scratch, describe: Describe) -> None:
        self._open: _native.Edit | None = _native.Edit()
        self._files = files
        self._describe = describe
        self.rows = 0
        """The number of objects and changes of roads that were applied, once the block has ended."""

    @property
    def _changes(self) -> _native.Edit:
        if self._open is None:
            raise Error("the edit has ended; make its changes inside `with db.edit() as edit`")
        return self._open

    @refusing
    def add_objects(
        self,
        set: str,
        data: Any = None,
        *,
        ids: Iterable[Any] | None = None,
        at: Locations | None = None,
        attributes: Attributes = None,
        **settings: object,
    ) -> None:
        """Adds objects to a set, making it if need be.

        Give `data`, which is a file or a frame, with the flags of `silcdb objects add` as settings. A frame's ids are
        its column `id`, or else its index. Or give the locations `at`, their `ids` unless those count from 0, and any
        `attributes` as columns. With either, `replace=True` lets an object take the place of one that has its id, and
        `keys="integer"` or `keys="text"` fixes the type of the set's keys.
        """
        if at is None and ids is None and attributes is None and data is not None:
            if hasattr(data, "crs"):
                data = in_system_of(data if hasattr(data, "columns") else data.to_frame("geometry"), self._describe)
            if not is_path(data):
                data, known = of_places(data, settings, prefers_index=True)
                settings = known | settings
            self._changes.add_file(set, self._files.file_of(data, "objects"), to_settings(settings))
            return
        if at is None or data is not None:
            raise Error("give the objects either as data, or by their locations `at` with any ids and attributes")
        locations = to_locations(at, self._describe)
        keys = to_keys(range(len(locations)) if ids is None else ids)
        columns: list[tuple[str, list[str | None]]] = []
        for name, values in ({} if attributes is None else attributes).items():
            check_sequence(values, "values")
            columns.append((name, [None if is_missing(value) else to_cell(value) for value in values]))
        check_lengths(ids=keys, at=locations, **{f"attribute {name}": values for name, values in columns})
        self._changes.add(set, keys, locations, columns, to_settings(settings))

    @refusing
    def move_objects(self, set: str, ids: Iterable[Any], to: Locations) -> None:
        """Moves objects, which keep their attributes."""
        keys = to_keys(ids)
        locations = to_locations(to, self._describe)
        check_lengths(ids=keys, to=locations)
        self._changes.relocate(set, keys, locations)

    @refusing
    def remove_objects(self, set: str, ids: Iterable[Any]) -> None:
        self._changes.remove(set, to_keys(ids))

    @refusing
    def drop_set(self, set: str) -> None:
        self._changes.drop_set(set)

    @refusing
    def index_objects(self, set: str, k: int | None) -> None:
        """Stores each vertex's k nearest objects, so that a query for up to k is one look-up. None removes the lists."""
        self._changes.index_set(set, k)

    @refusing
    def update_roads(self, changes: Any, **settings: object) -> None:
        """Gives roads new weights. One that is missing or negative closes its direction.

        `changes` is a file or a frame with `from`, `to` and `weight`, or with `road` and `weight`, and optionally
        `reverse_weight`. Bare rows have the first form.
        """
        self._changes.update_roads(self._files.file_of(changes, "changes", CHANGE_COLUMNS), to_settings(settings))

    def reset_roads(self) -> None:
        """Gives every road its imported weights again."""
        self._changes.reset_roads()
