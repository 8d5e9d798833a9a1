"""Reading back a table that tailscan wrote, whose cells hold no tab, quote or line break."""

from collections.abc import Iterator
from pathlib import Path


def read_rows(path: Path) -> Iterator[dict[str, str]]:
    """Unlike the csv module, this takes a field of any length."""
    with path.open(encoding="utf-8", newline="\n") as table:
        header = table.readline().rstrip("\n").split("\t")
        for line in table:
            yield dict(zip(header, line.rstrip("\n").split("\t"), strict=True))
