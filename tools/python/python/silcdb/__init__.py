"""Distance, path, nearest-neighbour and join queries on road networks, from disk.

>>> db = silcdb.create("malta.silc", "malta.osm.pbf")
>>> db.build("labels")
>>> db.add_objects("pharmacies", "malta.osm.pbf", tag="amenity=pharmacy")
>>> db.nearest("pharmacies", (14.5146, 35.8989), k=5).to_pandas()

A location is the key of a vertex, a pair (x, y) with longitude first, a Shapely point, or an `ObjectAt`. Many locations
are a sequence of those, an array of keys, an array of n rows of x and y, or a GeoSeries of points.
"""

from ._arguments import ObjectAt
from ._columns import Columns
from ._database import Database, create, open
from ._edit import Edit
from ._native import VERSION as __version__
from ._native import Error, LockedError
from ._queries import Queries, Snapshot

__all__ = [
    "Columns",
    "Database",
    "Edit",
    "Error",
    "LockedError",
    "ObjectAt",
    "Queries",
    "Snapshot",
    "__version__",
    "create",
    "open",
]
