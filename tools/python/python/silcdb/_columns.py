"""Results with several columns."""

import json
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._arguments import LONLAT, Describe
from ._native import Error


class Columns(dict[str, NDArray[Any]]):
    """Arrays of equal length, by the names of their columns.

    Keys are int64 if all are integers, and else objects. A number that is missing is NaN. `attributes` holds
    dictionaries, and `geometry` GeoJSON text.
    """

    crs: str | None = None
    """That of its positions, if they are longitude and latitude."""

    @classmethod
    def _of(cls, arrays: dict[str, NDArray[Any]], describe: Describe) -> "Columns":
        columns = cls(arrays)
        if "attributes" in columns:
            columns["attributes"] = np.array([json.loads(text) for text in columns["attributes"]], dtype=object)
        if ("x" in columns or "geometry" in columns) and describe()["coordinates"] == "lonlat":
            columns.crs = LONLAT
        return columns

    def to_pandas(self) -> Any:
        """A DataFrame."""
        import pandas

        return pandas.DataFrame(self)

    def to_geopandas(self) -> Any:
        """A GeoDataFrame, whose geometry is that of the column `geometry`, or else the points of `x` and `y`."""
        import geopandas
        import shapely

        if "geometry" in self:
            geometry = shapely.from_geojson(self["geometry"].astype(object))
        elif "x" in self:
            geometry = np.where(np.isnan(self["x"]), np.array(None), shapely.points(self["x"], self["y"]))
        else:
            raise Error("these columns have no positions; use to_pandas, and join them to a frame that has")
        others = {name: values for name, values in self.items() if name != "geometry"}
        return geopandas.GeoDataFrame(others, geometry=geometry, crs=self.crs)
