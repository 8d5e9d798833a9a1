"""Figure 2: y(alpha) = n P(U > t) / P(T > t) at the t where P(T > t) = alpha, for n = 3."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from tailscan.paper.draws import (
    Chunk,
    batches,
    by_key,
    exchangeable,
    scores,
    total,
    two_sided,
    upper_quantile,
)
from tailscan.stats.api import CalibrationWarning

N = 3
PARAMETERS = (0.75, 0.8, 0.9, 1, 1.1, 1.25, 1.5)
LEVELS = (1e-2, 1e-3, 1e-4, 1e-5)
# The paper varies "scale" in both of the last two. At rate 1 a log-gamma has only its shape left.
VARIED = {"box_cox": "eta", "inverse_gamma": "scale", "log_gamma": "shape"}
_KEPT_SHARE = 0.02


def _methods(rho: float) -> dict[Any, dict[str, Any]]:
    return {
        (family, value): {"method": family, parameter: value, "calibration": "tail"}
        for family, parameter in VARIED.items()
        for value in PARAMETERS
        if family == "box_cox" or rho == 1
    }


def simulate(rng: np.random.Generator, rho: float, draws: int) -> Chunk:
    """The tail calibration is n P(U > T), so its alpha-quantile over alpha is y(alpha)."""
    kept = []
    for size in batches(draws, N):
        p = two_sided(exchangeable(rng.standard_normal((size, N + 1)), rho))
        count = int(np.ceil(_KEPT_SHARE * size))
        if rho == 1:  # the three are equal, so the smallest p-values give the largest sums
            p = p[np.argsort(p[:, 0])[:count]]
        # The error of that calibration is what the figure shows.
        with warnings.catch_warnings(action="ignore", category=CalibrationWarning):
            kept.append(np.sort(scores(p, _methods(rho)))[:, -count:])
    return {"largest": np.concatenate(kept, axis=1).astype(np.float32)}


def summarise(chunks: list[Chunk]) -> dict[str, pd.DataFrame]:
    rows = []
    for rho, parts in by_key(chunks, "rho").items():
        largest = np.concatenate([part["largest"] for part in parts], axis=1).astype(float)
        for (family, value), found in zip(_methods(rho), largest, strict=True):
            for level in LEVELS:
                y = 10 ** -upper_quantile(found, level, total(parts, "draws")) / level
                rows.append((family, value, rho, level, y[0], (y[2] - y[1]) / 2))
    columns = ["family", "parameter", "rho", "level", "ratio", "standard_error"]
    return {"figure2": pd.DataFrame(rows, columns=columns)}
