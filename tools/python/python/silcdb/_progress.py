"""Showing how far long work has come."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeAlias

Observer: TypeAlias = Callable[[str, int, int], object]
Progress: TypeAlias = Observer | bool | None

LINE_WIDTH = 32


def is_watched() -> bool:
    """Whether somebody is at a terminal or in a notebook."""
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


@contextmanager
def observing(progress: Progress) -> Iterator[Observer | None]:
    """The caller's own observer, or one that keeps a line on standard error up to date and clears it at the end."""
    if callable(progress):
        yield progress
    elif not (is_watched() if progress is None else progress):
        yield None
    else:
        try:
            yield lambda stage, done, total: show(f"{stage}: {100 * done // max(total, 1)}%")
        finally:
            show("")


def show(text: str) -> None:
    print(text.ljust(LINE_WIDTH), end="\r", file=sys.stderr, flush=True)
