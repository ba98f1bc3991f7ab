"""Frames, arrays and graphs as files.

The library's readers settle what each column means. So data in memory is written as CSV or GraphML and read by those, and gives
just what the same data would from a file.
"""

import csv
import itertools
import logging
import numbers
import os
import re
import tempfile
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from ._arguments import LONLAT, check_lengths, to_cell
from ._native import Error

Table = dict[str, Any]

# The columns of a bare array, as far as it has them.
EDGE_COLUMNS = ("source", "target", "weight", "reverse_weight")
NODE_COLUMNS = ("id", "x", "y")
CHANGE_COLUMNS = ("from", "to", "weight", "reverse_weight")


def is_path(value: object) -> bool:
    return isinstance(value, str | os.PathLike)


def is_graph(value: object) -> bool:
    return all(hasattr(value, name) for name in ("is_directed", "nodes", "edges"))


def coordinates_of(crs: Any) -> str | None:
    """The kind of positions that a reference system means."""
    if crs is None:
        return None
    if not hasattr(crs, "is_geographic"):
        # OSMnx gives a graph this text until it is projected, and then an object. Any other text is left to detection.
        return "lonlat" if str(crs).upper() == LONLAT else None
    return "lonlat" if crs.is_geographic else "planar"


def of_records(records: list[Mapping[Any, object]]) -> Table:
    names = dict.fromkeys(name for row in records for name in row)
    # An empty weight closes a road, which a row that only lacks the name may not mean.
    for number, row in enumerate(records):
        for name in names.keys() - row.keys():
            raise Error(f"row {number} lacks {name!r}, which others have; give it in every row, as None if it is empty")
    return {str(name): [row[name] for row in records] for name in names}


def settings_of_graph(graph: Any, given: Mapping[str, object]) -> dict[str, object]:
    """Those by which a graph means what it does to NetworkX and OSMnx."""
    settings: dict[str, object] = {"coordinates": coordinates_of(graph.graph.get("crs"))}
    if "crs" not in graph.graph and any("pos" in data for _, data in graph.nodes(data=True)):
        settings["coordinates"] = "planar"
    if given.get("weight") is None and any("weight" in data for _, _, data in graph.edges(data=True)):
        settings["weight_column"] = "weight"
    return settings


def to_graphml(graph: Any) -> ElementTree.ElementTree:
    """A NetworkX graph. NetworkX's own writer refuses the lists and shapes that OSMnx gives edges."""
    for node in graph.nodes:
        # A pair would be taken for a position in queries, and the readers trim a key.
        if not isinstance(node, numbers.Integral | str) or str(node) != str(node).strip():
            raise Error(f"the node {node!r} cannot be a key; rename the nodes, as convert_node_labels_to_integers does")
    if len({str(node) for node in graph.nodes}) < len(graph.nodes):
        raise Error("two nodes of the graph are spelled alike, as 1 and '1' are; give them other names")
    body = ElementTree.Element("graph", edgedefault="directed" if graph.is_directed() else "undirected")
    keys: dict[tuple[str, str], str] = {}

    def add(kind: str, ends: dict[str, str], data: Mapping[Any, object]) -> None:
        element = ElementTree.SubElement(body, kind, ends)
        for name, value in data.items():
            key = keys.setdefault((kind, str(name)), f"d{len(keys)}")
            ElementTree.SubElement(element, "data", key=key).text = to_cell(value)

    for node, data in graph.nodes(data=True):
        add("node", {"id": str(node)}, dict(zip("xy", data.get("pos", ()), strict=False)) | data)
    for source, target, data in graph.edges(data=True):
        add("edge", {"source": str(source), "target": str(target)}, data)
    root = ElementTree.Element("graphml")
    for (kind, name), key in keys.items():
        ElementTree.SubElement(root, "key", {"id": key, "for": kind, "attr.name": name, "attr.type": "string"})
    root.append(body)
    return ElementTree.ElementTree(root)


def of_frame(frame: Any) -> Table:
    """A named index is a column, as the ends of OSMnx's edges are."""
    if frame.columns.has_duplicates:
        raise Error("two columns of the frame have one name; rename one")
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    table = {str(name): frame.index.get_level_values(name) for name in levels}
    geometry = getattr(frame, "active_geometry_name", None)
    return table | {"geometry" if name == geometry else str(name): frame[name] for name in frame.columns}


def of_data(data: Any, names: tuple[str, ...]) -> Table:
    """The columns of a frame, a mapping, a structured array, or rows that are mappings or have `names` in turn."""
    if hasattr(data, "columns") and hasattr(data, "index"):
        return of_frame(data)
    if isinstance(data, Mapping):
        return {str(name): values for name, values in data.items()}
    if isinstance(data, np.ndarray) and data.dtype.names:
        return {name: data[name] for name in data.dtype.names}
    rows = list(data)
    if not rows:
        return {name: [] for name in names}
    if all(isinstance(row, tuple) and len(row) == 3 and isinstance(row[2], Mapping) for row in rows):
        rows = [{names[0]: first, names[1]: second, **more} for first, second, more in rows]
    if all(isinstance(row, Mapping) for row in rows):
        return of_records(rows)
    widths = {len(row) for row in rows}
    if len(widths) != 1 or not 2 <= max(widths) <= len(names):
        raise Error(f"the rows have no names for their columns; give a frame, or rows of {', '.join(names)}")
    return dict(zip(names, zip(*rows, strict=True), strict=False))


def of_places(data: Any, given: Mapping[str, object], prefers_index: bool) -> tuple[Table, dict[str, object]]:
    """The columns of nodes or objects, and the settings that name those which the readers would not choose."""
    table = of_data(data, NODE_COLUMNS)
    settings: dict[str, object] = {}
    if hasattr(data, "crs") and given.get("x_column") is None and given.get("vertex_column") is None:
        # Any other columns of coordinates may be from before a change of the reference system.
        points = table.pop("geometry").representative_point()
        table |= {"geometry_x": points.x, "geometry_y": points.y}
        settings |= {"x_column": "geometry_x", "y_column": "geometry_y"}
    has_ids = any(name.lower() == "id" for name in table) or given.get("id_column") or given.get("number_rows")
    if prefers_index and not has_ids:
        index = data.index if hasattr(data, "columns") else range(len(next(iter(table.values()), ())))
        table["id"] = ["/".join(map(to_cell, key)) if isinstance(key, tuple) else key for key in index]
        settings["id_column"] = "id"
    return table, settings


def row_at(path: str, line: int) -> int:
    """The row that has this line of a file, or -1 for its header. A cell may hold line breaks."""
    with open(path, encoding="utf-8", newline="\n") as file:
        # Every cell is quoted, so a line ends its row if the quotes so far are even in number.
        quotes = itertools.accumulate(text.count('"') for text in itertools.islice(file, max(line - 1, 0)))
        return sum(count % 2 == 0 for count in quotes) - 1


class Scratch:
    """The files of one call."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._count = 0

    def write(self, table: Table, name: str) -> str:
        check_lengths(**table)
        self._count += 1
        path = self._folder / f"{self._count}-{name}.csv"
        with path.open("w", encoding="utf-8", newline="") as file:
            writer = csv.writer(file, quoting=csv.QUOTE_ALL)
            writer.writerow(table)
            writer.writerows(zip(*(map(to_cell, values) for values in table.values()), strict=True))
        return str(path)

    def file_of(self, data: Any, name: str, columns: tuple[str, ...] = ()) -> str:
        if is_path(data):
            return str(os.fspath(data))
        if not is_graph(data):
            return self.write(of_data(data, columns), name)
        path = self._folder / "0-graph.graphml"
        to_graphml(data).write(path, encoding="utf-8")
        return str(path)

    def reword(self, message: str) -> str:
        """Names the data, and its row as Python counts it, in place of its file and line."""

        def place(found: re.Match[str]) -> str:
            row = row_at(found["file"], int(found["line"] or 0)) if found["file"].endswith(".csv") else -1
            return f"the {found['name']}" + (f", row {row}" if row >= 0 else "")

        file = re.escape(str(self._folder)) + r".\d+-(?P<name>\w+)\.(?:csv|graphml)"
        return re.sub(rf"(?P<file>{file})(?:, line (?P<line>\d+))?", place, message)

    def tell(self, notes: Iterable[str]) -> None:
        """Passes on what a reader has to say."""
        for note in map(self.reword, notes):
            if note.startswith("warning: "):
                warnings.warn(note.removeprefix("warning: "), stacklevel=4)
            else:
                logging.getLogger("silcdb").info("%s", note)


@contextmanager
def scratch() -> Iterator[Scratch]:
    with tempfile.TemporaryDirectory(prefix="silcdb-") as folder:
        files = Scratch(Path(folder))
        try:
            yield files
        except Error as error:
            error.args = (files.reword(str(error)),)
            raise
