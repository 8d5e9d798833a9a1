"""Sections 4.1 and 4.2: type I error and power under exchangeable correlation."""

import numpy as np
import pandas as pd

from tailscan.paper import published
from tailscan.paper.catalogue import CORRELATIONS
from tailscan.paper.draws import (
    NINE_METHODS,
    Chunk,
    batches,
    by_key,
    exchangeable,
    rate_with_error,
    rejections,
    scores,
    total,
    two_sided,
    upper_quantile,
)
from tailscan.stats.api import combine
from tailscan.stats.evidence import Array

N = 100
SIGNAL_SHARES = (0.05, 0.1, 0.2)
LEVELS = (0.05, 0.01, 0.001, 0.0001)
# The paper gives no level for Table 1; this is the one of its section 4.1.
TABLE_1_LEVEL = 0.001
VALID_UNDER_CORRELATION = ("cauchy", "truncated_cauchy", "harmonic", "box_cox_1.25", "minp")


def _nine_scores(rng: np.random.Generator, rho: float, draws: int, share: float) -> Array:
    signals, means = round(share * N), np.zeros(N)
    if signals:
        means[:signals] = np.sqrt(4 * np.log(N)) / signals**0.1
    z = (
        exchangeable(rng.standard_normal((size, N + 1)), rho) + means for size in batches(draws, N)
    )
    return np.concatenate([scores(two_sided(batch), NINE_METHODS) for batch in z], axis=1)


def simulate_nine(rng: np.random.Generator, rho: float, draws: int) -> Chunk:
    """Null draws, and a tenth as many under each alternative."""
    null = _nine_scores(rng, rho, draws, 0)
    return {
        "rejections": rejections(null, LEVELS),
        "largest": np.sort(null)[:, -max(1, draws // 100) :],
        "alternative": np.array([_nine_scores(rng, rho, draws // 10, s) for s in SIGNAL_SHARES]),
    }


def summarise_nine(chunks: list[Chunk]) -> dict[str, pd.DataFrame]:
    errors, uncorrected, corrected = [], [], []
    for rho, parts in by_key(chunks, "rho").items():
        draws, counts = total(parts, "draws"), total(parts, "rejections")
        largest, alternative = (
            np.concatenate([p[k] for p in parts], -1) for k in ("largest", "alternative")
        )
        for row, method in enumerate(NINE_METHODS):
            for level, count in zip(LEVELS, counts[row], strict=True):
                errors.append((method, rho, level, *rate_with_error(count, draws)))
            cuts = upper_quantile(largest[row], TABLE_1_LEVEL, draws)
            for share, found in zip(SIGNAL_SHARES, alternative[:, row], strict=True):
                power, error = rate_with_error((found > cuts[0]).sum(), len(found))
                # The threshold is itself simulated, and its error reaches the power.
                from_threshold = ((found > cuts[2]).mean() - (found > cuts[1]).mean()) / 2
                printed = published.TABLE_1[share, method][CORRELATIONS.index(rho)]
                corrected.append(
                    (share, method, rho, power, np.hypot(error, from_threshold), printed)
                )
                if method in VALID_UNDER_CORRELATION:
                    count = rejections(found, [TABLE_1_LEVEL])[0]
                    uncorrected.append((share, method, rho, *rate_with_error(count, len(found))))
    columns = ["signal_share", "method", "rho", "power", "standard_error"]
    return {
        "type1_error": pd.DataFrame(
            errors, columns=["method", "rho", "level", "rate", "standard_error"]
        ),
        "power_uncorrected": pd.DataFrame(uncorrected, columns=columns),
        "table1": pd.DataFrame(corrected, columns=[*columns, "published"]).sort_values(columns[:3]),
    }


def simulate_harmonic(rng: np.random.Generator, n: int, draws: int) -> Chunk:
    counts = np.zeros((len(CORRELATIONS), len(LEVELS)), dtype=int)
    for size in batches(draws, n):
        noise = rng.standard_normal((size, n + 1))
        for row, rho in enumerate(CORRELATIONS):
            result = combine(two_sided(exchangeable(noise, rho)), "harmonic")
            counts[row] += rejections(result.neglog10p, LEVELS)
    return {"rejections": counts}


def summarise_harmonic(chunks: list[Chunk]) -> dict[str, pd.DataFrame]:
    rates, inflation = [], []
    for n, parts in by_key(chunks, "n").items():
        draws = total(parts, "draws")
        for level, counts in zip(LEVELS, total(parts, "rejections").T, strict=True):
            for rho, count in zip(CORRELATIONS, counts, strict=True):
                printed = published.HARMONIC_RATES.get((n, level, rho), np.nan)
                rates.append((n, level, rho, *rate_with_error(count, draws), printed))
            rate, error = rate_with_error(counts.max(), draws)
            percent = (100 * (rate / level - 1), 100 * error / level)
            printed = published.INFLATION.get((n, level), np.nan)
            inflation.append((n, level, CORRELATIONS[counts.argmax()], *percent, printed))
    last = ["standard_error", "published"]
    return {
        "harmonic_type1_error": pd.DataFrame(rates, columns=["n", "level", "rho", "rate", *last]),
        "harmonic_inflation": pd.DataFrame(
            inflation, columns=["n", "level", "worst_rho", "percent", *last]
        ),
    }
