"""Keys, locations and settings, in the few forms that the native module takes."""

import functools
import math
import numbers
import operator
import os
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple, ParamSpec, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from ._native import Error

NativeKey: TypeAlias = int | str
NativeLocation: TypeAlias = NativeKey | tuple[float, float] | tuple[str, NativeKey]
NativeLocations: TypeAlias = NDArray[np.int64] | NDArray[np.float64] | list[NativeLocation]
Journey: TypeAlias = tuple[NativeLocation, NativeLocations, NativeLocation, str]
Pairs: TypeAlias = list[tuple[str, str]]

Location: TypeAlias = Any
Locations: TypeAlias = Iterable[Any]
FilePath: TypeAlias = str | os.PathLike[str]
# Gives the description of the database. It is asked only if positions come with a reference system, or go.
Describe: TypeAlias = Callable[[], dict[str, Any]]

LONLAT = "EPSG:4326"
INTEGERS = range(-(2**63), 2**63)

Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")


class ObjectAt(NamedTuple):
    """The location of an object: wherever it is."""

    set: str
    key: NativeKey


class Wanted(NamedTuple):
    k: int | None
    min: float
    max: float
    method: str
    towards: bool
    conditions: Pairs


def refusing(function: Callable[Parameters, Result]) -> Callable[Parameters, Result]:
    """Makes an argument of the wrong type or size a `silcdb.Error`, as every other failure is."""

    @functools.wraps(function)
    def call(*arguments: Parameters.args, **named: Parameters.kwargs) -> Result:
        try:
            return function(*arguments, **named)
        except (TypeError, ValueError, OverflowError) as error:
            raise Error(f"{function.__name__}: {error.__cause__ or error}; check its arguments") from error

    return call


def is_whole_float(value: Any) -> bool:
    """Whether it stands for just one integer, as it does when pandas has turned a column of keys into floats."""
    return isinstance(value, float | np.floating) and value.is_integer() and bool(abs(np.spacing(value)) <= 1)


def to_key(value: Any) -> NativeKey:
    if isinstance(value, str):
        return value
    if is_whole_float(value):
        return int(value)
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        number = operator.index(value)
        return number if number in INTEGERS else str(number)
    raise Error(f"{value!r} is no key; give an integer or a string")


def to_location(value: Location) -> NativeLocation:
    if isinstance(value, ObjectAt):
        return value.set, to_key(value.key)
    if isinstance(value, tuple | list | np.ndarray) and len(value) == 2:
        return float(value[0]), float(value[1])
    if getattr(value, "geom_type", None) == "Point" and not value.is_empty:
        return float(value.x), float(value.y)
    if isinstance(value, str | numbers.Real):
        return to_key(value)
    raise Error(f"{value!r} is no location; give the key of a vertex, (x, y) or silcdb.ObjectAt(set, key)")


def in_system_of(geometries: Any, describe: Describe) -> Any:
    """A GeoSeries or GeoDataFrame with positions of the network's kind. A planar network's projection is not known."""
    if geometries.crs is None:
        return geometries
    info = describe()
    if info["coordinates"] == "lonlat":
        return geometries.to_crs(LONLAT)
    if geometries.crs.is_geographic:
        raise Error("the positions are in degrees and the network is not; project them as it is, with to_crs")
    if info["bounds"] is not None:
        # Snapping has no limit in the plane, so positions in another projection would all land somewhere.
        low, high = np.array(info["bounds"])
        least, greatest = geometries.total_bounds.reshape(2, 2)
        if np.max([least - high, low - greatest]) > math.dist(low, high):
            raise Error("the positions all lie far from the network; project them as it is, with to_crs")
    return geometries


def check_sequence(values: object, what: str) -> None:
    if isinstance(values, str | bytes | ObjectAt | dict | set) or not isinstance(values, Iterable):
        raise Error(f"{values!r:.60} is no sequence of {what}; give a list or an array")


def to_keys(values: Iterable[Any]) -> list[NativeKey]:
    check_sequence(values, "keys")
    return [to_key(value) for value in values]


def to_locations(values: Any, describe: Describe) -> NativeLocations:
    check_sequence(values, "locations")
    if hasattr(values, "crs"):
        points = in_system_of(values.geometry, describe)
        if not (points.geom_type == "Point").all():
            raise Error("not all geometries are points; take their representative_point() first")
        return np.column_stack([points.x, points.y])
    if not hasattr(values, "__array__"):
        items = list(values)
        # NumPy would turn the keys of a mixed list into text, or into floats that are other keys.
        if not all(type(item) is int and item in INTEGERS for item in items):
            return [to_location(item) for item in items]
        return np.array(items, dtype=np.int64)
    array = np.asarray(values)
    if array.ndim == 1 and array.dtype.kind in "iu" and np.can_cast(array.dtype, np.int64):
        return np.require(array, np.int64, "A")
    if array.ndim == 2 and array.shape[1] == 2 and array.dtype.kind in "iuf":
        return np.require(array, np.float64, ["C", "A"])
    return [to_location(item) for item in array]


def check_lengths(**sequences: Any) -> None:
    lengths = {name: len(values) for name, values in sequences.items()}
    if len(set(lengths.values())) > 1:
        listed = ", ".join(f"{name} {length}" for name, length in lengths.items())
        raise Error(f"the lengths differ ({listed}); give one item of each for every row")


def is_missing(value: object) -> bool:
    is_nan = isinstance(value, float | np.floating) and math.isnan(value)
    return value is None or is_nan or type(value).__name__ in ("NAType", "NaTType")


def to_cell(value: Any) -> str:
    """A value as the text that a table or an attribute holds."""
    if isinstance(value, str):
        return value
    if is_missing(value):
        return ""
    if is_whole_float(value):
        return str(int(value))
    # The hexadecimal form of a geometry keeps every bit of its coordinates.
    return str(getattr(value, "wkb_hex", value))


def spell(value: object) -> str:
    return os.fspath(value) if isinstance(value, os.PathLike) else str(value)


def to_settings(settings: Mapping[str, object]) -> Pairs:
    """None is the default, and a list repeats its setting."""
    lists = {name: value if isinstance(value, list | tuple) else [value] for name, value in settings.items()}
    return [(name, spell(value)) for name, values in lists.items() for value in values if value is not None]
