"""Section 2.2: accuracy and cost of the truncated Cauchy test's approximate nulls."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from tailscan.paper.draws import Chunk
from tailscan.stats.api import combine
from tailscan.stats.approximations import SAMPLE_FROM_P, stable_limit, truncated_cauchy_bounds
from tailscan.stats.importance import importance_sample
from tailscan.stats.methods import TruncatedCauchy

SIZES = (2, 5, 10, 24, 25, 100, 1000)
LEVELS = (0.3, 0.05, 0.01, 0.005, 0.001, 1e-4)
_LARGEST_SAMPLED = 100
_TIMED = 10_000
_COLUMNS = ["n", "level", "exact", "stable_limit", "importance_sampling", "standard_error"]
_COLUMNS += ["hybrid", "lower_bound", "upper_bound"]


def common_p_for(level: float, n: int, **options: Any) -> float:
    """The p that, repeated n times, has an exact combined p-value of `level`."""

    def excess(log_p: float) -> float:
        return -np.log10(level) - combine(np.full(n, np.exp(log_p)), **options).neglog10p

    return float(np.exp(brentq(excess, -80, -0.02)))


def _microseconds_each(action: Callable[[], Any]) -> float:
    started = time.perf_counter()
    action()
    return (time.perf_counter() - started) * 1e6 / _TIMED


def simulate(rng: np.random.Generator) -> Chunk:
    method, seed = TruncatedCauchy(), int(rng.integers(2**31))
    accuracy, cost = [], []
    for n in SIZES:
        for level in LEVELS:
            p = np.full(n, common_p_for(level, n))
            exact = combine(p)
            t = np.array([exact.statistic])
            with np.errstate(all="ignore"):
                stable = np.exp(stable_limit(method.law(), np.array([float(n)]), t, np.log(t)))
            sampled: Any = np.full((2, 1), np.nan)
            if n <= _LARGEST_SAMPLED:
                sampled = importance_sample(n, method.delta, min(level, SAMPLE_FROM_P), seed, t)
            hybrid = combine(p, calibration="paper", seed=seed).pvalue
            bounds = truncated_cauchy_bounds(exact.statistic, n)
            accuracy.append(
                (n, level, exact.pvalue, stable[0], *np.ravel(sampled), hybrid, *bounds)
            )
        sizes, t = np.full(_TIMED, float(n)), n * rng.uniform(1, 100, _TIMED)
        actions: list[Callable[[], Any]] = [
            partial(method.exact_null, sizes, t, np.log(t)),
            partial(stable_limit, method.law(), sizes, t, np.log(t)),
            partial(importance_sample, n, method.delta, SAMPLE_FROM_P, seed + 1, t),
        ]
        with np.errstate(all="ignore"):
            times = [_microseconds_each(a) for a in actions[: 2 + (n <= _LARGEST_SAMPLED)]]
        cost.append([n, *times, np.nan][:4])
    return {"accuracy": np.array(accuracy), "cost": np.array(cost)}


def summarise(chunks: list[Chunk]) -> dict[str, pd.DataFrame]:
    costs = ["n", *(f"{name}_microseconds" for name in _COLUMNS[2:5])]
    return {
        "approximation": pd.DataFrame(chunks[0]["accuracy"], columns=_COLUMNS),
        "approximation_cost": pd.DataFrame(chunks[0]["cost"], columns=costs),
    }
