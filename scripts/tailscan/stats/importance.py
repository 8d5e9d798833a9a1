"""Cross-entropy importance sampling of the truncated Cauchy null.

The paper leaves the proposal to a supplement. Ours follows how a heavy-tailed sum gets large, by
one term: a randomly chosen p-value is drawn from Beta(theta, 1), and the cross-entropy method
(de Boer et al. 2005) picks theta. The likelihood ratio is then at most 1/theta.
"""

import math
from functools import lru_cache

import numpy as np

from tailscan.stats.evidence import Array

DRAWS = 100_000
_PILOT_DRAWS = 10_000
_ELITE_SHARE = 0.1


def _draw(
    rng: np.random.Generator, draws: int, n: int, delta: float, theta: float
) -> tuple[Array, Array, Array]:
    """Sums, likelihood ratios, and the expected -log p of the tilted term given each draw."""
    p = 1 - rng.random((draws, n))
    p[:, 0] **= 1 / theta  # the sum is symmetric, so the first term stands for a random one
    tilt = theta * p ** (theta - 1)
    sums = (1 / np.tan(np.pi * np.minimum(p, 1 - delta))).sum(axis=1)
    return sums, 1 / tilt.mean(axis=1), -(tilt * np.log(p)).sum(axis=1) / tilt.sum(axis=1)


@lru_cache(maxsize=32)
def _weighted_sample(n: int, delta: float, level: float, seed: int) -> tuple[Array, Array, Array]:
    rng = np.random.default_rng([seed, n])
    goal = n / math.tan(math.pi * level)  # where Proposition 4's lower bound equals the level
    theta = 0.5
    for _ in range(30):
        sums, ratio, depth = _draw(rng, _PILOT_DRAWS, n, delta, theta)
        threshold = min(goal, float(np.quantile(sums, 1 - _ELITE_SHARE)))
        elite = sums >= threshold
        theta = min(1.0, ratio[elite].sum() / (ratio * depth)[elite].sum())
        if threshold == goal:
            break
    sums, ratio, _ = _draw(rng, DRAWS, n, delta, theta)
    order = np.argsort(sums)

    def mean_from_each_draw_up(values: Array) -> Array:
        return np.append(np.cumsum(values[order][::-1])[::-1], 0.0) / DRAWS

    return sums[order], mean_from_each_draw_up(ratio), mean_from_each_draw_up(ratio**2)


def importance_sample(
    n: int, delta: float, level: float, seed: int, t: Array
) -> tuple[Array, Array]:
    """Estimates of P(T >= t) and their standard errors, from one sample tuned for p near level."""
    sums, first, second = _weighted_sample(n, delta, level, seed)
    index = np.searchsorted(sums, t - 1e-11 * np.abs(t))
    estimate = first[index]
    error = np.sqrt(np.maximum(second[index] - estimate**2, 0) / DRAWS)
    return np.where(index == 0, 1.0, np.minimum(estimate, 1.0)), error
