"""-log10 p from whichever columns a file has."""

import math
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tailscan.sumstats.reading.layouts import Layout
from tailscan.sumstats.reading.numbers import Floats, Mask, as_mask, tiny_neglog10, to_floats

LN10 = math.log(10)
_LOG_SCALES = {"neglog10p": 1.0, "log10p": -1.0, "lnp": -1 / LN10}

Columns = dict[str, pa.Array]


@dataclass
class PValues:
    """`neglog10p` is NaN where absent, negative where out of range, and infinite for p = 0."""

    neglog10p: Floats
    unreadable: Mask
    recovered: Mask
    bounded: Mask


def neglog10p_of_z(z: Floats) -> Floats:
    """Two-sided."""
    from scipy.special import erf, log_ndtr

    z = np.abs(z)
    return (
        np.abs(np.where(z < 1, np.log1p(-erf(z / math.sqrt(2))), log_ndtr(-z) + math.log(2))) / LN10
    )


def _from_statistic(columns: Columns, roles: tuple[str, ...]) -> Floats:
    z = to_floats(columns[roles[0]])
    if roles[0] == "chisq":
        z = np.sqrt(z)
    elif len(roles) == 2:
        se = to_floats(columns["se"])
        z = (np.log(z) if roles[0] == "odds_ratio" else z) / np.where(se > 0, se, np.nan)
        z[np.isinf(z)] = np.nan
    return neglog10p_of_z(z)


def neglog10_of_text(column: pa.Array) -> Floats:
    p = to_floats(column)
    x = 0.0 - np.log10(p)
    x[p < 0] = -np.inf
    tiny = (p >= 0) & (p < 1e-300)
    if tiny.any():
        x[tiny] = tiny_neglog10(column.filter(tiny))
    return x


def _from_source(columns: Columns, roles: tuple[str, ...]) -> Floats:
    if roles[0] == "p":
        return neglog10_of_text(columns["p"])
    if roles[0] in _LOG_SCALES:
        return to_floats(columns[roles[0]]) * _LOG_SCALES[roles[0]] + 0.0
    return _from_statistic(columns, roles)


def evidence_sources(layout: Layout) -> list[tuple[str, ...]]:
    """The first gives the p-values; the others can recover one that was written as 0."""
    return [(role,) for role in ("p", *_LOG_SCALES) if layout.has(role)] + layout.statistic_sources


def read_p_values(columns: Columns, layout: Layout) -> PValues:
    main, *others = evidence_sources(layout)
    x = _from_source(columns, main)
    text = columns[main[0]]
    unreadable, bounded = np.isnan(x), np.zeros(len(x), dtype=bool)
    if unreadable.any():
        for role in main:
            unreadable &= as_mask(columns[role].is_valid())
    if unreadable.any() and len(main) == 1:
        # "<2.2e-16" marks the strongest rows of a file, so they must not be lost.
        sign = "<" if main[0] in ("p", "log10p", "lnp") else ">"
        bounded = unreadable & as_mask(pc.starts_with(text, sign))
        bare = pc.utf8_ltrim(text.filter(bounded), sign + "= ")
        x[bounded] = _from_source({main[0]: bare}, main)
        unreadable &= np.isnan(x)
        bounded &= ~unreadable
    recovered = np.zeros(len(x), dtype=bool)
    for roles in others:
        wanted = (x == np.inf) | bounded
        if roles[0] in _LOG_SCALES:
            # Some tools clip or blank a p that underflows, and keep its value in a log column.
            wanted |= ((x > 307) & (x < 324)) | (np.isnan(x) & ~unreadable)
        rows = np.flatnonzero(wanted)
        if len(rows):
            better = _from_source({role: columns[role].take(rows) for role in roles}, roles)
            usable = np.isfinite(better) & (
                better >= np.where(np.isfinite(x[rows]), x[rows] + 0.31, 0)
            )
            x[rows[usable]] = better[usable]
            recovered[rows[usable]], bounded[rows[usable]] = True, False
    return PValues(x, unreadable, recovered, bounded)
