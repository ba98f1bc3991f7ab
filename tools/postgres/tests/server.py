"""A PostgreSQL server of our own, which has the extension as it has been built. It listens only in its own folder."""

import os
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psycopg

EXTENSION = Path(__file__).resolve().parent.parent


@dataclass
class Server:
    folder: Path
    """The server can read and write here."""

    def connect(self, user: str = "postgres", database: str = "postgres") -> psycopg.Connection[tuple[Any, ...]]:
        return psycopg.connect(
            host=str(self.folder), user=user, dbname=database, autocommit=True, client_encoding="utf8"
        )

    def log(self) -> str:
        return (self.folder / "log").read_text(errors="replace")


@contextmanager
def running() -> Iterator[Server]:
    """It finds the extension by `extension_destdir`, a setting of Debian's builds, so nothing is installed."""
    programs = Path(subprocess.check_output([os.environ.get("PG_CONFIG", "pg_config"), "--bindir"], text=True).strip())
    # The server refuses to run as root.
    owner = "postgres" if os.geteuid() == 0 else None
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        subprocess.run(["make", "-s", "-C", EXTENSION, "install", f"DESTDIR={folder}/staged"], check=True)
        if owner:
            shutil.chown(folder, owner)

        def run(program: str, *arguments: str) -> None:
            command = [str(programs / program), "-D", "data", *arguments]
            subprocess.run(command, cwd=folder, user=owner, check=True, stdout=subprocess.DEVNULL)

        run("initdb", "-U", "postgres", "-A", "trust", "-E", "UTF8", "--no-locale", "--no-sync")
        run("pg_ctl", "-l", "log", "-w", "start", "-o", f"-F -h '' -k {folder} -c extension_destdir={folder}/staged")
        try:
            yield Server(folder)
        finally:
            run("pg_ctl", "-m", "immediate", "stop")
