#!/usr/bin/env python3
"""Checks what the manifests promise: the oldest Rust, and the metadata of the crates that are published."""

import json
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

Package = dict[str, Any]

ROOT = Path(__file__).resolve().parent.parent
# Each has a lock file of its own. The fuzz targets need a nightly compiler, and promise nothing.
MANIFESTS = ("Cargo.toml", "tools/sql-extension/Cargo.toml")
REQUIRED_FIELDS = ("description", "license", "readme", "keywords", "categories", "rust_version")
REQUIRED_FILES = ("LICENSE-APACHE", "LICENSE-MIT")


def locked_packages(manifest: str) -> list[Package]:
    """Every package of a lock file, for any platform and feature."""
    command = ["cargo", "metadata", "--format-version=1", "--locked", "--all-features", "--manifest-path", manifest]
    metadata = subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE).stdout
    packages: list[Package] = json.loads(metadata)["packages"]
    return packages


def numbers(version: str) -> tuple[int, ...]:
    """A version of Rust in three parts, so that 1.89 and 1.89.0 are equal."""
    return (*map(int, version.split(".")), 0, 0)[:3]


def problems(package: Package, oldest_rust: str) -> Iterator[str]:
    needed = package["rust_version"]
    if package["source"] is not None:
        if needed is not None and numbers(needed) > numbers(oldest_rust):
            yield f"needs Rust {needed}; lock an older version of it, or raise rust-version from {oldest_rust}"
        return
    if needed != oldest_rust:
        yield f"states Rust {needed}, and the library {oldest_rust}; make them agree"
    if package["publish"] == []:
        return
    folder = Path(package["manifest_path"]).parent
    yield from (f"has no {field}; add it to [package]" for field in REQUIRED_FIELDS if not package[field])
    yield from (f"has no {name}; link to the one at the top" for name in REQUIRED_FILES if not (folder / name).exists())


def main() -> None:
    """Prints the oldest Rust, or fails with all that is wrong."""
    packages = {package["id"]: package for manifest in MANIFESTS for package in locked_packages(manifest)}.values()
    oldest_rust = next(package["rust_version"] for package in packages if package["name"] == "silcdb")
    found = [f"{p['name']} {p['version']} {problem}" for p in packages for problem in problems(p, oldest_rust)]
    if found:
        sys.exit("\n".join(found))
    silent = sum(package["rust_version"] is None for package in packages)
    print(f"none of {len(packages)} packages asks for more than {oldest_rust}; {silent} do not say", file=sys.stderr)
    print(oldest_rust)


if __name__ == "__main__":
    main()
