"""Digests of tailscan's own code and data, so that a change reruns what it affects."""

import hashlib
from collections.abc import Iterable
from functools import cache
from importlib import metadata
from pathlib import Path

from tailscan.locations import PACKAGE, WORKFLOW
from tailscan.storage.files import file_digest

NUMERIC_LIBRARIES = ("numpy", "scipy", "pyarrow", "statsmodels", "matplotlib", "pybedtools")
_SOURCE_KINDS = (".py", ".smk", ".yaml", ".html", ".css", ".js")
_file_digest = cache(file_digest)


def _files(pattern: str) -> dict[str, Path]:
    """'results' is that package's own files, 'results/**' takes its subpackages too, and
    'resources/genes.*' is bundled data. The names are the same in a checkout and in a wheel."""
    if pattern.startswith(("resources/", "rules/", "config/", "Snakefile")):
        found = (p for p in WORKFLOW.glob(pattern) if p.is_file() and p.suffix != ".md")
        return {path.relative_to(WORKFLOW).as_posix(): path for path in found}
    pattern += "" if pattern.endswith(".py") else "/*"
    named = {path.relative_to(PACKAGE).as_posix(): path for path in PACKAGE.glob(pattern)}
    return {
        name: path
        for name, path in named.items()
        if path.suffix in _SOURCE_KINDS and not name.startswith("workflow/")
    }


def source_files(patterns: Iterable[str]) -> dict[str, Path]:
    return {name: path for pattern in patterns for name, path in _files(pattern).items()}


@cache
def digest_of(*patterns: str) -> str:
    lines = (f"{name}\0{_file_digest(path)}\0" for name, path in source_files(patterns).items())
    return hashlib.sha256("".join(sorted(lines)).encode()).hexdigest()


def source_digest() -> str:
    """Of the package, the rules and the bundled data."""
    return digest_of("**", "Snakefile", "rules/*.smk", "config/schema.yaml", "resources/**/*")


@cache
def library_version(name: str) -> str | None:
    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        return None
