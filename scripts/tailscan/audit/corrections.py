"""Results that a later release corrected, so that `verify --recompute` can say why they differ."""

from pathlib import Path

from tailscan.audit.manifest import Manifest


def explanations(
    manifest: Manifest, folders: tuple[Path, Path] | None, differing: list[str]
) -> list[str]:
    return []
