"""Letting go of a parent's files in a forked child.

A child shares the locks of the files that it inherits. It must not rely on them, since the parent may release them. And
it must not keep them open, or they would outlast a parent that is killed.
"""

import os
import weakref
from typing import Any

_holders: weakref.WeakSet[Any] = weakref.WeakSet()


def drop_in_children(holder: object) -> None:
    """Has every forked child set the holder's `_open` to None."""
    _holders.add(holder)


def _drop_all() -> None:
    for holder in list(_holders):
        holder._open = None


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_drop_all)
