"""Which variants lie in which region."""

import numpy as np

from tailscan.stats.evidence import Array


def locate(positions: Array, starts: Array, ends: Array) -> tuple[Array, Array]:
    """For sorted positions: the first one in each inclusive interval, and how many it holds."""
    first = np.searchsorted(positions, starts, side="left")
    return first, np.searchsorted(positions, ends, side="right") - first


def members(first: Array, counts: Array) -> Array:
    """The indices of every region's variants, region after region."""
    return np.arange(counts.sum()) + np.repeat(first - (np.cumsum(counts) - counts), counts)


def count_covered(first: Array, counts: Array) -> Array:
    """How many variants each region is the first to hold, for regions sorted by start."""
    reached = np.maximum.accumulate(first + counts)
    return reached - np.maximum(first, np.append(0, reached[:-1]))
