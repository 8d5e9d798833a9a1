"""Type I error on real LD at genome-wide levels, by importance sampling.

A draw picks one variant, gives it a p-value of density proportional to 1 / max(p, floor), and draws
the others from their law given that one. Its likelihood ratio is then inversely proportional to
the sum of 1 / max(p, floor), which is nearly the statistic itself. So the relative error is about
the same at every level, whether one variant or a whole LD block drives the rejection.
"""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from tailscan.paper import region_ld
from tailscan.paper.draws import Chunk, batches, two_sided
from tailscan.paper.region_ld import GENE_WIDE_LEVEL, METHODS
from tailscan.stats.evidence import Array

LEVELS = (0.05, 1e-4, GENE_WIDE_LEVEL)
STRATA = 100  # of the picked p-value; each run through them is one independent replicate
_KEPT = ("name", "variants", "rate", "error", "plain")


def _rejected(p: Array) -> Array:
    """By method, level and draw."""
    return region_ld.log_p_values(p)[:, None, :] <= np.log(LEVELS)[:, None]


def sampled_rates(rng: np.random.Generator, loadings: Array, draws: int) -> tuple[Array, Array]:
    """Rejection rates by method and level, and their standard errors."""
    n, rank = loadings.shape
    floor = min(LEVELS) / n
    span = 1 - np.log(floor)
    place = span * (np.arange(draws) % STRATA + 1 - rng.random(draws)) / STRATA
    picked_z = ndtri(floor * np.where(place < 1, place, np.exp(place - 1)) / 2)
    weighted = []
    for z in np.split(picked_z, np.cumsum(list(batches(draws, n)))[:-1]):
        x = rng.standard_normal((len(z), rank))
        picked = loadings[rng.integers(n, size=len(z))]
        x += picked * (z - (picked * x).sum(axis=1))[:, None]
        p = two_sided(x @ loadings.T)
        weighted.append(_rejected(p) * span / (1 / np.maximum(p, floor)).mean(axis=1))
    shape = (len(METHODS), len(LEVELS), draws // STRATA, STRATA)
    replicates = np.concatenate(weighted, axis=-1).reshape(shape).mean(axis=-1)
    return replicates.mean(axis=-1), replicates.std(axis=-1, ddof=1) / np.sqrt(draws // STRATA)


def plain_rejections(rng: np.random.Generator, loadings: Array, draws: int) -> Array:
    n, rank = loadings.shape
    scores = (rng.standard_normal((size, rank)) @ loadings.T for size in batches(draws, n))
    return np.sum([_rejected(two_sided(z)).sum(axis=-1) for z in scores], axis=0)


def simulate(
    rng: np.random.Generator, source: str, build: str, part: int, parts: int, draws: int
) -> Chunk:
    found = [
        (name, len(ld), *sampled_rates(rng, ld, draws), plain_rejections(rng, ld, draws))
        for name, ld in region_ld.chosen_regions(source, build, part, parts)
    ]
    return region_ld.as_chunk(_KEPT, found)


def _by_size(regions: pd.DataFrame, draws: int) -> pd.DataFrame:
    keys = ["method", "region_size", "level"]
    rows = []
    for (method, size, level), part in regions.groupby(keys, observed=True, sort=False):
        worst = part.loc[part["ratio"].idxmax()]
        ratio, error = part["ratio"].mean(), region_ld.error_of_mean(part["standard_error"])
        expected = level * draws * len(part)
        plain = part["plain_rejections"].sum()
        # From the sampled rate, since a count near 0 says little about its own error.
        plain_error = np.sqrt(ratio * (1 - ratio * level) / expected)
        rows.append(
            {
                "method": method,
                "region_size": size,
                "regions": len(part),
                "level": level,
                "ratio": ratio,
                "standard_error": error,
                "worst_region": worst["region_id"],
                "worst_ratio": worst["ratio"],
                "worst_standard_error": worst["standard_error"],
                "plain_rejections": plain,
                "plain_ratio": plain / expected,
                "plain_standard_error": plain_error,
                "z_against_plain": (ratio - plain / expected) / np.hypot(error, plain_error),
            }
        )
    return pd.DataFrame(rows)


def summarise(chunks: list[Chunk]) -> dict[str, pd.DataFrame]:
    """Ratios are the rejection rate over its level, and so are their errors."""
    names, sizes, rate, error, plain = region_ld.gathered(chunks, _KEPT)
    rows = [
        (method, names[r], sizes[r], level, *(x[r, m, v] / level for x in (rate, error)), count)
        for m, method in enumerate(METHODS)
        for r in np.lexsort((names, sizes))
        for v, (level, count) in enumerate(zip(LEVELS, plain[r, m], strict=True))
    ]
    columns = ["method", "region_id", "variants", "level", "ratio", "standard_error"]
    regions = pd.DataFrame(rows, columns=[*columns, "plain_rejections"])
    by_size = _by_size(region_ld.with_size_class(regions), chunks[0]["draws"])
    return {"ld_tail": by_size, "ld_tail_regions": regions}
