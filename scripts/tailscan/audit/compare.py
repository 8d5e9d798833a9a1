"""Telling rounding from a real difference between two versions of a table."""

import gzip
from decimal import Decimal, InvalidOperation
from itertools import zip_longest
from pathlib import Path

# Tables print at least six digits, and another processor or library can turn the last one.
ROUNDING = Decimal("1e-5")
_NEAR_ZERO_LOG = Decimal("1e-7")  # in -log10 p or a z-score, this is a relative change in p


def _only_rounding(first: str, second: str, is_probability: bool) -> bool:
    try:
        a, b = Decimal(first), Decimal(second)
    except InvalidOperation:
        return False
    if not (a.is_finite() and b.is_finite()) or (first.isdigit() and second.isdigit()):
        return False  # counts, positions and IDs must be equal
    gap = abs(a - b)
    return gap <= ROUNDING * max(abs(a), abs(b)) or (not is_probability and gap <= _NEAR_ZERO_LOG)


def _rows(path: Path) -> list[list[str]]:
    data = path.read_bytes()
    text = (gzip.decompress(data) if path.suffix == ".gz" else data).decode(errors="replace")
    rows = [line.split("\t") for line in text.splitlines()]
    if path.suffix == ".json":
        return [line.replace('"', " ").replace(",", " ").split() for (line, *_) in rows]
    return rows


def real_difference(stored: Path, fresh: Path) -> str | None:
    """The first difference that rounding cannot explain, if there is one."""
    old, new = _rows(stored), _rows(fresh)
    header = old[0] if old and stored.name.endswith((".tsv", ".ipa.txt")) else []
    is_log = [name.startswith(("neglog10p", "z", "mean_score")) for name in header]
    # Rounding can swap near-ties in a ranked list, so rows are matched by name, not by place.
    ranked = stored.parent.name in ("gene_lists", "enrichment") and stored.suffix != ".json"
    numbered = [
        sorted(
            enumerate(rows, 1),
            key=lambda row: row[1][: 2 if len(header) > 3 else 1] if ranked else [],
        )
        for rows in (old, new)
    ]
    if len(old) != len(new):
        return f"{len(old):,} lines stored, {len(new):,} recomputed"
    for (number, first), (_, second) in zip(*numbered, strict=True):
        if first == second:
            continue
        for column, (a, b) in enumerate(zip_longest(first, second, fillvalue="")):
            on_log_scale = stored.suffix == ".rnk" or any(is_log[column : column + 1])
            if a != b and not _only_rounding(a, b, not on_log_scale):
                name = f", {header[column]}" if column < len(header) else ""
                return f"line {number}{name}: {a[:60]} stored, {b[:60]} recomputed"
    return None
