"""The exact law of a sum of n independent heavy-tailed terms, by Laplace inversion.

With L the Laplace transform of one term, the Bromwich contour is folded onto a ray
s = r exp(i angle) in the left half-plane:

    P(sum > y) = 1 - angle/pi - (1/pi) * integral of Im[L(s)^n exp(s y)] dr/r.

On such a ray the integrand decays instead of oscillating, so the trapezoid rule in log r converges
geometrically. The bulk uses a ray just past the imaginary axis. The tail uses the branch cut
(angle pi), where nothing cancels and the error is relative however small the probability.
Nodes depend on (n, y) alone, so an answer never depends on the rest of its batch.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property, lru_cache

import numpy as np

from tailscan.stats.evidence import Array

BULK_ANGLE = 5 * math.pi / 8
TAIL_STARTS_AT_WIDTHS = 14.0
# Closer to 1 than this, quadrature noise could outrun the slope and break monotonicity.
ROUNDS_TO_ONE = 1e-8
_BLOCK_CELLS = 1 << 15

LogTransform = Callable[[Array, float], Array]


@lru_cache(maxsize=4096)
def _nodes(
    log_transform: LogTransform, angle: float, step: float, depth: int, level: int, count: int
) -> tuple[Array, Array, Array]:
    """Points, log transform and weights: even in log r above exp(level), thinning fast below."""
    v = np.arange(-depth, count) * step
    r = np.exp(level + v - np.exp(-v))
    direction = -1.0 + 0j if angle == math.pi else np.exp(1j * angle)
    return r * direction, log_transform(r, angle), step * (1 + np.exp(-v))


def ray_integral(
    log_transform: LogTransform,
    angle: float,
    step: float,
    tail_index: float,
    n: Array,
    y: Array,
    longest_scale: Array,
    reach: Array,
) -> Array:
    """(1/pi) * integral of Im exp(n log_transform(s) + s y) dr/r for r up to `reach`, per row.

    `longest_scale` bounds the distances, in y, over which the integrand has structure.
    """
    depth = math.ceil(math.log(36 / min(tail_index, 1)) / step)
    level = np.floor(-np.log(longest_scale)).astype(np.int64)
    count = np.ceil(np.maximum(np.log(reach) - level, 1) / step / 4).astype(np.int64) * 4
    result = np.empty(len(y))
    key = level * 1_000_000 + count
    order = np.argsort(key, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(key[order])) + 1) if len(y) else []:
        used = int(count[rows[0]]) + depth
        shared = 1 << (used - 1).bit_length()  # few distinct lengths, so the cache is reused
        s, log_l, weights = (
            part[:used]
            for part in _nodes(
                log_transform, angle, step, depth, int(level[rows[0]]), shared - depth
            )
        )
        per_block = max(1, _BLOCK_CELLS // used)
        for start in range(0, len(rows), per_block):
            block = rows[start : start + per_block]
            n_block, y_block = n[block, None], y[block, None]
            size = n_block * log_l.real + y_block.real * s.real
            phase = n_block * log_l.imag + y_block.real * s.imag
            if np.iscomplexobj(y):
                size -= y_block.imag * s.imag
                phase += y_block.imag * s.real
            result[block] = (np.exp(size, out=size) * np.sin(phase, out=phase) * weights).sum(1)
    return result / math.pi


class Law(ABC):
    """The law of one term, known through the Laplace transform of (term - origin)."""

    tail_index: float

    @property
    def origin(self) -> float:
        return 0.0

    @abstractmethod
    def log_transform(self, r: Array, angle: float) -> Array:
        """log L(r exp(i angle)). At angle pi the imaginary part must be relatively accurate."""

    @cached_property
    def _profile(self) -> tuple[Array, Array, Array]:
        r = np.exp(np.arange(-28 / min(self.tail_index, 1), 20, 0.25))
        return r, self.log_transform(r, 0.0).real, self.log_transform(r, math.pi / 2)

    def shape(self, n: Array) -> tuple[Array, Array, Array, Array]:
        """Centre and width of the shifted sum, and points with under 1e-8 and 1e-30 below them."""
        sizes, index = np.unique(n, return_inverse=True)
        r, on_real_axis, on_imaginary_axis = self._profile
        decay = np.maximum.accumulate(-on_imaginary_axis.real)
        wanted = np.minimum(1 / sizes, decay[-1] / 2)
        log_r = np.interp(np.log(wanted), np.log(np.maximum(decay, 1e-300)), np.log(r))
        centre = sizes * np.interp(log_r, np.log(r), -on_imaginary_axis.imag / r)

        def chernoff(mass: float) -> Array:
            return ((math.log(mass) - np.outer(sizes, on_real_axis)) / r).max(axis=1)[index]

        return centre[index], np.exp(-log_r)[index], chernoff(ROUNDS_TO_ONE), chernoff(1e-30)

    def asymptote_start(self, n: Array) -> Array:
        """The total beyond which n P(U > t) is right to about 1e-12."""
        centre, width, _, _ = self.shape(n)
        return (np.abs(centre + n * self.origin) + width) * 1e13 ** (1 / min(self.tail_index, 1))

    def survival(self, n: Array, total: Array) -> Array:
        """P(sum of n terms >= total), for n >= 2 and totals below `asymptote_start`."""
        y = total - n * self.origin
        centre, width, lowest, edge = self.shape(n)
        result = np.ones(len(y))
        tail = y - centre >= TAIL_STARTS_AT_WIDTHS * width
        distance = (y - centre)[tail]
        result[tail] = -ray_integral(
            self.log_transform,
            math.pi,
            0.2,
            self.tail_index,
            n[tail],
            y[tail],
            np.maximum(distance, self._slowest_scale()),
            48 / distance,
        )
        bulk = ~tail & (y > lowest)
        result[bulk] = self._bulk_survival(n[bulk], y[bulk], width[bulk], edge[bulk])
        return np.where(result > 1 - ROUNDS_TO_ONE, 1.0, result)

    def _slowest_scale(self) -> float:
        return 0.0

    def _bulk_survival(self, n: Array, y: Array, width: Array, edge: Array) -> Array:
        # A nearly normal sum reaches p = 1e-9 before the tail takes over, so it needs more nodes.
        step, reach = (0.105, 70) if self.tail_index <= 1.1 else (0.025, 120)
        integral = ray_integral(
            self.log_transform,
            BULK_ANGLE,
            step,
            self.tail_index,
            n,
            y,
            TAIL_STARTS_AT_WIDTHS * width + self._slowest_scale(),
            reach / (y - edge),
        )
        return 1 - BULK_ANGLE / math.pi - integral
