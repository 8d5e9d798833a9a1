"""What the simulations share: correlated p-values, the methods compared, and Monte Carlo errors."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.special import erfc

from tailscan.stats.api import combine
from tailscan.stats.evidence import Array

Chunk = dict[str, Any]

NINE_METHODS: dict[str, dict[str, Any]] = {
    "fisher": {"method": "fisher"},
    "box_cox_0.75": {"method": "box_cox", "eta": 0.75},
    "cauchy": {"method": "cauchy"},
    "truncated_cauchy": {"method": "truncated_cauchy"},
    "harmonic": {"method": "harmonic"},
    "box_cox_1.25": {"method": "box_cox", "eta": 1.25},
    "minp": {"method": "minp"},
    "higher_criticism": {"method": "higher_criticism"},
    "berk_jones": {"method": "berk_jones"},
}
_BATCH_CELLS = 1_000_000


def batches(draws: int, n: int) -> Iterator[int]:
    """Numbers of draws that keep memory bounded."""
    size = max(1, _BATCH_CELLS // n)
    return (min(size, draws - start) for start in range(0, draws, size))


def two_sided(z: Array) -> Array:
    return erfc(np.abs(z) * np.sqrt(0.5))


def exchangeable(noise: Array, rho: float) -> Array:
    """Scores with a common correlation, from standard normals whose first column is shared."""
    return np.sqrt(rho) * noise[:, :1] + np.sqrt(1 - rho) * noise[:, 1:]


def scores(p: Array, methods: dict[str, dict[str, Any]]) -> Array:
    """-log10 combined p, a row for each method."""
    return np.array([combine(p, **options).neglog10p for options in methods.values()])


def rejections(neglog10p: Array, levels: Any) -> Array:
    """Counts along the last axis, with a new last axis for the levels."""
    return np.stack([(neglog10p >= -np.log10(level)).sum(axis=-1) for level in levels], axis=-1)


def rate_with_error(count: float, draws: int) -> tuple[float, float]:
    rate = float(count / draws)
    return rate, float(np.sqrt(rate * (1 - rate) / draws))


def upper_quantile(largest: Array, level: float, draws: int) -> Array:
    """From the largest draws: the quantile, and those one standard error above and below it."""
    rank = level * draws
    ranks = np.rint([rank, rank - np.sqrt(rank), rank + np.sqrt(rank)]).astype(int)
    return np.sort(largest)[::-1][np.maximum(ranks, 1) - 1]


def by_key(chunks: list[Chunk], key: str) -> dict[Any, list[Chunk]]:
    values = dict.fromkeys(chunk[key] for chunk in chunks)
    return {value: [chunk for chunk in chunks if chunk[key] == value] for value in values}


def total(chunks: list[Chunk], key: str) -> Any:
    return sum(chunk[key] for chunk in chunks)
