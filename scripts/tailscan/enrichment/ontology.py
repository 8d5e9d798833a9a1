"""The bundled Gene Ontology sets."""

from collections.abc import Sequence
from pathlib import Path

from tailscan.locations import RESOURCES
from tailscan.storage.files import read_json

FOLDER = RESOURCES / "ontology"
PARTS = {"bp": "biological process", "mf": "molecular function", "cc": "cellular component"}


def bundled_files(names: Sequence[str]) -> dict[str, Path]:
    """By 'go:bp' and so on. A part that is asked for twice stands once."""
    parts = [part for part in PARTS if "go" in names or f"go:{part}" in names]
    return {f"go:{part}": FOLDER / f"go_{part}.gmt.xz" for part in parts}


def release_and_licence(path: Path) -> dict[str, str]:
    record = read_json(FOLDER / "provenance.json")[path.name]
    return {key: record[key] for key in ("release", "licence")}
