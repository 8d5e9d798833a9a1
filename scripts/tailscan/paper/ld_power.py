"""Power on real LD, beside MAGMA's model: the sum of chi-squared, here given the true LD."""

import math

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from tailscan.paper import region_ld
from tailscan.paper.draws import Chunk, batches, two_sided
from tailscan.paper.region_ld import GENE_WIDE_LEVEL
from tailscan.stats.evidence import Array

METHODS = (*region_ld.METHODS, "sum_of_chi_squared")
CAUSAL = {"1": 1, "3": 3, "10": 10, "all": math.inf}
# The sample size times the variance that the region explains: 0.04% in 100,000 people.
NON_CENTRALITY = 40
_KEPT = ("variants", "power")


def chi_squared_threshold(eigenvalues: Array, level: float) -> float:
    """The upper quantile of a sum of chi-squared(1) variables, each times its eigenvalue.

    The moment generating function is inverted on a ray from the point of Chernoff's bound, where
    the integrand is no more than a few hundred times the answer.
    """

    def log_generating(s: Array) -> Array:
        return -0.5 * np.log(1 - 2 * np.outer(s, eigenvalues)).sum(axis=1)

    tilts = np.linspace(0.005, 0.995, 100) / (2 * eigenvalues.max())
    bounds = (log_generating(tilts) - math.log(level)) / tilts
    highest, step = bounds.min(), 0.1
    ray = np.exp(np.arange(-22, 10, step) + 0.375j * math.pi) / highest
    s = tilts[bounds.argmin()] + ray
    log_terms = log_generating(s) + np.log(step * ray / s / math.pi)
    return brentq(
        lambda x: np.exp(log_terms - s * x).sum().imag / level - 1, eigenvalues.sum(), highest
    )


def signals(rng: np.random.Generator, loadings: Array, causal: float, draws: int) -> Array:
    """Shifts of x in z = A x, from normal effects of standardised variants chosen afresh."""
    n = len(loadings)
    if causal >= n:
        shifts = rng.standard_normal((draws, n)) @ loadings
    else:
        chosen = np.array([rng.choice(n, int(causal), replace=False) for _ in range(draws)])
        shifts = np.einsum("dc,dcr->dr", rng.standard_normal(chosen.shape), loadings[chosen])
    return shifts * math.sqrt(NON_CENTRALITY) / np.linalg.norm(shifts, axis=1, keepdims=True)


def power(rng: np.random.Generator, loadings: Array, draws: int) -> Array:
    """By number of causal variants and method."""
    threshold = chi_squared_threshold((loadings**2).sum(axis=0), GENE_WIDE_LEVEL)
    counts = np.zeros((len(CAUSAL), len(METHODS)))
    for row, causal in zip(counts, CAUSAL.values(), strict=True):
        for size in batches(draws, len(loadings)):
            shifts = signals(rng, loadings, causal, size)
            z = (shifts + rng.standard_normal(shifts.shape)) @ loadings.T
            row[:-1] += (region_ld.log_p_values(two_sided(z)) <= math.log(GENE_WIDE_LEVEL)).sum(1)
            row[-1] += ((z**2).sum(axis=1) >= threshold).sum()
    return counts / draws


def simulate(
    rng: np.random.Generator, source: str, build: str, part: int, parts: int, draws: int
) -> Chunk:
    regions = region_ld.chosen_regions(source, build, part, parts)
    return region_ld.as_chunk(_KEPT, [(len(ld), power(rng, ld, draws)) for _, ld in regions])


def summarise(chunks: list[Chunk]) -> dict[str, pd.DataFrame]:
    sizes, found = region_ld.gathered(chunks, _KEPT)
    rows = [
        (sizes[r], causal, method, found[r, c, m])
        for r in np.argsort(sizes, kind="stable")
        for c, causal in enumerate(CAUSAL)
        for m, method in enumerate(METHODS)
    ]
    regions = pd.DataFrame(rows, columns=["variants", "causal", "method", "power"])
    regions["error"] = np.sqrt(regions["power"] * (1 - regions["power"]) / (chunks[0]["draws"] - 1))
    groups = region_ld.with_size_class(regions).groupby(
        ["region_size", "causal", "method"], observed=True, sort=False
    )
    table = groups.agg(
        regions=("power", "size"),
        power=("power", "mean"),
        standard_error=("error", region_ld.error_of_mean),
    )
    return {"ld_power": table.reset_index().astype({"region_size": str})}
