"""The equally weighted sum that stands in for a weighted one."""

from collections.abc import Callable

import numpy as np

from tailscan.stats.evidence import Array, Evidence

Null = Callable[[Array, Array, Array], Array]


def perplexity_size(evidence: Evidence, weights: Array, gamma: float, tail_mass: Array) -> Array:
    """The size that matches in both tail and location, for weights that average 1.

    Corollary 2 fixes the scale. Matching the location as well gives the weights' Renyi
    perplexity of order gamma. Up to a tail index of 1, rounding it moves the sum very little.
    """
    n = evidence.sizes
    if abs(gamma - 1) < 1e-6:
        log_size = np.log(n) - evidence.total(weights * np.log(weights + 1e-300)) / n
    else:
        log_size = (np.log(tail_mass) - gamma * np.log(n)) / (1 - gamma)
    return np.clip(np.rint(np.exp(log_size)), 1, n)


def matched_null(
    null: Null,
    evidence: Evidence,
    weights: Array,
    gamma: float,
    location: float,
    t: Array,
    log_t: Array,
) -> Array:
    """log p under scale * (sum of `size` terms) + shift, matched in tail, spread and location.

    With a tail index above 1 the sum's mean dwarfs its spread, so all three matter. The spread is
    the sum of w^2, which is the variance, or of w^gamma where there is none. The size that
    results is not whole, so log p is interpolated between its two neighbours.
    """
    largest = evidence.largest(weights)
    relative = weights / evidence.spread(largest)
    powers = relative**gamma
    tail_mass, order = evidence.total(powers), min(max(gamma, 1), 2)
    if abs(gamma - order) < 1e-6:
        entropy = evidence.total(powers * np.log(powers + 1e-300)) / -tail_mass
        log_size = np.log(tail_mass) + entropy
    else:
        log_spread = np.log(evidence.total(relative**order))
        log_size = (gamma * log_spread - order * np.log(tail_mass)) / (gamma - order)
    size = np.clip(np.exp(log_size).round(6), 1, evidence.sizes)
    size = np.where(tail_mass == evidence.sizes, tail_mass, size)  # equal weights

    def log_p_at(whole: Array) -> Array:
        scale = largest * (tail_mass / whole) ** (1 / gamma)
        shifted = (t - location * (evidence.sizes - whole * scale)) / scale
        log_shifted = np.log(np.maximum(shifted, 1e-300))
        return null(whole, shifted, np.where(shifted < 1e280, log_shifted, log_t - np.log(scale)))

    share = size % 1
    return (1 - share) * log_p_at(np.floor(size)) + share * log_p_at(np.ceil(size))
