"""Running a program that does not outlive the work that it was started for."""

import os
import subprocess
import sys
from collections.abc import Callable, Sequence

from pyspark import cloudpickle

# A worker then needs PySpark alone, and not this package.
cloudpickle.register_pickle_by_value(sys.modules[__name__])  # type: ignore[no-untyped-call]

POLL_SECONDS = 1.0

# Spark ends the worker of a cancelled task by SIGKILL, after which none of our Python runs. But the system then closes
# the worker's end of a pipe. This script runs the program beside a reader of that pipe, which kills their whole
# process group when the pipe closes.
_TETHER = """
exec 3<&0 </dev/null
{ read -r _ <&3; kill -KILL 0; } >/dev/null 2>&1 &
reader=$!
"$@" 3<&-
status=$?
{ kill -KILL "$reader"; wait "$reader"; } 2>/dev/null
exit "$status"
"""


def run_tethered(command: Sequence[str], is_wanted: Callable[[], bool], umask: int = -1) -> tuple[int, str] | None:
    """The exit status and the standard error of a command, or None if it was killed for not being wanted any more.

    It is killed too if this process ends or an exception passes. Windows has no process groups, so there it outlives a
    process that is killed. A negative `umask` leaves that of this process.
    """
    is_posix = os.name == "posix"
    reading_end, tether = os.pipe()
    with open(reading_end, "rb") as their_end, open(tether, "wb") as our_end:
        child = subprocess.Popen(
            ["/bin/sh", "-c", _TETHER, "sh", *command] if is_posix else command,
            stdin=their_end,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            text=True,
            errors="replace",
            start_new_session=is_posix,
            umask=umask,
        )
        with child:
            try:
                while is_wanted():
                    try:
                        _, errors = child.communicate(timeout=POLL_SECONDS)
                    except subprocess.TimeoutExpired:
                        continue
                    return child.returncode, errors
                return None
            finally:
                our_end.close()
                if not is_posix:
                    child.kill()
