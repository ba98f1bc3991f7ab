"""The queries, which a database and a snapshot share."""

import json
import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from types import TracebackType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._arguments import (
    Journey,
    Location,
    Locations,
    NativeLocations,
    Wanted,
    check_lengths,
    refusing,
    to_cell,
    to_location,
    to_locations,
    to_settings,
)
from ._columns import Columns
from ._forks import drop_in_children
from ._native import Error

Conditions = Mapping[str, object] | None


def wanted(
    k: int | None, min: float, max: float, method: str, towards: bool = False, where: Conditions = None
) -> Wanted:
    if k is not None and k < 0:
        raise Error(f"k is {k}; give zero or more, or None for all")
    if any(isinstance(value, list | tuple | set) for value in (where or {}).values()):
        raise Error("a condition has several values; give one for each attribute")
    conditions = [(name, to_cell(value)) for name, value in (where or {}).items()]
    return Wanted(k, min, max, method, bool(towards), conditions)


class Queries(ABC):
    """Each call reads one commit, releases the GIL and stops on Ctrl-C.

    `method` names an algorithm, and "auto" chooses an exact one by the indexes that are there. Where there is no route,
    a distance is infinite, a path is None, and an object is left out.
    """

    @abstractmethod
    def _snapshot(self) -> _native.Snapshot: ...

    def _locations(self, values: Locations) -> NativeLocations:
        return to_locations(values, self.info)

    def _columns(self, arrays: dict[str, NDArray[Any]]) -> Columns:
        return Columns._of(arrays, self.info)

    def _journey(self, source: Location, target: Location, via: Locations | None, method: str) -> Journey:
        return to_location(source), [] if via is None else self._locations(via), to_location(target), method

    def info(self) -> dict[str, Any]:
        """The network, its indexes and its sets, as `silcdb info --format json` describes them."""
        description: dict[str, Any] = json.loads(self._snapshot().info())
        return description

    @refusing
    def distance(
        self, source: Location, target: Location, *, via: Locations | None = None, method: str = "auto"
    ) -> float:
        """The length of a shortest route, through the stops of `via` in turn."""
        return self._snapshot().distance(self._journey(source, target, via, method))

    @refusing
    def bounds(self, source: Location, target: Location, *, method: str = "oracle") -> tuple[float, float]:
        """The least and the greatest that a distance can be. They are equal for an exact method."""
        return self._snapshot().bounds(self._journey(source, target, None, method))

    @refusing
    def distances(self, sources: Locations, targets: Locations, *, method: str = "auto") -> NDArray[np.float64]:
        """The distance from each source to the target beside it."""
        starts = self._locations(sources)
        ends = self._locations(targets)
        check_lengths(sources=starts, targets=ends)
        return self._snapshot().distances(starts, ends, method)

    @refusing
    def matrix(
        self, sources: Locations, targets: Locations, *, method: str = "auto", threads: int = 1
    ) -> NDArray[np.float64]:
        """The distances to all targets, with a row for each source. No threads means one a core."""
        starts = self._locations(sources)
        ends = self._locations(targets)
        return self._snapshot().matrix(starts, ends, method, threads).reshape(len(starts), len(ends))

    @refusing
    def path(
        self, source: Location, target: Location, *, via: Locations | None = None, method: str = "auto"
    ) -> NDArray[Any] | None:
        """The keys of the vertices of a shortest route."""
        found = self._snapshot().path(self._journey(source, target, via, method))
        return None if found is None else found["vertex"]

    @refusing
    def itinerary(
        self, source: Location, target: Location, *, via: Locations | None = None, method: str = "auto"
    ) -> Columns | None:
        """Its roads: `step`, `road`, `weight`, `length`, `time`, `attributes`."""
        found = self._snapshot().itinerary(self._journey(source, target, via, method))
        return None if found is None else self._columns(found)

    @refusing
    def geometry(
        self, source: Location, target: Location, *, via: Locations | None = None, method: str = "auto"
    ) -> NDArray[np.float64] | None:
        """Its line, as rows of x and y."""
        found = self._snapshot().geometry(self._journey(source, target, via, method))
        return None if found is None else found.reshape(-1, 2)

    @refusing
    def nearest(
        self,
        set: str,
        location: Location,
        k: int | None = None,
        *,
        min: float = 0,
        max: float = math.inf,
        towards: bool = False,
        where: Conditions = None,
        method: str = "auto",
    ) -> Columns:
        """The objects of a set, nearest first: `object`, `distance`.

        At most `k` are given, from `min` to `max` away. `towards` measures from them to the location. `where` has the
        values that their attributes must have.
        """
        return Columns(
            self._snapshot().nearest(set, to_location(location), wanted(k, min, max, method, towards, where))
        )

    @refusing
    def nearest_many(
        self,
        set: str,
        locations: Locations,
        k: int | None = None,
        *,
        min: float = 0,
        max: float = math.inf,
        towards: bool = False,
        where: Conditions = None,
        method: str = "auto",
    ) -> Columns:
        """The same for many locations: `query`, which is the index of the location, `object`, `distance`."""
        asked = wanted(k, min, max, method, towards, where)
        return Columns(self._snapshot().nearest_many(set, self._locations(locations), asked))

    @refusing
    def counts(
        self,
        set: str,
        locations: Locations,
        max: float,
        *,
        min: float = 0,
        towards: bool = False,
        where: Conditions = None,
        method: str = "auto",
    ) -> NDArray[np.int64]:
        """The number of objects within a distance of each location."""
        return self._snapshot().counts(set, self._locations(locations), wanted(None, min, max, method, towards, where))

    @refusing
    def join(
        self,
        left: str,
        right: str,
        k: int | None = None,
        *,
        min: float = 0,
        max: float = math.inf,
        semi: bool = False,
        order: str = "nearest",
        method: str = "auto",
    ) -> Columns:
        """Pairs of objects of two sets: `left`, `right`, `distance`.

        With `semi`, each left object has only its nearest partner. `order` is "nearest", "farthest" or "none".
        """
        settings = to_settings({"order": order, "semi": semi})
        return Columns(self._snapshot().join(left, right, wanted(k, min, max, method), settings))

    @refusing
    def trip(self, left: str, right: str, location: Location, k: int = 1, *, method: str = "auto") -> Columns:
        """The shortest round trips from a location through one object of each set: `left`, `right`, `distance`."""
        return Columns(self._snapshot().trip(left, right, to_location(location), k, method))

    @refusing
    def reach(self, location: Location, max: float, *, towards: bool = False) -> Columns:
        """The vertices within a distance, nearest first: `vertex`, `distance`."""
        return Columns(self._snapshot().reach(to_location(location), max, towards))

    @refusing
    def reach_roads(self, location: Location, max: float, *, towards: bool = False) -> Columns:
        """The parts of roads within it: `road`, `tail`, `head`, `start_fraction`, `end_fraction`, `geometry`."""
        return self._columns(self._snapshot().reach_roads(to_location(location), max, towards))

    @refusing
    def reach_outline(self, location: Location, max: float, *, towards: bool = False) -> dict[str, Any]:
        """The outline of all within it, as a GeoJSON MultiPolygon, which `shapely.geometry.shape` takes."""
        outline: dict[str, Any] = json.loads(self._snapshot().reach_outline(to_location(location), max, towards))
        return outline

    @refusing
    def snap(self, locations: Locations) -> Columns:
        """Where each location is on the roads: `x`, `y`, `distance`, `tail`, `head`, `fraction`."""
        return self._columns(self._snapshot().snap(self._locations(locations)))

    @refusing
    def objects(self, set: str) -> Columns:
        """The objects of a set, by key: `object`, `vertex`, `x`, `y`, `attributes`."""
        return self._columns(self._snapshot().objects(set))

    def vertices(self) -> Columns:
        """All vertices: `vertex`, `x`, `y`, `component`."""
        return self._columns(self._snapshot().vertices())

    def roads(self) -> Columns:
        """All roads: `road`, `reverse_road`, `tail`, `head`, `weight`, `reverse_weight`, `geometry`."""
        return self._columns(self._snapshot().roads())

    def changed_roads(self) -> Columns:
        """The directions whose weights differ from the import: `road`, `tail`, `head`, `imported_weight`, `weight`."""
        return Columns(self._snapshot().changed_roads())

    @refusing
    def explain_distance(self, source: Location, target: Location) -> str:
        """The method that "auto" takes for a distance, and why."""
        return self._snapshot().explain_distance(self._journey(source, target, None, "auto"))

    @refusing
    def explain_nearest(self, set: str, location: Location, k: int | None = None, *, max: float = math.inf) -> str:
        """The method that "auto" takes for neighbours, and why."""
        return self._snapshot().explain_nearest(set, to_location(location), wanted(k, 0, max, "auto"))


class Snapshot(Queries):
    """One commit, for several queries that must agree. No process reuses its pages until it is closed."""

    def __init__(self, native: _native.Snapshot) -> None:
        self._open: _native.Snapshot | None = native
        drop_in_children(self)

    def _snapshot(self) -> _native.Snapshot:
        if self._open is None:
            raise Error("the snapshot is closed, or belongs to another process; take a new one")
        return self._open

    def close(self) -> None:
        self._open = None

    def __enter__(self) -> "Snapshot":
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self.close()
