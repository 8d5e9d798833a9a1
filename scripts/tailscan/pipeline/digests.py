"""Digests of source code and input files, so that a change reruns what it affects and no more."""

import contextlib
import hashlib
import re
from functools import cache
from importlib import metadata
from pathlib import Path

from tailscan.locations import PACKAGE, RESOURCES, STATE, WORKFLOW
from tailscan.storage.files import file_digest, read_json, write_json

_IMPORT = re.compile(r"^\s*from tailscan\.?([\w.]*) import (\([^)]*\)|.*)", re.M)
_DATA_FILE = re.compile(r'"([\w./]+\.(?:yaml|html|css|js|tsv|tsv\.gz))"')
NUMERIC_LIBRARIES = ("numpy", "scipy", "pyarrow", "statsmodels", "matplotlib", "pybedtools")
_ALWAYS_HASH_BELOW = 1 << 22


@cache
def _dependencies(path: Path) -> list[Path]:
    if path.suffix != ".py":
        return []
    text, found = path.read_text(encoding="utf-8"), []
    for module, names in _IMPORT.findall(text):
        home = PACKAGE.joinpath(*module.split("."))
        found += [home.with_suffix(".py"), *(home / f"{n}.py" for n in re.findall(r"\w+", names))]
    for name in _DATA_FILE.findall(text):
        found += [path.parent / name, path.parent / "templates" / name, RESOURCES / name]
    return [candidate for candidate in found if candidate.is_file()]


def _digest_of(paths: set[Path]) -> str:
    """The same for a checkout and for a wheel built from it."""
    digest = hashlib.sha256()
    named = {
        path.relative_to(PACKAGE if path.is_relative_to(PACKAGE) else WORKFLOW)
        .as_posix()
        .removeprefix("workflow/"): path
        for path in paths
    }
    for name, path in sorted(named.items()):
        digest.update(f"{name}\0{file_digest(path)}\0".encode())
    return digest.hexdigest()


def step_files(step: str) -> set[Path]:
    """A step's module, all that it imports from the package, and the data files that they name."""
    pending, seen = [PACKAGE / "steps" / f"{step}.py"], set()
    while pending:
        if (path := pending.pop()) not in seen:
            seen.add(path)
            pending += _dependencies(path)
    return seen


@cache
def step_digest(step: str) -> str:
    return _digest_of(step_files(step))


@cache
def source_digest() -> str:
    """Of the package, the rules and the bundled data."""
    folders = (PACKAGE, WORKFLOW / "rules", RESOURCES)
    kinds = (".py", ".smk", ".yaml", ".html", ".css", ".js", ".tsv", ".gz")
    paths = {p for folder in folders for p in folder.rglob("*") if p.suffix in kinds}
    paths = {
        p for p in paths if not any(p.is_relative_to(WORKFLOW / f) for f in ("config", "envs"))
    }
    return _digest_of({*paths, WORKFLOW / "Snakefile", WORKFLOW / "config" / "schema.yaml"})


@cache
def library_version(name: str) -> str | None:
    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        return None


def content_digest(path: Path, out: Path) -> str:
    """SHA-256 of a file. A large one is read again only if its size, times or inode changed."""
    status = path.stat()
    if status.st_size < _ALWAYS_HASH_BELOW:
        return file_digest(path)
    stamp = [status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino]
    note = out / STATE / "digests" / hashlib.sha256(bytes(path)).hexdigest()[:32]
    with contextlib.suppress(OSError, ValueError, KeyError):
        if (known := read_json(note))["stamp"] == stamp:
            return known["sha256"]
    digest = file_digest(path)
    with contextlib.suppress(OSError):
        write_json(note, {"stamp": stamp, "sha256": digest})
    return digest
