"""Theorem 3: power as n grows, on both sides of sqrt(tau) + sqrt(beta) = 1."""

import numpy as np
import pandas as pd

from tailscan.paper.draws import (
    NINE_METHODS,
    Chunk,
    batches,
    by_key,
    rate_with_error,
    rejections,
    scores,
    total,
    two_sided,
)

BETA = 0.2  # n^beta signals, each of size sqrt(2 tau log n); the boundary is at tau = 0.306
STRENGTHS = (0, 0.1, 0.2, 0.45, 0.7)
BANDWIDTH = 4
LEVEL = 0.05
METHODS = {
    name: NINE_METHODS[name] for name in ("harmonic", "truncated_cauchy", "box_cox_1.25", "minp")
}


def simulate(rng: np.random.Generator, n: int, draws: int) -> Chunk:
    counts = np.zeros((len(STRENGTHS), len(METHODS)), dtype=int)
    for size in batches(draws, n):
        # A moving average has correlation 1 - lag/5 within the band and 0 outside it.
        noise = rng.standard_normal((size, n + BANDWIDTH))
        z = sum(noise[:, lag : lag + n] for lag in range(BANDWIDTH + 1)) / np.sqrt(BANDWIDTH + 1)
        p, signals = two_sided(z), rng.choice(n, round(n**BETA), replace=False)
        for row, tau in enumerate(STRENGTHS):
            p[:, signals] = two_sided(z[:, signals] + np.sqrt(2 * tau * np.log(n)))
            counts[row] += rejections(scores(p, METHODS), [LEVEL])[:, 0]
    return {"rejections": counts}


def summarise(chunks: list[Chunk]) -> dict[str, pd.DataFrame]:
    rows = []
    for n, parts in by_key(chunks, "n").items():
        for tau, counts in zip(STRENGTHS, total(parts, "rejections"), strict=True):
            side = "null" if not tau else "above" if tau**0.5 + BETA**0.5 > 1 else "below"
            for method, count in zip(METHODS, counts, strict=True):
                rows.append(
                    (n, BETA, tau, side, method, *rate_with_error(count, total(parts, "draws")))
                )
    columns = ["n", "beta", "tau", "side", "method", "power", "standard_error"]
    return {"detection_boundary": pd.DataFrame(rows, columns=columns)}
